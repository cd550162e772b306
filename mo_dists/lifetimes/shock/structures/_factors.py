"""Shocks that the jumps of independent subordinators deal to the components loaded on them."""

import functools
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self, cast

import numpy as np

from ...._base import checks as check
from ...._base.kinds import kinds_of_rows
from ...._likelihood import blocks as likelihood
from ...._likelihood import forms
from ...._likelihood.shock_sets import ShockSets
from ...._numerics.errors import AccuracyError
from ...._numerics.jit import Array
from ...._numerics.parallel import Sampler
from ...._numerics.subsets import bit_matrix
from ....additive import Process
from ....additive._density import DensityPiece
from ....additive._dirichlet import DirichletPiece
from ....additive._levy import LevyPiece
from ....additive._piece import Piece
from ....additive._processes import as_process, pieces_of
from ....bernstein._blocks import Blocks
from ....bernstein._exponent import exponent_of
from ....hazards import Constant, Hazard
from ....hazards._base import total
from ..counts._base import Counts
from ..counts._by_size import SizeCounts
from ..counts._factors import MAX_LISTED_FACTOR
from ..counts._sectors import SectorModel
from ..samplers._density import density_sampler
from ..samplers._dirichlet import dirichlet_sampler
from ..samplers._layers import Layer, layered
from ..samplers._tilted import Factor, tilted_sampler
from ._base import Samplers, Shocks
from ._few import MAX_FEW_DIM, SMALLEST_RATE, FewRates
from ._frailty import NEGLIGIBLE_LOG_RATE, FrailtyRates, size_counts
from ._listed import (
    ListedHazards,
    ListedRates,
    ListedShocks,
    samplers_of_list,
)

# The components with a positive loading on a factor, and those loadings.
Column = tuple[Array, Array]
_SMALLEST_LAYER = 16
_MANY_ROWS, _PLANNED_ROWS = 500, 2000  # from which layers pay, and for which they are chosen
_MASK_BITS = 62  # components whose sets are numbered by one integer
_CANCELLED = 1e-4  # a difference below this share of its terms has lost too many digits


def factors_of(processes: Sequence[Process], columns: list[Column]) -> list[Factor]:
    """Each piece of each process that has a member."""
    return [
        Factor(piece, *column)
        for process, column in zip(processes, columns, strict=True)
        for piece in pieces_of(process)
        if column[0].size
    ]


def margin_parts(
    dim: int, factors: Iterable[tuple[Piece, Array, Array]]
) -> list[list[tuple[float, Hazard]]]:
    """For each component, the weighted hazards that the factors add up to."""
    parts: list[list[tuple[float, Hazard]]] = [[] for _ in range(dim)]
    for piece, members, loadings in factors:
        for member, part in zip(members, piece.shock_hazards(Blocks.alone(loadings)), strict=True):
            parts[member].append(part)
    return parts


