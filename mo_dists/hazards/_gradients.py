"""Cumulative hazards of the weight 1, with their derivatives in the shape.

A clock is a row of integers: a kind of `hazards` or `GIVEN`, its rows of `knots`, and whether it
grows without bound. The readings of a `GIVEN` clock are data, which the caller supplies.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.jit import Array, bare_kernel, inline
from ..bernstein._gradients import KIND, START, STOP, growth_slope
from ._kernels import CONSTANT, GOMPERTZ, INSTANT, WEIBULL, _cumulative, _log_derivative

GIVEN = -1
ENDLESS = 3  # the column after KIND, START and STOP


class _Hazard(NamedTuple):
    kind: int
    rate: float
    shape: float
    age: float
    start: int
    stop: int


@bare_kernel
def read_clock(
    clock: Array, knots: Array, shape: float, t: float
) -> tuple[float, float, float, float]:
    """H(t) and log H'(t), and the derivative of each in the shape."""
    kind = clock[KIND]
    linear = (kind == WEIBULL and shape == 1.0) or (kind == GOMPERTZ and shape == 0.0)
    hazard = _Hazard(CONSTANT if linear else kind, 1.0, shape, 0.0, clock[START], clock[STOP])
    level, log_speed = _cumulative(hazard, knots, t), _log_derivative(hazard, knots, t)
    if kind == WEIBULL:
        log_t = math.log(t) if t > INSTANT else 0.0
        return level, log_speed, level * log_t, 1.0 / shape + log_t
    if kind == GOMPERTZ:
        return level, log_speed, level * t * growth_slope(shape * t), t
    return level, log_speed, 0.0, 0.0


@inline
def kills_surely(clock: Array, weight: float, shape: float) -> bool:
    return weight > 0.0 and clock[ENDLESS] == 1 and (clock[KIND] != GOMPERTZ or shape >= 0.0)


@inline
def times_weight(weight: float, value: float) -> float:
    """A product in which a weight of 0 cancels an infinite value."""
    return weight * value if weight != 0.0 else 0.0


@inline
def log_weight(weight: float) -> float:
    return math.log(weight) if weight > 0.0 else -np.inf
