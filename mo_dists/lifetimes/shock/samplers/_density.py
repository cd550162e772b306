"""Draws under a user's intensity of jumps, by inversion of its integrals and with no time grid."""

import numpy as np

from ...._numerics.jit import Array
from ...._numerics.parallel import Sampler
from ...._numerics.rng import Stream, fill_uniform
from ...._numerics.subsets import bit_matrix
from ....additive._density import DensityPiece, DensityShock
from ....additive._piece import Block
from ....bernstein._blocks import Blocks

_MAX_LISTED, _MAX_LISTED_EQUAL = 4, 6  # components whose shocks are drawn one by one


def _uniforms(stream: Stream, *shape: int) -> Array:
    out = np.empty(shape)
    fill_uniform(stream, out.reshape(-1))
    return out


def _arrivals(shock: DensityShock, levels: Array, horizon: float) -> Array:
    """When a shock's hazard reaches each level; inf if that is past the horizon."""
    out = np.full(levels.size, np.inf)
    early = levels <= (shock.cumulative(np.array([horizon])) if horizon < np.inf else np.inf)
    out[early] = shock.inverse(levels[early])
    return out


def _by_shocks(
    stream: Stream, out: Array, piece: DensityPiece, loadings: Array, horizon: float
) -> None:
    """Each set of components has a shock, whose arrival is the inverse of its hazard."""
    for hit in bit_matrix(np.arange(1, 2**loadings.size), loadings.size):
        own = Blocks.listed(~hit[None] @ loadings, np.array([0, hit.sum()]), np.sort(loadings[hit]))
        levels = -np.log(_uniforms(stream, len(out))) / piece.weight
        arrivals = _arrivals(piece.shock(Block.each_of(own)[0]), levels, horizon)
        out[:, hit] = np.minimum(out[:, hit], arrivals[:, None])


def _by_jumps(
    stream: Stream, out: Array, piece: DensityPiece, loadings: Array, horizon: float
) -> None:
    """The tilted sampler, on all rows at once. Lines are padded to powers of 2 to share tables."""
    rows, now = np.arange(len(out)), np.zeros(len(out))
    while rows.size:
        living = np.where(out[rows] == np.inf, loadings, 0.0)
        ends = np.cumsum(living, axis=1)
        lines = 2.0 ** np.ceil(np.log2(ends[:, -1]))
        waits, shares, places = _uniforms(stream, 3, rows.size)
        for line in np.unique(lines):
            own, shock = lines == line, piece.shock(Block.lone(line))
            levels = shock.cumulative(now[own]) - np.log(waits[own]) / piece.weight
            now[own] = _arrivals(shock, levels, horizon)
        comes, jumps = now < np.inf, np.ones(rows.size)
        jumps[comes] = piece.intensity.jumps(piece.age + now[comes], lines[comes], shares[comes])
        points = (-np.log1p(places * np.expm1(-jumps * lines)) / jumps)[:, None]
        # The first point kills one, and those behind it face the jump on their own.
        behind = ends - living > points
        hit = -np.log(_uniforms(stream, *living.shape)) < jumps[:, None] * living
        dies = np.where(behind, hit, ends > points) & (living > 0.0)
        out[rows] = np.where(dies, now[:, None], out[rows])
        going = comes & (out[rows] == np.inf).any(axis=1)
        rows, now = rows[going], now[going]


def density_sampler(piece: DensityPiece, loadings: Array, horizon: float) -> Sampler:
    """The times at which components with these loadings die, or inf past the horizon."""
    few = loadings.size <= (_MAX_LISTED if np.ptp(loadings) else _MAX_LISTED_EQUAL)

    @np.errstate(all="ignore")
    def fill(stream: Stream, out: Array) -> None:
        out.fill(np.inf)
        (_by_shocks if few else _by_jumps)(stream, out, piece, loadings, horizon)

    return Sampler(fill, 1e4 * loadings.size, calls_user=True)
