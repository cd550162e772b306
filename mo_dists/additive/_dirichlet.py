"""The Dirichlet process F as an additive subordinator, Λ = −log(1 − F).

At the reading h of its clock the concentration a = c·e^(−h) is left, and jumps of the size u come
at the rate a·e^(−au) / (1 − e^(−u)) in h.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from .._numerics.gauss import Rule, joined
from .._numerics.jit import Array
from .._numerics.panels import log_integrals
from ..bernstein import _increments as increments
from ..bernstein._blocks import Blocks
from ..hazards._base import Constant, Hazard, OfCurve
from ..hazards._clock import Curve, Onset, clock_of
from ._jumps import DECAYS, LOG_SMALL, log_cells, point
from ._piece import Block, ClockedPiece, Piece, SmoothShock, log_hit, log_kernel

_STIRLING = {1: 1 / 12, 3: -1 / 360, 5: 1 / 1260, 7: -1 / 1680, 9: 1 / 1188}  # power of 1/z: factor
_STIRLING_FROM = 16  # where that series has double precision
_NEGLIGIBLE = 45.0  # a log ratio far below the precision of a double
_ALL_SPENT = 1e4  # a reading that leaves of any concentration far less than the least double
_REFUSAL = "a rate of a Dirichlet process missed its tolerance: the loadings are too extreme"
_SERIES_REACH = 1e-4  # within it a closed form cancels, and two terms of its series are enough


def _log_beta(log_y: Array, k: Array) -> Array:
    """log B(y, k), also for a y that underflows or is so large that log Γ cancels."""
    y, log_gamma = np.exp(log_y), scipy.special.gammaln
    z = np.maximum(y, _STIRLING_FROM)
    far = (z - 0.5) * np.log1p(k / z) + k * (np.log(z + k) - 1.0)
    far += sum(factor * ((z + k) ** -p - z**-p) for p, factor in _STIRLING.items())
    near = log_gamma(y + k) - log_gamma(y + 1.0) + log_y
    return log_gamma(k) - np.where(y < _STIRLING_FROM, near, far)


def _second_difference(log_y: Array, log_p: Array, q: Array) -> Array:
    """log Γ(y + p + q) − log Γ(y + p) − log Γ(y + q) + log Γ(y), with nothing that cancels."""
    y, p = np.exp(log_y), np.exp(log_p)
    log_sum = np.logaddexp(np.logaddexp(log_y, log_p), np.log(q))
    out = np.logaddexp(0.0, log_p - log_y + (np.log(q) - log_sum))
    for n in range(1, _STIRLING_FROM):
        out += np.log1p(p / (y + n) * (q / (y + n + p + q)))
    z = y + _STIRLING_FROM
    both, by_p, by_q = np.log1p(p / z * (q / (z + p + q))), np.log1p(p / z), np.log1p(q / z)
    out += p * np.log1p(q / (z + p)) + q * np.log1p(p / (z + q)) - (z - 0.5) * both
    for power, factor in _STIRLING.items():
        apart = np.expm1(-power * by_p) * np.expm1(-power * by_q)
        out += (
            factor * z**-power * (apart + np.exp(-power * (by_p + by_q)) * np.expm1(power * both))
        )
    return out


def _log_jumps(log_a: Array, log_u: Array, log_spent: Array | None = None) -> Array:
    """log of u times the jumps' density: their rate at the concentration a, or else their expected
    number while the concentration fell to a by the amount `spent`.
    """
    factor = log_a + log_u if log_spent is None else log_hit(log_spent + log_u)
    return factor - np.exp(log_a + log_u) - log_hit(log_u)


def _log_gamma_draws(rng: np.random.Generator, log_shape: float, count: int) -> Array:
    """Logs of gamma variables, which a small shape would round to 0."""
    shape = np.exp(log_shape)
    return np.log(rng.standard_gamma(shape + 1.0, count)) - rng.standard_exponential(count) / shape


@dataclass(frozen=True)
class DirichletPiece(ClockedPiece):
    """ψ_t(x) = weight·log(B(c·e^(−H(t)), x) / B(c, x)) for the `clock` H."""

    log_c: float
    clock: Hazard
    weight: float = 1.0

    def _lone_hazards(self, h: Array, survivors: Array, loadings: Array) -> Array:
        """Over the weight, the cumulative hazard of the shock on one component among survivors."""
        log_left = np.logaddexp(self.log_c - h, np.log(survivors))
        log_spent = self.log_c + np.log(-np.expm1(-h))
        if (loadings == 1.0).all():
            return np.where(survivors > 0.0, np.logaddexp(0.0, log_spent - log_left), h)
        return _second_difference(log_left, log_spent, loadings)

    def value(self, t: Array, x: Array) -> Array:
        values = self._lone_hazards(self._readings(t), np.zeros(x.shape), x)
        return np.where(x > 0.0, self.weight * values, 0.0)

    def exposure(self, t: Array, loads: Array) -> Array:
        later = np.pad(loads[:, :-1], ((0, 0), (1, 0)))
        terms = self._lone_hazards(self._readings(t), later, loads - later)
        return self.weight * np.where(loads > later, terms, 0.0).sum(axis=1)

    def _last_reading(self, blocks: Blocks) -> Array:
        """From then on the concentration is nothing beside each block's loadings."""
        least = np.minimum.reduceat(np.minimum(blocks.log_loadings, 0.0), blocks.offsets[:-1])
        least = np.minimum(least, np.log(np.where(blocks.survivors > 0.0, blocks.survivors, 1.0)))
        return np.maximum(self.log_c - least + _NEGLIGIBLE, 0.0)

    def _over_jumps(self, log_a: Array, blocks: Blocks, log_spent: Array | None = None) -> Array:
        """Integrate each block's kernel against the jumps' rate, or that of all jumps so far."""

        def log_integrand(row: Array, v: Array) -> Array:
            spent = None if log_spent is None else log_spent[row, None]
            return _log_jumps(log_a[row, None], v, spent) + log_kernel(blocks, row, v)

        log_decay = np.logaddexp(log_a, np.log(blocks.survivors))
        load = blocks.total(blocks.counts * np.exp(blocks.log_loadings))
        low = -np.logaddexp(np.maximum(log_decay, self.log_c), np.log1p(load))
        high = np.log(_NEGLIGIBLE + 8.0 * blocks.sizes) - log_decay
        edges = np.column_stack([low - _NEGLIGIBLE, low - 15.0, np.linspace(low - 4.0, high, 6).T])
        return log_integrals(log_integrand, edges, _REFUSAL)

    def _unit_log_rates(self, h: Array, blocks: Blocks) -> Array:
        """Over the weight, and in the time of the clock."""
        last = self._last_reading(blocks)
        log_a = self.log_c - np.minimum(h, last)
        if blocks.log_loadings.any():
            out = self._over_jumps(log_a, blocks)
        else:
            out = log_a + _log_beta(np.logaddexp(log_a, np.log(blocks.survivors)), blocks.sizes)
        return out - np.where(blocks.survivors > 0.0, np.maximum(h - last, 0.0), 0.0)

    def log_rates(self, t: Array, blocks: Blocks) -> Array:
        if not t.size:
            return np.zeros(0)
        rates = self._unit_log_rates(self._readings(t), blocks)
        return self._in_time(rates + math.log(self.weight), t)

    def _unit_log_hazards(self, h: Array, blocks: Blocks) -> Array:
        """Over the weight, for each block at its own positive reading."""
        last = self._last_reading(blocks)
        until = np.minimum(h, np.maximum(last, _NEGLIGIBLE))
        if blocks.log_loadings.any():
            log_spent = self.log_c + np.log(-np.expm1(-until))
            out = self._over_jumps(self.log_c - until, blocks, log_spent)
        else:
            log_survivors, sizes = np.log(blocks.survivors)[:, None], blocks.sizes[:, None]

            def log_rate(row: Array, share: Array) -> Array:
                log_a = self.log_c - until[row, None] * share
                return log_a + _log_beta(np.logaddexp(log_a, log_survivors[row]), sizes[row])

            edges = np.tile([0.0, 1.0], (h.size, 1))
            out = np.log(until) + log_integrals(log_rate, edges, _REFUSAL)
        # Later jumps kill all, at the rate 1.
        return np.where(blocks.survivors > 0.0, out, np.logaddexp(out, np.log(h - until)))

    def log_hazards(self, t: Array, blocks: Blocks) -> Array:
        count = blocks.survivors.size
        h = np.repeat(self._readings(t), count)
        which, out = np.tile(np.arange(count), t.size), np.full(h.size, -np.inf)
        if (lone := blocks.sizes[which] == 1.0).any():
            loadings = np.exp(blocks.log_loadings[blocks.offsets[which[lone]]])
            values = self._lone_hazards(h[lone], blocks.survivors[which[lone]], loadings)
            out[lone] = np.where(values > 1e-290, np.log(values), -np.inf)
        if (rest := (out == -np.inf) & (h > 0.0)).any():
            out[rest] = self._unit_log_hazards(h[rest], blocks.take(which[rest]))
        return out.reshape(t.size, count) + math.log(self.weight)

    def shock_hazards(self, blocks: Blocks) -> list[tuple[float, Hazard]]:
        unit = DirichletPiece(self.log_c, Constant(1.0))
        return [
            (self.weight, self.clock)
            if block == Block.lone(1.0)
            else (self.weight, OfCurve(OnClock(SmoothShock(unit, block, "Dirichlet"), self.clock)))
            for block in Block.each_of(blocks)
        ]

    def jumps(self, t: float, edges: Array, rate: bool) -> Rule:
        """Once the concentration is nothing beside the edges, all jumps kill, at the rate 1."""
        cuts, reading = np.log(edges), self._reading(t, False)
        until = min(reading, max(self.log_c + max(cuts[-1], 0.0) - LOG_SMALL, 0.0))
        log_a = max(self.log_c - until, -max(cuts[-1], 0.0) + LOG_SMALL)
        decays = np.log(DECAYS) - log_a
        cuts = np.concatenate([cuts, decays, decays - until])
        log_u, widths = log_cells(min(cuts.min(), 0.0) + LOG_SMALL, decays[-1], cuts)
        log_spent = None if rate else np.array(log_a + until + np.log(-np.expm1(-until)))
        masses = self.weight * widths * np.exp(_log_jumps(np.array(log_a), log_u, log_spent))
        if rate:
            return Rule(np.exp(log_u), self._reading(t, True) * masses)
        return joined(Rule(np.exp(log_u), masses), point(np.inf, self.weight * (reading - until)))

    def increments(self, rng: np.random.Generator, times: Array, count: int) -> Array:
        readings = self._readings(times)
        out = np.zeros((count, times.size - 1))
        for step, (start, span) in enumerate(zip(readings, np.diff(readings), strict=False)):
            if span == np.inf:
                out[:, step] = np.inf
            elif span > 0.0:
                out[:, step] = self._increment(rng, self.log_c - start, span, count)
        return out

    def _increment(self, rng: np.random.Generator, log_a: float, span: float, count: int) -> Array:
        """While the concentration falls from a to a·e^(−span)."""
        log_spent = log_a + math.log(-math.expm1(-span))
        if self.weight == 1.0:  # −log of a beta variable, whose odds are a ratio of gammas
            spent, left = (_log_gamma_draws(rng, own, count) for own in (log_spent, log_a - span))
            # Where both are beyond a double, all the mass that is left lies at one time.
            at_once = np.where(rng.standard_exponential(count) < span, np.inf, 0.0)
            return np.where(np.isnan(spent - left), at_once, np.logaddexp(0.0, spent - left))

        # A gamma variable has the small jumps. Over the concentrations b that are passed, the
        # others have the density ∫ e^(−bu) (g(u) + b − left) db, with g(u) = 1/(1 − e^(−u)) − 1/u
        # between 1/2 and 1. They are thinned from ∫ e^(−bu) (1 + b) db.
        a, mass, least = math.exp(log_a), math.exp(log_spent), math.exp(log_a - span)

        def jumps(n: int) -> Array:
            share, evenly = rng.random(n), rng.random(n) * (span + mass) < mass
            b = np.where(evenly, least + share * mass, np.exp(log_a - share * span))
            u = rng.standard_exponential(n) / b
            g = np.where(u < _SERIES_REACH, 0.5 + u / 12.0, -1.0 / np.expm1(-u) - 1.0 / u)
            return np.where(rng.random(n) * (1.0 + b) < g + b - least, u, 0.0)

        small = rng.standard_gamma(self.weight * mass, count) / a if mass > 0.0 else 0.0
        return small + increments.compound(rng, np.full(count, self.weight * (span + mass)), jumps)

    def scaled(self, weight: float) -> "DirichletPiece":
        return replace(self, weight=weight * self.weight)

    def shifted(self, age: float) -> list[Piece]:
        """What is left is a Dirichlet process again."""
        spent = min(float(self.clock(age)), _ALL_SPENT)
        later = replace(self, log_c=self.log_c - spent, clock=self.clock.shifted(age))
        return [later] if clock_of(later.clock).terms else []


