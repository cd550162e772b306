"""The core of a law of lifetimes: its margins, and its probabilities at any point.

It is all that a survival copula needs. `Lifetimes` adds what users call.
"""

import functools
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.distribution import Distribution
from .._base.types import Floats
from .._likelihood.ties import without_missing_at_risk
from .._numerics.jit import Array
from .._numerics.special import NEAR_UNDERFLOW
from ..hazards import Hazard
from ..hazards._clock import clock_of
from . import _time_integrals as integrals
from ._margins import Margins

_NEAR_ONE = 0.99  # above this the log of a probability has lost digits


class PositiveLaw(Distribution):
    """A law of positive and finite components, whose hooks see no point outside that range."""

    _floor = 0.0
    _on_half_line = False  # whether each component is known to range over all of (0, inf)
    _is_shock_model = False
    _vanishes_on_faces = False  # whether the copula's density is known to tend to 0 on each face
    _margin_error: float | None = None  # of the margins' hazards, relative, if it is known

    def mean(self) -> Floats:
        return self._for_each_margin(integrals.mean)

    def var(self) -> Floats:
        return self._for_each_margin(integrals.variance)

    def support(self) -> tuple[Floats, Floats]:
        if self._on_half_line:
            return np.zeros(self.dim), np.full(self.dim, np.inf)
        low, high = self._for_each_margin(lambda hazard: clock_of(hazard).support).T
        return low, high

    def _for_each_margin(self, function: Callable[[Hazard], Any]) -> Array:
        values = list(map(functools.cache(function), self._margin_hazards()))
        return np.repeat(values, self.dim // len(values), axis=0)

    @functools.cached_property
    def _margins(self) -> Margins:
        return Margins(self._margin_hazards(), self.dim, self._margin_error)

    def _margin(self, component: int) -> Any:
        from ._scipy_laws import of_hazard  # which loads scipy.stats

        return of_hazard(self._margin_hazard(component))

    def _logsf_anywhere(self, x: Array) -> Array:
        if x.min() > 0.0 and x.max() < np.inf:
            return self._logsf(x)
        finite = (x < np.inf).all(axis=1, keepdims=True)
        return np.where(finite.ravel(), self._logsf(np.where(finite & (x > 0.0), x, 0.0)), -np.inf)

    def _cdf_anywhere(self, x: Array) -> Array:
        if x.min() > 0.0 and x.max() < np.inf:
            return np.minimum(self._cdf(x), 1.0)
        out = (x == np.inf).all(axis=1).astype(float)
        inside = (x > 0.0).all(axis=1) & (out == 0.0)
        if inside.any():
            out[inside] = np.minimum(self._cdf(x[inside]), 1.0)
        return out

    def _logcdf_anywhere(self, x: Array) -> Array:
        cdf = self._cdf_anywhere(x)
        out, extreme = np.log(cdf), (cdf < NEAR_UNDERFLOW) | (cdf > _NEAR_ONE)
        extreme &= (x > 0.0).all(axis=1) & (x < np.inf).any(axis=1)
        if extreme.any():
            out[extreme] = np.minimum(self._logcdf(x[extreme]), 0.0)
        return out

    def _logpdf_anywhere(self, x: Array, censored: Array | None = None) -> Array:
        if x.min() > 0.0 and x.max() < np.inf:
            return self._logpdf(x, censored)
        out = np.full(len(x), -np.inf)
        inside = ((x >= 0.0) & (x < np.inf)).all(axis=1)
        if inside.any():
            x = x[inside] + 0.0  # which turns −0 into 0
            if censored is not None:
                censored = censored[inside]
                x = without_missing_at_risk(x, censored)
            out[inside] = self._logpdf(x, censored)
        return out

    # Hooks.

    @abstractmethod
    def _logsf(self, x: Array) -> Array:
        """For rows that are finite and not negative."""

    @abstractmethod
    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        """For rows that are finite and not negative."""

    @abstractmethod
    def _cdf(self, x: Array) -> Array:
        """For positive rows, with at least one finite entry each."""

    def _logcdf(self, x: Array) -> Array:
        """For such rows, where `_cdf` underflows or is near 1."""
        return self._log_box(np.zeros(x.shape), x)

    @abstractmethod
    def _margin_hazards(self) -> list[Hazard]:
        """The hazard of each component, or one for all if the law is exchangeable."""

    def _margin_hazard(self, component: int) -> Hazard:
        return self._margin_hazards()[0 if self._exchangeable else component]

    def _copula_cov(self) -> Array | None:
        """The covariance matrix of the copula, if it has a closed form."""
        return None

    def _log_density_on_face(self, x: Array) -> float:
        """For a row with at most one 0 and one inf, or NaN if the law knows no formula.

        It is the limit of `logpdf` less that of the margins of those two components.
        """
        return np.nan
