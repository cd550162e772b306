"""Blocks of components that die together, as the rate integrals want them."""

from typing import NamedTuple

import numpy as np

from .._numerics.jit import Array


class Blocks(NamedTuple):
    """Block i leaves the loading `survivors[i]` alive and has the entries `offsets[i:i + 2]`.

    An entry is a loading, in log, that `counts` components share. A log rate under `floor` is of
    no use to the caller and need not be accurate.
    """

    survivors: Array
    offsets: Array
    log_loadings: Array
    counts: Array
    floor: Array | float = -np.inf

    @classmethod
    def equal(cls, survivors: Array, sizes: Array) -> "Blocks":
        """Blocks of components with the loading 1."""
        count = len(sizes)
        return cls(
            survivors.astype(float), np.arange(count + 1), np.zeros(count), sizes.astype(float)
        )

    @classmethod
    def listed(cls, survivors: Array, offsets: Array, loadings: Array) -> "Blocks":
        """Blocks from each component's loading. Equal neighbours share an entry."""
        opens = np.ones(loadings.size + 1, bool)
        opens[1:-1] = loadings[1:] != loadings[:-1]
        opens[offsets] = True
        firsts = np.flatnonzero(opens)
        counts = np.diff(firsts).astype(float)
        return cls(
            survivors, np.searchsorted(firsts, offsets), np.log(loadings[firsts[:-1]]), counts
        )

    @property
    def sizes(self) -> Array:
        return self.total(self.counts)

    def total(self, values: Array) -> Array:
        """Sum a value for each entry over each block."""
        one_each = values.size == self.survivors.size
        return values if one_each else np.add.reduceat(values, self.offsets[:-1])

    def take(self, which: Array) -> "Blocks":
        lengths = np.diff(self.offsets)[which]
        offsets = np.append(0, np.cumsum(lengths))
        entries = np.arange(offsets[-1]) + np.repeat(self.offsets[which] - offsets[:-1], lengths)
        floor = self.floor[which] if isinstance(self.floor, np.ndarray) else self.floor
        return Blocks(
            self.survivors[which], offsets, self.log_loadings[entries], self.counts[entries], floor
        )

    def stretched(self, log_factors: Array) -> "Blocks":
        """Each block with all loadings, the survivors' too, multiplied by its own factor."""
        return self._replace(
            survivors=np.exp(np.log(self.survivors) + log_factors),
            log_loadings=self.log_loadings + np.repeat(log_factors, np.diff(self.offsets)),
        )

    def distinct(self) -> tuple["Blocks", Array | slice]:
        """The blocks without the repeats that are cheap to find, and the way back."""
        count = self.survivors.size
        if count < 256 or self.counts.size > count or np.ptp(self.log_loadings) != 0.0:
            return self, slice(None)
        keys = self.survivors + 1j * self.counts
        _, first, back = np.unique(keys, return_index=True, return_inverse=True)
        return self.take(first), back
