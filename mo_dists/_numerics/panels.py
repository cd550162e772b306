"""Adaptive Chebyshev panels, for integrals whose integrands take whole arrays."""

from collections.abc import Callable
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .doubles import SAFE_MAX, SAFE_MIN
from .errors import AccuracyError
from .jit import Array

POINTS = 17
NODES = chebyshev.chebpts2(POINTS)  # the ends are among them, so no jump can hide
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, POINTS - 1)).T
_RUNNING = chebyshev.chebval(NODES, chebyshev.chebint(TO_SERIES.T, lbnd=-1))
WEIGHTS = 0.5 * _RUNNING[:, -1]  # Clenshaw and Curtis's, for a panel of length 1
NARROWEST = 1e-14  # the width, relative to its place, at which a panel is a mere point
_TARGET, _ACCEPTED = 1e-12, 1e-7  # relative errors: of one panel, and at worst of all
_MAX_PANELS = 20_000
_FIRST_PANELS, _MAX_PANELS_EACH = 8, 1000  # for each of many integrals
_TARGET_IN_LOGS, _MAX_PANELS_IN_LOGS = 3e-12, 600  # the same two, for integrals in logs
_ROUNDING = 2e-15  # of an integrand, relative to its log
_NEGLIGIBLE = 1e-17  # the share of an integral below which the tail beyond the panels is left out
_LEAST_DECAY, _STEADY = 1e-9, 1e-3  # a tail diverges if its rate is less, and changes by less
PORTION = 512  # integrals in logs that are best taken together
# True while `resolve` calls an integrand, which then needs no relative accuracy where it is tiny.
integrating = ContextVar("integrating", default=False)


def nodes_between(low: Array, high: Array) -> Array:
    """One row of nodes for each panel."""
    return low[:, None] + (high - low)[:, None] * (0.5 * (NODES + 1.0))


def series_error(values: Array) -> Array:
    """How far the interpolant through each panel's values may be off."""
    return abs(values @ TO_SERIES[:, -3:]).max(axis=-1)


def typical_slope(values: Array, width: Array) -> Array:
    """The median slope on each panel, on which a jump has no bearing."""
    return np.median(abs(np.diff(values) / np.diff(NODES)), axis=1) * 2.0 / width


def halves(low: Array, high: Array) -> tuple[Array, Array]:
    """The left halves of some panels, and then the right ones."""
    middle = 0.5 * (low + high)
    return np.append(low, middle), np.append(middle, high)


def refine(
    inspect: Callable[[Array, Array, Array], tuple[Array, ...]],
    low: Array,
    high: Array,
    notes: Array,
    limit: int,
    refusal: str,
) -> list[Array]:
    """Halve panels until each passes a test of its own, or raise `refusal` past `limit` panels.

    `inspect(low, high, notes)` returns which panels to halve, a note that each hands down to its
    `halves`, and any more arrays with a row for each panel. The result is `low`, `high`, the notes
    and those arrays, for the panels that stay whole, in no order.
    """
    passed = []
    while low.size:
        if low.size > limit:
            raise AccuracyError(refusal)
        split, notes, *found = inspect(low, high, notes)
        passed.append([column[~split] for column in (low, high, notes, *found)])
        limit -= int(np.count_nonzero(~split))
        (low, high), notes = halves(low[split], high[split]), np.tile(notes[split], 2)
    return [np.concatenate(column) for column in zip(*passed, strict=True)]


def integrals(
    function: Callable[[Array, Array], Array], low: Array, high: Array, tolerance: Array | float
) -> Array:
    """For each k, the integral of `function(k, x)` from `low[k]` to `high[k]`.

    The function takes a column of k and a row of x for each. `tolerance` is for one panel.
    """
    count, tolerances = low.size, np.broadcast_to(tolerance, low.size)
    refusal = "an integral misses its tolerance: its integrand is noisy"

    def inspect(low: Array, high: Array, owner: Array) -> tuple[Array, ...]:
        values, width = function(owner[:, None], nodes_between(low, high)), high - low
        if not np.isfinite(values).all():
            raise AccuracyError(refusal)
        rough = series_error(values) * width > tolerances[owner]
        return rough & (width > NARROWEST * abs(low)), owner, values @ WEIGHTS * width

    if not count:
        return np.zeros(0)
    edges, owner = np.linspace(low, high, _FIRST_PANELS + 1), np.tile(range(count), _FIRST_PANELS)
    limit = _MAX_PANELS_EACH * count
    *_, owner, areas = refine(inspect, edges[:-1].ravel(), edges[1:].ravel(), owner, limit, refusal)
    return np.bincount(owner, areas, count)


