"""What the laws need of an independent piece of a process, and the hazard of one of its shocks."""

import abc
import functools
import math
from dataclasses import dataclass

import numpy as np

from .._numerics.calculus import tabled_passage
from .._numerics.gauss import Rule
from .._numerics.jit import Array
from ..bernstein._blocks import Blocks
from ..hazards._base import Hazard
from ..hazards._clock import Curve, clock_of

_LOG_TIMES = np.sinh(np.linspace(math.asinh(-744.0), math.asinh(709.0), 201))  # of all doubles
_LINEAR = -40.0  # the log of a y below which 1 − e^(−y) is y


class Piece(abc.ABC):
    """An additive subordinator of one kind. It trusts its input."""

    @property
    @abc.abstractmethod
    def unbounded(self) -> bool:
        """Whether it kills surely."""

    @property
    @abc.abstractmethod
    def calls_user(self) -> bool:
        """Whether evaluating it runs a user's Python function."""

    @abc.abstractmethod
    def value(self, t: Array, x: Array) -> Array:
        """ψ_t(x), broadcasting."""

    def exposure(self, t: Array, loads: Array) -> Array:
        """−log sf of rows of falling times, with the running sums of their loadings."""
        terms = self.value(t, loads)
        overflow = np.isinf(terms).any(axis=1)
        terms[:, 1:] -= self.value(t[:, 1:], loads[:, :-1])
        return np.where(overflow, np.inf, terms.sum(axis=1))

    @abc.abstractmethod
    def log_rates(self, t: Array, blocks: Blocks) -> Array:
        """The log rate at which exactly each block dies at its time."""

    @abc.abstractmethod
    def log_hazards(self, t: Array, blocks: Blocks) -> Array:
        """The log cumulative hazard of the shock of each block (columns) at each time (rows)."""

    @abc.abstractmethod
    def shock_hazards(self, blocks: Blocks) -> list[tuple[float, Hazard]]:
        """For each block, a weight and a hazard whose product is the hazard of its shock."""

    @abc.abstractmethod
    def jumps(self, t: float, edges: Array, rate: bool) -> Rule:
        """The expected number of jumps of each size up to t, or their `rate` at t.

        The rule is for integrands that are smooth between the positive `edges`. Killing is inf.
        """

    def drift(self, t: float, rate: bool = False) -> float:
        """How far it has drifted by t, or how fast it drifts then."""
        return 0.0

    @abc.abstractmethod
    def increments(self, rng: np.random.Generator, times: Array, count: int) -> Array:
        """`count` rows of draws of its increments between neighbours of the sorted times."""

    @abc.abstractmethod
    def scaled(self, weight: float) -> "Piece":
        """The piece of weight·ψ_t."""

    @abc.abstractmethod
    def shifted(self, age: float) -> list["Piece"]:
        """The pieces of ψ_(age + t) − ψ_age."""


class ClockedPiece(Piece):
    """A piece that depends on time only through the reading of a `clock`."""

    clock: Hazard

    @property
    def unbounded(self) -> bool:
        return clock_of(self.clock).total == math.inf

    @property
    def calls_user(self) -> bool:
        return clock_of(self.clock).calls_user

    def _readings(self, t: Array) -> Array:
        return clock_of(self.clock).cumulative(t)

    def _reading(self, t: float, rate: bool) -> float:
        """That at one time, or its `rate`."""
        clock, at = clock_of(self.clock), np.array([t], float)
        return float((np.exp(clock.log_derivative(at)) if rate else clock.cumulative(at))[0])

    def _in_time(self, log_rates: Array, t: Array) -> Array:
        """Log rates in time, from those in the clock's reading."""
        log_speed = clock_of(self.clock).log_derivative(t)
        return np.where(log_rates > -np.inf, log_rates + log_speed, -np.inf)


def log_hit(log_exposure: Array) -> Array:
    """log(1 − e^(−y)) from log y."""
    hit = np.log(-np.expm1(-np.exp(np.clip(log_exposure, _LINEAR, 4.0))))
    return hit + np.minimum(log_exposure - _LINEAR, 0.0)


def log_kernel(blocks: Blocks, which: Array, log_u: Array) -> Array:
    """The log chance that a jump kills exactly the block `which[i]`, for row i of jumps."""
    own = blocks.take(which)
    if own.counts.size == which.size:
        out = own.counts[:, None] * log_hit(log_u + own.log_loadings[:, None])
    else:
        exposures = np.repeat(log_u, np.diff(own.offsets), axis=0) + own.log_loadings[:, None]
        out = np.add.reduceat(own.counts[:, None] * log_hit(exposures), own.offsets[:-1])
    return out - np.exp(log_u + np.log(own.survivors)[:, None]) if own.survivors.any() else out


@dataclass(frozen=True)
class Block:
    """One of some `Blocks`, as a value that can be a key. An entry is a log loading and a count."""

    survivors: float
    entries: tuple[tuple[float, ...], ...]

    @classmethod
    def each_of(cls, blocks: Blocks) -> list["Block"]:
        entries = np.column_stack([blocks.log_loadings, blocks.counts]).tolist()
        return [
            cls(survivors, tuple(sorted(map(tuple, entries[start:stop]))))
            for survivors, start, stop in zip(
                blocks.survivors.tolist(), blocks.offsets, blocks.offsets[1:], strict=False
            )
        ]

    @classmethod
    def lone(cls, loading: float) -> "Block":
        return cls(0.0, ((float(np.log(loading)), 1.0),))

    @property
    def size(self) -> int:
        return round(sum(count for _, count in self.entries))

    def repeated(self, times: int) -> Blocks:
        log_loadings, counts = np.tile(np.array(self.entries).T, times)
        offsets = np.arange(times + 1) * len(self.entries)
        return Blocks(np.full(times, self.survivors), offsets, log_loadings, counts)


@dataclass(frozen=True, repr=False)
class SmoothShock(Curve):
    """The hazard of one shock of a piece that is smooth in time (Scherer, Sloot 2019, eq. 14)."""

    piece: Piece
    block: Block
    process: str

    def cumulative(self, t: Array) -> Array:
        return np.exp(self.piece.log_hazards(t.ravel(), self.block.repeated(1))).reshape(t.shape)

    def log_derivative(self, t: Array) -> Array:
        return self.piece.log_rates(t.ravel(), self.block.repeated(t.size)).reshape(t.shape)

    @functools.cached_property
    def _log_levels(self) -> Array:
        return np.log(self.cumulative(np.exp(_LOG_TIMES)))

    def inverse(self, level: Array) -> Array:
        def with_rate(t: Array) -> tuple[Array, Array]:
            return self.cumulative(t), self.log_derivative(t)

        return tabled_passage(with_rate, level, _LOG_TIMES, self._log_levels)

    def __repr__(self) -> str:
        return f"<shock on {self.block.size} of a {self.process} process>"
