"""A vector of parameters: its names, and coordinates that free it of its bounds."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from .._numerics.jit import Array

MAX_DECADES = 100.0  # a search that is stuck beyond 1e±100 has run away
JACOBIAN_STEP = 1e-7  # of a coordinate


class Layout:
    """Each name has the shape of an array, () for a number, or a `Layout` for a dict of its own."""

    def __init__(self, shapes: "dict[Any, tuple[int, ...] | Layout]") -> None:
        self.shapes, self.places = shapes, dict[Any, slice]()
        self.names: list[Hashable] = []
        for name, shape in shapes.items():
            start = len(self.names)
            self.names += [f"{name}{suffix}" if suffix else name for suffix in _suffixes(shape)]
            self.places[name] = slice(start, len(self.names))

    def named(self, x: Array) -> dict[Any, Any]:
        """The dict of a vector. Of a matrix, it has a tuple with an entry for each column."""
        out: dict[Any, Any] = {}
        for name, shape in self.shapes.items():
            own = x[self.places[name]]
            if isinstance(shape, Layout):
                out[name] = shape.named(own)
            else:
                out[name] = (
                    _shaped(own, shape) if x.ndim == 1 else tuple(_shaped(c, shape) for c in own.T)
                )
        return out


def flat(named: dict[Any, Any]) -> Array:
    """The vector of a dict: the inverse of `Layout.named`."""
    return np.concatenate([flat(v) if isinstance(v, dict) else np.ravel(v) for v in named.values()])


def _shaped(values: Array, shape: tuple[int, ...]) -> Array | float:
    return values.reshape(shape).copy() if shape else float(values[0])


def _suffixes(shape: tuple[int, ...] | Layout) -> Iterator[str]:
    if isinstance(shape, Layout):
        for name, inner in shape.shapes.items():
            yield from (f"[{name}]{suffix}" for suffix in _suffixes(inner))
    else:
        yield from (str(list(index)) if shape else "" for index in np.ndindex(shape))


@dataclass(frozen=True)
class Coordinates:
    """Logarithmic beside one bound, logistic between two, and else linear in a `unit`.

    A step of 1 is a large change. An infinite coordinate stands for the bound itself.
    """

    low: Array
    high: Array
    unit: Array

    def values(self, z: Array) -> Array:
        low, high = self.low, self.high
        share = (high - low) * scipy.special.expit(-abs(z))
        between = np.where(z < 0.0, low + share, high - share)
        return self._by_kind(between, low + np.exp(z), high - np.exp(-z), self.unit * z)

    def of(self, x: Array) -> Array:
        above, below = np.log(x - self.low), np.log(self.high - x)
        return self._by_kind(above - below, above, -below, x / self.unit)

    def derivatives(self, z: Array) -> Array:
        """The derivative of `values`."""
        between = (self.high - self.low) * scipy.special.expit(z) * scipy.special.expit(-z)
        return self._by_kind(between, np.exp(z), np.exp(-z), self.unit)

    def _by_kind(self, both: Array, only_low: Array, only_high: Array, neither: Array) -> Array:
        capped = self.high < np.inf
        return np.where(
            self.low > -np.inf,
            np.where(capped, both, only_low),
            np.where(capped, only_high, neither),
        )


def with_entry(x: Array, i: int | slice | list[int] | Array, value: float | Array) -> Array:
    out = x.copy()
    out[i] = value
    return out


def is_extreme(x: Array) -> bool:
    return bool((abs(np.log10(abs(x[x != 0.0]))) > MAX_DECADES).any())


def jacobian_of(function: Callable[[Array], Array], z: Array, directions: Array) -> Array:
    """A column of derivatives for each direction; 0 where there is none."""
    here, columns = function(z), []
    for move in JACOBIAN_STEP * directions:
        rise = function(z + move) - here
        columns.append(here - function(z - move) if np.isnan(rise).all() else rise)
    return np.nan_to_num(np.column_stack(columns) / JACOBIAN_STEP, posinf=0.0, neginf=0.0)
