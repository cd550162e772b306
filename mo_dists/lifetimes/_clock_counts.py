"""The death counts of a law whose components run on other clocks, as under `with_margins`."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._numerics.calculus import derivative
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.special import NEAR_UNDERFLOW
from ._counts import SOON, DeathCounts, LossCounts, refuse_logs
from ._losses import SIGNIFICANT, Losses

_FLUX_TOLERANCE = 1e-7


class Clocks(NamedTuple):
    """What each clock shows at the time t, and the log of its speed then."""

    times: Callable[[float], Array]
    log_speeds: Callable[[float], Array]


class OneClockCounts(DeathCounts):
    """Some `counts` on one clock for all, which stands at 0 until `start`."""

    def __init__(self, counts: DeathCounts, clocks: Clocks, start: float) -> None:
        self.dim, self._counts, self._clocks, self._start = counts.dim, counts, clocks, start

    def _pmf(self, t: float, in_logs: bool) -> Array:
        time = self._clocks.times(t)[0]
        if in_logs and not (NEAR_UNDERFLOW < time < np.inf or t <= self._start):
            refuse_logs(t)
        return self._counts.pmf(time, in_logs)

    def errors(self, t: float) -> Array:
        return self._counts.errors(self._clocks.times(t)[0])

    def flux(self, t: float, in_logs: bool = False) -> Array:
        return self._at_speed(t, lambda time: self._counts.flux(time, in_logs), in_logs)

    def flux_errors(self, t: float) -> Array:
        return self._at_speed(t, self._counts.flux_errors, in_logs=False)

    def _at_speed(self, t: float, rates: Callable[[float], Array], in_logs: bool) -> Array:
        t = t if in_logs else max(t, SOON)
        time, log_speed = self._clocks.times(t)[0], self._clocks.log_speeds(t)[0]
        if in_logs:
            return log_speed + (rates(time) if log_speed > -np.inf else np.zeros(self.dim))
        speed = np.exp(log_speed) if time < np.inf else 0.0
        return speed * rates(time) if speed else np.zeros(self.dim)


class OwnClockCounts(LossCounts):
    """Under clocks that differ. `losses(times)` are those of the old law at these deadlines."""

    def __init__(self, dim: int, losses: Callable[[Array], Losses], clocks: Clocks) -> None:
        super().__init__(dim, lambda t: losses(clocks.times(t)))
        self._clocks = clocks

    def flux(self, t: float, in_logs: bool = False) -> Array:
        if in_logs:
            log_speeds = self._clocks.log_speeds(t)
            return log_speeds if log_speeds.max() == -np.inf else refuse_logs(t)
        t = max(t, SOON)
        speeds = np.where(self._clocks.times(t) < np.inf, np.exp(self._clocks.log_speeds(t)), 0.0)
        flux = self._losses(t).flux_at(speeds) if speeds.any() else speeds
        return self._by_differences(t) if flux is None else flux

    def _by_differences(self, t: float) -> Array:
        tails = functools.cache(lambda s: np.cumsum(self.pmf(s)[:0:-1])[::-1])

        def kth(k: int, times: Array) -> Array:
            return np.array([tails(time)[k] for time in times.tolist()])

        at, noise = np.array([t]), self.errors(t).sum()
        curves = (functools.partial(kth, k) for k in range(self.dim))
        flux, errors = np.hstack([derivative(f, at, at / 8.0, at / 8.0, noise) for f in curves])
        if not errors.max() <= _FLUX_TOLERANCE * max(flux.max(), 1.0 / t):
            raise AccuracyError(f"the density of a death under these margins is noisy at t = {t:g}")
        return np.where(flux > SIGNIFICANT * errors, flux, 0.0)
