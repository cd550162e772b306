"""Rows of bounds under the laws that have no form for them.

A death lies in (lower, upper]. It is exact if the two are equal, and censored if upper is inf.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from mo_dists import interface
from mo_dists.bernstein import Stable
from mo_dists.interface import Form

from ._ops import Python, density
from ._parameters import joined, packed

MAX_INTERVALS = 10  # in a row whose corners are listed
_MAX_CANCELLATION = 1e6  # how far the terms of an alternating sum may exceed it
_INSTANT = 1e-17  # the relative width of the interval that stands for an exact death
_LEAST_LOG_LOADING = -340.0  # of what the integrals of a factor reach


def corners(lower: Any, upper: Any) -> Any:
    """For each row and corner of its box, the times and then a sign, which is 0 for padding."""
    bounded = (lower < upper) & (upper < np.inf)
    counts, bits = bounded.sum(axis=1), np.maximum(bounded.cumsum(axis=1) - 1, 0)
    if counts.max(initial=0) > MAX_INTERVALS:
        raise ValueError(
            f"under this law a row may hold at most {MAX_INTERVALS} deaths in intervals, got "
            f"{counts.max()} in row {counts.argmax()}; DeathCount takes the deaths of each period"
        )
    index = np.arange(2 ** counts.max(initial=0))
    raised = bounded[:, None] & (index[:, None] >> bits[:, None] & 1 == 1)
    signs = (-1.0) ** raised.sum(axis=2) * (index < 2 ** counts[:, None])
    return np.dstack([np.where(raised, upper[:, None], lower[:, None]), signs])


def by_corners(form: Form, numbers: Any, lower: Any, upper: Any) -> Any:
    """Inclusion and exclusion of right-censored densities; NaN where it loses too many digits."""
    table = Python(corners, (None, None, form.dim + 1))(lower, upper)
    signs, count = table[..., -1], table.shape[1]
    if not numbers.broadcastable[0]:
        numbers = pt.repeat(numbers, count, axis=0)
    times, censored = table[..., :-1].reshape((-1, form.dim)), pt.repeat(lower < upper, count, 0)
    logs = density(form, numbers, times, censored).reshape(signs.shape, ndim=2)
    top = disconnected_grad(logs[:, 0])
    possible = ~(pt.isinf(top) | pt.isnan(top))
    terms = pt.exp(pt.where(possible[:, None], logs - top[:, None], 0.0))
    share = (signs * terms).sum(axis=1)
    accurate = _MAX_CANCELLATION * share > (abs(signs) * terms).sum(axis=1)
    log_share = pt.where(accurate, pt.log(pt.where(accurate, share, 1.0)), np.nan)
    return top + pt.where(possible, log_share, 0.0)


def of_gumbel(form: Form, numbers: Any, lower: Any, upper: Any) -> Any:
    """By a stable factor at time 1, which adds only positive terms.

    sf(x) is the chance that the loadings (λ_i x_i)^θ all outlive time 1. So what the loadings are
    at the lower bounds must outlive it, and what each gains up to its upper bound must not.
    """
    theta, log_rates = numbers[:, :1], pt.log(numbers[:, 1:])
    due, exact, begun = upper < np.inf, pt.eq(lower, upper), lower > 0.0
    start, end = pt.where(begun, lower, 1.0), pt.where(due & (upper > 0.0), upper, 1.0)
    widths = pt.where(due & begun & ~exact, pt.log1p((end - start) / start), _INSTANT)
    before, after = (theta * (pt.log(times) + log_rates) for times in (start, end))
    gains = after + pt.where(begun, pt.log(-pt.expm1(-theta * widths)), 0.0)
    # The factor is homogeneous, so the largest loading is made 1.
    sizes = pt.where(due, after, pt.where(begun, before, -np.inf)).max(axis=1, keepdims=True)
    unit = disconnected_grad(pt.where(pt.isinf(sizes), 0.0, sizes))
    spared = pt.exp(pt.where(begun, before - unit, -np.inf)).sum(axis=1, keepdims=True)
    gains = pt.where(due, gains - unit, 0.0)
    in_reach = (gains > _LEAST_LOG_LOADING).all(axis=1) & (
        (spared[:, 0] > np.exp(_LEAST_LOG_LOADING)) | ~begun.any(axis=1)
    )

    psi = pt.exp(unit / theta)[:, 0] * Stable(1.0 / theta[:, 0])
    factor, listed = interface.factor_form([psi], form.dim + 1, None)
    if (bounded := factor.for_intervals()) is None:
        return by_corners(form, numbers, lower, upper)
    own = joined(packed(listed), pt.exp(pt.maximum(gains, _LEAST_LOG_LOADING)), spared)
    ones = pt.ones_like(lower[:, :1])
    opens = pt.concatenate([pt.zeros_like(lower), ones], axis=1)
    closes = pt.concatenate([pt.where(due, 1.0, np.inf), np.inf * ones], axis=1)
    instants = pt.where(exact, pt.log(end) + np.log(_INSTANT), 0.0).sum(axis=1)
    boxes = pt.where(in_reach, density(bounded, own, opens, closes) - instants, np.nan)
    plain = density(form, numbers, lower, ~exact)  # which knows ties, and the support
    return pt.where((due & ~exact).any(axis=1) & (plain > -np.inf), boxes, plain)
