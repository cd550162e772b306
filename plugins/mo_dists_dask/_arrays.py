"""Draws and functions of rows, chunk by chunk."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import dask
import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from numpy.random import BitGenerator, Generator, RandomState, SeedSequence
from numpy.typing import ArrayLike

from mo_dists import Distribution, Lifetimes
from mo_dists.interface import (
    generator,
    real_array,
    seed_argument,
    shape_of,
    thread_limit,
    with_labels_of,
)

Integer: TypeAlias = int | np.integer[Any]
Chunks: TypeAlias = Integer | str | None
Seed: TypeAlias = Integer | Generator | BitGenerator | SeedSequence | RandomState | None
# Of an automatic chunk. It is not read from Dask's configuration, which would change the draws.
_CHUNK_BYTES = 2**25


def _as_task(dist: Any) -> Any:
    """A law as one task that all chunks depend on, so a worker gets it and its tables once."""
    if not isinstance(dist, Distribution):
        raise TypeError(
            f"dist must be a frozen law of mo_dists, such as mo.marshall_olkin(...), got {dist!r}"
        )
    return dask.delayed(dist, traverse=False)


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
    limit = None if any(isinstance(a, str) and a != "auto" for a in axes) else _CHUNK_BYTES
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
    size: Integer | Sequence[Integer] | None,
    chunks: Chunks | Sequence[Chunks | Sequence[Integer]] = "auto",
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
    task = _as_task(dist)
    blocks = _chunks(chunks, shape_of(size), dist.dim)
    dist.rvs(0, 0, method=method, horizon=horizon)  # what cannot serve this law raises now
    seed = seed_argument(random_state, rng)
    source = generator("random_state", dist.random_state if seed is None else seed)
    entropy = tuple(source.integers(2**32, size=8).tolist())
    meta = np.empty((0,) * len(blocks))
    return da.map_blocks(
        _draw, task, entropy, method, horizon, chunks=blocks, dtype=float, meta=meta
    )


def _whole_rows(value: Any) -> da.Array:
    """A Dask array whose last axis is in one piece. A store such as Zarr is not read."""
    if dask.is_dask_collection(value):
        array = da.asanyarray(value)
        if array.ndim == 0 or array.numblocks[-1] == 1:
            return array
        # Joining columns makes a chunk larger, so the rows are split anew if their number is known.
        axes = {i: "auto" for i, length in enumerate(array.shape) if not math.isnan(length)}
        return array.rechunk({**axes, array.ndim - 1: -1}, block_size_limit=_CHUNK_BYTES)
    if not (hasattr(value, "shape") and hasattr(value, "dtype")) or hasattr(value, "iloc"):
        value = real_array("x", value)
    wanted = tuple(
        -1 if axis == len(value.shape) - 1 else "auto" for axis in range(len(value.shape))
    )
    chunks = (
        normalize_chunks(wanted, value.shape, limit=_CHUNK_BYTES, dtype=np.dtype(float))
        if math.prod(value.shape)
        else -1
    )
    return da.from_array(value, chunks, asarray=not isinstance(value, np.ma.MaskedArray))


def _call(method: str, dist: Distribution, *blocks: Any) -> Any:
    # Dask hands over the blocks along the axis that is dropped as a list, here of one.
    with thread_limit(1):  # Dask has the cores
        return getattr(dist, method)(*(b[0] if isinstance(b, list) else b for b in blocks))


def _evaluate(method: str, dist: Distribution, x: Any, censored: Any = None) -> da.Array:
    if not dask.is_dask_collection(censored) or hasattr(censored, "dims"):
        censored = with_labels_of("censored", censored, "x", x)
    task, x = _as_task(dist), _whole_rows(x)
    if x.shape[-1:] != (dist.dim,):
        raise ValueError(
            f"x must have the {dist.dim} components on its last axis, got shape {x.shape}"
        )
    axes = tuple(range(x.ndim))
    arguments = [method, None, task, None, x, axes]
    if censored is not None:
        if not isinstance(dist, Lifetimes):
            raise TypeError(f"censored needs a law of lifetimes, got {dist!r}")
        mask = _whole_rows(censored)
        if mask.ndim > x.ndim or not all(
            own in (1, length) or (math.isnan(own) and math.isnan(length))
            for own, length in zip(mask.shape[::-1], x.shape[::-1], strict=False)
        ):
            raise ValueError(f"censored must broadcast to shape {x.shape}, got shape {mask.shape}")
        arguments += [mask, axes[x.ndim - mask.ndim :]]
    meta = np.empty((0,) * (x.ndim - 1))
    return da.blockwise(_call, axes[:-1], *arguments, dtype=float, meta=meta, token=method)


def sf(dist: Distribution, x: ArrayLike) -> da.Array:
    """The survival function of each row of x, as a lazy array.

    Parameters
    ----------
    dist : Distribution
        A frozen law or copula.
    x : dask.array.Array or array_like
        Points, with the components on the last axis.

    Returns
    -------
    dask.array.Array
        One value for each point.

    Examples
    --------
    >>> import mo_dists as mo, mo_dists_dask as dmo
    >>> law = mo.marshall_olkin([1.0, 2.0, 1.0])
    >>> print(dmo.sf(law, [[0.5, 0.25]]).compute().round(4))
    [0.2231]
    """
    return _evaluate("sf", dist, x)


def logsf(dist: Distribution, x: ArrayLike) -> da.Array:
    """The log of `sf`.

    Parameters
    ----------
    dist : Distribution
        A frozen law or copula.
    x : dask.array.Array or array_like
        Points, with the components on the last axis.

    Returns
    -------
    dask.array.Array
        One value for each point.

    Examples
    --------
    >>> import mo_dists as mo, mo_dists_dask as dmo
    >>> law = mo.marshall_olkin([1.0, 2.0, 1.0])
    >>> print(dmo.logsf(law, [[0.5, 0.25]]).compute().round(4))
    [-1.5]
    """
    return _evaluate("logsf", dist, x)


def cdf(dist: Distribution, x: ArrayLike) -> da.Array:
    """The distribution function of each row of x, as a lazy array.

    Parameters
    ----------
    dist : Distribution
        A frozen law or copula.
    x : dask.array.Array or array_like
        Points, with the components on the last axis.

    Returns
    -------
    dask.array.Array
        One value for each point.

    Examples
    --------
    >>> import mo_dists as mo, mo_dists_dask as dmo
    >>> law = mo.marshall_olkin([1.0, 2.0, 1.0])
    >>> print(dmo.cdf(law, [[0.25, 0.25]]).compute().round(4))
    [0.289]
    """
    return _evaluate("cdf", dist, x)


def logcdf(dist: Distribution, x: ArrayLike) -> da.Array:
    """The log of `cdf`.

    Parameters
    ----------
    dist : Distribution
        A frozen law or copula.
    x : dask.array.Array or array_like
        Points, with the components on the last axis.

    Returns
    -------
    dask.array.Array
        One value for each point.

    Examples
    --------
    >>> import mo_dists as mo, mo_dists_dask as dmo
    >>> law = mo.marshall_olkin([1.0, 2.0, 1.0])
    >>> print(dmo.logcdf(law, [[0.25, 0.25]]).compute().round(2))
    [-1.24]
    """
    return _evaluate("logcdf", dist, x)


def logpdf(dist: Distribution, x: ArrayLike, censored: ArrayLike | None = None) -> da.Array:
    """The log density of each row of x, as a lazy array.

    Parameters
    ----------
    dist : Distribution
        A frozen law or copula.
    x : dask.array.Array or array_like
        Points, with the components on the last axis.
    censored : array_like, optional
        A Dask or numpy mask that broadcasts to x, as in `dist.logpdf`.

    Returns
    -------
    dask.array.Array
        One value for each point.

    Examples
    --------
    >>> import mo_dists as mo, mo_dists_dask as dmo
    >>> law = mo.marshall_olkin([1.0, 2.0, 1.0])
    >>> print(dmo.logpdf(law, [[1.0, 1.0]]).compute().round(4))
    [-4.]
    """
    return _evaluate("logpdf", dist, x, censored)
