"""Derivatives and inverses of functions that take arrays and may have kinks."""

from collections.abc import Callable

import numpy as np

from .jit import Array

_STEPS = 24
_ORDER = 6


def one_sided_derivative(
    function: Callable[[Array], Array], x: Array, reach: Array
) -> tuple[Array, Array]:
    """The derivative at each x from points up to the signed `reach` away, and its error.

    Richardson extrapolation of difference quotients whose step halves. The estimate that agrees
    best with its neighbours wins, so a kink nearby only shortens the step.
    """
    best, best_error = np.zeros(x.size), np.full(x.size, np.inf)
    todo, here = np.flatnonzero(reach != 0.0), function(x)
    previous: list[Array] = []
    with np.errstate(all="ignore"):
        for halving in range(_STEPS):
            if not todo.size:
                break
            points = x[todo] + reach[todo] * 0.5**halving
            there, step = function(points), points - x[todo]
            row = [(there - here[todo]) / step]
            rounding = 2e-15 * np.maximum(abs(there), abs(here[todo])) / abs(step)
            for order, earlier in enumerate(previous[: _ORDER - 1], 1):
                row.append(row[-1] + (row[-1] - earlier) / (2.0**order - 1.0))
                error = abs(row[-1] - earlier) + rounding
                better = error < best_error[todo]
                best[todo[better]], best_error[todo[better]] = row[-1][better], error[better]
            unsettled = ~(best_error[todo] <= 4.0 * rounding) | ~np.isfinite(rounding)
            todo, previous = todo[unsettled], [column[unsettled] for column in row]
    return best, best_error


def derivative(
    function: Callable[[Array], Array], x: Array, left: Array, right: Array
) -> tuple[Array, Array]:
    """The derivative and its error, from at most `left` below x and `right` above.

    At a kink it is the derivative from the left.
    """
    below, below_error = one_sided_derivative(function, x, -left)
    above, above_error = one_sided_derivative(function, x, right)
    prefer_above = (above_error < 0.01 * below_error) & (below_error > 1e-10 * abs(below))
    return np.where(prefer_above, above, below), np.where(prefer_above, above_error, below_error)


def first_passage(function: Callable[[Array], Array], level: Array) -> Array:
    """The least double t > 0 at which a rising function reaches each level; inf if none.

    Bisection on the bits of t takes 63 calls, whatever the scale and however flat the function.
    """
    low = np.zeros(level.shape, np.int64)
    high = np.full(level.shape, np.inf).view(np.int64)
    for _ in range(63):
        middle = low + (high - low) // 2
        reached = function(middle.view(float)) >= level
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high.view(float)
