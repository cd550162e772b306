"""Groups so small that each set of the failed has its chance: Markov laws, and dense shocks."""

from abc import abstractmethod

import numpy as np

from .._numerics import subsets
from .._numerics.jit import Array, kernel
from .._numerics.special import log_add
from ..lifetimes.markov._counts import MarkovCounts
from ..lifetimes.shock.structures._listed import ListedShocks
from ._groups import Group, Hazards, step_of
from ._trellis import FAILED, FAILING, WORKS, Automaton


class BySet(Group):
    """It remembers who has failed, and on whom a probe has been taken.

    After n steps, memory and row `plane · 2^n + s` stand for the failures of the bits of s, with
    no probe in plane 0, and one on component i in plane 1 + i.
    """

    def __init__(self, dim: int, failing: bool) -> None:
        self._dim, self._failing, self._planes = dim, failing, 1 + failing * dim
        self.rows = self._first_row(dim + 1)

    @abstractmethod
    def _log_sets(self, times: Array, exact: bool) -> Array:
        """The planes after the last step, as `log_death_sets` gives them."""

    def _first_row(self, steps: int) -> int:
        return self._planes * (2**steps - 1)

    def table(self, times: Array, exact: bool) -> Array:
        tables = [self._log_sets(times, exact)]
        for _ in range(self._dim):
            tables.append(np.logaddexp(*np.split(tables[-1], 2, axis=1)))
        return np.concatenate([table.reshape(-1, times.size) for table in tables[::-1]])

    def automaton(self, limit: int) -> Automaton:
        steps = []
        for n in range(self._dim):
            sources = np.arange((1 + self._failing * n) << n)
            kept, plain = sources + (sources >> n << n), sources[: 2**n]
            moves = [(sources, state, kept + (state << n)) for state in (WORKS, FAILED)]
            moves += [(plain, FAILING, plain + (n + 1 << n + 1))] * self._failing
            now, later = self._first_row(n), self._first_row(n + 1)
            steps.append(step_of(*((*move, later + move[2], now + move[0]) for move in moves)))
        return Automaton.of(range(len(steps)), steps)


class Markov(BySet):
    def __init__(self, counts: MarkovCounts, failing: bool) -> None:
        super().__init__(counts.dim, failing)
        self._counts = counts

    def _log_sets(self, times: Array, exact: bool) -> Array:
        return self._counts.log_death_sets(times, self._failing)


class DenseShocks(BySet):
    def __init__(self, shocks: ListedShocks, failing: bool) -> None:
        super().__init__(shocks.dim, failing)
        self._masks = shocks.sets.masks
        self._hazards = Hazards(shocks.bank, np.arange(self._masks.size), self._masks.size)

    def _log_sets(self, times: Array, exact: bool) -> Array:
        out = np.full((times.size, self._planes, 2**self._dim), -np.inf)
        levels = np.ascontiguousarray(self._hazards.log_levels(times, exact).T)
        rates = np.ascontiguousarray(self._hazards.log_rates(times).T)
        for planes, own_levels, own_rates in zip(out, levels, rates, strict=True):
            if exact:
                planes[0, 0] = 0.0
                subsets.log_strike(planes[0], self._masks, own_levels)
            else:
                dead = np.eye(1, 2**self._dim)[0]
                subsets.strike(dead, self._masks, np.exp(own_levels))
                planes[0] = np.log(dead)
            for i in range(self._planes - 1):
                hitting, merged = (
                    self._masks >> i & 1 == 1,
                    np.full(2 ** (self._dim - i - 1), -np.inf),
                )
                np.logaddexp.at(merged, self._masks[hitting] >> (i + 1), own_rates[hitting])
                _add_flux(planes[0], i, merged, planes[1 + i])
        return np.moveaxis(out, 0, -1)


@kernel
def _add_flux(dead: Array, i: int, log_rates: Array, out: Array) -> None:
    """Of shocks on component i, whose rates are listed by the later components that they hit."""
    for later in range(log_rates.size):
        for state in range(dead.size if log_rates[later] > -np.inf else 0):
            if not state >> i & 1 and dead[state] > -np.inf:
                target = state | later << (i + 1)
                out[target] = log_add(out[target], dead[state] + log_rates[later])
