"""What upper semilinear copulas share (Sloot, Scherer 2020, section 3).

A draw takes at most two values. Given the smaller one, u, the larger is uniform on (u, 1), so the
density depends only on u and on the count of components above it.
"""

from abc import abstractmethod

import numpy as np

from ..._base import checks as check
from ..._base.distribution import SIDES, Measure
from ..._numerics import rng
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from .._base import Copula, LogChance
from .._levels import Levels, log_gap
from ._formulas import count_above


def _uniform_sampler() -> Sampler:
    return Sampler(lambda stream, out: rng.fill_uniform(stream, out.reshape(-1)), 1.0)


def share(value: float) -> float:
    """A number that only rounding can have put outside [0, 1], put back."""
    return min(max(float(value), 0.0), 1.0)


class Semilinear(Copula):
    """An upper semilinear copula. Its hooks see at least two components."""

    _exchangeable = _semilinear = True

    def is_shock_copula(self) -> bool:
        """Whether 1 − U follows an exchangeable shock model, so that `flip()` is an `exgmo_copula`.

        That holds if δ_k − δ_(k−1) is the same for all k, which is to say that at most one
        component lies above the rest. The copula then equals `usl_shock(g, dim)` for
        g(u) = P(U_0 > 1 − u, U_1 > 1 − u) / u. It always holds in two dimensions. For a copula
        from functions, a chance under 1e-9 that more lie above counts as none.

        Returns
        -------
        bool

        References
        ----------
        Sloot and Scherer (2020), Theorem 3 and Corollaries 3 and 4.

        Examples
        --------
        >>> import mo_dists as mo
        >>> [mo.usl_extendible(0.8, dim).is_shock_copula() for dim in (2, 3)]
        [True, False]
        """
        return self.dim <= 2 or bool(self._at_most_one_above())

    def multivariate_tail_dependence(self, side: str = "lower") -> float:
        """The chance that all components are extreme, given that one is.

        For some of the components take a `marginal`; for two it is `tail_dependence`.

        Parameters
        ----------
        side : {"lower", "upper"}
            The limit of P(all U_i ≤ u) / u at u = 0, or of P(all U_i > u) / (1 − u) at u = 1.

        Returns
        -------
        float

        References
        ----------
        Sloot and Scherer (2020), Corollary 7, for `usl_extendible`.

        Examples
        --------
        >>> import mo_dists as mo
        >>> print(round(mo.usl_extendible(0.5, dim=4).multivariate_tail_dependence(), 9))
        0.125
        """
        check.one_of("side", side, SIDES)
        return 1.0 if self.dim == 1 else share(self._joint_tail(side))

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

    def _log_between(self, low: Levels, high: Levels) -> LogChance:
        """A sum of positive terms over the cells in which the smaller and the larger value lie.

        The sorted lower limits cut out the cells of the smaller value. In cell j it is too small
        for dim − j components, which must take the larger one. The sorted upper limits cut out
        the cells of that, and in cell k it is too large for k components.
        """
        if self.dim == 1:
            return log_gap(low, high)[:, 0], 0.0
        at, order = low.at, np.argsort(low.key)
        zero, one = (np.full((len(order), 1), end) for end in low.scale.ends)
        start, end = low.key.max(axis=1, keepdims=True), high.key.min(axis=1, keepdims=True)
        smaller = np.minimum(np.hstack([zero, np.sort(low.key), end]), end)
        larger = np.maximum(np.hstack([start, np.sort(high.key), one]), start)
        upper_limits = np.hstack([np.take_along_axis(high.key, order, axis=1), one])
        ceilings = np.minimum.accumulate(upper_limits[:, ::-1], axis=1)[:, ::-1]  # for cell j

        out, error = np.full(len(order), -np.inf), np.zeros(len(order))
        if (common := (start < end)[:, 0]).any():
            out[common], error[common] = self._log_within(at(start[common, 0]), at(end[common, 0]))
        small_cells, large_cells = smaller[:, :-1] < smaller[:, 1:], larger[:, :-1] < larger[:, 1:]
        for j in np.flatnonzero(small_cells.any(axis=0)).tolist():
            possible = small_cells[:, [j]] & large_cells & (larger[:, 1:] <= ceilings[:, [j]])
            possible[:, 0] &= j < self.dim  # else both lie in the common cell
            rows, k = np.nonzero(possible)
            if rows.size:
                cell = at(smaller[rows, j]), at(smaller[rows, j + 1])
                log_chance, noise = self._log_across(*cell, self.dim - j, k)
                log_width = log_gap(at(larger[rows, k]), at(larger[rows, k + 1]))
                np.logaddexp.at(out, rows, log_chance + log_width)
                np.add.at(error, rows, noise * np.exp(log_width))
        return out, error

    def _measure(self, name: Measure) -> float:
        return share(self._joint_tail(name) if name in SIDES else self._concordance(name))

    def _sampler(self, method: str, rows: int) -> Sampler:
        build = self._split_sampler if self.dim > 1 else _uniform_sampler
        return self._sampler_among(method, {"split": build})

    # Hooks.

    @abstractmethod
    def _at_most_one_above(self) -> bool:
        """Whether two components never take the larger of two values; there are three or more."""

    @abstractmethod
    def _joint_tail(self, side: str) -> float:
        """The multivariate coefficient of tail dependence."""

    @abstractmethod
    def _concordance(self, name: Measure) -> float:
        """Kendall's τ, Spearman's ρ or the chance of a tie, of two components."""

    @abstractmethod
    def _sorted_below(self, levels: Levels) -> Array:
        """log P(U ≤ u) for rising rows."""

    @abstractmethod
    def _sorted_above(self, levels: Levels) -> Array:
        """log P(U > u) for rising rows."""

    @abstractmethod
    def _log_within(self, low: Levels, high: Levels) -> LogChance:
        """That both values lie in (low, high]."""

    @abstractmethod
    def _log_across(self, low: Levels, high: Levels, above: int, below: Array) -> LogChance:
        """That the smaller value lies in (low, high], for a unit of the larger one beyond high.

        Given `above` components take the larger value, and `below` others the smaller.
        """

    @abstractmethod
    def _log_split_density(self, ends: Levels, count: Array) -> Array:
        """From the smaller and the larger value of each row, and how many take the larger."""

    @abstractmethod
    def _split_sampler(self) -> Sampler:
        """Draws the two values, and who takes which."""
