"""Cumulative hazards: a shock with hazard H has not come by t with probability exp(−H(t)).

Wherever a hazard is asked for, a number (a constant rate) or a scipy distribution serves.

>>> from mo_dists import hazards as hz
>>> bathtub = hz.Weibull(0.5, 1.0) + 2 * hz.Weibull(3.0, 0.25)
>>> print(bathtub(4.0))
34.0
"""

from ._base import Constant, Hazard, as_hazard
from ._families import Gompertz, PiecewiseConstant, Weibull, from_function

__all__ = [
    "Constant",
    "Gompertz",
    "Hazard",
    "PiecewiseConstant",
    "Weibull",
    "as_hazard",
    "from_function",
]
