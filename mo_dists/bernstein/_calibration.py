"""The member of a family under which a pair has a given dependence."""

import math
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np
import scipy

from .._base import checks as check
from .._base.types import Number
from ._base import BernsteinFunction


class Dependence(NamedTuple):
    """A measure of dependence of a pair, which is k·c / (1 + k − c) at the tail dependence c."""

    argument: str
    name: str
    k: float

    def of_tail(self, c: float) -> float:
        return c / (1.0 + (1.0 - c) / self.k)

    def tail(self, value: Number, by: str) -> float:
        """The c of a user's value. It checks `by` too."""
        value = check.number(self.argument, value, check.OPEN_UNIT)
        check.one_of("by", by, ("scale", "drift"))
        return value * (1.0 + 1.0 / self.k) / (1.0 + value / self.k)


_USUAL_PARAMETERS = 1e-3, 1e3
_ROOT_TOLERANCE = 1e-16  # in the log of a parameter
TAIL = Dependence("c", "the tail dependence", math.inf)
TAU = Dependence("tau", "the Kendall's τ", 1.0)
RHO = Dependence("rho", "the Spearman's ρ", 3.0)


def calibrate(
    family: Callable[[float], BernsteinFunction],
    measure: Dependence,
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
        lambda v: log_dependence(v) - math.log(c), *ends, xtol=_ROOT_TOLERANCE, maxiter=500
    )
    return family(math.exp(root)).normalized(by)


class OneParameter(BernsteinFunction):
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
        return cls._calibrated(TAIL, c, by)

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
        return cls._calibrated(TAU, tau, by)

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
        return cls._calibrated(RHO, rho, by)

    @classmethod
    def _calibrated(cls, measure: Dependence, value: Number, by: str) -> BernsteinFunction:
        bracket = cls._brackets[check.one_of("by", by, cls._brackets)]
        return calibrate(cls, measure, value, by, bracket)  # type: ignore[arg-type]
