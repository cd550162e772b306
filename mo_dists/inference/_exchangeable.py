"""Fits of exchangeable and extendible laws, which read the rows once."""

import contextlib
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._likelihood.data import LifetimeData, TieTolerance
from .._likelihood.observations import NanPolicy
from .._numerics.jit import Array
from ..bernstein import BernsteinFunction, Drift, Killing, Pareto, Stable
from ..lifetimes.shock._exchangeable import ExchangeableMO, exchangeable_mo
from ..lifetimes.shock._extendible import ExtendibleMO, extendible_mo
from ._data import Sample
from ._maximum import BOUNDARY, UNIDENTIFIED, Maximum, Profile
from ._pooled import PooledDeaths, size_problem
from ._profile import SAME_VALUE, Shapes, maximize_profile
from ._rates import RateProblem
from ._recorded import needs_search, search_from
from ._result import FitResult, for_user, result_of

MAX_DIM = 1000  # the work grows like its cube
MAX_LIMIT_GAIN = 0.05  # for each event; a function that gains more was not being neared
MAX_INTERVALS_DIM = 16  # for deaths in intervals, where each step of the search costs its square
_EXTRA_SHARE = 0.1  # of a component's rate, at the start of a search
_SHAPE_SIZES = [1.0, 0.01, 100.0, 1e4]
_TAIL_INDICES = [0.5, 0.1, 2.5]
_EXTRAS = {"drift": Drift, "killing": Killing}


def fit_exchangeable_mo(
    data: ArrayLike | LifetimeData,
    censored: ArrayLike | None = None,
    *,
    nan_policy: NanPolicy = "raise",
    tie_tolerance: TieTolerance = "auto",
) -> FitResult[ExchangeableMO]:
    """The maximum-likelihood `size_rates` of an exchangeable law of up to 1000 components.

    Parameters
    ----------
    data, censored, nan_policy, tie_tolerance
        As for `mo.fit`.

    Returns
    -------
    FitResult
        The fitted law `dist`, with the estimates `params` and their errors.

    Examples
    --------
    >>> import mo_dists as mo
    >>> data = mo.exchangeable_mo.rvs(size_rates=[3.0, 2.0, 1.0], size=5000, rng=0)
    >>> mo.exchangeable_mo.fit(data).params["size_rates"].round()
    array([3., 2., 1.])
    """
    sample = Sample.of(data, censored, nan_policy, tie_tolerance, pooling=True)
    return for_user(_fit_sizes(sample.counted()), sample, _fit_sizes)


