"""Moments and dependence measures of shock models, as integrals over log time."""

import math

import numpy as np

from ..core.errors import AccuracyError
from ..core.jit import Array
from ..core.panels import resolve
from ..hazards import Constant, Hazard

_LEVELS = np.concatenate([np.geomspace(1e-18, 1e-2, 9), np.geomspace(0.05, 700.0, 12)])
_REACH = 690.0


def log_time_edges(times: Array) -> Array:
    """Edges of panels that span all doubles and break at the given times."""
    with np.errstate(divide="ignore"):
        edges = np.concatenate([np.log(times), np.linspace(-680.0, 680.0, 18), [-_REACH, _REACH]])
    return np.unique(edges[abs(edges) <= _REACH])


def _edges(*hazards: Hazard, kinks_of: Hazard | None = None) -> Array:
    units = [unit for h in (*hazards, kinks_of) if h is not None for _, unit in h._terms]
    marks = [h._inverse(_LEVELS) for h in set(hazards)] + [unit._kinks() for unit in units]
    return log_time_edges(np.concatenate(marks))


def _weights_of_one_unit(*hazards: Hazard) -> tuple[Hazard, list[float]] | None:
    """If all are multiples of one hazard: that one, and the multiples."""
    units = {unit for hazard in hazards for _, unit in hazard._terms}
    if len(units) != 1:
        return None
    return units.pop(), [sum(weight for weight, _ in hazard._terms) for hazard in hazards]


@np.errstate(all="ignore")
def first_is_common(first: Hazard, common: Hazard) -> float:
    """∫ exp(−first) d(common): the chance that the first shock is the common one."""
    if not common._terms:
        return 0.0
    if proportional := _weights_of_one_unit(first, common):
        _, (whole, part) = proportional
        return min(part / whole, 1.0)

    def integrand(v: Array) -> Array:
        out, level = np.zeros(v.size), first._cumulative(np.exp(v))
        live = (level > 1e-40) & (level < 745.0)
        out[live] = np.exp(common._log_derivative(np.exp(v[live])) + v[live] - level[live])
        return np.nan_to_num(out, posinf=0.0)[None]

    panels = resolve(integrand, _edges(first, kinks_of=common))
    return min(panels.integral(panels.values[0]), 1.0)


@np.errstate(all="ignore")
def mean(hazard: Hazard) -> float:
    panels = resolve(lambda v: np.exp(v - hazard._cumulative(np.exp(v)))[None], _edges(hazard))
    return panels.integral(panels.values[0])


def variance(hazard: Hazard) -> float:
    return covariance(hazard, hazard, hazard)


@np.errstate(all="ignore")
def covariance(first: Hazard, second: Hazard, common: Hazard) -> float:
    """Hoeffding's formula for two margins and their common shock C, with only positive terms.

    It is ∫ S_2(y) ∫_0^y S_1(x) (e^C(x) − 1) dx dy plus the same with the margins swapped.
    """
    if not common._terms:
        return 0.0
    proportional = _weights_of_one_unit(first, second, common)
    if proportional and proportional[0] == Constant(1.0):
        a, b, c = proportional[1]
        return c / (a + b - c) / a / b
    log_medians = np.log([h._inverse(np.ones(1)).clip(1e-300, 1e300) for h in (first, second)])

    def integrands(v: Array) -> Array:
        t = np.exp(v)
        levels, shared = (
            np.array([first._cumulative(t), second._cumulative(t)]),
            common._cumulative(t),
        )
        inner = np.log(-np.expm1(-shared)) + np.fmin(shared - levels, 0.0) + v
        outer = v - levels[::-1]
        # Roughly how much each point of the inner integral counts, in a scale that cannot overflow.
        weighed = inner + np.maximum(v, log_medians[::-1]) - levels[::-1] - log_medians.sum()
        return np.exp(np.concatenate([np.minimum(weighed, 600.0), outer, inner]))

    panels = resolve(integrands, _edges(first, second, kinks_of=common), leading=4)
    outer, inner = panels.values[2:4], panels.values[4:]
    halves = [panels.running(g) * s for g, s in zip(inner, outer, strict=True)]
    return panels.integral(halves[0] + halves[1])


def _leading(hazard: Hazard) -> tuple[tuple[float, float], float] | None:
    """The (start, power) of a hazard's first rise and its factor, if every term knows its own."""
    onsets = [(unit._ends()[0], unit._onset(), weight) for weight, unit in hazard._terms]
    if any(onset is None for _, onset, _ in onsets):
        return None
    order = min((start, onset[0]) for start, onset, _ in onsets)
    return order, sum(w * onset[1] for start, onset, w in onsets if (start, onset[0]) == order)


@np.errstate(all="ignore")
def lower_tail(first: Hazard, second: Hazard, common: Hazard) -> float:
    """The limit of C / max(H_1, H_2) where the hazards leave 0."""
    if not common._terms:
        return 0.0
    if proportional := _weights_of_one_unit(first, second, common):
        a, b, c = proportional[1]
        return min(c / max(a, b), 1.0)
    known = [lead for hazard in (first, second, common) if (lead := _leading(hazard))]
    if len(known) == 3:
        earliest = min(order for order, _ in known)
        a, b, c = (factor * (order == earliest) for order, factor in known)
        return min(c / max(a, b), 1.0)

    levels = 10.0 ** -np.array([7.0, 9.0, 20.0, 40.0, 80.0, 160.0, 280.0])
    t = np.minimum(first._inverse(levels), second._inverse(levels))
    largest = np.maximum(first._cumulative(t), second._cumulative(t))
    ratios = (common._cumulative(t) / largest)[abs(largest / levels - 1.0) < 1e-3]
    if ratios.size < 2 or not math.isclose(ratios[-1], ratios[-2], abs_tol=1e-6):
        raise AccuracyError(
            "the lower tail dependence does not settle within double precision; "
            f"on the way to 0 it passes {ratios.round(6).tolist()}"
        )
    return min(float(ratios[-1]), 1.0)
