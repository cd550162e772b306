"""The generalized Marshall-Olkin law of several additive factors."""

from typing import Any

from ..._base import checks as check
from ..._numerics.jit import Array
from ...additive._processes import Process, as_process
from ._factor_model import Column, FactorModel, parse_loadings


class FactorGMO(FactorModel):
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

    _name = "factor_gmo"

    def __init__(self, processes: Any, loadings: Any) -> None:
        given = check.sequence("processes", processes, "a list of additive processes")
        checked = [as_process(f"processes[{i}]", process) for i, process in enumerate(given)]
        dim, columns = parse_loadings(loadings, len(checked))
        self._set_factors(dim, checked, columns)

    @staticmethod
    def _of(dim: int, processes: list[Process], columns: list[Column]) -> "FactorGMO":
        law = FactorGMO.__new__(FactorGMO)
        law._set_factors(dim, processes, columns)
        return law

    @property
    def processes(self) -> list[Process]:
        """The process of each factor."""
        return list(self._processes)

    @property
    def loadings(self) -> Array:
        """The dense (dim, processes) matrix."""
        return self._dense_loadings(self.dim)

    def _arguments(self) -> str:
        return (
            f"{check.brief(self._processes)}, {check.brief(self._dense_loadings(min(self.dim, 9)))}"
        )

    def _select(self, components: tuple[int, ...]) -> "FactorGMO":
        return self._of(len(components), self._processes, self._columns_of(components))

    def _aged(self, age: float) -> "FactorGMO":
        return self._of(
            self.dim, [process.shifted(age) for process in self._processes], self._columns
        )
