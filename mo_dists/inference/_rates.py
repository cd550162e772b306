"""The best rates of a likelihood in which they enter linearly, as in every shock model:

    Σ_j counts_j · log (design @ rates)_j − exposures @ rates,    rates ≥ 0.

It is concave, so its maximum is global and needs no starting values.
"""

import functools
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._numerics.cholesky import solve_positive
from .._numerics.jit import Array
from ._maximum import BOUNDARY, UNIDENTIFIED, Maximum

_STEPS = 100
_SMALL_SYSTEM = 256
_NO_SHOCKS = 1e-5  # an expected number of shocks, in the whole sample, that stands for none


class Design(Protocol):
    """A matrix that is not negative, with a row for each kind of event and one column a shock."""

    def times(self, vector: Array) -> Array: ...

    def weighted_sum(self, weights: Array) -> Array:
        """Of the rows."""

    def weighted_squares(self, weights: Array) -> Array:
        """The weighted sum of the outer products of the rows with themselves."""


@dataclass(frozen=True)
class Matrix:
    """A `Design` that is written out, dense or sparse."""

    entries: Any

    def times(self, vector: Array) -> Array:
        return self.entries @ vector

    def weighted_sum(self, weights: Array) -> Array:
        return weights @ self.entries

    def weighted_squares(self, weights: Array) -> Array:
        out = (self.entries.T * weights) @ self.entries
        return out if isinstance(out, np.ndarray) else out.toarray()


def per_exposure(exposures: Array) -> Array:
    """The rates under which each shock is expected once; 0 for one that nobody waited for."""
    exposed = exposures != 0.0
    if not (abs(np.log10(exposures[exposed])) < 250.0).all():
        raise ValueError("the rates would lie beyond 1e±250; use another unit of time")
    return exposed / np.where(exposed, exposures, 1.0)


@dataclass(frozen=True)
class RateProblem:
    """With w = rates · exposures, the events have the rates exp(log_factors) · (design @ w).

    w are the expected numbers of shocks in the sample, and so have no unit. Events that differ
    only in their factor may share a row; `pooled` then has the row and the count of each.
    """

    design: Design
    counts: Array
    exposures: Array
    log_factors: Array | float
    pooled: tuple[Array, Array] | None = None
    guess: Array | None = None  # of w, from a problem much like this one
    signed: bool = False  # keep the zeros of the guess, and let the other rates be negative

    @functools.cached_property
    def expected(self) -> Array:
        """The best w."""
        if not (self.design.times(1.0 * (self.exposures > 0.0)) > 0.0).all():
            raise ValueError(
                "the likelihood has no maximum: some components die at time 0 and are never at "
                "risk for longer"
            )
        useful = (self.design.weighted_sum(self.counts) > 0.0) & (self.exposures > 0.0)
        if np.count_nonzero(useful) == 1:
            return useful * self.counts.sum()
        expected = None
        if self.guess is not None:
            expected = _refined(self.design, self.counts, self.guess, self.signed)
        if self.signed:
            if expected is None:
                raise ValueError("the guess is too far from the maximum")
            return expected
        if expected is None:
            expected = _interior_point(self.design, self.counts, useful)
        return np.where(expected > _NO_SHOCKS, expected, 0.0)

    @functools.cached_property
    def rates(self) -> Array:
        return self.expected / np.where(self.exposures > 0.0, self.exposures, 1.0)

    def terms(self) -> Array:
        """Numbers that add up to the greatest log-likelihood."""
        intensities = self.design.times(self.expected)
        # At the maximum the expected number of shocks is the number of events.
        logs = np.log(intensities * (self.counts.sum() / self.expected.sum()))
        rows, counts = self.pooled or (slice(None), self.counts)
        return counts * ((logs - 1.0)[rows] + self.log_factors)

    def maximum(self) -> Maximum:
        size, expected = self.exposures.size, self.expected
        found = Maximum(self.rates, float(self.terms().sum()), self.rates, np.zeros((size, size)))
        for i in np.flatnonzero(self.rates == 0.0).tolist():
            found.status[i] = BOUNDARY if self.exposures[i] > 0.0 else UNIDENTIFIED
        intensities, positive = self.design.times(expected), expected > 0.0
        slopes = self.design.weighted_sum(self.counts / intensities) - 1.0
        if not np.where(positive, abs(slopes), slopes).max() < 1e-4:
            found.failure = "the rates did not converge"
        information = self.design.weighted_squares(self.counts / intensities**2)
        information = information[np.ix_(positive, positive)]
        scale = np.sqrt(np.diag(information))
        bends, axes = np.linalg.eigh(information / np.outer(scale, scale))
        flat, free = bends < 1e-11, np.flatnonzero(positive)
        spread = axes[:, ~flat] / np.sqrt(bends[~flat]) / (scale * expected[positive])[:, None]
        vague = np.linalg.norm(axes[:, flat], axis=1) > 1e-5
        spread[vague] = 0.0
        found.covariance[np.ix_(free, free)] = spread @ spread.T
        found.status |= dict.fromkeys(free[vague].tolist(), UNIDENTIFIED)
        return found


