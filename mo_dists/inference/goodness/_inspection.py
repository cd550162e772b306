"""How a study turned exact deaths into intervals, as far as its data show."""

import functools
from collections.abc import Callable

import numpy as np

from ..._likelihood.data import LifetimeData
from ..._likelihood.recording import rounding_intervals
from ..._numerics.jit import Array

# For exact times, in a multiple of the data's rows: the bounds of each. Past the last inspection
# the upper one is infinite.
Coarsening = Callable[[Array], tuple[Array, Array]]

SAME_TIME = 1e-9  # relative; bounds that differ by less are one inspection
OFF_GRID = 1e-3  # of a step


def coarsening_of(data: LifetimeData) -> Coarsening | None:
    """Rounding, or inspections that all rows share. It raises for any other intervals."""
    if not data.has_intervals:
        return None
    if data.resolution is not None and _only_rounded(data, data.resolution):
        return functools.partial(_rounded, _steps(data.resolution, ~data.censored))
    between = (data.lower < data.upper) & ~data.censored
    inspected = np.asarray(between.any(axis=0))
    exact = inspected & ~between & ~data.censored
    _require(data, ~exact, "exact deaths beside intervals in one component")
    opened = between if data.entry is None else between & (data.lower > data.entry)
    edges = np.unique(np.concatenate([[0.0], data.lower[opened], data.upper[between]]))
    edges = edges[np.append(True, np.diff(edges) > SAME_TIME * edges[1:])]
    inside = np.searchsorted(edges, data.upper * (1.0 - SAME_TIME))
    inside -= np.searchsorted(edges, data.lower * (1.0 + SAME_TIME), "right")
    _require(data, ~between | (inside <= 0), "intervals that overlap those of other rows")
    widths = (data.upper - data.lower)[opened & (data.lower > 0.0)]
    if widths.size and np.ptp(widths) < OFF_GRID * (period := widths.mean()):
        long_first = edges[1] > (1.0 + OFF_GRID) * period and (data.lower[between] == 0.0).any()
        if _multiples(edges[1:] - edges[1], period) and not long_first:
            return functools.partial(_periodic, edges[1], period, np.asarray(inspected))
    last = max(data.lower[:, inspected].max(), edges[-1])  # a later censoring was an inspection
    return functools.partial(
        _visited, np.unique(np.append(edges, [last, np.inf])), np.asarray(inspected)
    )


def _require(data: LifetimeData, valid: Array, what: str) -> None:
    if not valid.all():
        row = data.observations.labels.row(int(valid.all(axis=1).argmin()))
        raise ValueError(
            f"lower gives {what}, as in {row}, so the data do not show when a simulated row would "
            "have been inspected; widen the intervals to one grid for all rows, and fit again"
        )


def _multiples(values: Array, step: float) -> bool:
    return bool((abs(values / step - np.rint(values / step)) < OFF_GRID).all())


def _only_rounded(data: LifetimeData, steps: Array) -> bool:
    low, high = rounding_intervals(data.observations.x, steps)
    low = low if data.entry is None else np.maximum(low, data.entry)
    same = np.isclose(low, data.lower, SAME_TIME, 0.0) & np.isclose(
        high, data.upper, SAME_TIME, 0.0
    )
    return bool((same | data.censored).all())


def _steps(resolution: Array, dead: Array) -> Array:
    """The resolution of every cell, also of those in which no death was seen."""
    for known in np.isfinite(resolution), dead:
        for axis in None, 0, 1:
            least = np.where(known, resolution, np.inf).min(axis, keepdims=True)
            if (least == np.where(known, resolution, -np.inf).max(axis, keepdims=True)).all():
                return np.broadcast_to(least, resolution.shape)
    raise ValueError(
        "resolution must be one number, or one for each column or each row, to be simulated; "
        "give all deaths the coarsest, and fit again"
    )


def _rounded(steps: Array, x: Array) -> tuple[Array, Array]:
    steps = np.tile(steps, (len(x) // len(steps), 1))
    with np.errstate(all="ignore"):
        return rounding_intervals(np.where(steps > 0.0, np.rint(x / steps) * steps, x), steps)


def _periodic(origin: float, period: float, inspected: Array, x: Array) -> tuple[Array, Array]:
    cell = np.ceil((x - origin) / period)
    low, high = np.maximum(origin + (cell - 1.0) * period, 0.0), origin + cell * period
    return np.where(inspected, low, x), np.where(inspected, high, x)


def _visited(edges: Array, inspected: Array, x: Array) -> tuple[Array, Array]:
    cell = np.maximum(np.searchsorted(edges, x), 1)
    return np.where(inspected, edges[cell - 1], x), np.where(inspected, edges[cell], x)
