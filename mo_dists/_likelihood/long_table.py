"""Tables with a line for each component of each unit, turned into a row for each unit."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base import checks as check
from .._base.tables import Labels, numbers
from .._numerics.jit import Array

_MAX_CELLS, _MAX_CELLS_A_LINE = 2**24, 100  # past both, the wide table is refused


class Labelled(NamedTuple):
    """An array whose labels come separately."""

    values: Array
    labels: Labels


@dataclass(frozen=True)
class LongLabels(Labels):
    """Units and components. A cell is named by the line of the long table that it came from."""

    lines: Any = None

    def place(self, index: tuple[Any, ...]) -> str:
        if self.lines is None or not index:
            return super().place(index)
        line = self.lines[index] if index[1:] else self.lines[index[0]].max()
        return f" in row {line} of the table (unit {check.brief(self.rows[index[0]])})"


def _look_alikes(name: Any, labels: Array, any_case: bool) -> list[str]:
    """A note on two labels that differ only in spaces, their encoding or perhaps their case."""
    spellings: dict[str, str] = {}
    for label in labels.tolist() if isinstance(labels[0], str) else []:
        plain = unicodedata.normalize("NFKC", label).strip()
        other = spellings.setdefault(plain.casefold() if any_case else plain, label)
        if other != label:
            return [f"Column {name!r} holds both {other!a} and {label!a}, which are kept apart."]
    return []


class LongTable:
    """`lines[unit, component]` is a line of the table, or −1 where there is none."""

    def __init__(self, table: Any, unit: Any, component: Any) -> None:
        self._table = table
        self._names = list(table) if isinstance(table, Mapping) else Labels.of(table).columns
        if self._names is None:
            raise TypeError(f"table must have named columns, got {check.brief(table)}")
        units, first, self._unit = self._levels("unit", unit)
        order = np.argsort(first)  # units keep the order in which they first appear
        units, self._first, self._unit = units[order], first[order], np.argsort(order)[self._unit]
        count = self._unit.size
        if component is None:
            sizes, within = np.bincount(self._unit), np.empty(count, np.int64)
            starts = np.repeat(np.cumsum(sizes) - sizes, sizes)
            within[np.argsort(self._unit, kind="stable")] = np.arange(count) - starts
            components = np.arange(sizes.max())
        else:
            components, _, within = self._levels("component", component)
        check.within_limit(
            "the number of units times that of components",
            units.size * components.size,
            max(_MAX_CELLS, _MAX_CELLS_A_LINE * count),
            "component must tell the places within a unit apart, or be None",
        )
        self.lines = np.full((units.size, components.size), -1)
        self.lines[self._unit, within] = np.arange(count)
        kept = self.lines[self._unit, within]
        if (repeated := np.flatnonzero(kept != np.arange(count))).size:
            line = repeated[0]
            raise ValueError(
                f"unit {check.brief(units[self._unit[line]])} lists component "
                f"{check.brief(components[within[line]])} twice, in rows {line} and {kept[line]}"
            )
        self.labels = LongLabels(units, components.tolist(), None, self.lines)
        self.notes = [
            *_look_alikes(unit, units, any_case=False),
            *_look_alikes(component, components, any_case=True),
        ]

    def _column(self, argument: str, name: Any) -> Any:
        if not isinstance(name, str | int | np.integer | tuple) or name not in (self._names or ()):
            raise ValueError(
                f"{argument} must name one of the columns {check.brief(self._names)}, "
                f"got {check.brief(name)}"
            )
        return self._table[name]

    def _levels(self, argument: str, name: Any) -> tuple[Array, Array, Array]:
        """A column's sorted values, the first line of each, and which of them each line has."""
        column = self._column(argument, name)
        values = np.asarray(column)
        if values.ndim != 1 or not values.size:
            raise ValueError(f"column {name!r} must be one column, not empty, got {values.shape}")
        if hasattr(column, "isna"):
            known = ~np.asarray(column.isna())
        else:
            known = (values == values) & np.not_equal(values.astype(object), np.array(None))
        Labels().require(f"{argument} column {name!r}", values, known, "have no missing value")
        try:
            return np.unique(values, return_index=True, return_inverse=True)
        except TypeError:
            raise TypeError(f"{argument} column {name!r} must not mix text and numbers") from None

    def _numbers(self, argument: str, name: Any) -> Array:
        column = self._column(argument, name)
        labels = Labels.of(column)
        values = numbers(f"{argument} column {name!r}", column, labels, argument != "time")
        if values.shape != self._unit.shape:
            raise ValueError(
                f"column {name!r} must have {self._unit.size} rows, got shape {values.shape}"
            )
        return values

    def cells(self, argument: str, name: Any) -> Array | None:
        """A column in wide form, with NaN where a unit lacks a component."""
        return (
            None if name is None else np.append(self._numbers(argument, name), np.nan)[self.lines]
        )

    def by_unit(self, argument: str, name: Any) -> Array:
        """A column that has one value for each unit."""
        values, what = self._numbers(argument, name), f"{argument} column {name!r}"
        Labels().require(what, values, np.isfinite(values), "be finite")
        out = values[self._first]
        if (differing := np.flatnonzero(values != out[self._unit])).size:
            line, unit = differing[0], self._unit[differing[0]]
            raise ValueError(
                f"{what} must not vary within a unit, but unit "
                f"{check.brief(self.labels.rows[unit])} has {out[unit]:g} in row "
                f"{self._first[unit]} and {values[line]:g} in row {line}; "
                "give each unit one value, such as its first"
            )
        return out

    def covariates(self, names: Any) -> dict[Any, Any] | None:
        """Columns by name, or such columns for each shock."""
        if isinstance(names, Mapping):
            return {key: own for key in names if (own := self.covariates(names[key]))} or None
        names = [names] if isinstance(names, str) else [] if names is None else list(names)
        if len(set(names)) < len(names):
            raise ValueError(f"covariates must name each column once, got {check.brief(names)}")
        return {str(name): self.by_unit("covariates", name) for name in names} or None
