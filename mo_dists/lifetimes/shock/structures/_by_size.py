"""Exchangeable shocks at constant rates, which depend only on a shock's size."""

import functools
import itertools
import math
from abc import abstractmethod
from typing import Self

import numpy as np

from ...._base import checks as check
from ...._likelihood.by_size import tabled_logpdf
from ...._likelihood.forms import MAX_EXCHANGEABLE_DIM, Form, SizeForm, SizeHazardsForm, SizeProfile
from ...._likelihood.shock_sets import MAX_LISTED_MEMBERS, ShockSets
from ...._likelihood.ties import events_of
from ...._numerics import counting
from ...._numerics.errors import AccuracyError
from ...._numerics.jit import Array
from ...._numerics.parallel import Sampler, for_each_block
from ...._numerics.special import log_binomials
from ....hazards import Constant, Hazard
from ....hazards._bank import Bank
from ..counts._by_size import SizeCounts
from ..samplers._by_size import death_count_chain, death_count_tables, shocks_by_size
from ..samplers._patterns import MAX_PATTERN_DIM, pattern_chain, pattern_tables
from ._base import Samplers, Shocks
from ._few import SMALLEST_RATE, FewRates
from ._listed import ListedRates, samplers_of_list
from ._sequences import log_rates_of_sequence

MAX_TABLE_DIM = 4096  # of the death-counting sampler, whose table has dim²/2 words
_MAX_MARGIN_WORK = 4 * 10**8
_MAX_UNSORTED_DIM = 4  # beyond it, to sort a row is faster than to compare all its pairs


def sets_of_sizes(dim: int, sizes: list[int]) -> list[tuple[int, ...]]:
    """Every set of components that has one of the sizes, unless there are too many to list."""
    members = 0
    for size in sizes:
        members += size * math.comb(dim, min(size, dim - size, 30))
        check.within_limit(
            "the number of members of all listed shocks",
            min(members, 10**18),
            MAX_LISTED_MEMBERS,
            "the law's own methods, and rvs() with method='auto', need no list",
        )
    return [members for size in sizes for members in itertools.combinations(range(dim), size)]


