"""A rate that is dear to compute, tabulated over all time together with its integral.

The table holds log(t·rate) in v = log t, in which a power law is a straight line.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from .._numerics.calculus import tabled_passage
from .._numerics.doubles import SAFE_MAX
from .._numerics.errors import AccuracyError
from .._numerics.gauss import gauss_legendre
from .._numerics.jit import Array
from .._numerics.log_tables import GAUSS_ORDER, Line, Series
from .._numerics.panels import POINTS, TO_SERIES, nodes_between, refine, series_error, typical_slope

TOLERANCE = 1e-9  # the relative error of a rate or of its integral
_EDGES = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.5, 9.0, 14.0, 22.0, 34.0, 50.0, 80.0, 130.0, 230.0]
_LOG_TIMES = np.linspace(-744.0, 709.0, 60)  # of all doubles
_ALWAYS = 50.0  # the |log t| up to which the table goes on, even along a straight line
_EVERYDAY, _TOO_SOON = 10.0, 1e-6  # a table that ends within this |log t| has a line of that error
_SMOOTH = 5e-11  # the error in the log of a panel that needs no halving
_POINT = 2e-14  # the width of a panel that is a mere point
_KINK = 1e-7  # that of one that has closed in on a kink or a jump
_STRAIGHT = 2e-12  # the bend, and the slope, that are 0 but for rounding
_TOUCH, _HARMLESS = 2e-3, 1e-14  # a panel this narrow may add this relative error to the integral
_MAX_PANELS, _MAX_LATE_PANELS = 1500, 200  # between two edges; fewer once the hazard is `_HUGE`
_HUGE = 200.0
_SHARES, _WEIGHTS = gauss_legendre(np.array(0.0), np.array(1.0), GAUSS_ORDER)
_ROUNDING = 1e-14  # the relative error of a log rate
_CURVED = 1e-9  # the quadratic coefficient from which a panel is cut into more cells


def _line(end: float, inner: float, values: Array) -> Line:
    """The line beyond a panel, whose outermost value comes first."""
    values = values[[0, POINTS // 2, -1]]
    if not values.min() > -math.inf:
        return Line(end, -math.inf, 0.0, 0.0)
    _, value, slope, error = Line.through(np.linspace(end, inner, 3), values)
    error = max(error * (error > _STRAIGHT), _TOO_SOON * (abs(end) < _EVERYDAY))
    return Line(end, value, slope * (abs(slope) > _STRAIGHT), error)


def _line_error(line: Line, v: Array) -> Array:
    """The relative error of a line, and of its integral, out to v."""
    if not line.slope_error:
        return np.zeros(v.shape)
    return line.slope_error * (abs(v - line.end) + 1.0 / max(abs(line.slope), _STRAIGHT))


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
        allowed = (
            _SMOOTH + _ROUNDING * abs(values).max(axis=1) + point * typical_slope(values, width)
        )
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
        straight = low.size == 1 and not _line(far, near, values[0]).slope_error
        if not known.all() or (straight and far >= (side * breaks).max(initial=_ALWAYS)):
            break
    return [np.concatenate(column)[::side] for column in zip(*found, strict=True)]


class History:
    """`log_rate` takes a flat array of times, and is NaN where it misses its tolerance.

    It may jump or kink at the log times `breaks`, and at a higher cost anywhere else.
    """

    def __init__(self, log_rate: Callable[[Array], Array], breaks: Array, refusal: str) -> None:
        sides = zip(_outwards(log_rate, breaks, -1), _outwards(log_rate, breaks, 1), strict=True)
        low, high, values = (np.concatenate(column) for column in sides)
        if not low.size:
            raise AccuracyError(refusal)
        self.early = _line(low[0], high[0], values[0])
        self.late = _line(high[-1], low[-1], values[-1, ::-1])
        self._empty = values[:, 0] == -np.inf
        series = np.where(self._empty[:, None], 0.0, values) @ TO_SERIES
        series[self._empty, 0] = -np.inf
        self._table = table = Series(low, high, series)
        curved = abs(series[:, 2]) > _CURVED
        self._panel, starts = table.cut(table.cells_needed + 1.0 + 3.0 * curved)
        self._edges = np.append(starts, high[-1])
        self._areas = self._log_area(np.arange(starts.size), starts, np.diff(self._edges))

    def _log_area(self, cell: Array, start: Array, width: Array) -> Array:
        """The log of the integral over a part of each cell."""
        values = self._table.on(self._panel[cell], start + width * _SHARES[:, None])
        top = np.maximum(values.max(axis=0), -SAFE_MAX)
        return top + np.log(_WEIGHTS @ np.exp(values - top) * width)

    @property
    def breaks(self) -> Array:
        """The log times at which the rate was found to jump or kink."""
        low, high = self._table.low, self._table.high
        width = high - low
        narrow = np.flatnonzero(width < _KINK)
        runs = np.split(narrow, np.flatnonzero(np.diff(low[narrow]) > 100.0 * _KINK) + 1)
        best = [run[np.lexsort((~self._empty[run], width[run]))[0]] for run in runs if run.size]
        return 0.5 * (low + high)[best]

    @property
    def start(self) -> float:
        """The time up to which the rate is 0."""
        idle = self._empty[0] and not self._empty.all()
        return math.exp(self._table.low[np.argmin(self._empty)]) if idle else 0.0

    def log_rate(self, t: Array) -> tuple[Array, Array]:
        """The log rate, from the left at a jump, and the relative error of going past the table."""
        v = np.log(t)
        inside = np.clip(v, self.early.end, self.late.end)
        before = inside - 2.0 * _POINT * np.maximum(abs(inside), 1.0)
        out = self._table.on(self._table.panel(before), inside) - inside
        errors = np.zeros(v.shape)
        for line, far in ((self.early, v < inside), (self.late, v > inside)):
            power = (line.slope - 1.0) * (abs(line.slope - 1.0) > _STRAIGHT)
            rate = line._replace(value=line.value - line.end, slope=power)
            out[far], errors[far] = np.fmax(rate(v[far]), -np.inf), _line_error(line, v[far])
        return out, errors

    def log_gain(self, age: float, t: Array) -> tuple[Array, Array]:
        """The log of the integral from `age` to `age + t`, and its relative error from the lines.

        It adds up the cells from the age on, in the log of the time over the age, so that no short
        span loses its digits.
        """
        origin = math.log(age) if age else 0.0
        start, stop = (0.0, np.log1p(t / age)) if age else (-np.inf, np.log(t))
        stop = np.where(stop < np.inf, stop, np.log(t) - origin)  # the ratio may overflow
        early, late = (line._replace(end=line.end - origin) for line in (self.early, self.late))
        before, after = np.minimum(stop, early.end), np.maximum(stop, late.end)
        past = start + 2.0 * _POINT * max(abs(origin), 1.0)  # as the age may be a jump
        head = np.fmax(early.log_area(start, before), -np.inf)
        tail = np.fmax(late.log_area(max(start, late.end), after), -np.inf)
        out = np.logaddexp(head, tail)
        if start < late.end:
            first = max(int(np.searchsorted(self._edges[:-1] - origin, past, "right")) - 1, 0)
            edges, areas = self._edges[first:] - origin, self._areas[first:].copy()
            if start > early.end:
                edges[0] = start
                areas[:1] = self._log_area(np.array([first]), np.array([origin]), edges[1:2])
            levels = np.logaddexp.accumulate(np.append(-np.inf, areas))
            inside = np.clip(stop, edges[0], edges[-1])
            rank = np.maximum(np.searchsorted(edges, inside) - 1, 0)
            rest = self._log_area(first + rank, origin + edges[rank], inside - edges[rank])
            out = np.logaddexp(out, np.logaddexp(levels[rank], rest))
        reach = late.end + _ALWAYS / -late.slope if late.slope < 0.0 else np.inf  # of a dying tail
        errors = np.nan_to_num(np.exp(head - out) * _line_error(early, before))
        errors += np.nan_to_num(np.exp(tail - out) * _line_error(late, np.minimum(after, reach)))
        return out, errors

    def inverse(self, age: float, level: Array) -> Array:
        """The time after an age by which the integral has gained each of a flat array of levels."""
        marks = np.exp(np.append(_LOG_TIMES, self._edges)) - age
        v = np.union1d(np.log(marks[marks > 0.0]), _LOG_TIMES)

        def gain_and_rate(t: Array) -> tuple[Array, Array]:
            return np.exp(self.log_gain(age, t)[0]), self.log_rate(age + t)[0]

        return tabled_passage(gain_and_rate, level, v, self.log_gain(age, np.exp(v))[0])
