"""What all copulas share, and the flip."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, Self, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._base.distribution import Distribution
from .._base.kinds import cov_by_kinds
from .._base.types import ContinuousLaw, Floats, Values
from .._numerics.jit import Array
from .._numerics.near_ties import parted
from .._numerics.parallel import Sampler, for_each_block
from .._numerics.rng import Stream
from ._levels import BELOW_ONE, RESOLUTION, Levels, require_wide

# Past so many distinct margins a block is a long Python loop, for the calling thread alone.
MANY_MARGINS = 16

ArrayFunction: TypeAlias = Callable[[Floats], ArrayLike]  # a user's, which works elementwise
# The log of a probability, and a bound of the absolute error that a user's function leaves in it.
LogChance: TypeAlias = tuple[Array, Array | float]


@dataclass(frozen=True, kw_only=True)
class Converted(Sampler):
    """Another sampler's draws for the same seed, converted in blocks of their own size."""

    source: Sampler
    convert: Callable[[Array], Array]
    block_rows: int

    @staticmethod
    def of(source: Sampler, convert: Callable[[Array], Array], law: Distribution) -> "Converted":
        def fill(stream: Stream, out: Array) -> None:
            source.fill(stream, out)
            out[:] = convert(out)

        calls_user = source.calls_user or law._calls_user
        rows = max(2**16 // law._width, 1)
        return Converted(
            fill, source.cost, calls_user, source=source, convert=convert, block_rows=rows
        )

    def until(self, horizon: float) -> Sampler:
        def convert(draws: Array) -> Array:
            times = self.convert(draws)
            return np.where(times > horizon, np.inf, times)

        return replace(self, fill=super().until(horizon).fill, convert=convert)

    def draw(self, out: Array, key: Array, workers: int | None) -> None:
        def work(_: int, rows: slice) -> None:
            out[rows] = self.convert(out[rows])

        self.source.draw(out, key, workers)
        with np.errstate(all="ignore"):
            for_each_block(work, len(out), self.block_rows, 1 if self.calls_user else workers)


class Dependence(Protocol):
    """The measures of dependence of a pair. A law of two components has them."""

    def kendall_tau(self) -> float: ...
    def spearman_rho(self) -> float: ...
    def tie_probability(self) -> float: ...
    def tail_dependence(self, *, side: str) -> float: ...


class OnLevels(Distribution):
    """A law that is evaluated by turning its points into the levels of a copula."""

    def sf(self, x: ArrayLike) -> Values:
        return self._evaluate(self._sf_anywhere, self._points(x), width=self._sf_width)

    def logsf(self, x: ArrayLike) -> Values:
        return self._evaluate(self._logsf_anywhere, self._points(x), width=self._sf_width)

    def _sf_anywhere(self, x: Array) -> Array:
        return np.exp(np.minimum(self._log_above(self._levels(x)), 0.0))

    def _logsf_anywhere(self, x: Array) -> Array:
        return np.minimum(self._log_above(replace(self._levels(x), in_logs=True)), 0.0)

    def _cdf_anywhere(self, x: Array) -> Array:
        return np.exp(np.minimum(self._log_below(self._levels(x)), 0.0))

    def _logcdf_anywhere(self, x: Array) -> Array:
        return np.minimum(self._log_below(replace(self._levels(x), in_logs=True)), 0.0)

    def _kendall_tau(self) -> float:
        return self._dependence.kendall_tau()

    def _spearman_rho(self) -> float:
        return self._dependence.spearman_rho()

    def _tie_probability(self) -> float:
        return self._dependence.tie_probability()

    def _tail_dependence(self, side: str) -> float:
        return self._dependence.tail_dependence(side=side)

    # Hooks. Levels have the shape (rows, dim), and may be 0 or 1.

    @property
    def _sf_width(self) -> int:
        return self._width

    @property
    @abstractmethod
    def _dependence(self) -> Dependence:
        """What lends its measures to a law of two components."""

    @abstractmethod
    def _levels(self, x: Array) -> Levels:
        """The level of each value."""

    @abstractmethod
    def _log_below(self, levels: Levels) -> Array:
        """log P(U ≤ u)."""

    @abstractmethod
    def _log_above(self, levels: Levels) -> Array:
        """log P(U > u)."""


class Copula(OnLevels):
    """A law on [0, 1]^dim with uniform margins, which may put mass on ties.

    Call a family such as `mo.usl_shock`, or `copula()` of a law, to get one.

    Examples
    --------
    >>> import mo_dists as mo
    >>> isinstance(mo.marshall_olkin([1.0, 2.0, 0.5]).copula(), mo.Copula)
    True
    """

    _exchangeable = False
    _can_tie = _light_tails = True
    _from_functions = False  # then its probabilities may have only absolute accuracy
    _semilinear = False  # whether it is known to be upper semilinear
    _flip_is_semilinear = False

    def flip(self) -> "Copula":
        """The copula of 1 − U: its `cdf(u)` is this one's `sf(1 − u)`, without the rounding.

        Returns
        -------
        Copula
        """
        return self._derived(Flipped(self))

    def mean(self) -> Floats:
        return np.full(self.dim, 0.5)

    def var(self) -> Floats:
        return np.full(self.dim, 1.0 / 12.0)

    def support(self) -> tuple[Floats, Floats]:
        return np.zeros(self.dim), np.ones(self.dim)

    def _margin(self, component: int) -> ContinuousLaw:
        return scipy.stats.uniform()

    def _covariance(self) -> float:
        return self._spearman_rho() / 12.0

    def _cov(self) -> Array:
        return cov_by_kinds(self, self._kinds())

    def _tie_keys(self, levels: Levels) -> Array:
        """Numbers, smooth in the parameters, that are equal where components are tied."""
        return levels.logit

    def _levels(self, x: Array) -> Levels:
        return Levels.of(np.clip(x, 0.0, 1.0))

    def _log_box(self, low: Array, high: Array) -> Array:
        return self._resolved_log_between(self._levels(low), self._levels(high))

    def _resolved_log_between(self, low: Levels, high: Levels) -> Array:
        out, error = self._log_between(low, high)
        require_wide(error > RESOLUTION * np.exp(out), "the copula's functions")
        return out

    def _logpdf_anywhere(self, x: Array) -> Array:
        if x.min() >= 0.0 and x.max() <= 1.0:
            return self._log_density(Levels.of(x))[0]
        out, inside = np.full(len(x), -np.inf), ((x >= 0.0) & (x <= 1.0)).all(axis=1)
        if inside.any():
            out[inside] = self._log_density(Levels.of(x[inside]))[0]
        return out

    def _flipped_repr(self) -> str:
        return f"{self!r}.flip()"

    # Hooks.

    @abstractmethod
    def _log_between(self, low: Levels, high: Levels) -> LogChance:
        """P(low < U ≤ high), for levels on one scale with low < high."""

    @abstractmethod
    def _log_density(self, levels: Levels) -> tuple[Array, Array]:
        """The log density of each row, and a mask of the first component of each tied block."""

    def _kinds(self) -> Array:
        """Numbers from 0 on, the same for components that can swap places."""
        return np.zeros(self.dim, int) if self._exchangeable else np.arange(self.dim)

    def _source(self, method: str, rows: int) -> Sampler:
        """A sampler whose draws `_drawn_levels` can read."""
        return self._sampler(method, rows)

    def _drawn_levels(self, draws: Array) -> Levels:
        return Levels.of(draws)


class Derived(Copula):
    """A copula whose draws are falling maps of those of another law."""

    def _tail_dependence(self, side: str) -> float:
        return super()._tail_dependence("upper" if side == "lower" else "lower")

    def _sampler(self, method: str, rows: int) -> Sampler:
        def convert(draws: Array) -> Array:
            u = np.clip(self._drawn_levels(draws).below, math.ulp(0.0), BELOW_ONE)
            return u if self._can_tie else parted(u)

        return Converted.of(self._source(method, rows), convert, self)


class Flipped(Derived):
    """The copula of 1 − U."""

    _name = "a flipped copula"

    def __init__(self, copula: Copula) -> None:
        super().__init__(copula.dim)
        self._copula = copula
        self._calls_user, self._exchangeable = copula._calls_user, copula._exchangeable
        self._can_tie, self._semilinear = copula._can_tie, copula._flip_is_semilinear
        self._from_functions = copula._from_functions

    def flip(self) -> Copula:
        """The copula of 1 − U, which this one was made from."""
        return self._derived(copy.copy(self._copula))

    def __repr__(self) -> str:
        return self._copula._flipped_repr()

    @property
    def _width(self) -> int:
        return self._copula._width

    @property
    def _cdf_width(self) -> int:
        return self._copula._sf_width

    @property
    def _sf_width(self) -> int:
        return self._copula._cdf_width

    def _log_below(self, levels: Levels) -> Array:
        return self._copula._log_above(levels.flipped())

    def _log_above(self, levels: Levels) -> Array:
        return self._copula._log_below(levels.flipped())

    def _log_between(self, low: Levels, high: Levels) -> LogChance:
        return self._copula._log_between(high.flipped(), low.flipped())

    def _log_density(self, levels: Levels) -> tuple[Array, Array]:
        return self._copula._log_density(levels.flipped())

    def _tie_keys(self, levels: Levels) -> Array:
        return self._copula._tie_keys(levels.flipped())

    def _source(self, method: str, rows: int) -> Sampler:
        return self._copula._source(method, rows)

    def _kinds(self) -> Array:
        return self._copula._kinds()

    def _cov(self) -> Array:
        return self._copula._cov()

    def _drawn_levels(self, draws: Array) -> Levels:
        return self._copula._drawn_levels(draws).flipped()

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._copula._select(components))

    @property
    def _dependence(self) -> Dependence:
        return self._copula
