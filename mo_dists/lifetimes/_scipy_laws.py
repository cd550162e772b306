"""The univariate laws that are handed out as scipy distributions. Imported on first use."""

import functools
import math
from typing import Any

import numpy as np
from scipy import optimize, stats

from .._numerics.jit import Array
from .._numerics.panels import resolve
from ..hazards import Constant, Hazard, Weibull
from . import _time_integrals as integrals


def of_hazard(hazard: Hazard) -> Any:
    """The frozen law of the time of a shock that surely comes."""
    (weight, unit), *others = hazard._terms
    if not others and isinstance(unit, Constant):
        return stats.expon(scale=1.0 / weight)
    if not others and isinstance(unit, Weibull) and abs(math.log(weight) / unit.shape) < 600.0:
        return stats.weibull_min(unit.shape, scale=weight ** (-1.0 / unit.shape))
    return FromHazard(hazard).freeze()


class _Continuous(stats.rv_continuous):
    """A law with no shape parameters. scipy freezes it by building it anew from `_source`."""

    _source: dict[str, Any]

    def _updated_ctor_param(self) -> dict[str, Any]:
        return self._source

    def _moment_edges(self) -> Array:
        raise NotImplementedError

    @np.errstate(all="ignore")
    def _munp(self, n: int) -> float:
        def integrand(v: Array) -> Array:
            return n * np.exp(n * v + self.logsf(np.exp(v)))[None]

        panels = resolve(integrand, self._moment_edges())
        return panels.integral(panels.values[0])

    def _entropy(self) -> float:
        return self.expect(lambda t: -self.logpdf(t))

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
    ) -> float:
        """E[func(T); lb ≤ T ≤ ub], or the conditional mean, in any unit of time."""
        ends = np.array([-np.inf if lb is None else lb, np.inf if ub is None else ub])
        low, high = np.log(np.maximum((ends - loc) / scale, 0.0))
        function = np.vectorize(func or float, otypes=[float])

        def integrands(v: Array) -> Array:
            inside = (v >= low) & (v <= high)
            weights, values = np.zeros(v.size), np.zeros(v.size)
            weights[inside] = np.nan_to_num(
                np.exp(self.logpdf(np.exp(v[inside])) + v[inside]), posinf=0.0
            )
            values[weights > 0.0] = function(loc + scale * np.exp(v[weights > 0.0]))
            return weights * np.array([np.maximum(values, 0.0), np.maximum(-values, 0.0), inside])

        edges = self._moment_edges()
        panels = resolve(integrands, np.union1d(edges, np.clip([low, high], edges[0], edges[-1])))
        gains, losses, chance = map(panels.integral, panels.values)
        return np.float64(gains - losses) / (chance if conditional else 1.0)


class FromHazard(_Continuous):
    def __init__(self, hazard: Hazard) -> None:
        low, high = hazard._support()
        super().__init__(a=low, b=high, name="lifetime")
        self._hazard, self._source = hazard, {"hazard": hazard}

    def _logsf(self, t: Array) -> Array:
        return -self._hazard(t)

    def _sf(self, t: Array) -> Array:
        return np.exp(-self._hazard(t))

    def _cdf(self, t: Array) -> Array:
        return -np.expm1(-self._hazard(t))

    @np.errstate(all="ignore")
    def _logpdf(self, t: Array) -> Array:
        level = self._hazard(t)
        return np.where(
            level < np.inf, self._hazard._log_derivative(np.asarray(t)) - level, -np.inf
        )

    def _pdf(self, t: Array) -> Array:
        return np.exp(self._logpdf(t))

    def _ppf(self, p: Array) -> Array:
        return self._hazard.inverse(-np.log1p(-p))

    def _isf(self, p: Array) -> Array:
        return self._hazard.inverse(-np.log(p))

    def _stats(self) -> tuple[float, float, None, None]:
        return integrals.mean(self._hazard), integrals.variance(self._hazard), None, None

    def _moment_edges(self) -> Array:
        return integrals.hazard_edges(self._hazard)


