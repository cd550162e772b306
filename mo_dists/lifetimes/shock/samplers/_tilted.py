"""The tables of the tilted sampler, from subordinators and their loadings."""

import math
import sys
from typing import NamedTuple, cast

import numpy as np

from ...._numerics.jit import Array
from ...._numerics.parallel import Sampler, cut_at
from ...._numerics.rng import Stream
from ....additive._levy import LevyPiece
from ....additive._piece import Piece
from ....additive._sato import SatoPiece
from ....bernstein._exponent import exponent_of
from ....bernstein._terms import (
    DriftTerm,
    KillingTerm,
    TabulatedTerm,
    TemperedTerm,
    Term,
    term_table,
)
from ....hazards import Constant
from ....hazards._bank import Bank
from . import _tilted_kernels as kernels
from ._barriers import BarrierProcess, barrier_deaths
from ._stable import POOL, tilted_stable

_POWERS = np.array([0.0, 0.125, 0.375, 0.625, 0.875])  # 0, then midpoints of four steps in log m
_PLAIN_TIME = Constant(1.0)
_FILL_COST = 0.2  # nanoseconds to mark a survivor
_CLASS_COST = 10.0  # nanoseconds to walk a jump through each further class of loadings
_DRIVER_COST = 3000.0  # nanoseconds for a death under a tabulated Sato process, which bisects
# A block begins with a copy of the tables, so it gets many rows unless they take many nanoseconds.
_AMPLE_ROWS, _LONGEST_BLOCK = 32, 1e6


class Factor(NamedTuple):
    """One independent piece of a process, and the components with a positive loading on it."""

    piece: Piece
    members: Array
    loadings: Array

    @property
    def equal(self) -> bool:
        return bool(self.loadings.min() == self.loadings.max())


def death_times(term: Term, count: int, loading: float = 1.0) -> float:
    """Roughly how many jumps of a term kill someone before `count` components are dead.

    They come at the rate ψ(m) while the number m of survivors falls at the rate m·ψ(1).
    """
    one, *others = term.values(loading * count**_POWERS).tolist()
    ratio = sum(others) / len(others) / one if 0.0 < one < math.inf else 1.0
    return min(1.0 + math.log(count) * ratio, count)


def _is_stable(term: Term) -> bool:
    return isinstance(term, TemperedTerm) and term.beta == 0.0 < term.alpha < 1.0


def _jump_cost(term: Term) -> float:
    """Nanoseconds. Stable jumps are drawn in batches; other tempered ones may need more powers."""
    if _is_stable(term):
        return 30.0
    return 170.0 if isinstance(term, TemperedTerm) and term.alpha > 0.0 else 80.0


def tilted_cost(
    terms: list[Term], count: int, loading: float = 1.0, reading: float = math.inf, classes: int = 1
) -> float:
    """Nanoseconds for one row, until the clock shows `reading`."""
    cost = 0.0
    for term in terms:
        dead, jumps = 1.0, math.inf
        if reading < math.inf:
            one, every = reading * term.weight * term.values(loading * np.array([1.0, count]))
            dead, jumps = (-math.expm1(-one), 1.0 + every) if every < math.inf else (dead, jumps)
        if isinstance(term, KillingTerm | DriftTerm):
            cost += 5.0 + 3.0 * count * dead
        else:
            jump = _jump_cost(term) + _CLASS_COST * (classes - 1)
            cost += 7.0 * count * dead + jump * min(death_times(term, count, loading), jumps)
    return cost


def _entries_and_classes(factor: Factor, offset: int) -> tuple[Array, Array]:
    """A factor's entries by rising loading, and their classes, each within a factor of 2."""
    order = slice(None) if factor.equal else np.argsort(factor.loadings, kind="stable")
    loadings = factor.loadings[order]
    stops = np.array([loadings.size])
    if loadings[-1] > 2.0 * loadings[0]:
        bands = np.floor(np.log2(loadings[-1]) - np.log2(loadings))
        stops = np.append(np.flatnonzero(np.diff(bands)) + 1, stops)
    starts = np.append(0, stops[:-1])
    classes = np.zeros(stops.size, kernels.CLASS)
    classes["start"], classes["stop"] = offset + starts, offset + stops
    classes["slice"], classes["equal"] = (
        loadings[stops - 1],
        loadings[starts] == loadings[stops - 1],
    )
    entries = np.empty(loadings.size, kernels.ENTRY)
    entries["member"] = factor.members[order]
    entries["share"] = (loadings / np.repeat(classes["slice"], stops - starts)).view(np.uint64)
    return entries, classes


