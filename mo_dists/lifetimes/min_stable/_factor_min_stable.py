"""The min-stable families F1 and F2 of Bernhart, Mai and Scherer (2015)."""

import functools
from collections.abc import Iterable
from typing import Self

import numpy as np

from ..._base import checks as check
from ..._base.kinds import kinds_of_rows
from ..._base.types import Floats, Integer, Seed
from ..._numerics import subsets
from ..._numerics.errors import AccuracyError
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.rng import Stream, fill_exponential
from ...bernstein import BernsteinFunction
from ...bernstein._exponent import exponent_of
from ...hazards._kernels import INSTANT
from .._base import Lifetimes
from ..shock._extendible import extendible_mo
from ..shock._factor import FactorMO, Loadings, factor_mo
from ..shock.structures._factors import LevyFactors
from . import _kernels as kernels
from . import _sampling as sampling
from ._classes import drivers_of
from ._drivers import Driver
from ._factor import Factor
from ._tieless import Tieless

_FAMILIES = ("F1", "F2")
_RESOLUTION = 1e-3  # the relative error in a hazard from which it is refused


def min_stable(
    psi: BernsteinFunction, dim: Integer, family: str, *, seed: Seed = None
) -> "MinStable":
    """Each component dies when the frailty H_t = ∫ f(s/t) dΛ_s passes its own barrier.

    With f(r) = (1 − r)⁺ this is the family F1, and with f(r) = log⁺(1/r) it is F2. The minimum of k
    components is exponential with the rate Ψ_H(k), as in `extendible_mo`, but no two components
    tie.

    Parameters
    ----------
    psi : BernsteinFunction
        Ψ_H, with E exp(−x H_t) = exp(−t Ψ_H(x)). It has no killing, and a Lévy density that
        never rises (F1) or is completely monotone (F2). Sums of `Stable`, `Exponential`, `Gamma`,
        `InverseGaussian` and `Drift` lie in both classes; a density of your own is checked.
    dim : int
        The number of components.
    family : {"F1", "F2"}
        Which of the two kernels f.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Bernhart, Mai and Scherer (2015), Theorem 1 for F1 and Theorem 2 for F2.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> law = mo.min_stable(3.0 * bf.Exponential(2.0), 125, "F2")
    >>> round(law.tail_dependence(), 12), law.tie_probability()
    (0.5, 0.0)
    """
    dim = extendible_mo(psi, dim).dim
    family = str(check.one_of("family", family, _FAMILIES))
    drivers = drivers_of("psi", psi, family, np.ones(dim))
    return MinStable(factor_mo([psi], np.ones((dim, 1)))._shocks, [family], [drivers], seed)


def factor_min_stable(
    factors: Iterable[BernsteinFunction],
    loadings: Loadings,
    family: str | Iterable[str],
    *,
    seed: Seed = None,
) -> "FactorMinStable":
    """Component i dies when Σ_f θ_if H_f passes its barrier, for independent frailties H_f.

    Each frailty is that of `min_stable`. Component i is exponential with the rate Σ_f Ψ_f(θ_if).

    Parameters
    ----------
    factors : list of BernsteinFunction
        The Ψ_H of each factor.
    loadings : array or scipy.sparse matrix of shape (dim, factors)
        The θ_if ≥ 0: how strongly component i feels factor f.
    family : {"F1", "F2"}, or a list with one for each factor
        The kernel f of the frailty, as in `min_stable`.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Bernhart, Mai and Scherer (2015), Lemma 1.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> law = mo.factor_min_stable([bf.Stable(0.5), bf.Drift(1.0)], [[1, 1], [4, 0]], "F1")
    >>> law.mean()
    array([0.5, 0.5])
    """
    shocks = factor_mo(factors, loadings)._shocks
    count = len(shocks.sources)
    if isinstance(family, str):
        family = [family] * count
    families = check.sequence("family", family, "'F1', 'F2' or a list of them")
    if len(families) != count:
        raise ValueError(
            f"family must have one entry for each of {count} factors, got {check.brief(family)}"
        )
    families = [str(check.one_of("family", name, _FAMILIES)) for name in families]
    drivers = [
        drivers_of(f"factors[{i}]", psi, families[i], shocks.columns[i][1])
        for i, psi in enumerate(shocks.sources)
    ]
    return FactorMinStable(shocks, families, drivers, seed)


