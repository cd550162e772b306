"""Upper semilinear copulas that are shock models (Sloot, Scherer 2020, section 5)."""

import functools
from typing import Self

import numpy as np

from ..._base import checks as check
from ..._base.distribution import Measure
from ..._base.types import Integer, Number, Seed
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.special import NEAR_UNDERFLOW
from .._base import ArrayFunction, LogChance
from .._functions import NOISE, Distortion, log_of_density, number_or_function
from .._levels import RESOLUTION, Levels, log_gap
from ._base import Semilinear
from ._formulas import log_power, usl_shock_logpdf
from ._profiles import (
    PowerProfile,
    log_remainder,
    log_rise,
    of_moments,
    of_profile,
    share_of_rest,
)
from ._sampling import one_above
from ._table import MAX_FUNCTION_DIM, Table, between, semilinear_sampler, semilinear_table


def usl_shock(
    g: Number | ArrayFunction,
    dim: Integer,
    *,
    derivative: ArrayFunction | None = None,
    seed: Seed = None,
) -> Semilinear:
    """The upper semilinear copula of shocks on d − 1 or d components: one may lie above the rest.

        P(U > u) = (1 − u_(d)) g(1 − u_(d−1))

    Here u_(k) is the k-th smallest component of u. It is a copula if g(1) = 1 and 0 ≤ (d − 1) u
    g'(u) ≤ g(u). In two dimensions this is every upper semilinear copula.

    Parameters
    ----------
    g : float or function
        The function g, elementwise on arrays. Or the power a in g(u) = u^a, from 0 to 1/(dim − 1).
    dim : int
        The number of components, at least 2.
    derivative : function, optional
        g', for the density; by default it comes from differences.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Copula

    References
    ----------
    Sloot and Scherer (2020), Theorem 3 and Corollary 4, where g is called g_2.

    Examples
    --------
    >>> import mo_dists as mo
    >>> print(round(mo.usl_shock(0.25, dim=4).tie_probability(), 9))
    0.6
    """
    dim = check.integer("dim", dim, 2)
    refusal = f"g gives no copula for dim={dim} by Corollary 4 of Sloot, Scherer 2020"
    rules = {1: "g must not fall", 0: "(dim − 1) u g'(u) must not exceed g(u)"}
    power = number_or_function("g", g, derivative, check.NON_NEGATIVE)
    if power is not None:
        if power > 1.0 / (dim - 1):
            raise ValueError(
                f"{refusal}: {rules[0]}, but does at every u for g(u) = u^{power}; "
                f"the power may be at most 1/{dim - 1}"
            )
        return PowerShock(power, dim, seed)
    check.within_limit("the dim for a function", dim, MAX_FUNCTION_DIM, "a power has no limit")
    copula = FunctionShock(Distortion("g", g, derivative), dim, seed)
    for measure, rule in rules.items():
        if where := copula._table.fall(measure):
            interval = between((1.0 - where[0], 1.0 - where[1]))
            raise ValueError(f"{refusal}: {rule}, but does {interval}")
    return copula


def _ways(dim: int, above: int, below: Array) -> Array:
    """How many components can be the one above the rest."""
    return dim - below if above == 0 else np.full(below.shape, float(above == 1))


class PowerShock(Semilinear):
    """`usl_shock` of g(u) = u^power, in closed form."""

    _name = "usl_shock"

    def __init__(self, power: float, dim: int, seed: Seed = None) -> None:
        super().__init__(dim, seed)
        self._power, self._profile = power, PowerProfile(1.0, power)

    def __repr__(self) -> str:
        return f"usl_shock({self._power!r}, dim={self.dim})"

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._power, len(components))

    def _at_most_one_above(self) -> bool:
        return True

    def _joint_tail(self, side: str) -> float:
        return 1.0 - (self.dim - 1) * self._power if side == "lower" else float(self._power == 0.0)

    def _concordance(self, name: Measure) -> float:
        return of_moments(name, self._profile.moment)

    def _sorted_below(self, levels: Levels) -> Array:
        low, a, others = levels[:, 0], self._power, self.dim - 1
        if a == 0.0:
            return low.log_below
        diagonal = np.logaddexp(
            np.log1p(-others * a) + low.log_below, np.log(others) + log_remainder(a, low)
        )
        return np.logaddexp(diagonal, _log_gaps(levels) + log_rise(a, low))

    def _sorted_above(self, levels: Levels) -> Array:
        second, last = levels[:, -2:].log_above.T
        return last + log_power(second, self._power)

    def _log_within(self, low: Levels, high: Levels) -> LogChance:
        a = self._power
        if a == 0.0:
            return log_gap(low, high), 0.0
        smaller = (1.0 + a) * low.log_above + log_rise(1.0 + a, share_of_rest(low, high))
        all_equal = np.log1p(-(self.dim - 1) * a) - np.log1p(a) + smaller
        return np.logaddexp(all_equal, np.log(self.dim) + self._profile.log_area(low, high)), 0.0

    def _log_across(self, low: Levels, high: Levels, above: int, below: Array) -> LogChance:
        increase = self._profile.log_increase(low, high) if self._power else -np.inf
        return np.log(_ways(self.dim, above, below)) + increase, 0.0

    def _log_split_density(self, ends: Levels, count: Array) -> Array:
        return usl_shock_logpdf(self._power, self.dim, ends[:, 0].log_above, count)

    def _split_sampler(self) -> Sampler:
        return one_above(self._power, self.dim)


