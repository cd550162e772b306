"""Terms and clocks as tables of integers, apart from their numbers, which may be symbolic."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._base import checks as check
from .._numerics.jit import Array
from ..bernstein._base import BernsteinFunction, FromTerms
from ..bernstein._gradients import KIND, START, STOP
from ..bernstein._measures import TOLERANCE
from ..bernstein._terms import (
    DriftTerm,
    KillingTerm,
    ParetoTerm,
    PoissonTerm,
    TabulatedTerm,
    TemperedTerm,
    Term,
)
from ..hazards import Constant, Gompertz, Hazard, PiecewiseConstant, Weibull
from ..hazards import _kernels as kernels
from ..hazards._gradients import GIVEN

_KINDS = {Constant: kernels.CONSTANT, Weibull: kernels.WEIBULL, Gompertz: kernels.GOMPERTZ}
_OWN_FAMILY = (
    "{!r} has variables inside a family of your own that defines no terms(); variables may "
    "multiply such a family, or stand inside the built-in ones"
)


def is_zero(number: Any) -> bool:
    """Whether a number is 0 for good, which a variable is not."""
    return not check.is_symbolic(number) and number == 0.0


def _terms_of(parameter: Any) -> Any:
    try:
        return parameter.terms()
    except TypeError as error:
        if not parameter.symbolic:
            raise
        raise TypeError(_OWN_FAMILY.format(parameter)) from error


def levy_terms(name: str, psi: Any) -> list[Term]:
    """The terms of a Bernstein function that are not 0 for good."""
    check.instance(name, psi, BernsteinFunction, "a Bernstein function, such as bf.Stable(0.5)")
    return [term for term in _terms_of(psi) if not is_zero(term.weight)]


def clock_terms(hazard: Hazard) -> Iterator[tuple[Any, Hazard]]:
    """A hazard as weighted parts in which only a `shape` can be a variable."""
    for weight, unit in _terms_of(hazard):
        if isinstance(unit, PiecewiseConstant) and unit.symbolic:
            for rate, alone in zip(unit.rates, np.eye(len(unit.rates)), strict=True):
                if not is_zero(rate):
                    yield weight * rate, PiecewiseConstant(unit.breaks, tuple(alone))
        elif not is_zero(weight):
            yield weight, unit


def shape_of(unit: Hazard) -> Any:
    return unit.shape if isinstance(unit, Weibull | Gompertz) else 1.0


class Clocks:
    """The table of `hazards._gradients`. `given` has the hazards that only Python can read."""

    def __init__(self, units: Iterable[Any]) -> None:
        rows, knots, start = [], [np.zeros((0, 3))], 0
        self.given: dict[int, Hazard] = {}
        for column, unit in enumerate(units):
            kind, pieces = _KINDS.get(type(unit), GIVEN), knots[0]
            endless = kind != GIVEN or unit._total() == math.inf
            if isinstance(unit, PiecewiseConstant):
                kind, _, _, pieces = unit._row()
                knots.append(pieces)
            elif kind == GIVEN:
                self.given[column] = unit
            rows.append((kind, start, start + len(pieces), endless))
            start += len(pieces)
        self.table, self.knots = np.array(rows, np.int64).reshape(-1, 4), np.concatenate(knots)

    def readings(self, times: Array) -> Array:
        """H and log H' of the given hazards, from a column of times for each clock or for all."""
        out = np.zeros((len(times), len(self.table), 2))
        with np.errstate(all="ignore"):
            for column, unit in self.given.items():
                t = np.array(times if times.ndim == 1 else times[:, column])
                out[:, column, 0] = unit._cumulative(t)
                out[:, column, 1] = unit._log_derivative(np.where(t > kernels.INSTANT, t, 0.0))
        return out

    def arrivals(self, columns: slice, shapes: Array, levels: Array) -> Array:
        """When some clocks reach `levels`, of shape (rows, repeats, clocks).

        `shapes` has one row for all rows of levels, or one for each.
        """
        clocks = self.table[columns]
        hazards = np.zeros(shapes.shape, kernels.HAZARD)
        hazards["rate"], hazards["shape"] = 1.0, shapes
        hazards["start"], hazards["stop"] = clocks[:, START], clocks[:, STOP]
        linear = (clocks[:, KIND] == GIVEN) | (
            (clocks[:, KIND] == kernels.GOMPERTZ) & (shapes == 0)
        )
        hazards["kind"] = np.where(linear, kernels.CONSTANT, clocks[:, KIND])
        swapped = np.ascontiguousarray(levels.swapaxes(0, 1))
        out = kernels.arrivals(hazards.ravel(), self.knots, swapped.reshape(-1, hazards.size))
        out = np.where(swapped < np.inf, out.reshape(swapped.shape), np.inf).swapaxes(0, 1)
        for column, unit in self.given.items():
            if columns.start <= column < columns.stop:
                own = out[..., column - columns.start]
                distinct, back = np.unique(own, return_inverse=True)  # so that ties stay ties
                own[...] = unit._inverse(distinct)[back].reshape(own.shape)
        return out


def numbers_of(term: Term) -> tuple[Any, Any]:
    """α and β as `bernstein._gradients` wants them."""
    if isinstance(term, TemperedTerm):
        return term.alpha, term.beta
    if isinstance(term, ParetoTerm):
        return term.alpha, term.x0
    if isinstance(term, PoissonTerm):
        return 0.0, term.jump
    return 0.0, term.stretch if isinstance(term, TabulatedTerm) else 0.0


class Terms:
    """The tables of `bernstein._gradients`, for blocks of up to `dim` components."""

    def __init__(self, terms: list[Term], tags: list[int], dim: int) -> None:
        rows, atoms, start = [], [np.zeros((0, 3))], 0
        for term, tag in zip(terms, tags, strict=True):
            own = np.zeros((int(isinstance(term, PoissonTerm)), 3))
            if isinstance(term, TabulatedTerm):
                table = term.measure.atoms(dim)
                errors = table.errors / TOLERANCE
                own = np.column_stack([np.log(table.jumps), table.log_masses, errors])
            rows.append((term._kind, start, start + len(own), tag))
            atoms.append(own)
            start += len(own)
        self.table, self.atoms = np.array(rows, np.int64).reshape(-1, 4), np.concatenate(atoms)
        self._makers = [(type(term), getattr(term, "measure", None)) for term in terms]

    def psi(self, index: int, weight: float, alpha: float, beta: float) -> BernsteinFunction:
        """One term with these numbers: the reverse of `numbers_of`."""
        kind, measure = self._makers[index]
        fields: dict[type, tuple[Any, ...]] = {
            KillingTerm: (),
            DriftTerm: (),
            PoissonTerm: (float(beta),),
            TabulatedTerm: (measure, float(beta)),
        }
        return FromTerms((kind(float(weight), *fields.get(kind, (float(alpha), float(beta)))),))
