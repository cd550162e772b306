"""Exact draws of the families F1 and F2 of `_kernels`, at infinite activity too.

Only a jump of Λ that kills someone matters, so each is drawn when it first kills. These are the
extremal functions of Dombry, Engelke and Oesting (2016), taken in the order of time:

- Jumps already seen go on killing. Their hazard per unit of loading is pressure/t² in F1 and
  pressure/t in F2, so one number stands for them all.
- New jumps are proposed as if the dead had never lived, with their law tilted by the chance to
  kill. One that would have killed any of the dead earlier is rejected.

Either way the victim is picked in proportion to its loading, so the order of the deaths can be
drawn first. A row takes a few proposals for each component, on average.
"""

import math

import numpy as np

from ..._numerics.jit import Array, bare_kernel, inline
from ..._numerics.rng import Stream, below, exponential, gamma, uniform, word
from ...bernstein._kernels import tempered, tempered_inverse
from ._kernels import log_ratio

# The rows of the scratch table, whose column k belongs to the k-th death, from 1. As in a Fenwick
# tree, that death closes a run of k & −k deaths, with a total loading and an exposure at its start.
TIME, LOADING, RUN_LOADING, RUN_EXPOSURE, ALIVE, RATE = range(6)
# The rows of a table of point masses at rising jumps, which ends with a column for inf: the sum
# of mass · jump over the earlier columns, and the mass of this one and the later ones.
JUMP, MEAN_BELOW, MASS_FROM = range(3)
_NEXT_DOUBLE = 1.0 + 2.0**-52


@inline
def _exposure(linear: bool, s: float, start: float, loading: float, exposure: float) -> float:
    """Σ θ_j f(s/x_j) over deaths from `start` > s on, given its value at `start`."""
    if linear:
        return loading * ((start - s) / start) + exposure * (s / start)
    return loading * log_ratio(start - s, s) + exposure


@inline
def _close_run(linear: bool, table: Array, k: int) -> None:
    start, loading, exposure, length = table[TIME, k], table[LOADING, k], 0.0, 1
    while not k & length:
        earlier = table[TIME, k - 2 * length + 1]
        exposure = _exposure(linear, earlier, start, loading, exposure)
        exposure += table[RUN_EXPOSURE, k - length]
        loading += table[RUN_LOADING, k - length]
        start, length = earlier, 2 * length
    table[RUN_LOADING, k], table[RUN_EXPOSURE, k] = loading, exposure


@inline
def _spares_the_dead(linear: bool, table: Array, k: int, s: float, allowance: float) -> bool:
    """Whether the first k dead had at most this exposure to a jump at s."""
    while k and table[TIME, k] > s and allowance >= 0.0:
        before = k & (k - 1)
        start = table[TIME, before + 1]
        if start > s:
            allowance -= _exposure(linear, s, start, table[RUN_LOADING, k], table[RUN_EXPOSURE, k])
            k = before
        else:
            allowance -= _exposure(linear, s, table[TIME, k], table[LOADING, k], 0.0)
            k -= 1
    return allowance >= 0.0


@inline
def _propose(
    stream: Stream, linear: bool, alpha: float, beta: float, alive: float, rate: float
) -> tuple[float, float]:
    """The time of a jump over that of its first kill, and its size. A time of 0 is a rejection."""
    if linear:
        point = tempered_inverse(alpha, beta, uniform(stream) * rate)
        if not 0.0 <= point < uniform(stream) * alive:
            return 0.0, 0.0
        return 1.0 - point / alive, gamma(stream, 1.0 - alpha) / (point + beta)
    scale = beta  # 1/jump, from σ(ds)/(s + alive): a mixture of shifted beta prime laws
    if alpha > -1.0:
        point = tempered_inverse(alpha, beta, uniform(stream) * rate)
        scale += (beta + point) * gamma(stream, 1.0 + alpha) / gamma(stream, 1.0 - alpha)
    return math.exp(-exponential(stream) / (1.0 + alive / scale)), 1.0 / scale


