"""A group on one factor with any loadings. Given the factor, its components are independent."""

import numpy as np

from .._numerics.gauss import Rule
from .._numerics.jit import Array
from ..bernstein._blocks import Blocks
from ..hazards._bank import Bank
from ..hazards._base import total
from ..lifetimes.shock.counts._sectors import SectorModel
from ._groups import Group, Hazards, log_chances
from ._trellis import FAILED, FAILING, WORKS, Automaton


class OneFactor(Group):
    """It needs no memory: each value of the factor has a lane, which its first step weighs.

    The rows are 0, that weight, and then the components' chances to work and to have failed, and
    the rates at which they fail apart from the factor's jumps.
    """

    def __init__(self, model: SectorModel, failing: bool) -> None:
        self._dim, self._failing, self.rows = model.dim, failing, 2 + 3 * model.dim
        self.pieces, self.loadings = (
            (model.common.pieces if model.common else []),
            model.common_loadings,
        )
        owners, hazards = [], []
        for piece, members, loadings in model.own:
            alone = Blocks.listed(np.zeros(members.size), np.arange(members.size + 1), loadings)
            owners += members.tolist()
            hazards += [total([part]) for part in piece.shock_hazards(alone)]
        bank = Bank.of(hazards)
        self._own = Hazards(bank, np.array(owners, int)[bank.owners], model.dim)

    def automaton(self, limit: int) -> Automaton:
        outcomes = [WORKS, FAILED] + [FAILING] * self._failing
        steps = [[(0, WORKS, 0, 1, 0, -1)]] + [
            [(0, outcome, 0, 2 + outcome * self._dim + i, 0, -1) for outcome in outcomes]
            for i in range(self._dim)
        ]
        return Automaton.of(range(-1, self._dim), list(map(np.array, steps)))

    def table(self, times: Array, exact: bool) -> Array:
        """With the factor at 0."""
        return self.table_given(times, Rule(np.zeros(1), np.ones(1)), 0.0)

    def table_given(self, times: Array, rule: Rule, drift_rate: float) -> Array:
        """At one time, with a lane for each node of a rule for the factor."""
        loadings = np.log(self.loadings)[:, None]
        levels = np.logaddexp(self._own.log_levels(times, True), loadings + np.log(rule.nodes))
        works, failed = log_chances(levels)
        rates = np.logaddexp(self._own.log_rates(times), loadings + np.log(drift_rate))
        lanes = np.broadcast_to(np.log(rule.weights * rule.weights.size), (1, works.shape[1]))
        return np.concatenate([np.zeros_like(lanes), lanes, works, failed, works + rates])
