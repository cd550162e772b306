"""Exchangeable shock copulas, given by their distortions (Mai, Schenk, Scherer 2016)."""

import functools
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..._base import checks as check
from ..._base.distribution import Measure
from ..._base.types import Floats, Number, Seed
from ..._likelihood import ties
from ..._numerics.errors import AccuracyError
from ..._numerics.jit import Array
from ..._numerics.panels import unit_integral
from ..._numerics.parallel import Sampler
from ...copulas import _functions as functions
from ...copulas._base import ArrayFunction, Copula, LogChance
from ...copulas._functions import NOISE, Distortion
from ...copulas._levels import RESOLUTION, Levels
from ...copulas.semilinear._shock import FunctionShock
from ...copulas.semilinear._table import Table, between, tabulate
from ...hazards import Constant, Hazard
from ...hazards import _kernels as hazards
from ...hazards._bank import Bank
from .._core import PositiveLaw
from .._survival_copula import SurvivalCopula
from ._base import CERTAIN_DEATH, cdf_by_counts, log_dead_by_counts
from ._exchangeable import ExchangeableMO, exchangeable_mo
from .counts._by_size import SizeCounts
from .structures._by_size import sampler_by_size

_LAST_TIME = 45.0  # of the table: no draw has a level below exp(−45)


