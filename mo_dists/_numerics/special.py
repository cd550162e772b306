"""Logarithms that keep their relative accuracy, and their derivatives."""

import math

import numpy as np

from .jit import Array, inline, kernel

# Below this a sum of probabilities may have lost terms to underflow, so its log is not trusted.
NEAR_UNDERFLOW = 1e-290
_LOG_LINEAR = -40.0  # below this log of y, 1 − e^−y rounds to y
_SERIES_REACH = 1e-2  # within it a closed form cancels, and three terms of its series are enough


@inline
def log_add(a: float, b: float) -> float:
    """log(e^a + e^b)."""
    high, low = max(a, b), min(a, b)
    return high if math.isinf(high) else high + math.log1p(math.exp(low - high))


@inline
def log_hit(exposure: float) -> float:
    """log(1 − e^−exposure): the log chance that a jump kills a component."""
    if exposure < 0.7:
        return np.log(-math.expm1(-exposure))
    return math.log1p(-math.exp(-exposure))


@inline
def _stirling_error(n: float) -> float:
    """log n! less Stirling's formula."""
    if n < 16.0:
        return math.lgamma(n + 1.0) - (n + 0.5) * math.log(n) + n - 0.5 * math.log(2.0 * math.pi)
    z = 1.0 / (n * n)
    return (1 / 12 - z * (1 / 360 - z * (1 / 1260 - z * (1 / 1680 - z / 1188)))) / n


@inline
def log_choose(n: float, k: float) -> float:
    """log C(n, k) with no cancellation (Loader 2000); −inf for a k outside 0..n."""
    k = min(k, n - k)
    if k <= 1.0:
        return math.log(n) if k == 1.0 else 0.0 if k == 0.0 else -np.inf
    entropy = k * math.log(n / k) - (n - k) * math.log1p(-k / n)
    correction = _stirling_error(n) - _stirling_error(k) - _stirling_error(n - k)
    return entropy + 0.5 * math.log(n / (2.0 * math.pi * k * (n - k))) + correction


@kernel
def log_binomials(n: int) -> Array:
    """log C(n, k) for k = 1..n."""
    out = np.empty(n)
    for k in range(1, n + 1):
        out[k - 1] = log_choose(float(n), float(k))
    return out


@inline
def log_hit_of_log(log_exposure: float) -> float:
    """`log_hit` of an exposure that may underflow."""
    return log_exposure if log_exposure < _LOG_LINEAR else log_hit(math.exp(log_exposure))


@inline
def log_exprel_derivative(z: float) -> float:
    """The derivative of log((e^z − 1) / z)."""
    if abs(z) < _SERIES_REACH:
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


def log_of_share(log_share: Array, rest: Array) -> Array:
    """The log of a probability, taken from its complement `rest` where that is the smaller."""
    return np.where(rest < 0.5, np.log1p(-np.minimum(rest, 0.5)), log_share)
