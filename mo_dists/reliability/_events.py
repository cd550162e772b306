"""Events among components: gates, nested to any depth. Nothing here is recursive."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base import tables
from .._base.types import Integer, Values
from .._numerics.jit import Array
from ._diagram import FALSE, TRUE, Diagram, Program

_BLOCK_VALUES = 2**22  # held at once while an event is evaluated
_SHOWN_DEPTH, _SHOWN_INPUTS = 3, 6


class Gate(ABC):
    """How an event follows from its inputs."""

    monotone = True  # whether a further input can never undo it

    @abstractmethod
    def time(self, inputs: Array) -> Array:
        """When it comes, from a row of times for each input."""

    @abstractmethod
    def emit(self, program: Program, inputs: list[int], levels: list[int]) -> int:
        """Its register, from those of its inputs and the first level that each of them reads."""

    @abstractmethod
    def describe(self, inputs: str, count: int) -> str:
        """The call that makes it."""


class _AtLeast(Gate):
    def __init__(self, k: int) -> None:
        self.k = k

    def time(self, inputs: Array) -> Array:
        if self.k in (1, len(inputs)):
            return inputs.min(axis=0) if self.k == 1 else inputs.max(axis=0)
        return np.partition(inputs, self.k - 1, axis=0)[self.k - 1].copy()

    def emit(self, program: Program, inputs: list[int], levels: list[int]) -> int:
        """From the last level up, so that each input goes on top of what is built."""
        k, count = self.k, len(inputs)
        program.reserve(k * (count - k + 1))
        reached = [TRUE] + [FALSE] * k  # at least 0..k of the inputs so far
        for done, (_, own) in enumerate(sorted(zip(levels, inputs, strict=True), reverse=True), 1):
            for j in range(min(k, done), max(k - (count - done), 1) - 1, -1):
                reached[j] = program.choose(own, reached[j - 1], reached[j])
        return reached[k]

    def describe(self, inputs: str, count: int) -> str:
        if self.k in (1, count):
            return f"{'any_of' if self.k == 1 else 'all_of'}({inputs})"
        return f"at_least({self.k}, {inputs})"


class _NoneOf(Gate):
    monotone = False

    def time(self, inputs: Array) -> Array:
        """Only for states, in which 0 is what has come and 1 what has not."""
        return 1.0 - inputs.min(axis=0)

    def emit(self, program: Program, inputs: list[int], levels: list[int]) -> int:
        return program.choose(_AtLeast(1).emit(program, inputs, levels), FALSE, TRUE)

    def describe(self, inputs: str, count: int) -> str:
        return f"none_of({inputs})"


class Event:
    """Something that holds or not, by which components have failed: a system's failure, say.

    `any_of`, `all_of`, `at_least`, `none_of`, `cut_sets`, `path_sets` and `network` make one.

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> fails = rel.any_of([0, rel.all_of([1, 2])])
    >>> fails.time([[5.0, 1.0, 3.0], [2.0, 1.0, 3.0]])
    array([3., 2.])
    >>> print(fails.holds([False, True, False]))
    False
    """

    def __init__(self, gate: Gate, inputs: Sequence["Event | int"]) -> None:
        self._gate, self._inputs = gate, tuple(inputs)
        events = [own for own in inputs if isinstance(own, Event)]
        self._depth: int = 1 + max((own._depth for own in events), default=0)
        self._monotone: bool = gate.monotone and all(own._monotone for own in events)

    @functools.cached_property
    def components(self) -> tuple[int, ...]:
        """The components that it names, rising."""
        return tuple(sorted(own for own in walk(self) if isinstance(own, int)))

    def time(self, x: ArrayLike) -> Values:
        """When the event comes.

        Parameters
        ----------
        x : array_like
            Lifetimes, with the components on the last axis, such as the draws of any law.

        Returns
        -------
        float or ndarray
            One time for each row.
        """
        require_monotone("the event", self)
        x = tables.real_array("x", x)
        check.require("x", x, ~np.isnan(x), "have no missing lifetime")
        return self._evaluate("x", x)

    def holds(self, failed: ArrayLike) -> Values:
        """Whether the event holds.

        Parameters
        ----------
        failed : array_like of bools
            True for a failed component, with the components on the last axis.

        Returns
        -------
        bool or ndarray
            One for each row.
        """
        return self._evaluate("failed", ~check.mask("failed", failed)) == 0.0

    def _evaluate(self, name: str, x: Array) -> Values:
        if not x.ndim or x.shape[-1] <= self.components[-1]:
            raise ValueError(
                f"{name} must have the components up to {self.components[-1]} on its last axis, "
                f"got shape {x.shape}"
            )
        rows, parts = x.reshape(-1, x.shape[-1]), walk(self)
        out, size = np.empty(len(rows)), max(_BLOCK_VALUES // len(parts), 1)
        for start in range(0, len(rows), size):
            times: dict[Event | int, Array] = {}
            for part in parts:
                if isinstance(part, int):
                    times[part] = rows[start : start + size, part]
                else:
                    times[part] = part._gate.time(np.array([times[i] for i in part._inputs], float))
            out[start : start + size] = times[self]
        return out.reshape(x.shape[:-1])[()]

    def _describe(self, depth: int) -> str:
        shown = [
            str(own) if isinstance(own, int) else own._describe(depth - 1) if depth > 1 else "..."
            for own in self._inputs[:_SHOWN_INPUTS]
        ]
        shown += ["..."] * (len(self._inputs) > _SHOWN_INPUTS)
        return self._gate.describe(f"[{', '.join(shown)}]", len(self._inputs))

    def __repr__(self) -> str:
        return self._describe(_SHOWN_DEPTH)

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "an event is neither true nor false: join events with any_of, all_of and none_of, "
            "not with or, and, not"
        )

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A flat list, since pickle would recurse."""
        numbers = {part: number for number, part in enumerate(walk(self))}
        rows = [
            part if isinstance(part, int) else (part._gate, [numbers[i] for i in part._inputs])
            for part in numbers
        ]
        return _from_rows, (rows,)


