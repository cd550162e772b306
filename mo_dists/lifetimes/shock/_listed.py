"""Laws with any shocks, listed one by one: with constant rates, or with any hazards."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.types import Floats, Integer, Number, Seed
from ..._likelihood.shock_sets import ShockSets, parse_shocks
from ..._numerics.jit import Array
from ...hazards import Hazard, as_hazard
from ...hazards._base import HazardLike
from ._base import ShockModel
from ._mo_laws import MarshallOlkin
from .structures._listed import ListedHazards, ListedRates
from .structures._recovered import RecoveredShocks, Survival

MAX_RECOVERED_DIM = 10


def marshall_olkin(
    shocks: Mapping[Any, Number] | ArrayLike, dim: Integer | None = None, *, seed: Seed = None
) -> MarshallOlkin:
    """The Marshall-Olkin law: sf(x) = exp(−Σ_I λ_I max_{i∈I} x_i).

    For each set I of components, an independent shock comes at the rate λ_I and kills those of them
    that are still alive. So each lifetime is exponential, and several can end at one instant.

    Parameters
    ----------
    shocks : dict or array
        `{components: rate}`, sparse and in any dimension. Or all 2^dim − 1 rates in binary order:
        entry s − 1 is the shock on the components whose bits are set in s.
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
    Marshall and Olkin (1967).

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
    >>> law.tie_probability()
    0.25
    >>> law.rvs(3, random_state=0).shape
    (3, 2)
    """
    if not isinstance(shocks, Mapping):
        return MarshallOlkin(_in_binary_order(check.vector("shocks", shocks), dim), seed)
    dim, parsed = parse_shocks(shocks, dim)
    rates = [
        rate
        if type(rate) is float and 0.0 <= rate < math.inf
        else check.number(f"the rate of shock {check.brief(members)}", rate, check.NON_NEGATIVE)
        for members, rate in parsed.items()
    ]
    return MarshallOlkin(ListedRates(ShockSets.of(dim, parsed), np.array(rates)), seed)


def _in_binary_order(rates: Array, dim: Integer | None) -> ListedRates:
    implied = rates.size.bit_length()
    if rates.size != 2**implied - 1 or (
        dim is not None and check.integer("dim", dim, 1) != implied
    ):
        expected = "2^dim - 1" if dim is None else f"2^{dim} - 1"
        raise ValueError(f"shocks must be a dict, or {expected} rates, got {rates.size} rates")
    present = np.flatnonzero(rates)
    return ListedRates(ShockSets.of_masks(implied, present + 1), rates[present])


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
        return self

    def __repr__(self) -> str:
        return f"{self._name}({check.brief(self.shocks)}, dim={self.dim})"


def from_sf(
    sf: Callable[[Floats], ArrayLike], dim: Integer, *, log: bool = False, seed: Seed = None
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
