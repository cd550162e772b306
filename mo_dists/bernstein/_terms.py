"""The few kinds of term that every Bernstein function is a sum of.

Making and stretching a term takes only arithmetic, so its fields may be symbolic.
"""

import abc
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import scipy

from .._numerics.jit import Array
from . import _increments as increments
from . import _kernels as levy
from ._blocks import Blocks
from ._measures import Measure
from ._rate_integrals import closed_log_rates, integrate
from ._vector_integrals import pareto_log_rates, tempered_log_rates

_UNIT_JUMP = levy.atom_table(np.ones(1), np.zeros(1), np.zeros(1))


@dataclass(frozen=True)
class Term(abc.ABC):
    """`weight` times a killing rate, a drift or a Lévy measure.

    Of its methods only `scaled` and `stretched` are for plugins. The others check nothing.

    Parameters
    ----------
    weight : float
        The multiple.
    """

    weight: Any
    _kind: ClassVar[int]
    _alpha_and_beta: ClassVar[tuple[str, str]] = ("", "")  # the fields that `_kernels` so names

    def scaled(self, factor: Any) -> Self:
        """The term of factor · ψ.

        Parameters
        ----------
        factor : float or symbolic variable
            What multiplies the weight.

        Returns
        -------
        Term
        """
        if type(factor) is float and factor == 1.0:
            return self
        weight, *others = vars(self).values()  # `replace` takes three times as long
        return type(self)(factor * weight, *others)

    @abc.abstractmethod
    def stretched(self, factor: Any) -> Self:
        """The term of x ↦ ψ(factor · x).

        Parameters
        ----------
        factor : float or symbolic variable
            What multiplies the jumps and the drift.

        Returns
        -------
        Term
        """

    @property
    def numbers(self) -> tuple[Any, ...]:
        """α and β."""
        return tuple(getattr(self, name) if name else 0.0 for name in self._alpha_and_beta)

    def with_numbers(self, weight: float, *numbers: float) -> Self:
        """This term with another weight, α and β.

        Parameters
        ----------
        weight : float
            The new weight.
        *numbers : float
            The new α and β; one that the term lacks is ignored.

        Returns
        -------
        Term
        """
        named = zip(self._alpha_and_beta, numbers, strict=True)
        return replace(self, weight=float(weight), **{name: float(n) for name, n in named if name})

    def _atoms(self, size: int) -> Array:
        """Its `_kernels.atom_table`, fit for blocks of up to `size` components."""
        return levy.NO_ATOMS

    @abc.abstractmethod
    def values(self, x: Array) -> Array:
        """ψ over the weight.

        Parameters
        ----------
        x : ndarray
            A flat array of x ≥ 0.

        Returns
        -------
        ndarray
        """

    def _values_from_rates(self, x: Array, at_inf: float) -> Array:
        """ψ(x) is the rate at which a lone component with the loading x dies."""
        distinct, back = np.unique(x, return_inverse=True)
        inner = (distinct > 0.0) & (distinct < np.inf)
        rates = self.log_rates(Blocks.alone(np.where(inner, distinct, 1.0)))
        return np.where(inner, np.exp(rates), np.where(distinct > 0.0, at_inf, 0.0))[back]

    def log_rates(self, blocks: Blocks) -> Array:
        """The log rate, over the weight, at which exactly each block dies.

        Parameters
        ----------
        blocks : Blocks
            Who dies and who survives in each event.

        Returns
        -------
        ndarray
        """
        row = term_table([self], [1])[0]
        out = self._closed_log_rates(row, blocks)
        return blocks.completed(out, functools.partial(self._integrals, row))

    def _integrals(self, row: Array, blocks: Blocks) -> Array:
        return integrate(row, None, blocks)

    def _closed_log_rates(self, row: Array, blocks: Blocks) -> Array:
        """NaN for the blocks that take an integral."""
        return closed_log_rates(row, *blocks[:4])

    def jump_rate(self) -> float:
        """The rate of all jumps and of killing, the weight included.

        Returns
        -------
        float
            inf at infinite activity.
        """
        return self.weight

    def log_density(self, log_u: Array) -> Array | None:
        """The log of the Lévy density over the weight, if there is one.

        Parameters
        ----------
        log_u : ndarray
            The logs of jump sizes.

        Returns
        -------
        ndarray or None
        """
        return None

    @abc.abstractmethod
    def increments(self, rng: np.random.Generator, dt: Array) -> Array:
        """Increments of the process with weight 1.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of the draws.
        dt : ndarray
            A flat array of lengths of time.

        Returns
        -------
        ndarray
        """


@dataclass(frozen=True)
class KillingTerm(Term):
    """weight · 1{x > 0}.

    Parameters
    ----------
    weight : float
        The multiple.
    """

    _kind = levy.KILLING

    def stretched(self, factor: Any) -> Self:
        return self

    def values(self, x: Array) -> Array:
        return np.sign(x)

    def increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return np.where(rng.standard_exponential(dt.size) < dt, np.inf, 0.0)


@dataclass(frozen=True)
class DriftTerm(Term):
    """weight · x.

    Parameters
    ----------
    weight : float
        The multiple.
    """

    _kind = levy.DRIFT

    def stretched(self, factor: Any) -> Self:
        return self.scaled(factor)

    def values(self, x: Array) -> Array:
        return x

    def jump_rate(self) -> float:
        return 0.0

    def increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return dt


