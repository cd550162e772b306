"""Numbers out of tables as users hold them, with errors that name the row and the column."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._numerics.jit import Array
from . import checks as check


@dataclass(frozen=True)
class Labels:
    """The index and the column names of a table that has them."""

    rows: Any = None
    columns: list[Any] | None = None

    @classmethod
    def of(cls, table: Any) -> "Labels":
        index = table.index if hasattr(table, "iloc") else None
        names = getattr(table, "columns", getattr(getattr(table, "dtype", None), "names", None))
        return cls(index, None if names is None else list(names))

    def row(self, row: int) -> str:
        return f"row {row}{_label(self.rows, row, 'index ')}"

    def column(self, column: int) -> str:
        return f"column {column}{_label(self.columns, column)}"

    def place(self, index: tuple[Any, ...]) -> str:
        if len(index) not in (1, 2):
            return check.place(index)
        return f" in {self.row(index[0])}" + (f", {self.column(index[1])}" if index[1:] else "")

    def require(self, name: str, values: Array, valid: Array, rule: str, hint: str = "") -> None:
        """Raise for the first of `values` that is not `valid`."""
        if not valid.all():
            index = np.unravel_index(np.argmin(valid), valid.shape)
            got = check.brief(values[index]) + self.place(index)
            raise ValueError(f"{name} must {rule}, got {got}{hint and '; '}{hint}")


def _label(labels: Any, position: int, prefix: str = "") -> str:
    text = str(position) if labels is None else check.brief(labels[position])
    return "" if text == str(position) else f" ({prefix}{text})"


def numbers(name: str, table: Any, labels: Labels) -> Array:
    """A float array, perhaps the user's own, with NaN for what is missing."""
    if labels.columns is None and labels.rows is None:
        return check.real_array(name, table)
    if labels.columns is None:
        return _column(name, table, labels, ())
    kinds = list(getattr(table, "dtypes", [None]))
    if all(isinstance(kind, np.dtype) and kind.kind in "fiub" for kind in kinds):
        return check.real_array(name, table)
    columns = [
        _column(name, table[label] if labels.rows is None else table.iloc[:, j], labels, (j,))
        for j, label in enumerate(labels.columns)
    ]
    return np.stack(columns, axis=-1)


def _column(name: str, column: Any, labels: Labels, where: tuple[int, ...]) -> Array:
    try:
        return check.real_array(name, column)
    except TypeError:
        cells = list(column)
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
    """Values in the order of another table of the same shape, where both carry labels."""
    if own.rows is not None and wanted.rows is not None and not own.rows.equals(wanted.rows):
        unique = own.rows.is_unique and wanted.rows.is_unique
        order = own.rows.get_indexer(wanted.rows) if unique else np.array([-1])
        if order.min() < 0:
            raise ValueError(
                f"{name} must have the index of {other}, got {check.brief(list(own.rows[:9]))} for "
                f"{check.brief(list(wanted.rows[:9]))}; to match by position, pass "
                f"{name}.to_numpy()"
            )
        values = values[order]
    mine, theirs = own.columns, wanted.columns
    if mine is None or theirs is None or len(mine) != len(theirs) or mine == theirs:
        return values
    places, known = {label: j for j, label in enumerate(mine)}, set(theirs)
    if places.keys() == known and len(places) == len(mine):
        return values[:, [places[label] for label in theirs]]
    misplaced = any(label != theirs[j] and label in known for j, label in enumerate(mine))
    stems = _stems(mine), _stems(theirs)
    if misplaced or (stems[0] != stems[1] and sorted(stems[0]) == sorted(stems[1])):
        raise ValueError(
            f"the columns of {name} seem to be in another order than those of {other}: "
            f"{check.brief(mine)} for {check.brief(theirs)}; reorder them or, to match by "
            f"position, pass {name}.to_numpy()"
        )
    return values


def _stems(labels: list[Any]) -> list[str]:
    """Labels without what they all begin and end with: "t_left" and "event_left" then match."""
    stems = [str(label) for label in labels]
    for _ in range(2):
        letters = enumerate(zip(*stems, strict=False))
        shared = next((i for i, some in letters if len(set(some)) > 1), min(map(len, stems)))
        stems = [stem[shared:][::-1] for stem in stems]
    return stems


def with_labels_of(name: str, value: Any, other: str, table: Any) -> Any:
    """`value` in the order of the rows and columns of `table`, where both carry labels."""
    own = Labels.of(value)
    if own.rows is None and own.columns is None:
        return value
    return aligned(name, numbers(name, value, own), own, other, Labels.of(table))
