"""The two kinds of independent piece that every additive process is a sum of."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ..bernstein._base import BernsteinFunction, FromTerms
from ..bernstein._blocks import Blocks
from ..bernstein._custom import LOG_FLOOR
from ..bernstein._measures import DrivingMeasure
from ..bernstein._tabulation import tabulate
from ..bernstein._terms import DriftTerm, ParetoTerm, TabulatedTerm, TemperedTerm, Term
from ..core.hazards import INSTANT
from ..core.jit import Array
from ..hazards._base import Hazard, Unit
from ..hazards._custom import limit_of
from ..hazards._families import Weibull


@dataclass(frozen=True)
class LevyPiece:
    """A Lévy subordinator that runs on a clock of one term: ψ_t = clock(t)·ψ."""

    psi: BernsteinFunction
    clock: Hazard

    def value(self, t: Array, x: Array) -> Array:
        """ψ_t(x), broadcasting."""
        values = self.psi._values(x)
        return np.where(values > 0.0, self.clock._cumulative(t) * values, 0.0)

    def exposure(self, t: Array, loads: Array) -> Array:
        """−log sf of rows of falling times, with the running sums of their loadings."""
        readings = self.clock._cumulative(t)
        spans = readings.copy()
        spans[:, :-1] -= readings[:, 1:]
        return np.where(readings[:, 0] < np.inf, (spans * self.psi._values(loads)).sum(1), np.inf)

    def log_rates(self, t: Array, blocks: Blocks) -> Array:
        """The log rate at which exactly each block dies at its time."""
        rates = self.psi._log_rates(blocks)
        return np.where(rates > -np.inf, rates + self.clock._log_derivative(t), -np.inf)

    def log_hazards(self, t: Array, blocks: Blocks) -> Array:
        """The log cumulative hazard of the shock of each block (columns) at each time (rows)."""
        rates = self.psi._log_rates(blocks)
        return np.where(
            rates > -np.inf, np.log(self.clock._cumulative(t))[:, None] + rates, -np.inf
        )

    def shock_hazards(self, blocks: Blocks) -> list[tuple[float, Hazard]]:
        """For each block, a weight and a hazard whose product is the hazard of its shock."""
        return [(rate, self.clock) for rate in np.exp(self.psi._log_rates(blocks)).tolist()]

    def shifted(self, age: float) -> list["Piece"]:
        return on_clock(self.psi, self.clock.shifted(age))

    @property
    def unbounded(self) -> bool:
        """Whether it kills surely."""
        return self.clock._total() == math.inf


@dataclass(frozen=True)
class SatoPiece:
    """ψ_t(x) = ψ(x·(age + t)^hurst) − ψ(x·age^hurst). The `driver` is x ψ'(x)."""

    psi: BernsteinFunction
    driver: BernsteinFunction
    hurst: float
    age: float = 0.0
    unbounded = True

    @property
    def clock(self) -> Hazard:
        """The stretch of ψ, less its value at time 0."""
        return Weibull(self.hurst, 1.0).shifted(self.age)

    def value(self, t: Array, x: Array) -> Array:
        values = self.psi._values(np.where(x > 0.0, x * (t + self.age) ** self.hurst, 0.0))
        if self.age:
            values = np.maximum(values - self.psi._values(x * self.age**self.hurst), 0.0)
        return values

    def exposure(self, t: Array, loads: Array) -> Array:
        terms = self.value(t, loads)
        overflow = np.isinf(terms).any(axis=1)
        terms[:, 1:] -= self.value(t[:, 1:], loads[:, :-1])
        return np.where(overflow, np.inf, terms.sum(axis=1))

    def _log_rates_at(self, log_age: Array, blocks: Blocks) -> Array:
        rates = self.driver._log_rates(blocks.stretched(np.minimum(self.hurst * log_age, 680.0)))
        return rates + math.log(self.hurst) - log_age

    def log_rates(self, t: Array, blocks: Blocks) -> Array:
        ages = t + self.age
        out = self._log_rates_at(np.log(np.where(ages > INSTANT, ages, 1.0)), blocks)
        start = np.flatnonzero(ages <= INSTANT)
        if start.size:  # the rate is a power of t there, so its limit is 0, a constant or inf
            near, nearer = (
                self._log_rates_at(np.full(start.size, depth / self.hurst), blocks.take(start))
                for depth in (-100.0, -200.0)
            )
            out[start] = np.where(abs(near - nearer) < 1e-6, nearer, (nearer - near) * np.inf)
        return out

    def log_hazards(self, t: Array, blocks: Blocks) -> Array:
        count = blocks.survivors.size

        def since_birth(ages: Array) -> Array:
            out = np.full((ages.size, count), -np.inf)
            born = ages > 0.0
            stretches = np.clip(self.hurst * np.log(ages[born]), -1200.0, 680.0)
            repeated = blocks.take(np.tile(np.arange(count), stretches.size))
            rates = self.psi._log_rates(repeated.stretched(np.repeat(stretches, count)))
            out[born] = rates.reshape(-1, count)
            return out

        now = since_birth(t + self.age)
        if not self.age:
            return now
        return now + np.log(np.fmax(-np.expm1(since_birth(np.array([self.age])) - now), 0.0))

    def shock_hazards(self, blocks: Blocks) -> list[tuple[float, Hazard]]:
        entries = np.column_stack([blocks.log_loadings, blocks.counts]).tolist()
        return [
            (1.0, SatoShock(self, survivors, tuple(sorted(map(tuple, entries[start:stop])))))
            for survivors, start, stop in zip(
                blocks.survivors.tolist(), blocks.offsets, blocks.offsets[1:], strict=False
            )
        ]

    def shifted(self, age: float) -> list["Piece"]:
        return [replace(self, age=self.age + age)]


