"""Fits of exchangeable and extendible laws, which read the rows once."""

import contextlib
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from .. import _checks as check
from ..bernstein import BernsteinFunction, Drift, Killing
from ..core import sufficient, ties
from ..core.jit import Array
from ..core.parallel import for_each_block
from ..lifetimes._exchangeable_mo import ExchangeableMO
from ..lifetimes._extendible_mo import ExtendibleMO
from ._data import Observations
from ._maximum import BOUNDARY, UNIDENTIFIED, Maximum
from ._profile import Shapes, maximize_profile
from ._rates import Matrix, RateProblem, per_exposure
from ._result import FitResult, Layout, published, result_of

MAX_DIM = 1000  # the work grows like its cube
_SHAPE_SIZES = [1.0, 0.01, 100.0, 1e4]
_EXTRAS = {"drift": Drift, "killing": Killing}


def fit_exchangeable_mo(data: Any, censored: Any = None, *, nan_policy: str = "raise") -> FitResult:
    """The maximum-likelihood `size_rates` of an exchangeable law of up to 1000 components.

    The arguments are as for `mo.fit`.

    Examples
    --------
    >>> import mo_dists as mo
    >>> data = mo.exchangeable_mo.rvs(size_rates=[3.0, 2.0, 1.0], size=5000, rng=0)
    >>> mo.exchangeable_mo.fit(data).params["size_rates"].round()
    array([3., 2., 1.])
    """
    observations = Observations.read(data, censored, nan_policy)
    return published(_fit_sizes(observations), observations, _fit_sizes)


def fit_extendible_mo(
    data: Any,
    family: Any,
    censored: Any = None,
    *,
    drift: bool = False,
    killing: bool = False,
    nan_policy: str = "raise",
) -> FitResult:
    """Fit ψ = scale · family(…). `params` has the family's parameters and `"scale"`.

    Parameters
    ----------
    family : class or BernsteinFunction
        Such as `bf.Gamma`, or your own. Given one function, only its multiple is fitted.
    drift, killing : bool
        Whether to add a fitted `bf.Drift` and `bf.Killing`, whose rates get these names.
    data, censored, nan_policy
        As for `mo.fit`.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> data = mo.extendible_mo.rvs(2 * bf.Gamma(3.0), 20, size=5000, rng=0)
    >>> {k: round(v) for k, v in mo.extendible_mo.fit(data, bf.Gamma).params.items()}
    {'a': 3, 'scale': 2}
    """
    fixed = {"rate": 1.0} if family is Drift or family is Killing else {}
    shapes = Shapes(family, BernsteinFunction, "bf.Gamma", **fixed)
    wanted = {"drift": drift, "killing": killing}
    extras = [
        n for n, on in wanted.items() if check.instance(n, on, bool | np.bool_, "True or False")
    ]
    if clash := {"scale", *extras} & set(shapes.intervals):
        raise ValueError(f"family must have no parameter named {clash.pop()!r}; use mo.fit")
    observations = Observations.read(data, censored, nan_policy)
    refit = functools.partial(_fit_psi, shapes, extras)
    return published(refit(observations), observations, refit)


