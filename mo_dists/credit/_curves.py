"""A name's hazard from the spreads of its credit default swaps."""

import functools
import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.types import Number
from .._numerics.jit import Array
from ..hazards import PiecewiseConstant
from ._legs import Discount, Schedule, rising_times

_PERIOD = 0.25
_SHORTEST_STUB = 1e-9  # of a period
_MAX_RATE = 1e4
_ROUNDING = 1e-12  # relative, of a spread
_RATE_TOLERANCE = 1e-18  # absolute, so small that the root finder's relative one decides


def _spread(schedule: Schedule, paid: float, before: Array, spans: Array, rate: float) -> float:
    """The par spread, if the cumulative hazard at each date is `before` + rate·`spans`."""
    ended = -np.expm1(-before - rate * spans)
    protection, annuity = schedule.values(paid * ended, ended)
    return float(protection / annuity)


def curve_from_spreads(
    maturities: ArrayLike, spreads: ArrayLike, discount: Discount, *, recovery: Number = 0.4
) -> PiecewiseConstant:
    """The hazard, constant between maturities, under which each swap has its quoted spread.

    Premiums are quarterly, counted back from each maturity, and the legs are those of `basket`.

    Parameters
    ----------
    maturities : list of floats
        Rising, in years.
    spreads : list of floats
        The par spread of each maturity; 0.01 is 100 basis points.
    discount : float or callable
        A continuous rate, or a function from an array of times to discount factors.
    recovery : float
        The share recovered, below 1.

    Returns
    -------
    hazards.PiecewiseConstant
        Its last rate goes on for ever.

    Examples
    --------
    >>> import numpy as np
    >>> from mo_dists import credit
    >>> curve = credit.curve_from_spreads([3.0, 5.0], [0.006, 0.009], 0.0)
    >>> print(curve.breaks, np.round(curve.rates, 4))
    (3.0,) [0.01   0.0228]
    """
    ends = rising_times("maturities", maturities)
    quotes = np.atleast_1d(check.array_in("spreads", spreads, check.NON_NEGATIVE))
    if quotes.shape != ends.shape:
        raise ValueError(
            f"spreads must have one entry for each of the {ends.size} maturities, got shape "
            f"{quotes.shape}"
        )
    check.within_limit("the last of the maturities, in years,", ends[-1], 1000, "give no days")
    paid = 1.0 - check.number("recovery", recovery, check.Interval(0.0, 1.0, closed_low=True))
    starts, rates = np.append(0.0, ends[:-1]), np.zeros(ends.size)
    for i, (end, quote) in enumerate(zip(ends, quotes, strict=True)):
        count = max(math.ceil(end / _PERIOD - _SHORTEST_STUB), 1)
        schedule = Schedule(end - _PERIOD * np.arange(count)[::-1], discount)
        spans = (schedule.times[:, None] - starts).clip(0.0, ends - starts)
        spread = functools.partial(_spread, schedule, paid, spans @ rates, spans[:, i])
        least, most = spread(0.0), spread(_MAX_RATE)
        if quote < least * (1.0 - _ROUNDING):
            raise ValueError(
                f"spreads imply a negative hazard between the maturities {starts[i]:g} and "
                f"{end:g}: spreads[{i}] must be at least {least:.6g}, got {quote:g}"
            )
        if quote >= most:
            raise ValueError(
                f"no hazard gives spreads[{i}] = {quote:g}: it must be below {most:.6g}. Spreads "
                "are shares, so 100 basis points are 0.01"
            )
        if quote > least:
            rates[i] = scipy.optimize.brentq(
                lambda rate, f=spread, q=quote: f(rate) - q,
                0.0,
                _MAX_RATE,
                xtol=_RATE_TOLERANCE,
                maxiter=300,
            )
    return PiecewiseConstant(ends[:-1], rates)
