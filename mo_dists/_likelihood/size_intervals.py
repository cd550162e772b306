"""The form of `size_hazards` for rows of bounds, which lists the shocks of each term."""

import itertools

import numpy as np

from .._numerics.jit import Array, kernel
from . import bounded, size_hazards
from .forms import SizeHazardsForm
from .intervals import IntervalForm
from .shock_sets import ShockSets

MAX_SHOCKS = 4096


@kernel
def _kills_all(numbers: Array, *tables: Array) -> bool:
    return size_hazards.kills_all(numbers, *tables[:5])


@kernel
def _logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    times: Array,
    time_offsets: Array,
    opens: Array,
    closes: Array,
    clock_words: Array,
    knots: Array,
    endless: Array,
    sizes: Array,
    ways: Array,
    term_of: Array,
    offsets: Array,
    members: Array,
    with_gradient: bool = True,
) -> tuple[Array, Array]:
    """Each shock takes the weight of its term, and the shapes follow."""
    terms, shocks, wanted = sizes.size, term_of.size, np.bool_(with_gradient)
    sources, listed = np.empty(shocks + terms, np.int64), np.empty((len(numbers), shocks + terms))
    for at in range(sources.size):
        sources[at] = term_of[at] if at < shocks else terms + at - shocks
        for row in range(len(numbers)):
            listed[row, at] = numbers[row, sources[at]]
    summary = outside, times, time_offsets, opens, closes
    out, by_listed = bounded.logpdf(
        listed, given, summary, clock_words, knots, term_of, offsets, members, wanted
    )
    gradients = np.zeros((out.size, 2 * terms if wanted else 0))
    for row in range(out.size):
        for at in range(by_listed.shape[1]):
            gradients[row, sources[at]] += by_listed[row, at]
    return out, gradients


class SizeHazardsIntervals(IntervalForm):
    kills_all = staticmethod(_kills_all)
    logpdf = staticmethod(_logpdf)

    def __init__(self, plain: SizeHazardsForm) -> None:
        sets = [s for size in plain.sizes for s in itertools.combinations(range(plain.dim), size)]
        term_of = np.repeat(np.arange(len(plain.sizes)), plain.counts.astype(np.int64))
        listing = ShockSets.of(plain.dim, sets)
        super().__init__(plain, len(sets), term_of, listing.offsets, listing.members)


def size_interval_form(form: SizeHazardsForm) -> IntervalForm | None:
    """The form for bounds, unless there are too many shocks to list."""
    return SizeHazardsIntervals(form) if form.counts.sum() <= MAX_SHOCKS else None
