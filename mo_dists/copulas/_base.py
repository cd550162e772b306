"""What all copulas share, and the flip."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._base.arrays import BLOCK_VALUES
from .._base.distribution import Distribution, Measure
from .._base.types import ContinuousLaw, Floats, Seed, Values
from .._numerics.jit import Array
from .._numerics.near_ties import parted
from .._numerics.parallel import Inspect, Sampler, for_each_block
from .._numerics.rng import Stream
from ._levels import BELOW_ONE, RESOLUTION, Levels, require_wide

# Past so many distinct margins a block is a long Python loop, for the calling thread alone.
MANY_MARGINS = 16
_OPPOSITE: dict[str, Any] = {"cdf": "sf", "sf": "cdf", "lower": "upper", "upper": "lower"}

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
    def of(source: Sampler, values: Callable[[Array], Array], law: Distribution) -> "Converted":
        """The draws of `law`. If it cannot tie, values that rounding made equal are parted."""

        def convert(draws: Array) -> Array:
            return values(draws) if law._can_tie else parted(values(draws))

        def fill(stream: Stream, out: Array) -> None:
            source.fill(stream, out)
            out[:] = convert(out)

        calls_user = source.calls_user or law._calls_user
        rows = max(BLOCK_VALUES // law._width("pdf"), 1)
        return Converted(
            fill, source.cost, calls_user, source=source, convert=convert, block_rows=rows
        )

    def until(self, horizon: float) -> Sampler:
        def convert(draws: Array) -> Array:
            times = self.convert(draws)
            return np.where(times > horizon, np.inf, times)

        return replace(self, fill=super().until(horizon).fill, convert=convert)

    def draw(self, out: Array, key: Array, workers: int | None, inspect: Inspect = None) -> None:
        def work(_: int, rows: slice) -> None:
            out[rows] = self.convert(out[rows])
            if inspect is not None:
                inspect(out[rows])

        self.source.draw(out, key, workers)
        with np.errstate(all="ignore"):
            for_each_block(work, len(out), self.block_rows, 1 if self.calls_user else workers)


class OnLevels(Distribution):
    """A law that is evaluated by turning its points into the levels of a copula."""

    def sf(self, x: ArrayLike) -> Values:
        return self._evaluate(self._sf_anywhere, self._points(x), of="sf")

    def _sf_anywhere(self, x: Array) -> Array:
        return np.exp(np.minimum(self._log_above(self._levels(x)), 0.0))

    def _logsf_anywhere(self, x: Array) -> Array:
        return np.minimum(self._log_above(replace(self._levels(x), in_logs=True)), 0.0)

    def _cdf_anywhere(self, x: Array) -> Array:
        return np.exp(np.minimum(self._log_below(self._levels(x)), 0.0))

    def _logcdf_anywhere(self, x: Array) -> Array:
        return np.minimum(self._log_below(replace(self._levels(x), in_logs=True)), 0.0)

    # Hooks. Levels have the shape (rows, dim), and may be 0 or 1.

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

    _light_tails = True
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
        return self._measure("spearman_rho") / 12.0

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

    # Hooks.

    @abstractmethod
    def _log_between(self, low: Levels, high: Levels) -> LogChance:
        """P(low < U ≤ high), for levels on one scale with low < high."""

    @abstractmethod
    def _log_density(self, levels: Levels) -> tuple[Array, Array]:
        """The log density of each row, and a mask of the first component of each tied block."""

    def _source(self, method: str, rows: int) -> Sampler:
        """A sampler whose draws `_drawn_levels` can read."""
        return self._sampler(method, rows)

    def _drawn_levels(self, draws: Array) -> Levels:
        return Levels.of(draws)


class Derived(Copula):
    """A copula whose draws are falling maps of those of another law, which it holds as `_law`."""

    _law: Distribution

    def __init__(self, law: Distribution, seed: Seed = None) -> None:
        super().__init__(law.dim, seed)
        self._law, self._calls_user = law, law._calls_user
        self._exchangeable, self._can_tie = law._exchangeable, law._can_tie

    def _width(self, of: str) -> int:
        return self._law._width(_OPPOSITE.get(of, of))

    def _kinds(self) -> Array:
        return self._law._kinds()

    def _measure(self, name: Measure) -> float:
        return self._law._measure(_OPPOSITE.get(name, name))

    def _sampler(self, method: str, rows: int) -> Sampler:
        def convert(draws: Array) -> Array:
            return np.clip(self._drawn_levels(draws).below, math.ulp(0.0), BELOW_ONE)

        return Converted.of(self._source(method, rows), convert, self)


class Flipped(Derived):
    """The copula of 1 − U."""

    _name = "a flipped copula"
    _law: Copula

    def __init__(self, copula: Copula) -> None:
        super().__init__(copula)
        self._semilinear, self._from_functions = copula._flip_is_semilinear, copula._from_functions

    def flip(self) -> Copula:
        return self._derived(copy.copy(self._law))

    def __repr__(self) -> str:
        return f"{self._law!r}.flip()".replace(".survival_copula().flip()", ".copula()")

    def _log_below(self, levels: Levels) -> Array:
        return self._law._log_above(levels.flipped())

    def _log_above(self, levels: Levels) -> Array:
        return self._law._log_below(levels.flipped())

    def _log_between(self, low: Levels, high: Levels) -> LogChance:
        return self._law._log_between(high.flipped(), low.flipped())

    def _log_density(self, levels: Levels) -> tuple[Array, Array]:
        return self._law._log_density(levels.flipped())

    def _tie_keys(self, levels: Levels) -> Array:
        return self._law._tie_keys(levels.flipped())

    def _source(self, method: str, rows: int) -> Sampler:
        return self._law._source(method, rows)

    def _cov(self) -> Array:
        return self._law._cov()

    def _drawn_levels(self, draws: Array) -> Levels:
        return self._law._drawn_levels(draws).flipped()

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._law._select(components))
