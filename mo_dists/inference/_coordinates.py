"""Coordinates in which parameters are unbounded, and a step of 1 is a large change."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from .._numerics.jit import Array

USUAL_ENDS = (-1.0, 0.0, 1.0)
JUST_BEYOND = 1e-9  # relative to an end
MAX_BOUND_DISTANCE = 1e8  # over the start's size; a farther bound is of no use as an origin


def with_entry(x: Array, i: int, value: float) -> Array:
    out = x.copy()
    out[i] = value
    return out


def usual_bounds(
    allowed: Callable[[Array], bool], x: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """Tighten bounds to −1, 0 or 1 wherever values just beyond are not allowed."""
    low, high = low.copy(), high.copy()
    for i, value in enumerate(x):
        for side, bounds in ((-1.0, low), (1.0, high)):
            for end in USUAL_ENDS[:: int(side)]:
                beyond = end + side * JUST_BEYOND * (abs(end) or abs(value) or 1.0)
                if side * value <= side * end < side * bounds[i] and not (
                    side * beyond <= side * bounds[i] and allowed(with_entry(x, i, beyond))
                ):
                    bounds[i] = end
                    break
    return low, high


@dataclass(frozen=True)
class Coordinates:
    """Logarithmic beside one bound, logistic between two, and else linear in a `unit`.

    An infinite coordinate stands for the bound itself.
    """

    low: Array
    high: Array
    unit: Array

    @classmethod
    def around(
        cls,
        x: Array,
        low: Array,
        high: Array,
        terms: Callable[[Array], Array] | None = None,
        known: Sequence[float] | Array = (),
    ) -> "Coordinates":
        """Units are the sizes of x or, given the `terms` of a likelihood, measured on those.

        Those of the last parameters may be `known`.
        """
        reach = MAX_BOUND_DISTANCE * np.maximum(abs(x), 1.0)
        low = np.where(x - low > reach, -np.inf, low)
        high = np.where(high - x > reach, np.inf, high)
        units, count = np.where(x == 0.0, 1.0, abs(x)), x.size - len(known)
        units[count:] = known
        if terms is not None:
            for i in np.flatnonzero((np.isinf(low) & np.isinf(high))[:count]).tolist():
                units[i] = _unit(terms, x, i)
        return cls(low, high, units)

    def values(self, z: Array) -> Array:
        low, high = self.low, self.high
        share = (high - low) * scipy.special.expit(-abs(z))
        between = np.where(z < 0.0, low + share, high - share)
        return self._by_kind(between, low + np.exp(z), high - np.exp(-z), self.unit * z)

    def of(self, x: Array) -> Array:
        above, below = np.log(x - self.low), np.log(self.high - x)
        return self._by_kind(above - below, above, -below, x / self.unit)

    def derivatives(self, z: Array) -> Array:
        """The derivative of `values`."""
        between = (self.high - self.low) * scipy.special.expit(z) * scipy.special.expit(-z)
        return self._by_kind(between, np.exp(z), np.exp(-z), self.unit)

    def _by_kind(self, both: Array, only_low: Array, only_high: Array, neither: Array) -> Array:
        capped = self.high < np.inf
        return np.where(
            self.low > -np.inf,
            np.where(capped, both, only_low),
            np.where(capped, only_high, neither),
        )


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
