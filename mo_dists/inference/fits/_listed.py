"""The shortcuts of listed shocks: with constant hazards, or with hazards of a shared shape."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._base.univariate import is_distribution
from ..._likelihood.shock_sets import ShockSets, parse_shocks
from ..._numerics.jit import Array
from ...hazards import Constant, Hazard, Weibull
from ...hazards._base import as_hazard
from ...hazards._clock import clock_of
from ...hazards._kernels import INSTANT
from ...lifetimes.shock._listed import generalized_mo, marshall_olkin
from ...lifetimes.shock.structures._by_size import sets_of_sizes
from .._data import Sample
from .._maximum import Maximum
from ..rates._causes import DeathsByCause
from ..rates._profile import Shapes, maximize_profile
from ._shortcut import Exact, Shortcut

MAX_ALL_SHOCKS_DIM = 10
MAX_SHOCKS = 2048
NEGLIGIBLE_SHOCKS = 1e-14  # expected in the whole sample
MIN_START_SHARE = 1e-6  # of the largest rate


def _read_shocks(shocks: Any, dim: int) -> ShockSets:
    if shocks is None:
        instead = "list the possible shocks in shocks=, or fit exchangeable_mo"
        check.within_limit("the dim of a fit of all shocks", dim, MAX_ALL_SHOCKS_DIM, instead)
        return ShockSets.of(dim, sets_of_sizes(dim, list(range(1, dim + 1))))
    example = "a list of tuples of components, such as [(0,), (1,), (0, 1)]"
    given = (
        list(shocks) if isinstance(shocks, Mapping) else check.sequence("shocks", shocks, example)
    )
    check.within_limit("the number of shocks in a fit", len(given), MAX_SHOCKS, "fit a marginal")
    keys = dict.fromkeys(check.components("a shock", members, dim) for members in given)
    sets = ShockSets.of(dim, parse_shocks(keys, dim)[1])
    sets.require_cover(np.arange(len(sets)), "in shocks")
    return sets


class Listed(Shortcut):
    """Each shock has a multiple of one hazard, which is constant here."""

    shapes = Shapes(Constant, Hazard, "", rate_is_multiple=True)

    def __init__(self, shocks: Any, dim: int) -> None:
        self.sets = _read_shocks(shocks, dim)
        self.shocks = self.sets.tuples()
        self.rates = dict.fromkeys(self.shocks, ())

    def _rates_at(self, x: Array) -> dict[Any, float]:
        return dict(zip(self.rates, x[len(self.shapes) :].tolist(), strict=False))

    def law(self, x: Array) -> Any:
        return marshall_olkin(self._rates_at(x), self.sets.dim)

    def _by_rates(self, sets: ShockSets, data: Sample) -> tuple[Maximum, DeathsByCause]:
        shapes, events = self.shapes, DeathsByCause(data, sets, self.shapes)
        # A shape may be a pure number, a time or the inverse of one.
        span = float(data.x.max()) or 1.0
        sizes = [size * unit for unit in (1.0, 1.0 / span, span) for size in (1.0, 0.3, 3.0)]
        if events.times.min() <= INSTANT:
            members = [shapes(x) for x in shapes.candidates(sizes)]
            if not all(0.0 < member.derivative(0.0) < math.inf for member in members):
                later = data.x > 0.0 if data.censored is None else (data.x > 0.0) | data.censored
                hint = "the hazard rate of this family can be 0 or infinite there"
                data.labels.require("data", data.x, later, "have no death at time 0", hint)
        return maximize_profile(shapes, events, sizes, data.effects.units), events

    @np.errstate(all="ignore")
    def exact(self, data: Sample) -> Exact:
        sets, count, notes = self.sets, len(self.shapes), []
        found, problem = self._by_rates(sets, data)
        shape, rates, effects = np.split(found.x.copy(), [count, count + len(sets)])
        for i in np.flatnonzero(np.bincount(sets.members, rates[sets.owners]) == 0.0).tolist():
            own = sets.owners[sets.members == i]
            shock = own[np.argmin(sets.sizes[own])]
            exposures = problem(np.append(shape, effects)).exposures
            rates[shock] = NEGLIGIBLE_SHOCKS / (exposures[shock] or exposures.max())
            notes.append(
                f"No death was seen in {data.labels.column(i)}, so its rates are 0. As every "
                "component of a law must die, .dist gives it a negligible rate."
            )
        return found, self.law(np.append(shape, rates)), tuple(notes)

    def starts(self, data: Sample) -> list[Array]:
        """The fit of independent components, with each one's rate shared out among its shocks."""
        sets, count = self.sets, len(self.shapes)
        singles = ShockSets.of(sets.dim, [(i,) for i in range(sets.dim)])
        rough = self._by_rates(singles, data.rough())[0].x
        shape, margins, effects = np.split(rough, [count, count + sets.dim])
        margins = np.maximum(margins, MIN_START_SHARE * margins.max())
        shares = (margins / np.bincount(sets.members))[sets.members]
        rates = np.minimum.reduceat(shares, sets.offsets[:-1])
        return [np.concatenate([shape, rates, effects, np.zeros(data.effects.size - effects.size)])]


class _Endless(Shapes):
    """The members of a family of hazards that grow without bound."""

    def __call__(self, x: Array, **rate: float) -> Any:
        hazard = super().__call__(x, **rate)
        if not rate and clock_of(hazard).total < math.inf:
            raise ValueError(f"family must have an unbounded hazard, got {hazard!r}")
        return hazard


class Generalized(Listed):
    """The hazard is any member of a family."""

    def __init__(self, shocks: Any, dim: int, family: Any) -> None:
        hazards = as_hazard(family, "family") if is_distribution(family) else family
        self.shapes = _Endless(hazards, Hazard, "hz.Weibull", rate_is_multiple=True)
        super().__init__(shocks, dim)

    def law(self, x: Array) -> Any:
        hazards = {s: self.shapes.times(rate, x) for s, rate in self._rates_at(x).items() if rate}
        return generalized_mo(hazards, self.sets.dim)

    @np.errstate(all="ignore")
    def scales(self, x: Array) -> dict[Hashable, float]:
        rates = self._rates_at(x) if self.shapes.family is Weibull else {}
        return {shock: rate ** (-1.0 / x[0]) for shock, rate in rates.items()}
