"""The log density of listed shocks, with its derivatives.

A row of `numbers` has the weight of each shock and then, unless all hazards are constant, the
shape of each. There is one such row for all rows of data, or one for each.
"""

import numpy as np

from .._numerics.jit import Array, kernel
from ..bernstein._gradients import KIND
from ..hazards._gradients import GIVEN, kills_surely, log_weight, read_clock, times_weight
from ..hazards._kernels import CONSTANT
from .summaries import add_rate, finish_row, require_rows, share_of


@kernel
def shocks_kill_all(
    numbers: Array, dim: Array, clocks: Array, knots: Array, offsets: Array, members: Array
) -> bool:
    """Whether every component dies surely."""
    count, reached = len(clocks), np.full(dim[0], -1)
    for row in range(len(numbers)):
        found = 0
        for shock in range(count):
            shape = numbers[row, count + shock] if numbers.shape[1] > count else 0.0
            if kills_surely(clocks[shock], numbers[row, shock], shape):
                for entry in range(offsets[shock], offsets[shock + 1]):
                    found += reached[members[entry]] < row
                    reached[members[entry]] = row
        if found < dim[0]:
            return False
    return True


@kernel
def shock_logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    latest: Array,
    explained: Array,
    leaders: Array,
    dim: Array,
    clocks: Array,
    knots: Array,
    offsets: Array,
    members: Array,
) -> tuple[Array, Array]:
    """For each row of a `shock_summary`, the log density and its derivatives in `numbers`.

    `given[row, shock]` has H and log H' of a `GIVEN` clock.
    """
    require_rows(numbers, outside.size)
    (rows, count), shaped = latest.shape, numbers.shape[1] > latest.shape[1]
    out, slopes = np.empty(rows), np.zeros((rows, numbers.shape[1]))
    totals, log_speeds, speed_slopes = np.empty(dim[0]), np.empty(count), np.zeros(count)
    for row in range(rows):
        own, exposure, events = row if len(numbers) > 1 else 0, 0.0, 0.0
        totals.fill(-np.inf)
        for shock in range(count):
            weight, t = numbers[own, shock], latest[row, shock]
            if clocks[shock, KIND] == CONSTANT:
                level, log_speeds[shock] = t, 0.0
            elif clocks[shock, KIND] == GIVEN:
                level, log_speeds[shock] = given[row, shock, 0], given[row, shock, 1]
            else:
                level, log_speeds[shock], level_slope, speed_slopes[shock] = read_clock(
                    clocks[shock], knots, numbers[own, count + shock], t
                )
                slopes[row, count + shock] = -times_weight(weight, level_slope)
            exposure += times_weight(weight, level)
            slopes[row, shock] = -min(level, 1e300)
            block = explained[row, shock]
            if block >= 0:
                totals[block] = add_rate(totals[block], log_weight(weight), log_speeds[shock])
        for shock in range(count):
            if explained[row, shock] >= 0:
                share = share_of(totals[explained[row, shock]], log_speeds[shock])
                slopes[row, shock] += share
                if shaped:
                    slopes[row, count + shock] += numbers[own, shock] * share * speed_slopes[shock]
        for i in range(dim[0]):
            events += totals[i] if leaders[row, i] == i else 0.0
        out[row] = finish_row(outside[row], events, exposure, slopes[row])
    return out, slopes