def fit_extendible_mo(
    data: ArrayLike | LifetimeData,
    family: type[BernsteinFunction] | BernsteinFunction,
    censored: ArrayLike | None = None,
    *,
    drift: bool = False,
    killing: bool = False,
    nan_policy: NanPolicy = "raise",
    tie_tolerance: TieTolerance = "auto",
) -> FitResult[ExtendibleMO]:
    """Fit ψ = scale · family(…). `params` has the family's parameters and `"scale"`.

    Parameters
    ----------
    family : class or BernsteinFunction
        Such as `bf.Gamma`, or your own. Given one function, only its multiple is fitted.
    drift, killing : bool
        Whether to add a fitted `bf.Drift` and `bf.Killing`, whose rates get these names.
    data, censored, nan_policy, tie_tolerance
        As for `mo.fit`.

    Returns
    -------
    FitResult
        The fitted law `dist`, with the estimates `params` and their errors.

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
    sample = Sample.of(data, censored, nan_policy, tie_tolerance, pooling=True)
    refit = functools.partial(_fit_psi, shapes, extras)
    return for_user(refit(sample.counted()), sample, refit)


def _shapes_of(family: Any) -> Shapes:
    fixed = {"rate": 1.0} if family is Drift or family is Killing else {}
    typical = {"alpha": _TAIL_INDICES} if family is Pareto else None
    return Shapes(family, BernsteinFunction, "bf.Gamma", typical, **fixed)


def _independent_start(data: Sample) -> tuple[float, Array]:
    """Roughly, the rate of each component and the effects of the covariates."""
    found = _best_psi(PooledDeaths.of(rough := data.rough()), _shapes_of(Drift), [], rough)[0]
    return found.x[0], found.x[1:]


def _of_size_rates(size_rates: Array) -> ExchangeableMO:
    return exchangeable_mo(size_rates=size_rates)


def _fit_sizes(data: Sample) -> FitResult[ExchangeableMO]:
    instead, shapes = "extendible_mo.fit scales", _shapes_of(Drift)
    check.within_limit("the dim of exchangeable_mo.fit", data.dim, MAX_DIM, instead)
    data.effects.require_shocks(None)
    if needs_search(data):
        what = "the dim of exchangeable_mo.fit to deaths in intervals"
        check.within_limit(what, data.dim, MAX_INTERVALS_DIM, instead)
        rate, effects = _independent_start(data)
        start = np.append(rate / np.arange(1, data.dim + 1), effects)
        found = search_from(_of_size_rates, shapes, [start], data)
    else:
        problem = functools.partial(size_problem, PooledDeaths.of(data))
        found = maximize_profile(shapes, problem, [], data.effects.units)
    layout = data.effects.layout({"size_rates": (data.dim,)})
    return result_of(found, layout, _of_size_rates(found.x[: data.dim]), data.nobs)


def _fit_psi(shapes: Shapes, extras: list[str], data: Sample) -> FitResult[ExtendibleMO]:
    data.effects.require_shocks(None)
    names = [*shapes.intervals, "scale", *extras]
    layout = data.effects.layout(dict.fromkeys(names, ()))
    if needs_search(data):
        build = functools.partial(_of_parameters, shapes, extras, data.dim)
        found = search_from(build, shapes, _starts(shapes, extras, data), data)
        return result_of(found, layout, build(found.x), data.nobs)
    seen = PooledDeaths.of(data)
    (found, psi), notes = _best_psi(seen, shapes, extras, data), list[str]()
    together = np.flatnonzero(seen.spans).max(initial=0)  # the most that were ever at risk
    if len(names) > together:  # more parameters than the rates that the data can show
        found.status |= {i: UNIDENTIFIED for i in found.status if i < len(names) and found.x[i]}
    if found.failure and (limit := _slow_limit(seen, shapes, extras, data, found)):
        psi = limit
        notes.append(".dist is the limit that the family tends to, beyond these parameters.")
    elif seen.extreme and together > 1 and not extras:
        found.status |= {i: BOUNDARY for i in found.status if i < len(names)}
    return result_of(found, layout, extendible_mo(psi, data.dim), data.nobs, tuple(notes))


def _psi_of(shapes: Shapes, extras: list[str], x: Array) -> BernsteinFunction:
    """The function at (shapes, scale, the rates of the extras), which effects may follow."""
    shape, (scale, *rates) = np.split(x, [len(shapes.intervals)])
    parts = [_EXTRAS[name](rate) for name, rate in zip(extras, rates, strict=False)]
    return sum(parts, shapes.times(scale, shape))


def _of_parameters(shapes: Shapes, extras: list[str], dim: int, x: Array) -> ExtendibleMO:
    return extendible_mo(_psi_of(shapes, extras, x), dim)


def _starts(shapes: Shapes, extras: list[str], data: Sample) -> list[Array]:
    """Functions of many shapes, under which a component has about the right rate."""
    (rate, effects), starts = _independent_start(data), []
    others = np.full(len(extras), _EXTRA_SHARE * rate)
    for shape in shapes.candidates(_SHAPE_SIZES):
        with contextlib.suppress(ValueError, ArithmeticError):
            scale = (rate - others.sum()) / float(shapes(shape)(1.0))
            starts.append(np.concatenate([shape, [scale], others, effects]))
    return starts


def _psi_problem(
    seen: PooledDeaths, shapes: Shapes, extras: list[str], known: list[Any], x: Array
) -> RateProblem:
    """`known` has the columns of the extras, for data without covariates."""
    shape, effects = np.split(x, [len(shapes.intervals)])
    seen = seen.under(effects)
    others = _columns_of(seen, extras) if effects.size else known
    return seen.problem([seen.log_rates_and_exposure(shapes(shape)), *others])


def _columns_of(seen: PooledDeaths, extras: list[str]) -> list[tuple[Array, float]]:
    return [seen.log_rates_and_exposure(_EXTRAS[name](1.0)) for name in extras]


def _best_psi(
    seen: PooledDeaths, shapes: Shapes, extras: list[str], data: Sample
) -> tuple[Maximum, BernsteinFunction]:
    problem = functools.partial(_psi_problem, seen, shapes, extras, _columns_of(seen, extras))
    found = maximize_profile(shapes, problem, _SHAPE_SIZES, data.effects.units)
    return found, _psi_of(shapes, extras, found.x)


@dataclass
class _LimitProfile(Profile):
    """The likelihood of a family together with its `limit`, for which the `estimate` stands.

    The parameters `ours` of the family are the parameters `theirs` of the limit.
    """

    family: Any
    estimate: Array
    limit: Any
    ours: list[int]
    theirs: list[int]

    def _in_limit(self, x: Array) -> Array:
        out = self.limit.x.copy()
        out[self.theirs] = x[self.ours]
        return out

    def at(self, x: Array) -> float:
        if np.delete(np.isclose(x, self.estimate, atol=0.0), self.ours).all():
            return self.limit.profile.at(self._in_limit(x))
        return self.family.at(x)

    def holding(self, found: Maximum, i: int, start: Array) -> tuple[float, Array]:
        inside = self.family.holding(found, i, start)
        if i not in self.ours:
            return inside
        held = self.theirs[self.ours.index(i)]
        value, best = self.limit.profile.holding(self.limit, held, self._in_limit(start))
        x = self.estimate.copy()
        x[self.ours] = best[self.theirs]
        return inside if inside[0] > value else (value, x)


def _slow_limit(
    seen: PooledDeaths, shapes: Shapes, extras: list[str], data: Sample, found: Maximum
) -> BernsteinFunction | None:
    """The function that a search was nearing too slowly to reach it in double precision.

    That is a drift or a killing, or a stable one as Pareto jumps get small. If there is one,
    `found` becomes a maximum on the boundary.
    """
    families: list[Any] = [family for name, family in _EXTRAS.items() if name not in extras]
    shared = [*extras, *(f"effect {i}" for i in range(data.effects.size))]
    names = [*shapes.intervals, "scale", *shared]
    for limit in map(_shapes_of, families + [Stable] * (shapes.family is Pareto)):
        try:
            best, psi = _best_psi(seen, limit, extras, data)
        except ValueError:  # these terms cannot explain the data
            continue
        gain = best.value - found.value
        if not best.failure and -SAME_VALUE < gain < MAX_LIMIT_GAIN * seen.counts.sum():
            own = [*limit.intervals, None, *shared]  # its multiple is not that of the family
            theirs = [j for j, name in enumerate(own) if name]
            ours = [names.index(name) for name in own if name]
            found.x[ours], found.units[ours] = best.x[theirs], best.units[theirs]
            found.covariance[np.ix_(ours, ours)] = best.covariance[np.ix_(theirs, theirs)]
            found.value, found.failure = best.value, ""
            found.profile = _LimitProfile(found.profile, found.x.copy(), best, ours, theirs)
            found.status = {i: BOUNDARY for i in range(len(names)) if i not in ours} | {
                i: best.status[j] for i, j in zip(ours, theirs, strict=True) if j in best.status
            }
            return psi
    return None
