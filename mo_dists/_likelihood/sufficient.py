"""The sufficient statistics of exchangeable laws with constant rates.

An event is the death of some k out of m at risk. Its rate is linear in the size rates of all the
components. That map is a product of two-term recursions, so it is never written out as a matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from .._numerics.bits import from_bits
from .._numerics.counting import drop_component
from .._numerics.jit import Array, inline, kernel
from .._numerics.parallel import for_each_block
from .recording import GAP_BANDS
from .ties import sorted_keys

_ONE = uint64(1)
_BLOCK_VALUES, _POOLED_BLOCKS = 2**16, 8
_NEGLIGIBLE = 1e-200  # a share that is set to 0, as subnormal numbers are slow


class Pooled(NamedTuple):
    """`dying[j]` out of `at_risk[j]` died `counts[j]` times; m were at risk for `spans[m]`.

    `gaps` counts the relative gaps between a row's events in the `GAP_BANDS`.
    """

    at_risk: Array
    dying: Array
    counts: Array
    spans: Array
    gaps: Array


@kernel
def _add_spans(keys: Array, spans: Array, gaps: Array) -> None:
    """Add to the `spans` and `gaps` of `Pooled`, from `sorted_keys`."""
    dim = keys.shape[1]
    by_rank, near, tiny = np.zeros(dim), 0, 0
    for row in range(len(keys)):
        line, before = keys[row], tiny
        by_rank[0] += from_bits(line[0] >> _ONE)
        for rank in range(1, dim):  # with no branch, so that it runs in vector registers
            time = from_bits(line[uint64(rank)] >> _ONE)
            gap = time - from_bits(line[uint64(rank - 1)] >> _ONE)
            by_rank[uint64(rank)] += gap
            near += (gap > 0.0) & (gap < GAP_BANDS[0] * time)
            tiny += (gap > 0.0) & (gap <= GAP_BANDS[1] * time)
        for rank in range(1, dim if tiny > before else 0):
            time = from_bits(line[rank] >> _ONE)
            gap = time - from_bits(line[rank - 1] >> _ONE)
            for band in range(1, gaps.size):
                gaps[band] += GAP_BANDS[band + 1] * time < gap <= GAP_BANDS[band] * time
    gaps[0] += near - tiny
    for rank in range(dim):
        spans[dim - rank] += by_rank[rank]


@kernel
def _fill_codes(keys: Array, codes: Array) -> int:
    """Write m·(dim + 1) + k for each event of `sorted_keys`, in which k out of m die.

    Returns their number; `codes` has room for one more. `events_of` would take four more arrays,
    whose fresh memory costs more than this walk.
    """
    dim, count = keys.shape[1], uint64(0)
    for row in range(len(keys)):
        line, previous = keys[row], ~uint64(0)
        for rank in range(dim):  # with no branch, as ties come at random
            key = line[uint64(rank)]
            codes[count] = uint64(2 * (dim - rank)) | key & _ONE  # m, and whether they are censored
            count += uint64(key != previous)
            previous = key
    codes[count] = 2 * dim
    for event in range(count):  # all are at risk again where the next row begins
        at_risk, left = codes[event] >> 1, codes[event + _ONE] >> 1
        dying = 0 if codes[event] & 1 else at_risk - (left if left < dim else 0)
        codes[event] = at_risk * (dim + 1) + dying
    return int(np.int64(count))


def _pool(codes: Array, weights: Array | None, dim: int) -> tuple[Array, Array]:
    """The distinct codes, and the total weight of each."""
    if dim * dim > 4 * codes.size:
        kinds, which = np.unique(codes, return_inverse=True)
        return kinds, np.bincount(which, weights).astype(float)
    totals = np.bincount(codes, weights)
    kinds = np.flatnonzero(totals > 0)
    return kinds, totals[kinds].astype(float)


def pooled_events(x: Array, censored: Array | None) -> Pooled:
    """The statistics of rows of lifetimes, in one pass."""
    dim, block_rows = x.shape[1], max(_BLOCK_VALUES // x.shape[1], 1)
    parts: dict[int, tuple[Array, ...]] = {}

    def work(number: int, group: slice) -> None:
        spans, gaps = np.zeros(dim + 1), np.zeros(len(GAP_BANDS) - 1, np.int64)
        codes, count = np.empty(x[group].size + 1, np.int64), 0
        for start in range(group.start, min(group.stop, len(x)), block_rows):
            rows = slice(start, start + block_rows)
            keys = sorted_keys(x[rows], None if censored is None else censored[rows])
            _add_spans(keys, spans, gaps)
            count += _fill_codes(keys, codes[count:])
        parts[number] = (spans, gaps, *_pool(codes[:count], None, dim))

    for_each_block(work, len(x), _POOLED_BLOCKS * block_rows)
    spans, gaps, kinds, counts = zip(*(parts[number] for number in sorted(parts)), strict=True)
    codes, totals = _pool(np.concatenate(kinds), np.concatenate(counts), dim)
    deaths = codes % (dim + 1) > 0
    at_risk, dying = np.divmod(codes[deaths], dim + 1)
    return Pooled(at_risk, dying, totals[deaths], np.sum(spans, axis=0), np.sum(gaps, axis=0))


@kernel
def event_rates(size_rates: Array) -> Array:
    """Entry (m − 1, k − 1) is the rate at which some k out of m die."""
    dim = size_rates.size
    out, rates = np.zeros((dim, dim)), size_rates.copy()
    for alive in range(dim, 0, -1):
        for i in range(alive):
            out[alive - 1, i] = rates[i]
        drop_component(rates, alive)
    return out


@inline
def add_component(values: Array, alive: int, out: Array) -> None:
    """The transpose of `drop_component`, on values that are 0 from `alive − 1` on."""
    share = 1.0 / alive
    out[0] = (alive - 1) * values[0] * share
    later, earlier, target = values[1:], values[:-1], out[1:]
    for i in range(alive - 1):
        target[i] = ((alive - i - 2) * later[i] + (i + 2) * earlier[i]) * share


@kernel
def event_sums(weights: Array) -> Array:
    """The gradient of the sum of `weights` times `event_rates`."""
    dim = len(weights)
    sums, spread = np.zeros(dim), np.zeros(dim)
    for alive in range(1, dim + 1):
        add_component(sums, alive, spread)
        for i in range(alive):
            sums[i] = spread[i] + weights[alive - 1, i]
    return sums


@kernel
def event_products(weights: Array) -> Array:
    """The Hessian of half the sum of `weights` times the squares of `event_rates`."""
    dim = len(weights)
    out, row = np.zeros((dim, dim)), np.zeros(dim)
    for alive in range(1, dim + 1):
        for i in range(alive - 1, -1, -1):
            own, above = out[i], out[max(i - 1, 0)]
            stay, rise = (alive - i - 1) / alive, (i + 1) / alive if i else 0.0
            for j in range(alive):
                value = stay * own[j] + rise * above[j]
                row[j] = value if value > _NEGLIGIBLE else 0.0
            add_component(row, alive, own)
            own[i] += weights[alive - 1, i]
    return out
