"""What every call for draws needs: its method, its seed, and a check of the result."""

import warnings

import numpy as np

from .._numerics.jit import Array, bare_kernel
from . import checks as check
from .types import Seed

# The methods that users may name, with the laws that each serves.
NEEDS = {
    "esm": "a list of shocks",
    "am": "a shock model with constant rates, or an exchangeable one",
    "mdsm": "a death set that is a time-homogeneous Markov chain",
    "mdcm": "an exchangeable law with constant rates",
    "lfm": "an extendible law with constant rates",
    "tilted": "a law built from Bernstein functions",
}
METHODS = ("auto", *NEEDS)


def key(own: np.random.Generator | None, random_state: Seed, rng: Seed) -> Array:
    """The words from which the streams of a call start: by its seed, or else the law's own."""
    seed = check.seed_argument(random_state, rng)
    generator = check.generator("random_state", own if seed is None else seed)
    if type(bits := generator.bit_generator) is np.random.PCG64:  # the same words, but sooner
        return bits.random_raw(3)
    return generator.integers(2**64, size=3, dtype=np.uint64)


@bare_kernel
def _count_lost(draws: Array, floor: float, endless: bool) -> int:
    lost = 0
    for i in range(draws.size):
        lost += (draws[i] <= floor) | (endless & (draws[i] == np.inf))
    return lost


class RangeCheck:
    """Counts the draws that reach the floor, or are inf although they have no horizon."""

    def __init__(self, floor: float, endless: bool) -> None:
        self._floor, self._endless = floor, endless
        self._counts: list[int] = []  # threads may append at once, but not add

    def inspect(self, block: Array) -> None:
        self._counts.append(_count_lost(block.reshape(-1), self._floor, self._endless))

    def warn(self, drawn: int) -> None:
        if lost := sum(self._counts):
            warnings.warn(
                f"{lost:,} of {drawn:,} values drawn lie beyond the range of double precision "
                f"and were rounded to {self._floor:g} or inf, where they look tied",
                RuntimeWarning,
                stacklevel=3,
            )