class SizeRates(Shocks):
    """Each single shock on k components has the rate λ_k."""

    exchangeable = True

    @property
    @abstractmethod
    def log_rates(self) -> Array:
        """log λ_1..log λ_d."""

    @abstractmethod
    def log_block_rates(self, at_risk: Array, dying: Array) -> Array:
        """The log rate at which a given `dying` out of `at_risk` components die."""

    @abstractmethod
    def select(self, components: tuple[int, ...]) -> "SizeRates": ...

    @functools.cached_property
    def rates(self) -> Array:
        return np.exp(self.log_rates)

    @functools.cached_property
    def size_rates(self) -> Array:
        """C(d, k)·λ_k, the rate of all shocks of a size together."""
        return np.exp(self.log_rates + log_binomials(self.dim))

    @functools.cached_property
    def sequence(self) -> Array:
        """Entry i is the rate at which a given one out of i + 1 dies alone."""
        at_risk = np.arange(1, self.dim + 1)
        return np.exp(self.log_block_rates(at_risk, np.ones_like(at_risk)))

    @functools.cached_property
    def sizes(self) -> Array:
        """The sizes that have shocks."""
        return np.flatnonzero(self.log_rates > -np.inf) + 1

    @functools.cached_property
    def totals(self) -> Array:
        """The rate of any death among 0..dim components."""
        return np.append(0.0, np.cumsum(self.sequence))

    @functools.cached_property
    def rate_table(self) -> Array | None:
        """All log block rates, if they are few and all within reach."""
        try:
            small = self.dim <= MAX_EXCHANGEABLE_DIM
            return counting.margin_log_rates(self.log_rates) if small else None
        except AccuracyError:
            return None

    @property
    def margin_rate(self) -> float:
        return float(self.size_rates @ np.arange(1, self.dim + 1)) / self.dim

    @property
    def margin_rates(self) -> Array:
        return np.full(self.dim, self.margin_rate)

    @functools.cached_property
    def few(self) -> FewRates | None:
        if self.dim > _MAX_UNSORTED_DIM or (self.rates[self.sizes - 1] < SMALLEST_RATE).any():
            return None
        masks = np.arange(1, 2**self.dim)
        return FewRates(self.dim, masks, self.rates[np.bitwise_count(masks) - 1])

    def logsf(self, x: Array) -> Array:
        spans = np.diff(np.sort(x), axis=1, prepend=0.0)
        spans *= self.totals[:0:-1]
        return 0.0 - spans.sum(axis=1)

    @property
    def takes_any_rows(self) -> bool:
        return self.rate_table is not None

    def logpdf(self, x: Array, censored: Array | None) -> Array:
        if self.rate_table is None:
            return self._untabled_logpdf(x, censored)
        return tabled_logpdf(tuple(events_of(x, censored)), self.totals, self.rate_table)

    @abstractmethod
    def _untabled_logpdf(self, x: Array, censored: Array | None) -> Array:
        """By the likelihood of the wider class, of which these rates are a case."""

    def form(self) -> tuple[Form, Array] | None:
        small = self.dim <= MAX_EXCHANGEABLE_DIM
        return (SizeForm(self.dim, by_size=True), self.size_rates.copy()) if small else None

    def aged(self, age: float) -> Self:
        return self

    def listed(self) -> ListedRates:
        sets = ShockSets.of(self.dim, sets_of_sizes(self.dim, self.sizes.tolist()))
        return ListedRates(sets, self.rates[sets.sizes - 1])

    def by_set(self) -> dict[tuple[int, ...], Hazard]:
        return self.listed().by_set()

    def first_hazard(self) -> Hazard:
        return Constant(self.size_rates.sum())

    def common_hazard(self) -> Hazard:
        return Constant(self.size_rates[-1])

    def margin_hazard(self, component: int) -> Hazard:
        return Constant(self.margin_rate)

    @property
    def counts(self) -> SizeCounts:
        return SizeCounts(
            self.dim,
            lambda times: times[:, None] * self.size_rates,
            lambda t: self.size_rates,
            lambda times: np.tile(self.log_rates, (times.size, 1)),
            constant=True,
        )

    # Draws. Costs are in nanoseconds, from tests/benchmarks/method_costs.py.

    def samplers(self) -> Samplers:
        own = {"am": self._arnold_sampler, "mdcm": self._counting_sampler}
        return samplers_of_list(self.dim, self.listed) | own

    def fastest_method(self, rows: int) -> str:
        costs = self._method_costs(rows)
        return min(costs, key=costs.__getitem__)

    def _arnold_sampler(self) -> Sampler:
        return sampler_by_size(self.dim, np.arange(1, self.dim + 1), Bank.of_rates(self.size_rates))

    def _chain_rates(self) -> Array:
        """`size_rates`, as far as draws need their digits."""
        return self.size_rates

    def _counting_sampler(self) -> Sampler:
        instead = "its table grows like dim²; use method='auto'"
        check.within_limit("the dim of method='mdcm'", self.dim, MAX_TABLE_DIM, instead)
        if self.dim <= MAX_PATTERN_DIM:
            chain, tables = pattern_chain, pattern_tables(self._chain_rates())
        else:
            chain, tables = death_count_chain, death_count_tables(self.size_rates)
        return Sampler(
            lambda stream, out: chain(stream, out, *tables), self._counting_cost(), min_rows=32
        )

    @functools.cached_property
    def _death_times(self) -> float:
        """Roughly how many distinct death times a draw has."""
        return 0.5 * self.dim

    def _counting_cost(self) -> float:
        if self.dim <= MAX_PATTERN_DIM:
            return 1.5 + 2.4 * self.dim
        return 1.6 * self.dim + (4.0 + self.dim / 150.0) * self._death_times

    def _counting_setup(self) -> float:
        return self.dim * 2.0**self.dim if self.dim <= MAX_PATTERN_DIM else 5.0 * self.dim**2

    def _method_costs(self, rows: int) -> dict[str, float]:
        dim, sizes = self.dim, self.sizes
        costs = {"am": rows * _cost_by_size(dim, sizes.size)}
        if dim <= MAX_TABLE_DIM:
            costs["mdcm"] = rows * self._counting_cost() + self._counting_setup()
        shocks = np.exp(np.minimum(log_binomials(dim)[sizes - 1], 99.0))
        if (members := shocks @ sizes) <= 2**22:
            costs["esm"] = (
                rows * (1.1 * shocks.sum() + 0.2 * members + 0.5 * dim) + 1e5 + 200 * members
            )
        return costs