EventLike: TypeAlias = Event | Integer


def _from_rows(rows: list[Any]) -> Event:
    parts: list[Any] = []
    for row in rows:
        parts.append(row if isinstance(row, int) else Event(row[0], [parts[i] for i in row[1]]))
    return parts[-1]


def walk(event: Event, shallow_first: bool = False) -> list[Event | int]:
    """Each component and event in it once, depth first, and each event after its inputs."""

    def inputs(part: Event) -> Iterable[Event | int]:
        if not shallow_first or not isinstance(part._gate, _AtLeast):
            return iter(part._inputs)
        return iter(sorted(part._inputs, key=lambda i: 0 if isinstance(i, int) else i._depth))

    done: dict[Event | int, None] = {}
    stack = [(event, inputs(event))]
    while stack:
        for own in stack[-1][1]:
            if isinstance(own, int):
                done[own] = None
            elif own not in done:
                stack.append((own, inputs(own)))
                break
        else:
            done[stack.pop()[0]] = None
    return list(done)


def diagram_of(event: Event, order: Sequence[int], limit: int) -> Diagram:
    """The diagram that reads the components in this order. It raises `TooLarge` past the limit."""
    program = Program(len(order), limit)
    levels: dict[Event | int, int] = {component: level for level, component in enumerate(order)}
    registers = {component: program.component(level) for component, level in levels.items()}
    for part in walk(event):
        if isinstance(part, Event):
            own = [levels[i] for i in part._inputs]
            registers[part] = part._gate.emit(program, [registers[i] for i in part._inputs], own)
            levels[part] = min(own)
    return program.diagram(registers[event])


def is_monotone(event: Event) -> bool:
    return event._monotone


def require_monotone(name: str, event: Event) -> None:
    if not event._monotone:
        raise ValueError(
            f"{name} must not hold none_of(), which a later failure can undo; probability() and "
            "holds() take such events"
        )


