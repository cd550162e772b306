"""Fast ways to the rates of ordinary blocks. They give NaN for what they leave to `integrate`.

Under a tempered measure it is the rule of `power_integral` at its tolerance, with the nodes in
vector registers: the chances of a block's components are multiplied, not added in logs. Under a
Pareto measure it is a series, for one component among many survivors.
"""

import math
from typing import Any

import numpy as np
import scipy

from .._numerics import vector
from .._numerics.jit import Array, bare_kernel, inline, subroutine
from ._blocks import Blocks
from ._rate_integrals import QUADRATURE_TOLERANCE

_MIN_NODES, MAX_NODES = 32, 512
NODE_ROWS = 3  # of scratch, each of `MAX_NODES`
_MEAN_TOLERANCE = 1e-7  # between two steps of the rule; the finer has about its square
_DEPTH = 36.0  # how far the log integrand is expected to fall at the ends of the nodes
_NEGLIGIBLE = 32.0  # how far it must have fallen
_GROUP = 8  # chances that are multiplied before a log is taken
_MIN_LOG_EXPOSURE = -85.0  # so that such a product is a normal double
_MAX_LOG = 300.0  # of loadings and jumps
_PORTION = 8192  # the entries of blocks that a thread takes at a time
_MAX_COUNT = 1024.0  # of equal loadings, as it multiplies the rounding of their chance
_PEAK_DECREMENT = 0.01  # the squared distance from a peak, in its widths, that is near enough


@inline
def _span(alpha: float, decay: float, mean: float, size: float) -> tuple[float, ...]:
    """The peak in log u, its width, and how far the integrand reaches below and above it.

    They are estimates, as if all components had the `mean` loading.
    """
    y, curvature = math.log1p((size - alpha) * mean / (decay + 0.5 * mean)), 1.0
    for _ in range(20):
        ratio, fall = y / math.expm1(y), y * decay / mean
        slope = size * ratio - alpha - fall
        curvature = max(fall - size * ratio * (1.0 - y - ratio), 1.0)
        if slope * slope < _PEAK_DECREMENT * curvature:
            break
        y *= math.exp(min(max(slope / curvature, -1.0), 1.0))
    normal = math.sqrt(2.0 * _DEPTH / curvature)
    below = normal + _DEPTH / min(curvature, size - alpha)
    above = math.log(1.0 + normal + _DEPTH * mean / (y * decay))
    if alpha > 0.0:
        above = min(above, normal + _DEPTH / alpha)
    return math.log(y / mean), 1.0 / math.sqrt(curvature), below, above


@inline
def _add_log_chances(
    heights: Array, jumps: Array, chances: Array, log_loadings: Array, counts: Array
) -> None:
    """Add the log of `chances`, and of the chance that each jump kills the whole block."""
    for j in range(counts.size):
        loading, count = math.exp(log_loadings[j]), counts[j]
        if count == 1.0:
            for i in range(heights.size):
                chances[i] *= vector.hit(loading * jumps[i])
        else:
            for i in range(heights.size):
                heights[i] += count * vector.log(vector.hit(loading * jumps[i]))
        if j % _GROUP == _GROUP - 1 or j == counts.size - 1:
            for i in range(heights.size):
                heights[i] += vector.log(chances[i])
                chances[i] = 1.0


@inline
def _even_and_odd(values: Array) -> tuple[float, float]:
    """The sums of two trapezoidal rules with twice the step."""
    even = odd = 0.0
    for i in range(0, values.size, 2):
        even, odd = even + values[i], odd + values[i + 1]
    return even, odd


@inline
def _fill_means(
    decay: float, log_loadings: Array, jumps: Array, masses: Array, terms: Array, means: Array
) -> bool:
    """The `means` of `power_integral`. Returns whether the nodes serve the mean jump too."""
    even, odd = _even_and_odd(masses)
    mass = even + odd
    for i in range(masses.size):
        terms[i] = masses[i] * jumps[i] if decay > 0.0 else 0.0
    even, odd = _even_and_odd(terms)
    if terms[-1] > QUADRATURE_TOLERANCE * even or abs(even - odd) > _MEAN_TOLERANCE * even:
        return False
    means[1] = (even + odd) / mass
    for i in range(masses.size):
        terms[i] = masses[i] * vector.log(jumps[i])
    even, odd = _even_and_odd(terms)
    means[0] = (even + odd) / mass
    for j in range(log_loadings.size):
        loading = math.exp(log_loadings[j])
        for i in range(masses.size):
            exposure = loading * jumps[i]
            terms[i] = masses[i] * (exposure * vector.exp(-exposure) / vector.hit(exposure))
        even, odd = _even_and_odd(terms)
        means[2 + j] = (even + odd) / mass
    return True


