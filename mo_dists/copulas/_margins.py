"""A scipy distribution as a scale of levels, with both its tails."""

import functools
from typing import Any

import numpy as np
import scipy

from .._base.univariate import Univariate
from .._numerics.doubles import LEAST_POSITIVE
from .._numerics.jit import Array
from ._levels import EPS, PROBES, Levels, Logit, Scale, log_complement, round_trip_slack


def is_from_scipy(distribution: Any) -> bool:
    """Whether it is one of scipy's named families, frozen."""
    family = getattr(distribution, "dist", None)
    return family is not None and type(family) is type(getattr(scipy.stats, family.name, None))


class Margin(Scale):
    """The keys are the values of a continuous distribution."""

    def __init__(self, name: str, distribution: Any) -> None:
        self.law = Univariate(name, distribution)
        if self.law.discrete:
            raise ValueError(f"{name} must be a continuous distribution, got {self.law}")

    def variance(self) -> float:
        law = self.law.distribution
        return float(law.var() if hasattr(law, "var") else law.variance())

    def log_density(self, x: Array) -> Array:
        return self.law.log_density(x)

    def _smaller_tail(self, x: Array) -> tuple[Array, Array]:
        """Whether it is the upper one, and its log."""
        upper, out = x > self.law.median, np.empty(x.shape)
        for side, is_upper in ((~upper, False), (upper, True)):
            if side.any():
                out[side] = self.law.log_tail(x[side], is_upper)
        return upper, out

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
        out[~upper] = self.law.call("ppf", np.maximum(below[~upper], LEAST_POSITIVE))
        out[upper] = self.law.call("isf", np.maximum(above[upper], LEAST_POSITIVE))
        return out

    @functools.cached_property
    def _probes(self) -> Array:
        return self.logit(self.quantile(Levels(PROBES, Logit())))

    def slack(self, x: Array, logit: Array) -> Array:
        """The error in the logit of x, from its rounding and from the distribution's methods."""
        log_slope = self.log_density(x) - Logit().log_below(logit) - Logit().log_above(logit)
        rounding = 2.0 * EPS * np.exp(np.log(abs(x)) + log_slope)
        return rounding + round_trip_slack(self._probes, logit)
