"""A law of lifetimes under other margins, on the same survival copula."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from .._base import checks as check
from .._base.distribution import Measure
from .._base.types import Seed
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.near_ties import snap
from .._numerics.parallel import Sampler
from .._numerics.special import NEAR_UNDERFLOW
from ..copulas._base import MANY_MARGINS, Converted, Copula
from ..copulas._joint import joint
from ..copulas._levels import EPS, TIE_TOLERANCE
from ..hazards import Hazard
from ..hazards._clock import clock_of
from ._base import Lifetimes
from ._clock_counts import Clocks, OneClockCounts, OwnClockCounts
from ._counts import SOON, DeathCounts
from ._losses import Losses
from ._survival_copula import first_of_blocks

_USERS_ROUNDING = 1e-10  # relative, of a time after the way through a hazard that is not built in
_FEW_EARLY = 0.2  # the share of the draws up to which it pays to convert them alone


def _convert_early(convert: Callable[[Array], Array], limits: Array, draws: Array) -> Array:
    """`convert` of the draws up to their column's limit. The others may become inf."""
    early = draws <= limits
    if np.count_nonzero(early) > _FEW_EARLY * early.size:
        return convert(draws)
    # Each column has its own clock, so its early draws move to the top of a shorter table.
    columns, rows = np.divmod(np.flatnonzero(early.T), len(draws))
    places = np.arange(columns.size) - columns.searchsorted(columns)
    packed = np.full((places.max(initial=0) + 1, limits.size), np.inf)
    packed[places, columns] = draws[rows, columns]
    out = np.full(draws.shape, np.inf)
    out[rows, columns] = convert(packed)[places, columns]
    return out


class WithMargins(Lifetimes):
    """Component i dies when its cumulative hazard reaches the level at which it did under `law`.

    So each has its own clock, which shows the time of that law.
    """

    _name = "a law with margins of its own"

    def __init__(self, law: Lifetimes, hazards: list[Hazard], seed: Seed = None) -> None:
        super().__init__(law.dim, seed)
        self._law, self._hazards, self._can_tie = law, hazards, law._can_tie
        clocks = [clock_of(hazard) for hazard in set(hazards)]
        self._calls_user = law._calls_user or any(clock.calls_user for clock in clocks)
        self._exchangeable = law._exchangeable and len(clocks) == 1

    def __repr__(self) -> str:
        return f"{self._law!r}.with_margins({check.brief(self._hazards)})"

    def survival_copula(self) -> Copula:
        return self._derived(self._law.survival_copula())

    # Margins.

    def _margin_hazards(self) -> list[Hazard]:
        return self._hazards[:1] if self._exchangeable else self._hazards

    def _select(self, components: tuple[int, ...]) -> "WithMargins":
        return WithMargins(self._law._select(components), [self._hazards[i] for i in components])

    def _under_margins(self, hazards: list[Hazard]) -> Lifetimes:
        return WithMargins(self._law, hazards)

    # Clocks.

    @functools.cached_property
    def _one_clock(self) -> bool:
        """Whether one time for all stands for one time for all under the old law."""
        return self._law._margins.alike and self._margins.alike

    def _old_times(self, x: Array) -> Array:
        return self._law._margins.times(self._margins.spent(x))

    def _log_speeds(self, x: Array, times: Array) -> Array:
        """The log rate at which each clock runs."""
        logs = self._margins.log_rates(x)
        return np.where(logs > -np.inf, logs - self._law._margins.log_rates(times), -np.inf)

    def _require_reach(self, x: Array, times: Array) -> None:
        if times.max() == np.inf and (self._margins.spent(x)[times == np.inf] < np.inf).any():
            raise AccuracyError(
                f"x is too far in the tail: no lifetime of {self._law._name} in double precision "
                "has that level; run its shocks on a faster clock"
            )

    # Evaluation.

    def _width(self, of: str) -> int:
        calls = 1 if of == "cdf" else min(len(self._margins.groups), MANY_MARGINS)
        return max(self._law._width(of) // calls, 1)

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
            instant = self._old_times(np.full((1, self.dim), SOON)) > 0.0
            x = np.where(dead & instant & (x == 0.0), SOON, x)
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

    def _losses(self, deadlines: Array) -> Losses:
        return self._law._losses(self._old_times(deadlines[None])[0])

    def _losses_by_row(self, deadlines: Array) -> Iterator[Losses]:
        return self._law._losses_by_row(self._old_times(deadlines))

    @functools.cached_property
    def _counts(self) -> DeathCounts:
        @functools.lru_cache(1)  # a value and its error are asked in turn
        def times(t: float) -> Array:
            return self._old_times(np.full((1, self.dim), t))[0]

        @functools.lru_cache(1)
        def log_speeds(t: float) -> Array:
            return self._log_speeds(np.full((1, self.dim), t), times(t)[None])[0]

        clocks = Clocks(times, log_speeds)
        if self._one_clock:
            return OneClockCounts(self._law._counts, clocks, self.support()[0][0])
        levels = 1.0 + self._margins.kinds / self.dim  # which differ wherever the margins do
        self._law._losses(self._law._margins.times(levels[None])[0])  # refuses past its limits
        return OwnClockCounts(self.dim, self._law._losses, clocks)

    # Pairs.

    def _kinds(self) -> Array:
        return self._law._kinds()

    def _margin_kinds(self) -> Array:
        return self._margins.kinds

    def _covariance(self) -> float:
        return joint(self.copula(), [self._margin(0), self._margin(1)]).cov()[0, 1]

    def _measure(self, name: Measure) -> float:
        return self._law._measure(name)

    # Draws.

    def _sampler(self, method: str, rows: int) -> Sampler:
        return Converted.of(self._law._sampler(method, rows), self._own_times, self)

    def _early_sampler(self, method: str, rows: int, horizon: float) -> Sampler:
        limits = self._old_times(np.full((1, self.dim), horizon))[0] * (1.0 + _USERS_ROUNDING)
        source = self._law._sampler_until(method, rows, float(limits.max()))
        convert = functools.partial(_convert_early, self._own_times, limits)
        return Converted.of(source, convert, self).until(horizon)

    def _own_times(self, draws: Array) -> Array:
        return self._margins.times(self._law._margins.spent_by_draws(draws))
