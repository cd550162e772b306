"""The generalized Marshall-Olkin law with any shocks."""

import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._likelihood.shock_sets import ShockSets, parse_shocks
from ...hazards import Hazard, as_hazard
from ...hazards._bank import Bank
from ...hazards._base import total
from ._listed import ListedShocks


class GeneralizedMO(ListedShocks):
    """Shocks with any hazards: sf(x) = exp(−Σ_I H_I(max_{i∈I} x_i)) (Scherer, Sloot 2019).

    Parameters
    ----------
    shocks : dict
        `{components: hazard}`. A number or a scipy distribution serves as a hazard. A hazard may be
        bounded or flat in places, as long as each component dies surely.
    dim : int, optional
        By default one more than the highest component named.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import hazards as hz
    >>> law = mo.generalized_mo({(0,): hz.Weibull(2.0, 1.0), (1,): 0.5, (0, 1): 0.25})
    >>> print(law.logsf([1.0, 2.0]))
    -2.5
    """

    _name = "generalized_mo"

    def __init__(self, shocks: Any, dim: int | None = None) -> None:
        dim, parsed = parse_shocks(shocks, dim)
        self._shocks = {
            members: value
            if isinstance(value, Hazard)
            else as_hazard(value, f"the hazard of shock {check.brief(members)}")
            for members, value in parsed.items()
        }
        self._hazards = list(self._shocks.values())
        self._given_sets, bank = ShockSets.of(dim, parsed), Bank.of(self._hazards)
        endless = bank.cumulatives(np.array([[math.inf]]))[0] == math.inf
        self._given_sets.require_cover(bank.owners[endless], "with an unbounded hazard")
        self._adopt(self._given_sets, bank)

    @property
    def shocks(self) -> dict[tuple[int, ...], Hazard]:
        """The shocks, as `{components: hazard}`."""
        return dict(self._shocks)

    def _arguments(self) -> str:
        return f"{check.brief(self._shocks)}, dim={self.dim}"

    def _hazards_by_set(self) -> dict[tuple[int, ...], Hazard]:
        return self._shocks

    def _sum(self, shocks: Iterable[int]) -> Hazard:
        return total((1.0, self._hazards[shock]) for shock in shocks)

    def _first_hazard(self) -> Hazard:
        return self._sum(range(len(self._hazards)))

    def _common_hazard(self) -> Hazard:
        return self._sum(np.flatnonzero(self._given_sets.sizes == self.dim))

    @functools.cached_property
    def _margin_hazards(self) -> list[Hazard]:
        sets = self._given_sets
        by_component = sets.owners[np.argsort(sets.members, kind="stable")]
        ends = np.cumsum(np.bincount(sets.members))
        return [self._sum(shocks) for shocks in np.split(by_component, ends[:-1])]

    def _margin_hazard(self, component: int) -> Hazard:
        return self._margin_hazards[component]

    def _select(self, components: tuple[int, ...]) -> Any:
        groups = self._given_sets.seen_by(components)
        return GeneralizedMO({seen: self._sum(shocks) for seen, shocks in groups.items()})

    def _aged(self, age: float) -> Any:
        if age == 0.0:
            return self
        return GeneralizedMO({members: h.shifted(age) for members, h in self._shocks.items()})

    def _fastest_method(self, rows: int) -> str:
        return "esm"
