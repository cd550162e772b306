"""The likelihood of a few components under constant rates, from a table of all block rates.

It sorts nothing. Each component is compared with each other, with no branch on the data, and the
outcomes are the digits of its place in the table: in base 3, a component's digit is 0 if it has
left, 1 if it lives on and 2 if it dies. The kernels are compiled for each number of `digits`.
"""

import math

import numpy as np
from numpy import uint64

from .._numerics.bits import to_bits
from .._numerics.jit import Array, bare_kernel, inline

Digits = tuple[int, ...]  # 1, 3, 9, …: the value of each component's digit


@bare_kernel
def fill_block_rates(masks: Array, rates: Array, digits: Digits, table: Array) -> None:
    """Add up the rate at which exactly a set dies out of those at risk. Shocks are bit masks."""
    for at_risk in range(1 << len(digits)):
        for shock in range(masks.size):
            dying, place = masks[shock] & at_risk, 0
            for i in range(len(digits)):
                place += digits[i] * ((at_risk >> i & 1) + (dying >> i & 1))
            table[place] += rates[shock]


@inline
def _key(t: float, censored: bool) -> int:
    """An integer that sorts like the events: deaths before the censored, but the missing first."""
    key = to_bits(t) << uint64(1) | uint64(censored)
    return uint64(0) if key == uint64(1) else key + uint64(1)  # type: ignore[return-value]


@bare_kernel
def fill_logpdf(
    x: Array, censored: Array, digits: Digits, rates: Array, log_rates: Array, out: Array
) -> None:
    """The log density of rows of any numbers but NaN. `censored` has no rows if none is.

    A shock is at work until its last member leaves, so a component's time counts at the rate at
    which it would die alone among those who leave after it. Of a tie, the first has the log rate.
    """
    dim, any_censored = len(digits), len(censored) > 0
    for row in range(out.size):
        deaths, exposure, inside = 0.0, 0.0, True
        for i in range(dim):
            t, left = x[row, i], any_censored and censored[row, i]
            own, block, alone, leads = _key(t, left), 0, 2 * digits[i], not left
            for j in range(dim):
                other = _key(x[row, j], any_censored and censored[row, j])
                block += digits[j] * ((other >= own) + (other == own))
                alone += digits[j] * (other >= own if j > i else other > own)
                leads &= (other != own) | (j >= i)
            log_rate = log_rates[uint64(block)]
            deaths += log_rate if leads else 0.0
            exposure += t * rates[uint64(alone)]
            inside &= (t >= 0.0) & (t < math.inf)
        out[row] = deaths - exposure if inside else -np.inf
