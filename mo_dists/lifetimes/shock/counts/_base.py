"""What a structure of shocks can say exactly about the dead."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from ...._numerics.jit import Array
from ..._counts import DeathCounts

MAX_COUNT_DIM = 5000
SIMULATE_INSTEAD = "count the deaths in rvs() instead"


def rows_by_pattern(flags: Array) -> Iterator[tuple[Array, Array]]:
    """Each distinct row of a boolean table that flags something, after the numbers of its rows."""
    patterns, which = (flags[:1], 0) if flags.all() else np.unique(flags, False, True, axis=0)
    for number, pattern in enumerate(patterns):
        if pattern.any():
            yield np.flatnonzero(np.broadcast_to(np.ravel(which) == number, len(flags))), pattern


class Counts(DeathCounts):
    """With the chances of boxes. All are sums of positive terms; past its limits one refuses."""

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """P(X ≤ x) for rows that are positive and finite."""

    @abstractmethod
    def log_dead_by(self, low: Array, high: Array) -> Array:
        """log P(X ≤ high | X > low) for rows with 0 ≤ low < high ≤ inf, accurate near 0 too.

        Given X > low, each shock begins at the latest `low` of the components that it hits.
        """

    @abstractmethod
    def require_countable(self) -> None:
        """Raise unless `pmf` and `flux` can serve."""
