"""What is left of a hazard at an age."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .._numerics.jit import Array
from ._clock import Curve, Onset
from ._kernels import INSTANT

# Within this share of the age a difference of H would cancel, and the midpoint rule is as good.
SOON = 1e-6
_ROUNDING = 1e-15  # of a value of H
_PAST_A_KINK = 1e-9  # the share of the age after which a rate from differences is the later one


@dataclass(frozen=True, repr=False)
class Shifted(Curve):
    """t ↦ H(age + t) − H(age), for a hazard with no closed form of it."""

    curve: Curve
    age: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "may_jump", self.curve.may_jump)

    @functools.cached_property
    def _spent(self) -> float:
        return float(self.curve.cumulative(np.array([self.age]))[0])

    def _mean_rate(self, t: Array) -> Array:
        """Over a short time t. The age may be a kink, so close to it the rate is extrapolated."""
        taken = np.maximum(t / 2, _PAST_A_KINK * self.age)
        near, far = self.log_derivative(np.array([taken, 2.0 * taken]))
        slope = np.where(abs(near - far) < SOON, near - far, 0.0)
        return np.exp(near + slope * (1.0 - t / 2 / taken))

    def _later(self, t: Array) -> Array:
        """age + t, which is past the age however it rounds."""
        return np.asarray(np.maximum(self.age + t, np.nextafter(self.age, np.inf)))

    def cumulative(self, t: Array) -> Array:
        if self._spent == math.inf:
            return np.where(t > 0.0, np.inf, 0.0)
        out = np.where(
            t > 0.0, np.maximum(self.curve.cumulative(self._later(t)) - self._spent, 0), 0
        )
        soon = (t > 0.0) & (t < SOON * self.age)
        if not self._spent:  # nothing cancels, but age + t has lost digits of t
            if soon.any():
                taken = self._later(t[soon]) - self.age
                power = np.log2(self.curve.cumulative(self.age + 2.0 * taken) / out[soon])
                out[soon] *= (t[soon] / taken) ** np.where(np.isfinite(power), power, 0.0)
            return out
        cancels = soon | ((t > 0.0) & (t < self.age) & (out < SOON * self._spent))
        if cancels.any():
            midpoint = t[cancels] * self._mean_rate(t[cancels])
            better = soon[cancels] | (abs(midpoint - out[cancels]) < _ROUNDING * self._spent)
            out[cancels] = np.where(better, midpoint, out[cancels])
        return out

    def log_derivative(self, t: Array) -> Array:
        return self.curve.log_derivative(self._later(t))

    def inverse(self, level: Array) -> Array:
        if self._spent == math.inf:
            return np.full(level.shape, INSTANT)
        out = np.array(np.maximum(self.curve.inverse(level + self._spent) - self.age, INSTANT))
        soon = (out < SOON * self.age) & (self._spent > 0.0)
        rounded = ~soon & ((out < SOON * self.age) | (level < SOON * self._spent))
        if soon.any():
            out[soon] = level[soon] / self._mean_rate(out[soon])
        if rounded.any():
            out[rounded] = super().inverse(level[rounded])
        return out

    @property
    def support(self) -> tuple[float, float]:
        start, end = self.curve.support
        return max(start - self.age, 0.0), max(end - self.age, 0.0)

    @property
    def onset(self) -> Onset | None:
        if self.age <= self.curve.support[0]:
            return self.curve.onset
        rate = float(self._mean_rate(np.zeros(1))[0])
        return Onset(1.0, rate) if rate > 0.0 else None

    def __repr__(self) -> str:
        return f"{self.curve!r}.shifted({self.age})"
