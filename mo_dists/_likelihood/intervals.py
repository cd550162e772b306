"""Forms for rows of bounds, with the numbers of a plain form. All list their shocks for `bounded`.

Each kernel takes the numbers, the `given` readings, the summary and the tables, like any form's.
"""

import itertools
import math
from typing import Any

import numpy as np

from .._numerics.jit import Array, inline, kernel
from .._numerics.subsets import bit_matrix
from ..hazards._bank import Bank
from ..hazards._kernels import HAZARD
from . import bounded, factors, listed, sums, ties
from .factors import ALPHA, BETA, FIELDS, ROLE, SHAPE, WEIGHT
from .forms import FactorForm, Form, ListedForm, SizeForm, SizeHazardsForm
from .frailty import LEVY
from .shock_sets import ShockSets

MAX_LISTING_DIM = 8  # of a form whose 2^dim sets have to be listed
MAX_SHOCKS = 4096  # beyond that dim, of one that has only some sizes
_AT_ONCE = 1e-300  # a time at which a density is its rate alone
_NEARLY_ZERO = 1e-100  # a loading at which the derivatives are those at 0


@kernel
def _listed_logpdf(numbers: Array, given: Array, *arguments: Any) -> tuple[Array, Array]:
    summary, gradients = arguments[:5], sums.new_gradients(numbers, arguments)
    _, clock_words, knots, _, offsets, members, term_of, units = arguments[5:13]
    shocks = clock_words.copy().view(HAZARD), knots, offsets, members, term_of
    listing = bounded.Listing(
        *shocks, units, np.empty((0, 0)), np.int64(1), np.int64(shocks[0].size)
    )
    return bounded.logpdf(numbers, given, summary, listing, gradients), gradients


@kernel
def _set_rates(
    numbers: Array, spared: Array, tables: tuple[Array, ...], count: int
) -> tuple[Array, Array]:
    """The rate of each of `count` terms, at the weight 1, on each set in turn, and its gradient.

    These are densities at the time 0 under `tables` with constant clocks, of rows in which all die
    but the `spared`.
    """
    (sets, dim), own, given = spared.shape, np.empty((1, numbers.size)), np.empty((0, count, 2))
    events = ties.located_events(np.full(spared.shape, _AT_ONCE), spared)
    places = events[-1][: sets if len(tables[-1]) == dim else 0]  # none if one loading serves all
    rates, gradients = np.zeros(count * sets), np.zeros((count * sets, numbers.size))
    for nudged in range(1 + (numbers[FIELDS * count :] == 0.0).any()):
        for at in range(numbers.size):  # a loading of 0 makes a rate 0, but not its derivative
            own[0, at] = numbers[at] or (_NEARLY_ZERO if nudged and at >= FIELDS * count else 0.0)
        for j in range(count):
            for other in range(count):
                own[0, FIELDS * other + WEIGHT] = other == j
            logs, by_log = factors.logpdf(own, given, *events[:-1], places, *tables, sets > 0)
            for s in range(sets):
                if rates[j * sets + s] == 0.0:
                    rate = math.exp(logs[s])
                    rates[j * sets + s] = 0.0 if nudged else rate
                    for at in range(numbers.size):
                        if _moves_rates(at, count):
                            gradients[j * sets + s, at] = rate * by_log[s, at]
    return rates, gradients


@inline
def _moves_rates(at: int, count: int) -> bool:
    """Whether a number is neither a weight nor a shape."""
    return at >= FIELDS * count or at % FIELDS in (ALPHA, BETA)


@inline
def _same_rates(a: Array, b: Array, count: int) -> bool:
    for at in range(a.size):  # noqa: SIM110
        if a[at] != b[at] and _moves_rates(at, count):
            return False
    return True


