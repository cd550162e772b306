"""Many hazards at once, one for each column of an array."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._numerics.jit import Array
from . import _kernels as kernels

_NO_KNOTS = np.zeros((0, 3))


class Bank:
    """The terms of some hazards, a column each. `owners[j]` is the hazard that column j is part of.

    Built-in terms come first, as rows of `table`, and run compiled. Each of the `others` is a
    function, which is called once for all the columns that share it.
    """

    def __init__(self, table: Array, owners: Array) -> None:
        self.table, self.owners, self.knots = table, owners, _NO_KNOTS
        self.others: list[tuple[Any, slice, Array]] = []

    @classmethod
    def of_rates(cls, rates: Array) -> "Bank":
        owners = np.flatnonzero(rates)
        table = np.zeros(owners.size, kernels.HAZARD)
        table["rate"] = rates[owners]
        return cls(table, owners)

    @classmethod
    def of(cls, hazards: Sequence[Any]) -> "Bank":
        rows, owners, knots, start = [], [], [_NO_KNOTS], 0
        shared: dict[Any, list[tuple[int, float]]] = {}
        for owner, hazard in enumerate(hazards):
            for weight, unit in hazard._terms:
                if unit._compiled:
                    kind, shape, age, pieces = unit._row()
                    rows.append((kind, weight, shape, age, start, start + len(pieces)))
                    owners.append(owner)
                    knots.append(pieces)
                    start += len(pieces)
                else:
                    shared.setdefault(unit, []).append((owner, weight))
        others = []
        for unit, uses in shared.items():
            columns = slice(len(owners), len(owners) + len(uses))
            owners += [owner for owner, _ in uses]
            others.append((unit, columns, np.array([weight for _, weight in uses])))
        bank = cls(np.array(rows, kernels.HAZARD), np.array(owners, np.int64))
        bank.knots, bank.others = np.concatenate(knots), others
        return bank

    def _apply(
        self, kernel: Callable[..., Array], other: Callable[[Any, Array, Array], Array], x: Array
    ) -> Array:
        x = np.broadcast_to(x, (len(x), self.owners.size))
        built_in = kernel(
            self.table, self.knots, np.array(x[:, : self.table.size], float, order="C")
        )
        with np.errstate(all="ignore"):
            rest = [other(unit, weights, x[:, columns]) for unit, columns, weights in self.others]
        return np.hstack([built_in, *rest]) if rest else built_in

    def cumulatives(self, t: Array) -> Array:
        """H_j(t[:, j]); a single column of times serves all terms."""
        return self._apply(kernels.cumulatives, lambda unit, w, t: w * unit._cumulative(t), t)

    def log_derivatives(self, t: Array, needed: Array | None = None) -> Array:
        """log H_j'(t[:, j]). A function is spared the times that are not `needed`."""

        def other(unit: Any, weights: Array, t: Array) -> Array:
            out, wanted = np.full(t.shape, -np.inf), t >= 0.0
            if wanted.any():
                out[wanted] = unit._log_derivative(np.where(t > kernels.INSTANT, t, 0.0)[wanted])
            return out + np.log(weights)

        if needed is not None and self.others:
            t = np.where(needed, t, -1.0)
        return self._apply(kernels.log_derivatives, other, t)

    def arrivals(self, levels: Array) -> Array:
        """When H_j first reaches levels[:, j]."""
        return self._apply(kernels.arrivals, lambda unit, w, y: unit._inverse(y / w), levels)
