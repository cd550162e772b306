"""The shortcuts' way through data whose likelihood is not linear in the rates.

That is so for deaths in intervals and for covariates by shock. They take the search of `mo.fit`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import checks as check
from .._numerics.jit import Array
from ._data import Sample
from ._general import MAX_PARAMETERS, maximize_objective, objective_of
from ._maximum import Maximum
from ._profile import Shapes


def needs_search(data: Sample) -> bool:
    return data.has_intervals or data.effects.by_shock


def search_from(
    build: Callable[[Array], Any], shapes: Shapes, starts: list[Array], data: Sample
) -> Maximum:
    """Climb from the best of some starts (shapes, rates, effects). `build` takes the first two."""
    size = starts[0].size - data.effects.size
    what = "the number of parameters of a fit to intervals or to covariates by shock"
    check.within_limit(what, size, MAX_PARAMETERS, "list fewer shocks, or fit extendible_mo")
    low, high = np.zeros(size), np.full(size, np.inf)
    for i, interval in enumerate(shapes.intervals.values()):
        low[i], high[i] = interval.low, interval.high
    objective = objective_of(build, low, high, data)
    with np.errstate(all="ignore"):
        values = np.array([objective(start).sum() for start in starts])
    start = starts[np.argmax(np.nan_to_num(values, nan=-np.inf))]
    return maximize_objective(objective, start, data.describe, data, "add the shock that it needs")
