"""The laws whose shocks are listed, or depend only on their size."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, Unpack

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from pytensor.graph import Constant
from pytensor.tensor import TensorVariable

import mo_dists as mo
from mo_dists import interface
from mo_dists.hazards import Hazard
from mo_dists.interface import NON_NEGATIVE, is_symbolic

from ._forms import FormDistribution, checked_dim, length_of, listed, with_record
from ._parameters import Rules, packed
from ._types import Integer, Recorded, ScipyLaw, Tensor

MAX_SEQUENCE_DIM = 12
_ROUNDING = 2.0**-49  # of a sequence, relative to its first entry; each difference doubles it
AnyHazard: TypeAlias = Hazard | ScipyLaw | Tensor


def _may_be_positive(rates: Any, count: int) -> Any:
    """For each rate on the last axis, whether it is anything but the number 0."""
    if isinstance(rates, list | tuple) and any(map(is_symbolic, rates)):
        return np.array([is_symbolic(rate) or rate != 0.0 for rate in rates])
    if is_symbolic(rates):
        return np.ones(count, bool)
    return interface.real_array("rates", rates).reshape(-1, count).any(axis=0)


class MarshallOlkin(FormDistribution):
    """sf(x) = exp(−Σ_I λ_I max_{i∈I} x_i), the law of `mo_dists.marshall_olkin`.

    Parameters
    ----------
    shocks : dict or tensor
        `{components: rate}`, or all 2^dim − 1 rates in binary order on the last axis.
    dim : int, optional
        The number of components; by default the least that the shocks need.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import mo_dists_pymc as pmo
    >>> x = pmo.MarshallOlkin.dist({(0,): 1.0, (1,): 2.0, (0, 1): 1.0}, size=5)
    >>> x.type.shape
    (5, 2)
    """

    @classmethod
    @with_record
    def dist(
        cls,
        shocks: Mapping[Any, Tensor] | Tensor,
        dim: Integer | None = None,
        **kwargs: Unpack[Recorded],
    ) -> TensorVariable:
        rules, dim = Rules(), checked_dim(dim)
        if isinstance(shocks, Mapping):
            rates = {
                members: rules.add(f"the rate of shock {members}", rate, NON_NEGATIVE)
                for members, rate in shocks.items()
            }
            form, numbers = interface.shock_form(rates, dim)
            return cls._of_form(form, packed(numbers), rules, **kwargs)
        vector = rules.add("shocks", shocks, NON_NEGATIVE, axes=1)
        count = length_of("shocks", vector, -1, None if dim is None else 2**dim - 1)
        if not count or count & (count + 1):
            raise ValueError(f"shocks must be a dict, or 2^dim - 1 rates, got {count} rates")
        form = interface.dense_shock_form(count.bit_length())
        masks = 1 + np.flatnonzero(_may_be_positive(shocks, count))
        form.can_tie = bool((masks & (masks - 1)).any())
        return cls._of_form(form, vector, rules, count, **kwargs)


def _hazard(name: str, hazard: Any, rules: Rules) -> Any:
    if is_symbolic(hazard) or isinstance(hazard, np.ndarray):
        return rules.add(name, hazard, NON_NEGATIVE)
    return rules.inside(hazard)


class GeneralizedMO(FormDistribution):
    """sf(x) = exp(−Σ_I H_I(max_{i∈I} x_i)), the law of `mo_dists.generalized_mo`.

    Parameters
    ----------
    shocks : dict
        `{components: hazard}`. A number or a variable is a constant rate.
    dim : int, optional
        The number of components; by default the least that the shocks need.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> from mo_dists import hazards as hz
    >>> ageing = hz.Weibull(pm.HalfNormal.dist(), 1.0)
    >>> pmo.GeneralizedMO.dist({(0,): ageing, (1,): ageing, (0, 1): 0.5}).type.shape
    (2,)
    """

    @classmethod
    @with_record
    def dist(
        cls, shocks: Mapping[Any, AnyHazard], dim: Integer | None = None, **kwargs: Unpack[Recorded]
    ) -> TensorVariable:
        rules = Rules()
        if isinstance(shocks, Mapping):
            shocks = {
                members: _hazard(f"the rate of shock {members}", hazard, rules)
                for members, hazard in shocks.items()
            }
        form, numbers = interface.shock_form(shocks, dim)
        return cls._of_form(form, packed(numbers), rules, **kwargs)


def _rates_of_sequence(sequence: Any, dim: int, rules: Rules) -> Any:
    """λ_k = (−1)^(k−1) Δ^(k−1) a_(d−k). One that is negative by a rounding error counts as 0."""
    if dim > MAX_SEQUENCE_DIM:
        raise ValueError(
            f"the length of a variable sequence is limited to {MAX_SEQUENCE_DIM}, got {dim}; its "
            "differences lose their digits, so give size_rates instead"
        )
    differences = np.zeros((dim, dim))
    for k in range(dim):
        differences[dim - 1 - k :, k] = [(-1) ** j * math.comb(k, j) for j in range(k + 1)]
    rates = (sequence[..., None] * differences).sum(axis=-2)
    rounding = sequence[..., :1] * (_ROUNDING * 2.0 ** np.arange(dim))
    rates += disconnected_grad(pt.where((rates < 0.0) & (rates > -rounding), -rates, 0.0))
    return rules.add("the rates of sequence", rates, NON_NEGATIVE, axes=1)


class ExchangeableMO(FormDistribution):
    """sf(x) = exp(−Σ_i a_(i−1) x_[i]), x_[1] the largest: the law of `mo_dists.exchangeable_mo`.

    Parameters
    ----------
    rates, size_rates, sequence : tensor
        One of λ_1..λ_d, C(d, k)·λ_k and a_0..a_(d−1), on the last axis.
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
    >>> pmo.ExchangeableMO.dist(size_rates=pm.Exponential.dist(1.0, shape=4), size=10).type.shape
    (10, 4)
    """

    @classmethod
    @with_record
    def dist(
        cls,
        rates: Tensor | None = None,
        *,
        size_rates: Tensor | None = None,
        sequence: Tensor | None = None,
        dim: Integer | None = None,
        **kwargs: Unpack[Recorded],
    ) -> TensorVariable:
        forms = {"rates": rates, "size_rates": size_rates, "sequence": sequence}
        given = {name: value for name, value in forms.items() if value is not None}
        if len(given) != 1:
            raise TypeError(
                f"give exactly one of rates, size_rates and sequence, got {list(given)}"
            )
        ((name, value),), rules = given.items(), Rules()
        numbers = rules.add(name, value, NON_NEGATIVE, axes=1)
        dim = length_of(name, numbers, -1, checked_dim(dim))
        if name == "sequence" and isinstance(numbers, Constant):
            name, exact = "size_rates", lambda row: mo.exchangeable_mo(sequence=row).size_rates
            numbers = pt.constant(np.apply_along_axis(exact, -1, numbers.data).copy())
        elif name == "sequence":
            numbers = _rates_of_sequence(numbers, dim, rules)
        form = interface.exchangeable_form(dim, by_size=name == "size_rates")
        if isinstance(numbers, Constant) or sequence is None:
            known = numbers.data if isinstance(numbers, Constant) else value
            form.can_tie = bool(_may_be_positive(known, dim)[1:].any())
        return cls._of_form(form, numbers, rules, dim, **kwargs)


class ExchangeableGMO(FormDistribution):
    """Every shock on k components has the hazard H_k: the law of `mo_dists.exchangeable_gmo`.

    Parameters
    ----------
    hazards : list
        H_1..H_d, each of one single shock of its size. A number or a variable is a constant rate.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> from mo_dists import hazards as hz
    >>> pmo.ExchangeableGMO.dist([hz.Weibull(pm.HalfNormal.dist(), 1.0), 0, 0.5]).type.shape
    (3,)
    """

    @classmethod
    @with_record
    def dist(
        cls, hazards: Iterable[AnyHazard] | TensorVariable, **kwargs: Unpack[Recorded]
    ) -> TensorVariable:
        rules = Rules()
        given = listed("hazards", hazards, "a list of hazards, one for each size")
        checked = [_hazard(f"hazards[{i}]", hazard, rules) for i, hazard in enumerate(given)]
        form, numbers = interface.exchangeable_hazards_form(checked)
        return cls._of_form(form, packed(numbers), rules, **kwargs)
