"""The built-in hazards, which run compiled."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._base import checks as check
from .._base.checks import NON_NEGATIVE, POSITIVE, REAL
from .._base.parameters import checked
from .._numerics.jit import Array
from . import _kernels as kernels
from ._base import Hazard, Unit

_NO_KNOTS = np.zeros((0, 3))


class _WithRate(Unit):
    """A family whose `rate` multiplies it."""

    rate: float
    _compiled = True

    def terms(self) -> list[tuple[Any, Hazard]]:
        return [(self.rate, replace(self, rate=1.0))]  # type: ignore[type-var]

    def _onset(self) -> tuple[float, float]:
        return 1.0, 1.0


@dataclass(frozen=True)
class Constant(_WithRate):
    """H(t) = rate·t."""

    rate: float
    constraints: ClassVar = {"rate": NON_NEGATIVE}

    def _row(self) -> tuple[int, float, float, Array]:
        return kernels.CONSTANT, 1.0, 0.0, _NO_KNOTS

    def _shifted(self, age: float) -> Hazard:
        return self


@dataclass(frozen=True)
class Weibull(_WithRate):
    """H(t) = rate·t^shape."""

    shape: float
    rate: float
    constraints: ClassVar = {"shape": POSITIVE, "rate": NON_NEGATIVE}

    def terms(self) -> list[tuple[Any, Hazard]]:
        linear = not check.is_symbolic(self.shape) and self.shape == 1.0
        return [(self.rate, Constant(1.0))] if linear else super().terms()

    def _row(self) -> tuple[int, float, float, Array]:
        return kernels.WEIBULL, self.shape, 0.0, _NO_KNOTS

    def _shifted(self, age: float) -> Hazard:
        return AgedWeibull(self.shape, age)

    def _onset(self) -> tuple[float, float]:
        return self.shape, 1.0


@dataclass(frozen=True)
class AgedWeibull(Unit):
    """H(t) = (age + t)^shape − age^shape."""

    shape: float
    age: float
    _compiled = True

    def _row(self) -> tuple[int, float, float, Array]:
        return kernels.WEIBULL, self.shape, self.age, _NO_KNOTS

    def _shifted(self, age: float) -> Hazard:
        return AgedWeibull(self.shape, self.age + age)

    def _onset(self) -> tuple[float, float]:
        return 1.0, self.shape * self.age ** (self.shape - 1.0)


@dataclass(frozen=True)
class Gompertz(_WithRate):
    """H(t) = rate·(e^(shape·t) − 1) / shape. A negative shape bounds it; 0 makes it constant."""

    shape: float
    rate: float
    constraints: ClassVar = {"shape": REAL, "rate": NON_NEGATIVE}

    def terms(self) -> list[tuple[Any, Hazard]]:
        linear = not check.is_symbolic(self.shape) and self.shape == 0.0
        return [(self.rate, Constant(1.0))] if linear else super().terms()

    def _row(self) -> tuple[int, float, float, Array]:
        return kernels.GOMPERTZ, self.shape, 0.0, _NO_KNOTS

    def _shifted(self, age: float) -> Hazard:
        return Gompertz(self.shape, math.exp(min(self.shape * age, 600.0)))


@dataclass(frozen=True)
class PiecewiseConstant(Unit):
    """The rate `rates[i]` up to and including `breaks[i]`, and the last rate from then on.

    There is one more rate than breaks. A rate of 0 makes a flat stretch.
    """

    breaks: tuple[float, ...]
    rates: tuple[float, ...]
    constraints: ClassVar = {"rates": NON_NEGATIVE}
    _compiled = True

    def __post_init__(self) -> None:
        breaks = check.array_in("breaks", self.breaks, POSITIVE)
        if breaks.ndim != 1 or (np.diff(breaks) <= 0.0).any():
            raise ValueError(f"breaks must be a list of rising times, got {check.brief(breaks)}")
        given: Any = self.rates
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

    def _row(self) -> tuple[int, float, float, Array]:
        starts = np.array([0.0, *self.breaks])
        levels = np.append(0.0, np.cumsum(np.diff(starts) * self.rates[:-1]))
        return kernels.PIECEWISE, 1.0, 0.0, np.column_stack([starts, levels, self.rates])

    def _shifted(self, age: float) -> Hazard:
        past = sum(moment <= age for moment in self.breaks)
        return PiecewiseConstant(tuple(b - age for b in self.breaks[past:]), self.rates[past:])

    def _ends(self) -> tuple[float, float]:
        return (0.0, *self.breaks)[np.flatnonzero(self.rates)[0]], math.inf

    def _kinks(self) -> list[float]:
        return list(self.breaks)

    def _onset(self) -> tuple[float, float]:
        return 1.0, next(rate for rate in self.rates if rate)
