"""The likelihood of an exchangeable law with any hazards.

A row of `numbers` has the weight of each term and then its shape. A term is a hazard on which some
constant rates run: each single shock of one of its `sizes[starts[j]:starts[j + 1]]` has the log
rate beside it in `log_units`, and `within[j, n]` is the rate of all that stay within n components.
"""

from typing import Any

import numpy as np

from .._numerics.counting import block_log_rate
from .._numerics.jit import Array, kernel
from ..hazards._kernels import HAZARD, kills_surely, read_hazard, set_shape
from . import sums


@kernel
def kills_all(numbers: Array, *tables: Array) -> bool:
    """Whether every component dies surely."""
    hazards, endless = tables[0].view(HAZARD), tables[2]
    for own in numbers:
        found = False
        for j in range(hazards.size):
            found |= kills_surely(hazards[j], endless[j], own[j], own[hazards.size + j])
        if not found:
            return False
    return True


@kernel
def logpdf(numbers: Array, given: Array, *arguments: Any) -> tuple[Array, Array]:
    """The log density of each row, and its gradient; see `sums`."""
    outside, times, offsets, at_risk, dying, places = arguments[:6]
    hazard_words, knots, _, starts, sizes, log_units, within = arguments[6:13]
    hazards, gradients = hazard_words.copy().view(HAZARD), sums.new_gradients(numbers, arguments)
    out, with_gradient = np.empty(outside.size), gradients.size > 0
    count, dim = hazards.size, places.shape[1]
    log_totals, log_weights = np.empty(dim), np.empty(count)
    log_rates, by_shape = np.empty(count), np.empty(count)
    for row in range(out.size):
        own, gradient = numbers[min(row, len(numbers) - 1)], gradients[row]
        for j in range(count if row < len(numbers) else 0):
            set_shape(hazards[j], own[count + j])
            log_weights[j] = sums.log_weight(own[j])
        first, stop, exposure = offsets[row], offsets[row + 1], 0.0
        for event in range(first, stop):
            before = dim - at_risk[event]  # how many have left
            after = dim - at_risk[event + 1] if event + 1 < stop else dim
            log_total = -np.inf
            for j in range(count):
                its = slice(starts[j], starts[j + 1] if dying[event] else 0)
                log_rates[j] = block_log_rate(before, dying[event], sizes[its], log_units[its])
                able = log_rates[j] > -np.inf
                level, log_speed, level_by_shape, by_shape[j] = read_hazard(
                    hazards[j], knots, times[event], given, (event, j), able, with_gradient
                )
                if able:
                    log_rates[j] += log_speed
                    log_total = sums.add_rate(log_total, log_weights[j], log_rates[j])
                ending = within[j, after] - within[j, before]  # whose last member leaves now
                if ending > 0.0:
                    exposure += sums.times_weight(own[j], level) * ending
                    if with_gradient:
                        gradient[j] -= min(ending * level, sums.HUGE)
                        gradient[count + j] -= sums.times_weight(own[j], level_by_shape) * ending
            for j in range(count if with_gradient else 0):
                if log_rates[j] > -np.inf:
                    share = sums.share_of(log_total, log_rates[j])
                    gradient[j] += share
                    gradient[count + j] += own[j] * share * by_shape[j]
            log_totals[event - first] = log_total
        deaths = sums.sum_over_deaths(log_totals, dying[first:stop])
        out[row] = sums.finish_row(outside[row], deaths, exposure, gradient)
    return out, gradients
