"""The Lévy frailty model (Mai, Scherer 2009) for a compound Poisson process with drift."""

import numpy as np
from numpy import uint64

from ...._numerics.alias import draw_alias
from ...._numerics.bits import from_bits, to_bits
from ...._numerics.jit import Array, bare_kernel, inline
from ...._numerics.rng import RUN, Stream, exponential, take_exponentials, word
from ....bernstein._kernels import finite_jump

_SHORT_PATH = 32  # up to here, vector passes over the whole path beat a search in it
_TILE = 1024  # components that stay in the cache for those passes


@inline
def _draw_barriers(stream: Stream, barriers: Array) -> float:
    """Fill with unit exponentials, and return the largest."""
    highest = uint64(0)  # positive doubles sort like their bits, and an integer maximum vectorises
    for first in range(0, barriers.size, RUN):
        count = min(RUN, barriers.size - first)
        random = stream.exponentials[take_exponentials(stream, count) :]
        for i in range(count):
            barriers[uint64(first + i)] = random[i]
            highest = max(highest, to_bits(random[i]))
    return from_bits(highest)


@inline
def _crossing(barrier: float, time: float, jumped: float, slowness: float) -> float:
    """When the barrier would be crossed if the jump at `time` were the last."""
    drifting = (barrier - jumped) * slowness
    return drifting if drifting > time else time


@inline
def _cross(times: Array, barriers: Array, path: Array, length: int, drift: float) -> None:
    """Lower `times` to the least `_crossing` over a stretch of the path."""
    slowness = 1.0 / drift
    if length <= _SHORT_PATH:
        for start in range(0, times.size, _TILE):
            own, theirs = times[start : start + _TILE], barriers[start : start + _TILE]
            for jump in range(length):
                t, jumped = path[jump, 0], path[jump, 1]
                for i in range(own.size):
                    own[i] = min(own[i], _crossing(theirs[i], t, jumped, slowness))
        return
    for i in range(times.size):
        last, span = uint64(0), uint64(length)  # the last jump that ends below the barrier
        while span > 1:
            half = span >> uint64(1)
            last += half * uint64(path[last + half, 2] < barriers[i])
            span -= half
        for near in (last, min(last + uint64(1), uint64(length - 1))):
            times[i] = min(times[i], _crossing(barriers[i], path[near, 0], path[near, 1], slowness))


@bare_kernel
def _levy_frailty(
    stream: Stream,
    out: Array,
    drift: float,
    jump_rate: float,
    table: Array,
    measures: Array,
    atoms: Array,
    barriers: Array,
    path: Array,
) -> None:
    slowness, wait = 1.0 / drift, 1.0 / jump_rate
    for row in range(out.shape[0]):
        times = out[row]
        highest = _draw_barriers(stream, barriers)
        for i in range(times.size):
            times[i] = barriers[i] * slowness
        t, jumped, length = 0.0, 0.0, len(path)
        while length == len(path):  # a long path is taken a stretch at a time
            length = 0
            while length < len(path):
                t += exponential(stream) * wait
                if not jumped + drift * t < highest:
                    break
                pick = draw_alias(table, 0, table.size, word(stream))
                jumped += finite_jump(stream, measures[pick], atoms)
                path[length, 0], path[length, 1], path[length, 2] = t, jumped, jumped + drift * t
                length += 1
            _cross(times, barriers, path, length, drift)


def levy_frailty(
    stream: Stream,
    out: Array,
    drift: float,
    jump_rate: float,
    table: Array,
    measures: Array,
    atoms: Array,
) -> None:
    """Each component dies when the process passes its own exponential barrier.

    Jumps come from `measures`, picked by the alias `table`. A path holds, for each jump, its time,
    the sum of the jumps so far and the level of the process.
    """
    scratch = np.empty(out.shape[1]), np.empty((4096, 3))
    _levy_frailty(stream, out, drift, jump_rate, table, measures, atoms, *scratch)
