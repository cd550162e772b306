"""The generalized Marshall-Olkin law of several additive factors."""

from collections.abc import Iterable

import numpy as np

from ..._base import checks as check
from ..._base.types import Floats, Seed
from ...additive._processes import Process, TimeChanged, as_process
from ...bernstein import BernsteinFunction, Drift
from ...hazards._base import HazardLike, total
from .._margins import as_margins
from ._base import ShockModel
from ._generalized_mo import GeneralizedMO, generalized_mo
from ._loadings import Loadings, parse_loadings
from ._own_hazard import own_hazard
from .structures._factors import Factors, factors_of, margin_parts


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
    checked = _as_processes(processes)
    dim, columns = parse_loadings(loadings, len(checked))
    return FactorGMO(Factors(dim, checked, columns), seed)


def _as_processes(processes: Iterable[Process | BernsteinFunction]) -> list[Process]:
    given = check.sequence("processes", processes, "a list of additive processes")
    return [as_process(f"processes[{i}]", process) for i, process in enumerate(given)]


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
    shared = _as_processes(processes)
    dim, columns = parse_loadings(loadings, len(shared))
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
        """The same law with its shocks listed.

        Returns
        -------
        Lifetimes
            A frozen `generalized_mo`.
        """
        return self._derived(generalized_mo(self._shocks.by_set(), self.dim))

    def _arguments(self) -> str:
        return f"{check.brief(self.processes)}, {check.brief(self._shocks.loadings(9))}"
