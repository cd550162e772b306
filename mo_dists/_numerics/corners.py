"""The probability of a box, by inclusion and exclusion over its corners."""

from collections.abc import Callable

import numpy as np

from .jit import Array
from .subsets import bit_matrix

MAX_SIDES = 16  # components bounded on both sides
_ROUNDING, _ACCEPTED = 1e-15, 1e-7  # the relative error of one term, and that of the result
_VALUES_AT_ONCE = 2**20

LogOrthant = Callable[[Array], Array]


def alternate(
    log_orthant: LogOrthant, near: Array, far: Array, accepted: float = _ACCEPTED
) -> Array:
    """The log of the orthant at `near` less all beyond `far`; NaN where too much cancels."""
    out, bounded = np.full(len(near), np.nan), np.isfinite(far)
    sides = bounded.sum(axis=1)
    for count in np.unique(sides[sides <= MAX_SIDES]).tolist():
        choices = bit_matrix(np.arange(2**count), count + 1)
        signs, chosen = (-1.0) ** choices.sum(axis=1), np.flatnonzero(sides == count)
        portion = max(_VALUES_AT_ONCE // (near.shape[1] << count), 1)
        for rows in np.split(chosen, range(portion, chosen.size, portion)):
            bit = np.where(bounded[rows], bounded[rows].cumsum(axis=1) - 1, count)
            corners = np.ascontiguousarray(np.where(choices[:, bit], far[rows], near[rows]))
            logs = log_orthant(corners.reshape(-1, near.shape[1])).reshape(2**count, -1)
            terms = np.exp(logs - logs[0])
            total = signs @ terms
            error = _ROUNDING * (1.0 + abs(logs[0])) * terms[1:].sum(axis=0)
            share = np.where(error < accepted * total, total, np.nan)
            out[rows] = np.where(logs[0] == -np.inf, -np.inf, logs[0] + np.log(share))
    return out
