"""Blocks of components that die together, and the integrals of many at once."""

from typing import NamedTuple

import numpy as np

from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.parallel import for_each_block
from ._kernels import ATOMS, TEMPERED, TERM
from ._rate_integrals import TOLERANCE, integrated_log_rates

# The entries of blocks that a thread takes at a time, under a power density and under many atoms.
_POWER_PORTION, _ATOM_PORTION = 512, 64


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
        if count < 256 or self.counts.size != count or np.ptp(self.log_loadings) != 0.0:
            return self, slice(None)
        keys = self.survivors + 1j * self.counts
        _, first, back = np.unique(keys, return_index=True, return_inverse=True)
        return self.take(first), back


def integrate(row: Array, atoms: Array | None, blocks: Blocks) -> Array:
    """The log rates under a table of one `TERM`: an integral for each distinct block."""
    quick = atoms is not None and len(atoms) <= 2
    distinct, back = (blocks, slice(None)) if quick else blocks.distinct()
    survivors, offsets, log_loadings, counts, floor = distinct
    out = np.empty((2, survivors.size))

    def work(_: int, some: slice) -> None:
        own = survivors[some], offsets[some.start : some.stop + 1]
        out[:, some] = integrated_log_rates(row, atoms, *own, log_loadings, counts)

    portion = _POWER_PORTION if atoms is None else _ATOM_PORTION
    if quick or counts.size <= portion:
        work(0, slice(0, survivors.size))
    else:
        for_each_block(work, survivors.size, max(portion * survivors.size // counts.size, 1))
    rates, errors = out
    if (missed := (errors > TOLERANCE) & (rates > floor)).any():
        raise AccuracyError(
            f"a rate has a relative error of {errors[missed].max():.0e}, not {TOLERANCE:.0e}: "
            "the density is noisy, singular or underflows where the rate needs it; write it "
            "with expm1 and log1p, and give its support"
        )
    if np.isnan(rates).any():
        alpha, beta = row["alpha"][0], row["beta"][0] if row["kind"][0] == TEMPERED else 0.0
        raise AccuracyError(
            f"a rate of the Lévy density u^(-1-{alpha:g}) exp(-{beta:g} u) missed its tolerance: "
            "the parameters or loadings are too extreme for double precision"
        )
    return rates[back]


def atom_log_rates(atoms: Array, blocks: Blocks) -> Array:
    """The log rates under one `atom_table`."""
    return integrate(np.array([(ATOMS, 1.0, 0.0, 1.0, 0, len(atoms))], TERM), atoms, blocks)
