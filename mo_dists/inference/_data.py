"""The data of a fit, and their likelihood under any law."""

import functools
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.distribution import Distribution
from .._likelihood import observations, recording
from .._likelihood.data import LifetimeData, TieTolerance, read_tolerance
from .._likelihood.forms import Form
from .._likelihood.recorded import LogLikelihood, serves, weighted
from .._likelihood.sufficient import Pooled, pooled_events
from .._likelihood.ties import events_of
from .._numerics.jit import Array, kernel
from ..copulas._base import Copula
from ..lifetimes._base import Lifetimes
from ..lifetimes.shock._base import shocks_of
from ..lifetimes.shock._form_of import form_of
from ..lifetimes.shock.structures._listed import ListedShocks
from ._effects import Effects, ProportionalLikelihood, Regression

MAX_PAIRWISE_DIM = 12  # up to which comparing all pairs of a row is faster than sorting it
NEAR = 0.02  # a relative gap, beyond all that `restore_ties` looks at
JITTER = 1e-9  # relative, which parts tied times


@dataclass(frozen=True)
class Sample(observations.Observations):
    """Observations, with the `LifetimeData` that they come from if those say any more."""

    recorded: LifetimeData | None = None
    remarks: tuple[str, ...] | None = None  # None until the times have been looked at
    _summaries: dict[Form, Any] = field(default_factory=dict, init=False, repr=False)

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
        """From a fit's arguments. `Observations` are taken as they are.

        `pooling` says that the fit will need `pooled`, which shows broken ties at no cost.
        """
        if isinstance(data, Sample):
            return data
        if isinstance(data, observations.Observations):
            return cls(*(getattr(data, own.name) for own in fields(data)))
        if isinstance(data, LifetimeData):
            if censored is not None or not is_auto(tie_tolerance):
                name = "tie_tolerance" if censored is None else "censored"
                raise ValueError(f"{name} must be given to the LifetimeData, not beside it")
            if data.observations.censored is not None and data.censored.all():
                raise ValueError(
                    "data must hold at least one observed value, but all are censored or missing"
                )
            more = data.has_intervals or bool(data.covariates)
            more = more or data.entry is not None or data.weights is not None
            seen = cls.of(data.observations)
            return replace(seen, recorded=data if more else None, remarks=tuple(data.notes))
        seen = cls.of(observations.Observations.read(data, censored, nan_policy, stacklevel=4))
        tolerance = read_tolerance(tie_tolerance)
        if tolerance == 0.0 or (tolerance is None and not seen._may_have_broken_ties(pooling)):
            return seen
        x, notes = recording.restore_ties(seen.x, tolerance)
        return replace(seen, x=x, remarks=(*notes, *recording.rounding_notes(x, seen.censored)))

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

    def __getstate__(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in fields(self)} | {"_summaries": {}}

    @property
    def has_intervals(self) -> bool:
        return self.recorded is not None and self.recorded.has_intervals

    @property
    def entry(self) -> Array | None:
        return None if self.recorded is None else self.recorded.entry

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

    @property
    def weights(self) -> Array | None:
        return None if self.recorded is None else self.recorded.weights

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
        unserved = {
            "intervals or resolution": self.has_intervals,
            "entry": self.entry is not None,
            "covariates": self.effects.size,
        }
        for name in (name for name, given in unserved.items() if given):
            raise ValueError(f"data must have no {name} for a copula or a joint; fit lifetimes")
        if isinstance(law, Copula):
            inside = (self.x >= 0.0) & (self.x <= 1.0)
            self.labels.require("data", self.x, inside, "lie in [0, 1] for a copula")
        if self.censored is not None:
            complete = ~self.censored if self.missing is None else ~self.censored | self.missing
            rule = "be false everywhere, as this law has no likelihood for censored data"
            self.labels.require("censored", self.censored, complete, rule)

    def under(self, form: Form, width: int) -> LogLikelihood | None:
        """The likelihood as a function of `width` numbers: a form's, and then the effects."""
        if self.recorded is None:
            return LogLikelihood(form, observations.Observations(*self.lifetimes()), width)
        if (known := self._summaries.get(form)) is None and serves(form, self.recorded):
            kind = ProportionalLikelihood if self.effects.size else LogLikelihood
            self._summaries.clear()
            self._summaries[form] = known = kind(form, self.recorded, width)
        return known

    def forget_summaries(self) -> None:
        """Free the memory of `under`, as a result keeps its data."""
        self._summaries.clear()

    def log_likelihoods(self, law: Any) -> Array:
        """The log-likelihood of each row, under a law or a `Regression`."""
        if isinstance(law, Regression):
            return self._with_effects(*law)
        listed = isinstance(shocks_of(law), ListedShocks)
        if listed and self.recorded is not None and not self.effects.size:
            out = self._compiled(law, np.empty(0))  # which spares a summary of the rows
            if out is not None and out.min() > -np.inf:
                return out
        if isinstance(law, Lifetimes):
            if self.recorded is None:
                return law.logpdf(self.x, self.censored)
            return law.loglik(self.recorded)
        if self.censored is None:
            out = law.logpdf(self.x)
        else:
            out = np.zeros(len(self.x))
            for rows, present in self._patterns:
                part = law if present.size == self.dim else law.marginal(present.tolist())
                out[rows] = part.logpdf(self.x[np.ix_(rows, present)])
        return out if self.weights is None else weighted(out, self.weights)

    def _compiled(self, law: Any, effects: Array) -> Array | None:
        if (found := form_of(law)) is None:
            return None
        numbers = np.append(found[1], effects)
        compiled = self.under(found[0], numbers.size)
        return None if compiled is None else compiled.by_row(numbers)

    def _with_effects(self, law: Any, effects: Array) -> Array:
        assert self.recorded is not None
        if (out := self._compiled(law, effects)) is not None:
            return out
        if self.has_intervals or self.effects.by_shock:
            out = np.empty(len(self.x))
            for rows, own in self.effects.laws(law, effects):
                out[rows] = own.loglik(self.recorded[rows])
            return out
        # Each death's rate gains the factor, and so does the log of the survival function.
        logs, events = self.effects.logs(effects)[:, 0], events_of(*self.lifetimes())
        deaths = np.add.reduceat(np.sign(events.dying), events.offsets[:-1])
        survival = law.logsf(self.x)
        out = law.logpdf(self.x, self.censored) - survival + deaths * logs
        out += np.exp(logs) * (survival - (0.0 if self.entry is None else law.logsf(self.entry)))
        return out if self.weights is None else weighted(out, self.weights)

    @functools.cached_property
    def _patterns(self) -> list[tuple[Array, Array]]:
        """The rows that share their missing components, and the components that they have."""
        patterns, which = np.unique(np.asarray(self.missing), return_inverse=True, axis=0)
        which = which.ravel()
        groups = np.split(np.argsort(which), np.cumsum(np.bincount(which))[:-1])
        pairs = zip(groups, patterns, strict=True)
        return [(rows, np.flatnonzero(~gaps)) for rows, gaps in pairs if not gaps.all()]


def is_auto(tolerance: Any) -> bool:
    return isinstance(tolerance, str) and tolerance == "auto"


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
