"""Exchangeable shocks whose rates are the differences of a Bernstein function."""

import functools
import math
import operator
from typing import Any

import numpy as np

from ...._likelihood import blocks as likelihood
from ...._likelihood import forms
from ...._numerics import alias
from ...._numerics.jit import Array
from ...._numerics.parallel import Sampler
from ...._numerics.special import log_binomials
from ....additive._levy import LevyPiece
from ....bernstein import BernsteinFunction
from ....bernstein import _kernels as levy
from ....bernstein._blocks import Blocks
from ....bernstein._exponent import exponent_of
from ....bernstein._terms import DriftTerm, KillingTerm, TemperedTerm, term_table
from ....hazards import Constant, Hazard
from ..counts._by_size import SizeCounts
from ..samplers import _frailty as frailty_sampling
from ..samplers._tilted import Factor, death_times, tilted_cost, tilted_sampler
from ._base import MAX_ROW_NANOSECONDS, Samplers
from ._by_size import MAX_TABLE_DIM, SizeRates

NEGLIGIBLE_LOG_RATE = -640.0
_SETUP = 6e4  # nanoseconds of Python that a sampler with tables costs, beyond the frailty sampler
_MAX_DIFFERENCED_DIM = 7  # the rounding of ψ grows like 3^d in the chances, to under 1e-12 here
_MODERATE_RATE = 1e250  # within this factor of 1, differences neither overflow nor underflow


def size_blocks(dim: int) -> tuple[Blocks, Array]:
    """A block of each size out of `dim`, and the log of how many such blocks there are."""
    sizes, ways = np.arange(1, dim + 1), log_binomials(dim)
    return Blocks.equal(dim - sizes, sizes)._replace(floor=NEGLIGIBLE_LOG_RATE - ways), ways


def size_counts(factors: list[Factor]) -> SizeCounts:
    """The counts under factors on the same members, each with one loading for all of them."""
    (first, members, loadings), *others = factors
    dim, plain = members.size, not others and loadings[0] == 1.0
    if plain and isinstance(first, LevyPiece) and first.clock == Constant(1.0):
        return FrailtyRates(first.psi, dim).counts  # which works out its rates only once
    blocks, ways = size_blocks(dim)
    with np.errstate(divide="ignore"):
        parts = [
            (piece, blocks if own[0] == 1.0 else blocks.stretched(np.log(own)))
            for piece, _, own in factors
        ]

    def hazards(times: Array) -> Array:
        return np.sum([np.exp(piece.log_hazards(times, own) + ways) for piece, own in parts], 0)

    def intensities(t: float) -> Array:
        times = np.full(dim, t)
        return np.sum([np.exp(piece.log_rates(times, own) + ways) for piece, own in parts], 0)

    def log_rates(times: Array) -> Array:
        each, sizes = np.repeat(times, dim), np.tile(np.arange(dim), times.size)
        rates = [p.log_rates(each, own._replace(floor=-np.inf).take(sizes)) for p, own in parts]
        return np.logaddexp.reduce(rates).reshape(-1, dim)

    return SizeCounts(dim, hazards, intensities, log_rates)


