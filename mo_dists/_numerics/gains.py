"""Logs of cumulative hazards, from their rates where they underflow or a difference cancels.

`cumulative` and `log_rate` give a row of values, one for each hazard, for each row of times. Times
have one column for all hazards, or a column for each.
"""

from collections.abc import Callable

import numpy as np

from .errors import AccuracyError
from .jit import Array

Curves = Callable[[Array], Array]

_SMALLEST = 1e-305  # the least cumulative hazard that is taken as it is
_STEP = 0.2
_LAGS = np.exp(np.arange(-50.0, 6.5, _STEP))  # of log time, evenly spaced in their own log
_SETTLED = 1e-5  # between two steps of the trapezoidal rule; the finer has about its square
_NARROW = 1e-3  # a gain below this share of the level has lost digits
_ROUNDING = 4e-15  # of a level, relative to its log
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


def _at(log_rate: Curves, times: Array) -> Array:
    """`log_rate` for a stack of tables of times."""
    return log_rate(times.reshape(-1, times.shape[-1])).reshape(*times.shape[:2], -1)


@np.errstate(all="ignore")
def log_cumulative(cumulative: Curves, log_rate: Curves, t: Array) -> Array:
    """log H(t). Where H underflows it is the log of the integral of the rate up to t."""
    levels = cumulative(t)
    out, lost = np.log(levels), (levels < _SMALLEST) & (t > 0.0)
    if lost.any():
        lost &= log_rate(t) > -np.inf
    lags = _LAGS[:, None]
    for row in np.flatnonzero(lost.any(axis=1)):
        rates = _at(log_rate, t[row] * np.exp(-lags)[:, None])[:, 0, lost[row]]
        terms = np.where(rates < np.inf, rates, -np.inf) + np.log(_STEP * lags) - lags
        fine, coarse = np.logaddexp.reduce(terms), np.logaddexp.reduce(terms[::2]) + np.log(2.0)
        if not (abs(fine - coarse) < _SETTLED * np.maximum(1.0, 1e-3 * abs(fine))).all():
            raise AccuracyError(
                f"a cumulative hazard underflows at t = {t[row].max():g}, and its rate is too "
                "rough there to give its log"
            )
        out[row, lost[row]] = fine + np.log(np.broadcast_to(t[row], out[row].shape)[lost[row]])
    return out


@np.errstate(all="ignore")
def log_gains(cumulative: Curves, log_rate: Curves, start: Array, stop: Array) -> Array:
    """log(H(stop) − H(start)), for finite times with start ≤ stop."""
    before, after = (log_cumulative(cumulative, log_rate, t) for t in (start, stop))
    share = np.where(start < stop, np.fmax(-np.expm1(before - after), 0.0), 0.0)
    out = np.where(share > 0.0, after + np.log(share), -np.inf)
    narrow = (share < _NARROW) & (start < stop) & np.isfinite(after)
    if (rows := narrow.any(axis=1)).any():
        half = 0.5 * (stop - start)[rows]
        rates = _at(log_rate, start[rows] + half * (1.0 + _NODES[:, None, None]))
        gauss = np.logaddexp.reduce(rates + np.log(_WEIGHTS)[:, None, None]) + np.log(half)
        # Across a kink or a jump the rule is off by more than rounding, and the difference stays.
        gap = abs(np.exp(gauss - after[rows]) - share[rows])
        smooth = gap < _ROUNDING * (1.0 + abs(after[rows]))
        out[rows] = np.where(narrow[rows] & smooth, gauss, out[rows])
    return out
