"""The log-likelihood of any data under any law, and as a function of parameters."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._likelihood.forms import Form
from .._likelihood.observations import Observations
from .._likelihood.recorded import LogLikelihood, serves, weighted
from .._likelihood.ties import events_of
from .._numerics.doubles import SAFE_MAX
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ..lifetimes._base import Lifetimes
from ..lifetimes.shock._base import form_of, shocks_of
from ..lifetimes.shock.structures._listed import ListedShocks
from ._data import Sample
from ._effects import ProportionalLikelihood, Regression, equal_rows
from ._parameters import Coordinates, is_extreme, with_entry

MIN_FOR_GRADIENT = 3  # parameters; for fewer, differences of values are as cheap
MIN_POOL_SIZE = 5  # the mean number of like events from which pooling them pays
MAX_POOLED_VALUES = 2**21
USUAL_ENDS = (-1.0, 0.0, 1.0)
JUST_BEYOND = 1e-9  # relative to an end
MAX_BOUND_DISTANCE = 1e8  # over the start's size; a farther bound is of no use as an origin

Bounds = tuple[Array, Array]


class Likelihood:
    """Gives the log-likelihood of each row of the data under a `Regression`."""

    def __init__(self, data: Sample) -> None:
        self.data, self.summaries = data, dict[Any, Any]()  # of the rows, under the last form

    def __reduce__(self) -> tuple[Any, ...]:
        return Likelihood, (self.data,)

    def __call__(self, model: Regression) -> Array:
        data, (law, effects) = self.data, model
        listed = data.recorded is not None and isinstance(shocks_of(law), ListedShocks)
        if (listed or effects.size) and (found := form_of(law)):
            numbers = np.append(found[1], effects)
            if compiled := self.under(found[0], numbers.size):  # which has summarised the rows
                out = compiled.by_row(numbers)
                if effects.size or out.min() > -np.inf:  # the law has more ways than its form
                    return out
        if effects.size:
            return self._with_effects(law, effects)
        if isinstance(law, Lifetimes):
            if data.recorded is None:
                return law.logpdf(data.x, data.censored)
            return law.loglik(data.recorded)
        if data.censored is None:
            out = law.logpdf(data.x)
        else:
            out = np.zeros(len(data.x))
            for rows, present in self._patterns:
                part = law if present.size == data.dim else law.marginal(present.tolist())
                out[rows] = part.logpdf(data.x[np.ix_(rows, present)])
        return out if data.weights is None else weighted(out, data.weights)

    @functools.cached_property
    def _patterns(self) -> list[tuple[Array, Array]]:
        """The rows that share their missing components, and the components that they have."""
        groups = equal_rows(np.asarray(self.data.missing))
        return [(rows, np.flatnonzero(~gaps)) for rows, gaps in groups if not gaps.all()]

    def _with_effects(self, law: Any, effects: Array) -> Array:
        data = self.data
        assert data.recorded is not None
        if data.has_intervals or data.effects.by_shock:
            out = np.empty(len(data.x))
            for rows, own in data.effects.laws(law, effects):
                out[rows] = own.loglik(data.recorded[rows])
            return out
        # Each death's rate gains the factor, and so does the log of the survival function.
        logs, events = data.effects.logs(effects)[:, 0], events_of(*data.lifetimes())
        deaths = np.add.reduceat(np.sign(events.dying), events.offsets[:-1])
        survival = law.logsf(data.x)
        out = law.logpdf(data.x, data.censored) - survival + deaths * logs
        out += np.exp(logs) * (survival - (0.0 if data.entry is None else law.logsf(data.entry)))
        return out if data.weights is None else weighted(out, data.weights)

    def under(self, form: Form, width: int) -> LogLikelihood | None:
        """The likelihood as a function of `width` numbers: a form's, and then the effects."""
        data, recorded = self.data, self.data.recorded
        if form not in self.summaries and (recorded is None or serves(form, recorded)):
            kind: Any = ProportionalLikelihood if data.effects.size else LogLikelihood
            rows = Observations(*data.lifetimes()) if recorded is None else recorded
            self.summaries.clear()
            self.summaries[form] = kind(form, rows, width)
        return self.summaries.get(form)

    def pooled(self, form: Form, width: int) -> tuple[LogLikelihood, Array] | None:
        if (form, "pooled") not in self.summaries:
            self.summaries[form, "pooled"] = _pooled(self.data, form, width)
        return self.summaries[form, "pooled"]


