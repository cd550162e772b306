"""A time-homogeneous Markov chain on the sets of dead components."""

from dataclasses import dataclass
from typing import Any, ClassVar

import scipy

from .._numerics.jit import Array
from .._numerics.parallel import Sampler
from .shock.samplers import _listed as shock_sampling

MAX_TRANSITIONS = 2**24


@dataclass(frozen=True)
class DeathSetChain:
    """State s, a bit mask, moves to `targets[offsets[s]:offsets[s + 1]]` at those `rates`."""

    dim: int
    offsets: Array
    targets: Array
    rates: Array
    INSTEAD: ClassVar = "rvs() with method='auto' and an exchangeable law's generator() scale"

    def generator(self) -> Any:
        shape = (2**self.dim, 2**self.dim)
        moves = scipy.sparse.csr_array((self.rates, self.targets, self.offsets), shape, copy=True)
        return (moves - scipy.sparse.diags_array(moves.sum(axis=1))).tocsr().sorted_indices()

    def sampler(self) -> Sampler:
        tables = shock_sampling.death_set_tables(self.offsets, self.rates)
        arguments = (self.offsets, self.targets, *tables)
        return Sampler(
            lambda stream, out: shock_sampling.death_set_chain(stream, out, *arguments),
            self.row_cost(self.dim),
        )

    @staticmethod
    def row_cost(dim: int) -> float:
        return dim * (10.0 + 0.3 * dim + 2.0 ** (dim - 10))
