"""The parametric families of Sloot (2022), section 2.4."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple, cast

import numpy as np
import scipy

from .._base import checks as check
from .._base.checks import OPEN_UNIT, POSITIVE
from .._base.parameters import Scalar
from .._base.types import Number
from ._base import BernsteinFunction
from ._terms import DriftTerm, ParetoTerm, PoissonTerm, TemperedTerm, Term


class _Measure(NamedTuple):
    """A measure of dependence of a pair, which is k·c / (1 + k − c) at the tail dependence c."""

    argument: str
    name: str
    k: float

    def of_tail(self, c: float) -> float:
        return c / (1.0 + (1.0 - c) / self.k)

    def tail(self, value: Number, by: str) -> float:
        """The c of a user's value. It checks `by` too."""
        value = check.number(self.argument, value, OPEN_UNIT)
        check.one_of("by", by, ("scale", "drift"))
        return value * (1.0 + 1.0 / self.k) / (1.0 + value / self.k)


_USUAL_PARAMETERS = 1e-3, 1e3
_TAIL = _Measure("c", "the tail dependence", math.inf)
_TAU = _Measure("tau", "the Kendall's τ", 1.0)
_RHO = _Measure("rho", "the Spearman's ρ", 3.0)


def _calibrate(
    family: Callable[[float], BernsteinFunction],
    measure: _Measure,
    value: Number,
    by: str,
    bracket: tuple[float, float],
) -> BernsteinFunction:
    """The normalised member with this dependence, which is monotone in the parameter."""
    c = measure.tail(value, by)

    def log_dependence(log_parameter: float) -> float:
        both, one = family(math.exp(log_parameter)).log_difference(0.0, [2, 1])
        return both - one if by == "scale" else both

    # The usual range comes first, as extreme parameters need slower integrals.
    for low, high in np.clip(bracket, *_USUAL_PARAMETERS), bracket:
        ends = math.log(low), math.log(high)
        least, most = sorted(math.exp(log_dependence(end)) for end in ends)
        if least <= c <= most:
            break
    else:
        raise ValueError(
            f"{measure.argument} must lie between {measure.of_tail(least):.6g} and "
            f"{measure.of_tail(most):.6g}, {measure.name} that this family reaches when normalized "
            f"by {by}, got {value}"
        )
    root = scipy.optimize.brentq(
        lambda v: log_dependence(v) - math.log(c), *ends, xtol=1e-16, maxiter=500
    )
    return family(math.exp(root)).normalized(by)


class _OneParameter(BernsteinFunction):
    # The range of the parameter that calibration searches, for each way to normalize.
    _brackets: ClassVar = {"scale": (1e-300, 1e100), "drift": (1e-300, 1e100)}

    @classmethod
    def from_tail_dependence(cls, c: Number, by: str = "scale") -> BernsteinFunction:
        """The member with ψ(1) = 1 and the lower tail dependence 2 − ψ(2) = c.

        Parameters
        ----------
        c : float
            The lower tail dependence of a pair, between 0 and 1.
        by : {"scale", "drift"}
            Whether ψ(1) = 1 is reached by a multiple, or by adding a drift.

        Returns
        -------
        BernsteinFunction

        References
        ----------
        Sloot (2022), which uses `by="drift"`.

        Examples
        --------
        >>> from mo_dists import bernstein as bf
        >>> psi = bf.Gamma.from_tail_dependence(0.3)
        >>> print(psi([1.0, 2.0]).round(6))
        [1.  1.7]
        """
        return cls._calibrated(_TAIL, c, by)

    @classmethod
    def from_kendall_tau(cls, tau: Number, by: str = "scale") -> BernsteinFunction:
        """The member with ψ(1) = 1 under which the pairs of `extendible_mo` have Kendall's τ.

        Parameters
        ----------
        tau : float
            Between 0 and 1. It is c / (2 − c) for the tail dependence c = 2 − ψ(2).
        by : {"scale", "drift"}
            Whether ψ(1) = 1 is reached by a multiple, or by adding a drift.

        Returns
        -------
        BernsteinFunction

        Examples
        --------
        >>> import mo_dists as mo
        >>> from mo_dists import bernstein as bf
        >>> print(round(mo.extendible_mo(bf.Gamma.from_kendall_tau(0.3), 10).kendall_tau(), 9))
        0.3
        """
        return cls._calibrated(_TAU, tau, by)

    @classmethod
    def from_spearman_rho(cls, rho: Number, by: str = "scale") -> BernsteinFunction:
        """The member with ψ(1) = 1 under which the pairs of `extendible_mo` have Spearman's ρ.

        Parameters
        ----------
        rho : float
            Between 0 and 1. It is 3c / (4 − c) for the tail dependence c = 2 − ψ(2).
        by : {"scale", "drift"}
            Whether ψ(1) = 1 is reached by a multiple, or by adding a drift.

        Returns
        -------
        BernsteinFunction
        """
        return cls._calibrated(_RHO, rho, by)

    @classmethod
    def _calibrated(cls, measure: _Measure, value: Number, by: str) -> BernsteinFunction:
        bracket = cls._brackets[check.one_of("by", by, cls._brackets)]
        return _calibrate(cls, measure, value, by, bracket)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Poisson(_OneParameter):
    """ψ(x) = 1 − e^(−jump·x): jumps of one size at the rate 1.

    Parameters
    ----------
    jump : float
        The positive size of a jump, which kills each component with the chance 1 − e^(−jump).

    References
    ----------
    Sloot (2022), section 2.4.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> print(bf.Poisson(1.0)([1.0, 2.0]).round(4))
    [0.6321 0.8647]
    """

    jump: Scalar
    constraints: ClassVar = {"jump": POSITIVE}

    def terms(self) -> tuple[Term, ...]:
        return (PoissonTerm(1.0, self.jump),)


