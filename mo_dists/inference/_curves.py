"""Ties that lie on curves, as those of a copula do under unequal margins.

Where parameters move such a curve, a law whose curve passes through the tied rows is infinitely
more likely than any other. So the curves are found first. That fixes some parameters, given the
others, without any error; the likelihood then decides the rest.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from .._numerics.jit import Array
from .._numerics.near_ties import snap
from ..copulas._base import Copula, Flipped, OnLevels
from ..copulas._joint import Joint
from ..copulas._margins import Margin
from ..lifetimes._survival_copula import SurvivalCopula
from ._coordinates import Coordinates, usual_bounds, with_entry
from ._data import Observations
from ._exact_subset import most_zeros, slopes_of
from ._maximum import Likelihood, Maximum, maximize
from ._search import Search

_TIED = 1e-10  # a gap between two keys that stands for none
_ROWS = 2000  # in which curves are looked for
_NO_CURVE = (
    "the parameters move the curves on which ties lie, and the data have too few rows exactly on "
    "such curves to fix them (no ties, or rounded ones); hold the margins equal or fixed"
)


def tie_keys(law: Any, x: Array) -> Array | None:
    """Numbers, smooth in the parameters, that are equal for ties; None if x itself serves."""
    if not isinstance(law, OnLevels):
        return None
    with np.errstate(all="ignore"):
        levels = law._levels(x)
        copula: Any = law._copula if isinstance(law, Joint) else law
        if copula._exchangeable and levels.exact:
            return None
        while isinstance(copula, Flipped):
            levels, copula = levels.flipped(), copula._copula
        if isinstance(copula, SurvivalCopula):
            return np.log(copula._deadlines(levels))
        return levels.scale.logit(levels.key)


def with_equal_ties(law: Any, x: Array) -> Array:
    """Rows in which tied components are equal."""
    keys = tie_keys(law, x)
    if keys is None:
        return x
    keys = np.ascontiguousarray(keys)
    return snap(keys, np.full(keys.shape, _TIED), np.argsort(keys))


class _Gaps:
    """The differences between the keys of given pairs in given rows, as a function of z."""

    def __init__(self, law_at: Callable[[Array], Any], x: Array, rows: Array, pairs: Array) -> None:
        used, self._rows = np.unique(rows, return_inverse=True)
        self._law_at, self._x, self._pairs = law_at, x[used], pairs

    def __call__(self, z: Array) -> Array:
        try:
            law = self._law_at(z)
            keys = tie_keys(law, self._x)
            if keys is None:  # margins that are the same, for once
                levels = law._levels(self._x)
                keys = levels.scale.logit(levels.key)
        except (ValueError, ArithmeticError):
            return np.full(self._rows.size, np.nan)
        return keys[self._rows, self._pairs[:, 0]] - keys[self._rows, self._pairs[:, 1]]

    @property
    def groups(self) -> Array:
        """A number for each distinct pair."""
        return np.unique(self._pairs, return_inverse=True, axis=0)[1].ravel()

    def take(self, which: Array) -> "_Gaps":
        return _Gaps(self._law_at, self._x, self._rows[which], self._pairs[which])

    def slopes(self, z: Array, which: Array | slice = slice(None)) -> Array:
        """A column for each of some parameters."""
        return slopes_of(self, z, np.eye(z.size)[which])


def _directions(slopes: Array) -> Array:
    """The directions in which the gaps change."""
    _, sizes, axes = np.linalg.svd(slopes, full_matrices=False)
    return axes[sizes > 1e-5 * math.sqrt(len(slopes))]


def maximize_on_curves(
    likelihood: Likelihood, build: Callable[[Array], Any], start: Array, data: Observations
) -> Maximum | None:
    """The maximum among the laws whose curves hold the data's ties; None if no curve moves."""
    first = build(start)
    if not (isinstance(first, Joint) or (isinstance(first, Copula) and not first._exchangeable)):
        return None

    def law_at(z: Array) -> Any:
        if not likelihood.within(x := coordinates.values(z)):
            raise ValueError("outside the bounds")
        return build(x)

    def moving(z: Array) -> tuple[Array, Array]:
        """The directions that move curves, and pairs of components that tie."""
        draws, rows, pairs = _drawn_ties(law_at(z))
        return _directions(_Gaps(law_at, draws, rows, pairs).slopes(z)), pairs

    with np.errstate(all="ignore"):
        low, high = usual_bounds(likelihood.allows, start, likelihood.low, likelihood.high)
        margins = Likelihood(build, functools.partial(_of_margins, data), low, high)
        coordinates = Coordinates.around(margins, start, low, high)
        z = coordinates.of(start)
        inner = np.where(np.isfinite(z), z, 2.0 * np.sign(z))  # a law on a bound may have no ties
        z = inner if likelihood.allows(coordinates.values(inner)) else z
        z = _with_many_ties(law_at, z, first.dim)
        if not moving(z)[0].size:
            return None
        near = Search(lambda z: margins(coordinates.values(z)), z)
        if near.value > -math.inf:
            for group in _separate_groups(near):
                near.newton(group)
        directions, pairs = moving(near.z)
        gaps = _candidates(law_at, data, pairs)
        z = most_zeros(gaps, near.z, lambda z: moving(z)[0], gaps.groups)
        ties = _confirmed(gaps, z)
        if ties is not None and 0 < len(directions) <= len(_directions(ties.slopes(z))):
            return _along_curves(likelihood, coordinates, ties, z, len(directions))
        x = coordinates.values(near.z)
        value, covariance = float(likelihood(x).sum()), np.zeros((z.size, z.size))
    return Maximum(x, value, np.ones(z.size), covariance, failure=_NO_CURVE, on_curves=True)


