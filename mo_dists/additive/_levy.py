"""A Lévy subordinator on a clock: one kind of piece of an additive process."""

from dataclasses import dataclass

import numpy as np

from .._numerics.gauss import Rule
from .._numerics.jit import Array
from ..bernstein._base import BernsteinFunction
from ..bernstein._blocks import Blocks
from ..bernstein._exponent import exponent_of
from ..hazards._base import Hazard
from ..hazards._clock import clock_of
from ._jumps import jumps_of
from ._piece import ClockedPiece, Piece


@dataclass(frozen=True)
class LevyPiece(ClockedPiece):
    """A Lévy subordinator that runs on a clock of one term: ψ_t = clock(t)·ψ."""

    psi: BernsteinFunction
    clock: Hazard

    def value(self, t: Array, x: Array) -> Array:
        values = exponent_of(self.psi).values(x)
        return np.where(values > 0.0, self._readings(t) * values, 0.0)

    def exposure(self, t: Array, loads: Array) -> Array:
        readings = self._readings(t)
        spans = readings.copy()
        spans[:, :-1] -= readings[:, 1:]
        exposures = (spans * exponent_of(self.psi).values(loads)).sum(axis=1)
        return np.where(readings[:, 0] < np.inf, exposures, np.inf)

    def log_rates(self, t: Array, blocks: Blocks) -> Array:
        return self._in_time(exponent_of(self.psi).log_rates(blocks), t)

    def log_hazards(self, t: Array, blocks: Blocks) -> Array:
        rates = exponent_of(self.psi).log_rates(blocks)
        return np.where(rates > -np.inf, np.log(self._readings(t))[:, None] + rates, -np.inf)

    def shock_hazards(self, blocks: Blocks) -> list[tuple[float, Hazard]]:
        rates = np.exp(exponent_of(self.psi).log_rates(blocks))
        return [(rate, self.clock) for rate in rates.tolist()]

    def jumps(self, t: float, edges: Array, rate: bool) -> Rule:
        return jumps_of(self.psi, edges, self._reading(t, rate))

    def drift(self, t: float, rate: bool = False) -> float:
        drift = exponent_of(self.psi).drift
        return drift and drift * self._reading(t, rate)

    def increments(self, rng: np.random.Generator, times: Array, count: int) -> Array:
        spans = np.fmax(np.diff(self._readings(times)), 0.0)
        dt = np.tile(np.where(spans < np.inf, spans, 0.0), count)
        draws = exponent_of(self.psi).increments(rng, dt).reshape(count, spans.size)
        return np.where(spans < np.inf, draws, np.inf)

    def scaled(self, weight: float) -> "LevyPiece":
        return LevyPiece(weight * self.psi, self.clock)

    def shifted(self, age: float) -> list[Piece]:
        return [*on_clock(self.psi, self.clock.shifted(age))]


def on_clock(psi: BernsteinFunction, clock: Hazard) -> list[LevyPiece]:
    """The pieces of clock(t)·ψ."""
    if not exponent_of(psi).terms:
        return []
    return [
        LevyPiece(psi if weight == 1.0 else weight * psi, unit)
        for weight, unit in clock_of(clock).terms
    ]
