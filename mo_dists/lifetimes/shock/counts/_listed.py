"""Exact probabilities under listed shocks, over the subsets of a few components."""

import functools

import numpy as np

from ...._base import checks as check
from ...._likelihood.shock_sets import ShockSets
from ...._numerics import log_counting, subsets
from ...._numerics.gains import log_cumulative, log_gains
from ...._numerics.jit import Array
from ...._numerics.special import NEAR_UNDERFLOW, log_of_share
from ....hazards._bank import Bank
from ._base import SIMULATE_INSTEAD, Counts, rows_by_pattern
from ._sweep import Sweep

MAX_SUBSET_DIM = 22
MAX_SUBSET_WORK = 2**30
_MIN_SWEPT_DIM = 13  # with fewer components, to plan a sweep takes longer than all their sets
_CDF_INSTEAD = "sf and rvs scale, as does the cdf of an exchangeable law"


def require_small(dim: int, shocks: int, what: str, instead: str) -> int:
    """How many rows to work on at once. Raises if `dim` components have too many subsets."""
    check.within_limit(f"the number of components in {what}", dim, MAX_SUBSET_DIM, instead)
    check.within_limit(f"2^dim times the shocks in {what}", shocks << dim, MAX_SUBSET_WORK, instead)
    return max(2**20 // (shocks * max(2**dim // 64, dim)), 1)


def log_dead_in_time(masks: Array, order: Array, log_hazards: Array) -> Array:
    """The log of `subsets.dead_in_time`: in doubles, and again in logs where they underflow."""
    chance, rest = subsets.dead_in_time(masks, order, np.exp(log_hazards), False).T
    out, lost = log_of_share(np.log(chance), rest), chance < NEAR_UNDERFLOW
    out[lost] = subsets.dead_in_time(masks, order[lost], log_hazards[lost], True)[:, 0]
    return out


class ListedCounts(Counts):
    """`sets` has one shock for each column of `bank`."""

    def __init__(self, sets: ShockSets, bank: Bank) -> None:
        self.dim, self._sets, self._bank = sets.dim, sets, bank

    @functools.cached_property
    def _distinct_sets(self) -> int:
        return np.unique(self._sets.masks).size

    def cdf(self, x: Array) -> Array:
        out = np.empty(len(x))
        portion = require_small(self.dim, self._distinct_sets, "cdf", _CDF_INSTEAD)
        for start in range(0, len(x), portion):
            some = np.ascontiguousarray(x[start : start + portion])
            levels = self._bank.cumulatives(np.sort(some).reshape(-1, 1)).reshape(*some.shape, -1)
            gains = np.fmax(np.diff(levels, axis=1, prepend=0.0), 0.0)
            chances = subsets.dead_in_time(self._sets.masks, np.argsort(some), gains, False)
            out[start : start + portion] = chances[:, 0]
        return out

    def log_dead_by(self, low: Array, high: Array) -> Array:
        sets, out = self._sets, np.zeros(len(low))
        for rows, due in rows_by_pattern(high < np.inf):
            bits = np.where(due, 1 << (np.cumsum(due) - 1), 0)
            masks = np.add.reduceat(bits[sets.members], sets.offsets[:-1])
            portion = require_small(int(due.sum()), np.unique(masks).size, "cdf", _CDF_INSTEAD)
            for some in np.split(rows, range(portion, rows.size, portion)):
                deadlines = np.ascontiguousarray(high[some][:, due])
                begins = np.maximum.reduceat(low[some][:, sets.members], sets.offsets[:-1], axis=1)
                times = np.sort(np.pad(deadlines, ((0, 0), (1, 0))))
                times = np.maximum(times[:, :, None], begins[:, None, :])  # row, deadline, shock
                ends = (part.reshape(-1, len(sets)) for part in (times[:, :-1], times[:, 1:]))
                gains = log_gains(self._bank.cumulatives, self._bank.log_derivatives, *ends)
                gains = gains.reshape(*deadlines.shape, -1)
                out[some] = log_dead_in_time(masks, np.argsort(deadlines), gains)
        return out

    def require_countable(self) -> None:
        require_small(self.dim, self._distinct_sets, "an exact death count", SIMULATE_INSTEAD)

    @functools.cached_property
    def _sizes(self) -> Array:
        """The size of each set of the dead."""
        return np.bitwise_count(np.arange(2**self.dim)).astype(np.int64)

    def _hazards(self, times: Array, in_logs: bool) -> Array:
        """A row for each time."""
        levels, rates, column = self._bank.cumulatives, self._bank.log_derivatives, times[:, None]
        return log_cumulative(levels, rates, column) if in_logs else levels(column)

    def dead_sets(self, t: float, in_logs: bool = False) -> Array:
        """The law of the bit mask of the dead at t."""
        hazards = self._hazards(np.array([t]), in_logs)[0]
        return subsets.dead_sets(self.dim, self._sets.masks, hazards, in_logs)

    def log_death_sets(self, times: Array, with_flux: bool, exact: bool) -> Array:
        """As `MarkovCounts` has them. Unless they must be `exact`, what underflows may be −inf."""
        masks, shape = self._sets.masks, (times.size, 1 + with_flux * self.dim, 2**self.dim)
        out = np.full(shape, -np.inf)
        for planes, hazards in zip(out, self._hazards(times, exact), strict=True):
            dead = subsets.dead_sets(self.dim, masks, hazards, exact)
            planes[0] = dead if exact else np.log(dead)
        if with_flux:
            for planes, rates in zip(out, self._bank.log_derivatives(times[:, None]), strict=True):
                subsets.log_set_flows(planes[0], masks, rates, planes[1:])
        return np.moveaxis(out, 0, -1)

    @functools.cached_property
    def _sweep(self) -> Sweep | None:
        return Sweep.of(self.dim, self._sets.masks) if self.dim >= _MIN_SWEPT_DIM else None

    def _pmf(self, t: float, in_logs: bool) -> Array:
        if in_logs:
            out = np.full(self.dim + 1, -np.inf)
            np.logaddexp.at(out, self._sizes, self.dead_sets(t, in_logs))
            return out
        if self._sweep is not None:
            return self._sweep.pmf(self._hazards(np.array([t]), in_logs)[0])
        return np.bincount(self._sizes, self.dead_sets(t))

    def flux(self, t: float, in_logs: bool = False) -> Array:
        dead, logs = self.dead_sets(t, in_logs), self._bank.log_derivatives(np.array([[t]]))[0]
        rates = logs if in_logs else np.exp(logs)
        flows = subsets.count_flows(dead, self._sizes, self._sets.masks, rates, in_logs)
        if in_logs:
            return log_counting.crossings(flows)
        return np.array([flows[:k, k:].sum() for k in range(1, self.dim + 1)])
