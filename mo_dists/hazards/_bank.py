"""Many hazards at once, one for each column of an array."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._numerics.jit import Array
from . import _kernels as kernels
from ._clock import Compiled, clock_of

_GIVEN = Compiled(kernels.GIVEN)


@dataclass(eq=False)
class Bank:
    """The terms of some hazards, each a row of `table`. Term j is part of the hazard `owners[j]`.

    Only Python can read the hazards in `given`. Each is called once for all the terms next to it.
    """

    table: Array
    owners: Array
    knots: Array = field(default_factory=lambda: kernels.NO_KNOTS)
    given: Sequence[tuple[Any, Array]] = ()

    @classmethod
    def of_rates(cls, rates: Array) -> "Bank":
        owners = np.flatnonzero(rates)
        table = np.zeros(owners.size, kernels.HAZARD)
        table["rate"], table["shape"] = rates[owners], 1.0
        return cls(table, owners)

    @classmethod
    def of(cls, hazards: Iterable[Any]) -> "Bank":
        rows: list[tuple[Any, ...]] = []
        owners, knots, start = [], [kernels.NO_KNOTS], 0
        users: dict[Any, list[int]] = {}
        for owner, hazard in enumerate(hazards):
            clock = clock_of(hazard)
            for (weight, unit), (_, curve) in zip(clock.terms, clock.curves, strict=True):
                compiled = curve if isinstance(curve, Compiled) else _GIVEN
                if compiled is _GIVEN:
                    users.setdefault(unit, []).append(len(rows))
                rows.append(compiled.row(weight, start))
                owners.append(owner)
                knots.append(compiled.knots)
                start += len(compiled.knots)
        given = [(unit, np.array(columns)) for unit, columns in users.items()]
        table = np.array(rows, kernels.HAZARD)
        return cls(table, np.array(owners, np.int64), np.concatenate(knots), given)

    @property
    def free_shapes(self) -> Array:
        """Which terms take a shape from `_kernels.set_shape`."""
        kinds = self.table["kind"]
        return ((kinds == kernels.WEIBULL) | (kinds == kernels.GOMPERTZ)) & (self.table["age"] == 0)

    def _columns(self, t: Array) -> Array:
        return np.array(np.broadcast_to(t, (len(t), self.table.size)), float, order="C")

    @np.errstate(all="ignore")
    def cumulatives(self, t: Array) -> Array:
        """H_j(t[:, j]); a single column of times serves all terms."""
        t = self._columns(t)
        out = kernels.cumulatives(self.table, self.knots, t)
        for unit, columns in self.given:
            out[:, columns] = self.table["rate"][columns] * clock_of(unit).cumulative(t[:, columns])
        return out

    def log_derivatives(self, t: Array) -> Array:
        """log H_j'(t[:, j])."""
        t = self._columns(t)
        out = kernels.log_derivatives(self.table, self.knots, t)
        for unit, columns in self.given:
            out[:, columns] += clock_of(unit).log_derivative(t[:, columns])
        return out

    def readings(
        self, times: Array, needed: Array | None = None, with_levels: bool = True
    ) -> Array:
        """H and log H' of the `given` hazards at the rate 1, as `_kernels.read_hazard` wants them.

        `times` has a column for each term, or is flat. H' is taken only where it is `needed`,
        and H only `with_levels`.
        """
        out = np.zeros((len(times) if self.given else 0, self.table.size, 2))
        for unit, columns in self.given:
            clock, t = clock_of(unit), times[:, None] if times.ndim == 1 else times[:, columns]
            wanted = np.ones(t.shape, bool) if needed is None else needed[:, columns]
            log_rates = np.zeros(t.shape)
            if wanted.any():
                log_rates[wanted] = clock.log_derivative(t[wanted])
            out[:, columns, 0] = clock.cumulative(t.copy()) if with_levels else 0.0
            out[:, columns, 1] = log_rates
        return out
