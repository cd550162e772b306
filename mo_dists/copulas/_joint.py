"""A copula under margins of the user's choice (Sklar 1959)."""

import copy
import functools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._base import checks as check
from .._base.distribution import Measure
from .._base.kinds import by_columns, kinds_of, places_of
from .._base.types import Floats, Seed
from .._base.univariate import Distribution, margins_of
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.near_ties import parted, tied_in_both
from .._numerics.panels import integrals
from .._numerics.parallel import Sampler
from ._base import MANY_MARGINS, Converted, Copula, OnLevels
from ._levels import EPS, WIDTH_TOLERANCE, Levels, Logit, require_wide
from ._margins import Margin, is_from_scipy

_TAIL_CUTS = np.geomspace(1e-10, 1e-300, 59)
_LOST_VARIANCE = 1e-10  # the share beyond a cut
_FINEST_LEVEL = 1e-15  # nearer to 0 or 1, a copula from functions tells no levels apart
_COV_TOLERANCE = 1e-7  # of the product of the standard deviations
_INNER_TOLERANCE, _OUTER_TOLERANCE = 1e-11, 1e-9  # of one panel of that integral
_HARMLESS_WEIGHT = 1e3  # on the rounding of a probability in the integral for cov()
_LEAST_SPREAD = 1e-3  # of the standard deviation, for a margin whose quartiles coincide


def joint(
    copula: Copula, margins: Distribution | Sequence[Distribution], *, seed: Seed = None
) -> "Joint":
    """The law of X_i = F_i⁻¹(U_i), with U from a copula: cdf(x) = C(F_1(x_1), …, F_d(x_d)).

    A tie of the copula lies on a curve when margins differ. It is recognised within rounding, and
    its first component is its coordinate: only that margin's density enters `pdf`.

    Parameters
    ----------
    copula : Copula
        The dependence C. To link the survival functions instead, pass its `flip()`.
    margins : list of scipy distributions, or one for all components
        Continuous, frozen or new-style.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Distribution
        A frozen law, with `copula()` and `survival_copula()`.

    References
    ----------
    Sklar (1959).

    Examples
    --------
    >>> import mo_dists as mo
    >>> from scipy import stats
    >>> law = mo.joint(mo.usl_shock(0.5, dim=2), [stats.norm(), stats.expon()])
    >>> print(round(law.logsf([0.0, 1000.0]), 6))
    -1000.346574
    """
    check.instance("copula", copula, Copula, "a copula of mo_dists")
    checked = margins_of(margins, copula.dim, "scipy distributions", Margin)
    known: dict[Hashable, Margin] = {}  # equal laws share a margin, and are called together
    return Joint(copula, [known.setdefault(margin.law, margin) for margin in checked], seed)


class Joint(OnLevels):
    """A copula under margins. Components with the same law share one `Margin`."""

    _name = "joint"

    def __init__(self, copula: Copula, margins: list[Margin], seed: Seed = None) -> None:
        super().__init__(copula.dim, seed)
        self._copula, self._margins, self._groups = copula, margins, places_of(margins)
        self._can_tie = copula._can_tie
        named = all(is_from_scipy(margin.law.distribution) for margin in self._groups)
        self._calls_user = copula._calls_user or not named or len(self._groups) > MANY_MARGINS

    def copula(self) -> Copula:
        """The law of (F_1(X_1), …, F_d(X_d)).

        Returns
        -------
        Copula
        """
        return self._derived(copy.copy(self._copula))

    def survival_copula(self) -> Copula:
        """The law of (1 − F_1(X_1), …, 1 − F_d(X_d)).

        Returns
        -------
        Copula
        """
        return self._derived(self._copula.flip())

    def mean(self) -> Floats:
        return self._for_each_margin(lambda margin: margin.law.distribution.mean())

    def var(self) -> Floats:
        return self._for_each_margin(Margin.variance)

    def support(self) -> tuple[Floats, Floats]:
        low = self._for_each_margin(lambda margin: margin.law.low)
        return low, self._for_each_margin(lambda margin: margin.law.high)

    def __repr__(self) -> str:
        return f"joint({self._copula!r}, {check.brief([own.law for own in self._margins[:9]])})"

    def _for_each_margin(self, function: Callable[[Margin], Any]) -> Array:
        return np.array(list(map(functools.cache(function), self._margins)), float)

    def _by_margin(self, method: Callable[..., Array], *tables: Any) -> Array:
        return by_columns(self._groups, method, *tables)

    def _width(self, of: str) -> int:
        # Each block calls every distinct margin, which costs as much as a thousand values.
        return max(self._copula._width(of) // min(len(self._groups), MANY_MARGINS), 1)

    def _levels(self, x: Array) -> Levels:
        if len(self._groups) == 1:
            margin = self._margins[0]
            return Levels(x, margin, lambda: margin.slack(x, margin.logit(x)))
        logit = self._by_margin(Margin.logit, x)
        return Levels(logit, Logit(), lambda: self._by_margin(Margin.slack, x, logit), exact=False)

    def _log_below(self, levels: Levels) -> Array:
        return self._copula._log_below(levels)

    def _log_above(self, levels: Levels) -> Array:
        return self._copula._log_above(levels)

    def _log_box(self, low: Array, high: Array) -> Array:
        start, end = self._levels(low), self._levels(high)
        width, rounding = end.logit - start.logit, 2.0 * EPS * (1.0 + abs(end.logit))
        if (narrow := WIDTH_TOLERANCE * width < rounding).any():  # or where a margin has no mass
            dense = self._by_margin(Margin.log_density, 0.5 * (low + high)) > -np.inf
            require_wide(narrow & dense, "the margins")
        out, rows = np.full(len(low), -np.inf), (width > 0.0).all(axis=1)
        if rows.any():
            out[rows] = self._copula._resolved_log_between(start[rows], end[rows])
        return out

    def _logpdf_anywhere(self, x: Array) -> Array:
        out, margins = np.full(len(x), -np.inf), self._by_margin(Margin.log_density, x)
        inside = (margins > -np.inf).all(axis=1)
        if inside.any():
            levels = self._levels(x[inside])
            if not (levels.exact or self._can_tie):  # there is no curve to lie on
                tied = tied_in_both(levels.key, x[inside])
                levels = replace(levels, key=parted(levels.key, tied))
            density, leaders = self._copula._log_density(levels)
            out[inside] = density + np.where(leaders, margins[inside], 0.0).sum(axis=1)
        return np.fmax(out, -np.inf)  # a factor of 0 beats a pole

    def _sampler(self, method: str, rows: int) -> Sampler:
        def convert(draws: Array) -> Array:
            return self._by_margin(Margin.quantile, self._copula._drawn_levels(draws))

        return Converted.of(self._copula._source(method, rows), convert, self)

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._copula._select(components), [self._margins[i] for i in components])

    def _margin(self, component: int) -> Any:
        return self._margins[component].law.distribution

    def _kinds(self) -> Array:
        return self._copula._kinds()

    def _margin_kinds(self) -> Array:
        return kinds_of(self._margins)

    def _covariance(self) -> float:
        return _covariance(self._copula, *self._margins)

    def _measure(self, name: Measure) -> float:
        return self._copula._measure(name)


