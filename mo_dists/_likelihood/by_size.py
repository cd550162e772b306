"""The log density of an exchangeable law with constant rates, with its derivatives.

A row of `numbers` has a weight for each size of shock, and one shock of size k has the rate
`weight[k − 1] · exp(log_units[k − 1])`. One such row serves all rows of data, or each has one.
"""

import math

import numpy as np

from .._numerics.counting import margin_log_rates
from .._numerics.jit import Array, bare_kernel, kernel
from .._numerics.special import log_choose
from ..hazards._gradients import log_weight
from .summaries import finish_row, require_rows


@kernel
def sizes_kill_all(numbers: Array, log_units: Array) -> bool:
    """Whether every component dies surely."""
    for row in range(len(numbers)):  # noqa: SIM110
        if not numbers[row].sum() > 0.0:
            return False
    return True


@bare_kernel
def _add_component(slopes: Array, alive: int, out: Array) -> None:
    """The transpose of `counting.drop_component`: derivatives in the size rates of one more."""
    share, later = 1.0 / alive, out[1:]
    out[0] = (alive - 1) * slopes[0] * share
    for i in range(alive - 1):
        later[i] = ((alive - i - 2) * slopes[i + 1] + (i + 2) * slopes[i]) * share


@kernel
def exchangeable_logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    times: Array,
    offsets: Array,
    at_risk: Array,
    dying: Array,
    log_units: Array,
) -> tuple[Array, Array]:
    """For each row of an `exchangeable_summary`, the log density and its derivatives."""
    require_rows(numbers, outside.size)
    rows, dim = outside.size, log_units.size
    out, slopes = np.empty(rows), np.empty((rows, dim))
    log_rates, totals, table = np.empty(dim), np.zeros(dim + 1), np.empty((0, 0))
    size_units = np.empty(dim)
    for k in range(dim):
        size_units[k] = math.exp(min(log_units[k] + log_choose(float(dim), k + 1.0), 700.0))
    adjoint, spare = np.empty(dim), np.empty(dim)
    for row in range(rows):
        if row < len(numbers):
            for k in range(dim):
                log_rates[k] = log_weight(numbers[row, k]) + log_units[k]
            table = margin_log_rates(log_rates)
            for alive in range(1, dim + 1):
                totals[alive] = totals[alive - 1] + math.exp(table[alive, 1])
        adjoint.fill(0.0)
        spare.fill(0.0)
        exposure, events, alive = 0.0, 0.0, 1
        for event in range(offsets[row + 1] - 1, offsets[row] - 1, -1):
            while alive < at_risk[event]:
                alive += 1
                _add_component(adjoint, alive, spare)
                adjoint, spare = spare, adjoint
            span = times[event] - (times[event - 1] if event > offsets[row] else 0.0)
            exposure += span * totals[alive]
            for k in range(alive):
                adjoint[k] -= span
            if dying[event]:
                rate = table[alive, dying[event]]
                events += rate
                ways = log_choose(float(alive), float(dying[event]))
                adjoint[dying[event] - 1] += math.exp(min(-rate - ways, 690.0))
        for k in range(dim):
            slopes[row, k] = adjoint[k] * size_units[k]
        out[row] = finish_row(outside[row], events, exposure, slopes[row])
    return out, slopes
