"""Functions of rows, chunk by chunk."""

import math
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from numpy.typing import ArrayLike

from mo_dists import Distribution, Lifetimes
from mo_dists.interface import real_array, thread_limit, with_labels_of

from ._graph import CHUNK_BYTES, as_task


def _whole_rows(value: Any) -> da.Array:
    """A Dask array whose last axis is in one piece. A store such as Zarr is not read."""
    if dask.is_dask_collection(value):
        array = da.asanyarray(value)
        if array.ndim == 0 or array.numblocks[-1] == 1:
            return array
        # Joining columns makes a chunk larger, so the rows are split anew if their number is known.
        axes = {i: "auto" for i, length in enumerate(array.shape) if not math.isnan(length)}
        return array.rechunk({**axes, array.ndim - 1: -1}, block_size_limit=CHUNK_BYTES)
    if not (hasattr(value, "shape") and hasattr(value, "dtype")) or hasattr(value, "iloc"):
        value = real_array("x", value)
    wanted = tuple(
        -1 if axis == len(value.shape) - 1 else "auto" for axis in range(len(value.shape))
    )
    chunks = (
        normalize_chunks(wanted, value.shape, limit=CHUNK_BYTES, dtype=np.dtype(float))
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
    task, x = as_task(dist), _whole_rows(x)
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
