"""Families of lifetimes with their numbers taken out, for whoever supplies them later."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._base import checks as check
from .._base.types import Integer
from .._numerics.jit import Array
from .._numerics.special import log_binomials
from ..additive import Sato, TimeChanged
from ..additive._levy import LevyPiece
from ..additive._processes import Shifted, as_process, pieces_of
from ..bernstein import BernsteinFunction
from ..bernstein._terms import DriftTerm, TemperedTerm, Term, term_table
from ..hazards import Constant, Gompertz, Hazard, PiecewiseConstant, Weibull, as_hazard
from ..hazards._bank import Bank
from ..hazards._kernels import CONSTANT
from . import by_size, factors, listed, size_hazards, ties
from .frailty import DRIVER, LEVY, SATO
from .shock_sets import ShockSets, parse_shocks

MAX_EXCHANGEABLE_DIM = 2048
MAX_SIZE_HAZARDS_DIM = 1000  # the number of shocks of a size must fit in a double
Kernel = Callable[..., Any]
_NO_HAZARDS = Bank.of([])


class Form:
    """The kernels of a structure, as `sums` describes them, and the tables of one family.

    Tables are plain arrays, so records travel as their words. Equal forms are one function.
    """

    summarise: ClassVar[Kernel]
    kills_all: ClassVar[Kernel]
    logpdf: ClassVar[Kernel]
    tables: tuple[Array, ...] = ()
    summary_tables: tuple[Array, ...] = ()
    can_tie = True  # under some numbers
    weights: slice  # of the numbers, those that multiply the hazards

    def __init__(self, dim: int, hazards: Bank = _NO_HAZARDS) -> None:
        """`clocks` are the `hazards` without the numbers that the kernels set."""
        table = hazards.table.copy()
        table["rate"], table["shape"][hazards.free_shapes] = 1.0, 1.0
        self.dim, self.clocks, self.weights = dim, replace(hazards, table=table), slice(table.size)

    def _clock_tables(self) -> tuple[Array, Array, Array]:
        endless = self.clocks.cumulatives(np.array([[math.inf]]))[0] == math.inf
        return self.clocks.table.view(np.int64), self.clocks.knots, endless

    @functools.cached_property
    def _key(self) -> tuple[Any, ...]:
        tables = ((table.shape, table.tobytes()) for table in self.tables)
        given = ((unit, columns.tobytes()) for unit, columns in self.clocks.given)
        return type(self), self.dim, *tables, *given

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Form) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


class ListedForm(Form):
    """Each term of the `hazards` is a shock on one of the `sets`."""

    summarise = staticmethod(listed.summarise)
    kills_all = staticmethod(listed.kills_all)
    logpdf = staticmethod(listed.logpdf)

    def __init__(self, sets: ShockSets, hazards: Bank) -> None:
        super().__init__(sets.dim, hazards)
        self.shaped = bool((hazards.table["kind"] != CONSTANT).any())
        self.summary_tables = sets.offsets, sets.members
        self.can_tie = sets.members.size > len(sets)
        shocks = *self.summary_tables, np.arange(len(sets))
        self.tables = np.array([self.dim]), *self._clock_tables(), *shocks


class SizeForm(Form):
    """The numbers are the rates of single shocks, or if `by_size` of all shocks of a size."""

    summarise = staticmethod(ties.counted_events)
    kills_all = staticmethod(by_size.kills_all)
    logpdf = staticmethod(by_size.logpdf)

    def __init__(self, dim: int, by_size: bool) -> None:
        super().__init__(dim)
        self.by_size, self.log_units = by_size, -log_binomials(dim) if by_size else np.zeros(dim)
        self.tables, self.weights, self.can_tie = (self.log_units,), slice(dim), dim > 1


class SizeProfile(NamedTuple):
    """The log rate of a single shock of each of some sizes.

    `within[n]` is the rate of all shocks that stay within n given components.
    """

    sizes: Array
    log_rates: Array
    within: Array


class SizeHazardsForm(Form):
    """On each term of the `hazards` run the rates of a profile. `counts` has their totals."""

    summarise = staticmethod(ties.counted_events)
    kills_all = staticmethod(size_hazards.kills_all)
    logpdf = staticmethod(size_hazards.logpdf)

    def __init__(self, dim: int, profiles: list[SizeProfile], hazards: Bank) -> None:
        super().__init__(dim, hazards)
        sizes, log_rates, within = zip(*profiles, strict=True)
        starts, self.sizes = np.cumsum([0, *map(len, sizes)]), np.concatenate(sizes)
        rates = starts, self.sizes, np.concatenate(log_rates), np.array(within)
        self.tables, self.counts = (*self._clock_tables(), *rates), rates[-1][:, dim]
        self.can_tie, self._by_term = bool(self.sizes.max() > 1), sizes

    def values(self, numbers: Array, x: Array, censored: Array | None) -> Array:
        """The log density of rows. A user's hazard is asked only for the rates that matter."""
        events, given = ties.events_of(x, censored), np.empty((0, self.counts.size, 2))
        if self.clocks.given:
            dying, largest = events.dying, events.dying + (self.dim - events.at_risk)
            able = [s.searchsorted(largest, "right") > s.searchsorted(dying) for s in self._by_term]
            needed = np.transpose(able) & (dying[:, None] > 0)
            times = np.broadcast_to(events.times[:, None], needed.shape)
            given = self.clocks.readings(times, needed)
        return size_hazards.logpdf(numbers[None], given, *events, *self.tables, False)[0]


