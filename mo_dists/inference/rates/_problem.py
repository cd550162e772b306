"""The best rates of a likelihood in which they enter linearly, as in every shock model:

    Σ_j counts_j · log (design @ rates)_j − exposures @ rates,    rates ≥ 0.

It is concave, so its maximum is global and needs no starting values.
"""

import functools
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import scipy

from ..._numerics.jit import Array
from .._maximum import BOUNDARY, UNIDENTIFIED, Maximum, Spectrum
from .._parameters import with_entry

MAX_EXPOSURE_DECADES = 295.0  # so that rates and sums of them are doubles
MIN_EXPECTED = 1e-5  # a smaller expected number of shocks, in the whole sample, stands for none
MAX_INTERIOR_STEPS, MAX_WARM_STEPS = 100, 8
# Of the gradient in the expected numbers of shocks:
GRADIENT_TOLERANCE, INTERIOR_TOLERANCE, WARM_TOLERANCE, CLEAR_GRADIENT = 1e-4, 1e-10, 1e-12, 1e-6
DUALITY_GAP = 1e-12
# Eigenvalues of the scaled information, below which it is singular or too poor for Newton's method.
SINGULAR, ILL_CONDITIONED = 1e-11, 1e-6
MIN_NULL_SHARE = 1e-5  # of a rate in the null space of the information
MAX_UNTHREADED = 256  # the size of a linear system
RIDGE = 1e-14  # the share of its diagonal that keeps a Newton system positive definite
FRACTION_TO_BOUNDARY = 0.999  # of the way to 0 that an interior step may go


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
    if not (abs(np.log10(exposures[exposed])) < MAX_EXPOSURE_DECADES).all():
        raise ValueError("the rates would lie beyond double precision; use another unit of time")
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
    held: tuple[int, float] | None = None  # a shock, and the rate that it must have

    @functools.cached_property
    def expected(self) -> Array:
        """The best w."""
        if not (self.design.times(1.0 * (self.exposures > 0.0)) > 0.0).all():
            raise ValueError(
                "the likelihood has no maximum: some components die at time 0 and are never at "
                "risk for longer"
            )
        useful = (self.design.weighted_sum(self.counts) > 0.0) & (self.exposures > 0.0)
        fixed = np.zeros(useful.size)
        if self.held:
            shock, rate = self.held
            useful[shock], fixed[shock] = False, rate * self.exposures[shock]
        if np.count_nonzero(useful) <= (self.held is None):
            return fixed + useful * self.counts.sum()
        expected = None
        if self.guess is not None:
            guess = np.where(useful, self.guess, fixed)
            expected = _warm_start(self.design, self.counts, guess, useful, self.signed)
        if self.signed:
            if expected is None:
                raise ValueError("the guess is too far from the maximum")
            return expected
        if expected is None:
            expected = _interior_point(self.design, self.counts, useful, fixed)
        return np.where(expected > MIN_EXPECTED * min(self.counts.min(), 1.0), expected, fixed)

    @functools.cached_property
    def rates(self) -> Array:
        return self.expected / np.where(self.exposures > 0.0, self.exposures, 1.0)

    def terms(self) -> Array:
        """Numbers that add up to the greatest log-likelihood."""
        if self.held:
            return self.terms_at(self.expected)
        intensities = self.design.times(self.expected)
        # At the maximum the expected number of shocks is the number of events.
        logs = np.log(intensities * (self.counts.sum() / self.expected.sum()))
        rows, counts = self.pooled or (slice(None), self.counts)
        return counts * ((logs - 1.0)[rows] + self.log_factors)

    def terms_at(self, w: Array) -> Array:
        """Numbers that add up to the log-likelihood of any w."""
        rows, counts = self.pooled or (slice(None), self.counts)
        return np.append(counts * (np.log(self.design.times(w))[rows] + self.log_factors), -w.sum())

    def maximum(self) -> Maximum:
        size, expected = self.exposures.size, self.expected
        value = float(self.terms().sum())
        found = Maximum(self.rates, value, self.rates, np.zeros((size, size)), low=0.0)
        for i in np.flatnonzero(self.rates == 0.0).tolist():
            found.status[i] = BOUNDARY if self.exposures[i] > 0.0 else UNIDENTIFIED
        intensities, positive = self.design.times(expected), expected > 0.0
        gradient = self.design.weighted_sum(self.counts / intensities) - 1.0
        if not np.where(positive, abs(gradient), gradient).max() < GRADIENT_TOLERANCE:
            found.failure = "the rates did not converge"
        information = self.design.weighted_squares(self.counts / intensities**2)
        spectrum, free = Spectrum(information[np.ix_(positive, positive)]), np.flatnonzero(positive)
        unidentified = spectrum.in_null(SINGULAR, MIN_NULL_SHARE)
        per_rate = ~unidentified / expected[positive]
        covariance = spectrum.pseudo_inverse(SINGULAR) * per_rate * per_rate[:, None]
        found.covariance[np.ix_(free, free)] = covariance
        found.status |= dict.fromkeys(free[unidentified].tolist(), UNIDENTIFIED)
        return found


