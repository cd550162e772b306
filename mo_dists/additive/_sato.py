"""Sato processes: one kind of piece of an additive process."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._numerics.gauss import Rule, joined
from .._numerics.jit import Array
from ..bernstein import _increments as increments
from ..bernstein._base import BernsteinFunction, FromTerms
from ..bernstein._blocks import Blocks
from ..bernstein._driving import DrivingMeasure, NotInClass, as_one_table
from ..bernstein._exponent import exponent_of
from ..bernstein._terms import DriftTerm, KillingTerm, TabulatedTerm, TemperedTerm, Term
from ..hazards._base import Hazard, OfCurve
from ..hazards._families import Weibull
from ..hazards._kernels import INSTANT
from ..hazards._shifted import SOON
from ._jumps import between, jumps_of
from ._levy import on_clock
from ._piece import Block, Piece, SmoothShock

_FLAT = 1e-11  # a power that is 0 but for rounding


@dataclass(frozen=True)
class SatoPiece(Piece):
    """ψ_t(x) = ψ(x·(age + t)^hurst) − ψ(x·age^hurst). The `driver` is x ψ'(x)."""

    psi: BernsteinFunction
    driver: BernsteinFunction
    hurst: float
    age: float = 0.0
    unbounded, calls_user = True, False

    @property
    def clock(self) -> Hazard:
        """The stretch of ψ, less its value at time 0."""
        return Weibull(self.hurst, 1.0).shifted(self.age)

    @property
    def _reach(self) -> float:
        """The largest |log stretch| that is taken directly. Past it every rate is a power law."""
        return 150.0 if isinstance(exponent_of(self.driver).terms[0], TabulatedTerm) else 340.0

    def _within_reach(self, psi: BernsteinFunction, log_stretch: Array, blocks: Blocks) -> Array:
        return exponent_of(psi).log_rates(
            blocks.stretched(np.clip(log_stretch, -self._reach, self._reach))
        )

    def _power_law(self, log_stretch: Array, blocks: Blocks) -> tuple[Array, Array, Array]:
        """The driver's log rates at the edge of reach, their powers, and the way from there."""
        edge = np.copysign(self._reach, log_stretch)
        rates, inner = (self._within_reach(self.driver, edge * share, blocks) for share in (1, 0.9))
        powers = np.nan_to_num((rates - inner) / (0.1 * edge), posinf=0.0, neginf=0.0)
        return rates, np.where(abs(powers) < _FLAT, 0.0, powers), log_stretch - edge

    def _since_birth(self, ages: Array, blocks: Blocks) -> Array:
        """The log cumulative hazard of each block's shock, from the start of the process."""
        log_stretch = self.hurst * np.log(ages)
        out = self._within_reach(self.psi, log_stretch, blocks)
        far = np.flatnonzero(abs(log_stretch) > self._reach)
        rates, powers, way = self._power_law(log_stretch[far], blocks.take(far))
        span = np.where(powers == 0.0, way, np.expm1(powers * way) / powers)  # ∫ of the power law
        grown = np.logaddexp(out[far], np.fmax(rates + np.log(span), -np.inf))
        out[far] = np.where(way > 0.0, grown, out[far] + powers * way)
        return np.where(ages > 0.0, out, -np.inf)

    def _value_at(self, ages: Array, x: Array) -> Array:
        far = (abs(self.hurst * np.log(ages)) > self._reach) & (ages > 0.0) & (x > 0.0)
        values = exponent_of(self.psi).values(np.where(far | (x == 0.0), 0.0, x * ages**self.hurst))
        if far.any():
            ages, x = (np.broadcast_to(array, far.shape)[far] for array in (ages, x))
            values[far] = np.exp(self._since_birth(ages, Blocks.alone(x)))
        return values

    def value(self, t: Array, x: Array) -> Array:
        values = self._value_at(t + self.age, x)
        if not self.age:
            return values
        values = np.array(np.maximum(values - self._value_at(np.array(self.age), x), 0.0))
        soon = (t < SOON * self.age) & (x > 0.0)  # where that difference cancels
        if soon.any():
            t, x = (np.broadcast_to(array, soon.shape)[soon] for array in (t, x))
            values[soon] = t * np.exp(self.log_rates(t / 2, Blocks.alone(x)))
        return values

    def log_rates(self, t: Array, blocks: Blocks) -> Array:
        log_ages = np.log(np.where(t + self.age > INSTANT, t + self.age, 0.0))
        out = self._within_reach(self.driver, self.hurst * log_ages, blocks) - log_ages
        far = np.flatnonzero(abs(self.hurst * log_ages) > self._reach)
        rates, powers, _ = self._power_law(log_ages[far], blocks.take(far))
        # As a power of the age, whose limit at 0 is 0, a constant or inf.
        exponents = powers * self.hurst - 1.0
        growth = np.where(abs(exponents) < _FLAT, 0.0, exponents * log_ages[far])
        out[far] = np.fmax(
            rates - powers * np.copysign(self._reach, log_ages[far]) + growth, -np.inf
        )
        return out + math.log(self.hurst)

    def log_hazards(self, t: Array, blocks: Blocks) -> Array:
        count = blocks.survivors.size
        repeated = blocks.take(np.tile(np.arange(count), t.size))
        now = self._since_birth(np.repeat(t + self.age, count), repeated).reshape(t.size, count)
        if not self.age:
            return now
        before = self._since_birth(np.full(count, self.age), blocks)
        out = now + np.log(np.fmax(-np.expm1(before - now), 0.0))
        soon = np.repeat(t < SOON * self.age, count).nonzero()[0]
        short = np.repeat(t, count)[soon]
        out.flat[soon] = np.log(short) + self.log_rates(short / 2, repeated.take(soon))
        return out

    def shock_hazards(self, blocks: Blocks) -> list[tuple[float, Hazard]]:
        return [(1.0, OfCurve(SmoothShock(self, block, "Sato"))) for block in Block.each_of(blocks)]

    def jumps(self, t: float, edges: Array, rate: bool) -> Rule:
        if rate:
            age = self.age + t
            return jumps_of(self.driver, edges, self.hurst / age, age**self.hurst)
        if not self.age:
            return jumps_of(self.psi, edges, 1.0, t**self.hurst)
        # Integrate the driver over the log of the stretch, as a difference would not be positive.
        span, width = self.hurst * math.log1p(t / self.age), np.diff(np.log(edges)).min()
        steps = between(np.linspace(0.0, span, math.ceil(span / width) + 1))
        pairs = zip(steps.weights, self.age**self.hurst * np.exp(steps.nodes), strict=True)
        return joined(*(jumps_of(self.driver, edges, *pair) for pair in pairs))

    def increments(self, rng: np.random.Generator, times: Array, count: int) -> Array:
        out = np.zeros((count, times.size - 1))
        for step in np.flatnonzero(np.diff(times)):
            start, stop = times[step : step + 2] + self.age
            if start:
                span = self.hurst * math.log1p((times[step + 1] - times[step]) / start)
                own = self._since(rng, span, count)
            else:
                own = exponent_of(self.psi).increments(rng, np.ones(count))
            out[:, step] = np.where(own > 0.0, own * stop**self.hurst, 0.0)
        return out

    def _since(self, rng: np.random.Generator, span: float, count: int) -> Array:
        """Draws of the increment while the stretch grows from e^(−span) to 1."""
        driver, term = exponent_of(self.driver).terms[0], exponent_of(self.psi).terms[0]
        if isinstance(driver, TabulatedTerm):
            atoms = driver.measure.atoms(1)
            masses = driver.weight * np.exp(atoms.log_masses)
            return driver.stretch * increments.shrunk_jumps(rng, atoms.jumps, masses, span, count)
        assert isinstance(term, TemperedTerm)
        weight = term.weight * term.beta**term.alpha
        return increments.tempered_since(rng, weight, term.alpha, span, count) / term.beta

    def scaled(self, weight: float) -> "SatoPiece":
        return replace(self, psi=weight * self.psi, driver=weight * self.driver)

    def shifted(self, age: float) -> list[Piece]:
        return [replace(self, age=self.age + age)]


def _tabulated_sato(psi: BernsteinFunction, terms: list[Term], hurst: float) -> SatoPiece:
    """The piece of some terms that may be self-decomposable only together."""
    refusal = f"Sato needs a self-decomposable psi, and {psi!r} is not"
    if any(isinstance(term, KillingTerm) for term in terms):
        raise ValueError(f"{refusal}: it has killing")
    try:
        whole = as_one_table(terms)
        driver = replace(whole, measure=DrivingMeasure(whole, power=0))
    except NotInClass as failure:
        raise ValueError(f"{refusal}: u times its Lévy density {failure}") from None
    return SatoPiece(FromTerms(tuple(terms)), FromTerms((driver,)), hurst)


def self_similar(psi: BernsteinFunction, hurst: float) -> list[Piece]:
    """The pieces of ψ(x·t^hurst). A drift or a stable term only runs on a Weibull clock."""
    jumps = [term for term in exponent_of(psi).terms if not isinstance(term, DriftTerm)]
    drift = FromTerms((DriftTerm(exponent_of(psi).drift),))
    pieces: list[Piece] = [*on_clock(drift, Weibull(hurst, 1.0))]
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
