"""The univariate laws that are handed out as scipy distributions. Imported on first use."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np
from scipy import optimize, stats

from .._numerics.doubles import SAFE_MAX, SAFE_MIN
from .._numerics.errors import AccuracyError
from .._numerics.gains import log_cumulative
from .._numerics.jit import Array
from .._numerics.panels import resolve
from .._numerics.special import NEAR_UNDERFLOW, log_of_share
from ..hazards import Constant, Hazard, Weibull
from ..hazards._clock import Curve, clock_of
from ..hazards._uncertainty import resolved_logs
from . import _time_integrals as integrals
from ._counts import is_resolved
from ._grid_law import values_of

_MISSING_MASS = 1e-6  # the share of the probability that the integral of a density may miss
_LOG_LEAST = -745.0  # of a positive double
_QUANTILE_TOLERANCE = 1e-14  # in log time


def of_hazard(hazard: Hazard) -> Any:
    """The frozen law of the time of a shock that surely comes."""
    (weight, unit), *others = clock_of(hazard).terms
    if not others and isinstance(unit, Constant):
        return _expon(scale=1.0 / weight)
    if not others and isinstance(unit, Weibull):
        shape = cast(float, unit.shape)
        if abs(math.log(weight) / shape) < 600.0:
            return _weibull_min(shape, scale=weight ** (-1.0 / shape))
    return FromHazard(hazard).freeze()


@np.errstate(all="ignore")
def _logcdf_of(log_level: Array) -> Array:
    """log(1 − exp(−H)) from log H."""
    level = np.exp(log_level)
    direct = np.where(level < NEAR_UNDERFLOW, log_level, np.log(-np.expm1(-level)))
    return log_of_share(direct, np.exp(-level))


def _mended(name: str, formula: Callable[[Array, Array], Array]) -> Callable[..., Any]:
    """A method of scipy's exponential or Weibull law that is right where t / scale is no double.

    There it is `formula` of the logs of the cumulative hazard and of its rate.
    """

    @functools.wraps(method := getattr(stats.rv_continuous, name))
    @np.errstate(all="ignore")
    def mended(self: Any, x: Any, *args: Any, **kwds: Any) -> Any:
        values = method(self, x, *args, **kwds)
        shapes, loc, scale = self._parse_args(*args, **kwds)
        shape, t = np.asarray(shapes[0] if shapes else 1.0), np.asarray(x) - loc
        lost = (t / scale < NEAR_UNDERFLOW) | (t / scale == np.inf)
        if not lost.any():
            return values
        log_level = shape * (np.log(t) - np.log(scale))
        exact = formula(log_level, np.log(shape) + log_level - np.log(t))
        return np.where(lost & np.isfinite(log_level) & (shape > 0.0), exact, values)[()]

    return mended


class _Expon(type(stats.expon)):  # type: ignore[misc]
    """scipy's, but for a `logcdf` that does not underflow."""

    logcdf = _mended("logcdf", lambda log_level, _: _logcdf_of(log_level))


class _WeibullMin(type(stats.weibull_min)):  # type: ignore[misc]
    """scipy's, but for logs that neither underflow nor overflow."""

    logcdf = _mended("logcdf", lambda log_level, _: _logcdf_of(log_level))
    logsf = _mended("logsf", lambda log_level, _: -np.exp(log_level))
    logpdf = _mended("logpdf", lambda log_level, log_rate: log_rate - np.exp(log_level))

    def _logcdf(self, x: Array, c: Array) -> Array:
        return _logcdf_of(c * np.log(x))


_expon, _weibull_min = _Expon(a=0.0, name="expon"), _WeibullMin(a=0.0, name="weibull_min")


