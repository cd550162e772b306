"""Exact probabilities under listed shocks, over the subsets of a few components."""

import functools

import numpy as np

from ...._base import checks as check
from ...._likelihood.shock_sets import ShockSets
from ...._numerics import subsets
from ...._numerics.jit import Array
from ....hazards._bank import Bank
from ._base import SIMULATE_INSTEAD, Counts

MAX_SUBSET_DIM = 22
MAX_SUBSET_WORK = 2**30


class ListedCounts(Counts):
    """`sets` has one shock for each column of `bank`."""

    def __init__(self, sets: ShockSets, bank: Bank) -> None:
        self.dim, self._sets, self._bank = sets.dim, sets, bank

    @functools.cached_property
    def _work(self) -> float:
        return 2.0**self.dim * np.unique(self._sets.masks).size

    def _require_small(self, what: str, instead: str) -> None:
        check.within_limit(f"the number of components in {what}", self.dim, MAX_SUBSET_DIM, instead)
        check.within_limit(
            f"2^dim times the shocks in {what}", self._work, MAX_SUBSET_WORK, instead
        )

    def cdf(self, x: Array) -> Array:
        self._require_small("cdf", "sf and rvs scale, as does the cdf of an exchangeable law")
        out = np.empty(len(x))
        portion = max(int(2**20 / max(self._work / 64, self.dim * len(self._sets))), 1)
        for start in range(0, len(x), portion):
            some = np.ascontiguousarray(x[start : start + portion])
            levels = self._bank.cumulatives(np.sort(some).reshape(-1, 1)).reshape(*some.shape, -1)
            gains = np.fmax(np.diff(levels, axis=1, prepend=0.0), 0.0)
            out[start : start + portion] = subsets.all_dead_in_time(
                self._sets.masks, np.argsort(some), gains
            )
        return out

    def require_countable(self) -> None:
        self._require_small("an exact death count", SIMULATE_INSTEAD)

    def _dead_sets(self, t: float) -> tuple[Array, Array]:
        """The law of the set of the dead at t, and the size of each set."""
        dead = np.zeros(2**self.dim)
        dead[0] = 1.0
        subsets.strike(dead, self._sets.masks, self._bank.cumulatives(np.array([[t]]))[0])
        return dead, np.bitwise_count(np.arange(dead.size)).astype(np.int64)

    def pmf(self, t: float) -> Array:
        dead, sizes = self._dead_sets(t)
        return np.bincount(sizes, dead)

    def flux(self, t: float) -> Array:
        rates = np.exp(self._bank.log_derivatives(np.array([[t]]))[0])
        flows = subsets.count_crossings(*self._dead_sets(t), self._sets.masks, rates)
        return np.array([flows[:k, k:].sum() for k in range(1, self.dim + 1)])
