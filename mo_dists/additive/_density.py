"""A user's own additive process: the piece of an intensity of jumps."""

import collections
import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from .._numerics.errors import AccuracyError
from .._numerics.gauss import Rule, joined
from .._numerics.jit import Array
from .._numerics.panels import POINTS
from ..bernstein._blocks import Blocks
from ..bernstein._exponent import exponent_of
from ..hazards._base import Hazard, OfCurve
from ..hazards._clock import Curve
from ..hazards._kernels import INSTANT
from ._history import TOLERANCE, History
from ._intensity import ADVICE, LOG_DEAD, Intensity, chebyshev_loadings
from ._jumps import jumps_of
from ._piece import Block, Piece

_LOG_NOTHING = -640.0  # of a rate or a hazard that is lost in rounding
_UNSETTLED = 1e-3  # an error in the power of a tail that leaves its integral in doubt
_LEEWAY = 1e-13  # the share of a time by which it moves back to get a rate from the left
_JUST_AFTER = 1e-12  # the share of an age by which it moves on to get a rate from the right
_LOG_SUDDEN = -300.0  # of a rate just after its start, which one that fades in stays below


def _missed(t: Array) -> AccuracyError:
    return AccuracyError(f"a rate or its integral missed its tolerance at t = {t[0]:.6g}: {ADVICE}")


@dataclass(frozen=True, repr=False)
class DensityShock(Curve):
    """The hazard of one shock from an age on.

    Like a user's hazard that overflows, it is inf where the density gives out after all are dead.
    """

    intensity: Intensity
    block: Block
    age: float
    weight: float  # by which the hazard is multiplied in use

    @property
    def _history(self) -> History:
        return self.intensity.history(self.block)

    @functools.cached_property
    def _dead_at_end(self) -> bool:
        """Whether no member of the block outlives the table."""
        weakest = self.intensity.history(Block(0.0, ((self.block.entries[0][0], 1.0),)))
        end = math.exp(min(self._history.late.end, weakest.late.end))
        level = weakest.log_gain(self.age, np.array([max(end - self.age, 0.0)]))[0][0]
        return bool(level + math.log(self.weight) > LOG_DEAD)

    def _overflows(self, t: Array, missed: Array) -> Array:
        """The misses that count as an overflow. Any other is raised."""
        late = missed & (np.log(self.age + t) > self._history.late.end)
        late &= late.any() and self._dead_at_end
        if (missed & ~late).any():
            raise _missed(self.age + t[missed & ~late])
        return late

    def log_cumulative(self, t: Array, strict: bool = False) -> Array:
        out, errors = self._history.log_gain(self.age, t)
        missed = (errors > TOLERANCE) & (out > _LOG_NOTHING) & (t < np.inf)
        if strict and missed.any():
            raise _missed(self.age + t[missed])
        return np.where(self._overflows(t, missed), np.inf, out) if missed.any() else out

    @np.errstate(all="ignore")
    def require_reach(self, t: Array) -> None:
        self.log_cumulative(t.ravel(), strict=True)

    def cumulative(self, t: Array) -> Array:
        return np.exp(self.log_cumulative(t.ravel())).reshape(t.shape)

    def log_derivative(self, t: Array, floor: float = _LOG_NOTHING) -> Array:
        flat = np.where(t > INSTANT, t, 0.0).ravel()
        times = np.maximum(self.age + flat, self.age * (1 + _JUST_AFTER))
        out, errors = self._history.log_rate(times)
        self._overflows(flat, (errors > TOLERANCE) & (out > floor) & (flat > 0.0))
        return out.reshape(t.shape)

    def inverse(self, level: Array) -> Array:
        times = self._history.inverse(self.age, level.ravel())
        ends = np.exp([self._history.early.end, self._history.late.end])
        beyond = (self.age + times < ends[0]) | (self.age + times > ends[1])
        if np.isinf(times).any():  # that it never comes rests on the whole tail
            self.log_cumulative(np.array([np.finfo(float).max / 2.0]))
        self.log_cumulative(times[beyond])  # which raises if they cannot be trusted
        return times.reshape(level.shape)

    @property
    def support(self) -> tuple[float, float]:
        # A rate that only fades away towards 0, until it underflows, has no start.
        start = self._history.start
        after = np.array([1.001 * start])
        sudden = start > 0.0 and self._history.log_rate(after)[0][0] > _LOG_SUDDEN
        return max(start - self.age, 0.0) if sudden else 0.0, math.inf

    @property
    def kinks(self) -> list[float]:
        return [t - self.age for t in np.exp(self.intensity.breaks).tolist() if t > self.age]

    def __repr__(self) -> str:
        return f"<shock on {self.block.size} of a process from a density>"


