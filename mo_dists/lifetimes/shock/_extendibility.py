"""Whether an exchangeable Marshall-Olkin law is a margin of a larger one (Mai, Scherer 2013).

The rates of all margins form a convex cone. With n more components its edges are the laws with
shocks of one size m, for which λ_k = C(n, m − k). With infinitely many they are drift, killing and
jumps of one size u, for which λ_k ∝ (e^u − 1)^k. So the test is a non-negative fit of the rates,
in relative terms. It agrees with the Hankel matrices of their Theorem 2.3 being positive
semidefinite, but stays decidable on the boundary and under rounding, and yields the extension.
"""

import itertools
import math
from typing import Any, NamedTuple, cast

import numpy as np
import scipy

from ..._base import checks as check
from ..._base.types import Integer
from ..._numerics import cone, counting
from ..._numerics.doubles import SAFE_LOG
from ..._numerics.errors import AccuracyError
from ..._numerics.jit import Array
from ..._numerics.special import log_binomials
from ...bernstein import BernsteinFunction, Drift, Killing, Poisson
from .structures._base import Shocks
from .structures._by_size import GivenRates
from .structures._listed import ListedRates

MAX_DIM = 256
MAX_BY = 10**12
MAX_BUILT_BY = 10**6  # an extension holds a rate for each size
TOLERANCE = 1e-9  # of each rate, relative to itself
_TARGET = 1e-12
_SEQUENCE_ROUNDING = 1e-14
_LOG_UNDERFLOW = -575.0  # a rate under 1e-250 of the largest is not told from 0
_REFINEMENTS = 60
_STALLED = 0.9  # a refinement that leaves more than this share of the error has stalled


class _Fit(NamedTuple):
    """The places and log weights of some edges, and the largest relative error of their sum."""

    places: Array
    log_weights: Array
    error: float


def _log_scales(shocks: GivenRates) -> Array:
    """What the error of each rate is measured against."""
    scales = np.maximum(shocks.log_rates, shocks.log_rates.max() + _LOG_UNDERFLOW)
    if shocks.name != "sequence":
        return scales
    with np.errstate(divide="ignore"):  # rates are differences of the sequence; these are the sums
        sums = counting.margin_log_rates(np.log(shocks.values[::-1]))[:0:-1, 1]
    return np.logaddexp(scales, sums + np.log(_SEQUENCE_ROUNDING / TOLERANCE))


def _log_jump_edges(dim: int, log_odds: Array) -> Array:
    """log λ_k of jumps that kill with these odds; −inf is drift and inf killing. The top is 1."""
    powers = np.arange(dim)[:, None] - (dim - 1) * (log_odds > 0.0)
    return powers * np.where(powers == 0, 0.0, log_odds)


def _log_size_edges(dim: int, by: int, sizes: Array) -> Array:
    """log C(by, m − k) for each size m, up to a constant, from the ratios of neighbours."""
    others = sizes - np.arange(1, dim + 1)[:, None]
    possible = (others >= 0) & (others <= by)
    ratios = np.where(possible & (others < by), (others + 1) / np.maximum(by - others, 1), 1.0)
    return np.where(possible, np.cumsum(np.log(ratios), axis=0), -np.inf)


def _log_odds_grid(shocks: GivenRates) -> Array:
    """A jump shows only if its odds are within 16 digits of some ratio of neighbouring rates."""
    if shocks.dim <= 2:  # drift and killing give any rates
        return np.array([-np.inf, np.inf])
    ratios = np.diff(_log_scales(shocks))
    near = np.round(ratios * 16.0)[:, None] / 16.0 + np.arange(-8, 9) / 16.0
    far = np.round(ratios)[:, None] + np.arange(-37.0, 38.0)
    return np.unique(np.concatenate([near.ravel(), far.ravel(), [-np.inf, np.inf]]))


