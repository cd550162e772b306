"""The Lévy measure of a piece up to a time, or its rate at that time, as point masses."""

import math

import numpy as np
from numpy.polynomial import legendre

from .._numerics.gauss import Rule, joined
from .._numerics.jit import Array
from ..bernstein._base import BernsteinFunction
from ..bernstein._exponent import exponent_of
from ..bernstein._terms import (
    KillingTerm,
    ParetoTerm,
    PoissonTerm,
    TabulatedTerm,
    TemperedTerm,
    Term,
)
from ..hazards._clock import clock_of
from ._density import DensityPiece
from ._dirichlet import DirichletPiece, log_jumps
from ._levy import LevyPiece
from ._piece import Piece
from ._sato import SatoPiece

_NODES, _WEIGHTS = legendre.leggauss(14)
_LOG_SMALL = -36.0  # jumps this far below every scale act through their mean alone
_UNDERFLOW = 720.0
_DECAY = 6.0  # by how much the log of a density may fall across one cell


def _point(jump: float, mass: float) -> Rule:
    return Rule(np.array([jump], float), np.array([mass], float))


def _gauss_legendre(cells: Array) -> Rule:
    half = 0.5 * np.diff(cells)[:, None]
    return Rule((cells[:-1, None] + half * (_NODES + 1.0)).ravel(), (half * _WEIGHTS).ravel())


def _log_cells(low: float, high: float, cuts: Array) -> Rule:
    """A rule between two log sizes, on cells that end at the cuts and are at most 1 wide."""
    cells = np.union1d(np.append(np.arange(low, high), high), cuts[(cuts > low) & (cuts < high)])
    return _gauss_legendre(cells)


def _of_density(term: Term, low: float, high: float, cuts: Array) -> Rule:
    """The jumps between two log sizes."""
    log_u, widths = _log_cells(low, high, cuts)
    log_density = term.log_density(log_u)
    assert log_density is not None
    return Rule(np.exp(log_u), widths * np.exp(log_density + log_u + math.log(term.weight)))


def _of_tempered(term: TemperedTerm, cuts: Array) -> Rule:
    alpha, scale = term.alpha, term.weight / math.gamma(1.0 - term.alpha)
    if term.beta == 0.0:
        low, high = cuts[0] + _LOG_SMALL, cuts[-1]
        large = _point(np.inf, scale * np.exp(-alpha * high) / alpha)
    else:
        decays = np.log(np.arange(_DECAY, _UNDERFLOW, _DECAY)) - math.log(term.beta)
        low, high = min(cuts[0], decays[0]) + _LOG_SMALL, decays[-1]
        cuts, large = np.append(cuts, decays), joined()
    small = _point(np.exp(low), scale * np.exp(-alpha * low) / (1.0 - alpha))
    return joined(small, _of_density(term, low, high, cuts), large)


def _of_term(term: Term, edges: Array) -> Rule:
    """The jumps of a term, for integrands that are smooth between the positive `edges`."""
    cuts = np.log(edges)
    if isinstance(term, KillingTerm):
        return _point(np.inf, term.weight)
    if isinstance(term, PoissonTerm):
        return _point(term.jump, term.weight)
    if isinstance(term, TemperedTerm):
        return _of_tempered(term, cuts)
    if isinstance(term, ParetoTerm):
        low = math.log(term.x0)
        decays = low + np.arange(0.0, _UNDERFLOW, _DECAY) / term.alpha
        high = np.clip(cuts[-1], low, decays[-1])
        large = _point(np.inf, term.weight * math.exp(-term.alpha * (high - low)))
        return joined(_of_density(term, low, high, np.append(cuts, decays)), large)
    if isinstance(term, TabulatedTerm):  # its atoms resolve 1/√size, and a panel is some 5 of that
        atoms = term.measure.atoms(math.ceil((8.0 / np.diff(cuts)[:-1].min(initial=1.0)) ** 2))
        return Rule(atoms.jumps * term.stretch, term.weight * np.exp(atoms.log_masses))
    return joined()


