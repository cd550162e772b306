"""What exchangeable shock models share: only the number of survivors matters."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._likelihood.shock_sets import MAX_LISTED_MEMBERS
from ..._numerics import counting
from ..._numerics.jit import Array
from ...hazards import Hazard
from ._base import ShockModel

MAX_CDF_DIM = 2000
MAX_COUNT_DIM = 5000


def sets_of_sizes(dim: int, sizes: list[int]) -> list[tuple[int, ...]]:
    """Every set of components that has one of the sizes, unless there are too many to list."""
    members = 0
    for size in sizes:
        members += size * math.comb(dim, min(size, dim - size, 30))
        check.within_limit(
            "the number of members of all listed shocks",
            min(members, 10**18),
            MAX_LISTED_MEMBERS,
            "the law's own methods, and rvs() with method='auto', need no list",
        )
    return [members for size in sizes for members in itertools.combinations(range(dim), size)]


class Exchangeable(ShockModel):
    """A shock model in which all shocks of one size have the same hazard."""

    def _for_each_margin(self, function: Any) -> Array:
        return np.repeat([function(self._margin_hazard(0))], self.dim, axis=0)

    def _cov(self) -> Array:
        out = np.full(
            (self.dim, self.dim), self._select((0, 1))._covariance() if self.dim > 1 else 0.0
        )
        np.fill_diagonal(out, self.var())
        return out

    @functools.cached_property
    def _certain_death(self) -> float:
        """A time that no component outlives, to relative precision given any other deaths."""
        return float(self._margin_hazard(0).inverse(40.0 + math.log(self.dim)))

    @property
    def _cdf_width(self) -> int:
        return self.dim**2

    def _cdf(self, x: Array) -> Array:
        """Pass the deadlines in turn. At each, the component that is due must be among the dead."""
        due = np.count_nonzero(x < self._certain_death, axis=1)
        out = np.ones(len(x))
        for count in np.unique(due[due > 0]).tolist():
            check.within_limit(
                "the number of components in cdf", count, MAX_CDF_DIM, "sf and rvs scale"
            )
            law = self if count == self.dim else self._select(tuple(range(count)))
            deadlines = np.sort(x[due == count])[:, :count]
            states = np.zeros((len(deadlines), count + 1))
            states[:, 0], spent = 1.0, np.zeros(count)
            for t in deadlines.T:
                hazards = law._size_hazards(t.copy())
                states, spent = (
                    counting.pass_deadline(states, np.maximum(hazards - spent, 0.0)),
                    hazards,
                )
            out[due == count] = states[:, 0]
        return out

    def _check_countable(self) -> None:
        what = "the dim of an exact death count"
        check.within_limit(what, self.dim, MAX_COUNT_DIM, "count the deaths in rvs() instead")

    def _count_pmf(self, t: float) -> Array:
        # Shocks commute, so it does not matter when before t each one came.
        start = np.eye(1, self.dim + 1)[0]
        if self._margin_hazard(0)(t) > 760.0 + math.log(self.dim):
            return start[::-1]
        return counting.propagate(
            counting.generator(self._size_hazards(np.array([t]))[0]), start, 1.0
        )

    def _count_flux(self, t: float) -> Array:
        pmf = self._count_law(t)
        return counting.crossing_rates(counting.generator(self._size_intensities(t)), pmf)

    # Hooks.

    def _size_hazards(self, t: Array) -> Array:
        """For each time, the cumulative hazard of all the shocks of each size 1..dim together."""
        raise NotImplementedError

    def _size_intensities(self, t: float) -> Array:
        """The derivative of `_size_hazards` at one time."""
        raise NotImplementedError

    def _margin_hazard(self, component: int) -> Hazard:
        return self._select((0,))._first_hazard()
