"""Upper semilinear copulas that are shock models (Sloot, Scherer 2020, section 5)."""

import functools
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from .._functions import NOISE, Distortion, log_of_density, number_or_function
from .._levels import RESOLUTION, Levels
from . import _sampling as semilinear_sampling
from ._base import OfProfile, Semilinear, row_cost, share
from ._formulas import log_power, usl_shock_logpdf
from ._powers import PowerProfile, log_gap, log_remainder, log_rise
from ._table import MAX_FUNCTION_DIM, Table, between, semilinear_sampler, semilinear_table


class USLShock(Semilinear):
    """The upper semilinear copula of shocks on d − 1 or d components: one may lie above the rest.

        P(U > u) = (1 − u_(d)) g(1 − u_(d−1))

    It is a copula if g(1) = 1 and 0 ≤ (d − 1) u g'(u) ≤ g(u) (Sloot, Scherer 2020, Theorem 3 and
    Corollary 4). In two dimensions this is every upper semilinear copula.

    Parameters
    ----------
    g : float or function
        Their g_2, elementwise on arrays. Or the power a in g(u) = u^a, from 0 to 1/(dim − 1).
    dim : int
    derivative : function, optional
        g', for the density; by default it comes from differences.

    Examples
    --------
    >>> import mo_dists as mo
    >>> print(round(mo.usl_shock(0.25, dim=4).tie_probability(), 9))
    0.6
    """

    _name = "usl_shock"
    _g: Any

    def __init__(self, g: Any, dim: int, *, derivative: Any = None) -> None:
        self._dim = check.integer("dim", dim, 2)
        power = number_or_function("g", g, derivative, check.NON_NEGATIVE)
        # A number and a function share no formula, so each has a subclass.
        self.__class__ = _OfFunction if power is None else _OfPower
        self._g = Distortion("g", g, derivative) if power is None else power
        self._check()

    def _arguments(self) -> str:
        return f"{self._g!r}, dim={self.dim}"

    def _refuse(self, failure: str) -> None:
        raise ValueError(
            f"g gives no copula for dim={self.dim} by Corollary 4 of Sloot, Scherer 2020: {failure}"
        )

    def _check(self) -> None:
        raise NotImplementedError


class _OfPower(USLShock, PowerProfile):
    _height = 1.0

    def _check(self) -> None:
        self._power = self._g
        if self._power > 1.0 / (self.dim - 1):
            self._refuse(
                f"(dim − 1) u g'(u) must not exceed g(u), but does at every u for g(u) = "
                f"u^{self._power}; the power may be at most 1/{self.dim - 1}"
            )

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

    def _log_split_density(self, ends: Levels, count: Array) -> Array:
        return usl_shock_logpdf(self._power, self.dim, ends[:, 0].log_above, count)

    def _split_sampler(self) -> Sampler:
        power = self._power
        return Sampler(
            lambda stream, out: semilinear_sampling.one_above(stream, out, power),
            row_cost(self.dim),
        )


def _log_gaps(levels: Levels) -> Array:
    """log Σ_k (u_(k) − u_(1)) for rising rows."""
    gaps = log_gap(levels[:, :1], levels[:, 1:])
    largest = np.maximum(gaps[:, -1], -1e308)
    return largest + np.log(np.exp(gaps - largest[:, None]).sum(axis=1))


class _OfFunction(USLShock, OfProfile):
    _calls_user = _from_functions = True

    def _check(self) -> None:
        check.within_limit(
            "the dim for a function", self.dim, MAX_FUNCTION_DIM, "a power has no limit"
        )
        rules = {1: "g must not fall", 0: "(dim − 1) u g'(u) must not exceed g(u)"}
        for measure, rule in rules.items():
            if where := self._table.fall(measure):
                self._refuse(f"{rule}, but does {between((1.0 - where[0], 1.0 - where[1]))}")

    @functools.cached_property
    def _table(self) -> Table:
        def chances(u: Array) -> Array:
            one_given = (1.0 - u) * self._profile(u)
            return np.array([u - (self.dim - 1) * one_given, self.dim * one_given])

        return semilinear_table("g", chances)

    def _split_sampler(self) -> Sampler:
        return semilinear_sampler(self._table, [1], self.dim)

    def _profile(self, u: Array) -> Array:
        return 1.0 - self._g(1.0 - u)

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

    def _tail_dependence(self, side: str) -> float:
        value = 1.0 - self._g.end_slope(1.0) if side == "lower" else self._g.at_zero()
        return share(value)
