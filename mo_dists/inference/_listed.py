"""Fits of listed shocks: the Marshall-Olkin law, and the generalized one with a shared shape."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.types import Components
from .._base.univariate import Distribution, is_distribution
from .._likelihood.listed import explain, latest_members
from .._likelihood.shock_sets import ShockSets, parse_shocks
from .._likelihood.ties import events_of
from .._numerics.jit import Array
from ..hazards import Constant, Hazard, Weibull
from ..hazards._base import as_hazard
from ..hazards._clock import clock_of
from ..hazards._kernels import INSTANT
from ..lifetimes.shock._generalized_mo import GeneralizedMO, generalized_mo
from ..lifetimes.shock._marshall_olkin import MarshallOlkin, marshall_olkin
from ..lifetimes.shock.structures._by_size import sets_of_sizes
from ._data import NanPolicy, Observations
from ._layout import Layout
from ._profile import Shapes, maximize_profile
from ._rates import Matrix, RateProblem, per_exposure
from ._result import FitResult, for_user, result_of

MAX_ALL_SHOCKS_DIM = 10
MAX_SHOCKS = 2048
NEGLIGIBLE_SHOCKS = 1e-14  # expected in the whole sample


def fit_marshall_olkin(
    data: ArrayLike,
    shocks: Iterable[Components] | None = None,
    censored: ArrayLike | None = None,
    *,
    nan_policy: NanPolicy = "raise",
) -> FitResult[MarshallOlkin]:
    """The maximum-likelihood rates of a Marshall-Olkin law. `params` is `{components: rate}`.

    Parameters
    ----------
    shocks : list of tuples, optional
        The sets of components that have a shock, up to 2048. By default all, for up to 10 columns.
    data, censored, nan_policy
        As for `mo.fit`.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> import mo_dists as mo
    >>> data = mo.marshall_olkin.rvs({(0,): 1.0, (1,): 2.0, (0, 1): 3.0}, size=5000, rng=0)
    >>> [round(rate) for rate in mo.marshall_olkin.fit(data).params.values()]
    [1, 2, 3]
    """
    observations = Observations.read(data, censored, nan_policy)
    refit = functools.partial(_fit, _read_shocks(shocks, observations.dim), None)
    return for_user(refit(observations), observations, refit)


def fit_generalized_mo(
    data: ArrayLike,
    family: type[Hazard] | Hazard | Distribution,
    shocks: Iterable[Components] | None = None,
    censored: ArrayLike | None = None,
    *,
    nan_policy: NanPolicy = "raise",
) -> FitResult[GeneralizedMO]:
    """Fit shocks whose hazards share one shape. `params` has it, and a rate for each shock.

    Parameters
    ----------
    family : class or Hazard
        `hz.Weibull`, `hz.Gompertz` or your own. Given one hazard, only its multiples are fitted.
    data, shocks, censored, nan_policy
        As for `mo.marshall_olkin.fit`.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import hazards as hz
    >>> law = mo.generalized_mo({s: hz.Weibull(2.0, 1.0) for s in [(0,), (1,), (0, 1)]})
    >>> round(mo.generalized_mo.fit(law.rvs(5000, rng=0), hz.Weibull).params["shape"], 1)
    2.0
    """
    given: Any = family
    shapes = Shapes(
        as_hazard(given, "family") if is_distribution(given) else given,
        Hazard,
        "hz.Weibull",
        rate=1.0,
    )
    observations = Observations.read(data, censored, nan_policy)
    refit = functools.partial(_fit, _read_shocks(shocks, observations.dim), shapes)
    return for_user(refit(observations), observations, refit)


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


class _DeathsByCause:
    """The likelihood's events, grouped by the shocks that could have caused them."""

    def __init__(self, data: Observations, sets: ShockSets) -> None:
        data.require_lifetimes()
        self._data, self._sets = data, sets
        # Events have the same causes if the sums of the causes' random 64-bit tags agree.
        tags = np.random.default_rng(0).integers(2**64, size=len(sets), dtype=np.uint64)
        designs, keys, counts, times = [], [], [], []
        for rows in self._portions():
            causes, moments = self._causes(rows)
            key = np.add.reduceat(tags[causes.indices], causes.indptr[:-1])
            key, first, count = np.unique(key, return_index=True, return_counts=True)
            designs.append(causes[first])
            keys.append(key)
            counts.append(count)
            times.append(moments)
        _, first, kind = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
        design = scipy.sparse.vstack(designs, format="csr")[first]
        self._design = design.toarray() if first.size * len(sets) < 2**16 else design
        self._counts, self.times = np.bincount(kind, np.concatenate(counts)), np.concatenate(times)

    def _portions(self) -> Iterator[slice]:
        size = max(2**20 // (self._sets.dim + len(self._sets)), 1)
        return (slice(start, start + size) for start in range(0, len(self._data.x), size))

    def _causes(self, rows: slice) -> tuple[Any, Array]:
        """For each event in some rows, the shocks that could have caused it, and its time."""
        sets, events = self._sets, events_of(*self._data.lifetimes(rows), located=True)
        explained = explain(tuple(events), sets.offsets, sets.members)[2]
        deaths, (row, shock) = np.flatnonzero(events.dying), np.nonzero(explained >= 0)
        entries = np.ones(row.size), (explained[row, shock], shock)
        causes = scipy.sparse.csr_array(entries, (events.times.size, len(sets)))[deaths]
        unexplained = deaths[np.diff(causes.indptr) == 0]
        if unexplained.size:
            at, components = np.nonzero(events.places == unexplained[0])
            block, time = tuple(components.tolist()), events.times[unexplained[0]]
            raise ValueError(
                f"none of the shocks can kill exactly the components {check.brief(block)} at time "
                f"{time:g} in {self._data.labels.row(rows.start + int(at[0]))}; add that shock"
            )
        return causes, events.times[deaths]

    def problem(self, hazard: Hazard) -> RateProblem:
        """The likelihood of multiples of one hazard. A shock waits until its last member leaves."""
        sets, exposures = self._sets, np.zeros(len(self._sets))
        for rows in self._portions():
            levels = np.ascontiguousarray(clock_of(hazard).cumulative(self._data.x[rows] + 0.0))
            exposures += latest_members(levels, sets.offsets, sets.members).sum(axis=0)
        log_rates = clock_of(hazard).log_derivative(self.times)
        log_rate = float(log_rates.mean())
        if not log_rate > -math.inf:
            raise ValueError(
                f"family must allow what the data show, but {hazard!r} has the rate 0 at the time "
                f"{self.times[np.argmin(log_rates)]:g} of a death"
            )
        # Each row is scaled to a sum of 1, so that its squares stay in range in any unit of time.
        rates = per_exposure(exposures)
        totals = np.maximum(self._design @ rates, 1e-300)
        design = Matrix(self._design * rates * (1.0 / totals[:, None]))
        return RateProblem(design, self._counts, exposures, log_rate + np.log(totals))


def _problem(events: _DeathsByCause, shapes: Shapes, x: Array) -> RateProblem:
    hazard = shapes(x)
    if clock_of(hazard).total < math.inf:
        raise ValueError(f"family must have an unbounded hazard, got {hazard!r}")
    return events.problem(hazard)


def _fit(sets: ShockSets, family: Shapes | None, data: Observations) -> FitResult[Any]:
    shapes, events = family or Shapes(Constant, Hazard, "", rate=1.0), _DeathsByCause(data, sets)
    # A shape may be a pure number, a time or the inverse of one.
    span = float(data.x.max()) or 1.0
    sizes = [size * unit for unit in (1.0, 1.0 / span, span) for size in (1.0, 0.3, 3.0)]
    if events.times.min() <= INSTANT:
        members = [shapes(x) for x in shapes.candidates(sizes)]
        if not all(0.0 < member.derivative(0.0) < math.inf for member in members):
            later = data.x > 0.0 if data.censored is None else (data.x > 0.0) | data.censored
            hint = "the hazard rate of this family can be 0 or infinite there"
            data.labels.require("data", data.x, later, "have no death at time 0", hint)
    found = maximize_profile(shapes, functools.partial(_problem, events, shapes), sizes)
    shape, rates = np.split(found.x.copy(), [len(shapes.intervals)])
    notes = []
    for i in np.flatnonzero(np.bincount(sets.members, rates[sets.owners]) == 0.0).tolist():
        own = sets.owners[sets.members == i]
        shock = own[np.argmin(sets.sizes[own])]
        with np.errstate(all="ignore"):
            exposures = events.problem(shapes(shape)).exposures
        rates[shock] = NEGLIGIBLE_SHOCKS / (exposures[shock] or exposures.max())
        notes.append(
            f"No death was seen in {data.labels.column(i)}, so its rates are 0. As every "
            "component of a law must die, .dist gives it a negligible rate."
        )
    shocks = dict(zip(sets.tuples(), rates.tolist(), strict=True))
    law: Any = (
        marshall_olkin(shocks, sets.dim)
        if family is None
        else generalized_mo({s: shapes.times(r, shape) for s, r in shocks.items() if r}, sets.dim)
    )
    layout = Layout(dict.fromkeys([*shapes.intervals, *shocks], ()))
    with np.errstate(all="ignore"):
        times = found.x[shape.size :] ** (-1.0 / shape) if shapes.family is Weibull else []
    scales: dict[Any, float] = dict(zip(shocks, times, strict=False))
    return result_of(found, layout, law, data.count, tuple(notes), scales=scales)
