"""The built-in cumulative hazards, as rows of a table.

A piecewise-constant hazard keeps its pieces in rows `start:stop` of a second table, `knots`. A
`GIVEN` hazard is one that only Python can read, so that its readings are data.
"""

import math
from typing import Any

import numpy as np

from .._numerics.jit import Array, bare_kernel, inline, kernel
from .._numerics.special import log_exprel_derivative

GIVEN, CONSTANT, WEIBULL, GOMPERTZ, PIECEWISE = range(-1, 4)
# A Weibull hazard may have run for a time already, its `age`.
HAZARD = np.dtype(
    [
        ("kind", "i8"),
        ("rate", "f8"),
        ("shape", "f8"),
        ("age", "f8"),
        ("start", "i8"),
        ("stop", "i8"),
    ]
)
TIME, LEVEL, SLOPE = range(3)  # the columns of `knots`: where a piece begins, H there, H'
NO_KNOTS = np.zeros((0, 3))
# Stands for a time that is 0 but has to sort after another 0.
INSTANT = 5e-324


@inline
def _piece(hazard: Any, knots: Array, column: int, value: float) -> int:
    """The last piece that begins below `value`, or the first."""
    low, high = hazard.start, hazard.stop
    while high - low > 1:
        middle = (low + high) // 2
        if knots[middle, column] < value:
            low = middle
        else:
            high = middle
    return low


@inline
def _cumulative(hazard: Any, knots: Array, t: float) -> float:
    shape, age = hazard.shape, hazard.age
    if hazard.kind in (CONSTANT, GIVEN):
        level = t
    elif hazard.kind == WEIBULL:
        level = (t + age) ** shape
        if age > 0.0:
            level *= -math.expm1(-shape * math.log1p(t / age))
    elif hazard.kind == GOMPERTZ:
        level = math.expm1(shape * t) / shape if shape != 0.0 else t
    else:
        piece = _piece(hazard, knots, TIME, t)
        level = knots[piece, LEVEL]
        if knots[piece, SLOPE] > 0.0:
            level += knots[piece, SLOPE] * (t - knots[piece, TIME])
    return hazard.rate * level


@inline
def _log_derivative(hazard: Any, knots: Array, t: float) -> float:
    shape = hazard.shape
    if hazard.kind in (CONSTANT, GIVEN) or (hazard.kind == WEIBULL and shape == 1.0):
        slope = 0.0
    elif hazard.kind == WEIBULL:
        slope = math.log(shape) + (shape - 1.0) * np.log((t if t > INSTANT else 0.0) + hazard.age)
    elif hazard.kind == GOMPERTZ:
        slope = shape * t
    else:
        slope = np.log(knots[_piece(hazard, knots, TIME, t), SLOPE])
    return math.log(hazard.rate) + slope


@inline
def _has_free_shape(hazard: Any) -> bool:
    return hazard.kind in (WEIBULL, GOMPERTZ) and hazard.age == 0.0


@inline
def set_shape(hazard: Any, shape: float) -> None:
    """Give a new shape to a hazard that has one, and has not aged."""
    if _has_free_shape(hazard):
        hazard.shape = shape


@inline
def kills_surely(hazard: Any, endless: bool, weight: float, shape: float) -> bool:
    """Whether a hazard grows without bound at these numbers. It is `endless` at the shape 1."""
    return weight > 0.0 and endless and (hazard.kind != GOMPERTZ or shape >= 0.0)


