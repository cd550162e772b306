"""Who is at risk and who dies together: all that any likelihood needs to know of the data.

Each row is sorted and walked once, which gives its *events*. An event is the death of all who die
at one time, or the leaving of all who are censored at one time, which comes after the deaths.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from .._numerics.bits import to_bits
from .._numerics.jit import Array, bare_kernel, glue, kernel, subroutine
from ..hazards._kernels import INSTANT

_ONE = uint64(1)
_MISSING = _ONE  # the key of a value that is censored at 0
_LANES = 32  # rows that are sorted side by side
_MAX_NETWORK_DIM = 15  # beyond it numpy sorts faster


class Events(NamedTuple):
    """Row i has the events `offsets[i]:offsets[i + 1]`, in rising order.

    `outside` is 0 for a row in the support, and otherwise its log density, −inf or NaN. `dying` is
    0 where the censored leave. `places` has the event of each value, or no rows if not asked for.
    """

    outside: Array
    times: Array
    offsets: Array
    at_risk: Array
    dying: Array
    places: Array

    def deaths(self) -> tuple[Array, Array, Array]:
        """The time, the number at risk and the number dying of the events in which some die."""
        some = np.flatnonzero(self.dying)
        return self.times[some], self.at_risk[some].astype(int), self.dying[some].astype(int)

    def logpdf(self, logsf: Array, log_rates: Array) -> Array:
        """The log density of each row, from its `logsf` and the log rates of the `deaths`."""
        terms = np.zeros(self.dying.size)
        terms[self.dying > 0] = log_rates
        out = logsf + np.add.reduceat(terms, self.offsets[:-1])  # pairwise, so it loses no digits
        return np.where(np.isnan(out), -np.inf, out)  # a factor of 0 beats an infinite rate


@bare_kernel
def _fill_keys(x: Array, censored: Array, keys: Array) -> bool:
    """For flat arrays. Returns whether all times are positive and finite."""
    positive = True
    for i in range(x.size):
        positive &= (x[i] > 0.0) & (x[i] < np.inf)
        keys[i] = to_bits(x[i]) << _ONE | uint64(censored[i])
    return positive


@bare_kernel
def _mend_keys(x: Array, keys: Array, outside: Array) -> None:
    """See to the rows outside the support, and to deaths at 0."""
    for row in range(len(x)):
        any_missing = False
        for i in range(x.shape[1]):
            any_missing |= keys[row, i] == _MISSING
            if not 0.0 <= x[row, i] < np.inf:
                outside[row] += x[row, i] if math.isnan(x[row, i]) else -np.inf
        for i in range(x.shape[1]):
            if outside[row] != 0.0:
                keys[row, i] = _MISSING
            elif any_missing and keys[row, i] == 0:  # the missing are not at risk, even at 0
                keys[row, i] = to_bits(INSTANT) << _ONE


@glue
def _sort_keys(x: Array, censored: Array) -> tuple[Array, Array]:
    """`outside`, and integers that sort like the events: a time's bits, then one for censored."""
    if len(x) != len(censored) or x.shape[1] != censored.shape[1]:
        raise ValueError("censored must have the shape of the data")
    outside, keys = np.zeros(len(x)), np.empty(x.shape, uint64)
    if not _fill_keys(x.ravel(), censored.ravel(), keys.ravel()):
        _mend_keys(x, keys, outside)
    return outside, keys


@subroutine
def _sort_interleaved(keys: Array, size: int, lanes: int) -> None:
    """Batcher's merge exchange (Knuth, Algorithm 5.2.2M) on `lanes` interleaved lists at once.

    It has no branch on the data, so it runs in vector registers.
    """
    top = 1
    while 2 * top < size:
        top *= 2
    p = top
    while p > 0:
        q, first, gap = top, 0, p
        while gap > 0:
            for start in range(first, size - gap, 2 * p):
                stop = min(start + p, size - gap)
                low = keys[start * lanes : stop * lanes]
                high = keys[(start + gap) * lanes : (stop + gap) * lanes]
                for i in range(low.size):
                    low[i], high[i] = min(low[i], high[i]), max(low[i], high[i])
            q, first, gap = q // 2, p, q - p
        p //= 2


@bare_kernel
def _sort_in_lanes(keys: Array, interleaved: Array) -> None:
    rows, dim = keys.shape
    for first in range(0, rows, _LANES):
        lanes = min(_LANES, rows - first)
        for lane in range(lanes):
            for i in range(dim):
                interleaved[uint64(i * lanes + lane)] = keys[uint64(first + lane), i]
        _sort_interleaved(interleaved, dim, lanes)
        for lane in range(lanes):
            for i in range(dim):
                keys[uint64(first + lane), i] = interleaved[uint64(i * lanes + lane)]


