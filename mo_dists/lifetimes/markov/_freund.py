"""Freund's law of looping defaults, in any dimension."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.types import Floats, Integer, Seed
from ..._numerics.jit import Array
from ..._numerics.subsets import bit_matrix
from .._form import CoreForm, Form, lower_up_to_scale
from ._chain import members
from ._freund_likelihood import ROUNDING, FreundForm, FreundIntervals
from ._markov_lifetimes import MarkovLifetimes, check_dim
from ._view import ChainView


class Freund(MarkovLifetimes):
    """The looping default model, in which a death changes the survivors' rates.

    No two components die together.

    Parameters
    ----------
    rates : array
        λ_i, the rate of each of up to 12 components while all are alive.
    stressed_rates : array
        η_i, its rate once any other is dead. Or a matrix: η_ij is the rate of i while j alone is
        dead, the changes η_ij − λ_i of several deaths add up, and the diagonal is not used.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Freund (1961); Brigo, Mai, Scherer and Sloot (2018), section 4.1.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.freund([0.045, 0.045], [0.135, 0.135])
    >>> print(law.sf([10.0, 5.0]).round(4))
    0.4885
    """

    _name = "freund"

    def __init__(self, rates: ArrayLike, stressed_rates: ArrayLike, *, seed: Seed = None) -> None:
        self._rates = check.vector("rates", rates)
        dim = self._rates.size
        check_dim(dim)
        self._stressed = check.array_in("stressed_rates", stressed_rates, check.NON_NEGATIVE).copy()
        if self._stressed.shape not in ((dim,), (dim, dim)):
            raise ValueError(
                f"stressed_rates must have shape {(dim,)} or {(dim, dim)} to match rates, "
                f"got shape {self._stressed.shape}"
            )
        sources, dying = np.nonzero(~bit_matrix(np.arange(2**dim), dim))
        if self._stressed.ndim == 1:
            moves = np.where(sources, self._stressed[dying], self._rates[dying])
        else:
            moves = np.array(list(map(self._rate, sources.tolist(), dying.tolist())))
        super().__init__(ChainView.of_moves(dim, sources, sources | 1 << dying, moves), seed)
        self._chain.require_defined(0)

    def _rate(self, state: int, component: int) -> float:
        """The sum is exact, as a large rate may be replaced by a tiny one."""
        dead, own = members(state), self._rates[component]
        rate = math.fsum([own, *self._stressed[component, list(dead)], *[-own] * len(dead)])
        if rate < -ROUNDING * own * len(dead):
            raise ValueError(
                f"stressed_rates must leave no rate negative, got {rate} for component "
                f"{component} once {dead} are dead"
            )
        return max(rate, 0.0)

    @property
    def rates(self) -> Floats:
        """The rates while all components are alive."""
        return check.read_only(self._rates)

    @property
    def stressed_rates(self) -> Floats:
        """The rates after a death, as given."""
        return check.read_only(self._stressed)

    def _arguments(self) -> str:
        return f"{check.brief(self._rates)}, {check.brief(self._stressed)}"


def _lower_freund(form: FreundForm, out: Array, numbers: Array, rng: np.random.Generator) -> None:
    def build(own: Array) -> Freund:
        rates, stressed = own[: form.dim], own[form.dim :]
        is_matrix = stressed.size > form.dim
        return Freund(rates, stressed.reshape(form.dim, -1) if is_matrix else stressed)

    lower_up_to_scale(build, out, numbers, rng)


def freund_form(dim: Integer) -> Form:
    """The form of `freund`. Its numbers are the rates, then the stressed rates, flat.

    Parameters
    ----------
    dim : int
        The number of components.

    Returns
    -------
    Form
    """
    check_dim(dim := check.integer("dim", dim, 1))
    return CoreForm(FreundForm(dim), _lower_freund, FreundIntervals)
