"""The likelihood of an exchangeable law with any hazards.

A row of `numbers` has the weight of each term and then its shape. Term j is the hazard of each
single shock of some size, and `ways[j, n]` is the number of sets of that size among n components.
"""

import numpy as np

from .._numerics.jit import Array, kernel
from .._numerics.special import log_choose
from ..hazards._kernels import HAZARD, kills_surely, read_hazard, set_shape
from . import sums


@kernel
def kills_all(
    numbers: Array, hazard_words: Array, knots: Array, endless: Array, sizes: Array, ways: Array
) -> bool:
    """Whether every component dies surely."""
    hazards = hazard_words.view(HAZARD)
    for own in numbers:
        found = False
        for j in range(sizes.size):
            found |= kills_surely(hazards[j], endless[j], own[j], own[sizes.size + j])
        if not found:
            return False
    return True


@kernel
def logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    times: Array,
    offsets: Array,
    at_risk: Array,
    dying: Array,
    places: Array,
    hazard_words: Array,
    knots: Array,
    endless: Array,
    sizes: Array,
    ways: Array,
    with_gradient: bool = True,
) -> tuple[Array, Array]:
    """The log density of each row, and its gradient; see `sums`."""
    sums.require_rows(numbers, outside.size)
    hazards, count, dim = hazard_words.copy().view(HAZARD), sizes.size, places.shape[1]
    out = np.empty(outside.size)
    gradients = np.zeros((out.size, 2 * count if with_gradient else 0))
    log_totals, log_rates, by_shape = np.empty(dim), np.empty(count), np.empty(count)
    for row in range(out.size):
        own, gradient = numbers[min(row, len(numbers) - 1)], gradients[row]
        for j in range(count if row < len(numbers) else 0):
            set_shape(hazards[j], own[count + j])
        first, stop, exposure = offsets[row], offsets[row + 1], 0.0
        for event in range(first, stop):
            before = dim - at_risk[event]  # how many have left
            after = dim - at_risk[event + 1] if event + 1 < stop else dim
            log_total = -np.inf
            for j in range(count):
                others = sizes[j] - dying[event]  # a shock that causes the event hits some gone
                able = dying[event] > 0 and 0 <= others <= before
                level, log_rate, level_by_shape, by_shape[j] = read_hazard(
                    hazards[j], knots, times[event], given, (event, j), able, with_gradient
                )
                log_rates[j] = -np.inf
                if able:
                    log_rates[j] = log_rate + log_choose(float(before), float(others))
                    log_total = sums.add_rate(log_total, sums.log_weight(own[j]), log_rates[j])
                ending = ways[j, after] - ways[j, before]  # shocks whose last member leaves now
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
