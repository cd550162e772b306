"""The extendible Marshall-Olkin law of a Bernstein function."""

import functools
import math
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._numerics import alias
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.special import log_binomials
from ...additive._levy import LevyPiece
from ...bernstein import _kernels as levy
from ...bernstein._base import BernsteinFunction, as_bernstein
from ...bernstein._blocks import Blocks
from ...bernstein._terms import DriftTerm, KillingTerm, kernel_tables
from ...hazards import Constant, Hazard
from ._exchangeable_mo import MAX_TABLE_DIM, ExchangeableMO
from ._marshall_olkin import MAX_ROW_NANOSECONDS
from .samplers import _frailty as frailty_sampling
from .samplers._tilted import Factor, death_times, tilted_cost, tilted_sampler

_NEGLIGIBLE_LOG_RATE = -640.0
_SETUP = 6e4  # nanoseconds of Python that a sampler with tables costs, beyond the frailty sampler


def size_blocks(dim: int) -> tuple[Blocks, Array]:
    """A block of each size out of `dim`, and the log of how many such blocks there are."""
    sizes, ways = np.arange(1, dim + 1), log_binomials(dim)
    return Blocks.equal(dim - sizes, sizes)._replace(floor=_NEGLIGIBLE_LOG_RATE - ways), ways


