"""Who is at risk and who dies together: the bookkeeping of the likelihood.

Times are finite and non-negative. A component censored at t is still at risk at t.
"""

import numpy as np
from numpy import uint64

from .._numerics.bits import from_bits
from .._numerics.jit import Array, inline, kernel
from .._numerics.special import log_add

_ONE = uint64(1)


def sort_keys(x: Array, censored: Array | None) -> Array:
    """Each row as rising integers: the bits of a time, then one bit that says censored."""
    keys = x.view(uint64) << _ONE
    if censored is not None:
        keys |= censored
    keys.sort(axis=1)
    return keys


@inline
def _time(key: np.uint64) -> float:
    return from_bits(key >> _ONE)


@kernel
def exchangeable_logpdf(keys: Array, totals: Array, log_rates: Array) -> Array:
    """Log density from the rate `totals[m]` of any death and `log_rates[m, k]`, with m alive."""
    rows, dim = keys.shape
    out = np.empty(rows)
    for row in range(rows):
        later = keys[row, dim - 1]
        exposure, events, dying = 0.0, 0.0, _ONE
        for alive in range(1, dim):  # from the last death back, without a branch
            key = keys[row, uint64(dim - 1 - alive)]
            exposure += totals[alive] * (_time(later) - _time(key))
            distinct = uint64(key != later)
            events += log_rates[alive, dying * (distinct & ~later)]
            dying = dying * (_ONE - distinct) + _ONE
            later = key
        events += log_rates[dim, dying * (_ONE & ~later)]
        out[row] = events - exposure - totals[dim] * _time(later)
    return out


@kernel
def exchangeable_events(keys: Array) -> tuple[Array, Array, Array, Array]:
    """The row, time, number at risk and number dying of each distinct uncensored time."""
    rows, dim = keys.shape
    row_of, times = np.empty(keys.size, np.int64), np.empty(keys.size)
    at_risk, dying = np.empty(keys.size, np.int64), np.empty(keys.size, np.int64)
    count = 0
    for row in range(rows):
        first = 0
        for i in range(1, dim + 1):
            if i == dim or keys[row, i] != keys[row, first]:
                if not keys[row, first] & _ONE:
                    row_of[count], times[count] = row, _time(keys[row, first])
                    at_risk[count], dying[count] = dim - first, i - first
                    count += 1
                first = i
    return row_of[:count], times[:count], at_risk[:count], dying[:count]


def sum_by_row(rows: Array, values: Array, count: int) -> Array:
    """Add up the values of rising row numbers, pairwise, so that long rows lose no digits."""
    out, firsts = np.zeros(count), np.flatnonzero(np.diff(rows, prepend=-1))
    out[rows[firsts]] = np.add.reduceat(values, firsts)
    return out


@kernel
def tied_blocks(x: Array, censored: Array, order: Array) -> tuple[Array, Array]:
    """For each death, the component that stands for its block and the block's size.

    `order` sorts each row. A censored component has the leader −1 and the size 0.
    """
    rows, dim = x.shape
    leaders, sizes = np.full((rows, dim), -1), np.zeros((rows, dim), np.int64)
    for row in range(rows):
        leader = -1
        for rank in range(dim):
            i = order[row, rank]
            if not censored[row, i]:
                if leader < 0 or x[row, i] != x[row, leader]:
                    leader = i
                leaders[row, i] = leader
                sizes[row, leader] += 1
        for i in range(dim):
            if leaders[row, i] >= 0:
                sizes[row, i] = sizes[row, leaders[row, i]]
    return leaders, sizes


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


@kernel
def explained_blocks(
    x: Array, leaders: Array, sizes: Array, latest: Array, offsets: Array, members: Array
) -> Array:
    """For each row and shock, the leader of the block that the shock could have killed, or −1.

    That block is exactly the shock's members who were still at risk at the latest of their times.
    """
    out = np.full(latest.shape, -1)
    for row in range(x.shape[0]):
        for shock in range(offsets.size - 1):
            at_risk, dying, last = 0, 0, 0
            for member in range(offsets[shock], offsets[shock + 1]):
                if x[row, members[member]] == latest[row, shock]:
                    last = members[member]
                    at_risk += 1
                    dying += leaders[row, last] >= 0
            if at_risk == dying == sizes[row, last]:
                out[row, shock] = leaders[row, last]
    return out


@kernel
def factor_events(
    x: Array, leaders: Array, sizes: Array, members: Array, loadings: Array, order: Array
) -> tuple[Array, Array, Array, Array]:
    """The blocks that one factor could have killed, being loaded by all their components.

    `order` sorts the factor's members by time. Returns the flat place of each block's leader, the
    loading of the survivors, and the blocks' own loadings with their offsets.
    """
    places, survivors = np.empty(order.size, np.int64), np.empty(order.size)
    offsets, dying = np.zeros(order.size + 1, np.int64), np.empty(order.size)
    count = 0
    for row in range(x.shape[0]):
        living, rank = 0.0, members.size - 1
        while rank >= 0:
            t, stop = x[row, members[order[row, rank]]], offsets[count]
            dead, last = 0.0, -1
            while rank >= 0 and x[row, members[order[row, rank]]] == t:
                entry = order[row, rank]
                if leaders[row, members[entry]] < 0:
                    living += loadings[entry]
                else:
                    last = members[entry]
                    dying[stop] = loadings[entry]
                    dead += loadings[entry]
                    stop += 1
                rank -= 1
            if last >= 0 and stop - offsets[count] == sizes[row, last]:
                places[count], survivors[count] = row * x.shape[1] + leaders[row, last], living
                count += 1
                offsets[count] = stop
            living += dead
    return places[:count], survivors[:count], offsets[: count + 1], dying[: offsets[count]]


@kernel
def add_shock_rates(block_rates: Array, explained: Array, log_rates: Array) -> None:
    """Add each shock's rate, in log space, to the block that it explains."""
    for row in range(explained.shape[0]):
        for shock in range(explained.shape[1]):
            leader = explained[row, shock]
            if leader >= 0:
                block_rates[row, leader] = log_add(block_rates[row, leader], log_rates[row, shock])
