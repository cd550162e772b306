"""The law at a time of a Markov chain on dead sets, each entry to relative accuracy.

A state is a bit mask, and moves only set bits. Weights of states are kept as logs. Work is
confined to a cube: the states that have the bits `fixed` and any of the bits `free`. No path
leaves a cube and returns, so there exp(tQ) is a block of the whole matrix.

A short time is crossed by uniformisation, and a long one with a table of repeated squares. Only
positive terms are added, and no rates are divided by their difference, so equal rates are no
special case.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._numerics.jit import Array, bare_kernel, inline, kernel
from ..._numerics.special import log_add

_LONGEST_STEP = 200.0  # of uniformisation, in expected events
_SERIES_TOLERANCE = 1e-17  # a series ends at a term of this share of its sum
_NEGLIGIBLE = -45.0  # the log ratio to the largest term below which a term is skipped
_DECAYING = -1e10  # a log at the top level below this is proportional to the time
CLOSING = 32  # the shift that sets upper bounds apart from lower ones in one bit mask


class Moves(NamedTuple):
    """A chain's sparse rows, with rising targets, and the total rate out of each state."""

    offsets: Array
    targets: Array
    log_rates: Array
    exits: Array


class Squares(NamedTuple):
    """The log of entry (s, u) of exp(2^level·unit·Q) is `matrices[level, ternary[s] + ternary[u]]`.

    At the top level of a `complete` table, each log is constant or proportional to the time.
    """

    matrices: Array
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
def list_cube(fixed: int, free: int, states: Array) -> int:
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
    cube = states[: list_cube(fixed, free, states)]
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
            converged &= not term[state] > _SERIES_TOLERANCE * total[state]
    for state in cube:
        law[state] += math.log(total[state]) - fastest * t
    return True


@bare_kernel
def _multiply(
    matrix: Array, ternary: Array, stretch: float, law: Array, fixed: int, free: int, terms: Array
) -> None:
    """Multiply `law` by a square, whose decaying logs are first multiplied by `stretch`."""
    part = free
    while True:
        target, source, count, largest = fixed | part, part, 0, -np.inf
        while True:
            if law[fixed | source] > -np.inf:
                entry = matrix[ternary[fixed | source] + ternary[target]]
                entry *= stretch if entry < _DECAYING else 1.0
                terms[count] = law[fixed | source] + entry
                largest = max(largest, terms[count])
                count += 1
            if source == 0:
                break
            source = (source - 1) & part
        total = 0.0
        for i in range(count):
            if terms[i] - largest > _NEGLIGIBLE:
                total += math.exp(terms[i] - largest)
        law[target] = largest + np.log(total)
        if part == 0:
            return
        part = (part - 1) & free


@bare_kernel
def _advance(
    chain: Moves, squares: Squares, law: Array, fixed: int, free: int, t: float, scratch: Scratch
) -> bool:
    """Move `law` on by t within a cube. False means that the table lacks a level."""
    if t == 0.0 or free == 0:
        law[fixed] -= chain.exits[fixed] * t
        return True
    if _uniformise(chain, law, fixed, free, t, scratch):
        return True
    top, terms = len(squares.matrices) - 1, scratch.values[:, 0]
    span = math.ldexp(squares.unit, top)
    if top < 0 or t >= 2.0 * span:
        if squares.complete:
            _multiply(squares.matrices[top], squares.ternary, t / span, law, fixed, free, terms)
        return squares.complete
    for level in range(top, -1, -1):
        if t >= span:
            _multiply(squares.matrices[level], squares.ternary, 1.0, law, fixed, free, terms)
            t -= span
        span *= 0.5
    return t == 0.0 or _uniformise(chain, law, fixed, free, t, scratch)


@kernel
def build_square(chain: Moves, squares: Squares, level: int, sources: Array) -> None:
    """Fill some rows of a level, by squaring the one below.

    The diagonal is set exactly. Its error would double with each level; the others' only add up.
    """
    scratch, law, ternary = new_scratch(chain), np.empty(chain.exits.size), squares.ternary
    for source in sources:
        free = (law.size - 1) & ~source
        cube = scratch.states[: list_cube(source, free, scratch.states)].copy()
        if level == 0:
            for state in cube:
                law[state] = 0.0 if state == source else -np.inf
            _uniformise(chain, law, source, free, squares.unit, scratch)
        else:
            below = squares.matrices[level - 1]
            for state in cube:
                law[state] = below[ternary[source] + ternary[state]]
            _multiply(below, ternary, 1.0, law, source, free, scratch.values[:, 0])
        law[source] = -chain.exits[source] * math.ldexp(squares.unit, level)
        for state in cube:
            squares.matrices[level, ternary[source] + ternary[state]] = law[state]


@inline
def _log_total(law: Array, fixed: int, free: int, states: Array) -> float:
    total = -np.inf
    for state in states[: list_cube(fixed, free, states)]:
        total = log_add(total, law[state])
    return total


