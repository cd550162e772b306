"""Many integrals at once, each on adaptive panels of its own and to an absolute tolerance."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._numerics import panels
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array

# The Clenshaw-Curtis weights of `panels.NODES` for a panel of length 1.
WEIGHTS = panels.TO_SERIES[:, ::2] @ (1.0 / (1.0 - np.arange(0, panels.POINTS, 2) ** 2))
_FIRST_PANELS, _MAX_PANELS = 8, 500


def integrals(
    function: Callable[[Array, Array], Array], low: Array, high: Array, tolerance: Any
) -> Array:
    """For each k, the integral of `function(k, x)` from `low[k]` to `high[k]`.

    The function takes a column of k and a row of x for each. `tolerance` is for one panel.
    """
    out, tolerance = np.zeros(low.size), np.broadcast_to(tolerance, low.size)
    edges = np.linspace(low, high, _FIRST_PANELS + 1)
    low, high = edges[:-1].ravel(), edges[1:].ravel()
    owner = np.tile(np.arange(out.size), _FIRST_PANELS)
    while owner.size:
        values = function(owner[:, None], panels.nodes_between(low, high))
        if owner.size > _MAX_PANELS * out.size or not np.isfinite(values).all():
            raise AccuracyError("an integral misses its tolerance: its integrand is noisy")
        split = panels.series_error(values) * (high - low) > tolerance[owner]
        split &= high - low > 1e-14 * abs(low)
        out += np.bincount(owner, values @ WEIGHTS * (high - low) * ~split, out.size)
        owner, middle = np.tile(owner[split], 2), 0.5 * (low + high)[split]
        low, high = np.append(low[split], middle), np.append(middle, high[split])
    return out


def unit_integral(function: Callable[[Array], Array]) -> float:
    """The integral over (0, 1) of a function of flat arrays, to about 1e-11."""
    ends = np.zeros(1), np.ones(1)
    return float(integrals(lambda _, u: function(u.ravel()).reshape(u.shape), *ends, 1e-12)[0])
