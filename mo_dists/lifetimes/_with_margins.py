"""A law of lifetimes under other margins, on the same survival copula."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.kinds import cov_by_kinds, kinds_of_rows
from .._base.types import Floats, Seed
from .._numerics.calculus import derivative
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.near_ties import parted, snap
from .._numerics.parallel import Sampler
from .._numerics.special import NEAR_UNDERFLOW
from ..copulas._base import Converted, Copula
from ..copulas._joint import joint
from ..copulas._levels import EPS, TIE_TOLERANCE
from ..hazards import Hazard
from ..hazards._clock import clock_of
from . import _time_integrals as integrals
from ._base import Lifetimes
from ._losses import Exposures, Losses
from ._margins import Margins
from ._state_laws import count_flux
from ._survival_copula import first_of_blocks

_SOON = 1e-100  # stands for the time 0, where both rates may be 0 or inf
_USERS_ROUNDING = 1e-10  # relative, of a time after the way through a hazard that is not built in
_FLUX_TOLERANCE = 1e-7
_MANY_CALLS = 16


class WithMargins(Lifetimes):
    """Component i dies when its cumulative hazard reaches the level at which it did under `law`.

    So each has its own clock, which shows the time of that law.
    """

    _name = "a law with margins of its own"

    def __init__(self, law: Lifetimes, hazards: list[Hazard], seed: Seed = None) -> None:
        super().__init__(law.dim, seed)
        self._law, self._hazards = law, hazards
        clocks = [clock_of(hazard) for hazard in set(hazards)]
        self._calls_user = law._calls_user or any(clock.calls_user for clock in clocks)
        self._exchangeable = law._exchangeable and len(clocks) == 1

    def __repr__(self) -> str:
        return f"{self._law!r}.with_margins({check.brief(self._hazards)})"

    def survival_copula(self) -> Copula:
        """The law of (S_1(X_1), …, S_d(X_d)), which is that of the law this one was made from."""
        return self._derived(self._law.survival_copula())

    def mean(self) -> Floats:
        """The mean of each component."""
        return self._for_each_margin(integrals.mean)

    def var(self) -> Floats:
        """The variance of each component."""
        return self._for_each_margin(integrals.variance)

    def support(self) -> tuple[Floats, Floats]:
        """The lower and the upper end of each component."""
        low, high = self._for_each_margin(lambda hazard: clock_of(hazard).support).T
        return low, high

    # Margins.

    def _for_each_margin(self, function: Callable[[Hazard], Any]) -> Array:
        return np.array(list(map(functools.cache(function), self._hazards)))

    def _margin_hazards(self) -> list[Hazard]:
        return self._hazards[:1] if self._exchangeable else self._hazards

    def _margin(self, component: int) -> Any:
        from ._scipy_laws import of_hazard

        return of_hazard(self._hazards[component])

    def _select(self, components: tuple[int, ...]) -> "WithMargins":
        return WithMargins(self._law._select(components), [self._hazards[i] for i in components])

    @property
    def _dependence_law(self) -> Lifetimes:
        return self._law

    @property
    def _can_tie(self) -> bool:
        return self._law._can_tie

    # Clocks.

    @functools.cached_property
    def _old(self) -> Margins:
        return Margins(self._law._margin_hazards(), self.dim)

    @functools.cached_property
    def _new(self) -> Margins:
        return Margins(self._hazards, self.dim)

    @functools.cached_property
    def _one_clock(self) -> bool:
        """Whether one time for all stands for one time for all under the old law."""
        return self._old.alike and self._new.alike

    @np.errstate(all="ignore")
    def _old_times(self, x: Array) -> Array:
        return self._old.times(self._new.levels(x))

    def _log_speeds(self, x: Array, times: Array) -> Array:
        """The log rate at which each clock runs."""
        logs = self._new.log_rates(x)
        return np.where(logs > -np.inf, logs - self._old.log_rates(times), -np.inf)

    def _require_reach(self, x: Array, times: Array) -> None:
        if times.max() == np.inf and (self._new.levels(x)[times == np.inf] < np.inf).any():
            raise AccuracyError(
                f"x is too far in the tail: no lifetime of {self._law._name} in double precision "
                "has that level; run its shocks on a faster clock"
            )

    # Evaluation.

    @property
    def _width(self) -> int:
        return max(self._law._width // min(len(self._new.groups), _MANY_CALLS), 1)

    @property
    def _cdf_width(self) -> int:
        return self._law._cdf_width

    def _logsf(self, x: Array) -> Array:
        self._require_reach(x, times := self._old_times(x))
        return self._law._logsf_anywhere(times)

    def _cdf(self, x: Array) -> Array:
        return self._law._cdf_anywhere(self._old_times(x))

    def _logcdf(self, x: Array) -> Array:
        times = self._old_times(x)
        if ((times < NEAR_UNDERFLOW) & (x > self.support()[0])).any():
            raise AccuracyError("logcdf is too far in the tail: a margin's hazard underflows")
        return self._law._logcdf_anywhere(times)

    def _log_box(self, low: Array, high: Array) -> Array:
        early, late = self._old_times(np.maximum(low, 0.0)), self._old_times(high)
        out, rows = np.full(len(low), -np.inf), (early < late).all(axis=1)
        if rows.any():
            out[rows] = self._law._log_box(np.where(early > 0.0, early, -np.inf)[rows], late[rows])
        return out

    def _log_bounded(self, lower: Array, upper: Array) -> Array:
        return self._logpdf(lower, lower < upper, self._old_times(upper))

    def _log_old(self, times: Array, dead: Array, late: Array) -> Array:
        """The old law's likelihood. An interval in which a clock stands still is impossible."""
        out, rows = np.full(len(times), -np.inf), ((times < late) | dead).all(axis=1)
        rows &= (times < np.inf).all(axis=1)
        if rows.any():
            out[rows] = self._law._log_bounded(times[rows], np.where(dead, times, late)[rows])
        return out

    def _logpdf(self, x: Array, censored: Array | None, late: Array | None = None) -> Array:
        """A tie lies on a curve where clocks differ. Its first component is its coordinate.

        `late` has the old times by which the censored have died, if any.
        """
        dead = np.ones(x.shape, bool) if censored is None else ~censored
        if not x.all():
            instant = self._old_times(np.full((1, self.dim), _SOON)) > 0.0
            x = np.where(dead & instant & (x == 0.0), _SOON, x)
        self._require_reach(x, times := self._old_times(x))
        speeds = self._log_speeds(x, times)

        def at(times: Array, rows: Array | slice) -> Array:
            leaders = first_of_blocks(np.where(dead[rows], times, -1.0)) & dead[rows]
            if late is None:
                alive = None if censored is None else censored[rows]
                whole = self._law._logpdf_anywhere(times, alive)
            else:
                whole = self._log_old(times, dead[rows], late[rows])
            out = whole + np.where(leaders, speeds[rows], 0.0).sum(axis=1)
            stopped = (dead[rows] & (speeds[rows] == -np.inf)).any(axis=1)
            return np.where(stopped | np.isnan(out), -np.inf, out)

        if self._one_clock or not self._can_tie:
            return at(times, slice(None))
        tolerance = _USERS_ROUNDING if self._calls_user else TIE_TOLERANCE
        radii = tolerance * times + np.nan_to_num(4.0 * EPS * x * np.exp(speeds), posinf=0.0)
        radii = np.where(times < np.inf, np.minimum(radii, 0.5 * times), 0.0)
        out = at(snap(times, radii, np.argsort(times)), slice(None))
        # Among very many components two may come close by chance, in a tie that the law lacks.
        if (again := out == -np.inf).any():
            out[again] = at(times[again], again)
        return out

    # Death counts and losses.

    def _deadlines(self, t: float) -> Array:
        return self._old_times(np.full((1, self.dim), t))[0]

    def _losses(self, deadlines: Array) -> Losses:
        return self._law._losses(self._old_times(deadlines[None])[0])

    def _losses_by_row(self, deadlines: Array) -> Iterator[Losses]:
        return self._law._losses_by_row(self._old_times(deadlines))

    def _check_countable(self) -> None:
        if self._one_clock:
            self._law._check_countable()
        else:
            levels = 1.0 + self._new.kinds / self.dim  # which differ wherever the margins do
            self._law._losses(self._old.times(levels[None])[0])

    @functools.cached_property
    def _counts_at(self) -> Callable[[float], tuple[Array, Array]]:
        ones = Exposures.ones(self.dim)
        return functools.lru_cache(4)(lambda t: self._law._losses(self._deadlines(t)).law(ones))

    def _count_pmf(self, t: float) -> Array:
        if self._one_clock:
            return self._law._count_law(self._deadlines(t)[0])
        return self._counts_at(t)[0]

    def _count_errors(self, t: float) -> Array | None:
        if self._one_clock:
            return self._law._count_law_errors(self._deadlines(t)[0])
        return self._counts_at(t)[1]

    def _count_logpmf(self, t: float) -> Array:
        time = self._deadlines(t)[0]
        if self._one_clock and (NEAR_UNDERFLOW < time < np.inf or t <= self.support()[0][0]):
            return self._law._log_count_law(time)
        return super()._count_logpmf(t)

    @np.errstate(all="ignore")
    def _count_flux(self, t: float) -> Array:
        x = np.full((1, self.dim), max(t, _SOON))
        times = self._old_times(x)
        speeds = np.where(times < np.inf, np.exp(self._log_speeds(x, times)), 0.0)[0]
        if not speeds.any():
            return speeds
        if self._one_clock:
            return speeds[0] * count_flux(self._law, times[0, 0], in_logs=False)
        flux = self._law._losses(times[0]).flux_at(speeds)
        return self._flux_by_differences(x[0, 0]) if flux is None else flux

    def _count_logflux(self, t: float) -> Array:
        x = np.full((1, self.dim), t)
        speeds = self._log_speeds(x, times := self._old_times(x))[0]
        if speeds.max() == -np.inf:
            return speeds
        if self._one_clock:
            return speeds[0] + count_flux(self._law, times[0, 0], in_logs=True)
        return super()._count_logflux(t)

    def _flux_by_differences(self, t: float) -> Array:
        tails = functools.cache(lambda s: np.cumsum(self._count_law(s)[:0:-1])[::-1])

        def kth(times: Array, k: int) -> Array:
            return np.array([tails(time)[k] for time in times.tolist()])

        at, noise = np.array([t]), self._counts_at(t)[1].sum()
        flux, errors = np.hstack(
            [
                derivative(functools.partial(kth, k=k), at, at / 8.0, at / 8.0, noise)
                for k in range(self.dim)
            ]
        )
        if not errors.max() <= _FLUX_TOLERANCE * max(flux.max(), 1.0 / t):
            raise AccuracyError(f"the density of a death of {self._name} is noisy at t = {t:g}")
        return np.where(flux > 100.0 * errors, flux, 0.0)

    # Pairs.

    def _kinds(self) -> Array:
        return self._law._kinds()

    def _cov(self) -> Array:
        return cov_by_kinds(self, kinds_of_rows(np.column_stack([self._kinds(), self._new.kinds])))

    def _covariance(self) -> float:
        return joint(self.copula(), [self._margin(0), self._margin(1)]).cov()[0, 1]

    def _kendall_tau(self) -> float:
        return self._law._kendall_tau()

    def _spearman_rho(self) -> float:
        return self._law._spearman_rho()

    def _tie_probability(self) -> float:
        return self._law._tie_probability()

    def _tail_dependence(self, side: str) -> float:
        return self._law._tail_dependence(side)

    # Draws.

    def _sampler(self, method: str, rows: int) -> Sampler:
        return self._on_own_clocks(self._law._sampler(method, rows))

    def _early_sampler(self, method: str, rows: int, horizon: float) -> Sampler:
        latest = self._old_times(np.full((1, self.dim), horizon)).max() * (1.0 + _USERS_ROUNDING)
        source = self._law._sampler_until(method, rows, float(latest))
        return self._on_own_clocks(source).until(horizon)

    def _on_own_clocks(self, source: Sampler) -> Sampler:
        copula: Any = self._law.survival_copula()  # which refuses draws that rounding has spoilt

        def convert(draws: Array) -> Array:
            x = self._new.times(0.0 - copula._drawn_levels(draws).log_below)
            return x if self._can_tie else parted(x)

        return Converted.of(source, convert, self)


Lifetimes._under_margins = WithMargins