@dataclass(frozen=True, repr=False)
class OnClock(Curve):
    """A shock's hazard, which starts linearly, as a function of a clock's reading."""

    shock: Curve
    clock: Hazard

    def __post_init__(self) -> None:
        object.__setattr__(self, "may_jump", clock_of(self.clock).may_jump)

    def cumulative(self, t: Array) -> Array:
        return self.shock.cumulative(clock_of(self.clock).cumulative(t))

    def log_derivative(self, t: Array) -> Array:
        rates = self.shock.log_derivative(clock_of(self.clock).cumulative(t))
        return np.where(rates > -np.inf, rates + clock_of(self.clock).log_derivative(t), -np.inf)

    def inverse(self, level: Array) -> Array:
        reached = level < self.shock.cumulative(np.array([np.inf]))
        readings = self.shock.inverse(np.where(reached, level, np.inf))
        return np.where(reached, clock_of(self.clock).inverse(readings), np.inf)

    @property
    def support(self) -> tuple[float, float]:
        start, end = clock_of(self.clock).support
        return start, end if self.shock.cumulative(np.array([np.inf]))[0] == np.inf else math.inf

    @property
    def kinks(self) -> list[float]:
        return clock_of(self.clock).kinks

    @property
    def onset(self) -> Onset | None:
        (weight, curve), *others = clock_of(self.clock).curves
        if others or (onset := curve.onset) is None:
            return None
        rate = math.exp(self.shock.log_derivative(np.zeros(1))[0])
        return Onset(onset.power, weight * rate * onset.factor)

    def __repr__(self) -> str:
        return repr(self.shock)
