"""The log-likelihood as a function of parameters, and its gradient."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._likelihood.observations import Observations
from .._likelihood.recorded import LogLikelihood
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ..lifetimes.shock._exchangeable import ExchangeableMO
from ..lifetimes.shock._form_of import form_of
from ._data import Sample
from ._effects import Regression
from ._maximum import is_extreme

MAX_MAGNITUDE = 1e300  # of a parameter and of its inverse
MIN_FOR_GRADIENT = 3  # parameters; for fewer, differences of values are as cheap
PATTERN_STEP = 1e-4  # of a coordinate, to see which numbers of a form it moves
JACOBIAN_STEP = 1e-7  # of a coordinate, for the derivatives of those numbers
MIN_POOL_SIZE = 5  # the mean number of like events from which pooling them pays
MAX_POOLED_VALUES = 2**21


class Objective:
    """A function of parameters whose terms add up to a log-likelihood, within bounds.

    `build(x)` makes a model and `terms(model)` evaluates it. Either may raise `ValueError`.
    `units` are the sizes of the last parameters, where those are known.
    """

    def __init__(
        self,
        build: Callable[[Array], Any],
        terms: Callable[[Any], Array],
        low: Array,
        high: Array,
        units: Array | None = None,
    ) -> None:
        self.unchecked, self.terms, self.low, self.high = build, terms, low, high
        self.units = np.empty(0) if units is None else units
        self.unbounded = False  # whether it was infinite somewhere
        self.inaccurate: list[Array] = []  # where it raised AccuracyError

    def build(self, x: Array) -> Any:
        precise = (x == 0.0) | ((abs(x) > 1.0 / MAX_MAGNITUDE) & (abs(x) < MAX_MAGNITUDE))
        if not (precise & (self.low <= x) & (x <= self.high)).all():
            raise ValueError("the parameters are out of bounds")
        return self.unchecked(x)

    def allows(self, x: Array) -> bool:
        try:
            self.unchecked(x)
        except AccuracyError:
            return True
        except (ValueError, ArithmeticError, TypeError):  # a root of a negative number is complex
            return False
        return True

    def __call__(self, x: Array) -> Array:
        """The terms; outside the domain, a single NaN."""
        try:
            terms = self.terms(self.build(x))
        except AccuracyError:
            self.inaccurate.append(x)
        except (ValueError, ArithmeticError):
            pass
        else:
            self.unbounded |= bool(terms.sum() == math.inf) and not is_extreme(x)
            return terms
        return np.array([math.nan])


class NoGradient(Exception):
    """The gradient cannot be had here, or cannot settle what kind of maximum this is."""


class Gradient:
    """The gradient of the data's log-likelihood under `law_at(z)`, in the coordinates `free`.

    The law's form has an exact gradient in its own numbers, such as weights and shapes. Only the
    Jacobian of these numbers comes from differences, and so from building laws. Coordinates that
    move different numbers share one build (Curtis, Powell, Reid 1974).
    """

    law_at: Callable[[Array], Any]  # set by whoever climbs, as the data outlast the coordinates

    def __init__(self, data: Sample) -> None:
        self._data = data
        self._form: Any = None

    def prepare(self, z: Array, coordinates: list[int]) -> None:
        """Take the form at z, and find which of its numbers each coordinate moves there.

        `free` becomes those of the coordinates that move any.
        """
        form, here = self._form_at(z)
        if form != self._form:
            if (by_row := self._data.under(form, here.size)) is None:
                raise NoGradient
            self._form, self._by_row = form, by_row
            poolable = isinstance(self.law_at(z), ExchangeableMO)
            poolable &= self._data.recorded is None
            self._pooled = _pooled(self._data, form, here.size) if poolable else None
        steps = PATTERN_STEP * np.eye(z.size)[coordinates]
        moved = np.array([self._numbers(z + step) != here for step in steps])
        self.free = [i for i, numbers in zip(coordinates, moved, strict=True) if numbers.any()]
        if not self.free:
            raise NoGradient
        self._pattern = moved[moved.any(axis=1)].T
        self._groups: list[list[int]] = []
        for column, numbers in enumerate(self._pattern.T):
            apart = (group for group in self._groups if not self._pattern[numbers][:, group].any())
            if (group := next(apart, None)) is None:
                self._groups.append(group := [])
            group.append(column)

    def with_value(self, z: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        numbers, jacobian = self._linearized(z)
        if self._pooled:
            rows, weights = self._pooled
            return float(weights @ rows.by_row(numbers)), weights @ rows.scores(numbers, jacobian)
        value, gradient = self._by_row.value_and_gradient(numbers)
        return value, gradient @ jacobian

    def with_products(self, z: Array) -> tuple[Array, Array]:
        """The gradient, and the sum of the outer products of the rows' gradients."""
        scores, weights = self._by_row.scores(*self._linearized(z)), self._data.weights
        gradient = np.ones(len(scores)) @ scores
        if weights is not None:  # a row's gradient has its weight already
            scores /= np.sqrt(weights)[:, None]
        return gradient, scores.T @ scores

    def _linearized(self, z: Array) -> tuple[Array, Array]:
        numbers, jacobian = self._numbers(z), np.zeros(self._pattern.shape)
        for group in self._groups:
            beside, which = z.copy(), np.take(self.free, group)
            beside[which] += JACOBIAN_STEP
            change = self._numbers(beside) - numbers
            jacobian[:, group] = change[:, None] / (beside[which] - z[which])
        return numbers, jacobian * self._pattern

    def _numbers(self, z: Array) -> Array:
        form, numbers = self._form_at(z)
        if form != self._form:
            raise NoGradient
        return numbers

    def _form_at(self, z: Array) -> tuple[Any, Array]:
        try:
            law, effects = (
                model if isinstance(model := self.law_at(z), Regression) else (model, np.empty(0))
            )
            found = form_of(law)
        except (ValueError, ArithmeticError):
            found = None
        if found is None:
            raise NoGradient
        return found[0], np.append(found[1], effects)


def _pooled(data: Sample, form: Any, width: int) -> tuple[LogLikelihood, Array] | None:
    """Simpler rows, and weights, with the same likelihood under any exchangeable memoryless law.

    Each stands for all deaths of k out of m, or for the time spent with m at risk.
    """
    at_risk, dying, counts, spans, _ = data.pooled
    too_large = at_risk.size * data.dim > max(data.x.size, MAX_POOLED_VALUES)
    if too_large or counts.sum() < MIN_POOL_SIZE * counts.size:
        return None
    deaths = np.bincount(at_risk, counts, data.dim + 1)
    idle = np.flatnonzero((deaths == 0.0) & (spans > 0.0))
    at_risk, dying = np.append(at_risk, idle)[:, None], np.append(dying, 0 * idle)[:, None]
    columns, waits = np.arange(data.dim), spans / np.maximum(deaths, 1.0)
    x = np.where(columns < at_risk, waits[at_risk], 0.0)  # the others are missing
    rows = LogLikelihood(form, Observations(x, columns >= dying), width)
    return rows, np.append(counts, np.ones(idle.size))
