"""The margins of a law of lifetimes, as maps between times and cumulative hazards."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.kinds import by_columns, kinds_of, places_of
from .._base.univariate import margins_of
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ..copulas._levels import PROBES, Logarithm, Logit, round_trip_slack
from ..hazards import Hazard, as_hazard
from ..hazards._clock import clock_of

_MARGIN_ERROR = 1e-9  # how far from uniform the rounding of the lifetimes may leave a margin


def as_margins(margins: Any, dim: int) -> list[Hazard]:
    return margins_of(margins, dim, "rates, hazards or scipy distributions", as_margin)


def as_margin(name: str, margin: Any) -> Hazard:
    hazard = as_hazard(margin, name)
    if clock_of(hazard).total < np.inf:
        raise ValueError(f"{name} would never die: its hazard {hazard!r} is bounded")
    return hazard


@dataclass(frozen=True, eq=False)
class Group:
    """Components whose cumulative hazards are `weights` times one hazard."""

    hazard: Hazard
    weights: Array
    error: float | None  # relative, where it is known; else it is measured

    def times(self, spent: Array) -> Array:
        inside = (spent > 0.0) & (spent < np.inf)
        times = clock_of(self.hazard).inverse(np.where(inside, spent, 1.0) / self.weights)
        return np.where(inside, times, spent)

    def spent(self, times: Array) -> Array:
        return self.weights * clock_of(self.hazard).cumulative(times)

    def log_rates(self, times: Array) -> Array:
        return np.log(self.weights) + clock_of(self.hazard).log_derivative(times)

    @functools.cached_property
    def probes(self) -> Array:
        """`PROBES` after the way to a time and back, at the least and the largest weight."""
        extremes = replace(self, weights=np.unique([self.weights.min(), self.weights.max()]))
        spent = extremes.spent(extremes.times(-Logit().log_below(PROBES[:, None])))
        return Logarithm().logit(-spent)

    @functools.cached_property
    def coarse(self) -> bool:
        """Whether the rounding of its times leaves a margin visibly short of uniform."""
        if self.error is not None:
            return False
        error = abs(Logit().below(self.probes) - Logit().below(PROBES)[:, None]).max()
        return not error <= _MARGIN_ERROR

    def refusal(self, what: str) -> AccuracyError:
        return AccuracyError(
            f"double precision does not resolve lifetimes with the hazard {self.hazard!r} well "
            f"enough for {what} of their copula; run all shocks on a milder clock"
        )

    def checked_times(self, spent: Array) -> Array:
        """`times`, where even a coarse group resolves them."""
        times = self.times(spent)
        if self.coarse and (abs(self.spent(times) - spent) > _MARGIN_ERROR).any():
            raise self.refusal("this level")
        return times

    def slack(self, spent: Array) -> Array:
        """The error in a logit from a hazard that is not compiled, and so may be noisy."""
        if not clock_of(self.hazard).calls_user:
            return np.zeros(spent.shape)
        if self.error is not None:
            return self.error * (1.0 + spent)
        return round_trip_slack(self.probes[:, 0], Logarithm().logit(-spent))


class Margins:
    """The hazards of the columns of a table, or one for all. Proportional ones are called together.

    `error` is that of their cumulative hazards, relative, if it is known.
    """

    def __init__(self, hazards: Sequence[Hazard], dim: int, error: float | None = None) -> None:
        clocks = [clock_of(hazard) for hazard in hazards]
        terms = [
            clock.terms[0] if len(clock.terms) == 1 and not clock.calls_user else (1.0, hazard)
            for hazard, clock in zip(hazards, clocks, strict=True)
        ]
        weights = np.array([weight for weight, _ in terms])
        self.groups = {
            Group(shared, weights[columns], error): columns
            for shared, columns in places_of(shared for _, shared in terms).items()
        }
        self.kinds = np.broadcast_to(kinds_of(frozenset(clock.terms) for clock in clocks), dim)
        self.alike = not self.kinds.any()

    @np.errstate(all="ignore")
    def each(self, method: Callable[[Group, Array], Array], values: Array) -> Array:
        return by_columns(self.groups, method, values)

    def spent(self, x: Array) -> Array:
        """The cumulative hazards at times that are not negative."""
        return self.each(Group.spent, x)

    def log_rates(self, x: Array) -> Array:
        return self.each(Group.log_rates, x)

    def times(self, spent: Array) -> Array:
        """When the cumulative hazards first reach these values."""
        return self.each(Group.times, spent)

    def spent_by_draws(self, draws: Array) -> Array:
        """`spent`, unless rounding has spoilt the draws."""
        for group in self.groups:
            if group.coarse:
                raise group.refusal("the draws")
        return self.spent(draws)
