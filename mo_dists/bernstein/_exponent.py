"""The numbers behind a Bernstein function, for the library's own use: nothing here is checked."""

import math
from typing import Protocol

import numpy as np

from .._numerics.jit import Array
from ._blocks import Blocks
from ._terms import DriftTerm, KillingTerm, Term


class Exponent:
    """A Laplace exponent ψ as its `terms`, each with a positive weight."""

    def __init__(self, terms: list[Term]) -> None:
        self.terms = terms

    @property
    def drift(self) -> float:
        return sum((term.weight for term in self.terms if isinstance(term, DriftTerm)), 0.0)

    @np.errstate(all="ignore")
    def values(self, x: Array) -> Array:
        """ψ(x), for x ≥ 0 of any shape."""
        flat = np.array(x, float).ravel()
        parts = [term.weight * term.values(flat) for term in self.terms] or [np.zeros(x.size)]
        return sum(parts[1:], parts[0]).reshape(x.shape)

    @np.errstate(all="ignore")
    def log_rates(self, blocks: Blocks) -> Array:
        """The log rate at which exactly each block dies."""
        out = np.full(blocks.survivors.size, -np.inf)
        for term in self.terms if out.size else ():
            shift = math.log(term.weight)
            rates = term.log_rates(blocks._replace(floor=blocks.floor - shift))
            out = np.logaddexp(out, rates + shift)
        return out

    @np.errstate(all="ignore")
    def log_density(self, u: Array) -> Array | None:
        """The log density of the jumps at u > 0, or None if some have one fixed size."""
        out = np.full(u.shape, -np.inf)
        for term in self.terms:
            if not isinstance(term, DriftTerm | KillingTerm):
                if (own := term.log_density(np.log(u))) is None:
                    return None
                out = np.logaddexp(out, own + math.log(term.weight))
        return out

    @np.errstate(all="ignore")
    def increments(self, rng: np.random.Generator, dt: Array) -> Array:
        """Draws of the subordinator's increments over a flat array of times."""
        draws = (term.increments(rng, term.weight * dt) for term in self.terms)
        return sum(draws, np.zeros(dt.size))


class HasExponent(Protocol):
    """A `BernsteinFunction`, which is defined on top of this module."""

    @property
    def _exponent(self) -> Exponent: ...


def exponent_of(psi: HasExponent) -> Exponent:
    """The exponent of a Bernstein function that holds only numbers. It is made once."""
    return psi._exponent
