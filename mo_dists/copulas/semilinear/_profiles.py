"""The profile ν(u) = P(U_0 ≤ u | U_1 > u) of an upper semilinear copula, which rises from 0."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..._numerics.jit import Array
from ..._numerics.panels import unit_integral
from .._levels import Levels, Logit, log_complement, log_gap

_LOG_NEGLIGIBLE = -40.0  # below it the first term of a series is exact in double precision


def share(value: float) -> float:
    """A number that only rounding can have put outside [0, 1], put back."""
    return min(max(float(value), 0.0), 1.0)


class Profile(ABC):
    """It fixes the law of a pair, and so the measures of dependence."""

    def kendall_tau(self) -> float:
        return share(1.0 - 8.0 * self.moment(1, 1) + 4.0 * self.moment(1, 2))

    def spearman_rho(self) -> float:
        return share(1.0 - 12.0 * self.moment(2, 1))

    def tie_probability(self) -> float:
        return share(1.0 - 2.0 * self.moment(0, 1))

    @abstractmethod
    def tail_dependence(self, *, side: str) -> float:
        """1 − ν'(0) on the lower side, and 1 − ν(1) on the upper."""

    @abstractmethod
    def moment(self, weight: int, power: int) -> float:
        """∫ (1 − u)^weight ν(u)^power du."""


@dataclass(frozen=True)
class FunctionProfile(Profile):
    """ν as a function, with its coefficient of tail dependence on each side."""

    function: Callable[[Array], Array]
    coefficient: Callable[[str], float]

    def tail_dependence(self, *, side: str) -> float:
        return share(self.coefficient(side))

    def moment(self, weight: int, power: int) -> float:
        return unit_integral(lambda u: (1.0 - u) ** weight * self.function(u) ** power)


@dataclass(frozen=True)
class PowerProfile(Profile):
    """ν(u) = height · (1 − (1 − u)^power)."""

    height: float
    power: float

    def tail_dependence(self, *, side: str) -> float:
        return 1.0 - self.height * (self.power if side == "lower" else self.power > 0.0)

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
