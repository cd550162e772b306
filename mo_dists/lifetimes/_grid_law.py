"""A law on a finite grid, as a scipy distribution. Imported on first use."""

import functools
import pickle
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.stats._distn_infrastructure import rv_discrete_frozen

from .._base import checks as check
from .._base.types import Values
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.special import NEAR_UNDERFLOW, log_of_share
from ._counts import is_resolved

_ON_GRID = 1e-9  # in units: how far rounding may move a point of a grid that is not the integers
_NEAR_ONE = 1 - 1e-9  # above it, cdf is too coarse to tell a quantile
_MASS, _AT_MOST, _MORE = range(3)


def values_of(function: Callable[[Any], Any], points: Array) -> Array:
    """A function of one number at each point, as real numbers unless it gives complex ones."""
    values = np.reshape([function(point) for point in np.ravel(points).tolist()], np.shape(points))
    return values if np.iscomplexobj(values) else values.astype(float)


def _with_tails(masses: Array, add: np.ufunc, nothing: float) -> Array:
    """Rows of the masses, the lower tails and the upper ones, each summed from its own end."""
    more = np.append(add.accumulate(masses[::-1])[-2::-1], nothing)
    return np.array([masses, add.accumulate(masses), more])


def _raise(error: Exception) -> Array:
    raise error


class _Table:
    """The probabilities of a `GridLaw`. Their exact logs are worked out only on demand."""

    def __init__(
        self, masses: Array, log_masses: Callable[[], Array], errors: Array, possible: Array
    ) -> None:
        self.rows, self._log_masses = np.minimum(_with_tails(masses, np.add, 0.0), 1.0), log_masses
        self.errors = _with_tails(np.where(possible, errors, 0.0), np.add, 0.0)
        self._lost = ~is_resolved(self.rows, self.errors) & _with_tails(possible, np.maximum, False)

    @functools.cached_property
    def _exact_logs(self) -> Array:
        return _with_tails(self._log_masses(), np.logaddexp, -np.inf)

    @np.errstate(all="ignore")
    def log(self, row: int, index: Array) -> Array:
        _, at_most, more = self.rows
        rest = (np.append(0.0, at_most[:-1]) + more, more, at_most)[row][index]
        values = self.rows[row, index]
        logs = log_of_share(np.log(values), rest)
        lost = self._lost[row, index]
        return np.where(lost, self._exact_logs[row, index], logs) if lost.any() else logs

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(self._log_masses)
        except (pickle.PicklingError, AttributeError, TypeError):  # it holds a user's lambda
            try:
                logs = self._exact_logs[_MASS] if self._lost.any() else None
            except AccuracyError as error:
                return vars(self) | {"_log_masses": functools.partial(_raise, error)}
            return vars(self) | {"_log_masses": functools.partial(np.array, logs)}
        return vars(self)


