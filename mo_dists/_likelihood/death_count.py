"""The chance that k out of n die by time 1 under a Bernstein function, with its gradient.

A row of `numbers` has the `FIELDS` of each term. The chain that counts the dead is followed only
as far as k, so a large cohort with few deaths is cheap.
"""

import math
from typing import Any

import numpy as np

from .._numerics.jit import Array, inline, kernel
from .._numerics.special import log_choose
from ..bernstein._gradients import equal_rate_gradient, new_work, value_gradient
from ..bernstein._kernels import TERM
from . import sums
from .chain import LEAST_RATE, Chain, add_weight, advance, is_impossible

WEIGHT, ALPHA, BETA, FIELDS = range(4)
_MAX_CANCELLATION = 30.0  # how far the terms of an alternating sum may exceed it


@inline
def _log_rate(
    term: Any, atoms: Array, at: int, alive: int, dying: int, work: Array, own: Array
) -> None:
    """A term's log rate of a given `dying` out of `alive`. Its gradient begins `at`."""
    log_rate, by_alpha, by_beta, _ = equal_rate_gradient(
        term, atoms, float(alive - dying), float(dying), 0.0, work
    )
    for p in range(own.size):
        own[p] = 0.0
    own[0], own[at + WEIGHT] = log_rate + math.log(term.weight), 1.0 / term.weight
    own[at + ALPHA], own[at + BETA] = by_alpha, by_beta


@kernel
def _exits(terms: Array, atoms: Array, size: int, deaths: int) -> Array:
    """ψ of the number alive, and its gradient, from 0 to `deaths` dead."""
    exits, work = np.zeros((deaths + 1, 1 + FIELDS * terms.size)), new_work(1)
    for dead in range(deaths + 1):
        for j in range(terms.size):
            term, at = terms[j], 1 + FIELDS * j
            value, by_alpha, by_beta, _ = value_gradient(
                term, atoms, float(size - dead), work, True
            )
            exits[dead, 0] += term.weight * value
            exits[dead, at + WEIGHT] = value
            exits[dead, at + ALPHA] = term.weight * by_alpha
            exits[dead, at + BETA] = term.weight * by_beta
    return exits


@kernel
def _by_survivors(exits: Array, size: int, out: Array) -> bool:
    """The log chance and its gradient by inclusion and exclusion. False if that cancels.

    It holds just where the chain is slow: when most of those who could die have.
    """
    deaths, magnitude = len(exits) - 1, 0.0
    out.fill(0.0)
    for spared in range(deaths + 1):
        dead = deaths - spared
        term = math.exp(log_choose(float(deaths), float(spared)) + exits[-1, 0] - exits[dead, 0])
        magnitude += term
        for p in range(out.size):
            out[p] += (-term if spared % 2 else term) * (-exits[dead, p] if p else 1.0)
    if not magnitude < _MAX_CANCELLATION * out[0]:
        return False
    for p in range(1, out.size):
        out[p] /= out[0]
    out[0] = log_choose(float(size), float(deaths)) - exits[-1, 0] + math.log(out[0])
    return True


@kernel
def _by_chain(terms: Array, atoms: Array, exits: Array, size: int, out: Array) -> bool:
    """The same by the chain that counts the dead. False if it is out of reach."""
    deaths, width = len(exits) - 1, out.size
    most, given = deaths * (deaths + 1) // 2, np.zeros(exits.shape)
    work, own = new_work(1), np.empty(width)
    for k in range(1, deaths + 1):  # the log rate of a given k, first out of all
        given[k, 0] = -np.inf
        for j in range(terms.size):
            _log_rate(terms[j], atoms, 1 + FIELDS * j, size, k, work, own)
            if math.isnan(own[0]):  # an integral missed its tolerance
                return False
            add_weight(given[k], own)

    sources, targets = np.empty(most, np.int64), np.empty(most, np.int64)
    log_rates, count = np.empty((most, width)), 0
    for dead in range(deaths):
        for k in range(1, deaths - dead + 1):
            if given[k, 0] > -np.inf:
                sources[count], targets[count] = dead, dead + k
                for p in range(width):
                    log_rates[count, p] = given[k, p]
                log_rates[count, 0] += log_choose(float(size - dead), float(k))
                count += 1
            if dead + k < deaths:  # with one more dead, it does not matter whether that one is hit
                add_weight(given[k], given[k + 1])

    law = np.zeros(exits.shape)
    for dead in range(1, len(law)):
        law[dead, 0] = -np.inf
    reached = advance(Chain(sources[:count], targets[:count], log_rates[:count], exits), law, 1.0)
    for p in range(width):
        out[p] = law[-1, p]
    return reached


@kernel
def logpmf(
    numbers: Array, sizes: Array, deaths: Array, term_words: Array, atoms: Array
) -> tuple[Array, Array]:
    """The log chance of each row's `deaths` out of its size, and its gradient in the numbers."""
    sums.require_rows(numbers, deaths.size)
    if sizes.size != deaths.size:
        raise ValueError("dim must broadcast to the shape of the data")
    terms, width = term_words.copy().view(TERM), numbers.shape[1]
    out, gradients = np.full(deaths.size, -np.inf), np.zeros((deaths.size, width))
    result = np.empty(1 + width)
    for row in range(deaths.size):
        own, size, k = numbers[min(row, len(numbers) - 1)], sizes[row], deaths[row]
        if math.isnan(k) or math.isnan(own.sum()):
            out[row] = np.nan
        elif 0.0 <= k <= size < np.inf and k == math.floor(k):
            for j in range(terms.size):
                terms[j].weight = max(own[FIELDS * j + WEIGHT], LEAST_RATE)
                terms[j].alpha, terms[j].beta = own[FIELDS * j + ALPHA], own[FIELDS * j + BETA]
            exits, n = _exits(terms, atoms, int(size), int(k)), int(size)
            if not (_by_survivors(exits, n, result) or _by_chain(terms, atoms, exits, n, result)):
                out[row] = np.nan
            elif result[0] > -np.inf:
                by_idle = 0.0  # the derivative in all the weights that are 0
                for j in range(terms.size):
                    if terms[j].weight == LEAST_RATE:
                        by_idle += result[1 + FIELDS * j + WEIGHT]
                if not is_impossible(by_idle):
                    out[row] = result[0]
                    for p in range(width):
                        gradients[row, p] = result[1 + p]
    return out, gradients
