"""The laws whose shocks are the jumps of one factor, or of several."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeAlias, Unpack

from pytensor.graph import Constant
from pytensor.tensor import TensorVariable
from scipy.sparse import sparray, spmatrix

import mo_dists as mo
from mo_dists import interface
from mo_dists.additive import Process
from mo_dists.bernstein import BernsteinFunction, Drift
from mo_dists.interface import NON_NEGATIVE, Form

from ._forms import FormDistribution, checked_dim, flattened, length_of, listed, with_record
from ._parameters import Rules, joined, packed, require_bernstein
from ._types import Integer, Recorded, Tensor

AnyProcess: TypeAlias = Process | BernsteinFunction
Loadings: TypeAlias = Tensor | sparray | spmatrix


class ExtendibleMO(FormDistribution):
    """The exchangeable law with a_i = ψ(i + 1) − ψ(i): that of `mo_dists.extendible_mo`.

    Parameters
    ----------
    psi : BernsteinFunction
        The Laplace exponent of the common frailty. Each component fails at the rate ψ(1), and the
        first of m at ψ(m).
    dim : int
        The number of components.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> from mo_dists import bernstein as bf
    >>> pmo.ExtendibleMO.dist(bf.Stable(pm.Beta.dist(2, 2)) + bf.Drift(0.1), 125).type.shape
    (125,)
    """

    @classmethod
    @with_record
    def dist(
        cls, psi: BernsteinFunction, dim: Integer, **kwargs: Unpack[Recorded]
    ) -> TensorVariable:
        require_bernstein("psi", psi)
        rules = Rules()
        form, numbers = interface.extendible_form(rules.inside(psi), dim)
        return cls._of_form(form, packed(numbers), rules, **kwargs)


class ExtendibleGMO(FormDistribution):
    """sf(x) = exp(−Σ_i (ψ_t(i) − ψ_t(i − 1))) at t = x_[i]: `mo_dists.extendible_gmo`.

    Parameters
    ----------
    process : additive.Process
        The common frailty. Any number in it may be a variable.
    dim : int
        The number of components.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> from mo_dists import additive, bernstein as bf
    >>> pmo.ExtendibleGMO.dist(additive.Sato(bf.Gamma(2.0), pm.HalfNormal.dist()), 3).type.shape
    (3,)
    """

    @classmethod
    @with_record
    def dist(cls, process: AnyProcess, dim: Integer, **kwargs: Unpack[Recorded]) -> TensorVariable:
        rules = Rules()
        form, numbers = interface.extendible_form(rules.inside(process), dim)
        return cls._of_form(form, packed(numbers), rules, **kwargs)


def _loaded(factors: list[Any], loadings: Any, dim: Any = None) -> tuple[Form, Any, Rules]:
    """The form, the numbers and the rules of factors with loadings."""
    rules = Rules()
    factors = [rules.inside(factor) for factor in factors]
    if hasattr(loadings, "tocsc"):
        loadings = loadings.toarray()
    matrix = rules.add("loadings", loadings, NON_NEGATIVE, axes=2)
    dim = length_of("loadings", matrix, -2, checked_dim(dim))
    flat = flattened("loadings", matrix, dim, len(factors))
    fixed = matrix.data if isinstance(matrix, Constant) and matrix.data.ndim == 2 else None
    form, numbers = interface.factor_form(factors, dim, fixed)
    return form, joined(packed(numbers), flat) if fixed is None else packed(numbers), rules


def _require_process(name: str, process: Any) -> None:
    if not isinstance(process, AnyProcess):
        raise TypeError(f"{name} must be an additive process, got {process!r}")


def _sectors(
    common: Any, groups: Any, labels: Any, require: Callable[[str, Any], None]
) -> tuple[Form, Any, Rules]:
    """`_loaded` for a common factor and one for each group, which `require` checks."""
    if not isinstance(groups, Mapping):
        raise TypeError(f"groups must be a dict from labels to factors, got {groups!r}")
    require("common", common)
    for label, factor in groups.items():
        require(f"groups[{label!r}]", factor)
    # The frozen law checks the labels, and knows who is in which group.
    members = mo.hierarchical_mo(Drift(1.0), dict.fromkeys(groups, Drift(1.0)), labels)
    return _loaded([common, *groups.values()], members.loadings)


class FactorMO(FormDistribution):
    """Component i dies when Σ_f θ_if Λ_f passes its barrier: the law of `mo_dists.factor_mo`.

    Parameters
    ----------
    factors : list of BernsteinFunction
        The Laplace exponent of each subordinator Λ_f. Any number in them may be a variable.
    loadings : array, scipy.sparse matrix or tensor
        The θ_if ≥ 0, of shape (dim, factors) on the last two axes.
    dim : int, optional
        Needed only if the shape of `loadings` is not known yet.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> from mo_dists import bernstein as bf
    >>> loadings = pm.HalfNormal.dist(shape=(3, 2))
    >>> pmo.FactorMO.dist([bf.Stable(0.5), bf.Drift(1.0)], loadings).type.shape
    (3,)
    """

    @classmethod
    @with_record
    def dist(
        cls,
        factors: Iterable[BernsteinFunction],
        loadings: Loadings,
        dim: Integer | None = None,
        **kwargs: Unpack[Recorded],
    ) -> TensorVariable:
        psis = listed("factors", factors, "a list of Bernstein functions")
        for index, psi in enumerate(psis):
            require_bernstein(f"factors[{index}]", psi)
        return cls._of_form(*_loaded(psis, loadings, dim), **kwargs)


class FactorGMO(FormDistribution):
    """`FactorMO` with additive processes for its factors: the law of `mo_dists.factor_gmo`.

    Parameters
    ----------
    processes : list of additive.Process
        A Bernstein function stands for its Lévy subordinator.
    loadings : array, scipy.sparse matrix or tensor
        The θ_if ≥ 0, of shape (dim, processes) on the last two axes.
    dim : int, optional
        Needed only if the shape of `loadings` is not known yet.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> from mo_dists import additive, bernstein as bf
    >>> process = additive.Sato(bf.Gamma(pm.LogNormal.dist()))
    >>> pmo.FactorGMO.dist([process], [[1.0], [2.0]]).type.shape
    (2,)
    """

    @classmethod
    @with_record
    def dist(
        cls,
        processes: Iterable[AnyProcess],
        loadings: Loadings,
        dim: Integer | None = None,
        **kwargs: Unpack[Recorded],
    ) -> TensorVariable:
        given = listed("processes", processes, "a list of additive processes")
        for index, process in enumerate(given):
            _require_process(f"processes[{index}]", process)
        return cls._of_form(*_loaded(given, loadings, dim), **kwargs)


class HierarchicalMO(FormDistribution):
    """Each component feels a common factor and that of its group: `mo_dists.hierarchical_mo`.

    Parameters
    ----------
    common : BernsteinFunction
        The Laplace exponent of the factor of all components.
    groups : dict
        `{label: BernsteinFunction}`, the factor of each group.
    labels : list
        The group of each component.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> from mo_dists import bernstein as bf
    >>> groups = {"banks": bf.Gamma(pm.LogNormal.dist()), "energy": bf.Drift(1.0)}
    >>> pmo.HierarchicalMO.dist(bf.Killing(0.1), groups, ["banks", "banks", "energy"]).type.shape
    (3,)
    """

    @classmethod
    @with_record
    def dist(
        cls,
        common: BernsteinFunction,
        groups: Mapping[Any, BernsteinFunction],
        labels: Iterable[Hashable],
        **kwargs: Unpack[Recorded],
    ) -> TensorVariable:
        return cls._of_form(*_sectors(common, groups, labels, require_bernstein), **kwargs)


class HierarchicalGMO(FormDistribution):
    """`HierarchicalMO` with additive processes for its factors: `mo_dists.hierarchical_gmo`.

    Parameters
    ----------
    common : additive.Process
        The factor of all components.
    groups : dict
        `{label: additive.Process}`. A Bernstein function stands for its Lévy subordinator.
    labels : list
        The group of each component.
    censored, entry, lower : array or tensor, optional
        Who only outlives their value; the ages at entry; the starts of intervals of death.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> from mo_dists import additive, bernstein as bf
    >>> common = additive.Sato(bf.Gamma(pm.LogNormal.dist()))
    >>> pmo.HierarchicalGMO.dist(common, {"banks": bf.Drift(1.0)}, ["banks", "banks"]).type.shape
    (2,)
    """

    @classmethod
    @with_record
    def dist(
        cls,
        common: AnyProcess,
        groups: Mapping[Any, AnyProcess],
        labels: Iterable[Hashable],
        **kwargs: Unpack[Recorded],
    ) -> TensorVariable:
        return cls._of_form(*_sectors(common, groups, labels, _require_process), **kwargs)
