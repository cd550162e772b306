"""The algebra of hazards, and what follows from their terms."""

import functools
import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.parameters import Combination, Parameter
from .._base.univariate import is_distribution
from .._numerics.calculus import first_passage
from .._numerics.jit import Array
from ._bank import Bank


class Hazard(Parameter):
    """A cumulative hazard H: continuous, not falling, with H(0) = 0. It may be bounded.

    Hazards add, and scale by numbers that are not negative. A family of your own is a frozen
    dataclass with `constraints` and one method, `cumulative(t)`, which takes arrays.
    """

    def __call__(self, t: ArrayLike) -> Any:
        """H(t), which is 0 for t ≤ 0."""
        return self._elementwise("t", t, self._cumulative, 0.0)

    def derivative(self, t: ArrayLike) -> Any:
        """The hazard rate H'(t); at a kink, the one just before it."""
        return self._elementwise("t", t, lambda t: np.exp(self._log_derivative(t)), 0.0)

    def inverse(self, level: ArrayLike) -> Any:
        """The first t with H(t) ≥ level, or inf."""
        return self._elementwise(
            "level", level, lambda y: np.where(y > 0.0, self._inverse(y), 0.0), 0.0
        )

    def shifted(self, age: float) -> "Hazard":
        """t ↦ H(age + t) − H(age): the hazard that is left at an age."""
        age = check.number("age", age, check.NON_NEGATIVE)
        if age == 0.0:
            return self
        return total((weight, unit._shifted(age)) for weight, unit in self._terms)

    def cumulative(self, t: Array) -> Array:
        """H on an array of times, for a family of your own to define."""
        raise NotImplementedError(f"{type(self).__name__} must define cumulative()")

    def terms(self) -> list[tuple[Any, "Hazard"]]:
        """The (weight, part) pairs of the sum. A part that has a field `rate` has the rate 1."""
        from ._custom import from_function

        self._require_numbers()
        return [(1.0, from_function(self.cumulative))]

    @functools.cached_property
    def _terms(self) -> list[tuple[float, Any]]:
        """The terms that are not 0, each `Unit` once."""
        self._require_numbers()
        merged: dict[Hazard, float] = {}
        for weight, unit in self.terms():
            if weight > 0.0:
                merged[unit] = merged.get(unit, 0.0) + weight
        if not sum(merged.values()) < math.inf:
            raise ValueError(f"{self!r} has a weight beyond the range of double precision")
        return [(weight, unit) for unit, weight in merged.items()]

    @functools.cached_property
    def _bank(self) -> Bank:
        return Bank.of([self])

    @property
    def _calls_user(self) -> bool:
        return not all(unit._compiled for _, unit in self._terms)

    def _elementwise(
        self, name: str, x: ArrayLike, function: Callable[[Array], Array], negative: float
    ) -> Any:
        x = check.real_array(name, x)
        out, inside = np.where(x < 0.0, negative, np.nan), x >= 0.0
        with np.errstate(all="ignore"):
            out[inside] = function(x[inside])
        return out[()]

    # The functions below take arrays of any shape, with no NaN and nothing negative.

    def _cumulative(self, t: Array) -> Array:
        return self._bank.cumulatives(t.reshape(-1, 1)).sum(axis=1).reshape(t.shape)

    def _log_derivative(self, t: Array) -> Array:
        rates = self._bank.log_derivatives(t.reshape(-1, 1))
        return np.logaddexp.reduce(rates, axis=1).reshape(t.shape)

    def _inverse(self, level: Array) -> Array:
        if len(self._terms) != 1:
            return first_passage(self._cumulative, level)
        return self._bank.arrivals(level.reshape(-1, 1)).reshape(level.shape)

    @np.errstate(all="ignore")
    def _total(self) -> float:
        """H(inf)."""
        return float(self._cumulative(np.array([np.inf]))[0])

    @np.errstate(all="ignore")
    def _support(self) -> tuple[float, float]:
        """When H leaves 0, and when it becomes infinite."""
        ends = [unit._ends() for _, unit in self._terms] or [(math.inf, math.inf)]
        return min(start for start, _ in ends), min(end for _, end in ends)

    def _combine(self, weights: tuple[Any, ...], parts: tuple[Any, ...]) -> "Hazard":
        return Sum(weights, parts)

    def _like(self, other: Any) -> Any:
        serves = isinstance(other, Hazard | numbers.Real) or is_distribution(other)
        return as_hazard(other) if serves or check.is_symbolic(other) else None


class Unit(Hazard):
    """A hazard that is no sum. It is a row of `_kernels`, or overrides the array functions."""

    _compiled: ClassVar[bool] = False

    def terms(self) -> list[tuple[Any, Hazard]]:
        return [(1.0, self)]

    def _row(self) -> tuple[int, float, float, Array]:
        """Kind, shape, age and knots."""
        raise NotImplementedError

    def _inverse(self, level: Array) -> Array:
        return super()._inverse(level) if self._compiled else first_passage(self._cumulative, level)

    def _shifted(self, age: float) -> Hazard:
        from ._shifted import Shifted

        return Shifted(self, age)

    def _ends(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _kinks(self) -> list[float]:
        """Times at which the rate is known to jump."""
        return [end for end in self._ends() if 0.0 < end < math.inf]

    def _onset(self) -> tuple[float, float] | None:
        """The power p and factor c with H ≈ c·s^p a short time s after H leaves 0, if known."""
        return None


class Sum(Combination, Hazard):
    """A weighted sum of hazards."""

    def terms(self) -> list[tuple[Any, Hazard]]:
        return [
            (weight * inner, unit)
            for weight, part in self.summands()
            for inner, unit in (part._terms if type(part).terms is Hazard.terms else part.terms())
        ]

    def __repr__(self) -> str:
        return super().__repr__() or "Constant(rate=0.0)"


def total(weighted: Iterable[tuple[float, Hazard]]) -> Hazard:
    """A weighted sum in its shortest form, in which equal parts are merged."""
    merged: dict[Hazard, float] = {}
    for weight, hazard in weighted:
        for inner, unit in hazard._terms if weight else ():
            merged[unit] = merged.get(unit, 0.0) + float(weight * inner)
    return Sum(tuple(merged.values()), tuple(merged))


def as_hazard(hazard: Any, name: str = "hazard") -> Hazard:
    """The hazard that a number, a scipy distribution or a hazard stands for."""
    from ._families import Constant
    from ._of_distribution import OfDistribution

    if isinstance(hazard, Hazard):
        return hazard
    if check.is_symbolic(hazard):
        return Constant(hazard)
    if is_distribution(hazard):
        return OfDistribution.checked(name, hazard)
    if callable(hazard) or isinstance(hazard, str | None):
        raise TypeError(
            f"{name} must be a hazard, a number or a scipy distribution, got {check.brief(hazard)}"
            + ("; wrap a function in hz.from_function" if callable(hazard) else "")
        )
    return Constant(check.number(name, hazard, check.NON_NEGATIVE))
