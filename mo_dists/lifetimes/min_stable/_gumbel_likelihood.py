"""The likelihood of `gumbel_exponential` with its gradient. The numbers are θ and the rates."""

import math

import numpy as np

from ..._likelihood import forms, sums
from ..._likelihood.ties import counted_events
from ..._numerics.jit import Array, inline, kernel
from ..._numerics.special import log_add
from ...hazards._kernels import INSTANT


@kernel
def summarise(x: Array, censored: Array) -> tuple[Array, ...]:
    """`outside` as in `Events`, where a tie is outside too; the log times; and who is censored."""
    outside, _, offsets, _, dying, _ = counted_events(x, censored)
    log_times = np.empty(x.shape)
    for row in range(len(x)):
        for event in range(offsets[row], offsets[row + 1]):
            outside[row] -= np.inf if dying[event] > 1 else 0.0
        for i in range(x.shape[1]):
            log_times[row, i] = np.log(x[row, i] if censored[row, i] else max(x[row, i], INSTANT))
    return outside, log_times, censored.copy()


@kernel
def kills_all(numbers: Array) -> bool:
    """Whether every component dies surely."""
    for own in numbers:
        for rate in own[1:]:
            if not rate > 0.0:
                return False
    return True


@kernel
def fill_coefficients(theta: float, table: Array) -> None:
    """Entry (m, k) gets log c_k in |dᵐ/dtᵐ exp(−ℓ)| = exp(−ℓ) Σ c_k ℓ^k / (θt)ᵐ, and log dc_k/dθ.

    Here ℓ = t^(1/θ). The recursion c_k ← c_(k−1) + (mθ − k) c_k has no negative term.
    """
    table[0, 0, 0], table[0, 0, 1] = 0.0, -np.inf
    for m in range(len(table) - 1):
        table[m + 1, m + 1, 0], table[m + 1, m + 1, 1] = 0.0, -np.inf
        for k in range(m + 1):
            log_factor = np.log(m * (theta - 1.0) + (m - k))
            value = table[m, k, 0] + log_factor
            derivative = log_add(table[m, k, 1] + log_factor, table[m, k, 0] + np.log(float(m)))
            table[m + 1, k, 0] = log_add(value, table[m, k - 1, 0]) if k else value
            table[m + 1, k, 1] = log_add(derivative, table[m, k - 1, 1]) if k else derivative


@inline
def _polynomial(
    coefficients: Array, deaths: int, log_norm: float, with_gradient: bool
) -> tuple[float, float, float]:
    """log Σ c_k ℓ^(k − deaths), and its derivatives in log ℓ and, at a fixed ℓ, in θ."""
    top, total, by_log_norm, by_theta = -np.inf, 0.0, 0.0, 0.0
    for k in range(deaths + 1):
        top = max(top, coefficients[k, 0] + (k - deaths) * log_norm)
    for k in range(deaths + 1):
        total += math.exp(coefficients[k, 0] + (k - deaths) * log_norm - top)
    value = top + math.log(total)
    for k in range(deaths if with_gradient else 0):
        power = (k - deaths) * log_norm
        by_log_norm += (k - deaths) * math.exp(coefficients[k, 0] + power - value)
        by_theta += sums.share_of(value, coefficients[k, 1] + power)
    return value, by_log_norm, by_theta


@kernel
def log_densities(
    numbers: Array, table: Array, theta: float, summary: tuple[Array, ...], with_gradient: bool
) -> tuple[Array, Array]:
    """The log density of each row, and its gradient. ℓ, the θ-norm of the λ_i x_i, is −logsf.

    `table` has the coefficients of `theta`, and is filled anew for a row with another θ.
    """
    outside, log_times, censored = summary
    rows, dim = log_times.shape
    out, gradients = np.empty(rows), np.zeros((rows, dim + 1))
    log_rates, logs = np.empty(dim), np.empty(dim)
    for row in range(rows):
        own, gradient = numbers[min(row, len(numbers) - 1)], gradients[row]
        if own[0] != theta:
            theta = own[0]
            fill_coefficients(theta, table)
        top, deaths = -np.inf, 0
        for i in range(dim):
            if row < len(numbers):
                log_rates[i] = np.log(own[1 + i])
            logs[i] = log_times[row, i] + log_rates[i]
            top, deaths = max(top, logs[i]), deaths + (not censored[row, i])
        if outside[row] != 0.0 or top == -np.inf:
            out[row] = outside[row]
            continue
        total = 0.0
        for i in range(dim):
            total += math.exp(theta * (logs[i] - top))
        excess = math.log(total) / theta
        norm = math.exp(top + excess)
        value, by_log_norm, gradient[0] = _polynomial(
            table[deaths], deaths, top + excess, with_gradient
        )
        by_log_norm -= norm + deaths * (theta - 1.0)
        for i in range(dim):
            below = logs[i] - top - excess  # log(λ_i x_i / ℓ)
            dead = not censored[row, i]
            if dead:
                value += log_rates[i] + (theta - 1.0) * below
            if with_gradient:
                share = math.exp(theta * below)
                gradient[0] += by_log_norm * sums.times_weight(share, below) / theta
                gradient[0] += below if dead else 0.0
                gradient[1 + i] = (by_log_norm * share + theta * dead) / own[1 + i]
        out[row] = sums.finish_row(0.0, value, norm, gradient)
    return out, gradients if with_gradient else np.empty((rows, 0))


@kernel
def logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    log_times: Array,
    censored: Array,
    with_gradient: bool = True,
) -> tuple[Array, Array]:
    sums.require_rows(numbers, outside.size)
    table = np.empty((numbers.shape[1], numbers.shape[1], 2))  # for 0 to dim deaths
    return log_densities(numbers, table, np.nan, (outside, log_times, censored), with_gradient)


class GumbelForm(forms.Form):
    summarise = staticmethod(summarise)
    kills_all = staticmethod(kills_all)
    logpdf = staticmethod(logpdf)
    can_tie = False
