"""Elementary functions in plain arithmetic, so that a loop over them runs in vector registers.

The C library's versions are calls, which take one number at a time. These are right to 2 ulp.
"""

import math

import numpy as np
from numpy import uint64

from .bits import from_bits, multiply_add, to_bits
from .jit import inline
from .rng import _log

# log 2 in two parts, of which the first has exact products with small integers.
_LOG_TWO_HIGH, _LOG_TWO_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the lowest bits
_TAYLOR = np.array([1.0 / math.factorial(power) for power in range(14)])
_LIFT = 2.0**64

log = _log  # of a normal positive double


@inline
def _split_exp(x: float, lift: int) -> tuple[float, float]:
    """2^(k + lift) and e^r − 1, for x = k log 2 + r with the least |r|."""
    shifted = multiply_add(x, 1.0 / math.log(2.0), _ROUNDER)
    k = shifted - _ROUNDER
    r = multiply_add(k, -_LOG_TWO_LOW, multiply_add(k, -_LOG_TWO_HIGH, x))
    series = _TAYLOR[13]
    for power in range(12, 1, -1):
        series = multiply_add(series, r, _TAYLOR[power])
    scale = from_bits((to_bits(shifted) + uint64(1023 + lift)) << uint64(52))
    return scale, multiply_add(r * r, series, r)


@inline
def exp(x: float) -> float:
    """e^x for x ≤ 660, down to −inf."""
    scale, rest = _split_exp(x if x > -750.0 else -750.0, 64)
    return multiply_add(scale, rest, scale) * (1.0 / _LIFT)


@inline
def hit(exposure: float) -> float:
    """1 − e^−exposure, for an exposure from 0 to inf."""
    scale, rest = _split_exp(-exposure if exposure < 40.0 else -40.0, 0)
    return multiply_add(-scale, rest, 1.0 - scale)


@inline
def log1p(x: float) -> float:
    """log(1 + x) for x > −1: the second term makes up for what the sum rounds away."""
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded
