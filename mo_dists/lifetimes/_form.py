"""A family as plugins see it: a form of `_likelihood`, with the draws that only laws can give."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.distribution import Distribution
from .._likelihood import forms
from .._likelihood.intervals import interval_form
from .._numerics.jit import Array

# Lowers rows of inf to the times of death, given a form, those rows, its numbers and a generator.
Lowering = Callable[[Any, Array, Array, np.random.Generator], None]
Build = Callable[[Array], Distribution | None]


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

    summarise: forms.Kernel
    kills_all: forms.Kernel
    logpdf: forms.Kernel
    dim: int
    tables: tuple[Array, ...]
    summary_tables: tuple[Array, ...] = ()
    readings: Callable[[Array], Array] | None = None
    no_readings: Array = np.zeros((0, 0, 2))
    can_tie = True

    def for_intervals(self) -> "Form | None":
        """The same family for deaths in (lower, upper], or None if no kernel serves it.

        Its `summarise` takes those bounds in place of `x` and `censored`. They are equal for an
        exact death, and upper is inf for a censored one. It has this form's numbers, and no draws.

        Returns
        -------
        Form or None
        """
        return None

    def draw(self, numbers: Array, rows: int, rng: np.random.Generator) -> Array:
        """Exact draws.

        Parameters
        ----------
        numbers : ndarray
            One row for all draws, or one for each. They must lie in their intervals.
        rows : int
            The number of draws.
        rng : numpy.random.Generator
            Their source.

        Returns
        -------
        ndarray of shape (rows, dim)
        """
        raise TypeError("this form has no draws")


class CoreForm(Form):
    """A form of `_likelihood`, with a way to draw from it and to its form for intervals."""

    def __init__(
        self,
        form: forms.Form,
        lower: Lowering | None,
        intervals: Callable[[Any], forms.Form | None] = interval_form,
    ) -> None:
        self._form, self._lower, self._intervals = form, lower, intervals
        self.dim, self.tables, self.summary_tables = form.dim, form.tables, form.summary_tables
        kind, self.can_tie = type(form), form.can_tie
        self.summarise, self.kills_all, self.logpdf = kind.summarise, kind.kills_all, kind.logpdf
        self.readings = form.clocks.readings if form.clocks.given else None
        self.no_readings = np.zeros((0, form.clocks.table.size, 2))

    def __reduce__(self) -> tuple[Any, ...]:
        """The kernels are looked up again: a pickled one would lose its cache on disk."""
        return CoreForm, (self._form, self._lower, self._intervals), {"can_tie": self.can_tie}

    def for_intervals(self) -> Form | None:
        form = self._intervals(self._form)
        return None if form is None else CoreForm(form, None)

    def draw(self, numbers: Array, rows: int, rng: np.random.Generator) -> Array:
        if self._lower is None:
            return super().draw(numbers, rows, rng)
        numbers = np.array(numbers, float, order="C")
        if not self.kills_all(numbers, *self.tables):
            raise ValueError("some component would never die under these parameters")
        out = np.full((rows, self.dim), np.inf)
        if rows:
            with np.errstate(all="ignore"):
                self._lower(self._form, out, numbers, rng)
        return out


def draw_by_row(
    build: Build, keys: Array, shape: tuple[int, int], rng: np.random.Generator
) -> Array:
    """Draws of `build(keys[row])`, with one frozen law for each distinct row of `keys`.

    Parameters
    ----------
    build : callable
        From a row of `keys` to a frozen law. Where it gives None, the draws are inf.
    keys : ndarray
        A row for each draw, or a single one for all.
    shape : tuple
        (rows, dim).
    rng : numpy.random.Generator
        The source of the draws.

    Returns
    -------
    ndarray
        Of that shape.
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


def lower_up_to_scale(build: Build, out: Array, rates: Array, rng: np.random.Generator) -> None:
    """Rows of rates that differ only by a multiple share a law, up to the last bit of a rate."""
    scales = rates.max(axis=1, keepdims=True)
    np.divide(draw_by_row(build, rates / scales, out.shape, rng), scales, out=out)
