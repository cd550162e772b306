"""Families of lifetimes with their numbers taken out, for software that supplies them later."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from .._base import checks as check
from .._likelihood import by_size as exchangeable_gradient
from .._likelihood import factors as factor_gradient
from .._likelihood import frailty as extendible_gradient
from .._likelihood import listed as shock_gradient
from .._likelihood import summaries
from .._likelihood.frailty import DRIVER, LEVY, SATO
from .._likelihood.shock_sets import ShockSets, parse_shocks
from .._likelihood.tables import (
    Clocks,
    Terms,
    clock_terms,
    is_zero,
    levy_terms,
    numbers_of,
    shape_of,
)
from .._numerics.jit import Array
from .._numerics.parallel import Sampler
from .._numerics.rng import fill_exponential
from .._numerics.special import log_binomials
from ..additive import Sato, TimeChanged
from ..additive._levy import LevyPiece
from ..additive._processes import as_process
from ..bernstein._gradients import ALPHA, BETA, FIELDS, KIND, SHAPE, TAG, WEIGHT
from ..bernstein._terms import DriftTerm, TemperedTerm, Term
from ..hazards import Constant, Hazard, Weibull, as_hazard
from ..hazards._kernels import CONSTANT
from ..lifetimes.shock._exchangeable_mo import ExchangeableMO
from ..lifetimes.shock._extendible_gmo import ExtendibleGMO
from ..lifetimes.shock._extendible_mo import ExtendibleMO
from ..lifetimes.shock._factor_mo import FactorMO
from ..lifetimes.shock.samplers._listed import apply_shocks

MAX_EXCHANGEABLE_DIM = 2048
Kernel = Callable[..., Any]


class Form:
    """A family of lifetimes as a function of a matrix `numbers`, with derivatives.

    `numbers` has one row for all rows of data, or one for each. A form holds no variable, so it
    can be pickled. Its kernels are numba functions of C-contiguous arrays, which they only read:

    - `summarise(x, censored, *summary_tables)` gives a tuple that depends on the data alone;
    - `kills_all(numbers, *tables)` says whether every component dies surely;
    - `logpdf(numbers, given, *summary, *tables)` gives the log density of each row and its
      derivatives in that row's numbers. `given` is `readings(summary[1])` where `readings` is not
      None, and else `no_readings`.
    """

    summarise: ClassVar[Kernel]
    kills_all: ClassVar[Kernel]
    logpdf: ClassVar[Kernel]
    dim: int
    tables: tuple[Array, ...]
    summary_tables: tuple[Array, ...] = ()
    _clocks = Clocks([])

    @property
    def readings(self) -> Callable[[Array], Array] | None:
        """The Python function that reads a user's hazards, if there are any."""
        return self._clocks.readings if self._clocks.given else None

    @property
    def no_readings(self) -> Array:
        return np.zeros((0, len(self._clocks.table), 2))

    def draw(self, numbers: Array, rows: int, rng: np.random.Generator) -> Array:
        """Exact draws of shape (rows, dim), for numbers that lie in their intervals."""
        numbers = np.array(numbers, float, order="C")
        if not type(self).kills_all(numbers, *self.tables):
            raise ValueError("some component would never die under these parameters")
        out = np.full((rows, self.dim), np.inf)
        if rows:
            with np.errstate(all="ignore"):
                self._lower(out, numbers, rng)
        return out

    def _lower(self, out: Array, numbers: Array, rng: np.random.Generator) -> None:
        """Lower `out` to the times of death."""
        raise NotImplementedError


def draw_by_row(
    build: Callable[[Array], Any], keys: Array, shape: tuple[int, int], rng: np.random.Generator
) -> Array:
    """Draws of `build(keys[row])`, with one frozen law for each distinct row of `keys`.

    A single row of keys serves all rows. Where `build` gives None, the draws are inf.
    """
    out = np.full(shape, np.inf)
    groups: Any = [np.arange(len(out))] if len(out) else []
    if not (keys == keys[:1]).all():
        order = np.lexsort(keys.T)
        groups = np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1)
    for rows in groups:
        if (law := build(keys[rows[0]])) is not None:
            out[rows] = law.rvs(rows.size, rng)
    return out


