"""Laws of several factors with loadings: Lévy subordinators, or any additive processes."""

from collections.abc import Iterable
from typing import Any, Protocol, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.types import Floats, Seed
from ...additive._processes import Process, TimeChanged, as_process
from ...bernstein import Drift
from ...bernstein._base import BernsteinFunction, as_bernstein
from ...hazards._base import HazardLike, total
from .._margins import as_margins
from ._base import ShockModel
from ._listed import GeneralizedMO, generalized_mo
from ._mo_laws import Memoryless
from ._own_hazard import own_hazard
from .structures._factors import Column, Factors, LevyFactors, factors_of, margin_parts

_LOADING = check.Interval(1e-150, 1e150, True, True)


class _Sparse(Protocol):
    def tocsc(self) -> Any: ...


Loadings: TypeAlias = ArrayLike | _Sparse


def _parse_loadings(loadings: Any, count: int) -> tuple[int, list[Column]]:
    """The dimension and the columns of a dense or scipy.sparse matrix with `count` columns."""
    sparse = hasattr(loadings, "tocsc")
    matrix = loadings if sparse else check.real_array("loadings", loadings)
    if len(matrix.shape) != 2 or matrix.shape[1] != count or not matrix.shape[0]:
        raise ValueError(
            f"loadings must have shape (dim, {count}), a column for each factor, got {matrix.shape}"
        )
    if sparse:
        matrix = scipy.sparse.csc_array(matrix, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        members = np.split(matrix.indices.astype(np.int64), matrix.indptr[1:-1])
        values = np.split(check.real_array("loadings", matrix.data), matrix.indptr[1:-1])
    else:
        members = [np.flatnonzero(column) for column in matrix.T]
        values = [column[rows] for column, rows in zip(matrix.T, members, strict=True)]
    for factor, (rows, column) in enumerate(zip(members, values, strict=True)):
        if not (valid := _LOADING.holds(column)).all():
            at = np.argmin(valid)
            raise ValueError(
                f"loadings must not be negative (0, or in {_LOADING}), got {column[at]} for "
                f"component {rows[at]} on factor {factor}"
            )
    return matrix.shape[0], list(zip(members, values, strict=True))


def factor_mo(
    factors: Iterable[BernsteinFunction], loadings: Loadings, *, seed: Seed = None
) -> "FactorMO":
    """Component i dies when Σ_f θ_if Λ_f passes its barrier, for independent subordinators Λ_f.

    The barriers are independent unit exponentials, so component i fails at the rate Σ_f ψ_f(θ_if).

    Parameters
    ----------
    factors : list of BernsteinFunction
        The Laplace exponent ψ_f of each subordinator.
    loadings : array or scipy.sparse matrix of shape (dim, factors)
        The θ_if ≥ 0: how strongly component i feels factor f.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Brigo, Mai, Scherer and Sloot (2018), Theorem 4.3.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> law = mo.factor_mo([bf.Stable(0.5), bf.Drift(1.0)], [[1.0, 1.0], [4.0, 0.0]])
    >>> law.mean()
    array([0.5, 0.5])
    """
    psis = check.each("factors", factors, "a list of Bernstein functions", as_bernstein)
    dim, columns = _parse_loadings(loadings, len(psis))
    return FactorMO(LevyFactors(dim, psis, columns), seed)


class FactorMO(Memoryless):
    """A frozen `factor_mo`."""

    _name = "factor_mo"
    _shocks: LevyFactors

    @property
    def factors(self) -> list[BernsteinFunction]:
        """The Bernstein function of each factor."""
        return list(self._shocks.sources)

    @property
    def loadings(self) -> Floats:
        """The dense (dim, factors) matrix."""
        return self._shocks.loadings()

    def __repr__(self) -> str:
        return f"{self._name}({check.brief(self.factors)}, {check.brief(self._shocks.loadings(9))})"


def factor_gmo(
    processes: Iterable[Process | BernsteinFunction], loadings: Loadings, *, seed: Seed = None
) -> "FactorGMO":
    """Component i dies when Σ_f θ_if Λ_f passes its barrier, for independent additive Λ_f.

    Parameters
    ----------
    processes : list of additive.Process
        The factors Λ_f. A Bernstein function stands for its Lévy subordinator.
    loadings : array or scipy.sparse matrix of shape (dim, processes)
        The θ_if ≥ 0: how strongly component i feels factor f.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Scherer and Sloot (2019), section 3.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import additive, bernstein as bf
    >>> law = mo.factor_gmo([additive.Sato(bf.Gamma(1.0))], [[1.0], [2.0]])
    >>> print(law.sf([1.0, 1.0]))
    0.25
    """
    checked = check.each("processes", processes, "a list of additive processes", as_process)
    dim, columns = _parse_loadings(loadings, len(checked))
    return FactorGMO(Factors(dim, checked, columns), seed)


def from_margins(
    processes: Iterable[Process | BernsteinFunction],
    loadings: Loadings,
    margins: "HazardLike | Iterable[HazardLike]",
    *,
    seed: Seed = None,
) -> "FactorGMO":
    """A factor law in which each component has just the own hazard that gives it its margin.

    Parameters
    ----------
    processes, loadings
        The shared factors, as for `factor_gmo`.
    margins : list, or one for all components
        Rates, hazards or scipy distributions.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen `factor_gmo`, with one more factor for each component after the shared ones.

    Raises
    ------
    ValueError
        If the factors alone ever kill a component faster than its margin allows. The message
        names the component and the time.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> law = mo.factor_gmo.from_margins([0.01 * bf.Stable(0.5)], [[1.0], [4.0]], [0.02, 0.05])
    >>> print(law.mean().round(6))
    [50. 20.]
    """
    shared = check.each("processes", processes, "a list of additive processes", as_process)
    dim, columns = _parse_loadings(loadings, len(shared))
    hazards, own = as_margins(margins, dim), []
    parts, drift = margin_parts(dim, factors_of(shared, columns)), Drift(1.0)
    for i, (margin, part) in enumerate(zip(hazards, parts, strict=True)):
        own.append(TimeChanged(drift, own_hazard(i, margin, total(part))))
        columns.append((np.array([i]), np.ones(1)))
    return FactorGMO(Factors(dim, [*shared, *own], columns), seed)


class FactorGMO(ShockModel):
    """A frozen `factor_gmo`."""

    _name = "factor_gmo"
    _shocks: Factors

    @property
    def processes(self) -> list[Process]:
        """The process of each factor."""
        return list(self._shocks.processes)

    @property
    def loadings(self) -> Floats:
        """The dense (dim, processes) matrix."""
        return self._shocks.loadings()

    def to_shocks(self) -> GeneralizedMO:
        return self._derived(generalized_mo(self._shocks.by_set(), self.dim))

    def __repr__(self) -> str:
        return (
            f"{self._name}({check.brief(self.processes)}, {check.brief(self._shocks.loadings(9))})"
        )
