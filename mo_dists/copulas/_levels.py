"""Points of the unit cube that keep their digits near 0 and near 1."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.near_ties import snap

EPS = 2.0**-52
BELOW_ONE = 1.0 - 0.5 * EPS  # the largest double below 1
TIE_TOLERANCE = 1e-12  # relative to the smaller of u and 1 − u
RESOLUTION = 1e-3  # the largest relative error of a number whose log is returned
WIDTH_TOLERANCE = 1e-5  # the share of a side of a box by which rounding may move its ends
# The logits at which a margin is tried. Formulas lose digits in the tails and at the median.
_OUTWARD = np.append(np.geomspace(1e-12, 0.5, 40, endpoint=False), np.linspace(0.53, 36.0, 72))
PROBES = np.append(-_OUTWARD[::-1], _OUTWARD)


def round_trip_slack(returned: Array, logit: Array) -> Array:
    """A bound of the error at each logit, from what `PROBES` came back as."""
    errors = scipy.ndimage.maximum_filter1d(np.fmin(8.0 * abs(returned - PROBES), 0.1), 9)
    return np.interp(logit, PROBES, errors)


def log_complement(log_p: Array) -> Array:
    """log(1 − p)."""
    return np.where(log_p < -math.log(2.0), np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


class Scale(ABC):
    """A rising map from keys to levels u, which gives both u and 1 − u to relative accuracy."""

    @property
    def ends(self) -> tuple[float, float]:
        """The keys of the levels 0 and 1."""
        return -math.inf, math.inf

    @abstractmethod
    def log_below(self, key: Array) -> Array:
        """log u."""

    @abstractmethod
    def log_above(self, key: Array) -> Array:
        """log(1 − u)."""

    def below(self, key: Array) -> Array:
        return np.exp(self.log_below(key))

    def above(self, key: Array) -> Array:
        return np.exp(self.log_above(key))

    def logit(self, key: Array) -> Array:
        return self.log_below(key) - self.log_above(key)

    def log_gap(self, low: Array, high: Array) -> Array:
        """The log of the difference of two levels, from the side on which their digits are."""
        lower, upper = self.log_below(high), self.log_above(low)
        from_below = lower + log_complement(np.minimum(self.log_below(low) - lower, 0.0))
        from_above = upper + log_complement(np.minimum(self.log_above(high) - upper, 0.0))
        return np.fmax(np.where(lower < upper, from_below, from_above), -np.inf)


class Plain(Scale):
    """The key is u."""

    ends = 0.0, 1.0

    def log_below(self, key: Array) -> Array:
        return np.log(key)

    def log_above(self, key: Array) -> Array:
        return np.log1p(-key)

    def below(self, key: Array) -> Array:
        return key

    def above(self, key: Array) -> Array:
        return 1.0 - key

    def log_gap(self, low: Array, high: Array) -> Array:
        return np.log(high - low)


class Logarithm(Scale):
    """The key is log u."""

    ends = -math.inf, 0.0

    def log_below(self, key: Array) -> Array:
        return key

    def log_above(self, key: Array) -> Array:
        return log_complement(key)

    def above(self, key: Array) -> Array:
        return -np.expm1(key)


class Logit(Scale):
    """The key is log(u / (1 − u))."""

    def log_below(self, key: Array) -> Array:
        return scipy.special.log_expit(key)

    def log_above(self, key: Array) -> Array:
        return scipy.special.log_expit(-key)

    def logit(self, key: Array) -> Array:
        return key


@dataclass(frozen=True)
class Mirror(Scale):
    """The levels 1 − u of another scale, whose keys are negated."""

    scale: Scale

    @property
    def ends(self) -> tuple[float, float]:
        return -self.scale.ends[1], -self.scale.ends[0]

    def log_gap(self, low: Array, high: Array) -> Array:
        return self.scale.log_gap(-high, -low)

    def log_below(self, key: Array) -> Array:
        return self.scale.log_above(-key)

    def log_above(self, key: Array) -> Array:
        return self.scale.log_below(-key)

    def below(self, key: Array) -> Array:
        return self.scale.above(-key)

    def above(self, key: Array) -> Array:
        return self.scale.below(-key)


@dataclass(frozen=True)
class Levels:
    """Levels u, as keys on one scale. The keys can be sorted and compared in place of the levels.

    `slack()` bounds what rounding has done to each logit. Where `exact`, levels that were equal
    before it still have equal keys. `in_logs` says that the user gets the log of a probability,
    for which a small absolute error is not enough.
    """

    key: Array
    scale: Scale
    slack: Callable[[], Array] = lambda: np.zeros(())
    exact: bool = True
    in_logs: bool = False

    @staticmethod
    def of(u: Array) -> "Levels":
        return Levels(u, Plain(), lambda: 2.0 * EPS / (1.0 - u))

    def at(self, key: Array) -> "Levels":
        """Other keys on the same scale, such as some of these."""
        return Levels(key, self.scale, in_logs=self.in_logs)

    def sorted(self) -> "Levels":
        return self.at(np.sort(self.key))

    def __getitem__(self, index: object) -> "Levels":
        return self.at(self.key[index])  # type: ignore[call-overload]

    def flipped(self) -> "Levels":
        scale = self.scale.scale if isinstance(self.scale, Mirror) else Mirror(self.scale)
        return replace(self, key=-self.key, scale=scale)

    def rounding(self) -> Array:
        """How far rounding may have moved each logit."""
        return np.nan_to_num(8.0 * EPS * (1.0 + abs(self.logit)) + self.slack(), posinf=0.0)

    def tied(self) -> "Levels":
        """These levels with equal keys wherever only rounding keeps them apart."""
        if self.exact:
            return self
        logit = self.logit
        return Levels(snap(logit, TIE_TOLERANCE + self.rounding(), np.argsort(logit)), Logit())

    @property
    def below(self) -> Array:
        """u."""
        return self.scale.below(self.key)

    @property
    def above(self) -> Array:
        """1 − u."""
        return self.scale.above(self.key)

    @property
    def logit(self) -> Array:
        return self.scale.logit(self.key)

    @property
    def log_below(self) -> Array:
        return self.scale.log_below(self.key)

    @property
    def log_above(self) -> Array:
        return self.scale.log_above(self.key)

    def require_resolved(self, lost: Array, reason: str) -> None:
        """Refuse to return the log of a probability that is `lost` in its absolute error."""
        if self.in_logs and lost.any():
            raise AccuracyError(
                f"the log is too far in the tail: {reason}. sf and cdf give the probability to "
                "absolute accuracy"
            )


def log_gap(low: Levels, high: Levels) -> Array:
    """log(high − low), for levels on one scale."""
    return low.scale.log_gap(low.key, high.key)


def require_wide(too_narrow: Array, cause: str) -> None:
    """Refuse the probability of a box that is lost in rounding."""
    if too_narrow.any():
        raise AccuracyError(
            f"the probability of the box is lost in the rounding of {cause}; widen the box, or "
            "take logpdf"
        )
