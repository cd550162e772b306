"""The law of the coin's bias in the extendible subclass, as a finite mixture."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..._base import checks as check
from ..._base.univariate import Univariate, is_distribution
from ..._numerics import panels
from ..._numerics.calculus import first_passage
from ..._numerics.doubles import SAFE_MAX
from ..._numerics.errors import AccuracyError
from ..._numerics.jit import Array
from ._formulas import log_split_probability

MAX_CONTINUOUS_DIM = 20_000
_REACH = 690.0  # the logit of the furthest quantile
_TRUSTED = 30.0  # beyond this logit scipy's quantiles fail or warn, so bisection finds them
_ROUNDING = 1e-15  # by which the support of q may exceed 1
_LOG_MARGIN = 30.0  # by which the outermost nodes must fall short of a sum, in logs
_NEGLIGIBLE = 1e-20  # the share of an integral below which a node is left out
_SCAN = np.linspace(-_REACH, _REACH, 1381)
_EDGES = np.geomspace(1.0, _REACH, 10)


@dataclass(frozen=True)
class Mixing:
    """Values of q and their weights. `cut` says that the outermost stand for tails beyond them."""

    values: Array
    log_weights: Array
    label: str
    cut: bool = False

    @staticmethod
    def of(q: Any, dim: int) -> "Mixing":
        """A mixture with the moments of q up to the order `dim`, which are all that count."""
        if not is_distribution(q):
            value = check.number("q", q, check.UNIT, "a number or a scipy distribution")
            return Mixing(np.array([value]), np.zeros(1), repr(value))
        law = Univariate("q", q)
        if law.low < 0.0 or law.high > 1.0 + _ROUNDING:
            raise ValueError(f"q must live on [0, 1], got {law} on [{law.low}, {law.high}]")
        if law.discrete:
            values, masses = law.point_masses("q")
            values = values[masses > 0.0].clip(0.0, 1.0)
            return Mixing(values, np.log(masses[masses > 0.0] / masses.sum()), repr(law))
        what = "the dim for a continuous q"
        check.within_limit(what, dim, MAX_CONTINUOUS_DIM, "a number or a discrete q has no limit")
        return Mixing(*_quadrature_rule(law, dim), repr(law), cut=True)

    @np.errstate(all="ignore")
    def log_splits(self, some: Any, others: Any, in_logs: bool = False) -> Array:
        """The mean of `log_split_probability`, for flat arrays. `in_logs` as in `Levels`."""
        some, others = np.broadcast_arrays(np.atleast_1d(some), others)
        out, step = np.empty(some.size), max(2**18 // self.values.size, 1)
        for start in range(0, some.size, step):
            part = slice(start, start + step)
            terms = log_split_probability(self.values, some[part, None], others[part, None])
            terms += self.log_weights
            out[part] = scipy.special.logsumexp(terms, axis=1)
            if in_logs and self.cut and (out[part] - _LOG_MARGIN < terms[:, [0, -1]].T).any():
                raise AccuracyError(
                    f"a row's split needs q = {self.label} beyond its quantiles of 1e-300"
                )
        return out

    @np.errstate(all="ignore")
    def log_any_split(self, dim: int) -> float:
        """The log chance that `dim` tosses do not all show the same side."""
        rare = np.minimum(self.values, 1.0 - self.values)
        chances = -np.expm1(dim * np.log1p(-rare)) - rare**dim
        return float(np.logaddexp.reduce(np.log(chances) + self.log_weights))


@np.errstate(all="ignore")
def _quadrature_rule(law: Univariate, dim: int) -> tuple[Array, Array]:
    """Nodes in the logit of the quantile, where neither a pole nor a thin tail of q does harm."""

    def signed(method: str, sign: int, q: Array) -> Array:
        return sign * law.call(method, q)

    def quantile(z: Array) -> Array:
        tail, q = scipy.special.expit(-abs(z)), np.empty(z.shape)
        far = abs(z) > _TRUSTED
        for side, inverse, forward, sign in ((z < 0, "ppf", "cdf", 1), (z >= 0, "isf", "sf", -1)):
            q[side & ~far] = law.call(inverse, tail[side & ~far])
            if (side & far).any():
                rising = functools.partial(signed, forward, sign)
                q[side & far] = first_passage(rising, sign * tail[side & far])
        return q.clip(law.low, min(law.high, 1.0))

    def log_weight(z: Array) -> Array:
        return scipy.special.log_expit(z) + scipy.special.log_expit(-z)

    # Counts so close that every other count's peak lies within those of its neighbours.
    angles = np.linspace(0.0, math.pi / 4.0, int(math.sqrt(dim)) // 2 + 2)
    counts = np.unique(np.append(np.round(dim * np.sin(angles) ** 2), [1, min(2, dim // 2)]))

    def log_integrands(z: Array) -> Array:
        splits = log_split_probability(quantile(z), counts[:, None], dim - counts[:, None])
        return splits + log_weight(z)

    peaks = np.append(counts, dim - counts) / dim
    peaks = np.log(law.call("cdf", peaks)) - np.log(law.call("sf", peaks))
    peaks = peaks[abs(peaks) < _REACH]
    heights = log_integrands(np.append(_SCAN, peaks)).max(axis=1, keepdims=True)
    if np.isnan(heights).any():
        raise ValueError(f"q must have quantiles, but those of {law} are nan")
    found = panels.resolve(
        lambda z: np.exp(np.fmin(log_integrands(z) - np.maximum(heights, -SAFE_MAX), 600.0)),
        np.unique(np.concatenate([-_EDGES, _EDGES, peaks])),
    )
    z = panels.nodes_between(found.low, found.high).ravel()
    log_weights = np.log(np.outer(found.high - found.low, panels.WEIGHTS).ravel()) + log_weight(z)
    terms = found.values.reshape(counts.size, -1) * np.exp(log_weights - log_weight(z))
    needed = (terms > _NEGLIGIBLE * terms.sum(axis=1, keepdims=True)).any(axis=0)
    needed[[0, -1]] = True
    return quantile(z[needed]), log_weights[needed] - scipy.special.logsumexp(log_weights)