def _fit(shocks: GivenRates, by: int | None) -> _Fit:
    """Fit on a grid of edges, and again with finer ones around those in use, until it stalls.

    The edges are the sizes of shocks with `by` more components, or for None the log odds of jumps.
    """
    dim = shocks.dim
    instead = "a law can be extendible only if its marginal() is, and extendible_mo always is"
    check.within_limit("the dim of a test of extendibility", dim, MAX_DIM, instead)

    def allowed(places: Array) -> Array:
        return np.unique(places if by is None else np.rint(places).clip(1, dim + by))

    grid = _log_odds_grid(shocks)
    if by is not None:
        ends, total = np.arange(2.0 * dim), dim + by
        grid = allowed(np.concatenate([1 + ends, total * scipy.special.expit(grid), total - ends]))
    scales = _log_scales(shocks)
    target = np.exp(shocks.log_rates - scales)
    used, weights, best, stalls = np.empty(0), np.empty(0), np.inf, 0
    offsets = np.append(0.5 ** np.arange(24), -(0.5 ** np.arange(24)))
    marks = grid[np.isfinite(grid)]
    for round_ in range(_REFINEMENTS):
        inner = used[np.isfinite(used)]
        above = np.searchsorted(marks, inner).clip(1, marks.size - 1)
        reach = (marks[above] - marks[above - 1]) * 0.9**round_
        finer = (inner[:, None] + reach[:, None] * offsets).ravel()
        places = allowed(np.concatenate([grid, used, finer]))
        edges = _log_jump_edges(dim, places) if by is None else _log_size_edges(dim, by, places)
        columns, tops = cone.scaled_columns(edges - scales[:, None])
        chosen, weights, residual = cone.nearest(
            columns, target, np.searchsorted(places, used), weights, _TARGET
        )
        used, norm = places[chosen], float(np.linalg.norm(residual))
        best, stalls = norm, stalls + 1 if norm > _STALLED * best else 0
        if norm <= _TARGET or stalls == 3:
            break
    error = abs(columns[:, chosen] @ weights - target).max()
    return _Fit(used, np.log(weights) - tops[chosen], error)


def _close_fit(shocks: GivenRates, by: int | None, name: str) -> _Fit:
    """`_fit`, or a refusal that calls the law by its name."""
    fit = _fit(shocks, by)
    if fit.error > TOLERANCE:
        how, nearest = ("", "Bernstein function") if by is None else (f" by {by}", "margin")
        raise ValueError(
            f"{name} is not extendible{how}: the nearest {nearest} misses a rate by "
            f"{fit.error:.1e} of it, and the tolerance is {TOLERANCE:.0e}"
        )
    return fit


def _tidied(shocks: GivenRates, fit: _Fit) -> list[tuple[float, float]]:
    """The (log odds, log weight) of the edges, as few and as plain as the same accuracy allows.

    A jump between two grid points is fitted by both, and drift or killing by an extreme jump.
    """
    scales = _log_scales(shocks)
    target, allowed = np.exp(shocks.log_rates - scales), max(fit.error, 10.0 * _TARGET)

    def fits(edges: list[tuple[float, float]]) -> bool:
        places, log_weights = np.array(edges).reshape(-1, 2).T
        logs = _log_jump_edges(shocks.dim, places) + log_weights - scales[:, None]
        return abs(np.exp(np.minimum(logs, 1.0)).sum(axis=1) - target).max() <= allowed

    edges = sorted(zip(fit.places.tolist(), fit.log_weights.tolist(), strict=True))
    for i in reversed(range(len(edges))):
        (place, weight), after = edges[i], edges[i + 1 :]
        options = [after, [(math.copysign(math.inf, place), weight), *after]]
        if after:
            upper, total = after[0][0], float(np.logaddexp(weight, after[0][1]))
            middle = upper + (place - upper) * math.exp(weight - total)
            end = place if math.isinf(place) else upper
            options.insert(0, [(middle if math.isfinite(middle) else end, total), *after[1:]])
        edges = next((edges[:i] + rest for rest in options if fits(edges[:i] + rest)), edges)
    return edges


