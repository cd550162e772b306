"""The parametric families of Sloot (2022), section 2.4."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, cast

import scipy

from .._base import checks as check
from .._base.checks import OPEN_UNIT, POSITIVE
from .._base.parameters import Scalar
from .._base.types import Number
from ._base import BernsteinFunction
from ._terms import DriftTerm, ParetoTerm, PoissonTerm, TemperedTerm, Term


def _calibrate(
    family: Callable[[float], BernsteinFunction],
    c: Number,
    by: str,
    bracket: tuple[float, float] = (1e-300, 1e100),
) -> BernsteinFunction:
    """The normalised member with the tail dependence c, which is monotone in the parameter."""
    c = check.number("c", c, OPEN_UNIT)
    check.one_of("by", by, ("scale", "drift"))

    def log_dependence(log_parameter: float) -> float:
        both, one = family(math.exp(log_parameter)).log_difference(0.0, [2, 1])
        return both - one if by == "scale" else both

    ends = math.log(bracket[0]), math.log(bracket[1])
    least, most = sorted(math.exp(log_dependence(end)) for end in ends)
    if not least <= c <= most:
        raise ValueError(
            f"c must lie between {least:.6g} and {most:.6g}, the tail dependence that this family "
            f"reaches when normalized by {by}, got {c}"
        )
    root = scipy.optimize.brentq(
        lambda v: log_dependence(v) - math.log(c), *ends, xtol=1e-16, maxiter=500
    )
    return family(math.exp(root)).normalized(by)


class _OneParameter(BernsteinFunction):
    @classmethod
    def from_tail_dependence(cls, c: Number, by: str = "scale") -> BernsteinFunction:
        """The member with ψ(1) = 1 and the lower tail dependence 2 − ψ(2) = c.

        It reaches ψ(1) = 1 by a multiple or, as in Sloot (2022), `by="drift"`.
        """
        return _calibrate(cls, c, by)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Poisson(_OneParameter):
    """ψ(x) = 1 − e^(−jump·x): jumps of one size at the rate 1."""

    jump: Scalar
    constraints: ClassVar = {"jump": POSITIVE}

    def terms(self) -> tuple[Term, ...]:
        return (PoissonTerm(1.0, self.jump),)


@dataclass(frozen=True)
class Exponential(_OneParameter):
    """ψ(x) = x / (x + rate): exponential jumps of mean 1/rate, at the rate 1."""

    rate: Scalar
    constraints: ClassVar = {"rate": POSITIVE}

    def terms(self) -> tuple[Term, ...]:
        return (TemperedTerm(self.rate, -1.0, self.rate),)


@dataclass(frozen=True)
class Pareto(BernsteinFunction):
    """Jumps at the rate 1 with P(jump > u) = (x0/u)^alpha above x0."""

    alpha: Scalar
    x0: Scalar
    constraints: ClassVar = {"alpha": POSITIVE, "x0": POSITIVE}

    def terms(self) -> tuple[Term, ...]:
        return (ParetoTerm(1.0, self.alpha, self.x0),)

    @classmethod
    def from_tail_dependence(
        cls, c: Number, by: str = "scale", *, alpha: Number
    ) -> BernsteinFunction:
        """The member with this `alpha`, ψ(1) = 1 and the lower tail dependence 2 − ψ(2) = c."""
        return _calibrate(lambda x0: cls(alpha, x0), c, by, (1e-100, 1e3))


@dataclass(frozen=True)
class Stable(_OneParameter):
    """ψ(x) = x^alpha, for 0 < alpha ≤ 1. At 1 it is a drift."""

    alpha: Scalar
    constraints: ClassVar = {"alpha": check.Interval(0.0, 1.0, closed_high=True)}

    def terms(self) -> tuple[Term, ...]:
        linear = not self.symbolic and self.alpha == 1.0
        return (DriftTerm(1.0) if linear else TemperedTerm(self.alpha, self.alpha, 0.0),)

    @classmethod
    def from_tail_dependence(cls, c: Number, by: str = "scale") -> "Stable":
        """The member with the lower tail dependence 2 − ψ(2) = c; ψ(1) is 1 already."""
        check.one_of("by", by, ("scale", "drift"))
        return cls(math.log2(2.0 - check.number("c", c, OPEN_UNIT)))


@dataclass(frozen=True)
class Gamma(_OneParameter):
    """ψ(x) = log(1 + x/a)."""

    a: Scalar
    constraints: ClassVar = {"a": POSITIVE}

    def terms(self) -> tuple[Term, ...]:
        return (TemperedTerm(1.0, 0.0, self.a),)

    @classmethod
    def from_tail_dependence(cls, c: Number, by: str = "scale") -> BernsteinFunction:
        """The member with ψ(1) = 1 and the lower tail dependence 2 − ψ(2) = c.

        Topped up `by="drift"`, it reaches c up to 0.51.
        """
        return _calibrate(cls, c, by, (1e-300 if by == "scale" else 1 / (math.e - 1), 1e100))


@dataclass(frozen=True)
class InverseGaussian(_OneParameter):
    """ψ(x) = √(2x + eta²) − eta."""

    eta: Scalar
    constraints: ClassVar = {"eta": check.Interval(0.0, 1e150, closed_low=True)}

    def terms(self) -> tuple[Term, ...]:
        eta = cast(float, self.eta)  # a variable multiplies like one
        return (TemperedTerm(math.sqrt(0.5), 0.5, 0.5 * eta * eta),)

    @classmethod
    def from_tail_dependence(cls, c: Number, by: str = "scale") -> BernsteinFunction:
        """The member with ψ(1) = 1 and the lower tail dependence 2 − ψ(2) = c.

        The family reaches c up to 2 − √2 = 0.586, or 0.438 if topped up `by="drift"`.
        """
        return _calibrate(cls, c, by, (1e-100 if by == "scale" else 0.5, 1e50))
