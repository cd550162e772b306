"""Samplers of upper semilinear copulas, whose draws take at most two distinct values."""

import numpy as np
from numpy import uint64

from ..._numerics import vector
from ..._numerics.alias import build_alias, draw_alias
from ..._numerics.jit import Array, bare_kernel, inline
from ..._numerics.parallel import Sampler
from ..._numerics.rng import (
    RUN,
    Stream,
    below,
    take_exponentials,
    take_words,
    to_uniform,
    uniform,
    word,
)
from .._levels import BELOW_ONE

_NARROW = 8  # below so many components, to write a column at a time is faster than a row


def row_cost(dim: int) -> float:
    """About the nanoseconds that a row takes to draw."""
    return 4.0 + 0.5 * dim


def _scratch() -> tuple[Array, Array]:
    """Room for the usual and the odd value of a run of rows, and for the place of the odd."""
    return np.empty((2, RUN)), np.empty(RUN, uint64)


@inline
def _least_of(exponential: float, share: float) -> float:
    """A value with the survival function (1 − u)^(1/share)."""
    return min(vector.hit(exponential * share), BELOW_ONE)


@inline
def _above(low: float, random_word: int) -> float:
    return min(low + (1.0 - low) * to_uniform(random_word), BELOW_ONE)


@inline
def _fill(row: Array, value: float) -> None:
    for i in range(row.size):
        row[i] = value


@inline
def _write_rows(out: Array, usual: Array, odd: Array, places: Array) -> None:
    """Give each row its usual value, and its odd one at a place that may lie beyond the row."""
    rows, dim = out.shape
    if dim == 2:  # a known width lets the compiler write whole vectors
        for row in range(rows):
            place, plain, other = places[row], usual[row], odd[row]
            out[row, 0], out[row, 1] = (
                other if place == 0 else plain,
                other if place == 1 else plain,
            )
        return
    if dim < _NARROW:
        for i in range(dim):
            for row in range(rows):
                out[row, i] = usual[row]
    else:
        for row in range(rows):
            _fill(out[row], usual[row])
    for row in range(rows):
        place = min(places[row], uint64(dim - 1))
        out[row, place] = odd[row] if place == places[row] else usual[row]


@bare_kernel
def _one_above(stream: Stream, out: Array, power: float, values: Array, places: Array) -> None:
    dim, (usual, odd) = out.shape[1], (values[0], values[1])
    share, apart = 1.0 / (1.0 + power), dim * power / (1.0 + power)
    for start in range(0, len(out), RUN):
        rows = min(RUN, len(out) - start)
        random = stream.exponentials[take_exponentials(stream, rows) :]
        for row in range(rows):
            usual[row] = _least_of(random[row], share)
        words = stream.words[take_words(stream, rows) :]
        for row in range(rows):
            odd[row] = _above(usual[row], words[row])
        words = stream.words[take_words(stream, rows) :]
        for row in range(rows):  # given that it is below `apart`, a uniform is uniform again
            places[row] = uint64(min(to_uniform(words[row]) / apart, 2.0) * dim)
        _write_rows(out[start : start + rows], usual, odd, places)


def one_above(power: float, dim: int) -> Sampler:
    """The shock subclass with g(u) = u^power."""
    return Sampler(lambda stream, out: _one_above(stream, out, power, *_scratch()), row_cost(dim))


@bare_kernel
def _one_below(
    stream: Stream, out: Array, weight: float, whole: float, values: Array, places: Array
) -> None:
    usual, odd, share = values[0], values[1], 1.0 / whole
    for start in range(0, len(out), RUN):
        rows = min(RUN, len(out) - start)
        random = stream.exponentials[take_exponentials(stream, rows) :]
        words = stream.words[take_words(stream, rows) :]
        for row in range(rows):
            choice = to_uniform(words[row]) / weight  # uniform again, given that it is below 1
            places[row] = uint64(min(choice, 2.0) * whole)
            odd[row] = _least_of(random[row], share) if choice < 1.0 else 0.0
        words = stream.words[take_words(stream, rows) :]
        for row in range(rows):
            usual[row] = _above(odd[row], words[row])
        _write_rows(out[start : start + rows], usual, odd, places)


def one_below(weight: float, whole: float, dim: int) -> Sampler:
    """The first components of Example 2 of Sloot, Scherer 2020 in the dimension `whole`."""
    return Sampler(
        lambda stream, out: _one_below(stream, out, weight, whole, *_scratch()), row_cost(dim)
    )


@bare_kernel
def _spread(
    stream: Stream, out: Array, pairs: Array, chances: Array, table: Array, thresholds: Array
) -> None:
    dim = out.shape[1]
    for start in range(0, len(out), RUN // 2):
        some, own = out[start : start + RUN // 2], pairs[start : start + RUN // 2]
        if table.size == 1:
            for row in range(len(some)):
                thresholds[row] = uint64(chances[0] * 2.0**63)
        else:
            random = stream.words[take_words(stream, len(some)) :]
            for row in range(len(some)):
                chance = chances[draw_alias(table, 0, table.size, random[row])]
                thresholds[row] = uint64(chance * 2.0**63)
        if some.shape[1] == 2 and own.shape[1] == 2:  # as in `_write_rows`
            random = stream.words[take_words(stream, 2 * len(some)) :]
            for row in range(len(some)):
                threshold, first, second = thresholds[row], own[row, 0], own[row, 1]
                for i in range(2):
                    some[row, i] = first if random[2 * row + i] >> uint64(1) < threshold else second
            continue
        for i in range(dim if dim < _NARROW else 0):
            random = stream.words[take_words(stream, len(some)) :]
            for row in range(len(some)):
                some[row, i] = own[row, uint64(random[row] >> uint64(1) >= thresholds[row])]
        for row in range(0 if dim < _NARROW else len(some)):
            threshold, first, second = thresholds[row], own[row, 0], own[row, 1]
            for column in range(0, dim, RUN):
                part = some[row, column : column + RUN]
                random = stream.words[take_words(stream, part.size) :]
                for i in range(part.size):
                    part[i] = first if random[i] >> uint64(1) < threshold else second


def spread(base: Sampler, chances: Array, weights: Array, dim: int) -> Sampler:
    """Give each component one of a pair from the base, the first with a chance drawn by weight."""
    table = np.empty(chances.size, uint64)
    build_alias(weights, table)

    def fill(stream: Stream, out: Array) -> None:
        base.fill(stream, pairs := np.empty((len(out), 2)))
        _spread(stream, out, pairs, chances, table, np.empty(RUN, uint64))

    return Sampler(fill, base.cost + row_cost(dim), base.calls_user)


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
        usual, odd = low, _above(low, word(stream))
        if 2 * count > dim:
            usual, odd, count = odd, usual, dim - count
        _fill(out[row], usual)
        for last in range(dim - count, dim):  # a uniform subset, by Floyd's algorithm
            pick = np.int64(below(word(stream), last + 1))
            out[row, last if out[row, pick] == odd else pick] = odd