def unit_integral(function: Callable[[Array], Array]) -> float:
    """The integral over (0, 1) of a function of flat arrays, to about 1e-11."""
    ends = np.zeros(1), np.ones(1)
    return float(integrals(lambda _, u: function(u.ravel()).reshape(u.shape), *ends, _TARGET)[0])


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
            if outer > _NEGLIGIBLE * total and inner > 0.0 and middle > 0.0:
                half = 0.5 * (self.high - self.low)[panel]
                decay, earlier = np.log(middle / outer) / half, np.log(inner / middle) / half
                if decay < _LEAST_DECAY and abs(decay - earlier) < _STEADY:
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

    `functions` maps a flat array to a stack of values. Only the `leading` ones steer. Errors count
    against the whole integral, so unlike in `refine` a panel that has passed may fail later.
    """
    context = copy_context()
    context.run(integrating.set, True)

    def evaluate(low: Array, high: Array) -> Array:
        values = context.run(functions, nodes_between(low, high).ravel())
        return values.reshape(len(values), -1, POINTS)

    low, high = edges[:-1], edges[1:]
    values = evaluate(low, high)
    while True:
        steering = np.nan_to_num(values[:leading], posinf=0.0)
        steering /= np.maximum(steering.max(axis=(1, 2), keepdims=True), SAFE_MIN)
        totals = (steering @ WEIGHTS * (high - low)).sum(axis=1, keepdims=True)
        errors = (series_error(steering) * (high - low) / np.maximum(totals, SAFE_MIN)).max(axis=0)
        split = (errors > _TARGET) & (high - low > NARROWEST * np.maximum(abs(low), 1.0))
        if not split.any() or low.size > _MAX_PANELS:
            break
        new_low, new_high = halves(low[split], high[split])
        low, high = np.append(low[~split], new_low), np.append(high[~split], new_high)
        values = np.concatenate([values[:, ~split], evaluate(new_low, new_high)], axis=1)
    if errors.sum() > _ACCEPTED:
        raise AccuracyError(
            f"an integral reached a relative error of {errors.sum():.0e}, not {_ACCEPTED:.0e}: "
            "its integrand is noisy or singular"
        )
    order = np.argsort(low)
    return Panels(low[order], high[order], values[:, order])


class LogPanels(NamedTuple):
    """Panels in no order, the integral that `owner`s each, and the log integrand at their nodes."""

    low: Array
    high: Array
    owner: Array
    values: Array
    log_areas: Array

    def log_integrals(self, count: int) -> Array:
        top = np.full(count, -SAFE_MAX)
        np.maximum.at(top, self.owner, self.log_areas)
        shares = np.exp(self.log_areas - top[self.owner])
        return top + np.log(np.bincount(self.owner, shares, count))


def resolve_logs(
    log_integrand: Callable[[Array, Array], Array],
    edges: Array,
    refusal: str,
    floor: float = -np.inf,
    first: int = 0,
) -> LogPanels:
    """Halve the panels between each row of edges until that row's integral is settled.

    `log_integrand` takes the row of each panel and its nodes, with rows counted from `first`.
    Errors count against `floor` where the log of an integral is below it.
    """
    count, panels = len(edges), edges.shape[1] - 1
    settled = np.full(count, floor)  # the largest area among the panels that have passed

    def inspect(low: Array, high: Array, owner: Array) -> tuple[Array, ...]:
        values, width = log_integrand(first + owner, nodes_between(low, high)), high - low
        top = np.maximum(values.max(axis=1), -SAFE_MAX)
        scaled = np.exp(values - top[:, None])
        log_areas = top + np.log(scaled @ WEIGHTS * width)
        largest, errors = settled.copy(), series_error(scaled)
        np.maximum.at(largest, owner, log_areas)
        split = top + np.log(errors * width / _TARGET_IN_LOGS) > largest[owner]
        split &= (errors > _ROUNDING * abs(top)) & (width > NARROWEST * abs(low))
        np.maximum.at(settled, owner[~split], log_areas[~split])
        return split, owner, values, log_areas

    owner, limit = np.repeat(np.arange(count), panels), (_MAX_PANELS_IN_LOGS + panels) * (count + 8)
    low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return LogPanels(*refine(inspect, low, high, owner, limit, refusal))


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
        panels = resolve_logs(log_integrand, some, refusal, floor, start)
        out[start : start + step] = panels.log_integrals(len(some))
    return out
