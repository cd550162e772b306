"""Hazards from a user's function or a scipy distribution."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks as check
from .._univariate import Univariate
from ..core import calculus
from ..core.jit import Array
from ._base import Hazard, Unit

ArrayFunction = Callable[[Array], Any]
_GRID = np.unique(np.concatenate([np.geomspace(1e-300, 1e300, 601), np.geomspace(1e-6, 1e6, 4001)]))
_CERTAIN = 700.0  # a cumulative hazard that nobody survives in double precision


def limit_of(cumulative: Callable[[Array], Array], horizon: float = 1e300) -> float:
    """H(inf): what H has settled on by the horizon, or inf if it is still growing."""
    earlier, last = cumulative(np.array([math.sqrt(horizon), horizon]))
    return float(last) if last < _CERTAIN and last <= earlier * (1.0 + 1e-9) else math.inf


def numerical_log_derivative(name: str, cumulative: Callable[[Array], Array], t: Array) -> Array:
    """log H'(t) from differences. A rate that is lost in the rounding of H counts as 0."""
    flat = t.ravel()
    at_start = flat == 0.0
    rate, error = calculus.derivative(
        cumulative, flat, flat / 8.0, np.where(at_start, 1.0, flat / 8.0)
    )
    falling = rate < -(10.0 * error + 1e-12)
    if falling.any():
        raise ValueError(f"{name} must not fall, but does at t = {flat[np.argmax(falling)]:.6g}")
    unsettled = at_start & (error > 1e-6 * rate)  # H starts like a power other than 1
    if unsettled.any():
        near, far = cumulative(np.array([1e-14, 1e-7])) / [1e-14, 1e-7]
        rate[unsettled] = np.inf if near > far else 0.0
    return np.log(np.where(rate > error, rate, 0.0)).reshape(t.shape)


@dataclass(frozen=True, repr=False, eq=False)
class FromFunction(Unit):
    """A user's cumulative hazard, perhaps with its derivative and inverse."""

    function: ArrayFunction
    given_derivative: ArrayFunction | None
    given_inverse: ArrayFunction | None

    @property
    def _name(self) -> str:
        return f"the hazard {self!r}"

    @functools.cached_property
    def _horizon(self) -> float:
        """The last time tried at which the formula has not overflowed into NaN."""
        broken = np.isnan(check.call_on_array(self._name, self.function, _GRID)) & (_GRID > 1.0)
        return float(_GRID[np.argmax(broken) - 1 if broken.any() else -1])

    def _raw(self, t: Array) -> Array:
        values = check.call_on_array(self._name, self.function, t)
        valid = (values > -1e-12) | (t < 1e-100)
        if not valid.all():
            at = np.argmin(valid)
            raise ValueError(
                f"{self._name} must rise from 0 and never fall, got {values.flat[at]} "
                f"at t = {t.flat[at]:.6g}"
            )
        return np.fmax(values, 0.0)

    @functools.cached_property
    def _limit(self) -> float:
        return limit_of(self._raw, self._horizon)

    def _cumulative(self, t: Array) -> Array:
        return np.where(t > self._horizon, self._limit, self._raw(np.minimum(t, self._horizon)))

    def _log_derivative(self, t: Array) -> Array:
        if self.given_derivative is None:
            return numerical_log_derivative(self._name, self._cumulative, t)
        rates = check.call_on_array("derivative", self.given_derivative, t)
        return np.log(np.fmax(rates, 0.0))

    def _inverse(self, level: Array) -> Array:
        if self.given_inverse is None:
            times = super()._inverse(level)
            return np.where(times > self._horizon, np.inf, times)
        times = check.call_on_array("inverse", self.given_inverse, level)
        return np.where(level < self._limit, times, np.inf)

    def _ends(self) -> tuple[float, float]:
        return self._found_ends

    @functools.cached_property
    def _found_ends(self) -> tuple[float, float]:
        start, end = calculus.first_passage(self._cumulative, np.array([5e-324, np.inf]))
        # An H that only underflows near 0, or overflows far out, has no end there.
        after, before = self._cumulative(np.array([start * 1.001, np.nextafter(end, 0.0)]))
        return (start if after > 1e-15 else 0.0), (end if before < _CERTAIN else math.inf)

    def validate(self) -> None:
        start = check.call_on_array(self._name, self.function, np.zeros(2))[0]
        if not abs(start) < 1e-15:
            raise ValueError(f"{self._name} must have H(0) = 0, got H(0) = {start}")
        grid = _GRID[self._horizon >= _GRID]
        values = self._raw(grid)
        if self._horizon < _GRID[-1] and self._limit == math.inf and values[-1] < _CERTAIN:
            raise ValueError(
                f"{self._name} must be defined for all t, got nan after {grid[-1]:.6g}"
            )
        falls = np.maximum.accumulate(values) * (1.0 - 1e-10) > values + 1e-12
        if falls.any():
            at = np.argmax(falls)
            raise ValueError(
                f"{self._name} must not fall, but H({grid[at - 1]:.6g}) = {values[at - 1]:.6g} "
                f"and H({grid[at]:.6g}) = {values[at]:.6g}"
            )
        top = min(self._limit * 0.99, 10.0)
        if top > 0.0:
            self._validate_at(np.linspace(0.0, top, 402)[1:-1] * (1.0 + 1e-3 * math.pi))

    def _validate_at(self, levels: Array) -> None:
        """Check that H is continuous, and that a given derivative and inverse belong to it."""
        times = calculus.first_passage(self._cumulative, levels)
        levels, times = levels[times < 1e300], times[times < 1e300]
        jumps = ~np.isclose(self._cumulative(times), levels, rtol=1e-6, atol=1e-9) & (
            times > 1e-300
        )
        if jumps.any():
            raise ValueError(
                f"{self._name} must be continuous, but jumps at t = {times[jumps][0]:.6g}"
            )
        if self.given_inverse is not None:
            close = np.isclose(self._cumulative(np.fmax(self._inverse(levels), 0.0)), levels, 1e-6)
            check.require("inverse", levels, close, "invert H at each level")
        if self.given_derivative is not None:
            numerical = numerical_log_derivative(self._name, self._cumulative, times)
            close = np.isclose(self._log_derivative(times), numerical, rtol=0.0, atol=1e-3)
            check.require("derivative", times, close | (times < 1e-290), "match H at each time")

    def __repr__(self) -> str:
        return f"from_function({getattr(self.function, '__name__', type(self.function).__name__)})"


