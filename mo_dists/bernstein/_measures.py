"""A user's Lévy measure, and the point masses that stand for it in integrals."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._numerics.errors import AccuracyError
from .._numerics.gauss import gauss_legendre
from .._numerics.jit import Array
from .._numerics.log_tables import GAUSS_ORDER
from . import _increments as increments
from ._blocks import Blocks
from ._kernels import ATOMS, TERM, atom_table
from ._rate_integrals import integrate
from ._tabulation import REACH, LogTable

SLOPE_NOISE = 1e-7  # a tail's power this close to a critical one counts as critical
NONE = np.zeros(0)


@dataclass(frozen=True)
class Atoms:
    """Point masses at rising jumps, each mass with its relative error."""

    jumps: Array
    log_masses: Array
    errors: Array

    @classmethod
    def joined(cls, *parts: tuple[Array | float, ...]) -> "Atoms":
        jumps, log_masses, errors = map(np.hstack, zip(*parts, strict=True))
        order = np.argsort(jumps)
        order = order[log_masses[order] > -np.inf]
        return cls(jumps[order], log_masses[order], errors[order])

    @functools.cached_property
    def table(self) -> Array:
        return atom_table(self.jumps, self.log_masses, self.errors)

    def log_rates(self, blocks: Blocks) -> Array:
        row = np.array([(ATOMS, 1.0, 0.0, 1.0, 0, len(self.table))], TERM)
        return integrate(row, self.table, blocks)


def gauss_atoms(table: LogTable, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """The fields of `Atoms` for some cells of a table."""
    v, weights = map(np.ravel, gauss_legendre(low, high - low, GAUSS_ORDER))
    values = table(v)
    errors = table.errors[table.panel(v)] + np.exp(np.minimum(table.floor + 5 + v - values, 9))
    return np.exp(v), values + np.log(weights), errors


class Measure:
    """A tabulated density, or none, plus point masses.

    One that was made from a Stieltjes measure σ(ds) keeps that as `stieltjes`, a measure of 1/s.
    """

    stieltjes: "Measure | None" = None

    def __init__(self, table: LogTable | None, jumps: Array = NONE, masses: Array = NONE) -> None:
        self.table, self.tails = table, table.tails if table else (None, None)
        keep = (jumps > 0.0) & (masses > 0.0)
        self.points = jumps[keep], np.log(masses[keep]), np.zeros(keep.sum())
        self._atoms: dict[int, Atoms] = {}

    def checked(self, name: str) -> Self:
        """This measure, if it is a Lévy measure."""
        small, large = self.tails
        if small and small.slope < -1.0 + SLOPE_NOISE:
            raise ValueError(f"{name} is too heavy near 0: ∫ min(1, u) ν(du) must be finite")
        if large and large.slope > -SLOPE_NOISE:
            raise ValueError(f"{name} is too heavy towards inf: ∫ min(1, u) ν(du) must be finite")
        return self

    def log_density(self, log_u: Array) -> Array | None:
        if self.table is None or self.points[0].size:
            return None
        return self.table.with_tails(log_u) - log_u

    def mirrored(self) -> "Measure":
        """The same measure as one of 1/u."""
        jumps, log_masses, _ = self.points
        table = None if self.table is None else self.table.mirrored()
        return Measure(table, 1.0 / jumps, np.exp(log_masses))

    def require_reach(self, blocks: Blocks) -> None:
        """Raise for loadings so extreme that the lumped tails would show."""
        small, large = self.tails
        loads = np.log(blocks.survivors + blocks.total(np.exp(blocks.log_loadings)))
        if (small and small.slope < 0.2 and (loads > REACH - 25.0).any()) or (
            large and large.slope > -1.2 and (loads < 25.0 - REACH).any()
        ):
            raise AccuracyError("a tabulated density serves arguments from 1e-89 to 1e89 only")

    def _tail_atoms(
        self, factor: Callable[[float], float] = lambda _: 1.0
    ) -> list[tuple[float, ...]]:
        """One atom for each tail: it keeps the mean of the small jumps, the mass of the large.

        Each tail is multiplied by the `factor` of its slope.
        """
        atoms: list[tuple[float, ...]] = []
        for tail, power in zip(self.tails, (1.0, 0.0), strict=True):
            if tail and factor(tail.slope) > 0.0:
                decay = abs(tail.slope + power)
                log_mass = tail.value - math.log(decay / factor(tail.slope))
                atoms.append((math.exp(tail.end), log_mass, tail.slope_error / decay))
        return atoms

    def without_tails(self, refinement: int) -> list[tuple[Array, ...]]:
        """The parts of `atoms` that lie within the reach of the table."""
        if self.table is None:
            return [self.points]
        return [gauss_atoms(self.table, *self.table.cells(refinement)), self.points]

    def _discretise(self, refinement: int) -> Atoms:
        return Atoms.joined(*self.without_tails(refinement), *self._tail_atoms())

    def atoms(self, size: int) -> Atoms:
        """Point masses that give the rates of blocks of up to `size` components.

        The kernel of such a block is at least 1/√size wide in log u.
        """
        refinement = 2 ** max(math.ceil(math.log2(math.sqrt(size) / 12.0)), 0)
        if refinement not in self._atoms:
            self._atoms[refinement] = self._discretise(refinement)
        return self._atoms[refinement]

    @functools.cached_property
    def mass(self) -> float:
        """The rate of jumps."""
        small = self.tails[0]
        total = float(np.exp(self.atoms(1).log_masses).sum())
        if small is None:
            return total
        if small.slope < SLOPE_NOISE:
            return math.inf
        return total + math.exp(small.value) / (small.slope * (small.slope + 1.0))

    def increments(self, rng: np.random.Generator, dt: Array) -> Array:
        """Times of about the same length are drawn together, as they share a cut-off."""
        out, octaves = np.zeros(dt.size), np.frexp(dt)[1]
        for octave in np.unique(octaves):
            out[octaves == octave] = self._alike_increments(rng, dt[octaves == octave])
        return out

    def _alike_increments(self, rng: np.random.Generator, dt: Array) -> Array:
        """Jumps are drawn one by one; at infinite activity, only the largest thousand or so.

        The sum of the others is then a gamma variable with their mean and variance.
        """
        table, low, high, moments = self.table, NONE, NONE, np.zeros((3, 0))
        jumps, log_masses, _ = self.points
        if table is not None:
            low, high = table.cells(1)
            u, log_mass, _ = (a.reshape(low.size, -1) for a in gauss_atoms(table, low, high))
            moments = np.array([(np.exp(log_mass) * u**power).sum(axis=1) for power in range(3)])
            inside = low[:, None] + (high - low)[:, None] * np.linspace(1e-6, 1 - 1e-6, 9)
            tops = table(inside).max(axis=1) + 0.2
            tails = Atoms.joined(self.points, *self._tail_atoms())
            jumps, log_masses = tails.jumps, tails.log_masses
        low, high = np.append(low, np.log(jumps)), np.append(high, np.log(jumps))
        moments = np.hstack([moments, np.exp(log_masses) * jumps ** np.arange(3)[:, None]])
        order = np.argsort(-low)
        above = np.cumsum(moments[0, order])
        budget = np.inf if self.mass < np.inf else increments.EXACT_JUMPS
        exact = max(int(np.searchsorted(above * dt.max(initial=0.0), budget)), 1)

        def draw(count: int) -> Array:
            cell = order[np.searchsorted(above, rng.random(count) * above[exact - 1])]
            v, todo = low[cell], np.flatnonzero(high[cell] > low[cell])
            while todo.size and table is not None:  # rejection within each cell
                start, width = low[cell[todo]], (high - low)[cell[todo]]
                v[todo] = start + width * rng.random(todo.size)
                todo = todo[rng.standard_exponential(todo.size) < tops[cell[todo]] - table(v[todo])]
            return np.exp(v)

        out = increments.compound(rng, dt * above[exact - 1], draw)
        return out + increments.small_jumps(rng, dt, *moments[1:, order[exact:]].sum(axis=1))
