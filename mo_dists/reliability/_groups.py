"""Independent groups of a law as automata, which deal out the states of their components.

A group's components are numbered in the order of the diagram. Where several fail at one instant,
the probes take them to fail one by one, so that exactly one of them decides the event.
"""

from abc import ABC, abstractmethod

import numpy as np

from .._numerics.gains import log_cumulative
from .._numerics.gauss import Rule
from .._numerics.jit import Array
from .._numerics.special import NEAR_UNDERFLOW, log_binomials
from ..hazards._bank import Bank
from ..hazards._base import total
from ..lifetimes.markov._counts import MarkovCounts
from ..lifetimes.shock.counts._base import Counts
from ..lifetimes.shock.counts._listed import ListedCounts
from ..lifetimes.shock.counts._sectors import SectorModel
from ..lifetimes.shock.structures._factors import margin_parts
from ..lifetimes.shock.structures._listed import ListedShocks
from ._diagram import TooLarge
from ._trellis import FAILED, FAILING, SOURCE, SPARED, WORKS, Automaton

_PYTHON_COST = 16  # of a move that Python makes, in edges of a trellis
_NEGLIGIBLE_LOG = -40.0  # of a hazard that equals its chance
_CERTAIN = 1000.0  # a hazard that is outlived with a chance far below the least double
NEVER = -5000.0  # stands for the log of 0, where that must be divided by
Move = tuple[int, int, int, int, int, int]
Memories = dict[int, int]  # the number of each set of components ahead that are already hit


class Group(ABC):
    """A table of log weights with `rows` rows, and the steps that use them."""

    rows: int

    @abstractmethod
    def automaton(self, limit: int) -> Automaton:
        """It raises `TooLarge` past the limit."""

    @abstractmethod
    def table(self, times: Array, exact: bool) -> Array:
        """A column for each finite time. Unless it must be `exact`, what underflows may be −inf."""


class Hazards:
    """Some hazards in logs. Column j of the bank is a term of the hazard `owners[j]`."""

    def __init__(self, bank: Bank, owners: Array, count: int) -> None:
        self._bank, self._owners, self._count = bank, owners, count

    def _summed(self, logs: Array) -> Array:
        if np.array_equal(self._owners, np.arange(self._count)):
            return logs.T
        out = np.full((self._count, len(logs)), -np.inf)
        np.logaddexp.at(out, self._owners, logs.T)
        return out

    def log_levels(self, times: Array, exact: bool) -> Array:
        bank, column = self._bank, times[:, None]
        if exact:
            return self._summed(log_cumulative(bank.cumulatives, bank.log_derivatives, column))
        return self._summed(np.log(bank.cumulatives(column)))

    def log_rates(self, times: Array) -> Array:
        return self._summed(self._bank.log_derivatives(times[:, None]))


def log_chances(log_levels: Array) -> tuple[Array, Array]:
    """That a shock with these log cumulative hazards has not come, and that it has."""
    levels = np.exp(log_levels)
    return -levels, np.where(log_levels < _NEGLIGIBLE_LOG, log_levels, np.log(-np.expm1(-levels)))


def _spend(limit: int, moves: int) -> int:
    if _PYTHON_COST * moves > limit:
        raise TooLarge
    return limit - _PYTHON_COST * moves


