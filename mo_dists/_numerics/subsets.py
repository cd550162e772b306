"""Distributions over the subsets of a few components. A subset is a bit mask."""

import numpy as np

from .jit import Array, kernel


@kernel
def strike(dead: Array, masks: Array, hazards: Array) -> None:
    """Let independent shocks with the given cumulative hazards act on the law of the dead set.

    Bits beyond the size of `dead` are ignored.
    """
    merged = np.zeros(dead.size)
    for shock in range(masks.size):
        merged[masks[shock] & (dead.size - 1)] += hazards[shock]
    for mask in range(1, dead.size):
        if merged[mask] > 0.0:
            hit, miss = -np.expm1(-merged[mask]), np.exp(-merged[mask])
            for state in range(dead.size):
                if state | mask != state:
                    dead[state | mask] += hit * dead[state]
                    dead[state] *= miss


@kernel
def all_dead_in_time(masks: Array, order: Array, hazards: Array) -> Array:
    """The distribution function, with only positive terms.

    `order[row]` sorts the components by deadline, and `hazards[row, j]` is what each shock's
    cumulative hazard gains up to deadline j from the one before.
    """
    rows, dim = order.shape
    out, ranked = np.empty(rows), np.empty(masks.size, np.int64)
    for row in range(rows):
        for shock in range(masks.size):  # the earlier the deadline, the higher the bit
            ranked[shock] = 0
            for component in order[row]:
                ranked[shock] = ranked[shock] << 1 | masks[shock] >> component & 1
        dead = np.zeros(1 << dim)
        dead[0] = 1.0
        for deadline in range(dim):
            strike(dead, ranked, hazards[row, deadline])
            dead = dead[dead.size // 2 :]
        out[row] = dead[0]
    return out


@kernel
def count_crossings(dead: Array, counts: Array, masks: Array, rates: Array) -> Array:
    """Entry (i, j) is the flow from dead sets of size i to those of size j."""
    out = np.zeros((counts[-1] + 1, counts[-1] + 1))
    for shock in range(masks.size):
        for state in range(dead.size):
            if dead[state] > 0.0:
                out[counts[state], counts[state | masks[shock]]] += dead[state] * rates[shock]
    return out


def bit_matrix(masks: Array, dim: int) -> Array:
    """Row i says which components belong to `masks[i]`."""
    return (masks[:, None] >> np.arange(dim)) & 1 == 1


@kernel
def death_set_transitions(dim: int, masks: Array, rates: Array) -> tuple[Array, Array, Array]:
    """Offsets, targets and rates of the moves out of each dead set (Sloot 2022, section 3)."""
    states = 1 << dim
    size = min(3**dim, states * masks.size)
    targets, out = np.empty(size, np.int64), np.empty(size)
    offsets, slot = np.zeros(states + 1, np.int64), np.full(states, -1)
    count = 0
    for state in range(states):
        for shock in range(masks.size):
            target = state | masks[shock]
            if target != state:
                if slot[target] < offsets[state]:
                    slot[target], targets[count], out[count] = count, target, 0.0
                    count += 1
                out[slot[target]] += rates[shock]
        offsets[state + 1] = count
    return offsets, targets[:count], out[:count]