def _of_margins(data: Observations, law: Any) -> Array:
    """The log-likelihood of the margins alone, which brings the curves near the ties."""
    if not isinstance(law, Joint):
        return np.zeros(1)
    terms = law._by_margin(Margin.log_density, data.x[:_ROWS])
    return (terms if data.missing is None else terms[~data.missing[:_ROWS]]).ravel()


def _separate_groups(search: Search) -> list[list[int]]:
    """Sets of parameters that share no term, such as those of each margin, to fit one by one."""
    z, here = search.z, search.terms(search.z)
    changes = [search.terms(with_entry(z, i, z[i] + 0.01)) - here for i in range(z.size)]
    moved = 1.0 * (abs(np.array(changes)) > 0.0)
    labels = scipy.sparse.csgraph.connected_components(moved @ moved.T)[1]
    return [np.flatnonzero(labels == k).tolist() for k in np.unique(labels[moved.any(axis=1)])]


def _with_many_ties(law_at: Callable[[Array], Any], z: Array, dim: int) -> Array:
    """A point like z whose draws show the curves, even if z is all but independent."""

    def shown(z: Array) -> int:
        try:
            pairs = _drawn_ties(law_at(z))[2]
        except (ValueError, ArithmeticError):
            return 0
        return np.minimum(np.unique(pairs, return_counts=True, axis=0)[1], 10).sum()

    most, best = 5 * dim * (dim - 1), shown(z)
    for which, shift in itertools.product([*range(z.size), slice(None)], (None, 10.0, -10.0)):
        if 1.2 * best > most:
            break
        trial = z.copy()
        trial[which] = 0.0 if shift is None else z[which] + shift
        if (count := shown(trial)) > 1.2 * best + 3:
            z, best = trial, count
    return z


