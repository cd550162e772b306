"""Networks whose edges fail, with a diagram that is built edge by edge."""

import functools
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.tables import Labels
from .._numerics.jit import Array, inline, kernel
from ._diagram import FALSE, TRUE, Program, TooLarge
from ._events import Event, EventLike, Gate, inputs_of

MAX_PARTITIONS = 200_000  # of the frontier, over all edges
Edge = tuple[int, int]
# A label for each node of the frontier, the same for nodes that are joined. It is negative for
# those that are joined to a terminal.
Partition = tuple[int, ...]


def network(
    edges: Iterable[tuple[Hashable, Hashable]],
    terminals: Iterable[Hashable],
    *,
    components: Iterable[EventLike] | None = None,
) -> Event:
    """The failure of a network: its working edges no longer join all the terminals.

    Parameters
    ----------
    edges : list of pairs, or a table of two columns
        The two nodes of each edge, which have any names. Edges have no direction, and two may join
        the same nodes. Nodes do not fail.
    terminals : list
        Two or more nodes.
    components : list, optional
        For each edge, the component or event that takes it down. By default edge i is component i.

    Returns
    -------
    Event

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> bridge = rel.network(["sa", "sb", "ab", "at", "bt"], ["s", "t"])
    >>> print(bridge.time([1.0, 9.0, 3.0, 8.0, 2.0]))
    3.0
    """
    if isinstance(edges, set | frozenset):
        raise TypeError("edges must be a list, not a set: their order says which component is each")
    if Labels.of(edges).columns is not None:  # a data frame, which would iterate over its columns
        edges = np.asarray(edges).tolist()
    numbers: dict[Hashable, int] = {}
    pairs = []
    for i, edge in enumerate(check.sequence("edges", edges, "a list of pairs of nodes")):
        ends = tuple(edge) if np.iterable(edge) else ()
        if len(ends) != 2 or not all(isinstance(end, Hashable) for end in ends):
            raise TypeError(f"edges[{i}] must be a pair of nodes, got {check.brief(edge)}")
        first, second = (numbers.setdefault(end, len(numbers)) for end in ends)
        pairs.append((first, second))
    if not pairs:
        raise ValueError("edges must not be empty")
    inputs = inputs_of("components", range(len(pairs)) if components is None else components)
    if len(inputs) != len(pairs):
        raise ValueError(f"components must have one entry for each of the {len(pairs)} edges")
    names = _terminals(terminals, numbers)
    neighbours: list[set[int]] = [set() for _ in numbers]
    for first, second in pairs:
        neighbours[first].add(second)
        neighbours[second].add(first)
    reached = _breadth_first(neighbours, numbers[names[0]])
    for name in names:
        if numbers[name] not in reached:
            raise ValueError(f"no path joins the terminals {check.brief([names[0], name])}")

    rank = _narrow_order(
        neighbours, _breadth_first(neighbours, max(reached, key=reached.__getitem__))
    )
    # Edges out of the terminals' reach come last, when all is decided.
    ranked = [sorted((rank.get(end, len(rank)) for end in pair), reverse=True) for pair in pairs]
    order = sorted(range(len(pairs)), key=ranked.__getitem__)
    gate = _Disconnection([pairs[i] for i in order], {numbers[name] for name in names})
    return Event(gate, [inputs[i] for i in order])


def _terminals(terminals: Any, nodes: dict[Hashable, int]) -> list[Hashable]:
    names = check.sequence("terminals", terminals, "a list of nodes")
    for name in names:
        if not isinstance(name, Hashable) or name not in nodes:
            raise ValueError(f"the terminal {check.brief(name)} is not a node of any edge")
    if len(set(names)) < 2:
        raise ValueError(f"terminals must name two or more nodes, got {check.brief(names)}")
    return names


def _breadth_first(neighbours: list[set[int]], start: int) -> dict[int, int]:
    """The nodes within reach, each with its place in the search."""
    places, queue = {start: 0}, [start]
    for node in queue:
        for other in sorted(neighbours[node].difference(places)):
            places[other] = len(queue)
            queue.append(other)
    return places


