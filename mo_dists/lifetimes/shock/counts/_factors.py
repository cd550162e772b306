"""Exact probabilities under factors: by listing their shocks, or sector by sector."""

import functools
from collections.abc import Callable

import numpy as np

from ...._base import checks as check
from ...._numerics import counting, log_counting
from ...._numerics.jit import Array
from ...._numerics.special import NEAR_UNDERFLOW, log_of_share
from ._base import MAX_COUNT_DIM, SIMULATE_INSTEAD, Counts
from ._by_size import SizeCounts

MAX_LISTED_FACTOR = 15  # components on one factor whose 2^n shocks may be listed


class FactorCounts(Counts):
    """Under general loadings. `listed()` gives the counts of the factors' shocks."""

    def __init__(self, dim: int, listed: Callable[[], Counts]) -> None:
        self.dim, self._listed = dim, functools.cache(listed)

    def cdf(self, x: Array) -> Array:
        return self._listed().cdf(x)

    def log_dead_by(self, low: Array, high: Array) -> Array:
        return self._listed().log_dead_by(low, high)

    def require_countable(self) -> None:
        what = "the dim of an exact death count under general loadings"
        instead = "count the deaths in rvs(), or use extendible_mo or hierarchical_mo if they fit"
        check.within_limit(what, self.dim, MAX_LISTED_FACTOR, instead)

    def pmf(self, t: float) -> Array:
        return self._listed().pmf(t)

    def flux(self, t: float) -> Array:
        return self._listed().flux(t)

    def logpmf(self, t: float) -> Array:
        return self._listed().logpmf(t)

    def logflux(self, t: float) -> Array:
        return self._listed().logflux(t)


class SectorCounts(Counts):
    """Under a common Lévy factor, if there is one, and one for each of some disjoint sectors.

    The sectors' death counts are independent, so they convolve. The common factor does not care who
    is left: it acts on their survivors as its own chain would from that count.
    """

    def __init__(
        self, general: FactorCounts, common: SizeCounts | None, sectors: list[SizeCounts]
    ) -> None:
        self.dim, self._general, self._common, self._sectors = general.dim, general, common, sectors

    def cdf(self, x: Array) -> Array:
        """With one deadline for all, this is a death count, which scales."""
        out = np.empty(len(x))
        shared = (x == x[:, :1]).all(axis=1) & (self.dim > MAX_LISTED_FACTOR)
        if shared.any():
            self.require_countable()
            out[shared] = [self.pmf(t)[-1] for t in x[shared, 0]]
        if not shared.all():
            out[~shared] = self._general.cdf(x[~shared])
        return out

    def log_dead_by(self, low: Array, high: Array) -> Array:
        """So is one interval for all, as the law has no memory."""
        out = np.empty(len(low))
        shared = ((low == low[:, :1]) & (high == high[:, :1]) & (high < np.inf)).all(axis=1)
        shared &= self.dim > MAX_LISTED_FACTOR
        for row in np.flatnonzero(shared):
            self.require_countable()
            pmf = self.pmf(t := high[row, 0] - low[row, 0])
            log_all = np.log(pmf[-1]) if pmf[-1] > NEAR_UNDERFLOW else self.logpmf(t)[-1]
            out[row] = log_of_share(log_all, pmf[:-1].sum())
        if not shared.all():
            out[~shared] = self._general.log_dead_by(low[~shared], high[~shared])
        return out

    def require_countable(self) -> None:
        what = "the dim of an exact death count"
        check.within_limit(what, self.dim, MAX_COUNT_DIM, SIMULATE_INSTEAD)

    @functools.cached_property
    def _common_generator(self) -> Array:
        common = self._common
        return counting.generator(np.zeros(self.dim) if common is None else common.intensities(1.0))

    def _after_common(self, weights: Array, t: float) -> Array:
        """Move weights on the first death counts on by t."""
        weights = np.pad(weights, (0, self.dim + 1 - weights.size))
        return counting.propagate(self._common_generator, weights, t)

    def pmf(self, t: float) -> Array:
        counts = (sector.pmf(t) for sector in self._sectors)
        return self._after_common(functools.reduce(np.convolve, counts, np.ones(1)), t)

    def flux(self, t: float) -> Array:
        pmf, flux = np.ones(1), np.zeros(1)  # flux[j] leaves the counts up to j, by sector shocks
        for sector in self._sectors:
            own, own_flux = sector.pmf(t), np.append(sector.flux(t), 0.0)
            pmf, flux = np.convolve(pmf, own), np.convolve(flux, own) + np.convolve(pmf, own_flux)
        # That flux takes one of the m = dim − j survivors away. It makes the k-th death if the
        # common factor spares dim − k + 1 of the m, this one among them.
        alive = np.arange(self.dim, -1, -1.0)
        by_sectors = self._after_common(flux / np.maximum(alive[: flux.size], 1.0), t) * alive
        by_common = counting.crossing_rates(self._common_generator, self._after_common(pmf, t))
        return by_sectors[:-1] + by_common

    # The same in logs.

    @functools.cached_property
    def _common_log_rates(self) -> Array:
        common = self._common
        return np.full(self.dim, -np.inf) if common is None else common.log_rates(np.ones(1))[0]

    def _log_after_common(self, weights: Array, t: float) -> Array:
        weights = np.append(weights, np.full(self.dim + 1 - weights.size, -np.inf))
        return log_counting.propagate(self._common_log_rates + np.log(t), weights)

    def logpmf(self, t: float) -> Array:
        counts = (sector.logpmf(t) for sector in self._sectors)
        return self._log_after_common(
            functools.reduce(log_counting.convolve, counts, np.zeros(1)), t
        )

    def logflux(self, t: float) -> Array:
        pmf, flux, convolve = np.zeros(1), np.full(1, -np.inf), log_counting.convolve
        for sector in self._sectors:
            own, own_flux = sector.logpmf(t), np.append(sector.logflux(t), -np.inf)
            flux = np.logaddexp(convolve(flux, own), convolve(pmf, own_flux))
            pmf = convolve(pmf, own)
        alive = np.log(np.arange(self.dim, -1, -1.0))
        by_sectors = self._log_after_common(flux - np.maximum(alive[: flux.size], 0.0), t) + alive
        after = self._log_after_common(pmf, t)
        by_common = log_counting.crossing_rates(self._common_log_rates, after)
        return np.logaddexp(by_sectors[:-1], by_common)
