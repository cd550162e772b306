"""A hazard for each column of an array."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.univariate import is_distribution
from .._numerics.jit import Array
from ..hazards import Hazard, as_hazard
from ..hazards._clock import Clock, clock_of


def as_margins(margins: Any, dim: int) -> list[Hazard]:
    """The hazard of each component, from a user's list or one margin for all."""
    if is_distribution(margins) or isinstance(margins, str) or not np.iterable(margins):
        return [_as_margin("margins", margins)] * dim
    given = check.sequence("margins", margins, "a list of rates, hazards or scipy distributions")
    if len(given) != dim:
        raise ValueError(
            f"margins must have one entry for each of the {dim} components, got {len(given)}"
        )
    known: dict[int, Hazard] = {}
    for i, margin in enumerate(given):
        if id(margin) not in known:
            known[id(margin)] = _as_margin(f"margins[{i}]", margin)
    return [known[id(margin)] for margin in given]


def _as_margin(name: str, margin: Any) -> Hazard:
    hazard = as_hazard(margin, name)
    if clock_of(hazard).total < np.inf:
        raise ValueError(f"{name} would never die: its hazard {hazard!r} is bounded")
    return hazard


class Margins:
    """`hazards` are those of the columns, or one for all. Equal ones are called together."""

    def __init__(self, hazards: Sequence[Hazard], dim: int) -> None:
        found: dict[frozenset[Any], tuple[Clock, list[int]]] = {}
        for column, clock in enumerate(map(clock_of, hazards)):
            found.setdefault(frozenset(clock.terms), (clock, []))[1].append(column)
        self.alike = len(found) == 1
        self.groups = [
            (clock, np.arange(dim) if self.alike else np.array(columns))
            for clock, columns in found.values()
        ]
        self.kinds = np.empty(dim, int)
        for number, (_, own) in enumerate(self.groups):
            self.kinds[own] = number

    def _each(self, method: Callable[[Clock, Array], Array], values: Array) -> Array:
        out = np.empty(values.shape)
        for clock, columns in self.groups:
            out[:, columns] = method(clock, values.take(columns, axis=1))
        return out

    def levels(self, x: Array) -> Array:
        """The cumulative hazards at times that are not negative."""
        return self._each(Clock.cumulative, x)

    def log_rates(self, x: Array) -> Array:
        return self._each(Clock.log_derivative, x)

    def times(self, levels: Array) -> Array:
        """When the cumulative hazards first reach these levels."""
        inside = (levels > 0.0) & (levels < np.inf)
        return np.where(inside, self._each(Clock.inverse, np.where(inside, levels, 1.0)), levels)
