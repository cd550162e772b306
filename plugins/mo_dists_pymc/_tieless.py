"""The laws of lifetimes that never tie."""

from typing import Any, Unpack

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from mo_dists import interface
from mo_dists.interface import NON_NEGATIVE, POSITIVE, Interval, is_symbolic

from ._forms import FormDistribution, checked_dim, flattened, length_of, with_record
from ._intervals import of_gumbel
from ._parameters import Rules, column, joined
from ._types import Integer, Recorded, Tensor


def _is_matrix(stressed: Any, rates: Any, dim: int) -> bool:
    """Whether the last two axes of the stressed rates are both over the components."""
    if isinstance(stressed, list | tuple):
        if any(map(is_symbolic, stressed)):
            return False
        if any(isinstance(row, list | tuple) and any(map(is_symbolic, row)) for row in stressed):
            return True
    if not is_symbolic(stressed):
        stressed = pt.constant(interface.real_array("stressed_rates", stressed))
    if stressed.ndim < 2 or length_of("stressed_rates", stressed, -2, None) != dim:
        return False
    if stressed.ndim <= rates.ndim and length_of("rates", rates, -2, None) == dim:
        raise ValueError(
            "stressed_rates could be a matrix, or a vector for each row; say which with matrix="
        )
    return True


class Freund(FormDistribution):
    """A death changes the rates of the survivors: the law of `mo_dists.freund`.

    Parameters
    ----------
    rates : tensor
        λ_i, the rate of each component while all are alive, on the last axis.
    stressed_rates : tensor
        η_i, its rate once any other is dead. Or the matrix of the η_ij, the rate of i while j
        alone is dead.
    dim : int, optional
        Needed only if the length of `rates` is not known yet.
    matrix : bool, optional
        Whether the last two axes of `stressed_rates` are that matrix. By default they are if
        both have the length `dim`; give False for just so many rows with a vector each.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> rates = pm.LogNormal.dist(shape=2)
    >>> pmo.Freund.dist(rates, 3 * rates, size=5).type.shape
    (5, 2)
    """

    @classmethod
    @with_record
    def dist(
        cls,
        rates: Tensor,
        stressed_rates: Tensor,
        dim: Integer | None = None,
        *,
        matrix: bool | None = None,
        **kwargs: Unpack[Recorded],
    ) -> TensorVariable:
        rules = Rules()
        calm = rules.add("rates", rates, NON_NEGATIVE, axes=1)
        dim = length_of("rates", calm, -1, checked_dim(dim))
        if matrix is None:
            matrix = _is_matrix(stressed_rates, calm, dim)
        stressed = rules.add("stressed_rates", stressed_rates, NON_NEGATIVE, axes=1 + matrix)
        parts = (
            flattened("rates", calm, dim),
            flattened("stressed_rates", stressed, *[dim] * (1 + matrix)),
        )
        width = dim + dim ** (1 + matrix)
        return cls._of_form(interface.freund_form(dim), joined(*parts), rules, width, **kwargs)


class GumbelExponential(FormDistribution):
    """sf(x) = exp(−(Σ (λ_i x_i)^θ)^(1/θ)): the law of `mo_dists.gumbel_exponential`.

    Parameters
    ----------
    theta : tensor
        θ ≥ 1. At 1 the components are independent; Kendall's τ is 1 − 1/θ.
    rates : tensor
        The rate λ_i of each component, on the last axis.
    dim : int, optional
        Needed only if the length of that axis is not known yet.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> pmo.GumbelExponential.dist(1 + pm.Exponential.dist(1.0), [1.0, 2.0], size=5).type.shape
    (5, 2)
    """

    _intervals = staticmethod(of_gumbel)

    @classmethod
    @with_record
    def dist(
        cls, theta: Tensor, rates: Tensor, dim: Integer | None = None, **kwargs: Unpack[Recorded]
    ) -> TensorVariable:
        rules = Rules()
        strength = rules.add("theta", theta, Interval(1.0, closed_low=True))
        vector = rules.add("rates", rates, POSITIVE, axes=1)
        dim = length_of("rates", vector, -1, checked_dim(dim))
        numbers = joined(column(strength), flattened("rates", vector, dim))
        return cls._of_form(interface.gumbel_form(dim), numbers, rules, 1 + dim, **kwargs)
