"""The two subclasses in which one component may differ, for a profile ν(u) = c (1 − (1 − u)^p)."""

import math

import numpy as np
import scipy

from ..._numerics.jit import Array
from .._levels import Levels, log_complement
from ._base import OfProfile


def log_gap(low: Levels, high: Levels) -> Array:
    """log(high − low), from the side on which the digits are."""
    lower, upper = high.log_below, low.log_above
    from_below = lower + log_complement(np.minimum(low.log_below - lower, 0.0))
    from_above = upper + log_complement(np.minimum(high.log_above - upper, 0.0))
    return np.fmax(np.where(lower < upper, from_below, from_above), -np.inf)


def log_rise(power: float, at: Levels) -> Array:
    """log(1 − (1 − u)^power), for a positive power."""
    tiny = math.log(power) + at.log_below
    return np.where(
        np.maximum(tiny, at.log_below) < -40.0, tiny, log_complement(power * at.log_above)
    )


def log_remainder(power: float, at: Levels) -> Array:
    """log((1 − u)^(1 + power) − 1 + (1 + power) u), as a sum of positive terms."""
    level = np.minimum(-at.log_above, 1e3)
    exposure = power * level
    convex = -exposure * np.expm1(-exposure) - scipy.special.gammainc(2.0, exposure)
    whole = np.log(power * scipy.special.gammainc(2.0, level) + np.exp(-level) * convex)
    tiny = math.log(power) + math.log(0.5 + 0.5 * power) + 2.0 * at.log_below
    return np.where(at.log_below + math.log1p(power) < -40.0, tiny, whole)


class PowerProfile(OfProfile):
    """Exact pair measures for the profile `_height` · (1 − (1 − u)^`_power`)."""

    _height: float
    _power: float

    def _moment(self, weight: int, power: int) -> float:
        start, p = weight + 1.0, self._power
        integral = p / (start * (start + p))
        return self._height**power * integral * (2.0 * p / (start + 2.0 * p)) ** (power - 1)

    def _tail_dependence(self, side: str) -> float:
        return 1.0 - self._height * (self._power if side == "lower" else self._power > 0.0)
