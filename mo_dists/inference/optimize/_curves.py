"""Ties that lie on curves, as those of a copula do under unequal margins.

Where parameters move such a curve, a law whose curve passes through the tied rows is infinitely
more likely than any other. So the curves are found first. That fixes some parameters, given the
others, without any error; the likelihood then decides the rest.
"""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from ..._numerics.jit import Array
from ..._numerics.near_ties import snap
from ...copulas._joint import Joint
from ...copulas._ties import margin_log_densities, tie_keys, ties_are_equal
from .._data import Sample
from .._effects import Regression
from .._maximum import Maximum
from .._objective import Objective
from .._parameters import Coordinates, jacobian_of, with_entry
from ._exact_subset import most_zeros
from ._local import maximize
from ._search import Search

TIE_TOLERANCE = 1e-10  # a gap between two keys that stands for none
MAX_ROWS = 2000  # in which curves are looked for
MIN_SENSITIVITY = 1e-5  # of a gap to a direction that moves its curve
MAX_LEVERAGE = 0.999  # of a tie that others confirm
JACOBIAN_ROUNDING = 1e-6
PROBE_STEP = 0.01  # of a coordinate, to see which terms it moves
MIN_CONTRACTION = 0.01  # Newton's method keeps its Jacobian while the gaps shrink to this share
_NO_CURVE = (
    "the parameters move the curves on which ties lie, and the data have too few rows exactly on "
    "such curves to fix them (no ties, or rounded ones); hold the margins equal or fixed"
)


def with_equal_ties(law: Any, x: Array) -> Array:
    """Rows in which tied components are equal."""
    if ties_are_equal(law):
        return x
    keys = np.ascontiguousarray(tie_keys(law, x))
    return snap(keys, np.full(keys.shape, TIE_TOLERANCE), np.argsort(keys))


class _Gaps:
    """The differences between the keys of given pairs in given rows, as a function of z."""

    def __init__(self, law_at: Callable[[Array], Any], x: Array, rows: Array, pairs: Array) -> None:
        used, self._rows = np.unique(rows, return_inverse=True)
        self._law_at, self._x, self._pairs = law_at, x[used], pairs

    def __call__(self, z: Array) -> Array:
        try:
            keys = tie_keys(self._law_at(z), self._x)
        except (ValueError, ArithmeticError):
            return np.full(self._rows.size, np.nan)
        return keys[self._rows, self._pairs[:, 0]] - keys[self._rows, self._pairs[:, 1]]

    @property
    def groups(self) -> Array:
        """A number for each distinct pair."""
        return np.unique(self._pairs, return_inverse=True, axis=0)[1].ravel()

    def take(self, which: Array) -> "_Gaps":
        return _Gaps(self._law_at, self._x, self._rows[which], self._pairs[which])

    def jacobian(self, z: Array, which: Array | slice = slice(None)) -> Array:
        """A column for each of some parameters."""
        return jacobian_of(self, z, np.eye(z.size)[which])


def _directions(jacobian: Array) -> Array:
    """The directions in which the gaps change."""
    _, sizes, axes = np.linalg.svd(jacobian, full_matrices=False)
    return axes[sizes > MIN_SENSITIVITY * math.sqrt(len(jacobian))]


def maximize_on_curves(
    objective: Objective, first: Any, start: Array, data: Sample
) -> Maximum | None:
    """The maximum among the laws whose curves hold the data's ties; None if no curve moves.

    `first` is the law at `start`.
    """
    if ties_are_equal(first) and not isinstance(first, Joint):
        return None

    def law_at(z: Array) -> Any:
        return objective.build(coordinates.values(z)).law

    def moving(z: Array) -> tuple[Array, Array]:
        """The directions that move curves, and pairs of components that tie."""
        draws, rows, pairs = _drawn_ties(law_at(z))
        return _directions(_Gaps(law_at, draws, rows, pairs).jacobian(z)), pairs

    with np.errstate(all="ignore"):
        bounds = objective.usual_bounds(start)
        margins = Objective(objective.build, functools.partial(_of_margins, data), bounds)
        coordinates = margins.coordinates(start, bounds, measured=True)
        z = coordinates.of(start)
        inner = np.where(np.isfinite(z), z, 2.0 * np.sign(z))  # a law on a bound may have no ties
        z = inner if objective.allows(coordinates.values(inner)) else z
        z = _with_many_ties(law_at, z, first.dim)
        if not moving(z)[0].size:
            return None
        near = Search(margins, coordinates, z)
        if near.value > -math.inf:
            for group in _separate_groups(near):
                near.newton(group)
        directions, pairs = moving(near.z)
        gaps = _candidates(law_at, data, pairs)
        z = most_zeros(gaps, near.z, lambda z: moving(z)[0], gaps.groups)
        ties = _confirmed(gaps, z)
        if ties is not None and 0 < len(directions) <= len(_directions(ties.jacobian(z))):
            return _along_curves(objective, coordinates, ties, z, len(directions))
        found = Maximum.at(near.x, float(objective(near.x).sum()))
        return replace(found, failure=_NO_CURVE, on_curves=True)


