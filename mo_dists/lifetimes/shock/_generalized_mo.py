"""The generalized Marshall-Olkin law with any shocks."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from ..._base import checks as check
from ..._base.types import Integer, Seed
from ..._likelihood.shock_sets import parse_shocks
from ..._numerics.jit import Array
from ...hazards import Hazard, as_hazard
from ...hazards._base import HazardLike
from ._base import ShockModel
from .structures._listed import ListedHazards
from .structures._recovered import RecoveredShocks, Survival

MAX_RECOVERED_DIM = 10


def generalized_mo(
    shocks: Mapping[Any, HazardLike], dim: Integer | None = None, *, seed: Seed = None
) -> "GeneralizedMO":
    """Shocks with any hazards: sf(x) = exp(−Σ_I H_I(max_{i∈I} x_i)).

    Parameters
    ----------
    shocks : dict
        `{components: hazard}`. A number or a scipy distribution serves as a hazard. A hazard may be
        bounded or flat in places, as long as each component dies surely.
    dim : int, optional
        By default one more than the highest component named.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Scherer and Sloot (2019).

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import hazards as hz
    >>> law = mo.generalized_mo({(0,): hz.Weibull(2.0, 1.0), (1,): 0.5, (0, 1): 0.25})
    >>> print(law.logsf([1.0, 2.0]))
    -2.5
    """
    dim, parsed = parse_shocks(shocks, dim)
    hazards = {
        members: value
        if isinstance(value, Hazard)
        else as_hazard(value, f"the hazard of shock {check.brief(members)}")
        for members, value in parsed.items()
    }
    return GeneralizedMO(ListedHazards(dim, hazards), seed)


class GeneralizedMO(ShockModel):
    """A frozen `generalized_mo`."""

    _name = "generalized_mo"

    @property
    def shocks(self) -> dict[tuple[int, ...], Hazard]:
        """The shocks, as `{components: hazard}`."""
        return self._shocks.by_set()

    def to_shocks(self) -> Self:
        """This law itself, whose shocks are listed.

        Returns
        -------
        Lifetimes
        """
        return self

    def _arguments(self) -> str:
        return f"{check.brief(self.shocks)}, dim={self.dim}"


def from_sf(
    sf: Callable[[Array], Any], dim: Integer, *, log: bool = False, seed: Seed = None
) -> GeneralizedMO:
    """The generalized Marshall-Olkin law with this survival function.

    Parameters
    ----------
    sf : callable
        It maps an array with a point in each row to its values. It is checked on a grid; where it
        is no such law, the error names the set of components that fails.
    dim : int
        The number of components, up to 10.
    log : bool
        Whether `sf` gives logarithms, which reach further into the tail.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen `generalized_mo`.

    References
    ----------
    Scherer and Sloot (2019), Theorem 1.

    Examples
    --------
    >>> import numpy as np, mo_dists as mo
    >>> sf = lambda x: np.exp(-x[:, 0] - x.max(axis=1) ** 2)
    >>> shocks = mo.generalized_mo.from_sf(sf, 2).shocks
    >>> list(shocks), float(round(shocks[0, 1](3.0), 9))
    ([(0,), (0, 1)], 9.0)
    """
    check.instance("sf", sf, Callable, "a function")
    dim = check.integer("dim", dim, 1)
    check.within_limit(
        "the dim of from_sf", dim, MAX_RECOVERED_DIM, "list the shocks in generalized_mo"
    )
    with np.errstate(all="ignore"):
        shocks = RecoveredShocks(Survival(sf, bool(log), dim, tuple(range(dim))))
        shocks.check_off_diagonal()
    return GeneralizedMO(shocks, seed)
