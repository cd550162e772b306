"""The tables that answer questions about one death-set chain. Its margins share them."""

import dataclasses
import functools
import math
import threading
from collections.abc import Callable

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ..._numerics.subsets import bit_matrix
from .._death_sets import DeathSetChain
from . import _kernels as kernels
from . import _paths as paths

MAX_TABLE_ENTRIES = 2**26
_SETTLED = 1e20  # after so many mean holding times, a log probability is linear in the time


def members(state: int) -> tuple[int, ...]:
    return tuple(i for i in range(int(state).bit_length()) if state >> i & 1)


def chain_of_moves(dim: int, sources: Array, targets: Array, rates: Array) -> DeathSetChain:
    """The chain with these distinct moves, less those of rate 0."""
    order = np.lexsort((targets, sources))
    order = order[rates[order] > 0.0]
    offsets = np.searchsorted(sources[order], np.arange(2**dim + 1))
    return DeathSetChain(dim, offsets, targets[order].astype(np.int64), rates[order])


class ChainSolver:
    """A chain from `chain_of_moves`, with a table of squares that grows on demand.

    A taller table replaces the old one whole and gives the same numbers, so threads may share it.
    """

    def __init__(self, chain: DeathSetChain) -> None:
        with np.errstate(over="ignore"):
            check.number("the sum of the rates", chain.rates.sum())
        self.chain, self.states = chain, np.arange(2**chain.dim)
        self.rows = chain.offsets, chain.targets, chain.rates
        self.sources = np.repeat(self.states, np.diff(chain.offsets))
        self.exits = np.bincount(self.sources, chain.rates, self.states.size).astype(float)
        self.moves = kernels.Moves(chain.offsets, chain.targets, np.log(chain.rates), self.exits)
        ternary = bit_matrix(self.states, chain.dim) @ 3 ** np.arange(chain.dim)
        unit = math.ldexp(16.0, min(-math.frexp(self.exits.max())[1], 1000))
        self._squares = kernels.Squares(np.empty((0, 3**chain.dim)), ternary, unit, False)
        self._growing = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[DeathSetChain]]:
        """A copy builds its own tables."""
        return ChainSolver, (dataclasses.replace(self.chain),)

    @functools.cached_property
    def defined(self) -> Array:
        """The states from which every path ends with all components dead."""
        stuck = self.exits == 0.0
        stuck[-1] = False
        for _ in range(self.chain.dim):
            stuck[self.sources[stuck[self.chain.targets]]] = True
        return ~stuck

    def require_defined(self, state: int) -> None:
        if not self.defined[state]:
            stuck = int(np.argmax(self.reachable(self.states == state) & (self.exits == 0.0)))
            raise ValueError(
                f"the components {members(self.states[-1] ^ stuck)} would never die: no "
                f"transition with a positive rate leaves the dead set {members(stuck)}"
            )

    def reachable(self, starts: Array) -> Array:
        return paths.reachable(self.chain.offsets, self.chain.targets, starts)

    def accumulated(self, rewards: Array) -> Array:
        """From each state, the mean time integral of `rewards[state, ...]`."""
        columns = np.ascontiguousarray(rewards, float).reshape(len(rewards), -1)
        return paths.accumulated(*self.rows, columns).reshape(rewards.shape)

    def rate_of(self, moves: Array) -> Array:
        """The total rate of the marked moves out of each state."""
        return np.bincount(self.sources, self.chain.rates * moves, self.states.size)

    def race(self, watched: int) -> Array:
        """The matrix of `_paths.race`."""
        wins = np.zeros((self.states.size, self.states.size))
        for state in reversed(range(len(wins))):
            paths.race(*self.rows, watched, state, wins)
        return wins

    def run(
        self, kernel: Callable[..., Array], start: Array, times: list[Array], *others: Array
    ) -> Array:
        """Call a kernel of `_kernels`, and again with a taller table for the rows that need one."""
        out = kernel(self.moves, self._squares, start, *times, *others)
        short = np.isnan(out.reshape(len(out), -1)[:, 0])
        if short.any():
            rest = np.array([table[short] for table in times])
            with self._growing:
                self._grow(float(rest[rest < np.inf].max()))
            out[short] = kernel(self.moves, self._squares, start, *rest, *others)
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
