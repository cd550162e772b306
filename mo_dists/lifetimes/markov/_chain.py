"""A death-set chain, with the tables that answer questions about it. Its margins share them.

A state is a bit mask, and every move leads to a higher one.
"""

import functools
import math
import threading
from collections.abc import Callable

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array, bare_kernel, kernel
from ..._numerics.rng import Stream, exponential
from ..._numerics.subsets import bit_matrix
from .._death_sets import DeathSetChain, next_state
from . import _kernels as kernels

MAX_TABLE_ENTRIES = 2**26
_SETTLED = 1e20  # after so many mean holding times, a log probability is linear in the time


def members(state: int) -> tuple[int, ...]:
    return tuple(i for i in range(int(state).bit_length()) if state >> i & 1)


def _spread(marked: Array, origins: Array, ends: Array) -> Array:
    """Mark the end of each move from a marked origin, until none is left."""
    while not marked[found := ends[marked[origins]]].all():
        marked[found] = True
    return marked


class Chain(DeathSetChain):
    """The chain with these distinct moves, and a table of squares that grows on demand.

    A taller table replaces the old one whole and gives the same numbers, so threads may share it.
    """

    def __init__(self, dim: int, sources: Array, targets: Array, rates: Array) -> None:
        with np.errstate(over="ignore"):
            check.number("the sum of the rates", rates.sum())
        order = np.lexsort((targets, sources))
        order = order[rates[order] > 0.0]
        self.states, self.sources = np.arange(2**dim), sources[order].astype(np.int64)
        offsets = np.searchsorted(self.sources, np.arange(2**dim + 1))
        super().__init__(dim, offsets, targets[order].astype(np.int64), rates[order])
        self.exits = np.bincount(self.sources, self.rates, self.states.size).astype(float)
        self.moves = kernels.Moves(offsets, self.targets, np.log(self.rates), self.exits)
        ternary = bit_matrix(self.states, dim) @ 3 ** np.arange(dim)
        unit = math.ldexp(16.0, min(-math.frexp(self.exits.max())[1], 1000))
        self._squares = kernels.Squares(np.empty((0, 3**dim)), ternary, unit, False)
        self._growing = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[int, Array, Array, Array]]:
        """A copy builds its own tables."""
        return Chain, (self.dim, self.sources, self.targets, self.rates)

    @functools.cached_property
    def defined(self) -> Array:
        """The states from which every path ends with all components dead."""
        stuck = (self.exits == 0.0) & (self.states < self.states[-1])
        return ~_spread(stuck, self.targets, self.sources)

    def require_defined(self, state: int) -> None:
        if not self.defined[state]:
            stuck = int(np.argmax(self.reachable(self.states == state) & (self.exits == 0.0)))
            raise ValueError(
                f"the components {members(self.states[-1] ^ stuck)} would never die: no "
                f"transition with a positive rate leaves the dead set {members(stuck)}"
            )

    def reachable(self, starts: Array) -> Array:
        """Which states a path from the marked ones can visit."""
        return _spread(starts.copy(), self.sources, self.targets)

    def accumulated(self, rewards: Array) -> Array:
        """From each state, the mean time integral of `rewards[state, ...]`."""
        columns = np.ascontiguousarray(rewards, float).reshape(len(rewards), -1)
        return _accumulated(self.offsets, self.targets, self.rates, columns).reshape(rewards.shape)

    def rate_of(self, moves: Array) -> Array:
        """The total rate of the marked moves out of each state."""
        return np.bincount(self.sources, self.rates * moves, self.states.size)

    def race(self, watched: int) -> Array:
        """Entry (s, r) is the chance that a path from s beats an independent one from r.

        It does if each watched component dies earlier on it.
        """
        wins = np.zeros((self.states.size, self.states.size))
        for state in reversed(range(len(wins))):
            _race(self.offsets, self.targets, self.rates, watched, state, wins)
        return wins

    def run(
        self, function: Callable[..., Array], start: Array, times: list[Array], *others: Array
    ) -> Array:
        """Call a kernel of `_kernels`, and again with a taller table for the rows that need one."""
        out = function(self.moves, self._squares, start, *times, *others)
        short = np.isnan(out.reshape(len(out), -1)[:, 0])
        if short.any():
            rest = np.array([table[short] for table in times])
            with self._growing:
                self._grow(float(rest[rest < np.inf].max()))
            out[short] = function(self.moves, self._squares, start, *rest, *others)
        return out

    def _grow(self, t: float) -> None:
        old = self._squares
        settled = math.log2(_SETTLED) - math.log2(self.exits[self.exits > 0.0].min())
        most = math.ceil(settled) - round(math.log2(old.unit)) + 1
        height = min(math.frexp(t)[1] - math.frexp(old.unit)[1] + 1, most)
        if height <= len(old.matrices):
            return
        check.within_limit(
            f"the table for a time of {t:g} under rates up to {self.exits.max():g} "
            "(3^dim entries for each doubling of their product)",
            height * old.matrices.shape[1],
            MAX_TABLE_ENTRIES,
            "use fewer components, or estimate from rvs()",
        )
        new = old._replace(
            matrices=np.empty((height, old.matrices.shape[1])), complete=height == most
        )
        new.matrices[: len(old.matrices)] = old.matrices
        for level in range(len(old.matrices), height):
            for first in range(0, self.states.size, 64):  # Python sees Ctrl-C in between
                kernels.build_square(self.moves, new, level, self.states[first : first + 64])
        self._squares = new


@bare_kernel
def move_on(
    stream: Stream, alive: Array, dt: float, defined: Array, tables: tuple[Array, ...]
) -> int:
    """Move rows of alive flags on by dt. Returns a state that is not `defined`, or −1."""
    offsets, targets, table, holding = tables
    rows, dim = alive.shape
    for row in range(rows):
        state, t = 0, 0.0
        for component in range(dim):
            state |= (not alive[row, component]) << component
        if not defined[state]:
            return state
        while state != defined.size - 1:
            t += exponential(stream) * holding[state]
            if t > dt:
                break
            state = next_state(stream, state, offsets, targets, table)
        for component in range(dim):
            alive[row, component] = state >> component & 1 == 0
    return -1


@kernel
def _accumulated(offsets: Array, targets: Array, rates: Array, rewards: Array) -> Array:
    """From each state, the mean of the time integral of each column of `rewards[state]`."""
    out = np.zeros_like(rewards)
    for state in range(len(out) - 1, -1, -1):
        leaving = rates[offsets[state] : offsets[state + 1]].sum()
        for move in range(offsets[state], offsets[state + 1]):
            chance = rates[move] / leaving
            for column in range(out.shape[1]):
                later = rewards[state, column] / leaving + out[targets[move], column]
                out[state, column] += chance * later
    return out


@bare_kernel
def _race(
    offsets: Array, targets: Array, rates: Array, watched: int, state: int, wins: Array
) -> None:
    """Fill row `state` of `Chain.race`, which holds zeros, from the rows after it."""
    row, leaving = wins[state], 0.0
    if state & watched == watched:
        row[:] = 1.0
        return
    for move in range(offsets[state], offsets[state + 1]):
        later, rate = wins[targets[move]], rates[move]
        leaving += rate
        for rival in range(row.size):
            row[rival] += rate * later[rival]
    for rival in range(row.size - 1, -1, -1):
        total, flow = leaving, 0.0
        if rival & ~state & watched == 0:
            flow = row[rival]
            for move in range(offsets[rival], offsets[rival + 1]):
                total += rates[move]
                flow += rates[move] * row[targets[move]]
        row[rival] = flow / total if flow > 0.0 else 0.0
