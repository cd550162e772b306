"""The number of dead under a sparse list of shocks, without the law of the set of the dead.

Go through the components in order. Let the shocks strike whose first member is next, then count
that component and forget it. A state is the set of later components that are dead already, and
holds the law of the count so far. Which states arise does not depend on the time.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...._numerics.jit import Array, bare_kernel

_MAX_MOVES = 2**19
_ALIVE, _DEAD = -1, -2  # in place of a shock, for a move that counts a component


@bare_kernel
def _run(moves: Array, hazards: Array, laws: Array) -> None:
    latest, hit, miss = _ALIVE, 0.0, 0.0
    for move in range(len(moves)):
        source, target, shock = laws[moves[move, 0]], laws[moves[move, 1]], moves[move, 2]
        if shock < 0:
            died = int(shock == _DEAD)
            for count in range(source.size - died):
                target[count + died] += source[count]
            continue
        if shock != latest:
            latest, hit, miss = shock, -math.expm1(-hazards[shock]), math.exp(-hazards[shock])
        for count in range(source.size):
            target[count] += hit * source[count]
            source[count] *= miss


@dataclass(frozen=True)
class Sweep:
    """Each row of `moves` has a state, the state that it leads to, and the shock that does so."""

    dim: int
    moves: Array

    @classmethod
    def of(cls, dim: int, masks: Array) -> "Sweep | None":
        """For shocks that are given as bit masks. None if they leave too many states."""
        moves, states, start = [], np.zeros(1, np.int64), 0
        room = min(_MAX_MOVES, (masks.size << dim) // (4 * dim))  # beyond it, all sets are faster
        arrivals = None
        for bit in 1 << np.arange(dim):
            shocks, before = np.flatnonzero(masks & -masks == bit), states
            for shock in shocks:
                states = np.union1d(states, states | masks[shock])
                if states.size * shocks.size > room:
                    return None
            room -= states.size * (shocks.size + 1)
            if arrivals is not None:
                arrivals[:, 1] = start + np.searchsorted(states, before)[arrivals[:, 1]]
            places = start + np.arange(states.size)
            for shock in shocks:
                targets = start + np.searchsorted(states, states | masks[shock])
                own = np.column_stack([places, targets, np.full(places.size, shock)])
                moves.append(own[targets != places])
            fates, start = np.where(states & bit, _DEAD, _ALIVE), start + states.size
            states, targets = np.unique(states & ~bit, return_inverse=True)
            moves.append(arrivals := np.column_stack([places, targets, fates]))
        moves[-1][:, 1] = start
        return cls(dim, np.concatenate(moves))

    def pmf(self, hazards: Array) -> Array:
        """The law of the count, given each shock's cumulative hazard."""
        laws = np.zeros((self.moves[-1, 1] + 1, self.dim + 1))
        laws[0, 0] = 1.0
        _run(self.moves, hazards, laws)
        return laws[-1].copy()
