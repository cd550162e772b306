"""A positive function f of u > 0 as a piecewise polynomial: log(u·f(u)) in v = log u.

Power laws are straight lines there, so both tails continue beyond what a double can hold. Users'
densities of jumps are held so, and rates over time.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .jit import Array

GAUSS_ORDER, _RISE = 12, 6.0  # a rule, and by how much the log may rise over a cell that it takes


class Line(NamedTuple):
    """The straight line that continues a table beyond v = `end`."""

    end: float
    value: float
    slope: float
    slope_error: float

    @classmethod
    def through(cls, v: Array, values: Array) -> "Line":
        """From three points, of which the outermost comes first."""
        slope, inner_slope = (np.diff(values) / np.diff(v)).tolist()
        return cls(float(v[0]), float(values[0]), slope, abs(slope - inner_slope))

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


@dataclass(frozen=True)
class Series:
    """A Chebyshev series on each of some rising panels."""

    low: Array
    high: Array
    series: Array

    def panel(self, v: Array) -> Array:
        """The last panel that starts at or before each v, or the first."""
        return np.maximum(np.searchsorted(self.low, v, "right") - 1, 0)

    def on(self, panel: Array, v: Array, slope: bool = False) -> Array:
        """The value of each panel's series at its v, or the derivative. The two broadcast."""
        width = (self.high - self.low)[panel]
        x = np.clip(2.0 * (v - self.low[panel]) / width - 1.0, -1.0, 1.0)
        series = chebyshev.chebder(self.series, axis=1) if slope else self.series
        values = chebyshev.chebval(x, series.T[:, panel], tensor=False)
        return values * 2.0 / width if slope else values

    @property
    def cells_needed(self) -> Array:
        """Into how many cells each panel must be cut for the rule of `GAUSS_ORDER`."""
        return 2.0 * abs(self.series[:, 1:]).sum(axis=1) / _RISE

    def cut(self, cells: Array) -> tuple[Array, Array]:
        """Cut each panel evenly into at least so many cells: the panel of each, and its start."""
        parts = np.ceil(cells).clip(1).astype(int)
        panel = np.repeat(np.arange(parts.size), parts)
        rank = np.arange(panel.size) - np.repeat(np.cumsum(parts) - parts, parts)
        return panel, self.low[panel] + (self.high - self.low)[panel] * rank / parts[panel]
