"""A user's Lévy measure, and the point masses that stand for it in integrals."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.panels import NODES, nodes_between
from . import _increments as increments
from ._blocks import Blocks, atom_log_rates
from ._kernels import atom_table
from ._tabulation import REACH, WIDTH, LogTable

SLOPE_NOISE = 1e-7  # a tail's power this close to a critical one counts as critical
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(12)
_POINT, _WIDEST_SLIVER = 1e-12, 1e-9  # widths in log u
_ROUNDING = 4e-15  # of the log of a density, relative to its size
_EXACT_JUMPS = 1000  # for each increment; smaller jumps are drawn as their sum


@dataclass(frozen=True)
class Atoms:
    """Point masses at rising jumps, each mass with its relative error."""

    jumps: Array
    log_masses: Array
    errors: Array

    @classmethod
    def joined(cls, *parts: tuple[Array, ...]) -> "Atoms":
        jumps, log_masses, errors = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(jumps)
        order = order[log_masses[order] > -np.inf]
        return cls(jumps[order], log_masses[order], errors[order])

    @functools.cached_property
    def table(self) -> Array:
        return atom_table(self.jumps, self.log_masses, self.errors)

    def log_rates(self, blocks: Blocks) -> Array:
        return atom_log_rates(self.table, blocks)


class Measure:
    """A tabulated density, or none, plus point masses.

    One that was made from a Stieltjes measure σ(ds) keeps that as `stieltjes`, a measure of 1/s.
    """

    def __init__(
        self,
        name: str,
        table: LogTable | None,
        jumps: Array,
        masses: Array,
        *,
        stieltjes: "Measure | None" = None,
    ) -> None:
        self.table, self.stieltjes = table, stieltjes
        keep = (jumps > 0.0) & (masses > 0.0)
        self._points = jumps[keep], np.log(masses[keep]), np.zeros(keep.sum())
        self._atoms: dict[int, Atoms] = {}
        small, large = (None, None) if table is None else table.tails
        if small is not None and small.slope < -1.0 + SLOPE_NOISE:
            raise ValueError(f"{name} is too heavy near 0: ∫ min(1, u) ν(du) must be finite")
        if large is not None and large.slope > -SLOPE_NOISE:
            raise ValueError(f"{name} is too heavy towards inf: ∫ min(1, u) ν(du) must be finite")

    def log_density(self, log_u: Array) -> Array | None:
        if self.table is None or self._points[0].size:
            return None
        return self.table(log_u.ravel()).reshape(log_u.shape) - log_u

    def mirrored(self) -> "Measure":
        """The same measure as one of 1/u."""
        jumps, log_masses, _ = self._points
        table = None if self.table is None else self.table.mirrored()
        return Measure("density", table, 1.0 / jumps, np.exp(log_masses))

    def whole_table(self) -> LogTable | None:
        """The table, carried on flat across the sliver at each end that a point mass stands for."""
        table = self.table
        for middle in np.log(self._points[0]).tolist():
            if table is None:
                break
            first = middle < table.low[0]
            edge = table.low[0] if first else table.high[-1]
            if abs(middle - edge) > _WIDEST_SLIVER:  # the density is 0 well before its end
                continue
            low, high = sorted([edge, 2.0 * middle - edge])
            flat = np.zeros(table.series.shape[1])  # log u plus a constant
            flat[:2] = table(np.array([edge]))[0] + (middle - edge), 0.5 * (high - low)
            new = {"low": low, "high": high, "series": flat, "errors": table.errors[-(not first)]}
            place = 0 if first else table.low.size
            columns = {k: np.insert(getattr(table, k), place, new[k], axis=0) for k in new}
            table = replace(table, **columns)
        return table

    def require_reach(self, blocks: Blocks) -> None:
        """Raise for loadings so extreme that the lumped tails would show."""
        small, large = (None, None) if self.table is None else self.table.tails
        loads = np.log(blocks.survivors + blocks.total(np.exp(blocks.log_loadings)))
        if (small and small.slope < 0.2 and (loads > REACH - 25.0).any()) or (
            large and large.slope > -1.2 and (loads < 25.0 - REACH).any()
        ):
            raise AccuracyError("a tabulated density serves arguments from 1e-89 to 1e89 only")

    def _cells(self, refinement: int) -> tuple[Array, Array]:
        """Intervals of log u on which one Gauss rule integrates the density times a kernel."""
        table = self.table
        assert table is not None
        width, rise = table.high - table.low, 2.0 * abs(table.series[:, 1:]).sum(axis=1)
        parts = (
            np.ceil(np.maximum(width * refinement / WIDTH, rise / 6.0) - 1e-9).clip(1).astype(int)
        )
        panel = np.repeat(np.arange(parts.size), parts)
        rank = np.arange(panel.size) - np.repeat(np.cumsum(parts) - parts, parts)
        # A kernel can be steep where the density jumps or ends, so close in on those places.
        corners = np.append(table.low[width < 1e-7], [table.low[0], table.high[-1]])
        gaps = table.low[1:] > table.high[:-1]
        corners = np.concatenate([corners, table.low[1:][gaps], table.high[:-1][gaps]])
        corners = corners[np.unique(corners.round(7), return_index=True)[1]]
        steps = WIDTH * 0.5 ** np.arange(24)
        graded = (corners[:, None] + np.append(steps, -steps)).ravel()
        edges = table.low[panel] + width[panel] * rank / parts[panel]
        edges = np.unique(np.concatenate([edges, table.high, graded]))
        owner = table.panel(edges[:-1])
        inside = (edges[:-1] >= table.low[owner]) & (edges[1:] <= table.high[owner])
        return edges[:-1][inside], edges[1:][inside]

    def _gauss_atoms(self, low: Array, high: Array) -> tuple[Array, Array, Array]:
        table = self.table
        assert table is not None
        half = 0.5 * (high - low)[:, None]
        v = (low[:, None] + half * (_GAUSS_NODES + 1.0)).ravel()
        values = table(v)
        errors = table.errors[table.panel(v)] + np.exp(np.minimum(table.floor + 5 + v - values, 9))
        return np.exp(v), values + np.log(half * _GAUSS_WEIGHTS).ravel(), errors

    def _tail_atoms(
        self, factor: Callable[[float], float] = lambda _: 1.0
    ) -> list[tuple[Array, ...]]:
        """One atom for each tail: it keeps the mean of the small jumps, the mass of the large.

        Each tail is multiplied by the `factor` of its slope.
        """
        assert self.table is not None
        atoms = []
        for tail, end, power in zip(self.table.tails, (-REACH, REACH), (1.0, 0.0), strict=True):
            if tail is not None and factor(tail.slope) > 0.0:
                decay = abs(tail.slope + power)
                log_mass = tail.value - math.log(decay / factor(tail.slope))
                entry = math.exp(end), log_mass, tail.slope_error / decay
                atoms.append(tuple(np.array([number]) for number in entry))
        return atoms

    def _discretise(self, refinement: int) -> Atoms:
        if self.table is None:
            return Atoms.joined(self._points)
        inner = self._gauss_atoms(*self._cells(refinement))
        return Atoms.joined(inner, self._points, *self._tail_atoms())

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
        small = None if self.table is None else self.table.tails[0]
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
        low = high = np.zeros(0)
        jumps, log_masses, _ = self._points
        moments = np.zeros((3, 0))
        if self.table is not None:
            low, high = self._cells(1)
            u, log_mass, _ = (a.reshape(low.size, -1) for a in self._gauss_atoms(low, high))
            moments = np.array([(np.exp(log_mass) * u**power).sum(axis=1) for power in range(3)])
            tails = Atoms.joined(self._points, *self._tail_atoms())
            jumps, log_masses = tails.jumps, tails.log_masses
        low, high = np.append(low, np.log(jumps)), np.append(high, np.log(jumps))
        moments = np.hstack([moments, np.exp(log_masses) * jumps ** np.arange(3)[:, None]])
        order = np.argsort(-low)
        above = np.cumsum(moments[0, order])
        budget = np.inf if self.mass < np.inf else _EXACT_JUMPS
        exact = max(int(np.searchsorted(above * dt.max(initial=0.0), budget)), 1)

        def draw(count: int) -> Array:
            cell = order[np.searchsorted(above, rng.random(count) * above[exact - 1])]
            v, todo = low[cell], np.flatnonzero(high[cell] > low[cell])
            while todo.size and self.table is not None:  # rejection within each cell
                start, width = low[cell[todo]], (high - low)[cell[todo]]
                v[todo] = start + width * rng.random(todo.size)
                todo = todo[
                    rng.standard_exponential(todo.size) < tops[cell[todo]] - self.table(v[todo])
                ]
            return np.exp(v)

        if self.table is not None:
            inside = low[:, None] + (high - low)[:, None] * np.linspace(1e-6, 1 - 1e-6, 9)
            tops = self.table(inside.ravel()).reshape(inside.shape).max(axis=1) + 0.2
        out = increments.compound(rng, dt * above[exact - 1], draw)
        mean, variance = moments[1:, order[exact:]].sum(axis=1)
        if variance > 0.0:
            return out + rng.standard_gamma(dt * mean * (mean / variance)) * (variance / mean)
        return out + dt * mean


class DrivingMeasure(Measure):
    """The measure −u^power d(u^(1 − power) ν(u)), for a ψ with the tabulated Lévy density ν.

    With the power 0 it is the Lévy measure of x ψ'(x), and with 1 that of (x ψ(x))'. It is a
    measure exactly when u^(1 − power) ν(u) never rises. `rises_at` is a u where it does, or None.
    `fades` says that its fall sinks into rounding somewhere, where the measure is then unknown.
    """

    def __init__(self, table: LogTable, power: int = 0) -> None:
        # A panel that is a mere point is rounding where two densities meet.
        wide = table.high - table.low > _POINT
        low, high, errors = table.low[wide], table.high[wide], table.errors[wide]
        table = replace(table, low=low, high=high, series=table.series[wide], errors=errors)
        values = chebyshev.chebval(NODES, table.series.T)
        nodes = nodes_between(low, high)
        heights = values - power * nodes
        adjacent = low[1:] - high[:-1] < 100.0 * _POINT
        following = np.append(np.where(adjacent, heights[1:, 0], -np.inf), -np.inf)
        drops = -np.expm1(following - heights[:, -1])
        if table.tails[1] is not None:
            drops[-1] = 0.0
        super().__init__(
            "psi", table, np.exp(high), np.exp(values[:, -1]) * drops * (drops > 1e-10)
        )

        sizes = 1.0 + abs(values[:, -1]) + abs(high)
        self._power, self._flat = power, np.ptp(heights, axis=1) < _ROUNDING * sizes
        faint = np.ptp(heights, axis=1) < 1000.0 * _ROUNDING * sizes
        self.fades = bool((faint & ~self._flat & (high - low > 0.5 * WIDTH)).any())
        slack = (1e-9 + 100.0 * errors + 1e-13 * sizes)[:, None]
        lowest = np.minimum.accumulate((heights + slack).ravel()).reshape(heights.shape)
        rises = heights - slack > lowest
        rises[1:, 0] |= ~adjacent
        rises[0, 0] |= table.tails[0] is None
        self.rises_at = math.exp(nodes[rises][0]) if rises.any() else None

    def _discretise(self, refinement: int) -> Atoms:
        assert self.table is not None
        jumps, log_masses, errors = self._gauss_atoms(*self._cells(refinement))
        v = np.log(jumps)
        falls = np.maximum(self._power - self.table(v, slope=True), 0.0)
        with np.errstate(divide="ignore"):
            log_masses += np.log(np.where(self._flat[self.table.panel(v)], 0.0, falls))
        tails = self._tail_atoms(lambda slope: self._power - slope)
        if self._flat[0] and self.table.tails[0] is not None:  # its slope is rounding
            tails = [tail for tail in tails if tail[0][0] > 1.0]
        return Atoms.joined((jumps, log_masses, errors), self._points, *tails)
