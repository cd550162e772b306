"""The shortcuts of exchangeable and extendible laws, which read the rows once."""

import contextlib
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ...bernstein import BernsteinFunction, Drift, Killing, Pareto, Stable
from ...lifetimes.shock._exchangeable import ExchangeableMO, exchangeable_mo
from ...lifetimes.shock._extendible import ExtendibleMO, extendible_mo
from .._data import Sample
from .._maximum import BOUNDARY, UNIDENTIFIED, Maximum, Profile
from .._parameters import with_entry
from ..rates._pooled import PooledDeaths, size_problem
from ..rates._problem import RateProblem
from ..rates._profile import SAME_VALUE, Shapes, maximize_profile
from ._shortcut import Exact, Shortcut

MAX_DIM = 1000  # the work grows like its cube
MAX_LIMIT_GAIN = 0.05  # for each event; a function that gains more was not being neared
MAX_INTERVALS_DIM = 16  # for deaths in intervals, where each step of the search costs its square
_EXTRA_SHARE = 0.1  # of a component's rate, at the start of a search
_SHAPE_SIZES = [1.0, 0.01, 100.0, 1e4]
_INSTEAD = "extendible_mo.fit scales"
_EXTRAS = {"drift": Drift, "killing": Killing}


def _independent_start(data: Sample) -> tuple[float, Array]:
    """Roughly, the rate of each component and the effects of the covariates."""
    family, rough = Extendible(Drift, data.dim), data.rough()
    x = family.maximum(PooledDeaths.of(rough), rough.effects.units).x
    return x[0], x[1:]


class Exchangeable(Shortcut):
    """A rate for each size of shock, and no shape."""

    shapes = Shapes(Drift, BernsteinFunction, "", rate_is_multiple=True)

    def __init__(self, dim: int) -> None:
        check.within_limit("the dim of exchangeable_mo.fit", dim, MAX_DIM, _INSTEAD)
        self.rates = {"size_rates": (dim,)}

    def law(self, x: Array) -> ExchangeableMO:
        return exchangeable_mo(size_rates=x)

    def exact(self, data: Sample) -> Exact:
        problem = functools.partial(size_problem, PooledDeaths.of(data))
        found = maximize_profile(self.shapes, problem, [], data.effects.units)
        return found, self.law(found.x[: data.dim]), ()

    def starts(self, data: Sample) -> list[Array]:
        what = "the dim of exchangeable_mo.fit to deaths in intervals"
        check.within_limit(what, data.dim, MAX_INTERVALS_DIM, _INSTEAD)
        rate, effects = _independent_start(data)
        return [np.append(rate / np.arange(1, data.dim + 1), effects)]


