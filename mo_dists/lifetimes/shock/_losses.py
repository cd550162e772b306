"""Which exact recursion serves the counts, boxes and losses under a structure of shocks."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from ..._numerics.special import log_of_share
from ...additive._levy import LevyPiece
from ...additive._piece import Piece
from ...bernstein import Drift, Killing
from ...hazards import Constant
from ...hazards._clock import clock_of
from .._counts import DeathCounts, is_resolved
from .._losses import MAX_SET_DIM, SIMULATE_LOSSES, Losses, SetLosses
from .counts._base import MAX_COUNT_DIM, SIMULATE_INSTEAD
from .counts._by_size import SizeCounts
from .counts._chain import ChainLosses
from .counts._classes import ClassLosses
from .counts._factors import MAX_LISTED_FACTOR, IntegratedCounts, SectorCounts
from .counts._listed import MAX_SUBSET_DIM
from .counts._sectors import SectorLosses, SectorModel
from .structures._base import Shocks
from .structures._factors import Factors, LevyFactors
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


def _scaling_counts(shocks: Shocks) -> DeathCounts | None:
    """The counts of unequal components, if a common factor or shock and sectors let them scale."""
    dim = shocks.dim
    if isinstance(shocks, ListedShocks):
        model = sector_model_of(shocks) if MAX_SUBSET_DIM < dim <= MAX_COUNT_DIM else None
        return IntegratedCounts(model) if model else None
    if not isinstance(shocks, Factors) or shocks.exchangeable:
        return None
    if dim <= MAX_LISTED_FACTOR and not (isinstance(shocks, LevyFactors) and shocks.labels):
        return None
    layers = shocks.layers()
    common = next((counts for members, counts in layers if members.size == dim), None)
    sectors = [counts for members, counts in layers if members.size < dim]
    named = [i for members, _ in layers if members.size < dim for i in members.tolist()]
    if layers and len(named) == len(set(named)):
        return SectorCounts(common, sectors) if sectors else common
    return IntegratedCounts(shocks.sector_model) if shocks.sector_model else None


def counts_under(shocks: Shocks) -> DeathCounts:
    """The death counts, in the way that reaches furthest. Past its limits it refuses."""
    if counts := _scaling_counts(shocks):
        what = "the dim of an exact death count"
        check.within_limit(what, shocks.dim, MAX_COUNT_DIM, SIMULATE_INSTEAD)
        return counts
    if isinstance(shocks, Factors) and not shocks.exchangeable:
        what = "the dim of an exact death count under general loadings"
        instead = "count the deaths in rvs(), or keep to a common factor and disjoint sectors"
        check.within_limit(what, shocks.dim, MAX_LISTED_FACTOR, instead)
    shocks.counts.require_countable()
    return shocks.counts


class Boxes:
    """`Counts.cdf` and `log_dead_by`. One interval for all is a death count, and scales like it."""

    def __init__(self, shocks: Shocks) -> None:
        self._shocks = shocks
        self._scales = shocks.dim > MAX_LISTED_FACTOR and _scaling_counts(shocks) is not None

    @functools.cached_property
    def _counts(self) -> DeathCounts:
        return counts_under(self._shocks)

    def cdf(self, x: Array) -> Array:
        if not self._scales:
            return self._shocks.counts.cdf(x)
        out, shared = np.empty(len(x)), (x == x[:, :1]).all(axis=1)
        out[shared] = [self._counts.pmf(t)[-1] for t in x[shared, 0]]
        if not shared.all():
            out[~shared] = self._shocks.counts.cdf(x[~shared])
        return out

    def log_dead_by(self, low: Array, high: Array) -> Array:
        out = np.empty(len(low))
        shared = ((low == low[:, :1]) & (high == high[:, :1]) & (high < np.inf)).all(axis=1)
        shared &= self._scales
        out[shared] = list(map(self._log_all_dead, low[shared, 0], high[shared, 0]))
        if not shared.all():
            out[~shared] = self._shocks.counts.log_dead_by(low[~shared], high[~shared])
        return out

    def _log_all_dead(self, start: float, end: float) -> float:
        counts = counts_under(self._shocks.aged(start)) if start else self._counts
        pmf, errors = counts.pmf(t := end - start), counts.errors(t)
        logs = np.log(pmf) if is_resolved(pmf[-1], errors[-1]) else counts.pmf(t, in_logs=True)
        return float(log_of_share(logs[-1], pmf[:-1].sum()))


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


def losses_under(shocks: Shocks, deadlines: Array, logsf: Callable[[Array], Array]) -> Losses:
    """The losses: in positive terms, if the structure has a way, or else from the law's `logsf`."""
    dim, t = shocks.dim, float(deadlines[0])
    one_time = bool((deadlines == t).all())
    if one_time and t in (0.0, np.inf):  # then all laws agree, so take the simplest
        drift = LevyPiece(Drift(1.0), Constant(1.0)), np.arange(dim), np.ones(dim)
        return SectorLosses(SectorModel(dim, None, [], [drift]), t)
    if shocks.exchangeable and isinstance(counts := shocks.counts, SizeCounts):
        return ChainLosses(counts, deadlines, _by_integral(shocks, deadlines))
    # At early times, the hazards that `from_sf` recovers have an absolute error.
    from_user = shocks.calls_user and isinstance(shocks, ListedShocks)
    uncertainty = clock_of(shocks.first_hazard()).uncertainty(deadlines).max() if from_user else 0.0
    if one_time:
        check.within_limit("the dim of an exact loss", dim, MAX_COUNT_DIM, SIMULATE_LOSSES)
        if dim >= _FEW and not uncertainty and (model := sector_model_of(shocks)):
            return SectorLosses(model, t)
        if isinstance(shocks, Factors) and dim <= MAX_LISTED_FACTOR:
            return losses_under(shocks.listed(), deadlines, logsf)
        if isinstance(shocks, ListedShocks) and dim <= MAX_SET_DIM:
            (listed := shocks.counts).require_countable()
            return SetLosses(lambda: (listed.dead_sets(t), np.full(2**dim, uncertainty)))
    return SetLosses.from_logsf(logsf, deadlines, uncertainty)