def _of_margins(data: Sample, model: Regression) -> Array:
    """The log-likelihood of the margins alone, which brings the curves near the ties."""
    if not isinstance(model.law, Joint):
        return np.zeros(1)
    terms = margin_log_densities(model.law, data.x[:MAX_ROWS])
    return (terms if data.missing is None else terms[~data.missing[:MAX_ROWS]]).ravel()


def _separate_groups(search: Search) -> list[list[int]]:
    """Sets of parameters that share no term, such as those of each margin, to fit one by one."""
    z, here = search.z, search.terms(search.z)
    changes = [search.terms(with_entry(z, i, z[i] + PROBE_STEP)) - here for i in range(z.size)]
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
    for which, shift in itertools.product(
        [*np.arange(z.size), np.arange(z.size)], (None, 10.0, -10.0)
    ):
        if 1.2 * best > most:
            break
        trial = with_entry(z, which, 0.0 if shift is None else z[which] + shift)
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


def _candidates(law_at: Callable[[Array], Any], data: Sample, pairs: Array) -> _Gaps:
    """The gaps of the pairs that tie most often, in distinct rows of the data."""
    pairs, counts = np.unique(pairs, return_counts=True, axis=0)
    pairs = pairs[np.argsort(-counts)[: 4 * data.dim]]
    count = min(MAX_ROWS, 2 * MAX_ROWS // max(len(pairs), 1) + 20)
    some = np.random.default_rng(0).permutation(len(data.x))[:count]
    x = (data.x if data.missing is None else np.where(data.missing, np.nan, data.x))[some]
    x = np.unique(x, axis=0)
    rows, which = np.nonzero(~np.isnan(x[:, pairs]).any(axis=2))
    return _Gaps(law_at, np.where(np.isnan(x), np.nanmedian(x), x), rows, pairs[which])


def _confirmed(gaps: _Gaps, z: Array) -> _Gaps | None:
    """The ties that others confirm. A curve can be led through any one point."""
    tied = np.flatnonzero(abs(gaps(z)) < TIE_TOLERANCE)
    if tied.size:
        basis = scipy.linalg.orth(gaps.take(tied).jacobian(z), JACOBIAN_ROUNDING)
        tied = tied[(basis**2).sum(axis=1) < MAX_LEVERAGE]
    return gaps.take(tied) if tied.size else None


def _along_curves(
    objective: Objective, coordinates: Coordinates, ties: _Gaps, z: Array, rank: int
) -> Maximum:
    """Maximise over some parameters, and solve for the `rank` others so that the ties hold."""
    jacobian = ties.jacobian(z)
    order = scipy.linalg.qr(jacobian, mode="r", pivoting=True)[1]
    solved, free = np.sort(order[:rank]), np.sort(order[rank:])
    telling = scipy.linalg.qr(jacobian.T, mode="r", pivoting=True)[1][:rank]
    ties = ties.take(np.union1d(telling, np.linspace(0, len(jacobian) - 1, 20 * rank, dtype=int)))
    anchor, jacobian = coordinates.values(z), ties.jacobian(z)

    def completed(values: Array) -> Array:
        x = with_entry(anchor, free, values)
        point, near, before = coordinates.of(x), jacobian[:, solved], math.inf
        shift = np.nan_to_num(point - z, posinf=0.0, neginf=0.0)
        point[solved] -= np.linalg.lstsq(near, jacobian @ shift)[0]
        for _ in range(10):
            gaps = ties(point)
            widest = abs(gaps).max()
            if not widest < max(before, TIE_TOLERANCE):
                break
            if widest > max(MIN_CONTRACTION * before, TIE_TOLERANCE):
                near = ties.jacobian(point, solved)
            point[solved] -= np.linalg.lstsq(near, gaps)[0]
            if (before := widest) < TIE_TOLERANCE:
                return with_entry(x, solved, coordinates.values(point)[solved])
        raise ValueError("no law with these parameters has its curves through the ties")

    if not free.size:
        x = completed(np.empty(0))
        return replace(Maximum.at(x, objective(x).sum()), on_curves=True)
    bounds = objective.bounds[0][free], objective.bounds[1][free]
    found = maximize(Objective(completed, objective, bounds), anchor[free])
    x = completed(found.x)
    end = coordinates.of(x)
    jacobian, units = ties.jacobian(end), coordinates.derivatives(end)
    follow = np.eye(z.size)[:, free]
    follow[solved] = -np.linalg.lstsq(jacobian[:, solved], jacobian[:, free])[0]
    follow[abs(follow) < JACOBIAN_ROUNDING] = 0.0
    follow *= np.nan_to_num(found.units / units[free], posinf=0.0, neginf=0.0)
    whole = found.extended(x, units, follow)
    whole.status |= {int(free[j]): kind for j, kind in found.status.items()}
    return replace(whole, on_curves=True, low=coordinates.low, high=coordinates.high)
