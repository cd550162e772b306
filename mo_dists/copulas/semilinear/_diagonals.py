"""Upper semilinear copulas from a user's diagonals."""

import functools
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import scipy

from ..._base import checks as check
from ..._base.distribution import Measure
from ..._base.types import Seed
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.special import NEAR_UNDERFLOW
from .. import _functions as functions
from .._base import ArrayFunction, LogChance
from .._functions import NOISE, UnitFunction
from .._levels import RESOLUTION, Levels, log_gap
from ._base import Semilinear
from ._profiles import of_profile
from ._table import TABLE_ERROR, Table, between, semilinear_sampler, semilinear_table

_SMALLEST_LEVEL = 1e-150  # a diagonal may underflow below it
_LAST_LEVEL = 1.0 - 1e-6 * 2.0**-12  # beyond it the profile is rounding, and counts as constant
_LOST = "the value is lost in the rounding of the diagonals"


def usl_copula(
    diagonals: Sequence[ArrayFunction],
    *,
    derivatives: Sequence[ArrayFunction | None] | None = None,
    seed: Seed = None,
) -> Semilinear:
    """The upper semilinear copula with the diagonals δ_k(u) = P(U_1 ≤ u, …, U_k ≤ u).

        C(u) = Σ_k (u_(k+1) − u_(k)) δ_k(u_(1)) / (1 − u_(1)),    u_(d+1) = 1

    Here u_(k) is the k-th smallest component of u. The diagonals are checked and tabulated once for
    `rvs`. The dimension is limited to 12, since the law is an alternating sum of them.

    Parameters
    ----------
    diagonals : list of functions
        δ_2..δ_d, each elementwise on arrays. They may have kinks.
    derivatives : list of functions, optional
        For the density. Without them, or for an entry None, it comes from differences.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Copula

    References
    ----------
    Sloot and Scherer (2020), Theorem 1.

    Examples
    --------
    >>> import mo_dists as mo
    >>> copula = mo.usl_copula([lambda u: (u + u**2) / 2, lambda u: (u + 3 * u**2) / 4])
    >>> print(copula.pdf([[0.3, 0.3, 0.3], [0.3, 0.8, 0.3], [0.3, 0.8, 0.5]]).round(9))
    [0.25 0.25 0.  ]
    """
    given = check.sequence("diagonals", diagonals, "a list of the functions δ_2..δ_d")
    check.within_limit(
        "the dim of usl_copula",
        len(given) + 1,
        functions.MAX_ALTERNATING_DIM,
        "usl_extendible, usl_equal_diagonals and usl_shock need no alternating sums",
    )
    entries = functions.function_list("diagonals", given, derivatives)
    copula = OfDiagonals([checked_diagonal(*entry) for entry in entries], len(given) + 1, seed)
    failures = [
        f"(a) ν_{m} must not fall, but does {between(where)}"
        for m in copula._counts
        if (where := copula._table.fall(m))
    ]
    if where := copula._table.fall(0):
        rule = "(c) (δ_d / (1 − u))' must reach (1 − ζ_d) / (1 − u)²"
        failures.append(f"{rule}, but falls short {between(where)}")
    if failures:
        raise ValueError(
            "diagonals give no copula by Theorem 1 of Sloot, Scherer 2020: " + "; ".join(failures)
        )
    return copula


def checked_diagonal(name: str, function: Any, derivative: Any) -> UnitFunction:
    diagonal = UnitFunction(name, function, derivative)
    diagonal.require_end(0.0)
    return diagonal


