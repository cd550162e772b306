"""What min-stable laws without ties share: everything follows from ℓ = −logsf."""

import functools
import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from ..._base import checks as check
from ..._base.distribution import Measure
from ..._numerics import subsets
from ..._numerics.jit import Array
from ..._numerics.panels import resolve
from ..._numerics.special import NEAR_UNDERFLOW
from ...hazards import Constant, Hazard
from .. import _min_stability as min_stability
from .._base import Lifetimes
from .._counts import DeathCounts
from .._losses import Losses
from .._with_margins import WithMargins

MAX_CDF_DIM = 12
_CANCELLATION = 1e5  # how far the terms of an alternating sum may exceed it
# Edges of panels in log(x_0/x_1): towards the diagonal, and about the centre of the margins.
_GRADED = np.append(0.0, np.geomspace(1e-9, 1.0, 7))
_REACH = np.array([-40.0, -20.0, -10.0, -5.0, -2.0, 0.0, 2.0, 5.0, 10.0, 20.0, 40.0])


def _log_all_hit(log_rates: Array) -> float:
    """The log chance that Poisson numbers of hits on each bit mask leave no component out."""
    dim, masks = log_rates.size.bit_length() - 1, np.arange(log_rates.size)
    if (chance := subsets.dead_sets(dim, masks, np.exp(log_rates))[-1]) > NEAR_UNDERFLOW:
        return math.log(chance)
    return subsets.dead_sets(dim, masks, log_rates, in_logs=True)[-1]


@functools.lru_cache(16)
def _corners(bounded: tuple[bool, ...]) -> tuple[Array, Array]:
    """Which components are at their upper bound in each corner but the lowest, and its sign."""
    raised = np.zeros((2 ** sum(bounded) - 1, len(bounded)), bool)
    raised[:, list(bounded)] = subsets.bit_matrix(np.arange(1, len(raised) + 1), sum(bounded))
    return raised, (-1.0) ** raised.sum(axis=1)


class Tieless(Lifetimes):
    """A min-stable law that has a Lebesgue density."""

    _can_tie = False
    _light_tails = _on_half_line = True
    _max_deaths: int  # in a row of logpdf

    stdf = min_stability.stdf
    pickands = min_stability.pickands
    mean = min_stability.mean
    var = min_stability.var

    def _margin_hazards(self) -> list[Hazard]:
        return [Constant(rate) for rate in self._margin_rates.tolist()]

    def _under_margins(self, hazards: list[Hazard]) -> Lifetimes:
        return WithMargins(self, hazards)

    def _count_deaths(self, censored: Array) -> Array:
        """Those of each row, which must be few enough for its density."""
        counts = self.dim - censored.sum(axis=1)
        check.within_limit(
            f"the number of uncensored components in a row of logpdf of {self._name}",
            counts.max(),
            self._max_deaths,
            "take a marginal(), or sum the logpdf of pairs",
        )
        return counts

    def _width(self, of: str) -> int:
        return 128 * 2 ** min(self.dim, MAX_CDF_DIM) if of == "cdf" else self.dim

    def _cdf(self, x: Array) -> Array:
        return np.exp(self._logcdf(x))

    def _log_box(self, low: Array, high: Array) -> Array:
        """Rows are grouped by which bounds they have. A component with none drops out."""
        out, low = np.zeros(len(low)), np.where(low > 0.0, low, 0.0)
        if self.dim <= MAX_CDF_DIM and high.max() < np.inf:
            return self._log_box_of_one_kind(low, high)
        kinds = np.where(high < np.inf, 2, low > 0.0)
        check.within_limit(
            f"the number of components with a bound in a row of cdf of {self._name}",
            np.count_nonzero(kinds, axis=1).max(),
            MAX_CDF_DIM,
            "sf and rvs scale, and death_count() serves one deadline for all",
        )
        for kind in np.unique(kinds, axis=0):
            rows, kept = np.flatnonzero((kinds == kind).all(axis=1)), np.flatnonzero(kind)
            if kept.size:
                law = self if kind.all() else self._select(tuple(kept.tolist()))
                out[rows] = law._log_box_of_one_kind(low[rows][:, kept], high[rows][:, kept])
        return out

    def _log_box_of_one_kind(self, lower: Array, upper: Array) -> Array:
        """All outlive `lower`, and then each dies in time: by inclusion and exclusion.

        Where that cancels, the latter is the chance that the jumps which spare all until `lower`
        hit each component in between, a sum of positive terms.
        """
        raised, signs = _corners(tuple((upper[0] < np.inf).tolist()))
        alive = self._logsf(lower) if lower.any() else np.zeros(len(lower))
        if not signs.size:
            return alive
        corners = np.where(raised, upper[:, None], lower[:, None]).reshape(-1, self.dim)
        logs = self._logsf(corners).reshape(len(lower), -1) - alive[:, None]
        terms = np.expm1(logs)  # each less 1, so that early deadlines keep their digits
        chance = terms @ signs
        out, likely = np.log(chance), np.flatnonzero(chance > 0.5)
        out[likely] = np.log1p(np.exp(logs[likely]) @ signs)
        total = abs(terms) @ abs(signs)  # no term is positive but by rounding
        magnitude = total - alive * (signs.size - total)
        trusted = (magnitude <= _CANCELLATION * chance) & (chance > NEAR_UNDERFLOW)
        for row in np.flatnonzero(~trusted):
            out[row] = _log_all_hit(self._log_hit_rates(lower[row], upper[row]))
        return alive + out

    # At one time for all, the law agrees with a Marshall-Olkin law.

    @functools.cached_property
    def _twin(self) -> Lifetimes:
        return self._marshall_olkin_twin()

    @property
    def _counts(self) -> DeathCounts:
        return self._twin._counts

    def _losses(self, deadlines: Array) -> Losses:
        one_time = (deadlines == deadlines[0]).all()
        return self._twin._losses(deadlines) if one_time else super()._losses(deadlines)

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

    def _measure(self, name: Measure) -> float:
        if name in ("tie_probability", "upper") or self._independent():
            return 0.0
        if name == "spearman_rho":
            value = 12.0 * self._pickands_mean(lambda _, a: (1.0 + a) ** -2.0) - 3.0
        else:
            value = (
                self._kendall_tau() if name == "kendall_tau" else 2.0 - float(self.stdf([1.0, 1.0]))
            )
        return float(np.clip(value, 0.0, 1.0))

    # Hooks.

    @property
    @abstractmethod
    def _margin_rates(self) -> Array:
        """The rate of each component."""

    @abstractmethod
    def _kendall_tau(self) -> float:
        """Of two components that are not independent."""

    @abstractmethod
    def _log_hit_rates(self, lower: Array, upper: Array) -> Array:
        """The log mean number of jumps that kill none by `lower`, and just one set by `upper`.

        There is an entry for each set of the components with a finite `upper`, as a bit mask.
        """

    @abstractmethod
    def _marshall_olkin_twin(self) -> Lifetimes:
        """The shock model with the same law of the set of the dead at each single time."""

    @abstractmethod
    def _independent(self) -> bool:
        """Whether a law of two components is that of independence."""


def same_at_each_time(law: Lifetimes) -> Lifetimes:
    """A law with the same set of the dead at any one time: a shock model, if one is known."""
    return law._twin if isinstance(law, Tieless) else law
