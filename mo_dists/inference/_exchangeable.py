"""Fits of exchangeable and extendible laws, which read the rows once."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._base import checks as check
from .._likelihood import sufficient
from .._numerics.jit import Array
from ..bernstein import BernsteinFunction, Drift, Killing, Pareto, Stable
from ..lifetimes.shock._exchangeable_mo import ExchangeableMO, exchangeable_mo
from ..lifetimes.shock._extendible_mo import ExtendibleMO, extendible_mo
from ..lifetimes.shock.structures._frailty import FrailtyRates
from ._data import NanPolicy, Observations
from ._layout import Layout
from ._maximum import BOUNDARY, UNIDENTIFIED, Maximum
from ._profile import SAME_VALUE, Shapes, maximize_profile
from ._rates import Matrix, RateProblem, per_exposure
from ._result import FitResult, for_user, result_of

MAX_DIM = 1000  # the work grows like its cube
MAX_LIMIT_GAIN = 0.05  # for each event; a function that gains more was not being neared
MIN_LOG_SHARE = -230.0  # of the rate of an event; the square of a smaller share underflows
_SHAPE_SIZES = [1.0, 0.01, 100.0, 1e4]
_EXTRAS = {"drift": Drift, "killing": Killing}


def fit_exchangeable_mo(
    data: ArrayLike, censored: ArrayLike | None = None, *, nan_policy: NanPolicy = "raise"
) -> FitResult[ExchangeableMO]:
    """The maximum-likelihood `size_rates` of an exchangeable law of up to 1000 components.

    The arguments are as for `mo.fit`.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> import mo_dists as mo
    >>> data = mo.exchangeable_mo.rvs(size_rates=[3.0, 2.0, 1.0], size=5000, rng=0)
    >>> mo.exchangeable_mo.fit(data).params["size_rates"].round()
    array([3., 2., 1.])
    """
    observations = Observations.read(data, censored, nan_policy)
    return for_user(_fit_sizes(observations), observations, _fit_sizes)


def fit_extendible_mo(
    data: ArrayLike,
    family: type[BernsteinFunction] | BernsteinFunction,
    censored: ArrayLike | None = None,
    *,
    drift: bool = False,
    killing: bool = False,
    nan_policy: NanPolicy = "raise",
) -> FitResult[ExtendibleMO]:
    """Fit ψ = scale · family(…). `params` has the family's parameters and `"scale"`.

    Parameters
    ----------
    family : class or BernsteinFunction
        Such as `bf.Gamma`, or your own. Given one function, only its multiple is fitted.
    drift, killing : bool
        Whether to add a fitted `bf.Drift` and `bf.Killing`, whose rates get these names.
    data, censored, nan_policy
        As for `mo.fit`.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> data = mo.extendible_mo.rvs(2 * bf.Gamma(3.0), 20, size=5000, rng=0)
    >>> {k: round(v) for k, v in mo.extendible_mo.fit(data, bf.Gamma).params.items()}
    {'a': 3, 'scale': 2}
    """
    shapes = _shapes_of(family)
    wanted = {"drift": drift, "killing": killing}
    extras = [
        n for n, on in wanted.items() if check.instance(n, on, bool | np.bool_, "True or False")
    ]
    if clash := {"scale", *extras} & set(shapes.intervals):
        raise ValueError(f"family must have no parameter named {clash.pop()!r}; use mo.fit")
    observations = Observations.read(data, censored, nan_policy)
    refit = functools.partial(_fit_psi, shapes, extras)
    return for_user(refit(observations), observations, refit)


def _shapes_of(family: Any) -> Shapes:
    fixed = {"rate": 1.0} if family is Drift or family is Killing else {}
    return Shapes(family, BernsteinFunction, "bf.Gamma", **fixed)


@dataclass(frozen=True)
class _PooledDeaths:
    """`dying[j]` out of `at_risk[j]` died `counts[j]` times; m were at risk for `spans[m]`."""

    dim: int
    at_risk: Array
    dying: Array
    counts: Array
    spans: Array

    @classmethod
    def of(cls, data: Observations) -> "_PooledDeaths":
        data.require_lifetimes()
        return cls(data.dim, *sufficient.pooled_events(data.x, data.censored))

    @property
    def extreme(self) -> bool:
        """Whether there are no ties, or only ties."""
        return bool((self.dying == 1).all() or (self.dying == self.at_risk).all())

    @functools.cached_property
    def _pools(self) -> tuple[Array, Array, Array]:
        """One event of each pool, the pool of each event, and the count of each pool.

        Only jumps can kill several and spare some, so all such events tell the same about rates.
        """
        kinds = np.select([self.dying == 1, self.dying == self.at_risk], [1, -1]) * self.at_risk
        _, first, pool = np.unique(kinds, return_index=True, return_inverse=True)
        return first, pool, np.bincount(pool, self.counts)

    def log_rates_and_exposure(self, psi: BernsteinFunction) -> tuple[Array, float]:
        """The rates are those of the multiple of ψ under which one event is expected."""
        frailty, events = FrailtyRates(psi, self.dim), (self.at_risk, self.dying)
        # One row of integrals gives all the rates, but filling their table has a cost too.
        many = self.counts.size > self.dim * (1.0 + self.dim / 200.0)
        table = frailty.rate_table if many and not isinstance(psi, Drift | Killing) else None
        rates = frailty.log_block_rates(*events) if table is None else table[events]
        exposure = float(frailty.totals @ self.spans)
        return rates + math.log(per_exposure(np.array([exposure]))[0] or 1.0), exposure

    def problem(self, columns: list[tuple[Array, float]]) -> RateProblem:
        """The likelihood of multiples of any one Bernstein function, of drift and of killing."""
        log_rates, exposures = zip(*columns, strict=True)
        tops = functools.reduce(np.maximum, log_rates)
        if tops.min() == -math.inf:
            j = np.argmin(tops)
            raise ValueError(
                f"family must allow what the data show, but it cannot kill exactly "
                f"{self.dying[j]} out of {self.at_risk[j]} components"
            )
        first, pool, totals = self._pools
        logs = np.column_stack([column[first] for column in log_rates]) - tops[first, None]
        design = Matrix(np.exp(logs) * (logs > MIN_LOG_SHARE))
        return RateProblem(design, totals, np.array(exposures), tops, (pool, self.counts))


def log_ways(alive: Array, dying: Array) -> Array:
    """The log of the binomial coefficients."""
    return -np.log1p(alive) - scipy.special.betaln(alive - dying + 1, dying + 1)


@dataclass(frozen=True)
class _SizeDesign:
    """The `Design` of the events at the flat `places` of `sufficient.event_rates`."""

    places: Array
    scales: Array

    def times(self, vector: Array) -> Array:
        return sufficient.event_rates(vector * self.scales).ravel()[self.places]

    def weighted_sum(self, weights: Array) -> Array:
        return sufficient.event_sums(self._table(weights)) * self.scales

    def weighted_squares(self, weights: Array) -> Array:
        return sufficient.event_products(self._table(weights)) * np.outer(self.scales, self.scales)

    def _table(self, weights: Array) -> Array:
        dim = self.scales.size
        return np.bincount(self.places, weights, dim * dim).reshape(dim, dim)


def _size_problem(seen: _PooledDeaths, x: Array) -> RateProblem:
    exposures = sufficient.event_sums(np.repeat(seen.spans[1:, None], seen.dim, axis=1))
    rates = per_exposure(exposures)
    unit = rates.max() or 1.0
    design = _SizeDesign((seen.at_risk - 1) * seen.dim + seen.dying - 1, rates / unit)
    factors = math.log(unit) - log_ways(seen.at_risk, seen.dying)
    return RateProblem(design, seen.counts, exposures, factors)


def _fit_sizes(data: Observations) -> FitResult[ExchangeableMO]:
    instead = "extendible_mo.fit scales"
    check.within_limit("the dim of exchangeable_mo.fit", data.dim, MAX_DIM, instead)
    problem = functools.partial(_size_problem, _PooledDeaths.of(data))
    found = maximize_profile(_shapes_of(Drift), problem, [])
    law = exchangeable_mo(size_rates=found.x)
    return result_of(found, Layout({"size_rates": (data.dim,)}), law, data.count)


def _fit_psi(shapes: Shapes, extras: list[str], data: Observations) -> FitResult[ExtendibleMO]:
    seen = _PooledDeaths.of(data)
    (found, psi), notes = _best_psi(seen, shapes, extras), list[str]()
    together = np.flatnonzero(seen.spans).max(initial=0)  # the most that were ever at risk
    if found.x.size > together:  # more parameters than the rates that the data can show
        found.status |= dict.fromkeys([i for i in found.status if found.x[i]], UNIDENTIFIED)
    if found.failure and (limit := _slow_limit(seen, shapes, extras, found)):
        psi = limit
        notes.append(".dist is the limit that the family tends to, beyond these parameters.")
    elif seen.extreme and together > 1 and not extras:
        found.status = dict.fromkeys(found.status, BOUNDARY)
    layout = Layout(dict.fromkeys([*shapes.intervals, "scale", *extras], ()))
    return result_of(found, layout, extendible_mo(psi, data.dim), data.count, tuple(notes))


def _psi_problem(
    seen: _PooledDeaths, shapes: Shapes, others: list[tuple[Array, float]], x: Array
) -> RateProblem:
    return seen.problem([seen.log_rates_and_exposure(shapes(x)), *others])


def _best_psi(
    seen: _PooledDeaths, shapes: Shapes, extras: list[str]
) -> tuple[Maximum, BernsteinFunction]:
    columns = [seen.log_rates_and_exposure(_EXTRAS[name](1.0)) for name in extras]

    problem = functools.partial(_psi_problem, seen, shapes, columns)
    found = maximize_profile(shapes, problem, _SHAPE_SIZES)
    shape, (scale, *rates) = np.split(found.x, [len(shapes.intervals)])
    parts = [_EXTRAS[name](rate) for name, rate in zip(extras, rates, strict=True)]
    return found, sum(parts, shapes.times(scale, shape))


def _slow_limit(
    seen: _PooledDeaths, shapes: Shapes, extras: list[str], found: Maximum
) -> BernsteinFunction | None:
    """The function that a search was nearing too slowly to reach it in double precision.

    That is a drift or a killing, or a stable one as Pareto jumps get small. If there is one,
    `found` becomes a maximum on the boundary.
    """
    families: list[Any] = [family for name, family in _EXTRAS.items() if name not in extras]
    names = [*shapes.intervals, "scale", *extras]
    for limit in map(_shapes_of, families + [Stable] * (shapes.family is Pareto)):
        try:
            best, psi = _best_psi(seen, limit, extras)
        except ValueError:  # these terms cannot explain the data
            continue
        gain = best.value - found.value
        if not best.failure and -SAME_VALUE < gain < MAX_LIMIT_GAIN * seen.counts.sum():
            own = [*limit.intervals, None, *extras]  # its multiple is not that of the family
            theirs = [j for j, name in enumerate(own) if name]
            ours = [names.index(name) for name in own if name]
            found.x[ours], found.units[ours] = best.x[theirs], best.units[theirs]
            found.covariance[np.ix_(ours, ours)] = best.covariance[np.ix_(theirs, theirs)]
            found.value, found.failure, found.profile = best.value, "", None
            found.status = {i: BOUNDARY for i in range(len(names)) if i not in ours} | {
                i: best.status[j] for i, j in zip(ours, theirs, strict=True) if j in best.status
            }
            return psi
    return None
