"""Families of lifetimes with their numbers taken out, for software that supplies them later."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from .._base import checks as check
from .._numerics.jit import Array
from .._numerics.special import log_binomials
from ..additive import Sato, TimeChanged
from ..additive._levy import LevyPiece
from ..additive._processes import as_process
from ..bernstein._gradients import KIND
from ..bernstein._terms import DriftTerm, TemperedTerm, Term
from ..hazards import Hazard, Weibull, as_hazard
from ..hazards._kernels import CONSTANT
from . import by_size, factors, frailty, listed, summaries
from .frailty import DRIVER, LEVY, SATO
from .shock_sets import ShockSets, parse_shocks
from .tables import Clocks, Terms, clock_terms, is_zero, levy_terms, numbers_of, shape_of

MAX_EXCHANGEABLE_DIM = 2048
Kernel = Callable[..., Any]


class Form:
    """A family of lifetimes as a function of a matrix `numbers`. Equal forms are one function."""

    summarise: ClassVar[Kernel]
    kills_all: ClassVar[Kernel]
    logpdf: ClassVar[Kernel]
    dim: int
    tables: tuple[Array, ...]
    summary_tables: tuple[Array, ...] = ()
    clocks = Clocks([])

    @property
    def readings(self) -> Callable[[Array], Array] | None:
        return self.clocks.readings if self.clocks.given else None

    @property
    def no_readings(self) -> Array:
        return np.zeros((0, len(self.clocks.table), 2))

    @functools.cached_property
    def _key(self) -> tuple[Any, ...]:
        tables = (table.tobytes() for table in self.tables)
        return type(self), self.dim, *tables, *self.clocks.given.values()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Form) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


class ShockForm(Form):
    summarise = staticmethod(summaries.shock_summary)
    kills_all = staticmethod(listed.shocks_kill_all)
    logpdf = staticmethod(listed.shock_logpdf)

    def __init__(self, sets: ShockSets, units: list[Hazard]) -> None:
        sets.require_cover(np.arange(len(sets)), "with a positive rate")
        self.dim, self.clocks = sets.dim, Clocks(units)
        self.summary_tables = sets.offsets, sets.members
        clocks = self.clocks.table, self.clocks.knots
        self.tables = np.array([self.dim]), *clocks, *self.summary_tables


def shock_form(shocks: Mapping[Any, Any], dim: int | None = None) -> tuple[Any, list[Any]]:
    """The form of `generalized_mo` or `marshall_olkin`, and a row of its numbers."""
    dim, parsed = parse_shocks(shocks, dim)
    parts = [
        (members, *term)
        for members, hazard in parsed.items()
        for term in clock_terms(as_hazard(hazard, f"the hazard of shock {check.brief(members)}"))
    ]
    units = [unit for _, _, unit in parts]
    form = ShockForm(ShockSets.of(dim, [members for members, _, _ in parts]), units)
    constant = (form.clocks.table[:, KIND] == CONSTANT).all()
    return form, [weight for _, weight, _ in parts] + ([] if constant else [*map(shape_of, units)])


class SizeForm(Form):
    summarise = staticmethod(summaries.exchangeable_summary)
    kills_all = staticmethod(by_size.sizes_kill_all)
    logpdf = staticmethod(by_size.exchangeable_logpdf)

    def __init__(self, dim: int, by_size: bool) -> None:
        self.dim, self.name = dim, "size_rates" if by_size else "rates"
        self.tables = (-log_binomials(dim) if by_size else np.zeros(dim),)


class ExtendibleForm(Form):
    summarise = staticmethod(summaries.exchangeable_summary)
    kills_all = staticmethod(frailty.terms_kill_all)
    logpdf = staticmethod(frailty.extendible_logpdf)

    def __init__(self, dim: int, terms: Terms, clocks: Clocks) -> None:
        self.dim, self.terms, self.clocks = dim, terms, clocks
        self.tables = terms.table, terms.atoms, clocks.table, clocks.knots


def _sato_parts(process: Sato) -> Iterator[tuple[Term, Hazard, int]]:
    """A drift or a stable term only runs on a Weibull clock, as in `additive._sato`."""
    stretch = Weibull(process.hurst, 1.0)
    for term in levy_terms("psi", process.psi):
        if isinstance(term, DriftTerm):
            yield term, stretch, LEVY
        elif not isinstance(term, TemperedTerm) or not (
            check.is_symbolic(term.alpha) or term.alpha >= 0.0
        ):
            raise ValueError(
                "with derivatives, Sato needs a psi that is a sum of Drift, Stable, Gamma and "
                f"InverseGaussian, which are self-decomposable; got {process.psi!r}"
            )
        elif is_zero(term.beta):
            yield term, Weibull(process.hurst * term.alpha, 1.0), LEVY
        else:
            yield term, stretch, SATO
            drivers = term.driver()[is_zero(term.alpha) :]
            yield from ((driver, stretch, DRIVER) for driver in drivers)


def _process_parts(process: Any) -> Iterator[tuple[Term, Hazard, int]]:
    if isinstance(process, Sato):
        yield from _sato_parts(process)
    elif isinstance(process, TimeChanged):
        terms = levy_terms("psi", process.psi)
        for weight, unit in clock_terms(process.hazard):
            yield from ((term.scaled(weight), unit, LEVY) for term in terms)
    elif not process.symbolic and all(isinstance(piece, LevyPiece) for piece in process._pieces):
        for piece in process._pieces:
            yield from _process_parts(TimeChanged(piece.psi, piece.clock))
    else:
        raise ValueError(
            f"with derivatives, a shifted process can hold no variable and no Sato, got {process!r}"
        )


def extendible_form(process: Any, dim: int) -> tuple[Any, list[Any]]:
    """The form of `extendible_gmo` or `extendible_mo`, and a row of its numbers."""
    dim = check.integer("dim", dim, 1)
    parts = [
        (term.scaled(weight), unit, tag)
        for weight, leaf in as_process("process", process).summands()
        for term, unit, tag in _process_parts(leaf)
        if not is_zero(weight)
    ]
    if not parts:
        raise ValueError(f"no component would ever die under {process!r}")
    terms, units, tags = map(list, zip(*parts, strict=True))
    numbers = [
        n for term, unit, _ in parts for n in (term.weight, *numbers_of(term), shape_of(unit))
    ]
    return ExtendibleForm(dim, Terms(terms, tags, dim), Clocks(units)), numbers


class FactorForm(Form):
    summarise = staticmethod(summaries.factor_summary)
    kills_all = staticmethod(factors.factors_kill_all)
    logpdf = staticmethod(factors.factor_logpdf)

    def __init__(self, dim: int, terms: Terms, fixed: Array) -> None:
        self.dim, self.terms, self.fixed = dim, terms, fixed
        self.tables = np.array([dim]), terms.table, terms.atoms, fixed


def factor_form(factors: list[Any], dim: int, loadings: Array | None) -> tuple[Any, list[Any]]:
    """The form of `factor_mo`, and a row of its numbers.

    If `loadings` is None, the row goes on with them, as a flat (dim, factors) matrix.
    """
    parts = [
        (term, factor)
        for factor, psi in enumerate(factors)
        for term in levy_terms(f"factors[{factor}]", psi)
    ]
    if not parts:
        raise ValueError(f"no component would ever die under {check.brief(factors)}")
    terms, tags = map(list, zip(*parts, strict=True))
    fixed = np.zeros(0) if loadings is None else np.array(loadings, float).ravel()
    numbers = [n for term in terms for n in (term.weight, *numbers_of(term), 1.0)]
    return FactorForm(dim, Terms(terms, tags, dim), fixed), numbers
