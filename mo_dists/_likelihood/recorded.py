"""The log-likelihood of a whole sample under a form, as a function of the form's numbers."""

from collections.abc import Callable

import numpy as np

from .._numerics.jit import Array
from .._numerics.parallel import for_each_block
from .bounded import MAX_INTERVALS
from .data import LifetimeData
from .forms import Form
from .intervals import interval_counts, interval_form
from .observations import Observations
from .ties import for_kernels

_BLOCK_VALUES = 2**17  # of the data, or of the gradients of single rows, that are held at a time


class Summarised:
    """Rows as a form's kernel wants them: times and their mask, or lower and upper bounds."""

    def __init__(self, form: Form, *rows: Array) -> None:
        summary = type(form).summarise(*rows, *form.summary_tables)
        self._logpdf = type(form).logpdf
        self._arguments = form.clocks.readings(summary[1]), *summary, *form.tables

    def __call__(self, numbers: Array, with_gradient: bool) -> tuple[Array, Array]:
        """The value and the gradient of each row, at one row of numbers or one for each."""
        numbers = np.array(numbers, float, order="C", ndmin=2)
        return self._logpdf(numbers, *self._arguments, with_gradient)


def serves(form: Form, data: LifetimeData) -> bool:
    """Whether `LogLikelihood` takes these data under this form."""
    return not data.has_intervals or (
        interval_form(form) is not None
        and interval_counts(data.lower, data.upper).max() <= MAX_INTERVALS
    )


class LogLikelihood:
    """Summarises the data once, in `blocks` of rows, for any `width` numbers that come later.

    Every value and gradient is given the entry, and multiplied by the row's weight.
    """

    def __init__(self, form: Form, data: LifetimeData | Observations, width: int) -> None:
        bounded, entry, self._weights = None, None, None
        if isinstance(data, LifetimeData):
            if not serves(form, data):
                raise ValueError("these intervals have no compiled likelihood under this law")
            bounded = interval_form(form) if data.has_intervals else None
            seen, entry, self._weights = data.observations, data.entry, data.weights
        else:
            seen = data
        self.form, self._rows = form, len(seen.x)
        width = max(width, bounded.width if bounded else form.dim)
        self._block_rows = step = max(_BLOCK_VALUES // width, form.dim)
        self.blocks = [slice(start, start + step) for start in range(0, self._rows, step)]

        def exits(rows: slice) -> Summarised:
            if bounded and isinstance(data, LifetimeData):
                return Summarised(bounded, data.lower[rows].copy(), data.upper[rows].copy())
            censored = None if seen.censored is None else seen.censored[rows]
            return Summarised(form, *for_kernels(seen.x[rows], censored))

        self._exits, self._entries = [*map(exits, self.blocks)], []
        if entry is not None:
            ages = (entry[rows].copy() for rows in self.blocks)
            self._entries = [Summarised(form, x, np.ones(x.shape, bool)) for x in ages]

    def block(self, block: int, numbers: Array, with_gradient: bool) -> tuple[Array, Array]:
        """The value and gradient of each row of a block, at one row of numbers or one for each."""
        values, gradients = self._exits[block](numbers, with_gradient)
        if self._entries:
            alive, by_number = self._entries[block](numbers, with_gradient)
            values = given_entry(values, alive)
            gradients -= by_number
            gradients[~np.isfinite(values)] = 0.0
        if self._weights is not None:
            weights = self._weights[self.blocks[block]]
            values = weighted(values, weights)
            gradients *= weights[:, None]
        return values, gradients

    def _all(
        self, numbers: Array, keep: Callable[[Array], Array] | None
    ) -> tuple[Array, list[Array]]:
        """Each row's value, and what to `keep` of each block's gradients, if any."""
        values = np.empty(self._rows)
        kept = [values] * len(self.blocks)

        def work(block: int, rows: slice) -> None:
            values[rows], gradients = self.block(block, numbers, keep is not None)
            kept[block] = keep(gradients) if keep else gradients

        for_each_block(work, self._rows, self._block_rows)
        return values, kept

    def by_row(self, numbers: Array) -> Array:
        """The log-likelihood of each row."""
        return self._all(numbers, None)[0]

    def value_and_gradient(self, numbers: Array) -> tuple[float, Array]:
        """The sum over the rows, and its gradient, to which a row that is not finite adds 0."""
        values, sums = self._all(numbers, lambda gradients: gradients.sum(axis=0))
        return float(values.sum()), np.sum(sums, axis=0)

    def scores(self, numbers: Array, jacobian: Array) -> Array:
        """The gradient of each row in parameters, given the (numbers, parameters) `jacobian`."""
        return np.vstack(self._all(numbers, lambda gradients: gradients @ jacobian)[1])


def given_entry(values: Array, logsf: Array) -> Array:
    """Log-likelihoods given the entry. A row stays impossible if its entry is."""
    return values - np.where(logsf == -np.inf, 0.0, logsf)


def weighted(values: Array, weights: Array) -> Array:
    """A weight of 0 drops a row, even an impossible one."""
    return np.where(weights > 0.0, values, 0.0) * weights
