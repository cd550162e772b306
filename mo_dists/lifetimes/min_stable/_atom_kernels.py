"""F1 as in `_kernels`, for a Λ with point masses at the jumps 1/scale."""

import math

import numpy as np

from ..._numerics.jit import Array, inline, kernel
from ..._numerics.special import log_add
from ._kernels import NEGLIGIBLE, exposure_profile

_LAST_TERM = 1e-17  # of a series, relative to its sum


@inline
def _moment_series(c: float, power: int) -> float:
    """∫ z^power exp(−c (1 − z)) dz over 0 < z < 1, for a c that is small beside the power."""
    n = power + 1.0
    term = total = 1.0 / n
    while abs(term) > _LAST_TERM * total:
        n += 1.0
        term *= -c / n
        total += term
    return total


@inline
def _mean_kill(c: float) -> float:
    """The mean of 1 − exp(−c z) over 0 < z < 1."""
    return 1.0 + math.expm1(-c) / c if c > 0.25 else c * _moment_series(c, 1)


@kernel
def f1_exponent(x: Array, loadings: Array, scales: Array, masses: Array) -> Array:
    """Theorem 1."""
    out, levels, slopes = np.zeros(len(x)), np.empty(x.shape[1]), np.empty(x.shape[1])
    for row in range(len(x)):
        exposure_profile(x[row], loadings[row], True, levels, slopes)
        earlier = 0.0
        for j, time in enumerate(x[row]):
            if time > earlier:
                rise, mean = slopes[j] * ((time - earlier) / time), 0.0
                for atom, s in enumerate(scales):
                    killed = -math.expm1(-levels[j] / s)
                    mean += masses[atom] * (killed + (1.0 - killed) * _mean_kill(rise / s))
                out[row] += (time - earlier) * mean
            earlier = time
    return out


@inline
def _moments(c: float, out: Array) -> None:
    """(1 + c) ∫ z^i exp(−c (1 − z)) dz over 0 < z < 1, by a recursion in its stable direction."""
    last = out.size - 1
    if c > 0.5 * last:
        out[0] = -math.expm1(-c) * (1.0 + 1.0 / c)
        for i in range(1, last + 1):
            out[i] = 1.0 + (1.0 - i * out[i - 1]) / c
        return
    out[last] = (1.0 + c) * _moment_series(c, last)
    for i in range(last, 0, -1):
        out[i - 1] = (1.0 + c * (1.0 - out[i])) / i


@kernel
def f1_derivatives(x: Array, loadings: Array, deaths: Array, scales: Array, masses: Array) -> Array:
    """The table of `_kernels.f1_derivatives`."""
    orders = deaths.shape[1]
    out = np.full((*x.shape, orders), -np.inf)
    levels, slopes = np.empty(x.shape[1]), np.empty(x.shape[1])
    log_scales, log_masses = np.log(scales), np.log(masses)
    logs, moments = np.empty(scales.size), np.empty((scales.size, orders + 1))
    for row in range(len(x)):
        exposure_profile(x[row], loadings[row], True, levels, slopes)
        earlier = 0.0
        for j in range(deaths[row].max() + 1):
            time = x[row, j]
            for k in range(orders if j else 0):
                out[row, j, k] = out[row, j - 1, k]
            if time == earlier:
                continue
            # On this piece s = time · (start + share · z) for 0 < z < 1.
            start, share, earlier = earlier / time, (time - earlier) / time, time
            for atom, s in enumerate(scales):
                c = slopes[j] * share / s
                _moments(c, moments[atom])
                logs[atom] = log_masses[atom] - levels[j] / s - math.log1p(c)
            for k in range(orders):
                top, total = -np.inf, 0.0
                for atom in range(scales.size):
                    for i in range(orders - k):  # one more factor s / time
                        moments[atom, i] = start * moments[atom, i] + share * moments[atom, i + 1]
                    logs[atom] -= log_scales[atom]
                    top = max(top, logs[atom])
                for atom in range(scales.size):
                    if logs[atom] > top - NEGLIGIBLE:
                        total += math.exp(logs[atom] - top) * moments[atom, 0]
                piece = top + np.log(total * share) + (k + 2) * math.log(time)
                out[row, j, k] = log_add(out[row, j, k], piece)
    return out
