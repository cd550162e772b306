"""The Gumbel-Hougaard exponential distribution."""

import functools
import math
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.types import Floats, Integer, Number, Seed
from ..._numerics.jit import Array
from ..._numerics.near_ties import parted
from ..._numerics.parallel import Sampler
from ..._numerics.rng import Stream, fill_exponential, fill_uniform
from ..._numerics.subsets import bit_matrix
from ...bernstein import BernsteinFunction, Drift, Stable
from ...bernstein._blocks import Blocks
from ...bernstein._exponent import exponent_of
from .._base import Lifetimes
from .._form import CoreForm, Form, draw_by_row
from .._losses import Losses
from ..shock._extendible import extendible_mo
from ..shock._factor import factor_mo
from . import _gumbel_likelihood as likelihood
from ._gumbel_likelihood import GumbelForm
from ._tieless import Tieless

_APART = 80.0  # for θ ≥ 2, a log ratio of loadings beyond which only its size matters
_CROWDED = 1e3  # from this θ on, a pair of draws ties by rounding more often than 1e-13
_MAX_DEATHS = 2000  # in a row of the density, whose table grows with their square
_LOADING_DECADES = 149  # how far below 1 the loadings of a factor law may lie


class GumbelExponential(Tieless):
    """sf(x) = exp(−(Σ (λ_i x_i)^θ)^(1/θ)): exponential margins under a Gumbel survival copula.

    No two components tie.

    Parameters
    ----------
    theta : float
        θ ≥ 1. At 1 the components are independent; Kendall's τ is 1 − 1/θ.
    rates : list of floats
        The rate λ_i of each component.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Brigo, Mai, Scherer and Sloot (2018), equation (12).

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.gumbel_exponential(2.0, [3.0, 4.0])
    >>> print(round(law.logsf([1.0, 1.0]), 12), law.kendall_tau())
    -5.0 0.5
    """

    _name = "gumbel_exponential"
    _max_deaths = _MAX_DEATHS

    def __init__(self, theta: Number, rates: ArrayLike, *, seed: Seed = None) -> None:
        self._theta = check.number("theta", theta, check.Interval(1.0, closed_low=True))
        self._rates = check.vector("rates", rates, check.POSITIVE)
        super().__init__(self._rates.size, seed)
        self._vanishes_on_faces = not self._independent()

    @property
    def theta(self) -> float:
        """θ, the strength of the dependence."""
        return self._theta

    @property
    def rates(self) -> Floats:
        """The rate of each component."""
        return check.read_only(self._rates)

    @property
    def _margin_rates(self) -> Array:
        return self._rates

    def __repr__(self) -> str:
        return f"{self._name}({self._theta}, {check.brief(self._rates)})"

    def _select(self, components: tuple[int, ...]) -> Any:
        return GumbelExponential(self._theta, self._rates[list(components)])

    def _logsf(self, x: Array) -> Array:
        scaled = x * self._rates
        top = scaled.max(axis=1)
        norm = ((scaled / top[:, None]) ** self._theta).sum(axis=1) ** (1.0 / self._theta)
        return 0.0 - np.where((top > 0.0) & (top < np.inf), top * norm, top)

    @functools.cached_property
    def _coefficients(self) -> Array:
        size = min(self.dim, _MAX_DEATHS) + 1
        table = np.zeros((size, size, 2))
        likelihood.fill_coefficients(self._theta, table)
        return table

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        censored = np.zeros(x.shape, bool) if censored is None else np.ascontiguousarray(censored)
        self._count_deaths(censored)
        summary = likelihood.summarise(np.ascontiguousarray(x), censored)
        numbers = np.append(self._theta, self._rates)[None]
        return likelihood.log_densities(numbers, self._coefficients, self._theta, summary, False)[0]

    @property
    def _psi(self) -> BernsteinFunction:
        """sf(x) is the chance that loadings (λ_i x_i)^θ on this subordinator outlive time 1."""
        return Drift(1.0) if self._independent() else Stable(1.0 / self._theta)

    def _log_hit_rates(self, lower: Array, upper: Array) -> Array:
        # The log loadings that a component has at its lower bound, and gains up to its upper one.
        before, logs = self._theta * (np.log([lower, upper]) + np.log(self._rates))
        logs += np.log(-np.expm1(-self._theta * np.log1p((upper - lower) / lower)))
        logs = logs[upper < np.inf]
        hit = bit_matrix(np.arange(1, 2**logs.size), logs.size)
        # The rates are homogeneous, so each set's loadings are scaled to fit in a double.
        units = np.logaddexp.reduce(
            np.where(hit, -np.inf, logs), axis=1, initial=np.logaddexp.reduce(before)
        )
        spared = np.where(units > -np.inf, 1.0, 0.0)
        units[units == -np.inf] = logs.min()
        entries = np.where(hit, logs - units[:, None], np.inf)
        # Loadings far apart are drawn together, and what that takes away is added in closed form:
        # a tiny loading is a factor, and huge ones are hit by all jumps of a long range of sizes.
        apart = _APART if self._theta >= 2.0 else np.inf
        log_factors = np.minimum(entries + apart, 0.0).sum(axis=1)
        least = np.maximum(entries.min(axis=1, keepdims=True), 0.0)
        entries = (entries - least).clip(-apart, apart) + np.minimum(least, apart)
        stretch = np.maximum(least[:, 0] - apart, 0.0) / self._theta
        offsets = np.append(0, np.cumsum(hit.sum(axis=1)))
        blocks = Blocks(spared, offsets, entries[hit], np.ones(offsets[-1]))
        log_rates = exponent_of(self._psi).log_rates(blocks)
        log_rates = np.logaddexp(log_rates, np.log(-np.expm1(-stretch)))
        log_rates += log_factors + stretch + units / self._theta
        if not self._independent():  # joint rates go with 1 − 1/θ, which rounding 1/θ spoils
            correction = self._kendall_tau() / (1.0 - 1.0 / self._theta)
            log_rates[hit.sum(axis=1) > 1] += math.log(correction)
        return np.append(-np.inf, log_rates)

    def _kinds(self) -> Array:
        return np.zeros(self.dim, int)

    def _losses(self, deadlines: Array) -> Losses:
        """Deadlines only scale the rates."""
        rates = self._rates * deadlines
        if not 0.0 < rates.min() <= rates.max() < np.inf:
            return super()._losses(deadlines)
        return GumbelExponential(self._theta, rates)._twin._losses(np.ones(self.dim))

    def _marshall_olkin_twin(self) -> Lifetimes:
        top = float(self._rates.max())
        if self._rates.min() == top:
            return extendible_mo(top * self._psi, self.dim)
        check.within_limit(
            "for an exact death count, theta times the log10 of the largest over the least rate",
            self._theta * (math.log10(top) - math.log10(self._rates.min())),
            _LOADING_DECADES,
            "count the deaths in rvs() instead",
        )
        return factor_mo([top * self._psi], (self._rates[:, None] / top) ** self._theta)

    def _independent(self) -> bool:
        return self._theta == 1.0

    def _cov(self) -> Array:
        alpha = 1.0 / self._theta
        correlation = max(alpha * scipy.special.beta(alpha, alpha) - 1.0, 0.0)
        out = correlation * np.outer(self.mean(), self.mean())
        np.fill_diagonal(out, self.var())
        return out

    def _kendall_tau(self) -> float:
        return (self._theta - 1.0) / self._theta

    def _sampler(self, method: str, rows: int) -> Sampler:
        return self._sampler_among(method, {"frailty": self._frailty_sampler})

    def _frailty_sampler(self) -> Sampler:
        """X_i = (E_i / V)^α / λ_i, with α = 1/θ and V positive α-stable by Kanter's formula."""
        alpha, rest, means = 1.0 / self._theta, self._kendall_tau(), self.mean()

        def fill(stream: Stream, out: Array) -> None:
            fill_exponential(stream, out.ravel())
            if rest:
                angle, barrier = np.empty((2, len(out)))
                fill_uniform(stream, angle)
                fill_exponential(stream, barrier)
                angle *= np.pi
                shared = np.sin(angle) / np.sin(alpha * angle) ** alpha
                shared *= (barrier / np.sin(rest * angle)) ** rest
                out **= alpha
                out *= shared[:, None]
            out *= means
            if self._theta > _CROWDED:
                out[:] = parted(out)

        return Sampler(fill, 10.0 + 2.0 * self.dim)


def _lower_gumbel(form: GumbelForm, out: Array, numbers: Array, rng: np.random.Generator) -> None:
    def build(own: Array) -> GumbelExponential:
        return GumbelExponential(own[0], np.ones(form.dim))

    np.divide(draw_by_row(build, numbers[:, :1], out.shape, rng), numbers[:, 1:], out=out)


def gumbel_form(dim: Integer) -> Form:
    """The form of `gumbel_exponential`. Its numbers are θ and then the rates.

    Parameters
    ----------
    dim : int
        The number of components.

    Returns
    -------
    Form
    """
    what, dim = "the dim of a Gumbel law with derivatives", check.integer("dim", dim, 1)
    check.within_limit(what, dim, _MAX_DEATHS, "sum the log densities of pairs")
    return CoreForm(GumbelForm(dim), _lower_gumbel)