class Listed(Group):
    """A step for each shock, before its first component. It remembers who ahead is already hit.

    Only the first `used` components are dealt. With `failing`, there is a probe for each shock on
    each component, which weighs its rate. `by_shock`, it weighs as if the shock had surely not
    come, and each shock has a probe of its own.
    """

    def __init__(self, shocks: ListedShocks, used: int, failing: bool, by_shock: bool) -> None:
        numbers: dict[tuple[int, ...], int] = {}
        owners = [numbers.setdefault(members, len(numbers)) for members in shocks.sets.tuples()]
        self.sets = list(numbers)
        self.hazards = Hazards(shocks.bank, np.array(owners), len(numbers))
        self._used, self._failing, self._by_shock = used, failing, by_shock
        self.rows = 1 + (2 + failing) * len(numbers)

    def table(self, times: Array, exact: bool) -> Array:
        """A row of zeros, and then the shocks' misses, their hits, and their probes."""
        missed, hit = log_chances(self.hazards.log_levels(times, exact))
        probes = []
        if self._by_shock:
            missed = np.maximum(missed, -_CERTAIN)  # so that a probe can undo it to full accuracy
            probes = [-missed]
        elif self._failing:
            probes = [self.hazards.log_rates(times)]
        return np.concatenate([np.zeros((1, times.size)), missed, hit, *probes])

    def automaton(self, limit: int) -> Automaton:
        # For each component its shocks, each with a bit for this component and for those ahead.
        reaching: list[list[tuple[int, int]]] = [[] for _ in range(self._used)]
        for shock, members in enumerate(self.sets):
            dealt = [i for i in members if i < self._used]
            mask = sum(1 << (i - members[0]) for i in dealt)
            for i in dealt if self._failing else dealt[:1]:
                reaching[i].append((shock, mask >> (i - members[0])))
        deals, steps, memories = [], [], {0: 0}
        for component, shocks in enumerate(reaching):
            for shock, mask in shocks:
                if self.sets[shock][0] == component:
                    limit = _spend(limit, 2 * len(memories))
                    moves, memories = self._strike(memories, shock, mask)
                    deals.append(-1)
                    steps.append(np.array(moves))
            limit = _spend(limit, len(memories) * (1 + len(shocks) // 2))
            moves, memories = self._deal(memories, shocks)
            deals.append(component)
            steps.append(np.array(moves))
        return Automaton.of(deals, steps)

    def _strike(self, memories: Memories, shock: int, mask: int) -> tuple[list[Move], Memories]:
        moves, after = [], memories.copy()
        for hit, source in memories.items():
            if hit | mask == hit and not self._by_shock:
                moves.append((source, WORKS, source, 0, 0, shock))
                continue
            target = after.setdefault(hit | mask, len(after))
            moves.append((source, WORKS, source, 1 + shock, 0, shock))
            moves.append((source, WORKS, target, 1 + len(self.sets) + shock, 0, shock))
            if self._by_shock:
                moves.append((source, SPARED, source, 0, 0, shock))
        return moves, after

    def _deal(
        self, memories: Memories, shocks: list[tuple[int, int]]
    ) -> tuple[list[Move], Memories]:
        moves, after = [], dict[int, int]()
        for hit, source in memories.items():
            target = after.setdefault(hit >> 1, len(after))
            moves.append((source, FAILED if hit & 1 else WORKS, target, 0, 0, -1))
            for shock, mask in shocks if self._failing and not hit & 1 else ():
                target = after.setdefault((hit | mask) >> 1, len(after))
                moves.append((source, FAILING, target, 1 + 2 * len(self.sets) + shock, 0, shock))
        return moves, after


def _step_of(*moves: tuple[Array | int, ...]) -> Array:
    """The moves of a step, from arrays of sources, outcomes, targets and the rows of weights."""
    table = np.concatenate([np.column_stack(np.broadcast_arrays(*own, -1)) for own in moves])
    return table[np.argsort(table[:, SOURCE], kind="stable")]


def _triangle(n: int) -> int:
    return n * (n + 1) // 2


class Exchangeable(Group):
    """It remembers how many have failed, and whether a probe has been taken.

    Row `_triangle(n) + j` is the chance that just j given ones out of n have failed. A second
    triangle has the rate at which, beside that, one more given component fails.
    """

    def __init__(self, counts: Counts, failing: bool) -> None:
        self._dim, self._counts, self._failing = counts.dim, counts, failing
        self._second = _triangle(counts.dim + 1)
        self.rows = self._second + failing * _triangle(counts.dim)

    def _log_pmf(self, t: float, exact: bool) -> Array:
        pmf = self._counts.pmf(t)
        lost = exact and pmf.min() < NEAR_UNDERFLOW
        return self._counts.pmf(t, in_logs=True) if lost else np.log(pmf)

    def table(self, times: Array, exact: bool) -> Array:
        each = times.tolist()
        logs = [np.transpose([self._log_pmf(t, exact) for t in each])]
        if self._failing:
            flux = np.transpose([self._counts.log_flux(t, exact) for t in each])
            logs.append(flux - np.log(self._dim))
        rows = []
        for by_count in logs:
            triangle = [by_count - np.append(0.0, log_binomials(len(by_count) - 1))[:, None]]
            while len(triangle[-1]) > 1:
                triangle.append(np.logaddexp(triangle[-1][:-1], triangle[-1][1:]))
            rows += triangle[::-1]
        table = np.concatenate(rows)
        # Taken one by one, the failures of a shock may pass through states that never occur. A
        # probe divides by the chance of its state, so any chance serves that adds nothing itself.
        rates = table[self._second :]
        chances = table[: len(rates)]
        np.copyto(chances, rates + NEVER, where=chances == -np.inf)
        return table

    def fits(self, limit: int) -> bool:
        return 3 * self.rows <= limit

    def automaton(self, limit: int) -> Automaton:
        if not self.fits(limit):
            raise TooLarge
        steps = []
        for n in range(self._dim):
            j = np.arange(n + 1)
            now, later = _triangle(n) + j, _triangle(n + 1) + j
            moves = [(j, state, j + state, later + state, now) for state in (WORKS, FAILED)]
            if self._failing:  # the memories after a probe follow the others
                rates, j = self._second + now, j[:-1]
                moves.append((np.arange(n + 1), FAILING, np.arange(n + 2, 2 * n + 3), rates, now))
                moves += [
                    (n + 1 + j, state, n + 2 + j + state, rates[j + state], rates[j] - n)
                    for state in (WORKS, FAILED)
                ]
            steps.append(_step_of(*moves))
        return Automaton.of(range(len(steps)), steps)


class BySet(Group):
    """So small that each set of the failed has its chance: a Markov law, or dense shocks.

    It remembers who has failed, and on whom a probe has been taken. After n steps, memory and row
    `plane · 2^n + s` stand for the failures of the bits of s, with no probe in plane 0, and one on
    component i in plane 1 + i.
    """

    def __init__(self, counts: MarkovCounts | ListedCounts, failing: bool) -> None:
        self._dim, self._counts, self._failing = counts.dim, counts, failing
        self.rows = self._first_row(counts.dim + 1)

    def _first_row(self, steps: int) -> int:
        return (1 + self._failing * self._dim) * (2**steps - 1)

    def table(self, times: Array, exact: bool) -> Array:
        tables = [self._counts.log_death_sets(times, self._failing, exact)]
        for _ in range(self._dim):
            tables.append(np.logaddexp(*np.split(tables[-1], 2, axis=1)))
        return np.concatenate([table.reshape(-1, times.size) for table in tables[::-1]])

    def automaton(self, limit: int) -> Automaton:
        steps = []
        for n in range(self._dim):
            sources = np.arange((1 + self._failing * n) << n)
            kept, plain = sources + (sources >> n << n), sources[: 2**n]
            moves = [(sources, state, kept + (state << n)) for state in (WORKS, FAILED)]
            moves += [(plain, FAILING, plain + (n + 1 << n + 1))] * self._failing
            now, later = self._first_row(n), self._first_row(n + 1)
            steps.append(_step_of(*((*move, later + move[2], now + move[0]) for move in moves)))
        return Automaton.of(range(len(steps)), steps)


class OneFactor(Group):
    """A group on one factor with any loadings. Given the factor, its components are independent.

    It needs no memory: each value of the factor has a lane, which its first step weighs. The rows
    are 0, that weight, and then the components' chances to work and to have failed, and the rates
    at which they fail apart from the factor's jumps.
    """

    def __init__(self, model: SectorModel, failing: bool) -> None:
        self._dim, self._failing, self.rows = model.dim, failing, 2 + 3 * model.dim
        self.pieces = model.common.pieces if model.common else []
        self.loadings = model.common_loadings
        bank = Bank.of(map(total, margin_parts(model.dim, model.own)))
        self._own = Hazards(bank, bank.owners, model.dim)

    def automaton(self, limit: int) -> Automaton:
        outcomes = [WORKS, FAILED] + [FAILING] * self._failing
        steps = [[(0, WORKS, 0, 1, 0, -1)]] + [
            [(0, outcome, 0, 2 + outcome * self._dim + i, 0, -1) for outcome in outcomes]
            for i in range(self._dim)
        ]
        return Automaton.of(range(-1, self._dim), list(map(np.array, steps)))

    def table(self, times: Array, exact: bool) -> Array:
        """With the factor at 0."""
        return self.table_given(times, Rule(np.zeros(1), np.ones(1)), 0.0)

    def table_given(self, times: Array, rule: Rule, drift_rate: float) -> Array:
        """At one time, with a lane for each node of a rule for the factor."""
        loadings = np.log(self.loadings)[:, None]
        levels = np.logaddexp(self._own.log_levels(times, True), loadings + np.log(rule.nodes))
        works, failed = log_chances(levels)
        rates = np.logaddexp(self._own.log_rates(times), loadings + np.log(drift_rate))
        lanes = np.broadcast_to(np.log(rule.weights * rule.weights.size), (1, works.shape[1]))
        return np.concatenate([np.zeros_like(lanes), lanes, works, failed, works + rates])
