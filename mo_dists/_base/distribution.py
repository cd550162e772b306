"""What every distribution shares. Public methods validate; the hooks under them compute."""

import copy
import functools
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.corners import log_box_by_corners
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.parallel import Sampler, for_each_block
from .._numerics.special import NEAR_UNDERFLOW
from . import checks as check
from . import tables
from .types import Components, ContinuousLaw, Floats, Integer, Number, Seed, Size, Values

METHODS = ("auto", "esm", "am", "mdsm", "mdcm", "lfm", "tilted")
MAX_MATRIX_DIM = 10_000
TIME_SPAN = check.Interval(0.0, np.inf, True, True)
_FAR_FROM_OVERFLOW = 1e250
_NEEDS = {
    "esm": "a list of shocks",
    "am": "a shock model with constant rates, or an exchangeable one",
    "mdsm": "a death set that is a time-homogeneous Markov chain",
    "mdcm": "an exchangeable law with constant rates",
    "lfm": "an extendible law with constant rates",
    "tilted": "a law built from Bernstein functions",
}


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
    _positive = False  # whether a draw of 0 can only be an underflow
    _fit_origin: object = None  # how a fit made this law, which `inference` alone reads

    def __init__(self, dim: int = 1, seed: Seed = None) -> None:
        self._dim, self.random_state = dim, seed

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
        method, rows = check.one_of("method", method, METHODS), math.prod(shape)
        if horizon is None:
            end, sampler = math.inf, self._sampler(method, rows)
        else:
            end = check.number("horizon", horizon, TIME_SPAN)
            sampler = self._sampler_until(method, rows, end)
        key = self._key(check.seed_argument(random_state, rng))
        out = np.empty((*shape, self.dim))
        sampler.draw(out.reshape(-1, self.dim), key, None if workers == -1 else workers)
        self._warn_if_out_of_range(out.reshape(-1), end)
        return out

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
        return self._evaluate(self._logsf_anywhere, self._points(x))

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
            return self._evaluate(self._cdf_anywhere, self._points(x), width=self._cdf_width)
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
            return self._evaluate(self._logcdf_anywhere, self._points(x), width=self._cdf_width)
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

    def mean(self) -> Floats:
        """The mean of each component.

        Returns
        -------
        ndarray of shape (dim,)
        """
        return np.array([self._margin(i).mean() for i in range(self.dim)])

    def var(self) -> Floats:
        """The variance of each component.

        Returns
        -------
        ndarray of shape (dim,)
        """
        return np.array([self._margin(i).var() for i in range(self.dim)])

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
    def marginal(self, dimensions: Any) -> Any:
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
        return self._of_pair(i, j, lambda pair: pair._kendall_tau())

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
        return self._of_pair(i, j, lambda pair: pair._spearman_rho())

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
        return self._of_pair(i, j, lambda pair: pair._tie_probability())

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
        check.one_of("side", side, ("lower", "upper"))
        return self._of_pair(i, j, lambda pair: pair._tail_dependence(side))

    def __repr__(self) -> str:
        return f"{self._name}({self._arguments()})"

    def __getstate__(self) -> dict[str, Any]:
        return without_caches(self)

    # Shared machinery.

    def _key(self, seed: Any) -> Array:
        generator = check.generator("random_state", self._generator if seed is None else seed)
        if type(generator.bit_generator) is np.random.PCG64:  # the same words, but sooner
            return generator.bit_generator.random_raw(3)
        return generator.integers(2**64, size=3, dtype=np.uint64)

    @functools.cached_property
    def _samplers(self) -> dict[str, Sampler]:
        return {}

    def _sampler(self, method: str, rows: int) -> Sampler:
        """The sampler of a method, kept for the next call."""
        if method == "auto":
            method = self._fastest_method(rows)
        if method not in self._samplers:
            build = self._sampler_builder(method)
            if build is None:
                raise ValueError(
                    f"method={method!r} needs {_NEEDS[method]}, which {self._name} is not; "
                    "use method='auto'"
                )
            self._samplers[method] = build()
        return self._samplers[method]

    def _warn_if_out_of_range(self, draws: Array, horizon: float) -> None:
        # Under light tails one row shows the scale, and no other draw can be 1e58 times as large.
        endless, floor = horizon == math.inf, 0.0 if self._positive else -np.inf
        first = draws[: self.dim]
        if not draws.size or (
            self._light_tails and (not endless or first[first.argmax()] < _FAR_FROM_OVERFLOW)
        ):
            return
        if (endless and draws.max() == np.inf) or draws.min() <= floor:
            lost = np.count_nonzero((endless & (draws == np.inf)) | (draws <= floor))
            warnings.warn(
                f"{lost:,} of {draws.size:,} values drawn lie beyond the range of double precision "
                f"and were rounded to {floor:g} or inf, where they look tied",
                RuntimeWarning,
                stacklevel=3,
            )

    def _component(self, name: str, index: Integer) -> int:
        return check.integer(name, index, -self.dim, self.dim - 1) % self.dim

    def _signed_log_box(self, lower_limit: ArrayLike, x: ArrayLike) -> tuple[Values, Values]:
        """The log probability between two corners, and where it counts as negative."""
        lower_limit = tables.with_labels_of("lower_limit", lower_limit, "x", x)
        lower, x = tables.real_array("lower_limit", lower_limit), self._points(x)
        try:
            lower, upper = np.broadcast_arrays(lower, x)
        except ValueError:
            raise ValueError(
                f"lower_limit must broadcast with x of shape {x.shape}, got shape {lower.shape}"
            ) from None
        check.last_axis("lower_limit", lower, self.dim)
        start, end = self.support()

        def log_box(low: Array, high: Array) -> Array:
            out = np.full(len(low), -np.inf)
            rows = ((low < high) & (low < end) & (high > start)).all(axis=1)
            if rows.any():
                low, high = np.where(low < start, -np.inf, low), np.where(high < end, high, np.inf)
                out[rows] = np.minimum(self._log_box(low[rows], high[rows]), 0.0)
            return out

        corners = np.minimum(lower, upper), np.maximum(lower, upper)
        out = self._evaluate(log_box, *corners, width=self._cdf_width)
        return out, (np.count_nonzero(lower > upper, axis=-1) % 2 == 1) & (out > -np.inf)

    def _points(self, x: ArrayLike) -> Array:
        return check.last_axis("x", tables.real_array("x", x), self.dim)

    def _evaluate(
        self, function: Callable[..., Array], x: Array, *alongside: Array, width: int | None = None
    ) -> Any:
        """Apply a function of rows, block by block. It sees no NaN and must not change its input.

        `width` is the number of values that one row costs, which sets the size of a block.
        """
        arrays = [array.reshape(-1, self.dim) for array in (x, *alongside)]
        out = np.empty(len(arrays[0]))

        def work(_: int, rows: slice) -> None:
            block = [table[rows] for table in arrays]
            block = [part if part.flags.carray else np.array(part, order="C") for part in block]
            if not math.isnan(block[0].min()):
                out[rows] = function(*block)
                return
            known = ~np.isnan(block[0]).any(axis=1)
            out[rows] = np.nan
            if known.any():
                out[rows][known] = function(*(table[known] for table in block))

        block_rows = max(2**16 // (width or self._width), 1)
        with np.errstate(all="ignore"):
            for_each_block(work, len(out), block_rows, 1 if self._calls_user else None)
        return out.reshape(x.shape[:-1])[()]

    def _of_pair(self, i: Integer, j: Integer, measure: Callable[[Any], float]) -> float:
        i, j = self._component("i", i), self._component("j", j)
        return 1.0 if i == j else float(measure(self._select((i, j))))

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

    @property
    def _width(self) -> int:
        return self.dim

    @property
    def _cdf_width(self) -> int:
        return self._width

    def _arguments(self) -> str:
        raise NotImplementedError

    def _sampler_builder(self, method: str) -> Callable[[], Sampler] | None:
        """What builds the sampler of a method, if that serves this law."""
        return getattr(self, f"_{method}_sampler", None)

    def _sampler_until(self, method: str, rows: int, horizon: float) -> Sampler:
        """`_sampler`, with inf for whoever outlives a horizon from 0 to inf."""
        raise ValueError(
            f"horizon needs a law of lifetimes, which {self._name} is not; compare its draws "
            "with the bound instead"
        )

    def _fastest_method(self, rows: int) -> str:
        """A name for `_sampler`. It may depend on the law and `rows` alone, as draws do."""
        raise NotImplementedError

    @abstractmethod
    def _logsf_anywhere(self, x: Array) -> Array:
        """log P(X > x)."""

    @abstractmethod
    def _cdf_anywhere(self, x: Array) -> Array:
        """P(X ≤ x)."""

    def _logcdf_anywhere(self, x: Array) -> Array:
        cdf = self._cdf_anywhere(x)
        if (x[cdf < NEAR_UNDERFLOW] > self.support()[0]).all(axis=1).any():
            raise AccuracyError(f"the logcdf of {self._name} is out of reach where cdf underflows")
        return np.log(cdf)

    def _log_box(self, low: Array, high: Array) -> Array:
        """log P(low < X ≤ high), for low < high. A bound outside the support is infinite."""
        return log_box_by_corners(self._logsf_anywhere, self._logcdf_anywhere, low, high)

    @abstractmethod
    def _logpdf_anywhere(self, x: Array) -> Array:
        """The log density."""

    @abstractmethod
    def _select(self, components: tuple[int, ...]) -> Self:
        """A new law of this family for the given components, in their order."""

    @abstractmethod
    def _margin(self, component: int) -> Any:
        """One component as a frozen scipy distribution."""

    def _cov(self) -> Array:
        out = np.diag(self.var())
        for i, j in zip(*np.triu_indices(self.dim, 1), strict=True):
            out[i, j] = out[j, i] = self._select((int(i), int(j)))._covariance()
        return out

    # Hooks that are called on a law of two components.

    @abstractmethod
    def _covariance(self) -> float:
        """The covariance of the two."""

    @abstractmethod
    def _kendall_tau(self) -> float:
        """Kendall's τ."""

    @abstractmethod
    def _spearman_rho(self) -> float:
        """Spearman's ρ."""

    @abstractmethod
    def _tie_probability(self) -> float:
        """P(X_0 = X_1)."""

    @abstractmethod
    def _tail_dependence(self, side: str) -> float:
        """The coefficient on the "lower" or the "upper" side."""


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
