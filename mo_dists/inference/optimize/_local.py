"""The way from starting values to a local maximum of any log-likelihood."""

import contextlib
import math

import numpy as np

from ..._numerics.doubles import SAFE_LOG
from ..._numerics.jit import Array
from .._maximum import BOUNDARY, Maximum
from .._objective import Bounds, Objective
from .._parameters import with_entry
from ._ascent import ascend
from ._diagnose import diagnose
from ._gradient import NoGradient
from ._search import Search

MAX_ROUNDS = 20
SAME_POINT = 1e-6  # a relative distance
# How far each coordinate is moved in search of a start under which the data are possible.
TRIAL_MOVES = (0.0, 0.1, -0.1, 0.5, -0.5, 1.0, -1.0, 2.0, -2.0, 4.0, -4.0, 8.0, -8.0, 20.0, -20.0)


def maximize(objective: Objective, start: Array) -> Maximum:
    """Climb from `start` to a local maximum. Its value is −inf if no point was possible."""
    with np.errstate(all="ignore"):
        low, high = objective.usual_bounds(start)
        found = _maximize_within(objective, start, (low, high))
        if found.status:  # what was out of bounds at the start may be allowed here
            lower, higher = objective.usual_bounds(found.x)
            if (lower < low).any() or (higher > high).any():
                wider = np.minimum(low, lower), np.maximum(high, higher)
                found = _maximize_within(objective, found.x, wider)
    if objective.unbounded:
        found.failure = "the likelihood is infinite at some parameters"
    return found


def _maximize_within(objective: Objective, start: Array, bounds: Bounds) -> Maximum:
    def from_start(measured: bool) -> Search:
        coordinates = objective.coordinates(start, bounds, measured)
        return Search(objective, coordinates, coordinates.of(start))

    found, reached = None, start
    if objective.gradient_pays(start.size):
        search = from_start(False)
        with contextlib.suppress(NoGradient):
            found = ascend(search)
        reached = start if search.z is search.origin else search.x
    if found is None:
        search = from_start(True)
        if search.value == -math.inf:
            search.z = search.origin = _possible_point(search)
        search.offer(search.coordinates.of(reached))
        found = _climb(search)
    found.x, found.value, coordinates = search.x, search.value, search.coordinates
    found.units = coordinates.derivatives(search.z)
    found.low, found.high = coordinates.low, coordinates.high
    found.covariance[list(found.status)] = found.covariance[:, list(found.status)] = 0.0
    if found.at_domain_edge and any(
        np.allclose(x, found.x, SAME_POINT, 0.0) for x in objective.inaccurate
    ):
        found.failure = "the likelihood rises towards parameters at which it is inaccurate"
    found.check_range()
    return found


def _climb(search: Search) -> Maximum:
    """Newton's method for smooth coordinates and slower ones for the rest, until none gains."""
    found, nonsmooth = Maximum.at(search.z, -math.inf), list[int]()

    def stalled() -> bool:
        return search.value <= before + search.tolerance

    for _ in range(MAX_ROUNDS if search.value > -math.inf else 0):
        search.newton([i for i in search.interior if i not in nonsmooth])
        before, skipped = search.value, nonsmooth
        search.snap_to_bounds(search.interior)
        for i in range(search.z.size):
            search.scan(i)
        nonsmooth = [i for i in search.interior if not search.is_smooth(i)]
        for i in nonsmooth:
            search.line_search(i)
        if nonsmooth and len(search.interior) > 1 and stalled():
            search.simplex(search.interior)
        if stalled() and set(skipped) <= set(nonsmooth):
            found = diagnose(search, nonsmooth)
            if stalled():
                break
    else:
        found.failure = "the likelihood was still rising when the search ended"
    found.at_domain_edge = any(found.status.get(i) == BOUNDARY for i in nonsmooth)
    return found


def _possible_point(search: Search) -> Array:
    """Move from a start under which some terms are impossible towards fewer of them."""

    def possible_share(terms: Array) -> Array:
        return np.array([math.nan if np.isnan(terms).all() else np.isfinite(terms).mean()])

    shares = Objective(search.objective, possible_share, search.objective.bounds)
    counting = Search(shares, search.coordinates, search.z.clip(-SAFE_LOG, SAFE_LOG))
    for i in 3 * list(range(search.z.size)):
        origin = counting.z[i] if math.isfinite(search.z[i]) else 0.0
        for distance in TRIAL_MOVES:
            counting.offer(with_entry(counting.z, i, origin + distance))
        if counting.value < 1.0:
            counting.line_search(i, 2.0)
        if counting.value == 1.0:
            return counting.z
    return search.z