class Factors(Shocks):
    """Component i dies when Σ_f θ_if Λ_f(t) passes its own exponential barrier.

    `sources` are the factors as the user gave them. If `labels` has the group of each
    component, the first is common to all, and the others belong to the `group_names`.
    """

    def __init__(
        self,
        dim: int,
        sources: Sequence[Any],
        columns: list[Column],
        group_names: Sequence[Hashable] = (),
        labels: Sequence[Hashable] = (),
    ) -> None:
        self.dim, self.sources, self.columns = dim, list(sources), columns
        self.group_names, self.labels = group_names, labels
        self.processes = [as_process("a factor", source) for source in sources]
        self.factors = factors_of(self.processes, columns)
        self.calls_user = any(factor.piece.calls_user for factor in self.factors)
        dies = np.zeros(dim, bool)
        for factor in self.factors:
            dies[factor.members] |= factor.piece.unbounded
        if not dies.all():
            raise ValueError(
                f"component {np.argmin(dies)} would never die: it has no positive loading on a "
                "factor that grows without bound"
            )

    @classmethod
    def of_groups(cls, common: Any, groups: dict[Hashable, Any], labels: list[Hashable]) -> Self:
        members: dict[Hashable, list[int]] = {label: [] for label in groups}
        for component, label in enumerate(labels):
            members[label].append(component)
        sets = [np.arange(len(labels)), *(np.array(own, np.int64) for own in members.values())]
        columns = [(own, np.ones(own.size)) for own in sets]
        return cls(len(labels), [common, *groups.values()], columns, list(groups), labels)

    @property
    def groups(self) -> dict[Hashable, Any]:
        """The source of each group."""
        return dict(zip(self.group_names, self.sources[1:], strict=True))

    def with_sources(self, sources: Sequence[Any]) -> Self:
        return type(self)(self.dim, sources, self.columns, self.group_names, self.labels)

    def loadings(self, rows: int | None = None) -> Array:
        """The dense matrix, or its first rows."""
        rows = min(rows or self.dim, self.dim)
        out = np.zeros((rows, len(self.columns)))
        for factor, (members, loadings) in enumerate(self.columns):
            out[members[members < rows], factor] = loadings[members < rows]
        return out

    def logsf(self, x: Array) -> Array:
        return likelihood.logsf(self.factors, x)

    def logpdf(self, x: Array, censored: Array | None) -> Array:
        if self.exchangeable:
            return likelihood.exchangeable_logpdf(self.factors, x, censored, self.logsf(x))
        return likelihood.logpdf(self.factors, x, censored)

    def form(self) -> tuple[forms.Form, Array] | None:
        try:
            parts = [forms.process_parts(process) for process in self.processes]
        except ValueError:
            return None
        numbers = np.array(forms.numbers_of(part for own in parts for part in own), float)
        if self.exchangeable:
            return forms.ExtendibleForm(self.dim, parts[0]), numbers
        if self.labels:
            return forms.FactorForm(self.dim, parts, self.loadings()), numbers
        return forms.FactorForm(self.dim, parts, None), np.append(numbers, self.loadings())

    def select(self, components: tuple[int, ...]) -> Self:
        if self.labels:
            groups, labels = self.groups, [self.labels[i] for i in components]
            return self.of_groups(self.sources[0], {own: groups[own] for own in labels}, labels)
        position = np.full(self.dim, -1)
        position[list(components)] = np.arange(len(components))
        columns = []
        for members, loadings in self.columns:
            kept = np.flatnonzero(position[members] >= 0)
            kept = kept[np.argsort(position[members[kept]])]
            columns.append((position[members[kept]], loadings[kept]))
        return type(self)(len(components), self.sources, columns)

    def aged(self, age: float) -> Self:
        return self.with_sources([process.shifted(age) for process in self.processes])

    def _parts_by_set(self) -> dict[tuple[int, ...], list[tuple[float, Hazard]]]:
        """Each factor's part in the hazard of each set (Scherer, Sloot 2019, eq. 14)."""
        parts: dict[tuple[int, ...], list[tuple[float, Hazard]]] = {}
        for piece, members, loadings in self.factors:
            hit, blocks = _all_blocks(loadings)
            for row, part in zip(hit, piece.shock_hazards(blocks), strict=True):
                if part[0] > 0.0:
                    parts.setdefault(tuple(members[row].tolist()), []).append(part)
        return parts

    def by_set(self) -> dict[tuple[int, ...], Hazard]:
        return {members: total(parts) for members, parts in self._parts_by_set().items()}

    def listed(self) -> ListedShocks:
        return ListedHazards(self.dim, self.by_set())

    def first_hazard(self) -> Hazard:
        return total(_last_block(f, f.loadings.sum(keepdims=True)) for f in self.factors)

    def common_hazard(self) -> Hazard:
        return total(_last_block(f, f.loadings) for f in self.factors if f.members.size == self.dim)

    @functools.cached_property
    def margin_hazards(self) -> list[Hazard]:
        if self.exchangeable:
            return [self.margin_hazard(0)]
        return [total(own) for own in margin_parts(self.dim, self.factors)]

    def kinds(self) -> Array:
        return kinds_of_rows(self.loadings())

    def layers(self) -> list[tuple[Array, SizeCounts]]:
        """If each factor has one loading for all: each set of members, with its factors' counts."""
        alike: dict[bytes, list[Factor]] = {}
        for factor in self.factors if all(own.equal for own in self.factors) else ():
            alike.setdefault(factor.members.tobytes(), []).append(factor)
        return [(own[0].members, size_counts(own)) for own in alike.values()]

    @functools.cached_property
    def sector_model(self) -> SectorModel | None:
        """The factors as a common one and those of disjoint sectors, if they are such."""
        return SectorModel.of(self.dim, self.factors)

    @functools.cached_property
    def counts(self) -> Counts:
        return self.listed().counts

    def samplers(self) -> Samplers:
        return {
            "esm": lambda: self.listed().exogenous_sampler(),
            "tilted": lambda: self._layered(None),
            "layers": lambda: self._layered(_PLANNED_ROWS),
        }

    def fastest_method(self, rows: int) -> str:
        return "layers" if rows >= _MANY_ROWS else "tilted"

    def early_sampler(self, method: str, rows: int, horizon: float) -> Sampler | None:
        method = self.fastest_method(rows) if method == "auto" else method
        if method not in ("tilted", "layers"):
            return None
        return self._layered(_PLANNED_ROWS if method == "layers" else None, horizon)

    def _layered(self, rows: int | None, horizon: float = math.inf) -> Sampler:
        """The tilted sampler. Given a number of rows, a factor may go a faster way."""
        direct, layers = [], []
        for factor in self.factors:
            piece, members, loadings = factor
            if isinstance(piece, DirichletPiece):
                early = dirichlet_sampler(piece, loadings, _reading(piece.clock, horizon))
                layers.append(Layer(early, members, piece.clock))
            elif isinstance(piece, DensityPiece):
                early = density_sampler(piece, loadings, horizon)
                layers.append(Layer(early, members, Constant(1.0)))
            elif not isinstance(piece, LevyPiece):
                direct.append(factor)
            elif rows is not None and (whole := _whole_draws(factor, rows, horizon)):
                layers.append(Layer(whole, members, piece.clock))
            elif piece.calls_user:
                unclocked = LevyPiece(piece.psi, Constant(1.0))
                own = Factor(unclocked, np.arange(members.size), loadings)
                early = tilted_sampler([own], _reading(piece.clock, horizon))
                layers.append(Layer(early, members, piece.clock))
            else:
                direct.append(factor)
        sampler = layered(tilted_sampler(direct, horizon, rows is not None), layers, self.dim)
        return sampler.until(horizon) if layers and horizon < math.inf else sampler


