"""The Marshall-Olkin law with any shocks."""

import functools
import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import scipy

from ..._base import checks as check
from ..._likelihood.shock_sets import ShockSets, parse_shocks
from ..._numerics import alias, subsets
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler, plain_interrupts
from ...hazards import Constant, Hazard
from ...hazards._bank import Bank
from .._death_sets import MAX_TRANSITIONS, DeathSetChain
from ._listed import ListedShocks
from ._memoryless import Memoryless
from .samplers import _listed as shock_sampling

MAX_ROW_NANOSECONDS = 1e9  # what one draw of a looping method may be expected to take


def _dense_sets(rates: Array, dim: Any) -> tuple[ShockSets, Array]:
    implied = rates.size.bit_length()
    if rates.size != 2**implied - 1 or (
        dim is not None and check.integer("dim", dim, 1) != implied
    ):
        expected = "2^dim - 1" if dim is None else f"2^{dim} - 1"
        raise ValueError(f"shocks must be a dict, or {expected} rates, got {rates.size} rates")
    present = np.flatnonzero(rates)
    return ShockSets.of_masks(implied, present + 1), rates[present]


class MarshallOlkin(Memoryless, ListedShocks):
    """The Marshall-Olkin law: sf(x) = exp(−Σ_I λ_I max_{i∈I} x_i) (Marshall, Olkin 1967).

    Parameters
    ----------
    shocks : dict or array
        `{components: rate}`, sparse and in any dimension. Or all 2^dim − 1 rates in binary order:
        entry s − 1 is the shock on the components whose bits are set in s.
    dim : int, optional
        By default one more than the highest component named.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
    >>> law.tie_probability()
    0.25
    >>> law.rvs(3, random_state=0).shape
    (3, 2)
    """

    _name = "marshall_olkin"

    def __init__(self, shocks: Any, dim: int | None = None) -> None:
        if not isinstance(shocks, Mapping):
            self._set_shocks(*_dense_sets(check.vector("shocks", shocks), dim))
            return
        dim, parsed = parse_shocks(shocks, dim)
        rates = [
            rate
            if type(rate) is float and 0.0 <= rate < math.inf
            else check.number(f"the rate of shock {check.brief(members)}", rate, check.NON_NEGATIVE)
            for members, rate in parsed.items()
        ]
        self._set_shocks(ShockSets.of(dim, parsed), np.array(rates))

    @classmethod
    def _of(cls, sets: ShockSets, rates: Array) -> Self:
        law = cls.__new__(cls)
        law._set_shocks(sets, rates)
        return law

    def _set_shocks(self, sets: ShockSets, rates: Array) -> None:
        bank = Bank.of_rates(rates)
        sets.require_cover(bank.owners, "with a positive rate")
        self._adopt(sets, bank)
        self._rates = rates[bank.owners]
        with np.errstate(over="ignore"):
            check.number("the sum of the rates", self._rates.sum())

    @property
    def shocks(self) -> dict[tuple[int, ...], float]:
        """The shocks with a positive rate, as `{components: rate}`."""
        return dict(zip(self._sets.tuples(), self._rates.tolist(), strict=True))

    def _arguments(self) -> str:
        first = self._sets.take(np.arange(min(len(self._sets), 9))).tuples()
        shocks = dict(zip(first, self._rates[:9].tolist(), strict=True))
        return f"{check.brief(shocks)}, dim={self.dim}"

    def _hazards_by_set(self) -> dict[tuple[int, ...], Hazard]:
        return {members: Constant(rate) for members, rate in self.shocks.items()}

    @functools.cached_property
    def _margin_rates(self) -> Array:
        return np.bincount(self._sets.members, self._rates[self._sets.owners])

    def _common_rates(self) -> Array:
        sets = self._sets
        hits = scipy.sparse.csr_array((np.ones(sets.members.size), sets.members, sets.offsets))
        return (hits.T @ (hits * self._rates[:, None])).toarray()

    def _first_hazard(self) -> Hazard:
        return Constant(self._rates.sum())

    def _common_hazard(self) -> Hazard:
        return Constant(self._rates[self._sets.sizes == self.dim].sum())

    def _select(self, components: tuple[int, ...]) -> Self:
        groups = self._sets.seen_by(components)
        rates = np.array([self._rates[shocks].sum() for shocks in groups.values()])
        return self._of(ShockSets.of(len(components), groups), rates)

    def _transitions(self) -> float:
        return min(3.0**self.dim, 2.0**self.dim * len(self._sets))

    def _death_set_chain(self) -> DeathSetChain:
        check.within_limit("the dim of a death-set chain", self.dim, 22, DeathSetChain.INSTEAD)
        what = "the number of moves of a death-set chain"
        check.within_limit(what, self._transitions(), MAX_TRANSITIONS, DeathSetChain.INSTEAD)
        with plain_interrupts():
            moves = subsets.death_set_transitions(self.dim, self._sets.masks, self._rates)
        return DeathSetChain(self.dim, *moves)

    def _esm_sampler(self) -> Sampler:
        return ListedShocks._esm_sampler(self)

    def _am_cost(self) -> float:
        """Each arrival costs a draw and a pass over its members, until the last death."""
        with np.errstate(over="ignore"):
            last_death = (1.0 / np.sort(self._margin_rates) / np.arange(1, self.dim + 1)).sum()
            return last_death * (12.0 * self._rates.sum() + 4.0 * self._margin_rates.sum())

    def _am_sampler(self) -> Sampler:
        if self._am_cost() > MAX_ROW_NANOSECONDS or len(self._sets) > alias.MAX_COLUMNS:
            raise ValueError(
                "method='am' would draw too many shocks that hit only the dead, as the rates "
                "differ so widely; use method='esm'"
            )
        table = np.empty(len(self._sets), np.uint64)
        alias.build_alias(self._rates, table)
        arguments = self._sets.offsets, self._sets.members, table, float(self._rates.sum())
        return Sampler(
            lambda stream, out: shock_sampling.arnold(stream, out, *arguments), self._am_cost()
        )

    def _fastest_method(self, rows: int) -> str:
        costs = {
            "esm": rows * self._esm_cost(),
            "am": rows * self._am_cost() + 20.0 * len(self._sets),
        }
        if self.dim <= 12:
            setup = 20.0 * self._transitions() + 2.0**self.dim * len(self._sets)
            costs["mdsm"] = rows * DeathSetChain.row_cost(self.dim) + setup
        if self._am_cost() > MAX_ROW_NANOSECONDS:
            del costs["am"]
        return min(costs, key=costs.__getitem__)
