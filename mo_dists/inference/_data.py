"""The data of a fit, whether they came as an array or as a `LifetimeData`."""

import functools
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.distribution import Distribution
from .._likelihood import recording
from .._likelihood.data import LifetimeData, TieTolerance, read_tolerance
from .._likelihood.observations import Observations
from .._likelihood.sufficient import Pooled, pooled_events
from .._numerics.jit import Array, kernel
from ..copulas._base import Copula
from ..copulas._ties import can_tie
from ..lifetimes._base import Lifetimes
from ._effects import Effects

MAX_PAIRWISE_DIM = 12  # up to which comparing all pairs of a row is faster than sorting it
NEAR = 0.02  # a relative gap, beyond all that `restore_ties` looks at
JITTER = 1e-9  # relative, which parts tied times
SCREENED_ROWS = 4096
MIN_ROWS_OF_RANKS = 8  # fewer may lie on a grid by design


@dataclass(frozen=True)
class Sample(Observations):
    """Observations, with the `LifetimeData` that they come from if those say any more."""

    recorded: LifetimeData | None = None
    remarks: list[str] | None = None  # None until the times have been looked at

    @classmethod
    def of(
        cls,
        data: Any,
        censored: Any = None,
        nan_policy: str = "raise",
        tie_tolerance: TieTolerance = "auto",
        *,
        pooling: bool = False,
    ) -> "Sample":
        """From a fit's arguments. A `Sample` is taken as it is.

        `pooling` says that the fit will need `pooled`, which shows broken ties at no cost.
        """
        if isinstance(data, Sample):
            return data
        tolerance = read_tolerance(tie_tolerance)
        if isinstance(data, LifetimeData):
            if censored is not None or tolerance is not None:
                name = "tie_tolerance" if censored is None else "censored"
                raise ValueError(f"{name} must be given to the LifetimeData, not beside it")
            if data.observations.censored is not None and data.censored.all():
                raise ValueError(
                    "data must hold at least one observed value, but all are censored or missing"
                )
            own, recorded = data.observations, data if features_of(data) else None
            return cls(own.x, own.censored, own.missing, own.labels, False, recorded, data.notes)
        seen = cls.read(data, censored, nan_policy, stacklevel=4)
        if tolerance == 0.0 or (tolerance is None and not seen._may_have_broken_ties(pooling)):
            return seen
        x, notes = recording.restore_ties(seen.x, tolerance)
        return replace(seen, x=x, remarks=notes + recording.rounding_notes(x, seen.censored))

    def _may_have_broken_ties(self, pooling: bool) -> bool:
        """Whether `restore_ties` may have work to do, at a fraction of its cost."""
        if pooling or self.dim > MAX_PAIRWISE_DIM:
            return self.signed or recording.error_level(self.pooled.gaps) > 0.0
        near = _has_near_values(np.require(self.x, requirements=["C", "A", "W"]))
        return bool(recording.restore_ties(self.x.compress(near, axis=0), None)[1])

    @functools.cached_property
    def pooled(self) -> Pooled:
        """The statistics of the times alone, which are all that an exchangeable fit needs."""
        return pooled_events(self.x, self.censored)

    @property
    def has_intervals(self) -> bool:
        return self.recorded is not None and self.recorded.has_intervals

    @property
    def entry(self) -> Array | None:
        return None if self.recorded is None else self.recorded.entry

    @property
    def weights(self) -> Array | None:
        return None if self.recorded is None else self.recorded.weights

    @property
    def entries(self) -> Array:
        """The entry, or 0."""
        return np.zeros(self.x.shape) if self.entry is None else self.entry

    @property
    def bounds(self) -> tuple[Array, Array]:
        """Between which each death lies. They are equal if it is exact."""
        if self.recorded is not None:
            return self.recorded.lower, self.recorded.upper
        return self.x, self.x if self.censored is None else np.where(self.censored, np.inf, self.x)

    @functools.cached_property
    def effects(self) -> Effects:
        return Effects({} if self.recorded is None else self.recorded.covariates)

    @property
    def nobs(self) -> int:
        """The number of rows that say anything, each as often as its weight."""
        if self.weights is None:
            return self.count
        telling = slice(None) if self.absent is None else ~self.absent.all(axis=1)
        return max(round(self.weights[telling].sum()), 1)

    def hazard_weights(self, effects: Array) -> Array:
        """Each row's weight, times the factor by which covariates multiply all its hazards."""
        factors = np.exp(self.effects.groups[None].values @ effects) if effects.size else 1.0
        return factors * (np.ones(len(self.x)) if self.weights is None else self.weights)

    def describe(self, row: int) -> str:
        return f"{self.labels.row(row)} of data, {check.brief(self.x[row])},"

    def notes(self) -> list[str]:
        """Whether ties were restored, and whether the times look rounded."""
        if self.remarks is None:
            return recording.rounding_notes(self.x, self.censored)
        return list(self.remarks)

    def counted(self) -> "Sample":
        """Without the rows of weight 0."""
        if self.recorded is None or self.weights is None or self.weights.all():
            return self
        return Sample.of(self.recorded[self.weights > 0.0])

    def rough(self) -> "Sample":
        """For a start: exact times without ties, each at a random point of its interval."""
        assert self.recorded is not None
        shares, data = np.random.default_rng(0).random(self.x.shape), self.recorded
        x = data.lower + shares * np.where(data.upper < np.inf, data.upper - data.lower, 0.0)
        x += JITTER * shares * (x + JITTER * x.mean())
        shared = data.covariates.get(None)
        return Sample.of(
            LifetimeData(
                x,
                censored=self.censored,
                entry=data.entry,
                weights=data.weights,
                covariates=shared and shared.values,
                tie_tolerance=0.0,
            )
        )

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
        if unserved := [name for name in features_of(self.recorded) if name != "weights"]:
            raise ValueError(
                f"data must have no {unserved[0]} for a copula or a joint; fit lifetimes"
            )
        if isinstance(law, Copula):
            inside = (self.x >= 0.0) & (self.x <= 1.0)
            self.labels.require("data", self.x, inside, "lie in [0, 1] for a copula")
        if self.censored is not None:
            complete = ~self.censored if self.missing is None else ~self.censored | self.missing
            rule = "be false everywhere, as this law has no likelihood for censored data"
            self.labels.require("censored", self.censored, complete, rule)


