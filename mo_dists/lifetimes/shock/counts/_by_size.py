"""Exact probabilities under exchangeable shocks, for which only the number of the dead matters."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._base import checks as check
from ...._numerics import counting, log_counting
from ...._numerics.gains import log_cumulative, log_gains
from ...._numerics.jit import Array
from ...._numerics.special import NEAR_UNDERFLOW, log_binomials, log_of_share
from ._base import MAX_COUNT_DIM, SIMULATE_INSTEAD, Counts
from ._listed import log_dead_in_time, require_small

MAX_CDF_DIM, _FEW_DEADLINES = 2000, 30  # with so few, `cdf` reaches as far as the counts
_UNDERFLOW = 760.0  # a cumulative hazard that nobody outlives in double precision


def kill_all(hazards: Array) -> bool:
    """Whether nobody outlives these cumulative hazards of each size. NaN stands for inf."""
    dim = hazards.size
    return not hazards @ np.arange(1, dim + 1) / dim <= _UNDERFLOW + math.log(dim)


def _propagate_in_doubles(log_hazards: Array, state: Array) -> Array:
    """`log_counting.propagate`, quicker, for weights that do not underflow."""
    hazards = np.exp(log_hazards + log_binomials(log_hazards.size))
    if hazards.sum() == np.inf:
        return log_counting.propagate(log_hazards, state)
    return np.log(counting.propagate(counting.generator(hazards), np.exp(state), 1.0))


def _seen_by(log_hazards: Array, at_risk: int, sizes: int) -> Array:
    """The log hazard of just 1..`sizes` given components out of `at_risk`, whoever else is hit."""
    others = log_hazards.size - at_risk
    ways = np.append(0.0, log_binomials(others) if others else [])
    terms = sliding_window_view(log_hazards, others + 1)[:sizes] + ways
    return np.logaddexp.reduce(terms, axis=1)


def _through_periods(
    gains: Array, begin: Array, end: Array, propagate: Callable[..., Array]
) -> float:
    """log P(each dies in its periods), if no interval begins inside another.

    `gains[j]` holds the log hazards of period j, and component i must die in one of the periods
    from `begin[i]` up to but not including `end[i]`, which is past the last if it need not die.
    The state is the law of the number of the dead among those whose interval is running.
    """
    state, missed = np.zeros(1), 0.0
    for period, gain in enumerate(gains):
        running = int(((begin <= period) & (period < end) & (end <= len(gains))).sum())
        if not running:
            continue
        given = _seen_by(gain, running + int((begin > period).sum()), running)
        state = np.append(state, np.full(running + 1 - state.size, -np.inf))
        state = propagate(given, state)
        for _ in range(np.count_nonzero(end == period + 1)):  # who is due is dead, and leaves
            dead_share = np.arange(state.size) / (state.size - 1)
            missed += float(np.exp(state) @ dead_share[::-1])
            state = state[1:] + np.log(dead_share[1:])
    return float(log_of_share(state[0], np.array(missed)))


def _through_subsets(gains: Array, begin: Array, end: Array) -> float:
    """The same for any intervals, over the subsets of the components that must die."""
    due = end <= len(gains)
    count = int(due.sum())
    what = "a box in which one interval begins inside another"
    require_small(count, 2**count - 1, what, "intervals on a common grid scale")
    masks, deadlines = np.arange(1, 2**count), np.sort(end[due])
    hazards = np.full((count, masks.size), -np.inf)
    for period, gain in enumerate(gains):
        waiting, until = begin > period, np.searchsorted(deadlines, period, "right")
        given = counting.margin_log_rates(gain)[np.count_nonzero(due | waiting)]
        spares = masks & (waiting[due] @ 2 ** np.arange(count)) == 0
        own = np.where(spares, given[np.bitwise_count(masks)], -np.inf)
        hazards[until] = np.logaddexp(hazards[until], own)
    return log_dead_in_time(masks, np.argsort(end[due])[None], hazards[None])[0]


@dataclass(frozen=True, eq=False)
class SizeCounts(Counts):
    """`hazards(times)` gives, for each time, the cumulative hazard of all the shocks of each size
    1..dim together. `intensities(t)` is its derivative at one time. `log_rates(times)` gives
    the log rate of one shock of each size, accurate however small it is. It may be `constant`.
    """

    dim: int
    hazards: Callable[[Array], Array]
    intensities: Callable[[float], Array]
    log_rates: Callable[[Array], Array]
    constant: bool = False

    def cdf(self, x: Array) -> Array:
        """Pass the deadlines in turn. At each, the component that is due must be among the dead."""
        self._require_few_deadlines(x)
        states, spent = np.zeros((len(x), self.dim + 1)), np.zeros(self.dim)
        states[:, 0] = 1.0
        for t in np.sort(x).T:
            hazards = self.hazards(t.copy())
            states = counting.pass_deadline(states, np.maximum(hazards - spent, 0.0))
            spent = hazards
        return states[:, 0]

    def _require_few_deadlines(self, times: Array) -> None:
        """Each distinct time of a row costs about one count distribution."""
        if self.dim > MAX_CDF_DIM:
            few = all(np.unique(row).size <= _FEW_DEADLINES for row in times)
            what, limit = "the number of components in cdf", MAX_COUNT_DIM if few else MAX_CDF_DIM
            check.within_limit(what, self.dim, limit, "sf and rvs scale")

    def _levels(self, t: Array) -> Array:
        """`hazards` for a column. NaN is an infinite level times a rate of 0: then all are dead."""
        return np.fmin(self.hazards(t.flatten()), np.inf)

    def _log_intensities(self, t: Array) -> Array:
        return self.log_rates(t.flatten()) + log_binomials(self.dim)

    def _log_gains(self, times: Array) -> Array:
        """The log hazard of one shock of each size, from each of some rising times to the next."""
        if self.constant:
            return np.log(np.diff(times))[:, None] + self.log_rates(times[:1])
        gains = log_gains(self._levels, self._log_intensities, times[:-1, None], times[1:, None])
        return gains - log_binomials(self.dim)

    def log_dead_by(self, low: Array, high: Array) -> Array:
        self._require_few_deadlines(np.hstack([low, high]))
        out = np.zeros(len(low))
        for row in np.flatnonzero((high < np.inf).any(axis=1)):
            out[row] = self._log_dead_by(low[row], high[row])
        return out

    def _log_dead_by(self, low: Array, high: Array) -> float:
        due = high < np.inf
        times = np.union1d(low[low < high[due].max()], high[due])
        begin, end = np.searchsorted(times, [low, high])
        periods = self._log_gains(times), begin, end
        if ((low[due, None] < low[due]) & (low[due] < high[due, None])).any():
            return _through_subsets(*periods)
        rough = _through_periods(*periods, _propagate_in_doubles)
        if rough > math.log(NEAR_UNDERFLOW):
            return rough
        return _through_periods(*periods, log_counting.propagate)

    def require_countable(self) -> None:
        what = "the dim of an exact death count"
        check.within_limit(what, self.dim, MAX_COUNT_DIM, SIMULATE_INSTEAD)

    def advance(self, states: list[Array], t: float, in_logs: bool) -> list[Array]:
        """Let the shocks up to t act on each of some weights of the first death counts.

        Shocks commute, so it does not matter when before t each one came.
        """
        nothing = np.full(self.dim + 1, -np.inf if in_logs else 0.0)
        states = [np.concatenate([state, nothing[state.size :]]) for state in states]
        if t == 0.0:
            return states
        if in_logs:
            logs = log_cumulative(self._levels, self._log_intensities, np.array([[t]]))[0]
            return [log_counting.propagate(logs - log_binomials(self.dim), own) for own in states]
        if kill_all(hazards := self.hazards(np.array([t]))[0]):
            return [np.append(nothing[1:], state.sum()) for state in states]
        q = counting.generator(hazards)
        return [counting.propagate(q, state, 1.0) for state in states]

    def flux_from(self, state: Array, t: float, in_logs: bool) -> Array:
        """The rate at t at which the shocks bring the k-th death, if the count has this law."""
        if in_logs:
            return log_counting.crossing_rates(self.log_rates(np.array([t]))[0], state)
        return counting.crossing_rates(counting.generator(self.intensities(t)), state)

    def _pmf(self, t: float, in_logs: bool) -> Array:
        return self.advance([np.zeros(1) if in_logs else np.ones(1)], t, in_logs)[0]

    def flux(self, t: float, in_logs: bool = False) -> Array:
        return self.flux_from(self.pmf(t, in_logs), t, in_logs)
