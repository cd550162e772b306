"""What Bernstein functions, hazards and additive processes share: they add and scale."""

import copy
import dataclasses
import functools
import numbers
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple, Self

from . import checks as check
from .checks import NON_NEGATIVE, POSITIVE, Interval


class Slot(NamedTuple):
    """One number inside a parameter object, with the interval that it must lie in."""

    name: str
    value: Any
    interval: Interval


def checked(name: str, value: Any, interval: Interval) -> Any:
    """A checked number, or a symbolic variable, whose check is left to its plugin."""
    return value if check.is_symbolic(value) else check.number(name, value, interval)


class Parameter:
    """An immutable value, declared as a frozen dataclass.

    `constraints` maps each numeric field to its interval; a field may also be a tuple of such
    numbers. Any of them may be a symbolic variable instead.
    """

    constraints: ClassVar[dict[str, Interval]] = {}
    __array_ufunc__ = None  # so that numpy leaves `number * parameter` to us

    def __post_init__(self) -> None:
        for name, interval in self.constraints.items():
            label = f"{name} of {type(self).__name__}"
            object.__setattr__(self, name, checked(label, getattr(self, name), interval))

    def _fields(self) -> Iterator[tuple[str, Any]]:
        if dataclasses.is_dataclass(self):
            yield from ((f.name, getattr(self, f.name)) for f in dataclasses.fields(self) if f.init)

    def slots(self) -> list[Slot]:
        """Every number inside, in a fixed order."""
        found: list[Slot] = []
        for name, value in self._fields():
            for item in value if isinstance(value, tuple) else (value,):
                if isinstance(item, Parameter):
                    found += item.slots()
                elif name in self.constraints:
                    found.append(Slot(name, item, self.constraints[name]))
        return found

    def map_slots(self, function: Callable[[Slot], Any]) -> Self:
        """A copy that holds `function(slot)` in place of each of `slots()`, called in order."""

        def replaced(name: str, item: Any) -> Any:
            if isinstance(item, tuple):
                return tuple(replaced(name, part) for part in item)
            if isinstance(item, Parameter):
                return item.map_slots(function)
            known = name in self.constraints
            return function(Slot(name, item, self.constraints[name])) if known else item

        if not self.slots():
            return copy.copy(self)
        return type(self)(**{name: replaced(name, value) for name, value in self._fields()})

    @functools.cached_property
    def symbolic(self) -> bool:
        """Whether any number inside is a symbolic variable."""
        return any(check.is_symbolic(slot.value) for slot in self.slots())

    def _require_numbers(self) -> None:
        if self.symbolic:
            raise TypeError(f"{self!r} holds symbolic variables; use it with mo_dists_pymc")

    def summands(self) -> list[tuple[Any, Any]]:
        """The (weight, part) pairs that this is the sum of."""
        return [(1.0, self)]

    def _combine(self, weights: tuple[Any, ...], parts: tuple[Any, ...]) -> Any:
        """The `Combination` of this kind of parameter."""
        raise NotImplementedError

    def _of_summands(self, summands: list[tuple[Any, Any]]) -> Any:
        return self._combine(tuple(w for w, _ in summands), tuple(part for _, part in summands))

    def _like(self, other: Any) -> Any:
        """`other` as this kind of parameter, or None."""
        raise NotImplementedError

    def __add__(self, other: Any) -> Any:
        if type(other) is int and other == 0:  # the start of `sum`
            return self
        other = self._like(other)
        if other is None:
            return NotImplemented
        return self._of_summands(self.summands() + other.summands())

    def __radd__(self, other: Any) -> Any:
        other = other if type(other) is int and other == 0 else self._like(other)
        return NotImplemented if other is None else self if other == 0 else other + self

    def __mul__(self, factor: Any) -> Any:
        if isinstance(factor, Parameter):
            return NotImplemented
        factor = checked("a multiple", factor, NON_NEGATIVE)
        return self._of_summands([(factor * weight, part) for weight, part in self.summands()])

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Any:
        return self * (1.0 / checked("a divisor", divisor, POSITIVE))


@dataclasses.dataclass(frozen=True, repr=False)
class Combination(Parameter):
    """A weighted sum of parameters of one kind."""

    weights: tuple[Any, ...]
    parts: tuple[Any, ...]
    constraints: ClassVar = {"weights": NON_NEGATIVE}

    def __post_init__(self) -> None:
        weights = tuple(checked("a multiple", weight, NON_NEGATIVE) for weight in self.weights)
        object.__setattr__(self, "weights", weights)

    def summands(self) -> list[tuple[Any, Any]]:
        return [
            (weight * inner, leaf)
            for weight, part in zip(self.weights, self.parts, strict=True)
            for inner, leaf in part.summands()
        ]

    def __repr__(self) -> str:
        return " + ".join(
            repr(part)
            if isinstance(weight, numbers.Real) and weight == 1
            else f"{weight} * {part!r}"
            for weight, part in self.summands()
        )
