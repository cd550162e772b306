"""The algebra of Bernstein functions, and what follows from their terms."""

import functools
import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.parameters import Parameter, Scalar, written_sum
from .._base.types import Floats, Seed, Size, Values
from .._numerics.jit import Array
from ._blocks import Blocks
from ._densities import measure_of
from ._exponent import Exponent
from ._increments import draw_paths
from ._terms import DriftTerm, KillingTerm, TabulatedTerm, Term

_ARGUMENT = check.Interval(0.0, math.inf, True, True)
_ROUNDING = 1e-14  # by which a ψ(1) of 1 may be off


class BernsteinFunction(Parameter["BernsteinFunction", "BernsteinFunction"]):
    """ψ(x) = a·1{x > 0} + b·x + ∫ (1 − e^(−ux)) ν(du), so that E exp(−x Λ_t) = exp(−t ψ(x)).

    Bernstein functions add, and scale by numbers that are not negative. A family of your own is a
    frozen dataclass with `constraints` and one method: `levy_density(u)`, or `terms()`.

    It is the Laplace exponent of a Lévy subordinator Λ, with the killing rate a, the drift b and
    the Lévy measure ν of the jumps.

    References
    ----------
    Sloot (2022), section 2.4.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> psi = 2.0 * bf.Stable(0.5) + bf.Drift(1.0)
    >>> print(psi([1.0, 4.0]).round(9))
    [3. 8.]
    """

    def __call__(self, x: ArrayLike) -> Values:
        """ψ(x).

        Parameters
        ----------
        x : array_like
            Arguments that are not negative.

        Returns
        -------
        float or ndarray
            Of the shape of x.
        """
        x = check.real_array("x", x)
        known = ~np.isnan(x)
        check.require("x", x, _ARGUMENT.holds(x) | ~known, "not be negative")
        return np.where(known, self._exponent.values(np.where(known, x, 0.0)), np.nan)[()]

    def log_difference(self, x: ArrayLike, k: ArrayLike) -> Values:
        """The log of D_k ψ(x) = (−1)^(k−1) Δ^k ψ(x).

        That is the rate at which a given k components die and x others do not. It is taken as a
        positive integral, so it is accurate however small.

        Parameters
        ----------
        x : array_like
            The number of survivors, or any x ≥ 0.
        k : array_like
            The order of the difference, an integer from 1. It broadcasts with x.

        Returns
        -------
        float or ndarray

        References
        ----------
        Sloot (2022), Theorem 5.4.
        """
        x, k = check.array_in("x", x, check.NON_NEGATIVE), check.real_array("k", k)
        check.require("k", k, (k >= 1) & (k < np.inf) & (k == np.floor(k)), "be a positive integer")
        x, k = np.broadcast_arrays(x, k)
        return self._exponent.log_rates(Blocks.equal(x.ravel(), k.ravel())).reshape(x.shape)[()]

    def stretched(self, c: Scalar) -> "BernsteinFunction":
        """x ↦ ψ(c·x): the jumps and the drift are c times as large.

        Parameters
        ----------
        c : float
            The positive factor.

        Returns
        -------
        BernsteinFunction
        """
        return Stretched(self, c)

    def normalized(self, by: str = "scale") -> "BernsteinFunction":
        """This function with ψ(1) = 1, so that each component fails at the rate 1.

        Parameters
        ----------
        by : {"scale", "drift", "killing"}
            Whether to take a multiple, or to add a drift or a killing rate. Adding needs ψ(1) ≤ 1.

        Returns
        -------
        BernsteinFunction
        """
        check.one_of("by", by, ("scale", "drift", "killing"))
        rate = float(self(1.0))
        if by == "scale":
            return self / check.number("psi(1)", rate, check.POSITIVE)
        if rate > 1.0 + _ROUNDING:
            raise ValueError(f"normalizing by {by} needs psi(1) <= 1, got {rate} for {self!r}")
        return self + (Drift if by == "drift" else Killing)(max(1.0 - rate, 0.0))

    def increments(
        self, dt: ArrayLike = 1.0, size: Size = None, random_state: Seed = None, *, rng: Seed = None
    ) -> Values:
        """Draws of Λ_dt, the subordinator's increment over a time dt; inf once it is killed.

        In a large portfolio the share of names dead by t tends to 1 − exp(−Λ_t). Draws are exact,
        except that under a user's density of infinite activity the jumps beyond the largest
        thousand enter as one gamma variable with their mean and variance.

        Parameters
        ----------
        dt : array_like
            Lengths of time that are not negative.
        size : int or tuple of ints, optional
            The shape of the result, to which `dt` broadcasts. By default that of `dt`.
        random_state, rng : None, int or Generator
            Two names for the seed.

        Returns
        -------
        float or ndarray
        """
        dt = check.array_in("dt", dt, check.NON_NEGATIVE)
        shape = dt.shape if size is None else check.shape_of(size)
        try:
            times = np.broadcast_to(dt, shape).ravel()
        except ValueError:
            raise ValueError(f"dt must broadcast to size {shape}, got shape {dt.shape}") from None
        generator = check.generator("random_state", check.seed_argument(random_state, rng))
        return self._exponent.increments(generator, times).reshape(shape)[()]

    def paths(
        self, times: ArrayLike, size: Size = None, random_state: Seed = None, *, rng: Seed = None
    ) -> Floats:
        """Draws of the subordinator Λ at some times: running sums of its `increments`.

        Parameters
        ----------
        times : array_like
            Times that are not negative and do not fall.
        size : int or tuple of int, optional
            The number of paths, or their shape. The default is one path.
        random_state, rng : int or numpy.random.Generator, optional
            The seed, under either name.

        Returns
        -------
        ndarray of shape size + (len(times),)

        Examples
        --------
        >>> from mo_dists import bernstein as bf
        >>> print((bf.Drift(0.5) + bf.Poisson(1.0)).paths([1.0, 2.0, 5.0], 100, 0).shape)
        (100, 3)
        """
        exponent = self._exponent

        def increments(generator: np.random.Generator, grid: Array, count: int) -> Array:
            dt = np.diff(grid)
            return exponent.increments(generator, np.tile(dt, count)).reshape(count, dt.size)

        return draw_paths(increments, times, size, check.seed_argument(random_state, rng))

    def levy_density(self, u: ArrayLike) -> Values:
        """The density of the Lévy measure ν at jump sizes u; drift and killing have no part in it.

        A family of your own may define this method in place of `terms()`.

        Parameters
        ----------
        u : array_like
            Positive jump sizes.

        Returns
        -------
        float or ndarray
            Of the shape of u.
        """
        if type(self).terms is BernsteinFunction.terms:
            raise NotImplementedError(
                f"{type(self).__name__} must define levy_density() or terms()"
            )
        u = check.real_array("u", u)
        inside = (u > 0.0) & (u < np.inf)
        log_density = self._exponent.log_density(u[inside])
        if log_density is None:
            raise ValueError(f"{self!r} has no Lévy density: some of its jumps have a fixed size")
        out = np.where(np.isnan(u), np.nan, 0.0)
        with np.errstate(over="ignore"):
            out[inside] = np.exp(log_density)
        return out[()]

    def terms(self) -> tuple[Term, ...]:
        """The function as a sum of the terms in `mo_dists.interface`.

        Returns
        -------
        tuple of Term
        """
        return (self._own_term,)

    @functools.cached_property
    def _own_term(self) -> Term:
        """A user's `levy_density` is tabulated once, not for each sum."""
        self._require_numbers()
        return TabulatedTerm(1.0, measure_of("density", self.levy_density).checked("density"))

    @functools.cached_property
    def _exponent(self) -> Exponent:
        self._require_numbers()
        terms = [term for term in self.terms() if term.weight != 0.0]
        for term in terms:
            if not 0.0 < term.weight < math.inf:
                raise ValueError(f"{self!r} has a weight beyond the range of double precision")
        return Exponent(terms)

    def _sum(self, weights: tuple[Any, ...], parts: tuple[Any, ...]) -> "BernsteinFunction":
        return Sum(weights, parts)

    def _like(self, other: Any) -> Any:
        return other if isinstance(other, BernsteinFunction) else None


