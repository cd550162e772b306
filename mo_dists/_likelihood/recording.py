"""What recording does to times: rounding makes false ties, and arithmetic breaks true ones."""

import itertools
import math

import numpy as np

from .._numerics.jit import Array

# Relative gaps within a row. The first band shows how often chance brings two times close, and
# the others may hold errors of float32 or of subtraction.
GAP_BANDS = (1e-2, 1e-5, 1e-6, 1e-8, 1e-10, 1e-12, 0.0)
_MIN_EXCESS, _MAX_CHANCE = 20.0, 1e-5  # of a band's count over chance; of so many by chance
_FLOAT32_GAP, _MAX_FLOAT32_CHANCE = 1e-6, 1e-2  # for gaps beside a value that has only 24 bits
_MAX_STRETCH = 30.0  # of the relative tolerance, for short times

MIN_DISTINCT_SHARE = 0.95  # of the times, below which they seem rounded
_COARSE_GRID = 0.01  # a step, as a share of the mean, that matters whether or not a row has ties
_MIN_GRID_VALUES, _MAX_GRID_DIVISOR = 6, 12
_OFF_GRID = 1e-3  # of a step
_VALUES_EXAMINED = 2**14
_SAME_BOUND = 1e-9  # of an interval's width
_LEAST_GAP = 1e-6  # relative; a smaller one is rounding, and no step of a grid


def error_level(counts: Array, float32: bool = True) -> float:
    """The top of the widest band that holds far more relative gaps than chance explains, or 0.

    `counts` has the number of gaps in each band. Less evidence will do if they may be `float32`.
    """
    for high, count in zip(GAP_BANDS[1:-1], counts[1:].tolist(), strict=True):
        expected = (counts[0] + 1) * high / GAP_BANDS[0]
        log_chance = count * math.log(expected) - math.lgamma(count + 1)
        most = _MAX_FLOAT32_CHANCE if float32 and high <= _FLOAT32_GAP else _MAX_CHANCE
        if count > _MIN_EXCESS * expected and log_chance < math.log(most):
            return high
    return 0.0


def _level_of(earlier: Array, later: Array) -> float:
    """The `error_level` of pairs of neighbours in a row."""
    gaps = (later - earlier) / later
    bands = itertools.pairwise(GAP_BANDS)
    counts = np.array([np.count_nonzero((low < gaps) & (gaps <= high)) for high, low in bands])
    tiny = (gaps > 0.0) & (gaps <= _FLOAT32_GAP)
    pairs = np.array([earlier[tiny], later[tiny]])
    with np.errstate(over="ignore"):
        short = pairs.astype(np.float32) == pairs
    whole = pairs == np.rint(pairs)  # as counts of seconds are, which need no float32 to explain
    return error_level(counts, bool(short.any(axis=0).all() and not whole.all(axis=0).any()))


def restore_ties(x: Array, tolerance: float | None) -> tuple[Array, list[str]]:
    """Rows in which nearly equal positive values have become the largest of them, and a note.

    The `tolerance` is absolute. With None, the gaps themselves show which are errors.
    """
    if tolerance == 0.0 or x.shape[1] < 2:
        return x, []
    ordered = np.sort(x)
    gaps = np.diff(ordered)
    limit: Array | float | None = tolerance
    if limit is None:
        near = gaps < GAP_BANDS[0] * ordered[:, 1:]
        level = _level_of(ordered[:, :-1][near], ordered[:, 1:][near])
        if not level:
            return x, []
        limit = level * ordered[:, 1:]
        # Subtraction leaves short times with the same absolute error as long ones.
        limit = np.clip(gaps[gaps <= limit].max(), limit, _MAX_STRETCH * limit)
    close = (gaps <= limit) & (ordered[:, :-1] > 0.0)
    rows = np.flatnonzero((close & (gaps > 0.0)).any(axis=1))
    if not rows.size:
        return x, []
    merged = ordered[rows]
    merged[:, :-1][close[rows]] = np.inf
    merged = np.minimum.accumulate(merged[:, ::-1], axis=1)[:, ::-1]
    out = x.copy()
    out[rows[:, None], np.argsort(x[rows])] = merged
    note = (
        f"Times that differ by at most {(merged - ordered[rows]).max():.2g} were taken as tied in "
        f"{rows.size} row{'s' * (rows.size > 1)}, first in row {rows[0]}. "
        "tie_tolerance=0 keeps them apart."
    )
    return out, [note]


def _grid_step(values: Array) -> float:
    """The step of which rising distinct values are multiples, or 0 if none shows."""
    values = values[values > 0.0]
    gaps = np.diff(values, prepend=0.0)
    gaps = gaps[gaps > _LEAST_GAP * values]
    if gaps.size < _MIN_GRID_VALUES:
        return 0.0
    for divisor in range(1, _MAX_GRID_DIVISOR + 1):
        step = values[-1] / np.rint(values[-1] * divisor / gaps.min())
        multiples = (some / step for some in (values[:_MIN_GRID_VALUES], values))  # few mostly tell
        if all((abs(own - np.rint(own)) < _OFF_GRID).all() for own in multiples):
            return float(step)
    return 0.0


def rounding_notes(x: Array, inexact: Array | None) -> list[str]:
    """A note if the exact deaths of the first rows look rounded, and that can matter."""
    rows = slice(max(_VALUES_EXAMINED // x.shape[1], 8))
    x = np.sort(x[rows] if inexact is None else np.where(inexact[rows], np.nan, x[rows]))
    tied = x[:, 1:] == x[:, :-1]
    times = np.append(x[:, 0], x[:, 1:][~tied])
    times = times[~np.isnan(times)]
    distinct = np.unique(times)
    step, repeated = _grid_step(distinct), distinct.size < MIN_DISTINCT_SHARE * times.size
    if step and (step >= _COARSE_GRID * times.mean() or (tied.any() and repeated)):
        sign, argument = f"The deaths are multiples of {step:g}", f"resolution={step:g}"
    elif tied.any() and repeated:
        sign, argument = "Values repeat between rows", "resolution=..."
    else:
        return []
    return [
        f"{sign}, so they seem rounded. Rounding makes false ties. "
        f"LifetimeData(times, {argument}) allows for it."
    ]


def rounding_intervals(x: Array, step: Array) -> tuple[Array, Array]:
    """The times that round to x. Neighbours on the grid share their bound to the last bit."""
    with np.errstate(all="ignore"):
        multiple = np.rint(x / step)
        on_grid = abs(x / step - multiple) < _OFF_GRID
        low = np.where(on_grid, (multiple - 0.5) * step, x - 0.5 * step)
        high = np.where(on_grid, (multiple + 0.5) * step, x + 0.5 * step)
    return np.maximum(low, 0.0), high


def shared_lower_bounds(lower: Array, upper: Array) -> Array:
    """Let an interval begin exactly where another ends, if only rounding error parts them.

    Bounds such as `t − 1/12` then lie on a common grid. No likelihood moves noticeably.
    """
    order = np.argsort(np.hstack([upper, lower]), kind="stable")
    rows, dim = np.arange(len(lower))[:, None], lower.shape[1]
    ordered = np.hstack([upper, lower])[rows, order]
    ends = np.where(order < dim, ordered, np.nan)
    below = np.fmax.accumulate(ends, axis=1)
    above = np.fmin.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    nearest = np.empty(ordered.shape)
    nearest[rows, order] = np.where(ordered - below <= above - ordered, below, above)
    ending = nearest[:, dim:]
    return np.where(abs(ending - lower) <= _SAME_BOUND * (upper - lower), ending, lower)
