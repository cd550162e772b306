"""What min-stable laws without ties share: everything follows from ℓ = −logsf."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from ..._base import checks as check
from ..._numerics import subsets
from ..._numerics.jit import Array
from ..._numerics.panels import resolve
from ...hazards._kernels import INSTANT
from .._base import Lifetimes
from .._min_stability import MinStableLaw

MAX_CDF_DIM = 12
_CANCELLATION = 1e5  # how far the terms of an alternating sum may exceed it
_GRADED = np.append(0.0, np.geomspace(1e-9, 1.0, 7))
_REACH = np.array([-40.0, -20.0, -10.0, -5.0, -2.0, 0.0, 2.0, 5.0, 10.0, 20.0, 40.0])


def _alternating_terms(law: Lifetimes, x: Array) -> Array:
    """The terms of inclusion and exclusion, each less 1 so that early deadlines keep digits."""
    members = subsets.bit_matrix(np.arange(1, 2**law.dim), law.dim)
    logsf = law._logsf((x[:, None] * members).reshape(-1, law.dim)).reshape(len(x), -1)
    return np.expm1(logsf) * (-1.0) ** members.sum(axis=1)


class Tieless(MinStableLaw):
    """A min-stable law that has a Lebesgue density."""

    _can_tie = False
    _max_deaths: int  # in a row of logpdf

    def _margin(self, component: int) -> Any:
        return scipy.stats.expon(scale=1.0 / self._margin_rates[component])

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        dead = np.ones(x.shape, bool) if censored is None else ~censored
        counts = dead.sum(axis=1)
        check.within_limit(
            f"the number of uncensored components in a row of logpdf of {self._name}",
            counts.max(),
            self._max_deaths,
            "take a marginal(), or sum the logpdf of pairs",
        )
        x = np.where(dead, np.maximum(x, INSTANT), x)
        tied = (np.diff(np.sort(np.where(dead, x, np.nan))) == 0.0).any(axis=1)
        out = np.where(tied, -np.inf, self._logsf(x))
        for count in np.unique(counts[(counts > 0) & (out > -np.inf)]).tolist():
            rows = (counts == count) & (out > -np.inf)
            out[rows] += self._log_hazard(x[rows], dead[rows], count)
        return out

    @property
    def _cdf_width(self) -> int:
        return 128 * 2 ** min(self.dim, MAX_CDF_DIM)

    def _cdf(self, x: Array) -> Array:
        """Components with no deadline drop out."""
        out, finite = np.empty(len(x)), x < np.inf
        check.within_limit(
            f"the number of finite entries in a row of cdf of {self._name}",
            finite.sum(axis=1).max(),
            MAX_CDF_DIM,
            "sf and rvs scale, and death_count() serves one deadline for all",
        )
        for pattern in finite[:1] if finite.all() else np.unique(finite, axis=0):
            rows = (finite == pattern).all(axis=1)
            law = self if pattern.all() else self._select(tuple(np.flatnonzero(pattern).tolist()))
            out[rows] = law._finite_cdf(x[rows][:, pattern])
        return out

    def _finite_cdf(self, x: Array) -> Array:
        """Where inclusion and exclusion cancels, the chance that jumps cover all components."""
        terms = _alternating_terms(self, x)
        out = terms.sum(axis=1)
        for row in np.flatnonzero(~(abs(terms).sum(axis=1) <= _CANCELLATION * out)):
            dead = np.eye(1, 2**self.dim)[0]
            subsets.strike(dead, np.arange(dead.size), self._hit_rates(x[row]))
            out[row] = dead[-1]
        return out

    # At one time for all, the law agrees with a Marshall-Olkin law.

    @functools.cached_property
    def _twin(self) -> Lifetimes:
        return self._marshall_olkin_twin()

    def _check_countable(self) -> None:
        self._twin._check_countable()

    def _count_pmf(self, t: float) -> Array:
        return self._twin._count_pmf(t)

    def _count_flux(self, t: float) -> Array:
        return self._twin._count_flux(t)

    # Pair measures.

    @np.errstate(all="ignore")
    def _pickands_mean(self, function: Callable[[Array, Array], Array]) -> float:
        """∫ function(x, A(t)) dt for the point x that the margins scale to (t, 1 − t).

        The variable is log(x_0/x_1), so that the cusp on the diagonal is at a panel's edge.
        """
        rates = self._margin_rates
        centre = math.log(rates[1]) - math.log(rates[0])

        def integrand(v: Array) -> Array:
            x = np.exp(np.minimum(np.column_stack([v, -v]), 0.0))
            x /= (x @ rates)[:, None]
            return (function(x, -self._logsf(x)) * (x * rates).prod(axis=1))[None]

        edges = np.concatenate([centre + _REACH, _GRADED, -_GRADED])
        panels = resolve(integrand, np.unique(edges[abs(edges - centre) <= _REACH[-1] + 1e-9]))
        return float(panels.running(panels.values[0])[-1, -1])

    def _covariance(self) -> float:
        if self._independent():
            return 0.0
        correlation = max(self._pickands_mean(lambda _, a: a**-2.0) - 1.0, 0.0)
        return min(correlation, 1.0) * self.mean().prod()

    def _spearman_rho(self) -> float:
        if self._independent():
            return 0.0
        return np.clip(12.0 * self._pickands_mean(lambda _, a: (1.0 + a) ** -2.0) - 3.0, 0.0, 1.0)

    def _kendall_tau(self) -> float:
        """τ = 1 − ∫ ∂_0ℓ ∂_1ℓ / A² dt. Adding 1 keeps the tolerance absolute as τ nears 1."""

        def integrand(x: Array, a: Array) -> Array:
            logs = [self._log_hazard(x, np.tile(own, (len(x), 1)), 1) for own in np.eye(2) > 0]
            return 1.0 + np.exp(logs[0] + logs[1] - np.log(self._margin_rates).sum()) / a**2

        if self._independent():
            return 0.0
        return np.clip(2.0 - self._pickands_mean(integrand), 0.0, 1.0)

    def _tie_probability(self) -> float:
        return 0.0

    def _tail_dependence(self, side: str) -> float:
        if side == "upper" or self._independent():
            return 0.0
        return np.clip(2.0 - self.stdf([1.0, 1.0]), 0.0, 1.0)

    # Hooks.

    def _log_hazard(self, x: Array, dead: Array, count: int) -> Array:
        """logpdf − logsf, for rows with `count` deaths at distinct positive times."""
        raise NotImplementedError

    def _hit_rates(self, x: Array) -> Array:
        """For one row and each bit mask, the mean number of jumps that kill exactly that set.

        The components may be numbered in any order.
        """
        raise NotImplementedError

    def _marshall_olkin_twin(self) -> Lifetimes:
        """The shock model with the same law of the set of the dead at each single time."""
        raise NotImplementedError

    def _independent(self) -> bool:
        """Whether a law of two components is that of independence."""
        raise NotImplementedError
