"""Censoring for simulated data, like that of the real ones: the conditional bootstrap."""

import numpy as np

from .._numerics.jit import Array
from ._data import Observations


def observed_like(data: Observations, x: Array, rng: np.random.Generator) -> Observations:
    """The draws x as the study would have seen them. They have a multiple of its rows.

    A censored value keeps its end of follow-up, and a missing one stays missing. Where a death
    hides the end, it is drawn from the Kaplan-Meier estimate given that it lies later.
    """
    if data.censored is None or data.absent is None:
        return Observations(x, signed=False)
    copies, cut = len(x) // len(data.x), data.censored & ~data.absent
    absent = np.tile(data.absent, (copies, 1))
    if _competing(data.x, cut, data.absent):
        survived = np.asarray(data.censored.all(axis=1))
        ends = np.tile(_later_ends(data.x.max(axis=1), survived, rng), copies)
        ends = np.minimum(ends, np.where(absent, np.inf, x).min(axis=1))
        ends = np.where(absent, 0.0, ends[:, None])
    else:
        ends = np.tile(np.where(data.censored, data.x, _ends(data.x, cut, rng)), (copies, 1))
    censored = absent | (x > ends)
    missing = None if data.missing is None else absent
    return Observations(np.where(censored, ends, x), censored, missing, signed=False)


def require_imitable(data: Observations) -> None:
    """Raise if deaths end the follow-up of other components, other than as competing risks."""
    if data.censored is None or data.absent is None:
        return
    cut = data.censored & ~data.absent
    last_death = np.where(data.censored, -np.inf, data.x).max(axis=1, keepdims=True)
    outlived = (cut & (data.x >= last_death) & (last_death > -np.inf)).any(axis=1)
    stopped = (cut & (data.x == last_death)).any(axis=1)
    if stopped.sum() > 2 + 0.25 * outlived.sum() and not _competing(data.x, cut, data.absent):
        raise ValueError(
            "censoring must be independent of the lifetimes, or end every row at its first death, "
            f"but {stopped.sum()} rows are censored at the time of a death, such as "
            f"{data.labels.row(int(stopped.argmax()))}; censor all rows at their first death to "
            "test that part of the data"
        )


def _competing(x: Array, cut: Array, absent: Array) -> bool:
    """Whether the first death of a row censors its other components: competing risks."""
    one_time = (absent | (x == x.max(axis=1, keepdims=True))).all()
    return bool(one_time and (cut.any(axis=1) & ~(cut | absent).all(axis=1)).any())


def _ends(x: Array, censored: Array, rng: np.random.Generator) -> Array:
    """One end for each row if censored values tend to be its last, and else one for each entry."""
    last = x.max(axis=1)
    at_last = censored & (x == last[:, None])
    counts = censored.sum(axis=1)
    telling = counts >= min(counts.max(), 2)
    if (at_last == censored).all(axis=1)[telling].mean() >= (0.5 if counts.max() > 1 else 1.0):
        return _later_ends(last, at_last.any(axis=1), rng)[:, None]
    return np.column_stack([_later_ends(*pair, rng) for pair in zip(x.T, censored.T, strict=True)])


def _later_ends(times: Array, ended: Array, rng: np.random.Generator) -> Array:
    ends, counts = np.unique(times[ended], return_counts=True)
    waiting = times.size - np.searchsorted(np.sort(times), ends)
    with np.errstate(divide="ignore"):
        hazard = np.append(0.0, np.cumsum(-np.log1p(-counts / waiting)))
    levels = hazard[np.searchsorted(ends, times)] + rng.standard_exponential(times.size)
    return np.where(ended, times, np.append(ends, np.inf)[np.searchsorted(hazard[1:], levels)])
