"""How many are dead at a time, or who, and the rates at which that changes."""

import numpy as np

from .._numerics.jit import Array
from ._base import Lifetimes
from .markov._markov_lifetimes import MarkovLifetimes
from .min_stable._tieless import Tieless


def same_at_each_time(law: Lifetimes) -> Lifetimes:
    """A law with the same set of the dead at any one time: a shock model, if one is known."""
    return law._twin if isinstance(law, Tieless) else law


def log_death_sets(law: MarkovLifetimes, times: Array, with_flux: bool) -> Array:
    """Entry [0, s, j] is log P(just the bits of s are dead at times[j]).

    `with_flux`, entry [1 + i, s, j] is the log rate at which s loses component i. Those that die
    together count as dying one by one, from the last to the first.
    """
    view, solver = law._view, law._view.solver
    shown, states = ~view.alive @ (1 << np.arange(law.dim)), view.log_state_laws(times).T
    out = np.full((1 + with_flux * law.dim, 2**law.dim, times.size), -np.inf)
    np.logaddexp.at(out[0], shown, states)
    before, after = shown[solver.sources], shown[solver.chain.targets]
    for i in range(len(out) - 1):
        moves = np.flatnonzero((before ^ after) >> i & 1)
        flows = states[solver.sources[moves]] + np.log(solver.chain.rates[moves])[:, None]
        np.logaddexp.at(out[1 + i], before[moves] | after[moves] >> (i + 1) << (i + 1), flows)
    return out
