"""Hazards that are known only to an absolute error at early times."""

from dataclasses import dataclass

import numpy as np

from .._numerics.errors import LostInRounding
from .._numerics.jit import Array
from ._clock import Curve

_LOG_TOLERANCE = 1e-3  # by a bound that is some ten times the error
_DIFFERENCING = 30.0  # how much a numerical derivative magnifies the error of the values


@dataclass(frozen=True)
class AtMost(Curve):
    """The largest hazard and rate that the doubt of a curve allows."""

    curve: Curve

    def cumulative(self, t: Array) -> Array:
        return self.curve.cumulative(t) + self.curve.doubt(t)

    @np.errstate(all="ignore")
    def log_derivative(self, t: Array) -> Array:
        doubt = np.fmax(np.log(_DIFFERENCING * self.curve.doubt(t)) - np.log(t), -np.inf)
        return np.logaddexp(self.curve.log_derivative(t), doubt)


def require_agreement(logs: Array, at_most: Array) -> Array:
    """`logs`, if they are all but the same under the hazards `AtMost`."""
    if not np.isclose(logs, at_most, 0.0, _LOG_TOLERANCE, equal_nan=True).all():
        raise LostInRounding(
            "at so early a time a hazard is lost in the rounding of sf, and with it this log; "
            "from_sf with log=True goes further, and generalized_mo with the shocks all the way"
        )
    return logs