class _Continuous(stats.rv_continuous, ABC):
    """A law with no shape parameters. scipy freezes it by building it anew from `source`.

    Its hooks take flat arrays of finite times in the support. Unless they must be `exact`, their
    logs may be −inf where the value underflows, and need not be checked against its error.
    """

    def __init__(self, name: str, support: Iterable[float], /, **source: Any) -> None:
        low, high = support
        super().__init__(a=low, b=high, name=name)
        self._source = source

    @abstractmethod
    def _log_tail(self, t: Array, upper: bool, exact: bool) -> Array:
        """`logsf` if `upper`, and else `logcdf`."""

    @abstractmethod
    def _log_density(self, t: Array, exact: bool) -> Array:
        """`logpdf`."""

    @abstractmethod
    def _moment_edges(self) -> Array:
        """Edges of panels in log time that cover the law."""

    def _atoms(self) -> tuple[Array, Array]:
        """The times that are known to have a probability of their own, and those probabilities."""
        return np.empty(0), np.empty(0)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return self._source

    def _shape_info(self) -> list[Any]:
        return []

    @np.errstate(all="ignore")
    def _anywhere(
        self, hook: Callable[[Array], Array], t: Array, before: float, after: float
    ) -> Array:
        """A hook on any array, with its values outside the support. NaN stays NaN."""
        t = np.asarray(t, float)
        out = np.where(t < self.a, before, np.where(np.isnan(t), np.nan, after))
        if (inside := (t >= self.a) & (t <= self.b) & (t < np.inf)).any():
            out[inside] = hook(t[inside])
        return out

    def _logcdf(self, t: Array, *, exact: bool = True) -> Array:
        return self._anywhere(lambda t: self._log_tail(t, False, exact), t, -np.inf, 0.0)

    def _logsf(self, t: Array, *, exact: bool = True) -> Array:
        return self._anywhere(lambda t: self._log_tail(t, True, exact), t, 0.0, -np.inf)

    def _logpdf(self, t: Array, *, exact: bool = True) -> Array:
        return self._anywhere(lambda t: self._log_density(t, exact), t, -np.inf, -np.inf)

    def _cdf(self, t: Array) -> Array:
        return np.exp(self._logcdf(t, exact=False))

    def _sf(self, t: Array) -> Array:
        return np.exp(self._logsf(t, exact=False))

    @np.errstate(over="ignore")
    def _pdf(self, t: Array) -> Array:
        return np.exp(self._logpdf(t, exact=False))

    @np.errstate(all="ignore")
    def _munp(self, n: int) -> float:
        if n == 0:  # `stats.make_distribution` asks for it
            return 1.0
        return integrals.moment(n, lambda t: self._logsf(t, exact=False), self._moment_edges())

    def _entropy(self) -> float:
        def surprise(t: float) -> float:
            return -self._logpdf(np.array([t]), exact=False)[0]

        return self._integrate(surprise, 0.0, np.inf, allow_atom=False)[0]

    @np.errstate(all="ignore")
    def expect(
        self,
        func: Any = None,
        args: Any = (),
        loc: float = 0.0,
        scale: float = 1.0,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **_: Any,
    ) -> Any:
        """E[func(T); lb ≤ T ≤ ub], or the conditional mean, in any unit of time."""
        ends = np.array([-np.inf if lb is None else lb, np.inf if ub is None else ub])
        start, stop = np.maximum((ends - loc) / scale, 0.0)
        total, chance = self._integrate(lambda t: (func or float)(loc + scale * t), start, stop)
        return total / (chance if conditional else 1.0)

    @np.errstate(all="ignore")
    def _integrate(
        self, function: Callable[[float], Any], start: float, stop: float, allow_atom: bool = True
    ) -> tuple[Any, float]:
        """The integral of a real or complex function between two times, and their probability."""
        low, high = np.log([start, stop])
        is_complex = False

        def integrands(v: Array) -> Array:
            nonlocal is_complex
            inside, weights = (v >= low) & (v <= high), np.zeros(v.size)
            weights[inside] = np.nan_to_num(
                np.exp(self._logpdf(np.exp(v[inside]), exact=False) + v[inside]), posinf=0.0
            )
            found = values_of(function, np.exp(v[weights > 0.0]))
            is_complex |= np.iscomplexobj(found)
            values = np.zeros(v.size, complex)
            values[weights > 0.0] = found
            # Panels take functions that are not negative, and whose rounding is not all they are.
            gains, losses = np.maximum([values.real, -values.real], 0.0) + abs(values.imag)
            return weights * np.array([gains, losses, gains + losses + values.imag, inside])

        edges = self._moment_edges()
        panels = resolve(integrands, np.union1d(edges, np.clip([low, high], edges[0], edges[-1])))
        gains, losses, with_imaginary, chance = map(panels.integral, panels.values)
        total: Any = np.float64(gains - losses)
        if is_complex:
            total = total + 1j * (with_imaginary - gains - losses)

        for t, mass in zip(*self._atoms(), strict=True) if allow_atom else ():
            if (t > start or start == 0.0) and t <= stop:
                total, chance = total + mass * function(float(t)), chance + mass

        # Any other jump of a hazard shows in the mass that the density misses.
        below, above = self.cdf(stop), self.sf(start)
        due = below - self.cdf(start) if below < above else above - self.sf(stop)
        missing, allowed = max(due, 0.0) - chance, _MISSING_MASS * min(below, above)
        if abs(missing) <= allowed + NEAR_UNDERFLOW:
            return total, chance
        atom = self.cdf(np.exp(edges[0])) if allow_atom and start == 0.0 else 0.0
        if abs(missing - atom) > allowed:
            raise AccuracyError(
                f"the density misses a probability of {missing:.3g}, as where a hazard jumps; "
                "mean(), var() and moment() need no density, or average over rvs()"
            )
        return total + atom * function(0.0), chance + atom


def _logcdf_under(curve: Curve, t: Array) -> Array:
    return _logcdf_of(log_cumulative(curve.cumulative, curve.log_derivative, t[:, None])[:, 0])


def _logpdf_under(curve: Curve, t: Array) -> Array:
    level = curve.cumulative(t)
    return np.where(level < np.inf, curve.log_derivative(t) - level, -np.inf)


