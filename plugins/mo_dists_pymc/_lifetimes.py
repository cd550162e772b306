"""The laws of lifetimes. Each is a `Form` of mo_dists under a row of numbers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.gradient import disconnected_grad
from pytensor.graph import Constant
from pytensor.raise_op import CheckAndRaise

import mo_dists as mo
from mo_dists import interface
from mo_dists.bernstein import BernsteinFunction
from mo_dists.interface import NON_NEGATIVE, Form, Parameter, is_symbolic

from ._distribution import Distribution
from ._ops import Density, Kernel, Python
from ._parameters import Rules, batch_shape, packed
from ._variable import Law

MAX_SEQUENCE_DIM = 12
_require_mask = CheckAndRaise(ValueError, "censored must hold only booleans or 0 and 1")


class _Lifetimes(Law):
    def __init__(self, form: Form, width: int | None) -> None:
        self.form, self.dim, self.width = form, form.dim, width

    def _draw(self, numbers: Any, rows: int, rng: np.random.Generator) -> Any:
        return self.form.draw(numbers, rows, rng)

    def _summary(self, x: Any, censored: Any) -> Any:
        """It depends on the data alone, so for constant data it is computed once."""
        form, none = self.form, np.zeros((0, self.dim))
        example = form.summarise(none, none.astype(bool), *form.summary_tables)
        summarise = Kernel(form.summarise, [(array.dtype.name, array.ndim) for array in example])
        return summarise(x, censored, *form.summary_tables)

    def logp(self, value: Any, numbers: Any, censored: Any) -> Any:
        form, shape = self.form, batch_shape(value, numbers, censored)

        def as_rows(array: Any, width: Any) -> Any:
            rows = pt.broadcast_to(array, (*shape, width))
            return rows if rows.ndim == 2 else rows.reshape((-1, width))

        if censored.dtype != "bool":
            flags = pt.eq(censored, 1)
            censored = _require_mask(flags, pt.all(flags | pt.eq(censored, 0)))
        summary = self._summary(as_rows(value, self.dim), as_rows(censored, self.dim))
        if all(numbers.broadcastable[:-1]):
            numbers = numbers.dimshuffle("x", numbers.ndim - 1)
        else:
            numbers = as_rows(numbers, numbers.shape[-1])
        given: Any = form.no_readings
        if form.readings is not None:
            given = Python(form.readings, (None,) * 3)(summary[1])
        logp, _ = Density(form.logpdf)(numbers, given, *summary, *form.tables)
        mortal = Kernel(form.kills_all, [("bool", 0)])(numbers, *form.tables)
        logp = logp if len(shape) == 1 else logp.reshape(shape, ndim=len(shape))
        return check_parameters(logp, mortal, msg="every component must die surely")


def _length(name: str, array: Any, axis: int, given: int | None) -> int:
    """The length of an axis, which must be known when the model is built."""
    if not is_symbolic(array) or array.ndim < -axis:
        raise ValueError(f"{name} must have {-axis} or more axes, got {array}")
    length = array.type.shape[axis]
    if length is None and given is None:
        try:
            length = int(array.shape[axis].eval(mode="FAST_COMPILE"))
        except Exception as error:
            raise ValueError(f"the shape of {name} is not known yet: give dim=") from error
    if None not in (length, given) and length != given:
        raise ValueError(f"{name} must have the length {given} on axis {axis}, got {length}")
    return length if given is None else given


def _dim(dim: Any) -> int | None:
    return None if dim is None else interface.integer("dim", dim, 1)


def _require_mortal(form: Form, numbers: Any) -> None:
    """Refuse at once, as a draw would, fixed numbers under which some component never dies."""
    if isinstance(numbers, Constant):
        rows = np.array(numbers.data, order="C").reshape(-1, numbers.data.shape[-1])
        form.draw(rows, 0, np.random.default_rng())


class _Distribution(Distribution):
    @classmethod
    def _of_form(
        cls, form: Form, numbers: Any, rules: Rules, width: int | None = None, **kwargs: Any
    ) -> Any:
        _require_mortal(form, numbers)
        return cls._of(_Lifetimes(form, width), numbers, rules, **kwargs)


class MarshallOlkin(_Distribution):
    """sf(x) = exp(−Σ_I λ_I max_{i∈I} x_i), the law of `mo_dists.marshall_olkin`.

    Parameters
    ----------
    shocks : dict or tensor
        `{components: rate}`, or all 2^dim − 1 rates in binary order on the last axis.
    dim : int, optional
    censored : array or tensor, optional
        Marks with True or 1 the components known only to outlive their value.

    Examples
    --------
    >>> x = MarshallOlkin.dist({(0,): 1.0, (1,): 2.0, (0, 1): 1.0}, size=5)
    >>> x.type.shape
    (5, 2)
    """

    @classmethod
    def dist(
        cls, shocks: Any, dim: int | None = None, *, censored: Any = None, **kwargs: Any
    ) -> Any:
        rules, dim = Rules(), _dim(dim)
        if isinstance(shocks, Mapping):
            rates = {
                members: rules.add(f"the rate of shock {members}", rate, NON_NEGATIVE)
                for members, rate in shocks.items()
            }
            form, numbers = interface.shock_form(rates, dim)
            return cls._of_form(form, packed(numbers), rules, censored=censored, **kwargs)
        vector = rules.add("shocks", shocks, NON_NEGATIVE, axes=1)
        count = _length("shocks", vector, -1, None if dim is None else 2**dim - 1)
        if not count or count & (count + 1):
            raise ValueError(f"shocks must be a dict, or 2^dim - 1 rates, got {count} rates")
        form = interface.dense_shock_form(count.bit_length())
        return cls._of_form(form, vector, rules, count, censored=censored, **kwargs)


class GeneralizedMO(_Distribution):
    """sf(x) = exp(−Σ_I H_I(max_{i∈I} x_i)), the law of `mo_dists.generalized_mo`.

    Parameters
    ----------
    shocks : dict
        `{components: hazard}`. A number or a variable is a constant rate.
    dim : int, optional
    censored : array or tensor, optional
        Marks with True or 1 the components known only to outlive their value.

    Examples
    --------
    >>> import pymc as pm
    >>> from mo_dists import hazards as hz
    >>> ageing = hz.Weibull(pm.HalfNormal.dist(), 1.0)
    >>> GeneralizedMO.dist({(0,): ageing, (1,): ageing, (0, 1): 0.5}).type.shape
    (2,)
    """

    @classmethod
    def dist(
        cls, shocks: Any, dim: int | None = None, *, censored: Any = None, **kwargs: Any
    ) -> Any:
        rules = Rules()
        if isinstance(shocks, Mapping):
            shocks = {
                members: rules.add(f"the rate of shock {members}", hazard, NON_NEGATIVE)
                if is_symbolic(hazard) or isinstance(hazard, np.ndarray)
                else rules.inside(hazard)
                for members, hazard in shocks.items()
            }
        form, numbers = interface.shock_form(shocks, dim)
        return cls._of_form(form, packed(numbers), rules, censored=censored, **kwargs)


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
    rounding = sequence[..., :1] * 2.0 ** (np.arange(dim) - 49.0)
    rates += disconnected_grad(pt.where((rates < 0.0) & (rates > -rounding), -rates, 0.0))
    return rules.add("the rates of sequence", rates, NON_NEGATIVE, axes=1)


class ExchangeableMO(_Distribution):
    """sf(x) = exp(−Σ_i a_(i−1) x_[i]), x_[1] the largest: the law of `mo_dists.exchangeable_mo`.

    Parameters
    ----------
    rates, size_rates, sequence : tensor
        One of λ_1..λ_d, C(d, k)·λ_k and a_0..a_(d−1), on the last axis.
    dim : int, optional
        Needed only if the length of that axis is not known yet.
    censored : array or tensor, optional
        Marks with True or 1 the components known only to outlive their value.

    Examples
    --------
    >>> import pymc as pm
    >>> ExchangeableMO.dist(size_rates=pm.Exponential.dist(1.0, shape=4), size=10).type.shape
    (10, 4)
    """

    @classmethod
    def dist(
        cls,
        rates: Any = None,
        *,
        size_rates: Any = None,
        sequence: Any = None,
        dim: int | None = None,
        censored: Any = None,
        **kwargs: Any,
    ) -> Any:
        forms = {"rates": rates, "size_rates": size_rates, "sequence": sequence}
        given = {name: value for name, value in forms.items() if value is not None}
        if len(given) != 1:
            raise TypeError(
                f"give exactly one of rates, size_rates and sequence, got {list(given)}"
            )
        ((name, value),), rules = given.items(), Rules()
        numbers = rules.add(name, value, NON_NEGATIVE, axes=1)
        dim = _length(name, numbers, -1, _dim(dim))
        if name == "sequence" and isinstance(numbers, Constant):
            name, exact = "size_rates", lambda row: mo.exchangeable_mo(sequence=row).size_rates
            numbers = pt.constant(np.apply_along_axis(exact, -1, numbers.data).copy())
        elif name == "sequence":
            numbers = _rates_of_sequence(numbers, dim, rules)
        form = interface.exchangeable_form(dim, by_size=name == "size_rates")
        return cls._of_form(form, numbers, rules, dim, censored=censored, **kwargs)


class ExtendibleMO(_Distribution):
    """The exchangeable law with a_i = ψ(i + 1) − ψ(i): that of `mo_dists.extendible_mo`.

    Parameters
    ----------
    psi : BernsteinFunction
    dim : int
    censored : array or tensor, optional
        Marks with True or 1 the components known only to outlive their value.

    Examples
    --------
    >>> import pymc as pm
    >>> from mo_dists import bernstein as bf
    >>> ExtendibleMO.dist(bf.Stable(pm.Beta.dist(2, 2)) + bf.Drift(0.1), 125).type.shape
    (125,)
    """

    @classmethod
    def dist(cls, psi: Any, dim: int, *, censored: Any = None, **kwargs: Any) -> Any:
        if not isinstance(psi, BernsteinFunction):
            raise TypeError(f"psi must be a Bernstein function, such as bf.Gamma(a), got {psi!r}")
        rules = Rules()
        form, numbers = interface.extendible_form(rules.inside(psi), dim)
        return cls._of_form(form, packed(numbers), rules, censored=censored, **kwargs)


class ExtendibleGMO(_Distribution):
    """sf(x) = exp(−Σ_i (ψ_t(i) − ψ_t(i − 1))) at t = x_[i]: `mo_dists.extendible_gmo`.

    Parameters
    ----------
    process : additive.Process
    dim : int
    censored : array or tensor, optional
        Marks with True or 1 the components known only to outlive their value.

    Examples
    --------
    >>> import pymc as pm
    >>> from mo_dists import additive, bernstein as bf
    >>> ExtendibleGMO.dist(additive.Sato(bf.Gamma(2.0), pm.HalfNormal.dist()), 3).type.shape
    (3,)
    """

    @classmethod
    def dist(cls, process: Any, dim: int, *, censored: Any = None, **kwargs: Any) -> Any:
        rules = Rules()
        form, numbers = interface.extendible_form(rules.inside(process), dim)
        return cls._of_form(form, packed(numbers), rules, censored=censored, **kwargs)


class FactorMO(_Distribution):
    """Component i dies when Σ_f θ_if Λ_f passes its barrier: the law of `mo_dists.factor_mo`.

    Parameters
    ----------
    factors : list of BernsteinFunction
    loadings : array, scipy.sparse matrix or tensor
        The θ_if ≥ 0, of shape (dim, factors) on the last two axes.
    dim : int, optional
        Needed only if the shape of `loadings` is not known yet.
    censored : array or tensor, optional
        Marks with True or 1 the components known only to outlive their value.

    Examples
    --------
    >>> import pymc as pm
    >>> from mo_dists import bernstein as bf
    >>> loadings = pm.HalfNormal.dist(shape=(3, 2))
    >>> FactorMO.dist([bf.Stable(0.5), bf.Drift(1.0)], loadings).type.shape
    (3,)
    """

    @classmethod
    def dist(
        cls,
        factors: Any,
        loadings: Any,
        dim: int | None = None,
        *,
        censored: Any = None,
        **kwargs: Any,
    ) -> Any:
        if isinstance(factors, Parameter | str | Mapping) or not np.iterable(factors):
            raise TypeError(f"factors must be a list of Bernstein functions, got {factors!r}")
        rules = Rules()
        psis = [rules.inside(psi) for psi in factors]
        if hasattr(loadings, "tocsc"):
            loadings = loadings.toarray()
        matrix = rules.add("loadings", loadings, NON_NEGATIVE, axes=2)
        dim = _length("loadings", matrix, -2, _dim(dim))
        lengths = dim, _length("loadings", matrix, -1, len(psis))
        fixed = matrix.data if isinstance(matrix, Constant) and matrix.data.ndim == 2 else None
        form, listed = interface.factor_form(psis, dim, fixed)
        numbers = packed(listed)
        if fixed is None:
            matrix = pt.specify_shape(matrix, (None,) * (matrix.ndim - 2) + lengths)
            flat = matrix.reshape((*tuple(matrix.shape)[:-2], dim * len(psis)))
            shape = batch_shape(numbers, flat)
            parts = [pt.broadcast_to(part, (*shape, part.shape[-1])) for part in (numbers, flat)]
            numbers = pt.concatenate(parts, axis=-1)
        return cls._of_form(form, numbers, rules, censored=censored, **kwargs)
