"""The chance that independent shocks together hit each of a few components.

Sets are bit masks. A Poisson number of shocks hits each set, with the mean `means[set]`. Besides,
each of some events has one of several causes, and each cause hits a set. Only positive terms are
added: in doubles, or `in_logs` where those underflow.
"""

import math
from typing import NamedTuple

import numpy as np

from .._numerics.jit import Array, bare_kernel, inline
from .._numerics.special import log_add, log_hit
from .sums import LOG_HUGE


class Causes(NamedTuple):
    """The event of each cause, the set that it hits, and the log of its chance in that event."""

    events: Array
    masks: Array
    log_shares: Array


@inline
def _add_product(total: float, a: float, b: float, in_logs: bool) -> float:
    return log_add(total, a + b) if in_logs else total + a * b


@bare_kernel
def strike(means: Array, size: int, in_logs: bool, law: Array) -> None:
    """Fill the `law` of the set that the Poisson shocks hit, over the first `size` masks."""
    for state in range(size):
        law[state] = -np.inf if in_logs else 0.0
    law[0] = 0.0 if in_logs else 1.0
    for mask in range(1, size):
        mean = means[mask]
        if mean > 0.0:
            if in_logs:
                hit, miss = log_hit(mean), -mean
            else:
                hit = -math.expm1(-mean)
                miss = 1.0 - hit if hit < 0.5 else math.exp(-mean)
            for state in range(size):
                if state | mask != state:
                    law[state | mask] = _add_product(law[state | mask], law[state], hit, in_logs)
                    law[state] = law[state] + miss if in_logs else law[state] * miss


@bare_kernel
def add_event(
    causes: Causes, count: int, event: int, size: int, in_logs: bool, law: Array, spare: Array
) -> None:
    """Let one event hit too. Its causes are among the first `count`."""
    for state in range(size):
        spare[state], law[state] = law[state], -np.inf if in_logs else 0.0
    for cause in range(count):
        if causes.events[cause] == event:
            mask, share = causes.masks[cause], causes.log_shares[cause]
            share = share if in_logs else math.exp(share)
            for state in range(size):
                law[state | mask] = _add_product(law[state | mask], spare[state], share, in_logs)


@bare_kernel
def to_completions(law: Array, size: int, unit: float, in_logs: bool) -> None:
    """Turn `law[set]` into the chance that at least this set is hit, as a multiple of `unit`.

    One more shock on the other components would then complete the cover.
    """
    for state in range(size):
        law[state] = math.exp(min(law[state] - unit, LOG_HUGE)) if in_logs else law[state] / unit
    bit = 1
    while bit < size:
        for state in range(size):
            if not state & bit:
                law[state] += law[state | bit]
        bit *= 2
