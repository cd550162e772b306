"""The number of deaths in a cohort, as a function of the numbers of a Bernstein function."""

from typing import Any

import numpy as np

from ..._base import checks as check
from ..._base.types import Integer
from ..._likelihood import death_count, forms
from ..._likelihood.death_count import FIELDS
from ..._numerics.jit import Array
from ...bernstein import BernsteinFunction
from ...bernstein._terms import term_table
from ._forms import lower_factors

_BLOCK_VALUES = 2**22  # lifetimes that are drawn at a time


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
        fields = np.reshape(numbers, (len(numbers), len(self._parts), FIELDS))
        shapes = np.ones((*fields.shape[:2], 1))  # of the clocks
        numbers = np.concatenate([fields, shapes], axis=2)
        for start in range(0, len(out), block):
            rows = slice(start, start + block)
            own = numbers[rows] if len(numbers) > 1 else numbers
            times = np.full((len(out[rows]), dim), np.inf)
            with np.errstate(all="ignore"):
                lower_factors(form, times, own.reshape(len(own), -1), rng)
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