class GridLaw(stats.rv_discrete):
    """A law on 0, unit, 2·unit, …, exact in both tails. `expect` sums over every point."""

    _table: _Table
    _unit: float

    @classmethod
    def of(
        cls,
        name: str,
        masses: Array,
        log_masses: Callable[[], Array],
        unit: float = 1,
        errors: Array | None = None,
        possible: Array | None = None,
    ) -> Self:
        """The law of these probabilities, which are 0 where they are not `possible`.

        `log_masses` is called only for one that underflows, or that its estimated error swamps.
        """
        law, size = cls(a=0, b=(masses.size - 1) * unit, name=name), masses.size
        errors = np.zeros(size) if errors is None else errors
        possible = np.ones(size, bool) if possible is None else possible
        law._table, law._unit = _Table(masses, log_masses, errors, possible), unit
        return law

    def freeze(self, *args: Any, **kwds: Any) -> "FrozenGridLaw":
        return FrozenGridLaw(self, *args, **kwds)

    def worst(self, level: float) -> Array:
        """The share of the mass at each point that lies among the worst 1 − level of outcomes."""
        masses, _, more = self._table.rows
        edge = int(self._index(self._ppf(np.array(level))))
        if not is_resolved(np.array(1.0 - level), self._table.errors[_MORE, edge]):
            raise AccuracyError(f"the level {level!r} lies further in the tail than is resolved")
        out = (np.arange(masses.size) > edge).astype(float)
        out[edge] = np.clip((1.0 - level - more[edge]) / masses[edge], 0.0, 1.0)
        return out

    def shortfall(self, level: float) -> float:
        """The mean of those outcomes."""
        masses = self._table.rows[_MASS] * self.worst(level)
        return self._unit * (masses @ np.arange(masses.size)) / masses.sum()

    def rvs(self, *args: Any, **kwds: Any) -> Any:
        """Draws, which are integers if the grid is."""
        return super(stats.rv_discrete, self).rvs(*args, discrete=self._unit == 1, **kwds)

    def _shape_info(self) -> list[Any]:
        """Asked for by `stats.make_distribution`, whose laws have no mass between the integers."""
        if self._unit % 1:
            raise ValueError(
                f"scipy's newer distributions need a grid of integers, got the unit {self._unit:g}"
            )
        return []

    def _index(self, x: Array) -> Array:
        steps = np.nan_to_num(x / self._unit) + (self._unit != 1) * _ON_GRID
        return np.clip(steps, 0, self._table.rows.shape[1] - 1).astype(int)

    def _nonzero(self, x: Array) -> Array:
        return abs(x / self._unit - self._index(x)) <= (self._unit != 1) * _ON_GRID

    def _entry(self, row: int, x: Array, log: bool = False) -> Array:
        index = self._index(x)
        values = self._table.log(row, index) if log else self._table.rows[row, index]
        return np.where(np.isnan(x), np.nan, values)

    def _pmf(self, k: Array) -> Array:
        return self._entry(_MASS, k)

    def _cdf(self, k: Array) -> Array:
        return self._entry(_AT_MOST, k)

    def _sf(self, k: Array) -> Array:
        return self._entry(_MORE, k)

    def _logpmf(self, k: Array) -> Array:
        return self._entry(_MASS, k, log=True)

    def _logcdf(self, k: Array) -> Array:
        return self._entry(_AT_MOST, k, log=True)

    def _logsf(self, k: Array) -> Array:
        return self._entry(_MORE, k, log=True)

    def _ppf(self, p: Array) -> Array:
        from_below = self._unit * np.searchsorted(self._table.rows[_AT_MOST], p)
        quantile = np.where(p <= 0.5, from_below, self._isf(1.0 - p))
        # Where p is exactly a value of cdf, rounding in the other tail must not skip that point.
        return np.minimum(quantile, from_below + (p > _NEAR_ONE) * self.b)

    def _isf(self, p: Array) -> Array:
        return np.where(
            np.isnan(p), np.nan, self._unit * np.searchsorted(-self._table.rows[_MORE], -p)
        )

    def _entropy(self) -> float:
        return special.entr(self._table.rows[_MASS]).sum()

    def _munp(self, n: int) -> float:
        return self.expect(lambda k: k ** float(n))

    def _stats(self) -> tuple[float, float, float, float]:
        mean = self._munp(1)
        second, third, fourth = (self.expect(lambda k, n=n: (k - mean) ** n) for n in (2, 3, 4))
        with np.errstate(all="ignore"):
            return mean, second, third / second**1.5, fourth / second**2 - 3.0

    @np.errstate(invalid="ignore")
    def expect(
        self,
        func: Any = None,
        args: Any = (),
        loc: float = 0,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **_: Any,
    ) -> Any:
        """E[func(N); lb ≤ N ≤ ub], or the conditional mean."""
        masses, slack = self._table.rows[_MASS], (self._unit != 1) * _ON_GRID * self._unit
        points = loc + self._unit * np.arange(masses.size)
        low, high = -np.inf if lb is None else lb, np.inf if ub is None else ub
        inside = np.flatnonzero((points >= low - slack) & (points <= high + slack))
        weights = masses[inside]
        if conditional and inside.size and weights.sum() < NEAR_UNDERFLOW:
            weights = special.softmax(self._table.log(_MASS, inside))
        values = points[inside] if func is None else values_of(func, points[inside])
        return (values * weights).sum() / (weights.sum() if conditional else 1.0)


class FrozenGridLaw(rv_discrete_frozen):
    """A frozen `GridLaw`, with the measures of the risk in its upper tail."""

    mean: Callable[[], float]  # scipy declares no types
    var: Callable[[], float]
    std: Callable[[], float]

    def __init__(self, law: GridLaw, *args: Any, **kwds: Any) -> None:
        super().__init__(law, *args, **kwds)  # which builds a law anew, from scipy's arguments
        self.dist._table, self.dist._unit = law._table, law._unit

    def value_at_risk(self, level: ArrayLike) -> Values:
        """The least value that is not exceeded with the chance `level`, such as 0.999.

        Parameters
        ----------
        level : array_like
            Between 0 and 1.

        Returns
        -------
        float or ndarray
            Of the shape of `level`.
        """
        return self.ppf(check.array_in("level", level, check.OPEN_UNIT))

    def expected_shortfall(self, level: ArrayLike) -> Values:
        """The mean of the worst 1 − level of outcomes: VaR + E(L − VaR)⁺ / (1 − level).

        That is not E[L | L ≥ VaR], which takes in all of the mass at the value at risk.

        Parameters
        ----------
        level : array_like
            Between 0 and 1.

        Returns
        -------
        float or ndarray
            Of the shape of `level`.
        """
        levels = check.array_in("level", level, check.OPEN_UNIT)
        return (self.support()[0] + values_of(self.dist.shortfall, levels))[()]