@dataclass(frozen=True)
class TemperedTerm(Term):
    """The Lévy density weight · u^(−1−α) e^(−βu) / Γ(1 − α), for α < 1.

    Its Bernstein function is weight · ((x + β)^α − β^α) / α, or weight · log(1 + x/β) at α = 0.

    Parameters
    ----------
    alpha, beta : float
        The index α and the tempering β.
    weight : float
        The multiple.
    """

    alpha: Any
    beta: Any
    _kind, _alpha_and_beta = levy.TEMPERED, ("alpha", "beta")

    def stretched(self, factor: Any) -> Self:
        return replace(self, weight=self.weight * factor**self.alpha, beta=self.beta / factor)

    def driver(self) -> tuple["TemperedTerm", "TemperedTerm"]:
        """The two terms of x ψ'(x), which drives the Sato process of ψ.

        Returns
        -------
        tuple of two TemperedTerm
        """
        lower = self.weight * self.beta * (1.0 - self.alpha)
        return self.scaled(self.alpha), TemperedTerm(lower, self.alpha - 1.0, self.beta)

    def values(self, x: Array) -> Array:
        levy.fill_tempered(self.alpha, self.beta, x, out := np.empty(x.size))
        return out

    def _integrals(self, row: Array, blocks: Blocks) -> Array:
        distinct, back = blocks.distinct()
        out = tempered_log_rates(self.alpha, self.beta, distinct)
        return distinct.completed(out, functools.partial(super()._integrals, row))[back]

    def jump_rate(self) -> float:
        return self.weight * self.beta**self.alpha / -self.alpha if self.alpha < 0.0 else math.inf

    def log_density(self, log_u: Array) -> Array:
        return -(1.0 + self.alpha) * log_u - self.beta * np.exp(log_u) - math.lgamma(1 - self.alpha)

    def increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return increments.tempered(rng, dt, self.alpha, self.beta)


@dataclass(frozen=True)
class ParetoTerm(Term):
    """The Lévy density weight · α x0^α u^(−1−α) above x0.

    Parameters
    ----------
    alpha, x0 : float
        The tail index and the least jump.
    weight : float
        The multiple.
    """

    alpha: Any
    x0: Any
    _kind, _alpha_and_beta = levy.PARETO, ("alpha", "x0")

    def stretched(self, factor: Any) -> Self:
        return replace(self, x0=self.x0 * factor)

    def values(self, x: Array) -> Array:
        if self.alpha >= 1.0:  # scipy has no incomplete gamma function of the order 1 − α ≤ 0
            return self._values_from_rates(x, 1.0)
        y, rest = np.minimum(x * self.x0, 1e3), 1.0 - self.alpha
        return y**self.alpha * scipy.special.gammaincc(rest, y) * math.gamma(rest) - np.expm1(-y)

    def _closed_log_rates(self, row: Array, blocks: Blocks) -> Array:
        return pareto_log_rates(self.alpha, self.x0, blocks)

    def log_density(self, log_u: Array) -> Array:
        excess = log_u - math.log(self.x0)
        return np.where(excess > 0.0, math.log(self.alpha) - self.alpha * excess - log_u, -np.inf)

    def increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return increments.compound(rng, dt, lambda n: self.x0 * (1.0 + rng.pareto(self.alpha, n)))


@dataclass(frozen=True)
class PoissonTerm(Term):
    """Jumps of one size, at the rate `weight`.

    Parameters
    ----------
    jump : float
        The size.
    weight : float
        The multiple.
    """

    jump: Any
    _kind, _alpha_and_beta = levy.ATOMS, ("", "jump")

    def stretched(self, factor: Any) -> Self:
        return replace(self, jump=self.jump * factor)

    def values(self, x: Array) -> Array:
        return -np.expm1(-self.jump * x)

    def _atoms(self, size: int) -> Array:
        return _UNIT_JUMP

    def log_rates(self, blocks: Blocks) -> Array:
        return integrate(*term_table([self], [1]), blocks)

    def increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return self.jump * increments.poisson(rng, dt)


@dataclass(frozen=True)
class TabulatedTerm(Term):
    """A user's Lévy measure, with its jumps multiplied by `stretch`.

    Parameters
    ----------
    measure : Measure
        The table that `bf.from_levy` and its like make.
    stretch : float
        The factor of the jumps.
    weight : float
        The multiple.
    """

    measure: Measure
    stretch: Any = 1.0
    _kind, _alpha_and_beta = levy.ATOMS, ("", "stretch")

    def stretched(self, factor: Any) -> Self:
        return replace(self, stretch=self.stretch * factor)

    def values(self, x: Array) -> Array:
        return self._values_from_rates(x, self.measure.mass)

    def _atoms(self, size: int) -> Array:
        return self.measure.atoms(size).table

    def log_rates(self, blocks: Blocks) -> Array:
        atoms = self.measure.atoms(int(blocks.sizes.max(initial=1.0)))
        blocks = blocks.stretched(np.full(blocks.survivors.size, math.log(self.stretch)))
        self.measure.require_reach(blocks)
        return atoms.log_rates(blocks)

    def jump_rate(self) -> float:
        return self.weight * self.measure.mass

    def log_density(self, log_u: Array) -> Array | None:
        shift = math.log(self.stretch)
        values = self.measure.log_density(log_u - shift)
        return None if values is None else values - shift

    def increments(self, rng: np.random.Generator, dt: Array) -> Array:
        return self.stretch * self.measure.increments(rng, dt)


def term_table(terms: Sequence[Term], sizes: Sequence[int]) -> tuple[Array, Array]:
    """The `_kernels.TERM` of each term, for blocks of up to its size, and the table of atoms."""
    rows, atoms, start = [], [levy.NO_ATOMS], 0
    for term, size in zip(terms, sizes, strict=True):
        atoms.append(term._atoms(size))
        rows.append((term._kind, term.weight, *term.numbers, start, start + len(atoms[-1])))
        start += len(atoms[-1])
    return np.array(rows, levy.TERM), np.concatenate(atoms)