@subroutine
def vector_integral(
    alpha: float, decay: float, log_loadings: Array, counts: Array, work: Array, means: Any
) -> float:
    """`power_integral` with no lower end, or NaN. `means` may be None, which spares compiling."""
    size, total, least, ordinary = 0.0, 0.0, np.inf, True
    for j in range(counts.size):
        size, total = size + counts[j], total + counts[j] * log_loadings[j]
        least = min(least, log_loadings[j])
        ordinary &= abs(log_loadings[j]) < _MAX_LOG and counts[j] <= _MAX_COUNT
    peak, width, below, above = _span(alpha, decay, math.exp(total / size), size)
    if not (ordinary and least + peak - below > _MIN_LOG_EXPOSURE and peak + above < _MAX_LOG):
        return np.nan
    first, last = -4.0 * math.asinh(0.25 * below / width), 4.0 * math.asinh(0.25 * above / width)
    # So many nodes, of which every other one is enough, serve a gamma density of that width.
    needed = (last - first) * (16.0 * width + 6.0) / math.pi
    if not 0.0 < needed <= MAX_NODES:
        return np.nan
    nodes = _MIN_NODES * math.ceil(needed / _MIN_NODES)
    while nodes <= MAX_NODES:
        heights, jumps, chances = work[0][:nodes], work[1][:nodes], work[2][:nodes]
        step = (last - first) / (nodes - 1)
        for i in range(heights.size):
            growth = vector.exp(0.25 * (first + step * i))
            v = peak + 2.0 * width * (growth - 1.0 / growth)
            jumps[i], chances[i] = vector.exp(v), growth + 1.0 / growth
            heights[i] = -alpha * v - decay * jumps[i]
        _add_log_chances(heights, jumps, chances, log_loadings, counts)
        top = heights[int(0.5 - first / step)]
        if not (heights[0] < top - _NEGLIGIBLE and heights[nodes - 1] < top - _NEGLIGIBLE):
            break
        for i in range(heights.size):
            chances[i] = vector.exp(min(heights[i] - top, _MAX_LOG))
        even, odd = _even_and_odd(chances)
        settled = abs(even - odd) <= QUADRATURE_TOLERANCE * (even + odd)
        if means is not None and settled and means.size:
            settled = _fill_means(decay, log_loadings, jumps, chances, heights, means)
        if settled:
            return top + math.log(0.5 * width * step * (even + odd))
        nodes *= 2
    return np.nan


@bare_kernel
def _fill(
    alpha: float,
    beta: float,
    survivors: Array,
    offsets: Array,
    log_loadings: Array,
    counts: Array,
    work: Array,
    out: Array,
) -> None:
    for i in range(out.size):
        block = slice(offsets[i], offsets[i + 1])
        decay = survivors[i] + beta
        out[i] = vector_integral(alpha, decay, log_loadings[block], counts[block], work, None)


def tempered_log_rates(alpha: float, beta: float, blocks: Blocks) -> Array:
    out, entries = np.empty(blocks.survivors.size), (blocks.log_loadings, blocks.counts)

    def work(some: slice, survivors: Array, offsets: Array) -> None:
        scratch = np.empty((NODE_ROWS, MAX_NODES))
        _fill(alpha, beta, survivors, offsets, *entries, scratch, out[some])

    blocks.share_out(work, _PORTION)
    return out - math.lgamma(1.0 - alpha)


def pareto_log_rates(alpha: float, x0: float, blocks: Blocks) -> Array:
    y = blocks.survivors * x0
    step = np.exp(blocks.log_loadings[blocks.offsets[:-1]]) * x0
    short = (blocks.sizes == 1.0) & (step <= np.minimum(y / 64.0, 0.25)) & (step > 1e-200)
    out = np.full(y.size, np.nan)
    if short.sum() > 16 and alpha < 1.0:  # few integrals beat the series' set-up
        out[short] = _log_short_increment(alpha, y[short], step[short]) + math.log(alpha)
    return out


def _log_short_increment(alpha: float, y: Array, step: Array) -> Array:
    """log ∫ E_α from y to y + step, by Taylor's series; E_α is the exponential integral.

    High dimensions ask for one of these for each component, which is too many for quadrature.
    """
    near, far, rest = np.minimum(y, 500.0), np.maximum(y, 500.0), 1.0 - alpha
    scaled = np.exp(near) * near**-rest * scipy.special.gammaincc(rest, near) * math.gamma(rest)
    asymptotic = np.polyval(scipy.special.poch(alpha, np.arange(9, -1, -1)), -1.0 / far) / far
    term = np.where(y < 500.0, scaled, asymptotic)  # e^y E_(α+1−n)(y) (−step)^(n−1) / n!
    total, power = term.copy(), np.ones(y.size)
    for n in range(2, 13):
        term = (power + (n - 1 - alpha) * term) * (-step / y / n)
        power *= -step / n
        total += term
    return np.log(total) + np.log(step) - y
