"""The extendible subclass of upper semilinear copulas (Sloot, Scherer 2020, section 7)."""

import functools
from collections.abc import Callable
from typing import Self

import numpy as np
import scipy

from ..._base import checks as check
from ..._base.distribution import Measure
from ..._base.types import Integer, Number, Seed
from ..._base.univariate import Distribution
from ..._numerics.jit import Array
from ..._numerics.panels import unit_integral
from ..._numerics.parallel import Sampler
from .._base import Copula, LogChance
from .._levels import Levels
from ._base import Semilinear
from ._mixing import Mixing
from ._sampling import spread
from ._shock import PowerShock
from ._table import TABLE_ERROR

_LOG_CUT = -650.0  # no chance above it can rest on the quantiles of q that the mixture leaves out


def usl_extendible(
    q: Number | Distribution, dim: Integer, base: Copula | None = None, *, seed: Seed = None
) -> Semilinear:
    """Each component tosses a coin of bias Q for one of two values (V_1, V_2).

        C(u) = E[Q^d + (1 − Q)^d] u_(1) + Σ_{j≥2} p_j B(u_(1), u_(j))
        p_j = E[Q (1 − Q)^(j−1) + (1 − Q) Q^(j−1)]

    Here u_(j) is the j-th smallest component of u, and B is the copula of V.

    Parameters
    ----------
    q : float or scipy distribution
        The bias, or its law, in [0, 1]. Q and 1 − Q give the same copula.
    dim : int
        The number of components, at least 2.
    base : Copula, optional
        A bivariate upper semilinear copula B; independence by default.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Copula

    References
    ----------
    Sloot and Scherer (2020), Theorem 5 and Corollary 6, with the erratum; Sloot (2023), Conjecture
    6.3.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from scipy import stats
    >>> print(round(mo.usl_extendible(stats.uniform(), dim=100).tie_probability(), 9))
    0.666666667
    """
    dim = check.integer("dim", dim, 2)
    if base is not None:
        check.instance("base", base, Copula, "a copula of mo_dists")
        if base.dim != 2 or not base._semilinear:
            raise ValueError(f"base must be a bivariate upper semilinear copula, got {base!r}")
    return Extendible(Mixing.of(q, dim), base, dim, seed)


class Extendible(Semilinear):
    """`usl_extendible`, with the law of q as a finite mixture."""

    _name = "usl_extendible"

    def __init__(self, mixing: Mixing, base: Copula | None, dim: int, seed: Seed = None) -> None:
        super().__init__(dim, seed)
        self._mixing, self._independent = mixing, base is None
        self._base = PowerShock(1.0, 2) if base is None else base
        self._calls_user, self._from_functions = self._base._calls_user, self._base._from_functions

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._mixing, None if self._independent else self._base, len(components))

    def __repr__(self) -> str:
        base = "" if self._independent else f", base={self._base!r}"
        return f"usl_extendible({self._mixing.label}, dim={self.dim}{base})"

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
        out = scipy.special.logsumexp(terms, axis=1)
        if levels.in_logs and (out - alone[:, 0] < _LOG_CUT).any():
            self._mixing.log_splits(0, self.dim, in_logs=True)  # raises if it needs those quantiles
        return out

    def _at_most_one_above(self) -> bool:
        # Where one can lie above the rest, all but one can.
        if self._mixing.log_any_split(2) == -np.inf:
            return True
        return 1.0 - self._base.tie_probability() <= (TABLE_ERROR if self._from_functions else 0.0)

    def _joint_tail(self, side: str) -> float:
        together, apart = np.exp(
            [self._mixing.log_splits(0, self.dim)[0], self._mixing.log_any_split(self.dim)]
        )
        return together + apart * self._base.tail_dependence(side=side)

    def _sorted_below(self, levels: Levels) -> Array:
        return self._orthant(levels, self._base._log_below, levels.log_below)

    def _sorted_above(self, levels: Levels) -> Array:
        return self._orthant(levels[:, ::-1], self._base._log_above, levels.log_above[:, ::-1])

    def _log_within(self, low: Levels, high: Levels) -> LogChance:
        return self._base._log_between(
            *(end.at(np.column_stack([end.key] * 2)) for end in (low, high))
        )

    def _log_across(self, low: Levels, high: Levels, above: int, below: Array) -> LogChance:
        starts = np.column_stack([low.key, high.key])
        ends = np.column_stack([high.key, np.full(below.size, low.scale.ends[1])])
        pair, error = self._base._log_between(low.at(starts), low.at(ends))
        counts, which = np.unique(below, return_inverse=True)
        factor = self._mixing.log_splits(above, counts, in_logs=True)[which] - high.log_above
        return pair + factor, np.exp(np.log(error) + factor)

    def _log_split_density(self, ends: Levels, count: Array) -> Array:
        counts, which = np.unique(np.minimum(count, self.dim - count), return_inverse=True)
        split = self._mixing.log_splits(counts, self.dim - counts, in_logs=True)[which]
        if self._independent:
            return split
        pair = self._base._log_density(ends)[0]
        all_equal = np.logaddexp(split, self._mixing.log_any_split(self.dim) + pair)
        return np.where(count > 0, split + pair, all_equal)

    def _split_sampler(self) -> Sampler:
        base, mixing = self._base._sampler("auto", 1000), self._mixing
        return spread(base, mixing.values, np.exp(mixing.log_weights), self.dim)

    def _concordance(self, name: Measure) -> float:
        # Two components follow the base with the chance `apart`, and else are equal.
        apart, base = float(np.exp(self._mixing.log_any_split(2))), self._base
        if name != "kendall_tau":
            return 1.0 - apart * (1.0 - base._measure(name))
        across = 4.0 * unit_integral(lambda u: base.cdf(np.column_stack([u, u]))) - 1.0
        return (1.0 - apart) * (1.0 - apart + 2.0 * apart * across) + apart**2 * base._measure(name)
