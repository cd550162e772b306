"""What follows from being a shock model. A law holds its shocks as one of the `structures`."""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..._base import checks as check
from ..._base.types import Floats, Seed
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.rng import Stream
from ...hazards import Hazard
from ...hazards._clock import clock_of
from .. import _stepwise as stepwise
from .. import _time_integrals as integrals
from .._base import Lifetimes
from .._losses import Losses
from ._losses import counts_under, losses_under
from ._lower_tail import lower_tail
from ._recorded import BoundedLikelihood
from .counts._base import Counts, rows_by_pattern
from .structures._base import Shocks

MAX_INTEGRATED_DIM = 300
_CERTAIN_DEATH = 40.0  # a cumulative hazard that is outlived with less than a rounding error


class ShockModel(Lifetimes):
    """Each component dies at the first of the independent shocks that hit it."""

    _is_shock_model = True

    def __init__(self, shocks: Shocks, seed: Seed = None) -> None:
        super().__init__(shocks.dim, seed)
        self._shocks = shocks
        self._calls_user, self._exchangeable = shocks.calls_user, shocks.exchangeable

    step = stepwise.step
    survival_paths = stepwise.survival_paths
    given = stepwise.given

    @abstractmethod
    def to_shocks(self) -> "ShockModel":
        """The same law with its shocks listed.

        Returns
        -------
        Lifetimes
            A frozen `marshall_olkin` for a family with constant rates, else a `generalized_mo`.
        """

    def joint_death_probability(self) -> float:
        """The probability that all components die at the same instant.

        Returns
        -------
        float
        """
        first, common = self._shocks.first_hazard(), self._shocks.common_hazard()
        return integrals.first_is_common(first, common, self._margin_hazards)

    def mean(self) -> Floats:
        return self._for_each_margin(integrals.mean)

    def var(self) -> Floats:
        return self._for_each_margin(integrals.variance)

    def support(self) -> tuple[Floats, Floats]:
        low, high = self._for_each_margin(lambda hazard: clock_of(hazard).support).T
        return low, high

    # Margins.

    def _for_each_margin(self, function: Callable[[Hazard], Any]) -> Array:
        values = list(map(functools.cache(function), self._margin_hazards()))
        return np.repeat(values, self.dim // len(values), axis=0)

    def _margin_hazards(self) -> list[Hazard]:
        return self._shocks.margin_hazards

    def _margin(self, component: int) -> Any:
        from .._scipy_laws import of_hazard

        return of_hazard(self._shocks.margin_hazard(component))

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._shocks.select(components))

    def _kinds(self) -> Array:
        return self._shocks.kinds()

    # Evaluation.

    @property
    def _width(self) -> int:
        return self._shocks.width

    @property
    def _cdf_width(self) -> int:
        return self.dim**2 if self._exchangeable else self._width

    def _logsf(self, x: Array) -> Array:
        return self._shocks.logsf(x)

    def _logpdf_anywhere(self, x: Array, censored: Array | None = None) -> Array:
        if (few := self._shocks.few) is not None:
            return few.logpdf(x, censored)
        logpdf = self._logpdf if self._shocks.takes_any_rows else super()._logpdf_anywhere
        return logpdf(x, censored)

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        return self._shocks.logpdf(x, censored)

    def _cdf(self, x: Array) -> Array:
        """Components with no deadline drop out."""
        if (few := self._shocks.few) is not None and x.max() < np.inf:
            return few.cdf(x)
        out, due = np.ones(len(x)), x < np.inf
        if self._exchangeable:  # then only their number matters
            x = np.sort(x)
            due = x < self._certain_death
        for rows, pattern in rows_by_pattern(due):
            counts = self._counts_among(tuple(np.flatnonzero(pattern).tolist()))
            out[rows] = counts.cdf(x[rows][:, pattern])
        return out

    def _logcdf(self, x: Array) -> Array:
        return self._log_box(np.zeros(x.shape), x)

    def _log_box(self, low: Array, high: Array) -> Array:
        """Components with no bound drop out."""
        low = np.maximum(low, 0.0)
        out, due = self._logsf(low), high < np.inf
        bounded = (due | (low > 0.0)) & due.any(axis=1, keepdims=True)
        for rows, pattern in rows_by_pattern(bounded):
            counts = self._counts_among(tuple(np.flatnonzero(pattern).tolist()))
            out[rows] += counts.log_dead_by(low[rows][:, pattern], high[rows][:, pattern])
        return out

    def _log_bounded(self, lower: Array, upper: Array) -> Array:
        return self._bounded_likelihood(lower, upper, super()._log_bounded)

    @functools.cached_property
    def _bounded_likelihood(self) -> BoundedLikelihood:
        return BoundedLikelihood(self._shocks)

    @functools.cached_property
    def _certain_death(self) -> float:
        """A time that no exchangeable component outlives, whatever the others do."""
        return float(self._shocks.margin_hazard(0).inverse(_CERTAIN_DEATH + math.log(self.dim)))

    @functools.cached_property
    def _counts_among(self) -> Callable[[tuple[int, ...]], Counts]:
        shocks = self._shocks
        return functools.lru_cache(8)(
            lambda some: counts_under(shocks if len(some) == shocks.dim else shocks.select(some))
        )

    @functools.cached_property
    def _counts(self) -> Counts:
        return counts_under(self._shocks)

    def _check_countable(self) -> None:
        self._counts.require_countable()

    def _count_pmf(self, t: float) -> Array:
        return self._counts.pmf(t)

    def _count_errors(self, t: float) -> Array | None:
        return self._counts.errors(t)

    def _count_flux(self, t: float) -> Array:
        return self._counts.flux(t)

    def _count_logpmf(self, t: float) -> Array:
        out = self._counts.logpmf(t)
        if out[0] == -np.inf:
            clock_of(self._shocks.first_hazard()).require_reach(np.array([t]))
        return out

    def _count_logflux(self, t: float) -> Array:
        return self._counts.logflux(t)

    def _losses(self, deadlines: Array) -> Losses:
        return losses_under(self._shocks, deadlines) or super()._losses(deadlines)

    # Pairs.

    def _cov(self) -> Array:
        if self._exchangeable:
            shared = self._select((0, 1))._covariance() if self.dim > 1 else 0.0
            out = np.full((self.dim, self.dim), shared)
            np.fill_diagonal(out, self.var())
            return out
        what = "the dim of cov(), at an integral for each pair,"
        check.within_limit(what, self.dim, MAX_INTEGRATED_DIM, "take a marginal() first")
        out, covariance = np.diag(self.var()), functools.cache(integrals.covariance)
        hazards = self._margin_hazards()
        for i in range(self.dim):
            for j in range(i):
                common = self._shocks.select((j, i)).common_hazard()
                out[i, j] = out[j, i] = covariance(hazards[j], hazards[i], common)
        return out

    def _pair_hazards(self) -> tuple[Hazard, Hazard, Hazard]:
        shocks = self._shocks
        return shocks.margin_hazard(0), shocks.margin_hazard(1), shocks.common_hazard()

    def _covariance(self) -> float:
        return integrals.covariance(*self._pair_hazards())

    def _kendall_tau(self) -> float:
        # τ = 2 ∫ exp(−2 H) dC, with H the hazard of the first death and C that of the common shock.
        first, common = self._shocks.first_hazard(), self._shocks.common_hazard()
        return integrals.first_is_common(2.0 * first, 2.0 * common)

    def _spearman_rho(self) -> float:
        # ρ = 3 ∫ exp(−2 H − C) dC.
        first, common = self._shocks.first_hazard(), self._shocks.common_hazard()
        return integrals.first_is_common(2.0 * first + common, 3.0 * common)

    def _tie_probability(self) -> float:
        return self.joint_death_probability()

    def _tail_dependence(self, side: str) -> float:
        if side == "lower":
            return lower_tail(*self._pair_hazards())
        # exp(−the larger hazard of a shock of one's own), where the first support ends.
        end, shocks = self.support()[1].min(), self._shocks.by_set()
        return math.exp(-max(shocks[own](end) if own in shocks else 0.0 for own in ((0,), (1,))))

    # Draws.

    def _fastest_method(self, rows: int) -> str:
        return self._shocks.fastest_method(rows)

    def _sampler_builder(self, method: str) -> Callable[[], Sampler] | None:
        return self._shocks.samplers().get(method)

    def _early_sampler(self, method: str, rows: int, horizon: float) -> Sampler:
        early = self._early_samplers(method, rows, horizon)
        return early or super()._early_sampler(method, rows, horizon)

    @functools.cached_property
    def _early_samplers(self) -> Callable[[str, int, float], Sampler | None]:
        return functools.lru_cache(4)(self._shocks.early_sampler)

    def _stepper(self, t: float, dt: float, rows: int) -> Sampler:
        # Shocks after t do not depend on those before, so the living face a fresh draw.
        later = self._shocks.aged(t)
        if later is self._shocks:
            lifetimes = self._sampler_until("auto", rows, dt)
        else:
            lifetimes = later.early_sampler("auto", rows, dt) or later.fastest_sampler(rows)

        def fill(stream: Stream, alive: Array) -> None:
            x = np.empty(alive.shape)
            lifetimes.fill(stream, x)
            alive &= x > dt

        return replace(lifetimes, fill=fill)

    def _given(self, living: tuple[int, ...], t: float) -> Self:
        shocks = self._shocks.select(living)
        if t >= clock_of(shocks.first_hazard()).support[1]:
            raise ValueError(f"the components {check.brief(living)} cannot all be alive at t = {t}")
        return type(self)(shocks.aged(t))


def shocks_of(law: object) -> Shocks | None:
    """The structure that a law holds, if it is a shock model."""
    return law._shocks if isinstance(law, ShockModel) else None