def _drawn_ties(law: Any) -> tuple[Array, Array, Array]:
    """Some draws, and up to 5000 of their rows with a pair of components that ties in it."""
    draws = law.rvs(min(max(2**16 // law.dim, 20), 1000), 0)
    x = with_equal_ties(law, draws)
    rng = np.random.default_rng(0)
    order = np.lexsort((rng.random(x.shape), x))
    rows, places = np.nonzero(np.diff(np.take_along_axis(x, order, axis=1)) == 0.0)
    some = rng.permutation(rows.size)[:5000]
    rows, places = rows[some], places[some]
    return draws, rows, np.sort(np.column_stack([order[rows, places], order[rows, places + 1]]))


def _candidates(law_at: Callable[[Array], Any], data: Observations, pairs: Array) -> _Gaps:
    """The gaps of the pairs that tie most often, in distinct rows of the data."""
    pairs, counts = np.unique(pairs, return_counts=True, axis=0)
    pairs = pairs[np.argsort(-counts)[: 4 * data.dim]]
    some = np.random.default_rng(0).permutation(len(data.x))[
        : min(_ROWS, 2 * _ROWS // max(len(pairs), 1) + 20)
    ]
    x = (data.x if data.missing is None else np.where(data.missing, np.nan, data.x))[some]
    x = np.unique(x, axis=0)
    rows, which = np.nonzero(~np.isnan(x[:, pairs]).any(axis=2))
    return _Gaps(law_at, np.where(np.isnan(x), np.nanmedian(x), x), rows, pairs[which])


def _confirmed(gaps: _Gaps, z: Array) -> _Gaps | None:
    """The ties that others confirm. A curve can be led through any one point."""
    tied = np.flatnonzero(abs(gaps(z)) < _TIED)
    if tied.size:
        tied = tied[(scipy.linalg.orth(gaps.take(tied).slopes(z), 1e-6) ** 2).sum(axis=1) < 0.999]
    return gaps.take(tied) if tied.size else None


def _along_curves(
    likelihood: Likelihood, coordinates: Coordinates, ties: _Gaps, z: Array, rank: int
) -> Maximum:
    """Maximise over some parameters, and solve for the `rank` others so that the ties hold."""
    slopes = ties.slopes(z)
    order = scipy.linalg.qr(slopes, mode="r", pivoting=True)[1]
    bound, free = np.sort(order[:rank]), np.sort(order[rank:])
    telling = scipy.linalg.qr(slopes.T, mode="r", pivoting=True)[1][:rank]
    ties = ties.take(np.union1d(telling, np.linspace(0, len(slopes) - 1, 20 * rank, dtype=int)))
    anchor, slopes = coordinates.values(z), ties.slopes(z)

    def completed(values: Array) -> Array:
        x = anchor.copy()
        x[free] = values
        point, near, before = coordinates.of(x), slopes[:, bound], math.inf
        shift = np.nan_to_num(point - z, posinf=0.0, neginf=0.0)
        point[bound] -= np.linalg.lstsq(near, slopes @ shift)[0]
        for _ in range(10):
            gaps = ties(point)
            widest = abs(gaps).max()
            if not widest < max(before, _TIED):
                break
            if widest > max(0.01 * before, _TIED):
                near = ties.slopes(point, bound)
            point[bound] -= np.linalg.lstsq(near, gaps)[0]
            if (before := widest) < _TIED:
                x[bound] = coordinates.values(point)[bound]
                return x
        raise ValueError("no law with these parameters has its curves through the ties")

    size = z.size
    if not free.size:
        x = completed(np.empty(0))
        return Maximum(
            x, likelihood(x).sum(), np.ones(size), np.zeros((size, size)), on_curves=True
        )
    inner = Likelihood(completed, likelihood, likelihood.low[free], likelihood.high[free])
    found = maximize(inner, anchor[free])
    x = completed(found.x)
    end = coordinates.of(x)
    slopes, units = ties.slopes(end), coordinates.slopes(end)
    follow = np.eye(size)[:, free]
    follow[bound] = -np.linalg.lstsq(slopes[:, bound], slopes[:, free])[0]
    follow[abs(follow) < 1e-6] = 0.0
    follow *= np.nan_to_num(found.units / units[free], posinf=0.0, neginf=0.0)
    status = {int(free[j]): kind for j, kind in found.status.items()}
    for j, kind in found.status.items():
        status |= {int(i): kind for i in bound if abs(follow[i, j]) > 1e-3}
    covariance = follow @ found.covariance @ follow.T
    return Maximum(x, found.value, units, covariance, status, found.failure, on_curves=True)
