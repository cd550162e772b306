"""The one reader of tables as users hold them: numpy, pandas, polars, pyarrow and xarray.

It imports none of them. Errors name the row and the column, and two tables that both carry labels
are matched by those, never by position.
"""

import os
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._numerics.jit import Array
from . import checks as check


@dataclass(frozen=True)
class Labels:
    """The index, the column names and, for xarray, the names of the axes of a table."""

    rows: Any = None  # a pandas index
    columns: list[Any] | None = None
    axes: dict[Any, Any] | None = None  # the index of each named axis, or None

    @classmethod
    def of(cls, table: Any) -> "Labels":
        if hasattr(table, "iloc"):
            return cls(table.index, list(table.columns) if table.ndim == 2 else None)
        if hasattr(table, "data_vars"):  # an xarray Dataset, with a variable for each column
            return cls.of(_stacked(table))
        if hasattr(table, "indexes") and hasattr(table, "dims"):
            return cls.of_axes({name: table.indexes.get(name) for name in table.dims})
        if hasattr(table, "column_names"):  # pyarrow, which stores a pandas index as columns
            index = (table.schema.pandas_metadata or {}).get("index_columns", [])
            return cls(None, [name for name in table.column_names if name not in index])
        names = getattr(table, "columns", getattr(getattr(table, "dtype", None), "names", None))
        return cls(None, None if names is None else list(names))

    @classmethod
    def of_axes(cls, axes: dict[Any, Any]) -> "Labels":
        first, *others = [*axes.values()] or [None]
        return cls(first, list(others[-1]) if others and others[-1] is not None else None, axes)

    def row(self, row: int) -> str:
        return f"row {row}{_label(self.rows, row, 'index ')}"

    def column(self, column: int) -> str:
        return f"column {column}{_label(self.columns, column)}"

    def place(self, index: tuple[Any, ...]) -> str:
        if len(index) not in (1, 2):
            return check.place(index)
        return f" in {self.row(index[0])}" + (f", {self.column(index[1])}" if index[1:] else "")

    def require(self, name: str, values: Array, valid: Array, rule: str, hint: str = "") -> None:
        check.require(name, values, valid, rule, hint, self.place)


def _label(labels: Any, position: int, prefix: str = "") -> str:
    text = str(position) if labels is None else check.brief(labels[position])
    return "" if text == str(position) else f" ({prefix}{text})"


def _stacked(dataset: Any) -> Any:
    return dataset.to_array("column").transpose(..., "column")


def real_array(name: str, value: Any) -> Array:
    """A float64 array from an array or a table, perhaps the user's own. NaN is what is missing.

    Parameters
    ----------
    name : str
        What an error message calls the argument.
    value : array_like or table
        The argument to read.

    Returns
    -------
    ndarray of floats
    """
    if type(value) is np.ndarray and value.dtype.names is None:
        return check.real_array(name, value)
    return numbers(name, value, Labels.of(value))


def numbers(name: str, table: Any, labels: Labels, booleans: bool = True) -> Array:
    """`real_array` of a table with these labels. Without `booleans`, those are an error."""
    columns = _columns(table, labels)
    for j, column in enumerate([] if booleans else columns or [table]):
        if _is_boolean(column):
            raise TypeError(f"{name} must hold numbers, got booleans in {labels.column(j)}")
    if labels.axes is not None:
        return check.real_array(name, _stacked(table) if columns else table)
    if labels.columns is None:
        plain = labels.rows is None
        return check.real_array(name, table) if plain else _column(name, table, labels, ())
    kinds = list(getattr(table, "dtypes", [None]))
    if all(isinstance(kind, np.dtype) and kind.kind in "fiub" for kind in kinds):
        return check.real_array(name, table)
    return np.stack([_column(name, own, labels, (j,)) for j, own in enumerate(columns)], axis=-1)


def _columns(table: Any, labels: Labels) -> Any:
    """The columns of a table in which each has its own type, and else none."""
    if labels.columns is None or (labels.axes is not None and not hasattr(table, "data_vars")):
        return []
    if hasattr(table, "iloc"):
        return [column for _, column in table.items()]
    return [table[label] for label in labels.columns]


def _is_boolean(column: Any) -> bool:
    return str(getattr(column, "dtype", getattr(column, "type", ""))).lower().startswith("bool")


def _column(name: str, column: Any, labels: Labels, where: tuple[int, ...]) -> Array:
    try:
        return check.real_array(name, column)
    except TypeError:
        cells = column.to_pylist() if hasattr(column, "to_pylist") else list(column)
    if not cells:
        return np.empty(0)
    # One stray word makes a reader turn the whole column into text. That word is the one to name.
    wrong = [row for row, cell in enumerate(cells) if not _is_number(cell)] or [0]
    row = next((row for row in wrong if not _spells_number(cells[row])), wrong[0])
    hint = (
        "convert text to numbers, and marks of missing values to NaN"
        if isinstance(cells[row], str | bytes)
        else "turn dates into durations, and divide durations by a unit of time"
    )
    got = check.brief(cells[row]) + labels.place((row, *where))
    raise TypeError(f"{name} must hold real numbers, got {got}; {hint}")


def _is_number(cell: Any) -> bool:
    try:
        return check.real_array("cell", cell).ndim == 0
    except (TypeError, ValueError):
        return False


def _spells_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True


