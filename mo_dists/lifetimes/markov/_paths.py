"""Paths of a Markov chain on dead sets, and expectations over them.

State s, a bit mask, moves to `targets[offsets[s]:offsets[s + 1]]`, which are all above s.
"""

import numpy as np

from ..._numerics.jit import Array, bare_kernel, kernel
from ..._numerics.rng import Stream, exponential
from .._death_sets import next_state


@bare_kernel
def step(stream: Stream, alive: Array, dt: float, defined: Array, tables: tuple[Array, ...]) -> int:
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
def reachable(offsets: Array, targets: Array, starts: Array) -> Array:
    """Which states a path from the marked ones can visit."""
    out = starts.copy()
    for state in range(out.size):
        if out[state]:
            for move in range(offsets[state], offsets[state + 1]):
                out[targets[move]] = True
    return out


@kernel
def accumulated(offsets: Array, targets: Array, rates: Array, rewards: Array) -> Array:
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
def race(
    offsets: Array, targets: Array, rates: Array, watched: int, state: int, wins: Array
) -> None:
    """Fill `wins[state]`, which holds zeros, from the rows after it.

    `wins[s, r]` is the probability that each watched component dies earlier on a path from s than
    on an independent one from r.
    """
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
