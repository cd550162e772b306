"""What is left of a hazard at an age."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .._numerics.jit import Array
from ._base import Unit
from ._kernels import INSTANT

# Within this share of the age a difference of H would cancel, and the midpoint rule is as good.
SOON = 1e-6


@dataclass(frozen=True, repr=False)
class Shifted(Unit):
    """t ↦ H(age + t) − H(age), for a hazard with no closed form of it."""

    hazard: Unit
    age: float

    @functools.cached_property
    def _spent(self) -> float:
        return float(self.hazard(self.age))

    def _mean_rate(self, t: Array) -> Array:
        """Over a short time t; never taken at the age itself, which may be a kink."""
        return np.exp(self.hazard._log_derivative(self.age + np.maximum(t / 2, 1e-9 * self.age)))

    def _cumulative(self, t: Array) -> Array:
        if self._spent == math.inf:
            return np.where(t > 0.0, np.inf, 0.0)
        out = np.array(np.maximum(self.hazard._cumulative(t + self.age) - self._spent, 0.0))
        soon = (t > 0.0) & (t < SOON * self.age) & (self._spent > 0.0)
        if soon.any():
            out[soon] = t[soon] * self._mean_rate(t[soon])
        return out

    def _log_derivative(self, t: Array) -> Array:
        return self.hazard._log_derivative(t + self.age)

    def _inverse(self, level: Array) -> Array:
        if self._spent == math.inf:
            return np.full(level.shape, INSTANT)
        out = np.array(np.maximum(self.hazard._inverse(level + self._spent) - self.age, INSTANT))
        soon = (out < SOON * self.age) & (self._spent > 0.0)
        if soon.any():
            out[soon] = level[soon] / self._mean_rate(out[soon])
        return out

    def _ends(self) -> tuple[float, float]:
        start, end = self.hazard._ends()
        return max(start - self.age, 0.0), max(end - self.age, 0.0)

    def _onset(self) -> tuple[float, float] | None:
        if self.age <= self.hazard._ends()[0]:
            return self.hazard._onset()
        rate = float(self._mean_rate(np.zeros(1))[0])
        return (1.0, rate) if rate > 0.0 else None

    def __repr__(self) -> str:
        return f"{self.hazard!r}.shifted({self.age})"
