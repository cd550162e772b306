"""Samplers of upper semilinear copulas, whose draws take at most two distinct values."""

import math

import numpy as np
from numpy import uint64

from ..._numerics.alias import draw_alias
from ..._numerics.jit import Array, bare_kernel, inline
from ..._numerics.rng import RUN, Stream, below, exponential, take_words, uniform, word
from .._levels import BELOW_ONE


@inline
def _least_of(stream: Stream, count: float) -> float:
    """A value with the survival function (1 − u)^count."""
    return min(-math.expm1(-exponential(stream) / count), BELOW_ONE)


@inline
def _above(stream: Stream, low: float) -> float:
    return min(low + (1.0 - low) * uniform(stream), BELOW_ONE)


@inline
def _fill(row: Array, value: float) -> None:
    for i in range(row.size):
        row[i] = value


@bare_kernel
def one_above(stream: Stream, out: Array, power: float) -> None:
    """The shock subclass with g(u) = u^power."""
    rows, dim = out.shape
    apart = dim * power / (1.0 + power)
    for row in range(rows):
        low = _least_of(stream, 1.0 + power)
        _fill(out[row], low)
        if uniform(stream) < apart:
            out[row, below(word(stream), dim)] = _above(stream, low)


@bare_kernel
def one_below(stream: Stream, out: Array, weight: float, whole: int) -> None:
    """The first components of Example 2 of Sloot, Scherer 2020 in the dimension `whole`."""
    rows, dim = out.shape
    for row in range(rows):
        if uniform(stream) >= weight:
            _fill(out[row], uniform(stream))
            continue
        low = _least_of(stream, float(whole))
        _fill(out[row], _above(stream, low))
        odd = below(word(stream), whole)
        if odd < uint64(dim):
            out[row, odd] = low


@bare_kernel
def spread(stream: Stream, out: Array, pairs: Array, chances: Array, table: Array) -> None:
    """Give each component one of its row's pair, the first with a chance drawn from `table`."""
    rows, dim = out.shape
    for row in range(rows):
        chance = chances[draw_alias(table, 0, table.size, word(stream))]
        threshold, first, second = uint64(chance * 2.0**63), pairs[row, 0], pairs[row, 1]
        for start in range(0, dim, RUN):
            part = out[row, start : start + RUN]
            random = stream.words[take_words(stream, part.size) :]
            for i in range(part.size):
                part[i] = first if random[i] >> uint64(1) < threshold else second


@bare_kernel
def tabulated(stream: Stream, out: Array, table: Array, cells: Array, counts: Array) -> None:
    """Draw a cell from `table`, the smaller value in it, and who takes the larger one.

    `cells` holds the start and the width of each, and `counts` how many take the larger value.
    """
    rows, dim = out.shape
    for row in range(rows):
        cell = draw_alias(table, 0, table.size, word(stream))
        low = min(cells[cell, 0] + cells[cell, 1] * uniform(stream), BELOW_ONE)
        count = counts[cell]
        usual, odd = low, _above(stream, low)
        if 2 * count > dim:
            usual, odd, count = odd, usual, dim - count
        _fill(out[row], usual)
        for last in range(dim - count, dim):  # a uniform subset, by Floyd's algorithm
            pick = np.int64(below(word(stream), last + 1))
            out[row, last if out[row, pick] == odd else pick] = odd
