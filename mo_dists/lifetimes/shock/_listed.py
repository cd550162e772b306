"""Shock models whose shocks are listed one by one."""

import functools
from typing import Any, Self

import numpy as np

from ..._base import checks as check
from ..._likelihood import ties
from ..._likelihood.shock_sets import ShockSets
from ..._numerics import rng, subsets
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ...hazards import Hazard
from ...hazards._bank import Bank
from ...hazards._kernels import CONSTANT
from ._base import ShockModel
from .samplers import _listed as shock_sampling

MAX_SUBSET_DIM = 22
MAX_SUBSET_WORK = 2**30


def find_blocks(x: Array, censored: Array | None) -> tuple[Array, Array]:
    """The leader and the size of each component's tied block; see `ties.tied_blocks`."""
    censored = np.zeros(x.shape, bool) if censored is None else censored
    return ties.tied_blocks(x, censored, np.argsort(x, axis=1))


def sum_over_blocks(log_rates: Array, leaders: Array) -> Array:
    """Add up, for each row, the entries that belong to the leader of a block."""
    return np.where(leaders == np.arange(leaders.shape[1]), log_rates, 0.0).sum(axis=1)


class ListedShocks(ShockModel):
    """`_sets` has one shock for each column of `_bank`, so a sum of hazards is several shocks."""

    _sets: ShockSets
    _bank: Bank

    def _adopt(self, sets: ShockSets, bank: Bank) -> None:
        self._dim, self._sets, self._bank = sets.dim, sets.take(bank.owners), bank
        self._calls_user = bool(bank.others)

    def _hazards_by_set(self) -> dict[tuple[int, ...], Hazard]:
        raise NotImplementedError

    def _listed(self) -> Self:
        return self

    @property
    def _width(self) -> int:
        return self.dim + len(self._sets) + self._sets.members.size // 16

    def _latest(self, x: Array) -> Array:
        return ties.latest_members(x, self._sets.offsets, self._sets.members)

    def _logsf(self, x: Array) -> Array:
        return 0.0 - self._bank.cumulatives(self._latest(x)).sum(axis=1)

    def _log_event_rates(self, x: Array, censored: Array | None) -> Array:
        sets, latest = self._sets, self._latest(x)
        leaders, sizes = find_blocks(x, censored)
        explained = ties.explained_blocks(x, leaders, sizes, latest, sets.offsets, sets.members)
        rates = np.full(x.shape, -np.inf)
        ties.add_shock_rates(rates, explained, self._bank.log_derivatives(latest, explained >= 0))
        return sum_over_blocks(rates, leaders)

    def _esm_cost(self) -> float:
        curved = np.count_nonzero(self._bank.table["kind"] != CONSTANT)
        return (
            1.1 * len(self._sets) + 20.0 * curved + 0.2 * self._sets.members.size + 0.5 * self.dim
        )

    def _esm_sampler(self) -> Sampler:
        sets, bank, compiled = self._sets, self._bank, self._bank.table.size

        def fill(stream: rng.Stream, out: Array) -> None:
            shock_sampling.exogenous_shocks(
                stream, out, sets.offsets, sets.members, bank.table, bank.knots
            )
            for unit, columns, weights in bank.others:
                levels = np.empty((len(out), weights.size))
                rng.fill_exponential(stream, levels.reshape(-1))
                times = np.ascontiguousarray(unit._inverse(levels / weights))
                shock_sampling.apply_shocks(out, times, sets.offsets[columns.start :], sets.members)

        rows = min(16, max(2**22 // (compiled + self.dim), 1))  # enough to fill vector registers
        return Sampler(fill, self._esm_cost(), self._calls_user, rows)

    # Exact probabilities, over the subsets of a few components.

    @functools.cached_property
    def _subset_work(self) -> float:
        return 2.0**self.dim * np.unique(self._sets.masks).size

    def _check_subsets(self, what: str, instead: str) -> None:
        check.within_limit(f"the number of components in {what}", self.dim, MAX_SUBSET_DIM, instead)
        check.within_limit(
            f"2^dim times the shocks in {what}", self._subset_work, MAX_SUBSET_WORK, instead
        )

    def _finite_cdf(self, x: Array) -> Array:
        self._check_subsets("cdf", "sf and rvs scale, as does the cdf of an exchangeable law")
        out = np.empty(len(x))
        portion = max(int(2**20 / max(self._subset_work / 64, self.dim * len(self._sets))), 1)
        for start in range(0, len(x), portion):
            some = np.ascontiguousarray(x[start : start + portion])
            levels = self._bank.cumulatives(np.sort(some).reshape(-1, 1)).reshape(*some.shape, -1)
            gains = np.fmax(np.diff(levels, axis=1, prepend=0.0), 0.0)
            out[start : start + portion] = subsets.all_dead_in_time(
                self._sets.masks, np.argsort(some), gains
            )
        return out

    def _check_countable(self) -> None:
        self._check_subsets("an exact death count", "count the deaths in rvs() instead")

    def _dead_sets(self, t: float) -> tuple[Array, Array]:
        """The law of the set of the dead at t, and the size of each set."""
        dead = np.zeros(2**self.dim)
        dead[0] = 1.0
        subsets.strike(dead, self._sets.masks, self._bank.cumulatives(np.array([[t]]))[0])
        return dead, np.bitwise_count(np.arange(dead.size)).astype(np.int64)

    def _count_pmf(self, t: float) -> Array:
        dead, sizes = self._dead_sets(t)
        return np.bincount(sizes, dead)

    def _count_flux(self, t: float) -> Array:
        rates = np.exp(self._bank.log_derivatives(np.array([[t]]))[0])
        flows: Any = subsets.count_crossings(*self._dead_sets(t), self._sets.masks, rates)
        return np.array([flows[:k, k:].sum() for k in range(1, self.dim + 1)])
