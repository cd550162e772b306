"""The time of the k-th death of a Markov law, which is phase-type."""

from dataclasses import dataclass

import numpy as np

from ..._numerics.calculus import smooth_passage
from ..._numerics.jit import Array
from ...hazards._clock import Curve
from ...hazards._of_distribution import log_rate_from_density
from ._view import ChainView

_LOG_SMALLEST = -744.0  # of a positive double


@dataclass(frozen=True, eq=False)
class DeathCurve(Curve):
    """Its cumulative hazard, which is accurate at every time scale of the chain."""

    view: ChainView
    k: int

    @np.errstate(all="ignore")
    def logs(self, t: Array) -> Array:
        """logcdf, logsf and logpdf."""
        flat, chain = np.ravel(t).astype(float), self.view.chain
        before = self.view.counts < self.k
        log_rates = np.log(chain.rate_of(~before[chain.targets]))[before]
        out = np.full((3, flat.size), -np.inf)
        finite, size = np.flatnonzero(flat < np.inf), max(2**16 // self.view.width, 1)
        for first in range(0, finite.size, size):
            rows = finite[first : first + size]
            laws = self.view.log_state_laws(flat[rows])
            terms = laws[:, ~before], laws[:, before], laws[:, before] + log_rates
            out[:, rows] = [np.logaddexp.reduce(logs, axis=1) for logs in terms]
        tails = out[:2]
        out[:2] = np.where(tails > tails[::-1], np.log1p(-np.exp(tails[::-1])), tails)
        out[0, flat == np.inf] = 0.0
        return out.reshape(3, *np.shape(t))

    def moment(self, n: int) -> float:
        moments = before = self.view.counts < self.k
        for order in range(1, n + 1):
            moments = order * self.view.chain.accumulated(np.where(before, moments, 0.0))
        return float(np.exp(self.view.start) @ moments)

    def cumulative(self, t: Array) -> Array:
        return 0.0 - self.logs(t)[1]

    def log_derivative(self, t: Array) -> Array:
        return self._with_log_derivative(t)[1]

    @np.errstate(all="ignore")
    def inverse(self, level: Array) -> Array:
        """The time lies between one wait at the fastest rate and all waits at the slowest."""
        view, flat = self.view, np.ravel(level)
        exits = view.chain.exits[view.reached & (view.counts < self.k)]
        longest = 2.0 * (flat + view.chain.dim)  # by Chernoff's bound
        low = np.maximum(np.log(flat) - np.log(exits.max()) - 1.0, _LOG_SMALLEST)
        high = np.log(longest) - np.log(exits.min())
        guess = np.clip(np.log(flat) + np.log(self.moment(1)), low, high)
        times = smooth_passage(self._with_log_derivative, flat, guess, low, high)
        return times.reshape(np.shape(level))

    def _with_log_derivative(self, t: Array) -> tuple[Array, Array]:
        _, logsf, logpdf = self.logs(t)
        return 0.0 - logsf, log_rate_from_density(self, t, -logsf, logpdf)
