"""Shocks that are listed one by one, with constant rates or with any hazards."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Self

import numpy as np
import scipy

from ...._base import checks as check
from ...._likelihood import listed as likelihood
from ...._likelihood.forms import ListedForm, listed_form, numbers_of_bank
from ...._likelihood.shock_sets import ShockSets
from ...._likelihood.ties import events_of
from ...._numerics import alias, rng, subsets
from ...._numerics.jit import Array
from ...._numerics.parallel import Sampler, plain_interrupts
from ....hazards import Constant, Hazard
from ....hazards._bank import Bank
from ....hazards._base import total
from ....hazards._clock import clock_of
from ....hazards._kernels import CONSTANT, GIVEN
from ..._death_sets import MAX_TRANSITIONS, DeathSetChain
from ..counts._listed import MAX_SUBSET_DIM, ListedCounts
from ..samplers import _listed as shock_sampling
from ._base import MAX_ROW_NANOSECONDS, Samplers, Shocks
from ._few import MAX_FEW_DIM, FewRates

_MAX_AUTOMATIC_CHAIN_DIM = 12


class ListedShocks(Shocks):
    """`sets` has one shock for each column of `bank`, so a sum of hazards is several shocks."""

    def __init__(self, sets: ShockSets, bank: Bank) -> None:
        self.dim, self.sets, self.bank = sets.dim, sets.take(bank.owners), bank
        self.calls_user = bool(bank.given)

    @property
    def width(self) -> int:
        return self.dim + len(self.sets) + self.sets.members.size // 16

    @functools.cached_property
    def few(self) -> FewRates | None:
        table = self.bank.table
        serves = self.dim <= MAX_FEW_DIM and (table["kind"] == CONSTANT).all()
        with np.errstate(over="ignore"):
            serves = serves and table["rate"].sum() < math.inf
        return FewRates(self.dim, self.sets.masks, table["rate"]) if serves else None

    def logsf(self, x: Array) -> Array:
        latest = likelihood.latest_members(x, self.sets.offsets, self.sets.members)
        return 0.0 - self.bank.cumulatives(latest).sum(axis=1)

    @functools.cached_property
    def _form(self) -> tuple[ListedForm, Array]:
        form = ListedForm(self.sets, self.bank)
        return form, numbers_of_bank(self.bank, form.shaped)

    def form(self) -> tuple[ListedForm, Array] | None:
        return self._form

    def logpdf(self, x: Array, censored: Array | None) -> Array:
        return self._log_likelihoods(x, censored, with_given_levels=True)

    def _log_likelihoods(self, x: Array, censored: Array | None, with_given_levels: bool) -> Array:
        (form, numbers), events = self._form, events_of(x, censored, located=True)
        _, latest, explained, *_ = summary = likelihood.explain(tuple(events), *form.summary_tables)
        needed = explained >= 0 if self.calls_user else None
        given = form.clocks.readings(latest, needed, with_given_levels)
        return likelihood.values(numbers[None], given, summary, form.tables, None)

    @functools.cached_property
    def counts(self) -> ListedCounts:
        return ListedCounts(self.sets, self.bank)

    # Draws. Costs are in nanoseconds, from tests/benchmarks/method_costs.py.

    def samplers(self) -> Samplers:
        return {"esm": self.exogenous_sampler}

    def fastest_method(self, rows: int) -> str:
        return "esm"

    def _exogenous_cost(self) -> float:
        curved = np.count_nonzero(self.bank.table["kind"] > CONSTANT)
        return 1.1 * len(self.sets) + 20.0 * curved + 0.2 * self.sets.members.size + 0.5 * self.dim

    def exogenous_sampler(self) -> Sampler:
        bank, compiled = self.bank, np.flatnonzero(self.bank.table["kind"] != GIVEN)
        sets = self.sets.take(compiled) if bank.given else self.sets
        table = bank.table[compiled] if bank.given else bank.table
        given = [(unit, bank.table["rate"][own], self.sets.take(own)) for unit, own in bank.given]

        def fill(stream: rng.Stream, out: Array) -> None:
            shock_sampling.exogenous_shocks(
                stream, out, sets.offsets, sets.members, table, bank.knots
            )
            for unit, weights, its_sets in given:
                levels = np.empty((len(out), weights.size))
                rng.fill_exponential(stream, levels.reshape(-1))
                times = np.ascontiguousarray(clock_of(unit).inverse(levels / weights))
                shock_sampling.apply_shocks(out, times, its_sets.offsets, its_sets.members)

        rows = min(16, max(2**22 // (table.size + self.dim), 1))  # enough to fill vector registers
        return Sampler(fill, self._exogenous_cost(), self.calls_user, rows)


class ListedHazards(ListedShocks):
    """Each of some sets of components, given as rising tuples, has a shock with its own hazard."""

    def __init__(self, dim: int, hazards: dict[tuple[int, ...], Hazard]) -> None:
        self._by_set, self._hazards = hazards, list(hazards.values())
        self._given_sets, bank = ShockSets.of(dim, hazards), Bank.of(self._hazards)
        endless = bank.cumulatives(np.array([[math.inf]]))[0] == math.inf
        self._given_sets.require_cover(bank.owners[endless], "with an unbounded hazard")
        super().__init__(self._given_sets, bank)

    def form(self) -> tuple[ListedForm, Array] | None:
        if not self.bank.knots.size:
            return self._form
        form, numbers = listed_form(self._by_set, self.dim, by_piece=True)
        return form, np.array(numbers, float)

    def _sum(self, shocks: Iterable[int]) -> Hazard:
        return total((1.0, self._hazards[shock]) for shock in shocks)

    def select(self, components: tuple[int, ...]) -> "ListedHazards":
        groups = self._given_sets.seen_by(components)
        return ListedHazards(len(components), {s: self._sum(own) for s, own in groups.items()})

    def aged(self, age: float) -> "ListedHazards":
        if age == 0.0:
            return self
        return ListedHazards(self.dim, {s: h.shifted(age) for s, h in self._by_set.items()})

    def by_set(self) -> dict[tuple[int, ...], Hazard]:
        return dict(self._by_set)

    def first_hazard(self) -> Hazard:
        return self._sum(range(len(self._hazards)))

    def common_hazard(self) -> Hazard:
        return self._sum(np.flatnonzero(self._given_sets.sizes == self.dim))

    def margin_hazard(self, component: int) -> Hazard:
        return self.margin_hazards[component]

    @functools.cached_property
    def margin_hazards(self) -> list[Hazard]:
        sets = self._given_sets
        by_component = sets.owners[np.argsort(sets.members, kind="stable")]
        ends = np.cumsum(np.bincount(sets.members))
        return [self._sum(shocks) for shocks in np.split(by_component, ends[:-1])]


class ListedRates(ListedShocks):
    """Each of the sets has a shock at a constant rate. Those with the rate 0 are left out."""

    def __init__(self, sets: ShockSets, rates: Array) -> None:
        bank = Bank.of_rates(rates)
        sets.require_cover(bank.owners, "with a positive rate")
        super().__init__(sets, bank)
        self.rates = rates[bank.owners]
        with np.errstate(over="ignore"):
            check.number("the sum of the rates", self.rates.sum())

    def listed(self) -> Self:
        return self

    def select(self, components: tuple[int, ...]) -> "ListedRates":
        groups = self.sets.seen_by(components)
        rates = np.array([self.rates[shocks].sum() for shocks in groups.values()])
        return ListedRates(ShockSets.of(len(components), groups), rates)

    def aged(self, age: float) -> Self:
        return self

    def by_set(self) -> dict[tuple[int, ...], Hazard]:
        return dict(zip(self.sets.tuples(), map(Constant, self.rates), strict=True))

    def first_hazard(self) -> Hazard:
        return Constant(self.rates.sum())

    def common_hazard(self) -> Hazard:
        return Constant(self.rates[self.sets.sizes == self.dim].sum())

    def margin_hazard(self, component: int) -> Hazard:
        return Constant(self.margin_rates[component])

    @functools.cached_property
    def margin_rates(self) -> Array:
        return np.bincount(self.sets.members, self.rates[self.sets.owners])

    def common_rates(self) -> Array:
        """For each pair, the rate of the shocks that hit both."""
        sets = self.sets
        hits = scipy.sparse.csr_array((np.ones(sets.members.size), sets.members, sets.offsets))
        return (hits.T @ (hits * self.rates[:, None])).toarray()

    # Draws.

    def samplers(self) -> Samplers:
        return samplers_of_list(self.dim, self.listed)

    def fastest_method(self, rows: int) -> str:
        costs = {"esm": rows * self._exogenous_cost()}
        if self._arnold_cost() <= MAX_ROW_NANOSECONDS:
            costs["am"] = rows * self._arnold_cost() + 20.0 * len(self.sets)
        if self.dim <= _MAX_AUTOMATIC_CHAIN_DIM:
            setup = 20.0 * self.chain_moves + 2.0**self.dim * len(self.sets)
            costs["mdsm"] = rows * DeathSetChain.row_cost(self.dim) + setup
        return min(costs, key=costs.__getitem__)

    @property
    def chain_moves(self) -> float:
        """A bound on the number of moves of the death-set chain."""
        return min(3.0**self.dim, 2.0**self.dim * len(self.sets))

    def _arnold_cost(self) -> float:
        """Each arrival costs a draw and a pass over its members, until the last death."""
        with np.errstate(over="ignore"):
            last_death = (1.0 / np.sort(self.margin_rates) / np.arange(1, self.dim + 1)).sum()
            return last_death * (12.0 * self.rates.sum() + 4.0 * self.margin_rates.sum())

    def arnold_sampler(self) -> Sampler:
        if self._arnold_cost() > MAX_ROW_NANOSECONDS or len(self.sets) > alias.MAX_COLUMNS:
            raise ValueError(
                "method='am' would draw too many shocks that hit only the dead, as the rates "
                "differ so widely; use method='esm'"
            )
        table = np.empty(len(self.sets), np.uint64)
        alias.build_alias(self.rates, table)
        arguments = self.sets.offsets, self.sets.members, table, float(self.rates.sum())
        return Sampler(
            lambda stream, out: shock_sampling.arnold(stream, out, *arguments), self._arnold_cost()
        )


def death_set_chain(dim: int, listed: Callable[[], ListedRates]) -> DeathSetChain:
    """The chain of constant rates. They are listed only if the dimension allows a chain."""
    check.within_limit("the dim of a death-set chain", dim, MAX_SUBSET_DIM, DeathSetChain.INSTEAD)
    shocks, what = listed(), "the number of moves of a death-set chain"
    check.within_limit(what, shocks.chain_moves, MAX_TRANSITIONS, DeathSetChain.INSTEAD)
    with plain_interrupts():
        moves = subsets.death_set_transitions(dim, shocks.sets.masks, shocks.rates)
    return DeathSetChain(dim, *moves)


def samplers_of_list(dim: int, listed: Callable[[], ListedRates]) -> Samplers:
    """The methods that serve any constant rates once they are listed."""
    return {
        "esm": lambda: listed().exogenous_sampler(),
        "am": lambda: listed().arnold_sampler(),
        "mdsm": lambda: death_set_chain(dim, listed).sampler(),
    }
