"""Exact probabilities under exchangeable shocks, for which only the number of the dead matters."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...._base import checks as check
from ...._numerics import counting
from ...._numerics.jit import Array
from ._base import MAX_COUNT_DIM, SIMULATE_INSTEAD, Counts

MAX_CDF_DIM = 2000
_UNDERFLOW = 760.0  # a cumulative hazard that nobody outlives in double precision


@dataclass(frozen=True)
class SizeCounts(Counts):
    """`hazards(times)` gives, for each time, the cumulative hazard of all the shocks of each size
    1..dim together. `intensities(t)` is its derivative at one time.
    """

    dim: int
    hazards: Callable[[Array], Array]
    intensities: Callable[[float], Array]

    def cdf(self, x: Array) -> Array:
        """Pass the deadlines in turn. At each, the component that is due must be among the dead."""
        what = "the number of components in cdf"
        check.within_limit(what, self.dim, MAX_CDF_DIM, "sf and rvs scale")
        states, spent = np.zeros((len(x), self.dim + 1)), np.zeros(self.dim)
        states[:, 0] = 1.0
        for t in np.sort(x).T:
            hazards = self.hazards(t.copy())
            states = counting.pass_deadline(states, np.maximum(hazards - spent, 0.0))
            spent = hazards
        return states[:, 0]

    def require_countable(self) -> None:
        what = "the dim of an exact death count"
        check.within_limit(what, self.dim, MAX_COUNT_DIM, SIMULATE_INSTEAD)

    def pmf(self, t: float) -> Array:
        # Shocks commute, so it does not matter when before t each one came.
        start, hazards = np.eye(1, self.dim + 1)[0], self.hazards(np.array([t]))[0]
        if hazards @ np.arange(1, self.dim + 1) / self.dim > _UNDERFLOW + math.log(self.dim):
            return start[::-1]
        return counting.propagate(counting.generator(hazards), start, 1.0)

    def flux(self, t: float) -> Array:
        pmf = self.pmf(t) if t > 0.0 else np.eye(1, self.dim + 1)[0]
        return counting.crossing_rates(counting.generator(self.intensities(t)), pmf)
