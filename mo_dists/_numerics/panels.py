"""Adaptive Chebyshev panels, for integrals whose integrands take whole arrays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from .errors import AccuracyError
from .jit import Array

POINTS = 17
NODES = chebyshev.chebpts2(POINTS)  # the ends are among them, so no jump can hide
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, POINTS - 1)).T
_RUNNING = chebyshev.chebval(NODES, chebyshev.chebint(TO_SERIES.T, lbnd=-1))
_TARGET, _ACCEPTED = 1e-12, 1e-7
_MAX_PANELS = 20_000


def nodes_between(low: Array, high: Array) -> Array:
    """One row of nodes for each panel."""
    return low[:, None] + (high - low)[:, None] * (0.5 * (NODES + 1.0))


def series_error(values: Array) -> Array:
    """How far the interpolant through each panel's values may be off."""
    return abs(values @ TO_SERIES[:, -3:]).max(axis=-1)


@dataclass(frozen=True)
class Panels:
    """Rising panels, and the `values[function, panel, node]` on them."""

    low: Array
    high: Array
    values: Array

    def running(self, values: Array) -> Array:
        """The integral of non-negative values from the left end up to each node."""
        # Where a panel was too light to resolve, its far end must not swamp its near end.
        ceiling = 2.0 * (NODES + 1.0) * np.maximum.accumulate(values, axis=1)
        within = np.clip(values @ _RUNNING, 0.0, ceiling) * (0.5 * (self.high - self.low))[:, None]
        return within + np.append(0.0, np.cumsum(within[:-1, -1]))[:, None]

    def integral(self, values: Array) -> float:
        """The integral over the whole line of what is exponential beyond the panels."""
        if np.isinf(values).any():
            return np.inf
        total, error = self.running(values)[-1, -1], 0.0
        for panel, ends in ((0, [0, POINTS // 2, -1]), (-1, [-1, POINTS // 2, 0])):
            outer, middle, inner = values[panel, ends]
            if outer > 1e-17 * total and inner > 0.0 and middle > 0.0:
                half = 0.5 * (self.high - self.low)[panel]
                decay, earlier = np.log(middle / outer) / half, np.log(inner / middle) / half
                if decay < 1e-9 and abs(decay - earlier) < 1e-3:
                    return np.inf
                total += outer / abs(decay)
                error += outer / decay**2 * abs(decay - earlier) / abs(decay * half)
        if not error <= _ACCEPTED * total:
            raise AccuracyError("part of an integral lies beyond the range of double precision")
        return float(total)


def resolve(
    functions: Callable[[Array], Array], edges: Array, leading: int | None = None
) -> Panels:
    """Halve panels until the integrals of non-negative functions are settled.

    `functions` maps a flat array to a stack of values. Only the `leading` ones steer.
    """

    def evaluate(low: Array, high: Array) -> Array:
        values = functions(nodes_between(low, high).ravel())
        return values.reshape(len(values), -1, POINTS)

    low, high = edges[:-1], edges[1:]
    values = evaluate(low, high)
    while True:
        steering = np.nan_to_num(values[:leading], posinf=0.0)
        steering /= np.maximum(steering.max(axis=(1, 2), keepdims=True), 1e-300)
        totals = (steering @ _RUNNING[:, -1] * (0.5 * (high - low))).sum(axis=1, keepdims=True)
        errors = (series_error(steering) * (high - low) / np.maximum(totals, 1e-300)).max(axis=0)
        split = (errors > _TARGET) & (high - low > 1e-14 * np.maximum(abs(low), 1.0))
        if not split.any() or low.size > _MAX_PANELS:
            break
        middle = 0.5 * (low + high)[split]
        new_low, new_high = np.append(low[split], middle), np.append(middle, high[split])
        low, high = np.append(low[~split], new_low), np.append(high[~split], new_high)
        values = np.concatenate([values[:, ~split], evaluate(new_low, new_high)], axis=1)
    if errors.sum() > _ACCEPTED:
        raise AccuracyError(
            f"an integral reached a relative error of {errors.sum():.0e}, not {_ACCEPTED:.0e}: "
            "its integrand is noisy or singular"
        )
    order = np.argsort(low)
    return Panels(low[order], high[order], values[:, order])
