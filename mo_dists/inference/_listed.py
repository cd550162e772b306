"""Fits of listed shocks: the Marshall-Olkin law, and the generalized one with a shared shape."""

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.types import Components
from .._base.univariate import Distribution, is_distribution
from .._likelihood.data import LifetimeData, TieTolerance
from .._likelihood.observations import NanPolicy
from .._likelihood.shock_sets import ShockSets, parse_shocks
from .._numerics.jit import Array
from ..hazards import Constant, Hazard, Weibull
from ..hazards._base import as_hazard
from ..hazards._clock import clock_of
from ..hazards._kernels import INSTANT
from ..lifetimes.shock._listed import GeneralizedMO, MarshallOlkin, generalized_mo, marshall_olkin
from ..lifetimes.shock.structures._by_size import sets_of_sizes
from ._causes import DeathsByCause, Reading
from ._data import Sample
from ._maximum import Maximum
from ._profile import Shapes, maximize_profile
from ._rates import RateProblem
from ._recorded import needs_search, search_from
from ._result import FitResult, for_user, result_of

MAX_ALL_SHOCKS_DIM = 10
MAX_SHOCKS = 2048
NEGLIGIBLE_SHOCKS = 1e-14  # expected in the whole sample
KEPT_SHAPES = 3  # which a second difference needs
MIN_START_SHARE = 1e-6  # of the largest rate


def fit_marshall_olkin(
    data: ArrayLike | LifetimeData,
    shocks: Iterable[Components] | None = None,
    censored: ArrayLike | None = None,
    *,
    nan_policy: NanPolicy = "raise",
    tie_tolerance: TieTolerance = "auto",
) -> FitResult[MarshallOlkin]:
    """The maximum-likelihood rates of a Marshall-Olkin law. `params` is `{components: rate}`.

    Parameters
    ----------
    shocks : list of tuples, optional
        The sets of components that have a shock, up to 2048. By default all, for up to 10 columns.
    data, censored, nan_policy, tie_tolerance
        As for `mo.fit`.

    Returns
    -------
    FitResult
        The fitted law `dist`, with the estimates `params` and their errors.

    Examples
    --------
    >>> import mo_dists as mo
    >>> data = mo.marshall_olkin.rvs({(0,): 1.0, (1,): 2.0, (0, 1): 3.0}, size=5000, rng=0)
    >>> [round(rate) for rate in mo.marshall_olkin.fit(data).params.values()]
    [1, 2, 3]
    """
    sample = Sample.of(data, censored, nan_policy, tie_tolerance)
    refit = functools.partial(_fit, _read_shocks(shocks, sample.dim), None)
    return for_user(refit(sample.counted()), sample, refit)


def fit_generalized_mo(
    data: ArrayLike | LifetimeData,
    family: type[Hazard] | Hazard | Distribution,
    shocks: Iterable[Components] | None = None,
    censored: ArrayLike | None = None,
    *,
    nan_policy: NanPolicy = "raise",
    tie_tolerance: TieTolerance = "auto",
) -> FitResult[GeneralizedMO]:
    """Fit shocks whose hazards share one shape. `params` has it, and a rate for each shock.

    Parameters
    ----------
    family : class or Hazard
        `hz.Weibull`, `hz.Gompertz` or your own. Given one hazard, only its multiples are fitted.
    data, shocks, censored, nan_policy, tie_tolerance
        As for `mo.marshall_olkin.fit`.

    Returns
    -------
    FitResult
        The fitted law `dist`, with the estimates `params` and their errors.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import hazards as hz
    >>> law = mo.generalized_mo({s: hz.Weibull(2.0, 1.0) for s in [(0,), (1,), (0, 1)]})
    >>> round(mo.generalized_mo.fit(law.rvs(5000, rng=0), hz.Weibull).params["shape"], 1)
    2.0
    """
    given: Any = family
    shapes = _Endless(
        as_hazard(given, "family") if is_distribution(given) else given,
        Hazard,
        "hz.Weibull",
        rate=1.0,
    )
    sample = Sample.of(data, censored, nan_policy, tie_tolerance)
    refit = functools.partial(_fit, _read_shocks(shocks, sample.dim), shapes)
    return for_user(refit(sample.counted()), sample, refit)


def _read_shocks(shocks: Any, dim: int) -> ShockSets:
    if shocks is None:
        instead = "list the possible shocks in shocks=, or fit exchangeable_mo"
        check.within_limit("the dim of a fit of all shocks", dim, MAX_ALL_SHOCKS_DIM, instead)
        return ShockSets.of(dim, sets_of_sizes(dim, list(range(1, dim + 1))))
    example = "a list of tuples of components, such as [(0,), (1,), (0, 1)]"
    given = (
        list(shocks) if isinstance(shocks, Mapping) else check.sequence("shocks", shocks, example)
    )
    check.within_limit("the number of shocks in a fit", len(given), MAX_SHOCKS, "fit a marginal")
    keys = dict.fromkeys(check.components("a shock", members, dim) for members in given)
    sets = ShockSets.of(dim, parse_shocks(keys, dim)[1])
    sets.require_cover(np.arange(len(sets)), "in shocks")
    return sets