class FrailtyRates(SizeRates):
    """The shocks that the jumps of one Lévy subordinator deal to `dim` components."""

    def __init__(self, psi: BernsteinFunction, dim: int) -> None:
        self.psi, self.dim, self._exponent = psi, dim, exponent_of(psi)
        counts = range(1, dim + 1) if dim <= _MAX_DIFFERENCED_DIM else (1, dim)
        self._values = self._exponent.values(np.array(counts, float)).tolist()
        self._own_rate, self._first_rate = self._values[0], self._values[-1]
        if not 0.0 < self._own_rate <= self._first_rate < math.inf:
            raise ValueError(f"psi must have 0 < psi(1) and psi(dim) < inf, got {psi!r}")
        # Whether differences of ψ give the chances of the chain as finely as a draw can tell. That
        # takes few components, a ψ in closed form, and no chance that only rounding has made.
        kinds = set(map(type, self._exponent.terms)) - {DriftTerm, KillingTerm}
        moderate = 1.0 / _MODERATE_RATE < self._own_rate < _MODERATE_RATE
        self._is_differenced = dim <= _MAX_DIFFERENCED_DIM and kinds == {TemperedTerm} and moderate

    def log_block_rates(self, at_risk: Array, dying: Array) -> Array:
        return self._exponent.log_rates(Blocks.equal(at_risk - dying, dying))

    @functools.cached_property
    def log_rates(self) -> Array:
        return self.log_block_rates(np.full(self.dim, self.dim), np.arange(1, self.dim + 1))

    @functools.cached_property
    def _usable_log_rates(self) -> Array:
        """`log_rates`, except that a rate too small for a double need not be accurate."""
        return self._exponent.log_rates(size_blocks(self.dim)[0])

    @functools.cached_property
    def rates(self) -> Array:
        return np.exp(self._usable_log_rates)

    @functools.cached_property
    def size_rates(self) -> Array:
        return np.exp(self._usable_log_rates + log_binomials(self.dim))

    @functools.cached_property
    def sizes(self) -> Array:
        terms = self._exponent.terms
        if all(isinstance(term, KillingTerm | DriftTerm) for term in terms):
            return np.unique([self.dim if isinstance(term, KillingTerm) else 1 for term in terms])
        return np.arange(1, self.dim + 1)

    @functools.cached_property
    def totals(self) -> Array:
        return self._exponent.values(np.arange(self.dim + 1.0))

    @property
    def margin_rate(self) -> float:
        return self._own_rate

    @functools.cached_property
    def _factors(self) -> list[Factor]:
        return [Factor(LevyPiece(self.psi, Constant(1.0)), np.arange(self.dim), np.ones(self.dim))]

    def _untabled_logpdf(self, x: Array, censored: Array | None) -> Array:
        return likelihood.exchangeable_logpdf(self._factors, x, censored, self.logsf(x))

    def form(self) -> tuple[forms.Form, Array]:
        parts = forms.levy_parts("psi", self.psi)
        return forms.ExtendibleForm(self.dim, parts), np.array(forms.numbers_of(parts), float)

    def select(self, components: tuple[int, ...]) -> "FrailtyRates":
        return FrailtyRates(self.psi, len(components))

    def first_hazard(self) -> Hazard:
        return Constant(self._first_rate)

    def common_hazard(self) -> Hazard:
        block = Blocks.equal(np.zeros(1), np.array([self.dim]))._replace(floor=NEGLIGIBLE_LOG_RATE)
        return Constant(math.exp(self._exponent.log_rates(block)[0]))

    # Draws.

    def samplers(self) -> Samplers:
        return super().samplers() | {"tilted": self._tilted_sampler, "lfm": self._path_sampler}

    def fastest_method(self, rows: int) -> str:
        quick = self._is_differenced and rows * self._counting_cost() < _SETUP
        return "mdcm" if quick else super().fastest_method(rows)

    def _chain_rates(self) -> Array:
        if not self._is_differenced:
            return self.size_rates
        rates, differences = [], [0.0, *self._values]
        for size in range(1, self.dim + 1):
            differences = list(map(operator.sub, differences, differences[1:]))
            rates.append(math.comb(self.dim, size) * max(0.0, -differences[-1]))
        return np.array(rates)

    def early_sampler(self, method: str, rows: int, horizon: float) -> Sampler | None:
        early = method == "tilted" or (method == "auto" and self.stops_early(rows, horizon))
        return self._tilted_sampler(horizon) if early else None

    @np.errstate(all="ignore")
    def stops_early(self, rows: int, horizon: float) -> bool:
        """Whether to draw only the deaths up to a horizon is faster than any whole draw."""
        cost = tilted_cost(self._exponent.terms, self.dim, reading=horizon)
        return horizon < math.inf and rows * cost + _SETUP <= min(self._method_costs(rows).values())

    def _tilted_sampler(self, horizon: float = math.inf) -> Sampler:
        return tilted_sampler(self._factors, horizon)

    @functools.cached_property
    def _path_cost(self) -> float:
        """The path runs until the last death, and every barrier is compared with it."""
        terms = self._exponent.terms
        jump_rate = sum(term.jump_rate() for term in terms)
        killing = sum(term.weight for term in terms if isinstance(term, KillingTerm))
        jumps = jump_rate / (self._own_rate / (1.0 + 0.7 * math.log(self.dim)) + killing)
        search = (
            0.2 * jumps if jumps < 32 else 2.0 * math.log2(min(jumps, 4096)) * (1 + jumps / 4096)
        )
        return 30.0 + 10.0 * jumps + self.dim * (1.5 + search)

    def _path_sampler(self) -> Sampler:
        terms: Any = [term for term in self._exponent.terms if not isinstance(term, DriftTerm)]
        rates = np.array([term.jump_rate() for term in terms])
        if np.isinf(rates).any():
            raise ValueError(
                f"method='lfm' needs a compound Poisson process, but {self.psi!r} has infinitely "
                "many jumps; use method='tilted'"
            )
        if self._path_cost > MAX_ROW_NANOSECONDS:
            raise ValueError(
                f"method='lfm' would draw too many jumps that kill nobody, as those of "
                f"{self.psi!r} are so small; use method='tilted'"
            )
        measures, atoms = term_table(terms, [self.dim] * len(terms))
        tabled = measures["kind"] == levy.ATOMS  # what a table lacks are jumps too small to matter
        rates[tabled] = (
            -measures["weight"][tabled] * atoms[measures["start"][tabled], levy.MINUS_MASS_ABOVE]
        )
        table = np.empty(rates.size, np.uint64)
        alias.build_alias(rates, table)
        drift = self._exponent.drift
        arguments = drift, float(rates.sum()), table, measures, atoms
        return Sampler(
            lambda stream, out: frailty_sampling.levy_frailty(stream, out, *arguments),
            self._path_cost,
        )

    @functools.cached_property
    def _death_times(self) -> float:
        with np.errstate(all="ignore"):
            times = sum(death_times(term, self.dim) for term in self._exponent.terms)
        return min(times, 0.7 * self.dim)

    def _method_costs(self, rows: int) -> dict[str, float]:
        dim, terms = self.dim, self._exponent.terms
        costs = {"lfm": rows * self._path_cost} if self._path_cost < MAX_ROW_NANOSECONDS else {}
        if costs.get("lfm", math.inf) < _SETUP:  # done before any other method is set up
            return costs
        with np.errstate(all="ignore"):
            costs["tilted"] = rows * tilted_cost(terms, dim) + _SETUP
        integrals = 4000.0 * dim * len(terms) + _SETUP
        if dim <= MAX_TABLE_DIM:
            costs["mdcm"] = rows * self._counting_cost() + self._counting_setup() + integrals
        if dim <= 4:
            costs["esm"] = rows * (2**dim - 1) * 1.5 + integrals + _SETUP
        return costs