def _input(name: str, value: Any) -> Event | int:
    if isinstance(value, Event):
        return value
    try:
        return check.integer(name, value)
    except TypeError:
        raise TypeError(
            f"{name} must be a component's number or an event, such as any_of([0, 1]), "
            f"got {check.brief(value)}"
        ) from None


def as_event(name: str, value: Any) -> Event:
    own = _input(name, value)
    return own if isinstance(own, Event) else Event(_AtLeast(1), [own])


def inputs_of(name: str, values: Any) -> list[Event | int]:
    items = check.sequence(name, values, "a list of components or events")
    if not items:
        raise ValueError(f"{name} must not be empty: it needs at least one component or event")
    return [_input(f"each of {name}", item) for item in items]


def any_of(events: Iterable[EventLike]) -> Event:
    """An OR gate: the failure of parts in series.

    Parameters
    ----------
    events : list of Event or int
        An integer is that component's failure.

    Returns
    -------
    Event

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> print(rel.any_of([0, 1]).time([3.0, 2.0]))
    2.0
    """
    return Event(_AtLeast(1), inputs_of("the events of any_of", events))


def all_of(events: Iterable[EventLike]) -> Event:
    """An AND gate: the failure of parts in parallel.

    Parameters
    ----------
    events : list of Event or int
        An integer is that component's failure.

    Returns
    -------
    Event

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> print(rel.all_of([0, 1]).time([3.0, 2.0]))
    3.0
    """
    inputs = inputs_of("the events of all_of", events)
    return Event(_AtLeast(len(inputs)), inputs)


def at_least(k: Integer, events: Iterable[EventLike]) -> Event:
    """A voting gate: k or more of the events. A system that needs m of n has k = n − m + 1.

    Parameters
    ----------
    k : int
        From 1 to the number of events.
    events : list of Event or int
        An integer is that component's failure.

    Returns
    -------
    Event

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> print(rel.at_least(2, range(3)).time([3.0, 1.0, 2.0]))
    2.0
    """
    inputs = inputs_of("the events of at_least", events)
    if len(set(inputs)) < len(inputs):
        raise ValueError(f"at_least must name each event once, got {check.brief(inputs)}")
    return Event(_AtLeast(check.integer("k", k, 1, len(inputs))), inputs)


def none_of(events: Iterable[EventLike]) -> Event:
    """None of the events: evidence that some parts still work, for `probability`.

    Parameters
    ----------
    events : list of Event or int
        An integer is that component's failure.

    Returns
    -------
    Event

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> print(rel.none_of([0, 1]).holds([False, False, True]))
    True
    """
    return Event(_NoneOf(), inputs_of("the events of none_of", events))


def _sets(name: str, sets: Any) -> list[list[Event | int]]:
    items = check.sequence(name, sets, "a list of sets of components")
    if not items:
        raise ValueError(f"{name} must not be empty: it needs at least one set")
    return [inputs_of(f"set {i} of {name}", item) for i, item in enumerate(items)]


def cut_sets(sets: Iterable[Iterable[EventLike]]) -> Event:
    """The failure of a system that is down once all of one set have failed.

    Parameters
    ----------
    sets : list of lists
        Each has components or events. The sets need not be minimal.

    Returns
    -------
    Event

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> rel.cut_sets([(0, 1), (0, 2)])
    any_of([all_of([0, 1]), all_of([0, 2])])
    """
    return any_of(map(all_of, _sets("the cut sets", sets)))


def path_sets(sets: Iterable[Iterable[EventLike]]) -> Event:
    """The failure of a system that is up as long as all of one set work.

    Parameters
    ----------
    sets : list of lists
        Each has components or events. The sets need not be minimal.

    Returns
    -------
    Event

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> rel.path_sets([(0, 1), (0, 2)])
    all_of([any_of([0, 1]), any_of([0, 2])])
    """
    return all_of(map(any_of, _sets("the path sets", sets)))
