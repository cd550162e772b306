"""The forms of the shock models for plugins, with draws whose numbers may vary by row."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._base.types import Integer
from ..._likelihood import death_count, forms
from ..._likelihood.factors import ALPHA, BETA, FIELDS, SHAPE, WEIGHT
from ..._likelihood.frailty import DRIVER, SATO
from ..._likelihood.shock_sets import ShockSets
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.rng import fill_exponential
from ...additive import Process, Sato
from ...bernstein import BernsteinFunction
from ...bernstein._base import FromTerms
from ...bernstein._terms import DriftTerm, TemperedTerm, Term, term_table
from ...hazards import _kernels as hazard_kernels
from ...hazards._bank import Bank
from ...hazards._base import HazardLike
from ...hazards._clock import clock_of
from ...hazards._kernels import CONSTANT, GIVEN, GOMPERTZ
from .._form import CoreForm, Form, draw_by_row, lower_up_to_scale
from ._exchangeable import exchangeable_mo
from ._extendible import extendible_gmo, extendible_mo
from ._factor import factor_gmo, factor_mo
from .samplers._listed import apply_shocks

_BLOCK_VALUES = 2**22  # lifetimes that are drawn at a time to be counted
_BLOCK_BARRIERS = 2**18  # of listed shocks that are drawn at a time


def _arrivals(clocks: Bank, columns: slice, shapes: Array, levels: Array) -> Array:
    """When some clocks reach `levels`, of shape (rows, repeats, clocks).

    `shapes` has one row for all rows of levels, or one for each.
    """
    hazards = np.tile(clocks.table[columns], (len(shapes), 1))
    hazards["shape"] = np.where(clocks.free_shapes[columns], shapes, hazards["shape"])
    kinds = hazards["kind"]
    kinds[(kinds == GIVEN) | ((kinds == GOMPERTZ) & (shapes == 0.0))] = CONSTANT
    swapped = np.ascontiguousarray(levels.swapaxes(0, 1))
    out = hazard_kernels.arrivals(hazards.ravel(), clocks.knots, swapped.reshape(-1, hazards.size))
    out = np.where(swapped < np.inf, out.reshape(swapped.shape), np.inf).swapaxes(0, 1)
    for unit, its_columns in clocks.given:
        own = its_columns[(columns.start <= its_columns) & (its_columns < columns.stop)]
        own -= columns.start
        if own.size:
            distinct, back = np.unique(out[..., own], return_inverse=True)  # so that ties stay ties
            out[..., own] = clock_of(unit).inverse(distinct)[back].reshape(*out.shape[:2], -1)
    return out


def _on_clock(clocks: Bank, j: int, shapes: Array, levels: Array) -> Array:
    """When clock j reaches the `levels` of each row. It reads column j of `shapes`."""
    return _arrivals(clocks, slice(j, j + 1), shapes[:, [j]], levels[..., None])[..., 0]


def _lower_listed(
    form: forms.ListedForm, out: Array, numbers: Array, rng: np.random.Generator
) -> None:
    count = len(form.clocks.table)
    barriers = Sampler(lambda stream, out: fill_exponential(stream, out.reshape(-1)), count)
    portion = max(_BLOCK_BARRIERS // count, 1)
    for start in range(0, len(out), portion):
        some = out[start : start + portion]
        own = numbers[start : start + portion] if len(numbers) > 1 else numbers
        times = np.empty((len(some), count))
        barriers.draw(times, rng.integers(2**64, size=3, dtype=np.uint64), None)
        times /= own[:, :count] + 0.0  # which turns −0 into 0
        if numbers.shape[1] > count:
            times = _arrivals(form.clocks, slice(0, count), own[:, count:], times[:, None])[:, 0]
        apply_shocks(some, np.ascontiguousarray(times), *form.summary_tables)


def shock_form(
    shocks: Mapping[Any, HazardLike], dim: Integer | None = None
) -> tuple[Form, list[Any]]:
    """The form of `generalized_mo` or `marshall_olkin`, and a row of its numbers.

    Parameters
    ----------
    shocks : dict
        `{components: hazard or rate}`.
    dim : int, optional
        By default one more than the highest component named.

    Returns
    -------
    form : Form
        The family, without its numbers.
    numbers : list
        One row of them, which may hold symbolic variables.
    """
    form, numbers = forms.listed_form(shocks, dim)
    return CoreForm(form, _lower_listed), numbers


def dense_shock_form(dim: Integer) -> Form:
    """The form of `marshall_olkin` whose numbers are all 2^dim − 1 rates, in binary order.

    Parameters
    ----------
    dim : int
        The number of components.

    Returns
    -------
    Form
    """
    dim = check.integer("dim", dim, 1)
    check.within_limit("the dim of a full list of rates", dim, 20, "give the shocks as a dict")
    sets = ShockSets.of_masks(dim, np.arange(1, 2**dim))
    return CoreForm(forms.ListedForm(sets, Bank.of_rates(np.ones(len(sets)))), _lower_listed)


def _lower_by_size(
    form: forms.SizeForm, out: Array, numbers: Array, rng: np.random.Generator
) -> None:
    def build(rates: Array) -> Any:
        return exchangeable_mo(size_rates=rates) if form.by_size else exchangeable_mo(rates)

    lower_up_to_scale(build, out, numbers, rng)


def exchangeable_form(dim: Integer, *, by_size: bool = False) -> Form:
    """The form of `exchangeable_mo` whose numbers are its `rates`, or its `size_rates`.

    Parameters
    ----------
    dim : int
        The number of components.
    by_size : bool
        Whether the numbers are the `size_rates`.

    Returns
    -------
    Form
    """
    what = "the dim of an exchangeable law with derivatives"
    dim = check.integer("dim", dim, 1)
    check.within_limit(what, dim, forms.MAX_EXCHANGEABLE_DIM, "an extendible law scales")
    return CoreForm(forms.SizeForm(dim, by_size), _lower_by_size)


def _lower_size_hazards(
    form: forms.SizeHazardsForm, out: Array, numbers: Array, rng: np.random.Generator
) -> None:
    """The shocks of each term come at constant rates, on its clock."""
    weights, shapes = np.split(numbers + 0.0, 2, axis=1)
    for j, size in enumerate(form.sizes):
        levels = exchangeable_mo(size_rates=np.eye(1, form.dim, size - 1)[0]).rvs(len(out), rng)
        levels /= form.counts[j] * weights[:, [j]]
        np.minimum(out, _on_clock(form.clocks, j, shapes, levels), out=out)


def exchangeable_hazards_form(hazards: list[HazardLike]) -> tuple[Form, list[Any]]:
    """The form of `exchangeable_gmo`, and a row of its numbers.

    Parameters
    ----------
    hazards : list
        H_1..H_d, each of one single shock of its size.

    Returns
    -------
    form : Form
        The family, without its numbers.
    numbers : list
        One row of them, which may hold symbolic variables.
    """
    form, numbers = forms.size_hazards_form(hazards)
    return CoreForm(form, _lower_size_hazards), numbers


def _law_of_term(term: Term, role: int, dim: int, key: Array) -> Any:
    """The law of one term alone, from its weight, α and β, and any loadings."""
    is_drift = isinstance(term, TemperedTerm) and key[ALPHA] == 1.0
    term = (DriftTerm(1.0) if is_drift else term).with_numbers(*key[:SHAPE])
    psi, loadings = FromTerms((term,)), key[SHAPE:, None]
    if role != SATO:
        return factor_mo([psi], loadings) if loadings.size else extendible_mo(psi, dim)
    if not key[WEIGHT]:
        return None
    return factor_gmo([Sato(psi)], loadings) if loadings.size else extendible_gmo(Sato(psi), dim)


def _lower_factors(
    form: forms.FactorForm, out: Array, numbers: Array, rng: np.random.Generator
) -> None:
    """Terms are independent, and a clock or a Lévy term's weight only changes the term's time."""
    free, loadings = numbers[:, FIELDS * len(form.terms) :], form.loadings
    loadings = free.reshape(-1, *loadings.shape) if free.size else loadings[None]
    for j, (term, (factor, role)) in enumerate(zip(form.terms, form.parts, strict=True)):
        own = numbers[:, FIELDS * j : FIELDS * (j + 1)]
        column = np.broadcast_to(loadings[:, :, factor], (len(own), form.dim))
        members = np.flatnonzero(column.any(axis=0))
        if role == DRIVER or not members.size:
            continue
        weights, loaded = own[:, [WEIGHT]] + 0.0, column[:, members] > 0.0
        keys = [weights if role == SATO else np.ones_like(weights), own[:, [ALPHA, BETA]]]
        if not isinstance(form, forms.ExtendibleForm):
            # A row may lack a member of the factor. Any loading serves for it, and is undone.
            keys.append(np.where(loaded, column[:, members], 1.0))
        build = functools.partial(_law_of_term, term, role, form.dim)
        times = draw_by_row(build, np.hstack(keys), (len(out), members.size), rng)
        times = np.where(loaded, times if role == SATO else times / weights, np.inf)
        if form.clocks.table[j]["kind"] != CONSTANT:
            times = _on_clock(form.clocks, j, numbers[:, SHAPE::FIELDS], times)
        out[:, members] = np.minimum(out[:, members], times)


def extendible_form(process: Process | BernsteinFunction, dim: Integer) -> tuple[Form, list[Any]]:
    """The form of `extendible_gmo` or `extendible_mo`, and a row of its numbers.

    Parameters
    ----------
    process : additive.Process or BernsteinFunction
        The common frailty.
    dim : int
        The number of components.

    Returns
    -------
    form : Form
        The family, without its numbers.
    numbers : list
        One row of them, which may hold symbolic variables.
    """
    dim, parts = check.integer("dim", dim, 1), forms.process_parts(process)
    if not parts:
        raise ValueError(f"no component would ever die under {process!r}")
    return CoreForm(forms.ExtendibleForm(dim, parts), _lower_factors), forms.numbers_of(parts)


def factor_form(
    factors: Sequence[Process | BernsteinFunction], dim: int, loadings: Array | None
) -> tuple[Form, list[Any]]:
    """The form of `factor_mo` or `factor_gmo`, and a row of its numbers.

    Parameters
    ----------
    factors : list
        Additive processes or Bernstein functions.
    dim : int
        The number of components.
    loadings : ndarray or None
        Fixed loadings. If None, the row of numbers goes on with them, as a flat (dim, factors)
        matrix.

    Returns
    -------
    form : Form
        The family, without its numbers.
    numbers : list
        One row of them, which may hold symbolic variables.
    """
    parts = [
        forms.process_parts(factor)
        if isinstance(factor, Process)
        else forms.levy_parts(f"factors[{index}]", factor)
        for index, factor in enumerate(factors)
    ]
    if not any(parts):
        raise ValueError(f"no component would ever die under {check.brief(factors)}")
    numbers = forms.numbers_of(part for own in parts for part in own)
    return CoreForm(forms.FactorForm(dim, parts, loadings), _lower_factors), numbers


class CountForm:
    """The law of `extendible_mo(psi, size).death_count(1)`, for sizes up to `dim`.

    `logpmf(numbers, sizes, deaths, *tables)` is a kernel like `Form.logpdf`, whose sizes and
    deaths are vectors of floats. For another time t, take the numbers of t·ψ.

    Parameters
    ----------
    parts : list
        The terms of ψ, which `count_form` finds.
    dim : int
        The size of the largest cohort.
    """

    def __init__(self, parts: list[forms.Part], dim: int) -> None:
        self.dim = dim
        self._parts = [p._replace(term=p.term.with_numbers(1.0, 0.0, 0.0)) for p in parts]
        table, atoms = term_table([part.term for part in self._parts], [dim] * len(parts))
        self.tables = table.view(np.int64), atoms

    @property
    def logpmf(self) -> forms.Kernel:
        """The kernel of the log probability and its gradient."""
        return death_count.logpmf

    def draw(self, numbers: Array, sizes: Array, rng: np.random.Generator) -> Array:
        """An exact count for each size: that of the first so many of the largest cohort.

        Parameters
        ----------
        numbers : ndarray
            The numbers of ψ, as from `count_form`.
        sizes : ndarray
            The sizes of the cohorts.
        rng : numpy.random.Generator
            The source of the draws.

        Returns
        -------
        ndarray
        """
        out, dim = np.zeros(len(sizes), np.int64), int(sizes.max(initial=1))
        form, block = forms.ExtendibleForm(dim, self._parts), max(_BLOCK_VALUES // dim, 1)
        fields = np.reshape(numbers, (len(numbers), len(self._parts), death_count.FIELDS))
        shapes = np.ones((*fields.shape[:2], 1))  # of the clocks
        numbers = np.concatenate([fields, shapes], axis=2)
        for start in range(0, len(out), block):
            rows = slice(start, start + block)
            own = numbers[rows] if len(numbers) > 1 else numbers
            times = np.full((len(out[rows]), dim), np.inf)
            with np.errstate(all="ignore"):
                _lower_factors(form, times, own.reshape(len(own), -1), rng)
            out[rows] = ((times <= 1.0) & (np.arange(dim) < sizes[rows, None])).sum(axis=1)
        return out


def count_form(psi: BernsteinFunction, dim: Integer) -> tuple[CountForm, list[Any]]:
    """The form of the deaths by time 1 in cohorts of up to `dim`, and a row of its numbers.

    Parameters
    ----------
    psi : BernsteinFunction
        The Laplace exponent of the frailty.
    dim : int
        The size of the largest cohort.

    Returns
    -------
    form : CountForm
        The family, without its numbers.
    numbers : list
        One row of them, which may hold symbolic variables.
    """
    parts = forms.levy_parts("psi", psi)
    if not parts:
        raise ValueError(f"no component would ever die under {psi!r}")
    numbers = [number for term, _, _ in parts for number in (term.weight, *term.numbers)]
    return CountForm(parts, check.integer("dim", dim, 1)), numbers
