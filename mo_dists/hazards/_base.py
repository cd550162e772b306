"""The algebra of hazards, and what follows from their terms."""

import abc
import functools
import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.parameters import Parameter, Scalar, written_sum
from .._base.types import Number, Values
from .._base.univariate import Distribution, is_distribution
from .._numerics.jit import Array
from ._clock import Clock, Compiled, Curve
from ._custom import FromFunction
from ._kernels import CONSTANT
from ._of_distribution import OfDistribution
from ._shifted import Shifted
from ._uncertainty import resolved_logs

HazardLike: TypeAlias = "Hazard | Scalar | Distribution"


class Hazard(Parameter["Hazard", HazardLike]):
    """A cumulative hazard H: continuous, not falling, with H(0) = 0. It may be bounded.

    Hazards add, and scale by numbers that are not negative. A family of your own is a frozen
    dataclass with `constraints` and one method, `cumulative(t)`, which takes arrays.

    A shock with this hazard has not come by t with the chance exp(−H(t)).

    Examples
    --------
    >>> from mo_dists import hazards as hz
    >>> bathtub = hz.Weibull(0.5, 1.0) + 0.25 * hz.Weibull(2.0, 1.0)
    >>> print(round(bathtub(4.0), 9))
    6.0
    """

    def __call__(self, t: ArrayLike) -> Values:
        """H(t), which is 0 for t ≤ 0.

        Parameters
        ----------
        t : array_like
            Times.

        Returns
        -------
        float or ndarray
            Of the shape of t.
        """
        return self._elementwise("t", t, self._clock.cumulative)

    def derivative(self, t: ArrayLike) -> Values:
        """The hazard rate H'(t); at a kink, the one just before it.

        Parameters
        ----------
        t : array_like
            Times.

        Returns
        -------
        float or ndarray
            Of the shape of t.
        """

        def rate(t: Array) -> Array:
            return np.exp(resolved_logs(lambda curve: curve.log_derivative(t), self._clock, t))

        return self._elementwise("t", t, rate)

    def inverse(self, level: ArrayLike) -> Values:
        """The first t with H(t) ≥ level, or inf.

        Parameters
        ----------
        level : array_like
            Values of the cumulative hazard.

        Returns
        -------
        float or ndarray
            Of the shape of `level`.
        """
        return self._elementwise(
            "level", level, lambda y: np.where(y > 0.0, self._clock.inverse(y), 0.0)
        )

    def shifted(self, age: Number) -> "Hazard":
        """t ↦ H(age + t) − H(age): the hazard that is left at an age.

        Parameters
        ----------
        age : float
            The time that becomes the new origin.

        Returns
        -------
        Hazard
        """
        age = check.number("age", age, check.NON_NEGATIVE)
        if age == 0.0:
            return self
        return total((weight, unit._shifted(age)) for weight, unit in self._clock.terms)

    def cumulative(self, t: Array) -> Array:
        """H on an array of times, for a family of your own to define.

        Parameters
        ----------
        t : ndarray
            Times.

        Returns
        -------
        ndarray
            Of the shape of t.
        """
        raise NotImplementedError(f"{type(self).__name__} must define cumulative()")

    def terms(self) -> list[tuple[Any, "Hazard"]]:
        """The (weight, part) pairs of the sum. A part that has a field `rate` has the rate 1.

        Returns
        -------
        list of tuples
        """
        return [(1.0, self._own_unit)]

    @functools.cached_property
    def _own_unit(self) -> "Hazard":
        """A user's `cumulative` is checked once, and is the same part in each sum."""
        self._require_numbers()
        return OfCurve(FromFunction(self.cumulative))

    @functools.cached_property
    def _clock(self) -> Clock:
        self._require_numbers()
        merged: dict[Any, float] = {}
        for weight, unit in self.terms():
            if weight > 0.0:
                merged[unit] = merged.get(unit, 0.0) + weight
        if not sum(merged.values()) < math.inf:
            raise ValueError(f"{self!r} has a weight beyond the range of double precision")
        terms = [(weight, unit) for unit, weight in merged.items()]
        return Clock(terms, [unit._curve() for unit in merged])

    def _elementwise(self, name: str, x: ArrayLike, function: Callable[[Array], Array]) -> Values:
        x = check.real_array(name, x)
        out, inside = np.where(x < 0.0, 0.0, np.nan), x >= 0.0
        with np.errstate(all="ignore"):
            out[inside] = function(x[inside])
        return out[()]

    def _sum(self, weights: tuple[Any, ...], parts: tuple[Any, ...]) -> "Hazard":
        return Sum(weights, parts)

    def _like(self, other: Any) -> Any:
        serves = isinstance(other, Hazard | numbers.Real) or is_distribution(other)
        return as_hazard(other) if serves or check.is_symbolic(other) else None