def _log_gaps(levels: Levels) -> Array:
    """log Σ_k (u_(k) − u_(1)) for rising rows."""
    gaps = log_gap(levels[:, :1], levels[:, 1:])
    largest = np.maximum(gaps[:, -1], -1e308)
    return largest + np.log(np.exp(gaps - largest[:, None]).sum(axis=1))


class FunctionShock(Semilinear):
    """`usl_shock` of a user's g."""

    _name = "usl_shock"
    _calls_user = _from_functions = True

    def __init__(self, g: Distortion, dim: int, seed: Seed = None) -> None:
        super().__init__(dim, seed)
        self._g = g

    def __repr__(self) -> str:
        return f"usl_shock({self._g!r}, dim={self.dim})"

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._g, len(components))

    def _at_most_one_above(self) -> bool:
        return True

    def _joint_tail(self, side: str) -> float:
        g, others = self._g, self.dim - 1
        return 1.0 - others * g.end_slope(1.0, factor=others) if side == "lower" else g.at_zero()

    def _profile(self, u: Array) -> Array:
        return 1.0 - self._g(1.0 - u)

    def _concordance(self, name: Measure) -> float:
        return of_profile(name, self._profile)

    @functools.cached_property
    def _table(self) -> Table:
        def chances(u: Array) -> Array:
            one_given = (1.0 - u) * self._profile(u)
            return np.array([u - (self.dim - 1) * one_given, self.dim * one_given])

        return semilinear_table("g", chances)

    def _split_sampler(self) -> Sampler:
        return semilinear_sampler(self._table, [1], self.dim)

    def _sorted_below(self, levels: Levels) -> Array:
        low, room = levels[:, 0].below, levels[:, 1:].above.sum(axis=1)
        value = low - room * (1.0 - self._g(levels[:, 0].above))
        levels.require_resolved(
            (NOISE * room > RESOLUTION * value) & (levels[:, 0].log_below > -np.inf),
            "the value is lost in the rounding of g",
        )
        return np.where(room > 0.0, np.log(np.clip(value, 0.0, low)), levels[:, 0].log_below)

    def _sorted_above(self, levels: Levels) -> Array:
        second, last = levels[:, -2:].log_above.T
        return last + self._g.log(second)

    def _log_within(self, low: Levels, high: Levels) -> LogChance:
        first, last = self._g(low.above), self._g(high.above)
        width, room = np.exp(log_gap(low, high)), (self.dim - 1) * high.above
        error = (NOISE * first + self._g.floor) * (width + room) + NEAR_UNDERFLOW
        return np.log(np.maximum(width * first - room * (first - last), 0.0)), error

    def _log_across(self, low: Levels, high: Levels, above: int, below: Array) -> LogChance:
        first, last, ways = self._g(low.above), self._g(high.above), _ways(self.dim, above, below)
        error = NOISE * first + self._g.floor + (high.above < NEAR_UNDERFLOW) * first
        return np.log(ways * np.maximum(first - last, 0.0)), ways * error

    def _log_split_density(self, ends: Levels, count: Array) -> Array:
        # g − (d − 1) w g' for all equal and g' for one above, at w = 1 − u.
        out, tied, apart = np.full(count.size, -np.inf), count == 0, count == 1
        above, others = ends[:, 0].log_above, self.dim - 1
        elasticity, error = self._g.elasticity(above[tied])
        out[tied] = log_of_density(
            1.0 - others * elasticity, NOISE + others * error, ends[tied, 0].below, "g"
        )
        out[tied] += self._g.log(above[tied])
        out[apart] = self._g.log_slope(above[apart])
        return out
