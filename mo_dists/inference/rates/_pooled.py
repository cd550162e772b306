"""The likelihood of exact times under exchangeable laws, as a problem in their rates."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from ..._likelihood import sufficient
from ..._likelihood.ties import Events, events_of
from ..._numerics.jit import Array
from ...bernstein import BernsteinFunction, Drift, Killing
from ...lifetimes.shock.structures._frailty import FrailtyRates
from .._data import Sample
from ._problem import Matrix, RateProblem, per_exposure

MIN_LOG_SHARE = -230.0  # of the rate of an event; the square of a smaller share underflows


@dataclass(frozen=True)
class PooledDeaths:
    """`dying[j]` out of `at_risk[j]` died `counts[j]` times; m were at risk for `spans[m]`."""

    dim: int
    at_risk: Array
    dying: Array
    counts: Array
    spans: Array
    # With covariates: the data, the spans of each row, and the mean covariates of the deaths.
    by_row: tuple[Sample, Any, Array] | None = None
    log_factor: float = 0.0  # the mean, over the deaths, of what their effects add to a log rate

    @classmethod
    def of(cls, data: Sample) -> "PooledDeaths":
        data.require_lifetimes()
        if data.recorded is None:
            return cls(data.dim, *data.pooled[:4])
        events, weights = events_of(data.x, data.censored), data.hazard_weights(np.empty(0))
        deaths, spans = np.flatnonzero(events.dying), _spans_by_row(events, data.dim)
        rows = events.offsets.searchsorted(deaths, "right") - 1
        codes = events.at_risk[deaths].astype(int) * (data.dim + 1) + events.dying[deaths]
        codes, kind = np.unique(codes, return_inverse=True)
        if data.entry is not None:
            spans -= _spans_by_row(events_of(data.entry, np.ones(data.x.shape, bool)), data.dim)
        by_row = data, spans, data.effects.means(rows, weights[rows])
        counts = np.bincount(kind, weights[rows])
        at_risk, dying = np.divmod(codes, data.dim + 1)
        return cls(data.dim, at_risk, dying, counts, weights @ spans, by_row)

    def under(self, effects: Array) -> "PooledDeaths":
        """With each row's time counted by the factor of its hazards."""
        if self.by_row is None or not effects.size:
            return self
        data, spans, means = self.by_row
        return replace(
            self, spans=data.hazard_weights(effects) @ spans, log_factor=float(means @ effects)
        )

    @property
    def extreme(self) -> bool:
        """Whether there are no ties, or only ties."""
        return bool((self.dying == 1).all() or (self.dying == self.at_risk).all())

    @functools.cached_property
    def _pools(self) -> tuple[Array, Array, Array]:
        """One event of each pool, the pool of each event, and the count of each pool.

        Only jumps can kill several and spare some, so all such events tell the same about rates.
        """
        kinds = np.select([self.dying == 1, self.dying == self.at_risk], [1, -1]) * self.at_risk
        _, first, pool = np.unique(kinds, return_index=True, return_inverse=True)
        return first, pool, np.bincount(pool, self.counts)

    def log_rates_and_exposure(self, psi: BernsteinFunction) -> tuple[Array, float]:
        """The rates are those of the multiple of ψ under which one event is expected."""
        frailty, events = FrailtyRates(psi, self.dim), (self.at_risk, self.dying)
        # One row of integrals gives all the rates, but filling their table has a cost too.
        many = self.counts.size > self.dim * (1.0 + self.dim / 200.0)
        table = frailty.rate_table if many and not isinstance(psi, Drift | Killing) else None
        if table is None:
            rates, totals = frailty.log_block_rates(*events), frailty.totals
        else:  # which has the steps of ψ too, so that they need no integrals of their own
            rates, totals = table[events], np.append(0.0, np.cumsum(np.exp(table[1:, 1])))
        exposure = float(totals @ self.spans)
        return rates + math.log(per_exposure(np.array([exposure]))[0] or 1.0), exposure

    def problem(self, columns: list[tuple[Array, float]], pooled: bool = True) -> RateProblem:
        """The likelihood of multiples of Bernstein functions; if `pooled`, one alone may jump."""
        log_rates, exposures = zip(*columns, strict=True)
        tops = functools.reduce(np.maximum, log_rates)
        if tops.min() == -math.inf:
            j = np.argmin(tops)
            raise ValueError(
                f"family must allow what the data show, but it cannot kill exactly "
                f"{self.dying[j]} out of {self.at_risk[j]} components"
            )
        each = np.arange(self.counts.size)
        first, pool, totals = self._pools if pooled else (each, each, self.counts)
        logs = np.column_stack([column[first] for column in log_rates]) - tops[first, None]
        design = Matrix(np.exp(logs) * (logs > MIN_LOG_SHARE))
        return RateProblem(
            design, totals, np.array(exposures), tops + self.log_factor, (pool, self.counts)
        )


def _spans_by_row(events: Events, dim: int) -> Any:
    """A sparse matrix of the time that each row spends with 0..dim at risk."""
    spans, first = np.diff(events.times, prepend=0.0), events.offsets[:-1]
    spans[first] = events.times[first]
    return scipy.sparse.csr_array((spans, events.at_risk, events.offsets), (first.size, dim + 1))


def log_ways(alive: Array, dying: Array) -> Array:
    """The log of the binomial coefficients."""
    return -np.log1p(alive) - scipy.special.betaln(alive - dying + 1, dying + 1)


@dataclass(frozen=True)
class _SizeDesign:
    """The `Design` of the events at the flat `places` of `sufficient.event_rates`."""

    places: Array
    scales: Array

    def times(self, vector: Array) -> Array:
        return sufficient.event_rates(vector * self.scales).ravel()[self.places]

    def weighted_sum(self, weights: Array) -> Array:
        return sufficient.event_sums(self._table(weights)) * self.scales

    def weighted_squares(self, weights: Array) -> Array:
        return sufficient.event_products(self._table(weights)) * np.outer(self.scales, self.scales)

    def _table(self, weights: Array) -> Array:
        dim = self.scales.size
        return np.bincount(self.places, weights, dim * dim).reshape(dim, dim)


def size_problem(seen: PooledDeaths, effects: Array) -> RateProblem:
    """The likelihood of the rates of each size."""
    seen = seen.under(effects)
    exposures = sufficient.event_sums(np.repeat(seen.spans[1:, None], seen.dim, axis=1))
    rates = per_exposure(exposures)
    unit = rates.max() or 1.0
    design = _SizeDesign((seen.at_risk - 1) * seen.dim + seen.dying - 1, rates / unit)
    factors = math.log(unit) + seen.log_factor - log_ways(seen.at_risk, seen.dying)
    return RateProblem(design, seen.counts, exposures, factors)
