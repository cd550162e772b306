"""Forms for rows of bounds, with the numbers of a plain form. All list their shocks for `bounded`.

Each kernel takes the numbers, the `given` readings, the summary and the tables, like any form's.
"""

import math

import numpy as np

from .._numerics.jit import Array, kernel
from ..hazards._kernels import CONSTANT
from . import bounded, by_size, factors, listed, sums
from .factors import ALPHA, BETA, FIELDS, ROLE, SHAPE, WEIGHT
from .forms import FactorForm, Form, ListedForm, SizeForm
from .frailty import LEVY
from .shock_sets import ShockSets

MAX_LISTING_DIM = 8  # of a form whose 2^dim sets have to be listed
_AT_ONCE = 1e-300  # a time at which a density is its rate alone
_NEARLY_ZERO = 1e-100  # a loading at which the derivatives are those at 0


@kernel
def _listed_logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    times: Array,
    time_offsets: Array,
    opens: Array,
    closes: Array,
    dim: Array,
    clock_words: Array,
    knots: Array,
    endless: Array,
    offsets: Array,
    members: Array,
    with_gradient: bool = True,
) -> tuple[Array, Array]:
    summary, clock_of = (outside, times, time_offsets, opens, closes), np.arange(endless.size)
    wanted = np.bool_(with_gradient)
    return bounded.logpdf(
        numbers, given, summary, clock_words, knots, clock_of, offsets, members, wanted
    )


@kernel
def _size_kills_all(numbers: Array, log_units: Array, *listing: Array) -> bool:
    return by_size.kills_all(numbers, log_units)


@kernel
def _size_logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    times: Array,
    time_offsets: Array,
    opens: Array,
    closes: Array,
    log_units: Array,
    clock_words: Array,
    offsets: Array,
    members: Array,
    with_gradient: bool = True,
) -> tuple[Array, Array]:
    count, wanted = offsets.size - 1, np.bool_(with_gradient)
    weights = np.empty((len(numbers), count))
    for shock in range(count):
        k = offsets[shock + 1] - offsets[shock] - 1
        for row in range(len(numbers)):
            weights[row, shock] = numbers[row, k] * math.exp(log_units[k])
    summary, clock_of = (outside, times, time_offsets, opens, closes), np.zeros(count, np.int64)
    out, by_weight = bounded.logpdf(
        weights, given, summary, clock_words, np.empty((0, 3)), clock_of, offsets, members, wanted
    )
    gradients = np.zeros((out.size, log_units.size if wanted else 0))
    for shock in range(by_weight.shape[1]):
        k = offsets[shock + 1] - offsets[shock] - 1
        unit = math.exp(log_units[k])
        for row in range(out.size):
            gradients[row, k] += by_weight[row, shock] * unit
    return out, gradients


@kernel
def _factor_kills_all(numbers: Array, *tables: Array) -> bool:
    return factors.kills_all(numbers, *tables[:7])


@kernel
def _set_rates(
    numbers: Array, events: tuple[Array, ...], tables: tuple[Array, ...], count: int
) -> tuple[Array, Array]:
    """The rate of each of `count` terms, at the weight 1, on each set, and its gradient.

    These are densities at the time 0 under `tables` with constant clocks: `events` has a row for
    each set, in which just that set dies.
    """
    sets, own, given = events[0].size, np.empty((1, numbers.size)), np.empty((0, count, 2))
    rates, gradients = np.zeros((count, sets)), np.zeros((count, sets, numbers.size))
    for nudged in range(1 + (numbers[FIELDS * count :] == 0.0).any()):
        for at in range(numbers.size):  # a loading of 0 makes a rate 0, but not its derivative
            own[0, at] = numbers[at] or (_NEARLY_ZERO if nudged and at >= FIELDS * count else 0.0)
        for j in range(count):
            for other in range(count):
                own[0, FIELDS * other + WEIGHT] = other == j
            logs, by_log = factors.logpdf(own, given, *events, *tables, sets > 0)  # type: ignore[arg-type, call-arg]
            for s in range(sets):
                if rates[j, s] == 0.0:
                    rate = math.exp(logs[s])
                    rates[j, s] = 0.0 if nudged else rate
                    for at in range(numbers.size):
                        gradients[j, s, at] = rate * by_log[s, at]
    return rates, gradients


@kernel
def _same_rates(a: Array, b: Array, count: int) -> bool:
    """Whether two rows of numbers differ only in weights and shapes."""
    for at in range(a.size):
        if a[at] != b[at] and (at >= FIELDS * count or at % FIELDS in (ALPHA, BETA)):
            return False
    return True


