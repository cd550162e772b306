"""A checked table of values, of which some may be censored or missing."""

import functools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from .._base import checks as check
from .._base.tables import Labels, aligned, numbers
from .._numerics.jit import Array
from .ties import without_missing_at_risk

NanPolicy = Literal["raise", "omit"]

MIN_STATUS_ROWS = 10


@dataclass(frozen=True)
class Observations:
    """Finite rows `x`. A missing entry is 0, and marked in `censored` as well as in `missing`."""

    x: Array
    censored: Array | None = None
    missing: Array | None = None
    labels: Labels = field(default_factory=Labels)
    signed: bool = True  # whether there may be a negative value

    @classmethod
    def read(
        cls,
        data: Any,
        censored: Any,
        nan_policy: str,
        labels: Labels | None = None,
        stacklevel: int = 3,
        *,
        needs_death: bool = True,
    ) -> Self:
        """`labels` are for data that are an array already, and `stacklevel` is for a warning."""
        check.one_of("nan_policy", nan_policy, ("raise", "omit"))
        x = numbers("data", data, Labels.of(data), booleans=False)
        labels = labels or Labels.of(data)
        if x.ndim != 2 or not x.size:
            raise ValueError(
                "data must be a table with a row for each observation and a column for each "
                f"component, got shape {x.shape}"
            )
        # In one pass: the bits of NaN, ±inf and negative numbers are at least those of inf.
        missing, signed = None, x.view(np.uint64).max() >= np.array(np.inf).view(np.uint64)
        if signed and not np.isfinite(x).all():
            hint = "give the time up to which it was observed, and mark it in `censored`"
            labels.require("data", x, ~np.isinf(x), "be finite", hint)
            missing = np.isnan(x)
            if nan_policy == "raise":
                hint = "nan_policy='omit' uses the other components of such rows"
                labels.require("data", x, ~missing, "have no missing value", hint)
            x = np.where(missing, 0.0, x)
        flags = missing
        if censored is not None:
            flags = read_flags("censored", censored, x.shape, missing, labels)
        if needs_death and flags is not None and flags.all():
            raise ValueError(
                "data must hold at least one observed value, but all are censored or missing"
            )
        flags = flags if flags is not None and flags.any() else None
        for column in _status_columns(x, flags):
            warnings.warn(
                f"{labels.column(column)} of data holds only 0 and 1, like a status, but is read "
                "as times; a status belongs in `censored`",
                stacklevel=stacklevel,
            )
        return cls(x, flags, missing, labels, signed)

    @property
    def dim(self) -> int:
        return self.x.shape[1]

    @functools.cached_property
    def absent(self) -> Array | None:
        """The entries that say nothing: missing, or censored at 0."""
        return None if self.censored is None else self.censored & (self.x == 0.0)

    @functools.cached_property
    def count(self) -> int:
        """The number of rows that say anything."""
        return len(self.x) - (0 if self.absent is None else int(self.absent.all(axis=1).sum()))

    @property
    def checksum(self) -> float:
        """A number that tells these times from others, in any order of the rows."""
        return float(abs(self.x[:, 0]).sum())

    def require_lifetimes(self) -> None:
        if self.signed:
            self.labels.require("data", self.x, self.x >= 0.0, "hold no negative time")

    def lifetimes(self, rows: slice = slice(None)) -> tuple[Array, Array | None]:
        """Some rows and their mask, as the kernels of the likelihood want them."""
        x = np.require(self.x[rows], requirements=["C", "A", "W"])
        if self.censored is None:
            return x, None
        censored = np.array(self.censored[rows], order="C")
        return without_missing_at_risk(x, censored), censored


def _status_columns(x: Array, censored: Array | None) -> Iterator[int]:
    """The columns that look like indicators. A few deaths at the time 1 alone do not."""
    for column in np.flatnonzero((x[0] == 0.0) | (x[0] == 1.0)).tolist():
        values = x[:, column]
        deaths = values if censored is None else values[~censored[:, column]]
        telling = deaths.any() and (deaths.size >= MIN_STATUS_ROWS or not deaths.all())
        if telling and np.isin(values, (0.0, 1.0)).all():
            yield column


def read_flags(
    name: str, flags: Any, shape: tuple[int, ...], missing: Array | None, data: Labels
) -> Array:
    """What is censored or missing, from the argument "censored" or its opposite, "event"."""
    own = Labels.of(flags)
    boolean = type(flags) is np.ndarray and flags.dtype == bool
    values = flags if boolean else numbers(name, flags, own)
    if own.axes is not None and data.axes is not None:
        values, own = aligned(name, values, own, "data", data), Labels()
    _require_shape(name, values, own, shape)
    if not boolean:
        valid = (values == 0.0) | (values == 1.0) | np.isnan(values)
        code = 2 if name == "event" else 1
        hint = f"for a status with 1 for censored and 2 for dead, pass `status == {code}`"
        hint = hint if (values[~valid] == 2.0).all() else ""
        shown = own if own.columns or values.shape != shape else data
        shown.require(name, values, valid, "hold only booleans or 0 and 1", hint)
    values = np.broadcast_to(aligned(name, values, own, "data", data), shape)
    if missing is not None:
        values = np.where(missing, name == "censored", values)
    if not boolean:
        data.require(name, values, ~np.isnan(values), "be known wherever there is a time")
    return values == 0 if name == "event" else values.astype(bool, copy=False)


def read_cells(name: str, table: Any, shape: tuple[int, ...], data: Labels) -> Array:
    """A number for each cell of the data, from one for all, each column, each row or each cell."""
    own = Labels.of(table)
    values = numbers(name, table, own, booleans=False)
    if own.axes is not None and data.axes is not None:
        values = aligned(name, values, own, "data", data)
        values, own = values[0] if values.shape == (1, shape[1]) != shape else values, Labels()
        if values.shape == shape[1:]:
            return np.broadcast_to(values, shape)
    if values.shape == shape[1:] and own.rows is not None and data.columns is not None:
        by_column = set(own.rows) == set(data.columns)  # a Series under the columns' names
        if by_column and not (shape[0] == shape[1] and own.rows.equals(data.rows)):
            return np.broadcast_to(values[own.rows.get_indexer(data.columns)], shape)
    if values.shape == shape[:1] and (shape[0] != shape[1] or own.rows is not None):
        return np.broadcast_to(aligned(name, values, own, "data", data).reshape(-1, 1), shape)
    _require_shape(name, values, own, shape)
    return np.broadcast_to(aligned(name, values, own, "data", data), shape)


def _require_shape(name: str, values: Array, own: Labels, shape: tuple[int, ...]) -> None:
    by_column = values.shape == shape[1:] and shape[0] != shape[1] and own.rows is None
    if not (by_column or values.shape in ((), shape, (shape[0], 1))):
        raise ValueError(
            f"{name} must have the shape {shape} of data, or {(shape[0], 1)} to mark whole rows, "
            f"got shape {values.shape}"
        )
