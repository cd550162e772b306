"""A study that can be run again: the same rows, entry, follow-up and recording, with new deaths."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._base.distribution import Distribution
from ..._likelihood.covariates import Covariates
from ..._likelihood.data import LifetimeData
from ..._numerics.jit import Array
from ...lifetimes.shock._mo_laws import Memoryless
from .._data import Sample
from .._effects import Effects
from ._follow_up import FollowUp
from ._inspection import coarsening_of

Groups = list[tuple[Array, Any]]  # rows that share a law, and that law

MAX_EXPANDED_VALUES = 2**24  # of data whose rows are repeated as often as their weights
MAX_TRIED_VALUES = 2**25  # that are drawn, on average, for one sample that lives to its entry
BATCH_VALUES = 2**20
SPARE_DRAWS = 4  # more tries for the last few rows, which saves calls
MAX_CLASSES = 8  # of the effect of covariates, where a summary needs no more


def classes(law: Distribution, data: Sample, effects: Array, most: int = MAX_CLASSES) -> Groups:
    """Rows with similar covariates, and the law at their mean."""
    if not effects.size:
        return [(np.arange(len(data.x)), law)]
    means = {}
    for shock, logs in zip(data.effects.groups, data.effects.logs(effects).T, strict=True):
        cuts = np.unique(logs)
        cuts = cuts if cuts.size <= most else np.quantile(logs, np.arange(most) / most)
        which = np.searchsorted(cuts, logs, "right")
        mean = np.bincount(which, logs)[which] / np.bincount(which)[which]
        means[shock] = Covariates(mean[:, None], ("effect",))
    return list(Effects(means).laws(law, np.ones(len(means))))


class Study:
    """It raises for a recording that cannot be imitated. In `data`, weights have become rows."""

    def __init__(self, data: Sample) -> None:
        self.data = _expanded(data)
        self._coarsen = None if self.data.recorded is None else coarsening_of(self.data.recorded)
        self.follow_up = FollowUp(self.data)

    def imitated(self) -> list[str]:
        """The features of the recording that simulated samples share."""
        features = {
            "censoring": self.follow_up.cut_short,
            "intervals": self.data.has_intervals,
            "delayed entry": self.data.entry is not None,
            "covariates": self.data.effects.size,
        }
        return [name for name, present in features.items() if present]

    def samples(
        self, law: Distribution, effects: Array, count: int, rng: np.random.Generator
    ) -> Iterator[Sample]:
        """Samples without end, of which about `count` will be wanted."""
        groups, copies = classes(law, self.data, effects, len(self.data.x)), 1
        if len(groups) > 1:  # then a call of each law serves many samples
            copies = min(max(BATCH_VALUES // self.data.x.size, 1), count)
        while True:
            for x in np.split(self.draw(groups, copies, rng), copies):
                yield self._sample(*self.record(x, rng))

    def draw(self, groups: Groups, copies: int, rng: np.random.Generator) -> Array:
        """Lifetimes for so many copies of the rows, each given that it lives to its entry."""
        out = np.empty((copies, *self.data.x.shape))
        for rows, law in groups:
            if self.data.entry is None:
                x = law.rvs(copies * rows.size, rng)
            else:
                x = _survivors(law, self.data.entry[rows], copies, rng)
            out[:, rows] = x.reshape(copies, rows.size, -1)
        return out.reshape(-1, self.data.dim)

    def record(
        self, x: Array, rng: np.random.Generator, like: Sample | None = None
    ) -> tuple[Array, Array, Array]:
        """What the study would have seen of draws: the times, their lower bounds, who is censored.

        The time of a death in an interval is its upper bound. The follow-up is that of the data,
        or that which the simulated sample `like` shows.
        """
        follow_up = self.follow_up if like is None else FollowUp(like, self.follow_up)
        ends = follow_up.ends(x, rng)
        copies = len(x) // len(self.data.x), 1
        censored = (x > ends) | np.tile(self.follow_up.absent, copies)
        if self._coarsen is None:
            x = np.where(censored, ends, x)
            return x, x, censored
        lower, upper = self._coarsen(np.minimum(x, ends))
        entry = np.tile(self.data.entries, copies)
        if self.follow_up.competing:  # the survivors share the time at which the death is recorded
            dead = ~censored & (upper < np.inf)
            share = np.where(dead, lower + self._recorded_share * (upper - lower), -np.inf)
            moved = dead.any(axis=1, keepdims=True) & (ends > entry)
            ends = np.where(moved, share.max(axis=1, keepdims=True), ends)
        ends = np.maximum(np.where(upper == np.inf, lower, ends), entry)  # the last inspection
        censored |= upper == np.inf
        return np.where(censored, ends, upper), np.where(censored, ends, lower), censored

    @property
    def _recorded_share(self) -> float:
        """Where in its interval a death is recorded."""
        return 1.0 if np.array_equal(self.data.x, upper_times(self.data)) else 0.5

    def _sample(self, x: Array, lower: Array, censored: Array) -> Sample:
        flags = censored if censored.any() else None
        if self.data.recorded is None or censored.all():
            return Sample(x, flags, self.data.missing, signed=False)
        recorded = LifetimeData(
            x,
            censored=flags,
            lower=None if self._coarsen is None else lower,
            entry=self.data.entry,
            tie_tolerance=0.0,
        )
        recorded.covariates = self.data.recorded.covariates
        return Sample.of(recorded)


def upper_times(data: Sample) -> Array:
    """The times, with the upper bound for a death in an interval."""
    lower, upper = data.bounds
    return np.where(upper < np.inf, upper, lower)


def _expanded(data: Sample) -> Sample:
    if data.recorded is None or data.weights is None:
        return data
    if not (whole := data.weights == np.rint(data.weights)).all():
        row = int(whole.argmin())
        raise ValueError(
            f"weights must be whole numbers, got {data.weights[row]} in {data.labels.row(row)}; "
            "a test needs to know how many rows were seen, and sampling weights do not say"
        )
    values, what = int(data.weights.sum()) * data.dim, "the sum of the weights times the dimension"
    check.within_limit(what, values, MAX_EXPANDED_VALUES, "test a random part of the data")
    rows = data.recorded[np.repeat(np.arange(len(data.x)), data.weights.astype(int))]
    rows.weights = None
    return Sample.of(rows)


def _survivors(law: Any, entry: Array, copies: int, rng: np.random.Generator) -> Array:
    """Draws that outlive their row of `entry`, by rejection."""
    shift = entry.min(axis=1, keepdims=True) * isinstance(law, Memoryless)
    tries = np.exp(np.minimum(-law.logsf(entry - shift), math.log(MAX_TRIED_VALUES)))
    if tries.sum() * law.dim >= MAX_TRIED_VALUES:
        raise ValueError(
            f"entry is too late to be simulated: the law lets too few rows live to ages such as "
            f"{check.brief(entry[tries.argmax()])}; leave the latest entries out, and fit again"
        )
    needed, tries = np.tile(entry - shift, (copies, 1)), np.tile(np.rint(tries), copies).astype(int)
    out, waiting = np.empty(needed.shape), np.ones(len(needed), bool)
    most = max(BATCH_VALUES // law.dim, 1)
    while (rows := np.flatnonzero(waiting)).size:
        counts = np.minimum(tries[rows] * (1 + SPARE_DRAWS // rows.size), most)
        taken = max(int(np.searchsorted(np.cumsum(counts), most)), 1)
        rows = np.repeat(rows[:taken], counts[:taken])
        x = law.rvs(rows.size, rng)
        alive = (x >= needed[rows]).all(axis=1)
        out[rows[alive]], waiting[rows[alive]] = x[alive], False
    return out + np.tile(shift, (copies, 1))
