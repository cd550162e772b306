"""Dependence measures of a view of two components of a death-set chain."""

import math

import numpy as np

from ..._numerics.jit import Array
from ..._numerics.panels import resolve
from ._view import ChainView

_SAME_RATE = 1e-12  # total rates that differ by less than this share decay alike
# In logs of mean holding times: no first death that counts comes earlier, or later.
_EARLIEST, _LATEST = -39.0, 4.5


def _tie_rates(pair: ChainView) -> Array:
    chain, both = pair.chain, pair.bits.sum()
    return chain.rate_of((chain.targets ^ chain.sources) & both == both)


def tie_probability(pair: ChainView) -> float:
    return min(float(pair.mean_integral(_tie_rates(pair))), 1.0)


def kendall_tau(pair: ChainView) -> float:
    """4·P(X < X') − 1, from the chain of two independent copies."""
    weights, wins = np.exp(pair.start), pair.chain.race(int(pair.bits.sum()))
    return min(4.0 * float(weights @ wins @ weights) - 1.0, 1.0)


def spearman_rho(pair: ChainView) -> float:
    """12·E[S_1(X_1) S_2(X_2)] − 3, as an integral over the time of the first death.

    The survivor's mean of S is its chance to die before an independent copy, given both states.
    """
    chain, bits = pair.chain, pair.bits
    dead = chain.states & bits.sum()
    intact, generator = np.flatnonzero(dead == 0), chain.generator()
    ties, onwards = _tie_rates(pair), []
    for first, second in (bits, bits[::-1]):
        alone = np.flatnonzero(dead == first)
        onwards.append(generator[intact][:, alone] @ chain.race(int(second))[alone])

    def integrand(v: Array) -> Array:
        parts = np.array_split(np.exp(v), 1 + v.size * chain.states.size // 2**14)
        laws = np.exp(np.vstack([pair.log_state_laws(t) for t in parts]))
        survival = laws @ pair.alive
        flow = laws @ ties * survival.prod(axis=1)
        for own, onward in zip(survival.T, onwards, strict=True):
            flow += own * (laws[:, intact] @ onward * laws).sum(axis=1)
        return (flow * np.exp(v))[None]

    exits = chain.exits[pair.reached & (dead == 0)]
    low, high = _EARLIEST - math.log(exits.max()), _LATEST - math.log(exits.min())
    panels = resolve(integrand, np.linspace(low, high, math.ceil((high - low) / 4.0) + 1))
    return min(12.0 * panels.running(panels.values[0])[-1, -1] - 3.0, 1.0)


def lower_tail(pair: ChainView) -> float:
    """Near 0 only the shortest paths to a death count: the share of them that kills both."""
    chain, weights, dead = pair.chain, pair.start, ~pair.alive
    while weights[dead.any(axis=1)].max() == -np.inf:
        flows = weights[chain.sources] + chain.moves.log_rates
        weights = np.full(weights.size, -np.inf)
        np.logaddexp.at(weights, chain.targets, flows)
    one, other, both = (np.logaddexp.reduce(weights[on]) for on in (*dead.T, dead.all(axis=1)))
    return math.exp(both - max(one, other))


def upper_tail(pair: ChainView) -> float:
    """From the leading term c·t^(order − 1)·exp(−slowest·t) of each state's probability.

    Unless both margins have the same rate and order, their quantiles drift apart and the limit is
    0. Otherwise the quantiles keep a fixed lag, which the more durable component must outlive.
    """
    chain, alive = pair.chain, pair.alive & pair.reached[:, None]
    slowest, other = sorted(chain.exits[states].min() for states in alive.T)
    if other > slowest * (1.0 + _SAME_RATE):
        return 0.0
    offsets, targets, log_rates, exits = chain.moves
    leading, orders = pair.start.copy(), np.zeros(exits.size, int)
    for state in np.flatnonzero(alive.any(axis=1)):
        if exits[state] <= slowest * (1.0 + _SAME_RATE):
            orders[state] += 1
        else:
            leading[state] -= math.log(exits[state] - slowest)
        moves = slice(offsets[state], offsets[state + 1])
        to, flows = targets[moves], leading[state] + log_rates[moves]
        leading[to] = np.logaddexp(
            np.where(orders[to] >= orders[state], leading[to], -np.inf),
            np.where(orders[to] <= orders[state], flows, -np.inf),
        )
        orders[to] = np.maximum(orders[to], orders[state])
    leading[orders != orders[alive.any(axis=1)].max()] = -np.inf
    sizes = np.array([np.logaddexp.reduce(leading[states]) for states in alive.T])
    if sizes.min() == -np.inf:
        return 0.0
    joint = np.where(alive.all(axis=1), leading - sizes.min(), -np.inf)
    lag = np.array([np.ptp(sizes) / slowest])
    (later,) = ChainView(chain, pair.bits, joint).log_state_laws(lag)
    return min(math.exp(np.logaddexp.reduce(later[alive[:, sizes.argmax()]])), 1.0)


MEASURES = {
    "kendall_tau": kendall_tau,
    "spearman_rho": spearman_rho,
    "tie_probability": tie_probability,
    "lower": lower_tail,
    "upper": upper_tail,
}
