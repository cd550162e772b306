"""Named numbers and arrays, laid out in one vector."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from .._numerics.jit import Array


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
