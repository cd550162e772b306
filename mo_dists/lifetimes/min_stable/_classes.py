"""Whether a Ψ_H lies in the class of F1 or of F2, and the drivers that show it.

Terms that lie in the class alone keep their own drivers. The others are judged by their sum, and
if that fails, by the sum of all: one density may fall just where another rises.
"""

import contextlib

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ...bernstein import BernsteinFunction
from ...bernstein._driving import DrivingMeasure, NotInClass, as_one_table
from ...bernstein._exponent import exponent_of
from ...bernstein._stieltjes import fitted_stieltjes
from ...bernstein._terms import DriftTerm, KillingTerm, TabulatedTerm, TemperedTerm, Term
from ._drivers import Driver, TabulatedDriver, TemperedF1, TemperedF2

_CLASSES = {"F1": "a Lévy density that never rises", "F2": "a completely monotone Lévy density"}
_TEMPERED = {"F1": TemperedF1, "F2": TemperedF2}
_DECAY = check.Interval(1e-100, 1e100, True, True)
_NOISE = 1e-12  # the least relative error of what is derived from a table
_HIGH_EXPOSURE = 0.03  # as a share of the total loading


def drivers_of(name: str, psi: BernsteinFunction, family: str, loadings: Array) -> list[Driver]:
    """The drivers of the jumps of `psi`, fit for these loadings. Errors use `name`."""
    terms = [term for term in exponent_of(psi).terms if not isinstance(term, DriftTerm)]
    if any(isinstance(term, KillingTerm) for term in terms):
        raise ValueError(f"{name} of {family} must have no killing, got {psi!r}")
    if any(isinstance(t, TemperedTerm) and t.beta and not _DECAY.holds(t.beta) for t in terms):
        raise ValueError(f"{name} must have its exponential decay in {_DECAY}, got {psi!r}")
    drivers, others = [], []
    for term in terms:
        try:
            drivers.append(_known_driver(term, family) or _driver_of_sum([term], family, loadings))
        except NotInClass:
            others.append(term)
    if not others:
        return drivers
    if drivers and len(others) > 1:
        with contextlib.suppress(NotInClass):
            return [*drivers, _driver_of_sum(others, family, loadings)]
    try:
        return [_driver_of_sum(terms, family, loadings)]
    except NotInClass as failure:
        instead = "extendible_mo and factor_mo take any Bernstein function"
        raise ValueError(
            f"{name} of {family} must have {_CLASSES[family]}, but that of {psi!r} {failure}; "
            f"{instead}"
        ) from None


def _known_driver(term: Term, family: str) -> Driver | None:
    """The driver of a term that lies in the class by its making."""
    if isinstance(term, TemperedTerm) and term.alpha >= -1.0:
        return _TEMPERED[family](term)
    if family == "F2" and isinstance(term, TabulatedTerm) and term.measure.stieltjes is not None:
        return TabulatedDriver(term.measure.stieltjes, term.weight, term.stretch)
    return None


@np.errstate(all="ignore")
def _driver_of_sum(terms: list[Term], family: str, loadings: Array) -> Driver:
    own = as_one_table(terms)
    measure, weight, stretch = DrivingMeasure(own, power=1), own.weight, own.stretch
    felt = loadings if loadings.size else np.ones(1)
    if family == "F1":
        # The noise of a slope counts in proportion to Ψ_H' where the exposure is high.
        atoms = own.measure.atoms(1)
        jumps = stretch * atoms.jumps
        slope = np.exp(atoms.log_masses - jumps * felt.sum() * _HIGH_EXPOSURE) @ jumps
        uncertainty = _NOISE * weight * slope if measure.fades else 0.0
        return TabulatedDriver(measure, weight, stretch, uncertainty)
    stieltjes, error = fitted_stieltjes(own.measure, stretch, felt.min(), felt.sum())
    rate = weight * own.values(felt.max(keepdims=True))[0] / felt.max()
    return TabulatedDriver(stieltjes, weight, uncertainty=max(error, _NOISE) * rate)
