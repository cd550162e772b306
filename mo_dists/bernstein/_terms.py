"""The few kinds of term that every Bernstein function is a sum of.

Making and stretching a term takes only arithmetic, so its fields may be symbolic.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import scipy

from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.parallel import for_each_block
from . import _increments as increments
from . import _kernels as levy
from . import _rate_integrals as quadrature
from ._blocks import Blocks
from ._measures import Atoms, Measure


@dataclass(frozen=True)
class Term:
    """`weight` times a killing rate, a drift or a Lévy measure."""

    weight: Any
    _kind: ClassVar[int]

    def scaled(self, factor: Any) -> Self:
        return replace(self, weight=factor * self.weight)

    def stretched(self, factor: Any) -> Self:
        """The term of x ↦ ψ(factor · x)."""
        raise NotImplementedError

    def _value(self, x: Array) -> Array:
        """ψ over the weight, on a flat array of x ≥ 0."""
        raise NotImplementedError

    def _value_from_rates(self, x: Array, at_inf: float) -> Array:
        """ψ(x) is the rate at which a lone component with the loading x dies."""
        distinct, back = np.unique(x, return_inverse=True)
        alone = Blocks.equal(np.zeros(distinct.size), np.ones(distinct.size))
        inner = (distinct > 0.0) & (distinct < np.inf)
        rates = self._log_rates(alone._replace(log_loadings=np.log(np.where(inner, distinct, 1.0))))
        return np.where(inner, np.exp(rates), np.where(distinct > 0.0, at_inf, 0.0))[back]

    def _log_rates(self, blocks: Blocks) -> Array:
        """The log rate, over the weight, at which exactly each block dies."""
        raise NotImplementedError

    def _jump_rate(self) -> float:
        raise NotImplementedError

    def _log_density(self, log_u: Array) -> Array | None:
        """The log of the Lévy density over the weight, if there is one."""
        return None

    def _row(self, size: int) -> tuple[float, float, Array | None]:
        """α, β and the atoms for `_kernels`, fit for blocks of up to `size` components."""
        return 0.0, 0.0, None

    def _increments(self, rng: np.random.Generator, dt: Array) -> Array:
        """Increments of the process with weight 1."""
        raise NotImplementedError


@dataclass(frozen=True)
class KillingTerm(Term):
    """weight · 1{x > 0}."""

    _kind = levy.KILLING

    def stretched(self, factor: Any) -> Self:
        return self

    def _value(self, x: Array) -> Array:
        return np.sign(x)

    def _log_rates(self, blocks: Blocks) -> Array:
        return np.where(blocks.survivors == 0.0, 0.0, -np.inf)

    def _jump_rate(self) -> float:
        return self.weight

    def _increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return np.where(rng.standard_exponential(dt.size) < dt, np.inf, 0.0)


@dataclass(frozen=True)
class DriftTerm(Term):
    """weight · x."""

    _kind = levy.DRIFT

    def stretched(self, factor: Any) -> Self:
        return self.scaled(factor)

    def _value(self, x: Array) -> Array:
        return x

    def _log_rates(self, blocks: Blocks) -> Array:
        return np.where(blocks.sizes == 1.0, blocks.total(blocks.log_loadings), -np.inf)

    def _jump_rate(self) -> float:
        return 0.0

    def _increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return dt


def _in_portions(rates: Callable[[Blocks], Array], blocks: Blocks, portion: int) -> Array:
    """Take an integral for each distinct block, in threads and in portions of few entries."""
    blocks, back = blocks.distinct()
    count = blocks.survivors.size
    if blocks.counts.size <= portion:
        return rates(blocks)[back]
    out, numbers = np.empty(count), np.arange(count)

    def work(_: int, some: slice) -> None:
        part = numbers[some]
        start, stop = blocks.offsets[part[0]], blocks.offsets[part[-1] + 1]
        out[some] = rates(
            Blocks(
                blocks.survivors[some],
                blocks.offsets[part[0] : part[-1] + 2] - start,
                blocks.log_loadings[start:stop],
                blocks.counts[start:stop],
                blocks.floor[some] if isinstance(blocks.floor, np.ndarray) else blocks.floor,
            )
        )

    for_each_block(work, count, max(portion * count // blocks.counts.size, 1))
    return out[back]


def _power_rates(alpha: float, beta: float, lower: float, blocks: Blocks) -> Array:
    def rates(some: Blocks) -> Array:
        return quadrature.power_log_rates(alpha, some.survivors + beta, lower, *some[1:4])

    out = _in_portions(rates, blocks, 512)
    if np.isnan(out).any():
        raise AccuracyError(
            f"a rate of the Lévy density u^(-1-{alpha:g}) exp(-{beta:g} u) missed its tolerance: "
            "the parameters or loadings are too extreme for double precision"
        )
    return out


@dataclass(frozen=True)
class TemperedTerm(Term):
    """The Lévy density weight · u^(−1−α) e^(−βu) / Γ(1 − α), for α < 1.

    Its Bernstein function is weight · ((x + β)^α − β^α) / α, or weight · log(1 + x/β) at α = 0.
    """

    alpha: Any
    beta: Any
    _kind = levy.TEMPERED

    def stretched(self, factor: Any) -> Self:
        return replace(self, weight=self.weight * factor**self.alpha, beta=self.beta / factor)

    def driver(self) -> tuple["TemperedTerm", "TemperedTerm"]:
        """The two terms of x ψ'(x), which drives the Sato process of ψ."""
        lower = self.weight * self.beta * (1.0 - self.alpha)
        return self.scaled(self.alpha), TemperedTerm(lower, self.alpha - 1.0, self.beta)

    def _value(self, x: Array) -> Array:
        return levy.tempered_values(self.alpha, np.full(x.size, self.beta), x)

    def _log_rates(self, blocks: Blocks) -> Array:
        # For one component the rate is this Bernstein function again, with β + x for β.
        loadings = np.exp(blocks.log_loadings[blocks.offsets[:-1]])
        out = np.log(levy.tempered_values(self.alpha, blocks.survivors + self.beta, loadings))
        rest = np.flatnonzero((blocks.sizes > 1.0) | (loadings < 1e-290) | ~(out > -660.0))
        if rest.size:
            integrals = _power_rates(self.alpha, self.beta, 0.0, blocks.take(rest))
            out[rest] = integrals - math.lgamma(1.0 - self.alpha)
        return out

    def _jump_rate(self) -> float:
        return self.weight * self.beta**self.alpha / -self.alpha if self.alpha < 0.0 else math.inf

    def _log_density(self, log_u: Array) -> Array:
        return -(1.0 + self.alpha) * log_u - self.beta * np.exp(log_u) - math.lgamma(1 - self.alpha)

    def _row(self, size: int) -> tuple[float, float, None]:
        return self.alpha, self.beta, None

    def _increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return increments.tempered(rng, dt, self.alpha, self.beta)


