"""The extendible subclass of upper semilinear copulas (Sloot, Scherer 2020, section 7)."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from ..._base import checks as check
from ..._numerics import alias
from ..._numerics.jit import Array
from ..._numerics.panels import unit_integral
from ..._numerics.parallel import Sampler
from ..._numerics.rng import Stream
from .._base import Copula
from .._levels import Levels
from . import _sampling as semilinear_sampling
from ._base import Semilinear, row_cost, share
from ._mixing import Mixing
from ._shock import USLShock


class USLExtendible(Semilinear):
    """Each component tosses a coin of bias Q for one of two values (V_1, V_2).

        C(u) = E[Q^d + (1 − Q)^d] u_(1) + Σ_{j≥2} p_j B(u_(1), u_(j))
        p_j = E[Q (1 − Q)^(j−1) + (1 − Q) Q^(j−1)]

    B is the copula of V. This is Theorem 5 and Corollary 6 of Sloot, Scherer 2020, with the
    erratum, and Conjecture 6.3 of Sloot 2023.

    Parameters
    ----------
    q : float or scipy distribution
        The bias, or its law, in [0, 1]. Q and 1 − Q give the same copula.
    dim : int
    base : Copula, optional
        A bivariate upper semilinear copula B; independence by default.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from scipy import stats
    >>> print(round(mo.usl_extendible(stats.uniform(), dim=100).tie_probability(), 9))
    0.666666667
    """

    _name = "usl_extendible"

    def __init__(self, q: Any, dim: int, base: Any = None) -> None:
        self._dim = check.integer("dim", dim, 2)
        self._independent = base is None
        if base is None:
            base = USLShock(1.0, 2)
        self._base: Copula = check.instance("base", base, Copula, "a copula of mo_dists")
        if base.dim != 2 or not base._semilinear:
            raise ValueError(f"base must be a bivariate upper semilinear copula, got {base!r}")
        self._mixing, self._calls_user = Mixing.of(q, self.dim), base._calls_user
        self._from_functions = base._from_functions

    def _arguments(self) -> str:
        base = "" if self._independent else f", base={self._base!r}"
        return f"{self._mixing.label}, dim={self.dim}{base}"

    @functools.cached_property
    def _log_first_change(self) -> Array:
        """The log chance that toss j is the first to differ, for j = 2..d, and that none does."""
        changes = self._mixing.log_splits(1, np.arange(1, self.dim))
        return np.append(changes, self._mixing.log_splits(0, self.dim))

    def _orthant(self, levels: Levels, of_base: Callable[[Levels], Array], alone: Array) -> Array:
        """From rows that start with their most binding level, and the log chance of each alone."""
        if self._independent:
            pairs = alone[:, :1] + alone[:, 1:]
        else:
            first, others = np.broadcast_arrays(levels.key[:, :1], levels.key[:, 1:])
            keys = np.stack([first, others], axis=-1).reshape(-1, 2)
            pairs = of_base(levels.at(keys)).reshape(others.shape)
        terms = np.hstack([pairs, alone[:, :1]]) + self._log_first_change
        return scipy.special.logsumexp(terms, axis=1)

    def _sorted_below(self, levels: Levels) -> Array:
        return self._orthant(levels, self._base._log_below, levels.log_below)

    def _sorted_above(self, levels: Levels) -> Array:
        return self._orthant(levels[:, ::-1], self._base._log_above, levels.log_above[:, ::-1])

    def _log_split_density(self, ends: Levels, count: Array) -> Array:
        counts, which = np.unique(np.minimum(count, self.dim - count), return_inverse=True)
        split = self._mixing.log_splits(counts, self.dim - counts, in_logs=True)[which]
        if self._independent:
            return split
        pair = self._base._log_density(ends)[0]
        all_equal = np.logaddexp(split, self._mixing.log_any_split(self.dim) + pair)
        return np.where(count > 0, split + pair, all_equal)

    def _split_sampler(self) -> Sampler:
        source, values = self._base._sampler("auto", 1000), self._mixing.values
        table = np.empty(values.size, np.uint64)
        alias.build_alias(np.exp(self._mixing.log_weights), table)

        def fill(stream: Stream, out: Array) -> None:
            pairs = np.empty((len(out), 2))
            source.fill(stream, pairs)
            semilinear_sampling.spread(stream, out, pairs, values, table)

        return Sampler(fill, source.cost + row_cost(self.dim), source.calls_user)

    # A pair is the base with the chance `_apart`, and else comonotone.

    @property
    def _apart(self) -> float:
        return float(np.exp(self._mixing.log_any_split(2)))

    def _kendall_tau(self) -> float:
        apart, base = self._apart, self._base
        across = 4.0 * unit_integral(lambda u: base.cdf(np.column_stack([u, u]))) - 1.0
        mixed = (1.0 - apart) * (1.0 - apart + 2.0 * apart * across)
        return share(mixed + apart**2 * base._kendall_tau())

    def _spearman_rho(self) -> float:
        return 1.0 - self._apart * (1.0 - self._base._spearman_rho())

    def _tie_probability(self) -> float:
        return 1.0 - self._apart * (1.0 - self._base._tie_probability())

    def _tail_dependence(self, side: str) -> float:
        return 1.0 - self._apart * (1.0 - self._base._tail_dependence(side))
