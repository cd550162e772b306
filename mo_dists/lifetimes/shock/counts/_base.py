"""What a structure of shocks can say exactly about the dead."""

from abc import ABC, abstractmethod

from ...._numerics.jit import Array

MAX_COUNT_DIM = 5000
SIMULATE_INSTEAD = "count the deaths in rvs() instead"


class Counts(ABC):
    """Sums of positive terms. Making one costs nothing; past its limits a method refuses."""

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """P(X ≤ x) for rows that are positive and finite."""

    @abstractmethod
    def require_countable(self) -> None:
        """Raise unless `pmf` and `flux` can serve."""

    @abstractmethod
    def pmf(self, t: float) -> Array:
        """P(j components are dead by t) for j = 0..dim, and a finite t > 0."""

    @abstractmethod
    def flux(self, t: float) -> Array:
        """The density at t of the k-th death, for k = 1..dim."""
