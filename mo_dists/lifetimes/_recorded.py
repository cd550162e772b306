"""The likelihood of bounds under any law of lifetimes, from its boxes and its censored density.

A death lies in (lower, upper]. It is exact if the two are equal, and censored if upper is infinite.
"""

import functools
from typing import Any

import numpy as np

from .._base import checks as check
from .._likelihood.data import LifetimeData
from .._likelihood.intervals import interval_counts
from .._likelihood.recorded import given_entry, weighted
from .._numerics.corners import MAX_SIDES, alternate
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array

_ACCURATE, _ACCEPTED = 1e-10, 1e-7  # relative errors: what is tried for, and what will still do
_GAUSS_ORDERS = (2, 10, 34, 106)
_MAX_NESTED = 4  # intervals in a row that is integrated


def loglik(law: Any, data: Any) -> Array:
    data = data if isinstance(data, LifetimeData) else LifetimeData(data)
    if data.dim != law.dim:
        raise ValueError(
            f"data must have a column for each of the {law.dim} components, got {data.dim}"
        )
    seen = data.observations
    if data.has_intervals:
        out = law._log_bounded_in_blocks(data.lower, data.upper)
    else:
        out = law.logpdf(seen.x, seen.censored)
    if data.entry is not None:
        out = given_entry(out, law.logsf(data.entry))
    return out if data.weights is None else weighted(out, data.weights)


def by_kind_of_row(law: Any, lower: Array, upper: Array) -> Array:
    """Rows are densities, boxes, or a mix of the two."""
    exact, out = lower == upper, np.empty(len(lower))
    plain = interval_counts(lower, upper) == 0
    boxes = ~plain & ~exact.any(axis=1)
    if plain.any():
        out[plain] = law.logpdf(lower[plain], ~exact[plain])
    if boxes.any():
        out[boxes] = law.logcdf(upper[boxes], lower_limit=lower[boxes])
    if (mixed := ~plain & ~boxes).any():
        out[mixed] = _mixed(law, lower[mixed], upper[mixed])
    return out


def _by_corners(law: Any, lower: Array, upper: Array, accepted: float) -> Array:
    """The censored density, alternated over the corners of the intervals; NaN where it cancels."""
    out, far = np.empty(len(lower)), np.where(lower < upper, upper, np.inf)
    patterns, which = np.unique(lower < upper, return_inverse=True, axis=0)
    for number, censored in enumerate(patterns):
        rows, density = which.ravel() == number, functools.partial(law.logpdf, censored=censored)
        out[rows] = alternate(density, lower[rows], far[rows], accepted)
    return out


def _mixed(law: Any, lower: Array, upper: Array) -> Array:
    check.within_limit(
        f"the number of intervals beside an exact death in a row of loglik of {law._name}",
        interval_counts(lower, upper).max(),
        MAX_SIDES,
        "give the exact deaths as intervals too, on the grid of the others",
    )
    out = _by_corners(law, lower, upper, _ACCURATE)
    lost = np.flatnonzero(np.isnan(out) & (interval_counts(lower, upper) <= _MAX_NESTED))
    sides = _smooth_sides(law, lower[lost], upper[lost])
    if (lost := lost[sides >= 0]).size:
        out[lost] = _by_quadrature(law, lower[lost], upper[lost], sides[sides >= 0])
    if (lost := np.isnan(out)).any():
        out[lost] = _by_corners(law, lower[lost], upper[lost], _ACCEPTED)
    if (lost := np.isnan(out)).any():
        raise AccuracyError(
            f"the loglik of {law._name} cancels in the row from {check.brief(lower[lost][0])} to "
            f"{check.brief(upper[lost][0])}, which has exact deaths beside narrow intervals; give "
            "all its deaths as exact, or all as intervals"
        )
    return out


def _smooth_sides(law: Any, lower: Array, upper: Array) -> Array:
    """In each row the narrowest interval that can hold no tie, or −1.

    Under shocks, that is one which the bounds of no other death reach into.
    """
    smooth = (lower < upper) & (upper < np.inf) & (law._is_shock_model or not law._can_tie)
    if law._can_tie:
        rows, sides = np.nonzero(smooth)
        low, high = lower[rows, sides, None], upper[rows, sides, None]
        meeting = (lower[rows] <= high) & (low < upper[rows]) & (upper[rows] < np.inf)
        smooth[rows, sides] = meeting.sum(axis=1) == 1
    return np.where(smooth.any(axis=1), np.where(smooth, lower / upper, -1.0).argmax(axis=1), -1)


def _by_quadrature(law: Any, lower: Array, upper: Array, side: Array) -> Array:
    """Integrate over one interval of each row; NaN if that does not settle.

    The order falls with each nested integral, so that the nodes of two equal intervals never tie.
    """
    rows, out = np.arange(len(lower)), np.full(len(lower), np.nan)
    earlier, more = out.copy(), 2 * int(interval_counts(lower, upper).max())
    for order in _GAUSS_ORDERS:
        nodes, weights = np.polynomial.legendre.leggauss(order + more)
        cells = rows, side[rows]
        start, span = lower[cells], upper[cells] - lower[cells]
        low, high = (np.tile(bound[rows], (nodes.size, 1, 1)) for bound in (lower, upper))
        cells_at_nodes = slice(None), np.arange(rows.size), side[rows]
        low[cells_at_nodes] = high[cells_at_nodes] = start + span * (1.0 + nodes[:, None]) / 2.0
        logs = law._log_bounded_in_blocks(low.reshape(-1, law.dim), high.reshape(-1, law.dim))
        terms = logs.reshape(nodes.size, -1) + np.log(weights / 2.0)[:, None]
        value = np.logaddexp.reduce(terms) + np.log(span)
        settled = (abs(value - earlier[rows]) < _ACCEPTED) | (value == earlier[rows])
        out[rows[settled]], earlier[rows] = value[settled], value
        if not (rows := rows[~settled]).size:
            break
    return out
