"""The likelihood of listed shocks.

A row of `numbers` has the weight of each shock and then, unless all hazards are constant, the
shape of each. Shock j hits the components `members[offsets[j]:offsets[j + 1]]`.
"""

from typing import Any

import numpy as np
from numpy import uint64

from .._numerics.jit import Array, bare_kernel, glue, kernel
from ..hazards._kernels import HAZARD, kills_surely, read_hazard, set_shape
from . import sums
from .ties import located_events


@kernel
def latest_members(x: Array, offsets: Array, members: Array) -> Array:
    """For each row and shock, the latest time among the shock's members."""
    out = np.zeros((x.shape[0], offsets.size - 1))
    for row in range(x.shape[0]):
        for shock in range(offsets.size - 1):
            latest = 0.0
            for member in range(offsets[shock], offsets[shock + 1]):
                latest = max(latest, x[row, members[member]])
            out[row, shock] = latest
    return out


@bare_kernel
def _fill_causes(
    times: Array,
    dying: Array,
    places: Array,
    offsets: Array,
    members: Array,
    latest: Array,
    explained: Array,
) -> None:
    for row in range(len(places)):
        for shock in range(offsets.size - 1):
            last, count = 0, 0
            for member in range(uint64(offsets[shock]), uint64(offsets[shock + 1])):
                event = places[row, uint64(members[member])]
                count = count * (event <= last) + (event >= last)
                last = max(last, event)
            latest[row, shock] = times[uint64(last)]
            explained[row, shock] = last if count == dying[uint64(last)] else -1


@glue
def explain(events: tuple[Array, ...], offsets: Array, members: Array) -> tuple[Array, ...]:
    """The summary of located events: `outside`, `latest`, `explained`, their offsets and `dying`.

    For each row and shock, `latest` is when its last members leave. `explained` is that event if
    they are exactly those who die in it, so that the shock could have caused it, and else −1.
    """
    outside, times, event_offsets, _, dying, places = events
    shape = len(places), offsets.size - 1
    latest, explained = np.empty(shape), np.empty(shape, np.int64)
    _fill_causes(times, dying, places, offsets, members, latest, explained)
    return outside, latest, explained, event_offsets, dying


@kernel
def summarise(x: Array, censored: Array, offsets: Array, members: Array) -> tuple[Array, ...]:
    return explain(located_events(x, censored), offsets, members)


@kernel
def kills_all(numbers: Array, *tables: Array) -> bool:
    """Whether every component dies surely, where shock s has the numbers of term `term_of[s]`."""
    dim, hazard_words, _, endless, offsets, members, term_of = tables[:7]
    hazards, count, reached = hazard_words.view(HAZARD), endless.size, np.full(dim[0], -1)
    for row in range(len(numbers)):
        found = 0
        for shock, j in enumerate(term_of):
            shape = numbers[row, count + j] if numbers.shape[1] > count else 0.0
            if kills_surely(hazards[j], endless[j], numbers[row, j], shape):
                for entry in range(offsets[shock], offsets[shock + 1]):
                    found += reached[members[entry]] < row
                    reached[members[entry]] = row
        if found < dim[0]:
            return False
    return True


@bare_kernel
def _fill_rows(
    numbers: Array,
    given: Array,
    summary: tuple[Array, ...],
    hazards: Array,
    knots: Array,
    work: Array,
    out: Array,
    gradients: Array | None,
) -> None:
    """`gradients` has no columns if they are not wanted. With None their code is not compiled."""
    with_gradient = False
    if gradients is not None:
        with_gradient = gradients.shape[1] > 0
    outside, latest, explained, event_offsets, dying = summary
    count, shaped = hazards.size, numbers.shape[1] > hazards.size
    log_totals, log_weights, exposures = work[0], work[1], work[2][:count]
    log_rates, by_shape = work[3], work[4]
    for row in range(out.size):
        own = numbers[min(row, len(numbers) - 1)]
        for shock in range(count if row < len(numbers) else 0):
            log_weights[shock] = sums.log_weight(own[shock])
            if shaped:
                set_shape(hazards[shock], own[count + shock])
        first, stop = event_offsets[row], event_offsets[row + 1]
        for event in range(stop - first):
            log_totals[event] = -np.inf

        for shock in range(count):
            event, t = explained[row, shock] - first, latest[row, shock]
            level, log_rates[shock], level_by_shape, by_shape[shock] = read_hazard(
                hazards[shock], knots, t, given, (row, shock), event >= 0, with_gradient
            )
            exposures[shock] = sums.times_weight(own[shock], level)
            if event >= 0:
                total = log_totals[event]
                log_totals[event] = sums.add_rate(total, log_weights[shock], log_rates[shock])
            if gradients is not None and with_gradient:
                gradients[row, shock] = -min(level, sums.HUGE)
                if shaped:
                    gradients[row, count + shock] = -sums.times_weight(own[shock], level_by_shape)

        gradient = work[0][:0]
        if gradients is not None:
            gradient = gradients[row]
            for shock in range(count if with_gradient else 0):
                if explained[row, shock] >= 0:
                    total = log_totals[explained[row, shock] - first]
                    share = sums.share_of(total, log_rates[shock])
                    gradient[shock] += share
                    if shaped:
                        gradient[count + shock] += own[shock] * share * by_shape[shock]
        deaths = sums.sum_over_deaths(log_totals, dying[first:stop])
        out[row] = sums.finish_row(outside[row], deaths, sums.long_sum(exposures), gradient)


@glue
def values(
    numbers: Array,
    given: Array,
    summary: tuple[Array, ...],
    tables: tuple[Array, ...],
    gradients: Array | None,
) -> Array:
    """The log density of each row. Its gradient goes to `gradients`, unless that is None."""
    dim, hazards, knots = tables[0][0], tables[1].copy().view(HAZARD), tables[2]
    out, work = np.empty(summary[0].size), np.empty((5, max(dim, hazards.size)))
    _fill_rows(numbers, given, summary, hazards, knots, work, out, gradients)
    return out


@kernel
def logpdf(numbers: Array, given: Array, *arguments: Any) -> tuple[Array, Array]:
    """The log density of each row, and its gradient; see `sums`."""
    gradients = sums.new_gradients(numbers, arguments)
    return values(numbers, given, arguments[:5], arguments[5:8], gradients), gradients
