"""Survival curves of recorded data, and those that a law leads one to expect."""

from typing import NamedTuple

import numpy as np

from .._numerics.jit import Array
from ..inference._data import Sample
from ..inference.goodness._study import Groups

MAX_ITERATIONS, SETTLED = 2000, 1e-7  # of Turnbull's iteration; its last change of the curve
ALMOST_ONE = 1.0 - 1e-6  # a hazard that leaves a curve for those who enter later
MIN_AT_RISK = 10  # rows, from which on a curve with delayed entry is shown
MAX_EXPECTED_ROWS, MAX_EXPECTED_VALUES = 2000, 2**14  # behind each point of an expected curve
NOT_AT_RISK = 1e-9  # the weight of such a row, which counts only where nobody is


class Spells(NamedTuple):
    """For some rows, when the first of some components died: in (lower, upper], or at `upper`."""

    rows: Array
    entry: Array
    lower: Array
    upper: Array  # infinite if censored
    weights: Array

    @classmethod
    def of_first(cls, data: Sample, members: list[int]) -> "Spells":
        """Of the rows in which all the members were seen alive at one age."""
        entries, (lower, upper) = data.entries[:, members], (x[:, members] for x in data.bounds)
        entry, first = entries.max(axis=1), lower.min(axis=1)
        died = ((lower == first[:, None]) & (upper < np.inf)).any(axis=1)
        weights = np.ones(len(entry)) if data.weights is None else data.weights
        known = (weights > 0.0) & ((lower != entries) | (upper < np.inf)).all(axis=1)
        if data.entry is None:
            entry = np.full(entry.size, -np.inf)
        rows = np.flatnonzero(known & (first >= entry))
        last = np.where(died, upper.min(axis=1), np.inf)
        return cls(rows, entry[rows], first[rows], last[rows], weights[rows])

    def well_attended(self) -> float:
        """The first age at which enough rows are at risk for an estimate."""
        ages = np.sort(self.entry)
        at_risk = np.cumsum(self.weights[np.argsort(self.entry)])
        order = np.argsort(self.lower)
        left = np.append(0.0, np.cumsum(self.weights[order]))
        at_risk -= left[np.searchsorted(self.lower[order], ages)]
        enough = min(MIN_AT_RISK * min(self.weights.mean(), 1.0), 0.5 * at_risk.max())
        return float(ages[np.argmax(at_risk >= enough)])


def turnbull(spells: Spells, start: float) -> tuple[Array, Array]:
    """The corners of the nonparametric maximum-likelihood curve, given survival to `start`.

    Without intervals it is Kaplan and Meier's. Deaths fall in cells that hold no other bound
    (Turnbull 1976; Frydman 1994 for entry), across which the curve is drawn straight. As in a
    life table, who is censored inside a cell is at risk for that part of it.
    """
    _, entry, lower, upper, weights = spells
    lower = np.where(lower == upper, np.nextafter(lower, -np.inf), lower)
    entry, dead = np.minimum(entry, lower), upper < np.inf
    closing = np.append(upper[dead], entry)
    edges = np.unique(np.append(lower[dead], closing))
    cells = np.isin(edges[:-1], lower[dead]) & np.isin(edges[1:], closing)
    left, right = edges[:-1][cells], edges[1:][cells]
    first, stop = np.searchsorted(left, lower[dead]), np.searchsorted(right, upper[dead], "right")

    def running(places: Array, values: Array) -> Array:
        return np.cumsum(np.bincount(places, values, left.size + 1))[:-1]

    uncensored = running(np.searchsorted(left, entry), weights).astype(float)
    lost, cell = weights[~dead], np.searchsorted(right, lower[~dead], "right")
    begin, width = np.append(left, np.inf)[cell], np.append(right - left, 1.0)[cell]
    lived = np.maximum(lower[~dead] - begin, 0.0) / width
    uncensored -= running(cell, lost) - np.bincount(cell, lost * lived, left.size + 1)[:-1]
    weights = weights[dead]
    possible = running(first, np.ones(first.size)) > running(stop, np.ones(stop.size))
    hazards = possible / (left.size + 1.0)
    curve = np.append(1.0, np.cumprod(1.0 - hazards))
    for _ in range(MAX_ITERATIONS):
        # Share each death among its cells, and count again. Exact ones need no sharing.
        single, chances = stop == first + 1, curve[first] - curve[stop]
        shares = np.where(single, 0.0, weights / np.maximum(chances, np.finfo(float).tiny))
        deaths = np.maximum(running(first, shares) - running(stop, shares), 0.0) * -np.diff(curve)
        deaths += np.bincount(first, weights * single, left.size)
        at_risk = uncensored - (np.cumsum(deaths) - deaths)
        hazards = deaths / np.maximum(at_risk, np.maximum(deaths, np.finfo(float).tiny))
        hazards[:-1] = np.minimum(hazards[:-1], ALMOST_ONE)
        before, curve = curve, np.append(1.0, np.cumprod(1.0 - hazards))
        if abs(curve - before).max() < SETTLED:
            break
    t, sf = np.column_stack([left, right]).ravel(), np.repeat(curve, 2)[1:-1]
    t, sf = np.append(t, np.max(t, initial=lower.max())), np.append(sf, curve[-1])
    later, at_start = t >= start, np.interp(np.nextafter(start, -np.inf), t, sf)
    return np.append(start, t[later]), np.append(1.0, sf[later] / at_start)


def expected(groups: Groups, data: Sample, members: list[int], spells: Spells, t: Array) -> Array:
    """The curve that these rows should show from t[0] on, under their own laws.

    Its hazard is the mean over the rows at risk, each given that all its components lived to their
    entry (Ederer's second method).
    """
    most = min(MAX_EXPECTED_ROWS, max(MAX_EXPECTED_VALUES // data.dim, 1))
    some = np.random.default_rng(0).permutation(spells.rows.size)[:most]
    deaths, at_risk = np.zeros((2, t.size - 1))
    for rows, law in groups:
        own = some[np.isin(spells.rows[some], rows)]
        if not own.size:
            continue
        entries, which = np.unique(data.entries[spells.rows[own]], return_inverse=True, axis=0)
        points = np.repeat(entries[:, None], t.size, axis=1)
        points[..., members] = np.maximum(t[:, None], points[..., members])
        with np.errstate(invalid="ignore"):
            hazards = np.nan_to_num(-np.expm1(np.diff(law.logsf(points))), nan=1.0)[which.ravel()]
        _, entry, lower, upper, weights = (values[own, None] for values in spells)
        present = t[:-1] <= np.where(upper < np.inf, 0.5 * (lower + upper), lower)
        weights = weights * (entry <= t[:-1]) * np.where(present, 1.0, NOT_AT_RISK)
        deaths += (weights * hazards).sum(axis=0)
        at_risk += weights.sum(axis=0)
    return np.append(1.0, np.cumprod(1.0 - deaths / np.where(at_risk > 0.0, at_risk, 1.0)))
