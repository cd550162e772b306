"""From a user's function or scipy distribution to a tabulated measure."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.univariate import Univariate, is_distribution
from .._numerics.doubles import SAFE_MIN
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ._measures import Measure
from ._rate_integrals import TOLERANCE
from ._tabulation import tabulate

LOG_UNDERFLOW = -705.0  # where a density that is not given in log loses its digits
LOG_FLOOR = -3000.0  # where the table of one that is given in log stops
_SLIVER = 1e-10  # the relative distance from a singular end within which the mass is one point
_POLE = -1e-3  # a density is singular at an end if its power there is below this
_DIVERGENT = -0.999  # a power that is not told from −1, where the integral is infinite
Density = Callable[[Any], Any]


def measure_of(name: str, density: Any, support: Any = (0.0, np.inf), points: Any = ()) -> Measure:
    """A table, and a point mass for the last sliver at each singular end."""
    if is_distribution(density):
        return _of_law(name, density)
    check.instance(name, density, Callable, "a function or a scipy distribution")
    ends = check.real_array("support", support)
    if ends.shape != (2,) or not 0.0 <= ends[0] < ends[1]:
        raise ValueError(f"support must be a pair with 0 <= low < high, got {check.brief(support)}")

    def log_density(u: Array) -> Array:
        try:
            return np.log(check.call_on_array(name, density, u))
        except TypeError:  # written for one number at a time, which a table can afford
            return np.log(check.call_on_array(name, np.vectorize(one_value, otypes=[float]), u))

    def one_value(u: float) -> float:
        try:
            return density(u)
        except (OverflowError, ZeroDivisionError):
            return np.nan

    marks = check.array_in("points", points, check.POSITIVE).ravel()
    with np.errstate(all="ignore"):
        near = ends[:, None] * (1.0 + np.outer([1.0, -1.0], [_SLIVER, 2.0 * _SLIVER]))
        gaps, values = abs(near - ends[:, None]), log_density(np.nan_to_num(near).clip(SAFE_MIN))
        powers = (np.diff(values) / np.diff(np.log(gaps)))[:, 0]
        singular = (powers < _POLE) & (ends > 0.0) & (ends < np.inf)
        masses = np.exp(values[:, 0]) * gaps[:, 0] / (powers + 1.0)
    if (powers[singular] < _DIVERGENT).any():
        raise ValueError(f"{name} must be integrable at the ends of its support {ends.tolist()}")
    low, high = np.where(singular, near[:, 0], ends)
    table = tabulate(name, log_density, LOG_UNDERFLOW, (low, high), marks)
    return Measure(table, near[singular, 0], masses[singular])


def _of_law(name: str, distribution: Any) -> Measure:
    law = Univariate(name, distribution)
    if law.low < 0.0 or law.high <= 0.0:
        raise ValueError(f"{name} must live on the positive numbers, got {law} from {law.low}")
    if law.discrete:
        return Measure(None, *law.point_masses(name))
    # A density may be singular at a finite end, so the last sliver there is a point mass.
    low, high = law.low * (1.0 + _SLIVER), law.high * (1.0 - _SLIVER)
    ends = np.array([law.low * (1.0 + _SLIVER / 2), law.high * (1.0 - _SLIVER / 2)])
    slivers = np.array([law.call("cdf", low), law.call("sf", high)])
    levels = np.array([1e-6, 1e-3, 0.03, 0.25, 0.5])
    quantiles = np.append(law.call("ppf", levels), law.call("isf", levels[:-1]))
    probes = law.call("logpdf", np.geomspace(1e-100, 1e100, 4000))
    in_logs = (np.isfinite(probes) & (probes < -750.0)).any()  # and not just the log of a pdf
    floor = LOG_FLOOR if in_logs else LOG_UNDERFLOW
    table = tabulate(name, lambda u: law.call("logpdf", u), floor, (low, high), quantiles)
    measure = Measure(table, ends, slivers)
    if abs(measure.mass - 1.0) > TOLERANCE:
        raise AccuracyError(f"the density of {name}, {law}, integrates to {measure.mass}, not 1")
    return measure
