"""What the laws need of an independent piece of a process, and the hazard of one of its shocks."""

import abc
import functools
import math
from dataclasses import dataclass

import numpy as np

from .._numerics.calculus import smooth_passage
from .._numerics.jit import Array
from ..bernstein._blocks import Blocks
from ..hazards._base import Hazard
from ..hazards._clock import Curve
from ..hazards._kernels import INSTANT

_LOG_TIMES = np.sinh(np.linspace(math.asinh(-744.0), math.asinh(709.0), 201))  # of all doubles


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
    def increments(self, rng: np.random.Generator, times: Array, count: int) -> Array:
        """`count` rows of draws of its increments between neighbours of the sorted times."""

    @abc.abstractmethod
    def scaled(self, weight: float) -> "Piece":
        """The piece of weight·ψ_t."""

    @abc.abstractmethod
    def shifted(self, age: float) -> list["Piece"]:
        """The pieces of ψ_(age + t) − ψ_age."""


def alone(loadings: Array) -> Blocks:
    """Blocks of one component and no survivor, whose rates are the values of ψ."""
    return Blocks.listed(np.zeros(loadings.size), np.arange(loadings.size + 1), loadings)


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
    def _levels(self) -> Array:
        return np.fmax.accumulate(self.cumulative(np.exp(_LOG_TIMES)))

    def inverse(self, level: Array) -> Array:
        """Each value is an integral, so a table gives Newton's method a start."""
        cell = np.searchsorted(self._levels, level)
        out, inside = np.where(cell == 0, INSTANT, np.inf), (cell > 0) & (cell < _LOG_TIMES.size)
        level, low, high = level[inside], _LOG_TIMES[cell[inside] - 1], _LOG_TIMES[cell[inside]]
        start = np.fmin(np.interp(np.log(level), np.log(self._levels), _LOG_TIMES), high)
        out[inside] = smooth_passage(
            lambda t: (self.cumulative(t), self.log_derivative(t)), level, start, low, high
        )
        return out

    def __repr__(self) -> str:
        return f"<shock on {self.block.size} of a {self.process} process>"