class ShockForm(Form):
    summarise = staticmethod(summaries.shock_summary)
    kills_all = staticmethod(shock_gradient.shocks_kill_all)
    logpdf = staticmethod(shock_gradient.shock_logpdf)

    def __init__(self, sets: ShockSets, units: list[Hazard]) -> None:
        sets.require_cover(np.arange(len(sets)), "with a positive rate")
        self.dim, self._clocks = sets.dim, Clocks(units)
        self.summary_tables = sets.offsets, sets.members
        clocks = self._clocks.table, self._clocks.knots
        self.tables = np.array([self.dim]), *clocks, *self.summary_tables

    def _lower(self, out: Array, numbers: Array, rng: np.random.Generator) -> None:
        count = len(self._clocks.table)
        barriers = Sampler(lambda stream, out: fill_exponential(stream, out.reshape(-1)), count)
        portion = max(2**18 // count, 1)
        for start in range(0, len(out), portion):
            some = out[start : start + portion]
            own = numbers[start : start + portion] if len(numbers) > 1 else numbers
            times = np.empty((len(some), count))
            barriers.draw(times, rng.integers(2**64, size=3, dtype=np.uint64), None)
            times /= own[:, :count] + 0.0  # which turns −0 into 0
            if numbers.shape[1] > count:
                times = self._clocks.arrivals(slice(0, count), own[:, count:], times[:, None])[:, 0]
            apply_shocks(some, np.ascontiguousarray(times), *self.summary_tables)


def shock_form(shocks: Mapping[Any, Any], dim: int | None = None) -> tuple[Form, list[Any]]:
    """The form of `generalized_mo` or `marshall_olkin`, and a row of its numbers."""
    dim, parsed = parse_shocks(shocks, dim)
    parts = [
        (members, *term)
        for members, hazard in parsed.items()
        for term in clock_terms(as_hazard(hazard, f"the hazard of shock {check.brief(members)}"))
    ]
    units = [unit for _, _, unit in parts]
    form = ShockForm(ShockSets.of(dim, [members for members, _, _ in parts]), units)
    constant = (form._clocks.table[:, KIND] == CONSTANT).all()
    return form, [weight for _, weight, _ in parts] + ([] if constant else [*map(shape_of, units)])


def dense_shock_form(dim: int) -> Form:
    """The form of `marshall_olkin` whose numbers are all 2^dim − 1 rates, in binary order."""
    check.within_limit("the dim of a full list of rates", dim, 20, "give the shocks as a dict")
    return ShockForm(ShockSets.of_masks(dim, np.arange(1, 2**dim)), [Constant(1.0)] * (2**dim - 1))


class SizeForm(Form):
    summarise = staticmethod(summaries.exchangeable_summary)
    kills_all = staticmethod(exchangeable_gradient.sizes_kill_all)
    logpdf = staticmethod(exchangeable_gradient.exchangeable_logpdf)

    def __init__(self, dim: int, by_size: bool) -> None:
        self.dim, self._name = dim, "size_rates" if by_size else "rates"
        self.tables = (-log_binomials(dim) if by_size else np.zeros(dim),)

    def _lower(self, out: Array, numbers: Array, rng: np.random.Generator) -> None:
        # Rows that differ only by a multiple share a law, up to the last bit of a rate.
        scales = numbers.max(axis=1, keepdims=True)
        draws = draw_by_row(
            lambda rates: ExchangeableMO(**{self._name: rates}), numbers / scales, out.shape, rng
        )
        np.divide(draws, scales, out=out)


def exchangeable_form(dim: int, *, by_size: bool = False) -> Form:
    """The form of `exchangeable_mo` whose numbers are its `rates`, or its `size_rates`."""
    what = "the dim of an exchangeable law with derivatives"
    check.within_limit(what, dim, MAX_EXCHANGEABLE_DIM, "an extendible law scales")
    return SizeForm(check.integer("dim", dim, 1), by_size)


class ExtendibleForm(Form):
    summarise = staticmethod(summaries.exchangeable_summary)
    kills_all = staticmethod(extendible_gradient.terms_kill_all)
    logpdf = staticmethod(extendible_gradient.extendible_logpdf)

    def __init__(self, dim: int, terms: Terms, clocks: Clocks) -> None:
        self.dim, self._terms, self._clocks = dim, terms, clocks
        self.tables = terms.table, terms.atoms, clocks.table, clocks.knots

    def _lower(self, out: Array, numbers: Array, rng: np.random.Generator) -> None:
        """Terms are independent, and a weight or a clock only changes the time of its term."""
        for j, tag in enumerate(self._terms.table[:, TAG]):
            own = numbers[:, FIELDS * j : FIELDS * (j + 1)]

            def build(key: Array, j: int = j, tag: int = tag) -> Any:
                if tag == LEVY:
                    return ExtendibleMO(self._terms.psi(j, 1.0, *key), self.dim)
                return ExtendibleGMO(Sato(self._terms.psi(j, *key)), self.dim) if key[0] else None

            if tag == LEVY:
                levels = draw_by_row(build, own[:, [ALPHA, BETA]], out.shape, rng)
                levels /= own[:, [WEIGHT]] + 0.0
                if self._clocks.table[j, KIND] != CONSTANT:
                    clock, shapes = slice(j, j + 1), own[:, [SHAPE]]
                    levels = self._clocks.arrivals(clock, shapes, levels[..., None])[..., 0]
                np.minimum(out, levels, out=out)
            elif tag == SATO:
                stretches = draw_by_row(build, own[:, [WEIGHT, ALPHA, BETA]], out.shape, rng)
                clock, hurst = slice(j, j + 1), own[:, [SHAPE]]
                times = self._clocks.arrivals(clock, hurst, stretches[..., None])[..., 0]
                np.minimum(out, times, out=out)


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


def extendible_form(process: Any, dim: int) -> tuple[Form, list[Any]]:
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
    kills_all = staticmethod(factor_gradient.factors_kill_all)
    logpdf = staticmethod(factor_gradient.factor_logpdf)

    def __init__(self, dim: int, terms: Terms, fixed: Array) -> None:
        self.dim, self._terms, self._fixed = dim, terms, fixed
        self.tables = np.array([dim]), terms.table, terms.atoms, fixed

    def _lower(self, out: Array, numbers: Array, rng: np.random.Generator) -> None:
        factors = self._terms.table[:, TAG]
        flat = self._fixed[None] if self._fixed.size else numbers[:, FIELDS * factors.size :]
        loadings = flat.reshape(len(flat), self.dim, -1)
        for j, factor in enumerate(factors):
            own, column = numbers[:, FIELDS * j : FIELDS * (j + 1)], loadings[:, :, factor]
            # A row may lack a member of the factor. Any loading serves for it, and is undone.
            members = np.flatnonzero(column.any(axis=0))
            if not members.size:
                continue
            column = np.broadcast_to(column[:, members], (len(own), members.size))
            keys = np.hstack([own[:, [ALPHA, BETA]], np.where(column > 0.0, column, 1.0)])

            def build(key: Array, j: int = j) -> FactorMO:
                return FactorMO([self._terms.psi(j, 1.0, *key[:2])], key[2:, None])

            times = draw_by_row(build, keys, (len(out), members.size), rng)
            times = np.where(column > 0.0, times / (own[:, [WEIGHT]] + 0.0), np.inf)
            out[:, members] = np.minimum(out[:, members], times)


def factor_form(factors: list[Any], dim: int, loadings: Array | None) -> tuple[Form, list[Any]]:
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
