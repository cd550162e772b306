"""Ordered binary decision diagrams (Bryant 1986), built with no recursion."""

from typing import NamedTuple

import numpy as np

from .._numerics.jit import Array, kernel

FALSE, TRUE = 0, 1
MAX_STEPS = 1_000_000  # in building a diagram; each makes at most one node
_BITS = 21  # of a node's number, three of which make a key


class TooLarge(Exception):
    """The work has passed its limit under one order of the components."""


class Diagram(NamedTuple):
    """A row of `nodes` has a level, and the nodes that follow if its component works or has failed.

    The first two rows are FALSE and TRUE, below all levels.
    """

    nodes: Array
    root: int


class Program:
    """Instructions "if f then g else h" on registers.

    The registers hold FALSE, TRUE, the failure of the component on each level, and then the result
    of each instruction.
    """

    def __init__(self, levels: int, limit: int) -> None:
        self._levels, self._limit = levels, limit
        self._instructions: list[tuple[int, int, int]] = []

    @staticmethod
    def component(level: int) -> int:
        return 2 + level

    def reserve(self, instructions: int) -> None:
        if max(len(self._instructions) + instructions, self._levels) > self._limit:
            raise TooLarge

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        self._instructions.append((condition, then, otherwise))
        return 1 + self._levels + len(self._instructions)

    def diagram(self, result: int) -> Diagram:
        instructions = np.array([*self._instructions, (TRUE, result, FALSE)], np.int64)
        nodes = np.empty((self._limit + self._levels + 3, 3), np.int32)
        count, root = _run(instructions, self._levels, self._limit, nodes)
        if root < 0:
            raise TooLarge
        return Diagram(nodes[:count].copy(), root)


@kernel
def _run(instructions: Array, levels: int, limit: int, nodes: Array) -> tuple[int, int]:
    """Fill `nodes`, and return their number and the last result, which is −1 past the limit."""
    registers = np.arange(2 + levels + len(instructions))
    unique, known = {-1: -1}, {-1: -1}  # nodes by their rows, and results by their arguments
    for node in range(2 + levels):
        level = node - 2 if node > TRUE else levels
        nodes[node, 0], nodes[node, 1], nodes[node, 2] = level, FALSE, TRUE
        unique[(level << _BITS | FALSE) << _BITS | TRUE] = node
    count, result = 2 + levels, FALSE
    # A call on the stack has its three arguments, its level, and the result of its first branch.
    stack = np.empty((levels + 2, 5), np.int64)
    for number in range(len(instructions)):
        for i in range(3):
            stack[0, i] = registers[instructions[number, i]]
        depth, entering = 0, True
        while depth >= 0:
            f, g, h = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            key = (f << _BITS | g) << _BITS | h
            if entering:
                if f <= TRUE or g == h:
                    result = h if f == FALSE else g
                elif g == TRUE and h == FALSE:
                    result = f
                else:
                    result = known[key] if key in known else -1  # noqa: SIM401
                if result >= 0:
                    depth, entering = depth - 1, False
                    continue
                stack[depth, 3], stack[depth, 4] = min(nodes[f, 0], nodes[g, 0], nodes[h, 0]), -1
            elif stack[depth, 4] < 0:
                stack[depth, 4] = result
            else:
                level, works, failed = stack[depth, 3], stack[depth, 4], result
                if works != failed:
                    row = (level << _BITS | works) << _BITS | failed
                    if row not in unique:
                        nodes[count, 0], nodes[count, 1], nodes[count, 2] = level, works, failed
                        unique[row] = count
                        count += 1
                    result = unique[row]
                known[key] = result
                if len(known) > limit:
                    return count, -1
                depth -= 1
                continue
            for i in range(3):
                node = stack[depth, i]
                if nodes[node, 0] == stack[depth, 3]:
                    node = nodes[node, 1 if entering else 2]
                stack[depth + 1, i] = node
            depth, entering = depth + 1, True
        registers[2 + levels + number] = result
    return count, result
