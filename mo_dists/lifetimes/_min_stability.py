"""What laws with exponential margins and an extreme-value copula share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._numerics.jit import Array
from ._base import Lifetimes


class MinStableLaw(Lifetimes):
    """A law under which every weighted minimum of components is exponential."""

    @property
    def _margin_rates(self) -> Array:
        raise NotImplementedError

    def stdf(self, x: ArrayLike) -> Any:
        """The stable tail dependence function ℓ(x): −logsf with the margins scaled to rate 1."""
        x = self._points(x)
        check.require("x", x, ~(x < 0.0), "not be negative")
        return 0.0 - self.logsf(x / self._margin_rates)

    def pickands(self, t: ArrayLike, i: int = 0, j: int = 1) -> Any:
        """Pickands' function A(t) = ℓ(t, 1 − t) of two components, elementwise for t in [0, 1].

        So t is the weight of component i, as in Bernhart, Mai and Scherer (2015, section 2.1);
        swap i and j for the other convention. On the simplex of more components, Pickands'
        function is `stdf` itself.
        """
        t = check.real_array("t", t)
        check.require("t", t, check.UNIT.holds(t) | np.isnan(t), "lie in [0, 1]")
        pair = self._select(check.components("the pair (i, j)", (i, j), self.dim))
        return pair.stdf(np.stack([t, 1.0 - t], axis=-1))

    def mean(self) -> Array:
        """The mean of each component."""
        return 1.0 / self._margin_rates

    def var(self) -> Array:
        """The variance of each component."""
        return self.mean() ** 2

    def support(self) -> tuple[Array, Array]:
        """The lower and the upper end of each component."""
        return Lifetimes.support(self)