def _reading(clock: Hazard, horizon: float) -> float:
    return float(clock(horizon)) if horizon < math.inf else math.inf


def _whole_draws(factor: Factor, rows: int, horizon: float) -> Sampler | None:
    """The fastest sampler of a large equal group, unless few of it die by the horizon."""
    piece, members, loadings = factor
    if not isinstance(piece, LevyPiece) or not factor.equal or members.size < _SMALLEST_LAYER:
        return None
    group = FrailtyRates(piece.psi.stretched(loadings[0]), members.size)
    early = group.stops_early(rows, _reading(piece.clock, horizon))
    return None if early else group.fastest_sampler(rows)


def _all_blocks(loadings: Array) -> tuple[Array, Blocks]:
    """Every set of a factor's members, as a row of flags and as a block."""
    check.within_limit(
        "the number of components on one factor, for cdf or a list of shocks,",
        loadings.size,
        MAX_LISTED_FACTOR,
        "sf, logpdf and rvs with method='auto' scale",
    )
    hit = bit_matrix(np.arange(1, 2**loadings.size), loadings.size)
    offsets, entries = np.append(0, np.cumsum(hit.sum(axis=1))), np.nonzero(hit)[1]
    blocks = Blocks.listed(~hit @ loadings, offsets, loadings[entries])
    return hit, blocks._replace(floor=NEGLIGIBLE_LOG_RATE)


