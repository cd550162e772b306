"""A user's diagonals and distortions: their checks, slopes and limits."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import checks as check
from .._numerics import calculus
from .._numerics.doubles import SAFE_MIN
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ._levels import BELOW_ONE, EPS, RESOLUTION

NOISE = 4.0 * EPS  # the relative error that a user's function is taken to have
MAX_ALTERNATING_DIM = 12  # the sums over all set sizes lose a factor 3^dim
DEEPEST = -690.0  # the log of the smallest argument that keeps all its digits
LIMIT_TOLERANCE = 1e-6  # absolute, of an extrapolated limit
END_TOLERANCE = 1e-12  # by which a function may miss a value that it must have
_SLOPE_TOLERANCE = 1e-6  # by which a user's derivative may miss the differences
_SAFE_ARGUMENTS = (1e-150, 1e-75, 1e-35, 1e-20, 1e-12)  # tried in turn where a value is not finite
_LEAST_ROUGHNESS = 1e-12  # relative; below it a formula does not cancel near 0
_MOST_ROUGHNESS = 1e-13  # absolute; above it the roughness is the function's own
_CLEAR_OF_FLOOR = 3e7  # a value of so many roundings has half its digits
_DRIFT_WEIGHT = 1e-4  # of the gap between an estimate of a limit and the last one
_PROBES = (np.arange(200) + 1.0 / math.pi) / 200.0
HALVINGS = 0.5 ** np.arange(8.0, 28.0)


class UnitFunction:
    """A function on [0, 1] with the value 1 at 1, and perhaps its derivative."""

    def __init__(self, name: str, function: Any, derivative: Any = None) -> None:
        self.name = name
        self.function = check.instance(name, function, Callable, "a function")
        self.derivative = derivative
        self.require_end(1.0)
        if derivative is not None:
            check.instance(f"the derivative of {name}", derivative, Callable, "a function")
            numerical, error = self._difference(_PROBES)
            given = self.slope(_PROBES)[0]
            close = abs(given - numerical) <= _SLOPE_TOLERANCE * (1 + abs(numerical)) + error
            if not close.all():
                at = np.argmin(close)
                raise ValueError(
                    f"the derivative of {name} must match it, but is "
                    f"{given[at]:.6g} at u = {_PROBES[at]:.6g}, "
                    f"where {name} has the slope {numerical[at]:.6g}"
                )

    def require_end(self, end: float) -> None:
        value = self(np.array([end, end]))[0]
        if not abs(value - end) <= END_TOLERANCE:
            raise ValueError(f"{self.name} must be {end:g} at u = {end:g}, got {value}")

    def __call__(self, u: Array) -> Array:
        return self._call(self.name, self.function, u) if u.size else np.empty(u.shape)

    @staticmethod
    def _call(name: str, function: Callable[[Array], Any], u: Array) -> Array:
        values = check.call_on_array(name, function, u)
        # A formula such as δ(u)/u has only a limit at an end, and one with u^−k overflows near 0.
        for least in _SAFE_ARGUMENTS:
            if (known := np.isfinite(values)).all():
                return values
            inside = np.clip(u, least, BELOW_ONE)
            values = np.where(known, values, check.call_on_array(name, function, inside))
        if not np.isfinite(values).all():
            at = np.argmin(np.isfinite(values))
            raise ValueError(
                f"{name} must be finite on [0, 1], got {values.flat[at]} at u = {u.flat[at]:.6g}"
            )
        return values

    @functools.cached_property
    def floor(self) -> float:
        """The absolute error near 0 of a formula that cancels there, as 1 − (1 − u)² does, or 0."""
        values = self(1e-9 + 100.309 * EPS * np.arange(64))  # out of step with the doubles near 1
        roughness = float(0.5 * abs(np.diff(values, 4)).max())
        return roughness if _LEAST_ROUGHNESS * abs(values[0]) < roughness < _MOST_ROUGHNESS else 0.0

    def _difference(self, u: Array) -> tuple[Array, Array]:
        return calculus.derivative(self, u, u / 8.0, (1.0 - u) / 8.0, self.floor)

    def slope(self, u: Array) -> tuple[Array, Array]:
        """The derivative at a flat array, and a bound of its error."""
        if self.derivative is None or not u.size:
            slope, error = self._difference(u)
            return slope, 4.0 * error
        slope = self._call(f"the derivative of {self.name}", self.derivative, u)
        return slope, NOISE * abs(slope)

    def end_slope(self, end: float, factor: float = 1.0) -> float:
        """The one-sided derivative at 0 or 1, where it may be approached like any power.

        The tolerance of its extrapolation holds for the derivative times `factor`.
        """
        if self.derivative is not None:
            slope = check.call_on_array(self.name, self.derivative, np.array([end, end]))[0]
            if np.isfinite(slope):
                return float(slope)
        steps, what = (1.0 - 2.0 * end) * HALVINGS, f"the slope of {self.name} at {end:g}"
        quotients = (self(end + steps) - end) / steps
        return limit(factor * quotients, what, "give the derivative") / factor

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", None) or check.brief(self.function)


@np.errstate(all="ignore")
def limit(sequence: Array, what: str, advice: str) -> float:
    """The limit of a sum of geometric sequences, by Wynn's ε algorithm."""
    estimates, spreads = [], []
    earlier, column = np.zeros(sequence.size + 1), sequence
    for _ in range(5):
        runs = np.lib.stride_tricks.sliding_window_view(column, 4)
        # Only a run that the later estimates bear out counts: a kink may lie before them.
        drift = abs(runs[:, -1] - column[-1]) * _DRIFT_WEIGHT
        estimates.append(runs[:, -1])
        spreads.append(np.nan_to_num(np.ptp(runs, axis=1) + np.nan_to_num(drift), nan=np.inf))
        for _ in range(2):
            earlier, column = column, earlier[1:-1] + 1.0 / np.diff(column)
        if column.size < 4:
            break
    spread = np.concatenate(spreads)
    if not spread.min() <= LIMIT_TOLERANCE:
        raise AccuracyError(f"{what} does not settle within double precision; {advice}")
    return float(np.concatenate(estimates)[spread.argmin()])