class OrderStatistic(_Continuous):
    """The time of the k-th death. Each value of t costs one death-count distribution."""

    def __init__(self, law: Any, k: int) -> None:
        low, high = np.sort(law.support())[:, k - 1]
        super().__init__(a=low, b=high, name="order_statistic")
        self._law, self._k, self._source = law, k, {"law": law, "k": k}

    def _tails(self, t: float) -> tuple[float, float]:
        pmf = self._law._count_law(float(t))
        return min(pmf[self._k :].sum(), 1.0), min(pmf[: self._k].sum(), 1.0)

    def _cdf(self, t: Array) -> Array:
        return np.vectorize(lambda t: self._tails(t)[0], otypes=[float])(t)

    def _sf(self, t: Array) -> Array:
        return np.vectorize(lambda t: self._tails(t)[1], otypes=[float])(t)

    @np.errstate(all="ignore")
    def _pdf(self, t: Array) -> Array:
        def density(t: float) -> float:
            return self._law._count_flux(float(t))[self._k - 1] if t < np.inf else 0.0

        return np.nan_to_num(np.vectorize(density, otypes=[float])(t), posinf=np.inf)

    def _quantile(self, p: float, upper: bool) -> float:
        if p > 0.5:
            p, upper = 1.0 - p, not upper

        @functools.cache
        def excess(log_t: float) -> float:
            gap = math.log(max(self._tails(math.exp(log_t))[upper], 5e-324) / p)
            return -gap if upper else gap

        near = math.log(np.clip(self._law._margin(0).median(), 1e-300, 1e300))
        step = -1.0 if excess(near) > 0.0 else 1.0
        while excess(far := float(np.clip(near + step, -745.0, 709.0))) * step < 0.0:
            if far == near:
                return math.inf if step > 0.0 else 0.0
            near, step = far, 2.0 * step
        return math.exp(optimize.brentq(excess, near, far, xtol=1e-14))

    def _ppf(self, p: Array) -> Array:
        return np.vectorize(self._quantile, otypes=[float])(p, False)

    def _isf(self, p: Array) -> Array:
        return np.vectorize(self._quantile, otypes=[float])(p, True)

    def _rvs(self, size: Any = None, random_state: Any = None) -> Array:
        draws = self._law.rvs(size, random_state)
        return np.partition(draws, self._k - 1, axis=-1)[..., self._k - 1]

    def _munp(self, n: int) -> float:
        exact = getattr(self._law, "_order_statistic_moment", None)
        return super()._munp(n) if exact is None else exact(self._k, n)

    def _moment_edges(self) -> Array:
        marks = np.append(self.ppf([1e-12, 0.5]), self.isf([1e-3, 1e-18]))
        # A heavy tail is continued as a power from a place where the density has not underflowed.
        top = min(math.log(marks[-1]) + 25.0, max(math.log(marks[1]) + 300.0, 0.0), 690.0)
        return integrals.log_time_edges(marks, top)


class DeathCount(stats.rv_discrete):
    """A law on 0..d. Each tail is summed from its own end, and `expect` sums every count."""

    def __new__(cls, *args: Any, **kwargs: Any) -> "DeathCount":
        return object.__new__(cls)

    def __init__(self, probabilities: Array) -> None:
        super().__init__(a=0, b=probabilities.size - 1, name="death_count")
        self._probabilities = probabilities
        self._at_most = np.minimum(np.cumsum(probabilities), 1.0)
        self._more = np.append(np.minimum(np.cumsum(probabilities[::-1])[-2::-1], 1.0), 0.0)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"probabilities": self._probabilities}

    def _pmf(self, k: Array) -> Array:
        return self._probabilities[np.asarray(k).astype(int)]

    def _cdf(self, k: Array) -> Array:
        return self._at_most[np.asarray(k).astype(int)]

    def _sf(self, k: Array) -> Array:
        return self._more[np.asarray(k).astype(int)]

    def _quantile(self, below: Array, above: Array) -> Array:
        from_top = np.searchsorted(-self._more, -above)
        return np.where(below <= 0.5, np.searchsorted(self._at_most, below), from_top)

    def _ppf(self, p: Array) -> Array:
        # Where p is exactly a value of cdf, rounding in the other tail must not skip that count.
        return np.minimum(
            self._quantile(p, 1.0 - p), np.searchsorted(self._at_most, p) + (p > 1 - 1e-9) * self.b
        )

    def _isf(self, p: Array) -> Array:
        return np.searchsorted(-self._more, -p)

    def _munp(self, n: int) -> float:
        return self.expect(lambda k: k ** float(n))

    def _stats(self) -> tuple[float, float, float, float]:
        mean = self._munp(1)
        second, third, fourth = (self.expect(lambda k, n=n: (k - mean) ** n) for n in (2, 3, 4))
        with np.errstate(all="ignore"):
            return mean, second, third / second**1.5, fourth / second**2 - 3.0

    def expect(
        self,
        func: Any = None,
        args: Any = (),
        loc: int = 0,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **_: Any,
    ) -> float:
        """E[func(N); lb ≤ N ≤ ub], or the conditional mean."""
        counts = np.arange(self._probabilities.size)
        inside = (counts >= (-1 if lb is None else lb)) & (counts <= (np.inf if ub is None else ub))
        weights, counts = self._probabilities[inside], counts[inside] + loc
        values = counts if func is None else np.vectorize(func, otypes=[float])(counts)
        with np.errstate(invalid="ignore"):
            return (values * weights).sum() / (weights.sum() if conditional else 1.0)