def from_function(
    H: ArrayFunction, derivative: ArrayFunction | None = None, inverse: ArrayFunction | None = None
) -> Hazard:
    """The cumulative hazard H, a function that works elementwise on arrays.

    It is checked on a grid: H(0) = 0, no fall, no jump. Without `derivative` the rate comes from
    differences, to about 1e-10 of H(t)/t. Without `inverse` each block of draws calls H 63 times.

    >>> import numpy as np
    >>> print(round(from_function(np.log1p).derivative(1.0), 9))
    0.5
    """
    for name, function in (("H", H), ("derivative", derivative), ("inverse", inverse)):
        if function is not None or name == "H":
            check.instance(name, function, Callable, "a function")
    hazard = FromFunction(H, derivative, inverse)
    with np.errstate(all="ignore"):
        hazard.validate()
    return hazard


@dataclass(frozen=True, repr=False)
class OfDistribution(Unit):
    """−log of a scipy distribution's survival function. Equal when the distribution is the same."""

    law: Univariate = field(compare=False)
    identity: int

    @classmethod
    def checked(cls, name: str, distribution: Any) -> Hazard:
        law = Univariate(name, distribution)
        if law.discrete:
            raise ValueError(f"{name} must be a continuous distribution, got {law}")
        if law.low < 0.0:
            raise ValueError(
                f"{name} must live on [0, inf) to have H(0) = 0, got {law} from {law.low}"
            )
        return cls(law, id(distribution))

    def _cumulative(self, t: Array) -> Array:
        dead = self.law.call("cdf", t)
        late = ~(dead < 0.5)
        out = np.array(-np.log1p(-dead))
        if late.any():  # scipy's formulas can overflow into NaN far out
            out[late] = np.fmin(-self.law.call("logsf", t[late]), np.inf)
        return out

    def _log_derivative(self, t: Array) -> Array:
        level = self._cumulative(t)
        return np.where(
            level < np.inf, np.fmax(self.law.call("logpdf", t), -np.inf) + level, np.inf
        )

    def _inverse(self, level: Array) -> Array:
        out, early, late = np.empty(level.shape), level < 0.7, level > _CERTAIN
        out[early] = self.law.call("ppf", -np.expm1(-level[early]))
        out[~early] = self.law.call("isf", np.exp(-level[~early]))
        if late.any():
            out[late] = calculus.first_passage(self._cumulative, level[late])
        return out

    def _ends(self) -> tuple[float, float]:
        return self.law.low, self.law.high

    def __repr__(self) -> str:
        return repr(self.law)


@dataclass(frozen=True, repr=False)
class Shifted(Unit):
    """What is left of a hazard at an age."""

    hazard: Unit
    age: float

    @functools.cached_property
    def _spent(self) -> float:
        return float(self.hazard(self.age))

    def _cumulative(self, t: Array) -> Array:
        if self._spent == math.inf:
            return np.where(t > 0.0, np.inf, 0.0)
        return np.maximum(self.hazard._cumulative(t + self.age) - self._spent, 0.0)

    def _log_derivative(self, t: Array) -> Array:
        return self.hazard._log_derivative(t + self.age)

    def _inverse(self, level: Array) -> Array:
        if self._spent == math.inf:
            return np.full(level.shape, 5e-324)
        return np.maximum(self.hazard._inverse(level + self._spent) - self.age, 5e-324)

    def _ends(self) -> tuple[float, float]:
        start, end = self.hazard._ends()
        return max(start - self.age, 0.0), max(end - self.age, 0.0)

    def __repr__(self) -> str:
        return f"{self.hazard!r}.shifted({self.age})"