def is_extendible(shocks: GivenRates, by: Integer | None) -> bool:
    """Whether a margin of a law with `by` more components has these rates, within `TOLERANCE`."""
    if by is not None:
        by = check.integer("by", by)
        check.within_limit("by", by, MAX_BY, "by=None asks for infinitely many")
    return by == 0 or shocks.dim <= 2 or bool(_fit(shocks, by).error <= TOLERANCE)


def extension(shocks: GivenRates, by: Integer, name: str) -> GivenRates:
    """The rates of a law with `by` more components that has this margin. Errors use `name`."""
    by = check.integer("by", by)
    check.within_limit("by", by, MAX_BUILT_BY, "to_extendible() serves any dimension")
    if by == 0:
        return shocks
    dim, total = shocks.dim, shocks.dim + by
    size_rates = np.zeros(total)
    if dim <= 2:  # shocks on one component and on all give any rates
        size_rates[[0, -1]] = total * shocks.rates[0], shocks.rates[1:].sum()
        return GivenRates("size_rates", size_rates)
    fit = _close_fit(shocks, by, name)
    # A shock on m out of all hits m·dim/total of the first dim components, on average.
    log_counts = log_binomials(dim) + np.log(np.arange(1, dim + 1))
    log_hits = scipy.special.logsumexp(_log_size_edges(dim, by, fit.places).T + log_counts, axis=1)
    shares = fit.places * dim / total
    size_rates[fit.places.astype(int) - 1] = np.exp(fit.log_weights + log_hits) / shares
    return GivenRates("size_rates", size_rates)


def rates_by_size(shocks: Shocks) -> GivenRates:
    """Given rates, or those of listed shocks that are exchangeable within `TOLERANCE`."""
    if not isinstance(shocks, ListedRates):
        return cast(GivenRates, shocks)
    sizes, rates = shocks.sets.sizes, np.zeros(shocks.dim)
    for size in np.unique(sizes).tolist():
        own = np.flatnonzero(sizes == size)
        found = shocks.rates[own]
        # A count beyond that of the 64-subsets is beyond any list.
        complete = own.size == math.comb(shocks.dim, min(size, shocks.dim - size, 64))
        if complete and np.ptp(found) <= TOLERANCE * found.max():
            rates[size - 1] = found.min() + (found - found.min()).mean()
            continue
        listed = dict(zip(shocks.sets.take(own).tuples(), found.tolist(), strict=True))
        every = itertools.islice(itertools.combinations(range(shocks.dim), size), own.size + 1)
        most = max(listed, key=listed.__getitem__)
        least = min(every, key=lambda members: listed.get(members, 0.0))
        raise ValueError(
            "only an exchangeable law can be extended, in which shocks of one size have one rate; "
            f"but shock {check.brief(most)} has the rate {listed[most]} and shock "
            f"{check.brief(least)} the rate {listed.get(least, 0.0)}"
        )
    return GivenRates("rates", rates)


def bernstein_function(shocks: GivenRates, name: str) -> BernsteinFunction:
    """A sum of drift, killing and Poisson terms that has these rates. Errors use `name`."""
    terms: list[Any] = []
    for log_odds, log_weight in _tidied(shocks, _close_fit(shocks, None, name)):
        if np.isinf(log_odds):
            terms.append((Drift if log_odds < 0.0 else Killing)(float(np.exp(log_weight))))
            continue
        log_rate = log_weight + shocks.dim * np.log1p(np.exp(-abs(log_odds))) - min(log_odds, 0.0)
        if log_rate > SAFE_LOG or log_odds < -SAFE_LOG:
            raise AccuracyError(f"the jumps of {name} lie beyond the range of double precision")
        terms.append(float(np.exp(log_rate)) * Poisson(float(np.logaddexp(0.0, log_odds))))
    return sum(terms[1:], terms[0])
