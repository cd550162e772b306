"""The generalized Marshall-Olkin law of several additive factors."""

from collections.abc import Iterable

from ..._base import checks as check
from ..._base.types import Floats, Seed
from ...additive._processes import Process, as_process
from ...bernstein import BernsteinFunction
from ._base import ShockModel
from ._generalized_mo import GeneralizedMO, generalized_mo
from ._loadings import Loadings, parse_loadings
from .structures._factors import Factors


def factor_gmo(
    processes: Iterable[Process | BernsteinFunction], loadings: Loadings, *, seed: Seed = None
) -> "FactorGMO":
    """Component i dies when Σ_f θ_if Λ_f passes its barrier, for independent additive Λ_f.

    This is the model of Scherer and Sloot (2019), section 3.

    Parameters
    ----------
    processes : list of additive.Process
        A Bernstein function stands for its Lévy subordinator.
    loadings : array or scipy.sparse matrix of shape (dim, processes)
        The θ_if ≥ 0.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import additive, bernstein as bf
    >>> law = mo.factor_gmo([additive.Sato(bf.Gamma(1.0))], [[1.0], [2.0]])
    >>> print(law.sf([1.0, 1.0]))
    0.25
    """
    given = check.sequence("processes", processes, "a list of additive processes")
    checked = [as_process(f"processes[{i}]", process) for i, process in enumerate(given)]
    dim, columns = parse_loadings(loadings, len(checked))
    return FactorGMO(Factors(dim, checked, columns), seed)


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
        """The same law with its shocks listed."""
        return self._derived(generalized_mo(self._shocks.by_set(), self.dim))

    def _arguments(self) -> str:
        return f"{check.brief(self.processes)}, {check.brief(self._shocks.loadings(9))}"
