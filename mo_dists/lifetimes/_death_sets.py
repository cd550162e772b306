"""A time-homogeneous Markov chain on the sets of dead components, and its sampler."""

import functools
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from .._numerics.alias import build_alias, draw_alias
from .._numerics.bits import from_bits, to_bits
from .._numerics.jit import Array, bare_kernel, inline, kernel
from .._numerics.parallel import Sampler
from .._numerics.rng import Stream, exponential, word

MAX_TRANSITIONS = 2**24


@dataclass(frozen=True, eq=False)
class DeathSetChain:
    """State s, a bit mask, moves to `targets[offsets[s]:offsets[s + 1]]` at those `rates`."""

    dim: int
    offsets: Array
    targets: Array
    rates: Array
    INSTEAD: ClassVar = "rvs() with method='auto' and an exchangeable law's generator() scale"

    def generator(self) -> "scipy.sparse.csr_array":
        shape = (2**self.dim, 2**self.dim)
        moves = scipy.sparse.csr_array((self.rates, self.targets, self.offsets), shape, copy=True)
        return (moves - scipy.sparse.diags_array(moves.sum(axis=1))).tocsr().sorted_indices()

    @functools.cached_property
    def sampling_tables(self) -> tuple[Array, ...]:
        return self.offsets, self.targets, *_alias_tables(self.offsets, self.rates)

    def sampler(self, bits: Array | None = None, start: Array | None = None) -> Sampler:
        """Draws the components `bits` (all), from a first state of the law `start` (none dead)."""
        starts = np.empty(0 if start is None else start.size, np.uint64)
        if start is not None:
            build_alias(start, starts)
        arguments = 1 << np.arange(self.dim) if bits is None else bits, starts, self.sampling_tables
        return Sampler(
            lambda stream, out: _death_times(stream, out, *arguments), self.row_cost(self.dim)
        )

    @staticmethod
    def row_cost(dim: int) -> float:
        return dim * (10.0 + 0.3 * dim + 2.0 ** (dim - 10))


@kernel
def _alias_tables(offsets: Array, rates: Array) -> tuple[Array, Array]:
    """The alias table of the moves out of each state, and its mean holding time."""
    table = np.empty(rates.size, np.uint64)
    holding = np.zeros(offsets.size - 1)
    for state in range(holding.size):
        start, stop = offsets[state], offsets[state + 1]
        if stop > start:
            build_alias(rates[start:stop], table[start:stop])
            holding[state] = 1.0 / rates[start:stop].sum()
    return table, holding


@inline
def next_state(stream: Stream, state: int, offsets: Array, targets: Array, table: Array) -> int:
    first = offsets[state]
    choice = draw_alias(table, first, offsets[state + 1] - first, word(stream))
    return targets[first + np.int64(choice)]


@bare_kernel
def _death_times(
    stream: Stream, out: Array, bits: Array, starts: Array, tables: tuple[Array, ...]
) -> None:
    """When the components `bits` die, from a state drawn from the alias table `starts`.

    Two moves never share a time, however short the wait: that would be a false tie.
    """
    offsets, targets, table, holding = tables
    watched = 0
    for bit in bits:
        watched |= bit
    for row in range(len(out)):
        t, state = 0.0, 0
        if starts.size:
            state = int(np.int64(draw_alias(starts, 0, starts.size, word(stream))))
        while state & watched != watched:
            soonest = from_bits(to_bits(t) + np.uint64(t < np.inf))
            t = max(t + exponential(stream) * holding[state], soonest)
            for column in range(bits.size):  # the last write is that of the fatal move
                out[row, column] = out[row, column] if state & bits[column] else t
            state = next_state(stream, state, offsets, targets, table)
