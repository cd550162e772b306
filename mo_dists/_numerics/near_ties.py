"""Ties that rounding has broken, or made."""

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


@kernel
def _part(values: Array, order: Array) -> Array:
    """Make the values of a row rise strictly along `order`, by moving some to the next double."""
    out = values.copy()
    for row in range(len(out)):
        for rank in range(1, out.shape[1]):
            i, before = order[row, rank], order[row, rank - 1]
            if not out[row, i] > out[row, before]:
                out[row, i] = np.nextafter(out[row, before], np.inf)
    return out


def tied_in_both(values: Array, keys: Array) -> Array:
    """Which rows have two entries with the same value and the same key."""
    return (np.diff(np.sort(values + 1j * keys)) == 0.0).any(axis=1)


def parted(values: Array, exempt: Array | np.bool_ = np.False_) -> Array:
    """The rows, but for the `exempt` ones, with their equal values set one double apart."""
    tied = (np.diff(np.sort(values)) == 0.0).any(axis=1) & ~exempt
    if tied.any():
        values = values.copy()
        values[tied] = _part(values[tied], np.argsort(values[tied]))
    return values
