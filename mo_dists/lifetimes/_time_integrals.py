"""Moments and dependence measures of shock models, as integrals over log time."""

import math
from collections.abc import Callable

import numpy as np

from .._numerics.doubles import SAFE_MAX, SAFE_MIN
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.panels import NARROWEST, nodes_between, refine, resolve, series_error
from ..hazards import Constant, Hazard
from ..hazards._clock import clock_of

_LEVELS = np.concatenate([np.geomspace(1e-18, 1e-2, 9), np.geomspace(0.05, 700.0, 12)])
_REACH = 690.0
_FAR = 60.0  # the log of a time that only a heavy tail reaches
_LEAST_JUMP, _ROUNDING = 1e-9, 1e-14  # of a distribution function: relative, and absolute
_MAX_PANELS = 100_000
_LEAST_LEVEL, _UNDERFLOW = 1e-40, 745.0  # cumulative hazards outside which no mass is left
_LOG_NEGLIGIBLE = -50.0  # of the integrand of a second moment


def log_time_edges(times: Array, top: float = _REACH) -> Array:
    """Edges of panels in log time, from the least doubles to `top`, that break at `times`."""
    with np.errstate(divide="ignore"):
        edges = np.concatenate([np.log(times), np.linspace(-680.0, 600.0, 17), [-_REACH]])
    # The last panel is long enough to show the slope of a tail.
    return np.unique(np.append(edges[(edges >= -_REACH) & (edges < top - 10.0)], [top - 10.0, top]))


def _overflow(hazard: Hazard) -> float:
    """The log time up to which a heavy tail can be trusted: a formula may overflow into inf."""
    if not clock_of(hazard).calls_user or clock_of(hazard).support[1] < math.inf:
        return _REACH
    v = np.arange(_FAR, _REACH + 20.0, 10.0)
    finite = clock_of(hazard).cumulative(np.exp(v)) < np.inf
    return _REACH if finite.all() or not finite[:3].all() else v[np.argmin(finite)] - 30.0


def hazard_edges(*hazards: Hazard, kinks_of: Hazard | None = None) -> Array:
    """Edges that follow the life under each hazard."""
    marks = [clock_of(h).inverse(_LEVELS) for h in set(hazards)]
    marks += [np.array(clock_of(h).kinks) for h in (*hazards, kinks_of) if h is not None]
    return log_time_edges(np.concatenate(marks), min(map(_overflow, set(hazards))))


def weights_of_one_unit(*hazards: Hazard) -> tuple[Hazard, list[float]] | None:
    """If all are multiples of one hazard: that one, and the multiples."""
    units = {unit for hazard in hazards for _, unit in clock_of(hazard).terms}
    if len(units) != 1:
        return None
    return units.pop(), [sum(weight for weight, _ in clock_of(hazard).terms) for hazard in hazards]


@np.errstate(all="ignore")
def _jumps(hazard: Hazard) -> Array:
    """The times just before (row 0) and just after (row 1) each jump of a user's hazard."""
    clock = clock_of(hazard)
    if not clock.may_jump:
        return np.zeros((2, 0))

    def cdf(v: Array) -> Array:
        return -np.expm1(-clock.cumulative(np.exp(v)))

    def inspect(low: Array, high: Array, notes: Array) -> tuple[Array, ...]:
        values = cdf(np.column_stack([nodes_between(low, high)[:, :-1], high]))
        widths = (high - low) / (NARROWEST * np.maximum(abs(low), 1.0))
        noise = _ROUNDING + np.median(np.diff(values), axis=1) / np.maximum(widths, 1.0)  # from t
        rough = series_error(values) > _LEAST_JUMP * values[:, -1] + noise
        return rough & (widths > 1.0), rough

    edges, refusal = hazard_edges(hazard), f"{hazard!r} is too noisy to integrate"
    low, high, rough = refine(inspect, edges[:-1], edges[1:], edges[1:], _MAX_PANELS, refusal)
    low, high = low[rough], high[rough]
    # Unlike a pole of the rate, a jump gains little more from a much wider window.
    margin = 1000.0 * (high - low)
    sudden = cdf(high + margin) - cdf(low - margin) < 1.1 * (cdf(high) - cdf(low))
    jumps = np.exp([low[sudden], high[sudden]])
    first, later = cdf(np.array([-_REACH, -0.9 * _REACH]))
    at_zero = first > _ROUNDING and later - first < _LEAST_JUMP * first
    return np.column_stack([[0.0, math.exp(-_REACH)], jumps]) if at_zero else jumps


@np.errstate(all="ignore")
def _strikes(jumps: Array, first: Hazard, shock: Hazard) -> Array:
    """The chance that `first` has not come before each jump, and that `shock` comes in it."""
    before, after = clock_of(shock).cumulative(jumps)
    return np.exp(-clock_of(first).cumulative(jumps[0])) * -np.expm1(before - after)


