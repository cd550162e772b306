"""The Markov death-counting model for few components, with one draw for the chain's whole path.

A path is a pattern of bits: bit i is set if the death of rank i + 1 comes later than that of rank
i. Given the pattern, the waiting times of many rows are plain vector arithmetic.
"""

import numpy as np
from numpy import uint64

from ...._numerics.alias import build_alias, draw_alias
from ...._numerics.counting import generator
from ...._numerics.jit import Array, bare_kernel, kernel
from ...._numerics.rng import RUN, Stream, below_small, take_exponentials, take_words

MAX_PATTERN_DIM = 16


@kernel
def _fill_tables(size_rates: Array, table: Array, holding: Array) -> None:
    dim, q = size_rates.size, generator(size_rates)
    for dead in range(dim):
        holding[dead] = -1.0 / q[dead, dead]
    chances = np.ones(table.size)
    for pattern in range(chances.size):
        dead = 0
        for rank in range(1, dim + 1):
            if rank == dim or pattern >> (rank - 1) & 1:
                chances[pattern] *= q[dead, rank] * holding[dead]
                dead = rank
    build_alias(chances, table)


def pattern_tables(size_rates: Array) -> tuple[Array, Array]:
    """The alias table of the 2^(d−1) patterns, and the mean wait after each number of deaths."""
    tables = np.empty(1 << (size_rates.size - 1), uint64), np.empty(size_rates.size)
    _fill_tables(size_rates, *tables)
    return tables


@bare_kernel
def _pattern_chain(
    stream: Stream, out: Array, table: Array, holding: Array, patterns: Array, times: Array
) -> None:
    dim = holding.size
    for start in range(0, out.size, RUN * dim):
        batch = out[start : start + RUN * dim]
        rows = batch.size // dim
        random = stream.words[take_words(stream, rows) :]
        for row in range(rows):
            patterns[row] = draw_alias(table, 0, table.size, random[row]) << uint64(1) | uint64(1)
            times[row] = 0.0
        for rank in range(dim):
            waits = stream.exponentials[take_exponentials(stream, rows) :]
            partners = stream.words[take_words(stream, rows) :]
            bit, mean, choices = uint64(1 << rank), holding[rank], np.uint32(rank + 1)
            for row in range(rows):
                times[row] += waits[row] * (mean if patterns[row] & bit else 0.0)
            for row in range(rows):
                partners[row] = uint64(row * dim) + below_small(partners[row], choices)
            for row in range(rows):  # one step of Fisher-Yates, inside out, in every row
                partner = partners[row]
                batch[uint64(row * dim + rank)] = batch[partner]
                batch[partner] = times[row]


def pattern_chain(stream: Stream, out: Array, table: Array, holding: Array) -> None:
    """Fill `out` from the tables of `pattern_tables`."""
    _pattern_chain(stream, out.reshape(-1), table, holding, np.empty(RUN, uint64), np.empty(RUN))
