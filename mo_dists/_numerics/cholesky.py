"""Small positive definite systems, on one thread."""

import math

from .jit import Array, kernel


@kernel
def solve_positive(system: Array, rows: Array) -> Array:
    """The solution for each row of right-hand sides. The system has a diagonal of ones.

    A direction in which it is singular, to rounding, gets a short step and not an error.
    """
    size, upper, out = len(system), system.copy(), rows.copy()
    for k in range(size):
        root = math.sqrt(max(upper[k, k], 1e-15))
        upper[k, k] = root
        for j in range(k + 1, size):
            upper[k, j] /= root
        for i in range(k + 1, size):
            target, source = upper[i, i:], upper[k, i:]
            factor = source[0]
            for j in range(size - i):
                target[j] -= factor * source[j]
    for x in out:
        for k in range(size):
            x[k] /= upper[k, k]
            for j in range(k + 1, size):
                x[j] -= upper[k, j] * x[k]
        for k in range(size - 1, -1, -1):
            for j in range(k + 1, size):
                x[k] -= upper[k, j] * x[j]
            x[k] /= upper[k, k]
    return out
