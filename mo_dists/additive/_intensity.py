"""A user's intensity of jumps, density(t, u), and its integrals over the jump size u."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .._base import checks as check
from .._numerics import panels
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.panels import POINTS, PORTION, TO_SERIES, nodes_between
from ..bernstein._base import BernsteinFunction
from ..bernstein._blocks import Blocks
from ..bernstein._custom import from_levy
from ..bernstein._densities import LOG_UNDERFLOW
from ..bernstein._exponent import exponent_of
from ..bernstein._tabulation import REACH, NoMass
from ..bernstein._terms import TabulatedTerm
from ._history import TOLERANCE, History
from ._piece import Block, log_kernel

_EDGES = np.array([0.0, 1.0, 2.0, 3.5, 5.5, 8.0, 12.0, 18.0, 28.0, 45.0, 80.0, 140.0, 210.0, REACH])
_FAR = 10.0  # beyond this |log u|, a formula may overflow where it no longer matters
_NEAR = 1.0  # within this distance of t = u = 1, in logs, nothing is put down to overflow
_FAINT = -500.0  # the log of a rate of jumps that counts as none in a table
_SUBNORMAL = math.exp(LOG_UNDERFLOW + 10.0)  # a density that is about to lose its digits
_MISMATCH = 1e-7  # between two ways to one integral
_SCAN, _SPELL = 1000, 1e-5  # times at which a table is checked, and the gap that shows a miss
_CLOSE, _MAX_NEW_EDGES = 0.1, 60  # the width in log u of a panel near a peak, and how many may come
_NOISELESS = 1e-12  # the error of a fine panel that was halved for its shape, not for noise
_STEEP = -50.0  # the power of t at which a rate is as good as over
LOG_DEAD = math.log(100.0)  # of a cumulative hazard that is outlived with a chance of 4e-44
_MAX_HISTORIES = 4096
_NO_DIGITS = 1e-310  # a density that has lost too many of them to count
_RELATIVE_MARGIN, _MARGIN = 1e-13, 1e-15  # in log t, by which nodes keep off a panel's edges
ADVICE = (
    "the density is noisy, overflows or underflows where it is needed, or has its jumps beyond "
    "1e-100 to 1e100; write it with expm1 and log1p, and give the `breaks` of its rate"
)


class Intensity:
    """`function(t, u)` is the rate of jumps of the size u at the time t.

    It may jump or have a narrow peak at the sizes `points`, and jump at the times `breaks`.
    """

    def __init__(self, function: Callable[[Any, Any], Any], points: Array, breaks: Array) -> None:
        self.function, self.points, self._given_breaks = function, points, np.log(breaks)
        marks = np.log(points)
        self._edges = np.unique(np.concatenate([-_EDGES, _EDGES, marks[abs(marks) < _EDGES[-2]]]))
        self._histories: dict[Block, History] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Tables are rebuilt on demand, so they do not travel."""
        return vars(self) | {"_histories": {}}

    def _density(self, t: Array, u: Array) -> Array:
        """NaN where the formula has overflowed. Any other value that is no rate is refused."""
        times = np.broadcast_to(t, u.shape)
        values = check.call_on_array("density", lambda u: self.function(times.flatten(), u), u)
        if (invalid := ~((values >= 0.0) & (values < np.inf))).any():
            t, u, found = times[invalid], u[invalid], values[invalid]
            negative = (found < 0.0) & (found > -np.inf) & (abs(np.log(u)) < _FAR)
            if (wrong := negative | (np.hypot(np.log(t), np.log(u)) < _NEAR)).any():
                at = np.argmax(wrong)
                raise ValueError(
                    f"density must be finite and non-negative, got {found[at]:.6g} "
                    f"at t = {t[at]:.6g}, u = {u[at]:.6g}"
                )
            values[invalid] = np.nan
        return values

    def _resolve(self, t: Array, blocks: Blocks) -> tuple[panels.LogPanels, Array, Array, Array]:
        """Panels in log u, and for each time: the log rate, its log error, and the log activity."""
        log_errors, activity = np.full(t.size, -np.inf), np.full(t.size, -np.inf)

        def log_integrand(row: Array, v: Array) -> Array:
            density = self._density(t[row, None], np.exp(v))
            values = np.log(np.fmax(density, 0.0)) + v
            np.maximum.at(activity, row, (values + np.minimum(v, 0.0)).max(axis=1))
            values += log_kernel(blocks, row, v)
            # Where the formula gives out, as much may be missing as the integrand has there.
            faint = (density < _SUBNORMAL) & (density > 0.0)
            if faint.any():
                np.maximum.at(log_errors, row, np.where(faint, values, -np.inf).max(axis=1))
            if (lost := np.isnan(density).any(axis=1) & (v[:, -1] - v[:, 0] < 0.1)).any():
                np.maximum.at(log_errors, row[lost], values[lost].max(axis=1) + 3.0)
            at_all_sizes = np.isnan(density).all(axis=1) & (v[:, 0] == 0.0)
            log_errors[row[at_all_sizes]] = np.inf
            return np.where(faint & (density < _NO_DIGITS), -np.inf, values)

        edges = np.tile(self._edges, (t.size, 1))
        found = panels.resolve_logs(log_integrand, edges, f"a rate missed its tolerance: {ADVICE}")
        rates = found.log_integrals(t.size)
        for ends, order in ((found.low == -REACH, 1), (found.high == REACH, -1)):
            # Beyond the panels the integrand is a power of u.
            outer, middle, inner = found.values[ends][:, ::order][:, [0, POINTS // 2, -1]].T
            half, row = 0.5 * (found.high - found.low)[ends], found.owner[ends]
            decay, earlier = (middle - outer) / half, (inner - middle) / half
            falls = (decay > 0.0) & (outer > -np.inf)
            tail = np.where(falls, outer - np.log(decay), -np.inf)
            error = np.where(falls, tail + np.log(abs(1.0 - earlier / decay)), outer + REACH)
            rates[row] = np.logaddexp(rates[row], tail)
            log_errors[row] = np.fmax(log_errors[row], error)
        return found, rates, log_errors, activity

    def log_rates(self, t: Array, blocks: Blocks, faint: float = -np.inf) -> Array:
        """The log rate of each block at its time, or NaN where it misses its tolerance."""
        out, floors = np.empty(t.size), np.broadcast_to(blocks.floor, t.size)
        for start in range(0, t.size, PORTION):
            some = np.arange(start, min(start + PORTION, t.size))
            _, rates, log_errors, activity = self._resolve(t[some], blocks.take(some))
            good = log_errors <= np.maximum(rates + math.log(0.01 * TOLERANCE), floors[some])
            idle = (activity < faint) & (log_errors < np.inf)
            out[some] = np.where(idle, -np.inf, np.where(good, rates, np.nan))
        return out

    def history(self, block: Block) -> History:
        """The table of a block's rate. That of one component shows the others where to break."""
        if (known := self._histories.get(block)) is None:
            first = block == Block.lone(1.0)
            known = History(
                lambda t: self.log_rates(t, block.repeated(t.size), _FAINT),
                self._given_breaks if first else self.breaks,
                f"a rate missed its tolerance at t = 1: {ADVICE}",
            )
            if len(self._histories) < _MAX_HISTORIES:
                self._histories[block] = known
        return known

    @functools.cached_property
    def breaks(self) -> Array:
        """The log times at which the rate is known to jump or kink."""
        return np.union1d(self._given_breaks, self.history(Block.lone(1.0)).breaks)

    def _tabulated(self, density: Callable[[Array], Array], what: str) -> BernsteinFunction | None:
        """The Bernstein function of a density of u alone, or None if that is 0."""
        try:
            return from_levy(density, points=self.points.tolist())
        except NoMass:
            return None
        except ValueError as error:
            raise ValueError(f"{what}, {error}") from None

    def at(self, t: float) -> BernsteinFunction | None:
        """The derivative of ψ_t in t, or None if it is 0."""
        times = np.array([t])
        return self._tabulated(lambda u: self._density(times, u), f"at t = {t:.6g}")

    def _look_closely(self, psi: BernsteinFunction) -> None:
        """Start all integrals from short panels where a fine table has met a peak or a jump."""
        (term,) = exponent_of(psi).terms
        assert isinstance(term, TabulatedTerm)
        table = term.measure.table
        assert table is not None
        rough = (table.high - table.low < _CLOSE) & (table.series[:, 0] > _FAINT / 2)
        cells = np.unique(np.floor(table.low[rough & (table.errors < _NOISELESS)] / _CLOSE))
        edges = np.union1d(self._edges, np.append(cells, cells + 1.0) * _CLOSE)
        if self._edges.size < edges.size <= self._edges.size + _MAX_NEW_EDGES:
            self._edges = edges
            self._histories.clear()

    def _check_at(self, t: float) -> None:
        """Check one time's Lévy measure, on a much finer grid than the integrals start from."""
        times, psi = np.array([t]), self.at(t)
        fine = 0.0 if psi is None else float(psi(1.0))
        if psi is not None:
            self._look_closely(psi)
        rate = math.exp(self.log_rates(times, Block.lone(1.0).repeated(1), _FAINT)[0])
        if math.isnan(rate):
            raise AccuracyError(f"a rate missed its tolerance at t = {t:.6g}: {ADVICE}")
        if abs(rate - fine) > _MISMATCH * fine + math.exp(0.9 * _FAINT):
            raise AccuracyError(
                f"at t = {t:.6g} density has a peak in u that is too narrow to find; "
                "give `points` inside it"
            )

    def _find_spells(self) -> None:
        """Scan the likely lifetimes for short spells that the table has missed, and break there."""
        block = Block.lone(1.0)
        history = self.history(block)
        ends = np.log(history.inverse(0.0, np.array([1e-3, 20.0])))
        start, stop = np.clip(ends, history.early.end, history.late.end)
        if not np.isfinite(ends).all():  # few ever die: scan the everyday times
            start, stop = max(history.early.end, -_FAR / 2), min(history.late.end, _FAR)
        v = np.linspace(start, stop, _SCAN + 2)[1:-1]
        direct = self.log_rates(np.exp(v), block.repeated(v.size), _FAINT)
        tabled = history.log_rate(np.exp(v))[0]
        missed = abs(np.exp(direct) - np.exp(tabled)) > _SPELL * np.exp(tabled) + np.exp(_FAINT / 2)
        if missed.any():
            self._given_breaks = np.union1d(
                self._given_breaks, v[missed & ~np.append(False, missed[:-1])]
            )
            self._histories.clear()

    @np.errstate(all="ignore")
    def check(self) -> None:
        """Raise unless it is the intensity of an additive subordinator."""
        self._density(np.array([0.9, 1.1]), np.array([0.8, 1.2]))
        self._check_at(0.9)
        self._find_spells()
        history = self.history(Block.lone(1.0))
        if history.early.value > -math.inf and history.early.slope <= 0.0:
            if history.early.end > -_FAR:
                self._check_at(math.exp(history.early.end - 0.1))
            raise ValueError(
                "density is too heavy near t = 0: ∫∫ min(1, u) density(t, u) du dt must be finite "
                "up to any time"
            )
        total = math.exp(min(history.log_gain(0.0, np.exp([history.late.end]))[0][0], LOG_DEAD))
        if not total:
            raise ValueError("density is 0 wherever it was tried; give `points` and `breaks` in it")
        for t in history.inverse(0.0, min(total, 5.0) * np.array([0.002, 0.1, 0.9])).tolist():
            self._check_at(min(max(t, math.exp(history.early.end)), math.exp(history.late.end)))
        if history.late.end < _FAR and total < math.exp(LOG_DEAD) and history.late.slope > _STEEP:
            self._check_at(math.exp(history.late.end + 0.1))  # why the table ends while many live

    def jumps(self, t: Array, lines: Array, shares: Array) -> Array:
        """Quantiles of the size of a jump at t that kills a component of the loading `lines`."""
        out = np.empty(t.size)
        for start in range(0, t.size, PORTION):
            some = slice(start, start + PORTION)
            out[some] = self._jumps(t[some], lines[some], shares[some])
        return out

    def _jumps(self, t: Array, lines: Array, shares: Array) -> Array:
        rows = np.arange(t.size)
        found, rates, log_errors, _ = self._resolve(t, Blocks.alone(lines))
        if not (log_errors < rates + math.log(TOLERANCE)).all():
            raise AccuracyError(f"the size of a jump missed its tolerance: {ADVICE}")
        order = np.lexsort((found.low, found.owner))
        low, high, owner, values, log_areas = (column[order] for column in found)
        areas, firsts = np.exp(log_areas - rates[owner]), np.searchsorted(owner, rows)
        lasts, ends = np.append(firsts[1:], owner.size) - 1, np.cumsum(areas)
        # What the panels lack lies in the tails, where a jump kills just one, or all.
        decay = (values[firsts, POINTS // 2] - values[firsts, 0]) * 2.0 / (high - low)[firsts]
        small = np.nan_to_num(np.exp(values[firsts, 0] - rates) / decay)
        target = (ends - areas)[firsts] + shares - small
        panel = np.clip(np.searchsorted(ends, target), firsts, lasts)
        width = (high - low)[panel]
        heights = np.exp(values[panel] - rates[:, None]) * (0.5 * width[:, None])
        running = chebyshev.chebint((heights @ TO_SERIES).T, lbnd=-1)
        x, rest = np.zeros(t.size), target - (ends - areas)[panel]
        for halving in range(1, 36):
            x += np.where(chebyshev.chebval(x, running, tensor=False) < rest, 1, -1) * 0.5**halving
        return np.exp(low[panel] + 0.5 * width * (x + 1.0))

    def between(self, start: float, span: float) -> BernsteinFunction | None:
        """The Laplace exponent of the increment over a span of time, or None if it is 0."""
        history = self.history(Block.lone(1.0))
        gain = math.exp(history.log_gain(start, np.array([span]))[0][0])
        if not gain:
            return None
        # Time runs in logs, from where next to nothing has happened yet.
        first = start or float(history.inverse(0.0, np.array([1e-3 * TOLERANCE * gain]))[0])
        width = math.log1p((span - (first - start)) / first)
        inside = self.breaks - math.log(first)
        inside = inside[(inside > 0.0) & (inside < width)]
        edges = np.union1d(np.linspace(0.0, width, min(int(width / 6.0), 20) + 2), inside)

        def density(u: Array) -> Array:
            def log_integrand(row: Array, v: Array) -> Array:
                # The density may jump at an edge.
                margin = _RELATIVE_MARGIN * np.minimum(v[:, -1:] - v[:, :1], 1.0) + _MARGIN
                t = first * np.exp(np.clip(v, v[:, :1] + margin, v[:, -1:] - margin))
                rates = self._density(t, np.broadcast_to(u[row, None], v.shape))
                return np.log(np.fmax(rates, 0.0)) + np.log(t)

            every, refusal = np.tile(edges, (u.size, 1)), f"paths missed their tolerance: {ADVICE}"
            return np.exp(panels.log_integrals(log_integrand, every, refusal, LOG_UNDERFLOW + 30.0))

        psi = self._tabulated(density, f"from t = {start:.6g} to {start + span:.6g}")
        if psi is None or abs(float(psi(1.0)) - gain) > _MISMATCH * gain:
            raise AccuracyError(f"paths missed their tolerance after t = {start:.6g}: {ADVICE}")
        return psi


def chebyshev_loadings(x: Array) -> tuple[Array, Array, Array]:
    """Loadings from which a smooth function of log x follows, and each x's rows and weights."""
    low, panel = np.unique(np.floor(np.log(x)), return_inverse=True)
    basis = chebyshev.chebvander(2.0 * (np.log(x) - low[panel]) - 1.0, POINTS - 1)
    return np.exp(nodes_between(low, low + 1.0)), panel, basis @ TO_SERIES.T
