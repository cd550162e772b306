"""A user's density as a table of log(u · density(u)) in v = log u."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._numerics.jit import Array
from .._numerics.log_tables import Line, Series
from .._numerics.panels import POINTS, TO_SERIES, nodes_between, refine, series_error, typical_slope

REACH = 230.0  # the table covers u from 1e-100 to 1e100
WIDTH = 0.25
_FAR = 10.0  # beyond this |v|, noise or overflow in a formula ends the table instead of failing
_CHORD = 8  # panels over which a tail's slope is taken
_MAX_PANELS = 200_000
_LEEWAY = 1e-13  # by which rounding may carry a v out of its panel
_KINK = 1e-7  # the width of a panel that has closed in on a kink or a jump
# Errors in the log of a density:
_SMOOTH = 1e-13  # that of a panel that needs no halving
_ROUGH = 1e-9  # that from which a far panel is suspected of noise
_NOISE = 1e-6  # the most that is put down to rounding, if halving does not lessen it
_SCATTER = 1e-4  # the most by which noise strays from a tail's line
_ROUNDING, _FAR_ROUNDING = 2e-15, 1e-14  # the shares of the log added to _SMOOTH and _ROUGH
_STUCK, _STUCK_WIDTH = 0.3, 0.02  # halving is stuck if so narrow a panel keeps this share of error
_LOG_DIED_AWAY = -100.0  # of a density after which an overflow does no harm
_LOG_FAINT = -300.0  # of one whose formula may have a subnormal factor
_ULP = 2e-16  # of v, relative


class NoMass(ValueError):
    """A density is 0 wherever it was tried."""


@dataclass(frozen=True)
class LogTable(Series):
    """Between its panels the density is 0, and its `tails` go on from ±`REACH`.

    `errors` are absolute in the log. A log density under `floor` could not be told from 0.
    """

    errors: Array
    floor: float
    tails: tuple[Line | None, Line | None]

    def __call__(self, v: Array) -> Array:
        """The log of u · density."""
        panel = self.panel(v)
        inside = (v >= self.low[panel] - _LEEWAY) & (v <= self.high[panel] + _LEEWAY)
        return np.where(inside, self.on(panel, v), -np.inf)

    def with_tails(self, v: Array) -> Array:
        """The same, beyond the reach of the table too."""
        out = self(v)
        for tail, beyond in zip(self.tails, (v < -REACH, v > REACH), strict=True):
            if tail is not None:
                out = np.where(beyond, tail(v), out)
        return out

    def mirrored(self) -> "LogTable":
        """The table of the same measure as one of 1/u."""
        signs = (-1.0) ** np.arange(POINTS)
        large, small = (t and t._replace(end=-t.end, slope=-t.slope) for t in self.tails)
        panels = -self.high[::-1], -self.low[::-1], self.series[::-1] * signs, self.errors[::-1]
        return LogTable(*panels, self.floor, (small, large))

    def cells(self, refinement: int) -> tuple[Array, Array]:
        """Intervals of log u on which one Gauss rule integrates the density times a kernel."""
        low, high, width = self.low, self.high, self.high - self.low
        _, edges = self.cut(np.maximum(width * refinement / WIDTH, self.cells_needed) - 1e-9)
        # A kernel can be steep where the density jumps or ends, so close in on those places.
        gaps = low[1:] > high[:-1]
        corners = np.hstack([low[width < _KINK], low[0], high[-1], low[1:][gaps], high[:-1][gaps]])
        corners = corners[np.unique(corners.round(7), return_index=True)[1]]
        steps = WIDTH * 0.5 ** np.arange(24)
        graded = (corners[:, None] + np.append(steps, -steps)).ravel()
        edges = np.unique(np.concatenate([edges, high, graded]))
        owner = self.panel(edges[:-1])
        inside = (edges[:-1] >= low[owner]) & (edges[1:] <= high[owner])
        return edges[:-1][inside], edges[1:][inside]


def _only_noise(nodes: Array, values: Array, side: Array, rank: int) -> bool:
    """Whether, from a rough panel outward, the values just scatter about the line before it."""
    before, after = side[[rank - _CHORD, rank - 1]], side[rank : rank + 2 * _CHORD]
    slope = np.diff(values[before, 0]) / np.diff(nodes[before, 0])
    line = values[before[1], 0] + slope * (nodes[after] - nodes[before[1], 0])
    return bool(abs(values[after] - line).max() < _SCATTER)


def _usable_range(name: str, nodes: Array, values: Array) -> tuple[int, int]:
    """The run of first panels in which the user's formula can be trusted."""
    invalid: Any = ~(values < np.inf).all(axis=1)
    rough = (series_error(values) > _ROUGH + _FAR_ROUNDING * abs(values).max(axis=1)) & (
        abs(nodes[:, 0]) > _FAR
    )
    centre = int(np.argmin(abs(nodes[:, 0])))
    lengths = []
    for side in (np.arange(centre - 1, -1, -1), np.arange(centre, len(nodes))):
        length = int(np.argmax(invalid[side])) if invalid[side].any() else side.size
        for rank in np.flatnonzero(rough[side[:length]]).tolist():
            if (
                rank > 2 * _CHORD
                and rough[side[rank : rank + 8]].sum() > 4
                and _only_noise(nodes, values, side, rank)
            ):
                length = rank
                break
        if length < side.size and abs(nodes[side[length], 0]) <= _FAR:
            # Overflow is harmless once the density has died away for good.
            beyond = values[side[max(length - 1, 0) :]]
            if not length or (np.isfinite(beyond) & (beyond > _LOG_DIED_AWAY)).any():
                at = np.exp(nodes[side[length]][~(values[side[length]] < np.inf)][0])
                raise ValueError(f"{name} must be finite and non-negative, but is not at {at:.6g}")
        lengths.append(length)
    return centre - lengths[0], centre + lengths[1]


