"""The value and the block rates of a `TERM` at the weight 1, with their derivatives.

A rate that misses its tolerance is NaN. A derivative that is infinite, as that of x^α at 0, comes
out finite, so that a constant 0 in the chain rule can cancel it.
"""

import math
from typing import Any

import numpy as np

from .._numerics.bits import stay_out_of_line
from .._numerics.jit import Array, glue, inline, subroutine
from .._numerics.special import digamma, log_exprel_derivative
from ._kernels import ATOMS, DRIFT, KILLING, PARETO, TEMPERED, tempered
from ._rate_integrals import (
    TOLERANCE,
    closed_log_rate,
    integrated_log_rate,
    log_constant,
    power_integral,
)
from ._vector_integrals import MAX_NODES, NODE_ROWS, vector_integral

NEARLY_ZERO = 1e-150  # stands for a loading of 0 where a derivative is wanted there
NODES = 3  # the first row of `new_work` that is for nodes
_LOG_SLOW_DECAY = -14.0  # of the survivors' loading over that of the dying


@glue
def new_work(entries: int) -> Array:
    """Scratch with rows for a block's log loadings, its counts and its means, then for nodes."""
    return np.empty((NODES + NODE_ROWS, max(entries + 2, MAX_NODES)))


@inline
def _is_measure(kind: int, alpha: float, beta: float) -> bool:
    """Samplers try any numbers, and an integral that diverges must not be attempted."""
    if kind == TEMPERED:
        if beta == 0.0:
            return 0.0 < alpha <= 1.0  # at 1 it is a drift
        return -np.inf < alpha < 1.0 and 0.0 < beta < np.inf
    return 0.0 < beta < np.inf and (kind == ATOMS or 0.0 < alpha < np.inf)


@inline
def _tempered_gradient(alpha: float, beta: float, x: float) -> tuple[float, float, float]:
    """The derivative of log `tempered` in α, and those of `tempered` itself in β and x."""
    by_x = (x + beta) ** (alpha - 1.0)
    if beta == 0.0:
        return math.log(x) - 1.0 / alpha, 0.0, by_x
    growth = math.log1p(x / beta) if x / beta < np.inf else math.log(x) - math.log(beta)
    by_alpha = math.log(beta) + growth * log_exprel_derivative(alpha * growth)
    return by_alpha, beta ** (alpha - 1.0) * math.expm1((alpha - 1.0) * growth), by_x


@subroutine
def rate_gradient(
    term: Any,
    atoms: Array,
    survivors: float,
    log_loadings: Array,
    counts: Array,
    means: Array,
    nodes: Array,
) -> tuple[float, float, float, float, float]:
    """A block's log rate, and its derivatives in α, β, `survivors` and the log of all loadings.

    `means` is empty, which skips the derivatives, or has two entries more than the block. Entry
    2 + j then receives the derivative in the log loading of any one component of entry j.
    `nodes` is scratch.
    """
    stay_out_of_line()
    kind, alpha, beta = term.kind, term.alpha, term.beta
    if kind in (KILLING, DRIFT):
        power = 1.0 if kind == DRIFT else 0.0  # of the loading in the rate
        for j in range(means.size):
            means[j] = power
        return closed_log_rate(term, survivors, log_loadings, counts), 0.0, 0.0, 0.0, power
    finite = 0.0 <= survivors < np.inf
    for log_loading in log_loadings:
        finite &= math.isfinite(log_loading)
    if not (finite and _is_measure(kind, alpha, beta)):
        return np.nan, 0.0, 0.0, 0.0, 0.0

    rate = closed_log_rate(term, survivors, log_loadings, counts)
    closed = not math.isnan(rate)
    if kind == TEMPERED and not closed:
        rate = vector_integral(alpha, survivors + beta, log_loadings, counts, nodes, means)
        rate += log_constant(term)
    if math.isnan(rate):
        rate, error = integrated_log_rate(term, atoms, survivors, log_loadings, counts, means)
        rate = rate if error <= TOLERANCE else np.nan
    if not means.size:
        return rate, 0.0, 0.0, 0.0, 0.0

    if closed:
        loading, value = math.exp(log_loadings[0]), math.exp(rate)
        by_alpha, by_beta, by_x = _tempered_gradient(alpha, beta + survivors, loading)
        by_survivors, means[2] = by_beta / value, by_x * loading / value
    elif kind == ATOMS:
        by_alpha, by_survivors = 0.0, -means[1]
    else:
        decay, lower = (survivors, beta) if kind == PARETO else (survivors + beta, 0.0)
        by_alpha = 1.0 / alpha if kind == PARETO else digamma(1.0 - alpha)
        by_alpha, by_survivors = by_alpha - means[0], -means[1] - lower
        if decay > 0.0 and math.log(decay) < log_loadings[0] + _LOG_SLOW_DECAY:
            # The mean jump then comes from a tail that the rate itself does not need.
            moment = power_integral(alpha - 1.0, decay, lower, log_loadings, counts, means[:0])
            by_survivors = -math.exp(moment + math.log(lower or 1.0) + log_constant(term) - rate)
    by_stretch = survivors * by_survivors if survivors > 0.0 else 0.0
    for j in range(counts.size):
        by_stretch += counts[j] * means[2 + j]
    # Unless it tempers, β multiplies the jumps, which is to multiply all loadings by it.
    by_beta = by_survivors if kind == TEMPERED else by_stretch / beta
    return rate, by_alpha, by_beta, by_survivors, by_stretch


@inline
def equal_rate_gradient(
    term: Any, atoms: Array, survivors: float, dying: float, log_loading: float, work: Array
) -> tuple[float, float, float, float]:
    """`rate_gradient` of a block with one loading, without the derivative in `survivors`."""
    work[0, 0], work[1, 0] = log_loading, dying
    rate, by_alpha, by_beta, _, by_stretch = rate_gradient(
        term, atoms, survivors, work[0][:1], work[1][:1], work[2][:3], work[NODES:]
    )
    return rate, by_alpha, by_beta, by_stretch


@subroutine
def value_gradient(
    term: Any, atoms: Array, x: float, work: Array, with_gradient: bool
) -> tuple[float, float, float, float]:
    """ψ(x), and its derivatives in α, β and x."""
    stay_out_of_line()
    near = x if x > 0.0 else NEARLY_ZERO
    if term.kind == KILLING:
        return (1.0 if x > 0.0 else 0.0), 0.0, 0.0, 0.0
    if term.kind == DRIFT:
        return x, 0.0, 0.0, 1.0
    if term.kind == TEMPERED:
        value, by_alpha, by_beta, by_x = tempered(term.alpha, term.beta, near), 0.0, 0.0, 0.0
        if with_gradient:
            by_alpha, by_beta, by_x = _tempered_gradient(term.alpha, term.beta, near)
    else:  # ψ(x) is the rate at which a component with the loading x dies
        rate, by_alpha, by_beta, by_x = equal_rate_gradient(
            term, atoms, 0.0, 1.0, math.log(near), work
        )
        value = math.exp(rate)
        by_beta, by_x = value * by_beta, value / near * by_x
    return (value, value * by_alpha, by_beta, by_x) if x > 0.0 else (0.0, 0.0, 0.0, by_x)
