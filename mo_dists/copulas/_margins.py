"""A scipy distribution as a scale of levels, with both its tails."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np
import scipy

from .._base.univariate import Univariate
from .._numerics.calculus import first_passage
from .._numerics.jit import Array
from ._integrals import integrals
from ._levels import EPS, PROBES, Levels, Logit, Scale, log_complement, round_trip_slack

_LOG_TINY, _LOG_TINIEST = -708.0, -746.0  # between them a double has lost digits
_LOG_SMALL = -11.0  # below it 1 − cdf has fewer than 11 digits


def is_from_scipy(distribution: Any) -> bool:
    """Whether it is one of scipy's named families, frozen."""
    family = getattr(distribution, "dist", None)
    return family is not None and type(family) is type(getattr(scipy.stats, family.name, None))


def identity(distribution: Any) -> Hashable:
    """A value that two distributions share only if they are the same."""
    if not is_from_scipy(distribution):
        return id(distribution)
    named = [*enumerate(distribution.args), *sorted(distribution.kwds.items())]
    return distribution.dist.name, *((name, np.asarray(v).tobytes()) for name, v in named)


class Margin(Scale):
    """The keys are the values of a continuous distribution."""

    def __init__(self, name: str, distribution: Any) -> None:
        self.law = Univariate(name, distribution)
        if self.law.discrete:
            raise ValueError(f"{name} must be a continuous distribution, got {self.law}")
        family, generic = (
            type(getattr(distribution, "dist", distribution)),
            scipy.stats.rv_continuous,
        )
        # Else scipy takes the density from differences of the cdf, and it knows no more of a tail.
        self._has_density = any(
            getattr(family, name, None) is not getattr(generic, name)
            for name in ("_pdf", "_logpdf")
        )

    @functools.cached_property
    def median(self) -> float:
        return float(self.law.call("ppf", 0.5))

    def variance(self) -> float:
        law = self.law.distribution
        return float(law.var() if hasattr(law, "var") else law.variance())

    def log_density(self, x: Array) -> Array:
        return np.fmax(self.law.call("logpdf", x), -np.inf)

    def _smaller_tail(self, x: Array) -> tuple[Array, Array]:
        """Whether it is the upper one, and its log."""
        upper, out = x > self.median, np.empty(x.shape)
        for side, method, direction in ((~upper, "logcdf", -1.0), (upper, "logsf", 1.0)):
            if not side.any():
                continue
            points = x[side]
            tail = np.fmax(self.law.call(method, points), -np.inf)
            out[side] = self._mended(points, tail, direction) if self._has_density else tail
        return upper, out

    def _mended(self, x: Array, tail: Array, direction: float) -> Array:
        """The logs of a tail, from the density where scipy's underflow or come from 1 − cdf."""
        lost = (tail == -np.inf) | ((tail < _LOG_TINY) & (tail > _LOG_TINIEST))
        lost &= (x > self.law.low) & (x < self.law.high)
        small = np.flatnonzero((tail < _LOG_SMALL) & (tail > -40.0))
        if small.size and np.isinf(self.law.high if direction > 0.0 else self.law.low):
            # A difference from 1 ends in zero bits.
            chances = self.law.call("sf" if direction > 0.0 else "cdf", x[small])
            lost[small] = np.ldexp(chances, 56) % 1.0 == 0.0
        if lost.any():
            tail[lost] = self._integrated_tail(x[lost], direction)
        return tail

    def _integrated_tail(self, x: Array, direction: float) -> Array:
        """The log of a tail that scipy lets underflow, from the log density."""
        out = self.log_density(x)
        known = np.isfinite(out)
        x, height = x[known], out[known]
        if not x.size:
            return np.full(out.size, -np.inf)
        reach = first_passage(
            lambda h: height - self.log_density(x + direction * h), np.ones(x.size)
        )

        def integrand(k: Array, v: Array) -> Array:
            return np.exp(
                self.log_density(x[k] + direction * reach[k] * np.expm1(v)) - height[k] + v
            )

        tolerance = 1e-12 + 64.0 * EPS * (abs(height) + abs(x) / reach)
        area = integrals(integrand, np.zeros(x.size), np.full(x.size, 40.0), tolerance)
        heavy = np.flatnonzero(integrand(np.arange(x.size), np.full(x.size, 40.0)) > EPS)
        if heavy.size:
            ends = np.full(heavy.size, 40.0), np.maximum(700.0 - np.log1p(reach[heavy]), 40.0)
            area[heavy] += integrals(lambda k, v: integrand(heavy[k], v), *ends, tolerance[heavy])
        out[known] += np.log(reach) + np.log(area)
        return np.where(known, out, -np.inf)

    def log_below(self, key: Array) -> Array:
        upper, tail = self._smaller_tail(key)
        return np.where(upper, log_complement(tail), tail)

    def log_above(self, key: Array) -> Array:
        upper, tail = self._smaller_tail(key)
        return np.where(upper, tail, log_complement(tail))

    def logit(self, key: Array) -> Array:
        upper, tail = self._smaller_tail(key)
        return (tail - log_complement(tail)) * np.where(upper, -1.0, 1.0)

    def quantile(self, levels: Levels) -> Array:
        below, above = levels.below, levels.above
        upper, out = above < below, np.empty(below.shape)
        out[~upper] = self.law.call("ppf", np.maximum(below[~upper], 5e-324))
        out[upper] = self.law.call("isf", np.maximum(above[upper], 5e-324))
        return out

    @functools.cached_property
    def _probes(self) -> Array:
        return self.logit(self.quantile(Levels(PROBES, Logit())))

    def slack(self, x: Array, logit: Array) -> Array:
        """The error in the logit of x, from its rounding and from the distribution's methods."""
        log_slope = self.log_density(x) - Logit().log_below(logit) - Logit().log_above(logit)
        rounding = 2.0 * EPS * np.exp(np.log(abs(x)) + log_slope)
        return rounding + round_trip_slack(self._probes, logit)
