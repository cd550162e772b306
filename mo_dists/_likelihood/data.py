"""Lifetimes as people record them: censored, rounded, seen late, weighted, with covariates."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks as check
from .._base.tables import Labels, aligned, numbers
from .._base.types import Floats, Number
from .._numerics.jit import Array
from . import recording
from .covariates import Covariates, read_covariates, read_weights
from .long_table import Labelled, LongTable
from .observations import NanPolicy, Observations, read_cells, read_flags

TieTolerance = Number | Literal["auto"] | None
_ENTRY_ROUNDING = 1e-12  # by this share a computed entry may exceed its exit


class LifetimeData:
    """Lifetimes as they were recorded, for `law.loglik` and the fits.

    Parameters
    ----------
    times : array_like or table
        A row for each unit and a column for each component: an array, or a table of pandas,
        polars, pyarrow or xarray. Other tables are matched to it by their labels.
    censored, event : array_like of bools, optional
        One of the two. `censored` is true for who was still alive at the time, `event` for who
        had died.
    lower : array_like, optional
        The death lies in (lower, time]. It is exact where `lower` is NaN or equals the time, and
        censored at `lower` where the time is infinite.
    resolution : float or array_like, optional
        The other deaths were rounded to the nearest multiple of this, so each lies within half of
        it, and after the entry. 0 means exact. Times of censoring are taken as they are.
    entry : float or array_like, optional
        The row was seen only because all its components lived to these ages.
    weights : array_like, optional
        How many times each row counts.
    covariates : array_like, table or dict, optional
        A matrix z with a row for each unit. In a fit, exp(β·z) multiplies all hazards of the row.
        With `{shock: matrix}`, each listed shock has covariates and effects of its own.
    tie_tolerance : float or "auto"
        Times of one row that differ by no more than this are taken as tied; 0 takes none. "auto"
        takes those that are too close for chance, as after subtraction or float32.
    nan_policy : {"raise", "omit"}
        "omit" takes a time of NaN as a component that is missing from its row.

    `lower`, `resolution` and `entry` may each be one number, one for each column or row, or a
    table like `times`.

    Attributes
    ----------
    lower, upper
        The bounds of each death: equal if it is exact, and with an infinite `upper` if censored.
    entry, weights, resolution
        Arrays, or None.
    covariates
        The `values` and `names` of the covariates of each shock, or under None of all shocks.
    notes
        What a user should know: that ties were restored, or that the times look rounded.

    Examples
    --------
    >>> import mo_dists as mo
    >>> times = [[2, 2], [1, 5], [4, 3]]
    >>> data = mo.LifetimeData(times, event=[[1, 1], [1, 0], [1, 1]], resolution=1)
    >>> data
    <LifetimeData: 3 rows of 2 components; 5 deaths in intervals, 1 censored>
    >>> print(data[1].lower, data[1].upper)
    [[0.5 5. ]] [[1.5 inf]]
    """

    def __init__(
        self,
        times: ArrayLike,
        *,
        censored: ArrayLike | None = None,
        event: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        resolution: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        covariates: ArrayLike | Mapping[Any, Any] | None = None,
        tie_tolerance: TieTolerance = "auto",
        nan_policy: NanPolicy = "raise",
    ) -> None:
        tolerance = read_tolerance(tie_tolerance)
        seen, low = _read_times(times, censored, event, lower, nan_policy)
        shape, labels = seen.x.shape, seen.labels
        self.resolution = None if resolution is None else _read_resolution(resolution, seen)
        x, self.notes = recording.restore_ties(seen.x, tolerance)
        self._bounds = _intervals(seen, x, low, self.resolution, tolerance)
        self.entry: Floats | None = None
        if entry is not None:
            x, self.entry = self._enter(read_cells("entry", entry, shape, labels), seen, x)
        self.observations = replace(seen, x=_own(x), censored=_own(seen.censored), signed=False)
        self.weights = None if weights is None else read_weights(weights, shape[0], labels)
        self.covariates: dict[tuple[int, ...] | None, Covariates] = {}
        if covariates is not None and not (isinstance(covariates, tuple | list) and not covariates):
            self.covariates = read_covariates(covariates, shape, labels, self.weights)
        if self.resolution is None:
            inexact = self.lower < self.upper if self.has_intervals else seen.censored
            self.notes += recording.rounding_notes(x, inexact)

    def _enter(self, entry: Array, seen: Observations, x: Array) -> tuple[Array, Array | None]:
        """Check the entry and cut the intervals at it. Who is missing was still alive then."""
        if seen.missing is not None:
            entry = np.where(seen.missing & np.isnan(entry), 0.0, entry)
            x = np.where(seen.missing, entry, x)
        valid = (entry >= 0.0) & (entry < np.inf)
        seen.labels.require("entry", entry, valid, "be finite and at least 0")
        valid = entry <= x * (1.0 + _ENTRY_ROUNDING)
        cut = np.minimum(entry, x)
        if self._bounds is not None:
            low, high = self._bounds
            within = (low < high) & (high < np.inf)
            valid, cut = np.where(within, entry < high, valid), np.where(within, entry, cut)
            self._bounds = _own(np.maximum(low, cut)), high
        hint = "times are ages on the scale of entry, not durations since it"
        seen.labels.require("entry", entry, valid, "come before the exit", hint)
        return x, check.read_only(cut) if cut.any() else None

    @classmethod
    def from_long(
        cls,
        table: Any,
        *,
        unit: Hashable,
        time: Hashable,
        component: Hashable | None = None,
        event: Hashable | None = None,
        censored: Hashable | None = None,
        lower: Hashable | None = None,
        entry: Hashable | None = None,
        weights: Hashable | None = None,
        covariates: Sequence[Hashable] | Mapping[Any, Sequence[Hashable]] = (),
        resolution: Number | None = None,
        tie_tolerance: TieTolerance = "auto",
        nan_policy: NanPolicy = "raise",
    ) -> Self:
        """Read a table that has a line for each component of each unit.

        Parameters
        ----------
        table
            A table of pandas, polars or pyarrow, or a dict of columns.
        unit
            The name of the column that tells units apart. Each becomes a row, in the order of its
            first line. Units may differ in size: the components that one lacks are missing.
        component
            The column that tells a unit's components apart. They are numbered in the sorted order
            of its values, or without it in the order of a unit's lines.
        time, event, censored, lower, entry, weights, covariates
            The names of the columns for those arguments of `LifetimeData`. Weights and covariates
            must be the same in all lines of a unit.
        resolution, tie_tolerance, nan_policy
            As in `LifetimeData`.

        Returns
        -------
        LifetimeData
            With a row for each unit.

        Examples
        --------
        >>> import mo_dists as mo
        >>> table = {"id": [7, 7, 9], "eye": ["right", "left", "left"], "t": [3.0, 1.5, 2.0]}
        >>> data = mo.LifetimeData.from_long(table, unit="id", time="t", component="eye")
        >>> print(data.components, data.times.tolist())
        ['left', 'right'] [[1.5, 3.0], [2.0, nan]]
        """
        check.one_of("nan_policy", nan_policy, ("raise", "omit"))
        long = LongTable(table, unit, component)
        times: Any = long.cells("time", "" if time is None else time)
        if nan_policy == "raise":
            known, hint = ~np.isnan(times) | (long.lines < 0), "nan_policy='omit' leaves it out"
            long.labels.require(f"time column {time!r}", times, known, "be known", hint)
        data = cls(
            Labelled(times, long.labels),  # type: ignore[arg-type]
            censored=long.cells("censored", censored),
            event=long.cells("event", event),
            lower=long.cells("lower", lower),
            resolution=resolution,
            entry=long.cells("entry", entry),
            weights=None if weights is None else long.by_unit("weights", weights),
            covariates=long.covariates(covariates),
            tie_tolerance=tie_tolerance,
            nan_policy="omit",
        )
        data.notes += long.notes
        return data

    def __array__(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError(
            "LifetimeData is more than an array: law.loglik(data) gives its likelihood, and "
            "data.times its times"
        )

    def __len__(self) -> int:
        return len(self.observations.x)

    @property
    def dim(self) -> int:
        """The number of components."""
        return self.observations.dim

    @property
    def units(self) -> Sequence[Any]:
        """The label of each row."""
        rows = self.observations.labels.rows
        return range(len(self)) if rows is None else rows

    @property
    def components(self) -> list[Any]:
        """The label of each column."""
        return list(self.observations.labels.columns or range(self.dim))

    @property
    def times(self) -> Floats:
        """The recorded times, with ties restored and NaN for what is missing."""
        seen = self.observations
        return seen.x if seen.missing is None else np.where(seen.missing, np.nan, seen.x)

    @property
    def censored(self) -> NDArray[np.bool_]:
        """True for who was not seen to die, which includes the missing."""
        seen = self.observations
        return np.zeros(seen.x.shape, bool) if seen.censored is None else seen.censored

    @property
    def has_intervals(self) -> bool:
        """Whether a death is known only to lie between two times."""
        return self._bounds is not None

    @property
    def lower(self) -> Floats:
        """The lower bound of each death."""
        return self.observations.x if self._bounds is None else self._bounds[0]

    @property
    def upper(self) -> Floats:
        """The upper bound of each death: `lower` if it is exact, and inf if it is censored."""
        if self._bounds is None:
            return np.where(self.censored, np.inf, self.observations.x)
        return self._bounds[1]

    def __getitem__(self, rows: int | slice | ArrayLike) -> Self:
        """Some rows, by position or by a mask. They may repeat, as in a bootstrap."""
        index: Any = rows if isinstance(rows, slice) else np.atleast_1d(np.asarray(rows))
        if isinstance(rows, tuple) or (
            not isinstance(rows, slice) and (index.ndim > 1 or index.dtype.kind not in "iub")
        ):
            raise TypeError(f"rows must be positions, a slice or a mask, got {check.brief(rows)}")
        seen, out = self.observations, copy.copy(self)
        if (
            isinstance(index, np.ndarray)
            and index.dtype == bool
            and hasattr(seen.labels.rows, "name")
        ):
            index = aligned("the mask", index, Labels.of(rows), "data", seen.labels)

        def take(values: Any) -> Any:
            return None if values is None else _own(values[index])

        def flags(values: Array | None) -> Array | None:
            return some if (some := take(values)) is not None and some.any() else None

        units = np.arange(len(self)) if seen.labels.rows is None else seen.labels.rows
        labels, x = Labels(units[index], seen.labels.columns), take(seen.x)
        if not len(x):
            raise ValueError(f"the selection {check.brief(rows)} holds no row")
        out.observations = Observations(x, flags(seen.censored), flags(seen.missing), labels, False)
        out.entry, out.weights = take(self.entry), take(self.weights)
        out.resolution, out.notes = take(self.resolution), list(self.notes)
        out.covariates = {k: Covariates(take(z), n) for k, (z, n) in self.covariates.items()}
        if self._bounds is not None:
            out._bounds = _if_any_interval(self.lower[index], self.upper[index])
        return out

    def __repr__(self) -> str:
        missing = np.count_nonzero(np.isnan(self.times))
        alive, exact = np.count_nonzero(self.censored), np.count_nonzero(self.lower == self.upper)
        between = self.lower.size - alive - exact
        counts = {
            f"exact death{'s' * int(exact != 1)}": exact,
            "death in an interval" if between == 1 else "deaths in intervals": between,
            "censored": alive - missing,
            "missing": missing,
        }
        parts = [
            f"{len(self)} row{'s' * (len(self) > 1)} of {self.dim} component{'s' * (self.dim > 1)}",
            ", ".join(f"{count} {what}" for what, count in counts.items() if count),
        ]
        parts += ["delayed entry"] * (self.entry is not None)
        parts += ["weighted"] * (self.weights is not None)
        for shock, (_, names) in self.covariates.items():
            parts.append(f"covariates {check.brief(list(names))}" + f" of {shock}" * bool(shock))
        return "\n".join([f"<LifetimeData: {'; '.join(parts)}>", *self.notes])


def _own(values: Array | None) -> Any:
    """A copy that neither side can change."""
    return None if values is None else check.read_only(np.array(values, order="C"))


def read_tolerance(tolerance: Any) -> float | None:
    """A number, or None for "auto"."""
    if isinstance(tolerance, str):
        check.one_of("tie_tolerance, unless a number,", tolerance, ("auto",))
        return None
    return (
        0.0 if tolerance is None else check.number("tie_tolerance", tolerance, check.NON_NEGATIVE)
    )


def _read_times(
    times: Any, censored: Any, event: Any, lower: Any, nan_policy: str
) -> tuple[Observations, Array | None]:
    """The times with their flags, and the lower bounds: NaN where there is no interval."""
    if censored is not None and event is not None:
        raise ValueError("give either event or censored, not both: each is the other's opposite")
    if isinstance(times, Labelled):
        x, labels = times
    else:
        labels = Labels.of(times)
        x = numbers("data", times, labels, booleans=False)
    if x.ndim != 2 or not x.size:
        Observations.read(x, None, nan_policy)  # which says what is wrong
    low, missing = None, np.isnan(x)
    if event is not None or censored is not None:
        name, flags = ("censored", censored) if event is None else ("event", event)
        censored = read_flags(name, flags, x.shape, missing if missing.any() else None, labels)
    if lower is not None:
        low = read_cells("lower", lower, x.shape, labels)
        labels.require("lower", low, ~((low < 0.0) | (low == np.inf)), "be finite and at least 0")
        labels.require("lower", low, ~(low > x), "not be above the time")
        hint = "for a death at any time after lower, make the time inf"
        labels.require("lower", low, ~(missing & (low > 0.0)), "have a time beside it", hint)
        endless = (x == np.inf) & ~np.isnan(low)
        censored = endless if censored is None else censored | endless
        x = np.where(endless, low, x)
        low = np.where(low < x, low, np.nan)
        rule = "be NaN or equal to the time where that is censored"
        labels.require("lower", low, np.isnan(low) | ~censored, rule, hint)
    seen = Observations.read(x, censored, nan_policy, labels, needs_death=False)
    seen.require_lifetimes()
    return (replace(seen, x=seen.x + 0.0) if seen.signed else seen), low  # −0 becomes 0


def _read_resolution(resolution: Any, seen: Observations) -> Array:
    step = read_cells("resolution", resolution, seen.x.shape, seen.labels)
    valid = (step >= 0.0) & (step < np.inf)
    valid = valid if seen.censored is None else valid | seen.censored
    seen.labels.require("resolution", step, valid, "be finite and at least 0")
    return np.broadcast_to(step.flat[0], step.shape) if not any(step.strides) else _own(step)


def _intervals(
    seen: Observations, x: Array, low: Array | None, step: Array | None, tolerance: float | None
) -> tuple[Array, Array] | None:
    """The bounds of each death, if any lies in an interval."""
    if low is None and step is None:
        return None
    lower, upper = (x, x) if step is None else recording.rounding_intervals(x, step)
    if step is not None:
        visible = (
            (step == 0.0) | (lower < upper) | (False if seen.censored is None else seen.censored)
        )
        rule = "be 0 or large enough to change the time in double precision"
        seen.labels.require("resolution", step, visible, rule)
    if low is not None:
        lower, upper = np.where(np.isnan(low), lower, low), np.where(np.isnan(low), upper, x)
    if seen.censored is not None:
        lower, upper = np.where(seen.censored, x, lower), np.where(seen.censored, x, upper)
    if tolerance != 0.0 and seen.dim > 2:  # for a grid that large dimensions rely on
        lower = recording.shared_lower_bounds(lower, upper)
    if seen.censored is not None:
        upper = np.where(seen.censored, np.inf, upper)
    return _if_any_interval(lower, upper)


def _if_any_interval(lower: Array, upper: Array) -> tuple[Array, Array] | None:
    return (_own(lower), _own(upper)) if ((lower < upper) & (upper < np.inf)).any() else None
