"""A density on the faces of the unit cube, as its limit from inside."""

from collections.abc import Callable

import numpy as np

from .._numerics.errors import AccuracyError
from .._numerics.jit import Array

# How far each step goes in the logit. Beyond the last, the rounding of a log density nears 1e-8.
_DEPTHS = 2.0 ** np.arange(24)
_LEAST_DEPTH = 64.0  # before it a constant density may still change at a kink
_SETTLED = 1e-6  # a step in the log density that counts as none
_STEADY = 0.999  # the ratio of two steps from which their sum is taken to diverge


def log_limit(log_density: Callable[[Array], Array], logit: Array) -> Array:
    """The limit of a log density in rows of logits, of which the infinite ones move together.

    `log_density` takes rows of finite logits, and gives NaN for those that it cannot resolve.
    """
    face, rows = np.isinf(logit), np.arange(len(logit))
    start = np.where(face, 0.0, abs(logit)).max(axis=1, keepdims=True)
    last = np.full((3, len(logit)), np.nan)  # the three deepest values so far
    for depth in _DEPTHS:
        inside = np.where(face[rows], np.sign(logit[rows]) * (start[rows] + depth), logit[rows])
        values = log_density(inside)
        rows, values = rows[~np.isnan(values)], values[~np.isnan(values)]
        last[:, rows] = [*last[1:, rows], values]
        if depth >= _LEAST_DEPTH:
            rows = rows[~np.isclose(values, last[1, rows], 0.0, _SETTLED)]
        if not rows.size:
            break
    before, step = np.diff(last, axis=0)
    settled = np.isclose(last[2], last[1], 0.0, _SETTLED) | (last[2] == -np.inf)
    # Each margin is uniform, so there can be a pole only where faces meet.
    diverges = (step / before >= _STEADY) & ((step < 0.0) | (face.sum(axis=1) > 1))
    if not (settled | diverges).all():
        raise AccuracyError(
            "the density on this face of the cube is a limit that does not settle within double "
            "precision; take a point just inside"
        )
    return np.where(settled, last[2], np.copysign(np.inf, step))
