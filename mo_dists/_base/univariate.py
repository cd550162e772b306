"""One face for scipy's univariate distributions, frozen or new-style."""

import functools
import hashlib
import io
import pickle
from collections.abc import Callable, Hashable
from types import FunctionType
from typing import Any, Protocol

import numpy as np
import scipy

from .._numerics.calculus import first_passage
from .._numerics.doubles import SAFE_LOG
from .._numerics.jit import Array
from .._numerics.panels import integrals
from .._numerics.quiet import no_runtime_warnings
from .checks import Item, brief, each

_EPS = float(np.finfo(float).eps)
_LOG_TINY, _LOG_TINIEST = -708.0, -746.0  # between them a double has lost digits
_LOG_SMALL = -9.0  # below it 1 − cdf has fewer than 12 digits
_CANCELLATION = 1e-13  # the most that such a difference is off
_SAME_TAIL = 1e-8  # in its log
_NEAR = 40.0  # the log of the distance, in its own scale, by which only a heavy tail is left
_TAIL_TOLERANCE = 1e-12
_HUGE_LOG = 1e14  # a log density that its tail matches to 11 digits, and too rough to integrate
_MAX_VALUES, _LOST_MASS = 100_000, 1e-16  # of a discrete law, and the most mass beyond them
_NEW_NAMES = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf", "isf": "iccdf"}


class Distribution(Protocol):
    """A univariate distribution of `scipy.stats`, frozen or new-style."""

    def support(self) -> Any: ...


def is_distribution(value: Any) -> bool:
    return hasattr(value, "support") and (hasattr(value, "isf") or hasattr(value, "iccdf"))


def margins_of(margins: Any, dim: int, what: str, read: Callable[[str, Any], Item]) -> list[Item]:
    """The margin of each component, from a user's list of `what`, or from one for all."""
    if is_distribution(margins) or isinstance(margins, str) or not np.iterable(margins):
        return [read("margins", margins)] * dim
    given = each("margins", margins, f"a list of {what}", read)
    if len(given) != dim:
        raise ValueError(
            f"margins must have one entry for each of the {dim} components, got {len(given)}"
        )
    return given