def atoms(hazard: Hazard) -> tuple[Array, Array]:
    """The times at which a shock comes with a positive chance, and those chances."""
    jumps = _jumps(hazard)
    return np.where(jumps[0] > 0.0, jumps[1], 0.0), _strikes(jumps, hazard, hazard)


@np.errstate(all="ignore")
def first_is_common(
    first: Hazard, common: Hazard, margins: Callable[[], list[Hazard]] | None = None
) -> float:
    """∫ exp(−first) d(common): the chance that the first shock is the common one.

    Shocks that jump at one instant may come together. Given the hazards of the `margins`, the
    result stands for the death of all at once, and is refused if other shocks can bring that about.
    Else it is refused if another shock can come together with the common one.
    """
    jumps, whole, part = _jumps(first), clock_of(first), clock_of(common)
    in_jumps = _strikes(jumps, first, common)

    def exceeds_common(hazard: Hazard) -> Array:
        return _strikes(jumps, first, hazard) - in_jumps > _LEAST_JUMP

    others = together = exceeds_common(first)
    if others.any():
        shared = map(exceeds_common, set(margins())) if margins else [in_jumps > _LEAST_JUMP]
        together = others & np.all(list(shared), axis=0)
    if together.any():
        raise AccuracyError(
            f"more than one shock has a hazard that jumps at t = {jumps[0, together][0]:.6g}, "
            "where separate shocks may tie; make them continuous"
        )
    if not part.terms:
        return 0.0
    if not others.any() and (proportional := weights_of_one_unit(first, common)):
        return min(proportional[1][1] / proportional[1][0], 1.0)

    def integrand(v: Array) -> Array:
        out, level = np.zeros((2, v.size)), whole.cumulative(np.exp(v))
        live = (level > _LEAST_LEVEL) & (level < _UNDERFLOW)
        out[0, live] = np.exp(part.log_derivative(np.exp(v[live])) + v[live] - level[live])
        if part.calls_user:  # a burst of the rate between two nodes shows only in the hazard
            out[1, live] = part.cumulative(np.exp(v[live])) * np.exp(-level[live])
        return np.nan_to_num(out, posinf=0.0)

    panels = resolve(integrand, hazard_edges(first, kinks_of=common))
    return min(panels.integral(panels.values[0]) + float(in_jumps.sum()), 1.0)


@np.errstate(all="ignore")
def moment(n: int, logsf: Callable[[Array], Array], edges: Array) -> float:
    """E[T^n], on panels in log time with these edges."""
    panels = resolve(lambda v: n * np.exp(n * v + logsf(np.exp(v)))[None], edges)
    return panels.integral(panels.values[0])


@np.errstate(all="ignore")
def mean(hazard: Hazard) -> float:
    return moment(1, lambda t: -clock_of(hazard).cumulative(t), hazard_edges(hazard))


def variance(hazard: Hazard) -> float:
    return covariance(hazard, hazard, hazard)


@np.errstate(all="ignore")
def covariance(first: Hazard, second: Hazard, common: Hazard) -> float:
    """Hoeffding's formula for two margins and their common shock C, with only positive terms.

    It is ∫ S_2(y) ∫_0^y S_1(x) (e^C(x) − 1) dx dy plus the same with the margins swapped.
    """
    if not clock_of(common).terms:
        return 0.0
    proportional = weights_of_one_unit(first, second, common)
    if proportional and proportional[0] == Constant(1.0):
        a, b, c = proportional[1]
        return c / (a + b - c) / a / b
    log_medians = np.log(
        [clock_of(h).inverse(np.ones(1)).clip(SAFE_MIN, SAFE_MAX) for h in (first, second)]
    )

    def margin_levels(t: Array) -> Array:
        return np.array([clock_of(first).cumulative(t), clock_of(second).cumulative(t)])

    def integrands(v: Array) -> Array:
        t = np.exp(v)
        levels, shared = margin_levels(t), clock_of(common).cumulative(t)
        inner = np.log(-np.expm1(-shared)) + np.fmin(shared - levels, 0.0) + v
        outer = v - levels[::-1]
        # Roughly how much each point of the inner integral counts, in a scale that cannot overflow.
        weighed = inner + np.maximum(v, log_medians[::-1]) - levels[::-1] - log_medians.sum()
        return np.exp(np.concatenate([np.minimum(weighed, 600.0), outer, inner]))

    # In a heavy tail the inner integrand grows as fast as the outer one falls. Their product is
    # flat, so it would not ask for the short panels that each of them needs.
    edges = hazard_edges(first, second, kinks_of=common)
    steps = np.arange(log_medians.min(), edges[-1] - 2.0, 3.0)
    levels = margin_levels(np.exp(steps)).min(axis=0)
    edges = np.union1d(edges, steps[2.0 * (steps - log_medians.min()) - levels > _LOG_NEGLIGIBLE])
    panels = resolve(integrands, edges, leading=4)
    outer, inner = panels.values[2:4], panels.values[4:]
    halves = [panels.running(g) * s for g, s in zip(inner, outer, strict=True)]
    return panels.integral(halves[0] + halves[1])