def _narrow_order(neighbours: list[set[int]], places: dict[int, int]) -> dict[int, int]:
    """A rank for each node. The next is the one that widens the frontier least, or the nearest."""
    waiting = [own - {node} for node, own in enumerate(neighbours)]  # neighbours with no rank yet
    rank: dict[int, int] = {}

    def widening(node: int) -> tuple[int, int]:
        closed = sum(other in rank and len(waiting[other]) == 1 for other in neighbours[node])
        return bool(waiting[node]) - closed, places[node]

    candidates = {next(iter(places))}
    while candidates:
        node = min(candidates, key=widening)
        rank[node] = len(rank)
        candidates = (candidates | waiting[node]) - {node}
        for other in neighbours[node]:
            waiting[other].discard(node)
    return rank


class _Disconnection(Gate):
    """Input i takes edge i down. The edges come in an order that keeps the frontier narrow."""

    def __init__(self, edges: list[Edge], terminals: set[int]) -> None:
        self.edges, self.terminals = edges, terminals

    def describe(self, inputs: str, count: int) -> str:
        return f"<network of {count} edges and {len(self.terminals)} terminals>"

    def time(self, inputs: Array) -> Array:
        edges, times = np.array(self.edges), np.ascontiguousarray(inputs.T)
        terminals = np.bincount(list(self.terminals), minlength=edges.max() + 1)
        return _parting_times(times, np.argsort(times), edges, terminals)

    def emit(self, program: Program, inputs: list[int], levels: list[int]) -> int:
        if self._layers is None:
            raise TooLarge
        program.reserve(sum(map(len, self._layers)))
        below: list[int] = []
        for own, layer in zip(inputs[::-1], self._layers[::-1], strict=True):
            registers = [FALSE, TRUE, *below]
            below = [program.choose(own, registers[down], registers[up]) for down, up in layer]
        return below[0]

    @functools.cached_property
    def _layers(self) -> list[list[tuple[int, int]]] | None:
        """For each edge and partition, what follows if the edge is down, and if it is up.

        That is FALSE, TRUE, or 2 plus the number of a partition of the next layer. The frontier
        has the nodes with edges both behind and ahead.
        """
        ahead = Counter(end for edge in self.edges for end in edge)
        frontier: list[int] = []
        unseen, layers, total = set(self.terminals), [], 0
        partitions: dict[Partition, int] = {(): 2}
        for edge in self.edges:
            new = [end for end in dict.fromkeys(edge) if end not in frontier]
            fresh = tuple(
                -n if end in unseen else n for n, end in enumerate(new, len(frontier) + 1)
            )
            frontier += new
            unseen.difference_update(edge)
            ahead.subtract(edge)
            first, second = map(frontier.index, edge)
            staying = [place for place, node in enumerate(frontier) if ahead[node]]
            following: dict[Partition, int] = {}
            layer = []
            for partition in partitions:
                down = partition + fresh
                low, high = sorted((down[first], down[second]))
                up = tuple(low if label == high else label for label in down)
                rest = staying, bool(unseen), following
                layer.append((_successor(down, *rest), _successor(up, *rest)))
                if total + len(partitions) + len(following) > MAX_PARTITIONS:
                    return None
            layers.append(layer)
            total += len(partitions)
            frontier, partitions = [frontier[place] for place in staying], following
        return layers


def _successor(
    labels: Partition, staying: list[int], terminals_ahead: bool, following: dict[Partition, int]
) -> int:
    with_terminals = {label for label in labels if label < 0}
    if len(with_terminals) == 1 and not terminals_ahead:
        return FALSE
    renamed: dict[int, int] = {}
    for place in staying:
        if (label := labels[place]) not in renamed:
            renamed[label] = -len(renamed) - 1 if label < 0 else len(renamed) + 1
    if not with_terminals <= renamed.keys():  # a terminal is cut off for good
        return TRUE
    return following.setdefault(tuple([renamed[labels[i]] for i in staying]), len(following) + 2)


@inline
def _root(parents: Array, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def _parting_times(times: Array, order: Array, edges: Array, terminals: Array) -> Array:
    """For each row, add edges from the longest-lived on, until they join all terminals."""
    out, wanted = np.empty(len(times)), terminals.sum()
    parents, held = np.empty_like(terminals), np.empty_like(terminals)
    for row in range(len(times)):
        for node in range(terminals.size):
            parents[node], held[node] = node, terminals[node]
        for edge in order[row, ::-1]:
            first, second = _root(parents, edges[edge, 0]), _root(parents, edges[edge, 1])
            if first != second:
                parents[second] = first
                held[first] += held[second]
                if held[first] == wanted:
                    out[row] = times[row, edge]
                    break
    return out