class GivenRates(SizeRates):
    """Rates that are given as numbers: `values` are the "rates", "size_rates" or "sequence".

    They are kept to the last bit. `log_rates`, if known, keep what underflows in the values.
    """

    def __init__(self, name: str, values: Array, log_rates: Array | None = None) -> None:
        self.dim, self.name, self.values = values.size, name, values
        with np.errstate(divide="ignore", over="ignore"):
            if log_rates is None:
                log_rates = log_rates_of_sequence(values) if name == "sequence" else np.log(values)
                log_rates -= log_binomials(self.dim) if name == "size_rates" else 0.0
            self._log_rates = log_rates
            check.number("the sum of the rates of all shocks", self.size_rates.sum())

    @classmethod
    def of_logs(cls, log_rates: Array) -> Self:
        return cls("size_rates", np.exp(log_rates + log_binomials(log_rates.size)), log_rates)

    @property
    def log_rates(self) -> Array:
        return self._log_rates

    @functools.cached_property
    def rates(self) -> Array:
        return self.values if self.name == "rates" else super().rates

    @functools.cached_property
    def size_rates(self) -> Array:
        return self.values if self.name == "size_rates" else super().size_rates

    @functools.cached_property
    def sequence(self) -> Array:
        return self.values if self.name == "sequence" else super().sequence

    def log_block_rates(self, at_risk: Array, dying: Array) -> Array:
        sizes, out = self.sizes, np.empty(at_risk.size)
        what = "dim times the number of sizes that have shocks"
        check.within_limit(what, self.dim * sizes.size, _MAX_MARGIN_WORK, "extendible_mo scales")
        log_rates = self.log_rates[sizes - 1]

        def work(_: int, some: slice) -> None:
            out[some] = counting.block_log_rates(
                self.dim, sizes, log_rates, at_risk[some], dying[some]
            )

        for_each_block(work, out.size, max(2**16 // sizes.size, 1))
        return out

    @property
    def profile(self) -> SizeProfile:
        within = np.append(0.0, np.cumsum(self.sequence[::-1]))
        return SizeProfile(self.sizes, self.log_rates[self.sizes - 1], within)

    def _untabled_logpdf(self, x: Array, censored: Array | None) -> Array:
        form = SizeHazardsForm(self.dim, [self.profile], Bank.of_rates(np.ones(1)))
        return form.values(np.ones(2), x, censored)

    def select(self, components: tuple[int, ...]) -> Self:
        dying = np.arange(1, len(components) + 1)
        return self.of_logs(self.log_block_rates(np.full_like(dying, dying.size), dying))


def _cost_by_size(dim: int, terms: int) -> float:
    return 8.0 * terms + 10.0 * dim * (1.0 + math.log(dim)) * (1.0 + math.log(terms))


def sampler_by_size(dim: int, sizes: Array, bank: Bank) -> Sampler:
    """The Arnold model for built-in hazards; hazard i of the bank is for the size `sizes[i]`."""
    order = np.argsort(-sizes[bank.owners] * bank.table["rate"])  # the deadliest bound the rest
    arguments = sizes[bank.owners][order], bank.table[order], bank.knots
    return Sampler(
        lambda stream, out: shocks_by_size(stream, out, *arguments),
        _cost_by_size(dim, max(order.size, 1)),
    )
