"""The log density of a Lévy factor model, with its derivatives.

A row of `numbers` has the `FIELDS` of each term and then, unless they are `fixed`, the loadings as
a flat (dim, factors) matrix. There is one such row for all rows of data, or one for each. The `TAG`
of a term is its factor, and the terms of a factor are neighbours.
"""

import math

import numpy as np

from .._numerics.jit import Array, bare_kernel, kernel
from ..bernstein._gradients import (
    ALPHA,
    BETA,
    FIELDS,
    KIND,
    NEARLY_ZERO,
    TAG,
    WEIGHT,
    WORK,
    term_log_rate,
    term_value,
)
from ..bernstein._kernels import KILLING
from ..hazards._gradients import log_weight, times_weight
from .summaries import add_rate, finish_row, require_rows, share_of


@kernel
def _loadings(numbers: Array, terms: Array, fixed: Array) -> Array:
    return fixed if fixed.size else numbers[FIELDS * len(terms) :]


@kernel
def factors_kill_all(numbers: Array, dim: Array, terms: Array, atoms: Array, fixed: Array) -> bool:
    """Whether every component dies surely."""
    for row in range(len(numbers)):
        loadings = _loadings(numbers[row], terms, fixed).reshape(dim[0], -1)
        for i in range(dim[0]):
            found = False
            for j in range(len(terms)):
                found |= (
                    numbers[row, FIELDS * j + WEIGHT] > 0.0 and loadings[i, terms[j, TAG]] > 0.0
                )
            if not found:
                return False
    return True


@bare_kernel
def _gather_block(
    loadings: Array, block: Array, log_loadings: Array, counts: Array, entry_of: Array
) -> tuple[int, int]:
    """Write a block's entries. Return their number, and how many of its loadings are 0."""
    entries, zeros, previous = 0, 0, np.nan
    for place in range(block.size):
        loading = loadings[block[place]]
        zeros += not loading > 0.0
        if zeros > 1:
            break
        if loading != previous:
            log_loadings[entries] = math.log(loading if loading > 0.0 else NEARLY_ZERO)
            counts[entries] = 0.0
            entries += 1
        counts[entries - 1] += 1.0
        entry_of[place], previous = entries - 1, loading
    return entries, zeros


@kernel
def factor_logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    times: Array,
    order: Array,
    censored: Array,
    dim: Array,
    terms: Array,
    atoms: Array,
    fixed: Array,
) -> tuple[Array, Array]:
    """For each row of a `factor_summary`, the log density and its derivatives in `numbers`."""
    require_rows(numbers, outside.size)
    (rows, size), count, free = times.shape, len(terms), not fixed.size
    out, slopes = np.empty(rows), np.zeros((rows, numbers.shape[1]))
    factors = (fixed.size or numbers.shape[1] - FIELDS * count) // size
    log_loadings, counts, entry_of = np.empty(size), np.empty(size), np.empty(size, np.int64)
    means, work, alive = np.empty(size + 2), np.empty(WORK), np.empty(factors)
    # For each term: ψ of those alive, and the log rate of the block, each with its derivatives.
    values, rates = np.empty((count, 4)), np.empty((count, 4))
    counted, pulls = np.empty(count, np.bool_), np.empty((count, size))
    # Entry (rank, factor) is a derivative in the loadings of all from that rank on.
    onward = np.empty((size + 1, factors))
    for row in range(rows):
        own, ranks, by = numbers[row if len(numbers) > 1 else 0], order[row], slopes[row]
        loadings = _loadings(own, terms, fixed).reshape(size, factors)
        by_loadings = by[FIELDS * count :]
        alive.fill(0.0)
        onward.fill(0.0)
        exposure, events, stop = 0.0, 0.0, size
        while stop > 0 and outside[row] == 0.0:  # from the last event back
            last, start = ranks[stop - 1], stop - 1
            t, dead = times[row, last], not censored[row, last]
            while start and times[row, ranks[start - 1]] == t:
                if censored[row, ranks[start - 1]] == dead:
                    break
                start -= 1
            block = ranks[start:stop]

            total = -np.inf
            for j in range(count if dead else 0):
                factor, at = terms[j, TAG], FIELDS * j
                entries, zeros = _gather_block(
                    loadings[:, factor], block, log_loadings, counts, entry_of
                )
                # With one loading of 0 the rate is 0, but its derivative in that loading is not.
                rates[j, 0], counted[j] = -np.inf, zeros == 0
                if zeros == 0 or (zeros == 1 and free and terms[j, KIND] != KILLING):
                    rates[j, 0], rates[j, 1], rates[j, 2], rates[j, 3] = term_log_rate(
                        terms[j],
                        atoms,
                        own[at + ALPHA],
                        own[at + BETA],
                        alive[factor],
                        log_loadings[:entries],
                        counts[:entries],
                        means[: entries + 2],
                    )
                    for place in range(block.size):
                        pulls[j, place] = means[2 + entry_of[place]]
                if counted[j]:
                    total = add_rate(total, log_weight(own[at + WEIGHT]), rates[j, 0])
            for j in range(count if dead else 0):
                factor, at = terms[j, TAG], FIELDS * j
                if rates[j, 0] == -np.inf:
                    continue
                share = share_of(total, rates[j, 0])
                part = own[at + WEIGHT] * share
                if counted[j]:
                    by[at + WEIGHT] += share
                    by[at + ALPHA] += part * rates[j, 1]
                    by[at + BETA] += part * rates[j, 2]
                    onward[stop, factor] += part * rates[j, 3]
                for place in range(block.size if free else 0):
                    loading = loadings[block[place], factor]
                    if counted[j] or loading == 0.0:
                        slope = part * pulls[j, place] / (loading or NEARLY_ZERO)
                        by_loadings[block[place] * factors + factor] += slope
            events += total if dead else 0.0

            span, gain = t - (times[row, ranks[start - 1]] if start else 0.0), 0.0
            for j in range(count):
                factor, at = terms[j, TAG], FIELDS * j
                if j == 0 or factor != terms[j - 1, TAG]:
                    gain = 0.0
                    for i in block:
                        gain += loadings[i, factor]
                    alive[factor] += gain
                if gain != 0.0 or stop == size:
                    values[j, 0], values[j, 1], values[j, 2], values[j, 3] = term_value(
                        terms[j], atoms, own[at + ALPHA], own[at + BETA], alive[factor], work
                    )
                weight = own[at + WEIGHT] * span
                exposure += times_weight(weight, values[j, 0])
                by[at + WEIGHT] -= span * values[j, 0]
                by[at + ALPHA] -= weight * values[j, 1]
                by[at + BETA] -= weight * values[j, 2]
                onward[start, factor] -= weight * values[j, 3]
            stop = start

        for factor in range(factors if free else 0):
            slope = 0.0
            for rank in range(size):
                slope += onward[rank, factor]
                by_loadings[ranks[rank] * factors + factor] += slope
        out[row] = finish_row(outside[row], events, exposure, by)
    return out, slopes
