"""The point of a convex cone that is nearest to a target."""

from collections.abc import Iterator

import numpy as np
import scipy

from .doubles import SAFE_MIN
from .jit import Array

_LEAST_GAIN = 1e-9  # the share by which a new column must shorten the residual
_ROUNDING = 1e-14  # of the distance from a column to the span of the chosen ones
_LOG_LEAST_ENTRY = -200.0  # of a column, relative to its largest


def scaled_columns(logs: Array) -> tuple[Array, Array]:
    """Columns with the largest entry 1, from their logs, and the log of each one's scale."""
    tops = logs.max(axis=0)
    return np.exp(np.maximum(logs - tops, _LOG_LEAST_ENTRY)), tops


def least_squares(columns: Array, target: Array) -> tuple[Array, Array]:
    """The weights, and a residual that is orthogonal to the columns relative to its own size."""
    q, r = np.linalg.qr(columns)
    weights = scipy.linalg.solve_triangular(r, target @ q, check_finite=False)
    residual = target - q @ (target @ q)
    return weights, residual - q @ (residual @ q)


def _candidates(columns: Array, chosen: Array, residual: Array) -> Iterator[int]:
    """Columns worth a try: the steepest, and then, at more cost, those that gain most."""
    slopes = residual @ columns
    slopes[chosen] = 0.0
    rising = np.flatnonzero(slopes > 0.0)
    if rising.size:
        yield int(slopes.argmax())
        q = np.linalg.qr(columns[:, chosen])[0]
        novelty = np.linalg.norm(columns[:, rising] - q @ (q.T @ columns[:, rising]), axis=0)
        yield from rising[np.argsort(-slopes[rising] / (novelty + _ROUNDING))[:8]]


def nearest(
    columns: Array, target: Array, chosen: Array, weights: Array, enough: float
) -> tuple[Array, Array, Array]:
    """Non-negative least squares (Lawson, Hanson 1974), from positive `weights` of some columns.

    Returns the chosen columns, their weights and the residual, as soon as its norm is `enough`.
    Unlike `scipy.optimize.nnls` it takes a start, and in every scipy version it works without the
    normal equations, which lose half the digits when columns are nearly parallel.
    """
    residual = least_squares(columns[:, chosen], target)[1] if chosen.size else target
    while (norm := np.linalg.norm(residual)) > enough and chosen.size < target.size:
        for column in _candidates(columns, chosen, residual):
            trial = _admit(columns, target, np.append(chosen, column), np.append(weights, 0.0))
            if trial is not None and np.linalg.norm(trial[2]) < norm * (1.0 - _LEAST_GAIN):
                chosen, weights, residual = trial
                break
        else:
            break
    return chosen, weights, residual


def _admit(
    columns: Array, target: Array, chosen: Array, weights: Array
) -> tuple[Array, Array, Array] | None:
    """Move toward the unconstrained fit, dropping each column whose weight reaches 0."""
    while chosen.size:
        try:
            best, residual = least_squares(columns[:, chosen], target)
        except np.linalg.LinAlgError:
            return None
        if (best > 0.0).all():
            return chosen, best, residual
        shares = np.where(best > 0.0, np.inf, weights / np.maximum(weights - best, SAFE_MIN))
        first = np.argmin(shares)
        weights = weights + shares[first] * (best - weights)
        weights[first] = 0.0
        chosen, weights = chosen[weights > 0.0], weights[weights > 0.0]
    return None