class OfDiagonals(Semilinear):
    """`diagonals` holds δ_2, δ_3, …, and the last of them stands for all up to δ_dim."""

    _name = "usl_copula"
    _calls_user = _from_functions = True

    def __init__(self, diagonals: list[UnitFunction], dim: int, seed: Seed = None) -> None:
        super().__init__(dim, seed)
        self._diagonals = diagonals

    def __repr__(self) -> str:
        return f"usl_copula({check.brief(self._diagonals[: self.dim - 1])})"

    def _values(self, u: Array) -> Array:
        """δ_1(u), δ_2(u), … on a first axis."""
        return np.array([u, *(diagonal(u) for diagonal in self._diagonals)])

    def _box(self, below: int, above: int) -> Array:
        """The weights of `_values` in P(given `below` components ≤ u, `above` others > u)."""
        weights = np.zeros(len(self._diagonals) + 1)
        for j in range(min(above + 1, weights.size - below)):
            weights[below + j - 1] = (-1) ** j * math.comb(above, j)
        weights[-1] = -weights.sum()
        return weights

    @property
    def _counts(self) -> list[int]:
        """How many components may take the larger value."""
        return [self.dim - below for below in range(len(self._diagonals), 0, -1)]

    @functools.cached_property
    def _chances(self) -> Array:
        """The weights of `_values` in P(exactly m components > u), for m = 0 and `_counts`."""
        splits = [math.comb(self.dim, m) * self._box(self.dim - m, m) for m in self._counts]
        return np.array([np.eye(len(splits) + 1)[-1], *splits])

    @functools.cached_property
    def _table(self) -> Table:
        return semilinear_table("the diagonals", lambda u: self._chances @ self._values(u))

    def _split_sampler(self) -> Sampler:
        return semilinear_sampler(self._table, self._counts, self.dim)

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._diagonals[: max(len(components) - 1, 1)], len(components))

    def _at_most_one_above(self) -> bool:
        chances = self._table.cumulative[1:, -1]
        return chances[np.array(self._counts) > 1].sum() <= TABLE_ERROR

    def _joint_tail(self, side: str) -> float:
        if side == "lower":
            return self._diagonals[-1].end_slope(0.0)
        # The limit of `_sorted_above` on the diagonal, where the weights sum to 0.
        later = np.bincount(np.minimum(np.arange(1, self.dim), len(self._diagonals)))[1:]
        weights = later @ [self._box(1, n + 1) for n in range(later.size)]
        if all(diagonal.derivative is not None for diagonal in self._diagonals):
            size = abs(weights).sum()
            slopes = [1.0, *(diagonal.end_slope(1.0, size) for diagonal in self._diagonals)]
            return 1.0 + float(weights @ slopes)
        quotients = weights @ (1.0 - self._values(1.0 - functions.HALVINGS)) / functions.HALVINGS
        return functions.limit(1.0 + quotients, "the upper coefficient", "give the derivatives")

    def _sorted_below(self, levels: Levels) -> Array:
        # Equation (6), as a mean of the diagonals at the smallest level.
        u = levels[:, : len(self._diagonals) + 1].below
        low, above = u[:, 0], 1.0 - u.T
        shares = np.diff(u.T, axis=0, append=1.0) / above[0]
        mean = (shares * np.clip(self._values(low), 0.0, low)).sum(axis=0)
        floor = np.array([diagonal.floor for diagonal in self._diagonals]) @ shares[1:]
        inside = levels[:, 0].log_below > -np.inf
        levels.require_resolved(
            (low < _SMALLEST_LEVEL) & inside,
            f"diagonals are read down to u = {_SMALLEST_LEVEL:g}",
        )
        levels.require_resolved((floor > RESOLUTION * mean) & inside, _LOST)
        return np.log(np.where(low < 1.0, mean, 1.0))

    def _sorted_above(self, levels: Levels) -> Array:
        # Given that the last component is above its level, take away the chances that the k-th
        # is the last one not to be.
        later = np.minimum(np.arange(self.dim - 1, 0, -1), len(self._diagonals))
        boxes = np.array([self._box(1, n + 1) for n in range(len(self._diagonals))])[later - 1].T
        noise = NOISE * abs(boxes).sum(axis=0)
        u, above = levels[:, :-1].below, levels[:, :-1].above
        u = np.minimum(u, 1.0 - noise / RESOLUTION)
        left = 1.0 - ((boxes[:, None] * self._values(u)).sum(axis=0) / (1.0 - u)).sum(axis=1)
        last = levels[:, -1].log_above
        levels.require_resolved(
            ((noise * u / above).sum(axis=1) > RESOLUTION * left) & (last > -np.inf),
            _LOST,
        )
        return last + np.log(np.clip(left, 0.0, 1.0))

    def _noise(self, u: Array) -> Array:
        """A bound of the absolute error of each of `_values`."""
        floor = max(diagonal.floor for diagonal in self._diagonals)
        return NOISE * u + floor + NEAR_UNDERFLOW

    def _log_within(self, low: Levels, high: Levels) -> LogChance:
        # All lie below high, less all below low, less only the smaller value below low.
        start, end = self._values(low.below), self._values(high.below)
        leaving = self._chances[1:].sum(axis=0)[:, None] * np.exp(
            log_gap(low, high) - low.log_above
        )
        chance = end[-1] - start[-1] - (leaving * start).sum(axis=0)
        error = self._noise(high.below) + abs(leaving).sum(axis=0) * self._noise(low.below)
        return np.log(np.fmax(chance, 0.0)), error

    def _log_across(self, low: Levels, high: Levels, above: int, below: Array) -> LogChance:
        # The increase of each ν_m, times the ways in which the other components make up m.
        ways = scipy.special.comb(self.dim - above - below[:, None], np.array(self._counts) - above)
        weights = (ways.round() @ [self._box(self.dim - m, m) for m in self._counts]).T
        increase = self._values(high.below) / high.above - self._values(low.below) / low.above
        error = abs(weights).sum(axis=0) * self._noise(high.below) / high.above
        return np.log(np.fmax((weights * increase).sum(axis=0), 0.0)), error

    def _log_split_density(self, ends: Levels, count: Array) -> Array:
        out, corner = np.full(count.size, -np.inf), ends[:, 0].log_above == -np.inf
        if corner.any():  # all are 1, where the formula is 0/0
            u = 1.0 - functions.HALVINGS
            near = self._split_density(u, np.zeros(u.size, int))[0]
            limit = functions.limit(near, "the density at u = 1", "take a point just inside")
            out[corner] = np.log(limit) if limit > functions.LIMIT_TOLERANCE else -np.inf
        possible = ((count == 0) | (count >= self._counts[0])) & ~corner
        u = ends[possible, 0].below
        u[u == 0.0] = NEAR_UNDERFLOW  # at 0 a slope is a limit too
        density, error = self._split_density(u, count[possible])
        out[possible] = functions.log_of_density(density, error, u, "the diagonals")
        return out

    def _split_density(self, u: Array, count: Array) -> tuple[Array, Array]:
        """At the smaller value u with `count` components above it, and a bound of its error."""
        values = self._values(u)
        known = [(np.ones(u.size), np.zeros(u.size))] + [d.slope(u) for d in self._diagonals]
        slopes, errors = np.array(known).transpose(1, 0, 2)

        # All equal: δ_d' − Σ C(d, m) ν_m. Else ν_m' = (N' + ν_m) / (1 − u), with N = (1 − u) ν_m.
        boxes = [self._box(self.dim - m, m) for m in self._counts]
        row = np.where(count > 0, count - self._counts[0] + 1, 0)
        of_slopes = np.array([self._chances[0], *boxes])[row].T
        of_values = np.array([-self._chances[1:].sum(axis=0), *boxes])[row].T / (1.0 - u)
        scale = np.where(count > 0, 1.0 - u, 1.0)
        density = (of_slopes * slopes + of_values * values).sum(axis=0) / scale
        error = (abs(of_slopes) * errors + NOISE * abs(of_values * values)).sum(axis=0) / scale
        return density, error

    def _concordance(self, name: Measure) -> float:
        def profile(u: Array) -> Array:
            u = np.minimum(u, _LAST_LEVEL)
            return np.clip((u - self._diagonals[0](u)) / (1.0 - u), 0.0, 1.0)

        return of_profile(name, profile)
