"""Laws in which all shocks of one size are alike: with constant rates, or with any hazards."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.types import Seed
from ...hazards import Hazard, as_hazard
from ...hazards._base import HazardLike
from ._base import ShockModel
from ._listed import GeneralizedMO, generalized_mo
from ._mo_laws import ExchangeableMO
from .structures._by_size import GivenRates
from .structures._size_hazards import SizeHazards


def exchangeable_mo(
    rates: ArrayLike | None = None,
    *,
    size_rates: ArrayLike | None = None,
    sequence: ArrayLike | None = None,
    seed: Seed = None,
) -> ExchangeableMO:
    """The exchangeable Marshall-Olkin law: sf(x) = exp(−Σ_i a_(i−1) x_[i]), x_[1] the largest.

    Give one of three parametrisations. All three are attributes too.

    Parameters
    ----------
    rates : array
        λ_1..λ_d, the rate of each single shock of a size.
    size_rates : array
        C(d, k)·λ_k, the rate of all shocks of a size together. Best in high dimensions.
    sequence : array
        The d-monotone a_0..a_(d−1). In double precision it fixes the rates up to about d = 20.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Sloot (2022), section 2.2.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.exchangeable_mo([1.0, 0.5, 2.0])
    >>> law.size_rates, law.sequence
    (array([3. , 1.5, 2. ]), array([4. , 1.5, 1. ]))
    """
    forms = {"rates": rates, "size_rates": size_rates, "sequence": sequence}
    given = {name: value for name, value in forms.items() if value is not None}
    if len(given) != 1:
        raise TypeError(f"give exactly one of rates, size_rates and sequence, got {list(given)}")
    ((name, value),) = given.items()
    values = check.vector(name, value)
    if not values.any():
        raise ValueError(f"{name} must have a positive entry, or no component would ever die")
    return ExchangeableMO(GivenRates(name, values), seed)


def exchangeable_gmo(hazards: Iterable[HazardLike], *, seed: Seed = None) -> "ExchangeableGMO":
    """Every shock on k components has the cumulative hazard H_k.

    No method lists the 2^d shocks: the law is kept as a sum of exchangeable Marshall-Olkin laws,
    each running on the clock of one distinct hazard.

    Parameters
    ----------
    hazards : list
        H_1..H_d, each of one single shock of its size; 0 for a size with no shocks.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Mai, Schenk and Scherer (2016), Theorem 1.1.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import hazards as hz
    >>> law = mo.exchangeable_gmo([hz.Weibull(2.0, 1.0), 0, 0.5])
    >>> print(law.logsf([1.0, 1.0, 2.0]))
    -7.0
    """
    given = check.sequence("hazards", hazards, "a list of hazards, one for each size")
    if not given:
        raise ValueError("hazards must hold one hazard for each size, got none")
    checked = [as_hazard(hazard, f"hazards[{i}]") for i, hazard in enumerate(given)]
    return ExchangeableGMO(SizeHazards.of(checked), seed)


class ExchangeableGMO(ShockModel):
    """A frozen `exchangeable_gmo`."""

    _name = "exchangeable_gmo"
    _shocks: SizeHazards

    @property
    def hazards(self) -> list[Hazard]:
        """H_1..H_d, the cumulative hazard of each single shock of a size."""
        return self._shocks.hazards

    def to_shocks(self) -> GeneralizedMO:
        return self._derived(generalized_mo(self._shocks.by_set(), self.dim))

    def __repr__(self) -> str:
        return f"{self._name}({check.brief(self.hazards)})"
