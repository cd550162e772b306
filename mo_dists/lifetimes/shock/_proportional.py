"""Proportional hazards: a shock model with the hazards of its shocks multiplied."""

import math
from collections.abc import Mapping
from typing import Any

from ._base import ShockModel, shocks_of
from ._listed import generalized_mo, marshall_olkin
from .structures._base import Shocks
from .structures._by_size import GivenRates, SizeRates
from .structures._factors import Factors
from .structures._frailty import FrailtyRates
from .structures._listed import ListedRates, ListedShocks
from .structures._size_hazards import SizeHazards


def with_hazards_times(law: Any, factors: Mapping[tuple[int, ...] | None, float]) -> ShockModel:
    """`factors` has a number for some listed shocks, or under None one for all shocks."""
    shocks, common = shocks_of(law), factors.get(None, 1.0)
    assert shocks is not None
    if not isinstance(shocks, ListedShocks):
        return type(law)(_times(shocks, common))
    hazards = {s: factors.get(s, common) * hazard for s, hazard in shocks.by_set().items()}
    if isinstance(shocks, ListedRates):
        return marshall_olkin({s: float(hazard(1.0)) for s, hazard in hazards.items()}, law.dim)
    return generalized_mo(hazards, law.dim)


def _times(shocks: Shocks, factor: float) -> Any:
    if isinstance(shocks, FrailtyRates):
        return FrailtyRates(factor * shocks.psi, shocks.dim)
    if isinstance(shocks, SizeRates):
        return GivenRates.of_logs(shocks.log_rates + math.log(factor))
    if isinstance(shocks, SizeHazards):
        return SizeHazards([(unit, _times(rates, factor)) for unit, rates in shocks.parts])
    assert isinstance(shocks, Factors)
    return shocks.with_sources([factor * source for source in shocks.sources])
