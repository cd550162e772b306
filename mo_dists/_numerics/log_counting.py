"""The chain of `counting` in logs, for weights beyond the range of doubles.

`log_rates[k − 1]` is the log rate at which a given k out of all d components die.
"""

import numpy as np

from .counting import margin_log_rates
from .errors import AccuracyError
from .jit import Array, kernel
from .special import log_add, log_choose

_NEGLIGIBLE = 40.0  # a term this far below a sum, in logs, does not change it
_MAX_CANCELLATION = 100.0
_MAX_TERMS = 1e6


@kernel
def _log_generator(log_rates: Array) -> Array:
    """Entry (i, j) is the log rate from i dead components to j > i, and else −inf."""
    dim, given = log_rates.size, margin_log_rates(log_rates)
    out = np.full((dim + 1, dim + 1), -np.inf)
    for dead in range(dim):
        alive = dim - dead
        for k in range(1, alive + 1):
            out[dead, dead + k] = given[alive, k] + log_choose(float(alive), float(k))
    return out


@kernel
def _by_survivors(state: Array, gaps: Array) -> Array:
    """The new state by inclusion and exclusion, which suits long times; NaN where it cancels.

    A given m components all stay alive with the chance exp(−gaps[0] − … − gaps[m − 1]).
    """
    dim = gaps.size
    factorials = np.append(0.0, np.cumsum(np.log(np.arange(1.0, dim + 1.0))))
    given_alive, out = np.full(dim + 1, -np.inf), np.empty(dim + 1)
    for dead in np.flatnonzero(state > -np.inf):
        for m in range(dim - dead + 1):
            ways = log_choose(float(dim - dead), float(m)) - log_choose(float(dim), float(m))
            given_alive[m] = log_add(given_alive[m], state[dead] + ways)
    for m in range(dim + 1):
        others, total, size, spared = dim - m, 1.0, 1.0, 0.0
        for more in range(1, others + 1 if given_alive[m] > -np.inf else 0):
            spared += gaps[m + more - 1]
            ways = factorials[others] - factorials[more] - factorials[others - more]
            term = np.exp(ways + given_alive[m + more] - given_alive[m] - spared)
            total, size = total + (-term if more % 2 else term), size + term
        lead = log_choose(float(dim), float(m)) + given_alive[m] - gaps[:m].sum()
        out[others] = lead + np.log(total) if size < _MAX_CANCELLATION * total else np.nan
    return out


@kernel
def _add_term(into: Array, widest: int, total: Array, term: Array, order: int) -> bool:
    """The next term of exp(Q + rate), where `into[j, i]` is log (Q + rate)[i, j].

    True if it changed nothing.
    """
    converged = True
    for j in range(term.size - 1, -1, -1):  # weight only moves up, so this works in place
        sources, top, scaled = range(max(j - widest, 0), j + 1), -np.inf, 0.0
        for i in sources:
            top = max(top, term[i] + into[j, i])
        for i in sources:
            if term[i] + into[j, i] > top - _NEGLIGIBLE:
                scaled += np.exp(term[i] + into[j, i] - top)
        term[j] = top + np.log(scaled / order)
        converged &= term[j] <= total[j] - _NEGLIGIBLE
        total[j] = log_add(total[j], term[j])
    return converged


@np.errstate(all="ignore")
def propagate(log_hazards: Array, state: Array) -> Array:
    """The log weights of the death counts after shocks with these log cumulative hazards."""
    if log_hazards.max() == -np.inf:
        return state
    if log_hazards.max() == np.inf:
        return np.append(np.full(log_hazards.size, -np.inf), np.logaddexp.reduce(state))
    gaps = np.exp(margin_log_rates(log_hazards)[1:, 1])
    out = _by_survivors(state, gaps)
    # What cancels there has small gaps between its exit rates, so its own series is short.
    count = np.flatnonzero(np.isnan(out)).max(initial=-1) + 1
    if count:
        below_fastest = np.append(0.0, np.cumsum(gaps[::-1]))[:count]
        if below_fastest[-1] > _MAX_TERMS:
            raise AccuracyError("a log probability this far in the tail is out of reach")
        into = _log_generator(log_hazards)[:count, :count].T.copy()
        np.fill_diagonal(into, np.log(below_fastest))
        widest = int(np.flatnonzero(log_hazards > -np.inf)[-1]) + 1
        total, term, order = state[:count].copy(), state[:count].copy(), 1
        while not _add_term(into, widest, total, term, order) or order <= below_fastest[-1]:
            order += 1
        out[:count] = np.where(np.isnan(out[:count]), total - gaps.sum(), out[:count])
    return out


@np.errstate(all="ignore")
def crossing_rates(log_rates: Array, state: Array) -> Array:
    """Entry k − 1 is the log rate at which weight passes from fewer than k dead to k or more."""
    return crossings(state[:, None] + _log_generator(log_rates))


def crossings(flows: Array) -> Array:
    """The same from the log flows between counts. NaN, from inf times 0, is no flow."""
    to_beyond = np.logaddexp.accumulate(np.fmax(flows, -np.inf)[:, ::-1], axis=1)[:, ::-1]
    return np.diagonal(np.logaddexp.accumulate(to_beyond), 1).copy()
