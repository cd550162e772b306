"""The barrier sampler: the Lévy frailty model for a stable, gamma or tempered stable measure.

As in the tilted sampler, a jump u scatters Poisson points of rate u on a line of length W, on which
each component is as long as its loading. Here the dead stay on the line, so that no jump depends on
the past, and most of the work runs in vector registers.

- Jumps that leave one point kill like the drift ψ'(W).
- Those that leave more come at the finite rate ψ(W) − W ψ'(W). If the second point lies at s, the
  later points are as many as a jump u (1 − s/W) would leave on the whole line.

So the measure acts as a compound Poisson process of those shortened jumps, with that drift. A
component dies when the process passes its barrier, and each jump also kills two *victims*, drawn in
proportion to the loadings. Nothing is truncated.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import uint64

from ...._numerics import vector
from ...._numerics.alias import build_alias, draw_alias
from ...._numerics.bits import stay_out_of_line
from ...._numerics.jit import Array, bare_kernel, inline, subroutine
from ...._numerics.rng import (
    RUN,
    Stream,
    fill_exponential,
    take_exponentials,
    take_words,
    to_uniform,
)
from ....bernstein._terms import TemperedTerm, Term

_STRETCH = 8  # jumps between two looks at who still lives
_BATCH = RUN // 2  # jumps that are proposed at once
_MAX_MEMBERS = 2**13  # more leave the cache, and then the tilted sampler is faster
_LEAST_ALPHA = 1e-100  # stands for the gamma measure's 0, by which the formulas divide
_LEAST_JUMP_SHARE = 1e-6  # of ψ(W); under it the rate of jumps, a difference, has lost digits
_LEAST_RATE, _MOST_RATE = 1e-100, 1e100  # between them no barrier or time leaves the doubles
# Nanoseconds to draw a barrier, to take one through a stretch, and for a jump.
_BARRIER_COST, _STRETCH_COST, _JUMP_COST = 1.7, 2.6, 12.0

# Levels are measured in the time that the drift takes to reach them.
_PROCESS = np.dtype(
    [
        ("alpha", "f8"),
        ("span", "f8"),  # log(1 + W/β)
        ("jump_unit", "f8"),  # 1 / (W·drift)
        ("mean_wait", "f8"),
        ("start", "i8"),  # its members are a range of the arrays by member
        ("stop", "i8"),
    ]
)
# The jumps that a process has drawn ahead.
_POOL = np.dtype([("left", "i8"), ("jumps", "f8", _STRETCH + _BATCH)])


@subroutine
def _refill(stream: Stream, process: Any, pool: Any, proposed: Array) -> None:
    """Add shortened jumps to the pool, by rejection.

    The second point has a density proportional to s (s + β)^(α−2). Its depth log((W + β)/(s + β))
    is proposed as an exponential of rate α, cut at the span, and kept in proportion to s/(s + β).
    The jump is a Gamma(2 − α) variable over s + β, and that variable is proposed as an exponential.
    """
    stay_out_of_line()
    alpha, span, unit = process.alpha, process.span, process.jump_unit
    mass, highest_chance = vector.hit(alpha * span), vector.hit(span)
    words = stream.words[take_words(stream, 2 * _BATCH) :]
    exponentials = stream.exponentials[take_exponentials(stream, _BATCH) :]
    for i in range(_BATCH):
        depth, e = -vector.log1p(-mass * to_uniform(words[i])) / alpha, exponentials[i]
        chance = vector.hit(span - depth) * vector.exp((1.0 - alpha) * (1.0 - e + vector.log(e)))
        jump = (2.0 - alpha) * e * unit * vector.hit(depth) / vector.exp(-depth)
        proposed[i] = jump if to_uniform(words[_BATCH + i]) * highest_chance < chance else -1.0
    kept = uint64(pool.left)
    for i in range(_BATCH):
        pool.jumps[kept] = proposed[i]
        kept += uint64(proposed[i] >= 0.0)
    pool.left = kept


@inline
def _extend_path(stream: Stream, process: Any, pool: Any, path: Array, scratch: Array) -> None:
    """Go on from the path's last row. A row is a jump's time, and the sum of the jumps so far."""
    while pool.left < _STRETCH:
        _refill(stream, process, pool, scratch)
    pool.left -= _STRETCH
    jumps = pool.jumps[pool.left :]
    waits = stream.exponentials[take_exponentials(stream, _STRETCH) :]
    t, jumped = path[_STRETCH, 0], path[_STRETCH, 1]
    path[0, 0], path[0, 1] = t, jumped
    for k in range(_STRETCH):
        t, jumped = t + waits[k] * process.mean_wait, jumped + jumps[k]
        path[k + 1, 0], path[k + 1, 1] = t, jumped


@inline
def _kill_victims(stream: Stream, row: Array, path: Array, members: Array, table: Array) -> None:
    victims = stream.words[take_words(stream, 2 * _STRETCH) :]
    for i in range(2 * _STRETCH):
        victims[i] = members[draw_alias(table, 0, table.size, victims[i])]
    for i in range(2 * _STRETCH):
        row[victims[i]] = min(row[victims[i]], path[1 + i // 2, 0])


@inline
def _cross(row: Array, path: Array, living: Array, barriers: Array, crossings: Array) -> int:
    """Lower the living to when they would cross if no jump followed the path.

    Those who outlive the path move to the front. Returns their number.
    """
    for i in range(living.size):
        crossing = barriers[i] - path[0, 1]
        for k in range(1, _STRETCH + 1):
            drifting = barriers[i] - path[k, 1]
            crossing = min(crossing, drifting if drifting > path[k, 0] else path[k, 0])
        crossings[i] = crossing
    kept, end = uint64(0), path[_STRETCH, 0]
    for i in range(living.size):
        member = living[i]
        row[member] = death = min(row[member], crossings[i])
        living[kept], barriers[kept] = member, barriers[i]
        kept += uint64(death > end)
    return int(kept)


@bare_kernel
def _lower_to_crossings(
    stream: Stream,
    out: Array,
    processes: Array,
    members: Array,
    mean_barriers: Array,
    tables: Array,
    pools: Array,
    path: Array,
    living: Array,
    barriers: Array,
    scratch: Array,
) -> None:
    """A process runs until its members are dead, be it by an earlier one."""
    for number in range(out.shape[0]):
        for index in range(processes.size):
            row, process = out[number], processes[index]
            span = slice(process.start, process.stop)
            own, means, alive = members[span], mean_barriers[span], process.stop - process.start
            fill_exponential(stream, barriers[:alive])
            for i in range(alive):
                living[i], barriers[i] = own[i], barriers[i] * means[i]
            path[_STRETCH, 0] = path[_STRETCH, 1] = 0.0
            while alive:
                _extend_path(stream, process, pools[index], path, scratch)
                _kill_victims(stream, row, path, own, tables[span])
                alive = _cross(row, path, living[:alive], barriers, scratch)


class BarrierProcess:
    """A tempered term with infinitely many jumps, in ordinary time, and those who load on it."""

    def __init__(self, term: TemperedTerm, members: Array, loadings: Array) -> None:
        self.term, self.members, self.loadings = term, members, loadings
        self.line = loadings.sum()
        self.drift = term.weight * (self.line + term.beta) ** (term.alpha - 1.0)
        rates = term.weight * term.values(np.append(np.sort(loadings), self.line))
        self.jump_rate = rates[-1] - self.line * self.drift
        # The k who die most slowly take about 1 + log k of their mean lifetimes.
        duration = np.max((1.0 + np.log(np.arange(1, rates.size))) / rates[:-1])
        stretches = np.sum(1.0 + self.jump_rate / (_STRETCH * rates[:-1]))
        jumps = _STRETCH + self.jump_rate * duration
        self.cost = _BARRIER_COST * members.size + _STRETCH_COST * stretches + _JUMP_COST * jumps
        in_range = self.drift * loadings.min() > _LEAST_RATE and rates[-1] < _MOST_RATE
        if not (in_range and self.jump_rate > _LEAST_JUMP_SHARE * rates[-1]):
            self.cost = math.inf

    @classmethod
    def if_cheaper(
        cls, term: Term, members: Array, loadings: Array, cost: float
    ) -> "BarrierProcess | None":
        """The process, if the term has one that takes fewer nanoseconds a row than `cost`."""
        if not isinstance(term, TemperedTerm) or term.alpha < 0.0 or members.size > _MAX_MEMBERS:
            return None
        if cost < (_BARRIER_COST + _STRETCH_COST) * members.size + _JUMP_COST * _STRETCH:
            return None
        process = cls(term, members, loadings)
        return process if process.cost < cost else None


def barrier_deaths(processes: list[BarrierProcess]) -> Callable[[Stream, Array], None]:
    """A function that lowers a block of lifetimes to the deaths under each process."""
    members = np.concatenate([each.members for each in processes]).astype(uint64)
    mean_barriers = 1.0 / np.concatenate([each.drift * each.loadings for each in processes])
    table, victims, stop = np.empty(len(processes), _PROCESS), np.empty_like(members), 0
    for index, each in enumerate(processes):
        start, stop = stop, stop + each.members.size
        alpha = max(each.term.alpha, _LEAST_ALPHA)
        span = np.logaddexp(0.0, np.log(each.line) - np.log(each.term.beta))
        table[index] = alpha, span, 1 / (each.line * each.drift), 1 / each.jump_rate, start, stop
        build_alias(each.loadings, victims[start:stop])
    size = max(_BATCH, *(each.members.size for each in processes))

    def lower(stream: Stream, out: Array) -> None:
        state = np.zeros(table.size, _POOL), np.empty((_STRETCH + 1, 2))
        scratch = np.empty(size, uint64), np.empty(size), np.empty(size)
        _lower_to_crossings(stream, out, table, members, mean_barriers, victims, *state, *scratch)

    return lower
