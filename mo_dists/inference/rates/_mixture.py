"""Extendible laws whose parameters each set the weight of one term of the Bernstein function.

Such terms are often nearly collinear, which a search crosses slowly. But the likelihood is concave
in their weights, so these come first, and the parameters follow from them.
"""

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._likelihood.factors import FIELDS, WEIGHT
from ..._numerics.jit import Array
from ...bernstein._base import FromTerms
from ...lifetimes.shock._base import form_of
from ...lifetimes.shock._extendible import ExtendibleMO
from .._data import Sample
from .._maximum import Maximum
from .._objective import Objective
from .._parameters import JACOBIAN_STEP, jacobian_of
from ._pooled import PooledDeaths
from ._problem import RateProblem
from ._profile import SAME_VALUE, RateProfile

MAX_STEPS = 20
SAME_WEIGHT = 1e-10  # relative
ROUNDING = 1e-12  # relative, of a log likelihood that is summed in another way


def maximize_mixture(objective: Objective, law: Any, start: Array, data: Sample) -> Maximum | None:
    """The global maximum, or None if the family is not of this kind. `law` is that at `start`."""
    suits = isinstance(law, ExtendibleMO) and not (data.has_intervals or data.effects.size)
    if suits and objective.gradient_pays(start.size) and len(law.psi.terms()) == start.size:
        with contextlib.suppress(ValueError, ArithmeticError), np.errstate(all="ignore"):
            return _maximize(objective, law, start, data)
    return None


def _maximize(objective: Objective, law: ExtendibleMO, start: Array, data: Sample) -> Maximum:
    low, high = bounds = objective.usual_bounds(start)
    coordinates, first = (
        objective.coordinates(start, bounds, measured=False),
        _weights_and_rest(law),
    )

    def log_weights(z: Array) -> Array:
        weights, rest = _weights_and_rest(objective.build(coordinates.values(z)).law)
        if rest != first[1]:
            raise ValueError("the parameters move more than the weights")
        return np.log(weights)

    z = coordinates.of(start)
    places, slopes = _own_weights(log_weights, z)
    seen, terms = PooledDeaths.of(data), law.psi.terms()
    units = (FromTerms((terms[j].with_numbers(1.0, *terms[j].numbers),)) for j in places)
    problem = seen.problem([seen.log_rates_and_exposure(psi) for psi in units], pooled=False)
    best = problem.maximum()
    absent = best.x == 0.0
    for _ in range(MAX_STEPS):
        here = log_weights(z)[places]
        misfit = np.where(absent, 0.0, np.log(best.x) - here)
        if abs(misfit).max() < SAME_WEIGHT:
            break
        slopes = (log_weights(z + JACOBIAN_STEP)[places] - here) / JACOBIAN_STEP
        z = z + misfit / slopes
    last, slopes = _own_weights(log_weights, z)
    z = np.where(absent, -np.sign(slopes) * math.inf, z)
    x = coordinates.values(z)
    same = math.isclose(objective(x).sum(), best.value, rel_tol=ROUNDING, abs_tol=SAME_VALUE)
    if best.failure or not same or (last != places).any() or not abs(misfit).max() < SAME_WEIGHT:
        raise ValueError("no parameters give the best weights")
    covariance, steps = best.covariance / np.outer(slopes, slopes), coordinates.derivatives(z)
    found = replace(best, x=x, units=steps, covariance=covariance)
    found.low, found.high = coordinates.low, coordinates.high
    are_weights = np.allclose([start, x], [first[0][places], best.x], 10 * SAME_WEIGHT, 0.0)
    if are_weights and (low == 0.0).all() and (high == math.inf).all():
        found.profile = RateProfile(functools.partial(_constant, problem), slice(0, x.size), x[:0])
    return found


def _constant(problem: RateProblem, shapes: Array) -> RateProblem:
    return problem


def _weights_and_rest(law: Any) -> tuple[Array, Any]:
    """The weights of a law's terms, and all else that sets it."""
    if not isinstance(law, ExtendibleMO) or (found := form_of(law)) is None:
        raise ValueError("the law is not extendible")
    numbers = found[1].reshape(-1, FIELDS)
    return numbers[:, WEIGHT], (found[0], np.delete(numbers, WEIGHT, axis=1).tolist())


def _own_weights(log_weights: Callable[[Array], Array], z: Array) -> tuple[Array, Array]:
    """The one weight that each coordinate moves, and the slope of its log."""
    jacobian = jacobian_of(log_weights, z, np.eye(z.size))
    if any((np.count_nonzero(jacobian, axis) != 1).any() for axis in (0, 1)):
        raise ValueError("a parameter has no weight of its own")
    return abs(jacobian).argmax(axis=0), jacobian.sum(axis=0)
