"""The laws with constant rates. The listed, exchangeable and extendible convert to one another."""

from typing import Self, cast

import numpy as np
import scipy

from ..._base import checks as check
from ..._base.distribution import MAX_MATRIX_DIM
from ..._base.types import Floats, Integer
from ..._numerics import counting
from ..._numerics.jit import Array
from ...bernstein import BernsteinFunction
from .. import _min_stability as min_stability
from . import _extendibility as extendibility
from ._base import ShockModel
from .structures._by_size import GivenRates, SizeRates
from .structures._factors import LevyFactors
from .structures._frailty import FrailtyRates
from .structures._listed import ListedRates, death_set_chain


class Memoryless(ShockModel):
    """A shock model whose rates do not change with time."""

    _shocks: ListedRates | SizeRates | LevyFactors
    _light_tails = _on_half_line = True

    stdf = min_stability.stdf
    pickands = min_stability.pickands
    mean = min_stability.mean
    var = min_stability.var

    def to_shocks(self) -> "MarshallOlkin":
        return self._derived(MarshallOlkin(self._shocks.listed()))

    def death_set_generator(self) -> "scipy.sparse.csr_array":
        """The generator Q of the set of dead components.

        It may have up to 2^24 entries: 15 components with all shocks, more with few.

        Returns
        -------
        scipy.sparse.csr_array
            There are 2^dim states. State s has component i dead if bit i of s is set.

        References
        ----------
        Sloot (2022), section 3.
        """
        return death_set_chain(self.dim, self._shocks.listed).generator()

    @property
    def _margin_rates(self) -> Array:
        return self._shocks.margin_rates

    def _pair_rates(self) -> tuple[Array, Array] | None:
        """For each pair, the rate of the shocks that hit both, and the sum of the two margins'."""
        if isinstance(self._shocks, SizeRates):
            return None  # one pair serves for all
        rates, common = self._margin_rates, self._shocks.common_rates()
        np.fill_diagonal(common, rates)
        return common, rates[:, None] + rates

    def _cov(self) -> Array:
        if (pairs := self._pair_rates()) is None:
            return super()._cov()
        (common, both), rates = pairs, self._margin_rates
        return common / (both - common) / rates[:, None] / rates

    def _copula_cov(self) -> Array | None:
        if (pairs := self._pair_rates()) is None:
            return None
        common, both = pairs
        return 0.25 * common / (2.0 * both - common)  # Spearman's ρ / 12


# Methods of the listed and the exchangeable laws.


def is_extendible(self: Memoryless, by: Integer | None = None) -> bool:
    """Whether it is a margin of an exchangeable law with `by` more components, or with any.

    The law must be exchangeable; if it is not, the `ValueError` names two shocks that differ.

    Parameters
    ----------
    by : int, optional
        The number of further components. By default any number.

    Returns
    -------
    bool

    References
    ----------
    Mai and Scherer (2013), Lemma 2.2 and Theorem 2.3.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.exchangeable_mo([1.0, 2.0, 1.0])
    >>> law.is_extendible(2), law.is_extendible()
    (True, False)
    """
    return extendibility.is_extendible(extendibility.rates_by_size(self._shocks), by)


def to_extendible(self: Memoryless) -> "ExtendibleMO":
    """An `extendible_mo` with these rates, which must be exchangeable and extendible.

    Returns
    -------
    Lifetimes
        Its `psi` is one of the Bernstein functions that give them. An `extendible_mo` gives itself.

    References
    ----------
    Mai and Scherer (2013), Theorem 2.3.
    """
    psi = extendibility.bernstein_function(extendibility.rates_by_size(self._shocks), repr(self))
    return self._derived(ExtendibleMO(FrailtyRates(psi, self.dim)))


def extension(self: Memoryless, by: Integer) -> "ExchangeableMO":
    """An exchangeable law with `by` more components, of which this one is a margin.

    It is the one that `is_extendible(by)` finds. There are often many, and this one has shocks
    of at most `dim` sizes. If there is none, `ValueError` is raised. An `extendible_mo` keeps its
    Bernstein function instead.

    Parameters
    ----------
    by : int
        The number of components to add.

    Returns
    -------
    Lifetimes
        A frozen `exchangeable_mo` or `extendible_mo` of the dimension `dim + by`.

    References
    ----------
    Mai and Scherer (2013), Lemma 2.2, for `by=1`.

    Examples
    --------
    >>> import mo_dists as mo
    >>> larger = mo.exchangeable_mo([1.0, 2.0, 1.0]).extension(2)
    >>> print(larger.rates.round(9))
    [0. 0. 1. 0. 0.]
    """
    rates = extendibility.extension(extendibility.rates_by_size(self._shocks), by, repr(self))
    return self._derived(ExchangeableMO(rates))


