"""How many of a Markov law's components are dead at a time, or who, and how fast that changes."""

import numpy as np

from ..._numerics import log_counting
from ..._numerics.jit import Array
from .._counts import DeathCounts
from ._view import ChainView


class MarkovCounts(DeathCounts):
    def __init__(self, view: ChainView) -> None:
        self.dim, self._view = view.bits.size, view

    def _pmf(self, t: float, in_logs: bool) -> Array:
        out = np.full(self.dim + 1, -np.inf)
        np.logaddexp.at(out, self._view.counts, self._view.log_state_laws(np.array([t]))[0])
        return np.minimum(out, 0.0) if in_logs else np.minimum(np.exp(out), 1.0)

    def flux(self, t: float, in_logs: bool = False) -> Array:
        view, chain = self._view, self._view.chain
        moves = view.log_state_laws(np.array([t]))[0, chain.sources] + chain.moves.log_rates
        flows = np.full((self.dim + 1, self.dim + 1), -np.inf)
        counts = view.counts[chain.sources], view.counts[chain.targets]
        np.logaddexp.at(flows, counts, moves)
        logs = log_counting.crossings(flows)
        return logs if in_logs else np.exp(logs)

    def log_death_sets(self, times: Array, with_flux: bool, exact: bool) -> Array:
        """Entry [0, s, j] is log P(just the bits of s are dead at times[j]).

        `with_flux`, entry [1 + i, s, j] is the log rate at which s loses component i. Those that
        die together count as dying one by one, from the last to the first. All are `exact`.
        """
        view, chain = self._view, self._view.chain
        shown, states = ~view.alive @ (1 << np.arange(self.dim)), view.log_state_laws(times).T
        out = np.full((1 + with_flux * self.dim, 2**self.dim, times.size), -np.inf)
        np.logaddexp.at(out[0], shown, states)
        before, after = shown[chain.sources], shown[chain.targets]
        for i in range(len(out) - 1):
            moves = np.flatnonzero((before ^ after) >> i & 1)
            flows = states[chain.sources[moves]] + chain.moves.log_rates[moves, None]
            np.logaddexp.at(out[1 + i], before[moves] | after[moves] >> (i + 1) << (i + 1), flows)
        return out