class Lines:
    """The members of each factor, laid end to end in classes of like loadings.

    Factor j has the classes `bounds[j]:bounds[j + 1]`. If `few_die`, equal loadings get no
    shuffle, which would visit the survivors too.
    """

    def __init__(self, factors: list[Factor], few_die: bool) -> None:
        entries, classes = [np.zeros(0, kernels.ENTRY)], [np.zeros(0, kernels.CLASS)]
        self.bounds, count = [0], 0
        for factor in factors:
            its_entries, its_classes = _entries_and_classes(factor, count)
            entries.append(its_entries)
            classes.append(its_classes)
            self.bounds.append(self.bounds[-1] + its_classes.size)
            count += its_entries.size
        self.entries, self.classes = np.concatenate(entries), np.concatenate(classes)
        self.classes["equal"] &= not few_die
        self._all_equal = self.classes["equal"].all()

    def state(self) -> tuple[Array, Array, Array]:
        """The classes, entries and scratch for times that one block of rows may change."""
        entries = self.entries if self._all_equal else _copy(self.entries)
        return _copy(self.classes), entries, np.empty(entries.size)


def _copy(records: Array) -> Array:
    """numpy copies bytes many times faster than records."""
    return records.view(np.uint8).copy().view(records.dtype)


def _jump_terms(piece: LevyPiece | SatoPiece) -> tuple[list[Term], bool]:
    """The terms whose jumps are drawn, and whether they are those of a Sato process's driver."""
    if isinstance(piece, SatoPiece):
        driver = list(exponent_of(piece.driver).terms)
        if isinstance(driver[0], TabulatedTerm):
            return driver, True
    return list(exponent_of(piece.psi).terms), False


@np.errstate(all="ignore")
def tilted_sampler(
    factors: list[Factor], horizon: float = math.inf, or_barriers: bool = False
) -> Sampler:
    """Draw under factors whose clocks are built in. Whoever outlives the horizon stays at inf.

    With `or_barriers`, a term goes to the barrier sampler where that is faster.
    """
    cut = horizon < math.inf
    pieces = [cast(LevyPiece | SatoPiece, factor.piece) for factor in factors]
    lines, clocks = Lines(factors, cut), Bank.of([piece.clock for piece in pieces])
    readings = clocks.cumulatives(np.array([[horizon]]))[0] if cut else [math.inf] * len(pieces)
    terms, sizes, settings, stable, processes = [], [], [], [], []
    cost = 1.0 + cut * _FILL_COST * lines.entries.size
    for j, (piece, (_, members, loadings)) in enumerate(zip(pieces, factors, strict=True)):
        sato = isinstance(piece, SatoPiece)
        scale = piece.age**piece.hurst if isinstance(piece, SatoPiece) else 0.0
        own, of_driver = _jump_terms(piece)
        cost += of_driver * _DRIVER_COST * members.size
        reading = math.inf if sato else readings[j]
        plain = or_barriers and not sato and piece.clock == _PLAIN_TIME
        first, last = lines.bounds[j : j + 2]
        mean_loading = loadings.sum() / loadings.size
        for term in own:
            its_cost = tilted_cost([term], members.size, mean_loading, reading, last - first)
            if plain and (process := BarrierProcess.if_cheaper(term, members, loadings, its_cost)):
                processes.append(process)
                cost += process.cost
                continue
            terms.append(term)
            sizes.append(members.size)
            settings.append((j, sato, scale, first, last, readings[j]))
            stable.append(not sato and _is_stable(term))
            cost += its_cost

    table, atoms = term_table(terms, sizes)
    rows = [row + more for row, more in zip(table.tolist(), settings, strict=True)]
    jobs, is_stable = np.array(rows, kernels.JOB), np.array(stable, bool)
    stable_jobs, other_jobs = jobs[is_stable], jobs[~is_stable]
    timing = clocks.table, clocks.knots, min(horizon, sys.float_info.max)
    cross_barriers = barrier_deaths(processes) if processes else None

    def fill(stream: Stream, out: Array) -> None:
        out.fill(np.inf)
        state = lines.state() if terms else ()
        if other_jobs.size:
            kernels.tilted(stream, out, other_jobs, atoms, *timing, *state)
        if stable_jobs.size:
            pools = np.zeros(stable_jobs.size, POOL)
            tilted_stable(stream, out, stable_jobs, pools, *timing, *state)
        if cross_barriers:
            cross_barriers(stream, out)
            if cut:
                cut_at(out.reshape(-1), horizon)

    return Sampler(fill, cost, min_rows=int(min(_AMPLE_ROWS, 1.0 + _LONGEST_BLOCK / cost)))
