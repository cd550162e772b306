"""What a factor sees of a row: the load at risk, and the blocks of deaths it could have caused.

The likelihood of factors is a sum over these, in which only ψ is still to be read. `factors` reads
compiled terms row by row, with their derivatives. `logpdf` here asks a piece of any process for all
its blocks at once, so that equal ones share an integral and the others run in vector registers.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import uint64

from .._numerics.jit import Array, bare_kernel, glue, inline
from ..additive._piece import Piece
from ..bernstein._blocks import Blocks
from .ties import Events, events_of

Loaded = tuple[Piece, Array, Array]  # a piece, its members, and their positive loadings


class Row(NamedTuple):
    """Some `events` of one row, counted from its first, which is number `first` of all rows'.

    `loadings` are in the order of the events, and `loads` are their sums over those at risk. Both
    are empty where all components have the loading 1.
    """

    first: int
    events: Array
    times: Array
    at_risk: Array
    dying: Array
    loadings: Array
    loads: Array


@glue
def spare_row(size: int) -> Row:
    """Room for `seen_by` a factor of so many members."""
    at_risk, dying = np.empty(size, np.int32), np.empty(size, np.int32)
    times, loadings, loads = np.empty(size), np.empty(size), np.empty(size)
    return Row(size, np.empty(size, np.uint32), times, at_risk, dying, loadings, loads)


@inline
def seen_by(
    places: Array, order: Array, loadings: Array, first: int, times: Array, dying: Array, row: Row
) -> Row:
    """The events in which members of a factor leave, written to a spare `row`.

    `order` lists the members by their `places` in the `times` and `dying` of all rows. Only members
    count as at risk, and none as dying unless all who die are members.
    """
    count, previous, load, size = 0, -1, 0.0, order.size
    for rank in range(size):  # with no branch, as ties come at random
        member = uint64(order[rank])
        place, row.loadings[rank] = places[member], loadings[member]
        row.events[uint64(count)], row.at_risk[uint64(count)] = place - first, size - rank
        count, previous = count + (place != previous), place
    for rank in range(size - 1, -1, -1):
        row.loads[uint64(rank)] = load = load + row.loadings[uint64(rank)]
    for event in range(count):
        place, at_risk = uint64(first + row.events[event]), row.at_risk[event]
        leaving = at_risk - (row.at_risk[event + 1] if event + 1 < count else 0)
        row.times[event], row.loads[event] = times[place], row.loads[uint64(size - at_risk)]
        row.dying[event] = leaving * (dying[place] == leaving)
    return Row(
        first, row.events, row.times[:count], row.at_risk, row.dying, row.loadings, row.loads
    )


@inline
def load_at(row: Row, event: int) -> float:
    """The loading at risk at an event; 0 after the last."""
    if event == row.times.size:
        return 0.0
    return row.loads[event] if row.loadings.size else float(row.at_risk[event])


@inline
def block_at(row: Row, event: int) -> slice:
    """Where the loadings of those who die in an event stand."""
    rank = row.at_risk[0] - row.at_risk[event]
    return slice(rank, rank + row.dying[event])


@bare_kernel
def _fill_blocks(
    places: Array,
    order: Array,
    loadings: Array,
    events: Events,
    spare: Row,
    out: tuple[Array, ...],
) -> int:
    own, survivors, offsets, dead = out
    count = stop = offsets[0] = 0
    for i in range(len(order)):
        first = events.offsets[i]
        row = seen_by(places[i], order[i], loadings, first, events.times, events.dying, spare)
        for event in range(row.times.size):
            if row.dying[event]:
                own[count], survivors[count] = first + row.events[event], load_at(row, event + 1)
                block = block_at(row, event)
                for rank in range(block.start, block.stop):
                    dead[uint64(stop)], stop = row.loadings[uint64(rank)], stop + 1
                offsets[count + 1], count = stop, count + 1
    return count


def _blocks(events: Events, places: Array, order: Array, loadings: Array) -> tuple[Array, Blocks]:
    """The events that a factor could have caused, and their blocks."""
    most = min(places.size, events.times.size)
    own, offsets = np.empty(most, np.int64), np.empty(most + 1, np.int64)
    survivors, dead = np.empty(most), np.empty(places.size)
    out, spare = (own, survivors, offsets, dead), spare_row(loadings.size)
    count = _fill_blocks(places, order, loadings, events, spare, out)
    blocks = Blocks.listed(survivors[:count], offsets[: count + 1], dead[: offsets[count]])
    return own[:count], blocks


def _exposure(piece: Piece, times: Array, loadings: Array, order: Array | None = None) -> Array:
    """−log sf of the members' times, whose `order` may be known."""
    if loadings.min() == loadings.max():
        times, loads = np.sort(times), loadings[None]
    else:
        order = np.argsort(times) if order is None else order
        times, loads = np.take_along_axis(times, order, 1), loadings[order[:, ::-1]]
    return piece.exposure(times[:, ::-1], np.cumsum(loads, axis=1))


def logsf(factors: Sequence[Loaded], x: Array) -> Array:
    """log P(X > x), of rows in the support."""
    exposures = (_exposure(piece, x[:, members], own) for piece, members, own in factors)
    return 0.0 - functools.reduce(np.add, exposures)


def logpdf(factors: Sequence[Loaded], x: Array, censored: Array | None) -> Array:
    """The log density of rows in the support."""
    events, exposure = events_of(x, censored, located=True), np.zeros(len(x))
    rates = np.full(events.times.size, -np.inf)
    for piece, members, loadings in factors:
        order = np.argsort(places := events.places.take(members, axis=1))
        exposure += _exposure(piece, x[:, members], loadings, order)
        own, blocks = _blocks(events, places, order, loadings)
        if own.size:
            rates[own] = np.logaddexp(rates[own], piece.log_rates(events.times[own], blocks))
    return events.logpdf(-exposure, rates[events.dying > 0])


def exchangeable_logpdf(
    factors: Sequence[Loaded], x: Array, censored: Array | None, logsf: Array
) -> Array:
    """The same if all have the loading 1 on each factor, so that it does not matter who dies."""
    events = events_of(x, censored)
    times, at_risk, dying = events.deaths()
    blocks = Blocks.equal(at_risk - dying, dying)
    rates = (piece.log_rates(times, blocks) for piece, _, _ in factors)
    return events.logpdf(logsf, functools.reduce(np.logaddexp, rates))
