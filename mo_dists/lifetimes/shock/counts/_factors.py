"""Death counts that scale, under a common factor and one for each of some disjoint sectors."""

import numpy as np

from ...._numerics.jit import Array
from ...._numerics.losses import convolve_with_changes
from ...._numerics.special import NEAR_UNDERFLOW
from ..._counts import SOON, DeathCounts, IndependentCounts, LossCounts, refuse_logs
from ._by_size import SizeCounts
from ._sectors import SectorLosses, SectorModel

MAX_LISTED_FACTOR = 15  # components on one factor whose 2^n shocks may be listed


class IntegratedCounts(LossCounts):
    """Under any loadings, by integrals over the factors."""

    def __init__(self, model: SectorModel) -> None:
        super().__init__(model.dim, lambda t: SectorLosses(model, t))
        self._model = model

    def _pmf(self, t: float, in_logs: bool) -> Array:
        return self._logs(t, np.zeros(self.dim))[0] if in_logs else super()._pmf(t, in_logs)

    def flux(self, t: float, in_logs: bool = False) -> Array:
        if in_logs:
            return self._logs(t, self._model.own_rates(t))[1]
        return SectorLosses(self._model, max(t, SOON)).flux()

    def _logs(self, t: float, rates: Array) -> tuple[Array, Array]:
        """The law and the flux, if the names are independent, and die at `rates`."""
        hazards = self._model.own_hazards(t)[:, None]
        if self._model.factors or ((hazards > 0.0) & (hazards < NEAR_UNDERFLOW)).any():
            refuse_logs(t)
        laws = np.hstack([-hazards, np.log(-np.expm1(-hazards))])
        return convolve_with_changes(laws, np.log(rates[:, None]) - hazards, in_logs=True)


class SectorCounts(DeathCounts):
    """Under equal loadings on each factor. There need be no common one.

    The sectors' death counts are independent. The common factor does not care who is left: it acts
    on their survivors as its own chain would from that count.
    """

    def __init__(self, common: SizeCounts | None, sectors: list[SizeCounts]) -> None:
        self._common, self._sectors = common, IndependentCounts(sectors)
        self.dim = (common or self._sectors).dim

    def _pmf(self, t: float, in_logs: bool) -> Array:
        pmf = self._sectors.pmf(t, in_logs)
        return self._common.advance([pmf], t, in_logs)[0] if self._common else pmf

    def flux(self, t: float, in_logs: bool = False) -> Array:
        flux = self._flux(t, in_logs)
        if t or np.isfinite(flux).all():
            return flux
        # At the time 0 an infinite rate may have met a chance of 0.
        return np.where(flux == np.inf, flux, self._flux(SOON, in_logs))

    def _flux(self, t: float, in_logs: bool) -> Array:
        pmf, flux = self._sectors.pmf_and_flux(t, in_logs)
        if self._common is None:
            return flux
        # The sectors' flux out of j dead takes one of the m = dim − j survivors away. It makes the
        # k-th death if the common factor spares dim − k + 1 of the m, this one among them.
        alive = np.arange(self.dim, 0.0, -1.0)
        each = flux - np.log(alive[: flux.size]) if in_logs else flux / alive[: flux.size]
        each, pmf = self._common.advance([each, pmf], t, in_logs)
        by_common = self._common.flux_from(pmf, t, in_logs)
        if in_logs:
            return np.logaddexp(each[:-1] + np.log(alive), by_common)
        return each[:-1] * alive + by_common
