"""The Lévy measure of the subordinator Λ that drives one part of a frailty."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._numerics.jit import Array
from ...bernstein._measures import Atoms, Measure
from ...bernstein._terms import TemperedTerm
from ._short_rule import WIDEST_LOG_RATIO, short_rule

_NEGLIGIBLE = 37.0  # a log ratio below the precision of a double
_NO_ATOMS = np.empty((3, 0))
_RULE_SIZES = (2, 5, 12)  # a short rule is made for blocks of up to one of these sizes
_SLIGHT_SHARE = 1e-6  # the integral over time needs no fine steps for jumps with this share


class Drawn(NamedTuple):
    """A measure as `_sampling.lower_to_deaths` takes it."""

    weight: float
    alpha: float
    beta: float
    atoms: Array


class Driver(ABC):
    """It is asked with the least and the total loading of its factor."""

    uncertainty = 0.0  # by how much a hazard may be off, for each unit of loading

    @abstractmethod
    def rule(self, size: int, least: float, total: float) -> tuple[Array, Array]:
        """Falling scales, and masses at the jumps 1/scale, for blocks of up to `size` deaths."""

    @abstractmethod
    def decay(self, least: float) -> float:
        """The scale under which jumps are too rare to matter."""

    @abstractmethod
    def drawn(self, size: int) -> list[Drawn]:
        """The measures that the sampler runs for `size` components."""


def _geometric_tail(decay: float) -> float:
    """What the last node of a trapezoidal rule stands for, if the next ones decay like this."""
    return -1.0 / math.expm1(-decay)


def _jump_step(size: int) -> float:
    """The step in the log of a jump that resolves blocks of up to `size` deaths."""
    return 1.0 / (3.5 + size / 6.0)


class TemperedDriver(Driver):
    """That of a tempered term of Ψ_H. The sampler runs `terms`."""

    def __init__(self, term: TemperedTerm, terms: list[TemperedTerm]) -> None:
        self.term, self.terms = term, terms

    def decay(self, least: float) -> float:
        return self.term.beta or least

    def drawn(self, size: int) -> list[Drawn]:
        return [Drawn(term.weight, term.alpha, term.beta, _NO_ATOMS) for term in self.terms]


class TemperedF1(TemperedDriver):
    """(x Ψ_H(x))' is a sum of two tempered terms."""

    def __init__(self, term: TemperedTerm) -> None:
        both = term.scaled(1.0 + term.alpha), term.driver()[1]
        super().__init__(term, [driver for driver in both if driver.weight > 0.0])

    def rule(self, size: int, least: float, total: float) -> tuple[Array, Array]:
        alpha, beta, step = self.term.alpha, self.term.beta, _jump_step(size)
        smallest = -math.log(max(total, beta)) - _NEGLIGIBLE / (2.0 - alpha) - 3.0
        largest = math.log(100.0 / beta if beta else 1e18 / least)
        v = np.arange(smallest, largest, step)
        masses = np.zeros(v.size)
        for term in self.terms:
            own = np.exp(-term.alpha * v - beta * np.exp(v) - math.lgamma(1.0 - term.alpha))
            own *= term.weight * step
            own[0] *= _geometric_tail((1.0 - term.alpha) * step)  # keeps the mean of small jumps
            own[-1] *= 1.0 if beta else _geometric_tail(alpha * step)
            masses += own
        return np.exp(-v), masses


class TemperedF2(TemperedDriver):
    """The Stieltjes measure of the term is σ(ds) = sinc(α) (s − β)^α ds / s."""

    def __init__(self, term: TemperedTerm) -> None:
        super().__init__(term, [term])

    def rule(self, size: int, least: float, total: float) -> tuple[Array, Array]:
        """The trapezoidal rule in log(s − β), between two tails that are pure powers."""
        weight, alpha, beta, step = self.term.weight, *self.term.numbers, _jump_step(size)
        if alpha == -1.0:
            return np.array([beta]), np.array([weight / beta])
        top = math.log(max(WIDEST_LOG_RATIO * total, beta))
        top += (_NEGLIGIBLE - math.log(min(1.0 - alpha, 1.0))) / (2.0 - alpha)
        bottom = math.log(beta or 1e-12 * least) - _NEGLIGIBLE / (2.0 + alpha)
        v = top - step * np.arange(math.ceil((top - bottom) / step) + 1)
        scales = beta + np.exp(v)
        sinc = 1.0 / (math.gamma(1.0 + alpha) * math.gamma(1.0 - alpha))
        masses = weight * sinc * step * np.exp(alpha * v) * (np.exp(v) / scales)
        masses[0] *= _geometric_tail((1.0 - alpha) * step)
        masses[-1] *= _geometric_tail((1.0 + alpha if beta else alpha) * step)
        return scales, masses


class TabulatedDriver(Driver):
    """`weight` times a measure whose jumps are multiplied by `stretch`."""

    def __init__(
        self, measure: Measure, weight: float = 1.0, stretch: float = 1.0, uncertainty: float = 0.0
    ) -> None:
        self.uncertainty = uncertainty
        self._measure, self._weight, self._stretch = measure, weight, stretch
        self._rules: dict[tuple[int, int, int], tuple[Array, Array]] = {}

    def _atoms(self, size: int) -> Atoms:
        own = self._measure.atoms(size)
        return Atoms(own.jumps * self._stretch, own.log_masses + math.log(self._weight), own.errors)

    def rule(self, size: int, least: float, total: float) -> tuple[Array, Array]:
        """Requests are rounded outward, so that few rules are made."""
        size = next((known for known in _RULE_SIZES if known >= size), size)
        low, high = 6 * math.floor(math.log10(least) / 6.0), 3 * math.ceil(math.log10(total) / 3.0)
        if (size, low, high) not in self._rules:
            jumps, masses = short_rule(self._atoms(1), size, 10.0**low, 10.0**high)
            self._rules[size, low, high] = 1.0 / jumps, masses
        return self._rules[size, low, high]

    def decay(self, least: float) -> float:
        scales, masses = self.rule(1, least, least)
        beyond = np.cumsum((masses * np.minimum(least / scales, scales / least))[::-1])
        return float(scales[::-1][np.argmax(beyond >= _SLIGHT_SHARE * beyond[-1])])

    def drawn(self, size: int) -> list[Drawn]:
        atoms = self._atoms(size)
        mean_below = np.cumsum(np.exp(atoms.log_masses + np.log(atoms.jumps)))
        mass_from = np.cumsum(np.exp(atoms.log_masses)[::-1])[::-1]
        rows = np.append(atoms.jumps, np.inf), np.append(0.0, mean_below), np.append(mass_from, 0.0)
        return [Drawn(1.0, 0.0, 0.0, np.array(rows))]
