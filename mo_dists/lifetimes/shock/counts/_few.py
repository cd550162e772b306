"""The distribution function of a few components under constant rates, many rows at a time."""

import numpy as np
from numpy import uint64

from ...._numerics import vector
from ...._numerics.jit import Array, bare_kernel, inline

_LANES = 128  # rows that take each step together


@inline
def _strike(dead: Array, mask: int, rate: float, spans: Array, hits: Array) -> None:
    """Let one shock act for a span of time on the law of the dead set, which has a row a set."""
    for lane in range(spans.size):
        hits[lane] = vector.hit(rate * spans[lane])
    for state in range(len(dead)):
        if state | mask != state:
            source, target = dead[state], dead[state | mask]
            for lane in range(spans.size):
                moved = hits[lane] * source[lane]
                target[lane] += moved
                source[lane] -= moved


@bare_kernel
def _fill_cdf(x: Array, masks: Array, rates: Array, dead: Array, work: Array, out: Array) -> None:
    dim = x.shape[1]
    for first in range(0, out.size, _LANES):
        lanes = min(_LANES, out.size - first)
        now, spans, hits, deadlines = work[0], work[1][:lanes], work[2], work[3:]
        for i in range(dim):
            for lane in range(lanes):
                deadlines[i, lane] = x[uint64(first + lane), i]
        for state in range(len(dead)):
            for lane in range(lanes):
                dead[state, lane], now[lane] = state == 0, 0.0
        for _ in range(dim):
            for lane in range(lanes):
                spans[lane] = np.inf
            for i in range(dim):  # the next deadline
                for lane in range(lanes):
                    due = deadlines[i, lane] if deadlines[i, lane] > now[lane] else np.inf
                    spans[lane] = due if due < spans[lane] else spans[lane]
            for lane in range(lanes):
                due = spans[lane] if spans[lane] < np.inf else now[lane]
                spans[lane], now[lane] = due - now[lane], due
            for shock in range(masks.size):
                _strike(dead, masks[shock], rates[shock], spans, hits)
            for state in range(len(dead)):
                for i in range(dim):
                    for lane in range(0 if state >> i & 1 else lanes):
                        late = deadlines[i, lane] <= now[lane]
                        dead[state, lane] = 0.0 if late else dead[state, lane]
        for lane in range(lanes):
            out[uint64(first + lane)] = dead[len(dead) - 1, lane]


def cdf(x: Array, masks: Array, rates: Array) -> Array:
    """P(X ≤ x) for positive and finite rows, under shocks that are given as bit masks.

    The law of the dead set moves from deadline to deadline, and loses the sets in which someone is
    late. To take from a set what moves on costs no digits: more dead are never worse, so that the
    rounding is small beside what the target adds to the result.
    """
    out, dim = np.empty(len(x)), x.shape[1]
    _fill_cdf(x, masks, rates, np.empty((2**dim, _LANES)), np.empty((3 + dim, _LANES)), out)
    return out
