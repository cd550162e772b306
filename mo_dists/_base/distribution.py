"""What every distribution shares. Public methods validate; the hooks under them compute."""

import copy
import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, Self, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.jit import Array
from .._numerics.parallel import Sampler
from . import arrays, draws
from . import checks as check
from .kinds import cov_by_kinds
from .types import Components, ContinuousLaw, Floats, Integer, Number, Seed, Size, Values

MAX_MATRIX_DIM = 10_000
TIME_SPAN = check.Interval(0.0, np.inf, True, True)
_HUGE = 1e250
# A measure of the dependence of a pair. The last two are the coefficients of its tails.
Measure: TypeAlias = Literal["kendall_tau", "spearman_rho", "tie_probability", "lower", "upper"]
SIDES: tuple[Measure, ...] = ("lower", "upper")


class Distribution(ABC):
    """A frozen distribution of `dim` components, which lie on the last axis of every array.

    Call a family, such as `mo.marshall_olkin`, to get one.

    Parameters
    ----------
    dim : int
        The number of components.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
    >>> isinstance(law, mo.Distribution), law.dim
    (True, 2)
    """

    _name: ClassVar[str]  # the family, as users call it
    _dim: int
    _generator: np.random.Generator | None = None
    _calls_user = False  # whether evaluating runs a user's Python function
    _light_tails = False  # whether no tail is heavier than exponential, which spares rvs a check
    _floor = -math.inf  # a draw of this value has left the range of the doubles
    _exchangeable = False  # whether it is known to be
    _can_tie = True  # whether its family puts mass on ties
    _fit_origin: object = None  # how a fit made this law, which `inference` alone reads

    def __init__(self, dim: int = 1, seed: Seed = None) -> None:
        self._dim = dim
        self._samplers: dict[str, Sampler] = {}  # by method, kept for the next call
        if seed is not None:
            self.random_state = seed

    @property
    def dim(self) -> int:
        """The number of components."""
        return self._dim

    @property
    def random_state(self) -> np.random.Generator | None:
        """The generator behind draws that bring no seed; None takes fresh entropy each time."""
        return self._generator

    @random_state.setter
    def random_state(self, seed: Seed) -> None:
        self._generator = None if seed is None else check.generator("seed", seed)

    def rvs(
        self,
        size: Size = None,
        random_state: Seed = None,
        *,
        method: str = "auto",
        workers: Integer | None = None,
        rng: Seed = None,
        horizon: Number | None = None,
    ) -> Floats:
        """Exact draws, of shape `size + (dim,)`.

        Parameters
        ----------
        size : int or tuple of ints, optional
            The number of draws, or their shape. The default is one draw.
        random_state, rng : None, int, Generator, SeedSequence or RandomState
            Two names for the seed. It gives the same draws for any `workers`.
        method : {"auto", "esm", "am", "mdsm", "mdcm", "lfm", "tilted"}
            The sampler. `"auto"` takes the one expected to be fastest for this law and size.
        workers : int, optional
            The number of threads; by default, or for −1, one for each core.
        horizon : float, optional
            For laws of lifetimes: whoever outlives this time gets inf. Frailty and factor laws
            then work only on the deaths before it, so a seed gives other draws than without it.

        Returns
        -------
        ndarray
            The draws, with the components on the last axis.

        Warns
        -----
        RuntimeWarning
            If draws lie beyond the range of double precision, and so are infinite or 0.

        References
        ----------
        Sloot (2022), Theorems 2.1, 2.2, 2.4, 3.1 and 4.1, for "esm", "am", "lfm", "mdsm" and
        "mdcm".

        Examples
        --------
        >>> import mo_dists as mo
        >>> times = mo.marshall_olkin([1.0, 2.0, 0.5]).rvs(10_000, 0, horizon=0.1)
        >>> print((times <= 0.1).mean(axis=0).round(1), times.max())
        [0.1 0.2] inf
        """
        shape = check.shape_of(size)
        if workers is not None:
            workers = check.integer("workers", workers, -1 if workers == -1 else 1)
        if method != "auto":
            check.one_of("method", method, draws.METHODS)
        rows = math.prod(shape)
        if horizon is None:
            end, sampler = math.inf, self._sampler(method, rows)
        else:
            end = check.number("horizon", horizon, TIME_SPAN)
            sampler = self._sampler_until(method, rows, end)
        key, out = draws.key(self._generator, random_state, rng), np.empty((rows, self._dim))
        endless, light = end == math.inf, self._light_tails
        in_range = draws.RangeCheck(self._floor, endless)
        threads = None if workers == -1 else workers
        sampler.draw(out, key, threads, None if light else in_range.inspect)
        # Under light tails one row shows the scale, and no other draw can be 1e58 times as large.
        if light and endless and rows:
            largest = 0 if self._exchangeable else out[0].argmax()  # of like components, any does
            if out.item(largest) > _HUGE:
                in_range.inspect(out)
        in_range.warn(out.size)
        return out if len(shape) == 1 else out.reshape(*shape, self._dim)

    def sf(self, x: ArrayLike) -> Values:
        """The survival function P(X_i > x_i for all i).

        Parameters
        ----------
        x : array_like
            Points, with the components on the last axis.

        Returns
        -------
        float or ndarray
            One value for each point.

        Examples
        --------
        >>> import mo_dists as mo
        >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
        >>> print(law.sf([[0.0, 0.0], [0.5, 0.25]]).round(4))
        [1.     0.2231]
        """
        return np.exp(self.logsf(x))

    def logsf(self, x: ArrayLike) -> Values:
        """The log of `sf`, also where that underflows.

        Parameters
        ----------
        x : array_like
            Points, with the components on the last axis.

        Returns
        -------
        float or ndarray
            One value for each point.
        """
        return self._evaluate(self._logsf_anywhere, self._points(x), of="sf")

    def cdf(self, x: ArrayLike, *, lower_limit: ArrayLike | None = None) -> Values:
        """The distribution function P(X_i ≤ x_i for all i), or the probability of a box.

        Parameters
        ----------
        x : array_like
            Points, with the components on the last axis. inf sets no bound.
        lower_limit : array_like, optional
            With it, the result is P(lower_limit_i < X_i ≤ x_i for all i). It broadcasts with x.
            As in scipy, each component whose limits are in reverse order changes the sign.

        Returns
        -------
        float or ndarray
            One value for each point.

        Examples
        --------
        >>> import mo_dists as mo
        >>> law = mo.marshall_olkin([1.0, 2.0, 0.5])
        >>> print(law.cdf([1.0, 2.0], lower_limit=[0.5, 0.0]).round(6))
        0.247628
        """
        if lower_limit is None:
            return self._evaluate(self._cdf_anywhere, self._points(x), of="cdf")
        log_chance, negative = self._signed_log_box(lower_limit, x)
        return np.exp(log_chance) * np.where(negative, -1.0, 1.0)

    def logcdf(self, x: ArrayLike, *, lower_limit: ArrayLike | None = None) -> Values:
        """The log of `cdf`, also where that underflows. It is complex if `cdf` is negative.

        Parameters
        ----------
        x, lower_limit : array_like
            As for `cdf`.

        Returns
        -------
        float, complex or ndarray
            One value for each point.
        """
        if lower_limit is None:
            return self._evaluate(self._logcdf_anywhere, self._points(x), of="cdf")
        log_chance, negative = self._signed_log_box(lower_limit, x)
        return log_chance + 1j * np.pi * negative if negative.any() else log_chance

    def pdf(self, x: ArrayLike) -> Values:
        """The density on the dominating measure, which has a part for each pattern of ties.

        Parameters
        ----------
        x : array_like
            Points, with the components on the last axis.

        Returns
        -------
        float or ndarray
            One value for each point.
        """
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Values:
        """The log of `pdf`.

        Parameters
        ----------
        x : array_like
            Points, with the components on the last axis.

        Returns
        -------
        float or ndarray
            One value for each point.
        """
        return self._evaluate(self._logpdf_anywhere, self._points(x))

    @abstractmethod
    def mean(self) -> Floats:
        """The mean of each component.

        Returns
        -------
        ndarray of shape (dim,)
        """

    @abstractmethod
    def var(self) -> Floats:
        """The variance of each component.

        Returns
        -------
        ndarray of shape (dim,)
        """

    def std(self) -> Floats:
        """The standard deviation of each component.

        Returns
        -------
        ndarray of shape (dim,)
        """
        return np.sqrt(self.var())

    def cov(self) -> Floats:
        """The covariance matrix, for up to 10,000 components.

        Returns
        -------
        ndarray of shape (dim, dim)
        """
        check.within_limit("the dim of cov()", self.dim, MAX_MATRIX_DIM, "take a marginal() first")
        return self._cov()

    @abstractmethod
    def support(self) -> tuple[Floats, Floats]:
        """The lower and the upper end of each component.

        Returns
        -------
        low, high : ndarray of shape (dim,)
        """

    @overload
    def marginal(self, dimensions: Integer) -> ContinuousLaw: ...
    @overload
    def marginal(self, dimensions: Components) -> Self: ...
    def marginal(self, dimensions: Integer | Components) -> ContinuousLaw | Self:
        """The law of some components.

        Parameters
        ----------
        dimensions : int or list of ints
            The components, in the order wanted. Negative numbers count from the end.

        Returns
        -------
        Distribution or scipy distribution
            A law of this family for a list, and a frozen one of scipy for an integer.

        Examples
        --------
        >>> import mo_dists as mo
        >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
        >>> print(law.marginal(0).mean(), law.marginal([1, 0]).mean().round(4))
        0.5 [0.3333 0.5   ]
        """
        if not np.iterable(dimensions):
            return self._seeded(self._margin(self._component("dimensions", dimensions)))
        return self._derived(self._select(check.indices("dimensions", dimensions, self.dim)))

    def kendall_tau(self, i: Integer = 0, j: Integer = 1) -> float:
        """Kendall's τ of two components.

        It is the chance that two independent draws of the pair are concordant, less the chance that
        they are discordant.

        Parameters
        ----------
        i, j : int
            The two components, counted from 0.

        Returns
        -------
        float
        """
        return self._of_pair(i, j, "kendall_tau")

    def spearman_rho(self, i: Integer = 0, j: Integer = 1) -> float:
        """Spearman's ρ of two components.

        It is the correlation of F_i(X_i) and F_j(X_j), for the margins F_i and F_j.

        Parameters
        ----------
        i, j : int
            The two components, counted from 0.

        Returns
        -------
        float
        """
        return self._of_pair(i, j, "spearman_rho")

    def tie_probability(self, i: Integer = 0, j: Integer = 1) -> float:
        """The probability that two components are tied.

        Parameters
        ----------
        i, j : int
            The two components, counted from 0.

        Returns
        -------
        float
        """
        return self._of_pair(i, j, "tie_probability")

    def tail_dependence(self, i: Integer = 0, j: Integer = 1, side: str = "lower") -> float:
        """The coefficient of tail dependence of two components.

        Parameters
        ----------
        i, j : int
            The two components, counted from 0.
        side : {"lower", "upper"}
            With U from their copula, the limit of P(both U ≤ u) / u at u = 0, or of P(both U > u) /
            (1 − u) at u = 1. For lifetimes, "lower" is about early deaths.

        Returns
        -------
        float
        """
        return self._of_pair(i, j, check.one_of("side", side, SIDES))

    @abstractmethod
    def __repr__(self) -> str:
        """The call that makes this law."""

    def __getstate__(self) -> dict[str, Any]:
        return without_caches(self) | {"_samplers": {}}

    # Shared machinery.

    def _sampler_among(self, method: str, builders: Mapping[str, Callable[[], Sampler]]) -> Sampler:
        """The sampler of a method, kept for the next call. "auto" takes the first."""
        method = next(iter(builders)) if method == "auto" else method
        if method not in builders:
            raise ValueError(
                f"method={method!r} needs {draws.NEEDS[method]}, which {self._name} is not; "
                "use method='auto'"
            )
        if method not in self._samplers:
            self._samplers[method] = builders[method]()
        return self._samplers[method]

    def _component(self, name: str, index: object) -> int:
        return check.integer(name, index, -self.dim, self.dim - 1) % self.dim

    def _signed_log_box(self, lower_limit: ArrayLike, x: ArrayLike) -> tuple[Values, Values]:
        """The log probability between two corners, and where it counts as negative."""
        lower, upper = arrays.corners(lower_limit, x, self.dim)
        start, end = self.support()

        def log_box(low: Array, high: Array) -> Array:
            out = np.full(len(low), -np.inf)
            rows = ((low < high) & (low < end) & (high > start)).all(axis=1)
            if rows.any():
                low, high = np.where(low < start, -np.inf, low), np.where(high < end, high, np.inf)
                out[rows] = np.minimum(self._log_box(low[rows], high[rows]), 0.0)
            return out

        corners = np.minimum(lower, upper), np.maximum(lower, upper)
        out = self._evaluate(log_box, *corners, of="cdf")
        return out, (np.count_nonzero(lower > upper, axis=-1) % 2 == 1) & (out > -np.inf)

    def _points(self, x: ArrayLike) -> Array:
        return arrays.points(x, self._dim)

    def _evaluate(self, function: Callable[..., Array], *tables: Array, of: str = "pdf") -> Values:
        return arrays.in_blocks(function, tables, self._width(of), 1 if self._calls_user else None)

    def _of_pair(self, i: Integer, j: Integer, name: Measure) -> float:
        i, j = self._component("i", i), self._component("j", j)
        return 1.0 if i == j else float(self._select((i, j))._measure(name))

    def _derived(self, law: Any) -> Any:
        """A law made from this one draws from the same generator."""
        law._generator, law._fit_origin = self._generator, None
        return law

    def _seeded(self, frozen: Any) -> Any:
        """A frozen scipy law that draws from this law's generator, if it has one."""
        if self._generator is not None and hasattr(frozen, "dist"):
            frozen = copy.copy(frozen)  # it may be the user's own
            frozen.dist = copy.copy(frozen.dist)
            frozen.random_state = self._generator
        return frozen

    # Hooks. The functions of x take a contiguous (rows, dim) array of any numbers but NaN.

    def _width(self, of: str) -> int:
        """The number of values that a row of "pdf", "cdf" or "sf" costs. It sizes the blocks."""
        return self.dim

    @abstractmethod
    def _sampler(self, method: str, rows: int) -> Sampler:
        """For a method of `rvs`. The choice of "auto" may depend on the law and `rows` alone."""

    def _sampler_until(self, method: str, rows: int, horizon: float) -> Sampler:
        """`_sampler`, with inf for whoever outlives a horizon from 0 to inf."""
        raise ValueError(
            f"horizon needs a law of lifetimes, which {self._name} is not; compare its draws "
            "with the bound instead"
        )

    @abstractmethod
    def _logsf_anywhere(self, x: Array) -> Array:
        """log P(X > x)."""

    @abstractmethod
    def _cdf_anywhere(self, x: Array) -> Array:
        """P(X ≤ x)."""

    @abstractmethod
    def _logcdf_anywhere(self, x: Array) -> Array:
        """Its log, also where it underflows or is near 1."""

    @abstractmethod
    def _log_box(self, low: Array, high: Array) -> Array:
        """log P(low < X ≤ high), for low < high. A bound outside the support is infinite."""

    @abstractmethod
    def _logpdf_anywhere(self, x: Array) -> Array:
        """The log density."""

    @abstractmethod
    def _select(self, components: tuple[int, ...]) -> Self:
        """A new law of this family for the given components, in their order."""

    @abstractmethod
    def _margin(self, component: int) -> Any:
        """One component as a frozen scipy distribution."""

    def _kinds(self) -> Array:
        """Numbers from 0 on, the same for components that can swap places in the copula."""
        return np.zeros(self.dim, int) if self._exchangeable else np.arange(self.dim)

    def _margin_kinds(self) -> Array:
        """Numbers below `dim` that tell apart the margins of components of one kind."""
        return np.zeros(self.dim, int)

    def _cov(self) -> Array:
        labels = self._kinds() * self.dim + self._margin_kinds()
        return cov_by_kinds(labels, lambda pair: self._select(pair)._covariance(), self.var)

    @abstractmethod
    def _covariance(self) -> float:
        """That of a law of two components."""

    @abstractmethod
    def _measure(self, name: Measure) -> float:
        """A measure of the dependence of a law of two components."""


Law = TypeVar("Law", bound=Distribution)


def with_origin(law: Law, origin: object) -> Law:
    """A copy of the law that remembers the fit that made it, also when copied or pickled."""
    law = copy.copy(law)
    law._fit_origin = origin
    return law


def origin_of(law: Distribution) -> object:
    """What `with_origin` has recorded, or None."""
    return law._fit_origin


def without_caches(owner: object) -> dict[str, Any]:
    """The state to copy or pickle. Tables and samplers are rebuilt on demand, so they stay out."""
    return {
        name: value
        for name, value in vars(owner).items()
        if not isinstance(getattr(type(owner), name, None), functools.cached_property)
    }
