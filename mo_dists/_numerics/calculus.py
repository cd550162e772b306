"""Derivatives and inverses of functions that take arrays and may have kinks."""

import math
from collections.abc import Callable

import numpy as np

from .errors import AccuracyError
from .jit import Array

_STEPS = 24
_ORDER = 6
_OFF_BEAT = 0.9189385332046727  # keeps the steps from being multiples of a round period
_LAST_NEWTON_STEP, _LAST_BISECTION = 1e-9, 1e-14  # in log t; Newton's error is the step squared
_MAX_NEWTON_STEPS = 200
_ROUNDING = 2e-15  # the relative error of a function's value
_GOOD_ENOUGH = 1e-10  # that of a derivative from the left, with which the right is not needed
_SHORT_STEPS = 4e-5, 2e-5, 1e-5  # as shares of the reach
_SHORT_STEP_NOISE = 1e-8  # what rounding adds to a quotient over those steps, generously
_CLEARLY_BETTER = 0.01  # the ratio of errors at which the derivative from the right is taken


def _short_step_estimate(
    function: Callable[[Array], Array], x: Array, here: Array, reach: Array
) -> tuple[Array, Array]:
    """A rough derivative that no oscillation fools, and a generous bound on its error."""
    points = x + reach * np.array(_SHORT_STEPS)[:, None]
    quotients = (function(points.ravel()).reshape(points.shape) - here) / (points - x)
    coarse, fine = 2.0 * quotients[1:] - quotients[:-1]
    noise = _SHORT_STEP_NOISE * np.maximum(abs(here), 1.0) / abs(reach)
    return fine, 4.0 * abs(fine - coarse) + noise


def _one_sided_derivative(
    function: Callable[[Array], Array], x: Array, reach: Array, noise: Array
) -> tuple[Array, Array]:
    """The derivative at each x from points up to the signed `reach` away, and its error.

    Richardson extrapolation of difference quotients whose step halves. The estimate that agrees
    best with its neighbours wins, so a kink nearby only shortens the step.
    """
    best, best_error = np.zeros(x.size), np.full(x.size, np.inf)
    todo, here = np.flatnonzero(reach != 0.0), function(x)
    previous: list[Array] = []
    with np.errstate(all="ignore"):
        rough, leeway = _short_step_estimate(function, x, here, reach)
        for halving in range(_STEPS):
            if not todo.size:
                break
            points = x[todo] + reach[todo] * (_OFF_BEAT * 0.5**halving)
            there, step = function(points), points - x[todo]
            row = [(there - here[todo]) / step]
            rounding = (_ROUNDING * np.maximum(abs(there), abs(here[todo])) + noise[todo]) / abs(
                step
            )
            for order, earlier in enumerate(previous[: _ORDER - 1], 1):
                row.append(row[-1] + (row[-1] - earlier) / (2.0**order - 1.0))
                off = np.fmax(abs(row[-1] - rough[todo]) - leeway[todo], 0.0)
                error = abs(row[-1] - earlier) + rounding + off
                better = error < best_error[todo]
                best[todo[better]], best_error[todo[better]] = row[-1][better], error[better]
            unsettled = ~(best_error[todo] <= 4.0 * rounding) | ~np.isfinite(rounding)
            todo, previous = todo[unsettled], [column[unsettled] for column in row]
    return best, best_error


def derivative(
    function: Callable[[Array], Array],
    x: Array,
    left: Array,
    right: Array,
    noise: Array | float = 0.0,
) -> tuple[Array, Array]:
    """The derivative and its error, from at most `left` below x and `right` above.

    At a kink it is the derivative from the left. `noise` is the absolute error of the function's
    values, where that exceeds their rounding.
    """
    noise = np.broadcast_to(noise, x.shape)
    below, below_error = _one_sided_derivative(function, x, -left, noise)
    above, above_error = _one_sided_derivative(function, x, right, noise)
    prefer_above = above_error < _CLEARLY_BETTER * below_error
    prefer_above &= below_error > _GOOD_ENOUGH * abs(below)
    return np.where(prefer_above, above, below), np.where(prefer_above, above_error, below_error)


def first_passage(function: Callable[[Array], Array], level: Array, bits: int = 63) -> Array:
    """The least double t > 0 at which a rising function reaches each level; inf if none.

    Bisection on the bits of t takes 63 calls, whatever the scale and however flat the function.
    The first 11 of these `bits` find t within a factor of 2.
    """
    low = np.zeros(level.shape, np.int64)
    high = np.full(level.shape, np.inf).view(np.int64)
    for _ in range(bits):
        middle = low + (high - low) // 2
        reached = function(middle.view(float)) >= level
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high.view(float)


@np.errstate(all="ignore")
def smooth_passage(
    function: Callable[[Array], tuple[Array, Array]],
    level: Array,
    start: Array,
    low: Array,
    high: Array,
) -> Array:
    """`first_passage` in a few calls, for a smooth `function` that gives its value and log slope.

    Newton's method on the log of the value against log t, with bisection where it is slow. The
    arrays are flat; `start` and the bracket from `low` to `high` are in log t.
    """
    v, low, high = start.copy(), low.copy(), high.copy()
    todo, previous = np.arange(v.size), high - low
    for _ in range(_MAX_NEWTON_STEPS):
        if not todo.size:
            return np.exp(v)
        here = v[todo]
        value, log_slope = function(np.exp(here))
        excess = np.log(value / level[todo])
        low[todo] = np.where(excess <= 0.0, here, low[todo])
        high[todo] = np.where(excess >= 0.0, here, high[todo])
        move = -excess * np.exp(np.log(value) - log_slope - here)
        inside = (here + move >= low[todo]) & (here + move <= high[todo])
        newton = inside & (abs(move) < 0.5 * previous[todo])
        v[todo] = np.where(newton, here + move, 0.5 * (low + high)[todo])
        previous[todo] = abs(v[todo] - here)
        todo = todo[previous[todo] > np.where(newton, _LAST_NEWTON_STEP, _LAST_BISECTION)]
    raise AccuracyError("the time at which a hazard reaches a level did not converge")


def tabled_passage(
    function: Callable[[Array], tuple[Array, Array]], level: Array, log_t: Array, log_values: Array
) -> Array:
    """`smooth_passage` from a table that spans all doubles, where each value is dear."""
    log_values = np.fmax.accumulate(log_values)
    cell = np.searchsorted(log_values, np.log(level))
    out, inside = np.where(cell == 0, math.ulp(0.0), np.inf), (cell > 0) & (cell < log_t.size)
    level, low, high = level[inside], log_t[cell[inside] - 1], log_t[cell[inside]]
    start = np.fmax(np.fmin(np.interp(np.log(level), log_values, log_t), high), low)
    out[inside] = smooth_passage(function, level, start, low, high)
    return out
