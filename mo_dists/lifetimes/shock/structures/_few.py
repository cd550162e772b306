"""Constant rates on so few components that tables over their subsets beat sorting each row."""

import functools

import numpy as np

from ...._likelihood import few as likelihood
from ...._numerics.jit import Array
from ..counts import _few as counts

MAX_FEW_DIM = 6
SMALLEST_RATE = 1e-250  # that is sure to have all the digits of its log
_MAX_CDF_SHOCKS = 48  # each takes a pass over all sets, so that with more the general way is faster


class FewRates:
    """Shock j hits the components in the bit mask `masks[j]`, at the rate `rates[j]`."""

    def __init__(self, dim: int, masks: Array, rates: Array) -> None:
        self._masks, self._rates = masks, np.array(rates, float)
        self._digits = tuple(3**i for i in range(dim))
        self.serves_cdf = masks.size <= _MAX_CDF_SHOCKS

    @functools.cached_property
    def _tables(self) -> Array:
        return likelihood.block_tables(self._masks, self._rates, self._digits)

    def logpdf(self, x: Array, censored: Array | None) -> Array:
        """For rows of any numbers but NaN."""
        return likelihood.logpdf(x, censored, self._digits, self._tables)

    def cdf(self, x: Array) -> Array:
        """For rows that are positive and finite."""
        return counts.cdf(np.ascontiguousarray(x), self._masks, self._rates)
