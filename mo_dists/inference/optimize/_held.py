"""The maximum of a likelihood with one parameter held: a point of that parameter's profile."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from ..._numerics.jit import Array
from .._maximum import IRREGULAR, Maximum, Profile, Spectrum
from .._objective import Objective
from .._parameters import with_entry
from ._curves import maximize_on_curves
from ._gradient import Gradient, NoGradient
from ._local import maximize
from ._search import Search

MAX_ROUNDS = 8
GRADIENT_TOLERANCE, MAX_LAST_GRADIENT = 1e-3, 5e-3  # in standard errors


@dataclass
class ObjectiveProfile(Profile):
    objective: Objective

    def terms(self, x: Array) -> Array:
        return self.objective.terms(self.objective.build(x))

    def holding(self, found: Maximum, i: int, start: Array) -> tuple[float, Array]:
        others = [j for j in range(start.size) if j != i]
        if not (found.on_curves and others and (likelihood := self.objective.likelihood)):
            return climb(self.objective, found, i, others, start)
        among, best = self.objective.among(others, start), None
        if among.allows(x := start[others]):
            best = maximize_on_curves(among, among.unchecked(x).law, x, likelihood.data)
        if best is None or best.failure:
            return -math.inf, start
        return best.value, with_entry(start, others, best.x)


def climb(
    objective: Objective, found: Maximum, held: int, free: list[int], start: Array
) -> tuple[float, Array]:
    """The greatest value over the `free` parameters, near a maximum that was `found` without hold.

    Its covariance makes a quasi-Newton method take a few steps. The full search is the fallback.
    """
    if not free:
        return float(objective(start).sum()), start
    coordinates, origin, covariance = found.in_coordinates()
    covariance -= np.outer(covariance[held], covariance[held]) / (covariance[held, held] or 1.0)
    search = Search(objective, coordinates, coordinates.of(start))
    with_gradient = objective.gradient_pays(len(free))
    for _ in range(0 if IRREGULAR in found.status.values() else MAX_ROUNDS):
        if not search.value > -math.inf:
            break
        inside = [i for i in free if i in search.interior]
        level = not inside or _quasi_newton(search, inside, covariance, with_gradient)
        # A coordinate on or towards a bound has no slope, even where it would gain by leaving.
        peak = search.z
        for i in free:
            if i in found.status or not abs(peak[i] - origin[i]) < 2.0:
                search.scan(i)
        if search.z is peak:
            if level:
                return search.value, search.x
            break
    among = objective.among(free, search.x)
    best = maximize(among, np.clip(search.x[free], *among.bounds))
    return best.value, with_entry(search.x, free, best.x)


def _quasi_newton(search: Search, free: list[int], covariance: Array, with_gradient: bool) -> bool:
    """Climb in moves of one standard error, or of 1 where there is none. Is the end level?"""
    block = covariance[np.ix_(free, free)]
    moves = Spectrum(block + np.diag(np.diag(block) <= 0.0)).root() @ np.eye(search.z.size)[free]
    ways = [search.value_and_gradient]
    if with_gradient:
        with contextlib.suppress(NoGradient):
            ways.insert(0, Gradient(search, free).value_and_gradient)
    ends = (search.quasi_newton(way, moves, gtol=GRADIENT_TOLERANCE, maxfun=200) for way in ways)
    return any(steepest < MAX_LAST_GRADIENT for steepest in ends)
