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
from . import _tilted_kernels as tilted_sampling
from ._barriers import BarrierProcess, barrier_deaths
from ._stable import POOL, tilted_stable

_POWERS = np.array([0.0, 0.125, 0.375, 0.625, 0.875])  # 0, then midpoints of four steps in log m
_PLAIN_TIME = Constant(1.0)
_FILL_COST = 0.2  # nanoseconds to mark a survivor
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


def tilted_cost(
    terms: list[Term], count: int, loading: float = 1.0, reading: float = math.inf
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
            jump = 30.0 if _is_stable(term) else 80.0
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
    classes = np.zeros(stops.size, tilted_sampling.CLASS)
    classes["start"], classes["stop"] = offset + starts, offset + stops
    classes["slice"], classes["equal"] = (
        loadings[stops - 1],
        loadings[starts] == loadings[stops - 1],
    )
    entries = np.empty(loadings.size, tilted_sampling.ENTRY)
    entries["member"] = factor.members[order]
    entries["share"] = (loadings / np.repeat(classes["slice"], stops - starts)).view(np.uint64)
    return entries, classes


@np.errstate(all="ignore")
def tilted_sampler(
    factors: list[Factor], horizon: float = math.inf, or_barriers: bool = False
) -> Sampler:
    """Draw under factors whose clocks are built in. Whoever outlives the horizon stays at inf.

    With `or_barriers`, a term goes to the barrier sampler where that is faster.
    """
    terms: list[Term] = []
    processes: list[BarrierProcess] = []
    sizes, settings, stable = [], [], []
    entries, classes = [np.zeros(0, tilted_sampling.ENTRY)], [np.zeros(0, tilted_sampling.CLASS)]
    entry_count, class_count, cost = 0, 0, 1.0
    pieces = [cast(LevyPiece | SatoPiece, factor.piece) for factor in factors]
    clocks = Bank.of([piece.clock for piece in pieces])
    readings = np.full(len(factors), math.inf)
    if horizon < math.inf:
        readings = clocks.cumulatives(np.array([[horizon]]))[0]
    for clock, factor in enumerate(factors):
        piece, size = pieces[clock], factor.members.size
        its_entries, its_classes = _entries_and_classes(factor, entry_count)
        entries.append(its_entries)
        classes.append(its_classes)
        span = class_count, class_count + its_classes.size
        entry_count, class_count = entry_count + size, span[1]

        own, sato, scale = exponent_of(piece.psi).terms, False, 0.0
        if isinstance(piece, SatoPiece):
            sato, scale = True, piece.age**piece.hurst
            if isinstance(exponent_of(piece.driver).terms[0], TabulatedTerm):
                own, cost = exponent_of(piece.driver).terms, cost + 3000.0 * size
        loading = its_classes["slice"][its_classes.size // 2]
        for term in own:
            its_cost = tilted_cost([term], size, loading, math.inf if sato else readings[clock])
            if or_barriers and not sato and piece.clock == _PLAIN_TIME:
                process = BarrierProcess.if_cheaper(term, factor.members, factor.loadings, its_cost)
                if process:
                    processes.append(process)
                    cost += process.cost
                    continue
            terms.append(term)
            sizes.append(size)
            settings.append((clock, sato, scale, *span, readings[clock]))
            stable.append(not sato and _is_stable(term))
            cost += its_cost

    table, atoms = term_table(terms, sizes)
    jobs = np.array(
        [row + more for row, more in zip(table.tolist(), settings, strict=True)],
        tilted_sampling.JOB,
    )
    stable_jobs, other_jobs = jobs[np.array(stable, bool)], jobs[~np.array(stable, bool)]
    all_classes, all_entries = np.concatenate(classes), np.concatenate(entries)
    if horizon < math.inf:  # a shuffle would visit the survivors too
        all_classes["equal"], cost = False, cost + _FILL_COST * entry_count
    all_equal = all_classes["equal"].all()
    timing = clocks.table, clocks.knots, min(horizon, sys.float_info.max)

    cross_barriers = barrier_deaths(processes) if processes else None

    def fill(stream: Stream, out: Array) -> None:
        out.fill(np.inf)
        living = all_entries if all_equal or not terms else _copy(all_entries)
        state = _copy(all_classes), living, np.empty(entry_count)
        if other_jobs.size:
            tilted_sampling.tilted(stream, out, other_jobs, atoms, *timing, *state)
        if stable_jobs.size:
            pools = np.zeros(stable_jobs.size, POOL)
            tilted_stable(stream, out, stable_jobs, pools, *timing, *state)
        if cross_barriers:
            cross_barriers(stream, out)
            if horizon < math.inf:
                cut_at(out.reshape(-1), horizon)

    return Sampler(fill, cost, min_rows=int(min(_AMPLE_ROWS, 1.0 + _LONGEST_BLOCK / cost)))


def _copy(records: Array) -> Array:
    """numpy copies bytes many times faster than records."""
    return records.view(np.uint8).copy().view(records.dtype)