@dataclass(frozen=True)
class ParetoTerm(Term):
    """The Lévy density weight · α x0^α u^(−1−α) above x0."""

    alpha: Any
    x0: Any
    _kind = levy.PARETO

    def stretched(self, factor: Any) -> Self:
        return replace(self, x0=self.x0 * factor)

    def _value(self, x: Array) -> Array:
        if self.alpha >= 1.0:  # scipy has no incomplete gamma function of the order 1 − α ≤ 0
            return self._value_from_rates(x, 1.0)
        y, rest = np.minimum(x * self.x0, 1e3), 1.0 - self.alpha
        return y**self.alpha * scipy.special.gammaincc(rest, y) * math.gamma(rest) - np.expm1(-y)

    def _log_rates(self, blocks: Blocks) -> Array:
        y, step = (
            blocks.survivors * self.x0,
            np.exp(blocks.log_loadings[blocks.offsets[:-1]]) * self.x0,
        )
        short = (blocks.sizes == 1.0) & (step <= np.minimum(y / 64.0, 0.25)) & (step > 1e-200)
        short &= short.sum() > 16 and self.alpha < 1.0  # few integrals beat the series' set-up
        out, rest = np.empty(y.size), np.flatnonzero(~short)
        if short.any():
            out[short] = self._log_short_increment(y[short], step[short])
        integrals = _power_rates(self.alpha, 0.0, self.x0, blocks.take(rest))
        out[rest] = integrals + self.alpha * math.log(self.x0)
        return out + math.log(self.alpha)

    def _log_short_increment(self, y: Array, step: Array) -> Array:
        """log ∫ E_α from y to y + step, by Taylor's series; E_α is the exponential integral.

        High dimensions ask for one of these for each component, which is too many for quadrature.
        """
        near, far, rest = np.minimum(y, 500.0), np.maximum(y, 500.0), 1.0 - self.alpha
        scaled = np.exp(near) * near**-rest * scipy.special.gammaincc(rest, near) * math.gamma(rest)
        asymptotic = (
            np.polyval(scipy.special.poch(self.alpha, np.arange(9, -1, -1)), -1.0 / far) / far
        )
        term = np.where(y < 500.0, scaled, asymptotic)  # e^y E_(α+1−n)(y) (−step)^(n−1) / n!
        total, power = term.copy(), np.ones(y.size)
        for n in range(2, 13):
            term = (power + (n - 1 - self.alpha) * term) * (-step / y / n)
            power *= -step / n
            total += term
        return np.log(total) + np.log(step) - y

    def _jump_rate(self) -> float:
        return self.weight

    def _log_density(self, log_u: Array) -> Array:
        excess = log_u - math.log(self.x0)
        return np.where(excess > 0.0, math.log(self.alpha) - self.alpha * excess - log_u, -np.inf)

    def _row(self, size: int) -> tuple[float, float, None]:
        return self.alpha, self.x0, None

    def _increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return increments.compound(rng, dt, lambda n: self.x0 * (1.0 + rng.pareto(self.alpha, n)))


