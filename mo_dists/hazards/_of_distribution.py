"""The hazard of a scipy distribution."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.univariate import Univariate
from .._numerics.calculus import first_passage
from .._numerics.jit import Array
from ._base import Hazard, Unit

_UNDERFLOW = 690.0  # the level past which a survival function loses digits even if it is well made
_CANCELLATION = 9.0  # the level past which 1 − cdf does
# The double-exponential rule on (0, inf) for an integrand that falls like e^−s (Takahasi, Mori).
_STEPS = np.arange(-3.5, 4.51, 0.125)
_NODES = np.exp(_STEPS - np.exp(-_STEPS))
_WEIGHTS = 0.125 * _NODES * (1.0 + np.exp(-_STEPS))


@dataclass(frozen=True, repr=False)
class OfDistribution(Unit):
    """−log sf. Two are equal if they hold the same distribution object.

    Many of scipy's survival functions underflow, overflow or cancel in the tail, where their log
    densities still work. There the hazard comes from an integral of the density.
    """

    law: Univariate = field(compare=False)
    identity: int

    @classmethod
    def checked(cls, name: str, distribution: Any) -> Hazard:
        law = Univariate(name, distribution)
        if law.discrete:
            raise ValueError(f"{name} must be a continuous distribution, got {law}")
        if law.low < 0.0:
            raise ValueError(
                f"{name} must live on [0, inf) to have H(0) = 0, got {law} from {law.low}"
            )
        return cls(law, id(distribution))

    def _log_density(self, t: Array) -> Array:
        return np.fmax(self.law.call("logpdf", t), -np.inf)

    def _from_density(self, t: Array) -> Array:
        """−log ∫_t^∞ pdf, in log time and on the scale on which the integrand falls at t."""
        v = np.log(t)[:, None]
        here = self._log_density(np.exp(v)) + v
        decay = np.fmax((here - self._log_density(np.exp(v + 1e-6)) - (v + 1e-6)) / 1e-6, 1e-3)
        later = v + _NODES / decay
        heights = np.fmax(self._log_density(np.exp(later)) + later - here, -np.inf)
        area = np.exp(np.minimum(heights, 0.0)) @ _WEIGHTS / decay[:, 0]
        return np.where(area > 0.0, -here[:, 0] - np.log(area), np.inf)

    @functools.cached_property
    def _switch(self) -> tuple[float, float]:
        """The time and the level past which scipy's own `logsf` is not used."""
        if self.law.high < math.inf:
            return math.inf, math.inf
        start = float(self.law.call("isf", math.exp(-_CANCELLATION)))
        probes = np.minimum(start + (start - self.law.low) * np.geomspace(1e-3, 1e290, 1000), 1e300)
        depth = -self._log_density(probes) - np.log(probes)
        chosen = np.flatnonzero((depth > 25.0) & (depth < 300.0))[::4][:40]
        tests, shallow = probes[chosen], depth[chosen] < 100.0
        given = np.fmax(self.law.call("logsf", tests), -np.inf)  # 1 − cdf may be negative
        integrated = -self._from_density(tests)
        # A gap that cancellation cannot explain is the integral's, which sees one scale of time.
        cancels = np.allclose(np.exp(given[shallow]), np.exp(integrated[shallow]), 0.0, 1e-13)
        if cancels and not np.allclose(given, integrated, 0.0, 1e-8):
            return start, _CANCELLATION
        broken = np.flatnonzero(~np.isfinite(self.law.call("logsf", probes)) & (depth < np.inf))
        if not broken.size:
            return math.inf, math.inf
        switch = np.append(start, probes)[min(broken[0], np.argmax(depth > _UNDERFLOW - 20.0))]
        return switch, -float(self.law.call("logsf", switch))

    def _cumulative(self, t: Array) -> Array:
        out, far = np.full(t.shape, np.inf), t > self._switch[0]
        dead = self.law.call("cdf", t[~far])
        near, late = -np.log1p(-dead), ~(dead < 0.5)
        if late.any():  # scipy's formulas can overflow into NaN far out
            near[late] = np.fmin(-self.law.call("logsf", t[~far][late]), np.inf)
        out[~far] = near
        far &= t < np.inf
        if far.any():
            out[far] = self._from_density(t[far])
        return out

    def _log_derivative(self, t: Array) -> Array:
        level = self._cumulative(t)
        return np.where(level < np.inf, self._log_density(t) + level, np.inf)

    def _inverse(self, level: Array) -> Array:
        out = np.empty(level.shape)
        early, far = level < 0.7, level > min(self._switch[1], _UNDERFLOW)
        out[early] = self.law.call("ppf", -np.expm1(-level[early]))
        out[~early & ~far] = self.law.call("isf", np.exp(-level[~early & ~far]))
        if far.any():
            out[far] = first_passage(self._cumulative, level[far])
        return out

    def _ends(self) -> tuple[float, float]:
        return self.law.low, self.law.high

    def _onset(self) -> tuple[float, float] | None:
        """Read off the density, which does not cancel near the lower end as a cdf may."""
        low = self.law.low
        t = (
            low * (1.0 + 2.0 ** np.array([-48, -42, -36]))
            if low
            else np.array([1e-90, 1e-70, 1e-50])
        )
        log_gaps, log_densities = np.log(t - low), self._log_density(t)
        near, far = np.diff(log_densities) / np.diff(log_gaps)
        if not abs(near - far) < 1e-8:
            return None
        return near + 1.0, float(np.exp(log_densities[0] - near * log_gaps[0])) / (near + 1.0)

    def __repr__(self) -> str:
        return repr(self.law)
