"""Blocks of components that die together."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._numerics.jit import Array
from .._numerics.parallel import for_each_block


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
    def alone(cls, loadings: Array) -> "Blocks":
        """Blocks of one component and no survivor, whose rates are the values of ψ."""
        count = loadings.size
        return cls(np.zeros(count), np.arange(count + 1), np.log(loadings), np.ones(count))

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
        if count < 256 or self.counts.size != count or np.ptp(self.log_loadings) != 0.0:
            return self, slice(None)
        keys = self.survivors + 1j * self.counts
        _, first, back = np.unique(keys, return_index=True, return_inverse=True)
        return self.take(first), back

    def completed(self, rates: Array, rates_of: Callable[["Blocks"], Array]) -> Array:
        """The rates, with those that are NaN found another way."""
        if (rest := np.flatnonzero(np.isnan(rates))).size:
            rates[rest] = rates_of(self if rest.size == rates.size else self.take(rest))
        return rates

    def share_out(self, work: Callable[[slice, Array, Array], None], entries: int) -> None:
        """Call `work(some, survivors, offsets)` for about so many entries each, on all threads."""
        survivors, offsets, _, counts, _ = self

        def portion(_: int, some: slice) -> None:
            work(some, survivors[some], offsets[some.start : some.stop + 1])

        if counts.size <= entries:
            portion(0, slice(0, survivors.size))
        else:
            for_each_block(portion, survivors.size, max(entries * survivors.size // counts.size, 1))
