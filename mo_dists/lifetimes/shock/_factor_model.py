"""Shock models driven by independent subordinators, on which each component has loadings."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from ..._base import checks as check
from ..._likelihood import ties
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.subsets import bit_matrix
from ...additive import Process
from ...additive._levy import LevyPiece
from ...bernstein._blocks import Blocks
from ...hazards import Constant, Hazard
from ...hazards._base import total
from ._base import ShockModel
from ._extendible_mo import ExtendibleMO
from ._generalized_mo import GeneralizedMO
from ._listed import find_blocks, sum_over_blocks
from .samplers._layers import Layer, layered
from .samplers._tilted import Factor, tilted_sampler

MAX_LISTED_FACTOR = 15  # components on one factor whose 2^n shocks may be listed
_SMALLEST_LAYER = 16
_LOADING = check.Interval(1e-150, 1e150, True, True)
Column = tuple[
    Array, Array
]  # the components with a positive loading on a factor, and those loadings


def parse_loadings(loadings: Any, count: int) -> tuple[int, list[Column]]:
    """The dimension and the columns of a dense or scipy.sparse matrix with `count` columns."""
    sparse = hasattr(loadings, "tocsc")
    matrix = loadings if sparse else check.real_array("loadings", loadings)
    if len(matrix.shape) != 2 or matrix.shape[1] != count or not matrix.shape[0]:
        raise ValueError(
            f"loadings must have shape (dim, {count}), a column for each factor, got {matrix.shape}"
        )
    if sparse:
        matrix = scipy.sparse.csc_array(matrix, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        members = np.split(matrix.indices.astype(np.int64), matrix.indptr[1:-1])
        values = np.split(check.real_array("loadings", matrix.data), matrix.indptr[1:-1])
    else:
        members = [np.flatnonzero(column) for column in matrix.T]
        values = [column[rows] for column, rows in zip(matrix.T, members, strict=True)]
    for factor, (rows, column) in enumerate(zip(members, values, strict=True)):
        if not (valid := _LOADING.holds(column)).all():
            at = np.argmin(valid)
            raise ValueError(
                f"loadings must not be negative (0, or in {_LOADING}), got {column[at]} for "
                f"component {rows[at]} on factor {factor}"
            )
    return matrix.shape[0], list(zip(members, values, strict=True))


class FactorModel(ShockModel):
    """Component i dies when Σ_f θ_if Λ_f(t) passes its own exponential barrier."""

    def _set_factors(self, dim: int, processes: Sequence[Process], columns: list[Column]) -> None:
        self._dim, self._processes, self._columns = dim, list(processes), columns
        self._factors = [
            Factor(piece, *column)
            for process, column in zip(processes, columns, strict=True)
            for piece in process._pieces
            if column[0].size
        ]
        self._calls_user = any(factor.piece.clock._calls_user for factor in self._factors)
        dies = np.zeros(dim, bool)
        for factor in self._factors:
            dies[factor.members] |= factor.piece.unbounded
        if not dies.all():
            raise ValueError(
                f"component {np.argmin(dies)} would never die: it has no positive loading on a "
                "factor that grows without bound"
            )

    def _dense_loadings(self, rows: int) -> Array:
        out = np.zeros((rows, len(self._columns)))
        for factor, (members, loadings) in enumerate(self._columns):
            out[members[members < rows], factor] = loadings[members < rows]
        return out

    def _columns_of(self, components: tuple[int, ...]) -> list[Column]:
        position = np.full(self.dim, -1)
        position[list(components)] = np.arange(len(components))
        columns = []
        for members, loadings in self._columns:
            kept = np.flatnonzero(position[members] >= 0)
            kept = kept[np.argsort(position[members[kept]])]
            columns.append((position[members[kept]], loadings[kept]))
        return columns

    def _logsf(self, x: Array) -> Array:
        out = np.zeros(len(x))
        for factor in self._factors:
            times = x[:, factor.members]
            if factor.equal:
                times, loads = np.sort(times), factor.loadings[None]
            else:
                order = np.argsort(times)
                times, loads = np.take_along_axis(times, order, 1), factor.loadings[order[:, ::-1]]
            out -= factor.piece.exposure(times[:, ::-1], np.cumsum(loads, axis=1))
        return out

    def _log_event_rates(self, x: Array, censored: Array | None) -> Array:
        leaders, sizes = find_blocks(x, censored)
        rates = np.full(x.size, -np.inf)
        for piece, members, loadings in self._factors:
            order = np.ascontiguousarray(np.argsort(x[:, members]))
            places, *blocks = ties.factor_events(x, leaders, sizes, members, loadings, order)
            if places.size:
                own = piece.log_rates(x.ravel()[places], Blocks.listed(*blocks))
                rates[places] = np.logaddexp(rates[places], own)
        return sum_over_blocks(rates.reshape(x.shape), leaders)

    @staticmethod
    def _hazard_of(factor: Factor, loadings: Array) -> tuple[float, Hazard]:
        """A factor's part in the shock on components with these loadings, if no others survive."""
        block = Blocks.listed(np.zeros(1), np.array([0, loadings.size]), np.sort(loadings))
        return factor.piece.shock_hazards(block._replace(floor=-640.0))[0]

    def _first_hazard(self) -> Hazard:
        return total(self._hazard_of(f, f.loadings.sum(keepdims=True)) for f in self._factors)

    def _common_hazard(self) -> Hazard:
        return total(
            self._hazard_of(f, f.loadings) for f in self._factors if f.members.size == self.dim
        )

    @functools.cached_property
    def _margin_hazards(self) -> list[Hazard]:
        parts: list[list[tuple[float, Hazard]]] = [[] for _ in range(self.dim)]
        for piece, members, loadings in self._factors:
            alone = Blocks.listed(np.zeros(members.size), np.arange(members.size + 1), loadings)
            for member, part in zip(members, piece.shock_hazards(alone), strict=True):
                parts[member].append(part)
        return [total(own) for own in parts]

    def _shock_parts(self) -> dict[tuple[int, ...], list[tuple[float, Hazard]]]:
        """Each factor's part in the hazard of each set (Scherer, Sloot 2019, eq. 14)."""
        parts: dict[tuple[int, ...], list[tuple[float, Hazard]]] = {}
        for piece, members, loadings in self._factors:
            check.within_limit(
                "the number of components on one factor, for cdf or a list of shocks,",
                members.size,
                MAX_LISTED_FACTOR,
                "sf, logpdf and rvs with method='auto' scale",
            )
            hit = bit_matrix(np.arange(1, 2**members.size), members.size)
            offsets, entries = np.append(0, np.cumsum(hit.sum(axis=1))), np.nonzero(hit)[1]
            blocks = Blocks.listed(~hit @ loadings, offsets, loadings[entries])._replace(
                floor=-640.0
            )
            for row, part in zip(hit, piece.shock_hazards(blocks), strict=True):
                if part[0] > 0.0:
                    parts.setdefault(tuple(members[row].tolist()), []).append(part)
        return parts

    def _listed(self) -> Any:
        return GeneralizedMO(
            {s: total(parts) for s, parts in self._shock_parts().items()}, self.dim
        )

    @functools.cached_property
    def _counting_law(self) -> Any:
        return self._listed()

    def _check_countable(self) -> None:
        what = "the dim of an exact death count under general loadings"
        instead = "count the deaths in rvs(), or use extendible_mo or hierarchical_mo if they fit"
        check.within_limit(what, self.dim, MAX_LISTED_FACTOR, instead)

    def _count_pmf(self, t: float) -> Array:
        return self._counting_law._count_pmf(t)

    def _count_flux(self, t: float) -> Array:
        return self._counting_law._count_flux(t)

    # Sampling.

    def _layered(self, rows: int | None) -> Sampler:
        """The tilted sampler. Given a number of rows, large equal groups may go a faster way."""
        direct, layers = [], []
        for factor in self._factors:
            piece, members, loadings = factor
            if not isinstance(piece, LevyPiece):
                direct.append(factor)
            elif rows is not None and factor.equal and members.size >= _SMALLEST_LAYER:
                group = ExtendibleMO(piece.psi.stretched(loadings[0]), members.size)
                layers.append(Layer(group._sampler("auto", rows), members, piece.clock))
            elif piece.clock._calls_user:
                alone = Factor(
                    LevyPiece(piece.psi, Constant(1.0)), np.arange(members.size), loadings
                )
                layers.append(Layer(tilted_sampler([alone]), members, piece.clock))
            else:
                direct.append(factor)
        return layered(tilted_sampler(direct), layers, self.dim)

    def _tilted_sampler(self) -> Sampler:
        return self._layered(None)

    def _layers_sampler(self) -> Sampler:
        return self._layered(2000)

    def _esm_sampler(self) -> Sampler:
        return self._listed()._esm_sampler()

    def _fastest_method(self, rows: int) -> str:
        return "layers" if rows >= 500 else "tilted"
