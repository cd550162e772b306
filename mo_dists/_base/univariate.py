"""One face for scipy's univariate distributions, frozen or new-style."""

import warnings
from typing import Any

import numpy as np

from .._numerics.jit import Array
from .checks import brief

_NEW_NAMES = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf", "isf": "iccdf"}


def is_distribution(value: Any) -> bool:
    return hasattr(value, "support") and (hasattr(value, "isf") or hasattr(value, "iccdf"))


class Univariate:
    """A checked scipy distribution: `law.call("sf", x)` uses the classic method names."""

    def __init__(self, name: str, distribution: Any) -> None:
        if not is_distribution(distribution) or isinstance(distribution, type):
            raise TypeError(f"{name} must be a scipy distribution, got {brief(distribution)}")
        if getattr(distribution, "numargs", 0):
            raise TypeError(f"{name} must have its shape parameters set, got {distribution.name}")
        self.distribution = distribution
        low, high = distribution.support()
        if np.ndim(low) or np.isnan(low):
            raise ValueError(f"{name} must be one distribution with valid parameters, got {self}")
        self.low, self.high = float(low), float(high)
        lineage = {
            kind.__name__ for kind in type(getattr(distribution, "dist", distribution)).mro()
        }
        self.discrete = bool(lineage & {"rv_discrete", "DiscreteDistribution"})

    def call(self, method: str, x: Any) -> Array:
        if not hasattr(self.distribution, "isf"):
            method = _NEW_NAMES.get(method, method)
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of root finding in the far tails
            return np.asarray(getattr(self.distribution, method)(x), dtype=float)

    def point_masses(self, name: str) -> tuple[Array, Array]:
        """The values and probabilities of a discrete law."""
        law = getattr(self.distribution, "dist", self.distribution)
        if hasattr(law, "xk"):
            return law.xk + (self.low - law.xk[0]), np.asarray(law.pk, dtype=float)
        skipped = max(round(float(self.call("ppf", 0.5)) - self.low) - 50_000, 0)
        values = (
            self.low
            + skipped
            + np.arange(min(round(min(self.high - self.low, 1e18)) - skipped + 1, 10**5))
        )
        # A value that is shifted by a fraction misses scipy's lattice, so look between the values.
        edges = np.append(values, values[-1] + 1.0) - 0.5
        below, above = self.call("cdf", edges), self.call("sf", edges)
        if not below[0] + above[-1] < 1e-16:
            raise ValueError(f"{name} must have its mass on 100,000 values, got {self}")
        if self.low.is_integer():
            return values, self.call("pmf", values)
        return values, np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))

    def __repr__(self) -> str:
        law = self.distribution
        if not hasattr(law, "kwds"):
            return str(getattr(law, "name", None) or law)
        arguments = [*map(brief, law.args), *(f"{k}={brief(v)}" for k, v in law.kwds.items())]
        return f"{law.dist.name}({', '.join(arguments)})"
