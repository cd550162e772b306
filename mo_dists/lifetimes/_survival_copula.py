"""The survival copula of a law of lifetimes: U_i = exp(−H_i(X_i)), with H_i the margin's hazard."""

import contextlib
import functools
import math
from typing import Any

import numpy as np

from .._base.types import Seed
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.near_ties import parted, snap, tied_in_both
from .._numerics.parallel import Sampler
from ..copulas._base import MANY_MARGINS, Derived, LogChance
from ..copulas._faces import log_limit
from ..copulas._levels import (
    EPS,
    RESOLUTION,
    TIE_TOLERANCE,
    WIDTH_TOLERANCE,
    Levels,
    Logarithm,
    Logit,
    require_wide,
)
from ..hazards import Constant
from . import _exponential_margins as exponential_margins
from ._core import PositiveLaw
from ._margins import Group, Margins

_NO_TIME = "no lifetime in double precision has that level"
_HAZARD_ERROR = 1e-12  # relative, of a cumulative hazard after the way to a time and back
_LEAST_HAZARD = 1e-300  # below it a cumulative hazard nears the subnormal doubles


class SurvivalCopula(Derived):
    """The law of (S_1(X_1), …, S_d(X_d)). Components tie where their lifetimes do."""

    _name = "a survival copula"
    _law: PositiveLaw

    def __init__(self, law: PositiveLaw, seed: Seed = None) -> None:
        super().__init__(law, seed)
        self._calls_user |= law.dim > MANY_MARGINS and not law._exchangeable
        # Sloot, Scherer 2020, section 5.1.
        self._flip_is_semilinear = law.dim == 2 and law._is_shock_model and law._margins.alike

    def __repr__(self) -> str:
        return f"{self._law!r}.survival_copula()"

    @property
    def _margins(self) -> Margins:
        return self._law._margins

    def _unresolved(self, levels: Levels, times: Array) -> Array:
        """Which levels no time in double precision stands for."""
        spent = -levels.log_below
        error = abs(self._margins.spent(times) - spent)
        allowed = RESOLUTION * np.minimum(spent, 1.0) + _HAZARD_ERROR * spent
        resolved = (error <= allowed) & (spent > _LEAST_HAZARD)
        return ~resolved & (spent < np.inf) & (levels.log_above > -np.inf)

    def _deadlines(self, levels: Levels) -> Array:
        return self._margins.each(Group.checked_times, 0.0 - levels.log_below)

    def _tie_keys(self, levels: Levels) -> Array:
        return np.log(self._deadlines(levels))

    def _log_below(self, levels: Levels) -> Array:
        times = self._deadlines(levels)
        if levels.in_logs:  # a level that is lost near 1 does no harm here
            levels.require_resolved(
                self._unresolved(levels, times) & (levels.below < 0.5), _NO_TIME
            )
        return np.minimum(self._law._logsf_anywhere(times), levels.log_below.min(axis=1))

    def _log_above(self, levels: Levels) -> Array:
        times, bound = self._deadlines(levels), levels.log_above.min(axis=1)
        if not levels.in_logs:
            return np.minimum(np.log(self._law._cdf_anywhere(times)), bound)
        levels.require_resolved(self._unresolved(levels, times) & (levels.below > 0.5), _NO_TIME)
        return np.minimum(self._law._logcdf_anywhere(times), bound)

    def _log_between(self, low: Levels, high: Levels) -> LogChance:
        early, late = self._deadlines(high), self._deadlines(low)
        width = high.log_below - low.log_below
        for levels, times in (high, early), (low, late):
            error = abs(self._margins.spent(times) + levels.log_below)
            too_narrow = error - EPS * levels.log_below > WIDTH_TOLERANCE * width
            require_wide(too_narrow | (early >= late), "the lifetimes")
        return self._law._log_box(np.where(early > 0.0, early, -np.inf), late), 0.0

    @functools.cached_property
    def _few_rates(self) -> Array | None:
        """The constant hazard of each margin, if `exponential_margins` serves them."""
        group, *others = self._margins.groups
        if others or group.hazard != Constant(1.0) or not self._can_tie:
            return None
        rates = np.full(self.dim, group.weights, float)
        return rates if exponential_margins.serves(rates) else None

    def _log_density(self, levels: Levels) -> tuple[Array, Array]:
        if (rates := self._few_rates) is None:
            return self._any_density(levels)
        slack = None if levels.exact and rates.min() == rates.max() else levels.slack()
        times, leaders, margins = exponential_margins.lifetimes_of(-levels.log_below, slack, rates)
        if math.isnan(margins.min()):
            return self._any_density(levels)
        out = self._law._logpdf_anywhere(times) - margins
        # A tie that the law lacks may be mere chance.
        by_chance = out.min() == -np.inf and not leaders[out == -np.inf].all()
        return self._any_density(levels) if by_chance else (out, leaders)

    def _any_density(self, levels: Levels) -> tuple[Array, Array]:
        spent = 0.0 - levels.log_below
        times = self._margins.each(Group.checked_times, spent)
        if self._unresolved(levels, times).any():
            raise AccuracyError(f"logpdf is too far in the tail: {_NO_TIME}")
        if spent.min() > 0.0 and spent.max() < np.inf:
            return self._density_inside(levels, spent, times)
        # The faces of the cube have no lifetimes. Their ties are those of a point just inside.
        bottom, top = spent == np.inf, spent == 0.0
        spent[bottom], spent[top] = -np.log(EPS), 0.5 * EPS
        out, leaders = self._density_inside(levels, spent, self._margins.times(spent))
        faces = np.count_nonzero(bottom | top, axis=1)
        known = (faces == 1) & (self._law._vanishes_on_faces and self.dim > 1)
        out[known], face = -np.inf, (faces > 0) & ~known
        single = (bottom.sum(axis=1) <= 1) & (top.sum(axis=1) <= 1)
        for row in np.flatnonzero(face & single & (out > -np.inf)):
            limit = self._density_on_face(times[row, None], top[row], bottom[row])
            if not math.isnan(limit):
                out[row], face[row] = limit, False
        near_face = functools.partial(self._density_where_resolved, exact=levels.exact)
        out[face] = log_limit(near_face, levels.logit[face])
        return out, leaders

    def _density_on_face(self, times: Array, top: Array, bottom: Array) -> float:
        """The log density of one row by the law's own formula, or NaN."""
        inside = ~(top | bottom)
        times = parted(np.where(inside, times, 1.0))
        whole = self._law._log_density_on_face(np.select([top, bottom], [0.0, np.inf], times[0]))
        if math.isnan(whole):
            return whole
        margins = self._margins.log_rates(times) - self._margins.spent(times)
        return whole - margins[0, inside].sum()

    def _density_where_resolved(self, logit: Array, exact: bool) -> Array:
        """The log density at rows of logits, or NaN."""
        out, spent = np.full(len(logit), np.nan), -Logit().log_below(logit)
        times = self._margins.times(spent)
        rows = ~self._unresolved(Levels(logit, Logit()), times).any(axis=1)
        if rows.any():
            with contextlib.suppress(AccuracyError):
                levels = Levels(logit[rows], Logit(), exact=exact)
                out[rows] = self._density_inside(levels, spent[rows], times[rows])[0]
        return out

    def _density_inside(self, levels: Levels, spent: Array, times: Array) -> tuple[Array, Array]:
        if not self._can_tie:  # then levels that differ are no tie, however close their times
            out, leaders = self._density_at(parted(times))
            near = snap(times, TIE_TOLERANCE * times, np.argsort(times))
            return np.where(tied_in_both(near, np.nan_to_num(levels.key)), -np.inf, out), leaders
        group, *others = self._margins.groups
        if levels.exact and not others and np.ptp(group.weights) == 0.0:
            return self._density_at(times)

        rounding = levels.rounding() + self._margins.each(Group.slack, spent)
        pace = -np.expm1(-spent) / np.exp(self._margins.log_rates(times))  # time by logit

        def within(tolerance: float, rows: Any) -> tuple[Array, Array]:
            t = times[rows]
            radii = np.fmin((tolerance + rounding[rows]) * pace[rows], t) + 4.0 * EPS * t
            return self._density_at(snap(t, radii, np.argsort(t)))

        out, leaders = within(TIE_TOLERANCE, slice(None))
        # Among very many components two may come close by chance, in a tie that the law lacks.
        again = (out == -np.inf) & ~leaders.all(axis=1)
        if again.any():
            out[again], leaders[again] = within(0.0, again)
        return out, leaders

    def _density_at(self, times: Array) -> tuple[Array, Array]:
        leaders = first_of_blocks(times)
        margins = self._margins.log_rates(times) - self._margins.spent(times)
        whole = self._law._logpdf_anywhere(times)
        out = whole - np.where(leaders, margins, 0.0).sum(axis=1)
        return np.where(np.isnan(out), -np.inf, out), leaders

    def _cov(self) -> Array:
        closed_form = self._law._copula_cov()
        return super()._cov() if closed_form is None else closed_form

    def _source(self, method: str, rows: int) -> Sampler:
        return self._law._sampler(method, rows)

    def _drawn_levels(self, draws: Array) -> Levels:
        return Levels(-self._margins.spent_by_draws(draws), Logarithm())

    def _select(self, components: tuple[int, ...]) -> "SurvivalCopula":
        return SurvivalCopula(self._law._select(components))


def first_of_blocks(values: Array) -> Array:
    """A mask of the first component that takes each value of a row."""
    order = np.argsort(values, axis=1, kind="stable")
    ranked, out = np.take_along_axis(values, order, axis=1), np.empty(values.shape, bool)
    np.put_along_axis(out, order, np.diff(ranked, axis=1, prepend=-np.inf) != 0.0, axis=1)
    return out
