"""The shocks behind a survival function (Scherer, Sloot 2019, Theorem 1).

With G_A(t) = −log P(all of A outlive t), the shock on I has the cumulative hazard
Σ_{J ⊆ I} (−1)^(|J|+1) G_{J ∪ I^c}(t).
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...._base import checks as check
from ...._numerics.calculus import first_passage
from ...._numerics.doubles import LEAST_POSITIVE, SAFE_MAX, SAFE_MIN
from ...._numerics.errors import AccuracyError
from ...._numerics.jit import Array
from ...._numerics.subsets import bit_matrix
from ....hazards._base import OfCurve
from ....hazards._clock import Curve
from ....hazards._custom import numerical_log_derivative
from ....hazards._uncertainty import AtMost, require_agreement
from ..counts._listed import ListedCounts
from ._listed import ListedHazards

_DEEPEST = 690.0  # −log of the smallest value of sf that has all its digits
_DEEPEST_LOG = 1e4  # past it, the rounding of a log sf would drown the slower shocks
_DEAD = 60.0  # at the deepest level, at least one of ten components has reached this
_LEAST = 1e-300  # below it even a log sf has underflowed
_CLEAR = 1e8  # a hazard of so many roundings has its relative accuracy
_SUDDEN = 1e-14  # one that is reached just after it first shows has really started there
_ROUNDING, _SLACK = 1e-15, 1e-14  # the relative error of a level, and what a check allows it
_SETTLED = 1e-9  # the relative gain over a doubling of time below which a hazard has ended
_AT_ZERO = 1e-12  # by which log sf(0) may miss 0
_MISMATCH, _LEAST_MISMATCH = 1e-7, 1e-9  # relative and absolute, of log sf and that of the shocks


class _Stage(NamedTuple):
    """A span of time, and the components that may be alive in it. The others no longer matter."""

    start: float
    end: float
    alive: int


@dataclass(frozen=True, eq=False)
class Survival:
    """A user's survival function of `full_dim` components, seen from some of them."""

    function: Callable[[Array], Any]
    log: bool
    full_dim: int
    components: tuple[int, ...]

    def exposure(self, x: Array) -> Array:
        """−log sf of each row."""
        points = np.zeros((len(x), self.full_dim))
        points[:, self.components] = x
        with np.errstate(all="ignore"):
            try:
                values = check.real_array("the result of sf", self.function(points))
            except (TypeError, ValueError, IndexError) as error:
                raise TypeError(
                    f"sf must take an array with a point in each row, but it raised: {error}"
                ) from error
            if values.shape != (len(x),):
                raise ValueError(
                    f"sf must map an array of shape {points.shape}, a point in each row, to shape "
                    f"{(len(x),)}, got {values.shape}"
                )
            return np.fmin(-values if self.log else -np.log(values), np.inf)

    def on_diagonals(self, t: Array, masks: Array) -> Array:
        """G_A(t), for each time (rows) and each set A (columns)."""
        chosen = bit_matrix(masks, len(self.components))
        points = np.where(chosen, t[:, None, None], 0.0).reshape(-1, chosen.shape[1])
        return self.exposure(points).reshape(t.size, masks.size)

    def passage(self, mask: int, levels: Array) -> Array:
        return first_passage(lambda t: self.on_diagonals(t, np.array([mask]))[:, 0], levels)

    @functools.cached_property
    def stages(self) -> list[_Stage]:
        """Where sf would underflow some are surely dead, and the others' margin takes over."""
        singles = 1 << np.arange(len(self.components))
        stages, start, alive = [], 0.0, int(singles.sum())
        while alive:
            deepest = np.array([_DEEPEST_LOG if self.log else _DEEPEST])
            end = min(self.passage(alive, deepest)[0], SAFE_MAX)
            stages.append(_Stage(start, float(np.nextafter(end, 0.0)), alive))
            dead = self.on_diagonals(np.array([end]), singles)[0] >= _DEAD
            if not alive & int(singles[dead].sum()):
                break  # no such law, as the checks of its shocks will show
            start, alive = stages[-1].end, alive & ~int(singles[dead].sum())
        return stages

    def gain(self, t: Array, stage: _Stage, mask: int) -> tuple[Array, Array]:
        """What the shock on a set of the living gains in a stage up to t, and its rounding."""
        parts = np.flatnonzero(np.arange(mask + 1) & ~mask == 0)
        signs = np.where(np.bitwise_count(parts) % 2, 1.0, -1.0)
        times, back = np.unique(np.append(0.0, t).clip(stage.start, stage.end), False, True)
        sums = np.empty((2, times.size))
        portion = max(2**16 // parts.size, 1)
        for first in range(0, times.size, portion):
            levels = self.on_diagonals(times[first : first + portion], parts | stage.alive & ~mask)
            sums[:, first : first + portion] = levels @ signs, (abs(levels) + (not self.log)).sum(1)
        gain, rounding = sums[0, back[1:]] - sums[0, 0], _ROUNDING * sums[1, back[1:]]
        return np.where(gain > rounding, gain, 0.0), rounding


@dataclass(frozen=True, repr=False)
class _RecoveredCurve(Curve):
    """One shock, as the (stage, set of the living) pairs that it stands for.

    After its members are dead sf says nothing of it. It then rests until all are dead, and from
    there grows at its average rate, unless it had settled.
    """

    survival: Survival
    parts: tuple[tuple[_Stage, int], ...]

    def _known(self, t: Array) -> Array:
        """The hazard and its rounding, at flat times."""
        return np.sum([self.survival.gain(t, *part) for part in self.parts], axis=0)

    @functools.cached_property
    def _growing(self) -> bool:
        (earlier, last), (_, rounding) = self._known(self.parts[-1][0].end * np.array([0.5, 1.0]))
        return last - earlier > _SETTLED * last + rounding

    def cumulative(self, t: Array) -> Array:
        out = self._known(t.ravel())[0].reshape(t.shape)
        return out * np.maximum(t / self.survival.stages[-1].end, 1.0) if self._growing else out

    def log_derivative(self, t: Array) -> Array:
        noise = self._known(t.ravel())[1]
        return numerical_log_derivative(repr(self), self.cumulative, t, noise)

    @functools.cached_property
    def uncertain_until(self) -> float:
        """The end of the early times at which rounding hides it; 0 if it starts late."""
        start = first_passage(self.cumulative, np.array([LEAST_POSITIVE]))
        gain, rounding = self._known(1.001 * start)
        if gain[0] > max(_SUDDEN, 10.0 * rounding[0]):
            return 0.0
        times = np.geomspace(_LEAST, self.parts[-1][0].end, 600)
        gain, rounding = self._known(times)
        uncertain = gain < _CLEAR * (rounding + _LEAST)
        return float(times[-1 if uncertain.all() else np.argmin(uncertain)])

    def uncertainty(self, t: Array) -> Array:
        out, early = np.zeros(t.shape), (t > 0.0) & (t < self.uncertain_until)
        if early.any():
            out[early] = self._known(t[early])[1] + _LEAST
        return out

    @property
    def kinks(self) -> list[float]:
        return [stage.end for stage in self.survival.stages]

    def __repr__(self) -> str:
        return "<recovered hazard>"


class _RecoveredShock(OfCurve):
    curve: _RecoveredCurve

    def _elementwise(self, name: str, x: Any, *others: Any) -> Any:
        """A user gets only the values that sf determines."""
        times, end = check.real_array(name, x), self.curve.survival.stages[0].end
        if name == "t" and ((times > end) & (times < np.inf)).any():
            raise AccuracyError(f"sf determines the shocks only up to t = {end:.6g}")
        return super()._elementwise(name, x, *others)


def _members(mask: int, components: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(component for bit, component in enumerate(components) if mask >> bit & 1)


def _grid(survival: Survival) -> Array:
    """Rising times that span the life of every component."""
    levels = np.concatenate([np.geomspace(1e-6, 0.1, 12), np.geomspace(0.12, 36.0, 60)])
    times = [survival.passage(1 << bit, levels) for bit in range(len(survival.components))]
    for component, own in zip(survival.components, times, strict=True):
        if own[0] < SAFE_MIN:
            raise ValueError(f"sf must be continuous at 0, but component {component} can die at 0")
    return np.unique(times)


def _active_masks(survival: Survival, stage: _Stage, grid: Array) -> list[int]:
    """The sets whose hazard grows in a stage. Raises for one that falls."""
    masks = np.flatnonzero(np.arange(stage.alive + 1) & ~stage.alive == 0)
    times = np.unique(np.clip(np.append(0.0, grid), stage.start, stage.end))
    levels = survival.on_diagonals(times, masks)
    slack = _SLACK * masks.size * (1.0 + levels[:, -1:])
    # The shocks inside I add up to G_all − G_(I^c); undo that sum one component at a time.
    hazards = (levels[:, -1:] - levels[:, ::-1]).reshape(-1, *(2,) * stage.alive.bit_count())
    for axis in range(1, hazards.ndim):
        hazards = np.diff(hazards, axis=axis, prepend=0.0)
    hazards = hazards.reshape(times.size, -1)
    falls = np.maximum.accumulate(hazards - slack) > hazards + slack
    if falls.any():
        row, column = np.argwhere(falls)[0]
        raise ValueError(
            "sf is no generalized Marshall-Olkin law: the hazard of the shock on the set "
            f"{_members(masks[column], survival.components)} would fall, to "
            f"{hazards[row, column]:.6g} at t = {times[row]:.6g}"
        )
    return masks[(hazards - hazards[0] > slack).any(axis=0)].tolist()


class _RecoveredCounts(ListedCounts):
    """Logs at early times are checked against those under the largest hazards that sf allows."""

    def __init__(self, shocks: "RecoveredShocks") -> None:
        super().__init__(shocks.sets, shocks.bank)
        self._shocks, self._as_found = shocks, ListedCounts(shocks.sets, shocks.bank)

    def _checked(self, t: Array | float, logs_under: Callable[[ListedCounts], Array]) -> Array:
        logs, shocks = logs_under(self._as_found), self._shocks
        if not shocks.is_uncertain(t):
            return logs
        return require_agreement(logs, logs_under(shocks.at_most.counts))

    def log_dead_by(self, low: Array, high: Array) -> Array:
        return self._checked(high, lambda counts: counts.log_dead_by(low, high))

    def _pmf(self, t: float, in_logs: bool) -> Array:
        return self._checked(t, lambda own: own.pmf(t, True)) if in_logs else self._as_found.pmf(t)

    def flux(self, t: float, in_logs: bool = False) -> Array:
        return self._checked(t, lambda own: own.flux(t, True)) if in_logs else super().flux(t)

    def errors(self, t: float) -> Array:
        if not self._shocks.is_uncertain(t):
            return super().errors(t)
        return abs(self._shocks.at_most.counts.pmf(t) - self.pmf(t))

    def flux_errors(self, t: float) -> Array:
        if not self._shocks.is_uncertain(t):
            return super().flux_errors(t)
        return abs(self._shocks.at_most.counts.flux(t) - self.flux(t))


class RecoveredShocks(ListedHazards):
    """Shocks that are computed from a user's `sf`, which stays their survival function."""

    def __init__(self, survival: Survival) -> None:
        dim = len(survival.components)
        if not abs(start := survival.exposure(np.zeros((2, dim)))[0]) < _AT_ZERO:
            raise ValueError(f"sf must be 1 at 0, got {math.exp(-start)}")
        self._survival, self._times = survival, _grid(survival)
        parts: dict[int, list[tuple[_Stage, int]]] = {}
        for stage in survival.stages:
            # A set of the living continues an earlier shock that differs only in the dead.
            earlier = {mask & stage.alive: mask for mask in sorted(parts, reverse=True)}
            for mask in _active_masks(survival, stage, self._times):
                parts.setdefault(earlier.get(mask, mask), []).append((stage, mask))
        self._ends = np.array(
            [max(s.end for s in survival.stages if s.alive >> i & 1) for i in range(dim)]
        )
        shocks = {
            mask: _RecoveredShock(_RecoveredCurve(survival, tuple(own)))
            for mask, own in parts.items()
        }
        self._recovered = {_members(m, tuple(range(dim))): h for m, h in shocks.items()}
        super().__init__(dim, dict(self._recovered))

    def is_uncertain(self, t: Array | float) -> bool:
        """Whether some time is so early that a hazard is lost in the rounding of sf."""
        until = max(shock.curve.uncertain_until for shock in self._recovered.values())
        return bool(np.any((t > 0.0) & (t < until)))

    @functools.cached_property
    def at_most(self) -> ListedHazards:
        hazards = {some: OfCurve(AtMost(shock.curve)) for some, shock in self._recovered.items()}
        return ListedHazards(self.dim, dict(hazards))

    @functools.cached_property
    def counts(self) -> ListedCounts:
        return _RecoveredCounts(self)

    def check_off_diagonal(self) -> None:
        """Valid hazards on the diagonals do not yet make sf a product of them."""
        rng, masks = np.random.default_rng(0), np.arange(1, 2**self.dim)
        sizes = np.bitwise_count(masks)
        masks = np.repeat(masks[np.argsort(sizes, kind="stable")], max(512 >> self.dim, 1))
        masks = np.append(masks, np.full(200, masks[-1]))
        x = rng.choice(self._times, (masks.size, self.dim)) * bit_matrix(masks, self.dim)
        x = np.minimum(x, self._ends)
        given, shocks = self.logsf(x), super().logsf(x)
        wrong = ~np.isclose(given, shocks, _MISMATCH, _LEAST_MISMATCH) & (shocks > -_DEEPEST)
        if wrong.any():
            row = np.argmax(wrong)
            raise ValueError(
                "sf is no generalized Marshall-Olkin law: on the set "
                f"{_members(masks[row], self._survival.components)} it is no product of shocks; at "
                f"{x[row].tolist()} its log is {given[row]:.6g} and theirs {shocks[row]:.6g}"
            )

    def logsf(self, x: Array) -> Array:
        return 0.0 - self._survival.exposure(x)

    def form(self) -> None:
        return None

    def logpdf(self, x: Array, censored: Array | None) -> Array:
        unknown = (x > self._ends).any(axis=1)
        if (unknown & (self.logsf(x) > -np.inf)).any():
            raise AccuracyError(
                f"sf determines the density only up to the times {check.brief(self._ends)}, past "
                "which a component is all but surely dead; from_sf with log=True goes further"
            )
        rates = self._log_likelihoods(x, censored, with_given_levels=False)
        if self.is_uncertain(x):
            require_agreement(rates, self.at_most._log_likelihoods(x, censored, False))
        out = self.logsf(x) + rates
        return np.where(np.isnan(out), -np.inf, out)  # a factor of 0 beats an infinite rate

    def select(self, components: tuple[int, ...]) -> "RecoveredShocks":
        old = self._survival
        chosen = tuple(old.components[i] for i in components)
        return RecoveredShocks(Survival(old.function, old.log, old.full_dim, chosen))
