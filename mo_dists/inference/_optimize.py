"""The way from starting values to a local maximum of any log-likelihood."""

import math

import numpy as np

from .._numerics.jit import Array
from ._ascent import ascend
from ._coordinates import Coordinates, usual_bounds, with_entry
from ._data import Sample
from ._diagnose import diagnose
from ._maximum import BOUNDARY, Maximum
from ._objective import Gradient, NoGradient, Objective
from ._search import Search

MAX_ROUNDS = 20
MAX_COORDINATE = 700.0  # whose exponential is still a double
SAME_POINT = 1e-6  # a relative distance
# How far each coordinate is moved in search of a start under which the data are possible.
TRIAL_MOVES = (0.0, 0.1, -0.1, 0.5, -0.5, 1.0, -1.0, 2.0, -2.0, 4.0, -4.0, 8.0, -8.0, 20.0, -20.0)


def maximize(objective: Objective, start: Array, data: Sample | None = None) -> Maximum:
    """Climb from `start` to a local maximum. Its value is −inf if no point was possible.

    Pass `data` if the objective is their likelihood under a law, which may have a gradient.
    """
    with np.errstate(all="ignore"):
        low, high = usual_bounds(objective.allows, start, objective.low, objective.high)
        found = _maximize_within(objective, start, low, high, data)
        if found.status:  # what was out of bounds at the start may be allowed here
            bounds = usual_bounds(objective.allows, found.x, objective.low, objective.high)
            if (bounds[0] < low).any() or (bounds[1] > high).any():
                low, high = np.minimum(low, bounds[0]), np.maximum(high, bounds[1])
                found = _maximize_within(objective, found.x, low, high, data)
    if objective.unbounded:
        found.failure = "the likelihood is infinite at some parameters"
    return found


def _maximize_within(
    objective: Objective, start: Array, low: Array, high: Array, data: Sample | None
) -> Maximum:
    def searching(coordinates: Coordinates) -> Search:
        return Search(lambda z: objective(coordinates.values(z)), coordinates.of(start))

    found, reached = None, start
    if data is not None:
        coordinates = Coordinates.around(start, low, high, known=objective.units)
        search = searching(coordinates)
        gradient = Gradient(data)
        gradient.law_at = lambda z: objective.build(coordinates.values(z))
        try:
            found = ascend(search, gradient)
        except NoGradient:
            reached = coordinates.values(search.z)
    if found is None:
        coordinates = Coordinates.around(start, low, high, objective, objective.units)
        search = searching(coordinates)
        if search.value == -math.inf:
            search.z = _possible_point(search)
        origin = search.z
        search.offer(coordinates.of(reached))
        found = _climb(search, origin)
    found.x, found.value = coordinates.values(search.z), search.value
    found.units = coordinates.derivatives(search.z)
    found.low, found.high = coordinates.low, coordinates.high
    if found.at_domain_edge and any(
        np.allclose(x, found.x, SAME_POINT, 0.0) for x in objective.inaccurate
    ):
        found.failure = "the likelihood rises towards parameters at which it is inaccurate"
    found.check_range()
    return found


def _climb(search: Search, origin: Array) -> Maximum:
    """Newton's method for smooth coordinates and slower ones for the rest, until none gains."""
    found, nonsmooth = Maximum.at(origin, -math.inf), list[int]()

    def stalled() -> bool:
        return search.value <= before + search.tolerance

    for _ in range(MAX_ROUNDS if search.value > -math.inf else 0):
        search.newton([i for i in search.interior if i not in nonsmooth])
        before, skipped = search.value, nonsmooth
        search.snap_to_bounds(search.interior, origin)
        for i in range(origin.size):
            search.scan(i)
        nonsmooth = [i for i in search.interior if not search.is_smooth(i)]
        for i in nonsmooth:
            search.line_search(i)
        if nonsmooth and len(search.interior) > 1 and stalled():
            search.simplex(search.interior)
        if stalled() and set(skipped) <= set(nonsmooth):
            found = diagnose(search, origin, nonsmooth)
            if stalled():
                break
    else:
        found.failure = "the likelihood was still rising when the search ended"
    found.at_domain_edge = any(found.status.get(i) == BOUNDARY for i in nonsmooth)
    return found


def _possible_point(search: Search) -> Array:
    """Move from a start under which some terms are impossible towards fewer of them."""

    def possible_share(z: Array) -> Array:
        terms = search.terms(z)
        return np.array([math.nan if np.isnan(terms).all() else np.isfinite(terms).mean()])

    counting = Search(possible_share, np.clip(search.z, -MAX_COORDINATE, MAX_COORDINATE))
    for i in 3 * list(range(search.z.size)):
        origin = counting.z[i] if math.isfinite(search.z[i]) else 0.0
        for distance in TRIAL_MOVES:
            counting.offer(with_entry(counting.z, i, origin + distance))
        if counting.value < 1.0:
            counting.line_search(i, 2.0)
        if counting.value == 1.0:
            return counting.z
    return search.z
