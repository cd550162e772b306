"""The law of an acyclic Markov chain after some time, with its gradient in the chain's numbers.

Weights are kept as logs and moved on by uniformisation, which adds only positive terms. The
gradient travels with them.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.jit import Array, bare_kernel, inline, kernel
from .._numerics.special import log_add

# A rate of 0 is taken as this, so that a path through it leaves its one-sided derivative.
LEAST_RATE = 1e-200
_LONGEST_STEP = 100.0  # in expected events
_MAX_EVENTS = 1e5  # a sampler's wild proposals must not take minutes
_SERIES_TOLERANCE = 1e-17
_SOME_MOVES = 0.05  # an expected number of moves that a possible path never makes at `LEAST_RATE`


class Chain(NamedTuple):
    """Moves to later states, in the order of their sources, and the rate out of each state.

    Exits may lead out of the listed states. Column 0 of `log_rates` and of `exits` has the value,
    and the others its gradient.
    """

    sources: Array
    targets: Array
    log_rates: Array
    exits: Array


@inline
def is_impossible(derivative: float) -> bool:
    """Whether a log weight that has this derivative in a rate is owed to a `LEAST_RATE`."""
    expected_moves = derivative * LEAST_RATE
    return expected_moves > _SOME_MOVES


@inline
def _estimate(chain: Chain, law: Array, log_t: float, scale: Array, lengths: Array) -> None:
    """Roughly the log weights after a step, in units of which nothing that matters underflows.

    A path of n moves weighs their rates times tⁿ/n!. Its n is taken as the mean for its state.
    """
    for state in range(len(law)):
        scale[state], lengths[state] = law[state, 0], 0.0
    for move in range(chain.sources.size):
        source, target = chain.sources[move], chain.targets[move]
        length = lengths[source] + 1.0
        inflow = scale[source] + chain.log_rates[move, 0] + log_t - math.log(length)
        if inflow > -np.inf:
            scale[target] = log_add(scale[target], inflow)
            lengths[target] += math.exp(inflow - scale[target]) * (length - lengths[target])


@bare_kernel
def _add_term(
    chain: Chain, weights: Array, fastest: float, t: float, order: int, series: Array
) -> bool:
    """The next term of exp((Q + fastest)·t). True if it changed nothing."""
    total, term, inflow = series[0], series[1], series[2]
    width, converged = term.shape[1], True
    for move in range(weights.size):
        source, target, weight = chain.sources[move], chain.targets[move], weights[move]
        flow = weight * term[source, 0]
        inflow[target, 0] += flow
        for p in range(1, width):
            inflow[target, p] += weight * term[source, p] + flow * chain.log_rates[move, p]
    for state in range(len(term)):
        stay, weight = (fastest - chain.exits[state, 0]) * t, term[state, 0]
        for p in range(width):
            leaving = weight * chain.exits[state, p] * t if p else 0.0
            term[state, p] = (inflow[state, p] + stay * term[state, p] - leaving) / order
            total[state, p] += term[state, p]
            inflow[state, p] = 0.0
        converged &= not term[state, 0] > _SERIES_TOLERANCE * total[state, 0]
    return converged


@kernel
def advance(chain: Chain, law: Array, t: float) -> bool:
    """Move `law`, each state's log weight and its gradient, on by t. False if out of reach."""
    count, width = law.shape
    fastest, slowest = 0.0, np.inf
    for state in range(count):
        fastest, slowest = max(fastest, chain.exits[state, 0]), min(slowest, chain.exits[state, 0])
    events = (fastest - slowest) * t
    if not events <= _MAX_EVENTS:
        return False
    steps = int(events / _LONGEST_STEP) + 1
    step, series = t / steps, np.zeros((3, count, width))
    scale, lengths, weights = np.empty(count), np.empty(count), np.empty(chain.sources.size)
    for _ in range(steps if t > 0.0 else 0):
        log_step = math.log(step)
        _estimate(chain, law, log_step, scale, lengths)
        for move in range(weights.size):
            inflow = scale[chain.sources[move]] + chain.log_rates[move, 0] + log_step
            weights[move] = math.exp(inflow - scale[chain.targets[move]]) if inflow > -np.inf else 0
        for state in range(count):
            weight = math.exp(law[state, 0] - scale[state]) if law[state, 0] > -np.inf else 0.0
            for p in range(width):
                series[1, state, p] = weight * law[state, p] if p and weight else weight
                series[0, state, p] = series[1, state, p]
        order = 1
        while not _add_term(chain, weights, fastest, step, order, series) or order < events / steps:
            order += 1
        for state in range(count):
            total = series[0, state, 0]
            if scale[state] > -np.inf:
                if not 0.0 < total < np.inf:
                    return False
                law[state, 0] = scale[state] + math.log(total) - fastest * step
                for p in range(1, width):
                    law[state, p] = series[0, state, p] / total
    return True


@inline
def add_weight(total: Array, other: Array) -> None:
    """Add one log weight, followed by its gradient, to another."""
    if other[0] > -np.inf:
        both = log_add(total[0], other[0])
        kept, share = math.exp(total[0] - both), math.exp(other[0] - both)
        for p in range(1, total.size):
            total[p] = kept * total[p] + share * other[p]
        total[0] = both
