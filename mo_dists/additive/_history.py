"""A rate that is dear to compute, tabulated over all time together with its integral.

The table holds log(t·rate) in v = log t, in which a power law is a straight line.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .._numerics.calculus import smooth_passage
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.panels import NODES, POINTS, TO_SERIES, nodes_between, refine, series_error
from ..hazards._kernels import INSTANT

TOLERANCE = 1e-9  # the relative error of a rate or of its integral
_EDGES = np.array(
    [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.5, 9.0, 14.0, 22.0, 34.0, 50.0, 80.0, 130.0, 230.0]
)
_ALWAYS = 50.0  # the |log t| up to which the table goes on, even along a straight line
_EVERYDAY, _TOO_SOON = (
    10.0,
    1e-6,
)  # a table that ends within this |log t| has that doubt of its line
_SMOOTH = 5e-11  # the error in the log of a panel that needs no halving
_POINT = 2e-14  # the width of a panel that is a mere point
_KINK = 1e-7  # that of one that has closed in on a kink or a jump
_STRAIGHT = 2e-12  # the bend, and the slope, that are 0 but for rounding
_TOUCH, _HARMLESS = 2e-3, 1e-14  # a panel this narrow may add this relative error to the integral
_MAX_PANELS, _MAX_LATE_PANELS = 1500, 200  # between two edges; fewer once the hazard is `_HUGE`
_HUGE = 200.0
_RISE = 6.0  # of the log, over a cell that one Gauss rule integrates
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(12)


class Line(NamedTuple):
    """The straight line that continues the table beyond v = `end`."""

    end: float
    value: float
    slope: float
    slope_error: float

    @classmethod
    def of(cls, end: float, inner: float, values: Array) -> "Line":
        """From a panel's values, of which the outermost comes first."""
        outer, middle, first = values[[0, POINTS // 2, -1]].tolist()
        if not min(outer, middle, first) > -math.inf:
            return cls(end, -math.inf, 0.0, 0.0)
        half = 0.5 * (end - inner)
        slope, earlier = (outer - middle) / half, (middle - first) / half
        error = abs(slope - earlier)
        error = max(error * (error > _STRAIGHT), _TOO_SOON * (abs(end) < _EVERYDAY))
        return cls(end, outer, slope * (abs(slope) > _STRAIGHT), error)

    def __call__(self, v: Array) -> Array:
        return self.value + (self.slope * (v - self.end) if self.slope else np.zeros(v.shape))

    def log_area(self, start: Array | float, stop: Array | float) -> Array:
        """The log of the integral of its exponential."""
        width = np.asarray(stop - start)
        if self.value == -math.inf:
            return np.full(width.shape, -np.inf)
        if not self.slope:
            return self.value + np.log(width)
        top = self(np.asarray(stop if self.slope > 0.0 else start))
        return top + np.log(-np.expm1(-abs(self.slope) * width) / abs(self.slope))

    def error(self, v: Array) -> Array:
        """The relative error of the line, and of its integral, out to v."""
        if not self.slope_error:
            return np.zeros(v.shape)
        return self.slope_error * (abs(v - self.end) + 1.0 / max(abs(self.slope), _STRAIGHT))


def _panels(log_rate: Callable[[Array], Array], edges: Array, limit: int) -> list[Array]:
    """Smooth panels between some edges, in order. Values are NaN where a rate is out of reach."""
    passed = [(np.array([-np.inf]), np.array([-np.inf]))]  # the ends and log areas of smooth panels

    def log_earlier(low: Array) -> Array:
        """A lower bound of the log integral up to each panel."""
        ends, areas = (np.concatenate(column) for column in zip(*passed, strict=True))
        order = np.argsort(ends)
        return np.logaddexp.accumulate(areas[order])[np.searchsorted(ends[order], low, "right") - 1]

    def inspect(low: Array, high: Array, notes: Array) -> tuple[Array, ...]:
        width, point = high - low, _POINT * np.maximum(abs(low), 1.0)
        margin = np.minimum(point, width / 4.0)[:, None]  # an edge may be a jump
        v = np.clip(nodes_between(low, high), low[:, None] + margin, high[:, None] - margin)
        values = log_rate(np.exp(v).ravel()).reshape(v.shape) + v
        slope = np.median(abs(np.diff(values) / np.diff(NODES)), axis=1) * 2.0 / width
        allowed = _SMOOTH + 1e-14 * abs(values).max(axis=1) + point * slope
        errors, finite = series_error(values), np.isfinite(values).all(axis=1)
        smooth = finite & (errors <= allowed)
        passed.append((high[smooth], (values.min(axis=1) + np.log(width))[smooth]))
        # Where the rate touches 0 its log is all noise, which does the integral no harm.
        share = np.exp(values.max(axis=1) - log_earlier(low)) * width
        smooth |= finite & (width < _TOUCH) & (errors < 1.0) & (errors * share < _HARMLESS)
        lost, empty = np.isnan(values).any(axis=1), (values == -np.inf).all(axis=1)
        empty |= (width < _TOUCH) & (share < 0.01 * _HARMLESS)
        # What lies beyond the first lost rate, as seen from t = 1, is of no use.
        first = abs(v)[np.isnan(values)].min(initial=np.inf)
        useful = np.minimum(abs(low), abs(high)) < first
        split = useful & np.where(lost, width > 0.1, ~smooth & ~empty & (width > point))
        values[~smooth] = np.where(lost | ~useful, np.nan, -np.inf)[~smooth, None]
        return split, notes, values

    low, high = edges[:-1], edges[1:]
    try:
        low, high, _, values = refine(inspect, low, high, low, limit + low.size, "")
    except AccuracyError:
        values = np.full((low.size, POINTS), np.nan)
    order = np.argsort(low)
    return [low[order], high[order], values[order]]


def _outwards(log_rate: Callable[[Array], Array], breaks: Array, side: int) -> list[Array]:
    """The panels on one side of t = 1, from there outwards for as long as the rate is known."""
    found, limit = [], _MAX_PANELS
    for near, far in itertools.pairwise(_EDGES):
        inside = breaks[(side * breaks > near) & (side * breaks < far)]
        edges = np.unique(np.append(inside, [side * near, side * far]))
        low, high, values = (column[::side] for column in _panels(log_rate, edges, limit))
        known = np.logical_and.accumulate(~np.isnan(values).any(axis=1))
        found.append([low[known], high[known], values[known]])
        # A rate that oscillates needs at least three times as many panels between the next edges.
        if 3 * (low.size - edges.size) > limit and (high - low).min() > _KINK:
            break
        if side > 0 and np.exp(values.min(axis=1)) @ (high - low) > _HUGE:
            limit = _MAX_LATE_PANELS
        straight = low.size == 1 and not Line.of(far, near, values[0]).slope_error
        if not known.all() or (straight and far >= (side * breaks).max(initial=_ALWAYS)):
            break
    return [np.concatenate(column)[::side] for column in zip(*found, strict=True)]


class History:
    """`log_rate` takes a flat array of times, and is NaN where it misses its tolerance.

    It may jump or kink at the log times `breaks`, and at a higher cost anywhere else.
    """

    def __init__(self, log_rate: Callable[[Array], Array], breaks: Array, refusal: str) -> None:
        sides = zip(_outwards(log_rate, breaks, -1), _outwards(log_rate, breaks, 1), strict=True)
        self.low, self.high, values = (np.concatenate(column) for column in sides)
        if not self.low.size:
            raise AccuracyError(refusal)
        self.early = Line.of(self.low[0], self.high[0], values[0])
        self.late = Line.of(self.high[-1], self.low[-1], values[-1, ::-1])
        self._empty = values[:, 0] == -np.inf
        self._series = np.where(self._empty[:, None], 0.0, values) @ TO_SERIES

        rise = 2.0 * abs(self._series[:, 1:]).sum(axis=1)
        parts = np.ceil(rise / _RISE + 1.0 + 3.0 * (abs(self._series[:, 2]) > 1e-9)).astype(int)
        self._panel = np.repeat(np.arange(parts.size), parts)
        rank = np.arange(self._panel.size) - np.repeat(np.cumsum(parts) - parts, parts)
        width = ((self.high - self.low) / parts)[self._panel]
        self._edges = np.append(self.low[self._panel] + width * rank, self.high[-1])
        cells = self._within(np.arange(rank.size), self._edges[:-1], self._edges[1:])
        start = self.early.log_area(-np.inf, self.early.end)
        self._levels = np.logaddexp.accumulate(np.append(start, cells))

    def _values(self, panel: Array, v: Array) -> Array:
        x = 2.0 * (v - self.low[panel]) / (self.high - self.low)[panel] - 1.0
        values = chebyshev.chebval(x, self._series[panel].T, tensor=False)
        return np.where(self._empty[panel], -np.inf, values)

    def _within(self, cell: Array, start: Array, stop: Array) -> Array:
        half = 0.5 * (stop - start)
        values = self._values(self._panel[cell], start + half * (1.0 + _GAUSS_NODES[:, None]))
        top = np.maximum(values.max(axis=0), -1e300)
        return top + np.log(_GAUSS_WEIGHTS @ np.exp(values - top) * half)

    @property
    def breaks(self) -> Array:
        """The log times at which the rate was found to jump or kink."""
        width = self.high - self.low
        narrow = np.flatnonzero(width < _KINK)
        runs = np.split(narrow, np.flatnonzero(np.diff(self.low[narrow]) > 100.0 * _KINK) + 1)
        best = [run[np.lexsort((~self._empty[run], width[run]))[0]] for run in runs if run.size]
        return 0.5 * (self.low + self.high)[best]

    @property
    def start(self) -> float:
        """The time up to which the rate is 0."""
        idle = self._empty[0] and not self._empty.all()
        return math.exp(self.low[np.argmin(self._empty)]) if idle else 0.0

    def log_rate(self, t: Array) -> tuple[Array, Array]:
        """The log rate, from the left at a jump, and the relative error of going past the table."""
        v = np.log(t)
        inside = np.clip(v, self.early.end, self.late.end)
        before = inside - 2.0 * _POINT * np.maximum(abs(inside), 1.0)
        out = self._values(np.maximum(np.searchsorted(self.low, before) - 1, 0), inside) - inside
        errors = np.zeros(v.shape)
        for line, far in ((self.early, v < inside), (self.late, v > inside)):
            power = (line.slope - 1.0) * (abs(line.slope - 1.0) > _STRAIGHT)
            rate = line._replace(value=line.value - line.end, slope=power)
            out[far], errors[far] = np.fmax(rate(v[far]), -np.inf), line.error(v[far])
        return out, errors

    def log_level(self, t: Array) -> tuple[Array, Array]:
        """The log of the integral from 0, and its relative error from the parts past the table."""
        v, early, late = np.log(t), self.early, self.late
        inside = np.clip(v, early.end, late.end)
        cell = np.clip(np.searchsorted(self._edges, inside) - 1, 0, self._panel.size - 1)
        out = np.logaddexp(self._levels[cell], self._within(cell, self._edges[cell], inside))
        head = early.log_area(-np.inf, np.minimum(v, early.end))
        tail = late.log_area(late.end, np.maximum(v, late.end))
        out = np.where(t > 0.0, np.where(v < inside, head, np.logaddexp(out, tail)), -np.inf)
        errors = np.nan_to_num(np.exp(head - out) * early.error(np.minimum(v, early.end)))
        return out, errors + self._late_error(v, tail - out)

    def _late_error(self, v: Array, log_share: Array) -> Array:
        """The relative error of an integral up to v, of which a share lies past the table."""
        late = self.late
        reach = late.end + _ALWAYS / -late.slope if late.slope < 0.0 else np.inf  # of a dying tail
        share = np.exp(np.minimum(log_share, 0.0))
        return np.nan_to_num(share * late.error(np.clip(v, late.end, reach)))

    def log_gain(self, age: float, t: Array) -> tuple[Array, Array]:
        """`log_level` of the integral from `age` to `age + t`."""
        after, errors = self.log_level(age + t)
        if not age:
            return after, errors
        share = np.fmax(-np.expm1(self.log_level(np.array([age]))[0] - after), 0.0)
        out = after + np.log(share)
        # Where that difference has lost digits, add up the cells from the age on.
        v = math.log(age)
        if (short := np.flatnonzero((share < 1e-3) & (t > 0.0) & (t < np.inf))).size:
            out[short] = self._log_sum_from(v, np.log1p(t[short] / age))
        stop = np.maximum(np.log(age + t), self.late.end)
        tail = self.late.log_area(self.late.end, stop)
        return out, np.maximum(errors, self._late_error(stop, tail - out))

    def _log_sum_from(self, v: float, spans: Array) -> Array:
        if not self.early.end <= v < self.late.end:
            line = self.early if v < self.early.end else self.late
            return line._replace(end=0.0, value=float(line(np.array(v)))).log_area(0.0, spans)
        past = v + 2.0 * _POINT * max(abs(v), 1.0)  # the age may be a jump
        cells = np.arange(np.searchsorted(self._edges[:-1], past, "right") - 1, self._panel.size)
        starts = np.append(v, self._edges[cells[1:]])
        whole = self._within(cells, starts, self._edges[cells + 1])
        levels = np.logaddexp.accumulate(np.append(-np.inf, whole))
        rank = np.maximum(np.searchsorted(starts - v, spans) - 1, 0)
        rest = np.minimum(spans, self.late.end - v) - (starts - v)[rank]
        nodes = starts[rank] + 0.5 * rest * (1.0 + _GAUSS_NODES[:, None])
        terms = self._values(self._panel[cells[rank]], nodes) + np.log(_GAUSS_WEIGHTS)[:, None]
        out = np.logaddexp(levels[rank], np.logaddexp.reduce(terms) + np.log(0.5 * rest))
        tail = self.late.log_area(self.late.end, np.maximum(v + spans, self.late.end))
        return np.logaddexp(out, tail)

    def inverse(self, age: float, level: Array) -> Array:
        """The time after an age by which the integral has gained each of a flat array of levels."""
        marks = np.exp(np.concatenate([np.linspace(-744.0, 709.0, 60), self._edges])) - age
        v = np.unique(np.append(np.log(marks[marks > 0.0]), np.linspace(-744.0, 709.0, 60)))
        levels = np.fmax.accumulate(self.log_gain(age, np.exp(v))[0])
        cell = np.searchsorted(levels, np.log(level))
        out, inside = np.where(cell == 0, INSTANT, np.inf), (cell > 0) & (cell < v.size)
        level, low, high = level[inside], v[cell[inside] - 1], v[cell[inside]]
        start = np.fmax(np.fmin(np.interp(np.log(level), levels, v), high), low)

        def gain_and_rate(t: Array) -> tuple[Array, Array]:
            return np.exp(self.log_gain(age, t)[0]), self.log_rate(age + t)[0]

        out[inside] = smooth_passage(gain_and_rate, level, start, low, high)
        return out