def _tail(v: Array, values: Array) -> Line | None:
    """The line through the outermost edges, which come first; None if the density is 0 there."""
    ends = [0, _CHORD, 2 * _CHORD]
    known = v.size > ends[-1] and np.isfinite(values[ends]).all()
    return Line.through(v[ends], values[ends]) if known else None


def _refine(
    name: str, evaluate: Callable[[Array], Array], low: Array, high: Array, values: Array
) -> tuple[Array, Array, Array, Array]:
    """Halve panels until each is smooth, empty, down to rounding noise, or a mere point."""
    known = [values]

    def inspect(low: Array, high: Array, parent_errors: Array) -> tuple[Array, ...]:
        values = known.pop() if known else evaluate(nodes_between(low, high))
        if np.isnan(values).any():
            at = np.exp(nodes_between(low, high)[np.isnan(values)][0])
            raise ValueError(f"{name} must be finite and non-negative, but is not at {at:.6g}")
        width, finite = high - low, np.isfinite(values).all(axis=1)
        errors = series_error(values)
        ulp = _ULP * np.maximum(abs(low), 1.0)
        slope = typical_slope(values, width)
        smooth = errors <= _SMOOTH + _ROUNDING * abs(values).max(axis=1) + 2.0 * ulp * slope
        faint = values.max(axis=1) - low < _LOG_FAINT
        stuck = (errors > _STUCK * parent_errors) & (width < _STUCK_WIDTH)
        stuck &= (errors < _NOISE) | faint
        stuck &= np.roll(stuck, low.size // 2)  # noise shows in both halves, a kink in one
        keep = finite & (smooth | stuck)
        split = ~keep & (values > -np.inf).any(axis=1) & (width > 4.0 * ulp)
        return split, errors, values, keep

    refusal, no_parents = f"{name} is too rough to tabulate", np.full(low.size, np.inf)
    low, high, errors, values, keep = refine(inspect, low, high, no_parents, _MAX_PANELS, refusal)
    return low[keep], high[keep], values[keep], errors[keep]


def tabulate(
    name: str,
    log_density: Callable[[Array], Array],
    floor: float,
    support: tuple[float, float] = (0.0, np.inf),
    points: Sequence[float] | Array = (),
) -> LogTable:
    """Tabulate a density, given as its log at u, on its support. `points` show where to look."""

    def evaluate(v: Array) -> Array:
        inside = np.nextafter(support, support[::-1])
        values = log_density(np.clip(np.exp(v), *inside))
        return np.where(values < floor, -np.inf, values + v)

    with np.errstate(all="ignore"):
        ends = np.clip(np.log(support), -REACH, REACH)
        edges = np.append(np.arange(-REACH, REACH, WIDTH), np.log(points))
        edges = np.unique(np.append(edges[(edges > ends[0]) & (edges < ends[1])], ends))
        nodes = nodes_between(edges[:-1], edges[1:])
        values = evaluate(nodes)
        first, last = _usable_range(name, nodes, values)
        edges, values = edges[first : last + 1], values[first:last]
        panels = [_refine(name, evaluate, edges[:-1], edges[1:], values)]

        tails: list[Line | None] = []
        at_edges = np.append(values[:, 0], values[-1, -1])
        for step, end in zip((1, -1), ends, strict=True):
            start = edges[::step][0]
            closed = start == end and abs(end) < REACH
            tail = None if closed or abs(start) < _FAR else _tail(edges[::step], at_edges[::step])
            if tail is not None and start != end:
                more = np.linspace(end, start, int(abs(end - start) / WIDTH) + 2)[::step]
                nodes = nodes_between(more[:-1], more[1:])
                errors = tail.slope_error * abs(nodes - start).max(axis=1)
                panels.append((more[:-1], more[1:], tail(nodes), errors))
                tail = tail._replace(end=end, value=float(tail(end)))
            tails.append(tail if abs(end) == REACH else None)

    low, high, values, errors = (np.concatenate(column) for column in zip(*panels, strict=True))
    if not low.size:
        raise NoMass(f"{name} is 0 wherever it was tried; give its support, or points in it")
    order = np.argsort(low)
    series = values[order].reshape(-1, POINTS) @ TO_SERIES
    return LogTable(low[order], high[order], series, errors[order], floor, (tails[0], tails[1]))
