"""The Stieltjes measure σ of a Lévy density ν(u) = ∫ s exp(−u s) σ(ds) that is given as a table.

By Bernstein's theorem there is one exactly when ν is completely monotone. It is found as a
non-negative fit by point masses, in relative terms. That pins σ down only weakly, but well enough
for its smooth integrals: ∫ (1 − exp(−x/s)) σ(ds) is a Hankel transform of ν, which keeps errors.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from .._numerics import cone
from .._numerics.jit import Array
from ._driving import NotInClass
from ._measures import Measure
from ._tabulation import REACH, LogTable

TOLERANCE = 1e-8  # of the density, relative to itself
_TARGET = 2e-11  # for the root of the mean squared error
_SMALLEST, _LARGEST = 1e-12, 1e19  # the products of a jump and a loading that the fit covers
_DEPTH = 60.0  # u ν(u) is matched until its log has fallen by this much
_ROW_STEP, _JUMP_STEP = 0.1, 0.25  # in log u
_REFINEMENTS = 30
_SLIVER = 1e-6  # the width of a panel that is too narrow to show a slope
_STALLED = 0.9  # the share of the error that a refinement must get below, for another to follow


def _require_log_convex(table: LogTable, stretch: float) -> None:
    """The plainest ways to fail: the density ends, or its log bends down."""
    v = np.append(table.low[table.high - table.low > _SLIVER], table.high[-1])
    logs, errors = table(v) - v, table.errors[table.panel(v)]
    u = np.exp(v)
    share = (u[1:-1] - u[:-2]) / (u[2:] - u[:-2])
    excess = logs[1:-1] - logs[:-2] - share * (logs[2:] - logs[:-2])
    slack = TOLERANCE * (1.0 + abs(logs[1:-1])) + 100.0 * (errors[:-2] + errors[1:-1] + errors[2:])
    if (bent := (excess > slack) & (logs[2:] > table.floor + 100.0)).any():
        raise NotInClass(f"is not log-convex near u = {u[1:-1][bent][0] * stretch:.3g}")
    if table.tails[1] is None and logs[-1] + v[-1] > (logs + v).max() - _DEPTH:
        raise NotInClass(f"ends at u = {u[-1] * stretch:.3g}")


def _positive_start(columns: Array, target: Array) -> tuple[Array, Array]:
    """Columns whose least squares weights are all positive, and those weights."""
    try:  # far quicker than building up from nothing, if not as accurate in every scipy version
        chosen = np.flatnonzero(scipy.optimize.nnls(columns, target, maxiter=30 * len(columns))[0])
    except (RuntimeError, np.linalg.LinAlgError):
        chosen = np.arange(0, columns.shape[1], 4)
    while True:
        weights = cone.least_squares(columns[:, chosen], target)[0]
        if (weights > 0.0).all():
            return chosen, weights
        chosen = chosen[weights > 0.0]


def _fit(log_columns: Callable[[Array], Array], grid: Array) -> tuple[Array, Array, Array]:
    """The places and log weights of columns that sum to 1 in each row, and each row's error."""
    columns, tops = cone.scaled_columns(log_columns(grid))
    target = np.ones(len(columns))
    chosen, weights = _positive_start(columns, target)
    used, best, enough = grid[chosen], np.inf, _TARGET * math.sqrt(target.size)
    misses = columns[:, chosen] @ weights - target
    for round_ in range(_REFINEMENTS):
        if (norm := float(np.linalg.norm(misses))) <= enough or norm > _STALLED * best:
            break
        # New places lie around those in use that reach the rows with the largest errors.
        blame = (columns[:, chosen] * abs(misses)[:, None]).max(axis=0)
        offsets = _JUMP_STEP * 0.8**round_ * 0.25 ** np.arange(12)
        finer = used[blame >= 0.01 * blame.max(), None] + np.append(offsets, -offsets)
        places = np.unique(np.concatenate([grid, used, finer.ravel()]))
        columns, tops = cone.scaled_columns(log_columns(places))
        start = np.searchsorted(places, used)
        chosen, weights, misses = cone.nearest(columns, target, start, weights, enough)
        used, best = places[chosen], norm
    return used, np.log(weights) - tops[chosen], abs(columns[:, chosen] @ weights - target)


@np.errstate(all="ignore")
def fitted_stieltjes(
    levy: Measure, stretch: float, least: float, total: float
) -> tuple[Measure, float]:
    """σ as a measure of 1/s, and the largest relative error of its fit.

    It is that of the jumps of `levy` times `stretch`, for loadings from `least` to `total`.
    """
    table = levy.table
    assert table is not None
    _require_log_convex(table, stretch)
    shift = math.log(stretch)
    high = min(math.log(_LARGEST / least) - shift, table.high[-1])
    low = max(math.log(_SMALLEST) + min(-math.log(total) - shift, high - 7.0), table.low[0])
    v = np.arange(low, high, _ROW_STEP)
    logs = table(v)
    weighed = logs + np.minimum(v + shift + math.log(total), 0.0)
    rows = np.flatnonzero(weighed > weighed.max() - _DEPTH)[-1] + 1
    v, logs = v[:rows], logs[:rows]

    # Jumps beyond the rows act as a drift or as killing. Rows for ψ(x) itself fix how much.
    x = np.linspace(math.log(least), math.log(total) + 1.0, 8)[:, None] + shift
    atoms = levy.atoms(1)
    log_psi = np.log(-np.expm1(-np.exp(x) * atoms.jumps) @ np.exp(atoms.log_masses))

    def log_columns(jumps: Array) -> Array:
        ratios = v[:, None] - jumps
        density = ratios - np.exp(ratios) - logs[:, None]
        return np.vstack([density, -np.logaddexp(0.0, -x - jumps) - log_psi[:, None]])

    inner = np.arange(v[-1] + 1.0, v[0] - 2.0, -_JUMP_STEP)
    outer = np.geomspace(1.0, 25.0, 16)
    grid = np.unique(
        np.concatenate([v[0] - 1.0 - outer, inner, v[-1] + 1.0 + outer]).clip(
            -1.2 * REACH, 1.2 * REACH
        )
    )
    jumps, log_masses, errors = _fit(log_columns, grid)
    if errors.max() > TOLERANCE:
        at = math.exp(v[errors[: v.size].argmax()] + shift)
        raise NotInClass(
            f"is no mixture of exponential densities: the nearest misses it by {errors.max():.0e} "
            f"of its value near u = {at:.3g}, and the tolerance is {TOLERANCE:.0e}"
        )
    return Measure(None, np.exp(jumps + shift), np.exp(log_masses)), errors.max()