def _last_block(factor: Factor, loadings: Array) -> tuple[float, Hazard]:
    """A factor's part in the shock on components with these loadings, if no others survive."""
    block = Blocks.listed(np.zeros(1), np.array([0, loadings.size]), np.sort(loadings))
    return factor.piece.shock_hazards(block._replace(floor=NEGLIGIBLE_LOG_RATE))[0]


class OneFactor(Factors):
    """One additive process, on which all components have the loading 1."""

    exchangeable = True

    @classmethod
    def of(cls, process: Process, dim: int) -> Self:
        return cls(dim, [process], [(np.arange(dim), np.ones(dim))])

    def select(self, components: tuple[int, ...]) -> Self:
        return self.of(self.processes[0], len(components))

    @functools.cached_property
    def counts(self) -> Counts:
        return size_counts(self.factors)


class LevyFactors(Factors):
    """Its `sources` are Bernstein functions, so that all rates are constant."""

    def aged(self, age: float) -> Self:
        return self

    def listed(self) -> ListedRates:
        if self.dim > _MASK_BITS:
            parts = self._parts_by_set()
            rates = np.array([sum(rate for rate, _ in own) for own in parts.values()])
            return ListedRates(ShockSets.of(self.dim, parts), rates)
        masks, log_rates = self._shocks_of_factors()
        distinct, back = np.unique(masks, return_inverse=True)
        rates = np.bincount(back, np.exp(log_rates))
        return ListedRates(ShockSets.of_masks(self.dim, distinct), rates)

    def _shocks_of_factors(self) -> tuple[Array, Array]:
        """Factor by factor, the bit mask of each set of its members, and that set's log rate."""
        masks, log_rates = [], []
        for piece, members, loadings in self.factors:
            hit, blocks = _all_blocks(loadings)
            masks.append(hit @ (1 << members))
            log_rates.append(exponent_of(cast(LevyPiece, piece).psi).log_rates(blocks))
        return np.concatenate(masks), np.concatenate(log_rates)

    @functools.cached_property
    def few(self) -> FewRates | None:
        if self.dim > MAX_FEW_DIM:
            return None
        try:
            masks, log_rates = self._shocks_of_factors()
        except AccuracyError:  # of a rate that the rows may not need
            return None
        if (abs(log_rates[log_rates != -np.inf]) > -math.log(SMALLEST_RATE)).any():
            return None
        rates = np.bincount(masks, np.exp(log_rates))
        return FewRates(self.dim, np.flatnonzero(rates), rates[rates > 0.0])

    def margin_hazard(self, component: int) -> Hazard:
        return Constant(self.margin_rates[component])

    @functools.cached_property
    def margin_rates(self) -> Array:
        rates = np.zeros(self.dim)
        for piece, members, loadings in self.factors:
            rates[members] += exponent_of(cast(LevyPiece, piece).psi).values(loadings)
        return rates

    def common_rates(self) -> Array:
        """For each pair, the rate of the shocks that hit both. The diagonal means nothing."""
        rates = np.zeros((self.dim, self.dim))
        for piece, members, loadings in self.factors:
            psi = exponent_of(cast(LevyPiece, piece).psi)
            distinct, back = np.unique(loadings, return_inverse=True)
            single, either = psi.values(distinct), psi.values(distinct[:, None] + distinct)
            both = single[:, None] + single - either
            # That difference is quick; where it has lost digits, the integral takes over.
            i, j = np.nonzero(np.triu(both < _CANCELLED * either))
            pairs = np.column_stack([distinct[i], distinct[j]]).ravel()
            blocks = Blocks.listed(np.zeros(i.size), np.arange(0, pairs.size + 1, 2), pairs)
            both[i, j] = both[j, i] = np.exp(psi.log_rates(blocks))
            rates[np.ix_(members, members)] += both[np.ix_(back, back)]
        return rates

    def samplers(self) -> Samplers:
        return super().samplers() | samplers_of_list(self.dim, self.listed)
