"""The tables of the tilted sampler, from subordinators and their loadings."""

import math
from typing import NamedTuple

import numpy as np

from ..additive._pieces import Piece, SatoPiece
from ..bernstein._terms import DriftTerm, KillingTerm, TabulatedTerm, Term, kernel_tables
from ..core import tilted_sampling
from ..core.jit import Array
from ..core.parallel import Sampler
from ..core.rng import Stream
from ..hazards._bank import Bank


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
    values = term._value(loading * count ** np.array([0.0, 0.125, 0.375, 0.625, 0.875]))
    return min(1.0 + math.log(count) * np.nan_to_num(values[1:].mean() / values[0], nan=1.0), count)


def tilted_cost(terms: list[Term], count: int, loading: float = 1.0) -> float:
    """Nanoseconds for one row."""
    cost = 0.0
    for term in terms:
        if isinstance(term, KillingTerm | DriftTerm):
            cost += 5.0 + 3.0 * count
        else:
            cost += 9.0 * count + 80.0 * death_times(term, count, loading)
    return cost


def _classes(loadings: Array) -> tuple[Array, Array]:
    """Where each class of rising loadings ends, and its slice. A class spans a factor of √2."""
    if loadings[0] == loadings[-1]:
        return np.array([loadings.size]), loadings[:1]
    bands = np.floor(2.0 * (np.log2(loadings[-1]) - np.log2(loadings)))
    stops = np.append(np.flatnonzero(np.diff(bands)) + 1, loadings.size)
    return stops, loadings[stops - 1]


@np.errstate(all="ignore")
def tilted_sampler(factors: list[Factor]) -> Sampler:
    """Draw under factors whose clocks are built in. Components that none loads stay at inf."""
    clocks = Bank.of([factor.piece.clock for factor in factors])
    terms, sizes, extras, classes = [], [], [], []
    members, loadings = [np.zeros(0, np.int64)], [np.zeros(0)]
    entries, cost = 0, 1.0
    for clock, (piece, its_members, its_loadings) in enumerate(factors):
        order = np.argsort(its_loadings, kind="stable")
        members.append(its_members[order])
        loadings.append(its_loadings[order])
        stops, slices = _classes(loadings[-1])
        span = len(classes), len(classes) + stops.size
        classes += zip([entries, *(entries + stops[:-1])], entries + stops, slices, strict=True)
        entries += order.size

        own, sato, scale = piece.psi._terms, False, 0.0
        if isinstance(piece, SatoPiece):
            sato, scale = True, piece.age**piece.hurst
            if isinstance(piece.driver._terms[0], TabulatedTerm):
                own, cost = piece.driver._terms, cost + 3000.0 * order.size
        terms += own
        sizes += [order.size] * len(own)
        extras += [(clock, sato, scale, *span)] * len(own)
        cost += tilted_cost(own, order.size, loadings[-1][order.size // 2])

    rows, atoms = kernel_tables(terms, sizes)
    arguments = (
        np.array(
            [row + extra for row, extra in zip(rows, extras, strict=True)], tilted_sampling.JOB
        ),
        atoms,
        np.array(classes, tilted_sampling.CLASS),
        np.concatenate(members),
        np.concatenate(loadings),
        clocks.table,
        clocks.knots,
    )

    def fill(stream: Stream, out: Array) -> None:
        out.fill(np.inf)
        scratch = np.empty(entries, np.int64), np.empty(len(classes), np.int64)
        tilted_sampling.tilted(stream, out, *arguments, *scratch)

    return Sampler(fill, cost)
