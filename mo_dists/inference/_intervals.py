"""Confidence intervals: Wald's, and those of the profile likelihood."""

import math
import warnings

import numpy as np
import scipy

from .._numerics.jit import Array
from .._numerics.quiet import no_runtime_warnings
from ._maximum import Maximum, Profile
from ._parameters import is_extreme, with_entry
from ._progress import with_progress

MAX_TRIALS = 80  # for one end
ROOT_TOLERANCE = 2e-3  # relative, before a last secant step
MAX_GROWTH = 4.0  # of the distance from the estimate, in one trial
MAX_REACH = 128.0  # in first steps, or in the coordinate; a profile that stays high so far is level
MAX_COORDINATE = 680.0  # whose exponential is still a parameter
EDGE_WIDTH = 1e-8  # to which a jump of the profile is located
SAME_LOGLIK, HIGHER_LOGLIK = 1e-5, 1e-2


def wald_intervals(found: Maximum, level: float) -> Array:
    """Rows (low, high), symmetric in the coordinates, so within bounds; NaN with no error."""
    with np.errstate(all="ignore"):
        coordinates, z, covariance = found.in_coordinates()
        half = scipy.special.ndtri(0.5 + 0.5 * level) * np.sqrt(np.diag(covariance))
        ends = np.column_stack([coordinates.values(z - half), coordinates.values(z + half)])
    ends[found.without_error] = np.nan
    return ends


def profile_intervals(
    profile: Profile, found: Maximum, level: float, wanted: list[int], progress: bool
) -> Array:
    """Rows (low, high) of the values that a likelihood-ratio test keeps; NaN if not `wanted`."""
    ends, best = np.full((found.x.size, 2), np.nan), found.value
    quantile = scipy.special.ndtri(0.5 + 0.5 * level)
    with np.errstate(all="ignore"), no_runtime_warnings():
        if not math.isclose(profile.at(found.x), found.value, abs_tol=SAME_LOGLIK):
            raise ValueError("the data or the build function have changed since the fit; fit again")
        for i in with_progress("profiles", wanted, progress):
            for column, side in enumerate((-1.0, 1.0)):
                flank = _Flank(profile, found, i, side)
                ends[i, column], best = flank.end(quantile), max(best, flank.best)
    if best > found.value + HIGHER_LOGLIK:
        message = (
            f"a profile reached the log-likelihood {best:.4f}, so the fit's {found.value:.4f} is "
            "only a local maximum and the intervals are too wide; fit again from another start"
        )
        warnings.warn(message, scipy.optimize.OptimizeWarning, stacklevel=3)
    return ends


class _Flank:
    """The profile of parameter i on one side of its estimate, at t = side · its coordinate."""

    def __init__(self, profile: Profile, found: Maximum, i: int, side: float) -> None:
        self._profile, self._found, self._i, self._side = profile, found, i, side
        self._coordinates, self._z, covariance = found.in_coordinates()
        self._stderr, self.best = math.sqrt(covariance[i, i]), found.value
        # The best z at each t so far, and how it is expected to move with t.
        self._path = {side * self._z[i]: self._z}
        self._slope = side * covariance[i] / (covariance[i, i] or 1.0)

    def end(self, quantile: float) -> float:
        """The parameter at which `_root` reaches the quantile, or else the end of its range."""
        origin, bound = self._side * self._z[self._i], self._parameter(math.inf)
        if origin == math.inf or not (self._stderr or self._i in self._found.status):
            return float(self._found.x[self._i])  # on its bound, or known without error
        step = quantile * (self._stderr or 1.0)
        t = origin + step if origin > -math.inf else self._first_fall(0.5 * quantile**2)
        anchor, inside, outside, last = t - step, origin, math.inf, (origin, 0.0)
        for _ in range(MAX_TRIALS):
            root = self._root(t)
            inside, outside = (t, outside) if root < quantile else (inside, t)
            rise = (root - last[1]) / (t - last[0])
            ahead = t + (quantile - root) / rise if 0.0 < rise < math.inf else math.nan
            if abs(root - quantile) < ROOT_TOLERANCE * quantile:
                if self._out_of_doubles(self._path[t]):
                    return bound
                return self._parameter(ahead if abs(ahead - t) < step else t)
            last = t, root
            if outside == math.inf:
                if self._parameter(t) == bound or t > max(anchor, 0.0) + MAX_REACH * max(step, 1.0):
                    return bound
                t = float(np.fmin(ahead, anchor + MAX_GROWTH * (t - anchor)))
            elif outside - inside < EDGE_WIDTH * step:
                break
            elif inside < ahead < outside:
                t = ahead
            else:
                t = 0.5 * (inside + outside) if inside > -math.inf else t - step
        # A jump ends the interval, unless it is only the arithmetic that gives out there.
        beyond = self._coordinates.values(self._start(outside))
        unknown = is_extreme(beyond) or math.isnan(self._profile.at(beyond))
        return bound if unknown else self._parameter(inside)

    def _out_of_doubles(self, z: Array) -> bool:
        """Whether the parameter ran off with others, which can follow it no further than z."""
        ran_off = self._i in self._found.status and math.isfinite(self._z[self._i])
        others = abs(np.log(abs(np.delete(self._coordinates.values(z), self._i))))
        return ran_off and bool(((others > MAX_COORDINATE) & (others < math.inf)).any())

    def _point(self, t: float) -> Array:
        """The estimate, with parameter i at t."""
        return self._coordinates.values(with_entry(self._z, self._i, self._side * t))

    def _parameter(self, t: float) -> float:
        return float(self._point(t)[self._i])

    def _start(self, t: float) -> Array:
        nearest = min(self._path, key=lambda known: abs(known - t))
        move = np.nan_to_num(self._slope * (t - nearest), posinf=0.0, neginf=0.0)
        return with_entry(self._path[nearest] + move, self._i, self._side * t)

    def _root(self, t: float) -> float:
        """The root of twice the fall of the profile, which is nearly linear in t."""
        start = self._coordinates.values(self._start(t))
        value, x = self._profile.holding(self._found, self._i, start)
        if not value > -math.inf:
            return math.inf
        nearest, z = min(self._path, key=lambda known: abs(known - t)), self._coordinates.of(x)
        slope = (z - self._path[nearest]) / (t - nearest)
        self._slope = np.nan_to_num(slope, posinf=0.0, neginf=0.0)
        self._path[t], self.best = z, max(self.best, value)
        return math.sqrt(2.0 * max(self._found.value - value, 0.0))

    def _first_fall(self, height: float) -> float:
        """Roughly where the likelihood has fallen by a height, on the way in from a bound."""
        low, high = -MAX_COORDINATE, MAX_COORDINATE
        while high - low > 0.25:
            t = 0.5 * (low + high)
            fall = self._found.value - self._profile.at(self._point(t))
            low, high = (t, high) if fall < height else (low, t)
        return low
