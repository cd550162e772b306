"""A decision diagram run against a law: a layered graph whose paths are disjoint cases.

Each independent group of the law is an automaton that deals out the states of its components, one
step at a time, and remembers what it must of those dealt. A state of the trellis holds the memories
of all groups and two nodes of the diagram, and asks for the chance that the first node ends in
FALSE and the second in TRUE. A chance is thus a sum over paths of products, with no subtraction.
Several groups may be *layers* that deal the same component, which fails if it does in any of them.

The paths start with FALSE and the root. *Probes* are edges that carry no probability forward. They
lead to what would be if one thing were changed, such as one more component failing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._numerics.jit import Array, kernel
from .._numerics.special import log_add
from ._diagram import FALSE, TRUE, Diagram, TooLarge

MAX_EDGES = 4_000_000
_MAX_MEMORIES = 2**62

# The columns of a group's moves. The log weight of a move is the row PLUS of the group's table less
# the row MINUS, and is conditional on the moves before it. SHOCK numbers the shock behind a probe.
SOURCE, OUTCOME, TARGET, PLUS, MINUS, SHOCK = range(6)
# Outcomes. FAILING is the probe of a component that works and fails just now, and SPARED that of a
# shock that never comes. A step that deals no component has only WORKS and SPARED.
WORKS, FAILED, FAILING, SPARED = range(4)
# Kinds of edges. A probe asks whether a component decides the event, or for the event WITHOUT it.
PLAIN, DECIDES, WITHOUT = range(3)
NO, YES, START = range(3)  # the first states


class Automaton(NamedTuple):
    """A group's steps. Step j has `sizes[j]` memories, and deals `deals[j]`, or −1 for nothing.

    Number the memories of all steps in a row: memory m has `moves[first[m]:first[m + 1]]`.
    """

    deals: Array
    sizes: Array
    first: Array
    moves: Array

    @classmethod
    def of(cls, deals: Sequence[int], steps: Sequence[Array]) -> "Automaton":
        """From the moves of each step, in the order of their sources. The last ends in memory 0."""
        sizes = np.array([step[-1, SOURCE] + 1 for step in steps] + [1])
        moves, lengths = np.concatenate(steps).astype(np.int32), list(map(len, steps))
        moves[-lengths[-1] :, TARGET] = 0
        sources = moves[:, SOURCE] + np.repeat((np.cumsum(sizes) - sizes)[:-1], lengths)
        return cls(np.array(deals), sizes, np.searchsorted(sources, np.arange(sizes.sum())), moves)


def _schedule(automata: Sequence[Automaton], levels: Sequence[Array]) -> Array:
    """The steps of all groups in the order of the diagram, as rows for `_product`.

    The memories of the groups under way are the digits of one number. A row has the step's level,
    or −1; its group's place value; how many memories that has before and after; the number of the
    first among those of all groups; and the group.
    """
    steps, first = [], 0
    for group, (automaton, own) in enumerate(zip(automata, levels, strict=True)):
        sizes, places, dealt = automaton.sizes.tolist(), own.tolist(), 0
        for step, component in enumerate(automaton.deals.tolist()):
            level = places[dealt] if component >= 0 else -1
            steps.append((places[dealt], step, level, sizes[step], sizes[step + 1], first, group))
            first, dealt = first + sizes[step], dealt + (component >= 0)
        first += 1
    rows, radices = [], dict[int, int]()
    for _, _, level, before, after, first, group in sorted(steps):
        place, others = 1, 1
        for other, radix in radices.items():
            others *= radix if other != group else 1
            place *= radix if other < group else 1
        if others * after > _MAX_MEMORIES:
            raise TooLarge
        radices[group] = after
        if after == 1:
            del radices[group]
        rows.append((level, place, before, after, first, group))
    return np.array(rows, np.int64)


@kernel
def _product(
    nodes: Array,
    root: int,
    schedule: Array,
    first_move: Array,
    moves: Array,
    forcing: bool,
    edges: Array,
    ends: Array,
) -> bool:
    """Fill the rows (source, target, move, kind) of `edges`, unless they are too few.

    `ends[j]` gets the numbers of the edges and of the states after step j. With `forcing`, each
    component that is dealt gets a probe of either kind.
    """
    states: dict[tuple[int, int], int] = {}  # by the two nodes as one number, and the memories
    states[FALSE << 32 | root, np.int64(0)] = np.int64(START)  # type: ignore[index,assignment]
    count, size = 0, START + 1
    unprobed = np.zeros(len(edges) + size + 1, np.bool_)  # only these states need probes
    unprobed[START] = True
    for step in range(len(schedule)):
        level, place, before, after, first = schedule[step, :5]
        # Whether this is the first, and the last, of the layers that deal its component.
        opens = step == 0 or schedule[step - 1, 0] != level
        closes = step == len(schedule) - 1 or schedule[step + 1, 0] != level
        following: dict[tuple[int, int], int] = {}
        for (pair, memory), source in states.items():
            u, v, own = pair >> 32, pair & 0xFFFFFFFF, first + memory // place % before
            others = memory % place + memory // (place * before) * place * after
            reads_u, reads_v = nodes[u, 0] == level, nodes[v, 0] == level
            works, failed = (nodes[v, 1], nodes[v, 2]) if reads_v else (v, v)
            for move in range(first_move[own], first_move[own + 1]):
                outcome = moves[move, OUTCOME]
                settled = closes or outcome == FAILED  # or else the diagram waits at this level
                for kind in range(3):
                    forced = forcing and level >= 0 and (settled if kind == DECIDES else opens)
                    probed = forced or outcome == kind + FAILED
                    if kind == PLAIN and outcome <= FAILED:
                        a = nodes[u, 1 + outcome] if reads_u and settled else u
                        b = nodes[v, 1 + outcome] if reads_v and settled else v
                    elif kind != PLAIN and probed and unprobed[source]:
                        a, b = (works if settled else v, failed) if kind == DECIDES else (u, works)
                    else:
                        continue
                    if a in (b, TRUE) or b == FALSE:
                        target = NO
                    elif a == FALSE and b == TRUE:
                        target = YES
                    else:
                        key = (a << 32 | b, others + place * moves[move, TARGET])
                        if key not in following:
                            following[key] = size
                            size += 1
                        target = following[key]
                    unprobed[target] |= kind == PLAIN and unprobed[source]
                    if count == len(edges):
                        return False
                    if kind == PLAIN or target != NO:
                        edges[count, 0], edges[count, 1] = source, target
                        edges[count, 2], edges[count, 3] = move, kind
                        count += 1
        states, ends[step, 0], ends[step, 1] = following, count, size
    return True


@kernel
def _flow(values: Array, sources: Array, targets: Array, rows: Array, weights: Array) -> None:
    for edge in range(sources.size):
        source, target, weight = values[sources[edge]], values[targets[edge]], weights[rows[edge]]
        for lane in range(weight.size):
            target[lane] += source[lane] * weight[lane]


@kernel
def _log_flow(values: Array, sources: Array, targets: Array, rows: Array, weights: Array) -> None:
    for edge in range(sources.size):
        for lane in range(values.shape[1]):
            term = values[sources[edge], lane] + weights[rows[edge], lane]
            if term > -np.inf:
                values[targets[edge], lane] = log_add(values[targets[edge], lane], term)


@kernel
def _log_sums(ahead: Array, behind: Array, edges: Array, weights: Array, out: Array) -> None:
    """`edges` has rows of sources, targets, rows of weights and rows of `out`. inf · 0 is 0."""
    for edge in range(edges.shape[1]):
        source, target, row, slot = edges[:, edge]
        for lane in range(out.shape[1]):
            term = ahead[source, lane] + weights[row, lane] + behind[target, lane]
            if term > -np.inf:
                out[slot, lane] = log_add(out[slot, lane], term)


def log_mean(logs: Array) -> Array:
    """Over the lanes."""
    return np.logaddexp.reduce(logs, axis=-1, keepdims=True) - np.log(logs.shape[-1])


class Trellis:
    """The graph, which does not depend on the time. Its sums take a table of log weights.

    A table has a column, or lane, for each time, or for each value of a factor. The lanes are
    averaged as each of the groups in `mixed` begins, so these must not overlap.

    Parameters
    ----------
    automata, levels, table_rows : lists
        For each group: its steps, the rising levels of its components, and its first row.
    """

    def __init__(
        self,
        diagram: Diagram,
        automata: Sequence[Automaton],
        levels: Sequence[Array],
        table_rows: Sequence[int],
        mixed: Sequence[int],
        forcing: bool,
        limit: int,
    ) -> None:
        lengths = np.array([len(automaton.moves) for automaton in automata])
        if lengths.sum() > limit:
            raise TooLarge
        schedule = _schedule(automata, levels)
        moves = np.concatenate([automaton.moves for automaton in automata])
        moves[:, [PLUS, MINUS]] += np.repeat(table_rows, lengths)[:, None].astype(np.int32)
        starts = np.cumsum(lengths) - lengths
        first = np.concatenate([a.first + start for a, start in zip(automata, starts, strict=True)])
        edges, ends = np.empty((limit, 4), np.int32), np.empty((len(schedule), 2), np.int64)
        if not _product(*diagram, schedule, first, moves, forcing, edges, ends):
            raise TooLarge
        self.size = int(ends[-1, 1])
        self.step_levels, self.step_groups = schedule[:, 0], schedule[:, 5]
        self.step_shocks = moves[first[schedule[:, 4]], SHOCK]
        self.sources, self.targets, used, self.kinds = edges[: ends[-1, 0]].T.copy()
        self.steps = np.repeat(np.arange(len(ends), dtype=np.int32), np.diff(ends[:, 0], prepend=0))
        self.outcomes, self.shocks = moves[used, OUTCOME], moves[used, SHOCK]
        keys = moves[:, PLUS].astype(np.int64) << 32 | moves[:, MINUS]
        distinct, back = np.unique(keys, return_inverse=True)
        self._plus, self._minus = distinct >> 32, distinct & 0xFFFFFFFF
        self._rows = back[used].astype(np.int32)
        self._stages = self._cut([int(np.argmax(self.step_groups == g)) for g in mixed], ends[:, 1])

    def _cut(self, begins: list[int], sizes: Array) -> list[tuple[slice, Array]]:
        """The plain edges, cut at some steps. Each stage has the states to average before it."""
        plain, sizes = np.flatnonzero(self.kinds == PLAIN), np.append([START, START + 1], sizes)
        stages = np.split(plain, np.searchsorted(self.steps[plain], sorted(begins)))
        states = [slice(0, 0), *(slice(sizes[step], sizes[step + 1]) for step in sorted(begins))]
        columns = self.sources, self.targets, self._rows
        edges = (np.array([column[own] for column in columns]) for own in stages)
        return list(zip(states, edges, strict=True))

    @property
    def width(self) -> int:
        """The number of values that a lane costs."""
        return self.size + self._plus.size

    def _weights(self, table: Array) -> Array:
        return np.fmax(table[self._plus] - table[self._minus], -np.inf)

    def tails(self, table: Array) -> Array:
        """The chances that the event holds, and that it does not, in doubles."""
        values, weights = np.zeros((self.size, table.shape[1])), np.exp(self._weights(table))
        values[START] = 1.0
        for states, (sources, targets, rows) in self._stages:
            values[states] = values[states].mean(axis=1, keepdims=True)
            _flow(values, sources, targets, rows, weights)
        return values[[YES, NO]]

    def _log_reach(self, weights: Array, backward: bool) -> Array:
        """The log chance of getting from the start to each state, or from each state to YES."""
        values = np.full((self.size, weights.shape[1]), -np.inf)
        values[YES if backward else START] = 0.0
        for states, edges in self._stages[:: -1 if backward else 1]:
            if backward:
                sources, targets, rows = np.ascontiguousarray(edges[:, ::-1])
                _log_flow(values, targets, sources, rows, weights)
            values[states] = log_mean(values[states])
            if not backward:
                sources, targets, rows = edges
                _log_flow(values, sources, targets, rows, weights)
        return values

    def log_tails(self, table: Array) -> Array:
        """The logs of `tails`, also where those underflow."""
        return self._log_reach(self._weights(table), backward=False)[[YES, NO]]

    def log_sums(self, table: Array, slots: Array, count: int) -> Array:
        """For each of `count` slots, the log weight of the paths to YES through its edges.

        `slots` has one for each edge, or −1.
        """
        weights, out = self._weights(table), np.full((count, table.shape[1]), -np.inf)
        ahead, behind = (self._log_reach(weights, backward) for backward in (False, True))
        columns, chosen = (self.sources, self.targets, self._rows, slots), slots >= 0
        _log_sums(ahead, behind, np.array([c[chosen] for c in columns], np.int64), weights, out)
        return out
