"""The log-likelihood of a whole sample under a form, as a function of the form's numbers."""

from collections.abc import Callable

import numpy as np

from .._numerics.jit import Array
from .._numerics.parallel import for_each_block
from .forms import Form
from .ties import for_kernels

_BLOCK_VALUES = 2**17  # of the data, or of the gradients of single rows, that are held at a time


class LogLikelihood:
    """Summarises the data once, in blocks of rows, for any `width` numbers that come later."""

    def __init__(self, form: Form, x: Array, censored: Array | None, width: int) -> None:
        self.form, self._rows, self._summaries = form, len(x), []
        self._block_rows = max(_BLOCK_VALUES // max(width, form.dim), form.dim)
        for start in range(0, len(x), self._block_rows):
            rows = slice(start, start + self._block_rows)
            some = for_kernels(x[rows], None if censored is None else censored[rows])
            summary = type(form).summarise(*some, *form.summary_tables)
            self._summaries.append((form.clocks.readings(summary[1]), *summary))

    def _blocks(
        self, numbers: Array, keep: Callable[[Array], Array] | None
    ) -> tuple[Array, list[Array]]:
        """Each row's log density, and what to `keep` of each block's gradients, if any."""
        row, logpdf = np.array([numbers], float), type(self.form).logpdf
        values, kept = np.empty(self._rows), [row] * len(self._summaries)

        def work(block: int, rows: slice) -> None:
            arguments = *self._summaries[block], *self.form.tables
            values[rows], gradients = logpdf(row, *arguments, keep is not None)
            kept[block] = keep(gradients) if keep else gradients

        for_each_block(work, self._rows, self._block_rows)
        return values, kept

    def by_row(self, numbers: Array) -> Array:
        """The log density of each row."""
        return self._blocks(numbers, None)[0]

    def value_and_gradient(self, numbers: Array) -> tuple[float, Array]:
        """The sum over the rows, and its gradient, to which a row that is not finite adds 0."""
        values, sums = self._blocks(numbers, lambda gradients: gradients.sum(axis=0))
        return float(values.sum()), np.sum(sums, axis=0)

    def scores(self, numbers: Array, jacobian: Array) -> Array:
        """The gradient of each row in parameters, given the (numbers, parameters) `jacobian`."""
        return np.vstack(self._blocks(numbers, lambda gradients: gradients @ jacobian)[1])
