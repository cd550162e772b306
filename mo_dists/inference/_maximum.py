"""What an optimiser finds: a point, its covariance, and the parameters that have none."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace

import numpy as np

from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ._parameters import Coordinates, is_extreme

BOUNDARY, UNIDENTIFIED, IRREGULAR = "boundary", "unidentified", "irregular"
MIN_DEPENDENCE = 1e-3  # a smaller derivative of one coordinate in another is rounding
TINY = float(np.finfo(float).tiny)


class Profile(ABC):
    """A log-likelihood that a fit keeps for its confidence intervals. It should pickle."""

    @abstractmethod
    def terms(self, x: Array) -> Array:
        """Numbers that add up to it. It raises `ValueError` outside the family."""

    @abstractmethod
    def holding(self, found: "Maximum", i: int, start: Array) -> tuple[float, Array]:
        """Its greatest value, and where, with parameter i held as it is in a nearby `start`."""

    def at(self, x: Array) -> float:
        """Its value: −inf outside the family, and NaN where it cannot be had accurately."""
        try:
            return float(np.fmax(self.terms(x).sum(), -math.inf))
        except (ValueError, ArithmeticError) as error:
            return math.nan if isinstance(error, AccuracyError) else -math.inf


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

    @property
    def without_error(self) -> list[int]:
        return list(range(self.x.size) if self.failure else self.status)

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


class Spectrum:
    """The eigenvalues and axes of an information or a covariance, scaled to a diagonal of 1."""

    def __init__(self, matrix: Array, min_diagonal: float = TINY) -> None:
        self.scale = np.sqrt(np.maximum(abs(np.diag(matrix)), min_diagonal))
        scaled = np.nan_to_num(matrix / np.outer(self.scale, self.scale))
        self.values, self.axes = np.linalg.eigh(scaled)

    def null(self, level: float) -> Array:
        """The axes whose eigenvalues are below a level."""
        return self.axes[:, self.values < level]

    def in_null(self, level: float, min_share: float) -> Array:
        """Which parameters have a share in those axes."""
        return np.linalg.norm(self.null(level), axis=1) > min_share

    def root(self) -> Array:
        """Of a covariance, rows that are uncorrelated moves of one standard error."""
        return (self.axes * np.sqrt(abs(self.values))).T * self.scale

    def inverse_root(self, floor: float) -> Array:
        """Of an information, such moves as columns. No eigenvalue counts as below the floor."""
        return self.axes / np.sqrt(np.maximum(self.values, floor)) / self.scale[:, None]

    def pseudo_inverse(self, level: float) -> Array:
        """The inverse of the matrix, without its `null` axes."""
        root = self.inverse_root(level)[:, self.values >= level]
        return root @ root.T
