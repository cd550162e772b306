"""The time of the k-th death of a Markov law, as a scipy distribution. Imported on first use."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._numerics.errors import AccuracyError
from ..._numerics.jit import Array
from ...hazards._base import Unit
from .._scipy_laws import OrderStatistic

_LAST_NEWTON_STEP, _LAST_BISECTION = 1e-9, 1e-14  # in log t; Newton's error is the step squared
_MAX_STEPS = 200
_LOG_SMALLEST = -744.0  # of a positive double


class PhaseType(OrderStatistic):
    """An order statistic that takes whole arrays, and keeps its logs where it underflows."""

    @np.errstate(all="ignore")
    def _logs(self, t: Any) -> Array:
        """logcdf, logsf and logpdf."""
        law, flat = self._law, np.ravel(t).astype(float)
        solver, before = law._solver, law._counts < self._k
        log_rates = np.log(solver.rate_of(~before[solver.chain.targets]))[before]
        out = np.full((3, flat.size), -np.inf)
        finite, size = np.flatnonzero(flat < np.inf), max(2**16 // law._width, 1)
        for first in range(0, finite.size, size):
            rows = finite[first : first + size]
            laws = law._log_state_laws(flat[rows])
            for logs, terms in zip(
                out, (laws[:, ~before], laws[:, before], laws[:, before] + log_rates), strict=True
            ):
                logs[rows] = np.logaddexp.reduce(terms, axis=1)
        tails = out[:2]
        out[:2] = np.where(tails > tails[::-1], np.log1p(-np.exp(tails[::-1])), tails)
        out[0, flat == np.inf] = 0.0
        return out.reshape(3, *np.shape(t))

    def _logcdf(self, t: Array) -> Array:
        return self._logs(t)[0]

    def _logsf(self, t: Array) -> Array:
        return self._logs(t)[1]

    def _logpdf(self, t: Array) -> Array:
        return self._logs(t)[2]

    def _cdf(self, t: Array) -> Array:
        return np.exp(self._logcdf(t))

    def _sf(self, t: Array) -> Array:
        return np.exp(self._logsf(t))

    def _pdf(self, t: Array) -> Array:
        return np.exp(self._logpdf(t))

    def _ppf(self, p: Array) -> Array:
        return self._time_of_hazard(-np.log1p(-p))

    def _isf(self, p: Array) -> Array:
        return self._time_of_hazard(-np.log(p))

    def _munp(self, n: int) -> float:
        law = self._law
        moments = before = law._counts < self._k
        for order in range(1, int(n) + 1):
            moments = order * law._solver.accumulated(np.where(before, moments, 0.0))
        return float(np.exp(law._start) @ moments)

    @np.errstate(all="ignore")
    def _time_of_hazard(self, levels: Array) -> Array:
        """Newton's method on log(−logsf) against log t, with bisection where it is slow.

        The time lies between one wait at the fastest rate and all waits at the slowest.
        """
        law, level = self._law, np.ravel(levels)
        exits = law._solver.exits[law._reached & (law._counts < self._k)]
        longest = 2.0 * (level + law._solver.chain.dim)  # by Chernoff's bound
        low, high = np.log(level) - np.log(exits.max()), np.log(longest) - np.log(exits.min())
        low = np.maximum(low - 1.0, _LOG_SMALLEST)
        v = np.clip(np.log(level) + np.log(self._munp(1)), low, high)
        todo, previous = np.arange(v.size), high - low
        for _ in range(_MAX_STEPS):
            here = v[todo]
            _, logsf, logpdf = self._logs(np.exp(here))
            excess = np.log(-logsf / level[todo])
            low[todo] = np.where(excess <= 0.0, here, low[todo])
            high[todo] = np.where(excess >= 0.0, here, high[todo])
            move = -excess * np.exp(np.log(-logsf) + logsf - logpdf - here)
            inside = (here + move >= low[todo]) & (here + move <= high[todo])
            newton = inside & (abs(move) < 0.5 * previous[todo])
            v[todo] = np.where(newton, here + move, 0.5 * (low + high)[todo])
            previous[todo] = abs(v[todo] - here)
            todo = todo[previous[todo] > np.where(newton, _LAST_NEWTON_STEP, _LAST_BISECTION)]
            if not todo.size:
                return np.exp(v).reshape(np.shape(levels))
        raise AccuracyError("a quantile of a Markov law did not converge")


@dataclass(frozen=True, eq=False)
class PhaseHazard(Unit):
    """−logsf of a phase-type law, which is accurate at every time scale of its chain."""

    law: PhaseType

    def _cumulative(self, t: Array) -> Array:
        return 0.0 - self.law._logs(t)[1]

    def _log_derivative(self, t: Array) -> Array:
        _, logsf, logpdf = self.law._logs(t)
        return logpdf - logsf

    def _inverse(self, level: Array) -> Array:
        return self.law._time_of_hazard(level)
