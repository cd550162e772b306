"""From the levels of a survival copula to lifetimes, for a few components with constant hazards.

It is one compiled pass for what `SurvivalCopula` does in many, and leaves doubtful rows to it.
"""

import math

import numpy as np

from .._numerics import vector
from .._numerics.jit import Array, bare_kernel
from ..copulas._levels import EPS, TIE_TOLERANCE

MAX_DIM = 6
_MODERATE = 1e100  # rates and cumulative hazards within this factor of 1 lose no digits together


@bare_kernel
def _fill_radii(spent: Array, slack: Array, radii: Array) -> None:
    """How far each cumulative hazard may be from a tie, given the `slack` in its level's logit."""
    for i in range(spent.size):
        above = vector.hit(spent[i])
        rounding = 8.0 * EPS * (1.0 + abs(spent[i] + vector.log(above))) + slack[i]
        radius = (TIE_TOLERANCE + rounding) * above
        radii[i] = (radius if radius < spent[i] else spent[i]) + 4.0 * EPS * spent[i]


@bare_kernel
def _fill_times(
    spent: Array,
    radii: Array,
    means: tuple[float, ...],
    rates: Array,
    log_rates: Array,
    times: Array,
    leaders: Array,
    out: Array,
) -> None:
    """Components within each other's radii take the time that has the smallest, as in `snap`."""
    dim = len(means)  # a tuple, so that the loops are compiled for its length
    for row in range(out.size):
        clear, total = True, 0.0
        for i in range(dim):
            t, radius = spent[row, i] * means[i], radii[row, i] * means[i]
            best, least, leads = t, math.inf, True
            for j in range(dim):
                other, its_radius = spent[row, j] * means[j], radii[row, j] * means[j]
                near = abs(t - other) <= radius + its_radius
                better = near & (its_radius < least)
                best, least = other if better else best, its_radius if better else least
                leads &= (j >= i) | (not near)
            times[row, i], leaders[row, i] = best, leads
            total += leads * (log_rates[i] - rates[i] * best)
            clear &= (spent[row, i] > 1.0 / _MODERATE) & (spent[row, i] < _MODERATE)
        for i in range(dim if dim > 2 else 0):  # in a chain of near ties, not all are near
            for j in range(i):
                gap = abs(spent[row, i] * means[i] - spent[row, j] * means[j])
                near = gap <= radii[row, i] * means[i] + radii[row, j] * means[j]
                clear &= near == (times[row, i] == times[row, j])
        out[row] = total if clear else np.nan


def serves(rates: Array) -> bool:
    return bool(rates.size <= MAX_DIM and 1.0 / _MODERATE < rates.min() <= rates.max() < _MODERATE)


def lifetimes_of(spent: Array, slack: Array | None, rates: Array) -> tuple[Array, Array, Array]:
    """The times, the first component of each tie, and the sum of those components' log densities.

    That sum is NaN for a doubtful row. With no `slack`, only equal times are tied.
    """
    spent, radii = np.ascontiguousarray(spent), np.zeros(spent.shape)
    if slack is not None:
        slack = slack if slack.shape == spent.shape else np.full(spent.shape, slack)
        _fill_radii(spent.reshape(-1), slack.ravel(), radii.reshape(-1))
    outputs = np.empty(spent.shape), np.empty(spent.shape, bool), np.empty(len(spent))
    _fill_times(spent, radii, tuple((1.0 / rates).tolist()), rates, np.log(rates), *outputs)
    return outputs