class Part(NamedTuple):
    """A term of a process, the clock that it runs on, and its role in `frailty`."""

    term: Term
    clock: Hazard
    role: int


class FactorForm(Form):
    """The parts of each factor. `loadings` is a matrix, or None if they follow in the numbers."""

    summarise = staticmethod(ties.located_events)
    kills_all = staticmethod(factors.kills_all)
    logpdf = staticmethod(factors.logpdf)

    def __init__(self, dim: int, parts: list[list[Part]], loadings: Array | None) -> None:
        flat = [part for own in parts for part in own]
        super().__init__(dim, _bank_of(part.clock for part in flat))
        self.weights = slice(factors.WEIGHT, factors.FIELDS * len(flat), factors.FIELDS)
        self.terms = [part.term.with_numbers(1.0, 0.0, 0.0) for part in flat]
        self.parts = np.array([(f, part.role) for f, own in enumerate(parts) for part in own])
        given = np.zeros((dim, len(parts))) if loadings is None else loadings
        self.loadings = np.array(given, float, order="C").reshape(-1, len(parts))
        table, atoms = term_table(self.terms, [dim] * len(flat))
        self.tables = table.view(np.int64), atoms, *self._clock_tables(), self.parts, self.loadings
        # Free loadings, and the one that stands for all, may reach any component.
        free = loadings is None or len(self.loadings) < dim
        members = np.full(len(parts), dim) if free else np.count_nonzero(self.loadings, axis=0)
        jumps = [any(not isinstance(part.term, DriftTerm) for part in own) for own in parts]
        self.can_tie = bool(((members > 1) & jumps).any())


class ExtendibleForm(FactorForm):
    """One factor with the loading 1 for all, so that it does not matter who dies."""

    summarise = staticmethod(ties.counted_events)

    def __init__(self, dim: int, parts: list[Part]) -> None:
        super().__init__(dim, [parts], np.ones((1, 1)))


# Forms and their numbers from parameters, which may hold variables.


def _is_zero(number: Any) -> bool:
    """Whether a number is 0 for good, which a variable is not."""
    return not check.is_symbolic(number) and number == 0.0


def _terms_of(parameter: Any) -> Any:
    try:
        return parameter.terms()
    except TypeError as error:
        if not parameter.symbolic:
            raise
        raise TypeError(
            f"{parameter!r} has variables inside a family of your own that defines no terms(); "
            "variables may multiply such a family, or stand inside the built-in ones"
        ) from error


def _clock_terms(hazard: Hazard, by_piece: bool = False) -> Iterator[tuple[Any, Hazard]]:
    """A hazard as weighted parts in which only a `shape` can be a variable.

    The rates of a piecewise constant hazard become weights if they are variables, or `by_piece`.
    """
    for weight, unit in _terms_of(hazard):
        if isinstance(unit, PiecewiseConstant) and (by_piece or unit.symbolic):
            for rate, alone in zip(unit.rates, np.eye(len(unit.rates)), strict=True):
                if not _is_zero(rate):
                    yield weight * rate, PiecewiseConstant(unit.breaks, tuple(alone))
        elif not _is_zero(weight):
            yield weight, unit


def _shape_of(unit: Hazard) -> Any:
    return unit.shape if isinstance(unit, Weibull | Gompertz) else 1.0


def _bank_of(units: Iterable[Hazard]) -> Bank:
    """A term for each unit. Any shape that does not make it constant can stand for its own."""
    return Bank.of(type(u)(2.0, 1.0) if isinstance(u, Weibull | Gompertz) else u for u in units)


def numbers_of_bank(bank: Bank, shaped: bool = True) -> Array:
    """The weights of its terms, and if `shaped` their shapes."""
    shapes = np.where(bank.free_shapes, bank.table["shape"], 1.0)
    return np.append(bank.table["rate"], shapes if shaped else [])


