"""The parametric families of Sloot (2022), section 2.4."""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, cast

from .._base.checks import POSITIVE, Interval
from .._base.parameters import Scalar
from .._base.types import Number
from ._base import BernsteinFunction
from ._calibration import RHO, TAIL, TAU, Dependence, OneParameter, calibrate
from ._terms import DriftTerm, ParetoTerm, PoissonTerm, TemperedTerm, Term


@dataclass(frozen=True)
class Poisson(OneParameter):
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
class Exponential(OneParameter):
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
        return calibrate(partial(cls, alpha), TAIL, c, by, cls._bracket)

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
        return calibrate(partial(cls, alpha), TAU, tau, by, cls._bracket)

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
        return calibrate(partial(cls, alpha), RHO, rho, by, cls._bracket)


@dataclass(frozen=True)
class Stable(OneParameter):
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
    constraints: ClassVar = {"alpha": Interval(0.0, 1.0, closed_high=True)}

    def terms(self) -> tuple[Term, ...]:
        linear = isinstance(self.alpha, float) and self.alpha == 1.0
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
        return cls._calibrated(TAIL, c, by)

    @classmethod
    def _calibrated(cls, measure: Dependence, value: Number, by: str) -> "Stable":
        return cls(math.log2(2.0 - measure.tail(value, by)))


@dataclass(frozen=True)
class Gamma(OneParameter):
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
class InverseGaussian(OneParameter):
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
    constraints: ClassVar = {"eta": Interval(0.0, 1e150, closed_low=True)}
    _brackets: ClassVar = {"scale": (1e-100, 1e50), "drift": (0.5, 1e50)}

    def terms(self) -> tuple[Term, ...]:
        eta = cast(float, self.eta)  # a variable multiplies like one
        return (TemperedTerm(math.sqrt(0.5), 0.5, 0.5 * eta * eta),)
