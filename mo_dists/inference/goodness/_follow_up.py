"""Censoring for simulated data, like that of the real ones: the conditional bootstrap."""

import numpy as np

from ..._numerics.jit import Array
from .._data import Sample

CERTAIN = 100.0  # a hazard that nobody outlasts; an infinite one would hide those who enter later
MAX_STOPPED, MAX_STOPPED_ON_GRID = 0.25, 0.6  # of the survivors of a death, censored just then
JUST_AFTER = 1e-6  # of an interval's width: how long follow-up surely lasted into it
DURATION_BITS = 36  # that are kept of exit minus entry, below the largest exit


class FollowUp:
    """When a study stopped looking at each component.

    A censored value keeps its end of follow-up, and a missing one stays missing. Where a death
    hides the end, it is drawn from the Kaplan-Meier estimate given that it lies later. With delayed
    entry the ends are ages or durations, whichever varies less among those that were seen.
    """

    def __init__(self, data: Sample, like: "FollowUp | None" = None) -> None:
        """`like` is the follow-up under which the data were simulated, if they were."""
        self._x, self._entry = data.x, data.entries
        self._censored = np.zeros(data.x.shape, bool) if data.censored is None else data.censored
        self.absent = self._censored & (data.x == self._entry)
        self._cut = cut = self._censored & ~self.absent
        self.cut_short = bool(cut.any())
        self.competing: bool = like.competing if like else _competing(data.x, cut, self.absent)
        self._origin = np.zeros(data.x.shape)
        lower, upper = data.bounds
        self._times = lower + JUST_AFTER * np.where(self._censored, 0.0, upper - lower)
        if data.entry is not None and self.cut_short:
            durations = self._durations(self._times)
            if not self.competing and durations[cut].var() < data.x[cut].var():
                self._origin, self._times = self._entry, durations
            self._times = np.where(self.absent, 0.0, self._times)
        if self.cut_short and not (self.competing or like):
            self._require_independent(data)

    def _durations(self, x: Array) -> Array:
        unit = 2.0 ** (np.frexp(self._x.max())[1] - DURATION_BITS)
        return np.rint((x - self._entry) / unit) * unit

    def _require_independent(self, data: Sample) -> None:
        """Raise if deaths end the follow-up of other components."""
        x, cut = self._durations(data.x) if self._origin.any() else data.x, self._cut
        last_death = np.where(self._censored, -np.inf, x).max(axis=1, keepdims=True)
        outlived = (cut & (x >= last_death) & (last_death > -np.inf)).any(axis=1)
        stopped = cut & (x == last_death)
        if data.has_intervals:  # a death in the last period is recorded at the end of the study
            stopped &= x < x[cut].max()
        stopped = stopped.any(axis=1)
        if (
            stopped.sum()
            > 2 + (MAX_STOPPED_ON_GRID if data.has_intervals else MAX_STOPPED) * outlived.sum()
        ):
            raise ValueError(
                "censoring must be independent of the lifetimes, or end every row at its first "
                f"death, but {stopped.sum()} rows are censored at the time of a death, such as "
                f"{data.labels.row(int(stopped.argmax()))}; censor all rows at their first death "
                "to test that part of the data"
            )

    def ends(self, x: Array, rng: np.random.Generator) -> Array:
        """The end of follow-up for the draws x, which have a multiple of the data's rows."""
        copies, late = (len(x) // len(self._x), 1), self._entry - self._origin
        if self.competing:
            survived = np.asarray(self._censored.all(axis=1))
            ends = _later_ends(self._times.max(axis=1), survived, late.max(axis=1), rng)[:, None]
            first = np.where(np.tile(self.absent, copies), np.inf, x).min(axis=1, keepdims=True)
            ends = np.minimum(np.tile(ends, copies), first)
        elif self.cut_short:
            ends = self._origin + _ends(self._times, self._cut, late, rng)
            ends = np.tile(np.where(self._censored, self._x, ends), copies)
        else:
            ends = np.full(x.shape, np.inf)
        entry = np.tile(self._entry, copies)
        return np.where(np.tile(self.absent, copies), entry, np.maximum(ends, entry))


def _competing(x: Array, cut: Array, absent: Array) -> bool:
    """Whether the first death of a row censors its other components: competing risks."""
    one_time = (absent | (x == np.where(absent, -np.inf, x).max(axis=1, keepdims=True))).all()
    return bool(one_time and (cut.any(axis=1) & ~(cut | absent).all(axis=1)).any())


def _ends(x: Array, censored: Array, entry: Array, rng: np.random.Generator) -> Array:
    """One end for each row if censored values tend to be its last, and else one for each entry."""
    last = x.max(axis=1)
    at_last = censored & (x == last[:, None])
    counts = censored.sum(axis=1)
    telling = counts >= min(counts.max(), 2)
    if (at_last == censored).all(axis=1)[telling].mean() >= (0.5 if counts.max() > 1 else 1.0):
        return _later_ends(last, at_last.any(axis=1), entry.max(axis=1), rng)[:, None]
    columns = zip(x.T, censored.T, entry.T, strict=True)
    return np.column_stack([_later_ends(*column, rng) for column in columns])


def _later_ends(times: Array, ended: Array, entry: Array, rng: np.random.Generator) -> Array:
    ends, counts = np.unique(times[ended], return_counts=True)
    entered = np.searchsorted(np.sort(np.minimum(entry, times)), ends, "right")
    waiting = entered - np.searchsorted(np.sort(times), ends)
    with np.errstate(divide="ignore"):
        hazard = np.append(0.0, np.cumsum(np.minimum(-np.log1p(-counts / waiting), CERTAIN)))
    levels = hazard[np.searchsorted(ends, times)] + rng.standard_exponential(times.size)
    return np.where(ended, times, np.append(ends, np.inf)[np.searchsorted(hazard[1:], levels)])
