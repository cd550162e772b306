"""From a d-monotone sequence to the rates of an exchangeable law (Mai, Scherer 2011)."""

import math

import numpy as np

from ...._base import checks as check
from ...._numerics import counting
from ...._numerics.errors import AccuracyError
from ...._numerics.jit import Array
from ...._numerics.special import log_binomials

MAX_DIM = 2000
_MAX_ROUNDING = 1e-5  # how far rounding may move a size rate, over the sum of all
_MISMATCH = 1e-7  # by which the rates may miss the sequence, over its first term


def _log_ratio(top: int, bottom: int) -> float:
    """For integers of any length."""
    if top <= 0:
        return -math.inf
    shift = top.bit_length() - bottom.bit_length()
    return math.log((top << max(-shift, 0)) / (bottom << max(shift, 0))) + shift * math.log(2.0)


def log_rates_of_sequence(sequence: Array) -> Array:
    """log λ_k, where λ_k = (−1)^(k−1) Δ^(k−1) a_(d−k).

    The differences are taken exactly, in integers, and beside them a bound on what they make of
    the sequence's rounding. Short binary fractions and equal neighbours count as not rounded. A
    rate within its bound is taken as 0, provided that the law then still has the sequence.
    """
    dim = sequence.size
    check.within_limit("the length of sequence", dim, MAX_DIM, "give size_rates instead")
    ratios = [value.as_integer_ratio() for value in sequence.tolist()]
    unit = max(denominator for _, denominator in ratios) << 53
    row = np.array([top * (unit // bottom) for top, bottom in ratios], object)
    rounded = np.frexp(sequence)[0] * 2.0**40 % 1.0 != 0.0
    rounding = np.array([row.max() >> 53 if flag else 0 for flag in rounded], object)
    log_rates, log_errors = np.full((2, dim), -np.inf)
    for k in range(1, dim + 1):
        if row[-1] < -8 * rounding[-1]:
            raise ValueError(
                f"sequence must be {dim}-monotone, but {check.brief(sequence)} gives the shocks of "
                f"size {k} a negative rate"
            )
        if row[-1] > 8 * rounding[-1] or k == 1:
            log_rates[k - 1] = _log_ratio(row[-1], unit)
            log_errors[k - 1] = _log_ratio(rounding[-1], unit)
        row = row[:-1] - row[1:]
        rounding = (rounding[:-1] + rounding[1:]) * (row != 0 if k == 1 else 1)

    sizes = np.arange(1, dim + 1)
    again = np.exp(counting.block_log_rates(dim, sizes, log_rates, sizes, np.ones_like(sizes)))
    uncertain = (log_errors + log_binomials(dim)).max() > math.log(_MAX_ROUNDING * sequence.sum())
    if uncertain or not abs(again - sequence).max() <= _MISMATCH * sequence[0]:
        raise AccuracyError(
            f"a sequence of {dim} doubles does not determine the rates, as its rounding grows like "
            "3^dim; give size_rates instead, or use extendible_mo"
        )
    return log_rates
