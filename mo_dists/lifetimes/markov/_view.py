"""What a Markov law holds: a death-set chain, of which it may show only some components."""

import functools
from dataclasses import dataclass

import numpy as np
import scipy

from ..._numerics.errors import AccuracyError
from ..._numerics.jit import Array
from . import _kernels as kernels
from ._chain import Chain

_SAME_RATE = 1e-14  # a hidden component that changes no rate by more than this share is dropped
_NEAR_ONE = -1e-2  # a log probability above this is accurate only by way of the complement
_TOO_IMPROBABLE = -1e7  # the differences of logs below this keep fewer than nine digits


@dataclass(frozen=True, eq=False)
class ChainView:
    """The components `bits` of a chain whose first state has the log probabilities `start`."""

    chain: Chain
    bits: Array
    start: Array

    @classmethod
    def of_moves(cls, dim: int, sources: Array, targets: Array, rates: Array) -> "ChainView":
        """All components of the chain with these distinct moves, from none dead."""
        chain = Chain(dim, sources, targets, rates)
        return cls(chain, 1 << np.arange(dim), np.where(chain.states, -np.inf, 0.0))

    @property
    def hidden(self) -> bool:
        return self.bits.size < self.chain.dim

    @property
    def width(self) -> int:
        """The number of values that crossing one span of time costs."""
        return max(3**self.chain.dim // 4, self.start.size)

    @functools.cached_property
    def alive(self) -> Array:
        """Which of the shown components are alive in each state."""
        return self.chain.states[:, None] & self.bits == 0

    @functools.cached_property
    def counts(self) -> Array:
        """How many of them are dead in each state."""
        return self.bits.size - self.alive.sum(axis=1)

    @functools.cached_property
    def reached(self) -> Array:
        return self.chain.reachable(self.start > -np.inf)

    def mean_integral(self, rewards: Array) -> Array:
        """The mean time integral of `rewards[state, ...]` along a path."""
        return np.tensordot(np.exp(self.start), self.chain.accumulated(rewards), 1)

    def log_state_laws(self, times: Array) -> Array:
        """The log probability of each state at each finite time."""
        return self.chain.run(kernels.log_state_laws, self.start, [times])

    def log_likelihood(self, lower: Array, upper: Array, *, relative: bool = True) -> Array:
        """The log chance of deaths in (lower, upper], for 0 ≤ lower ≤ upper ≤ inf.

        Equal bounds are a death at just that time, which enters with its density. Unless the log
        must be `relative`ly accurate near 0, the second pass that this takes is saved.
        """
        out = self.chain.run(kernels.log_likelihood, self.start, [lower, upper], self.bits)
        likely = np.flatnonzero((out > _NEAR_ONE) & relative)
        likely = likely[(lower[likely] < upper[likely]).all(axis=1)]
        if likely.size:
            bounds = [lower[likely], upper[likely]]
            outside = self.chain.run(kernels.log_outside, self.start, bounds, self.bits)
            out[likely] = np.log1p(0.0 - np.exp(outside))
        return out

    def select(self, components: tuple[int, ...]) -> "ChainView":
        return ChainView(self.chain, self.bits[list(components)], self.start)._lumped()

    def given(self, living: tuple[int, ...], t: float) -> "ChainView":
        """The rest of the lives of `living`, if they alone of the shown ones are alive at t."""
        bits, shown = self.bits[list(living)], self.bits.sum()
        dead = int(shown - bits.sum())
        if not self.hidden:
            self.chain.require_defined(dead)
        weights = self.log_state_laws(np.array([t]))[0] if self.hidden else 0.0
        start = np.where(self.chain.states & shown == dead, weights, -np.inf)
        if start.max() == -np.inf:
            raise ValueError(f"the components {living} cannot be the only ones alive at t = {t}")
        if start.max() < _TOO_IMPROBABLE:
            raise AccuracyError(
                f"that just the components {living} are alive at t = {t} is too improbable for "
                "double precision to weigh the hidden states"
            )
        start -= start.max()
        return ChainView(self.chain, bits, start - np.logaddexp.reduce(start))._lumped()

    def _lumped(self) -> "ChainView":
        """The shown components as a chain of their own, if no hidden one changes their rates."""
        dim, chain, sources = self.bits.size, self.chain, self.chain.sources
        labels = ~self.alive @ (1 << np.arange(dim))
        targets, states = labels[chain.targets], np.flatnonzero(self.reached)
        seen = self.reached[sources] & (labels[sources] != targets)
        entries = chain.rates[seen], (sources[seen], targets[seen])
        rates = scipy.sparse.csr_array(entries, (labels.size, 2**dim))[states]
        kinds, first, kind = np.unique(labels[states], return_index=True, return_inverse=True)
        if (abs(rates - rates[first[kind]]) - _SAME_RATE * rates).max() > 0.0:
            return self
        own = rates[first].tocoo()
        return ChainView.of_moves(dim, kinds[own.row], own.col, own.data)