class Distorted(PositiveLaw):
    """The unit exponential lifetimes −log U, whose shocks have the hazards −log H_(m, d−m)."""

    _name = "exgmo_copula"
    _calls_user = _exchangeable = _is_shock_model = _on_half_line = True

    def __init__(self, distortions: list[Distortion]) -> None:
        super().__init__(len(distortions) + 1)
        self._distortions = distortions

    def __repr__(self) -> str:
        return f"<the lifetimes of exgmo_copula({check.brief(self._distortions)})>"

    @functools.cached_property
    def _signs(self) -> Array:
        """Entry (m, k, j) weighs −log g_(j+1) in the hazard at which given k out of m die."""
        out = np.zeros((self.dim + 1, self.dim + 1, self.dim))
        for m in range(1, self.dim + 1):
            for k in range(1, m + 1):
                out[m, k, m - k : m] = [(-1) ** i * math.comb(k - 1, i) for i in range(k)]
        return out

    @functools.cached_property
    def _shocks_of_size(self) -> Array:
        return np.array([math.comb(self.dim, k) for k in range(1, self.dim + 1)], float)

    def _size_hazards(self, t: Array) -> Array:
        logs = np.column_stack([t, *(-g.log(-t) for g in self._distortions)])
        return logs @ self._signs[-1, 1:].T * self._shocks_of_size

    def _margin_hazards(self) -> list[Hazard]:
        return [Constant(1.0)]

    def _width(self, of: str) -> int:
        return self.dim**2 if of == "cdf" else self.dim

    def _logsf(self, x: Array) -> Array:
        logs = np.sort(-x).T.copy()
        return logs[0] + sum(g.log(u) for g, u in zip(self._distortions, logs[1:], strict=True))

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        events = ties.events_of(x, censored)
        t, at_risk, dying = events.deaths()
        if t.max() > -functions.DEEPEST:
            raise AccuracyError("the density of distortions is known only for levels above 1e-299")
        logs, alone = np.zeros(t.size), dying == 1
        for m, g in enumerate(self._distortions, 2):  # u g'/g, which may be far below any error
            log_u = -t[own := alone & (at_risk == m)]
            logs[own] = log_u + g.log_slope(log_u) - g.log(log_u)
        logs[~alone] = self._log_tie_rates(t[~alone], at_risk[~alone], dying[~alone])
        return events.logpdf(self._logsf(x), logs)

    def _log_tie_rates(self, t: Array, at_risk: Array, dying: Array) -> Array:
        signs = self._signs[at_risk, dying].T
        rates, errors = signs[0].copy(), NOISE * signs[0]
        for g, weights in zip(self._distortions, signs[1:], strict=True):
            used = np.flatnonzero(weights)
            if used.size:
                elasticity, error = g.elasticity(-t[used])
                rates[used] += weights[used] * elasticity
                errors[used] += abs(weights[used]) * error
        return functions.log_of_density(rates, errors, np.exp(-t), "the distortions")

    def _select(self, components: tuple[int, ...]) -> "Distorted":
        return Distorted(self._distortions[: len(components) - 1])

    @functools.cached_property
    def _table(self) -> Table:
        edges = np.append(np.linspace(0.0, 4.0, 512, False), np.geomspace(4.0, _LAST_TIME, 257))
        return tabulate(
            "the distortions",
            lambda low, high: (self._size_hazards(high) - self._size_hazards(low)).T,
            edges,
            weight=lambda t: np.exp(-t),
        )

    def _counts_among(self, components: tuple[int, ...]) -> SizeCounts:
        law = self if len(components) == self.dim else self._select(components)
        sizes = np.arange(1, law.dim + 1)

        def intensities(t: float) -> Array:
            logs = law._log_tie_rates(np.full(law.dim, t), np.full(law.dim, law.dim), sizes)
            return np.exp(logs) * law._shocks_of_size

        def unknown(times: Array) -> Array:  # so the hazards are taken as they are
            return np.full((times.size, law.dim), -np.inf)

        return SizeCounts(law.dim, law._size_hazards, intensities, unknown)

    def _cdf(self, x: Array) -> Array:
        return cdf_by_counts(self._counts_among, np.sort(x), CERTAIN_DEATH + math.log(self.dim))

    def _log_box(self, low: Array, high: Array) -> Array:
        low = np.maximum(low, 0.0)
        return self._logsf(low) + log_dead_by_counts(self._counts_among, low, high)

    def _covariance(self) -> float:
        return 2.0 * unit_integral(self._distortions[0]) - 1.0

    def _measure(self, name: Measure) -> float:
        pair = FunctionShock(self._distortions[0], 2)  # their copula is semilinear
        return pair._measure(name)

    def _sampler(self, method: str, rows: int) -> Sampler:
        return self._sampler_among(method, {"am": self._am_sampler})

    def _am_sampler(self) -> Sampler:
        """The shocks of each size arrive at the piecewise constant rate of the table."""
        edges, masses = self._table.edges, self._table.masses
        owners = np.flatnonzero(masses.any(axis=1))
        masses = masses[owners]
        knots = np.empty((*masses.shape, 3))
        knots[..., hazards.TIME], knots[..., hazards.SLOPE] = edges[:-1], masses / np.diff(edges)
        knots[..., hazards.LEVEL] = np.pad(masses[:, :-1].cumsum(axis=1), ((0, 0), (1, 0)))
        rows = np.zeros(owners.size, hazards.HAZARD)
        rows["kind"], rows["rate"] = hazards.PIECEWISE, 1.0
        rows["start"] = np.arange(owners.size) * masses.shape[1]
        rows["stop"] = rows["start"] + masses.shape[1]
        bank = Bank(rows, owners, knots.reshape(-1, 3))
        return sampler_by_size(self.dim, np.arange(1, self.dim + 1), bank)


