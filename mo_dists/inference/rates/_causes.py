"""The likelihood of exact times under listed shocks, as a problem in their rates."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from ..._base import checks as check
from ..._likelihood.listed import explain, latest_members
from ..._likelihood.shock_sets import ShockSets
from ..._likelihood.ties import events_of
from ..._numerics.doubles import SAFE_MIN
from ..._numerics.jit import Array
from ...hazards import Hazard
from ...hazards._clock import clock_of
from .._data import Sample
from ._problem import Matrix, RateProblem, per_exposure
from ._profile import Shapes

MAX_KEPT_SHOCKS = 4  # for each component; the waits of more would outgrow the data
KEPT_SHAPES = 3  # which a second difference needs


class DeathsByCause:
    """The likelihood's events, grouped by the shocks that could have caused them.

    Called with (shapes, effects), it gives the problem in the multiples of that shape's hazard.
    """

    def __init__(self, data: Sample, sets: ShockSets, shapes: Shapes) -> None:
        data.require_lifetimes()
        self._data, self._sets, self._shapes = data, sets, shapes
        self._readings: dict[bytes, tuple[float, Array | None]] = {}
        # Events have the same causes if the sums of the causes' random 64-bit tags agree.
        tags = np.random.default_rng(0).integers(2**64, size=len(sets), dtype=np.uint64)
        parts = []
        for rows in self._portions():
            causes, moments, own = self._causes(rows)
            key = np.add.reduceat(tags[causes.indices], causes.indptr[:-1])
            if data.weights is None:
                key, first, count = np.unique(key, return_index=True, return_counts=True)
            else:
                key, first, kind = np.unique(key, return_index=True, return_inverse=True)
                count = np.bincount(kind, data.weights[own])
            parts.append((causes[first], key, count, moments, own))
        designs, keys, counts, times, owners = zip(*parts, strict=True)
        _, first, kind = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
        design = scipy.sparse.vstack(designs, format="csr")[first]
        self._design = design.toarray() if first.size * len(sets) < 2**16 else design
        self._counts, self.times = np.bincount(kind, np.concatenate(counts)), np.concatenate(times)
        dying = np.concatenate(owners)
        self._weights = None if data.weights is None else data.weights[dying]
        self._means = data.effects.means(dying, self._weights)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_readings": {}}

    def _portions(self) -> Iterator[slice]:
        size = max(2**20 // (self._sets.dim + len(self._sets)), 1)
        return (slice(start, start + size) for start in range(0, len(self._data.x), size))

    def _causes(self, rows: slice) -> tuple[Any, Array, Array]:
        """For each event in some rows, its possible causes, its time and its row."""
        sets, events = self._sets, events_of(*self._data.lifetimes(rows), located=True)
        explained = explain(tuple(events), sets.offsets, sets.members)[2]
        deaths, (row, shock) = np.flatnonzero(events.dying), np.nonzero(explained >= 0)
        entries = np.ones(row.size), (explained[row, shock], shock)
        causes = scipy.sparse.csr_array(entries, (events.times.size, len(sets)))[deaths]
        unexplained = deaths[np.diff(causes.indptr) == 0]
        if unexplained.size:
            at, components = np.nonzero(events.places == unexplained[0])
            block, time = tuple(components.tolist()), events.times[unexplained[0]]
            raise ValueError(
                f"none of the shocks can kill exactly the components {check.brief(block)} at time "
                f"{time:g} in {self._data.labels.row(rows.start + int(at[0]))}; add that shock"
            )
        needed = deaths[: 0 if self._data.recorded is None else None]
        owners = rows.start + events.offsets.searchsorted(needed, "right") - 1
        return causes, events.times[deaths], owners

    def _waits(self, hazard: Hazard, rows: slice) -> Array:
        """A shock waits from the last entry of its members until the last of them leaves."""

        def latest(times: Array) -> Array:
            levels = np.ascontiguousarray(clock_of(hazard).cumulative(times[rows] + 0.0))
            return latest_members(levels, self._sets.offsets, self._sets.members)

        x, entry = self._data.x, self._data.entry
        return latest(x) if entry is None else np.maximum(latest(x) - latest(entry), 0.0)

    def _exposures(self, hazard: Hazard, weights: Array | None) -> Array:
        waits = ((rows, self._waits(hazard, rows)) for rows in self._portions())
        return np.sum([w.sum(axis=0) if weights is None else weights[r] @ w for r, w in waits], 0)

    def _read(self, hazard: Hazard) -> tuple[float, Array | None]:
        """Its mean log rate at the deaths, and for how much of it each shock waited.

        With covariates the waits have a row for each row of data, or are None if that is too much.
        """
        log_rates = clock_of(hazard).log_derivative(self.times)
        log_rate = float(np.average(log_rates, weights=self._weights))
        if not log_rate > -math.inf:
            raise ValueError(
                f"family must allow what the data show, but {hazard!r} has the rate 0 at the time "
                f"{self.times[np.argmin(log_rates)]:g} of a death"
            )
        if not self._data.effects.size:
            return log_rate, self._exposures(hazard, self._data.weights)
        if len(self._sets) > MAX_KEPT_SHOCKS * self._sets.dim:
            return log_rate, None
        return log_rate, np.vstack([self._waits(hazard, rows) for rows in self._portions()])

    def __call__(self, x: Array) -> RateProblem:
        shape, effects = np.split(x, [len(self._shapes)])
        reading = self._readings.pop(key := shape.tobytes(), None) or self._read(self._shapes(x))
        self._readings = dict([*self._readings.items(), (key, reading)][-KEPT_SHAPES:])
        log_rate, waits = reading
        if waits is None or effects.size:
            weights = self._data.hazard_weights(effects)
            waits = self._exposures(self._shapes(x), weights) if waits is None else weights @ waits
            log_rate += float(self._means @ effects)
        # Each row is scaled to a sum of 1, so that its squares stay in range in any unit of time.
        rates = per_exposure(waits)
        totals = np.maximum(self._design @ rates, SAFE_MIN)
        design = Matrix(self._design * rates * (1.0 / totals[:, None]))
        return RateProblem(design, self._counts, waits, log_rate + np.log(totals))
