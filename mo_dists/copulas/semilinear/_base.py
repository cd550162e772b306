"""What upper semilinear copulas share (Sloot, Scherer 2020, section 3).

A draw takes at most two values. Given the smaller one, u, the larger is uniform on (u, 1), so the
density depends only on u and on the count of components above it.
"""

import copy
from typing import Any, Self

import numpy as np

from ..._numerics import rng
from ..._numerics.jit import Array
from ..._numerics.panels import unit_integral
from ..._numerics.parallel import Sampler
from .._base import Copula
from .._levels import Levels
from ._formulas import count_above


def row_cost(dim: int) -> float:
    """About the nanoseconds that a row takes to draw."""
    return 20.0 + 0.5 * dim


class Semilinear(Copula):
    """An upper semilinear copula. Its hooks see at least two components."""

    _exchangeable = _semilinear = True

    def _log_below(self, levels: Levels) -> Array:
        return levels.log_below[:, 0] if self.dim == 1 else self._sorted_below(levels.sorted())

    def _log_above(self, levels: Levels) -> Array:
        return levels.log_above[:, 0] if self.dim == 1 else self._sorted_above(levels.sorted())

    def _log_density(self, levels: Levels) -> tuple[Array, Array]:
        levels = levels.tied()
        rows = np.arange(len(levels.key))[:, None]
        ends = np.column_stack([levels.key.argmin(axis=1), levels.key.argmax(axis=1)])
        leaders = np.zeros(levels.key.shape, bool)
        leaders[rows, ends] = True
        if self.dim == 1:
            return np.zeros(len(rows)), leaders
        out, count = np.full(len(rows), -np.inf), count_above(levels.key)
        possible = count >= 0
        if possible.any():
            out[possible] = self._log_split_density(levels[rows, ends][possible], count[possible])
        return out, leaders

    def _select(self, components: tuple[int, ...]) -> Self:
        law = copy.copy(self)
        law._dim = len(components)
        return law

    def _fastest_method(self, rows: int) -> str:
        return "split" if self.dim > 1 else "uniform"

    def _uniform_sampler(self) -> Sampler:
        return Sampler(lambda stream, out: rng.fill_uniform(stream, out.reshape(-1)), 1.0)

    # Hooks.

    def _sorted_below(self, levels: Levels) -> Array:
        """log P(U ≤ u) for rising rows."""
        raise NotImplementedError

    def _sorted_above(self, levels: Levels) -> Array:
        """log P(U > u) for rising rows."""
        raise NotImplementedError

    def _log_split_density(self, ends: Levels, count: Array) -> Array:
        """From the smaller and the larger value of each row, and how many take the larger."""
        raise NotImplementedError

    def _split_sampler(self) -> Sampler:
        raise NotImplementedError


class OfProfile(Semilinear):
    """Pair measures from the profile ν(u) = P(U_0 ≤ u | U_1 > u), which rises from 0."""

    def _kendall_tau(self) -> float:
        return share(1.0 - 8.0 * self._moment(1, 1) + 4.0 * self._moment(1, 2))

    def _spearman_rho(self) -> float:
        return share(1.0 - 12.0 * self._moment(2, 1))

    def _tie_probability(self) -> float:
        return share(1.0 - 2.0 * self._moment(0, 1))

    def _moment(self, weight: int, power: int) -> float:
        """∫ (1 − u)^weight ν(u)^power du."""
        return unit_integral(lambda u: (1.0 - u) ** weight * self._profile(u) ** power)

    def _profile(self, u: Array) -> Array:
        raise NotImplementedError


def share(value: Any) -> float:
    """A number that only rounding can have put outside [0, 1], put back."""
    return min(max(float(value), 0.0), 1.0)
