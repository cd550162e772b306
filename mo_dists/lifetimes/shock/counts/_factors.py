"""Exact probabilities under factors: by listing their shocks, or sector by sector."""

import functools
from collections.abc import Callable

import numpy as np

from ...._base import checks as check
from ...._numerics import counting, log_counting
from ...._numerics.errors import AccuracyError
from ...._numerics.jit import Array
from ...._numerics.special import NEAR_UNDERFLOW, log_of_share
from ..._losses import Exposures, is_resolved
from ._base import MAX_COUNT_DIM, SIMULATE_INSTEAD, Counts
from ._by_size import SizeCounts
from ._sectors import SectorLosses, SectorModel

MAX_LISTED_FACTOR = 15  # components on one factor whose 2^n shocks may be listed
_SOON = 1e-100  # stands for the time 0 in a density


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
        instead = "count the deaths in rvs(), or keep to a common factor and disjoint sectors"
        check.within_limit(what, self.dim, MAX_LISTED_FACTOR, instead)

    def pmf(self, t: float) -> Array:
        return self._listed().pmf(t)

    def flux(self, t: float) -> Array:
        return self._listed().flux(t)

    def logpmf(self, t: float) -> Array:
        return self._listed().logpmf(t)

    def logflux(self, t: float) -> Array:
        return self._listed().logflux(t)


class ScalingCounts(Counts):
    """Counts that scale, and with them the chance that all die in one interval.

    `general` serves other intervals, and `aged(age)` gives the counts of the shocks after an age.
    """

    def __init__(self, dim: int, general: Counts, aged: Callable[[float], Counts]) -> None:
        self.dim, self._general, self._aged = dim, general, aged

    def require_countable(self) -> None:
        what = "the dim of an exact death count"
        check.within_limit(what, self.dim, MAX_COUNT_DIM, SIMULATE_INSTEAD)

    def cdf(self, x: Array) -> Array:
        out = np.empty(len(x))
        shared = (x == x[:, :1]).all(axis=1) & (self.dim > MAX_LISTED_FACTOR)
        if shared.any():
            self.require_countable()
            out[shared] = [self.pmf(t)[-1] for t in x[shared, 0]]
        if not shared.all():
            out[~shared] = self._general.cdf(x[~shared])
        return out

    def log_dead_by(self, low: Array, high: Array) -> Array:
        out = np.empty(len(low))
        shared = ((low == low[:, :1]) & (high == high[:, :1]) & (high < np.inf)).all(axis=1)
        shared &= self.dim > MAX_LISTED_FACTOR
        for row in np.flatnonzero(shared):
            self.require_countable()
            later = self._aged(low[row, 0]) if low[row, 0] else self
            out[row] = _log_all_dead(later, high[row, 0] - low[row, 0])
        if not shared.all():
            out[~shared] = self._general.log_dead_by(low[~shared], high[~shared])
        return out


def _log_all_dead(counts: Counts, t: float) -> float:
    pmf, errors = counts.pmf(t), counts.errors(t)
    resolved = is_resolved(pmf[-1], 0.0 if errors is None else errors[-1])
    log_chance = np.log(pmf[-1]) if resolved else counts.logpmf(t)[-1]
    return float(log_of_share(log_chance, pmf[:-1].sum()))


