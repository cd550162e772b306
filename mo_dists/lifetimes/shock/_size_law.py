"""What exchangeable laws with constant rates offer, whichever way their rates were given."""

import numpy as np
import scipy

from ..._base import checks as check
from ..._base.distribution import MAX_MATRIX_DIM
from ..._base.types import Floats
from ..._numerics import counting
from ._marshall_olkin import MarshallOlkin
from ._memoryless import Memoryless
from .structures._by_size import SizeRates


class SizeLaw(Memoryless):
    """A Marshall-Olkin law in which all shocks of one size have the same rate."""

    _shocks: SizeRates

    @property
    def rates(self) -> Floats:
        """λ_1..λ_d. Past d = 1000 many underflow; `size_rates` do not."""
        return check.read_only(self._shocks.rates)

    @property
    def size_rates(self) -> Floats:
        """C(d, k)·λ_k for k = 1..d."""
        return check.read_only(self._shocks.size_rates)

    @property
    def sequence(self) -> Floats:
        """a_0..a_(d−1), where a_i is the rate at which a given one out of i + 1 dies alone."""
        return check.read_only(self._shocks.sequence)

    def to_shocks(self) -> MarshallOlkin:
        """The same law with its shocks listed."""
        return self._derived(MarshallOlkin(self._shocks.listed()))

    def generator(self) -> Floats:
        """Q*, the generator of the number of dead components, of shape (dim + 1, dim + 1)."""
        instead = "size_rates is its first row, and scales"
        check.within_limit("the dim of generator()", self.dim, MAX_MATRIX_DIM, instead)
        return counting.generator(self._shocks.size_rates)

    def decrement_matrix(self) -> Floats:
        """Entry (n − 1, m − 1) is the probability that the next death among n takes m of them.

        This is q(n : m) of a regenerative composition (Gnedin, Pitman 2005).
        """
        q, out = self.generator(), np.zeros((self.dim, self.dim))
        for dead in range(self.dim):
            out[self.dim - dead - 1, : self.dim - dead] = q[dead, dead + 1 :] / -q[dead, dead]
        return out

    def expected_death_times(self) -> float:
        """The expected number of distinct death times (Sloot 2022, Proposition C.2)."""
        q = self.generator()[:-1, :-1]
        return float(scipy.linalg.solve_triangular(-q, -np.diag(q))[0])

    def _order_statistic_moment(self, k: int, n: int) -> float:
        """A phase-type moment: n! times the sum of the first row of (−Q)^−n, on counts below k."""
        q, moments = self.generator()[:k, :k], np.ones(k)
        for order in range(1, int(n) + 1):
            moments = order * scipy.linalg.solve_triangular(-q, moments)
        return float(moments[0])
