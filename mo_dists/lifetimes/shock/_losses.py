"""Which exact recursion serves the counts and losses under a structure of shocks."""

from collections.abc import Iterator

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ...additive._levy import LevyPiece
from ...additive._piece import Piece
from ...bernstein import Drift, Killing
from ...hazards import Constant
from ...hazards._clock import clock_of
from .._losses import MAX_SET_DIM, SIMULATE_LOSSES, Losses, SetLosses
from .counts._base import MAX_COUNT_DIM, Counts
from .counts._by_size import SizeCounts
from .counts._chain import ChainLosses
from .counts._classes import ClassLosses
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
_MAX_CLASS_CHAIN_DIM, _MAX_CLASSES = 1500, 200  # and past this, to at most so many deadlines


def _factors_of(shocks: Shocks) -> Iterator[tuple[Piece, Array, Array]]:
    """Each factor with its members and loadings. A listed shock is one that kills its members."""
    if isinstance(shocks, Factors):
        yield from shocks.factors
    elif isinstance(shocks, FrailtyRates):
        yield LevyPiece(shocks.psi, Constant(1.0)), np.arange(shocks.dim), np.ones(shocks.dim)
    else:
        for members, hazard in shocks.by_set().items():
            for weight, unit in clock_of(hazard).terms:
                yield LevyPiece(Killing(weight), unit), np.array(members), np.ones(len(members))


def sector_model_of(shocks: Shocks, classes: bool = False) -> SectorModel | None:
    """The shocks as a common factor and disjoint sectors, if they are such; see `SectorModel`."""
    dim = shocks.dim
    if isinstance(shocks, Factors) and not classes:
        return shocks.sector_model
    if isinstance(shocks, Factors | FrailtyRates):
        return SectorModel.of(dim, _factors_of(shocks), classes)
    if isinstance(shocks, ListedShocks) and not classes and len(shocks.sets) <= _SPARSE * dim:
        return SectorModel.of(dim, _factors_of(shocks))
    return None


def counts_under(shocks: Shocks) -> Counts:
    """Their `counts`, unless they are too many to list, and form a common shock and sectors."""
    large = isinstance(shocks, ListedShocks) and MAX_SUBSET_DIM < shocks.dim <= MAX_COUNT_DIM
    if large and (model := sector_model_of(shocks)):
        return IntegratedCounts(shocks.counts, lambda age: counts_under(shocks.aged(age)), model)
    return shocks.counts


def _by_integral(shocks: Shocks, deadlines: Array) -> Losses | None:
    """The losses of exchangeable shocks from their factor, where that is quicker than the chain."""
    if shocks.dim <= _MAX_CHAIN_DIM or not (model := sector_model_of(shocks)):
        return None
    times = np.unique(deadlines)
    if times.size == 1:
        return SectorLosses(model, float(times[0]))
    if shocks.dim <= _MAX_CLASS_CHAIN_DIM or times.size > _MAX_CLASSES or times[-1] == np.inf:
        return None

    def pieces_after(age: float) -> list[Piece]:
        return [piece for piece, _, _ in _factors_of(shocks.aged(age) if age else shocks)]

    return ClassLosses(pieces_after, deadlines)


def losses_under(shocks: Shocks, deadlines: Array) -> Losses | None:
    """The losses, if the structure has a way to them in positive terms."""
    dim, counts, t = shocks.dim, shocks.counts, float(deadlines[0])
    one_time = bool((deadlines == t).all())
    if one_time and t in (0.0, np.inf):  # then all laws agree, so take the simplest
        drift = LevyPiece(Drift(1.0), Constant(1.0)), np.arange(dim), np.ones(dim)
        return SectorLosses(SectorModel(dim, None, [], [drift]), t)
    if isinstance(counts, SizeCounts):
        return ChainLosses(counts, deadlines, _by_integral(shocks, deadlines))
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