class FromHazard(_Continuous):
    def __init__(self, hazard: Hazard) -> None:
        super().__init__("lifetime", clock_of(hazard).support, hazard=hazard)
        self._hazard = hazard

    def _sf(self, t: Array) -> Array:
        return np.exp(-self._hazard(t))

    def _cdf(self, t: Array) -> Array:
        return -np.expm1(-self._hazard(t))

    def _log_tail(self, t: Array, upper: bool, exact: bool) -> Array:
        if not upper:
            return self._resolved(_logcdf_under, t)
        if exact:
            clock_of(self._hazard).require_reach(t)
        return -self._hazard(t)

    def _log_density(self, t: Array, exact: bool) -> Array:
        if not exact:
            return _logpdf_under(clock_of(self._hazard), t)
        clock_of(self._hazard).require_reach(t)
        return self._resolved(_logpdf_under, t)

    def _resolved(self, log_of: Callable[[Curve, Array], Array], t: Array) -> Array:
        return resolved_logs(lambda curve: log_of(curve, t), clock_of(self._hazard), t)

    def _ppf(self, p: Array) -> Array:
        return self._hazard.inverse(-np.log1p(-p))

    def _isf(self, p: Array) -> Array:
        return self._hazard.inverse(-np.log(p))

    def _atoms(self) -> tuple[Array, Array]:
        return integrals.atoms(self._hazard)

    def _stats(self) -> tuple[float, float, None, None]:
        return integrals.mean(self._hazard), integrals.variance(self._hazard), None, None

    def _moment_edges(self) -> Array:
        return integrals.hazard_edges(self._hazard)


class EventTime(_Continuous):
    """The time of an event, whose quantiles are searched for."""

    @abstractmethod
    def _typical_time(self) -> float:
        """Where that search starts."""

    @np.errstate(all="ignore")
    def _quantile(self, p: float, upper: bool) -> float:
        if math.isnan(p):
            return p
        if p > 0.5:
            p, upper = 1.0 - p, not upper

        @functools.cache
        def excess(log_t: float) -> float:
            log_tail = self._log_tail(np.array([math.exp(log_t)]), upper, exact=False)[0]
            gap = max(log_tail, _LOG_LEAST) - math.log(p)
            return -gap if upper else gap

        near = math.log(np.clip(self._typical_time(), SAFE_MIN, SAFE_MAX))
        step = -1.0 if excess(near) > 0.0 else 1.0
        while excess(far := float(np.clip(near + step, _LOG_LEAST, 709.0))) * step < 0.0:
            if far == near:
                return math.inf if step > 0.0 else 0.0
            near, step = far, 2.0 * step
        return math.exp(optimize.brentq(excess, near, far, xtol=_QUANTILE_TOLERANCE))

    def _ppf(self, p: Array) -> Array:
        return values_of(lambda p: self._quantile(p, False), p)

    def _isf(self, p: Array) -> Array:
        return values_of(lambda p: self._quantile(p, True), p)

    def _moment_edges(self) -> Array:
        marks = np.append(self.ppf([1e-12, 0.5]), self.isf([1e-3, 1e-18]))
        # A heavy tail is continued as a power from a place where the density has not underflowed.
        top = min(math.log(marks[-1]) + 25.0, max(math.log(marks[1]) + 300.0, 0.0), 690.0)
        return integrals.log_time_edges(marks, top)


class OrderStatistic(EventTime):
    """The time of the k-th death. Each value of t costs one death-count distribution."""

    def __init__(self, law: Any, k: int) -> None:
        super().__init__("order_statistic", np.sort(law.support())[:, k - 1], law=law, k=k)
        _ = law._counts  # which refuses at once if they are past their limits
        self._law, self._k = law, k

    def _log_tail(self, t: Array, upper: bool, exact: bool) -> Array:
        counts, sides = self._law._counts, (slice(self._k, None), slice(self._k))
        own, rest = sides[upper], sides[not upper]

        def log_tail(t: float) -> float:
            chance = (pmf := counts.pmf(t))[own].sum()
            if exact and not is_resolved(chance, counts.errors(t)[own].sum()):
                return np.logaddexp.reduce(self._law._log_counts(t)[own])
            return np.log(chance) if chance < 0.5 else np.log1p(-pmf[rest].sum())

        return values_of(log_tail, t)

    def _log_density(self, t: Array, exact: bool) -> Array:
        kth = slice(self._k - 1, self._k)
        return values_of(lambda t: self._law._counts.log_flux(t, exact, kth)[0], t)

    def _typical_time(self) -> float:
        return self._law._margin(0).median()

    def _rvs(self, size: Any = None, random_state: Any = None) -> Array:
        draws = self._law.rvs(size, random_state)
        return np.partition(draws, self._k - 1, axis=-1)[..., self._k - 1]

    def _munp(self, n: int) -> float:
        exact = getattr(self._law, "_order_statistic_moment", None)
        return super()._munp(n) if exact is None or n == 0 else exact(self._k, n)
