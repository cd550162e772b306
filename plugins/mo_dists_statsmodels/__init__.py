"""The copulas of mo_dists inside statsmodels.

>>> import mo_dists as mo
>>> from mo_dists_statsmodels import as_copula
>>> from scipy import stats
>>> from statsmodels.distributions.copula.api import CopulaDistribution
>>> law = CopulaDistribution(as_copula(mo.usl_shock(0.0, dim=2)), [stats.norm(), stats.expon()])
>>> print(law.cdf([0.0, 5.0]))
0.5
"""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

import mo_dists as mo

try:
    from statsmodels.distributions.copula.copulas import Copula as _StatsmodelsCopula
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] != "statsmodels":
        raise
    raise ModuleNotFoundError(
        "mo_dists_statsmodels needs statsmodels: pip install 'mo_dists[statsmodels]'",
        name=error.name,
    ) from error

__all__ = ["as_copula"]


class _Adapter(_StatsmodelsCopula):
    """A frozen copula of mo_dists, with the methods that statsmodels calls."""

    def __init__(self, copula: mo.Copula) -> None:
        super().__init__(k_dim=copula.dim)
        self.copula = copula

    def rvs(self, nobs: int = 1, args: Any = (), random_state: Any = None, rng: Any = None) -> Any:
        """Draws of shape (nobs, k_dim). The seed is `random_state` before statsmodels 0.15."""
        _require_no(args)
        return self.copula.rvs(nobs, random_state, rng=rng)

    def cdf(self, u: ArrayLike, args: Any = ()) -> Any:
        """The distribution function."""
        _require_no(args)
        return self.copula.cdf(u)

    def pdf(self, u: ArrayLike, args: Any = ()) -> NoReturn:
        """Not available, since statsmodels would count the margins of a tie more than once."""
        raise NotImplementedError(
            "statsmodels assumes a Lebesgue density, which a copula with ties does not have; "
            "use mo_dists.joint(copula, margins).logpdf, which counts each tie once"
        )

    logpdf = pdf

    def tau(self) -> float:
        """Kendall's τ of the first two components."""
        return self.copula.kendall_tau()

    def fit_corr_param(self, data: ArrayLike) -> NoReturn:
        """Not available, since the copula is frozen."""
        raise NotImplementedError("the copula is frozen; estimate parameters with mo_dists.fit")

    def __repr__(self) -> str:
        return f"as_copula({self.copula!r})"


def _require_no(args: Any) -> None:
    if args is not None and (not np.iterable(args) or list(args)):
        raise ValueError(f"args must be empty, since the copula holds its parameters, got {args!r}")


def as_copula(copula: mo.Copula) -> _Adapter:
    """A copula of mo_dists as one of statsmodels, for its `CopulaDistribution`.

    `rvs`, `cdf`, `tau`, `tau_simulated` and `plot_scatter` work. `pdf` and `logpdf` raise
    `NotImplementedError`: use `mo_dists.joint` for a likelihood.

    Parameters
    ----------
    copula : Copula
        A frozen copula, such as `mo.usl_shock(0.5, 2)` or `law.copula()`.

    Returns
    -------
    statsmodels.distributions.copula.copulas.Copula

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists_statsmodels import as_copula
    >>> print(round(as_copula(mo.marshall_olkin([1.0, 2.0, 1.0]).copula()).tau(), 9))
    0.25
    """
    if not isinstance(copula, mo.Copula):
        hint = "; take its copula() first" if hasattr(copula, "survival_copula") else ""
        raise TypeError(f"copula must be a copula of mo_dists, got {copula!r}{hint}")
    return _Adapter(copula)
