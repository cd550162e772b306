"""The forms of the laws that never tie."""

from typing import Any

import numpy as np

from .._base import checks as check
from .._numerics.jit import Array
from ..lifetimes.markov._freund import Freund
from ..lifetimes.markov._freund_gradient import FreundForm, FreundIntervals
from ..lifetimes.markov._markov_lifetimes import check_dim
from ..lifetimes.min_stable._gumbel import GumbelExponential
from ..lifetimes.min_stable._gumbel_gradient import GumbelForm
from ._forms import CoreForm, Form, draw_by_row

_MAX_GUMBEL_DIM = 2000


def _lower_freund(form: FreundForm, out: Array, numbers: Array, rng: np.random.Generator) -> None:
    def build(own: Array) -> Any:
        rates, stressed = own[: form.dim], own[form.dim :]
        return Freund(
            rates, stressed if stressed.size == form.dim else stressed.reshape(form.dim, -1)
        )

    # Rows that differ only by a multiple share a law, up to the last bit of a rate.
    scales = numbers.max(axis=1, keepdims=True)
    np.divide(draw_by_row(build, numbers / scales, out.shape, rng), scales, out=out)


def freund_form(dim: int) -> Form:
    """The form of `freund`. Its numbers are the rates, then the stressed rates, flat.

    Parameters
    ----------
    dim : int
        The number of components.

    Returns
    -------
    Form
    """
    check_dim(check.integer("dim", dim, 1))
    return CoreForm(FreundForm(int(dim)), _lower_freund, FreundIntervals)


def _lower_gumbel(form: GumbelForm, out: Array, numbers: Array, rng: np.random.Generator) -> None:
    def build(own: Array) -> Any:
        return GumbelExponential(own[0], np.ones(form.dim))

    np.divide(draw_by_row(build, numbers[:, :1], out.shape, rng), numbers[:, 1:], out=out)


def gumbel_form(dim: int) -> Form:
    """The form of `gumbel_exponential`. Its numbers are θ and then the rates.

    Parameters
    ----------
    dim : int
        The number of components.

    Returns
    -------
    Form
    """
    what, dim = "the dim of a Gumbel law with derivatives", check.integer("dim", dim, 1)
    check.within_limit(what, dim, _MAX_GUMBEL_DIM, "sum the log densities of pairs")
    return CoreForm(GumbelForm(dim), _lower_gumbel)
