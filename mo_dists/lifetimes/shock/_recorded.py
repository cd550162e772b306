"""The likelihood of bounds under shocks: compiled where they can be listed."""

import math
from collections.abc import Callable

import numpy as np

from ..._likelihood.bounded import MAX_INTERVALS
from ..._likelihood.intervals import MAX_LISTING_DIM, IntervalForm, interval_counts, interval_form
from ..._likelihood.recorded import Summarised
from ..._numerics.jit import Array
from ..._numerics.special import NEAR_UNDERFLOW
from .counts._base import rows_by_pattern
from .structures._base import Shocks
from .structures._listed import ListedHazards, ListedShocks

Likelihood = Callable[[Array, Array], Array]
_VALUES_AT_ONCE = 2**20


def _compiled(shocks: Shocks) -> tuple[IntervalForm, Array] | None:
    listed = isinstance(shocks, ListedShocks)
    if not listed and shocks.dim > MAX_LISTING_DIM:
        return None
    plain = shocks.form()
    if plain and (form := interval_form(plain[0])):
        return form, plain[1]
    return None if listed else _compiled(ListedHazards(shocks.dim, shocks.by_set()))


def _underflows(lower: Array, upper: Array, likelihood: Likelihood) -> Array:
    """Whether a row has an interval whose cumulative hazard is positive, but too small to hold."""
    rows, columns = np.nonzero((lower < upper) & (upper < np.inf))
    out, step = np.zeros(len(lower), bool), max(_VALUES_AT_ONCE // lower.shape[1], 1)
    for start in range(0, rows.size, step):
        row, column = rows[start : start + step], columns[start : start + step]
        own = column[:, None] == np.arange(lower.shape[1])
        outlives = likelihood(np.where(own, upper[row], 0.0), np.full(own.shape, np.inf))
        if (tiny := outlives > -NEAR_UNDERFLOW).any():
            row, own = row[tiny], own[tiny]
            dies = likelihood(np.where(own, lower[row], 0.0), np.where(own, upper[row], np.inf))
            out[row[dies > -np.inf]] = True
    return out


class BoundedLikelihood:
    """The rows that no kernel takes go to `otherwise`."""

    def __init__(self, shocks: Shocks) -> None:
        self._shocks, self._compiled = shocks, _compiled(shocks)

    def __call__(self, lower: Array, upper: Array, otherwise: Likelihood) -> Array:
        if self._compiled is None:
            return self._among_the_present(lower, upper, otherwise)
        (form, numbers), out = self._compiled, np.full(len(lower), -np.inf)
        few = interval_counts(lower, upper) <= MAX_INTERVALS
        chosen, portion = np.flatnonzero(few), max(_VALUES_AT_ONCE // form.width, 1)
        for start in range(0, chosen.size, portion):
            rows = chosen[start : start + portion]
            some = lower.take(rows, axis=0), upper.take(rows, axis=0)
            out[rows] = Summarised(form, *some)(numbers, False)[0]
        rest = np.flatnonzero(out < math.log(NEAR_UNDERFLOW))  # where a hazard may have underflowed
        boxes = (lower[rest] < upper[rest]).all(axis=1)
        wanted = ~few[rest] | (boxes & (out[rest] == -np.inf))
        wanted[~wanted] = _underflows(lower[rest[~wanted]], upper[rest[~wanted]], otherwise)
        rest = rest[wanted]
        if rest.size:
            out[rest] = otherwise(lower[rest], upper[rest])
        return out

    def _among_the_present(self, lower: Array, upper: Array, otherwise: Likelihood) -> Array:
        """Rows that are alike count once, and a few components of many are listed after all."""
        shocks = self._shocks
        if shocks.exchangeable:
            order = np.lexsort((upper, lower))
            lower, upper = (np.take_along_axis(bound, order, 1) for bound in (lower, upper))
        both = np.hstack([lower, upper])
        _, first, which = np.unique(both.view(f"V{both[0].nbytes}").ravel(), True, True)
        lower, upper, out = lower[first], upper[first], np.zeros(first.size)
        present = (lower > 0.0) | (upper < np.inf)
        many = present.sum(axis=1) > min(MAX_LISTING_DIM, shocks.dim - 1)
        if many.any():
            out[many] = otherwise(lower[many], upper[many])
        for rows, pattern in rows_by_pattern(present & ~many[:, None]):

            def whole(low: Array, high: Array, pattern: Array = pattern) -> Array:
                bounds = np.full((2, len(low), shocks.dim), [[[0.0]], [[np.inf]]])
                bounds[:, :, pattern] = low, high
                return otherwise(*bounds)

            margin = BoundedLikelihood(shocks.select(tuple(np.flatnonzero(pattern).tolist())))
            out[rows] = margin(lower[rows][:, pattern], upper[rows][:, pattern], whole)
        return out[which]