def features_of(data: Any) -> list[str]:
    """What a `LifetimeData` says beyond its times and who is censored. Other data say nothing."""
    if not isinstance(data, LifetimeData):
        return []
    features = {
        "intervals or resolution": data.has_intervals,
        "entry": data.entry is not None,
        "weights": data.weights is not None,
        "covariates": data.covariates,
    }
    return [name for name, given in features.items() if given]


@kernel
def _has_near_values(x: Array) -> Array:
    """For each row, whether two of its values are near, but not equal."""
    out = np.zeros(len(x), np.bool_)
    for row in range(len(x)):
        near = False
        for i in range(x.shape[1]):
            for j in range(i):
                gap = abs(x[row, i] - x[row, j])
                near |= (gap > 0.0) & (gap < NEAR * x[row, i])
        out[row] = near
    return out


def warn_of_ranks(law: Any, x: Array) -> None:
    """Warn if x are scaled ranks, whose ties are not those of the copula."""
    if not (isinstance(law, Copula) and law.dim > 1 and all(map(_are_ranks, x.T))):
        return
    if can_tie(law):
        harm = "Ranks break the ties of this copula, so the result is wrong"
    elif (np.diff(np.sort(x)) == 0.0).any():
        harm = "Equal ranks count as ties here, which this copula lacks"
    else:
        return
    warnings.warn(f"the data look like ranks. {harm}; use mo.fit_ranks", stacklevel=3)


def _are_ranks(column: Array) -> bool:
    """Whether the values are linear in their ranks, however equal values were ranked."""
    first = np.diff(np.unique(column[:SCREENED_ROWS]))
    if first.size and first.min() < 0.25 / column.size:  # closer than any two ranks
        return False
    values, counts = np.unique(column, return_counts=True)
    if values.size < MIN_ROWS_OF_RANKS:
        return False
    gaps = np.diff(values)
    steps = (gaps / n for n in (counts[1:], counts[:-1], 0.5 * (counts[1:] + counts[:-1])))
    even = (step.mean() for step in steps if np.ptp(step) < 0.1 * step.mean())
    return any(abs(step * column.size - 1.0) < 2.0 / column.size for step in even)