def aligned(name: str, values: Array, own: Labels, other: str, wanted: Labels) -> Array:
    """Values in the order of another table, along each axis on which both carry labels."""
    if own.axes is not None and wanted.axes is not None:
        values, axes = _with_axes(name, values, own.axes, other, wanted.axes)
        own, inner = Labels.of_axes(axes), zip(axes.values(), wanted.axes.values(), strict=True)
        for axis, (mine, theirs) in list(enumerate(inner))[1:-1]:
            values = values[(slice(None),) * axis + (_row_order(name, mine, other, theirs),)]
    values = values[_row_order(name, own.rows, other, wanted.rows), ...] if values.ndim else values
    order = _column_order(name, own.columns, other, wanted.columns)
    return values if order is None else values[..., order]


def _with_axes(
    name: str, values: Array, own: dict[Any, Any], other: str, wanted: dict[Any, Any]
) -> tuple[Array, dict[Any, Any]]:
    """Lay named axes out as the wanted ones. One axis may have another name than its partner."""
    strangers, free = [a for a in own if a not in wanted], [a for a in wanted if a not in own]
    if not own.keys() & wanted.keys():  # then the names say nothing, and numpy's rule holds
        free = free[-len(own) :] if own else []
    elif len(strangers) > 1:
        free = []
    if strangers and len(strangers) != len(free):
        raise ValueError(
            f"{name} must have the dimensions {tuple(wanted)} of {other}, got {tuple(own)}"
        )
    partner = dict(zip(strangers, free, strict=False))
    own = {partner.get(axis, axis): index for axis, index in own.items()}
    values = values.transpose([list(own).index(axis) for axis in wanted if axis in own])
    values = np.expand_dims(values, [i for i, axis in enumerate(wanted) if axis not in own])
    return values, {axis: own.get(axis) for axis in wanted}


def _row_order(name: str, own: Any, other: str, wanted: Any) -> Array | slice:
    if own is None or wanted is None or own.equals(wanted) or len(own) == 1 < len(wanted):
        return slice(None)
    order = own.get_indexer(wanted) if own.is_unique and wanted.is_unique else np.array([-1])
    if order.min(initial=0) < 0:
        raise ValueError(
            f"{name} must have the index of {other}, got {check.brief(list(own[:9]))} for "
            f"{check.brief(list(wanted[:9]))}; to match by position, pass {name}.to_numpy()"
        )
    return order


def _column_order(
    name: str, own: list[Any] | None, other: str, wanted: list[Any] | None
) -> list[int] | None:
    """Columns may well have other names, as "time_left" and "event_left" do, but no other order."""
    if own is None or wanted is None or len(own) != len(wanted) or own == wanted:
        return None
    plain = [[re.sub(r"[\W_]", "", str(label).casefold()) for label in t] for t in (own, wanted)]
    for mine, theirs in ((own, wanted), plain):
        places = {label: j for j, label in enumerate(mine)}
        if places.keys() == set(theirs) and len(places) == len(mine):
            return [places[label] for label in theirs]
    (mine, theirs), stems = plain, [_stems(labels) for labels in plain]
    known = set(theirs)
    misplaced = any(label != theirs[j] and label in known for j, label in enumerate(mine))
    if misplaced or (stems[0] != stems[1] and sorted(stems[0]) == sorted(stems[1])):
        raise ValueError(
            f"the columns of {name} seem to be in another order than those of {other}: "
            f"{check.brief(own)} for {check.brief(wanted)}; reorder them or, to match by "
            f"position, pass {name}.to_numpy()"
        )
    return None


def _stems(labels: list[str]) -> list[str]:
    """Labels without what they all begin and end with."""
    for _ in range(2):
        shared = len(os.path.commonprefix(labels))  # noqa: RUF071 (these are no paths)
        labels = [label[shared:][::-1] for label in labels]
    return labels


def with_labels_of(name: str, value: Any, other: str, table: Any) -> Any:
    """`value` in the order of `table`, where both carry labels, ready to broadcast against it.

    The last axis of both has the components, so the labels of a Series count as column names.

    Parameters
    ----------
    name, other : str
        What an error message calls `value` and `table`.
    value : array_like or table
        What to put in order, such as a mask of censoring.
    table : array_like or table
        The data whose order counts.

    Returns
    -------
    array_like
    """
    own = Labels.of(value)
    if own.rows is None and own.columns is None and own.axes is None:
        return value
    values, wanted = numbers(name, value, own), Labels.of(table)
    if own.axes is None or wanted.axes is None:
        if values.ndim == 1 and _marks_rows(own, wanted):
            return aligned(name, values, own, other, wanted)[:, None]
        own = _as_columns(own) if values.ndim == 1 else own
        wanted = _as_columns(wanted) if wanted.columns is None and np.ndim(table) == 1 else wanted
    return aligned(name, values, own, other, wanted)


def _marks_rows(series: Labels, table: Labels) -> bool:
    """Whether a Series has the labels of a table's rows, and these are no mere positions."""
    if series.rows is None or table.rows is None or table.columns is None:
        return False
    labels = set(series.rows)
    by_column = labels in (set(table.columns), set(range(len(table.columns))))
    return not by_column and labels == set(table.rows)


def _as_columns(series: Labels) -> Labels:
    return series if series.rows is None else Labels(None, list(series.rows))