def _pooled(data: Sample, form: Form, width: int) -> tuple[LogLikelihood, Array] | None:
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


class Objective:
    """A function of parameters whose terms add up to a log-likelihood, within bounds.

    `build(x)` makes a model and `terms(model)` evaluates it. Either may raise `ValueError`. After
    the parameters with `bounds` come the effects of any covariates, whose `units` are known.
    """

    def __init__(
        self,
        build: Callable[[Array], Any],
        terms: Callable[[Any], Array],
        bounds: Bounds,
        units: Array | tuple[()] = (),
    ) -> None:
        self.unchecked, self.terms = build, terms
        self.likelihood = terms if isinstance(terms, Likelihood) else None
        endless = np.full(len(units), math.inf)
        self.bounds = np.append(bounds[0], -endless), np.append(bounds[1], endless)
        self.units = np.append(np.full(len(bounds[0]), math.nan), units)
        self.unbounded = False  # whether it was infinite somewhere
        self.inaccurate: list[Array] = []  # where it raised AccuracyError

    @classmethod
    def of_data(cls, build: Callable[[Array], Any], bounds: Bounds, data: Sample) -> "Objective":
        """The data's likelihood under the law that `build` makes, and the effects."""
        regression = functools.partial(_regression, build, len(bounds[0]))
        return cls(regression, Likelihood(data), bounds, data.effects.units)

    def among(self, free: list[int], x: Array) -> "Objective":
        """In some parameters, with the others as in x."""
        out = Objective(
            lambda values: self.build(with_entry(x, free, values)),
            self.terms,
            (self.bounds[0][free], self.bounds[1][free]),
        )
        out.units = self.units[free]
        return out

    def build(self, x: Array) -> Any:
        precise = (x == 0.0) | ((abs(x) > 1.0 / SAFE_MAX) & (abs(x) < SAFE_MAX))
        if not (precise & (self.bounds[0] <= x) & (x <= self.bounds[1])).all():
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

    def gradient_pays(self, count: int) -> bool:
        """Whether to look for a compiled gradient, in a search for so many parameters."""
        return self.likelihood is not None and count >= MIN_FOR_GRADIENT

    def usual_bounds(self, x: Array) -> Bounds:
        """The bounds, tightened to −1, 0 or 1 wherever values just beyond are not allowed."""
        low, high = self.bounds[0].copy(), self.bounds[1].copy()
        for i, value in enumerate(x):
            for side, bounds in ((-1.0, low), (1.0, high)):
                for end in USUAL_ENDS[:: int(side)]:
                    beyond = end + side * JUST_BEYOND * (abs(end) or abs(value) or 1.0)
                    if side * value <= side * end < side * bounds[i] and not (
                        side * beyond <= side * bounds[i] and self.allows(with_entry(x, i, beyond))
                    ):
                        bounds[i] = end
                        break
        return low, high

    def coordinates(self, x: Array, bounds: Bounds, measured: bool) -> Coordinates:
        """Units that are not known are the sizes of x, or else `measured` on the terms."""
        reach, unknown = MAX_BOUND_DISTANCE * np.maximum(abs(x), 1.0), np.isnan(self.units)
        low = np.where(x - bounds[0] > reach, -np.inf, bounds[0])
        high = np.where(bounds[1] - x > reach, np.inf, bounds[1])
        units = np.where(unknown, np.where(x == 0.0, 1.0, abs(x)), self.units)
        for i in np.flatnonzero(measured & unknown & np.isinf(low) & np.isinf(high)).tolist():
            units[i] = _unit(self, x, i)
        return Coordinates(low, high, units)


def _regression(build: Callable[[Array], Any], size: int, x: Array) -> Regression:
    return Regression(build(x[:size]), x[size:])


def _unit(terms: Callable[[Array], Array], x: Array, i: int) -> float:
    """A change of one parameter that changes the terms of the likelihood by a fair part."""
    here, first = terms(x), abs(x[i]) or 1.0
    if not np.isfinite(here).all():
        return first

    def large(step: float) -> bool:
        changes = [abs(terms(with_entry(x, i, x[i] + s)) - here).mean() for s in (step, -step)]
        finite = [change for change in changes if change < np.inf]
        return max(finite, default=np.inf) > 1.0 + 0.1 * abs(here).mean()

    shrinking = large(first)
    for power in range(1, 30):
        step = first * 4.0 ** (-power if shrinking else power)
        if large(step) != shrinking:
            return step if shrinking else step / 4.0
    return first