@dataclass(frozen=True)
class PoissonTerm(Term):
    """Jumps of one size, at the rate `weight`."""

    jump: Any
    _kind = levy.ATOMS

    def stretched(self, factor: Any) -> Self:
        return replace(self, jump=self.jump * factor)

    def _value(self, x: Array) -> Array:
        return -np.expm1(-self.jump * x)

    def _log_rates(self, blocks: Blocks) -> Array:
        atom = Atoms(np.array([self.jump]), np.zeros(1), np.zeros(1))
        return atom.log_rates(blocks)

    def _jump_rate(self) -> float:
        return self.weight

    def _row(self, size: int) -> tuple[float, float, Array]:
        return 0.0, 0.0, levy.atom_table(np.array([self.jump]), np.ones(1))

    def _increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return self.jump * increments.poisson(rng, dt)


@dataclass(frozen=True)
class TabulatedTerm(Term):
    """A user's Lévy measure, with its jumps multiplied by `stretch`."""

    measure: Measure
    stretch: Any = 1.0
    _kind = levy.ATOMS

    def stretched(self, factor: Any) -> Self:
        return replace(self, stretch=self.stretch * factor)

    def _value(self, x: Array) -> Array:
        return self._value_from_rates(x, self.measure.mass)

    def _log_rates(self, blocks: Blocks) -> Array:
        atoms = self.measure.atoms(int(blocks.sizes.max(initial=1.0)))
        blocks = blocks.stretched(np.full(blocks.survivors.size, math.log(self.stretch)))
        self.measure.require_reach(blocks)
        return _in_portions(atoms.log_rates, blocks, 64)

    def _jump_rate(self) -> float:
        return self.weight * self.measure.mass

    def _log_density(self, log_u: Array) -> Array | None:
        shift = math.log(self.stretch)
        values = self.measure.log_density(log_u - shift)
        return None if values is None else values - shift

    def _row(self, size: int) -> tuple[float, float, Array]:
        atoms = self.measure.atoms(size)
        return 0.0, 0.0, levy.atom_table(atoms.jumps * self.stretch, np.exp(atoms.log_masses))

    def _increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return self.stretch * self.measure.increments(rng, dt)


def kernel_tables(terms: list[Term], sizes: list[int]) -> tuple[list[tuple[Any, ...]], Array]:
    """The rows of `_kernels.MEASURE` for some terms, and their table of atoms."""
    rows, tables, start = [], [np.zeros((0, 4))], 0
    for term, size in zip(terms, sizes, strict=True):
        alpha, beta, atoms = term._row(size)
        stop = start if atoms is None else start + len(atoms)
        rows.append((term._kind, term.weight, alpha, beta, start, stop))
        if atoms is not None:
            tables.append(atoms)
        start = stop
    return rows, np.concatenate(tables)
