"""The built-in cumulative hazards, as rows of a table.

A piecewise-constant hazard keeps its pieces in rows `start:stop` of a second table, `knots`.
"""

import math
from typing import Any

import numpy as np

from .._numerics.jit import Array, bare_kernel, inline, kernel

CONSTANT, WEIBULL, GOMPERTZ, PIECEWISE = range(4)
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
    if hazard.kind == CONSTANT:
        level = t
    elif hazard.kind == WEIBULL:
        level = (t + age) ** shape
        if age > 0.0:
            level *= -math.expm1(-shape * math.log1p(t / age))
    elif hazard.kind == GOMPERTZ:
        level = math.expm1(shape * t) / shape
    else:
        piece = _piece(hazard, knots, TIME, t)
        level = knots[piece, LEVEL]
        if knots[piece, SLOPE] > 0.0:
            level += knots[piece, SLOPE] * (t - knots[piece, TIME])
    return hazard.rate * level


@inline
def _log_derivative(hazard: Any, knots: Array, t: float) -> float:
    shape = hazard.shape
    if hazard.kind == CONSTANT:
        slope = 0.0
    elif hazard.kind == WEIBULL:
        slope = math.log(shape) + (shape - 1.0) * np.log((t if t > INSTANT else 0.0) + hazard.age)
    elif hazard.kind == GOMPERTZ:
        slope = shape * t
    else:
        slope = np.log(knots[_piece(hazard, knots, TIME, t), SLOPE])
    return math.log(hazard.rate) + slope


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
