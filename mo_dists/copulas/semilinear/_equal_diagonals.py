"""Upper semilinear copulas whose diagonals are all the same (Sloot, Scherer 2020, section 6)."""

from typing import Self

import numpy as np
import scipy

from ..._base import checks as check
from ..._base.distribution import Measure
from ..._base.types import Integer, Number, Seed
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from .._base import ArrayFunction, LogChance
from .._functions import number_or_function
from .._levels import Levels, log_gap
from ._base import Semilinear
from ._diagonals import OfDiagonals, checked_diagonal
from ._formulas import usl_equal_diagonals_logpdf
from ._profiles import PowerProfile, log_remainder, log_rise, of_moments
from ._sampling import one_below
from ._table import MAX_FUNCTION_DIM, between


def usl_equal_diagonals(
    diagonal: Number | ArrayFunction,
    dim: Integer,
    *,
    derivative: ArrayFunction | None = None,
    seed: Seed = None,
) -> Semilinear:
    """The upper semilinear copula with δ_2 = … = δ_d = δ: one component may lie below the rest.

        C(u) = δ(u_(1)) + (u_(2) − u_(1)) ν(u_(1)),    ν(u) = (u − δ(u)) / (1 − u)

    Here u_(k) is the k-th smallest component of u. It is a copula if ν does not fall and d·ν ≤ δ'.

    Parameters
    ----------
    diagonal : float or function
        δ, elementwise on arrays. Or the weight λ in [0, 1] of the paper's Example 2, δ(u) = λ ((1 −
        u)^d + d u − 1) / (d − 1) + (1 − λ) u, which is the chance that one component differs.
        Example 1 is λ = 1.
    dim : int
        The number of components, at least 2.
    derivative : function, optional
        δ', for the density; by default it comes from differences.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Copula

    References
    ----------
    Sloot and Scherer (2020), Theorem 4, Corollary 5 and Examples 1 and 2.

    Examples
    --------
    >>> import mo_dists as mo
    >>> copula = mo.usl_equal_diagonals(0.75, dim=3)
    >>> print(copula.pdf([[0.5, 0.5, 0.5], [0.8, 0.2, 0.8], [0.2, 0.2, 0.8]]).round(9))
    [0.25 0.6  0.  ]
    """
    dim = check.integer("dim", dim, 2)
    weight = number_or_function("diagonal", diagonal, derivative, check.UNIT)
    if weight is not None:
        return WeightedDiagonal(weight, dim, dim, seed)
    check.within_limit("the dim for a function", dim, MAX_FUNCTION_DIM, "a weight has no limit")
    copula = FunctionDiagonal([checked_diagonal("diagonal", diagonal, derivative)], dim, seed)
    rules = {1: "ν(u) = (u − δ(u)) / (1 − u) must not fall", 0: "dim·ν(u) must not exceed δ'(u)"}
    for measure, rule in rules.items():
        if where := copula._table.fall(measure):
            raise ValueError(
                f"diagonal gives no copula for dim={dim} by Corollary 5 of Sloot, "
                f"Scherer 2020: {rule}, but does {between(where)}"
            )
    return copula


class FunctionDiagonal(OfDiagonals):
    """`usl_equal_diagonals` of a user's δ."""

    _name = "usl_equal_diagonals"

    def __repr__(self) -> str:
        return f"usl_equal_diagonals({self._diagonals[0]!r}, dim={self.dim})"


class WeightedDiagonal(Semilinear):
    """The first `dim` components of Example 2 in the dimension `whole`, in closed form."""

    _name = "usl_equal_diagonals"

    def __init__(self, weight: float, whole: int, dim: int, seed: Seed = None) -> None:
        super().__init__(dim, seed)
        self._weight, self._whole = weight, whole
        self._height, self._power = weight / (whole - 1), whole - 1.0
        self._profile = PowerProfile(self._height, self._power)

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._weight, self._whole, len(components))

    def _concordance(self, name: Measure) -> float:
        return of_moments(name, self._profile.moment)

    def _at_most_one_above(self) -> bool:
        return self._weight == 0.0

    def _joint_tail(self, side: str) -> float:
        apart = self._weight if side == "lower" else self._weight * ((self.dim - 1) / self._power)
        return 1.0 - apart

    def __repr__(self) -> str:
        margin = f".marginal(range({self.dim}))" if self.dim < self._whole else ""
        return f"{self._name}({self._weight}, dim={self._whole}){margin}"

    def _sorted_below(self, levels: Levels) -> Array:
        low = levels[:, 0]
        apart = np.logaddexp(
            log_remainder(self._power, low), log_gap(low, levels[:, 1]) + log_rise(self._power, low)
        )
        return np.logaddexp(np.log1p(-self._weight) + low.log_below, np.log(self._height) + apart)

    def _sorted_above(self, levels: Levels) -> Array:
        # (1 − u_(d)) (1 − Σ_{k<d} ν(u_(k))), with each ν measured from its top.
        above, hidden = levels.log_above, self._whole - self.dim
        rest = scipy.special.logsumexp(self._power * above[:, :-1], axis=1)
        floor = 1.0 - self._weight + hidden * self._height
        return above[:, -1] + np.logaddexp(np.log(floor), np.log(self._height) + rest)

    def _log_within(self, low: Levels, high: Levels) -> LogChance:
        apart = np.log(self._whole) + self._profile.log_area(low, high)
        return np.logaddexp(np.log1p(-self._weight) + log_gap(low, high), apart), 0.0

    def _log_across(self, low: Levels, high: Levels, above: int, below: Array) -> LogChance:
        ways = np.where(below == 0, self._whole - above, below == 1)  # to be the one below
        return np.log(ways) + self._profile.log_increase(low, high), 0.0

    def _log_split_density(self, ends: Levels, count: Array) -> Array:
        # In the whole, the components that a margin hides take the larger value or the smaller.
        low, hidden = ends[:, 0], self._whole - self.dim
        whole_count = np.where(count > 0, count + hidden, 0)
        out = usl_equal_diagonals_logpdf(self._weight, self._whole, low.log_above, whole_count)
        unseen = np.log(hidden * self._height) + log_rise(self._power, low)
        return np.where(count > 0, out, np.logaddexp(out, unseen))

    def _split_sampler(self) -> Sampler:
        return one_below(self._weight, float(self._whole), self.dim)
