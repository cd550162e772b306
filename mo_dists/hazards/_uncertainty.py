"""Hazards that are known only to an absolute error at early times."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._numerics.errors import LostInRounding
from .._numerics.jit import Array
from .._numerics.panels import integrating
from ._clock import Curve

_LOG_TOLERANCE = 1e-3  # by a bound that is some ten times the error
_DIFFERENCING = 30.0  # how much a numerical derivative magnifies the error of the values


@np.errstate(all="ignore")
def largest_log_rate(log_rates: Array, uncertainty: Array | float, t: Array) -> Array:
    """What a rate from differences may be, if the values have an absolute error."""
    error = np.where(t > 0.0, np.log(_DIFFERENCING * uncertainty) - np.log(t), -np.inf)
    return np.logaddexp(log_rates, error)


@dataclass(frozen=True)
class AtMost(Curve):
    """The largest hazard and rate that the uncertainty of a curve allows."""

    curve: Curve

    def cumulative(self, t: Array) -> Array:
        return self.curve.cumulative(t) + self.curve.uncertainty(t)

    def log_derivative(self, t: Array) -> Array:
        return largest_log_rate(self.curve.log_derivative(t), self.curve.uncertainty(t), t)


def require_agreement(logs: Array, at_most: Array) -> Array:
    """`logs`, if they are all but the same under the hazards `AtMost`.

    An integral over time may pass through such early times, as they have no weight in it.
    """
    if not (integrating.get() or np.allclose(logs, at_most, 0.0, _LOG_TOLERANCE, equal_nan=True)):
        raise LostInRounding(
            "at so early a time a hazard is lost in the rounding of sf, and with it this value; "
            "from_sf with log=True goes further, and generalized_mo with the shocks all the way; "
            "give a scipy distribution of your own its _pdf"
        )
    return logs


def resolved_logs(logs_under: Callable[[Curve], Array], curve: Curve, t: Array) -> Array:
    """Logs that follow from a curve at some times, unless its uncertainty could move them."""
    logs = logs_under(curve)
    return (
        require_agreement(logs, logs_under(AtMost(curve))) if curve.uncertainty(t).any() else logs
    )
