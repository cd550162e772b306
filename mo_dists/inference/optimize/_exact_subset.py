"""Make as many of some functions exactly 0 as possible, when the rest are only noise."""

from collections.abc import Callable

import numpy as np
import scipy

from ..._numerics.jit import Array
from .._parameters import jacobian_of

MAX_ROUNDS = 25
RANDOM_TRIALS = 400
ZERO = 1e-11  # a smaller value counts as 0
MAX_DRIFT = 0.3  # of z, before the directions are found anew
MAX_SHRINKAGE = 0.4  # of a whole group of values in one step
MAX_LEVERAGE = 0.9  # of a value that others confirm
ROUNDING = 1e-12  # of a value
SINGULAR = 1e-4  # a direction is open if its singular value is less than this share of the largest
MIN_REACH = 0.05  # the share of a value's gradient along open directions, for it to fix them
MIN_VARIANCE = 0.05  # added to that of a group's values, which may all be equal
MIN_RESIDUAL, MIN_SPREAD = 1e-13, 1e-6  # floors that keep the log of their ratio finite


def most_zeros(
    function: Callable[[Array], Array],
    z: Array,
    directions_at: Callable[[Array], Array],
    groups: Array,
) -> Array:
    """Move z along some directions by Gauss-Newton steps, each for the most promising subset."""
    rng, stalled, anchor, directions = np.random.default_rng(0), 0, z, directions_at(z)
    for _ in range(MAX_ROUNDS):
        if abs(z - anchor).max() > MAX_DRIFT:
            anchor, directions = z, directions_at(z)
        values = function(z)
        usable = np.isfinite(values)
        if not 0 < len(directions) < np.count_nonzero(usable):
            break
        jacobian, values = jacobian_of(function, z, directions)[usable], values[usable]
        subset = _subset(jacobian, values, _stretches(jacobian, values, groups[usable]), rng)
        if abs(values[subset]).max() < ZERO and (stalled := stalled + 1) == 2:
            break
        for _ in range(3):  # along a curved valley, one step would lose sight of the subset
            step = _damped_step(jacobian[subset], values[subset]) @ directions
            z = _advanced(function, z, step / max(abs(step).max(), 1.0), usable)
            jacobian, values = jacobian_of(function, z, directions)[usable], function(z)[usable]
    return z


def _advanced(function: Callable[[Array], Array], z: Array, step: Array, usable: Array) -> Array:
    """As much of a step as keeps the values finite."""
    for share in 3.0 ** -np.arange(8):
        if np.isfinite(function(z + share * step)[usable]).all():
            return z + share * step
    return z


def _damped_step(jacobian: Array, values: Array) -> Array:
    """Least squares, but short in the directions where the misfit would swamp the answer."""
    for _ in range(3):  # each without the values that the last fitted worst
        residuals = values + jacobian @ np.linalg.lstsq(jacobian, -values)[0]
        kept = abs(residuals) <= 3.0 * np.median(abs(residuals)) + ROUNDING
        if np.linalg.matrix_rank(jacobian[kept]) < np.linalg.matrix_rank(jacobian):
            break
        jacobian, values, residuals = jacobian[kept], values[kept], residuals[kept]
    misfit = np.linalg.norm(residuals)
    damping = misfit * np.eye(jacobian.shape[1])
    return np.linalg.lstsq(np.vstack([jacobian, damping]), -np.pad(values, (0, len(damping))))[0]


def _stretches(jacobian: Array, values: Array, groups: Array) -> Array:
    """How fast each direction scales the values of each group."""
    shares, sizes = np.zeros((groups.max() + 1, jacobian.shape[1])), np.bincount(groups) + 1e-9
    centred = values - (np.bincount(groups, values) / sizes)[groups]
    np.add.at(shares, groups, jacobian * centred[:, None])
    return shares / (np.bincount(groups, centred**2) + MIN_VARIANCE * sizes)[:, None]


def _subset(jacobian: Array, values: Array, stretches: Array, rng: np.random.Generator) -> Array:
    """The values that one step can make surprisingly small, other than by shrinking a group."""
    steps = np.vstack([_narrowing(jacobian, values), _through_few(jacobian, values, rng)])
    steps = steps[(steps @ stretches.T).min(axis=1) > -MAX_SHRINKAGE]
    scores, counts = _scores(abs(values + steps @ jacobian.T), jacobian.shape[1])
    best = np.argmax(scores)
    residuals = values + jacobian @ steps[best]
    subset = np.argsort(abs(residuals))[: counts[best]]
    # Directions that these leave open are for other values to fix.
    basis, sizes, _ = np.linalg.svd(jacobian[subset], full_matrices=False)
    confirmed = (basis[:, sizes > SINGULAR * sizes[0]] ** 2).sum(axis=1) < MAX_LEVERAGE
    if confirmed.any():
        subset = subset[confirmed]
        axes = scipy.linalg.null_space(jacobian[subset].T @ jacobian[subset], SINGULAR**2)
        reach = np.linalg.norm(jacobian @ axes, axis=1)
        others = np.flatnonzero(reach > MIN_REACH * np.linalg.norm(jacobian, axis=1))
        if 0 < axes.shape[1] < min(others.size, jacobian.shape[1]):
            found = _subset(jacobian[others] @ axes, residuals[others], stretches @ axes, rng)
            return np.union1d(subset, others[found])
    return subset


def _narrowing(jacobian: Array, values: Array) -> Array:
    """No step, and the steps of robust regressions on ever narrower windows."""
    steps = [np.zeros(jacobian.shape[1])]
    for quantile in (0.5, 0.05):
        step = steps[0]
        for width in (np.quantile(abs(values), quantile) + ROUNDING) * 0.8 ** np.arange(50):
            weights = 1.0 / (1.0 + ((values + jacobian @ step) / width) ** 2)
            weighted = jacobian.T * weights**2
            step = np.linalg.lstsq(weighted @ jacobian, -weighted @ values)[0]
            steps.append(step)
    return np.array(steps[::5])


def _through_few(jacobian: Array, values: Array, rng: np.random.Generator) -> Array:
    """Steps that each make a few random values 0; half of them, values that are small already."""
    shares = rng.random((RANDOM_TRIALS, jacobian.shape[1]))
    shares[::2] *= 0.4
    picks = np.argsort(abs(values))[(shares * values.size).astype(int)]
    if jacobian.shape[1] > 12:  # so many are hardly ever all right
        picks = picks[:1]
    return -(np.linalg.pinv(jacobian[picks]) @ values[picks][..., None])[..., 0]


def _scores(residuals: Array, unknowns: int) -> tuple[Array, Array]:
    """For each row, how surprising it is that its smallest residuals are so small, and how many."""
    residuals = np.sort(residuals) + MIN_RESIDUAL
    count = residuals.shape[1]
    ranks = np.arange(1, count + 1)
    spread = residuals[:, [int(0.9 * (count - 1))]] + MIN_SPREAD
    surprise = (ranks - unknowns) * (np.log(ranks / count * spread / residuals) - 1.0)
    surprise[:, :unknowns] = -np.inf
    return surprise.max(axis=1), surprise.argmax(axis=1) + 1
