"""Alias tables (Walker 1977; Vose 1991): one word draws from a finite law.

A column is one uint64: its upper 40 bits are the chance to stay, the lower 24 its alias.
"""

from typing import Any

import numpy as np
from numpy import uint64

from .jit import Array, bare_kernel, glue, inline
from .rng import below

MAX_COLUMNS = 2**24
_ALIAS = uint64(MAX_COLUMNS - 1)


@glue
def build_alias(weights: Array, table: Array) -> None:
    """Write the table for weights that are non-negative and not all zero."""
    fill_alias(weights, table, np.empty(weights.size), np.empty(weights.size, np.int64))


@bare_kernel
def fill_alias(weights: Array, table: Array, height: Array, stack: Array) -> float:
    """`build_alias` with scratch for each column. Returns the sum of the weights."""
    size, total = weights.size, 0.0
    for column in range(size):
        total += weights[column]
    short, tall = 0, size  # the stack has short columns from the front, tall ones from the back
    for column in range(size):
        height[column] = weights[column] / total * size
        table[column] = column  # until it is topped up, a column is its own alias
        if height[column] < 1.0:
            stack[short] = column
            short += 1
        else:
            tall -= 1
            stack[tall] = column
    while short > 0 and tall < size:
        short -= 1
        column, donor = stack[short], stack[tall]
        stay = min(uint64(height[column] * 2.0**40 + 0.5), uint64(2**40 - 1))
        table[column] = (stay << uint64(24)) | uint64(donor)
        height[donor] = (height[donor] + height[column]) - 1.0
        if height[donor] < 1.0:
            stack[short] = donor
            short += 1
            tall += 1
    return total


@inline
def draw_alias(table: Array, start: Any, size: Any, word: Any) -> Any:
    """Draw from the table in `table[start : start + size]`; the result is unsigned."""
    column = below(word, size)
    entry = table[uint64(start) + column]
    remainder = word * uint64(size)  # what the choice of the column left of the word
    return column if (remainder | _ALIAS) < entry else entry & _ALIAS
