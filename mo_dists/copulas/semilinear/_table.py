"""Tables of measures that a user's functions define. They check the functions, and draw."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._numerics import alias, panels
from ..._numerics.errors import AccuracyError
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ._sampling import row_cost, tabulated

TABLE_ERROR = 1e-9  # of a distribution function, and the most negative mass that passes a check
MAX_FUNCTION_DIM = 100_000
_MAX_CELLS = 2**20
_MAX_JUMPS = 1000  # more cells than this that stay uneven however narrow are a sign of noise
_GAUSS = 0.5 + np.array([[-0.5], [0.5]]) / math.sqrt(3.0)


@dataclass(frozen=True)
class Table:
    """Signed measures on a line: `cumulative[measure, edge]`, close to linear between `edges`.

    An error at an edge counts in proportion to its entry of `weights`.
    """

    edges: Array
    cumulative: Array
    weights: Array

    def fall(self, measure: int) -> tuple[float, float] | None:
        """Where a measure is most negative, if more so than the table's error."""
        cumulative = self.cumulative[measure]
        highest = np.maximum.accumulate(cumulative)
        drop = highest - cumulative
        failing = drop * self.weights > TABLE_ERROR
        if not failing.any():
            return None
        end = np.argmax(np.where(failing, drop, 0.0))
        start = np.flatnonzero(drop[:end] == 0.0)[-1]
        return float(self.edges[start]), float(self.edges[end])

    @property
    def masses(self) -> Array:
        """The mass of each cell. Rounding that goes up and down does not add up."""
        return np.diff(np.maximum.accumulate(self.cumulative, axis=1))


@np.errstate(all="ignore")
def tabulate(
    name: str,
    masses: Callable[[Array, Array], Array],
    edges: Array,
    weight: Callable[[Array], Array] = np.ones_like,
) -> Table:
    """Halve cells until the `masses(low, high)` of all measures are spread evenly in each."""

    def inspect(low: Array, high: Array, notes: Array) -> tuple[Array, ...]:
        found = masses(low, high)  # of the left halves of some cells, and then of the right ones
        uneven = abs(np.diff(found.reshape(len(found), 2, -1), axis=1)).sum(axis=(0, 1))
        split = np.tile(uneven * weight(low[: uneven.size]) > TABLE_ERROR, 2)
        wide = high - low > panels.NARROWEST * np.maximum(high, 1e-3)
        if np.count_nonzero(split & ~wide) > _MAX_JUMPS:
            raise AccuracyError(refusal)
        return split & wide, notes, found.T

    refusal = (
        f"{name} cannot be tabulated to {TABLE_ERROR:.0e} in {_MAX_CELLS:,} cells: "
        "the values are noisy, or are those of no copula"
    )
    low, high = panels.halves(edges[:-1], edges[1:])
    low, _, _, found = panels.refine(inspect, low, high, np.zeros(low.size), _MAX_CELLS, refusal)
    order = np.argsort(low)
    edges, cumulative = np.append(low[order], edges[-1]), np.cumsum(found[order].T, axis=1)
    return Table(edges, np.pad(cumulative, ((0, 0), (1, 0))), weight(edges))


def semilinear_table(name: str, chances: Callable[[Array], Array]) -> Table:
    """The law of the smaller value of an upper semilinear copula, by the count above it.

    `chances(u)` stacks P(no component exceeds u) and, for each count m that can occur, P_m(u) =
    P(exactly m do). The smaller value with m above it has the measure dP_m + P_m du / (1 − u), by
    Corollary 1 of Sloot, Scherer 2020; all equal takes what is left. No derivative is needed.
    """

    def masses(low: Array, high: Array) -> Array:
        nodes = low + _GAUSS * (high - low)
        values = chances(np.vstack([low, high, nodes]).ravel()).reshape(-1, 4, low.size)
        leaving = (values[1:, 2:] / (1.0 - nodes)).mean(axis=1) * (high - low)
        return values[:, 1] - values[:, 0] + np.vstack([-leaving.sum(axis=0), leaving])

    return tabulate(name, masses, np.linspace(0.0, 1.0, 2049))


def semilinear_sampler(table: Table, counts: list[int], dim: int) -> Sampler:
    """`counts` names the measures of a `semilinear_table` after the first."""
    masses = table.masses
    measure, cell = np.nonzero(masses)
    columns = np.empty(cell.size, np.uint64)
    alias.build_alias(masses[measure, cell], columns)
    cells = np.column_stack([table.edges[cell], np.diff(table.edges)[cell]])
    above = np.array([0, *counts])[measure]
    return Sampler(
        lambda stream, out: tabulated(stream, out, columns, cells, above),
        20.0 + row_cost(dim),
    )


def between(ends: tuple[float, float]) -> str:
    low, high = sorted(ends)
    return f"from u = {low:.4g} to {high:.4g}"
