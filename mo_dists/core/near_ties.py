"""Ties that rounding has broken."""

import numpy as np

from .jit import Array, kernel


@kernel
def snap(values: Array, radii: Array, order: Array) -> Array:
    """Make the values of a row equal where they lie within each other's radii.

    `order` sorts each row. A block takes the value that has the smallest radius.
    """
    rows, dim = values.shape
    out = np.empty((rows, dim))
    for row in range(rows):
        value, radius = values[row], radii[row]
        start, best = 0, order[row, 0]
        for rank in range(1, dim + 1):
            if rank < dim:
                i, before = order[row, rank], order[row, rank - 1]
                if value[i] - value[before] <= radius[i] + radius[before]:
                    best = i if radius[i] < radius[best] else best
                    continue
            for member in range(start, rank):
                out[row, order[row, member]] = value[best]
            start, best = rank, order[row, min(rank, dim - 1)]
    return out
