"""What the fits and the plots ask about ties, which lie on curves under unequal margins."""

from typing import cast

import numpy as np

from .._base.distribution import Distribution
from .._numerics.jit import Array
from ._base import Copula, OnLevels
from ._joint import Joint
from ._margins import Margin


def _copula_of(law: OnLevels) -> Copula:
    return law._copula if isinstance(law, Joint) else cast(Copula, law)


def ties_are_equal(law: Distribution) -> bool:
    """Whether tied components have equal values."""
    if not isinstance(law, OnLevels):
        return True
    return _copula_of(law)._exchangeable and (not isinstance(law, Joint) or len(law._groups) == 1)


@np.errstate(all="ignore")
def tie_keys(law: OnLevels, x: Array) -> Array:
    """Numbers, smooth in the parameters, that are equal for ties."""
    levels = law._levels(x)
    return levels.logit if ties_are_equal(law) else _copula_of(law)._tie_keys(levels)


def margin_log_densities(law: Joint, x: Array) -> Array:
    """The log density of each value under its own margin."""
    return law._by_margin(Margin.log_density, x)


@np.errstate(all="ignore")
def tied_rows(law: OnLevels, x: Array) -> Array:
    """Which rows hold a tie that the law can make."""
    log_density, leaders = _copula_of(law)._log_density(law._levels(x))
    return ~leaders.all(axis=1) & (log_density > -np.inf)


def can_tie(copula: Copula) -> bool:
    """Whether its family puts mass on ties, and so has no ordinary density."""
    return copula._can_tie


def is_exchangeable(copula: Copula) -> bool:
    return copula._exchangeable


def sf_is_cheaper(copula: Copula) -> bool:
    """Whether `sf` costs less than `cdf`."""
    return copula._width("sf") < copula._width("cdf")
