"""What laws with exponential margins and an extreme-value copula share.

These are methods: Marshall-Olkin laws and the min-stable ones without ties bind them.
"""

from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.types import Floats, Integer, Values
from .._numerics.jit import Array


class MinStable(Protocol):
    """A law under which every weighted minimum of components is exponential."""

    @property
    def dim(self) -> int: ...
    @property
    def _margin_rates(self) -> Array: ...
    def logsf(self, x: ArrayLike) -> Values: ...
    def _points(self, x: ArrayLike) -> Array: ...
    def _select(self, components: tuple[int, ...]) -> Self: ...


def stdf(self: MinStable, x: ArrayLike) -> Values:
    """The stable tail dependence function ℓ(x): −logsf with the margins scaled to rate 1.

    Parameters
    ----------
    x : array_like
        Points that are not negative, with the components on the last axis.

    Returns
    -------
    float or ndarray
        One value for each point, between its largest component and their sum.

    References
    ----------
    Bernhart, Mai and Scherer (2015), section 2.1.
    """
    x = self._points(x)
    check.require("x", x, ~(x < 0.0), "not be negative")
    return 0.0 - self.logsf(x / self._margin_rates)


def pickands(self: MinStable, t: ArrayLike, i: Integer = 0, j: Integer = 1) -> Values:
    """Pickands' function A(t) = ℓ(t, 1 − t) of two components.

    On the simplex of more components, Pickands' function is `stdf` itself.

    Parameters
    ----------
    t : array_like
        The weight of component i, in [0, 1]. Swap i and j for the other convention.
    i, j : int
        The two components, counted from 0.

    Returns
    -------
    float or ndarray
        Of the shape of t: 1 under independence, and never below max(t, 1 − t).

    References
    ----------
    Bernhart, Mai and Scherer (2015), section 2.1.
    """
    t = check.real_array("t", t)
    check.require("t", t, check.UNIT.holds(t) | np.isnan(t), "lie in [0, 1]")
    pair = check.indices("the pair (i, j)", (i, j), self.dim)
    return stdf(self._select(pair), np.stack([t, 1.0 - t], axis=-1))


def mean(self: MinStable) -> Floats:
    """The mean of each component."""
    return 1.0 / self._margin_rates


def var(self: MinStable) -> Floats:
    """The variance of each component."""
    return mean(self) ** 2