class FactorMinStable(Tieless):
    """A frozen `factor_min_stable`."""

    _name = "factor_min_stable"
    _max_deaths = 10

    def __init__(
        self, levy: LevyFactors, families: list[str], drivers: list[list[Driver]], seed: Seed = None
    ) -> None:
        """`levy` has the same factors and loadings, with Lévy processes for the frailties."""
        super().__init__(levy.dim, seed)
        self._levy, self._families, self._drivers = levy, families, drivers
        rates = self._margin_rates
        valid = check.POSITIVE.holds(rates)
        check.require("the rate of each component", rates, valid, "be positive and finite")

    @property
    def factors(self) -> list[BernsteinFunction]:
        """The Ψ_H of each factor."""
        return list(self._levy.sources)

    @property
    def loadings(self) -> Floats:
        """The dense (dim, factors) matrix."""
        return self._levy.loadings()

    @property
    def family(self) -> str | list[str]:
        """`"F1"` or `"F2"`, or a list of them if the factors differ."""
        return self._families[0] if len(set(self._families)) == 1 else list(self._families)

    def __repr__(self) -> str:
        factors, loadings = check.brief(self.factors), check.brief(self._levy.loadings(9))
        return f"{self._name}({factors}, {loadings}, family={check.brief(self.family)})"

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._levy.select(components), self._families, self._drivers)

    @property
    def _margin_rates(self) -> Array:
        return self._levy.margin_rates

    def _loaded(self, values: Iterable[float]) -> Array:
        """For each component, the sum over the factors of a value times its loading."""
        out = np.zeros(self.dim)
        for value, (members, loadings) in zip(values, self._levy.columns, strict=True):
            out[members] += value * loadings
        return out

    @functools.cached_property
    def _drifts(self) -> Array:
        """A drift kills each component on its own, at a constant rate."""
        return self._loaded(exponent_of(psi).drift for psi in self.factors)

    @functools.cached_property
    def _uncertainties(self) -> Array:
        """By how much the hazard of each component may be off, under a user's density."""
        return self._loaded(sum(driver.uncertainty for driver in own) for own in self._drivers)

    def _require_resolved(self, lost: Array) -> None:
        if lost.any():
            raise AccuracyError(
                "a death is so unlikely that it is lost in the error of the tabulated Lévy "
                "density; use a built-in family, or from_stieltjes for F2"
            )

    def _kendall_tau(self) -> float:
        """τ = 1 − ∫ ∂_0ℓ ∂_1ℓ / A² dt. Adding 1 keeps the tolerance absolute as τ nears 1."""

        def integrand(x: Array, a: Array) -> Array:
            logs = sum(self._log_block_rates(x, np.full((len(x), 1), i))[:, 1] for i in (0, 1))
            return 1.0 + np.exp(logs - np.log(self._margin_rates).sum()) / a**2

        return 2.0 - self._pickands_mean(integrand)

    @functools.cached_property
    def _factors(self) -> list[Factor]:
        listed = zip(self._families, self._drivers, self._levy.columns, strict=True)
        return [
            Factor(family, drivers, members, loadings)
            for family, drivers, (members, loadings) in listed
            if drivers and members.size
        ]

    def _width(self, of: str) -> int:
        if of == "cdf":
            return super()._width(of)
        return 8 * (self.dim + sum(factor.members.size for factor in self._factors))

    def _logsf(self, x: Array) -> Array:
        own = (x * self._drifts).sum(axis=1)
        return 0.0 - own - sum(factor.exponent(x) for factor in self._factors)

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        censored = np.zeros(x.shape, bool) if censored is None else censored
        counts, x = self._count_deaths(censored), np.where(censored, x, np.maximum(x, INSTANT))
        tied = (np.diff(np.sort(np.where(censored, np.nan, x))) == 0.0).any(axis=1)
        out = np.where(tied, -np.inf, self._logsf(x))
        for count in np.unique(counts[(counts > 0) & (out > -np.inf)]).tolist():
            rows = (counts == count) & (out > -np.inf)
            deaths = np.argsort(np.where(censored[rows], np.inf, x[rows]))[:, :count]
            out[rows] += self._log_hazard(x[rows], deaths)
        return out

    def _log_density_on_face(self, x: Array) -> float:
        """Under F2, which may near this limit only as 1 / log x.

        An early jump kills all members of its factor. So a factor has no part in the death of a
        member far ahead of the others, nor in theirs if one member outlives them by far.
        """
        early, late, drivers = x == 0.0, x == np.inf, list(self._drivers)
        own_rates = self._drifts.copy()
        for f, (members, loadings) in enumerate(self._levy.columns):
            if members.size == 1:
                psi, loading = self.factors[f], loadings[0]
                own_rates[members] += psi(loading) - exponent_of(psi).drift * loading
            elif drivers[f] and self._families[f] == "F1" and (early | late)[members].any():
                return np.nan
            elif late[members].any():
                drivers[f] = []
        out = np.log(own_rates[early] / self._margin_rates[early]).sum()
        if inside := np.flatnonzero(~early & ~late).tolist():
            rest = FactorMinStable(self._levy.select(tuple(inside)), self._families, drivers)
            out += rest._logpdf(x[None, inside], None)[0]
        return float(out)

    def _log_block_rates(self, x: Array, deaths: Array) -> Array:
        """`Factor.log_block_rates` of all factors and drifts."""
        rates = np.full((len(x), 2 ** deaths.shape[1]), -np.inf)
        rates[:, 2 ** np.arange(deaths.shape[1])] = np.log(self._drifts[deaths])
        for factor in self._factors:
            rates = np.logaddexp(rates, factor.log_block_rates(x, deaths))
        return rates

    def _log_hazard(self, x: Array, deaths: Array) -> Array:
        """logpdf − logsf by Faà di Bruno: one jump kills each block of a partition of the dead."""
        rates, count = self._log_block_rates(x, deaths), deaths.shape[1]
        out = kernels.log_partition_sums(np.ascontiguousarray(rates))
        if self._uncertainties.any():
            # An uncertain jump kills the first of a block, and each later one at a rate of 1/time.
            members = subsets.bit_matrix(np.arange(2**count), count)
            log_times = np.log(np.take_along_axis(x, deaths, axis=1))
            first = (np.log(self._uncertainties[deaths]) + log_times)[:, members.argmax(axis=1)]
            rates = np.logaddexp(rates, first - log_times @ members.T)
            highest = kernels.log_partition_sums(np.ascontiguousarray(rates))
            self._require_resolved(highest > out + _RESOLUTION)
        return out

    def _log_hit_rates(self, lower: Array, upper: Array) -> Array:
        bounded = upper < np.inf
        bits = 2 ** bounded.cumsum() // 2
        out = np.full(2 ** bounded.sum(), -np.inf)
        out[bits[bounded]] = (np.log(self._drifts) + np.log(upper - lower))[bounded]
        for factor in self._factors:
            members = factor.members
            own = bits[members[bounded[members]]]
            sets = subsets.bit_matrix(np.arange(2**own.size), own.size) @ own
            for driver in factor.drivers if own.size else ():
                rates = factor.log_hit_rates(driver, lower[members], upper[members])
                out[sets] = np.logaddexp(out[sets], rates)
        if self._uncertainties.any():
            hits = np.where(np.arange(out.size) & bits[bounded, None], out, -np.inf)
            log_errors = np.log(self._uncertainties * (upper - lower) / _RESOLUTION)[bounded]
            self._require_resolved(log_errors > np.logaddexp.reduce(hits, axis=1))
        return out

    def _kinds(self) -> Array:
        return kinds_of_rows(self.loadings)

    def _marshall_olkin_twin(self) -> Lifetimes:
        return FactorMO(self._levy)

    def _independent(self) -> bool:
        return all(factor.members.size < 2 for factor in self._factors)

    def _sampler(self, method: str, rows: int) -> Sampler:
        return self._sampler_among(method, {"tilted": self._tilted_sampler})

    def _tilted_sampler(self) -> Sampler:
        """Terms are independent, and a component dies at the earliest time that any gives it."""
        drifts = self._drifts
        jobs = [
            (factor, (factor.linear, *measure))
            for factor in self._factors
            for driver in factor.drivers
            for measure in driver.drawn(factor.members.size)
        ]

        def fill(stream: Stream, out: Array) -> None:
            if drifts.any():
                fill_exponential(stream, out.ravel())
                out /= drifts
            else:
                out.fill(np.inf)
            for factor, measure in jobs:
                victims, loadings = factor.order_of_deaths(stream, len(out))
                table = np.empty((6, factor.members.size + 1))
                sampling.lower_to_deaths(stream, out, victims, loadings, *measure, table)

        # Understating the cost tenfold gives blocks long enough to hide the calls from Python.
        entries = sum(factor.members.size for factor, _ in jobs)
        return Sampler(fill, 2.0 * self.dim + 6.0 * entries)


class MinStable(FactorMinStable):
    """A frozen `min_stable`."""

    _name = "min_stable"

    @property
    def psi(self) -> BernsteinFunction:
        """Ψ_H, the Bernstein function of the frailty."""
        return self.factors[0]

    def __repr__(self) -> str:
        return f"{self._name}({self.psi!r}, dim={self.dim}, family={self.family!r})"

    def _marshall_olkin_twin(self) -> Lifetimes:
        return extendible_mo(self.psi, self.dim)
