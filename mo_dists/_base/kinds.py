"""Components of one kind, which are worked on together."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from .._numerics.jit import Array

Item = TypeVar("Item", bound=Hashable)


def places_of(items: Iterable[Item]) -> dict[Item, Array]:
    """Where each distinct item stands, in the order of their first places."""
    places: dict[Item, list[int]] = {}
    for place, item in enumerate(items):
        places.setdefault(item, []).append(place)
    return {item: np.array(own) for item, own in places.items()}


def kinds_of(items: Iterable[Hashable]) -> Array:
    """Numbers from 0 on, the same for equal items."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(item, len(numbers)) for item in items])


def kinds_of_rows(table: Array) -> Array:
    """Numbers from 0 on, the same for equal rows."""
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def by_columns(groups: Mapping[Item, Array], method: Callable[..., Array], *tables: Any) -> Array:
    """One table from `method(item, its columns of the tables)`. A sole item has all columns."""
    if len(groups) == 1:
        return method(*groups, *tables)
    parts = [method(item, *(table[:, own] for table in tables)) for item, own in groups.items()]
    out = np.empty((len(parts[0]), sum(part.shape[1] for part in parts)))
    for own, part in zip(groups.values(), parts, strict=True):
        out[:, own] = part
    return out