def _of_function(psi: BernsteinFunction, edges: Array, weight: float, stretch: float = 1.0) -> Rule:
    """The jumps of x ↦ weight·ψ(stretch·x)."""
    if weight == 0.0 or stretch == 0.0:
        return joined()
    jumps = joined(*(_of_term(term, edges / stretch) for term in exponent_of(psi).terms))
    return Rule(jumps.nodes * stretch, jumps.weights * weight)


def _of_sato(piece: SatoPiece, t: float, edges: Array) -> Rule:
    if not piece.age:
        return _of_function(piece.psi, edges, 1.0, t**piece.hurst)
    # Integrate the driver over the log of the stretch, since a difference would not be positive.
    span, width = piece.hurst * math.log1p(t / piece.age), np.diff(np.log(edges)).min()
    steps = _gauss_legendre(np.linspace(0.0, span, math.ceil(span / width) + 1))
    stretches = piece.age**piece.hurst * np.exp(steps.nodes)
    pairs = zip(steps.weights, stretches, strict=True)
    return joined(*(_of_function(piece.driver, edges, *pair) for pair in pairs))


def _of_dirichlet(piece: DirichletPiece, t: float, edges: Array, rate: bool) -> Rule:
    """Once the concentration is nothing beside the edges, all jumps kill, at the rate 1."""
    cuts, reading = np.log(edges), _reading(piece, t, False)
    until = min(reading, max(piece.log_c + max(cuts[-1], 0.0) - _LOG_SMALL, 0.0))
    log_a = max(piece.log_c - until, -max(cuts[-1], 0.0) + _LOG_SMALL)
    decays = np.log(np.arange(_DECAY, _UNDERFLOW, _DECAY)) - log_a
    cuts = np.concatenate([cuts, decays, decays - until])
    log_u, widths = _log_cells(min(cuts.min(), 0.0) + _LOG_SMALL, decays[-1], cuts)
    log_spent = None if rate else np.array(log_a + until + np.log(-np.expm1(-until)))
    masses = widths * np.exp(log_jumps(np.array(log_a), log_u, log_spent))
    if rate:
        return Rule(np.exp(log_u), piece.weight * _reading(piece, t, True) * masses)
    late = _point(np.inf, piece.weight * (reading - until))
    return joined(Rule(np.exp(log_u), piece.weight * masses), late)


def drift_of(piece: Piece, t: float, rate: bool = False) -> float:
    """How far a piece has drifted by t, or how fast it drifts then."""
    if isinstance(piece, LevyPiece) and (drift := exponent_of(piece.psi).drift):
        return drift * _reading(piece, t, rate)
    return 0.0


def _reading(piece: LevyPiece | DirichletPiece, t: float, rate: bool) -> float:
    clock, at = clock_of(piece.clock), np.array([t], float)
    return float((np.exp(clock.log_derivative(at)) if rate else clock.cumulative(at))[0])


def jumps_of(piece: Piece, t: float, edges: Array, rate: bool = False) -> Rule:
    """The expected number of jumps of each size up to t, or their rate at t. Killing is inf."""
    if isinstance(piece, LevyPiece):
        return _of_function(piece.psi, edges, _reading(piece, t, rate))
    if isinstance(piece, DirichletPiece):
        return _of_dirichlet(piece, t, edges, rate)
    if isinstance(piece, DensityPiece):
        own = piece.intensity.at(piece.age + t) if rate else piece.intensity.between(piece.age, t)
        return joined() if own is None else _of_function(own, edges, piece.weight)
    assert isinstance(piece, SatoPiece)
    if rate:
        age = piece.age + t
        return _of_function(piece.driver, edges, piece.hurst / age, age**piece.hurst)
    return _of_sato(piece, t, edges)
