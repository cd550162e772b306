"""From a d-monotone sequence to the rates of an exchangeable law (Mai, Scherer 2011)."""

import math

import numpy as np

from .. import _checks as check
from ..core import counting
from ..core.errors import AccuracyError
from ..core.jit import Array

MAX_DIM = 2000


def log_rates_of_sequence(sequence: Array) -> Array:
    """log λ_k, where λ_k = (−1)^(k−1) Δ^(k−1) a_(d−k).

    The differences are taken exactly, in integers. They magnify the rounding of the sequence
    2^k times, so a rate that is negative by less is taken as 0 if the law then still has the
    sequence.
    """
    dim = sequence.size
    check.within_limit("the length of sequence", dim, MAX_DIM, "give size_rates instead")
    ratios = [value.as_integer_ratio() for value in sequence.tolist()]
    unit = max(denominator for _, denominator in ratios)
    row = np.array([top * (unit // bottom) for top, bottom in ratios], object)
    rounding, clipped = int(row.max()) >> 50, False
    log_rates = np.full(dim, -np.inf)
    for k in range(1, dim + 1):
        if row[-1] > 0:
            shift = max(row[-1].bit_length() - unit.bit_length() + 1, -(10**6))
            mantissa = (row[-1] << max(-shift, 0)) / (unit << max(shift, 0))
            log_rates[k - 1] = math.log(mantissa) + shift * math.log(2.0)
        elif row[-1] < -(rounding << k):
            raise ValueError(
                f"sequence must be {dim}-monotone, but {check.brief(sequence)} gives the shocks of "
                f"size {k} a negative rate"
            )
        clipped |= row[-1] < 0
        row = row[:-1] - row[1:]
    sizes, ones = np.arange(1, dim + 1), np.ones(dim, np.int64)
    with np.errstate(over="ignore"):
        again = np.exp(counting.block_log_rates(dim, sizes, log_rates, sizes, ones))
    if clipped and abs(again - sequence).max() > 1e-9 * sequence[0]:
        raise AccuracyError(
            f"a sequence of {dim} doubles does not determine the rates, as its rounding grows like "
            "3^dim; give size_rates instead, or use extendible_mo"
        )
    return log_rates
