"""What follows from being a shock model. A law holds its shocks as one of the `structures`."""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Self, TypeAlias

import numpy as np

from ..._base import checks as check
from ..._base.distribution import Measure
from ..._base.types import Seed
from ..._likelihood.forms import Form
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.rng import Stream
from ...hazards import Hazard
from ...hazards._clock import clock_of
from .. import _stepwise as stepwise
from .. import _time_integrals as integrals
from .._base import Lifetimes
from .._counts import DeathCounts
from .._losses import Losses
from .._with_margins import WithMargins
from ._losses import Boxes, counts_under, losses_under
from ._lower_tail import lower_tail
from ._recorded import BoundedLikelihood
from .counts._base import Counts, rows_by_pattern
from .structures._base import Shocks

MAX_INTEGRATED_DIM = 300
CERTAIN_DEATH = 40.0  # a cumulative hazard that is outlived with less than a rounding error
CountsAmong: TypeAlias = Callable[[tuple[int, ...]], Counts | Boxes]  # for some of the components


def cdf_by_counts(among: CountsAmong, x: Array, never: float) -> Array:
    """P(X ≤ x). Components whose deadline is `never` or later drop out."""
    out = np.ones(len(x))
    for rows, due in rows_by_pattern(x < never):
        out[rows] = among(tuple(np.flatnonzero(due).tolist())).cdf(x[rows][:, due])
    return out


def log_dead_by_counts(among: CountsAmong, low: Array, high: Array) -> Array:
    """log P(X ≤ high | X > low). Components with no bound drop out."""
    out, due = np.zeros(len(low)), high < np.inf
    for rows, bounded in rows_by_pattern((due | (low > 0.0)) & due.any(axis=1, keepdims=True)):
        counts = among(tuple(np.flatnonzero(bounded).tolist()))
        out[rows] = counts.log_dead_by(low[rows][:, bounded], high[rows][:, bounded])
    return out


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

    # Margins.

    def _margin_hazards(self) -> list[Hazard]:
        return self._shocks.margin_hazards

    def _margin_hazard(self, component: int) -> Hazard:
        return self._shocks.margin_hazard(component)

    def _under_margins(self, hazards: list[Hazard]) -> Lifetimes:
        return WithMargins(self, hazards)

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._shocks.select(components))

    def _kinds(self) -> Array:
        return self._shocks.kinds()

    # Evaluation.

    def _width(self, of: str) -> int:
        return self.dim**2 if of == "cdf" and self._exchangeable else self._shocks.width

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
        if (few := self._shocks.few) is not None and few.serves_cdf and x.max() < np.inf:
            return few.cdf(x)
        if self._exchangeable:  # then only the number of those with a deadline matters
            return cdf_by_counts(self._counts_among, np.sort(x), self._certain_death)
        return cdf_by_counts(self._counts_among, x, np.inf)

    def _log_box(self, low: Array, high: Array) -> Array:
        low = np.maximum(low, 0.0)
        return self._logsf(low) + log_dead_by_counts(self._counts_among, low, high)

    def _log_bounded(self, lower: Array, upper: Array) -> Array:
        return self._bounded_likelihood(lower, upper, super()._log_bounded)

    @functools.cached_property
    def _bounded_likelihood(self) -> BoundedLikelihood:
        return BoundedLikelihood(self._shocks)

    @functools.cached_property
    def _certain_death(self) -> float:
        """A time that no exchangeable component outlives, whatever the others do."""
        return float(self._shocks.margin_hazard(0).inverse(CERTAIN_DEATH + math.log(self.dim)))

    @functools.cached_property
    def _counts_among(self) -> CountsAmong:
        shocks = self._shocks
        return functools.lru_cache(8)(
            lambda some: Boxes(shocks if len(some) == shocks.dim else shocks.select(some))
        )

    @functools.cached_property
    def _counts(self) -> DeathCounts:
        return counts_under(self._shocks)

    def _losses(self, deadlines: Array) -> Losses:
        return losses_under(self._shocks, deadlines, self.logsf)

    # Pairs.

    def _cov(self) -> Array:
        if self._exchangeable:
            return super()._cov()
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

    def _measure(self, name: Measure) -> float:
        if name == "tie_probability":
            return self.joint_death_probability()
        if name == "lower":
            return lower_tail(*self._pair_hazards())
        if name == "upper":
            # exp(−the larger hazard of a shock of one's own), where the first support ends.
            end, shocks = self.support()[1].min(), self._shocks.by_set()
            return math.exp(-max(shocks[s](end) if s in shocks else 0.0 for s in ((0,), (1,))))
        # With H the hazard of the first death and C that of the common shock,
        # τ = 2 ∫ exp(−2 H) dC and ρ = 3 ∫ exp(−2 H − C) dC.
        first, common = self._shocks.first_hazard(), self._shocks.common_hazard()
        if name == "kendall_tau":
            return integrals.first_is_common(2.0 * first, 2.0 * common)
        return integrals.first_is_common(2.0 * first + common, 3.0 * common)

    # Draws.

    def _sampler(self, method: str, rows: int) -> Sampler:
        method = self._shocks.fastest_method(rows) if method == "auto" else method
        return self._samplers.get(method) or self._sampler_among(method, self._shocks.samplers())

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


def form_of(law: object) -> tuple[Form, Array] | None:
    """A law's form and its numbers, or None if no compiled gradient serves it."""
    return law._shocks.form() if isinstance(law, ShockModel) else None