@inline
def read_hazard(
    hazard: Any,
    knots: Array,
    t: float,
    given: Array,
    place: tuple[int, int],
    with_rate: bool,
    with_gradient: bool,
) -> tuple[float, float, float, float]:
    """H(t) and log H'(t) of a hazard at the rate 1, and the derivative of each in a free shape.

    A `GIVEN` hazard has them at a `place` of `given`. What is not asked for may be 0.
    """
    if hazard.kind == CONSTANT:
        return t, 0.0, 0.0, 0.0
    if hazard.kind == GIVEN:
        return given[place[0], place[1], 0], given[place[0], place[1], 1], 0.0, 0.0
    level = _cumulative(hazard, knots, t)
    log_rate = _log_derivative(hazard, knots, t) if with_rate else 0.0
    if not (with_gradient and _has_free_shape(hazard)):
        return level, log_rate, 0.0, 0.0
    if hazard.kind == GOMPERTZ:
        return level, log_rate, level * t * log_exprel_derivative(hazard.shape * t), t
    log_t = math.log(t) if t > INSTANT else 0.0
    return level, log_rate, level * log_t, 1.0 / hazard.shape + log_t


@bare_kernel
def short_gain(hazard: Any, knots: Array, start: float, stop: float) -> tuple[float, float]:
    """H(stop) − H(start) of a built-in hazard at the rate 1, with its slope in a free shape.

    It keeps its digits over a short time, where the difference of the two levels cancels.
    """
    span, shape = stop - start, hazard.shape
    if hazard.kind == WEIBULL:
        later, stretch = stop + hazard.age, math.log1p(span / (start + hazard.age))
        level = later**shape
        gain = -level * math.expm1(-shape * stretch)
        return gain, 0.0 if hazard.age else gain * math.log(later) + (level - gain) * stretch
    if hazard.kind == GOMPERTZ and shape != 0.0:
        gain = math.exp(shape * start) * math.expm1(shape * span) / shape
        return gain, gain * (start + span * log_exprel_derivative(shape * span))
    if hazard.kind == PIECEWISE:
        gain = 0.0
        for piece in range(hazard.start, hazard.stop):
            end = min(knots[piece + 1, TIME], stop) if piece + 1 < hazard.stop else stop
            gain += knots[piece, SLOPE] * max(end - max(knots[piece, TIME], start), 0.0)
        return gain, 0.0
    return span, span * (start + 0.5 * span) if hazard.kind == GOMPERTZ else 0.0


@bare_kernel
def arrival(hazard: Any, knots: Array, level: float) -> float:
    """The first time at which the hazard reaches a positive level; inf if it never does."""
    shape, age = hazard.shape, hazard.age
    level /= hazard.rate
    if hazard.kind == CONSTANT:
        return level
    if hazard.kind == WEIBULL:
        spent = age**shape if age > 0.0 else 0.0
        if level < spent:
            return age * math.expm1(math.log1p(level / spent) / shape)
        return (level + spent) ** (1.0 / shape) - age
    if hazard.kind == GOMPERTZ:
        return math.log1p(shape * level) / shape if shape * level > -1.0 else np.inf
    piece = _piece(hazard, knots, LEVEL, level)
    t = knots[piece, TIME] + (level - knots[piece, LEVEL]) / knots[piece, SLOPE]
    # Rounding must not carry the time into a neighbouring piece, which may be flat.
    t = max(t, np.nextafter(knots[piece, TIME], np.inf))
    return min(t, knots[piece + 1, TIME]) if piece + 1 < hazard.stop else t


@kernel
def cumulatives(hazards: Array, knots: Array, t: Array) -> Array:
    """H_j(t[i, j])."""
    out = np.empty(t.shape)
    for i in range(t.shape[0]):
        for j in range(t.shape[1]):
            out[i, j] = _cumulative(hazards[j], knots, t[i, j])
    return out


@kernel
def log_derivatives(hazards: Array, knots: Array, t: Array) -> Array:
    """log H_j'(t[i, j])."""
    out = np.empty(t.shape)
    for i in range(t.shape[0]):
        for j in range(t.shape[1]):
            out[i, j] = _log_derivative(hazards[j], knots, t[i, j])
    return out


@kernel
def arrivals(hazards: Array, knots: Array, level: Array) -> Array:
    """The first time at which H_j reaches level[i, j]."""
    out = np.empty(level.shape)
    for i in range(level.shape[0]):
        for j in range(level.shape[1]):
            out[i, j] = arrival(hazards[j], knots, level[i, j])
    return out
