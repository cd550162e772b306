"""Samplers for exchangeable laws, which need only the sizes of the shocks."""

from typing import Any

import numpy as np
from numpy import uint64

from ...._numerics.alias import draw_alias, fill_alias
from ...._numerics.bits import from_bits, to_bits
from ...._numerics.counting import drop_component
from ...._numerics.jit import Array, bare_kernel, inline, kernel
from ...._numerics.rng import (
    RUN,
    Stream,
    below,
    below_small,
    exponential,
    take_exponentials,
    take_words,
    word,
)
from ....hazards._kernels import arrival

_ONE = uint64(1)


@bare_kernel
def _fill_tables(rates: Array, table: Array, holding: Array, height: Array, stack: Array) -> None:
    for alive in range(rates.size, 0, -1):
        own = table[alive * (alive - 1) // 2 :]
        holding[alive] = 1.0 / fill_alias(rates[:alive], own, height, stack)
        drop_component(rates, alive)


def death_count_tables(size_rates: Array) -> tuple[Array, Array]:
    """For each number m alive, the alias table of the next toll and the mean wait for it.

    The table of m has m columns and starts at m (m − 1) / 2.
    """
    dim = size_rates.size
    table = np.empty(dim * (dim + 1) // 2, np.uint64)
    holding = np.zeros(dim + 1)
    _fill_tables(size_rates.copy(), table, holding, np.empty(dim), np.empty(dim, np.int64))
    return table, holding


@inline
def _run_chains(
    stream: Stream, times: Array, dim: int, table: Array, holding: Array, slots: Array, now: Array
) -> None:
    """Write each death time at the rank of the first component that it kills, and −1 elsewhere.

    The rows take their steps together, in short loops without a branch. A loop that stores to a
    computed address does no look-up, since processors make later loads wait for such a store.
    """
    ends, alive, left = slots[0], slots[1], slots[2]
    running: Any = times.size // dim
    for i in range(times.size):
        times[i] = -1.0
    for slot in range(running):
        ends[slot], alive[slot], now[slot] = (slot + 1) * dim, dim, 0.0
    while running:
        random = stream.words[take_words(stream, running) :]
        waits = stream.exponentials[take_exponentials(stream, running) :]
        for slot in range(running):
            m = alive[slot]
            now[slot] += waits[slot] * holding[m]
            left[slot] = m - _ONE - draw_alias(table, (m * (m - _ONE)) >> _ONE, m, random[slot])
        kept = uint64(0)
        for slot in range(running):
            end, m, following, t = ends[slot], alive[slot], left[slot], now[slot]
            times[end - m] = t
            ends[kept], alive[kept], now[kept] = end, following, t
            kept += uint64(following != 0)
        running = np.int64(kept)


@inline
def _shuffle_into(stream: Stream, out: Array, times: Array, choices: Array) -> None:
    """Copy flat rows in random order (Fisher-Yates, inside out); −1 repeats the time before."""
    bits = uint64(0)
    for start in range(0, out.size, RUN):
        count = min(RUN, out.size - start)
        partners = stream.words[take_words(stream, count) :]
        for step in range(count):
            i = uint64(start + step)
            partners[step] = i - below_small(partners[step], choices[i])
        for step in range(count):
            i, j = uint64(start + step), partners[step]
            bits = bits if to_bits(times[i]) >> uint64(63) else to_bits(times[i])
            out[i] = out[j]
            out[j] = from_bits(bits)


@bare_kernel
def _death_count_chain(
    stream: Stream,
    out: Array,
    table: Array,
    holding: Array,
    times: Array,
    choices: Array,
    slots: Array,
    now: Array,
) -> None:
    dim = holding.size - 1
    for start in range(0, choices.size, dim):
        for rank in range(dim):
            choices[uint64(start + rank)] = rank + 1
    for start in range(0, out.size, times.size):
        batch = out[start : start + times.size]
        _run_chains(stream, times[: batch.size], dim, table, holding, slots, now)
        _shuffle_into(stream, batch, times, choices)


def death_count_chain(stream: Stream, out: Array, table: Array, holding: Array) -> None:
    """The Markov death-counting model (Sloot 2022, Algorithm 1): sorted times, then a shuffle."""
    rows, dim = out.shape
    batch = min(max(2048 // dim, 32), RUN, rows)
    per_value = np.empty(batch * dim), np.empty(batch * dim, np.uint32)
    per_row = np.empty((3, batch), uint64), np.empty(batch)
    _death_count_chain(stream, out.reshape(-1), table, holding, *per_value, *per_row)


@kernel
def shocks_by_size(stream: Stream, out: Array, sizes: Array, hazards: Array, knots: Array) -> None:
    """The Arnold model, one size after the other, with no list of shocks.

    Shocks on `sizes[j]` random components arrive at the cumulative rate `hazards[j]`, until each
    component has been hit or a shock comes too late to matter.
    """
    rows, dim = out.shape
    order = np.arange(dim)
    for row in range(rows):
        times = out[row]
        times.fill(np.inf)
        latest = np.inf
        for term in range(sizes.size):
            level = exponential(stream)
            t = arrival(hazards[term], knots, level)
            if t >= latest:
                continue
            # `order` keeps first the components that outlive this term's first shock.
            exposed = 0
            for i in range(dim):
                if times[order[i]] > t:
                    order[i], order[exposed] = order[exposed], order[i]
                    exposed += 1
            while exposed and t < latest:
                spared = dim - exposed
                for _ in range(sizes[term]):
                    pick = np.int64(below(word(stream), exposed + spared))
                    if pick >= exposed:
                        spared -= 1
                        continue
                    exposed -= 1
                    order[pick], order[exposed] = order[exposed], order[pick]
                    times[order[exposed]] = min(times[order[exposed]], t)
                level += exponential(stream)
                t = arrival(hazards[term], knots, level)
            latest = 0.0
            for i in range(dim):
                latest = max(latest, times[i])
