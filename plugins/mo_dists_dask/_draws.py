"""Draws, with a stream for each chunk."""

import numbers
from collections.abc import Sequence
from typing import Any, SupportsIndex, TypeAlias

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from numpy.random import BitGenerator, Generator, RandomState, SeedSequence

from mo_dists import Distribution
from mo_dists.interface import generator, seed_argument, shape_of, thread_limit

from ._graph import CHUNK_BYTES, as_task

Chunks: TypeAlias = SupportsIndex | str | None
Seed: TypeAlias = SupportsIndex | Generator | BitGenerator | SeedSequence | RandomState | None


def _is_length(chunk: Any) -> bool:
    return isinstance(chunk, numbers.Integral) and not isinstance(chunk, bool)


def _is_chunking(axis: Any) -> bool:
    if isinstance(axis, tuple | list):
        return all(_is_length(length) and length >= 0 for length in axis)
    return axis is None or isinstance(axis, str) or (_is_length(axis) and (axis > 0 or axis == -1))


def _chunks(chunks: Any, shape: tuple[int, ...], dim: int) -> tuple[tuple[int, ...], ...]:
    """Dask's chunks for `shape + (dim,)`, with the components in one piece."""
    axes = list(chunks) if isinstance(chunks, tuple | list) else [chunks] * len(shape)
    if len(axes) not in (len(shape), len(shape) + 1) or not all(map(_is_chunking, axes)):
        raise ValueError(
            "chunks must be a positive integer, 'auto' or a size such as '16 MiB', or have one "
            f"entry for each axis of size {shape}, got {chunks!r}"
        )
    if len(axes) == len(shape):
        axes.append(-1)
    limit = None if any(isinstance(a, str) and a != "auto" for a in axes) else CHUNK_BYTES
    if 0 in shape:
        return tuple((length,) for length in (*shape, dim))
    try:
        found = normalize_chunks(tuple(axes), (*shape, dim), limit=limit, dtype=np.dtype(float))
    except ValueError as error:
        raise ValueError(f"chunks must fit size {shape}, got {chunks!r}: {error}") from None
    if len(found[-1]) > 1:
        raise ValueError(f"chunks must keep the {dim} components together, got {chunks!r}")
    return found


def _draw(
    dist: Distribution, entropy: tuple[int, ...], method: str, horizon: Any, block_info: Any
) -> Any:
    block = block_info[None]
    seed = SeedSequence(entropy, spawn_key=block["chunk-location"])
    with thread_limit(1):  # Dask has the cores
        return dist.rvs(block["chunk-shape"][:-1], seed, method=method, horizon=horizon)


def rvs(
    dist: Distribution,
    size: SupportsIndex | Sequence[SupportsIndex] | None,
    chunks: Chunks | Sequence[Chunks | Sequence[SupportsIndex]] = "auto",
    random_state: Seed = None,
    *,
    method: str = "auto",
    rng: Seed = None,
    horizon: float | None = None,
) -> da.Array:
    """Exact draws, as a lazy array of shape `size + (dim,)`.

    A chunk's stream depends only on the seed and on the chunk's place. So a seed and `chunks` give
    the same array on every scheduler, and a chunk that is computed again has the same numbers.

    Parameters
    ----------
    dist : Distribution
        A frozen law or copula.
    size : int or tuple of ints
        The number of draws, or their shape.
    chunks : int, str or tuple
        As in Dask, for the axes of `size`. `"auto"` is about 32 MiB a chunk.
    random_state, rng : None, int, Generator, SeedSequence or RandomState
        Two names for the seed, which is read now. None uses the law's own, or fresh entropy.
    method : str
        The sampler, as in `dist.rvs`.
    horizon : float, optional
        For laws of lifetimes: whoever outlives this time gets inf, as in `dist.rvs`.

    Returns
    -------
    dask.array.Array
        The components are on the last axis, in one chunk.

    Examples
    --------
    >>> import mo_dists as mo, mo_dists_dask as dmo
    >>> dmo.rvs(mo.marshall_olkin([1.0, 2.0, 1.0]), 1000, chunks=400, rng=0).chunks
    ((400, 400, 200), (2,))
    """
    task = as_task(dist)
    blocks = _chunks(chunks, shape_of(size), dist.dim)
    dist.rvs(0, 0, method=method, horizon=horizon)  # what cannot serve this law raises now
    seed = seed_argument(random_state, rng)
    source = generator("random_state", dist.random_state if seed is None else seed)
    entropy = tuple(source.integers(2**32, size=8).tolist())
    meta = np.empty((0,) * len(blocks))
    return da.map_blocks(
        _draw, task, entropy, method, horizon, chunks=blocks, dtype=float, meta=meta
    )