@dataclass(frozen=True)
class Exponential(_OneParameter):
    """ψ(x) = x / (x + rate): exponential jumps of mean 1/rate, at the rate 1.

    Parameters
    ----------
    rate : float
        Positive. The larger it is, the smaller the jumps and the weaker the dependence.

    References
    ----------
    Sloot (2022), section 2.4.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> print(bf.Exponential(1.0)([1.0, 3.0]).round(4))
    [0.5  0.75]
    """

    rate: Scalar
    constraints: ClassVar = {"rate": POSITIVE}

    def terms(self) -> tuple[Term, ...]:
        return (TemperedTerm(self.rate, -1.0, self.rate),)


@dataclass(frozen=True)
class Pareto(BernsteinFunction):
    """Jumps at the rate 1 with P(jump > u) = (x0/u)^alpha above x0.

    Parameters
    ----------
    alpha : float
        The positive tail index. The smaller it is, the more often jumps are large.
    x0 : float
        The least jump, positive.

    References
    ----------
    Sloot (2022), section 2.4.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> print(round(bf.Pareto(0.5, 1.0)(1.0), 4))
    0.9109
    """

    alpha: Scalar
    x0: Scalar
    constraints: ClassVar = {"alpha": POSITIVE, "x0": POSITIVE}
    _bracket: ClassVar = (1e-100, 1e3)  # of x0, in calibration

    def terms(self) -> tuple[Term, ...]:
        return (ParetoTerm(1.0, self.alpha, self.x0),)

    @classmethod
    def from_tail_dependence(
        cls, c: Number, by: str = "scale", *, alpha: Number
    ) -> BernsteinFunction:
        """The member with this `alpha`, ψ(1) = 1 and the lower tail dependence 2 − ψ(2) = c.

        Parameters
        ----------
        c : float
            The lower tail dependence of a pair, between 0 and 1.
        by : {"scale", "drift"}
            Whether ψ(1) = 1 is reached by a multiple, or by adding a drift.
        alpha : float
            The tail index of the jumps, which stays fixed while `x0` is found.

        Returns
        -------
        BernsteinFunction
        """
        return _calibrate(partial(cls, alpha), _TAIL, c, by, cls._bracket)

    @classmethod
    def from_kendall_tau(
        cls, tau: Number, by: str = "scale", *, alpha: Number
    ) -> BernsteinFunction:
        """The member with this `alpha`, ψ(1) = 1 and Kendall's τ in `extendible_mo`.

        Parameters
        ----------
        tau : float
            Kendall's τ of a pair, between 0 and 1.
        by : {"scale", "drift"}
            Whether ψ(1) = 1 is reached by a multiple, or by adding a drift.
        alpha : float
            The tail index of the jumps, which stays fixed while `x0` is found.

        Returns
        -------
        BernsteinFunction
        """
        return _calibrate(partial(cls, alpha), _TAU, tau, by, cls._bracket)

    @classmethod
    def from_spearman_rho(
        cls, rho: Number, by: str = "scale", *, alpha: Number
    ) -> BernsteinFunction:
        """The member with this `alpha`, ψ(1) = 1 and Spearman's ρ in `extendible_mo`.

        Parameters
        ----------
        rho : float
            Spearman's ρ of a pair, between 0 and 1.
        by : {"scale", "drift"}
            Whether ψ(1) = 1 is reached by a multiple, or by adding a drift.
        alpha : float
            The tail index of the jumps, which stays fixed while `x0` is found.

        Returns
        -------
        BernsteinFunction
        """
        return _calibrate(partial(cls, alpha), _RHO, rho, by, cls._bracket)


