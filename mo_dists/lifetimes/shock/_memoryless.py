"""What shock models with constant rates share: they are the Marshall-Olkin laws."""

from typing import TYPE_CHECKING

import numpy as np

from ..._base.types import Floats
from ..._numerics.jit import Array
from .. import _min_stability as min_stability
from ._base import ShockModel
from .structures._by_size import SizeRates
from .structures._factors import LevyFactors
from .structures._listed import ListedRates, death_set_chain

if TYPE_CHECKING:
    import scipy.sparse


class Memoryless(ShockModel):
    """A shock model whose rates do not change with time."""

    _shocks: ListedRates | SizeRates | LevyFactors
    _light_tails = True

    stdf = min_stability.stdf
    pickands = min_stability.pickands
    mean = min_stability.mean
    var = min_stability.var

    def death_set_generator(self) -> "scipy.sparse.csr_array":
        """The generator Q of the set of dead components.

        It may have up to 2^24 entries: 15 components with all shocks, more with few.

        Returns
        -------
        scipy.sparse.csr_array
            There are 2^dim states. State s has component i dead if bit i of s is set.

        References
        ----------
        Sloot (2022), section 3.
        """
        return death_set_chain(self.dim, self._shocks.listed).generator()

    def support(self) -> tuple[Floats, Floats]:
        return np.zeros(self.dim), np.full(self.dim, np.inf)

    @property
    def _margin_rates(self) -> Array:
        return self._shocks.margin_rates

    def _pair_rates(self) -> tuple[Array, Array] | None:
        """For each pair, the rate of the shocks that hit both, and the sum of the two margins'."""
        if isinstance(self._shocks, SizeRates):
            return None  # one pair serves for all
        rates, common = self._margin_rates, self._shocks.common_rates()
        np.fill_diagonal(common, rates)
        return common, rates[:, None] + rates

    def _cov(self) -> Array:
        if (pairs := self._pair_rates()) is None:
            return super()._cov()
        (common, both), rates = pairs, self._margin_rates
        return common / (both - common) / rates[:, None] / rates

    def _copula_cov(self) -> Array | None:
        if (pairs := self._pair_rates()) is None:
            return None
        common, both = pairs
        return 0.25 * common / (2.0 * both - common)  # Spearman's ρ / 12
