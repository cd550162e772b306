"""The Lévy measure of a Bernstein function as point masses, for the law of a factor."""

import math

import numpy as np

from .._numerics.gauss import Rule, gauss_legendre, joined
from .._numerics.jit import Array
from ..bernstein import _terms as terms
from ..bernstein._base import BernsteinFunction
from ..bernstein._exponent import exponent_of

_ORDER = 14
LOG_SMALL = -36.0  # jumps this far below every scale act through their mean alone
DECAYS = np.arange(6.0, 720.0, 6.0)  # where cells end as the log of a density falls to underflow


def point(jump: float, mass: float) -> Rule:
    return Rule(np.array([jump], float), np.array([mass], float))


def between(edges: Array) -> Rule:
    """A rule for what is smooth between rising edges."""
    return Rule(*map(np.ravel, gauss_legendre(edges[:-1], np.diff(edges), _ORDER)))


def log_cells(low: float, high: float, cuts: Array) -> Rule:
    """A rule between two log sizes, on cells that end at the cuts and are at most 1 wide."""
    inside = cuts[(cuts > low) & (cuts < high)]
    return between(np.union1d(np.append(np.arange(low, high), high), inside))


def _of_density(term: terms.Term, low: float, high: float, cuts: Array) -> Rule:
    """The jumps between two log sizes."""
    log_u, widths = log_cells(low, high, cuts)
    log_density = term.log_density(log_u)
    assert log_density is not None
    return Rule(np.exp(log_u), widths * np.exp(log_density + log_u + math.log(term.weight)))


def _of_tempered(term: terms.TemperedTerm, cuts: Array) -> Rule:
    alpha, scale = term.alpha, term.weight / math.gamma(1.0 - term.alpha)
    if term.beta == 0.0:
        low, high = cuts[0] + LOG_SMALL, cuts[-1]
        large = point(np.inf, scale * np.exp(-alpha * high) / alpha)
    else:
        decays = np.log(DECAYS) - math.log(term.beta)
        low, high = min(cuts[0], decays[0]) + LOG_SMALL, decays[-1]
        cuts, large = np.append(cuts, decays), joined()
    small = point(np.exp(low), scale * np.exp(-alpha * low) / (1.0 - alpha))
    return joined(small, _of_density(term, low, high, cuts), large)


def _of_term(term: terms.Term, edges: Array) -> Rule:
    """The jumps of a term, for integrands that are smooth between the positive `edges`."""
    cuts = np.log(edges)
    if isinstance(term, terms.KillingTerm):
        return point(np.inf, term.weight)
    if isinstance(term, terms.PoissonTerm):
        return point(term.jump, term.weight)
    if isinstance(term, terms.TemperedTerm):
        return _of_tempered(term, cuts)
    if isinstance(term, terms.ParetoTerm):
        low = math.log(term.x0)
        decays = low + DECAYS / term.alpha
        high = np.clip(cuts[-1], low, decays[-1])
        large = point(np.inf, term.weight * math.exp(-term.alpha * (high - low)))
        return joined(_of_density(term, low, high, np.append(cuts, decays)), large)
    if isinstance(term, terms.TabulatedTerm):
        # Its atoms resolve 1/√size, and a panel is some 5 of that.
        atoms = term.measure.atoms(math.ceil((8.0 / np.diff(cuts)[:-1].min(initial=1.0)) ** 2))
        return Rule(atoms.jumps * term.stretch, term.weight * np.exp(atoms.log_masses))
    return joined()


def jumps_of(psi: BernsteinFunction, edges: Array, weight: float, stretch: float = 1.0) -> Rule:
    """The jumps of x ↦ weight·ψ(stretch·x)."""
    if weight == 0.0 or stretch == 0.0:
        return joined()
    jumps = joined(*(_of_term(term, edges / stretch) for term in exponent_of(psi).terms))
    return Rule(jumps.nodes * stretch, jumps.weights * weight)
