"""The Marshall-Olkin law with any shocks."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.types import Integer, Number, Seed
from ..._likelihood.shock_sets import ShockSets, parse_shocks
from ..._numerics.jit import Array
from ._mo_laws import MarshallOlkin
from .structures._listed import ListedRates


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