@kernel
def _factor_logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    times: Array,
    time_offsets: Array,
    opens: Array,
    closes: Array,
    term_words: Array,
    atoms: Array,
    clock_words: Array,
    knots: Array,
    endless: Array,
    parts: Array,
    loadings: Array,
    constant_words: Array,
    offsets: Array,
    members: Array,
    set_outside: Array,
    set_times: Array,
    set_offsets: Array,
    set_at_risk: Array,
    set_dying: Array,
    set_places: Array,
    with_gradient: bool = True,
) -> tuple[Array, Array]:
    """Each term is a shock on each set. Neighbouring rows with the same rates go together."""
    sums.require_rows(numbers, outside.size)
    events = set_outside, set_times, set_offsets, set_at_risk, set_dying, set_places
    tables = term_words, atoms, constant_words, knots, endless, parts, loadings
    count, sets, wanted = len(parts), set_outside.size, np.bool_(with_gradient)
    clock_of, out, first = np.arange(count * sets) // sets, np.empty(outside.size), 0
    gradients = np.zeros((out.size, numbers.shape[1] if wanted else 0))
    while first < out.size:
        stop = out.size if len(numbers) == 1 else first + 1
        while stop < out.size and _same_rates(numbers[first], numbers[stop], count):
            stop += 1
        own = numbers[first:stop]
        rates, by_number = _set_rates(own[0], events, tables, count)
        weights = np.empty((len(own), count * (sets + 1)))
        for row in range(len(own)):
            for j in range(count):
                weights[row, count * sets + j] = own[row, FIELDS * j + SHAPE]
                for s in range(sets):
                    weights[row, j * sets + s] = own[row, FIELDS * j + WEIGHT] * rates[j, s]
        rows = slice(first, stop)
        summary = outside[rows], times, time_offsets[first : stop + 1], opens[rows], closes[rows]
        values, by_weight = bounded.logpdf(
            weights, given, summary, clock_words, knots, clock_of, offsets, members, wanted
        )
        for row in range(stop - first):
            out[first + row], gradient = values[row], gradients[first + row]
            for j in range(count if wanted else 0):
                gradient[FIELDS * j + SHAPE] = by_weight[row, count * sets + j]
                weight = own[min(row, len(own) - 1), FIELDS * j + WEIGHT]
                for s in range(sets):
                    by_rate = by_weight[row, j * sets + s]
                    gradient[FIELDS * j + WEIGHT] += by_rate * rates[j, s]
                    for at in (FIELDS * j + ALPHA, FIELDS * j + BETA):
                        gradient[at] += weight * by_rate * by_number[j, s, at]
                    for at in range(FIELDS * count, gradient.size):
                        gradient[at] += weight * by_rate * by_number[j, s, at]
        first = stop
    return out, gradients


class IntervalForm(Form):
    """Its `summarise` takes lower and upper bounds. It has the numbers of the `plain` form.

    `width` is the number of values that one row costs.
    """

    summarise = staticmethod(bounded.summarise)

    def __init__(self, plain: Form, shocks: int, *listing: Array) -> None:
        super().__init__(plain.dim, plain.clocks)
        self.plain, self.tables, self.width = plain, (*plain.tables, *listing), plain.dim + shocks


class ListedIntervals(IntervalForm):
    kills_all = staticmethod(listed.kills_all)
    logpdf = staticmethod(_listed_logpdf)

    def __init__(self, plain: ListedForm) -> None:
        super().__init__(plain, plain.clocks.table.size)


class SizeIntervals(IntervalForm):
    kills_all = staticmethod(_size_kills_all)
    logpdf = staticmethod(_size_logpdf)

    def __init__(self, plain: SizeForm) -> None:
        sets = ShockSets.of_masks(plain.dim, np.arange(1, 2**plain.dim))
        super().__init__(plain, len(sets), _constant_clocks(plain, 1), sets.offsets, sets.members)


class FactorIntervals(IntervalForm):
    kills_all = staticmethod(_factor_kills_all)
    logpdf = staticmethod(_factor_logpdf)

    def __init__(self, plain: FactorForm) -> None:
        masks, count = np.arange(1, 2**plain.dim), len(plain.parts)
        sets = ShockSets.of_masks(plain.dim, np.tile(masks, count))
        spared = masks[:, None] >> np.arange(plain.dim) & 1 == 0
        events = type(plain).summarise(np.full(spared.shape, _AT_ONCE), spared)
        listing = _constant_clocks(plain, count), sets.offsets, sets.members, *events
        super().__init__(plain, len(sets), *listing)


def _constant_clocks(plain: Form, count: int) -> Array:
    table = np.zeros(count, plain.clocks.table.dtype)
    table["kind"], table["rate"], table["shape"] = CONSTANT, 1.0, 1.0
    return table.view(np.int64)


def interval_form(form: Form) -> IntervalForm | None:
    """The form for bounds, unless there are too many sets to list or their rates have no clock."""
    if type(form) is ListedForm:
        return ListedIntervals(form)
    if form.dim <= MAX_LISTING_DIM and type(form) is SizeForm:
        return SizeIntervals(form)
    if form.dim <= MAX_LISTING_DIM and isinstance(form, FactorForm):
        return FactorIntervals(form) if (form.parts[:, ROLE] == LEVY).all() else None
    return None


def interval_counts(lower: Array, upper: Array) -> Array:
    """The number of deaths in intervals in each row."""
    return ((lower < upper) & (upper < np.inf)).view(np.uint8) @ np.ones(lower.shape[1], np.int32)