@dataclass(frozen=True)
class DensityPiece(Piece):
    """Jumps at the rate weight·intensity(age + t, u)."""

    intensity: Intensity
    weight: float = 1.0
    age: float = 0.0
    calls_user = True

    def shock(self, block: Block) -> DensityShock:
        """The hazard of a block's shock, over the weight."""
        return DensityShock(self.intensity, block, self.age, self.weight)

    @property
    @np.errstate(all="ignore")
    def unbounded(self) -> bool:
        late = self.intensity.history(Block.lone(1.0)).late
        # If the table ends before it settles, a draw that gets so far raises.
        return late.value > -math.inf and (late.slope >= 0.0 or late.slope_error > _UNSETTLED)

    def _log_values(self, t: Array, loadings: Array, which: Array) -> Array:
        """log ψ_t(loadings[which]) over the weight, with one table for each loading."""
        out, order = np.empty(t.size), np.argsort(which, kind="stable")
        ends = np.searchsorted(which[order], np.arange(1, loadings.size))
        for loading, own in zip(loadings, np.split(order, ends), strict=True):
            out[own] = self.shock(Block.lone(loading)).log_cumulative(t[own], strict=True)
        return out

    def value(self, t: Array, x: Array) -> Array:
        t, x = np.broadcast_arrays(t, x)
        out, inside = np.zeros(t.shape), (t > 0.0) & (x > 0.0)
        if not inside.any():
            return out
        t, x = t[inside], x[inside]
        distinct, which = np.unique(x, return_inverse=True)
        if distinct.size <= POINTS * np.unique(np.floor(np.log(distinct))).size:
            logs = self._log_values(t, distinct, which)
        else:  # log ψ_t is analytic in log x, so a few tables serve any number of loadings
            nodes, panel, weights = chebyshev_loadings(x)
            each = np.column_stack([self._log_values(t, own, panel) for own in nodes.T])
            logs = np.where(np.isfinite(each).all(axis=1), (each * weights).sum(1), each.min(1))
        out[inside] = self.weight * np.exp(logs)
        return out

    def log_rates(self, t: Array, blocks: Blocks) -> Array:
        times = np.maximum((self.age + t) * (1.0 - _LEEWAY), self.age * (1.0 + _LEEWAY))
        history, out = self.intensity.history(Block.lone(1.0)), np.full(t.size, np.nan)
        direct = np.flatnonzero(
            (np.log(times) > history.early.end) & (np.log(times) < history.late.end)
        )
        out[direct] = self.intensity.log_rates(times[direct], blocks.take(direct))
        if np.isnan(out[direct]).any():
            raise _missed(times[direct][np.isnan(out[direct])])
        if (rest := np.flatnonzero(np.isnan(out))).size:  # there each rate is a power of the time
            floors, places = np.broadcast_to(blocks.floor, t.size), collections.defaultdict(list)
            for place, block in zip(rest, Block.each_of(blocks.take(rest)), strict=True):
                places[block].append(place)
            for block, own in places.items():
                out[own] = self.shock(block).log_derivative(t[own], floors[own].min())
        return out + math.log(self.weight)

    def log_hazards(self, t: Array, blocks: Blocks) -> Array:
        each = [self.shock(block).log_cumulative(t) for block in Block.each_of(blocks)]
        return np.column_stack(each) + math.log(self.weight)

    def shock_hazards(self, blocks: Blocks) -> list[tuple[float, Hazard]]:
        return [(self.weight, OfCurve(self.shock(block))) for block in Block.each_of(blocks)]

    def jumps(self, t: float, edges: Array, rate: bool) -> Rule:
        psi = self.intensity.at(self.age + t) if rate else self.intensity.between(self.age, t)
        return joined() if psi is None else jumps_of(psi, edges, self.weight)

    def increments(self, rng: np.random.Generator, times: Array, count: int) -> Array:
        self.shock(Block.lone(1.0)).log_cumulative(times, strict=True)
        out, spans = np.zeros((count, times.size - 1)), np.diff(times)
        for step in np.flatnonzero(spans):
            if (psi := self.intensity.between(self.age + times[step], spans[step])) is not None:
                out[:, step] = exponent_of(psi).increments(rng, np.full(count, self.weight))
        return out

    def scaled(self, weight: float) -> "DensityPiece":
        return replace(self, weight=weight * self.weight)

    def shifted(self, age: float) -> list[Piece]:
        return [replace(self, age=self.age + age)]
