"""The likelihood of an exchangeable law with constant rates.

A row of `numbers` has a weight for each size of shock, and one shock of size k has the rate
`weight[k − 1] · exp(log_units[k − 1])`.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64

from .._numerics.counting import margin_log_rates
from .._numerics.doubles import SAFE_LOG
from .._numerics.jit import Array, inline, kernel
from .._numerics.special import log_choose
from . import sums
from .sufficient import add_component


@kernel
def kills_all(numbers: Array, log_units: Array) -> bool:
    """Whether every component dies surely."""
    for row in range(len(numbers)):  # noqa: SIM110
        if not numbers[row].sum() > 0.0:
            return False
    return True


@inline
def _row_sums(
    events: tuple[Array, ...], row: int, totals: Array, log_rates: Array
) -> tuple[float, float]:
    """The sum of a row's log rates, and its exposure."""
    _, times, offsets, at_risk, dying, _ = events
    deaths = exposure = earlier = 0.0
    for event in range(uint64(offsets[row]), uint64(offsets[row + 1])):
        alive = np.uint32(at_risk[event])
        exposure += totals[alive] * (times[event] - earlier)
        deaths += log_rates[alive, np.uint32(dying[event])]
        earlier = times[event]
    return deaths, exposure


@kernel
def tabled_logpdf(events: tuple[Array, ...], totals: Array, log_rates: Array) -> Array:
    """The values of `logpdf` for a law that keeps its tables.

    With m alive, `totals[m]` is the rate of any death and `log_rates[m, k]` that of a given k.
    """
    out = events[0].copy()
    for row in range(out.size):
        deaths, exposure = _row_sums(events, row, totals, log_rates)
        out[row] += deaths - exposure
    return out


@kernel
def logpdf(numbers: Array, given: Array, *arguments: Any) -> tuple[Array, Array]:
    """The log density of each row, and its gradient; see `sums`."""
    events, log_units = arguments[:6], arguments[6]
    outside, times, offsets, at_risk, dying, _ = events
    out, gradients, dim = outside.copy(), sums.new_gradients(numbers, arguments), log_units.size
    log_rates, totals, table = np.empty(dim), np.zeros(dim + 1), np.empty((0, 0))
    size_units, by_size_rate, spare = np.empty(dim), np.empty(dim), np.empty(dim)
    for k in range(dim):
        size_units[k] = math.exp(min(log_units[k] + log_choose(float(dim), k + 1.0), SAFE_LOG))
    for row in range(out.size):
        if row < len(numbers):
            for k in range(dim):
                log_rates[k] = sums.log_weight(numbers[row, k]) + log_units[k]
            table = margin_log_rates(log_rates)
            for alive in range(1, dim + 1):
                totals[alive] = totals[alive - 1] + math.exp(table[alive, 1])
        if gradients.size:  # in the size rates of those alive, from the last event back
            by_size_rate.fill(0.0)
            spare.fill(0.0)
            alive = 1
            for event in range(offsets[row + 1] - 1, offsets[row] - 1, -1):
                while alive < at_risk[event]:
                    alive += 1
                    add_component(by_size_rate, alive, spare)
                    by_size_rate, spare = spare, by_size_rate
                span = times[event] - (times[event - 1] if event > offsets[row] else 0.0)
                for k in range(alive):
                    by_size_rate[k] -= span
                if dying[event]:
                    size = dying[event]
                    ways = log_choose(float(alive), float(size))
                    by_size_rate[size - 1] += sums.share_of(table[alive, size], -ways)
            for k in range(dim):
                gradients[row, k] = by_size_rate[k] * size_units[k]
        deaths, exposure = _row_sums(events, row, totals, table)
        out[row] = sums.finish_row(outside[row], deaths, exposure, gradients[row])
    return out, gradients