def listed_form(
    shocks: Mapping[Any, Any], dim: Integer | None, by_piece: bool = False
) -> tuple[ListedForm, list[Any]]:
    count, parsed = parse_shocks(shocks, dim)
    parts = [
        (members, *term)
        for members, hazard in parsed.items()
        for term in _clock_terms(
            as_hazard(hazard, f"the hazard of shock {check.brief(members)}"), by_piece
        )
    ]
    sets, units = ShockSets.of(count, [part[0] for part in parts]), [part[2] for part in parts]
    sets.require_cover(np.arange(len(sets)), "with a positive rate")
    form = ListedForm(sets, _bank_of(units))
    return form, [part[1] for part in parts] + [*map(_shape_of, units if form.shaped else [])]


def size_hazards_form(
    hazards: list[Any], by_piece: bool = False
) -> tuple[SizeHazardsForm, list[Any]]:
    """From the hazard of one single shock of each size. Each term has one size, at the rate 1."""
    what, dim = "the number of hazards of an exchangeable law with derivatives", len(hazards)
    check.within_limit(what, dim, MAX_SIZE_HAZARDS_DIM, "an extendible law scales")
    parts = [
        (i + 1, *term)
        for i, hazard in enumerate(hazards)
        for term in _clock_terms(as_hazard(hazard, f"hazards[{i}]"), by_piece)
    ]
    if not parts:
        raise ValueError(f"no component would ever die under the hazards {check.brief(hazards)}")
    sizes, weights, units = zip(*parts, strict=True)
    ways = [np.ones(dim + 1)]  # Pascal's triangle: entry [k][n] is C(n, k)
    for _ in range(max(sizes)):
        ways.append(np.append(0.0, np.cumsum(ways[-1][:-1])))
    profiles = [SizeProfile(np.array([size]), np.zeros(1), ways[size]) for size in sizes]
    return SizeHazardsForm(dim, profiles, _bank_of(units)), [*weights, *map(_shape_of, units)]


def levy_parts(name: str, psi: Any) -> list[Part]:
    """The terms of a Bernstein function that are not 0 for good."""
    check.instance(name, psi, BernsteinFunction, "a Bernstein function, such as bf.Stable(0.5)")
    return [Part(term, Constant(1.0), LEVY) for term in _terms_of(psi) if not _is_zero(term.weight)]


def _sato_parts(process: Sato) -> Iterator[Part]:
    """A drift or a stable term only runs on a Weibull clock, as in `additive._sato`."""
    stretch = Weibull(process.hurst, 1.0)
    for term, _, _ in levy_parts("psi", process.psi):
        if isinstance(term, DriftTerm):
            yield Part(term, stretch, LEVY)
        elif not isinstance(term, TemperedTerm) or not (
            check.is_symbolic(term.alpha) or term.alpha >= 0.0
        ):
            raise ValueError(
                "with derivatives, Sato needs a psi that is a sum of Drift, Stable, Gamma and "
                f"InverseGaussian, which are self-decomposable; got {process.psi!r}"
            )
        elif _is_zero(term.beta):
            yield Part(term, Weibull(process.hurst * term.alpha, 1.0), LEVY)
        else:
            yield Part(term, stretch, SATO)
            drivers = term.driver()[_is_zero(term.alpha) :]
            yield from (Part(driver, stretch, DRIVER) for driver in drivers)


def _summand_parts(process: Any) -> Iterator[Part]:
    if isinstance(process, Sato):
        yield from _sato_parts(process)
    elif isinstance(process, TimeChanged):
        parts = levy_parts("psi", process.psi)
        for weight, unit in _clock_terms(process.hazard):
            yield from (Part(part.term.scaled(weight), unit, LEVY) for part in parts)
    elif not process.symbolic and all(isinstance(piece, LevyPiece) for piece in pieces_of(process)):
        for piece in pieces_of(process):
            assert isinstance(piece, LevyPiece)
            yield from _summand_parts(TimeChanged(piece.psi, piece.clock))
    elif isinstance(process, Shifted):
        raise ValueError(
            "with derivatives, a shifted process can hold no variable, and no Sato, Dirichlet or "
            f"from_levy process, got {process!r}"
        )
    else:
        raise ValueError(
            f"with derivatives, a process is a sum of TimeChanged and Sato, but {process!r} has no "
            "compiled form; mo.fit() serves it, and so does a likelihood built on the law's logpdf"
        )


def process_parts(process: Any) -> list[Part]:
    """The parts of an additive process. It raises `ValueError` if one has no compiled form."""
    return [
        part._replace(term=part.term.scaled(weight))
        for weight, summand in as_process("process", process).summands()
        for part in _summand_parts(summand)
        if not _is_zero(weight)
    ]


def numbers_of(parts: Iterable[Part]) -> list[Any]:
    """The `factors.FIELDS` of each part in turn."""
    return [n for term, clock, _ in parts for n in (term.weight, *term.numbers, _shape_of(clock))]