@dataclass(frozen=True)
class _Statistics:
    """`dying[j]` out of `at_risk[j]` died `counts[j]` times; m were at risk for `spans[m]`."""

    dim: int
    at_risk: Array
    dying: Array
    counts: Array
    spans: Array

    @classmethod
    def of(cls, data: Observations) -> "_Statistics":
        data.require_lifetimes()
        dim, rows = data.dim, max(2**16 // data.dim, 1)
        parts: dict[int, tuple[Array, Array, Array]] = {}

        def work(block: int, group: slice) -> None:
            starts = range(group.start, min(group.stop, len(data.x)), rows)
            spans, count = np.zeros(dim + 1), 0
            events = np.empty(len(starts) * min(rows, len(data.x)) * dim + 1, np.int64)
            for start in starts:
                keys = ties.sort_keys(*data.lifetimes(slice(start, start + rows)))
                count += sufficient.tally(keys, spans, events[count:])
            parts[block] = (spans, *_distinct(events[:count], None, dim))

        for_each_block(work, len(data.x), 8 * rows)
        spans, kinds, counts = zip(*(parts[block] for block in sorted(parts)), strict=True)
        codes, totals = _distinct(np.concatenate(kinds), np.concatenate(counts), dim)
        at_risk, dying = np.divmod(codes, dim + 1)
        return cls(dim, at_risk, dying, totals, np.sum(spans, axis=0))

    @property
    def extreme(self) -> bool:
        """Whether there are no ties, or only ties."""
        return bool((self.dying == 1).all() or (self.dying == self.at_risk).all())

    def log_rates_and_exposure(self, psi: BernsteinFunction) -> tuple[Array, float]:
        law = ExtendibleMO(psi, self.dim)
        # One row of integrals gives all the rates, but filling their table has a cost too.
        tabled = self.counts.size > self.dim * (1.0 + self.dim / 200.0) and not isinstance(
            psi, Drift | Killing
        )
        table = law._rate_table if tabled else None
        rates = (
            law._log_block_rates(self.at_risk, self.dying)
            if table is None
            else table[self.at_risk, self.dying]
        )
        return rates, float(law._totals @ self.spans)

    def problem(self, columns: list[tuple[Array, float]]) -> RateProblem:
        """The likelihood of a sum of multiples of Bernstein functions."""
        log_rates, exposures = map(np.array, zip(*columns, strict=True))
        log_rates += np.log(per_exposure(exposures) + (exposures == 0.0))[:, None]
        tops = log_rates.max(axis=0)
        if tops.min() == -math.inf:
            j = np.argmin(tops)
            raise ValueError(
                f"family must allow what the data show, but it cannot kill exactly "
                f"{self.dying[j]} out of {self.at_risk[j]} components"
            )
        design = np.exp(log_rates - tops) * (log_rates > tops - 230.0)
        return RateProblem(Matrix(design.T), self.counts, exposures, tops)


def _distinct(codes: Array, weights: Array | None, dim: int) -> tuple[Array, Array]:
    """The distinct codes of events, and the total weight of each."""
    if dim * dim > 4 * codes.size:
        kinds, which = np.unique(codes, return_inverse=True)
        return kinds, np.bincount(which, weights).astype(float)
    totals = np.bincount(codes, weights)
    return np.flatnonzero(totals), totals[totals > 0].astype(float)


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


def _fit_sizes(data: Observations) -> FitResult:
    instead = "extendible_mo.fit scales"
    check.within_limit("the dim of exchangeable_mo.fit", data.dim, MAX_DIM, instead)
    seen = _Statistics.of(data)
    at_risk, dying = seen.at_risk, seen.dying
    exposures = sufficient.event_sums(np.repeat(seen.spans[1:, None], data.dim, axis=1))
    rates = per_exposure(exposures)
    unit = rates.max() or 1.0
    design = _SizeDesign((at_risk - 1) * data.dim + dying - 1, rates / unit)
    log_ways = -np.log1p(at_risk) - scipy.special.betaln(at_risk - dying + 1, dying + 1)
    found = RateProblem(design, seen.counts, exposures, math.log(unit) - log_ways).maximum()
    law = ExchangeableMO(size_rates=found.x)
    return result_of(found, Layout({"size_rates": (data.dim,)}), law, data.count)


def _fit_psi(shapes: Shapes, extras: list[str], data: Observations) -> FitResult:
    seen = _Statistics.of(data)
    columns = [seen.log_rates_and_exposure(_EXTRAS[name](1.0)) for name in extras]

    def problem(psi: BernsteinFunction) -> RateProblem:
        return seen.problem([seen.log_rates_and_exposure(psi), *columns])

    found = maximize_profile(shapes, shapes, problem, _SHAPE_SIZES)
    shape, (scale, *rates) = np.split(found.x, [len(shapes.intervals)])
    parts = [_EXTRAS[name](rate) for name, rate in zip(extras, rates, strict=True)]
    psi, notes = sum(parts, shapes.times(scale, shape)), list[str]()
    if found.x.size > seen.dim:  # more parameters than the law has rates
        found.status |= dict.fromkeys([i for i in found.status if found.x[i]], UNIDENTIFIED)
    if found.failure and (limit := _slow_limit(seen, extras, found)):
        psi = limit
        notes.append(".dist is the limit that the family tends to, beyond these parameters.")
    elif seen.extreme and seen.dim > 1 and not extras:
        found.status = dict.fromkeys(found.status, BOUNDARY)
    layout = Layout(dict.fromkeys([*shapes.intervals, "scale", *extras], ()))
    return result_of(found, layout, ExtendibleMO(psi, data.dim), data.count, tuple(notes))


def _slow_limit(seen: _Statistics, extras: list[str], found: Maximum) -> BernsteinFunction | None:
    """The killing or drift that a search was nearing like 1/log(parameter), and so never reached.

    If there is one, `found` becomes a maximum on the boundary.
    """
    first = found.x.size - len(extras)
    for name in sorted(_EXTRAS.keys() - extras):
        kinds = [_EXTRAS[term] for term in (name, *extras)]
        with contextlib.suppress(ValueError):  # if these terms cannot explain the data
            best = seen.problem(
                [seen.log_rates_and_exposure(kind(1.0)) for kind in kinds]
            ).maximum()
            if -1e-6 < best.value - found.value < 0.05 * seen.counts.sum():
                found.x[first:], found.units[first:] = best.x[1:], best.units[1:]
                found.covariance[first:, first:] = best.covariance[1:, 1:]
                found.value, found.failure = best.value, best.failure
                found.status = dict.fromkeys(range(first), BOUNDARY)
                found.status |= {first + j - 1: kind for j, kind in best.status.items() if j}
                return sum(kind(rate) for kind, rate in zip(kinds, best.x, strict=True))  # type: ignore[return-value]
    return None
