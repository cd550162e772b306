"""Distributions over the subsets of a few components. A subset is a bit mask."""

import numpy as np

from .jit import Array, bare_kernel, inline, kernel
from .special import log_add, log_hit_of_log

_FEW_SHOCKS = 256  # that strike one by one faster than a second kernel loads


@kernel
def strike(dead: Array, masks: Array, hazards: Array, in_logs: bool) -> None:
    """Let independent shocks with the given cumulative hazards act on the law of the dead set.

    Bits beyond the size of `dead` are ignored. With `in_logs`, the law and the hazards are logs.
    """
    nothing = -np.inf if in_logs else 0.0
    merged = np.full(dead.size, nothing)
    for shock, hazard in enumerate(hazards):
        mask = masks[shock] & (dead.size - 1)
        merged[mask] = log_add(merged[mask], hazard) if in_logs else merged[mask] + hazard
    reach = dead.size  # no set from here on has weight; rising masks keep it low for long
    while reach > 1 and dead[reach - 1] == nothing:
        reach -= 1
    for mask in range(1, dead.size):
        if merged[mask] > nothing and in_logs:
            hit, miss = log_hit_of_log(merged[mask]), -np.exp(merged[mask])
            for state in range(dead.size):
                if state | mask != state and dead[state] > nothing:
                    dead[state | mask] = log_add(dead[state | mask], hit + dead[state])
                    dead[state] += miss
        elif merged[mask] > nothing:
            hit, miss = -np.expm1(-merged[mask]), np.exp(-merged[mask])
            for state in range(reach):
                if state | mask != state:
                    dead[state | mask] += hit * dead[state]
                    dead[state] *= miss
                    reach = max(reach, (state | mask) + 1)


@inline
def _add_union(first: Array, second: Array, out: Array, sums: Array) -> None:
    """Add the law of the union of two independent sets of n components, in 3^n steps.

    For each first set A, a row of `sums` has the chance of each B that the second set adds to it.
    It follows from the row of A without its lowest member, which is the latest with one fewer.
    """
    for own in range(first.size):
        size, rest = 0, own
        while rest:
            size, rest = size + 1, rest & (rest - 1)
        lowest, free = own & -own, (first.size - 1) ^ own
        added = free
        for _ in range(first.size >> size):
            b = np.uint64(added)
            chance = sums[size - 1, b] + sums[size - 1, added | lowest] if own else second[b]
            sums[size, b] = chance
            out[np.uint64(own | added)] += first[own] * chance
            added = (added - 1) & free


@bare_kernel
def _fill_dead_sets(hazards: Array, laws: Array, union: Array, sums: Array) -> None:
    """Each run of `size` entries is the law of whom the shocks with its higher bits kill below."""
    size = 1
    while size < laws.size:
        for start in range(0, laws.size, 2 * size):
            without, with_bit = laws[start : start + size], laws[start + size : start + 2 * size]
            spared = with_bit[0] * np.exp(-hazards[start + size])
            with_bit[0] *= -np.expm1(-hazards[start + size])
            for state in range(size):
                union[state] = 0.0
            _add_union(without, with_bit, union, sums)
            for state in range(size):
                without[state], with_bit[state] = spared * without[state], union[state]
        size *= 2


def dead_sets(dim: int, masks: Array, hazards: Array, in_logs: bool = False) -> Array:
    """The law of the set that independent shocks kill, which takes at most about 3^dim steps.

    With `in_logs` the hazards and the law are logs, and the shocks strike one by one.
    """
    if in_logs or masks.size <= max(4.0 * 1.5**dim, _FEW_SHOCKS):
        dead = np.where(np.arange(2**dim), -np.inf, 0.0) if in_logs else np.eye(1, 2**dim)[0]
        strike(dead, masks, hazards, in_logs)
        return dead
    dead, half = np.ones(2**dim), 2 ** (dim - 1)
    merged = np.bincount(masks, hazards, dead.size)
    _fill_dead_sets(merged, dead, np.empty(half), np.empty((dim, half)))
    return dead


@kernel
def dead_in_time(masks: Array, order: Array, hazards: Array, in_logs: bool) -> Array:
    """The chance that each component is dead by its deadline, and its complement: two columns.

    `order[row]` sorts the components by deadline, and `hazards[row, j]` is what each shock's
    cumulative hazard gains up to deadline j from the one before. To keep some components alive
    until given times, leave out what the shocks that hit them gain before then. Only positive
    terms are added. With `in_logs`, the hazards and the first column are logs.
    """
    rows, dim = order.shape
    out, ranked = np.zeros((rows, 2)), np.empty(masks.size, np.int64)
    for row in range(rows):
        for shock in range(masks.size):  # the earlier the deadline, the higher the bit
            ranked[shock] = 0
            for component in order[row]:
                ranked[shock] = ranked[shock] << 1 | masks[shock] >> component & 1
        dead = np.full(1 << dim, -np.inf if in_logs else 0.0)
        dead[0] = 0.0 if in_logs else 1.0
        for deadline in range(dim):
            strike(dead, ranked, hazards[row, deadline], in_logs)
            for late in dead[: dead.size // 2]:
                out[row, 1] += np.exp(late) if in_logs else late
            dead = dead[dead.size // 2 :]
        out[row, 0] = dead[0]
    return out


@kernel
def count_flows(dead: Array, counts: Array, masks: Array, rates: Array, in_logs: bool) -> Array:
    """Entry (i, j) is the flow from dead sets of size i to those of size j; or all are logs."""
    nothing = -np.inf if in_logs else 0.0
    out = np.full((counts[-1] + 1, counts[-1] + 1), nothing)
    for shock in range(masks.size):
        for state in range(dead.size):
            if dead[state] > nothing:
                i, j = counts[state], counts[state | masks[shock]]
                if in_logs:
                    out[i, j] = log_add(out[i, j], dead[state] + rates[shock])
                else:
                    out[i, j] += dead[state] * rates[shock]
    return out


@kernel
def log_set_flows(dead: Array, masks: Array, log_rates: Array, out: Array) -> None:
    """Add to `out[i, s]` the log flow by which the set s loses component i.

    Those whom one shock kills count as dying one by one, from the last to the first.
    """
    for i in range(len(out)):
        rates = np.full(dead.size >> (i + 1), -np.inf)  # by the later components that are hit
        for shock, mask in enumerate(masks):
            if mask >> i & 1:
                rates[mask >> (i + 1)] = log_add(rates[mask >> (i + 1)], log_rates[shock])
        for later in range(rates.size):
            for state in range(dead.size if rates[later] > -np.inf else 0):
                if not state >> i & 1 and dead[state] > -np.inf:
                    target = state | later << (i + 1)
                    out[i, target] = log_add(out[i, target], dead[state] + rates[later])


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
