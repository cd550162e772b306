"""The likelihood of a few components under constant rates, from a table of all block rates.

It sorts nothing. Each component is compared with each other, with no branch on the data, and the
outcomes are the digits of its place in the table: in base 3, a component's digit is 0 if it has
left, 1 if it lives on and 2 if it dies. The kernels are compiled for each number of `digits`.
"""

import numpy as np
from numpy import uint64

from .._numerics.bits import to_bits
from .._numerics.jit import Array, bare_kernel, inline

Digits = tuple[int, ...]  # 1, 3, 9, …: the value of each component's digit
_BATCH = 256  # rows
_INFINITY = np.float64(np.inf).view(uint64)  # the bits of a negative number are greater
_OUTSIDE = _INFINITY << uint64(1) | uint64(1)
_NONE_CENSORED = np.zeros((0, 0), bool)


@bare_kernel
def _fill_block_rates(masks: Array, rates: Array, digits: Digits, table: Array) -> None:
    """Add up the rate at which exactly a set dies out of those at risk. Shocks are bit masks."""
    for at_risk in range(1 << len(digits)):
        for shock in range(masks.size):
            dying, place = masks[shock] & at_risk, 0
            for i in range(len(digits)):
                place += digits[i] * ((at_risk >> i & 1) + (dying >> i & 1))
            table[place] += rates[shock]


@inline
def _key(t: float, censored: bool) -> int:
    """An integer that sorts like the events: deaths before the censored, but the missing first.

    It is odd for a death, and at least `_OUTSIDE` for a time that is negative or infinite.
    """
    key = min(to_bits(t + 0.0), _INFINITY) << uint64(1) | uint64(censored)  # −0 + 0 is 0
    return uint64(0) if key == uint64(1) else key + uint64(1)  # type: ignore[return-value]


@inline
def _find_places(keys: Array, i: int, digits: Digits, blocks: Array, alones: Array) -> None:
    """For each row, the places of component i's tie if it is the first in one, and of it alone."""
    for row in range(blocks.size):
        own = keys[i, row]
        block, alone, leads = 0, 2 * digits[i], own & uint64(1) == uint64(1)
        for j in range(len(digits)):
            other = keys[j, row]
            block += digits[j] * ((other >= own) + (other == own))
            alone += digits[j] * (other >= own if j > i else other > own)
            leads &= (other != own) | (j >= i)
        blocks[row], alones[row] = block * leads, alone


@bare_kernel
def _fill_logpdf(
    x: Array, censored: Array, digits: Digits, tables: Array, work: Array, out: Array
) -> None:
    """A batch of rows goes through each loop together, so that comparisons are made in vectors."""
    dim, any_censored = len(digits), len(censored) > 0
    rates, log_rates = tables[0], tables[1]
    for first in range(0, out.size, _BATCH):
        rows, flags, logs = x[first:], censored[first:], out[first : first + _BATCH]
        blocks, alones = work[dim, : logs.size], work[dim + 1]
        for i in range(dim):
            for row in range(logs.size):
                work[i, row] = _key(rows[row, i], any_censored and flags[row, i])
        for row in range(logs.size):
            logs[row] = 0.0
        for i in range(dim):
            _find_places(work, i, digits, blocks, alones)
            for row in range(logs.size):
                logs[row] += log_rates[blocks[row]] - rows[row, i] * rates[alones[row]]
        for i in range(dim):
            for row in range(logs.size):
                logs[row] = logs[row] if work[i, row] < _OUTSIDE else -np.inf


def block_tables(masks: Array, rates: Array, digits: Digits) -> Array:
    """The rate of each block and its log, which is 0 for the empty one."""
    tables = np.zeros((2, 3 ** len(digits)))
    _fill_block_rates(masks, rates, digits, tables[0])
    with np.errstate(divide="ignore"):
        np.log(tables[0, 1:], out=tables[1, 1:])
    return tables


def logpdf(x: Array, censored: Array | None, digits: Digits, tables: Array) -> Array:
    """The log density of rows of any numbers but NaN.

    A shock is at work until its last member leaves, so a component's time counts at the rate at
    which it would die alone among those who leave after it. Of a tie, the first has the log rate.
    """
    out, work = np.empty(len(x)), np.empty((len(digits) + 2, _BATCH), uint64)
    _fill_logpdf(x, _NONE_CENSORED if censored is None else censored, digits, tables, work, out)
    return out
