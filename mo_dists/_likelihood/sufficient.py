"""The sufficient statistics of exchangeable laws with constant rates.

An event is the death of some k out of m at risk. Its rate is linear in the size rates of all the
components. That map is a product of two-term recursions, so it is never written out as a matrix.
"""

import numpy as np
from numpy import uint64

from .._numerics.bits import from_bits
from .._numerics.counting import drop_component
from .._numerics.jit import Array, bare_kernel, inline, kernel

_ONE = uint64(1)


@bare_kernel
def tally(keys: Array, spans: Array, events: Array) -> int:
    """Go through rows of `ties.sort_keys`, and return the number of events.

    Adds to `spans[m]` the time spent with m at risk. Writes m·(dim + 1) + k to `events`, which has
    room for one more than all keys, each time that k out of m die.
    """
    rows, dim = keys.shape
    count = uint64(0)
    for row in range(rows):
        line = keys[row]
        spans[dim] += from_bits(line[0] >> _ONE)
        for alive in range(1, dim):
            i = uint64(dim - alive)
            spans[alive] += from_bits(line[i] >> _ONE) - from_bits(line[i - _ONE] >> _ONE)
    for row in range(rows):
        later, dying = keys[row, dim - 1], _ONE
        for alive in range(1, dim):  # from the last death back, without a branch
            key = keys[row, uint64(dim - 1 - alive)]
            distinct = uint64(key != later)
            events[count] = uint64(alive * (dim + 1)) + dying
            count += distinct & ~later
            dying = dying * (_ONE - distinct) + _ONE
            later = key
        events[count] = uint64(dim * (dim + 1)) + dying
        count += _ONE & ~later
    return np.int64(count)  # type: ignore[return-value]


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
def _add_component(values: Array, alive: int, out: Array) -> None:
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
        _add_component(sums, alive, spread)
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
                row[j] = value if value > 1e-200 else 0.0  # subnormal numbers are slow
            _add_component(row, alive, own)
            own[i] += weights[alive - 1, i]
    return out
