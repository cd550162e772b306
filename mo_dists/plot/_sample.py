"""The data or draws that a plot shows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import checks as check
from .._base.distribution import Distribution
from .._base.types import Integer
from .._numerics.jit import Array
from ..copulas._base import OnLevels
from ..copulas._ties import tied_rows
from ..inference import _data
from ._axes import law_of

_MAX_SHOWN = 8
_SHOWN_BY_DEFAULT = 4


def components_shown(components: Any, dim: int) -> tuple[int, ...]:
    if components is None:
        return tuple(range(min(dim, _SHOWN_BY_DEFAULT)))
    chosen = check.indices("components", components, dim)
    check.within_limit("the number of components shown", len(chosen), _MAX_SHOWN, "choose fewer")
    return chosen


def names_of(data: _data.Sample, columns: Sequence[int]) -> list[str]:
    titles = data.labels.columns
    return [f"component {i}" if titles is None else str(titles[i]) for i in columns]


class Sample(NamedTuple):
    """Columns of data or of draws, with NaN where missing, and the law behind any draws."""

    x: Array
    censored: Array
    names: list[str]
    law: Any = None
    widths: Array | None = None  # of intervals, whose middles are in x
    weights: Array | None = None

    @classmethod
    def of_data(cls, data: _data.Sample, columns: tuple[int, ...]) -> "Sample":
        lower, upper = (ends[:, columns] for ends in data.bounds)
        censored = upper == np.inf
        widths = np.where(censored, 0.0, upper - lower)
        x = np.where(censored & (lower == data.entries[:, columns]), np.nan, lower + 0.5 * widths)
        return cls(x, censored, names_of(data, columns), None, widths, data.weights)

    @classmethod
    def read(
        cls, source: Any, components: Any, censored: Any, size: Integer, seed: Any
    ) -> "Sample":
        law = law_of(source)
        if not isinstance(law, Distribution):
            data = _data.Sample.of(source, censored, "omit").counted()
            return cls.of_data(data, components_shown(components, data.dim))
        if censored is not None:
            raise ValueError(f"censored is for data, but the source is the law {law!r}")
        columns = components_shown(components, law.dim)
        size = check.integer("size", size, 1)
        law = law.marginal(columns)
        x = law.rvs(size, seed)
        return cls(x, np.zeros(x.shape, bool), [f"component {i}" for i in columns], law)

    def tied(self, i: int, j: int) -> Array:
        x = self.x[:, [i, j]]
        if not isinstance(self.law, OnLevels):
            return (x[:, 0] == x[:, 1]) & ~self.censored[:, [i, j]].any(axis=1)
        return tied_rows(self.law.marginal([i, j]), x)  # they may lie on a curve
