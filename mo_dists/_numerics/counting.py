"""The chain that counts the survivors of an exchangeable law. Only positive terms are added.

`size_rates[k − 1]` is the rate at which some k out of all d components die.
"""

import math

import numpy as np

from .doubles import SAFE_LOG
from .jit import Array, inline, kernel
from .special import log_add, log_choose

_LONGEST_STEP = 500.0  # in expected events: exp of it must stay finite
_UNDERFLOW = 1e-320  # a weight below it counts as 0
_LAST_TERM = 1e-17  # the share of its sum at which a series ends
_NEGLIGIBLE = 45.0  # a term this far below a sum, in logs, does not change it
_MAX_COMPILED_STATES = 500


@inline
def drop_component(size_rates: Array, alive: int) -> None:
    """Turn the size rates of `alive` components into those of one fewer (Sloot 2022, Thm 5.10)."""
    share = 1.0 / alive
    for i in range(alive - 1):
        size_rates[i] = ((alive - i - 1) * size_rates[i] + (i + 2) * size_rates[i + 1]) * share


@kernel
def generator(size_rates: Array) -> Array:
    """Q*: entry (i, j) is the rate from i dead components to j."""
    dim = size_rates.size
    out = np.zeros((dim + 1, dim + 1))
    rates = size_rates.copy()
    for dead in range(dim):
        total = 0.0
        row = out[dead, dead + 1 :]
        for i in range(dim - dead):
            row[i] = rates[i]
            total += rates[i]
        out[dead, dead] = -total
        drop_component(rates, dim - dead)
    return out


@kernel
def generator_among(size_rates: Array, some: int) -> Array:
    """The `generator` of the margin of only `some` components."""
    rates = size_rates.copy()
    for alive in range(rates.size, some, -1):
        drop_component(rates, alive)
    return generator(rates[:some])


@kernel
def margin_log_rates(log_rates: Array) -> Array:
    """Entry (m, k) is the log rate of a given k out of m alive; entry (m, 0) is 0."""
    dim = log_rates.size
    out = np.zeros((dim + 1, dim + 1))
    top, least = -np.inf, np.inf  # in loops, which compile much faster than array methods
    for k in range(1, dim + 1):
        out[dim, k] = log_rate = log_rates[k - 1]
        if log_rate > -np.inf:
            top, least = max(top, log_rate), min(least, log_rate)
    # Plain sums are quicker, where no rate is lost in them.
    in_range, rates = dim < 1000 and top > -np.inf and least > top - SAFE_LOG, np.empty(dim)
    for k in range(dim):
        rates[k] = math.exp(log_rates[k] - top)
    for alive in range(dim - 1, 0, -1):
        for k in range(1, alive + 1):
            if in_range:
                rates[k - 1] += rates[k]
                out[alive, k] = np.log(rates[k - 1]) + top
            else:
                out[alive, k] = log_add(out[alive + 1, k], out[alive + 1, k + 1])
    return out


@inline
def block_log_rate(gone: int, dying: int, sizes: Array, log_rates: Array) -> float:
    """The log rate of a given `dying` once some are `gone`, where only `sizes` have shocks."""
    total = -np.inf
    for j in range(sizes.size):
        log_rate = log_choose(float(gone), float(sizes[j] - dying)) + log_rates[j]
        if log_rate > total - _NEGLIGIBLE:
            total = log_add(total, log_rate) if total > -np.inf else log_rate
    return total


@kernel
def block_log_rates(dim: int, sizes: Array, log_rates: Array, alive: Array, dying: Array) -> Array:
    """The `block_log_rate` of each given `dying` out of `alive`."""
    out = np.empty(alive.size)
    for i in range(alive.size):
        out[i] = block_log_rate(dim - alive[i], dying[i], sizes, log_rates)
    return out


@kernel
def _occupied(q: Array, state: Array) -> tuple[int, float]:
    """The first count whose weight has not underflowed, and the largest rate from there on."""
    skip, first = q.shape[0] - state.size, 0
    while first < state.size - 1 and state[first] < _UNDERFLOW:
        state[first] = 0.0
        first += 1
    rate = 0.0
    for i in range(skip + first, q.shape[0]):
        rate = max(rate, -q[i, i])
    return first, rate


@kernel
def _add_term(q: Array, total: Array, term: Array, rate: float, factor: float) -> bool:
    """Multiply `term` by factor · (Q + rate) and add it to `total`. True if it changed nothing."""
    skip = q.shape[0] - term.size
    for i in range(term.size - 1, -1, -1):  # weight only moves up, so this works in place
        weight = term[i] * factor
        term[i] = weight * (rate + q[skip + i, skip + i])
        if weight > 0.0:
            later, rates = term[i + 1 :], q[skip + i, skip + i + 1 :]
            for j in range(later.size):
                later[j] += weight * rates[j]
    converged = True
    for i in range(term.size):
        total[i] += term[i]
        converged &= term[i] <= _LAST_TERM * total[i]
    return converged


def _advance(q: Array, state: Array, t: float) -> None:
    """Uniformisation in place, continued until every entry has converged relative to itself.

    Counts whose weight has underflowed drop out, and the largest rate with them, so a long time
    costs little more than a short one.
    """
    while t > 0.0:
        first, rate = _occupied(q, state)
        if rate == 0.0:
            return
        dt, total = min(t, _LONGEST_STEP / rate), state[first:]
        term, order = total.copy(), 1
        while not _add_term(q, total, term, rate, dt / order) or order <= rate * dt:
            order += 1
        total *= math.exp(-rate * dt)
        t -= dt


_advance_compiled = kernel(_advance)


def propagate(q: Array, state: Array, t: float) -> Array:
    """state · exp(tQ) on the last `len(state)` death counts, each entry to relative accuracy."""
    state = np.array(state, dtype=float)
    # A large chain is driven from Python, which sees Ctrl-C between two terms.
    (_advance_compiled if state.size < _MAX_COMPILED_STATES else _advance)(q, state, float(t))
    return state


@kernel
def pass_deadline(states: Array, size_hazards: Array) -> Array:
    """One step of the distribution function, for each row.

    A row of `states` weighs the death counts among the components whose deadlines lie ahead. It
    moves on under the shocks up to the next deadline. The component that is due must then be one
    of the dead, and leaves.
    """
    rows, remaining = states.shape[0], states.shape[1] - 1
    out = np.empty((rows, remaining))
    for row in range(rows):
        state = states[row].copy()
        if size_hazards[row].sum() > 0.0:
            _advance_compiled(generator_among(size_hazards[row], remaining), state, 1.0)
        for dead in range(1, remaining + 1):
            out[row, dead - 1] = state[dead] * dead / remaining
    return out


@kernel
def crossing_rates(q: Array, state: Array) -> Array:
    """Entry k − 1 is the rate at which weight passes from fewer than k dead to k or more."""
    out = np.zeros(state.size - 1)
    for dead in range(state.size - 1):
        tail = 0.0
        for target in range(state.size - 1, dead, -1):
            tail += q[dead, target]
            out[target - 1] += state[dead] * tail
    return out
