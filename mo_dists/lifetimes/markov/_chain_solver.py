"""The tables that answer questions about one death-set chain. Its margins share them."""

import functools
import math
import threading
from collections.abc import Callable

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ..._numerics.subsets import bit_matrix
from .._death_sets import DeathSetChain
from . import _kernels as markov
from . import _paths as markov_paths

MAX_LADDER_ENTRIES = 2**26
_SETTLED = 1e20  # after so many mean holding times, a log probability is linear in the time


def chain_of_moves(dim: int, sources: Array, targets: Array, rates: Array) -> DeathSetChain:
    """The chain with these distinct moves, less those of rate 0."""
    order = np.lexsort((targets, sources))
    order = order[rates[order] > 0.0]
    offsets = np.searchsorted(sources[order], np.arange(2**dim + 1))
    return DeathSetChain(dim, offsets, targets[order].astype(np.int64), rates[order])


class ChainSolver:
    """A chain from `chain_of_moves`, with the ladder of `_kernels`, which grows on demand."""

    def __init__(self, chain: DeathSetChain) -> None:
        self.chain, self.states = chain, np.arange(2**chain.dim)
        self.rows = chain.offsets, chain.targets, chain.rates
        self.sources = np.repeat(self.states, np.diff(chain.offsets))
        self.exits = np.bincount(self.sources, chain.rates, self.states.size).astype(float)
        self.moves = markov.Moves(chain.offsets, chain.targets, np.log(chain.rates), self.exits)
        ternary = bit_matrix(self.states, chain.dim) @ 3 ** np.arange(chain.dim)
        unit = math.ldexp(16.0, min(-math.frexp(self.exits.max())[1], 1000))
        self._ladder = markov.Ladder(np.empty((0, 3**chain.dim)), ternary, unit, False)
        self._growing = threading.Lock()

    @functools.cached_property
    def defined(self) -> Array:
        """The states from which every path ends with all components dead."""
        stuck = self.exits == 0.0
        stuck[-1] = False
        for _ in range(self.chain.dim):
            stuck[self.sources[stuck[self.chain.targets]]] = True
        return ~stuck

    def reachable(self, starts: Array) -> Array:
        return markov_paths.reachable(self.chain.offsets, self.chain.targets, starts)

    def accumulated(self, rewards: Array) -> Array:
        """From each state, the mean time integral of `rewards[state, ...]`."""
        columns = np.ascontiguousarray(rewards, float).reshape(len(rewards), -1)
        return markov_paths.accumulated(*self.rows, columns).reshape(rewards.shape)

    def rate_of(self, moves: Array) -> Array:
        """The total rate of the marked moves out of each state."""
        return np.bincount(self.sources, self.chain.rates * moves, self.states.size)

    def race(self, watched: int) -> Array:
        """The matrix of `markov_paths.race`."""
        wins = np.zeros((self.states.size, self.states.size))
        for state in reversed(range(len(wins))):
            markov_paths.race(*self.rows, watched, state, wins)
        return wins

    def run(
        self, kernel: Callable[..., Array], start: Array, times: Array, *others: Array
    ) -> Array:
        """Call a kernel of `_kernels`, and again where it lacks rungs."""
        out = kernel(self.moves, self._ladder, start, times, *others)
        short = np.isnan(out.reshape(len(out), -1)[:, 0])
        if short.any():
            times = times[short]
            with self._growing:
                self._grow(float(times[times < np.inf].max()))
            rest = (other[short] for other in others)
            out[short] = kernel(self.moves, self._ladder, start, times, *rest)
        return out

    def _grow(self, t: float) -> None:
        old = self._ladder
        settled = math.log2(_SETTLED) - math.log2(self.exits[self.exits > 0.0].min())
        most = math.ceil(settled) - round(math.log2(old.unit)) + 1
        height = min(math.frexp(t)[1] - math.frexp(old.unit)[1] + 1, most)
        if height <= len(old.rungs):
            return
        check.within_limit(
            f"the table for a time of {t:g} under rates up to {self.exits.max():g} "
            "(3^dim entries for each doubling of their product)",
            height * old.rungs.shape[1],
            MAX_LADDER_ENTRIES,
            "use fewer components, or estimate from rvs()",
        )
        new = old._replace(rungs=np.empty((height, old.rungs.shape[1])), complete=height == most)
        new.rungs[: len(old.rungs)] = old.rungs
        for rung in range(len(old.rungs), height):
            for first in range(0, self.states.size, 64):  # Python sees Ctrl-C in between
                markov.build_rung(self.moves, new, rung, self.states[first : first + 64])
        self._ladder = new
