"""The points and boxes that a law is evaluated at, and the blocks that they are cut into."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._numerics.jit import Array
from .._numerics.parallel import for_each_block
from . import checks as check
from . import tables
from .types import Values

BLOCK_VALUES = 2**16


def points(x: ArrayLike, dim: int) -> Array:
    return check.last_axis("x", tables.real_array("x", x), dim)


def corners(lower_limit: ArrayLike, x: ArrayLike, dim: int) -> tuple[Array, Array]:
    """The two corners of some boxes, in one shape."""
    lower_limit = tables.with_labels_of("lower_limit", lower_limit, "x", x)
    lower, x = tables.real_array("lower_limit", lower_limit), points(x, dim)
    try:
        lower, upper = np.broadcast_arrays(lower, x)
    except ValueError:
        raise ValueError(
            f"lower_limit must broadcast with x of shape {x.shape}, got shape {lower.shape}"
        ) from None
    return check.last_axis("lower_limit", lower, dim), upper


@np.errstate(all="ignore")
def in_blocks(
    function: Callable[..., Array], arrays: tuple[Array, ...], width: int, workers: int | None
) -> Values:
    """Apply a function of rows, each of which costs as much as `width` values, block by block.

    It sees no row that has NaN in the first array, and must not change its input.
    """
    *shape, dim = arrays[0].shape
    whole = [array.reshape(-1, dim) for array in arrays]
    out = np.empty(len(whole[0]))

    def work(_: int, rows: slice) -> None:
        block = [table[rows] for table in whole]
        block = [part if part.flags.carray else np.array(part, order="C") for part in block]
        if not math.isnan(block[0].min()):
            out[rows] = function(*block)
            return
        known = ~np.isnan(block[0]).any(axis=1)
        out[rows] = np.nan
        if known.any():
            out[rows][known] = function(*(table[known] for table in block))

    for_each_block(work, len(out), max(BLOCK_VALUES // width, 1), workers)
    return out.reshape(shape)[()]
