"""The value and the block rates of one term of a Bernstein function, with their derivatives.

A term has a kind of `levy`, the weight 1 and two numbers α and β. For `ATOMS`, β multiplies the
jumps, and `atoms` has a row for each: its log jump, its log mass, and the relative error of that
mass over the tolerance. A rate that misses its tolerance is NaN. A derivative that is infinite, as
that of x^α at 0, comes out finite, so that a constant 0 in the chain rule can cancel it.
"""

import math

import numpy as np

from .._numerics.bits import stay_out_of_line
from .._numerics.jit import Array, bare_kernel, inline
from .._numerics.special import log_hit
from ._kernels import ATOMS, DRIFT, KILLING, PARETO, TEMPERED, tempered
from ._rate_integrals import power_integral

# The columns of a table of terms: the kind, the rows of its atoms, and one for the model's own use.
KIND, START, STOP, TAG = range(4)
# A row of parameters has these numbers for each term in turn.
WEIGHT, ALPHA, BETA, SHAPE, FIELDS = range(5)
# Stands for a loading of 0 where a derivative is wanted there.
NEARLY_ZERO = 1e-150
WORK = 8  # the length of the scratch array of the functions below


@inline
def growth_slope(z: float) -> float:
    """The derivative of log((e^z − 1) / z)."""
    if abs(z) < 1e-2:
        return 0.5 + z / 12.0 * (1.0 - z * z / 60.0)
    return -1.0 / math.expm1(-z) - 1.0 / z


@inline
def _digamma(x: float) -> float:
    shift = 0.0
    while x < 12.0:
        shift -= 1.0 / x
        x += 1.0
    z = 1.0 / (x * x)
    series = z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z / 132))))
    return shift + math.log(x) - 0.5 / x - series


@inline
def _is_measure(kind: int, alpha: float, beta: float) -> bool:
    """Samplers try any numbers, and an integral that diverges must not be attempted."""
    if kind == TEMPERED:
        return -np.inf < alpha < 1.0 and 0.0 <= beta < np.inf and (alpha > 0.0 or beta > 0.0)
    return 0.0 < beta < np.inf and (kind == ATOMS or 0.0 < alpha < np.inf)


@inline
def _tempered_slopes(alpha: float, beta: float, x: float) -> tuple[float, float, float, float]:
    value = tempered(alpha, beta, x)
    by_x = (x + beta) ** (alpha - 1.0)
    if beta == 0.0:
        return value, value * (math.log(x) - 1.0 / alpha), 0.0, by_x
    growth = math.log1p(x / beta) if x / beta < np.inf else math.log(x) - math.log(beta)
    by_alpha = value * (math.log(beta) + growth * growth_slope(alpha * growth))
    return value, by_alpha, beta ** (alpha - 1.0) * math.expm1((alpha - 1.0) * growth), by_x


@inline
def _atom_rate(
    atoms: Array, stretch: float, survivors: float, log_loadings: Array, counts: Array, means: Array
) -> float:
    """The sum over atoms that answers to `power_integral`, with the same `means`."""
    top, total, error, log_stretch = -np.inf, 0.0, 0.0, math.log(stretch)
    for j in range(means.size):
        means[j] = 0.0
    for atom in range(atoms.shape[0]):
        log_u = atoms[atom, 0] + log_stretch
        u = math.exp(log_u)
        height = atoms[atom, 1] - (survivors * u if survivors > 0.0 else 0.0)
        if height < top - 400.0:
            continue
        for j in range(counts.size):
            log_y = log_u + log_loadings[j]
            height += counts[j] * (log_y if log_y < -40.0 else log_hit(math.exp(log_y)))
        if height > top:
            shrink = math.exp(top - height)
            top, total, error = height, total * shrink, error * shrink
            for j in range(means.size):
                means[j] *= shrink
        if height > -np.inf:
            mass = math.exp(height - top)
            total += mass
            error += mass * atoms[atom, 2]
            means[1] += mass * u
            for j in range(counts.size):
                y = min(max(math.exp(log_u + log_loadings[j]), 1e-100), 700.0)
                means[2 + j] += mass * y / math.expm1(y)
    for j in range(means.size if total > 0.0 else 0):
        means[j] /= total
    return top + np.log(total) if error <= total else np.nan


