"""What shock models with constant rates share: they are the Marshall-Olkin laws."""

from typing import Any, Self

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ...hazards import Constant, Hazard
from .._death_sets import DeathSetChain
from .._min_stability import MinStableLaw
from ._base import ShockModel


class Memoryless(MinStableLaw, ShockModel):
    """A shock model whose rates do not change with time."""

    def death_set_generator(self) -> Any:
        """The sparse generator Q of the set of dead components (Sloot 2022, section 3).

        State s has component i dead if bit i of s is set. There are 2^dim states, and Q may have
        up to 2^24 entries: 15 components with all shocks, more with few.
        """
        return self._death_set_chain().generator()

    def _death_set_chain(self) -> DeathSetChain:
        check.within_limit("the dim of a death-set chain", self.dim, 22, DeathSetChain.INSTEAD)
        return self._listed()._death_set_chain()

    def _mdsm_sampler(self) -> Sampler:
        return self._death_set_chain().sampler()

    def _esm_sampler(self) -> Sampler:
        return self._listed()._esm_sampler()

    def _am_sampler(self) -> Sampler:
        return self._listed()._am_sampler()

    def _aged(self, age: float) -> Self:
        return self

    def _margin_hazard(self, component: int) -> Hazard:
        return Constant(self._margin_rates[component])

    def _cov(self) -> Array:
        rates, common = self._margin_rates, self._common_rates()
        np.fill_diagonal(common, rates)
        return common / (rates[:, None] + rates - common) / rates[:, None] / rates

    def _common_rates(self) -> Array:
        """For each pair, the rate of the shocks that hit both. The diagonal is not used."""
        raise NotImplementedError
