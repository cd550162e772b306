"""Many integrals of positive functions at once, in logs, and the kernel of a block in them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._numerics.jit import Array
from .._numerics.panels import NARROWEST, WEIGHTS, nodes_between, refine, series_error
from ..bernstein._blocks import Blocks

_TARGET = 3e-12  # the error of one panel, relative to its whole integral
_ROUNDING = 2e-15  # of an integrand, relative to its log
_MAX_PANELS_EACH = 600
_LINEAR = -40.0  # the log of a y below which 1 − e^(−y) is y
PORTION = 512  # integrals that are best taken together


class Resolved(NamedTuple):
    """Panels in no order, the integral that `owner`s each, and the log integrand at their nodes."""

    low: Array
    high: Array
    owner: Array
    values: Array
    log_areas: Array

    def log_sums(self, terms: Array, count: int) -> Array:
        """Add up a term, given in log, over the panels of each integral."""
        top = np.full(count, -1e300)
        np.maximum.at(top, self.owner, terms)
        return top + np.log(np.bincount(self.owner, np.exp(terms - top[self.owner]), count))


def resolve_logs(
    log_integrand: Callable[[Array, Array], Array],
    edges: Array,
    refusal: str,
    floor: float = -np.inf,
) -> Resolved:
    """Halve the panels between each row of edges until that row's integral is settled.

    `log_integrand` takes the row of each panel and its nodes. Errors count against `floor` where
    the log of an integral is below it.
    """
    count, panels = len(edges), edges.shape[1] - 1
    settled = np.full(count, floor)  # the largest area among the panels that have passed

    def inspect(low: Array, high: Array, owner: Array) -> tuple[Array, ...]:
        values, width = log_integrand(owner, nodes_between(low, high)), high - low
        top = np.maximum(values.max(axis=1), -1e300)
        scaled = np.exp(values - top[:, None])
        log_areas = top + np.log(scaled @ WEIGHTS * width)
        largest, errors = settled.copy(), series_error(scaled)
        np.maximum.at(largest, owner, log_areas)
        split = top + np.log(errors * width / _TARGET) > largest[owner]
        split &= (errors > _ROUNDING * abs(top)) & (width > NARROWEST * abs(low))
        np.maximum.at(settled, owner[~split], log_areas[~split])
        return split, owner, values, log_areas

    owner, limit = np.repeat(np.arange(count), panels), (_MAX_PANELS_EACH + panels) * (count + 8)
    low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return Resolved(*refine(inspect, low, high, owner, limit, refusal))


def log_integrals(
    log_integrand: Callable[[Array, Array], Array],
    edges: Array,
    refusal: str,
    floor: float = -np.inf,
) -> Array:
    """The logs of the integrals of `resolve_logs`, however many."""
    out, step = np.empty(len(edges)), max(PORTION * 32 // edges.shape[1], 1)
    for start in range(0, out.size, step):
        some = edges[start : start + step]
        panels = resolve_logs(
            lambda row, x, start=start: log_integrand(start + row, x),  # type: ignore[misc]
            some,
            refusal,
            floor,
        )
        out[start : start + step] = panels.log_sums(panels.log_areas, len(some))
    return out


def log_hit(log_exposure: Array) -> Array:
    """log(1 − e^(−y)) from log y."""
    hit = np.log(-np.expm1(-np.exp(np.clip(log_exposure, _LINEAR, 4.0))))
    return hit + np.minimum(log_exposure - _LINEAR, 0.0)


def log_kernel(blocks: Blocks, which: Array, log_u: Array) -> Array:
    """The log chance that a jump kills exactly the block `which[i]`, for row i of jumps."""
    own = blocks.take(which)
    if own.counts.size == which.size:
        out = own.counts[:, None] * log_hit(log_u + own.log_loadings[:, None])
    else:
        exposures = np.repeat(log_u, np.diff(own.offsets), axis=0) + own.log_loadings[:, None]
        out = np.add.reduceat(own.counts[:, None] * log_hit(exposures), own.offsets[:-1])
    return out - np.exp(log_u + np.log(own.survivors)[:, None]) if own.survivors.any() else out
