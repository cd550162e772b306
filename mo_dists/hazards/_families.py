"""The built-in hazards, which run compiled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.checks import NON_NEGATIVE, POSITIVE, REAL
from .._base.parameters import Scalar, Symbolic, checked
from .._base.types import Floats
from .._numerics.doubles import SAFE_LOG
from . import _kernels as kernels
from ._base import Constant, Hazard, OfCurve, Unit
from ._clock import Compiled, Curve
from ._custom import ArrayFunction, FromFunction


@dataclass(frozen=True, init=False)
class Weibull(Unit):
    """H(t) = rate·t^shape = (t / scale)^shape.

    Parameters
    ----------
    shape : float
        Above 1 the rate of death rises with age, and below 1 it falls.
    rate, scale : float
        One of the two. `scale` is the time at which H reaches 1, as in `scipy.stats.weibull_min`.

    Examples
    --------
    >>> from mo_dists import hazards as hz
    >>> hz.Weibull(2.0, scale=4.0)
    Weibull(shape=2.0, rate=0.0625)
    """

    shape: Scalar
    rate: Scalar
    constraints: ClassVar = {"shape": POSITIVE, "rate": NON_NEGATIVE}

    def __init__(
        self, shape: Scalar, rate: Scalar | None = None, *, scale: Scalar | None = None
    ) -> None:
        if (rate is None) == (scale is None):
            got = "neither" if rate is None else "both"
            raise TypeError(f"Weibull takes either a rate or scale=, got {got}")
        object.__setattr__(self, "shape", shape)
        object.__setattr__(self, "rate", _rate_of_scale(shape, scale) if rate is None else rate)
        self.__post_init__()

    @property
    def scale(self) -> Scalar:
        """The time at which H reaches 1."""
        rate, shape = cast(Any, self.rate), cast(Any, self.shape)
        with np.errstate(all="ignore"):
            return rate ** (-1.0 / shape) if self.symbolic else float(np.power(rate, -1.0 / shape))

    def terms(self) -> list[tuple[Any, Hazard]]:
        linear = not check.is_symbolic(self.shape) and self.shape == 1.0
        return [(self.rate, Constant(1.0) if linear else type(self)(self.shape, 1.0))]

    def _curve(self) -> Curve:
        return Compiled(kernels.WEIBULL, cast(float, self.shape))

    def _shifted(self, age: float) -> Hazard:
        return AgedWeibull(cast(float, self.shape), age)


def _rate_of_scale(shape: Any, scale: Any) -> Any:
    shape = checked("shape of Weibull", shape, POSITIVE)
    scale = checked("scale of Weibull", scale, POSITIVE)
    if check.is_symbolic(shape) or check.is_symbolic(scale):
        return (scale**0.5) ** (-2.0 * shape)  # so that a negative scale gives no valid rate
    if abs(shape * math.log(scale)) > SAFE_LOG:
        raise ValueError(
            f"the rate scale^-shape of Weibull is beyond double precision for scale {scale:g} and "
            f"shape {shape:g}; use a unit of time that is nearer to the scale"
        )
    return scale**-shape


@dataclass(frozen=True)
class AgedWeibull(Unit):
    """H(t) = (age + t)^shape − age^shape."""

    shape: float
    age: float

    def _curve(self) -> Curve:
        return Compiled(kernels.WEIBULL, self.shape, self.age)

    def _shifted(self, age: float) -> Hazard:
        return AgedWeibull(self.shape, self.age + age)


@dataclass(frozen=True)
class Gompertz(Unit):
    """H(t) = rate·(e^(shape·t) − 1) / shape, whose hazard rate is rate·e^(shape·t).

    Parameters
    ----------
    shape : float
        The growth of the rate with age. A negative shape bounds H; 0 makes the rate constant.
    rate : float
        The hazard rate at the age 0.

    Examples
    --------
    >>> from mo_dists import hazards as hz
    >>> print(hz.Gompertz(1.0, 0.5).derivative([1.0, 2.0]).round(4))
    [1.3591 3.6945]
    """

    shape: Scalar
    rate: Scalar
    constraints: ClassVar = {"shape": REAL, "rate": NON_NEGATIVE}

    def terms(self) -> list[tuple[Any, Hazard]]:
        linear = not check.is_symbolic(self.shape) and self.shape == 0.0
        return [(self.rate, Constant(1.0) if linear else type(self)(self.shape, 1.0))]

    def _curve(self) -> Curve:
        return Compiled(kernels.GOMPERTZ, cast(float, self.shape))

    def _shifted(self, age: float) -> Hazard:
        return Gompertz(self.shape, math.exp(min(cast(float, self.shape) * age, 600.0)))


@dataclass(frozen=True, init=False)
class PiecewiseConstant(Unit):
    """The rate `rates[i]` up to and including `breaks[i]`, and the last rate from then on.

    Parameters
    ----------
    breaks : list of floats
        The rising times at which the rate changes.
    rates : list of floats
        One more than breaks. A rate of 0 makes a flat stretch.

    Examples
    --------
    >>> from mo_dists import hazards as hz
    >>> print(hz.PiecewiseConstant([1.0], [0.5, 2.0])([1.0, 2.0]))
    [0.5 2.5]
    """

    breaks: tuple[float, ...]
    rates: tuple[float, ...]
    constraints: ClassVar = {"rates": NON_NEGATIVE}

    def __init__(self, breaks: ArrayLike, rates: Sequence[Scalar] | Floats | Symbolic) -> None:
        breaks = check.array_in("breaks", breaks, POSITIVE)
        if breaks.ndim != 1 or (np.diff(breaks) <= 0.0).any():
            raise ValueError(f"breaks must be a list of rising times, got {check.brief(breaks)}")
        given: Any = rates
        if check.is_symbolic(given):  # a vector, or one for each row
            length = given.type.shape[-1] if given.ndim else 0
            if length is None:  # as for a variable with named dimensions
                length = int(given.shape[-1].eval(mode="FAST_COMPILE"))
            given = [given[..., i] for i in range(length)]
        rates = check.sequence("rates", given, "a list of numbers")
        if len(rates) != breaks.size + 1:
            raise ValueError(
                f"rates must have one entry more than the {breaks.size} breaks, got {len(rates)}"
            )
        rates = [checked(f"rates[{i}]", rate, NON_NEGATIVE) for i, rate in enumerate(rates)]
        object.__setattr__(self, "breaks", tuple(breaks.tolist()))
        object.__setattr__(self, "rates", tuple(rates))

    def terms(self) -> list[tuple[Any, Hazard]]:
        return super().terms() if self.symbolic or any(self.rates) else []

    def _curve(self) -> Curve:
        starts = np.array([0.0, *self.breaks])
        levels = np.append(0.0, np.cumsum(np.diff(starts) * self.rates[:-1]))
        return Compiled(kernels.PIECEWISE, knots=np.column_stack([starts, levels, self.rates]))

    def _shifted(self, age: float) -> Hazard:
        past = sum(moment <= age for moment in self.breaks)
        return PiecewiseConstant(tuple(b - age for b in self.breaks[past:]), self.rates[past:])


def from_function(
    H: ArrayFunction, derivative: ArrayFunction | None = None, inverse: ArrayFunction | None = None
) -> Hazard:
    """A cumulative hazard of your own.

    Parameters
    ----------
    H : callable
        The cumulative hazard, elementwise on arrays. It is checked on a grid: H(0) = 0, no fall, no
        jump.
    derivative : callable, optional
        H'. Without it the rate comes from differences, as good as the digits of H allow.
    inverse : callable, optional
        The inverse of H. Without it each block of draws calls H 63 times.

    Returns
    -------
    Hazard

    Examples
    --------
    >>> import numpy as np
    >>> from mo_dists import hazards as hz
    >>> print(round(hz.from_function(np.log1p).derivative(1.0), 9))
    0.5
    """
    return OfCurve(FromFunction(H, derivative, inverse))
