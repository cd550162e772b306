"""The hazard that a component needs besides its factors, to meet a given margin."""

import math
from dataclasses import dataclass

import numpy as np

from ..._numerics.doubles import SAFE_LOG
from ..._numerics.jit import Array
from ...hazards import Constant, Hazard, PiecewiseConstant
from ...hazards._base import OfCurve, total
from ...hazards._clock import Curve, clock_of

_ROUNDING = 1e-12  # by this share the factors' rate may exceed the margin's
_NUMERICAL = 1e-8  # or by this, where one of them is not built in
# The margin's cumulative hazards at which the rates are compared.
_LEVELS = np.concatenate([np.geomspace(1e-12, 1e-4, 80), np.geomspace(1e-4, 1e3, 1500)])
_JUST_AFTER = 1e-9  # the share of a kink's time after which the rate from the right is read


@dataclass(frozen=True, repr=False)
class Remainder(Curve):
    """A margin's hazard less that of its factors. It is known to rise up to the `horizon`."""

    margin: Hazard
    factors: Hazard
    horizon: float

    def _difference(self, t: Array) -> Array:
        whole = clock_of(self.margin).cumulative(t)
        rest = np.fmax(whole - clock_of(self.factors).cumulative(t), 0.0)
        return np.where(whole < np.inf, rest, np.inf)

    def cumulative(self, t: Array) -> Array:
        out, late = self._difference(t), t > self.horizon
        if late.any():
            out[late] = np.maximum(out[late], self._difference(np.array([self.horizon])))
        return out

    def log_derivative(self, t: Array) -> Array:
        whole, part = (clock_of(own).log_derivative(t) for own in (self.margin, self.factors))
        return np.where(part < whole, whole + np.log(-np.expm1(part - whole)), -np.inf)

    @property
    def support(self) -> tuple[float, float]:
        return clock_of(self.margin).support

    @property
    def kinks(self) -> list[float]:
        return [*clock_of(self.margin).kinks, *clock_of(self.factors).kinks]

    def __repr__(self) -> str:
        return f"<{self.margin!r} less its factors>"


def _refusal(component: int, when: str, margin: float, factors: float) -> ValueError:
    return ValueError(
        f"the margin of component {component} cannot be met {when}: its rate is {margin:.6g}, but "
        f"its factors alone give {factors:.6g}; lower its loadings"
    )


def _stepwise(component: int, margin: Hazard, factors: Hazard) -> Hazard:
    breaks = np.unique([*clock_of(margin).kinks, *clock_of(factors).kinks])
    inside = np.append(breaks, 2.0 * breaks.max(initial=1.0))  # a rate is that just before
    whole, part = margin.derivative(inside), factors.derivative(inside)
    if (short := part > whole * (1.0 + _ROUNDING)).any():
        first = int(np.argmax(short))
        start = breaks[first - 1] if first else 0.0
        raise _refusal(component, f"from t = {start:.6g}", whole[first], part[first])
    rates = np.maximum(whole - part, 0.0)
    return PiecewiseConstant(breaks, rates) if breaks.size else Constant(rates[0])


@np.errstate(all="ignore")
def own_hazard(component: int, margin: Hazard, factors: Hazard) -> Hazard:
    """The difference of the two, in closed form if it has one. Raises if it ever falls."""
    whole, part = clock_of(margin), clock_of(factors)
    left = {unit: weight for weight, unit in whole.terms}
    if all(isinstance(unit, Constant | PiecewiseConstant) for _, unit in whole.terms + part.terms):
        return _stepwise(component, margin, factors)
    if all(weight <= left.get(unit, 0.0) * (1.0 + _ROUNDING) for weight, unit in part.terms):
        left.update({unit: max(left[unit] - weight, 0.0) for weight, unit in part.terms})
        return total((weight, unit) for unit, weight in left.items())

    kinks = np.array([*whole.kinks, *part.kinks])
    times = np.concatenate([whole.inverse(_LEVELS), kinks, kinks * (1.0 + _JUST_AFTER)])
    times = np.unique(times[(times > 0.0) & (times < whole.support[1])])
    rates, factor_rates = whole.log_derivative(times), part.log_derivative(times)
    if (short := factor_rates > rates + _NUMERICAL).any():
        first = int(np.argmax(short))
        found = math.exp(rates[first]), math.exp(min(factor_rates[first], SAFE_LOG))
        raise _refusal(component, f"at t = {times[first]:.3g}", *found)
    return OfCurve(Remainder(margin, factors, float(times[-1])))