class Unit(Hazard):
    """A hazard that is no sum."""

    def terms(self) -> list[tuple[Any, Hazard]]:
        return [(1.0, self)]

    @abc.abstractmethod
    def _curve(self) -> Curve:
        """Its numbers, at the rate 1 if it has a field `rate`."""

    def _shifted(self, age: float) -> Hazard:
        return OfCurve(Shifted(self._curve(), age))


@dataclass(frozen=True)
class Constant(Unit):
    """H(t) = rate·t.

    Parameters
    ----------
    rate : float
        The hazard rate, not negative.

    Examples
    --------
    >>> from mo_dists import hazards as hz
    >>> print(hz.Constant(0.5)([1.0, 4.0]))
    [0.5 2. ]
    """

    rate: Scalar
    constraints: ClassVar = {"rate": check.NON_NEGATIVE}

    def terms(self) -> list[tuple[Any, Hazard]]:
        return [(self.rate, Constant(1.0))]

    def _curve(self) -> Curve:
        return Compiled(CONSTANT)

    def _shifted(self, age: float) -> Hazard:
        return self


@dataclass(frozen=True, repr=False)
class OfCurve(Unit):
    """A hazard that is not built in."""

    curve: Curve

    def _curve(self) -> Curve:
        return self.curve

    def __repr__(self) -> str:
        return repr(self.curve)


@dataclass(frozen=True, repr=False)
class Sum(Hazard):
    """A weighted sum of hazards."""

    weights: tuple[Any, ...]
    parts: tuple[Hazard, ...]
    constraints: ClassVar = {"weights": check.NON_NEGATIVE}

    def summands(self) -> list[tuple[Any, Any]]:
        return list(zip(self.weights, self.parts, strict=True))

    def __repr__(self) -> str:
        return written_sum(self.summands()) or "Constant(rate=0.0)"

    def terms(self) -> list[tuple[Any, Hazard]]:
        pairs = self.summands()
        return [(weight * inner, unit) for weight, part in pairs for inner, unit in part.terms()]


def total(weighted: Iterable[tuple[float, Hazard]]) -> Hazard:
    """A weighted sum in its shortest form, in which equal parts are merged."""
    merged: dict[Hazard, float] = {}
    for weight, hazard in weighted:
        for inner, unit in hazard._clock.terms if weight else ():
            merged[unit] = merged.get(unit, 0.0) + float(weight * inner)
    return Sum(tuple(merged.values()), tuple(merged))


def as_hazard(hazard: HazardLike, name: str = "hazard") -> Hazard:
    """The hazard that a number, a scipy distribution or a hazard stands for.

    Parameters
    ----------
    hazard : Hazard, float or scipy distribution
        A number is a constant rate, and a distribution has H = −logsf.
    name : str
        What an error message calls the argument.

    Returns
    -------
    Hazard

    Examples
    --------
    >>> from mo_dists import hazards as hz
    >>> hz.as_hazard(0.5)
    Constant(rate=0.5)
    """
    if isinstance(hazard, Hazard):
        return hazard
    if check.is_symbolic(hazard):
        return Constant(cast(Scalar, hazard))
    if is_distribution(hazard):
        return OfCurve(OfDistribution.checked(name, hazard))
    if callable(hazard) or isinstance(hazard, str | None):
        raise TypeError(
            f"{name} must be a hazard, a number or a scipy distribution, got {check.brief(hazard)}"
            + ("; wrap a function in hz.from_function" if callable(hazard) else "")
        )
    return Constant(check.number(name, hazard, check.NON_NEGATIVE))
