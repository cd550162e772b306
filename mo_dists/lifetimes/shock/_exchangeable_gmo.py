"""The exchangeable generalized Marshall-Olkin law."""

from collections.abc import Iterable

from ..._base import checks as check
from ..._base.types import Seed
from ...hazards import Hazard, as_hazard
from ...hazards._base import HazardLike
from ._base import ShockModel
from ._generalized_mo import GeneralizedMO, generalized_mo
from .structures._size_hazards import SizeHazards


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
        """The same law with its shocks listed.

        Returns
        -------
        Lifetimes
            A frozen `generalized_mo`.
        """
        return self._derived(generalized_mo(self._shocks.by_set(), self.dim))

    def _arguments(self) -> str:
        return check.brief(self.hazards)
