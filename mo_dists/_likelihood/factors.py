"""The likelihood of factors: terms of Bernstein functions on clocks, with loadings.

A row of `numbers` has the `FIELDS` of each term and then, if they are free, the loadings as a flat
(dim, factors) matrix; else `loadings` has them. Events with no `places` stand for one factor with
all loadings 1. `parts` has each term's `FACTOR` and `ROLE`; the terms of a factor are neighbours.
"""

from typing import Any, NamedTuple

import numpy as np

from .._numerics.jit import Array, inline, kernel, subroutine
from ..bernstein._gradients import new_work
from ..bernstein._kernels import DRIFT, KILLING, TEMPERED, TERM
from ..hazards._kernels import HAZARD, kills_surely, set_shape
from . import frailty, sums
from .blocks import Row, seen_by, spare_row
from .frailty import DRIVER, LEVY, NOTE, Notes
from .ties import Events

WEIGHT, ALPHA, BETA, SHAPE, FIELDS = range(5)
FACTOR, ROLE = range(2)
_MAX_TABLE_DIM = 1024


class _Model(NamedTuple):
    """The tables of a form, with `frailty.fill_table` of the terms that are `tabled`."""

    terms: Array
    atoms: Array
    clocks: Array
    knots: Array
    parts: Array
    loadings: Array
    tabled: Array
    tables: Array


class _Scratch(NamedTuple):
    """The `Notes` of all terms, and what belongs to a row."""

    notes: Array
    noted: Array  # how many events each term has seen
    log_by_loading: Array
    work: Array
    spare: Row
    every_event: Array
    order: Array  # the components in the order of their events
    members: Array  # those of one factor
    taken: Array
    log_totals: Array


@kernel
def kills_all(numbers: Array, *tables: Array) -> bool:
    """Whether every component dies surely."""
    _, _, clock_words, _, endless, parts, loadings = tables[:7]
    clocks, (dim, factors) = clock_words.view(HAZARD), loadings.shape
    for own in numbers:
        flat = own[FIELDS * len(parts) :] if own.size > FIELDS * len(parts) else loadings.ravel()
        for i in range(dim):
            found = False
            for j in range(len(parts)):
                weight, shape = own[FIELDS * j + WEIGHT], own[FIELDS * j + SHAPE]
                if flat[i * factors + parts[j, FACTOR]] > 0.0:
                    found |= kills_surely(clocks[j], endless[j], weight, shape)
            if not found:
                return False
    return True


@inline
def _table_pays(kind: int, numbers: Array, j: int, dim: int, dying: Array) -> bool:
    """Whether all rows share term j, and one integral for each size is less than they need."""
    if kind in (KILLING, DRIFT) or dim > _MAX_TABLE_DIM:
        return False
    for row in range(len(numbers)):
        for at in (FIELDS * j + ALPHA, FIELDS * j + BETA):
            if numbers[row, at] != numbers[0, at]:
                return False
    integrals = dying.size / 25.0
    for count in dying:
        integrals += count > 1 or kind != TEMPERED
        if integrals > dim + dim * dim / 200.0:
            return True
    return False


@inline
def _set_numbers(terms: Array, clocks: Array, numbers: Array) -> None:
    for j in range(terms.size):
        own = numbers[FIELDS * j :]
        terms[j].weight, terms[j].alpha, terms[j].beta = own[WEIGHT], own[ALPHA], own[BETA]
        set_shape(clocks[j], own[SHAPE])


@inline
def _order_components(row: Row, places: Array, scratch: _Scratch) -> None:
    """A counting sort by event."""
    for event in range(row.times.size):
        scratch.taken[event] = places.size - row.at_risk[event]
    for i in range(places.size):
        scratch.order[scratch.taken[places[i] - row.first]] = i
        scratch.taken[places[i] - row.first] += 1


@inline
def _pick_members(column: Array, with_zeros: bool, scratch: _Scratch) -> int:
    """Those with the loading 0 matter only to the gradient in the loadings."""
    count = 0
    for component in scratch.order:
        scratch.members[count] = component
        count += with_zeros | (column[component] != 0.0)
    return count


@inline
def _add_term_gradient(
    weight: float, alone: bool, row: Row, notes: Array, log_totals: Array, gradient: Array
) -> None:
    """Add the gradient of the log rates in a term's `FIELDS`. It may be the only term, `alone`."""
    by_weight = by_alpha = by_beta = by_shape = 0.0
    for note in notes:
        if row.dying[note.event] and note.log_rate != -np.inf:
            share = 1.0 if alone else sums.share_of(log_totals[note.event], note.log_rate)
            by_weight += share
            part = 1.0 if alone else weight * share
            by_alpha += part * note.by_alpha
            by_beta += part * note.by_beta
            by_shape += part * note.by_shape
    gradient[WEIGHT] += by_weight / weight if alone and by_weight else by_weight
    for field, derivative in ((ALPHA, by_alpha), (BETA, by_beta), (SHAPE, by_shape)):
        gradient[field] += derivative


@subroutine
def _add_loading_gradient(
    j: int, weight: float, row: Row, scratch: _Scratch, column: Array
) -> None:
    """Add what term j gives to the gradient in its factor's `column` of loadings."""
    by_load = 0.0  # a loading counts in the loads up to its own event
    for event in range(row.dying.size):
        note, log_total = scratch.notes[j, event], scratch.log_totals[event]
        by_load -= weight * note.by_load
        later = row.at_risk[event + 1] if event + 1 < row.dying.size else 0
        for rank in range(column.size - row.at_risk[event], column.size - later):
            share = sums.share_of(log_total, scratch.log_by_loading[j, rank])
            column[scratch.order[rank]] += by_load + (weight * share if row.dying[event] else 0.0)
        if row.dying[event] and note.log_rate != -np.inf:
            by_load += weight * sums.share_of(log_total, note.log_rate) * note.by_survivors


