"""The exponent ℓ = −logsf of the families F1 and F2, and its derivatives, with positive terms.

A subordinator Λ drives the frailty H_t = ∫ f(s/t) dΛ_s, with f(r) = (1 − r)⁺ in F1 and
f(r) = log⁺(1/r) in F2 (Bernhart, Mai, Scherer 2015). Under the loadings θ,

    ℓ(x) = ∫ ψ_Λ(g(s)) ds,    where g(s) = Σ_j θ_j f(s/x_j) is the exposure to a jump at s.

Each row of `x` rises, and `loadings` is in its order. The integral is cut at the x_j. F1 takes a
tempered Lévy measure here, and point masses in `_atom_kernels`;
F2 takes a Stieltjes measure as point masses at falling `scales`.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from ..._numerics.jit import Array, inline, kernel
from ..._numerics.special import log_add
from ...bernstein._kernels import tempered

_NODES, _WEIGHTS = legendre.leggauss(16)
_UNDERFLOW = 746.0  # exp(−x) is 0 beyond this
NEGLIGIBLE = 45.0  # a term whose log is this far below that of the largest is skipped


@inline
def log_ratio(excess: float, base: float) -> float:
    """log((base + excess) / base), accurate both near 0 and beyond the range of the ratio."""
    ratio = excess / base
    return math.log1p(ratio) if ratio < np.inf else np.log(excess) - np.log(base)


@inline
def exposure_profile(x: Array, loadings: Array, linear: bool, levels: Array, slopes: Array) -> None:
    """At each positive x_j, the exposure g and −dg/d(log s) from the left."""
    level, slope = 0.0, 0.0
    for j in range(x.size - 1, -1, -1):
        if x[j] == 0.0:
            break
        if j + 1 < x.size:
            gap = x[j + 1] - x[j]
            level += slope * (gap / x[j + 1] if linear else log_ratio(gap, x[j]))
            slope *= x[j] / x[j + 1] if linear else 1.0
        slope += loadings[j]
        levels[j], slopes[j] = level, slope


@kernel
def f1_exponent(x: Array, loadings: Array, alpha: float, beta: float) -> Array:
    """Theorem 1 for a tempered Ψ_H, with its differences taken in closed form."""
    out, levels, slopes = np.zeros(len(x)), np.empty(x.shape[1]), np.empty(x.shape[1])
    for row in range(len(x)):
        exposure_profile(x[row], loadings[row], True, levels, slopes)
        earlier = 0.0
        for j, time in enumerate(x[row]):
            if time > earlier:
                # The mean over (b, b + rise) of ψ_Λ, which is the derivative of w Ψ_H(w).
                b, rise = levels[j], slopes[j] * ((time - earlier) / time)
                mean = tempered(alpha, beta, b + rise)
                if b > 0.0:
                    mean += b * (tempered(alpha, beta + b, rise) / rise)
                out[row] += (time - earlier) * mean
            earlier = time
    return out


@kernel
def f2_exponent(x: Array, loadings: Array, scales: Array, masses: Array) -> Array:
    """Theorem 2."""
    dim = x.shape[1]
    out, levels, slopes = np.zeros(len(x)), np.empty(dim), np.zeros(dim + 1)
    for row in range(len(x)):
        exposure_profile(x[row], loadings[row], False, levels, slopes)
        for j, time in enumerate(x[row]):
            if time == 0.0:
                continue
            rate = 0.0
            for atom, s in enumerate(scales):
                if levels[j] > _UNDERFLOW * s:
                    break
                share = loadings[row, j] / (s + slopes[j]) * (s / (s + slopes[j + 1]))
                rate += masses[atom] * share * math.exp(-levels[j] / s)
            out[row] += time * rate
    return out


@inline
def _f1_piece(alpha: float, decay: float, slope: float, share: float, out: Array) -> None:
    """log ∫ r^k |ψ^(k)(b + slope·(1 − r))| dr over 1 − share < r < 1, where decay = β + b."""
    if decay == 0.0:  # the last piece of a stable measure, where a block of two would be a tie
        out[:] = -np.inf
        out[0] = alpha * np.log(slope * share) + np.log(1.0 / alpha - share / (alpha + 1.0))
        out[0] -= math.log(slope)
        return
    # The integrand is entire in v = log((decay + slope·(1 − r)) / decay).
    length, log_scale = log_ratio(slope * share, decay), math.log(decay) - math.log(slope)
    panels = int(length * (out.size + 3) / 8.0) + 1
    out[:] = 0.0
    for panel in range(panels):
        for node in range(_NODES.size):
            v = length * (panel + 0.5 + 0.5 * _NODES[node]) / panels
            r = 1.0 + math.exp(v + log_scale) * math.expm1(-v)
            term, factor = _WEIGHTS[node] * r * math.exp(alpha * v), r * math.exp(-v)
            for k in range(out.size):
                out[k] += term
                term *= factor
    constant = np.log(0.5 * length / panels) + alpha * math.log(decay) - math.log(slope)
    for k in range(out.size):
        out[k] = np.log(out[k]) + constant
        constant += math.log(k + 1.0 - alpha) - math.log(decay)


@kernel
def f1_derivatives(x: Array, loadings: Array, deaths: Array, alpha: float, beta: float) -> Array:
    """Entry (row, j, k − 1) is log ∫_0^(x_j) s^k |ψ_Λ^(k)(g(s))| ds, for a tempered ψ_Λ.

    Times Π θ_i / x_i², that is |∂^k ℓ| for k components of which j is the earliest.
    It is filled for the j in `deaths[row]`, and for k up to their number.
    """
    orders = deaths.shape[1]
    out = np.full((*x.shape, orders), -np.inf)
    levels, slopes, piece = np.empty(x.shape[1]), np.empty(x.shape[1]), np.empty(orders)
    for row in range(len(x)):
        exposure_profile(x[row], loadings[row], True, levels, slopes)
        earlier = 0.0
        for j, time in enumerate(x[row, : deaths[row].max() + 1]):
            if j:
                out[row, j] = out[row, j - 1]
            if time > earlier:
                _f1_piece(alpha, beta + levels[j], slopes[j], (time - earlier) / time, piece)
                for k in range(orders):
                    out[row, j, k] = log_add(out[row, j, k], piece[k] + (k + 2) * math.log(time))
            earlier = time
    return out


@kernel
def f2_derivatives(x: Array, loadings: Array, deaths: Array, scales: Array, masses: Array) -> Array:
    """Entry (row, j, k − 1) is log ∫_0^(x_j) |ψ_Λ^(k)(g(s))| ds.

    Times Π θ_i / x_i, that is |∂^k ℓ| for k components of which j is the earliest.
    It is filled for the j in `deaths[row]`, and for k up to their number.
    """
    orders = deaths.shape[1]
    out = np.full((*x.shape, orders), -np.inf)
    levels, slopes = np.empty(x.shape[1]), np.empty(x.shape[1])
    log_scales, log_masses = np.log(scales), np.log(masses)
    spared = np.empty(scales.size)
    for row in range(len(x)):
        exposure_profile(x[row], loadings[row], False, levels, slopes)
        earlier = 0.0
        spared[:] = 0.0  # for each atom, the mean of exp(−(g(s) − g(x_j)) / scale) over s < x_j
        for j, time in enumerate(x[row, : deaths[row].max() + 1]):
            if time == 0.0:
                continue
            gap, earlier = log_ratio(time - earlier, earlier), time
            for atom, s in enumerate(scales):
                renewed = -math.expm1(-gap - gap * slopes[j] / s)
                spared[atom] += renewed * (s / (s + slopes[j]) - spared[atom])
            if j not in deaths[row]:
                continue
            logs = log_masses + np.log(spared) - levels[j] / scales
            for k in range(orders):
                logs -= log_scales
                top, total = logs.max(), 0.0
                for value in logs:
                    if value > top - NEGLIGIBLE:
                        total += math.exp(value - top)
                out[row, j, k] = top + np.log(total) + math.log(time)
    return out


@kernel
def log_partition_sums(log_rates: Array) -> Array:
    """For each row, log Σ Π rate(block) over the partitions of a set. A block is a bit mask."""
    out, sums = np.empty(len(log_rates)), np.zeros(log_rates.shape[1])
    for row in range(len(log_rates)):
        for members in range(1, sums.size):
            others = members & (members - 1)
            total, left = log_rates[row, members], others
            while left:  # the lowest member's block leaves these to other blocks
                total = log_add(total, log_rates[row, members ^ left] + sums[left])
                left = (left - 1) & others
            sums[members] = total
        out[row] = sums[-1]
    return out
