"""The numbers behind a hazard, for the library's own use: nothing here checks its arguments."""

import abc
import functools
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._numerics.calculus import first_passage
from .._numerics.jit import Array
from . import _kernels as kernels


class Onset(NamedTuple):
    """H ≈ factor·s^power, a short time s after H leaves 0."""

    power: float
    factor: float


class Curve(abc.ABC):
    """A cumulative hazard H on arrays of any shape, with no NaN and nothing negative."""

    may_jump = False  # a user's function may, by less than its check can see

    @abc.abstractmethod
    def cumulative(self, t: Array) -> Array:
        """H(t)."""

    @abc.abstractmethod
    def log_derivative(self, t: Array) -> Array:
        """log H'(t), from the left at a kink."""

    def inverse(self, level: Array) -> Array:
        """The first t with H(t) ≥ level, or inf."""
        return first_passage(self.cumulative, level)

    def uncertainty(self, t: Array) -> Array:
        """The absolute error of H(t), at early times where it lacks relative accuracy."""
        return np.zeros(t.shape)

    def require_reach(self, t: Array) -> None:  # noqa: B027 (most curves reach any time)
        """Raise if an inf at one of these times only stands for a value that is out of reach."""

    @property
    def support(self) -> tuple[float, float]:
        """When H leaves 0, and when it becomes infinite."""
        return 0.0, math.inf

    @property
    def kinks(self) -> list[float]:
        """Times at which the rate is known to jump."""
        return [end for end in self.support if 0.0 < end < math.inf]

    @property
    def onset(self) -> Onset | None:
        """How H leaves 0, if that is known."""
        return None


@dataclass(eq=False)
class Compiled(Curve):
    """A built-in hazard with the rate 1, as `_kernels` reads it."""

    kind: int
    shape: float = 1.0
    age: float = 0.0
    knots: Array = field(default_factory=lambda: kernels.NO_KNOTS)

    def row(self, rate: float = 1.0, start: int = 0) -> tuple[float, ...]:
        """Its `_kernels.HAZARD`, if its knots follow `start` others."""
        return self.kind, rate, self.shape, self.age, start, start + len(self.knots)

    def _run(self, kernel: Any, x: Array) -> Array:
        column = np.require(x, float, ("C", "W")).reshape(-1, 1)
        return kernel(np.array([self.row()], kernels.HAZARD), self.knots, column).reshape(x.shape)

    def cumulative(self, t: Array) -> Array:
        return self._run(kernels.cumulatives, t)

    def log_derivative(self, t: Array) -> Array:
        return self._run(kernels.log_derivatives, t)

    def inverse(self, level: Array) -> Array:
        return self._run(kernels.arrivals, level)

    @property
    def _first_piece(self) -> tuple[float, float]:
        """The start and the rate of the first piece that is not flat."""
        rising = [(start, rate) for start, _, rate in self.knots.tolist() if rate]
        return rising[0] if rising else (0.0, 1.0)

    @property
    def support(self) -> tuple[float, float]:
        return self._first_piece[0], math.inf

    @property
    def kinks(self) -> list[float]:
        return self.knots[1:, kernels.TIME].tolist()

    @property
    def onset(self) -> Onset:
        shape, age = self.shape, self.age
        if self.kind != kernels.WEIBULL:
            return Onset(1.0, self._first_piece[1])
        return Onset(1.0, shape * age ** (shape - 1.0)) if age else Onset(shape, 1.0)


class Clock(Curve):
    """A whole hazard. `terms` are its (weight, part) pairs: each part once, and no weight 0."""

    def __init__(self, terms: list[tuple[float, Any]], curves: list[Curve]) -> None:
        self.terms = terms
        self.curves = [(weight, curve) for (weight, _), curve in zip(terms, curves, strict=True)]
        self.calls_user = not all(type(curve) is Compiled for curve in curves)
        self.may_jump = any(curve.may_jump for curve in curves)
        self._whole = curves[0] if len(terms) == 1 and terms[0][0] == 1.0 else None

    @np.errstate(all="ignore")
    def cumulative(self, t: Array) -> Array:
        if self._whole:
            return self._whole.cumulative(t)
        out = np.zeros(t.shape)
        for weight, curve in self.curves:
            out += weight * curve.cumulative(t)
        return out

    @np.errstate(all="ignore")
    def log_derivative(self, t: Array) -> Array:
        t = np.where(t > kernels.INSTANT, t, 0.0) if self.calls_user else t
        if self._whole:
            return self._whole.log_derivative(t)
        rates = [math.log(weight) + curve.log_derivative(t) for weight, curve in self.curves]
        return np.asarray(functools.reduce(np.logaddexp, rates or [np.full(t.shape, -np.inf)]))

    @np.errstate(all="ignore")
    def inverse(self, level: Array) -> Array:
        if len(self.curves) != 1:
            return super().inverse(level)
        weight, curve = self.curves[0]
        return curve.inverse(level if self._whole else np.asarray(level / weight))

    def uncertainty(self, t: Array) -> Array:
        return sum(
            (weight * curve.uncertainty(t) for weight, curve in self.curves), np.zeros(t.shape)
        )

    def require_reach(self, t: Array) -> None:
        for _, curve in self.curves:
            curve.require_reach(t)

    @functools.cached_property
    def total(self) -> float:
        """H(inf)."""
        return float(self.cumulative(np.array([np.inf]))[0])

    @property
    @np.errstate(all="ignore")
    def support(self) -> tuple[float, float]:
        ends = [curve.support for _, curve in self.curves] or [(math.inf, math.inf)]
        return min(start for start, _ in ends), min(end for _, end in ends)

    @property
    @np.errstate(all="ignore")
    def kinks(self) -> list[float]:
        return [kink for _, curve in self.curves for kink in curve.kinks]


class HasClock(Protocol):
    """A `Hazard`, which is defined on top of this module."""

    @property
    def _clock(self) -> Clock: ...


def clock_of(hazard: HasClock) -> Clock:
    """The clock of a hazard that holds only numbers. It is made once."""
    return hazard._clock
