"""Hazards from a user's function."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks as check
from .._numerics import calculus
from .._numerics.doubles import LEAST_POSITIVE, SAFE_MAX, SAFE_MIN
from .._numerics.jit import Array
from ._clock import Curve

ArrayFunction = Callable[[Array], Any]
_GRID = np.unique(np.concatenate([np.geomspace(1e-300, 1e300, 601), np.geomspace(1e-6, 1e6, 4001)]))
_CERTAIN = 700.0  # a cumulative hazard that nobody survives in double precision
_DEAD = 37.0  # one that fewer than 1e-16 survive
_ZERO = 1e-15  # one that cannot be told from 0
_ROUNDING, _RELATIVE_ROUNDING = 1e-12, 1e-10  # by which a formula may fall
_MISMATCH = 1e-6  # the relative error in a level that shows a jump, or a wrong inverse
_RATE_MISMATCH = 1e-3  # that in a rate that shows a wrong derivative
_NOISE = 1e-9  # a change in a level, relative or absolute, that may be only noise
_UNSETTLED = 1e-6  # the relative error of a difference at 0 which shows that it has no limit
_LAST_RISE = 1e-3  # of H just before it turns infinite, beyond which it is said to explode
_EARLY = 1e-100  # a time before which a formula may fail, as by 0 / 0


def numerical_log_derivative(
    name: str, cumulative: Callable[[Array], Array], t: Array, noise: Array | float = 0.0
) -> Array:
    """log H'(t) from differences. A rate that is lost in the rounding of H counts as 0."""
    flat = t.ravel()
    at_start, right = flat == 0.0, flat / 8.0
    if at_start.any():  # where only H itself gives a scale of time
        scale = np.nan_to_num(calculus.first_passage(cumulative, np.array([0.01]))[0], posinf=1.0)
        right[at_start] = scale
    rate, error = calculus.derivative(cumulative, flat, flat / 8.0, right, noise)
    falling = (rate + 10.0 * error) * flat < -_NOISE
    if falling.any():
        raise ValueError(f"{name} must not fall, but does at t = {flat[np.argmax(falling)]:.6g}")
    unsettled = at_start & (error > _UNSETTLED * rate)  # H starts like a power other than 1
    if unsettled.any():
        near, far = cumulative(scale * np.array([1e-8, 1e-4])) / [1e-8, 1e-4]
        rate[unsettled] = np.inf if near > far else 0.0
    return np.log(np.where(rate > error, rate, 0.0)).reshape(t.shape)


@dataclass(frozen=True, repr=False, eq=False)
class FromFunction(Curve):
    """A user's cumulative hazard, perhaps with its derivative and inverse."""

    function: ArrayFunction
    given_derivative: ArrayFunction | None = None
    given_inverse: ArrayFunction | None = None
    may_jump = True

    @property
    def _name(self) -> str:
        return f"the hazard {self!r}"

    @functools.cached_property
    def _horizon(self) -> float:
        """The last time tried at which the formula has not overflowed into NaN."""
        values = check.call_on_array(self._name, self.function, _GRID)
        broken = np.isnan(values) & (_GRID > 1.0)
        usable = np.flatnonzero(np.isfinite(values[: np.argmax(broken)]))
        return float(_GRID[usable[-1] if usable.size else -1])

    def _raw(self, t: Array) -> Array:
        values = check.call_on_array(self._name, self.function, t)
        valid = (values > -_ROUNDING) | (t < _EARLY)
        if not valid.all():
            at = np.argmin(valid)
            raise ValueError(
                f"{self._name} must rise from 0 and never fall, got {values.flat[at]} "
                f"at t = {t.flat[at]:.6g}"
            )
        return np.fmax(values, 0.0)

    @functools.cached_property
    def _tail(self) -> tuple[float, float]:
        """H at the horizon, and the power of t at which it goes on: 0 if it has settled."""
        earlier, last = self._raw(self._horizon * np.array([0.5, 1.0])).tolist()
        growing = last > earlier * (1.0 + _NOISE) > 0.0
        return last, math.log2(last / earlier) if growing else 0.0

    @property
    def _limit(self) -> float:
        last, power = self._tail
        return math.inf if power or last > _CERTAIN else last

    def cumulative(self, t: Array) -> Array:
        values = self._raw(np.minimum(t, self._horizon))
        values = values * np.maximum(t / self._horizon, 1.0) ** self._tail[1]
        return np.where(t == np.inf, self._limit, values)

    def log_derivative(self, t: Array) -> Array:
        if self.given_derivative is None:
            return numerical_log_derivative(self._name, self.cumulative, t)
        rates = check.call_on_array("derivative", self.given_derivative, t)
        return np.log(np.fmax(rates, 0.0))

    def inverse(self, level: Array) -> Array:
        if self.given_inverse is None:
            return super().inverse(level)
        times = check.call_on_array("inverse", self.given_inverse, level)
        return np.where(level < self._limit, times, np.inf)

    @functools.cached_property
    def support(self) -> tuple[float, float]:
        start, end = calculus.first_passage(self.cumulative, np.array([LEAST_POSITIVE, np.inf]))
        # An H that only underflows near 0, or overflows far out, has no end there.
        after, earlier, before = self.cumulative(
            np.array([1.001 * start, 0.999999 * end, np.nextafter(end, 0.0)])
        )
        explodes = before < _CERTAIN and before - earlier > _LAST_RISE
        return (start if after > _ZERO else 0.0), (end if explodes else math.inf)

    @np.errstate(all="ignore")
    def __post_init__(self) -> None:
        check.instance("H", self.function, Callable, "a function")
        for name, given in (("derivative", self.given_derivative), ("inverse", self.given_inverse)):
            if given is not None:
                check.instance(name, given, Callable, "a function")
        start = check.call_on_array(self._name, self.function, np.zeros(2))[0]
        if not abs(start) < _ZERO:
            raise ValueError(f"{self._name} must have H(0) = 0, got H(0) = {start}")
        grid = _GRID[self._horizon >= _GRID]
        values = self._raw(grid)
        if self._horizon < _GRID[-1] and self._limit == math.inf and values[-1] < _DEAD:
            raise ValueError(
                f"{self._name} must be defined for all t, got nan after {grid[-1]:.6g}"
            )
        falls = np.maximum.accumulate(values) * (1.0 - _RELATIVE_ROUNDING) > values + _ROUNDING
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
        times = calculus.first_passage(self.cumulative, levels)
        levels, times = levels[times < SAFE_MAX], times[times < SAFE_MAX]
        jumps = ~np.isclose(self.cumulative(times), levels, _MISMATCH, _NOISE) & (times > SAFE_MIN)
        if jumps.any():
            raise ValueError(
                f"{self._name} must be continuous, but jumps at t = {times[jumps][0]:.6g}"
            )
        if self.given_inverse is not None:
            close = np.isclose(
                self.cumulative(np.fmax(self.inverse(levels), 0.0)), levels, _MISMATCH
            )
            check.require("inverse", levels, close, "invert H at each level")
        if self.given_derivative is not None:
            numerical = numerical_log_derivative(self._name, self.cumulative, times)
            close = np.isclose(self.log_derivative(times), numerical, rtol=0.0, atol=_RATE_MISMATCH)
            check.require("derivative", times, close | (times < 1e-290), "match H at each time")

    def __repr__(self) -> str:
        return f"from_function({getattr(self.function, '__name__', type(self.function).__name__)})"
