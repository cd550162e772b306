"""A group on several factors, each with one loading for all its members, as in a hierarchy."""

from collections.abc import Sequence

import numpy as np

from .._numerics.jit import Array
from ._diagram import TooLarge
from ._groups import Exchangeable, Group, step_of
from ._trellis import FAILED, FAILING, MAX_MEMORIES, MINUS, OUTCOME, PLUS, TARGET, WORKS, Automaton


class Layers(Group):
    """Independent exchangeable layers, each on some members. A component fails with any of its own.

    It takes a step for each of its layers, and the last one deals it. A memory is a row: that of
    each layer, then whether a probe has been taken, and the outcome of the component so far.
    """

    def __init__(self, dim: int, layers: Sequence[tuple[Exchangeable, Array]]) -> None:
        self._layers = [layer for layer, _ in layers]
        self._layers_of: list[list[int]] = [[] for _ in range(dim)]
        for number, (_, members) in enumerate(layers):
            for component in members.tolist():
                self._layers_of[component].append(number)
        self._first_rows = np.cumsum([0] + [layer.rows for layer in self._layers])
        self.rows = int(self._first_rows[-1])

    def table(self, times: Array, exact: bool) -> Array:
        return np.concatenate([layer.table(times, exact) for layer in self._layers])

    def automaton(self, limit: int) -> Automaton:
        automata = [layer.automaton(limit) for layer in self._layers]
        first_memories = [iter((np.cumsum(own.sizes) - own.sizes).tolist()) for own in automata]
        deals, steps, memories = [], [], np.zeros((1, len(automata) + 2), np.int32)
        for component, numbers in enumerate(self._layers_of):
            for number in numbers:
                current = next(first_memories[number]) + memories[:, number]
                sources, moves = _moves_from(automata[number], current)
                after = memories[sources]
                # Only one probe is taken, and on a component that works in all other layers.
                legal = np.where(
                    moves[:, OUTCOME] == FAILING,
                    ~after[:, -2:].any(axis=1),
                    (moves[:, OUTCOME] != FAILED) | (after[:, -1] != FAILING),
                )
                sources, moves, after = sources[legal], moves[legal], after[legal]
                if (limit := limit - len(moves)) < 0 or after.size > limit:
                    raise TooLarge
                outcomes = np.maximum(after[:, -1], moves[:, OUTCOME])
                dealing = number == numbers[-1]
                after[:, number] = moves[:, TARGET]
                after[:, -2] |= outcomes == FAILING
                after[:, -1] = WORKS if dealing else outcomes
                memories, targets = _distinct(after)
                weights = moves[:, [PLUS, MINUS]].T + self._first_rows[number]
                columns = sources, outcomes if dealing else WORKS, targets, *weights
                deals.append(component if dealing else -1)
                steps.append(step_of(columns))
        return Automaton.of(deals, steps)


def _moves_from(automaton: Automaton, memories: Array) -> tuple[Array, Array]:
    """All moves out of some memories, each with the place of its memory among them."""
    starts = automaton.first[memories]
    counts = automaton.first[memories + 1] - starts
    sources = np.repeat(np.arange(memories.size), counts)
    shifts = starts - (np.cumsum(counts) - counts)
    return sources, automaton.moves[np.arange(sources.size) + shifts[sources]]


def _distinct(rows: Array) -> tuple[Array, Array]:
    """`np.unique` of the rows with its inverse, but quick: it sorts them as numbers."""
    radices = rows.max(axis=0) + 1
    if np.prod(radices, dtype=float) > MAX_MEMORIES:
        raise TooLarge
    keys = rows @ (np.cumprod(radices, dtype=np.int64) // radices)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], inverse
