"""The sets of components that listed shocks hit."""

import functools
import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks as check
from .._numerics.jit import Array
from .._numerics.subsets import bit_matrix

MAX_LISTED_MEMBERS = 2**24  # over all shocks that a law lists for itself


@dataclass(frozen=True)
class ShockSets:
    """Shock j hits the rising components `members[offsets[j]:offsets[j + 1]]` out of `dim`."""

    dim: int
    offsets: Array
    members: Array

    @classmethod
    def of(cls, dim: int, sets: Iterable[tuple[int, ...]]) -> "ShockSets":
        sets = list(sets)
        offsets = np.append(0, np.cumsum([len(members) for members in sets], dtype=np.int64))
        return cls(dim, offsets, np.fromiter(itertools.chain.from_iterable(sets), np.int64))

    @classmethod
    def of_masks(cls, dim: int, masks: Array) -> "ShockSets":
        hit = bit_matrix(masks, dim)
        return cls(dim, np.append(0, np.cumsum(hit.sum(axis=1))), np.nonzero(hit)[1].copy())

    def __len__(self) -> int:
        return self.offsets.size - 1

    @property
    def sizes(self) -> Array:
        return np.diff(self.offsets)

    @functools.cached_property
    def owners(self) -> Array:
        """The shock of each entry of `members`."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @functools.cached_property
    def masks(self) -> Array:
        """Each set as a bit mask; for small dimensions only."""
        return np.add.reduceat(1 << self.members, self.offsets[:-1])

    def tuples(self) -> list[tuple[int, ...]]:
        members = self.members.tolist()
        return [tuple(members[a:b]) for a, b in itertools.pairwise(self.offsets.tolist())]

    def take(self, shocks: Array) -> "ShockSets":
        sizes = self.sizes[shocks]
        offsets = np.append(0, np.cumsum(sizes))
        entries = np.arange(offsets[-1]) + np.repeat(self.offsets[shocks] - offsets[:-1], sizes)
        return ShockSets(self.dim, offsets, self.members[entries])

    def seen_by(self, components: tuple[int, ...]) -> dict[tuple[int, ...], list[int]]:
        """The shocks that reach some components, grouped by which of them, renumbered, they hit."""
        position = np.full(self.dim, -1)
        position[list(components)] = np.arange(len(components))
        entries = np.flatnonzero(position[self.members] >= 0)
        hits = zip(
            self.owners[entries].tolist(), position[self.members[entries]].tolist(), strict=True
        )
        groups: dict[tuple[int, ...], list[int]] = {}
        for shock, pairs in itertools.groupby(hits, key=lambda pair: pair[0]):
            groups.setdefault(tuple(sorted(i for _, i in pairs)), []).append(shock)
        return groups

    def require_cover(self, shocks: Array, kind: str) -> None:
        """Raise unless the given shocks together reach every component."""
        reached = np.unique(self.take(shocks).members)
        if reached.size < self.dim:
            missing = int(np.argmax(np.append(reached != np.arange(reached.size), True)))
            raise ValueError(f"component {missing} would never die: no shock {kind} reaches it")


def parse_shocks(shocks: Any, dim: Any) -> tuple[int, dict[tuple[int, ...], Any]]:
    """The dimension, and the user's values under sorted sets of components."""
    check.instance(
        "shocks", shocks, Mapping, "a dict from tuples of components, such as {(0, 1): 1.0}"
    )
    dim = None if dim is None else check.integer("dim", dim, 1)
    parsed: dict[tuple[int, ...], Any] = {}
    for key, value in shocks.items():
        members = tuple(sorted(check.components("a shock", key, dim)))
        if members in parsed:
            raise ValueError(f"shocks must name each set once, got {check.brief(members)} twice")
        parsed[members] = value
    if not parsed:
        raise ValueError("shocks must hold at least one shock, got none")
    return dim or max(members[-1] for members in parsed) + 1, parsed
