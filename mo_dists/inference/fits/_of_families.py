"""The `fit` of four families.

`import mo_dists` reads these functions for their help. What they need loads when they are called.
"""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from ..._base.types import Components
from ..._base.univariate import Distribution
from ..._likelihood.data import LifetimeData, TieTolerance
from ..._likelihood.observations import NanPolicy
from ...bernstein import BernsteinFunction
from ...hazards import Hazard
from ...lifetimes.shock._exchangeable import ExchangeableMO
from ...lifetimes.shock._extendible import ExtendibleMO
from ...lifetimes.shock._listed import GeneralizedMO, MarshallOlkin
from .._data import Sample
from .._result import FitResult, warn_if_failed


def fit_marshall_olkin(
    data: ArrayLike | LifetimeData,
    shocks: Iterable[Components] | None = None,
    censored: ArrayLike | None = None,
    *,
    nan_policy: NanPolicy = "raise",
    tie_tolerance: TieTolerance = "auto",
) -> FitResult[MarshallOlkin]:
    """The maximum-likelihood rates of a Marshall-Olkin law. `params` is `{components: rate}`.

    Parameters
    ----------
    shocks : list of tuples, optional
        The sets of components that have a shock, up to 2048. By default all, for up to 10 columns.
    data, censored, nan_policy, tie_tolerance
        As for `mo.fit`.

    Returns
    -------
    FitResult
        The fitted law `dist`, with the estimates `params` and their errors.

    Examples
    --------
    >>> import mo_dists as mo
    >>> data = mo.marshall_olkin.rvs({(0,): 1.0, (1,): 2.0, (0, 1): 3.0}, size=5000, rng=0)
    >>> [round(rate) for rate in mo.marshall_olkin.fit(data).params.values()]
    [1, 2, 3]
    """
    from ._listed import Listed

    sample = Sample.of(data, censored, nan_policy, tie_tolerance)
    return warn_if_failed(Listed(shocks, sample.dim).fit(sample))


def fit_generalized_mo(
    data: ArrayLike | LifetimeData,
    family: type[Hazard] | Hazard | Distribution,
    shocks: Iterable[Components] | None = None,
    censored: ArrayLike | None = None,
    *,
    nan_policy: NanPolicy = "raise",
    tie_tolerance: TieTolerance = "auto",
) -> FitResult[GeneralizedMO]:
    """Fit shocks whose hazards share one shape. `params` has it, and a rate for each shock.

    Parameters
    ----------
    family : class or Hazard
        `hz.Weibull`, `hz.Gompertz` or your own. Given one hazard, only its multiples are fitted.
    data, shocks, censored, nan_policy, tie_tolerance
        As for `mo.marshall_olkin.fit`.

    Returns
    -------
    FitResult
        The fitted law `dist`, with the estimates `params` and their errors.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import hazards as hz
    >>> law = mo.generalized_mo({s: hz.Weibull(2.0, 1.0) for s in [(0,), (1,), (0, 1)]})
    >>> round(mo.generalized_mo.fit(law.rvs(5000, rng=0), hz.Weibull).params["shape"], 1)
    2.0
    """
    from ._listed import Generalized

    sample = Sample.of(data, censored, nan_policy, tie_tolerance)
    return warn_if_failed(Generalized(shocks, sample.dim, family).fit(sample))


def fit_exchangeable_mo(
    data: ArrayLike | LifetimeData,
    censored: ArrayLike | None = None,
    *,
    nan_policy: NanPolicy = "raise",
    tie_tolerance: TieTolerance = "auto",
) -> FitResult[ExchangeableMO]:
    """The maximum-likelihood `size_rates` of an exchangeable law of up to 1000 components.

    Parameters
    ----------
    data, censored, nan_policy, tie_tolerance
        As for `mo.fit`.

    Returns
    -------
    FitResult
        The fitted law `dist`, with the estimates `params` and their errors.

    Examples
    --------
    >>> import mo_dists as mo
    >>> data = mo.exchangeable_mo.rvs(size_rates=[3.0, 2.0, 1.0], size=5000, rng=0)
    >>> mo.exchangeable_mo.fit(data).params["size_rates"].round()
    array([3., 2., 1.])
    """
    from ._exchangeable import Exchangeable

    sample = Sample.of(data, censored, nan_policy, tie_tolerance, pooling=True)
    return warn_if_failed(Exchangeable(sample.dim).fit(sample))


def fit_extendible_mo(
    data: ArrayLike | LifetimeData,
    family: type[BernsteinFunction] | BernsteinFunction,
    censored: ArrayLike | None = None,
    *,
    drift: bool = False,
    killing: bool = False,
    nan_policy: NanPolicy = "raise",
    tie_tolerance: TieTolerance = "auto",
) -> FitResult[ExtendibleMO]:
    """Fit ψ = scale · family(…). `params` has the family's parameters and `"scale"`.

    Parameters
    ----------
    family : class or BernsteinFunction
        Such as `bf.Gamma`, or your own. Given one function, only its multiple is fitted.
    drift, killing : bool
        Whether to add a fitted `bf.Drift` and `bf.Killing`, whose rates get these names.
    data, censored, nan_policy, tie_tolerance
        As for `mo.fit`.

    Returns
    -------
    FitResult
        The fitted law `dist`, with the estimates `params` and their errors.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> data = mo.extendible_mo.rvs(2 * bf.Gamma(3.0), 20, size=5000, rng=0)
    >>> {k: round(v) for k, v in mo.extendible_mo.fit(data, bf.Gamma).params.items()}
    {'a': 3, 'scale': 2}
    """
    from ._exchangeable import Extendible

    sample = Sample.of(data, censored, nan_policy, tie_tolerance, pooling=True)
    return warn_if_failed(Extendible(family, sample.dim, drift=drift, killing=killing).fit(sample))