@subroutine
def _fill_rows(
    numbers: Array,
    given: Array,
    events: Events,
    model: _Model,
    scratch: _Scratch,
    out: Array,
    gradients: Array,
) -> None:
    outside, times, offsets, at_risk, dying, places = events
    terms, atoms, clocks, knots, parts, fixed, tabled, tables = model
    count, with_gradient, log_totals = terms.size, gradients.shape[1] > 0, scratch.log_totals
    factors = fixed.size // places.shape[1] if len(places) else 1
    every_event, none, free = scratch.every_event, times[:0], gradients.shape[1] > FIELDS * count
    for i in range(out.size):
        own, gradient = numbers[min(i, len(numbers) - 1)], gradients[i]
        if i < len(numbers):
            _set_numbers(terms, clocks, own)
        loadings = own[FIELDS * count :] if own.size > FIELDS * count else fixed
        first, span = offsets[i], slice(offsets[i], offsets[i + 1])
        whole = row = Row(first, every_event, times[span], at_risk[span], dying[span], none, none)
        for event in range(whole.times.size):
            log_totals[event] = -np.inf
        if len(places):
            _order_components(whole, places[i], scratch)

        exposure = 0.0
        for j in range(count):
            term, clock, factor = terms[j], clocks[j], parts[j, FACTOR]
            notes = Notes(scratch.notes[j], scratch.log_by_loading[j], scratch.work, with_gradient)
            if len(places) and (j == 0 or factor != parts[j - 1, FACTOR]):
                column = loadings[factor::factors]
                members = scratch.members[: _pick_members(column, free, scratch)]
                row = seen_by(places[i], members, column, first, times, dying, scratch.spare)
            part = 0.0, 0.0, 0.0, 0.0  # the exposure, and its derivatives in α, β and the shape
            if parts[j, ROLE] == LEVY:
                table = tables[j][: tables.shape[1] if tabled[j] else 0]
                part = frailty.levy_term(term, atoms, clock, knots, given, j, table, row, notes)
            elif parts[j, ROLE] == DRIVER:
                frailty.driver_term(term, atoms, clock.shape, row, notes)
            else:
                part = frailty.sato_term(term, atoms, clock.shape, row, notes)
            exposure += sums.times_weight(term.weight, part[0])
            if with_gradient:
                gradient[FIELDS * j + WEIGHT] = -min(part[0], sums.HUGE)
                for field in (ALPHA, BETA, SHAPE):
                    gradient[FIELDS * j + field] = -sums.times_weight(term.weight, part[field])
            log_weight, scratch.noted[j] = sums.log_weight(term.weight), row.times.size
            for seen in range(row.times.size):
                note = notes.events[seen]
                note.event = event = row.events[seen]
                log_totals[event] = sums.add_rate(log_totals[event], log_weight, note.log_rate)

        for j in range(count if with_gradient else 0):
            weight, noted = terms[j].weight, scratch.notes[j][: scratch.noted[j]]
            _add_term_gradient(weight, count == 1, whole, noted, log_totals, gradient[FIELDS * j :])
            if free and weight > 0.0:
                by_loading = gradient[FIELDS * count + parts[j, FACTOR] :: factors]
                _add_loading_gradient(j, weight, whole, scratch, by_loading)
        deaths = sums.sum_over_deaths(log_totals, whole.dying)
        out[i] = sums.finish_row(outside[i], deaths, exposure, gradient)


@kernel
def logpdf(numbers: Array, given: Array, *arguments: Any) -> tuple[Array, Array]:
    """The log density of each row, and its gradient; see `sums`."""
    events, gradients = Events(*arguments[:6]), sums.new_gradients(numbers, arguments)
    term_words, atoms, clock_words, knots, _, parts, loadings = arguments[6:13]
    terms, clocks = term_words.copy().view(TERM), clock_words.copy().view(HAZARD)
    count, dim, out = terms.size, events.places.shape[1], np.empty(len(gradients))
    loaded = dim if len(events.places) else 0
    scratch = _Scratch(
        np.empty((count, dim), NOTE),
        np.empty(count, np.int64),
        np.zeros((count, dim if gradients.shape[1] > FIELDS * count else 0)),
        new_work(dim),
        spare_row(loaded),
        np.arange(dim, dtype=np.uint32),
        np.empty(loaded, np.int64),
        np.empty(loaded, np.int64),
        np.empty(loaded, np.int64),
        np.empty(dim),
    )
    tabled, side = np.zeros(count, np.bool_), 0
    for j in range(0 if loaded else count):
        if parts[j, ROLE] == LEVY and _table_pays(terms[j].kind, numbers, j, dim, events.dying):
            tabled[j], side = True, dim + 1
    tables = np.empty((count, side, side, 3))
    for j in range(count):
        if tabled[j]:
            _set_numbers(terms, clocks, numbers[0])
            tabled[j] = frailty.fill_table(terms[j], atoms, tables[j], scratch.work)

    model = _Model(terms, atoms, clocks, knots, parts, loadings.ravel(), tabled, tables)
    _fill_rows(numbers, given, events, model, scratch, out, gradients)
    return out, gradients
