"""How the likelihood of a row is put together from independent sources of shocks.

    logpdf = Σ_events log Σ_sources weight · rate − Σ_sources weight · exposure

Each structure has a kernel `logpdf(numbers, given, *summary, *tables)`. `numbers` has one row for
all rows of data, or one for each, and `given` is `Bank.readings`. It returns each row's log density
and its gradient in the numbers, which has no columns if one more argument is False.
"""

import math
from typing import Any

import numpy as np

from .._numerics.jit import Array, glue, inline
from .._numerics.special import log_add

# An infinite derivative is cut to these, so that a constant 0 in the chain rule can cancel it.
HUGE, LOG_HUGE = 1e300, 690.0
_RUN = 512  # terms that are added up apart from the others


@inline
def require_rows(numbers: Array, rows: int) -> None:
    if len(numbers) != 1 and len(numbers) != rows:
        raise ValueError("parameters that vary by row must have as many rows as the data")


@glue
def new_gradients(numbers: Array, arguments: tuple[Any, ...]) -> Array:
    """Zeros for a kernel's gradients. Its `arguments` begin with a value for each row."""
    require_rows(numbers, arguments[0].size)
    return np.zeros((arguments[0].size, 0 if arguments[-1] is False else numbers.shape[1]))


@inline
def times_weight(weight: float, value: float) -> float:
    """A product in which a weight of 0 cancels an infinite value."""
    return weight * value if weight != 0.0 else 0.0


@inline
def log_weight(weight: float) -> float:
    return math.log(weight) if weight > 0.0 else -np.inf


@inline
def add_rate(log_total: float, log_weight: float, log_rate: float) -> float:
    """Add a weighted rate to a total, all in log. A NaN stays."""
    if log_weight == -np.inf or log_rate == -np.inf:
        return log_total
    if log_total == -np.inf or math.isnan(log_rate):
        return log_weight + log_rate
    return log_total if math.isnan(log_total) else log_add(log_total, log_weight + log_rate)


@inline
def share_of(log_total: float, log_rate: float) -> float:
    """The derivative of that total in the weight, which is right at the weight 0 too."""
    return math.exp(min(log_rate - log_total, LOG_HUGE))


@inline
def long_sum(values: Array) -> float:
    """A sum that keeps its digits over a million terms."""
    total = 0.0
    for start in range(0, values.size, _RUN):
        run, some = 0.0, values[start : start + _RUN]
        for i in range(some.size):
            run += some[i]
        total += run
    return total


@inline
def sum_over_deaths(log_totals: Array, dying: Array) -> float:
    """Add up the log rates of a row's events, which it changes. A rate of 0 beats all others."""
    for event in range(dying.size):
        log_totals[event] = log_totals[event] if dying[event] else 0.0
    total = long_sum(log_totals[: dying.size])
    for event in range(dying.size if math.isnan(total) else 0):
        if log_totals[event] == -np.inf:
            return -np.inf
    return total


@inline
def finish_row(outside: float, log_rates: float, exposure: float, gradient: Array) -> float:
    """The log density of a row. Where it is not finite, it has no gradient."""
    value = outside if outside != 0.0 else -np.inf if exposure == np.inf else log_rates - exposure
    if not math.isfinite(value):
        for i in range(gradient.size):
            gradient[i] = 0.0
    return value