def exgmo_copula(
    distortions: Sequence[ArrayFunction] | Sequence[Number] | Floats,
    *,
    derivatives: Sequence[ArrayFunction | None] | None = None,
    seed: Seed = None,
) -> Copula:
    """The copula of exchangeable shocks, U_i = max of Z_I over the sets I that hold i.

        C(u) = u_(1) g_2(u_(2)) ⋯ g_d(u_(d))

    Here u_(k) is the k-th smallest component of u. The distortions are checked through the law of
    the shocks that they imply. Functions are limited to 12 dimensions, since that law is an
    alternating sum of them.

    Parameters
    ----------
    distortions : list of functions, or list of floats
        g_2..g_d, each elementwise on arrays. Or the powers a_k in g_k(u) = u^(a_k).
    derivatives : list of functions, optional
        For the density. Without them, or for an entry None, it comes from differences.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Copula

    References
    ----------
    Mai, Schenk and Scherer (2016), Theorem 1.1.

    Examples
    --------
    >>> import mo_dists as mo
    >>> dirichlet = mo.exgmo_copula([lambda u: (u + 1) / 2, lambda u: (u + 2) / 3])
    >>> print(round(dirichlet.cdf([0.7, 0.2, 0.6]), 9))
    0.144
    """
    given = check.sequence("distortions", distortions, "a list of the functions g_2..g_d")
    entries = functions.function_list("distortions", given, derivatives)
    if derivatives is None and not any(map(callable, given)):
        powers = check.vector("distortions", given, check.UNIT)
        return ExGMOCopula(_of_powers(powers), powers.tolist(), seed)
    check.within_limit(
        "the dim of exgmo_copula from functions",
        len(given) + 1,
        functions.MAX_ALTERNATING_DIM,
        "take the survival_copula() of an exchangeable_gmo or extendible_gmo",
    )
    checked = [Distortion(*entry) for entry in entries]
    return ExGMOCopula(_of_functions(checked), checked, seed)


class ExGMOCopula(SurvivalCopula):
    """The survival copula of the lifetimes −log U, with the distortions or powers that it shows."""

    _name = "exgmo_copula"

    def __init__(self, law: PositiveLaw, distortions: list[Any], seed: Seed = None) -> None:
        super().__init__(law, seed)
        self._distortions, self._from_functions = distortions, law._calls_user

    def __repr__(self) -> str:
        return f"{self._name}({check.brief(self._distortions)})"

    def _select(self, components: tuple[int, ...]) -> Self:
        return type(self)(self._law._select(components), self._distortions[: len(components) - 1])

    @property
    def _noise(self) -> float:
        """The error that the alternating sums of the functions leave in the chance of deaths."""
        return NOISE * 3.0**self.dim if self._from_functions else 0.0

    def _log_above(self, levels: Levels) -> Array:
        out = super()._log_above(levels)
        lost = (RESOLUTION * np.exp(out) < self._noise) & (levels.log_above > -np.inf).all(axis=1)
        levels.require_resolved(lost, "the value is lost in the rounding of the distortions")
        return out

    def _log_between(self, low: Levels, high: Levels) -> LogChance:
        error = self._noise * np.exp(self._log_below(high)) if self._from_functions else 0.0
        return super()._log_between(low, high)[0], error


def _refusal(failure: str) -> ValueError:
    return ValueError(
        f"distortions give no copula by Theorem 1.1 of Mai, Schenk, Scherer 2016: {failure}"
    )


def _of_powers(powers: Array) -> ExchangeableMO:
    try:
        return exchangeable_mo(sequence=np.append(1.0, powers))
    except AccuracyError:
        raise AccuracyError(
            f"{powers.size} powers do not determine the shocks, as their rounding grows like "
            "3^dim; take the survival_copula() of an extendible_mo or exchangeable_mo"
        ) from None
    except ValueError as error:
        if "monotone" not in str(error):
            raise
        raise _refusal(f"with the power 1 of g_1, the {error}") from None


def _of_functions(distortions: list[Distortion]) -> Distorted:
    grid = np.linspace(0.0, 1.0, 4097)[1:]
    for g in distortions:
        values = g(grid)
        outside = np.maximum(grid - values, values - 1.0)
        if outside.max() > functions.END_TOLERANCE:
            at = outside.argmax()
            raise _refusal(
                f"{g.name} must lie between u and 1, but is {values[at]:.6g} at u = {grid[at]:.6g}"
            )
    law = Distorted(distortions)
    for size in range(1, law.dim + 1):
        if where := law._table.fall(size - 1):
            raise _refusal(
                f"(iv) H_({size}, {law.dim - size}), the law of a shock of size {size}, must not "
                f"fall, but does {between((math.exp(-where[0]), math.exp(-where[1])))}"
            )
    return law
