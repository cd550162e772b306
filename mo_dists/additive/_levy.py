"""A Lévy subordinator on a clock: one kind of piece of an additive process."""

import math
from dataclasses import dataclass

import numpy as np

from .._numerics.jit import Array
from ..bernstein._base import BernsteinFunction
from ..bernstein._blocks import Blocks
from ..bernstein._exponent import exponent_of
from ..hazards._base import Hazard
from ..hazards._clock import clock_of


@dataclass(frozen=True)
class LevyPiece:
    """A Lévy subordinator that runs on a clock of one term: ψ_t = clock(t)·ψ."""

    psi: BernsteinFunction
    clock: Hazard

    def value(self, t: Array, x: Array) -> Array:
        """ψ_t(x), broadcasting."""
        values = exponent_of(self.psi).values(x)
        return np.where(values > 0.0, clock_of(self.clock).cumulative(t) * values, 0.0)

    def exposure(self, t: Array, loads: Array) -> Array:
        """−log sf of rows of falling times, with the running sums of their loadings."""
        readings = clock_of(self.clock).cumulative(t)
        spans = readings.copy()
        spans[:, :-1] -= readings[:, 1:]
        return np.where(
            readings[:, 0] < np.inf, (spans * exponent_of(self.psi).values(loads)).sum(1), np.inf
        )

    def log_rates(self, t: Array, blocks: Blocks) -> Array:
        """The log rate at which exactly each block dies at its time."""
        rates = exponent_of(self.psi).log_rates(blocks)
        return np.where(rates > -np.inf, rates + clock_of(self.clock).log_derivative(t), -np.inf)

    def log_hazards(self, t: Array, blocks: Blocks) -> Array:
        """The log cumulative hazard of the shock of each block (columns) at each time (rows)."""
        rates = exponent_of(self.psi).log_rates(blocks)
        return np.where(
            rates > -np.inf, np.log(clock_of(self.clock).cumulative(t))[:, None] + rates, -np.inf
        )

    def shock_hazards(self, blocks: Blocks) -> list[tuple[float, Hazard]]:
        """For each block, a weight and a hazard whose product is the hazard of its shock."""
        return [
            (rate, self.clock) for rate in np.exp(exponent_of(self.psi).log_rates(blocks)).tolist()
        ]

    def scaled(self, weight: float) -> "LevyPiece":
        return LevyPiece(weight * self.psi, self.clock)

    def shifted(self, age: float) -> list["LevyPiece"]:
        return on_clock(self.psi, self.clock.shifted(age))

    @property
    def unbounded(self) -> bool:
        """Whether it kills surely."""
        return clock_of(self.clock).total == math.inf


def on_clock(psi: BernsteinFunction, clock: Hazard) -> list[LevyPiece]:
    """The pieces of clock(t)·ψ."""
    if not exponent_of(psi).terms:
        return []
    return [
        LevyPiece(psi if weight == 1.0 else weight * psi, unit)
        for weight, unit in clock_of(clock).terms
    ]
