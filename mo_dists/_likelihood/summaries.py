"""What a likelihood needs to know of the data, whatever the parameters.

Each function takes rows of any numbers and a mask of the censored, and returns `outside` first:
0 for a row in the support, and otherwise the row's log density, −inf or NaN.
"""

import math

import numpy as np
from numpy import uint64

from .._numerics.bits import from_bits, to_bits
from .._numerics.jit import Array, bare_kernel, inline, kernel
from .._numerics.special import log_add
from ..hazards._kernels import INSTANT
from .ties import explained_blocks, latest_members, tied_blocks

_ONE = uint64(1)
_LANES = 32  # rows that are sorted side by side


@inline
def add_rate(total: float, log_weight: float, log_rate: float) -> float:
    """Add a weighted rate to a total, all in log. A NaN stays."""
    if log_weight == -np.inf or log_rate == -np.inf:
        return total
    if total == -np.inf or math.isnan(log_rate):
        return log_weight + log_rate
    return total if math.isnan(total) else log_add(total, log_weight + log_rate)


@inline
def share_of(total: float, log_rate: float) -> float:
    """The derivative of that total in the weight, which is right at the weight 0 too."""
    return math.exp(min(log_rate - total, 690.0))


@inline
def require_rows(numbers: Array, rows: int) -> None:
    if len(numbers) != 1 and len(numbers) != rows:
        raise ValueError("parameters that vary by row must have as many rows as the data")


@inline
def _require_mask(x: Array, censored: Array) -> None:
    if x.shape != censored.shape:
        raise ValueError("censored must have the shape of the data")


@inline
def finish_row(outside: float, events: float, exposure: float, slopes: Array) -> float:
    """The log density of a row. Where it is not finite, it has no derivatives."""
    value = outside if outside != 0.0 else -np.inf if exposure == np.inf else events - exposure
    if not math.isfinite(value):
        for i in range(slopes.size):
            slopes[i] = 0.0
    return value


@bare_kernel
def _row_keys(x: Array, censored: Array, keys: Array) -> float:
    """One row of `ties.sort_keys`, unsorted, under the rules of `Lifetimes.logpdf`."""
    positive = True
    for i in range(x.size):
        positive &= (x[i] > 0.0) & (x[i] < np.inf)
        keys[i] = to_bits(x[i]) << _ONE | uint64(censored[i])
    if positive:
        return 0.0
    outside, missing = 0.0, False
    for i in range(x.size):
        missing |= keys[i] == _ONE
        if not 0.0 <= x[i] < np.inf:
            outside += x[i] if math.isnan(x[i]) else -np.inf
    for i in range(x.size):
        if outside != 0.0:
            keys[i] = _ONE
        elif missing and keys[i] == 0:  # a missing value is not at risk, even at 0
            keys[i] = to_bits(INSTANT) << _ONE
    return outside


@kernel
def ranked(x: Array, censored: Array) -> tuple[Array, Array, Array]:
    """`outside`, the times with 0 in the rows outside, and the order that sorts each row."""
    _require_mask(x, censored)
    outside, times, order = np.empty(len(x)), np.empty(x.shape), np.empty(x.shape, np.int64)
    keys = np.empty(x.shape[1], uint64)
    for row in range(len(x)):
        outside[row] = _row_keys(x[row], censored[row], keys)
        ranks = np.argsort(keys)
        for i in range(keys.size):
            times[row, i], order[row, i] = from_bits(keys[i] >> _ONE), ranks[i]
    return outside, times, order


@kernel
def shock_summary(
    x: Array, censored: Array, offsets: Array, members: Array
) -> tuple[Array, Array, Array, Array]:
    """`outside`, then `latest_members`, `explained_blocks` and the leaders of `ties`."""
    outside, times, order = ranked(x, censored)
    leaders, sizes = tied_blocks(times, censored, order)
    latest = latest_members(times, offsets, members)
    explained = explained_blocks(times, leaders, sizes, latest, offsets, members)
    return outside, latest, explained, leaders


@kernel
def factor_summary(x: Array, censored: Array) -> tuple[Array, Array, Array, Array]:
    """What `ranked` gives, and the mask."""
    outside, times, order = ranked(x, censored)
    return outside, times, order, censored.copy()


@bare_kernel
def _sort_columns(keys: Array) -> None:
    """Batcher's merge exchange (Knuth, Algorithm 5.2.2M) on `_LANES` interleaved lists at once.

    It has no branch on the data, so it runs in vector registers, and several times faster than a
    sort of each row. Data that a sampler may change are sorted anew for each gradient.
    """
    size, top = keys.size // _LANES, 1
    while 2 * top < size:
        top *= 2
    p = top
    while p > 0:
        q, first, gap = top, 0, p
        while gap > 0:
            for start in range(first, size - gap, 2 * p):
                stop = min(start + p, size - gap)
                low = keys[start * _LANES : stop * _LANES]
                high = keys[(start + gap) * _LANES : (stop + gap) * _LANES]
                for i in range(low.size):
                    low[i], high[i] = min(low[i], high[i]), max(low[i], high[i])
            q, first, gap = q // 2, p, q - p
        p //= 2


@bare_kernel
def _list_events(keys: Array, times: Array, at_risk: Array, dying: Array) -> int:
    """Write the distinct values of sorted keys, without a branch, and return their number."""
    count, previous = uint64(0), ~uint64(0)
    for i in range(keys.size):
        times[count], at_risk[count] = from_bits(keys[i] >> _ONE), keys.size - i
        dying[count] = _ONE & ~keys[i]
        count += uint64(keys[i] != previous)
        previous = keys[i]
    for event in range(np.int64(count)):
        dying[event] *= at_risk[event] - (at_risk[event + 1] if event + 1 < count else 0)
    return int(np.int64(count))


@kernel
def exchangeable_summary(x: Array, censored: Array) -> tuple[Array, Array, Array, Array, Array]:
    """`outside`, and the events of the rows: their times, offsets, numbers at risk and dying.

    Row i has the events `offsets[i]:offsets[i + 1]`, in rising order. Those censored at a time
    make an event of their own, after the deaths, in which none dies.
    """
    _require_mask(x, censored)
    rows, dim = x.shape
    outside, offsets, times = np.empty(rows), np.zeros(rows + 1, np.int64), np.empty(x.size)
    at_risk, dying = np.empty(x.size, np.int32), np.empty(x.size, np.int32)
    keys, lanes = np.empty(dim, uint64), np.zeros((dim, _LANES), uint64)
    for first in range(0, rows, _LANES):
        used = min(_LANES, rows - first)
        for lane in range(used):
            outside[first + lane] = _row_keys(x[first + lane], censored[first + lane], keys)
            for i in range(dim):
                lanes[i, lane] = keys[i]
        _sort_columns(lanes.reshape(-1))
        for lane in range(used):
            at = offsets[first + lane]
            count = _list_events(lanes[:, lane], times[at:], at_risk[at:], dying[at:])
            offsets[first + lane + 1] = at + count
    return (
        outside,
        times[: offsets[rows]],
        offsets,
        at_risk[: offsets[rows]],
        dying[: offsets[rows]],
    )
