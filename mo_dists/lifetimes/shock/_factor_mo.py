"""The Marshall-Olkin law of several Lévy factors."""

import functools
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ...additive import TimeChanged
from ...bernstein._base import BernsteinFunction, as_bernstein
from ...bernstein._blocks import Blocks
from ...hazards import Constant
from ._factor_model import Column, FactorModel, parse_loadings
from ._marshall_olkin import MarshallOlkin
from ._memoryless import Memoryless


class FactorMO(Memoryless, FactorModel):
    """Component i dies when Σ_f θ_if Λ_f passes its barrier, for independent subordinators Λ_f.

    This is Theorem 4.3 of Brigo, Mai, Scherer and Sloot (2018).

    Parameters
    ----------
    factors : list of BernsteinFunction
    loadings : array or scipy.sparse matrix of shape (dim, factors)
        The θ_if ≥ 0.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> law = mo.factor_mo([bf.Stable(0.5), bf.Drift(1.0)], [[1.0, 1.0], [4.0, 0.0]])
    >>> law.mean()
    array([0.5, 0.5])
    """

    _name = "factor_mo"

    def __init__(self, factors: Any, loadings: Any) -> None:
        given = check.sequence("factors", factors, "a list of Bernstein functions")
        psis = [as_bernstein(f"factors[{i}]", psi) for i, psi in enumerate(given)]
        self._set_psis(psis, *parse_loadings(loadings, len(psis)))

    def _set_psis(self, psis: list[BernsteinFunction], dim: int, columns: list[Column]) -> None:
        self._psis = psis
        self._set_factors(dim, [TimeChanged(psi, Constant(1.0)) for psi in psis], columns)

    @property
    def factors(self) -> list[BernsteinFunction]:
        """The Bernstein function of each factor."""
        return list(self._psis)

    @property
    def loadings(self) -> Array:
        """The dense (dim, factors) matrix."""
        return self._dense_loadings(self.dim)

    def _arguments(self) -> str:
        return f"{check.brief(self._psis)}, {check.brief(self._dense_loadings(min(self.dim, 9)))}"

    @functools.cached_property
    def _margin_rates(self) -> Array:
        rates = np.zeros(self.dim)
        for piece, members, loadings in self._factors:
            rates[members] += piece.psi._values(loadings)
        return rates

    def _common_rates(self) -> Array:
        rates = np.zeros((self.dim, self.dim))
        for piece, members, loadings in self._factors:
            distinct, back = np.unique(loadings, return_inverse=True)
            alone, either = (
                piece.psi._values(distinct),
                piece.psi._values(distinct[:, None] + distinct),
            )
            both = alone[:, None] + alone - either
            # That difference is quick; where it has lost digits, the integral takes over.
            i, j = np.nonzero(np.triu(both < 1e-4 * either))
            pairs = np.column_stack([distinct[i], distinct[j]]).ravel()
            blocks = Blocks.listed(np.zeros(i.size), np.arange(0, pairs.size + 1, 2), pairs)
            both[i, j] = both[j, i] = np.exp(piece.psi._log_rates(blocks))
            rates[np.ix_(members, members)] += both[np.ix_(back, back)]
        return rates

    def _select(self, components: tuple[int, ...]) -> Any:
        law = FactorMO.__new__(FactorMO)
        law._set_psis(self._psis, len(components), self._columns_of(components))
        return law

    def _listed(self) -> MarshallOlkin:
        shocks = {s: sum(rate for rate, _ in parts) for s, parts in self._shock_parts().items()}
        return MarshallOlkin(shocks, self.dim)
