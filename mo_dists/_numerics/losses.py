"""Sums of independent losses on a grid (Andersen, Sidenius and Basu 2003), and their mixtures.

A name that dies loses `steps` units, and one more with the chance `extra`. Only positive terms are
added. A law is kept on a band of the grid, outside which its masses are below `cut`.

In a mixture, `own` is a pair of rows: the chances that each name dies and lives, but for one
factor. `given[node]` is such a pair for that factor alone, and `weights` is its law.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .jit import Array, inline, kernel

_SHORT = 32  # a law with fewer masses is convolved sooner than the zeros of the other are found


def convolve(first: Array, second: Array, in_logs: bool = False) -> Array:
    """`np.convolve`, which skips the zeros at the ends; or the same on the logs of the masses."""
    if not in_logs and min(first.size, second.size) < _SHORT:
        return np.convolve(first, second)
    out = np.full(first.size + second.size - 1, -np.inf if in_logs else 0.0)
    if in_logs:
        for shift, weight in enumerate(second):
            window = out[shift : shift + first.size]
            np.logaddexp(window, first + weight, out=window)
        return out
    a, b = np.flatnonzero(first), np.flatnonzero(second)
    if a.size and b.size:
        inner = np.convolve(first[a[0] : a[-1] + 1], second[b[0] : b[-1] + 1])
        out[a[0] + b[0] : a[-1] + b[-1] + 1] = inner
    return out


def convolve_with_changes(
    laws: Iterable[Array], changes: Iterable[Array], in_logs: bool = False
) -> tuple[Array, Array]:
    """The law of a sum of independent losses, and its flux or error, by the product rule."""
    add = np.logaddexp if in_logs else np.add
    (law, change), *others = zip(laws, changes, strict=True)
    for own, own_change in others:
        change = add(convolve(change, own, in_logs), convolve(law, own_change, in_logs))
        law = convolve(law, own, in_logs)
    return law, change


def payoffs_of_parts(laws: Sequence[Array], payoff: Array) -> list[Array]:
    """For each of some independent losses, the expected payoff of their sum given that one."""
    before, out = [np.ones(1)], []
    for law in laws[:-1]:
        before.append(convolve(before[-1], law))
    for law, earlier in zip(laws[::-1], before[::-1], strict=True):
        out.append(np.correlate(payoff, earlier))
        payoff = np.correlate(payoff, law)
    return out[::-1]


@inline
def _add_scaled(out: Array, values: Array, scale: float, low: int, high: int, shift: int) -> None:
    offset = np.uint64(shift)  # unsigned indices let the loop vectorise
    for place in range(np.uint64(low), np.uint64(high)):
        out[place + offset] += scale * values[place]


@inline
def _add_name(
    old: Array, new: Array, low: int, high: int, p: float, q: float, step: int, extra: float
) -> None:
    for place in range(np.uint64(low), np.uint64(high)):
        new[place] = q * old[place]
    for place in range(np.uint64(high), np.uint64(high + step + 1)):
        new[place] = 0.0
    _add_scaled(new, old, p * (1.0 - extra), low, high, step)
    if extra > 0.0:
        _add_scaled(new, old, p * extra, low, high, step + 1)


@inline
def _trimmed(masses: Array, low: int, high: int, cut: float) -> tuple[int, int]:
    while high > low and masses[high - 1] <= cut:
        high -= 1
    while low < high and masses[low] <= cut:
        low += 1
    return low, high


@inline
def _chances(own: Array, given: Array, node: int, name: int) -> tuple[float, float]:
    return own[0, name] + own[1, name] * given[node, 0, name], own[1, name] * given[node, 1, name]


@kernel
def _grid_size(steps: Array, extra: Array) -> int:
    return steps.sum() + np.count_nonzero(extra) + 1


@kernel
def mixed_law(
    own: Array, given: Array, weights: Array, steps: Array, extra: Array, cut: float
) -> Array:
    """The law of the loss. The weights may have either sign."""
    size = _grid_size(steps, extra)
    out, rows = np.zeros(size), np.empty((2, size + 1))
    for node in range(weights.size):
        rows[0, 0], low, high = 1.0, 0, 1
        node_cut = cut / min(abs(weights[node]), 1.0)
        for name in range(steps.size):
            p, q = _chances(own, given, node, name)
            old, new = rows[name % 2], rows[1 - name % 2]
            _add_name(old, new, low, high, p, q, steps[name], extra[name])
            low, high = _trimmed(new, low, high + steps[name] + 1, node_cut)
            if low == high:
                break
        _add_scaled(out, rows[steps.size % 2], weights[node], low, high, 0)
    return out


@kernel
def mixed_flow(own: Array, given: Array, weights: Array, rates: Array, cut: float) -> Array:
    """Entry j is the flow from j deaths to j + 1, if each living name dies at its rate."""
    count = rates.size
    out, laws, flows = np.zeros(count + 1), np.empty((2, count + 2)), np.empty((2, count + 2))
    for node in range(weights.size):
        laws[0, 0], flows[0, 0], low, high = 1.0, 0.0, 0, 1
        for name in range(count):
            p, q = _chances(own, given, node, name)
            old, new = name % 2, 1 - name % 2
            _add_name(laws[old], laws[new], low, high, p, q, 1, 0.0)
            _add_name(flows[old], flows[new], low, high, p, q, 1, 0.0)
            _add_scaled(flows[new], laws[old], q * rates[name] if q else 0.0, low, high, 0)
            # A count that is unlikely because a name is surely alive or dead may still have a flow.
            first, last = _trimmed(laws[new], low, high + 1, cut / weights[node])
            low, high = max(first - 1, low), last
            if low >= high:
                break
        _add_scaled(out, flows[count % 2], weights[node], low, max(low, high), 0)
    return out


@kernel
def mixed_shares(
    payoff: Array, own: Array, given: Array, weights: Array, steps: Array, extra: Array, cut: float
) -> Array:
    """E[the loss of each name · payoff[the whole loss]].

    The law of the names before each meets the expected payoff given their loss, which is carried
    back from the last name. Only the law at the start of each block of names is kept meanwhile.
    """
    count, size = steps.size, _grid_size(steps, extra)
    block = math.ceil(math.sqrt(count))
    blocks = -(-count // block)
    out, ahead, bands = np.zeros(count), np.zeros(size + 1), np.zeros((count + 1, 2), np.int64)
    starts, laws = np.zeros((blocks, size + 1)), np.zeros((block + 1, size + 1))
    starts[0, 0], bands[0, 1] = 1.0, 1
    for node in range(weights.size):
        for place in range(size):
            ahead[place] = payoff[place]
        for turn in range(2 * blocks - 1):  # out through the blocks, and back
            number = min(turn, 2 * blocks - 2 - turn)
            first, last = number * block, min((number + 1) * block, count)
            for place in range(bands[first, 0], bands[first, 1]):
                laws[0, place] = starts[number, place]
            for name in range(first, last):
                low, high, new = bands[name, 0], bands[name, 1], laws[name - first + 1]
                p, q = _chances(own, given, node, name)
                _add_name(laws[name - first], new, low, high, p, q, steps[name], extra[name])
                band = _trimmed(new, low, high + steps[name] + 1, cut / weights[node])
                bands[name + 1, 0], bands[name + 1, 1] = band
            if turn < blocks - 1:
                for place in range(bands[last, 0], bands[last, 1]):
                    starts[number + 1, place] = laws[block, place]
                continue
            for name in range(last - 1, first - 1, -1):
                p, q = _chances(own, given, node, name)
                step, share, law = steps[name], 0.0, laws[name - first]
                for place in range(bands[name, 0], bands[name, 1]):
                    less = p * (1.0 - extra[name]) * ahead[place + step]
                    more = p * extra[name] * ahead[place + step + 1]
                    share += law[place] * (step * (less + more) + more)
                    ahead[place] = q * ahead[place] + less + more
                out[name] += weights[node] * share
    return out


@kernel
def visit(state: Array, names: int, width: int, step: int, extra: float) -> None:
    """Move one of some exchangeable names from the rows of `state` into its columns, in place.

    Entry (d, l) is the chance of d deaths among those names and the loss l < width of the others.
    """
    for dead in range(names):
        row, p = state[dead], (dead + 1.0) / names
        for place in range(np.uint64(width)):
            row[place] *= (names - dead) / names
        _add_scaled(row, state[dead + 1], p * (1.0 - extra), 0, width, step)
        if extra > 0.0:
            _add_scaled(row, state[dead + 1], p * extra, 0, width, step + 1)
