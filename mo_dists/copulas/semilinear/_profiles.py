"""The profile ν(u) = P(U_0 ≤ u | U_1 > u) of an upper semilinear copula, which rises from 0."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..._base.distribution import Measure
from ..._numerics.jit import Array
from ..._numerics.panels import unit_integral
from .._levels import Levels, Logit, log_complement, log_gap

_LOG_NEGLIGIBLE = -40.0  # below it the first term of a series is exact in double precision


def of_moments(name: Measure, moment: Callable[[int, int], float]) -> float:
    """τ, ρ or the chance of a tie, from moment(w, p) = ∫ (1 − u)^w ν(u)^p du."""
    if name == "kendall_tau":
        return 1.0 - 8.0 * moment(1, 1) + 4.0 * moment(1, 2)
    return 1.0 - 12.0 * moment(2, 1) if name == "spearman_rho" else 1.0 - 2.0 * moment(0, 1)


def of_profile(name: Measure, profile: Callable[[Array], Array]) -> float:
    """The same from ν itself."""
    return of_moments(name, lambda w, p: unit_integral(lambda u: (1.0 - u) ** w * profile(u) ** p))


@dataclass(frozen=True)
class PowerProfile:
    """ν(u) = height · (1 − (1 − u)^power)."""

    height: float
    power: float

    def moment(self, weight: int, power: int) -> float:
        start, p = weight + 1.0, self.power
        integral = p / (start * (start + p))
        return self.height**power * integral * (2.0 * p / (start + 2.0 * p)) ** (power - 1)

    def log_increase(self, low: Levels, high: Levels) -> Array:
        """log(ν(high) − ν(low))."""
        rise = log_rise(self.power, share_of_rest(low, high))
        return np.log(self.height) + self.power * low.log_above + rise

    def log_area(self, low: Levels, high: Levels) -> Array:
        """log ∫ (ν(u) − ν(low)) du from low to high."""
        remainder, p = log_remainder(self.power, share_of_rest(low, high)), 1.0 + self.power
        return np.log(self.height / p) + p * low.log_above + remainder


def share_of_rest(low: Levels, high: Levels) -> Levels:
    """(high − low) / (1 − low)."""
    return Levels(log_gap(low, high) - high.log_above, Logit())


def log_rise(power: float, at: Levels) -> Array:
    """log(1 − (1 − u)^power), for a positive power."""
    tiny = math.log(power) + at.log_below
    return np.where(
        np.maximum(tiny, at.log_below) < _LOG_NEGLIGIBLE, tiny, log_complement(power * at.log_above)
    )


def log_remainder(power: float, at: Levels) -> Array:
    """log((1 − u)^(1 + power) − 1 + (1 + power) u), as a sum of positive terms."""
    level = np.minimum(-at.log_above, 1e3)
    exposure = power * level
    convex = -exposure * np.expm1(-exposure) - scipy.special.gammainc(2.0, exposure)
    whole = np.log(power * scipy.special.gammainc(2.0, level) + np.exp(-level) * convex)
    tiny = math.log(power) + math.log(0.5 + 0.5 * power) + 2.0 * at.log_below
    return np.where(at.log_below + math.log1p(power) < _LOG_NEGLIGIBLE, tiny, whole)
