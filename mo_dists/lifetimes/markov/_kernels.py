"""The law at a time of a Markov chain on dead sets, each entry to relative accuracy.

A state is a bit mask, and moves only set bits. Weights of states are kept as logs. Work is
confined to a cube: the states that have the bits `fixed` and any of the bits `free`. No path
leaves a cube and returns, so there exp(tQ) is a block of the whole matrix.

A short time is crossed by uniformisation, and a long one on a ladder, whose rung k holds
log exp(2^k·unit·Q). Only positive terms are added, and no rates are divided by their difference,
so equal rates are no special case.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._numerics.jit import Array, bare_kernel, inline, kernel
from ..._numerics.special import log_add

_LONGEST_STEP = 200.0  # of uniformisation, in expected events


class Moves(NamedTuple):
    """A chain's sparse rows, with rising targets, and the total rate out of each state."""

    offsets: Array
    targets: Array
    log_rates: Array
    exits: Array


class Ladder(NamedTuple):
    """The entry from s to u is `rungs[k, ternary[s] + ternary[u]]`.

    On the top rung of a `complete` ladder, each entry is constant or proportional to the time.
    """

    rungs: Array
    ternary: Array
    unit: float
    complete: bool


class Scratch(NamedTuple):
    states: Array
    moves: Array
    weights: Array
    values: Array


@kernel
def new_scratch(chain: Moves) -> Scratch:
    size, count = chain.exits.size, chain.targets.size
    return Scratch(
        np.empty(size, np.uint32),
        np.empty((count, 2), np.uint32),
        np.empty(count),
        np.empty((size, 3)),
    )


@inline
def _list_cube(fixed: int, free: int, states: Array) -> int:
    """Write the states of a cube in rising order, and return their number."""
    count, part = 0, 0
    while True:
        states[count] = fixed | part
        count += 1
        part = (part - free) & free
        if part == 0:
            return count


@bare_kernel
def _uniformise(
    chain: Moves, law: Array, fixed: int, free: int, t: float, scratch: Scratch
) -> bool:
    """Move `law` on by t, or return False and leave it alone if that is too many events.

    Each state is scaled by its heaviest path, so that nothing that matters can underflow.
    """
    states, moves, weights, values = scratch
    total, term, inflow = values[:, 0], values[:, 1], values[:, 2]
    cube = states[: _list_cube(fixed, free, states)]
    for state in cube:
        inflow[state] = law[state]
    scale, log_t, count, reached = inflow, math.log(t), 0, 0
    slowest, fastest = np.inf, 0.0
    for state in cube:
        if scale[state] > -np.inf:
            states[reached] = state
            reached += 1
            slowest, fastest = min(slowest, chain.exits[state]), max(fastest, chain.exits[state])
            for move in range(chain.offsets[state], chain.offsets[state + 1]):
                target = chain.targets[move]
                if target & ~(fixed | free) == 0:
                    weights[count] = scale[state] + (chain.log_rates[move] + log_t)
                    scale[target] = max(scale[target], weights[count])
                    moves[count, 0], moves[count, 1] = state, target
                    count += 1
    events = (fastest - slowest) * t
    if events > _LONGEST_STEP:
        return False
    cube = states[:reached]
    for move in range(count):
        weights[move] = math.exp(weights[move] - scale[moves[move, 1]])
    for state in cube:
        total[state] = term[state] = math.exp(law[state] - scale[state])
        law[state], inflow[state] = scale[state], 0.0
    order, converged = 0, False
    while order < events or not converged:
        order += 1
        for move in range(count):
            inflow[moves[move, 1]] += term[moves[move, 0]] * weights[move]
        converged, share = True, 1.0 / order
        for state in cube:
            stay = (fastest - chain.exits[state]) * t
            term[state], inflow[state] = (inflow[state] + stay * term[state]) * share, 0.0
            total[state] += term[state]
            converged &= not term[state] > 1e-17 * total[state]
    for state in cube:
        law[state] += math.log(total[state]) - fastest * t
    return True


@bare_kernel
def _apply_rung(
    rung: Array, ternary: Array, stretch: float, law: Array, fixed: int, free: int, terms: Array
) -> None:
    """Multiply `law` by a rung, whose decaying entries are first multiplied by `stretch`."""
    part = free
    while True:
        target, source, count, largest = fixed | part, part, 0, -np.inf
        while True:
            if law[fixed | source] > -np.inf:
                entry = rung[ternary[fixed | source] + ternary[target]]
                terms[count] = law[fixed | source] + (entry * stretch if entry < -1e10 else entry)
                largest = max(largest, terms[count])
                count += 1
            if source == 0:
                break
            source = (source - 1) & part
        total = 0.0
        for i in range(count):
            if terms[i] - largest > -45.0:
                total += math.exp(terms[i] - largest)
        law[target] = largest + np.log(total)
        if part == 0:
            return
        part = (part - 1) & free


@bare_kernel
def _advance(
    chain: Moves, ladder: Ladder, law: Array, fixed: int, free: int, t: float, scratch: Scratch
) -> bool:
    """Move `law` on by t within a cube. False means that the ladder is too short."""
    if t == 0.0 or free == 0:
        law[fixed] -= chain.exits[fixed] * t
        return True
    if _uniformise(chain, law, fixed, free, t, scratch):
        return True
    top, terms = len(ladder.rungs) - 1, scratch.values[:, 0]
    span = math.ldexp(ladder.unit, top)
    if top < 0 or t >= 2.0 * span:
        if ladder.complete:
            _apply_rung(ladder.rungs[top], ladder.ternary, t / span, law, fixed, free, terms)
        return ladder.complete
    for rung in range(top, -1, -1):
        if t >= span:
            _apply_rung(ladder.rungs[rung], ladder.ternary, 1.0, law, fixed, free, terms)
            t -= span
        span *= 0.5
    return t == 0.0 or _uniformise(chain, law, fixed, free, t, scratch)


