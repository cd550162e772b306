"""Exposures as multiples of one unit."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base import checks as check
from .._numerics.jit import Array
from ..lifetimes._losses import Exposures

MAX_POINTS = 2**22
_MAX_COMMON_POINTS = 2**16  # a common unit that needs more is not taken unless it is asked for
_POINTS_FOR_A_NAME, _LEAST_POINTS, _MOST_POINTS = 32, 2**12, 2**15  # without a common unit
_WHOLE = 1e-11  # relative: how far rounding may leave an exposure from a multiple of the unit


def per_name(name: str, values: Any, dim: int, interval: check.Interval) -> Array:
    """A number for each name, from a list or one for all."""
    values = check.array_in(name, values, interval)
    if values.shape not in ((), (dim,)):
        raise ValueError(
            f"{name} must be a number, or one for each of the {dim} names, got shape {values.shape}"
        )
    return np.array(np.broadcast_to(values, dim))


def _common_unit(amounts: Array) -> float | None:
    """The largest number of which all are multiples, unless it is too small."""
    least, parts = amounts[amounts > 0.0].min(), 1
    most_parts = int(_MAX_COMMON_POINTS * (least / amounts.sum()))
    for ratio in np.unique(amounts / least).tolist() if most_parts else ():
        fraction = Fraction(ratio).limit_denominator(most_parts)
        parts = math.lcm(parts, fraction.denominator)
        if parts > most_parts or abs(fraction - ratio) > _WHOLE * ratio:
            return None
    return float(least / parts) if most_parts else None


class Grid(NamedTuple):
    """An exposure between two multiples of the unit is one of them at random, with its mean."""

    unit: float
    exposures: Exposures

    @classmethod
    def of(cls, amounts: Array, unit: Any) -> "Grid":
        total = check.number("the sum of the exposures", amounts.sum(), check.NON_NEGATIVE)
        if unit is None:
            points = min(max(_POINTS_FOR_A_NAME * amounts.size, _LEAST_POINTS), _MOST_POINTS)
            unit = (_common_unit(amounts) or total / points) if total else 1.0
        unit = check.number("unit", unit, check.POSITIVE)
        what = "the number of units in the sum of the exposures"
        check.within_limit(what, total / unit, MAX_POINTS, "take a coarser unit")
        units, nearest = amounts / unit, np.rint(amounts / unit)
        extra, steps = np.modf(np.where(abs(units - nearest) <= _WHOLE * units, nearest, units))
        return cls(unit, Exposures(steps.astype(np.int64), extra))

    def error(self, default_chances: Array) -> float:
        """The root mean square of the gap between the loss on the grid and the true one."""
        extra = self.exposures.extra
        return self.unit * math.sqrt((default_chances * extra * (1.0 - extra)).sum())

    def possible(self) -> Array:
        """Which points are the loss of some set of names."""
        size, reached = self.exposures.size, 1
        for step, most in zip(
            self.exposures.steps.tolist(), self.exposures.most.tolist(), strict=True
        ):
            reached |= reached << step | reached << most
        bits = np.frombuffer(reached.to_bytes(size // 8 + 1, "little"), np.uint8)
        return np.unpackbits(bits, count=size, bitorder="little").astype(bool)
