"""Which exact recursion serves the counts and losses under a structure of shocks."""

from collections.abc import Iterator

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ...additive._levy import LevyPiece
from ...bernstein import Drift, Killing
from ...hazards import Constant
from ...hazards._clock import clock_of
from .._losses import MAX_SET_DIM, SIMULATE_LOSSES, Losses, SetLosses
from .counts._base import MAX_COUNT_DIM, Counts
from .counts._by_size import SizeCounts
from .counts._chain import ChainLosses
from .counts._factors import MAX_LISTED_FACTOR, IntegratedCounts
from .counts._listed import MAX_SUBSET_DIM, ListedCounts
from .counts._sectors import SectorLosses, SectorModel
from .structures._base import Shocks
from .structures._factors import Factors
from .structures._frailty import FrailtyRates
from .structures._listed import ListedShocks

_SPARSE = 8  # listed shocks for each component, past which no sectors are looked for
_FEW = 9  # below it, listing the sets of the dead is the quickest way
_MAX_CHAIN_DIM = 500  # past it, an integral over the factor is the quicker way to one deadline


def _as_factors(shocks: ListedShocks) -> Iterator[tuple[LevyPiece, Array, Array]]:
    """A shock is a factor that kills its members."""
    for members, hazard in shocks.by_set().items():
        for weight, unit in clock_of(hazard).terms:
            yield LevyPiece(Killing(weight), unit), np.array(members), np.ones(len(members))


def sector_model_of(shocks: Shocks, classes: bool = False) -> SectorModel | None:
    """The shocks as a common factor and disjoint sectors, if they are such; see `SectorModel`."""
    dim = shocks.dim
    if isinstance(shocks, Factors):
        return SectorModel.of(dim, shocks.factors, classes) if classes else shocks.sector_model
    if isinstance(shocks, FrailtyRates):
        piece = LevyPiece(shocks.psi, Constant(1.0))
        return SectorModel.of(dim, [(piece, np.arange(dim), np.ones(dim))], classes)
    if isinstance(shocks, ListedShocks) and not classes and len(shocks.sets) <= _SPARSE * dim:
        return SectorModel.of(dim, _as_factors(shocks))
    return None


def counts_under(shocks: Shocks) -> Counts:
    """Their `counts`, unless they are too many to list, and form a common shock and sectors."""
    large = isinstance(shocks, ListedShocks) and MAX_SUBSET_DIM < shocks.dim <= MAX_COUNT_DIM
    if large and (model := sector_model_of(shocks)):
        return IntegratedCounts(shocks.counts, lambda age: counts_under(shocks.aged(age)), model)
    return shocks.counts


def losses_under(shocks: Shocks, deadlines: Array) -> Losses | None:
    """The losses, if the structure has a way to them in positive terms."""
    dim, counts, t = shocks.dim, shocks.counts, float(deadlines[0])
    one_time = bool((deadlines == t).all())
    if one_time and t in (0.0, np.inf):  # then all laws agree, so take the simplest
        drift = LevyPiece(Drift(1.0), Constant(1.0)), np.arange(dim), np.ones(dim)
        return SectorLosses(SectorModel(dim, None, [], [drift]), t)
    if isinstance(counts, SizeCounts):
        model = sector_model_of(shocks) if one_time and dim > _MAX_CHAIN_DIM else None
        return ChainLosses(counts, deadlines, SectorLosses(model, t) if model else None)
    if not one_time:
        return None
    check.within_limit("the dim of an exact loss", dim, MAX_COUNT_DIM, SIMULATE_LOSSES)
    if dim >= _FEW and (model := sector_model_of(shocks)):
        return SectorLosses(model, t)
    if isinstance(shocks, Factors) and dim <= MAX_LISTED_FACTOR:
        return losses_under(shocks.listed(), deadlines)
    if isinstance(counts, ListedCounts) and dim <= MAX_SET_DIM:
        counts.require_countable()
        return SetLosses(lambda: (counts._dead_sets(t), np.zeros(2**dim)))
    return None
