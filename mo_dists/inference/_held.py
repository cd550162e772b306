"""The maximum of a likelihood with one parameter held: a point of that parameter's profile."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from .._numerics.jit import Array
from ._curves import maximize_on_curves
from ._data import Sample
from ._maximum import IRREGULAR, Maximum, Profile, scaled_eigh
from ._objective import MIN_FOR_GRADIENT, Gradient, NoGradient, Objective
from ._optimize import maximize
from ._search import Search

MAX_ROUNDS = 8
GRADIENT_TOLERANCE, MAX_LAST_GRADIENT = 1e-3, 5e-3  # in standard errors


@dataclass
class ObjectiveProfile(Profile):
    """For `terms(build(x))`. With `data`, that is their likelihood, and may have a gradient."""

    build: Callable[[Array], Any]
    terms: Callable[[Any], Array]
    low: Array
    high: Array
    data: Sample | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_gradient"}

    def at(self, x: Array) -> float:
        objective = self._objective()
        value = float(objective(x).sum())
        return -math.inf if math.isnan(value) and not objective.inaccurate else value

    def holding(self, found: Maximum, i: int, start: Array) -> tuple[float, Array]:
        others = [j for j in range(start.size) if j != i]
        if not (found.on_curves and others and self.data):
            return climb(self._objective(), found, i, others, start, self._gradient)
        objective, whole = _among(self._objective(), others, start)
        try:
            first = objective.build(start[others])
        except (ValueError, ArithmeticError):
            return -math.inf, start
        best = maximize_on_curves(objective, first, start[others], self.data)
        return (-math.inf, start) if best is None or best.failure else (best.value, whole(best.x))

    def _objective(self) -> Objective:
        units = self.data.effects.units if self.data else None
        return Objective(self.build, self.terms, self.low, self.high, units)

    @functools.cached_property
    def _gradient(self) -> Gradient | None:
        return Gradient(self.data) if self.data and self.low.size > MIN_FOR_GRADIENT else None


def climb(
    objective: Objective,
    found: Maximum,
    held: int,
    free: list[int],
    start: Array,
    gradient: Gradient | None = None,
) -> tuple[float, Array]:
    """The greatest value over the `free` parameters, near a maximum that was `found` without hold.

    Its covariance makes a quasi-Newton method take a few steps. The full search is the fallback.
    """
    if not free:
        return float(objective(start).sum()), start
    coordinates, origin, covariance = found.in_coordinates()
    covariance -= np.outer(covariance[held], covariance[held]) / (covariance[held, held] or 1.0)
    search = Search(lambda z: objective(coordinates.values(z)), coordinates.of(start))
    if gradient:
        gradient.law_at = lambda z: objective.build(coordinates.values(z))
    for _ in range(0 if IRREGULAR in found.status.values() else MAX_ROUNDS):
        if not search.value > -math.inf:
            break
        inside = [i for i in free if i in search.interior]
        level = not inside or _quasi_newton(search, inside, covariance, gradient)
        # A coordinate on or towards a bound has no slope, even where it would gain by leaving.
        peak = search.z
        for i in free:
            if i in found.status or not abs(peak[i] - origin[i]) < 2.0:
                search.scan(i)
        if search.z is peak:
            if level:
                return search.value, coordinates.values(search.z)
            break
    reached = coordinates.values(search.z)
    among, whole = _among(objective, free, reached)
    best = maximize(among, np.clip(reached[free], among.low, among.high))
    return best.value, whole(best.x)


def _among(
    objective: Objective, free: list[int], x: Array
) -> tuple[Objective, Callable[[Array], Array]]:
    """The objective in some parameters, and the function that adds the others from x."""

    def whole(values: Array) -> Array:
        out = x.copy()
        out[free] = values
        return out

    low, high = objective.low[free], objective.high[free]
    first_known = x.size - objective.units.size
    units = objective.units[[i - first_known for i in free if i >= first_known]]
    return Objective(lambda v: objective.build(whole(v)), objective.terms, low, high, units), whole


def _quasi_newton(
    search: Search, free: list[int], covariance: Array, gradient: Gradient | None
) -> bool:
    """Climb in moves of one standard error, or of 1 where there is none. Is the end level?"""
    block = covariance[np.ix_(free, free)]
    scale, variances, axes = scaled_eigh(block + np.diag(np.diag(block) <= 0.0))
    moves = ((axes * np.sqrt(abs(variances))).T * scale) @ np.eye(search.z.size)[free]
    start, base, step = search.z, search.value, math.sqrt(search.rounding)

    def loss(lengths: Array) -> tuple[float, Array]:
        z = start + lengths @ moves
        if gradient:
            value, slopes = gradient.with_value(z)
            slopes = moves[:, gradient.free] @ slopes
        else:
            value = search.at(z)
            slopes = (np.array([search.at(z + step * move) for move in moves]) - value) / step
        if not np.isfinite(value + slopes).all():
            raise NoGradient
        return base - value, -slopes

    options = {"gtol": GRADIENT_TOLERANCE, "ftol": 0.0, "maxfun": 200, "maxcor": 30}
    try:
        if gradient:
            gradient.prepare(start, free)
        end = scipy.optimize.minimize(
            loss, np.zeros(len(free)), jac=True, method="L-BFGS-B", options=options
        )
    except NoGradient:
        return gradient is not None and _quasi_newton(search, free, covariance, None)
    search.offer(start + end.x @ moves)
    return bool(abs(end.jac).max() < MAX_LAST_GRADIENT)
