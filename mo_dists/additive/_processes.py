"""The additive processes that users build."""

import abc
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.parameters import Parameter, Scalar, written_sum
from .._base.types import Floats, Number, Seed, Size, Values
from .._numerics.jit import Array
from ..bernstein import BernsteinFunction
from ..bernstein._increments import draw_paths
from ..hazards import Constant, Hazard, as_hazard
from ..hazards._base import HazardLike
from ..hazards._clock import clock_of
from ._density import DensityPiece
from ._dirichlet import DirichletPiece
from ._intensity import Intensity
from ._levy import on_clock
from ._piece import Piece
from ._sato import self_similar

_A_BERNSTEIN = "a Bernstein function, such as bf.Gamma(1.0)"


class Process(Parameter["Process", "Process | BernsteinFunction"]):
    """An additive subordinator. Processes add as independent ones, and c·process has c·ψ_t.

    It is a rising process Λ with independent increments, and E exp(−x Λ_t) = exp(−ψ_t(x)). It
    serves as the frailty of `mo.extendible_gmo` and `mo.factor_gmo`.

    References
    ----------
    Mai, Schenk and Scherer (2016), section 3.
    """

    def __call__(self, t: ArrayLike, x: ArrayLike) -> Values:
        """ψ_t(x) = −log E exp(−x Λ_t).

        Parameters
        ----------
        t, x : array_like
            Times and arguments, which are not negative and broadcast.

        Returns
        -------
        float or ndarray
        """
        t, x = (check.array_in(n, v, check.NON_NEGATIVE) for n, v in (("t", t), ("x", x)))
        out = np.zeros(np.broadcast_shapes(t.shape, x.shape))
        with np.errstate(all="ignore"):
            for piece in self._pieces:
                out += piece.value(t, x)
        return out[()]

    def paths(
        self, times: ArrayLike, size: Size = None, random_state: Seed = None, *, rng: Seed = None
    ) -> Floats:
        """Draws of the process Λ at some times; inf once it is killed.

        In a large portfolio the share of names dead by t tends to 1 − exp(−Λ_t). The grid brings
        no error. Draws are exact, except that under a tabulated density of infinite activity the
        jumps beyond a step's largest thousand enter as one gamma variable with their mean and
        variance.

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
        >>> from mo_dists import additive, bernstein as bf, hazards as hz
        >>> print(additive.TimeChanged(bf.Drift(1.0), hz.Weibull(2.0, 1.0)).paths([1.0, 2.0, 3.0]))
        [1. 4. 9.]
        """
        pieces = self._pieces

        def increments(generator: np.random.Generator, grid: Array, count: int) -> Array:
            draws = (piece.increments(generator, grid, count) for piece in pieces)
            return sum(draws, np.zeros((count, grid.size - 1)))

        return draw_paths(increments, times, size, check.seed_argument(random_state, rng))

    def shifted(self, age: Number) -> "Process":
        """The increments from an age on: ψ_(age + t) − ψ_age.

        Parameters
        ----------
        age : float
            The time that becomes the new origin.

        Returns
        -------
        Process
        """
        return Shifted(self, check.number("age", age, check.NON_NEGATIVE))

    @functools.cached_property
    def _pieces(self) -> list[Piece]:
        self._require_numbers()
        return self._split()

    @abc.abstractmethod
    def _split(self) -> list[Piece]:
        """The independent pieces that it is the sum of."""

    def _sum(self, weights: tuple[Any, ...], parts: tuple[Any, ...]) -> "Process":
        return Sum(weights, parts)

    def _like(self, other: Any) -> Any:
        return as_process("", other) if isinstance(other, Process | BernsteinFunction) else None


@dataclass(frozen=True, init=False)
class TimeChanged(Process):
    """ψ_t = H(t)·ψ: a Lévy subordinator whose clock is the cumulative hazard H.

    Parameters
    ----------
    psi : BernsteinFunction
        The Laplace exponent of the subordinator.
    hazard : Hazard, float or scipy distribution
        The clock H. A number is a constant rate.

    Examples
    --------
    >>> from mo_dists import additive, bernstein as bf, hazards as hz
    >>> process = additive.TimeChanged(bf.Stable(0.5), hz.Weibull(2.0, 1.0))
    >>> print(round(process(3.0, 4.0), 9))  # 3² · √4
    18.0
    """

    psi: BernsteinFunction
    hazard: Hazard

    def __init__(self, psi: BernsteinFunction, hazard: HazardLike) -> None:
        object.__setattr__(self, "psi", check.instance("psi", psi, BernsteinFunction, _A_BERNSTEIN))
        object.__setattr__(self, "hazard", as_hazard(hazard))

    def _split(self) -> list[Piece]:
        return [*on_clock(self.psi, self.hazard)]


@dataclass(frozen=True)
class Sato(Process):
    """ψ_t(x) = ψ(x·t^hurst), a self-similar process.

    ψ must be self-decomposable: it has no killing, and u times its Lévy density never rises.
    Drift, Stable, Gamma and InverseGaussian are; no compound Poisson process is.

    Parameters
    ----------
    psi : BernsteinFunction
        The Laplace exponent of the process at the time 1.
    hurst : float
        The positive index of self-similarity: Λ_t has the law of t^hurst·Λ_1.

    References
    ----------
    Mai, Schenk and Scherer (2016), section 3.

    Examples
    --------
    >>> from mo_dists import additive, bernstein as bf
    >>> print(round(additive.Sato(bf.Gamma(1.0))(2.0, 1.5), 4))  # log(1 + 1.5 · 2)
    1.3863
    """

    psi: BernsteinFunction
    hurst: Scalar = 1.0
    constraints: ClassVar = {"hurst": check.POSITIVE}

    def __post_init__(self) -> None:
        super().__post_init__()
        check.instance("psi", self.psi, BernsteinFunction, _A_BERNSTEIN)
        if not self.symbolic:
            _ = self._pieces

    def _split(self) -> list[Piece]:
        return self_similar(self.psi, cast(float, self.hurst))


