"""What Bernstein functions, hazards and additive processes share: they add and scale."""

import abc
import copy
import dataclasses
import functools
import numbers
from collections.abc import Callable
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, Self, TypeAlias, TypeVar, cast

from . import checks as check
from .checks import NON_NEGATIVE, POSITIVE, Interval
from .types import Number

Kind = TypeVar("Kind")
Addend = TypeVar("Addend")


class Symbolic(Protocol):
    """A variable of a computation graph, such as PyMC's."""

    @property
    def owner(self) -> Any: ...

    @property
    def type(self) -> Any: ...


Scalar: TypeAlias = Number | Symbolic


class Slot(NamedTuple):
    """One number inside a parameter object, with the interval that it must lie in.

    Parameters
    ----------
    name : str
        The field that holds it.
    value : float or symbolic variable
        The number.
    interval : Interval
        The values that it may take.
    """

    name: str
    value: Any
    interval: Interval


def checked(name: str, value: Any, interval: Interval) -> Any:
    """A checked number, or a symbolic variable, whose check is left to its plugin."""
    if type(value) is float and interval.holds(value):
        return value
    return value if check.is_symbolic(value) else check.number(name, value, interval)


@functools.lru_cache(256)
def _init_names(kind: Any) -> tuple[str, ...]:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return tuple(field.name for field in fields if field.init)


class Parameter(abc.ABC, Generic[Kind, Addend]):
    """An immutable value, declared as a frozen dataclass.

    `constraints` maps each numeric field to its interval; a field may also be a tuple of such
    numbers. Any of them may be a symbolic variable instead. Sums and multiples are of the type
    `Kind`, and an `Addend` is what may be added.
    """

    constraints: ClassVar[dict[str, Interval]] = {}
    __array_ufunc__ = None  # so that numpy leaves `number * parameter` to us

    def __post_init__(self) -> None:
        for name, interval in self.constraints.items():
            value = getattr(self, name)
            if type(value) is float and interval.holds(value):
                continue
            if name == "weights" and isinstance(value, tuple):  # of a sum
                value = tuple([checked("a multiple", weight, interval) for weight in value])
            else:
                value = checked(f"{name} of {type(self).__name__}", value, interval)
            object.__setattr__(self, name, value)

    def _fields(self) -> list[tuple[str, Any]]:
        return [(name, getattr(self, name)) for name in _init_names(type(self))]

    def slots(self) -> list[Slot]:
        """Every number inside, in a fixed order.

        Returns
        -------
        list of Slot
        """
        found: list[Slot] = []
        for name, value in self._fields():
            for item in value if isinstance(value, tuple) else (value,):
                if isinstance(item, Parameter):
                    found += item.slots()
                elif name in self.constraints:
                    found.append(Slot(name, item, self.constraints[name]))
        return found

    def map_slots(self, function: Callable[[Slot], Any]) -> Self:
        """A copy that holds `function(slot)` in place of each of `slots()`, called in order.

        Parameters
        ----------
        function : callable
            From a `Slot` to its new value.

        Returns
        -------
        Parameter
            Of the same class.
        """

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

    @property
    def symbolic(self) -> bool:
        """Whether any number inside is a symbolic variable."""
        for name in _init_names(type(self)):  # every small call asks, and `slots` is slow
            value = getattr(self, name)
            for item in value if isinstance(value, tuple) else (value,):
                if name in self.constraints:
                    if type(item) is not float and check.is_symbolic(item):
                        return True
                elif isinstance(item, Parameter) and item.symbolic:
                    return True
        return False

    def _require_numbers(self) -> None:
        if self.symbolic:
            raise TypeError(f"{self!r} holds symbolic variables; use it with mo_dists_pymc")

    def summands(self) -> list[tuple[Any, Any]]:
        """The (weight, part) pairs that this is the sum of.

        Returns
        -------
        list of tuples
        """
        return [(1.0, self)]

    @abc.abstractmethod
    def _sum(self, weights: tuple[Any, ...], parts: tuple[Any, ...]) -> Kind:
        """The weighted sum of parameters of this kind."""

    @abc.abstractmethod
    def _like(self, other: object) -> Any:
        """`other` as this kind of parameter, or None."""

    def _of_summands(self, summands: list[tuple[Any, Any]]) -> Kind:
        weights, parts = zip(*summands, strict=True) if summands else ((), ())
        return self._sum(weights, parts)

    def __add__(self, other: Addend) -> Kind:
        if type(other) is int and other == 0:  # the start of `sum`
            return cast(Kind, self)
        like = self._like(other)
        if like is None:
            return NotImplemented
        return self._of_summands(self.summands() + like.summands())

    def __radd__(self, other: Addend | int) -> Kind:
        if type(other) is int and other == 0:
            return cast(Kind, self)
        like = self._like(other)
        return NotImplemented if like is None else like + self

    def __mul__(self, factor: Scalar) -> Kind:
        if isinstance(factor, Parameter):
            return NotImplemented
        multiple = checked("a multiple", factor, NON_NEGATIVE)
        return self._of_summands([(multiple * weight, part) for weight, part in self.summands()])

    def __rmul__(self, factor: Scalar) -> Kind:
        return self.__mul__(factor)

    def __truediv__(self, divisor: Scalar) -> Kind:
        return self * (1.0 / checked("a divisor", divisor, POSITIVE))


def written_sum(summands: list[tuple[Any, Any]]) -> str:
    return " + ".join(
        repr(part) if isinstance(weight, numbers.Real) and weight == 1 else f"{weight} * {part!r}"
        for weight, part in summands
    )