class IntegratedCounts(ScalingCounts):
    """Under any loadings on a common factor and disjoint sectors, by integrals over the factors."""

    def __init__(
        self, general: Counts, aged: Callable[[float], Counts], model: SectorModel
    ) -> None:
        super().__init__(model.dim, general, aged)
        self._model, ones = model, Exposures.ones(self.dim)
        self._law = functools.lru_cache(4)(lambda t: SectorLosses(model, t).law(ones))

    def pmf(self, t: float) -> Array:
        return self._law(t)[0]

    def errors(self, t: float) -> Array:
        return self._law(t)[1]

    def flux(self, t: float) -> Array:
        return SectorLosses(self._model, max(t, _SOON)).flux()

    def logpmf(self, t: float) -> Array:
        return functools.reduce(log_counting.convolve, self._log_chances(t), np.zeros(1))

    def logflux(self, t: float) -> Array:
        pmf, flux, convolve = np.zeros(1), np.full(1, -np.inf), log_counting.convolve
        rates = np.log(self._model.own_rates(t))
        for chances, rate in zip(self._log_chances(t), rates, strict=True):
            flux = np.logaddexp(
                convolve(flux, chances), np.append(pmf + chances[0] + rate, -np.inf)
            )
            pmf = convolve(pmf, chances)
        return flux[:-1]

    def _log_chances(self, t: float) -> Array:
        """For each of independent names, the log chances that it lives and that it is dead."""
        hazards = self._model.own_hazards(t)
        if self._model.factors or ((hazards > 0.0) & (hazards < NEAR_UNDERFLOW)).any():
            raise AccuracyError(
                f"a log probability at t = {t:g} lies below what the integral over a factor "
                "resolves; the probability itself is right to 1e-8"
            )
        return np.column_stack([-hazards, np.log(-np.expm1(-hazards))])


class SectorCounts(ScalingCounts):
    """Under a common factor, if there is one, and one for each of some disjoint sectors.

    On each factor all loadings are equal. The sectors' death counts are independent, so they
    convolve. The common factor does not care who is left: it acts on their survivors as its own
    chain would from that count.
    """

    def __init__(
        self,
        general: FactorCounts,
        aged: Callable[[float], Counts],
        common: SizeCounts | None,
        sectors: list[SizeCounts],
    ) -> None:
        super().__init__(general.dim, general, aged)
        self._common, self._sectors = common, sectors

    def _after_common(self, t: float, *weights: Array) -> list[Array]:
        """Move each of some weights on the first death counts on by t."""
        padded = [np.pad(own, (0, self.dim + 1 - own.size)) for own in weights]
        if self._common is None or t == 0.0:
            return padded
        hazards = self._common.hazards(np.array([t]))[0]
        if not hazards.sum() < np.inf:
            return [np.eye(1, self.dim + 1, self.dim)[0] * own.sum() for own in padded]
        q = counting.generator(hazards)
        return [counting.propagate(q, own, 1.0) for own in padded]

    def pmf(self, t: float) -> Array:
        counts = (sector.pmf(t) for sector in self._sectors)
        return self._after_common(t, functools.reduce(np.convolve, counts, np.ones(1)))[0]

    def flux(self, t: float) -> Array:
        flux = self._flux(t)  # which at the time 0 may have an infinite rate times a chance of 0
        return (
            flux
            if t or np.isfinite(flux).all()
            else np.where(flux == np.inf, flux, self._flux(_SOON))
        )

    def _flux(self, t: float) -> Array:
        pmf, flux = np.ones(1), np.zeros(1)  # flux[j] leaves the counts up to j, by sector shocks
        for sector in self._sectors:
            own = sector.pmf(t) if t else np.eye(1, sector.dim + 1)[0]
            own_flux = np.append(sector.flux(t), 0.0)
            pmf, flux = np.convolve(pmf, own), np.convolve(flux, own) + np.convolve(pmf, own_flux)
        # That flux takes one of the m = dim − j survivors away. It makes the k-th death if the
        # common factor spares dim − k + 1 of the m, this one among them.
        alive = np.arange(self.dim, -1, -1.0)
        flux, pmf = self._after_common(t, flux / np.maximum(alive[: flux.size], 1.0), pmf)
        if self._common is None:
            return (flux * alive)[:-1]
        q = counting.generator(self._common.intensities(t))
        return (flux * alive)[:-1] + counting.crossing_rates(q, pmf)

    # The same in logs.

    def _log_after_common(self, weights: Array, t: float) -> Array:
        weights = np.append(weights, np.full(self.dim + 1 - weights.size, -np.inf))
        if self._common is None:
            return weights
        return log_counting.propagate(self._common.log_hazards(t), weights)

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
        if self._common is None:
            return by_sectors[:-1]
        rates = self._common.log_rates(np.array([t]))[0]
        by_common = log_counting.crossing_rates(rates, self._log_after_common(pmf, t))
        return np.logaddexp(by_sectors[:-1], by_common)
