"""What a hazard gains over a short time, where the difference of its two levels cancels."""

import math
from typing import Any

from .._numerics.derivatives import log_exprel_derivative
from .._numerics.jit import Array, bare_kernel
from ._kernels import GOMPERTZ, PIECEWISE, SLOPE, TIME, WEIBULL


@bare_kernel
def short_gain(hazard: Any, knots: Array, start: float, stop: float) -> tuple[float, float]:
    """H(stop) − H(start) of a built-in hazard at the rate 1, with its slope in a free shape."""
    span, shape = stop - start, hazard.shape
    if hazard.kind == WEIBULL:
        later, stretch = stop + hazard.age, math.log1p(span / (start + hazard.age))
        level = later**shape
        gain = -level * math.expm1(-shape * stretch)
        return gain, 0.0 if hazard.age else gain * math.log(later) + (level - gain) * stretch
    if hazard.kind == GOMPERTZ and shape != 0.0:
        gain = math.exp(shape * start) * math.expm1(shape * span) / shape
        return gain, gain * (start + span * log_exprel_derivative(shape * span))
    if hazard.kind == PIECEWISE:
        gain = 0.0
        for piece in range(hazard.start, hazard.stop):
            end = min(knots[piece + 1, TIME], stop) if piece + 1 < hazard.stop else stop
            gain += knots[piece, SLOPE] * max(end - max(knots[piece, TIME], start), 0.0)
        return gain, 0.0
    return span, span * (start + 0.5 * span) if hazard.kind == GOMPERTZ else 0.0
