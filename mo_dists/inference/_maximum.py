"""What an optimiser finds: a point, its covariance, and the parameters that have none."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace

import numpy as np

from .._numerics.jit import Array
from ._coordinates import Coordinates

BOUNDARY, UNIDENTIFIED, IRREGULAR = "boundary", "unidentified", "irregular"
MAX_DECADES = 100.0  # a search that is stuck beyond 1e±100 has run away
MIN_DEPENDENCE = 1e-3  # a smaller derivative of one coordinate in another is rounding


class Profile(ABC):
    """A log-likelihood that a fit keeps for its confidence intervals. It should pickle."""

    @abstractmethod
    def at(self, x: Array) -> float:
        """Its value: −inf outside the family, and NaN where it cannot be had accurately."""

    @abstractmethod
    def holding(self, found: "Maximum", i: int, start: Array) -> tuple[float, Array]:
        """Its greatest value, and where, with parameter i held as it is in a nearby `start`."""


@dataclass
class Maximum:
    """`status` names the parameters that have no standard error; their covariances are 0.

    The covariance is that of x / `units`, whose squares might overflow.
    """

    x: Array
    value: float
    units: Array
    covariance: Array
    status: dict[int, str] = field(default_factory=dict)
    failure: str = ""
    at_domain_edge: bool = False  # whether the likelihood cannot be had right beside x
    on_curves: bool = False  # whether ties on curves have fixed some parameters
    low: Array | float = -np.inf  # the range of the parameters
    high: Array | float = np.inf
    profile: Profile | None = None  # without it, confidence intervals are Wald's

    @classmethod
    def at(cls, x: Array, value: float) -> "Maximum":
        """A point with no covariance yet."""
        return cls(x, value, np.ones(x.size), np.zeros((x.size, x.size)))

    def extended(self, x: Array, units: Array, jacobian: Array) -> "Maximum":
        """This maximum in more parameters x, which inherit the status of those that they follow.

        `jacobian` is that of x / `units` in the present x / `self.units`.
        """
        status = {
            i: kind
            for j, kind in self.status.items()
            for i in np.flatnonzero(abs(jacobian[:, j]) > MIN_DEPENDENCE).tolist()
        }
        covariance = jacobian @ self.covariance @ jacobian.T
        return replace(self, x=x, units=units, covariance=covariance, status=status)

    def reordered(self, order: Array) -> "Maximum":
        """The maximum in the parameters `x[order]`."""
        x, units, low, high = np.array(
            np.broadcast_arrays(self.x, self.units, self.low, self.high)
        )[:, order]
        status = {i: self.status[j] for i, j in enumerate(order.tolist()) if j in self.status}
        covariance = self.covariance[np.ix_(order, order)]
        return replace(
            self, x=x, units=units, covariance=covariance, status=status, low=low, high=high
        )

    def in_coordinates(self) -> tuple[Coordinates, Array, Array]:
        """Coordinates that free the parameters of their range; x and its covariance in them."""
        low, high = np.full(self.x.size, self.low), np.full(self.x.size, self.high)
        coordinates = Coordinates(low, high, np.where(self.units == 0.0, 1.0, abs(self.units)))
        z = coordinates.of(self.x)
        ratios = np.nan_to_num(self.units / coordinates.derivatives(z), posinf=0.0, neginf=0.0)
        ratios[list(self.status)] = 0.0
        return coordinates, z, self.covariance * np.outer(ratios, ratios)

    def check_range(self) -> None:
        """Call it a failure if only the range of double precision has stopped the search."""
        drifting = [i for i, kind in self.status.items() if kind != UNIDENTIFIED]
        if is_extreme(self.x if self.at_domain_edge or self.failure else self.x[drifting]):
            self.failure = (
                "the likelihood rises up to the limits of double precision; if the times are far "
                "from 1, use another unit of time, and centre covariates that are far from 0"
            )


def is_extreme(x: Array) -> bool:
    return bool((abs(np.log10(abs(x[x != 0.0]))) > MAX_DECADES).any())


def scaled_eigh(matrix: Array, floor: float = 0.0) -> tuple[Array, Array, Array]:
    """The roots of the diagonal, and the eigenvalues and axes of the matrix scaled by them."""
    scale = np.sqrt(np.maximum(abs(np.diag(matrix)), floor))
    return scale, *np.linalg.eigh(np.nan_to_num(matrix / np.outer(scale, scale)))
