"""Lower tail dependence of a shock model: the limit of C / max(H_1, H_2) where hazards leave 0."""

import numpy as np

from ..._numerics.errors import AccuracyError
from ..._numerics.jit import Array
from ...hazards import Hazard
from ...hazards._clock import clock_of
from .._time_integrals import weights_of_one_unit

_SAME_POWER = 1e-8
_NOISE = 3e-8  # the roughness of a ratio that shows rounding
_SETTLED = 1e-6  # the most by which the last two estimates of a limit may differ
_LEAST_STEP = 1e-8  # between two ratios, below which they are not extrapolated


def _from_onsets(*hazards: Hazard) -> list[float] | None:
    """Each hazard's factor on the earliest and lowest power, if every term knows its own."""
    onsets = []
    for number, hazard in enumerate(hazards):
        for weight, curve in clock_of(hazard).curves:
            if (onset := curve.onset) is None:
                return None
            onsets.append((number, curve.support[0], onset, weight))
    earliest, lowest = min((start, onset.power) for _, start, onset, _ in onsets)
    factors = [0.0] * len(hazards)
    for number, start, (power, factor), weight in onsets:
        if start == earliest and power < lowest + _SAME_POWER:
            factors[number] += weight * factor
    return factors


def _clean_ratios(first: Hazard, second: Hazard, common: Hazard) -> Array:
    """The ratio at falling levels, a decade apart, down to where rounding begins to show.

    Further down, part of a formula such as exp(t) − 1 rounds to 0 and looks smooth again.
    """
    levels = 10.0 ** -np.arange(3.0, 290.0)[:, None] * (1.0 + 1.37e-4 * np.arange(6))
    t = np.minimum(clock_of(first).inverse(levels), clock_of(second).inverse(levels))
    largest = np.maximum(clock_of(first).cumulative(t), clock_of(second).cumulative(t))
    ratios = clock_of(common).cumulative(t) / largest
    noise = np.maximum(abs(np.diff(ratios, 3)).max(axis=1), abs(largest / levels - 1.0).max(axis=1))
    return ratios[np.logical_and.accumulate(noise < _NOISE), 0]


@np.errstate(all="ignore")
def lower_tail(first: Hazard, second: Hazard, common: Hazard) -> float:
    """For the hazards of two margins and of their common shock."""
    if not clock_of(common).terms:
        return 0.0
    proportional = weights_of_one_unit(first, second, common)
    if factors := proportional[1] if proportional else _from_onsets(first, second, common):
        return min(factors[2] / max(factors[:2]), 1.0)

    ratios = _clean_ratios(first, second, common)
    steps = np.diff(ratios)
    shrinking = (abs(steps[1:]) < abs(steps[:-1])) & (abs(steps[1:]) > _LEAST_STEP)
    limits = ratios[2:] - np.where(shrinking, steps[1:] ** 2 / np.diff(steps), 0.0)  # Aitken
    if limits.size < 2 or abs(limits[-1] - limits[-2]) > _SETTLED:
        raise AccuracyError(
            "the lower tail dependence does not settle within double precision; "
            f"on the way to 0 it passes {ratios[-3:].round(6).tolist()}"
        )
    return float(np.clip(limits[-1], 0.0, 1.0))