class _Axis:
    """A margin's values as median + spread·sinh(s), for s from `low` to `high`."""

    def __init__(self, margin: Margin) -> None:
        self._margin, variance = margin, margin.variance()
        if not variance < np.inf:
            raise ValueError(f"cov() needs margins of finite variance, got {margin.law}")
        self.deviation = np.sqrt(variance)
        quartiles = margin.law.call("ppf", [0.25, 0.75])
        self._spread = max(quartiles[1] - quartiles[0], _LEAST_SPREAD * self.deviation)
        self.low, self.high = self._end("ppf"), self._end("isf")

    def _end(self, method: str) -> Array:
        for level in _TAIL_CUTS:
            distance = self._margin.law.call(method, [level]) - self._margin.law.median
            if level * (distance / self.deviation) ** 2 < _LOST_VARIANCE:
                return np.arcsinh(distance / self._spread)
        raise AccuracyError(f"the tails of {self._margin.law} are too heavy for cov()")

    def weights_beyond(self, level: float) -> Array:
        """About the roots of the shares of the variance in the two tails of this chance."""
        ends = np.array([self._margin.law.call(method, level) for method in ("ppf", "isf")])
        return np.sqrt(level) * abs(ends - self._margin.law.median) / self.deviation

    def logit(self, s: Array) -> Array:
        return self._margin.logit(self._margin.law.median + self._spread * np.sinh(s))

    def stretch(self, s: Array) -> Array:
        """dx/ds, in standard deviations."""
        return self._spread / self.deviation * np.cosh(s)


@np.errstate(all="ignore")
def _covariance(copula: Copula, first: Margin, second: Margin) -> float:
    """Hoeffding's integral of C(u, v) − uv, taken from the corner that keeps its digits."""
    across, along = _Axis(first), _Axis(second)
    cdf_cost, sf_cost = copula._width("cdf"), copula._width("sf")
    if copula._from_functions:
        unresolved = across.weights_beyond(_FINEST_LEVEL) @ along.weights_beyond(_FINEST_LEVEL)
        if unresolved > _COV_TOLERANCE:
            raise AccuracyError(
                f"cov() under {first.law} and {second.law} depends on levels within 1e-15 of 0 or "
                "1, which a copula from functions does not resolve; use one given by numbers"
            )

    def excess(levels: Levels, weight: Array) -> Array:
        out, lower = np.empty(len(levels.key)), levels.key.sum(axis=1) < 0.0
        if cdf_cost != sf_cost:  # the cheaper corner serves while it is accurate
            cheap = cdf_cost < sf_cost
            logs = (levels.log_below if cheap else levels.log_above).sum(axis=1)
            lower[weight < _HARMLESS_WEIGHT * np.exp(-logs)] = cheap
        for rows, log_tail, side in (
            (lower, copula._log_below, levels.log_below),
            (~lower, copula._log_above, levels.log_above),
        ):
            if rows.any():
                out[rows] = np.exp(log_tail(levels[rows])) - np.exp(side[rows].sum(axis=1))
        return out

    def inner(_: Array, s: Array) -> Array:
        logit, stretch = across.logit(s.ravel()), across.stretch(s.ravel())

        def integrand(k: Array, t: Array) -> Array:
            pairs = np.stack(np.broadcast_arrays(logit[k], along.logit(t)), axis=-1)
            weight = stretch[k] * along.stretch(t)
            values = excess(Levels(pairs.reshape(-1, 2), Logit()), weight.ravel())
            return values.reshape(t.shape) * weight

        ends = along.low.repeat(s.size), along.high.repeat(s.size)
        return integrals(integrand, *ends, _INNER_TOLERANCE).reshape(s.shape)

    correlation = integrals(inner, across.low, across.high, _OUTER_TOLERANCE)[0]
    return correlation * across.deviation * along.deviation
