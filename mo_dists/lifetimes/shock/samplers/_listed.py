"""Samplers for a list of shocks: the three models of Sloot (2022), section 2.1.

Shock j hits the components `members[offsets[j] : offsets[j + 1]]`.
"""

import numpy as np
from numpy import uint64

from ...._numerics.alias import draw_alias
from ...._numerics.jit import Array, kernel
from ...._numerics.rng import RUN, Stream, exponential, take_exponentials, word
from ....hazards._kernels import CONSTANT, arrival


@kernel
def exogenous_shocks(
    stream: Stream, out: Array, offsets: Array, members: Array, hazards: Array, knots: Array
) -> None:
    """The exogenous shock model: every shock arrives, and a component takes its earliest.

    Works on a transposed tile of rows, so that the inner loops vectorise.
    """
    rows, dim = out.shape
    tile = np.empty((dim, min(rows, RUN)))
    for first in range(0, rows, RUN):
        count = min(RUN, rows - first)
        tile.fill(np.inf)
        for shock in range(hazards.size):
            times = stream.exponentials[take_exponentials(stream, count) :]
            if hazards[shock].kind == CONSTANT:
                scale = 1.0 / hazards[shock].rate
            else:
                scale = 1.0
                for row in range(count):
                    times[row] = arrival(hazards[shock], knots, times[row])
            for member in range(offsets[shock], offsets[shock + 1]):
                hit = uint64(members[member])
                for row in range(count):
                    tile[hit, row] = min(tile[hit, row], scale * times[row])
        for component in range(dim):
            for row in range(count):
                out[uint64(first + row), component] = tile[component, row]


@kernel
def apply_shocks(out: Array, times: Array, offsets: Array, members: Array) -> None:
    """Lower `out` to the arrival times of the shocks, which are the columns of `times`."""
    for row in range(times.shape[0]):
        for shock in range(times.shape[1]):
            for member in range(offsets[shock], offsets[shock + 1]):
                component = members[member]
                out[row, component] = min(out[row, component], times[row, shock])


@kernel
def arnold(
    stream: Stream, out: Array, offsets: Array, members: Array, table: Array, total_rate: float
) -> None:
    """The Arnold model: shocks from the alias table arrive in turn until all are dead."""
    out.fill(-1.0)
    for row in range(out.shape[0]):
        t, alive = 0.0, out.shape[1]
        while alive:
            t += exponential(stream) / total_rate
            shock = np.int64(draw_alias(table, 0, table.size, word(stream)))
            for member in range(offsets[shock], offsets[shock + 1]):
                if out[row, members[member]] < 0.0:
                    out[row, members[member]] = t
                    alive -= 1