@dataclass(frozen=True)
class Killing(BernsteinFunction):
    """ψ(x) = rate·1{x > 0}: one shock that kills all.

    Parameters
    ----------
    rate : float
        The rate of that shock, not negative.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> print(bf.Killing(0.5)([0.0, 1.0, 4.0]))
    [0.  0.5 0.5]
    """

    rate: Scalar
    constraints: ClassVar = {"rate": check.NON_NEGATIVE}

    def terms(self) -> tuple[Term, ...]:
        return (KillingTerm(self.rate),)


@dataclass(frozen=True)
class Drift(BernsteinFunction):
    """ψ(x) = rate·x: independent deaths.

    Parameters
    ----------
    rate : float
        The rate at which each component dies alone, not negative.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> print(bf.Drift(0.5)([0.0, 1.0, 4.0]))
    [0.  0.5 2. ]
    """

    rate: Scalar
    constraints: ClassVar = {"rate": check.NON_NEGATIVE}

    def terms(self) -> tuple[Term, ...]:
        return (DriftTerm(self.rate),)


@dataclass(frozen=True, repr=False)
class Sum(BernsteinFunction):
    """A weighted sum of Bernstein functions."""

    weights: tuple[Any, ...]
    parts: tuple[BernsteinFunction, ...]
    constraints: ClassVar = {"weights": check.NON_NEGATIVE}

    def summands(self) -> list[tuple[Any, Any]]:
        return list(zip(self.weights, self.parts, strict=True))

    def __repr__(self) -> str:
        return written_sum(self.summands())

    def terms(self) -> tuple[Term, ...]:
        return tuple([t.scaled(weight) for weight, part in self.summands() for t in part.terms()])


@dataclass(frozen=True, repr=False)
class Stretched(BernsteinFunction):
    """x ↦ psi(c·x)."""

    psi: BernsteinFunction
    c: Scalar
    constraints: ClassVar = {"c": check.POSITIVE}

    def terms(self) -> tuple[Term, ...]:
        return tuple(term.stretched(self.c) for term in self.psi.terms())

    def __repr__(self) -> str:
        inner = f"({self.psi!r})" if isinstance(self.psi, Sum) else repr(self.psi)
        return f"{inner}.stretched({self.c})"


@dataclass(frozen=True, repr=False)
class FromTerms(BernsteinFunction):
    """The sum of the given terms. `call` is how a user made it."""

    given: tuple[Term, ...]
    call: str = ""

    def __repr__(self) -> str:
        return self.call or f"FromTerms(given={self.given})"

    def terms(self) -> tuple[Term, ...]:
        return self.given


def as_bernstein(name: str, psi: Any) -> BernsteinFunction:
    """A Bernstein function that holds only numbers."""
    check.instance(name, psi, BernsteinFunction, "a Bernstein function, such as bf.Stable(0.5)")
    _ = psi._exponent
    return psi
