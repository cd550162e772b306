"""Components of one kind, which are worked on together."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from .._numerics.jit import Array
from . import checks as check

MAX_KINDS = 200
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


def cov_by_kinds(
    labels: Array, covariance: Callable[[tuple[int, ...]], float], var: Callable[[], Array]
) -> Array:
    """A covariance matrix, if components with the same label can swap places."""
    distinct = np.unique(labels)
    kinds, count = distinct.searchsorted(labels), distinct.size
    what = "in cov(), at an integral for each pair, the number of components that differ in law"
    check.within_limit(what, count, MAX_KINDS, "take a marginal() first")
    groups, table = [np.flatnonzero(kinds == k) for k in range(count)], np.zeros((count, count))
    for a, b in itertools.combinations_with_replacement(range(count), 2):
        pair = int(groups[a][0]), int(groups[b][-1])
        if pair[0] != pair[1]:
            table[a, b] = table[b, a] = covariance(pair)
    out = table.take(kinds, axis=1).take(kinds, axis=0)
    np.fill_diagonal(out, var())
    return out