class ExtendibleMO(ExchangeableMO):
    """The Lévy frailty law: each component dies when one subordinator passes its own barrier.

    It is the exchangeable law with the sequence a_i = ψ(i + 1) − ψ(i) (Mai, Scherer 2009), and has
    all that `exchangeable_mo` has.

    Parameters
    ----------
    psi : BernsteinFunction
    dim : int

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> law = mo.extendible_mo(bf.Stable.from_tail_dependence(0.5), 125)
    >>> round(law.tail_dependence(), 12)
    0.5
    """

    _name = "extendible_mo"

    def __init__(self, psi: BernsteinFunction, dim: int) -> None:
        self._psi, self._dim = as_bernstein("psi", psi), check.integer("dim", dim, 1)
        self._own_rate, self._first_rate = psi._values(np.array([1.0, self.dim])).tolist()
        if not 0.0 < self._own_rate <= self._first_rate < math.inf:
            raise ValueError(f"psi must have 0 < psi(1) and psi(dim) < inf, got {psi!r}")

    @property
    def psi(self) -> BernsteinFunction:
        """The Bernstein function."""
        return self._psi

    def is_extendible(self, by: int | None = None) -> bool:
        """Always true."""
        check.integer("by", 0 if by is None else by)
        return True

    def to_extendible(self) -> "ExtendibleMO":
        """This law itself."""
        return self

    def _arguments(self) -> str:
        return f"{self._psi!r}, dim={self.dim}"

    def _form(self, name: str) -> None:
        return None

    def _log_block_rates(self, at_risk: Array, dying: Array) -> Array:
        return self._psi._log_rates(Blocks.equal(at_risk - dying, dying))

    @functools.cached_property
    def _log_rates(self) -> Array:
        sizes = np.arange(1, self.dim + 1)
        return self._log_block_rates(np.full(self.dim, self.dim), sizes)

    @property
    def rates(self) -> Array:
        """λ_1..λ_d. Past d = 1000 many underflow; `size_rates` do not."""
        return check.read_only(np.exp(self._usable_log_rates))

    @functools.cached_property
    def _usable_log_rates(self) -> Array:
        """`_log_rates`, except that a rate too small for a double need not be accurate."""
        return self._psi._log_rates(size_blocks(self.dim)[0])

    @functools.cached_property
    def _size_rates(self) -> Array:
        return np.exp(self._usable_log_rates + log_binomials(self.dim))

    @functools.cached_property
    def _sizes(self) -> Array:
        if all(isinstance(term, KillingTerm | DriftTerm) for term in self._psi._terms):
            return np.unique(
                [self.dim if isinstance(t, KillingTerm) else 1 for t in self._psi._terms]
            )
        return np.arange(1, self.dim + 1)

    @functools.cached_property
    def _totals(self) -> Array:
        return self._psi._values(np.arange(self.dim + 1.0))

    @property
    def _margin_rate(self) -> float:
        return self._own_rate

    def _first_hazard(self) -> Hazard:
        return Constant(self._first_rate)

    def _common_hazard(self) -> Hazard:
        block = Blocks.equal(np.zeros(1), np.array([self.dim]))._replace(floor=_NEGLIGIBLE_LOG_RATE)
        return Constant(math.exp(self._psi._log_rates(block)[0]))

    def _select(self, components: tuple[int, ...]) -> "ExtendibleMO":
        return ExtendibleMO(self._psi, len(components))

    # Sampling.

    def _tilted_sampler(self) -> Sampler:
        piece = LevyPiece(self._psi, Constant(1.0))
        return tilted_sampler([Factor(piece, np.arange(self.dim), np.ones(self.dim))])

    @functools.cached_property
    def _lfm_cost(self) -> float:
        """The path runs until the last death, and every barrier is compared with it."""
        jump_rate = sum(term._jump_rate() for term in self._psi._terms)
        killing = sum(term.weight for term in self._psi._terms if isinstance(term, KillingTerm))
        jumps = jump_rate / (self._own_rate / (1.0 + 0.7 * math.log(self.dim)) + killing)
        search = (
            0.2 * jumps if jumps < 32 else 2.0 * math.log2(min(jumps, 4096)) * (1 + jumps / 4096)
        )
        return 30.0 + 10.0 * jumps + self.dim * (1.5 + search)

    def _lfm_sampler(self) -> Sampler:
        terms: Any = [term for term in self._psi._terms if not isinstance(term, DriftTerm)]
        rates = np.array([term._jump_rate() for term in terms])
        if np.isinf(rates).any():
            raise ValueError(
                f"method='lfm' needs a compound Poisson process, but {self._psi!r} has infinitely "
                "many jumps; use method='tilted'"
            )
        if self._lfm_cost > MAX_ROW_NANOSECONDS:
            raise ValueError(
                f"method='lfm' would draw too many jumps that kill nobody, as those of "
                f"{self._psi!r} are so small; use method='tilted'"
            )
        rows, atoms = kernel_tables(terms, [self.dim] * len(terms))
        for index, (*_, start, stop) in enumerate(rows):
            if stop > start:  # what a table lacks are jumps too small to matter
                rates[index] = -terms[index].weight * atoms[start, levy.MINUS_MASS_ABOVE]
        table = np.empty(rates.size, np.uint64)
        alias.build_alias(rates, table)
        arguments = self._psi._drift, float(rates.sum()), table, np.array(rows, levy.MEASURE), atoms
        return Sampler(
            lambda stream, out: frailty_sampling.levy_frailty(stream, out, *arguments),
            self._lfm_cost,
        )

    @functools.cached_property
    def _death_times(self) -> float:
        with np.errstate(all="ignore"):
            return min(
                sum(death_times(term, self.dim) for term in self._psi._terms), 0.7 * self.dim
            )

    def _method_costs(self, rows: int) -> dict[str, float]:
        dim, terms = self.dim, self._psi._terms
        frailty = self._lfm_cost
        costs = {"lfm": rows * frailty} if frailty < MAX_ROW_NANOSECONDS else {}
        if costs.get("lfm", math.inf) < _SETUP:  # done before any other method is set up
            return costs
        with np.errstate(all="ignore"):
            costs["tilted"] = rows * tilted_cost(terms, dim) + _SETUP
        integrals = 4000.0 * dim * len(terms) + _SETUP
        if dim <= MAX_TABLE_DIM:
            costs["mdcm"] = rows * self._mdcm_cost() + self._mdcm_setup() + integrals
        if dim <= 4:
            costs["esm"] = rows * (2**dim - 1) * 1.5 + integrals + _SETUP
        return costs