class MarshallOlkin(Memoryless):
    """A frozen `marshall_olkin`."""

    _name = "marshall_olkin"
    _shocks: ListedRates

    @property
    def shocks(self) -> dict[tuple[int, ...], float]:
        """The shocks with a positive rate, as `{components: rate}`."""
        return dict(zip(self._shocks.sets.tuples(), self._shocks.rates.tolist(), strict=True))

    def to_shocks(self) -> Self:
        return self

    is_extendible = is_extendible
    to_extendible = to_extendible
    extension = extension

    def __repr__(self) -> str:
        sets, rates = self._shocks.sets, self._shocks.rates[:9]
        first = dict(zip(sets.take(np.arange(rates.size)).tuples(), rates.tolist(), strict=True))
        return f"{self._name}({check.brief(first)}, dim={self.dim})"


class ExchangeableMO(Memoryless):
    """A frozen `exchangeable_mo`: all shocks of one size have the same rate."""

    _name = "exchangeable_mo"
    _shocks: SizeRates

    is_extendible = is_extendible
    to_extendible = to_extendible
    extension = extension

    @property
    def rates(self) -> Floats:
        """λ_1..λ_d, of each single shock. Past d = 1000 many underflow; `size_rates` do not."""
        return check.read_only(self._shocks.rates)

    @property
    def size_rates(self) -> Floats:
        """C(d, k)·λ_k for k = 1..d, the rate of all shocks of a size together."""
        return check.read_only(self._shocks.size_rates)

    @property
    def sequence(self) -> Floats:
        """a_0..a_(d−1), where a_i is the rate at which a given one out of i + 1 dies alone."""
        return check.read_only(self._shocks.sequence)

    def generator(self) -> Floats:
        """Q*, the generator of the number of dead components.

        Returns
        -------
        ndarray of shape (dim + 1, dim + 1)
            Entry (i, j), for j > i, is the rate at which i dead become j.

        References
        ----------
        Sloot (2022), Theorem 4.1.
        """
        instead = "size_rates is its first row, and scales"
        check.within_limit("the dim of generator()", self.dim, MAX_MATRIX_DIM, instead)
        return counting.generator(self._shocks.size_rates)

    def decrement_matrix(self) -> Floats:
        """The decrement matrix q(n : m) of the law's regenerative composition.

        Returns
        -------
        ndarray of shape (dim, dim)
            Entry (n − 1, m − 1) is the probability that the next death among n takes m of them.

        References
        ----------
        Gnedin and Pitman (2005); Mai and Scherer (2013), Remark 2.5.
        """
        q, out = self.generator(), np.zeros((self.dim, self.dim))
        for dead in range(self.dim):
            out[self.dim - dead - 1, : self.dim - dead] = q[dead, dead + 1 :] / -q[dead, dead]
        return out

    def expected_death_times(self) -> float:
        """The expected number of distinct death times.

        Returns
        -------
        float
            From 1, if all die together, to `dim`, if none do.

        References
        ----------
        Sloot (2022), Proposition C.2.
        """
        q = self.generator()[:-1, :-1]
        return float(scipy.linalg.solve_triangular(-q, -np.diag(q))[0])

    def _order_statistic_moment(self, k: int, n: int) -> float:
        """A phase-type moment: n! times the sum of the first row of (−Q)^−n, on counts below k."""
        q, moments = self.generator()[:k, :k], np.ones(k)
        for order in range(1, int(n) + 1):
            moments = order * scipy.linalg.solve_triangular(-q, moments)
        return float(moments[0])

    def __repr__(self) -> str:
        given = cast(GivenRates, self._shocks)
        return f"{self._name}({given.name}={check.brief(given.values)})"


class ExtendibleMO(ExchangeableMO):
    """A frozen `extendible_mo`."""

    _name = "extendible_mo"
    _shocks: FrailtyRates

    @property
    def psi(self) -> BernsteinFunction:
        """The Bernstein function."""
        return self._shocks.psi

    def is_extendible(self, by: Integer | None = None) -> bool:
        check.integer("by", 0 if by is None else by)
        return True

    def to_extendible(self) -> Self:
        return self

    def extension(self, by: Integer) -> "ExtendibleMO":
        dim = self.dim + check.integer("by", by)
        return self._derived(ExtendibleMO(FrailtyRates(self.psi, dim)))

    def __repr__(self) -> str:
        return f"{self._name}({self.psi!r}, dim={self.dim})"