Piece = LevyPiece | SatoPiece


@dataclass(frozen=True, repr=False)
class SatoShock(Unit):
    """The hazard of one shock under a Sato process (Scherer, Sloot 2019, eq. 14)."""

    piece: SatoPiece
    survivors: float
    entries: tuple[tuple[float, ...], ...]

    @functools.cached_property
    def _block(self) -> Blocks:
        log_loadings, counts = np.array(self.entries).T.copy()
        return Blocks(np.array([self.survivors]), np.array([0, counts.size]), log_loadings, counts)

    def _finite(self, t: Array) -> Array:
        return np.exp(self.piece.log_hazards(t.ravel(), self._block)).reshape(t.shape)

    def _cumulative(self, t: Array) -> Array:
        out = self._finite(t)
        if np.isinf(t).any():
            out[np.isinf(t)] = limit_of(self._finite, math.exp(min(200.0 / self.piece.hurst, 690)))
        return out

    def _log_derivative(self, t: Array) -> Array:
        repeated = self._block.take(np.zeros(t.size, np.int64))
        return self.piece.log_rates(t.ravel(), repeated).reshape(t.shape)

    def __repr__(self) -> str:
        return f"<shock on {self._block.sizes[0]:.0f} of a Sato process>"


def on_clock(psi: BernsteinFunction, clock: Hazard) -> list[Piece]:
    """The pieces of clock(t)·ψ."""
    if not psi._terms:
        return []
    return [
        LevyPiece(psi if weight == 1.0 else weight * psi, unit) for weight, unit in clock._terms
    ]


def _tabulated_sato(psi: BernsteinFunction, terms: list[Term], hurst: float) -> SatoPiece:
    """The piece of some terms that may be self-decomposable only together."""
    refusal = f"Sato needs a self-decomposable psi, and {psi!r} is not"
    if any(term._log_density(np.zeros(1)) is None for term in terms):
        raise ValueError(f"{refusal}: it has killing, or jumps with no density")

    def log_density(u: Array) -> Array:
        parts = [term._log_density(np.log(u)) + np.log(term.weight) for term in terms]
        return np.logaddexp.reduce(parts)

    first = terms[0]
    if len(terms) == 1 and isinstance(first, TabulatedTerm) and first.measure.table is not None:
        driver = replace(first, measure=(measure := DrivingMeasure(first.measure.table)))
    else:
        corners = [term.x0 for term in terms if isinstance(term, ParetoTerm)]
        measure = DrivingMeasure(tabulate("psi", log_density, LOG_FLOOR, points=corners))
        driver = TabulatedTerm(1.0, measure)
    if measure.rises_at is not None:
        at = measure.rises_at * driver.stretch
        raise ValueError(f"{refusal}: u times its Lévy density rises near u = {at:.3g}")
    return SatoPiece(FromTerms(tuple(terms)), FromTerms((driver,)), hurst)


def self_similar(psi: BernsteinFunction, hurst: float) -> list[Piece]:
    """The pieces of ψ(x·t^hurst). A drift or a stable term only runs on a Weibull clock."""
    jumps = [term for term in psi._terms if not isinstance(term, DriftTerm)]
    drift = FromTerms((DriftTerm(psi._drift),))
    pieces = on_clock(drift, Weibull(hurst, 1.0))
    closed = [term for term in jumps if isinstance(term, TemperedTerm) and term.alpha >= 0.0]
    if len(closed) < len(jumps):
        with np.errstate(all="ignore"):
            return [*pieces, _tabulated_sato(psi, jumps, hurst)]
    for term in closed:
        if term.beta == 0.0:
            pieces += on_clock(FromTerms((term,)), Weibull(hurst * term.alpha, 1.0))
        else:
            pieces.append(SatoPiece(FromTerms((term,)), FromTerms(term.driver()), hurst))
    return pieces