class _Endless(Shapes):
    """The members of a family of hazards that grow without bound."""

    def __call__(self, x: Array, **others: float) -> Any:
        hazard = super().__call__(x, **others)
        if not others and clock_of(hazard).total < math.inf:
            raise ValueError(f"family must have an unbounded hazard, got {hazard!r}")
        return hazard


class _Problem:
    """The problem in the rates at (shapes, effects). It keeps its readings of the last shapes."""

    def __init__(self, events: DeathsByCause, shapes: Shapes) -> None:
        self._events, self._shapes, self._kept = events, shapes, dict[bytes, Reading]()

    def __call__(self, x: Array) -> RateProblem:
        shape, effects = np.split(x, [len(self._shapes.intervals)])
        key = shape.tobytes()
        reading = self._kept.pop(key, None) or self._events.read(self._shapes(shape))
        self._kept = dict([*self._kept.items(), (key, reading)][-KEPT_SHAPES:])
        return self._events.problem(reading, effects)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Problem, (self._events, self._shapes)


def _law(sets: ShockSets, family: Shapes | None, x: Array) -> Any:
    """The law at (shapes, rates)."""
    shocks = dict(zip(sets.tuples(), x[-len(sets) :].tolist(), strict=True))
    if family is None:
        return marshall_olkin(shocks, sets.dim)
    hazard = functools.partial(family.times, x=x[: -len(sets)])
    return generalized_mo({s: hazard(rate) for s, rate in shocks.items() if rate}, sets.dim)


def _by_rates(sets: ShockSets, shapes: Shapes, data: Sample) -> tuple[Maximum, _Problem]:
    """The fit to exact times, with the best rates found anew for each shape and effect."""
    events = DeathsByCause(data, sets)
    # A shape may be a pure number, a time or the inverse of one.
    span = float(data.x.max()) or 1.0
    sizes = [size * unit for unit in (1.0, 1.0 / span, span) for size in (1.0, 0.3, 3.0)]
    if events.times.min() <= INSTANT:
        members = [shapes(x) for x in shapes.candidates(sizes)]
        if not all(0.0 < member.derivative(0.0) < math.inf for member in members):
            later = data.x > 0.0 if data.censored is None else (data.x > 0.0) | data.censored
            hint = "the hazard rate of this family can be 0 or infinite there"
            data.labels.require("data", data.x, later, "have no death at time 0", hint)
    problem = _Problem(events, shapes)
    return maximize_profile(shapes, problem, sizes, data.effects.units), problem


def _start(sets: ShockSets, shapes: Shapes, data: Sample) -> Array:
    """The fit of independent components, with each one's rate shared out among its shocks."""
    singles = ShockSets.of(sets.dim, [(i,) for i in range(sets.dim)])
    rough, count = _by_rates(singles, shapes, data.rough())[0].x, len(shapes.intervals)
    shape, margins, effects = np.split(rough, [count, count + sets.dim])
    margins = np.maximum(margins, MIN_START_SHARE * margins.max())
    shares = (margins / np.bincount(sets.members))[sets.members]
    rates = np.minimum.reduceat(shares, sets.offsets[:-1])
    return np.concatenate([shape, rates, effects, np.zeros(data.effects.size - effects.size)])


def _fit(sets: ShockSets, family: Shapes | None, data: Sample) -> FitResult[Any]:
    shapes, shocks, notes = family or Shapes(Constant, Hazard, "", rate=1.0), sets.tuples(), []
    data.effects.require_shocks(shocks)
    count, build = len(shapes.intervals), functools.partial(_law, sets, family)
    if needs_search(data):
        found, problem = search_from(build, shapes, [_start(sets, shapes, data)], data), None
    else:
        found, problem = _by_rates(sets, shapes, data)
    shape, rates, effects = np.split(found.x.copy(), [count, count + len(sets)])
    with np.errstate(all="ignore"):
        times = rates ** (-1.0 / shape) if shapes.family is Weibull else []
        for i in np.flatnonzero(np.bincount(sets.members, rates[sets.owners]) == 0.0).tolist():
            assert problem is not None  # a search stays among the laws
            own = sets.owners[sets.members == i]
            shock = own[np.argmin(sets.sizes[own])]
            exposures = problem(np.append(shape, effects)).exposures
            rates[shock] = NEGLIGIBLE_SHOCKS / (exposures[shock] or exposures.max())
            notes.append(
                f"No death was seen in {data.labels.column(i)}, so its rates are 0. As every "
                "component of a law must die, .dist gives it a negligible rate."
            )
    layout = data.effects.layout(dict.fromkeys([*shapes.intervals, *shocks], ()))
    scales: dict[Any, float] = dict(zip(shocks, times, strict=False))
    law = build(np.append(shape, rates))
    return result_of(found, layout, law, data.nobs, tuple(notes), scales=scales)