@inline
def _count_below(atoms: Array, row: int, sign: float, level: float) -> int:
    """How many entries of a row, which rises after multiplying by `sign`, are under the level.

    `np.searchsorted` here makes draws a tenth slower.
    """
    low, high = 0, atoms.shape[1] - 1
    while low < high:
        middle = (low + high) // 2
        if sign * atoms[row, middle] < level:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _atom_rate(atoms: Array, alive: float) -> float:
    """Σ mass · min(1, jump · alive), a bound of the rate of first kills."""
    split = _count_below(atoms, JUMP, 1.0, 1.0 / alive)
    return alive * atoms[MEAN_BELOW, split] + atoms[MASS_FROM, split]


@inline
def _propose_atom(
    stream: Stream, linear: bool, atoms: Array, alive: float, rate: float
) -> tuple[float, float]:
    """`_propose` under point masses: a term of `_atom_rate`, thinned to its rate of first kills."""
    split = _count_below(atoms, JUMP, 1.0, 1.0 / alive)
    large, mean = atoms[MASS_FROM, split], atoms[MEAN_BELOW, split]
    if uniform(stream) * rate < large:
        atom = _count_below(atoms, MASS_FROM, -1.0, -uniform(stream) * large) - 1
    else:
        atom = _count_below(atoms, MEAN_BELOW, 1.0, uniform(stream) * mean) - 1
    jump = atoms[JUMP, max(atom, 0)]
    force = jump * alive
    if not linear:
        if uniform(stream) * (1.0 + force) > max(force, 1.0):
            return 0.0, 0.0
        return math.exp(-exponential(stream) / (1.0 + force)), jump
    # The ratio r has the density force · r · exp(−force · (1 − r)).
    if force > 1.0:
        ratio = chance = 1.0 - exponential(stream) / force
    else:
        ratio = uniform(stream)
        chance = ratio * math.exp(-force * (1.0 - ratio))
    return (ratio, jump) if uniform(stream) < chance else (0.0, 0.0)


@inline
def _next_by_old_jumps(linear: bool, t: float, pressure: float, barrier: float) -> float:
    if not linear:
        return t * math.exp(barrier / pressure) if pressure > 0.0 else np.inf
    return t / (1.0 - barrier * t / pressure) if barrier * t < pressure else np.inf


@bare_kernel
def lower_to_deaths(
    stream: Stream,
    out: Array,
    victims: Array,
    loadings: Array,
    linear: bool,
    weight: float,
    alpha: float,
    beta: float,
    atoms: Array,
    table: Array,
) -> None:
    """Lower `out` to the deaths under one tempered measure: that of Λ in F1, of H in F2.

    If the table `atoms` is not empty, it is the measure of Λ instead.
    Each row of `victims` lists columns in the order of death, and `loadings` has their loadings;
    a single row of these serves all. `table` is scratch, with six rows and a column to spare.
    """
    count, closed = victims.shape[1], atoms.size == 0
    for row in range(len(out)):
        if row < len(loadings):
            alive = 0.0
            for k in range(count, 0, -1):
                alive += loadings[row, k - 1]
                table[LOADING, k], table[ALIVE, k] = loadings[row, k - 1], alive
                table[RATE, k] = (
                    tempered(alpha, beta, alive) if closed else _atom_rate(atoms, alive)
                )
        t, pressure = 0.0, 0.0
        for k in range(1, count + 1):
            alive, rate, previous = table[ALIVE, k], table[RATE, k], t
            due = _next_by_old_jumps(linear, t, pressure, exponential(stream) / alive)
            while True:
                t += exponential(stream) / (weight * rate)
                if not t < due:
                    t = due
                    break
                if closed:
                    ratio, jump = _propose(stream, linear, alpha, beta, alive, rate)
                else:
                    ratio, jump = _propose_atom(stream, linear, atoms, alive, rate)
                allowance = exponential(stream) / jump
                if ratio > 0.0 and _spares_the_dead(linear, table, k - 1, ratio * t, allowance):
                    pressure += jump * ratio * t if linear else jump
                    break
            t = table[TIME, k] = max(t, previous * _NEXT_DOUBLE)  # rounding must make no tie
            _close_run(linear, table, k)
        for k in range(count):
            out[row, victims[row, k]] = min(out[row, victims[row, k]], table[TIME, k + 1])


@bare_kernel
def shuffled_rows(stream: Stream, members: Array, out: Array) -> None:
    """Fill each row with the members in a uniformly random order."""
    for row in range(len(out)):
        for i in range(members.size):
            place = below(word(stream), i + 1)
            out[row, i] = out[row, place]
            out[row, place] = members[i]
