"""The Marshall-Olkin law of several Lévy factors."""

from collections.abc import Iterable

from ..._base import checks as check
from ..._base.types import Floats, Seed
from ...bernstein._base import BernsteinFunction, as_bernstein
from ._loadings import Loadings, parse_loadings
from ._marshall_olkin import MarshallOlkin
from ._memoryless import Memoryless
from .structures._factors import LevyFactors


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
    given = check.sequence("factors", factors, "a list of Bernstein functions")
    psis = [as_bernstein(f"factors[{i}]", psi) for i, psi in enumerate(given)]
    dim, columns = parse_loadings(loadings, len(psis))
    return FactorMO(LevyFactors(dim, psis, columns), seed)


class FactorMO(Memoryless):
    """A frozen `factor_mo`."""

    _name = "factor_mo"
    _shocks: LevyFactors

    @property
    def factors(self) -> list[BernsteinFunction]:
        """The Bernstein function of each factor."""
        return list(self._shocks.psis)

    @property
    def loadings(self) -> Floats:
        """The dense (dim, factors) matrix."""
        return self._shocks.loadings()

    def to_shocks(self) -> MarshallOlkin:
        """The same law with its shocks listed.

        Returns
        -------
        Lifetimes
            A frozen `marshall_olkin`.
        """
        return self._derived(MarshallOlkin(self._shocks.listed()))

    def _arguments(self) -> str:
        return f"{check.brief(self.factors)}, {check.brief(self._shocks.loadings(9))}"
