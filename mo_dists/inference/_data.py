"""Checked observations, and their likelihood under any law."""

import functools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from .._base import checks as check
from .._base.distribution import Distribution
from .._base.tables import Labels, aligned, numbers
from .._likelihood.ties import without_missing_at_risk
from .._numerics.jit import Array
from ..copulas._base import Copula
from ..lifetimes._base import Lifetimes

NanPolicy = Literal["raise", "omit"]

MIN_STATUS_ROWS = 10
MIN_DISTINCT_SHARE = 0.95  # of the times, below which they seem rounded
_ROUNDED = "Values repeat between rows, so they seem rounded. Rounding makes false ties."


@dataclass(frozen=True)
class Observations:
    """Finite rows `x`. A missing entry is 0, and marked in `censored` as well as in `missing`."""

    x: Array
    censored: Array | None = None
    missing: Array | None = None
    labels: Labels = field(default_factory=Labels)
    signed: bool = True  # whether there may be a negative value

    @classmethod
    def read(cls, data: Any, censored: Any, nan_policy: str) -> "Observations":
        check.one_of("nan_policy", nan_policy, ("raise", "omit"))
        labels = Labels.of(data)
        x = numbers("data", data, labels, booleans=False)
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
        flags = missing if censored is None else _read_mask(censored, x.shape, missing, labels)
        if flags is not None and flags.all():
            raise ValueError(
                "data must hold at least one observed value, but all are censored or missing"
            )
        flags = flags if flags is not None and flags.any() else None
        for column in _status_columns(x, flags):
            warnings.warn(
                f"{labels.column(column)} of data holds only 0 and 1, like a status, but is read "
                "as times; a status belongs in `censored`",
                stacklevel=3,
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

    def require_match(self, law: Distribution) -> None:
        """Raise unless the law is one for data of this kind."""
        if law.dim != self.dim:
            raise ValueError(
                f"data must have a column for each of the {law.dim} components, "
                f"got shape {self.x.shape}"
            )
        if isinstance(law, Lifetimes):
            self.require_lifetimes()
            return
        if isinstance(law, Copula):
            inside = (self.x >= 0.0) & (self.x <= 1.0)
            self.labels.require("data", self.x, inside, "lie in [0, 1] for a copula")
        if self.censored is not None:
            complete = ~self.censored if self.missing is None else ~self.censored | self.missing
            rule = "be false everywhere, as this law has no likelihood for censored data"
            self.labels.require("censored", self.censored, complete, rule)

    def lifetimes(self, rows: slice = slice(None)) -> tuple[Array, Array | None]:
        """Some rows and their mask, as the kernels of the likelihood want them."""
        x = np.require(self.x[rows], requirements=["C", "A", "W"])
        if self.censored is None:
            return x, None
        censored = np.array(self.censored[rows], order="C")
        return without_missing_at_risk(x, censored), censored

    def log_likelihoods(self, law: Any) -> Array:
        """The log-likelihood of each row."""
        if self.censored is None:
            return law.logpdf(self.x)
        if isinstance(law, Lifetimes):
            return law.logpdf(self.x, self.censored)
        out = np.zeros(len(self.x))
        for rows, present in self._patterns:
            part = law if present.size == self.dim else law.marginal(present.tolist())
            out[rows] = part.logpdf(self.x[np.ix_(rows, present)])
        return out

    @functools.cached_property
    def _patterns(self) -> list[tuple[Array, Array]]:
        """The rows that share their missing components, and the components that they have."""
        patterns, which = np.unique(np.asarray(self.missing), return_inverse=True, axis=0)
        which = which.ravel()
        groups = np.split(np.argsort(which), np.cumsum(np.bincount(which))[:-1])
        pairs = zip(groups, patterns, strict=True)
        return [(rows, np.flatnonzero(~gaps)) for rows, gaps in pairs if not gaps.all()]

    def notes(self) -> list[str]:
        """A warning if the first rows look rounded and have ties."""
        rows = slice(max(2**14 // self.dim, 8))
        x = self.x[rows]
        x = np.sort(x if self.censored is None else np.where(self.censored[rows], np.nan, x))
        tied = x[:, 1:] == x[:, :-1]
        times = np.append(x[:, 0], x[:, 1:][~tied])
        times = times[~np.isnan(times)]
        repeated = np.unique(times).size < MIN_DISTINCT_SHARE * times.size
        return [_ROUNDED] if tied.any() and repeated else []


def _status_columns(x: Array, censored: Array | None) -> Iterator[int]:
    """The columns that look like indicators. A few deaths at the time 1 alone do not."""
    for column in np.flatnonzero((x[0] == 0.0) | (x[0] == 1.0)).tolist():
        values = x[:, column]
        deaths = values if censored is None else values[~censored[:, column]]
        telling = deaths.any() and (deaths.size >= MIN_STATUS_ROWS or not deaths.all())
        if telling and np.isin(values, (0.0, 1.0)).all():
            yield column


def _read_mask(mask: Any, shape: tuple[int, ...], missing: Array | None, data: Labels) -> Array:
    own = Labels.of(mask)
    boolean = type(mask) is np.ndarray and mask.dtype == bool
    values = mask if boolean else numbers("censored", mask, own)
    by_column = values.shape == shape[1:] and shape[0] != shape[1] and own.rows is None
    if not (by_column or values.shape in ((), shape, (shape[0], 1))):
        raise ValueError(
            f"censored must have the shape {shape} of data, or {(shape[0], 1)} to mark whole rows, "
            f"got shape {values.shape}"
        )
    if not boolean:
        valid = (values == 0.0) | (values == 1.0) | np.isnan(values)
        hint = "for a status with 1 for censored and 2 for dead, pass `status == 1`"
        hint = hint if (values[~valid] == 2.0).all() else ""
        shown = own if own.columns or values.shape != shape else data
        shown.require("censored", values, valid, "hold only booleans or 0 and 1", hint)
    values = np.broadcast_to(aligned("censored", values, own, "data", data), shape)
    if missing is not None:
        values = np.where(missing, True, values)
    if not boolean:
        data.require("censored", values, ~np.isnan(values), "be known wherever there is a time")
    return values.astype(bool, copy=False)