@dataclass(frozen=True)
class Stable(_OneParameter):
    """ψ(x) = x^alpha, for 0 < alpha ≤ 1. At 1 it is a drift.

    Parameters
    ----------
    alpha : float
        The index of stability. A pair has the lower tail dependence 2 − 2^alpha.

    References
    ----------
    Sloot (2022), section 2.4.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> print(bf.Stable(0.5)([1.0, 4.0]).round(9))
    [1. 2.]
    """

    alpha: Scalar
    constraints: ClassVar = {"alpha": check.Interval(0.0, 1.0, closed_high=True)}

    def terms(self) -> tuple[Term, ...]:
        linear = not self.symbolic and self.alpha == 1.0
        return (DriftTerm(1.0) if linear else TemperedTerm(self.alpha, self.alpha, 0.0),)

    @classmethod
    def from_tail_dependence(cls, c: Number, by: str = "scale") -> "Stable":
        """The member with the lower tail dependence 2 − ψ(2) = c; ψ(1) is 1 already.

        Parameters
        ----------
        c : float
            The lower tail dependence of a pair, between 0 and 1.
        by : {"scale", "drift"}
            Both give the same function.

        Returns
        -------
        Stable
        """
        return cls._calibrated(_TAIL, c, by)

    @classmethod
    def _calibrated(cls, measure: _Measure, value: Number, by: str) -> "Stable":
        return cls(math.log2(2.0 - measure.tail(value, by)))


@dataclass(frozen=True)
class Gamma(_OneParameter):
    """ψ(x) = log(1 + x/a): the gamma process, with the Lévy density e^(−au) / u.

    Topped up `by="drift"`, it reaches a tail dependence of 0.51.

    Parameters
    ----------
    a : float
        Positive. The larger it is, the smaller the jumps and the weaker the dependence.

    References
    ----------
    Sloot (2022), section 2.4.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> print(bf.Gamma(1.0)([1.0, 3.0]).round(4))
    [0.6931 1.3863]
    """

    a: Scalar
    constraints: ClassVar = {"a": POSITIVE}
    _brackets: ClassVar = {"scale": (1e-300, 1e100), "drift": (1 / (math.e - 1), 1e100)}

    def terms(self) -> tuple[Term, ...]:
        return (TemperedTerm(1.0, 0.0, self.a),)


@dataclass(frozen=True)
class InverseGaussian(_OneParameter):
    """ψ(x) = √(2x + eta²) − eta.

    It reaches a tail dependence of 2 − √2 = 0.586, or 0.438 if topped up `by="drift"`.

    Parameters
    ----------
    eta : float
        Not negative. The larger it is, the smaller the jumps and the weaker the dependence.

    References
    ----------
    Sloot (2022), section 2.4.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> print(bf.InverseGaussian(1.0)([1.5, 4.0]).round(9))
    [1. 2.]
    """

    eta: Scalar
    constraints: ClassVar = {"eta": check.Interval(0.0, 1e150, closed_low=True)}
    _brackets: ClassVar = {"scale": (1e-100, 1e50), "drift": (0.5, 1e50)}

    def terms(self) -> tuple[Term, ...]:
        eta = cast(float, self.eta)  # a variable multiplies like one
        return (TemperedTerm(math.sqrt(0.5), 0.5, 0.5 * eta * eta),)
