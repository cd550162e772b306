"""The time at which a system fails, as a scipy distribution. Imported on first use."""

import math
from typing import Any

import numpy as np

from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.panels import integrals
from .._numerics.special import NEAR_UNDERFLOW
from ..lifetimes._scipy_laws import EventTime
from ._system import System, require_resolved

_MOMENT_ERROR = 1e-9  # relative, of a moment under a factor
_RAREST_SURVIVAL = 1e-13  # that an integral over a factor resolves
_LEFT_OUT = 1e-7  # the share of such a moment that may lie in rarer survivals
_EARLY_ERROR = 1e-6  # the relative error of the small part of a moment that is near time 0


class SystemLifetime(EventTime):
    def __init__(self, system: System, support: Array) -> None:
        super().__init__("system_lifetime", support, system=system, support=support)
        self._system = system

    def _log_tail(self, t: Array, upper: bool, exact: bool) -> Array:
        return require_resolved(self._system.log_chance(t, exact, negated=upper), t)

    def _log_density(self, t: Array, exact: bool) -> Array:
        logs = self._system.for_density.log_density(t, exact)
        return require_resolved(logs, t) if exact else logs

    def _typical_time(self) -> float:
        return self._system.law.marginal(self._system.event.components[0]).median()

    def _rvs(self, size: Any = None, random_state: Any = None) -> Array:
        """In blocks, so that the draws of all components need not fit in memory."""
        law, fails, count = self._system.law, self._system.event, math.prod(size or ())
        out, rows = np.empty(count), max(2**22 // law.dim, 1)
        for start in range(0, count, rows):
            block = out[start : start + rows]
            block[:] = fails.time(law.rvs(block.size, random_state))
        return out.reshape(size or ())

    # Under a factor each value is dear, has an error of its own, and ends at `_RAREST_SURVIVAL`.

    def _quantile(self, p: float, upper: bool) -> float:
        t = super()._quantile(p, upper)
        if self._system.factors and NEAR_UNDERFLOW < t < math.inf:
            self._log_tail(np.array([t]), upper != (p > 0.5), exact=True)
        return t

    def _munp(self, n: int) -> float:
        if not self._system.factors:
            return super()._munp(n)
        start, median = super()._quantile(_MOMENT_ERROR**0.5, False), super()._quantile(0.5, False)
        end = super()._quantile(_RAREST_SURVIVAL, True)

        def integrand(_: Array, v: Array) -> Array:
            return n * np.exp(n * v) * self._sf(median * np.exp(v))

        def early(_: Array, u: Array) -> Array:
            return self._sf(start * u ** (1.0 / n))

        low, high = np.log([[start / median], [end / median]])
        moment = integrals(integrand, low, high, _MOMENT_ERROR)[0]
        moment += (start / median) ** n * integrals(early, np.zeros(1), np.ones(1), _EARLY_ERROR)[0]
        if not _RAREST_SURVIVAL * (end / median) ** n < _LEFT_OUT * moment:
            raise AccuracyError(
                f"moment {n} of this lifetime rests on survivals that are too rare for the "
                "integral over a factor, and may be infinite; quantiles and rvs() serve"
            )
        return moment * median**n