@bare_kernel
def term_log_rate(
    term: Array,
    atoms: Array,
    alpha: float,
    beta: float,
    survivors: float,
    log_loadings: Array,
    counts: Array,
    means: Array,
) -> tuple[float, float, float, float]:
    """The log rate of a block, as in `quadrature`, and its derivatives in α, β and `survivors`.

    `means` has two entries more than the block. Entry 2 + j receives the derivative in the log
    loading of any one component of entry j.
    """
    stay_out_of_line()
    kind, single = term[KIND], counts.size == 1 and counts[0] == 1.0
    for j in range(means.size):
        means[j] = 0.0
    if kind == KILLING:
        return (0.0 if survivors == 0.0 else -np.inf), 0.0, 0.0, 0.0
    if kind == DRIFT:
        means[2] = 1.0
        return (log_loadings[0] if single else -np.inf), 0.0, 0.0, 0.0
    finite = 0.0 <= survivors < np.inf
    for log_loading in log_loadings:
        finite &= math.isfinite(log_loading)
    if not (finite and _is_measure(kind, alpha, beta)):
        return np.nan, 0.0, 0.0, 0.0
    if kind == TEMPERED and single:  # the term's own function, with β + survivors for β
        loading = math.exp(log_loadings[0])
        value, by_alpha, by_beta, by_x = _tempered_slopes(alpha, beta + survivors, loading)
        if value > 1e-280 and loading > 1e-290:
            means[2] = by_x * loading / value
            return math.log(value), by_alpha / value, by_beta / value, by_beta / value

    if kind == ATOMS:
        own = atoms[term[START] : term[STOP]]
        rate = _atom_rate(own, beta, survivors, log_loadings, counts, means)
        by_alpha, by_survivors = 0.0, -means[1]
    else:
        decay, lower = (survivors, beta) if kind == PARETO else (survivors + beta, 0.0)
        rate = power_integral(alpha, decay, lower, log_loadings, counts, means)
        by_survivors = -means[1] - lower
        if decay > 0.0 and math.log(decay) < log_loadings[0] - 14.0:
            # The mean jump then comes from a tail that the rate itself does not need.
            moment = power_integral(alpha - 1.0, decay, lower, log_loadings, counts, means[:0])
            by_survivors = -math.exp(moment - rate)
        if kind == TEMPERED:
            by_alpha = _digamma(1.0 - alpha) - means[0]
            return rate - math.lgamma(1.0 - alpha), by_alpha, by_survivors, by_survivors
        rate += math.log(alpha) + alpha * math.log(beta)
        by_alpha = 1.0 / alpha + math.log(beta) - means[0]
    # To multiply the jumps by β is to multiply all loadings by it.
    by_stretch = survivors * by_survivors if survivors > 0.0 else 0.0
    for j in range(counts.size):
        by_stretch += counts[j] * means[2 + j]
    return rate, by_alpha, by_stretch / beta, by_survivors


@bare_kernel
def equal_log_rate(
    term: Array,
    atoms: Array,
    alpha: float,
    beta: float,
    survivors: float,
    dying: float,
    log_loading: float,
    work: Array,
) -> tuple[float, float, float, float]:
    """`term_log_rate` where all components have one loading; the last derivative is in its log."""
    work[0], work[1] = log_loading, dying
    load = math.exp(math.log(survivors) + log_loading) if log_loading else survivors
    rate, by_alpha, by_beta, by_load = term_log_rate(
        term, atoms, alpha, beta, load, work[:1], work[1:2], work[2:5]
    )
    return rate, by_alpha, by_beta, dying * work[4] + (load * by_load if load > 0.0 else 0.0)


@bare_kernel
def term_value(
    term: Array, atoms: Array, alpha: float, beta: float, x: float, work: Array
) -> tuple[float, float, float, float]:
    """ψ(x), and its derivatives in α, β and x."""
    stay_out_of_line()
    kind, near = term[KIND], x if x > 0.0 else NEARLY_ZERO
    if kind == KILLING:
        return (1.0 if x > 0.0 else 0.0), 0.0, 0.0, 0.0
    if kind == DRIFT:
        return x, 0.0, 0.0, 1.0
    if kind == TEMPERED:
        value, by_alpha, by_beta, by_x = _tempered_slopes(alpha, beta, near)
    else:  # ψ(x) is the rate at which a component with the loading x dies
        rate, by_alpha, by_beta, by_x = equal_log_rate(
            term, atoms, alpha, beta, 0.0, 1.0, math.log(near), work
        )
        value = math.exp(rate)
        by_alpha, by_beta, by_x = value * by_alpha, value * by_beta, value / near * by_x
    return (value, by_alpha, by_beta, by_x) if x > 0.0 else (0.0, 0.0, 0.0, by_x)
