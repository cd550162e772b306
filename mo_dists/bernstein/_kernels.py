"""The terms of Bernstein functions as rows of a table, for draws, values and gradients alike.

Each row has a `weight` and is of one kind:

- `KILLING`, `DRIFT`;
- `TEMPERED`: the density u^(−1−α) e^(−βu) / Γ(1 − α) with α < 1, which covers the stable, gamma,
  inverse Gaussian and exponential families;
- `PARETO`: the density α β^α u^(−1−α) above β;
- `ATOMS`: point masses in rows `start:stop` of a second table, `atoms`, their jumps times β.
"""

import math
from typing import Any

import numpy as np

from .._numerics.doubles import SAFE_LOG
from .._numerics.jit import Array, bare_kernel, inline
from .._numerics.rng import Stream, exponential, gamma, uniform

KILLING, DRIFT, TEMPERED, PARETO, ATOMS = range(5)
TERM_FIELDS = [
    ("kind", "i8"),
    ("weight", "f8"),
    ("alpha", "f8"),
    ("beta", "f8"),
    ("start", "i8"),
    ("stop", "i8"),
]
TERM = np.dtype(TERM_FIELDS)
# The columns of `atoms`, in which a row with an infinite jump closes each measure. For draws: the
# jump u, rising; Σ mass·u over the earlier atoms; −Σ mass and Σ mass·log u over this and the later.
JUMP, MOMENT_BELOW, MINUS_MASS_ABOVE, LOG_MOMENT_ABOVE = range(4)
# For rates: log u; the log mass; its relative error; and, in the first row of each `CHUNK`, the
# largest log mass in that chunk.
LOG_JUMP, LOG_MASS, ERROR, CHUNK_TOP, COLUMNS = range(4, 9)
CHUNK = 32
NO_ATOMS = np.zeros((0, COLUMNS))


def atom_table(jumps: Array, log_masses: Array, errors: Array) -> Array:
    """The rows of `atoms` for one measure."""
    table, masses = np.zeros((jumps.size + 1, COLUMNS)), np.exp(log_masses)
    own, starts = table[:-1], np.arange(0, jumps.size, CHUNK)
    table[:, JUMP] = np.append(jumps, np.inf)
    own[:, LOG_JUMP], own[:, LOG_MASS], own[:, ERROR] = np.log(jumps), log_masses, errors
    own[starts, CHUNK_TOP] = np.maximum.reduceat(log_masses, starts)
    table[1:, MOMENT_BELOW] = np.cumsum(masses * jumps)
    own[:, MINUS_MASS_ABOVE] = -np.cumsum(masses[::-1])[::-1]
    own[:, LOG_MOMENT_ABOVE] = np.cumsum((masses * own[:, LOG_JUMP])[::-1])[::-1]
    return table


@inline
def tempered(alpha: float, beta: float, x: float) -> float:
    """The Bernstein function ((x + β)^α − β^α) / α of the tempered kind."""
    if beta == 0.0:
        return x**alpha / alpha
    if alpha == -1.0:
        return 1.0 / (1.0 + beta / x) / beta
    growth = math.log1p(x / beta) if x / beta < np.inf else math.log(x) - math.log(beta)
    return growth if alpha == 0.0 else beta**alpha * math.expm1(alpha * growth) / alpha


@inline
def tempered_inverse(alpha: float, beta: float, y: float) -> float:
    if beta == 0.0:
        return (alpha * y) ** (1.0 / alpha)
    if alpha == -1.0:
        return beta * (beta * y) / (1.0 - beta * y)
    growth = y if alpha == 0.0 else math.log1p(alpha * y / beta**alpha) / alpha
    return beta * math.expm1(growth) if growth < SAFE_LOG else math.exp(growth + math.log(beta))


@bare_kernel
def fill_tempered(alpha: float, beta: float, x: Array, out: Array) -> None:
    for i in range(x.size):
        out[i] = tempered(alpha, beta, x[i])


@inline
def atom_past(measure: Any, atoms: Array, column: int, value: float) -> int:
    """The first row of a measure whose entry in a column exceeds `value`, or its closing row."""
    low, high = measure.start, measure.stop - 1
    while low < high:
        middle = (low + high) // 2
        if atoms[middle, column] > value:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def atom_from_top(measure: Any, atoms: Array, mass: float) -> float:
    """The jump at which the mass, counted from the largest jump down, reaches `mass`."""
    row = max(atom_past(measure, atoms, MINUS_MASS_ABOVE, -mass) - 1, measure.start)
    return measure.beta * atoms[row, JUMP]


@inline
def finite_jump(stream: Stream, measure: Any, atoms: Array) -> float:
    """One jump of a compound Poisson process."""
    if measure.kind == KILLING:
        return np.inf
    if measure.kind == TEMPERED:
        return gamma(stream, -measure.alpha) / measure.beta
    if measure.kind == PARETO:
        return measure.beta * math.exp(exponential(stream) / measure.alpha)
    return atom_from_top(measure, atoms, -uniform(stream) * atoms[measure.start, MINUS_MASS_ABOVE])