class Distortion(UnitFunction):
    """A function g with u ≤ g(u) ≤ 1, read in logs. Where its digits end it goes on as a power."""

    @functools.cached_property
    def _deepest(self) -> float:
        """The log of the least argument at which g is read."""
        logs = np.arange(DEEPEST, 0.0)
        values = check.call_on_array(self.name, self.function, np.exp(logs))
        lost = ~np.isfinite(values) | (values <= _CLEAR_OF_FLOOR * self.floor)
        return 0.95 * float(logs[lost].max()) if lost.any() else DEEPEST  # clear of subnormals

    @functools.cached_property
    def _last_power(self) -> float:
        ends = np.array([1.0, 0.9]) * self._deepest
        return float(np.diff(self._log_within(ends))[0] / np.diff(ends)[0])

    def at_zero(self) -> float:
        """The limit at 0, where the formula may be 0/0 or have a value that is not its limit."""
        value, nearer, near = check.call_on_array(
            self.name, self.function, np.array([0.0, SAFE_MIN, 1e-200])
        )
        if np.isfinite(value):
            return float(near if nearer == near else value)
        return limit(self(HALVINGS), f"{self.name} near 0", "let it return its limit at 0")

    def _log_within(self, log_u: Array) -> Array:
        u = np.exp(log_u)
        return np.log(np.clip(self(u), u, 1.0))

    def log(self, log_u: Array) -> Array:
        """log g(u)."""
        beyond = np.minimum(log_u - self._deepest, 0.0)
        out = self._log_within(np.maximum(log_u, self._deepest))
        return out + self._last_power * beyond if beyond.any() and self._last_power else out

    def log_slope(self, log_u: Array) -> Array:
        """log g'(u) at a flat array, which is −inf where g' is within its error of 0."""
        deepest = self._deepest
        u = np.exp(np.maximum(log_u, deepest))
        out, beyond = log_of_density(*self.slope(u), u, self.name), log_u < deepest
        if beyond.any():
            near, far = self.log_slope(np.array([0.9 * deepest, deepest]))
            if -np.inf < min(near, far) < max(near, far):
                out[beyond] += (far - near) * (log_u[beyond] - deepest) / (0.1 * deepest)
        return out

    def elasticity(self, log_u: Array) -> tuple[Array, Array]:
        """u g'(u) / g(u) at a flat array, and its error."""
        u = np.exp(np.maximum(log_u, self._deepest))
        slope, error = self.slope(u)
        factor = u / np.clip(self(u), u, 1.0)
        return slope * factor, error * factor


def log_of_density(density: Array, error: Array, u: Array, cause: str) -> Array:
    """The log of a density that is a difference. Within its error it counts as 0."""
    lost = ~(error <= RESOLUTION * np.maximum(density, 1.0))
    if lost.any():
        raise AccuracyError(f"the density at u = {u[lost][0]!s} is lost in the rounding of {cause}")
    return np.log(np.where(density > error, density, 0.0))


def function_list(name: str, items: list[Any], derivatives: Any) -> list[tuple[str, Any, Any]]:
    """For the sizes 2..d: the name of each function, itself, and its derivative or None."""
    if not items:
        raise ValueError(f"{name} must hold a function for each size from 2 on, got none")
    given = [None] * len(items) if derivatives is None else derivatives
    slopes = check.sequence("derivatives", given, "a list of functions")
    if len(slopes) != len(items):
        raise ValueError(
            f"derivatives must have one entry for each of the {len(items)} {name}, "
            f"got {len(slopes)}"
        )
    return [(f"{name}[{i}]", item, slopes[i]) for i, item in enumerate(items)]


def number_or_function(
    name: str, value: Any, derivative: Any, interval: check.Interval
) -> float | None:
    """A checked number, or None for a function."""
    if callable(value):
        return None
    if derivative is not None:
        raise TypeError(f"derivative goes with a function, but {name} is {check.brief(value)}")
    return check.number(name, value, interval, "a number or a function")