@inline
def _clear(law: Array, fixed: int, free: int, states: Array) -> None:
    for state in states[: list_cube(fixed, free, states)]:
        law[state] = -np.inf


@inline
def _jump(chain: Moves, law: Array, fixed: int, free: int, dying: int, states: Array) -> None:
    """Weigh the moves that kill `dying`, and besides only free components."""
    _clear(law, fixed | dying, free, states)
    for state in states[: list_cube(fixed, free, states)]:
        first, stop = chain.offsets[state], chain.offsets[state + 1]
        first += np.searchsorted(chain.targets[first:stop], state | dying)
        for move in range(first, stop):
            target = chain.targets[move]
            if target > fixed | dying | free:
                break
            if target & ~free == fixed | dying:
                law[target] = log_add(law[target], law[state] + chain.log_rates[move])


@inline
def _insert(t: float, mask: int, count: int, times: Array, masks: Array) -> int:
    """Enter a bound among the first `count` times, which rise, and return their new number."""
    for place in range(count):
        if times[place] == t:
            masks[place] |= mask
            return count
    place = count
    while place and times[place - 1] > t:
        times[place], masks[place] = times[place - 1], masks[place - 1]
        place -= 1
    times[place], masks[place] = t, mask
    return count + 1


@inline
def list_bounds(lower: Array, upper: Array, bits: Array, times: Array, masks: Array) -> int:
    """Write a row's distinct finite bounds in rising order, and return their number.

    Each mask has those whose lower bound is then, and from bit `CLOSING` on those whose upper is.
    """
    count = 0
    for i, bit in enumerate(bits):
        count = _insert(
            lower[i], bit | (bit * (upper[i] == lower[i])) << CLOSING, count, times, masks
        )
        if lower[i] < upper[i] < np.inf:
            count = _insert(upper[i], bit << CLOSING, count, times, masks)
    return count


# The kernels below start from the log weights `start`, and give NaN where the table lacks a level.
# Column i of `lower` and `upper` bounds the death of the component `bits[i]`, and lower ≥ 0.


@kernel
def log_likelihood(
    chain: Moves, squares: Squares, start: Array, lower: Array, upper: Array, bits: Array
) -> Array:
    """The forward algorithm, for deaths in (lower, upper], or just then if the two are equal.

    A component is free between its bounds, and always if it is hidden.
    """
    scratch, law, out = new_scratch(chain), np.empty(start.size), np.empty(len(lower))
    times, masks = np.empty(2 * bits.size), np.empty(2 * bits.size, np.int64)
    every, hidden = start.size - 1, start.size - 1 - bits.sum()
    for row in range(len(lower)):
        for state in scratch.states[: list_cube(0, hidden, scratch.states)]:
            law[state] = start[state]
        fixed, free, now, served = 0, hidden, 0.0, True
        count = list_bounds(lower[row], upper[row], bits, times, masks)
        for step in range(count):
            served &= _advance(chain, squares, law, fixed, free, times[step] - now, scratch)
            now, opening, closing = times[step], masks[step] & every, masks[step] >> CLOSING
            if opening & closing:
                _jump(chain, law, fixed, free, opening & closing, scratch.states)
            fixed, free, opening = fixed | closing, free & ~closing, opening & ~closing
            while opening and step + 1 < count:
                bit = opening & -opening
                _clear(law, fixed | bit, free, scratch.states)
                free, opening = free | bit, opening ^ bit
        out[row] = _log_total(law, fixed, free, scratch.states) if served else np.nan
    return out


@kernel
def log_outside(
    chain: Moves, squares: Squares, start: Array, lower: Array, upper: Array, bits: Array
) -> Array:
    """log(1 − P(lower < X ≤ upper)), summed over the first bound that a path breaks."""
    scratch, out, every = new_scratch(chain), np.full(len(lower), -np.inf), start.size - 1
    times, masks = np.empty(2 * bits.size), np.empty(2 * bits.size, np.int64)
    for row in range(len(lower)):
        law, now = start.copy(), 0.0
        for step in range(list_bounds(lower[row], upper[row], bits, times, masks)):
            if not _advance(chain, squares, law, 0, every, times[step] - now, scratch):
                out[row] = np.nan
                break
            now, alive, dead = times[step], masks[step] & every, masks[step] >> CLOSING
            for state in range(law.size):
                if state & (alive | dead) != dead:
                    out[row], law[state] = log_add(out[row], law[state]), -np.inf
    return out


@kernel
def log_state_laws(chain: Moves, squares: Squares, start: Array, times: Array) -> Array:
    """The log probability of each state, at each of a list of finite times."""
    scratch, out = new_scratch(chain), np.empty((times.size, start.size))
    for row in range(times.size):
        for state in range(start.size):
            out[row, state] = start[state]
        if not _advance(chain, squares, out[row], 0, start.size - 1, times[row], scratch):
            out[row, 0] = np.nan
    return out