@dataclass(frozen=True, init=False)
class Dirichlet(Process):
    """Λ = −log(1 − F), for a random distribution function F that is a Dirichlet process.

    Under `extendible_gmo` the lifetimes are a Pólya urn: after k of them, the next is new with the
    probability c/(c + k), and otherwise repeats one. Their survival copula is
    Π_k (c·u_(k) + k − 1)/(c + k − 1), with u_(1) the smallest.

    Parameters
    ----------
    c : float
        The concentration, c > 0. Two components die together with the probability 1/(c + 1).
    hazard : Hazard, float or scipy distribution
        The cumulative hazard of each component, so that E F(t) = 1 − exp(−hazard(t)).

    References
    ----------
    Mai, Schenk and Scherer (2016), section 3.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import additive
    >>> law = mo.extendible_gmo(additive.Dirichlet(3.0, 0.1), dim=2)
    >>> print(round(law.joint_death_probability(), 9))
    0.25
    """

    c: Scalar
    hazard: Hazard
    constraints: ClassVar = {"c": check.POSITIVE}

    def __init__(self, c: Scalar, hazard: HazardLike) -> None:
        object.__setattr__(self, "c", c)
        object.__setattr__(self, "hazard", as_hazard(hazard))
        self.__post_init__()

    def _split(self) -> list[Piece]:
        piece = DirichletPiece(math.log(cast(float, self.c)), self.hazard)
        return [piece] if clock_of(self.hazard).terms else []


@dataclass(frozen=True, repr=False)
class FromLevy(Process):
    """The process of a user's intensity of jumps."""

    intensity: Intensity

    def _split(self) -> list[Piece]:
        return [DensityPiece(self.intensity)]

    def __repr__(self) -> str:
        function = self.intensity.function
        return f"from_levy({getattr(function, '__name__', type(function).__name__)})"


def from_levy(
    density: Callable[[Floats, Floats], ArrayLike],
    *,
    points: ArrayLike = (),
    breaks: ArrayLike = (),
) -> Process:
    """An additive process of your own: ψ_t(x) = ∫_0^t ∫ (1 − e^(−ux)) density(s, u) du ds.

    Add a drift or killing as a `TimeChanged`. Rates and their integrals are taken to a relative
    1e-9, and one that misses that raises `AccuracyError`.

    Parameters
    ----------
    density : callable
        `density(t, u)` is the intensity of jumps of the size u at the time t, for two arrays of
        one shape. It is not negative, and ∫∫ min(1, u) density du dt is finite up to any time.
    points : array_like, optional
        Jump sizes inside any peak of the density that is narrower than about 3 % of its place.
    breaks : array_like, optional
        Times at which the density jumps or kinks. They save time, and they are needed at the ends
        of a spell that is shorter than about 2 % of the time at which it comes.

    Returns
    -------
    Process

    References
    ----------
    Mai, Schenk and Scherer (2016), Proposition 3.1.

    Examples
    --------
    Jumps come at the rate 1, and their mean size is the time.

    >>> import numpy as np
    >>> from mo_dists import additive
    >>> process = additive.from_levy(lambda t, u: np.exp(-u / t) / t)
    >>> print(round(process(1.0, 1.0), 9))  # 1 − log 2
    0.306852819
    """
    check.instance("density", density, Callable, "a function of the time t and the jump size u")
    given = {"points": points, "breaks": breaks}
    marks = (check.array_in(name, value, check.POSITIVE).flatten() for name, value in given.items())
    intensity = Intensity(density, *marks)
    intensity.check()
    return FromLevy(intensity)


@dataclass(frozen=True, repr=False)
class Shifted(Process):
    """The increments of a process from an age on."""

    process: Process
    age: float

    def _split(self) -> list[Piece]:
        return [later for piece in self.process._pieces for later in piece.shifted(self.age)]

    def __repr__(self) -> str:
        return f"({self.process!r}).shifted({self.age})"


@dataclass(frozen=True, repr=False)
class Sum(Process):
    """A weighted sum of independent processes."""

    weights: tuple[Any, ...]
    parts: tuple[Process, ...]
    constraints: ClassVar = {"weights": check.NON_NEGATIVE}

    def summands(self) -> list[tuple[Any, Any]]:
        return list(zip(self.weights, self.parts, strict=True))

    def __repr__(self) -> str:
        return written_sum(self.summands())

    def _split(self) -> list[Piece]:
        return [
            piece.scaled(weight)
            for weight, part in self.summands()
            for piece in part._pieces
            if weight > 0.0
        ]


def as_process(name: str, process: Any) -> Process:
    """A process; a Bernstein function stands for its Lévy subordinator."""
    if isinstance(process, BernsteinFunction):
        return TimeChanged(process, Constant(1.0))
    return check.instance(name, process, Process, "an additive process, such as additive.Sato(psi)")


def pieces_of(process: Process) -> list[Piece]:
    """The independent pieces of a process that holds only numbers. They are made once."""
    return process._pieces
