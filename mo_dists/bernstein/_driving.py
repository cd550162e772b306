"""The measures that drive Sato processes and min-stable laws, from a tabulated Lévy density."""

import math
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.polynomial import chebyshev

from .._numerics.jit import Array
from .._numerics.panels import NODES, POINTS, nodes_between
from ._densities import LOG_FLOOR
from ._exponent import Exponent
from ._measures import Atoms, Measure, gauss_atoms
from ._tabulation import WIDTH, LogTable, tabulate
from ._terms import ParetoTerm, TabulatedTerm, Term

_POINT, _WIDEST_SLIVER = 1e-12, 1e-9  # widths in log u
_ROUNDING = 4e-15  # of the log of a density, relative to its size
_LEAST_DROP, _LEAST_RISE = 1e-10, 1e-9  # the relative steps of a density that count as real
_HEIGHT_ERROR = 1e-13  # that of a tabulated log density, relative to its size, generously


class NotInClass(ValueError):
    """A Lévy density lacks a property. The message goes on from its name, as "rises near 1"."""


def _whole_table(table: LogTable, slivers: Array) -> LogTable:
    """The table, carried on flat across the sliver at each end that a point mass stands for."""
    for middle in np.log(slivers).tolist():
        first = middle < table.low[0]
        edge = table.low[0] if first else table.high[-1]
        if abs(middle - edge) > _WIDEST_SLIVER:  # the density is 0 well before its end
            continue
        low, high = sorted([edge, 2.0 * middle - edge])
        flat = np.zeros(POINTS)  # log u plus a constant
        flat[:2] = table(np.array([edge]))[0] + (middle - edge), 0.5 * (high - low)
        new = {"low": low, "high": high, "series": flat, "errors": table.errors[-(not first)]}
        place = 0 if first else table.low.size
        columns = {k: np.insert(getattr(table, k), place, new[k], axis=0) for k in new}
        table = replace(table, **columns)
    return table


@np.errstate(all="ignore")
def as_one_table(terms: list[Term]) -> TabulatedTerm:
    """The sum of some terms as a tabulated density with no point mass."""
    whole, floor = [], LOG_FLOOR
    for term in terms:
        if isinstance(term, TabulatedTerm) and (table := term.measure.table) is not None:
            term = replace(term, measure=Measure(_whole_table(table, term.measure.points[0])))
            if len(terms) == 1:
                return term
            # A sum is known no deeper than the shallowest of its tables.
            floor = max(floor, table.floor + math.log(term.weight))
        whole.append(term)
    log_density: Any = Exponent(whole).log_density
    if log_density(np.ones(1)) is None:
        raise NotInClass("does not exist, as some jumps have a fixed size")
    corners = [term.x0 for term in terms if isinstance(term, ParetoTerm)]
    table = tabulate("psi", log_density, floor, points=corners)
    return TabulatedTerm(1.0, Measure(table).checked("psi"))


class DrivingMeasure(Measure):
    """The measure −u^power d(u^(1 − power) ν(u)), for the Lévy density ν of `as_one_table`.

    With the power 0 it is the Lévy measure of x ψ'(x), and with 1 that of (x ψ(x))'. It is a
    measure exactly when u^(1 − power) ν(u) never rises. The term's weight and stretch are left out.
    `fades` says that its fall sinks into rounding somewhere, where the measure is then unknown.
    """

    def __init__(self, term: TabulatedTerm, power: int) -> None:
        table = cast(LogTable, term.measure.table)
        # A panel that is a mere point is rounding where two densities meet.
        wide = table.high - table.low > _POINT
        low, high, errors = table.low[wide], table.high[wide], table.errors[wide]
        table = replace(table, low=low, high=high, series=table.series[wide], errors=errors)
        nodes, values = nodes_between(low, high), chebyshev.chebval(NODES, table.series.T)
        heights = values - power * nodes
        adjacent = low[1:] - high[:-1] < 100.0 * _POINT
        following = np.append(np.where(adjacent, heights[1:, 0], -np.inf), -np.inf)
        drops = -np.expm1(following - heights[:, -1])
        if table.tails[1] is not None:
            drops[-1] = 0.0
        super().__init__(table, np.exp(high), np.exp(values[:, -1]) * drops * (drops > _LEAST_DROP))

        sizes = 1.0 + abs(values[:, -1]) + abs(high)
        self._power, self._flat = power, np.ptp(heights, axis=1) < _ROUNDING * sizes
        faint = np.ptp(heights, axis=1) < 1000.0 * _ROUNDING * sizes
        self.fades = bool((faint & ~self._flat & (high - low > 0.5 * WIDTH)).any())
        slack = (_LEAST_RISE + 100.0 * errors + _HEIGHT_ERROR * sizes)[:, None]
        lowest = np.minimum.accumulate((heights + slack).ravel()).reshape(heights.shape)
        rises = heights - slack > lowest
        rises[1:, 0] |= ~adjacent
        rises[0, 0] |= table.tails[0] is None
        if rises.any():
            raise NotInClass(f"rises near u = {math.exp(nodes[rises][0]) * term.stretch:.3g}")

    def _discretise(self, refinement: int) -> Atoms:
        table = cast(LogTable, self.table)
        jumps, log_masses, errors = gauss_atoms(table, *table.cells(refinement))
        panel = table.panel(v := np.log(jumps))
        falls = np.maximum(self._power - table.on(panel, v, slope=True), 0.0)
        with np.errstate(divide="ignore"):
            log_masses += np.log(np.where(self._flat[panel], 0.0, falls))
        tails = self._tail_atoms(lambda slope: self._power - slope)
        if self._flat[0]:  # the slope of the small jumps' tail is rounding
            tails = [tail for tail in tails if tail[0] > 1.0]
        return Atoms.joined((jumps, log_masses, errors), self.points, *tails)