def _warm_start(
    design: Design, counts: Array, guess: Array, useful: Array, signed: bool
) -> Array | None:
    """The only maximum, if a few steps of Newton's method reach it from a guess."""
    w = guess.copy()
    for _ in range(MAX_WARM_STEPS):
        r = design.times(w)
        if r.min() <= 0.0:
            break
        gradient = design.weighted_sum(counts / r) - 1.0
        positive = useful & (guess > 0.0 if signed else (w > 0.0) | (gradient > CLEAR_GRADIENT))
        if abs(gradient[positive]).max(initial=0.0) < WARM_TOLERANCE:
            return w if signed or (gradient[useful & ~positive] < -CLEAR_GRADIENT).all() else None
        spectrum = Spectrum(design.weighted_squares(counts / r**2)[np.ix_(positive, positive)])
        if spectrum.values[0] < ILL_CONDITIONED:
            break
        root = spectrum.inverse_root(0.0)
        w[positive] += root @ (gradient[positive] @ root)
        w = w if signed else np.maximum(w, 0.0)
    return None


def _interior_point(design: Design, counts: Array, useful: Array, fixed: Array) -> Array:
    """Maximise counts @ log(design @ w) − sum(w) over the useful w ≥ 0, by a primal-dual method.

    With r = design @ w, the maximum has prices · r = counts, prices @ design + slack = 1 and
    w · slack = 0. Where it is not unique the method ends inside the set of maxima, so that every
    rate that could be positive is. The other w are `fixed`.
    """

    def whole(w: Array) -> Array:
        return with_entry(fixed, useful, w)

    w, block = np.ones(np.count_nonzero(useful)), np.ix_(useful, useful)
    for _ in range(3):  # of the EM algorithm, which finds the orders of magnitude
        w = w * design.weighted_sum(counts / design.times(whole(w)))[useful]
    w += 0.1
    r = design.times(whole(w))
    prices, slack = counts / r, 0.1 / np.sqrt(w)
    for _ in range(MAX_INTERIOR_STEPS):
        gradient, gap = design.weighted_sum(counts / r)[useful] - 1.0, w @ slack / w.size
        if gap < DUALITY_GAP and abs(gradient + slack).max() < INTERIOR_TOLERANCE:
            break
        system = design.weighted_squares(prices / r)[block]
        system.flat[:: w.size + 1] += slack / w + RIDGE * np.diag(system)
        scale = 1.0 / np.sqrt(np.diag(system))
        both = np.stack([gradient, 1.0 / w]) * scale
        predictor, centring = _solve(system * scale * scale[:, None], both) * scale
        # Mehrotra's rule: target at a smaller gap, the farther a step straight to 0 would get.
        d_slack = -slack * (1.0 + predictor / w)
        w_ahead = w + _step_length(w, predictor) * predictor
        gap_ahead = w_ahead @ (slack + _step_length(slack, d_slack) * d_slack)
        target = max(gap * min(gap_ahead / w.size / gap, 0.7) ** 2, 0.1 * DUALITY_GAP)
        d_w = predictor + target * centring
        d_slack = (target - slack * d_w) / w - slack
        d_prices = (counts - prices * design.times(whole(d_w) - fixed)) / r - prices
        dual = min(_step_length(slack, d_slack), _step_length(prices, d_prices))
        w = w + _step_length(w, d_w) * d_w
        slack, prices = slack + dual * d_slack, prices + dual * d_prices
        r = design.times(whole(w))
    return whole(w)


def _solve(system: Array, rows: Array) -> Array:
    """LAPACK's packed Cholesky starts no threads, which stall small systems on busy cores."""
    size = len(system)
    if size <= MAX_UNTHREADED:
        solution, failed = scipy.linalg.lapack.dppsv(size, system[np.tri(size, dtype=bool)], rows.T)
        if not failed:
            return solution.T
    return np.linalg.solve(system, rows.T).T


def _step_length(values: Array, change: Array) -> float:
    """How much of a change leaves the values positive."""
    return 1.0 / max(-(change / values).min() / FRACTION_TO_BOUNDARY, 1.0)
