"""The hazard of a scipy distribution."""

import functools
from dataclasses import dataclass

import numpy as np

from .._base.univariate import Univariate
from .._numerics.calculus import derivative, first_passage, smooth_passage
from .._numerics.doubles import LEAST_POSITIVE
from .._numerics.errors import LostInRounding
from .._numerics.jit import Array
from ._clock import Curve, Onset
from ._uncertainty import largest_log_rate, require_agreement

_MEDIAN = 0.7  # about the level at which half are dead
_CANCELLATION = 9.0  # the level past which a quantile that comes from 1 − cdf loses digits
_UNDERFLOW = 690.0  # the level past which any quantile does
_HUGE = 1e6  # the level past which logpdf − logsf has fewer digits than the slope of logsf
_LATEST = 1e307
_SAME_POWER = 1e-8
_CLEAR = 1e-7  # a level that has its relative accuracy even if the cdf is 1 − sf
_ROUNDING = 1e-14  # a cdf that stays below this just after it leaves 0 has not started suddenly
_AT_START = 1e-6  # the relative distance within which a time is at the start of the support


@np.errstate(all="ignore")
def log_rate_from_density(curve: Curve, t: Array, level: Array, log_density: Array) -> Array:
    """logpdf − logsf, or where that cancels the slope of the curve, which has `level` at t."""
    rates = np.where(level < np.inf, log_density + level, np.inf)
    if (far := (level > _HUGE) & (level < np.inf)).any():
        rates[far] = np.log(derivative(curve.cumulative, t[far], t[far] / 8, t[far] / 8)[0])
    return rates


@dataclass(frozen=True, repr=False)
class OfDistribution(Curve):
    """−log sf."""

    law: Univariate

    @classmethod
    def checked(cls, name: str, distribution: object) -> "OfDistribution":
        law = Univariate(name, distribution)
        if law.discrete:
            raise ValueError(f"{name} must be a continuous distribution, got {law}")
        if law.low < 0.0:
            raise ValueError(
                f"{name} must live on [0, inf) to have H(0) = 0, got {law} from {law.low}"
            )
        return cls(law)

    def cumulative(self, t: Array) -> Array:
        out, late = np.empty(t.shape), t > self.law.median
        out[~late] = -np.log1p(-self.law.call("cdf", t[~late]))
        if late.any():
            out[late] = -self.law.log_tail(t[late], upper=True)
        return out

    def log_derivative(self, t: Array) -> Array:
        low, level = self.law.low, self.cumulative(t)
        # At a jump scipy's density is the later one. A pole at the start must not come closer.
        before = np.where(t > low * (1.0 + _AT_START), np.nextafter(t, 0.0), t)
        rates = log_rate_from_density(self, t, level, self.law.log_density(before))
        if not self.law.has_density and (early := (t > low) & (level < _MEDIAN)).any():
            rates[early] = self._early_log_slope(t[early], level[early])
        return np.where((t == low) & (low > 0.0), -np.inf, rates)

    def _early_log_slope(self, t: Array, level: Array) -> Array:
        """For a law with no density, whose differences in scipy have one step at all times."""
        gap, noise = t - self.law.low, self._first_step
        rate, error = derivative(self.cumulative, t, gap / 8, gap / 8, noise)
        logs = np.log(np.where(rate > error, rate, 0.0))
        at_most = largest_log_rate(np.log(rate + error), noise, gap)
        return require_agreement(logs, np.where(level < _CLEAR, at_most, logs))

    @functools.cached_property
    def _first_step(self) -> float:
        """The absolute error of an early cdf: about 1e-16 if it is 1 − sf."""
        start = first_passage(
            lambda s: self.law.call("cdf", self.law.low + s), np.array([LEAST_POSITIVE])
        )
        first, later = self.law.call("cdf", self.law.low + start * np.array([1.0, 1.001]))
        return first if later < _ROUNDING else 0.0

    def inverse(self, level: Array) -> Array:
        out, early = np.empty(level.shape), level < _MEDIAN
        out[early] = self.law.call("ppf", -np.expm1(-level[early]))
        out[~early] = self.law.call("isf", np.exp(-np.minimum(level[~early], _UNDERFLOW)))
        if self.law.high == np.inf:
            far = (level > _CANCELLATION) & (level < np.inf)
            out[far] = self._far_inverse(level[far], out[far]) if far.any() else 0.0
            out[level == np.inf] = np.inf
        elif (far := level > _UNDERFLOW).any():
            out[far] = super().inverse(level[far])
        # Rounding must not carry a time back to the start, where the rate is still 0.
        return np.maximum(out, np.nextafter(self.law.low, np.inf)) if self.law.low else out

    def _far_inverse(self, level: Array, guess: Array) -> Array:
        """From scipy's quantiles, which may cancel or underflow, by Newton's method."""

        def hazard(t: Array) -> tuple[Array, Array]:
            levels = self.cumulative(t)
            return levels, self.law.log_density(t) + levels

        low, high = (np.full(level.size, np.log(end)) for end in (self.law.median, _LATEST))
        start = np.where((guess > 0.0) & (guess < np.inf), np.log(guess), low).clip(low, high)
        times = smooth_passage(hazard, level, start, low, high)
        return np.where(times < 0.999 * _LATEST, times, np.inf)

    @property
    def support(self) -> tuple[float, float]:
        return self.law.low, self.law.high

    @property
    def onset(self) -> Onset | None:
        """Read off the density, which does not cancel near the lower end as a cdf may."""
        low = self.law.low
        t = low * (1.0 + 2.0 ** np.array([-48, -42, -36])) if low else np.logspace(-90, -50, 3)
        try:
            log_gaps, log_densities = np.log(t - low), self.log_derivative(t) - self.cumulative(t)
        except LostInRounding:
            return None
        near, far = np.diff(log_densities) / np.diff(log_gaps)
        if not abs(near - far) < _SAME_POWER:
            return None
        return Onset(near + 1.0, np.exp(log_densities[0] - near * log_gaps[0]) / (near + 1.0))

    def __repr__(self) -> str:
        return repr(self.law)
