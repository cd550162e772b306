"""What follows from being a shock model, whichever way the shocks are described.

A family gives its survival function, its rates and its sampler. The likelihood is

    logpdf(x) = logsf(x) + Σ_t log r_t(A_t, K_t)

over the distinct uncensored times t, where r_t(A, K) is the rate at which exactly K dies out of
the set A at risk.
"""

import functools
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.rng import Stream
from ...hazards import Hazard
from .. import _time_integrals as integrals
from .._stepwise import Stepwise
from ._lower_tail import lower_tail

MAX_INTEGRATED_DIM = 300


class ShockModel(Stepwise):
    """Each component dies at the first of the independent shocks that hit it."""

    def to_shocks(self) -> Any:
        """The same law with its shocks listed: a `marshall_olkin` or a `generalized_mo`."""
        return self._derived(self._listed())

    def joint_death_probability(self) -> float:
        """The probability that all components die at the same instant."""
        return integrals.first_is_common(self._first_hazard(), self._common_hazard())

    def mean(self) -> Array:
        """The mean of each component."""
        return self._for_each_margin(integrals.mean)

    def var(self) -> Array:
        """The variance of each component."""
        return self._for_each_margin(integrals.variance)

    def support(self) -> tuple[Array, Array]:
        """The lower and the upper end of each component."""
        low, high = self._for_each_margin(lambda hazard: hazard._support()).T
        return low, high

    def _for_each_margin(self, function: Any) -> Array:
        return np.array(list(map(functools.cache(function), self._margin_hazards)))

    @functools.cached_property
    def _margin_hazards(self) -> list[Hazard]:
        return [self._margin_hazard(i) for i in range(self.dim)]

    def _margin(self, component: int) -> Any:
        from .._scipy_laws import of_hazard

        return of_hazard(self._margin_hazard(component))

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        logsf = self._logsf(x)
        out = logsf + self._log_event_rates(x, censored)
        return np.where(np.isnan(out), -np.inf, out)  # a factor of 0 beats an infinite rate

    def _cdf(self, x: Array) -> Array:
        """Components with no deadline drop out, and the others' shocks are listed."""
        out = np.empty(len(x))
        finite = x < np.inf
        patterns, which = (
            (finite[:1], 0) if finite.all() else np.unique(finite, False, True, axis=0)
        )
        for number, pattern in enumerate(patterns):
            rows = np.broadcast_to(np.ravel(which) == number, len(x))
            law = self._deadline_margin(tuple(np.flatnonzero(pattern).tolist()))
            out[rows] = law._finite_cdf(x[rows][:, pattern])
        return out

    @functools.cached_property
    def _deadline_margin(self) -> Any:
        return functools.lru_cache(8)(lambda components: self._select(components)._listed())

    def _cov(self) -> Array:
        what = "the dim of cov(), at an integral for each pair,"
        check.within_limit(what, self.dim, MAX_INTEGRATED_DIM, "take a marginal() first")
        out, covariance = np.diag(self.var()), functools.cache(integrals.covariance)
        hazards = self._margin_hazards
        for i in range(self.dim):
            for j in range(i):
                common = self._select((j, i))._common_hazard()
                out[i, j] = out[j, i] = covariance(hazards[j], hazards[i], common)
        return out

    def _pair_hazards(self) -> tuple[Hazard, Hazard, Hazard]:
        return self._margin_hazard(0), self._margin_hazard(1), self._common_hazard()

    def _covariance(self) -> float:
        return integrals.covariance(*self._pair_hazards())

    def _kendall_tau(self) -> float:
        # τ = 2 ∫ exp(−2 H) dC, with H the hazard of the first death and C that of the common shock.
        return integrals.first_is_common(2.0 * self._first_hazard(), 2.0 * self._common_hazard())

    def _spearman_rho(self) -> float:
        # ρ = 3 ∫ exp(−2 H − C) dC.
        common = self._common_hazard()
        return integrals.first_is_common(2.0 * self._first_hazard() + common, 3.0 * common)

    def _tie_probability(self) -> float:
        return self.joint_death_probability()

    def _tail_dependence(self, side: str) -> float:
        if side == "lower":
            return lower_tail(*self._pair_hazards())
        # exp(−the larger hazard of a shock of one's own), where the first support ends.
        end, shocks = self.support()[1].min(), self._listed()._hazards_by_set()
        return float(
            np.exp(-max(shocks[own](end) if own in shocks else 0.0 for own in ((0,), (1,))))
        )

    def _stepper(self, t: float, dt: float, rows: int) -> Sampler:
        # Shocks after t do not depend on those before, so the living face a fresh draw.
        lifetimes = self._aged(t)._sampler("auto", rows)

        def fill(stream: Stream, alive: Array) -> None:
            x = np.empty(alive.shape)
            lifetimes.fill(stream, x)
            alive &= x > dt

        return replace(lifetimes, fill=fill)

    def _given(self, living: tuple[int, ...], t: float) -> Self:
        law = self._select(living)
        if t >= law._first_hazard()._support()[1]:
            raise ValueError(f"the components {check.brief(living)} cannot all be alive at t = {t}")
        return law._aged(t)

    # Hooks.

    def _log_event_rates(self, x: Array, censored: Array | None) -> Array:
        """Σ_t log r_t(A_t, K_t) for each row."""
        raise NotImplementedError

    def _listed(self) -> Any:
        """This law as `ListedShocks`."""
        raise NotImplementedError

    def _aged(self, age: float) -> Self:
        """This law with only the shocks after an age, on a clock that starts then."""
        raise NotImplementedError

    def _first_hazard(self) -> Hazard:
        """The hazard of the first death."""
        raise NotImplementedError

    def _common_hazard(self) -> Hazard:
        """The hazard of the shock that hits all components."""
        raise NotImplementedError

    def _margin_hazard(self, component: int) -> Hazard:
        return self._select((component,))._first_hazard()