class _StateWriter(pickle.Pickler):
    """Writes all that decides a distribution's values. Classes and functions are kept in `code`."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.fast = True  # so that the bytes do not tell which equal parts are one object
        self.code: list[object] = []

    def persistent_id(self, obj: Any) -> str | None:
        if isinstance(obj, type | FunctionType):
            self.code.append(obj)
            return "code"
        return "seed" if isinstance(obj, np.random.RandomState | np.random.Generator) else None

    def reducer_override(self, obj: Any) -> Any:
        if not is_distribution(obj) or not isinstance(state := obj.__getstate__(), dict):
            return NotImplemented
        return type(obj), tuple(item for item in sorted(state.items()) if item[0][-6:] != "_cache")


def _identity(distribution: Any) -> Hashable:
    """A value that two distributions share only if they have the same class and state."""
    writer = _StateWriter(file := io.BytesIO())
    try:
        writer.dump(distribution)
    except (pickle.PicklingError, TypeError, ValueError, AttributeError, RecursionError):
        return distribution  # its state cannot be read, so it equals only itself
    return hashlib.sha256(file.getvalue()).digest(), *writer.code


class Univariate:
    """A checked scipy distribution: `law.call("sf", x)` uses the classic method names.

    Two are equal if their class, parameters and settings are, also in a copy or another process.
    """

    def __init__(self, name: str, distribution: Any) -> None:
        if not is_distribution(distribution) or isinstance(distribution, type):
            raise TypeError(f"{name} must be a scipy distribution, got {brief(distribution)}")
        if getattr(distribution, "numargs", 0):
            raise TypeError(f"{name} must have its shape parameters set, got {distribution.name}")
        self.distribution = distribution
        low, high = distribution.support()
        if np.ndim(low) or np.isnan(low):
            raise ValueError(f"{name} must be one distribution with valid parameters, got {self}")
        self.low, self.high = float(low), float(high)
        lineage = {
            kind.__name__ for kind in type(getattr(distribution, "dist", distribution)).mro()
        }
        self.discrete = bool(lineage & {"rv_discrete", "DiscreteDistribution"})
        self._identity = _identity(distribution)
        self._cancelling: dict[bool, bool] = {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Univariate) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def call(self, method: str, x: Any) -> Array:
        if not hasattr(self.distribution, "isf"):
            method = _NEW_NAMES.get(method, method)
        with np.errstate(all="ignore"), no_runtime_warnings():  # of root finding in the far tails
            return np.asarray(getattr(self.distribution, method)(x), dtype=float)

    @functools.cached_property
    def median(self) -> float:
        return float(self.call("ppf", 0.5))

    def log_density(self, x: Array) -> Array:
        return np.fmax(self.call("logpdf", x), -np.inf)

    @functools.cached_property
    def has_density(self) -> bool:
        """Else scipy takes it from differences of the cdf, and it knows no more of a tail."""
        family, generic = type(getattr(self.distribution, "dist", None)), scipy.stats.rv_continuous
        return any(getattr(family, n, None) is not getattr(generic, n) for n in ("_pdf", "_logpdf"))

    def log_tail(self, x: Array, upper: bool) -> Array:
        """log sf at a flat array above the median, or log cdf at one below it.

        Many of scipy's underflow, overflow or come from 1 − cdf where their log densities still
        work. There the tail is an integral of the density.
        """
        tail = np.fmax(self.call("logsf" if upper else "logcdf", x), -np.inf)
        # A formula for the cdf may also overflow into 0 far out.
        small = ((tail < _LOG_SMALL) | (tail == 0.0)) & (x > self.low) & (x < self.high)
        if not small.any() or not self.has_density:
            return tail
        if upper not in self._cancelling:
            self._cancelling[upper] = self._cancels(upper)
        underflows = (tail == -np.inf) | ((tail < _LOG_TINY) & (tail > _LOG_TINIEST))
        if (lost := small & (underflows | self._cancelling[upper])).any():
            distinct, back = np.unique(x[lost], return_inverse=True)
            tail[lost] = self._integrated_tail(distinct, 1.0 if upper else -1.0)[back]
        return tail

    @np.errstate(all="ignore")
    def _cancels(self, upper: bool) -> bool:
        """Whether an unbounded tail is a difference from 1, by a few probes far out in it."""
        if np.isfinite(self.high if upper else self.low):
            return False
        median, start = self.median, self.call("isf" if upper else "ppf", np.exp(_LOG_SMALL))
        offsets = (start - median) * np.geomspace(1e-3, 1e100, 400)
        depth = -self.log_density(start + offsets) - np.log(abs(start + offsets - median))
        probes = (start + offsets)[(depth > 25.0) & (depth < 100.0)][::-2][:8]
        given = np.fmax(self.call("logsf" if upper else "logcdf", probes), -np.inf)
        if not probes.size or -np.inf < given[0] < -_NEAR:  # no difference from 1 is so small
            return False
        integrated = self._integrated_tail(probes, 1.0 if upper else -1.0)
        # A gap that cancellation cannot explain is the integral's, which may miss a far mode.
        explained = np.allclose(np.exp(given), np.exp(integrated), 0.0, _CANCELLATION)
        return explained and not np.allclose(given, integrated, 0.0, _SAME_TAIL)

    @np.errstate(all="ignore")
    def _integrated_tail(self, x: Array, direction: float) -> Array:
        """In log(1 + distance / reach), where the density falls by a factor e within `reach`."""
        out = self.log_density(x)
        known = abs(out) < _HUGE_LOG
        x, height = x[known], out[known]
        reach = first_passage(
            lambda h: height - self.log_density(x + direction * h), np.ones(x.size), bits=13
        )

        def integrand(k: Array, v: Array) -> Array:
            return np.exp(
                self.log_density(x[k] + direction * reach[k] * np.expm1(v)) - height[k] + v
            )

        tolerance = _TAIL_TOLERANCE + 64.0 * _EPS * (abs(height) + abs(x) / reach)
        far = np.full(x.size, _NEAR)
        area = integrals(integrand, np.zeros(x.size), far, tolerance)
        heavy = np.flatnonzero(integrand(np.arange(x.size), far) > _EPS)
        ends = far[heavy], np.maximum(SAFE_LOG - np.log1p(reach), far)[heavy]
        area[heavy] += integrals(lambda k, v: integrand(heavy[k], v), *ends, tolerance[heavy])
        out[known] += np.log(reach) + np.log(area)
        return np.where(out < np.inf, out, -np.inf)

    def point_masses(self, name: str) -> tuple[Array, Array]:
        """The values and probabilities of a discrete law."""
        law = getattr(self.distribution, "dist", self.distribution)
        if hasattr(law, "xk"):
            return law.xk + (self.low - law.xk[0]), np.asarray(law.pk, dtype=float)
        first = self.low + max(round(self.median - self.low) - _MAX_VALUES // 2, 0)
        values = first + np.arange(round(min(self.high - first + 1.0, _MAX_VALUES)))
        # A value that is shifted by a fraction misses scipy's lattice, so look between the values.
        edges = np.append(values, values[-1] + 1.0) - 0.5
        below, above = self.call("cdf", edges), self.call("sf", edges)
        if not below[0] + above[-1] < _LOST_MASS:
            raise ValueError(f"{name} must have its mass on {_MAX_VALUES:,} values, got {self}")
        if self.low.is_integer():
            return values, self.call("pmf", values)
        return values, np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))

    def __repr__(self) -> str:
        law = self.distribution
        if not hasattr(law, "kwds"):
            return str(getattr(law, "name", None) or law)
        arguments = [*map(brief, law.args), *(f"{k}={brief(v)}" for k, v in law.kwds.items())]
        return f"{law.dist.name}({', '.join(arguments)})"