@kernel
def _factor_logpdf(numbers: Array, given: Array, *arguments: Any) -> tuple[Array, Array]:
    """Each term is a shock on each set. Neighbouring rows with the same rates go together."""
    outside, times, time_offsets, opens, closes = arguments[:5]
    term_words, atoms, clock_words, knots, endless, parts, loadings = arguments[5:12]
    spared, offsets, members, term_of = arguments[12:16]
    constant_clocks = np.zeros(clock_words.size, np.int64)
    tables = term_words, atoms, constant_clocks, knots, endless, parts, loadings
    shocks = clock_words.copy().view(HAZARD), knots, offsets, members, term_of
    out, gradients, first = np.empty(outside.size), sums.new_gradients(numbers, arguments), 0
    while first < out.size:
        stop = out.size if len(numbers) == 1 else first + 1
        while stop < out.size and _same_rates(numbers[first], numbers[stop], len(parts)):
            stop += 1
        rows, rates = slice(first, stop), _set_rates(numbers[first], spared, tables, len(parts))
        listing = bounded.Listing(*shocks, *rates, np.int64(FIELDS), np.int64(SHAPE))
        summary = outside[rows], times, time_offsets[first : stop + 1], opens[rows], closes[rows]
        values = bounded.logpdf(numbers[rows], given, summary, listing, gradients[rows])
        for row in range(first, stop):
            out[row] = values[row - first]
        first = stop
    return out, gradients


class IntervalForm(Form):
    """Its `summarise` takes lower and upper bounds. `width` is the number of values a row costs.

    The shock on set s is `units[s]` times the term `term_of[s]` of the `clocks`.
    """

    summarise = staticmethod(bounded.summarise)
    kills_all = staticmethod(listed.kills_all)
    logpdf = staticmethod(_listed_logpdf)

    def __init__(self, sets: ShockSets, clocks: Bank, term_of: Array, units: Array) -> None:
        super().__init__(sets.dim, clocks)
        self.width, self._shocks = sets.dim + len(sets), (sets.offsets, sets.members, term_of)
        self.tables = np.array([self.dim]), *self._clock_tables(), *self._shocks, units


class FactorIntervals(IntervalForm):
    """The units are the rates of the terms, which its kernel finds from the numbers."""

    kills_all = staticmethod(factors.kills_all)
    logpdf = staticmethod(_factor_logpdf)

    def __init__(self, plain: FactorForm) -> None:
        masks, terms = np.arange(1, 2**plain.dim), np.arange(len(plain.parts))
        sets = ShockSets.of_masks(plain.dim, np.tile(masks, terms.size))
        super().__init__(sets, plain.clocks, np.repeat(terms, masks.size), np.empty(0))
        self.tables = *plain.tables, ~bit_matrix(masks, plain.dim), *self._shocks


def _by_size(dim: int, sizes: Array, clocks: Bank, units: Array) -> IntervalForm:
    """Term j is a shock on every set that has the size `sizes[j]`."""
    sets = [list(itertools.combinations(range(dim), size)) for size in sizes]
    term_of = np.repeat(np.arange(len(sets)), [len(own) for own in sets])
    return IntervalForm(ShockSets.of(dim, itertools.chain(*sets)), clocks, term_of, units[term_of])


def interval_form(form: Form) -> IntervalForm | None:
    """The form for bounds, unless there are too many sets to list or their rates have no clock."""
    dim, few = form.dim, form.dim <= MAX_LISTING_DIM
    if isinstance(form, ListedForm):
        sets = ShockSets(dim, *form.summary_tables)
        return IntervalForm(sets, form.clocks, np.arange(len(sets)), np.ones(len(sets)))
    if isinstance(form, SizeForm) and few:
        sizes, constant = np.arange(1, dim + 1), Bank.of_rates(np.ones(dim))
        return _by_size(dim, sizes, constant, np.exp(form.log_units))
    if isinstance(form, SizeHazardsForm) and (few or form.counts.sum() <= MAX_SHOCKS):
        return _by_size(dim, form.sizes, form.clocks, np.ones(form.sizes.size))
    if isinstance(form, FactorForm) and few and (form.parts[:, ROLE] == LEVY).all():
        return FactorIntervals(form)
    return None


def interval_counts(lower: Array, upper: Array) -> Array:
    """The number of deaths in intervals in each row."""
    return ((lower < upper) & (upper < np.inf)).view(np.uint8) @ np.ones(lower.shape[1], np.int32)