@kernel
def build_rung(chain: Moves, ladder: Ladder, rung: int, sources: Array) -> None:
    """Fill some rows of a rung, by squaring the one below.

    The diagonal is set exactly. Its error would double with each rung; the others' only add up.
    """
    scratch, law, ternary = new_scratch(chain), np.empty(chain.exits.size), ladder.ternary
    for source in sources:
        free = (law.size - 1) & ~source
        cube = scratch.states[: _list_cube(source, free, scratch.states)].copy()
        if rung == 0:
            for state in cube:
                law[state] = 0.0 if state == source else -np.inf
            _uniformise(chain, law, source, free, ladder.unit, scratch)
        else:
            below = ladder.rungs[rung - 1]
            for state in cube:
                law[state] = below[ternary[source] + ternary[state]]
            _apply_rung(below, ternary, 1.0, law, source, free, scratch.values[:, 0])
        law[source] = -chain.exits[source] * math.ldexp(ladder.unit, rung)
        for state in cube:
            ladder.rungs[rung, ternary[source] + ternary[state]] = law[state]


@inline
def _log_total(law: Array, fixed: int, free: int, states: Array) -> float:
    total = -np.inf
    for state in states[: _list_cube(fixed, free, states)]:
        total = log_add(total, law[state])
    return total


@inline
def _clear(law: Array, fixed: int, free: int, states: Array) -> None:
    for state in states[: _list_cube(fixed, free, states)]:
        law[state] = -np.inf


@inline
def _jump(chain: Moves, law: Array, fixed: int, free: int, dying: int, states: Array) -> None:
    """Weigh the moves that kill `dying`, and besides only free components."""
    _clear(law, fixed | dying, free, states)
    for state in states[: _list_cube(fixed, free, states)]:
        first, stop = chain.offsets[state], chain.offsets[state + 1]
        first += np.searchsorted(chain.targets[first:stop], state | dying)
        for move in range(first, stop):
            target = chain.targets[move]
            if target > fixed | dying | free:
                break
            if target & ~free == fixed | dying:
                law[target] = log_add(law[target], law[state] + chain.log_rates[move])


# The kernels below start from the log weights `start`. Each row of `times` rises, and `bits` has
# the component of each time. They give NaN where the ladder is too short.


@kernel
def log_likelihood(
    chain: Moves, ladder: Ladder, start: Array, times: Array, bits: Array, censored: Array
) -> Array:
    """The forward algorithm. A component is free if it is hidden or has been censored."""
    scratch, law, out = new_scratch(chain), np.empty(start.size), np.empty(len(times))
    hidden = start.size - 1 - bits[0].sum()
    for row in range(len(times)):
        for state in scratch.states[: _list_cube(0, hidden, scratch.states)]:
            law[state] = start[state]
        fixed, free, now, column, served = 0, hidden, 0.0, 0, True
        while served and column < times.shape[1]:
            served = _advance(chain, ladder, law, fixed, free, times[row, column] - now, scratch)
            now, dying, leaving = times[row, column], 0, 0
            while column < times.shape[1] and times[row, column] == now:
                dying |= 0 if censored[row, column] else bits[row, column]
                leaving |= bits[row, column] if censored[row, column] else 0
                column += 1
            if dying:
                _jump(chain, law, fixed, free, dying, scratch.states)
                fixed |= dying
            while leaving and column < times.shape[1]:
                bit = leaving & -leaving
                _clear(law, fixed | bit, free, scratch.states)
                free, leaving = free | bit, leaving ^ bit
        out[row] = _log_total(law, fixed, free, scratch.states) if served else np.nan
    return out


@kernel
def log_any_dead(chain: Moves, ladder: Ladder, start: Array, times: Array, bits: Array) -> Array:
    """log(1 − sf), summed over the first deadline that finds its component dead."""
    scratch, out, every = new_scratch(chain), np.full(len(times), -np.inf), start.size - 1
    for row in range(len(times)):
        law, now = start.copy(), 0.0
        for column in range(times.shape[1]):
            if not _advance(chain, ladder, law, 0, every, times[row, column] - now, scratch):
                out[row] = np.nan
                break
            now, bit = times[row, column], bits[row, column]
            out[row] = log_add(out[row], _log_total(law, bit, every ^ bit, scratch.states))
            _clear(law, bit, every ^ bit, scratch.states)
    return out


@kernel
def log_all_dead(chain: Moves, ladder: Ladder, start: Array, times: Array, bits: Array) -> Array:
    """log cdf: each deadline keeps the states that have its component dead."""
    scratch, out = new_scratch(chain), np.empty(len(times))
    for row in range(len(times)):
        law, fixed, free, now, served = start.copy(), 0, start.size - 1, 0.0, True
        for column in range(times.shape[1]):
            deadline, bit = times[row, column], bits[row, column]
            if served and deadline < np.inf:
                served = _advance(chain, ladder, law, fixed, free, deadline - now, scratch)
                fixed, free, now = fixed | bit, free ^ bit, deadline
        out[row] = _log_total(law, fixed, free, scratch.states) if served else np.nan
    return out


@kernel
def log_state_laws(chain: Moves, ladder: Ladder, start: Array, times: Array) -> Array:
    """The log probability of each state, at each of a list of finite times."""
    scratch, out = new_scratch(chain), np.empty((times.size, start.size))
    for row in range(times.size):
        for state in range(start.size):
            out[row, state] = start[state]
        if not _advance(chain, ladder, out[row], 0, start.size - 1, times[row], scratch):
            out[row, 0] = np.nan
    return out