class Extendible(Shortcut):
    """The rates are the multiple of a member of the family, and those of the extras `wanted`."""

    def __init__(self, family: Any, dim: int, **wanted: bool) -> None:
        is_extra = family is Drift or family is Killing
        self.shapes, self.dim = Shapes(family, BernsteinFunction, "bf.Gamma", is_extra), dim
        for name, flag in wanted.items():
            check.instance(name, flag, bool | np.bool_, "True or False")
        self.extras = [name for name in wanted if wanted[name]]
        self.rates = dict.fromkeys(["scale", *self.extras], ())
        if clash := self.rates.keys() & self.shapes.intervals:
            raise ValueError(f"family must have no parameter named {clash.pop()!r}; use mo.fit")

    def law(self, x: Array) -> ExtendibleMO:
        scale, *rates = x[len(self.shapes) :]
        parts = [_EXTRAS[name](rate) for name, rate in zip(self.extras, rates, strict=False)]
        return extendible_mo(sum(parts, self.shapes.times(scale, x)), self.dim)

    def starts(self, data: Sample) -> list[Array]:
        """Functions of many shapes, under which a component has about the right rate."""
        (rate, effects), starts = _independent_start(data), []
        others = np.full(len(self.extras), _EXTRA_SHARE * rate)
        for shape in self.shapes.candidates(_SHAPE_SIZES):
            with contextlib.suppress(ValueError, ArithmeticError):
                scale = (rate - others.sum()) / float(self.shapes(shape)(1.0))
                starts.append(np.concatenate([shape, [scale], others, effects]))
        return starts

    def _columns(self, seen: PooledDeaths) -> list[tuple[Array, float]]:
        return [seen.log_rates_and_exposure(_EXTRAS[name](1.0)) for name in self.extras]

    def _problem(self, seen: PooledDeaths, known: list[Any], x: Array) -> RateProblem:
        """`known` has the columns of the extras, for data without covariates."""
        seen = seen.under(effects := x[len(self.shapes) :])
        others = self._columns(seen) if effects.size else known
        return seen.problem([seen.log_rates_and_exposure(self.shapes(x)), *others])

    def maximum(self, seen: PooledDeaths, units: Array) -> Maximum:
        problem = functools.partial(self._problem, seen, self._columns(seen))
        return maximize_profile(self.shapes, problem, _SHAPE_SIZES, units)

    def exact(self, data: Sample) -> Exact:
        seen, size = PooledDeaths.of(data), len(self.shapes) + len(self.rates)
        found = self.maximum(seen, data.effects.units)
        together = np.flatnonzero(seen.spans).max(initial=0)  # the most that were ever at risk
        if size > together:  # more parameters than the rates that the data can show
            found.status |= {i: UNIDENTIFIED for i in found.status if i < size and found.x[i]}
        if found.failure and (limit := self._slow_limit(seen, data.effects.units, found)):
            note = ".dist is the limit that the family tends to, beyond these parameters."
            return found, limit, (note,)
        if seen.extreme and together > 1 and not self.extras:
            found.status |= {i: BOUNDARY for i in found.status if i < size}
        return found, self.law(found.x), ()

    def _slow_limit(self, seen: PooledDeaths, units: Array, found: Maximum) -> ExtendibleMO | None:
        """The law that a search was nearing too slowly to reach it in double precision.

        That has a drift or a killing, or a stable function as Pareto jumps get small. If there is
        one, `found` becomes a maximum on the boundary.
        """
        families: list[Any] = [own for name, own in _EXTRAS.items() if name not in self.extras]
        for family in families + [Stable] * (self.shapes.family is Pareto):
            limit = Extendible(family, self.dim, **dict.fromkeys(self.extras, True))
            try:
                best = limit.maximum(seen, units)
            except ValueError:  # these terms cannot explain the data
                continue
            gain = best.value - found.value
            if not best.failure and -SAME_VALUE < gain < MAX_LIMIT_GAIN * seen.counts.sum():
                # They share all of the limit's parameters but its multiple.
                theirs = [j for j in range(best.x.size) if j != len(limit.shapes)]
                ours = [list(self.shapes.intervals).index(name) for name in limit.shapes.intervals]
                _take_limit(
                    found, best, [*ours, *range(len(self.shapes) + 1, found.x.size)], theirs
                )
                return limit.law(best.x)
        return None


def _take_limit(found: Maximum, limit: Maximum, ours: list[int], theirs: list[int]) -> None:
    found.x[ours], found.units[ours] = limit.x[theirs], limit.units[theirs]
    found.covariance[np.ix_(ours, ours)] = limit.covariance[np.ix_(theirs, theirs)]
    found.value, found.failure = limit.value, ""
    found.profile = _LimitProfile(found.profile, found.x.copy(), limit, ours, theirs)
    found.status = {i: BOUNDARY for i in range(found.x.size) if i not in ours} | {
        i: limit.status[j] for i, j in zip(ours, theirs, strict=True) if j in limit.status
    }


@dataclass
class _LimitProfile(Profile):
    """The likelihood of a family together with its `limit`, for which the `estimate` stands.

    The parameters `ours` of the family are the parameters `theirs` of the limit.
    """

    family: Any
    estimate: Array
    limit: Any
    ours: list[int]
    theirs: list[int]

    def _in_limit(self, x: Array) -> Array:
        return with_entry(self.limit.x, self.theirs, x[self.ours])

    def terms(self, x: Array) -> Array:
        if np.delete(np.isclose(x, self.estimate, atol=0.0), self.ours).all():
            return self.limit.profile.terms(self._in_limit(x))
        return self.family.terms(x)

    def holding(self, found: Maximum, i: int, start: Array) -> tuple[float, Array]:
        inside = self.family.holding(found, i, start)
        if i not in self.ours:
            return inside
        held = self.theirs[self.ours.index(i)]
        value, best = self.limit.profile.holding(self.limit, held, self._in_limit(start))
        x = with_entry(self.estimate, self.ours, best[self.theirs])
        return inside if inside[0] > value else (value, x)
