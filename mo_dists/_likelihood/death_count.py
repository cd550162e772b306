"""The chance that k out of n die by time 1 under a Bernstein function, with its gradient.

A row of `numbers` has the `FIELDS` of each term. The chain that counts the dead is followed only
as far as k, so a large cohort with few deaths is cheap.
"""

import math
from typing import Any

import numpy as np

from .._numerics.jit import Array, inline, kernel
from .._numerics.special import log_choose
from ..bernstein._gradients import equal_rate_gradient, value_gradient
from ..bernstein._kernels import TERM
from . import sums
from .chain import LEAST_RATE, Chain, add_weight, advance, is_impossible

WEIGHT, ALPHA, BETA, FIELDS = range(4)


@inline
def _add_rate(
    term: Any, atoms: Array, at: int, alive: int, dying: int, work: Array, rate: Array, own: Array
) -> None:
    """Add a term to the log `rate` of a given `dying` out of `alive`. Its fields begin `at`."""
    log_rate, by_alpha, by_beta, _ = equal_rate_gradient(
        term, atoms, float(alive - dying), float(dying), 0.0, work
    )
    for p in range(own.size):
        own[p] = 0.0
    own[0], own[at + WEIGHT] = log_rate + math.log(term.weight), 1.0 / term.weight
    own[at + ALPHA], own[at + BETA] = by_alpha, by_beta
    add_weight(rate, own)
    if math.isnan(log_rate):
        rate[0] = np.nan


@kernel
def _counting_chain(terms: Array, atoms: Array, size: int, deaths: int) -> Chain:
    """The states from 0 to `deaths` dead out of `size`."""
    width, most = 1 + FIELDS * terms.size, deaths * (deaths + 1) // 2
    given, exits = np.zeros((deaths + 1, width)), np.zeros((deaths + 1, width))
    work, own = np.empty((3, 3)), np.empty(width)
    for k in range(1, deaths + 1):  # the log rate of a given k, first out of all
        given[k, 0] = -np.inf
        for j in range(terms.size):
            if not math.isnan(given[k, 0]):
                _add_rate(terms[j], atoms, 1 + FIELDS * j, size, k, work, given[k], own)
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
    for k in range(1, deaths + 1):
        if math.isnan(given[k, 0]):  # an integral missed its tolerance
            exits[0, 0] = np.inf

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
    return Chain(sources[:count], targets[:count], log_rates[:count], exits)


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
    for row in range(deaths.size):
        own, size, k = numbers[min(row, len(numbers) - 1)], sizes[row], deaths[row]
        if math.isnan(k) or math.isnan(own.sum()):
            out[row] = np.nan
        elif 0.0 <= k <= size < np.inf and k == math.floor(k):
            for j in range(terms.size):
                terms[j].weight = max(own[FIELDS * j + WEIGHT], LEAST_RATE)
                terms[j].alpha, terms[j].beta = own[FIELDS * j + ALPHA], own[FIELDS * j + BETA]
            law = np.zeros((int(k) + 1, 1 + width))
            for dead in range(1, len(law)):
                law[dead, 0] = -np.inf
            if not advance(_counting_chain(terms, atoms, int(size), int(k)), law, 1.0):
                out[row] = np.nan
            elif law[-1, 0] > -np.inf:
                owed = 0.0  # the expected number of shocks from terms of the weight 0
                for j in range(terms.size):
                    if terms[j].weight == LEAST_RATE:
                        owed += law[-1, 1 + FIELDS * j + WEIGHT]
                if not is_impossible(owed):
                    out[row] = law[-1, 0]
                    for p in range(width):
                        gradients[row, p] = law[-1, 1 + p]
    return out, gradients
