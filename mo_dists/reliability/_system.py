"""The chances of an event under a law, at any times."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import checks as check
from .._numerics.errors import AccuracyError
from .._numerics.gauss import Rule
from .._numerics.jit import Array
from .._numerics.special import NEAR_UNDERFLOW, log_of_share
from ..additive import _factor_law as factor_law
from ..hazards._uncertainty import require_agreement
from ..lifetimes._base import Lifetimes
from ..lifetimes._independent import Independent, Part, parts_of
from ..lifetimes.shock._base import shocks_of
from ..lifetimes.shock._listed import GeneralizedMO
from ..lifetimes.shock.structures._recovered import RecoveredShocks
from ._events import Event, is_monotone
from ._groups import NEVER, Group, OneFactor
from ._layout import DRAW_INSTEAD, Purpose, is_mixture, layout_of
from ._trellis import DECIDES, log_mean

MAX_FACTOR_VALUES = 2**25  # states times the nodes of a factor's rule
LEAST_LOG = -1e6  # a ratio of smaller chances, as a difference of logs, has fewer than nine digits
_BLOCK_VALUES = 2**21  # states times the times that are worked out together
_RELATIVE_ERROR = 1e-6  # allowed of a small chance under a factor, beside the rule's own tolerance
_SURVIVAL_ERROR = 1e-14  # absolute: the rule for a factor does not resolve a rarer survival
_EARLIEST = 1e-200  # where a factor's rule stands in for the time 0
Rules = dict[Group, tuple[Rule, float]]  # for each group on a factor, with its rate of drift


def check_law(law: Any) -> Lifetimes:
    description = "a law of lifetimes, such as mo.independent([...]) makes of rates or hazards"
    return check.instance("law", law, Lifetimes, description)


class System:
    """An event under a law.

    Its logs are right where a chance underflows only if they are asked `exact`. Then they are NaN
    where an integral over a factor has no relative accuracy.
    """

    def __init__(self, law: Lifetimes, event: Event, purpose: Purpose = "chance") -> None:
        self.layout = layout_of(law, event, purpose)
        self.law, self.event, self._purpose = law, event, purpose
        self._trellis = self.layout.trellis
        # The groups whose chances are integrals over a factor, and have an error of their own.
        self.factors: list[Any] = [group for group in self.layout.groups if is_mixture(group)]
        self._parts = [(part, shocks_of(part.law)) for part in parts_of(law)]

    def __reduce__(self) -> tuple[Any, ...]:
        return System, (self.law, self.event, self._purpose)

    @functools.cached_property
    def for_density(self) -> "System":
        """The same with the larger trellis that `log_density` needs."""
        return System(self.law, self.event, "density")

    def _is_uncertain(self, times: Array) -> bool:
        """Whether some time is so early that a hazard of `from_sf` is lost in rounding."""
        return any(isinstance(s, RecoveredShocks) and s.is_uncertain(times) for _, s in self._parts)

    @functools.cached_property
    def _at_most(self) -> "System":
        """The same under the largest hazards that this rounding allows."""
        parts = [
            Part(GeneralizedMO(s.at_most), part.columns) if isinstance(s, RecoveredShocks) else part
            for part, s in self._parts
        ]
        return System(Independent(parts), self.event, self._purpose)

    @np.errstate(all="ignore")
    def log_chance(self, times: Array, exact: bool = False, negated: bool = False) -> Array:
        """That the event holds at times ≥ 0, or if `negated` that it does not."""
        ends = np.repeat([[False], [True]], self.event.components[-1] + 1, axis=1)
        out, inside = np.empty((2, times.size)), (times > 0.0) & (times < np.inf)
        if not inside.all():
            holds = self.event.holds(ends)[(times > 0.0).astype(int)]
            out[:] = np.log(np.array([holds, ~holds], float))
        if self.factors:
            for i in np.flatnonzero(inside):
                out[:, i] = self._mixed_log_tails(times[i], exact)
        else:
            out[:, inside] = np.log(self._by_blocks(self._trellis.tails, times[inside], False, 2))
            if exact and (lost := inside & (out.min(axis=0) < np.log(NEAR_UNDERFLOW))).any():
                out[:, lost] = self._by_blocks(self._trellis.log_tails, times[lost], True, 2)
        logs, others = out[::-1] if negated else out
        if exact and self._is_uncertain(times):
            require_agreement(logs, self._at_most.log_chance(times, exact, negated))
        return log_of_share(logs, np.exp(others))

    @np.errstate(all="ignore")
    def log_density(self, times: Array, exact: bool = False) -> Array:
        """Of the time of the event, at finite times ≥ 0, for the purpose "density"."""
        if self.factors:
            logs = np.array([self._mixed_log_density(max(t, _EARLIEST), exact) for t in times])
        else:
            logs = self._by_blocks(self._log_flux, times, exact, 1)[0]
            logs[(times == 0.0) & (logs < 0.5 * NEVER)] = -np.inf
        if exact and self._is_uncertain(times):
            require_agreement(logs, self._at_most.log_density(times, exact))
        return logs

    @np.errstate(all="ignore")
    def log_sums(self, t: float, slots: Array, count: int, scale: float) -> Array:
        """`Trellis.log_sums` at a finite t > 0. Sums far below `scale` may be less accurate."""
        if not self.factors:
            return self._trellis.log_sums(self._table(np.array([t]), True), slots, count)[:, 0]

        def sums(laws: list[Any], rough: bool) -> Array:
            table = self._mixed_table(t, self._rules(laws, rough))
            return np.exp(log_mean(self._trellis.log_sums(table, slots, count))[:, 0])

        return self._log_integral(t, sums, lambda _: _SURVIVAL_ERROR * scale, False)

    def _log_flux(self, table: Array) -> Array:
        return self._trellis.log_sums(table, np.where(self._trellis.kinds == DECIDES, 0, -1), 1)

    def _table(self, times: Array, exact: bool) -> Array:
        return np.concatenate([group.table(times, exact) for group in self.layout.groups])

    def _by_blocks(
        self, function: Callable[[Array], Array], times: Array, exact: bool, rows: int
    ) -> Array:
        width = self._trellis.width + sum(group.rows for group in self.layout.groups)
        out, size = np.empty((rows, times.size)), max(_BLOCK_VALUES // width, 1)
        for start in range(0, times.size, size):
            out[:, start : start + size] = function(self._table(times[start : start + size], exact))
        return out

    # Integrals over factors, one time after another.

    def _log_integral(
        self, t: float, integral: Callable[..., Array], floor: Callable[[Array], Any], exact: bool
    ) -> Array:
        """An error below `floor(values)` is allowed, however small a value is."""

        def allowed(values: Array) -> Array:
            return np.minimum(factor_law.TOLERANCE, _RELATIVE_ERROR * values) + floor(values)

        factors = [(own.pieces, own.loadings[own.loadings > 0.0]) for own in self.factors]
        values, errors = factor_law.checked(factors, t, integral, allowed)
        unresolved = (errors > _RELATIVE_ERROR * values) | (values < NEAR_UNDERFLOW)
        return np.where(unresolved & exact, np.nan, np.log(values))

    def _rules(self, laws: list[Any], rough: bool) -> Rules:
        pairs = zip(self.factors, laws, strict=True)
        return {group: (law.rule(rough), law.drift_rate) for group, law in pairs}

    def _mixed_table(self, t: float, rules: Rules) -> Array:
        times, lanes = np.array([t]), max(rule.nodes.size for rule, _ in rules.values())
        what = "the size of the decision diagram times the nodes of a factor's rule"
        check.within_limit(what, self._trellis.width * lanes, MAX_FACTOR_VALUES, DRAW_INSTEAD)
        tables = []
        for group in self.layout.groups:
            if isinstance(group, OneFactor) and group in rules:
                rule, drift_rate = rules[group]
                padded = Rule(*(np.pad(column, (0, lanes - column.size)) for column in rule))
                tables.append(group.table_given(times, padded, drift_rate))
            else:
                tables.append(np.repeat(group.table(times, True), lanes, axis=1))
        return np.concatenate(tables)

    def _mixed_tails(self, t: float, rules: Rules) -> Array:
        return self._trellis.tails(self._mixed_table(t, rules)).mean(axis=1)

    def _mixed_log_tails(self, t: float, exact: bool) -> Array:
        def tails(laws: list[Any], rough: bool) -> Array:
            return self._mixed_tails(t, self._rules(laws, rough))

        # An event with none_of() in it may itself be a survival.
        least = NEAR_UNDERFLOW if is_monotone(self.event) else _SURVIVAL_ERROR
        return self._log_integral(t, tails, lambda _: np.array([least, _SURVIVAL_ERROR]), exact)

    def _mixed_log_density(self, t: float, exact: bool) -> float:
        def density(laws: list[Any], rough: bool) -> Array:
            """Times t, and after it the chance of the event."""
            rules = self._rules(laws, rough)
            tails = self._mixed_tails(t, rules)
            rate = np.exp(log_mean(self._log_flux(self._mixed_table(t, rules))))[0, 0]
            for group, law in zip(self.factors, laws, strict=True):
                nodes, weights = law.jump_rule(rough)
                if jumps := weights[weights > 0.0].sum():
                    after = Rule(nodes[weights > 0.0], weights[weights > 0.0] / jumps)
                    change = self._mixed_tails(t, rules | {group: (after, 0.0)}) - tails
                    rate += jumps * (change[0] if tails[0] < 0.5 else -change[1])
            return np.array([max(rate, 0.0) * t, tails[0]])

        logs = self._log_integral(t, density, lambda v: _SURVIVAL_ERROR * v[1], exact)
        return logs[0] - np.log(t)


def require_resolved(logs: Array, times: Array) -> Array:
    """The `exact` logs of a `System`, unless one is NaN."""
    if np.isnan(logs).any():
        raise AccuracyError(
            f"at t = {times[np.isnan(logs)][0]:g} a chance is too small for the integral over a "
            "factor to give its log, or a ratio to it; cdf, sf and pdf keep their absolute accuracy"
        )
    return logs
