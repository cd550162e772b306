"""The log-likelihood of a whole sample under a form, as a function of the form's numbers."""

import numpy as np

from .._numerics.jit import Array
from .._numerics.parallel import for_each_block
from .forms import Form

_BLOCK_VALUES = 2**17  # of the data, or of the gradients of single rows, that are held at a time


class LogLikelihood:
    """Summarises the data once, in blocks of rows, for any `width` numbers that come later."""

    def __init__(self, form: Form, x: Array, censored: Array | None, width: int) -> None:
        self.form, self._rows = form, len(x)
        self._block_rows = max(_BLOCK_VALUES // max(width, form.dim), form.dim)
        self._blocks = []
        for start in range(0, len(x), self._block_rows):
            rows = slice(start, start + self._block_rows)
            some = np.array(x[rows], float, order="C")
            mask = np.array(
                np.zeros(some.shape) if censored is None else censored[rows], bool, order="C"
            )
            summary = type(form).summarise(some, mask, *form.summary_tables)
            given = form.readings(summary[1]) if form.readings else form.no_readings
            self._blocks.append((given, *summary))

    def _evaluate(self, numbers: Array, with_gradient: bool) -> tuple[Array, Array]:
        row = np.array([numbers], float)
        values, gradients = np.empty(self._rows), np.zeros((len(self._blocks), row.size))

        def work(block: int, rows: slice) -> None:
            values[rows], by_row = type(self.form).logpdf(
                row, *self._blocks[block], *self.form.tables
            )
            gradients[block] = by_row.sum(axis=0)

        for_each_block(work, self._rows, self._block_rows)
        return values, gradients.sum(axis=0)

    def by_row(self, numbers: Array) -> Array:
        """The log density of each row."""
        return self._evaluate(numbers, False)[0]

    def value_and_gradient(self, numbers: Array) -> tuple[float, Array]:
        """The sum over the rows, and its gradient, to which a row that is not finite adds 0."""
        values, gradient = self._evaluate(numbers, True)
        return float(values.sum()), gradient

    def scores(self, numbers: Array, jacobian: Array) -> Array:
        """The gradient of each row in parameters, given the (numbers, parameters) `jacobian`."""
        row, logpdf = np.array([numbers], float), type(self.form).logpdf
        return np.vstack([logpdf(row, *b, *self.form.tables)[1] @ jacobian for b in self._blocks])
