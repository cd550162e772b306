"""Derivatives of logarithms of special functions, for kernels."""

import math

from .jit import inline


@inline
def log_exprel_derivative(z: float) -> float:
    """The derivative of log((e^z − 1) / z)."""
    if abs(z) < 1e-2:
        return 0.5 + z / 12.0 * (1.0 - z * z / 60.0)
    return -1.0 / math.expm1(-z) - 1.0 / z


@inline
def digamma(x: float) -> float:
    """The derivative of log Γ(x), for x > 0."""
    shift = 0.0
    while x < 12.0:
        shift -= 1.0 / x
        x += 1.0
    z = 1.0 / (x * x)
    series = z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z / 132))))
    return shift + math.log(x) - 0.5 / x - series