@glue
def _sort_rows(keys: Array) -> None:
    """`keys.sort(axis=1)`, which compiled code cannot call."""
    _sort_in_lanes(keys, np.empty(keys.shape[1] * min(_LANES, len(keys)), uint64))


@bare_kernel
def _fill_events(distinct: Array, dim: int, offsets: Array, at_risk: Array, dying: Array) -> None:
    """`distinct` begins as the flat sorted keys."""
    rows, count, offsets[0] = offsets.size - 1, uint64(0), 0
    for row in range(rows):
        previous = ~uint64(0)
        for rank in range(dim):  # with no branch, as ties come at random
            key = distinct[uint64(row * dim + rank)]
            distinct[count], at_risk[count] = key, dim - rank
            count += uint64(key != previous)
            previous = key
        offsets[row + 1] = count
    events, at_risk[count] = offsets[rows], dim
    following = at_risk[1:]
    for event in range(events):  # all are at risk again where the next row begins
        leaving = at_risk[event] - (following[event] if following[event] < dim else 0)
        dying[event] = 0 if distinct[event] & _ONE else leaving
        distinct[event] >>= _ONE


@glue
def _walk(keys: Array) -> tuple[Array, Array, Array, Array]:
    """The `times`, `offsets`, `at_risk` and `dying` of sorted keys. The times overwrite them."""
    distinct, offsets = keys.ravel(), np.empty(len(keys) + 1, np.int64)
    at_risk, dying = np.empty(keys.size + 1, np.int32), np.empty(keys.size, np.int32)
    _fill_events(distinct, keys.shape[1], offsets, at_risk, dying)
    events = offsets[-1]
    return distinct[:events].view(np.float64), offsets, at_risk[:events], dying[:events]


@bare_kernel
def _fill_places(keys: Array, times: Array, offsets: Array, dying: Array, places: Array) -> None:
    """The binary searches of a row take their steps together."""
    for row in range(len(keys)):
        for i in range(keys.shape[1]):
            places[row, i] = offsets[row]
        span = offsets[row + 1] - offsets[row]
        while span > 1:
            half = span // 2
            for i in range(keys.shape[1]):
                middle = uint64(places[row, i] + half)
                key = to_bits(times[middle]) << _ONE | uint64(dying[middle] == 0)
                places[row, i] += half * (key <= keys[row, i])
            span -= half


@glue
def _locate(keys: Array, times: Array, offsets: Array, dying: Array) -> Array:
    """The event of each key."""
    places = np.empty(keys.shape, np.int64)
    _fill_places(keys, times, offsets, dying, places)
    return places


@kernel
def counted_events(x: Array, censored: Array) -> tuple[Array, ...]:
    """The fields of `Events` with no `places`, for compiled code."""
    outside, keys = _sort_keys(x, censored)
    _sort_rows(keys)
    times, offsets, at_risk, dying = _walk(keys)
    return outside, times, offsets, at_risk, dying, np.empty((0, x.shape[1]), np.int64)


@kernel
def located_events(x: Array, censored: Array) -> tuple[Array, ...]:
    """The fields of `Events`, for compiled code."""
    outside, times, offsets, at_risk, dying, _ = counted_events(x, censored)
    places = _locate(_sort_keys(x, censored)[1], times, offsets, dying)
    return outside, times, offsets, at_risk, dying, places


def for_kernels(x: Array, censored: Array | None) -> tuple[Array, Array]:
    """Data and their mask in the one layout that the kernels are compiled for."""
    x = np.require(x, float, ["C", "A", "W"])
    return x, np.zeros(x.shape, bool) if censored is None else np.require(
        censored, bool, ["C", "W"]
    )


def _sort(keys: Array) -> None:
    if keys.shape[1] <= _MAX_NETWORK_DIM:
        _sort_rows(keys)
    else:
        keys.sort(axis=1)


def sorted_keys(x: Array, censored: Array | None) -> Array:
    """Rows in the support as rising integers: a time's bits, then one that says censored."""
    if censored is None:  # nothing to mend
        keys = np.left_shift(x.view(uint64), _ONE, order="C")
    else:
        keys = _sort_keys(*for_kernels(x, censored))[1]
    _sort(keys)
    return keys


def events_of(x: Array, censored: Array | None, *, located: bool = False) -> Events:
    """The events of rows of any numbers; if `located`, with their `places`."""
    outside, keys = _sort_keys(*for_kernels(x, censored))
    unsorted = keys[: len(x) if located else 0].copy()
    _sort(keys)
    times, offsets, at_risk, dying = _walk(keys)
    places = _locate(unsorted, times, offsets, dying) if located else unsorted.view(np.int64)
    return Events(outside, times, offsets, at_risk, dying, places)


def without_missing_at_risk(x: Array, censored: Array) -> Array:
    """Rows in the support, with a death at 0 moved just after the values censored at 0."""
    return x if x.all() else (_sort_keys(*for_kernels(x, censored))[1] >> _ONE).view(float)