def _refined(design: Design, counts: Array, guess: Array, signed: bool) -> Array | None:
    """The only maximum, if a few steps of Newton's method reach it from a guess."""
    w = guess.copy()
    for _ in range(8):
        r = design.times(w)
        if r.min() <= 0.0:
            break
        slopes = design.weighted_sum(counts / r) - 1.0
        positive = guess > 0.0 if signed else (w > 0.0) | (slopes > 1e-6)
        if abs(slopes[positive]).max() < 1e-12:
            return w if signed or (slopes[~positive] < -1e-6).all() else None
        system = design.weighted_squares(counts / r**2)[np.ix_(positive, positive)]
        scale = 1.0 / np.sqrt(np.diag(system))
        bends, axes = np.linalg.eigh(np.nan_to_num(system * np.outer(scale, scale)))
        if bends[0] < 1e-6:
            break
        w[positive] += scale * (axes @ ((scale * slopes[positive]) @ axes / bends))
        w = w if signed else np.maximum(w, 0.0)
    return None


def _interior_point(design: Design, counts: Array, useful: Array) -> Array:
    """Maximise counts @ log(design @ w) − sum(w) over the useful w ≥ 0, by a primal-dual method.

    With r = design @ w, the maximum has prices · r = counts, prices @ design + slack = 1 and
    w · slack = 0. Where it is not unique the method ends inside the set of maxima, so that every
    rate that could be positive is.
    """

    def whole(w: Array) -> Array:
        out = np.zeros(useful.size)
        out[useful] = w
        return out

    w, block = np.ones(np.count_nonzero(useful)), np.ix_(useful, useful)
    for _ in range(3):  # of the EM algorithm, which finds the orders of magnitude
        w = w * design.weighted_sum(counts / design.times(whole(w)))[useful]
    w += 0.1
    r = design.times(whole(w))
    prices, slack = counts / r, 0.1 / np.sqrt(w)
    for _ in range(_STEPS):
        slopes, gap = design.weighted_sum(counts / r)[useful] - 1.0, w @ slack / w.size
        if gap < 1e-12 and abs(slopes + slack).max() < 1e-10:
            break
        system = design.weighted_squares(prices / r)[block]
        system.flat[:: w.size + 1] += slack / w + 1e-14 * np.diag(system)
        scale = 1.0 / np.sqrt(np.diag(system))
        both = np.stack([slopes, 1.0 / w]) * scale
        straight, centring = _solve(system * scale * scale[:, None], both) * scale
        # Mehrotra's rule: aim at a smaller gap, the farther a step straight to 0 would get.
        d_slack = -slack * (1.0 + straight / w)
        gap_ahead = (w + _reach(w, straight) * straight) @ (
            slack + _reach(slack, d_slack) * d_slack
        )
        aim = max(gap * min(gap_ahead / w.size / gap, 0.7) ** 2, 1e-13)
        d_w = straight + aim * centring
        d_slack = (aim - slack * d_w) / w - slack
        d_prices = (counts - prices * design.times(whole(d_w))) / r - prices
        dual = min(_reach(slack, d_slack), _reach(prices, d_prices))
        w, slack, prices = (
            w + _reach(w, d_w) * d_w,
            slack + dual * d_slack,
            prices + dual * d_prices,
        )
        r = design.times(whole(w))
    return whole(w)


def _solve(system: Array, rows: Array) -> Array:
    """LAPACK starts threads even for small systems, and stalls if the cores are busy."""
    if len(system) > _SMALL_SYSTEM:
        return np.linalg.solve(system, rows.T).T
    return solve_positive(np.ascontiguousarray(system), rows)


def _reach(values: Array, change: Array) -> float:
    """How much of a change leaves the values positive."""
    return 1.0 / max(-(change / values).min() / 0.999, 1.0)
