"""The exchangeable Marshall-Olkin law."""

import functools
import math
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.distribution import MAX_MATRIX_DIM
from ..._likelihood import ties
from ..._likelihood.shock_sets import ShockSets
from ..._numerics import counting
from ..._numerics.errors import AccuracyError
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler, for_each_block
from ..._numerics.special import log_binomials
from ...hazards import Constant, Hazard
from ...hazards._bank import Bank
from ._exchangeable import Exchangeable, sets_of_sizes
from ._marshall_olkin import MarshallOlkin
from ._memoryless import Memoryless
from ._sequences import log_rates_of_sequence
from .samplers._by_size import death_count_chain, death_count_tables, shocks_by_size
from .samplers._patterns import MAX_PATTERN_DIM, pattern_chain, pattern_tables

MAX_TABLE_DIM = 4096  # of the death-counting sampler, whose table has dim²/2 words
_MAX_RATE_TABLE_DIM = 2048
_MAX_MARGIN_WORK = 4 * 10**8


class ExchangeableMO(Exchangeable, Memoryless):
    """The exchangeable Marshall-Olkin law: sf(x) = exp(−Σ_i a_(i−1) x_[i]), x_[1] the largest.

    Give one of three parametrisations (Sloot 2022, section 2.2). All three are attributes too.

    Parameters
    ----------
    rates : array
        λ_1..λ_d, the rate of each single shock of a size.
    size_rates : array
        C(d, k)·λ_k, the rate of all shocks of a size together. Best in high dimensions.
    sequence : array
        The d-monotone a_0..a_(d−1). In double precision it fixes the rates up to about d = 20.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.exchangeable_mo([1.0, 0.5, 2.0])
    >>> law.size_rates, law.sequence
    (array([3. , 1.5, 2. ]), array([4. , 1.5, 1. ]))
    """

    _name = "exchangeable_mo"

    def __init__(
        self,
        rates: ArrayLike | None = None,
        *,
        size_rates: ArrayLike | None = None,
        sequence: ArrayLike | None = None,
    ) -> None:
        forms = {"rates": rates, "size_rates": size_rates, "sequence": sequence}
        given = {name: value for name, value in forms.items() if value is not None}
        if len(given) != 1:
            raise TypeError(
                f"give exactly one of rates, size_rates and sequence, got {list(given)}"
            )
        ((name, value),) = given.items()
        values = check.vector(name, value)
        if not values.any():
            raise ValueError(f"{name} must have a positive entry, or no component would ever die")
        self._dim, self._given_form = values.size, (name, values)
        with np.errstate(divide="ignore", over="ignore"):
            self._own_log_rates = (
                log_rates_of_sequence(values) if name == "sequence" else np.log(values)
            )
            if name == "size_rates":
                self._own_log_rates -= log_binomials(self.dim)
            check.number("the sum of the rates of all shocks", self._size_rates.sum())

    @staticmethod
    def _of_log_rates(log_rates: Array) -> "ExchangeableMO":
        law = ExchangeableMO(size_rates=np.exp(log_rates + log_binomials(log_rates.size)))
        law._own_log_rates = log_rates
        return law

    def _form(self, name: str) -> Array | None:
        """The user's own numbers, if they came in this form."""
        return self._given_form[1] if self._given_form[0] == name else None

    @property
    def rates(self) -> Array:
        """λ_1..λ_d. Past d = 1000 many underflow; `size_rates` do not."""
        own = self._form("rates")
        return check.read_only(np.exp(self._log_rates) if own is None else own)

    @property
    def size_rates(self) -> Array:
        """C(d, k)·λ_k for k = 1..d."""
        return check.read_only(self._size_rates)

    @property
    def sequence(self) -> Array:
        """a_0..a_(d−1), where a_i is the rate at which a given one out of i + 1 dies alone."""
        own = self._form("sequence")
        return check.read_only(self._sequence if own is None else own)

    def generator(self) -> Array:
        """Q*, the generator of the number of dead components, of shape (dim + 1, dim + 1)."""
        instead = "size_rates is its first row, and scales"
        check.within_limit("the dim of generator()", self.dim, MAX_MATRIX_DIM, instead)
        return counting.generator(self._size_rates)

    def decrement_matrix(self) -> Array:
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

    def is_extendible(self, by: int | None = None) -> bool:
        """Whether it is a margin of an exchangeable law with `by` more components, or with any."""
        from . import _extendibility

        return _extendibility.is_extendible(self, by)

    def to_extendible(self) -> Any:
        """An `extendible_mo` with these rates."""
        from . import _extendibility

        return self._derived(_extendibility.to_extendible(self))

    def _arguments(self) -> str:
        return f"{self._given_form[0]}={check.brief(self._given_form[1])}"

    # Rates.

    @property
    def _log_rates(self) -> Array:
        return self._own_log_rates

    @functools.cached_property
    def _size_rates(self) -> Array:
        own = self._form("size_rates")
        return np.exp(self._log_rates + log_binomials(self.dim)) if own is None else own

    @functools.cached_property
    def _sizes(self) -> Array:
        """The sizes that have shocks."""
        return np.flatnonzero(self._log_rates > -np.inf) + 1

    def _log_block_rates(self, at_risk: Array, dying: Array) -> Array:
        """The log rate at which a given `dying` out of `at_risk` components die."""
        sizes, out = self._sizes, np.empty(at_risk.size)
        what = "dim times the number of sizes that have shocks"
        check.within_limit(what, self.dim * sizes.size, _MAX_MARGIN_WORK, "extendible_mo scales")
        log_rates = self._log_rates[sizes - 1]

        def work(_: int, some: slice) -> None:
            out[some] = counting.block_log_rates(
                self.dim, sizes, log_rates, at_risk[some], dying[some]
            )

        for_each_block(work, out.size, max(2**16 // sizes.size, 1))
        return out

    @functools.cached_property
    def _sequence(self) -> Array:
        at_risk = np.arange(1, self.dim + 1)
        return np.exp(self._log_block_rates(at_risk, np.ones_like(at_risk)))

    @functools.cached_property
    def _totals(self) -> Array:
        """The rate of any death among 0..dim components."""
        return np.append(0.0, np.cumsum(self.sequence))

    @functools.cached_property
    def _rate_table(self) -> Array | None:
        """All log block rates, if they are few and all within reach."""
        try:
            small = self.dim <= _MAX_RATE_TABLE_DIM
            return counting.margin_log_rates(self._log_rates) if small else None
        except AccuracyError:
            return None

    @property
    def _margin_rate(self) -> float:
        return float(self._size_rates @ np.arange(1, self.dim + 1)) / self.dim

    @property
    def _margin_rates(self) -> Array:
        return np.full(self.dim, self._margin_rate)

    def _margin_hazard(self, component: int) -> Hazard:
        return Constant(self._margin_rate)

    def _first_hazard(self) -> Hazard:
        return Constant(self._size_rates.sum())

    def _common_hazard(self) -> Hazard:
        return Constant(self._size_rates[-1])

    def _size_hazards(self, t: Array) -> Array:
        return t[:, None] * self._size_rates

    def _size_intensities(self, t: float) -> Array:
        return self._size_rates

    def _select(self, components: tuple[int, ...]) -> Any:
        dying = np.arange(1, len(components) + 1)
        return self._of_log_rates(self._log_block_rates(np.full_like(dying, dying.size), dying))

    def _listed(self) -> MarshallOlkin:
        sets = ShockSets.of(self.dim, sets_of_sizes(self.dim, self._sizes.tolist()))
        return MarshallOlkin._of(sets, self.rates[sets.sizes - 1])

    # Evaluation.

    def _logsf(self, x: Array) -> Array:
        spans = np.diff(np.sort(x), axis=1, prepend=0.0)
        spans *= self._totals[:0:-1]
        return 0.0 - spans.sum(axis=1)

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        if self._rate_table is None:
            return super()._logpdf(x, censored)
        return ties.exchangeable_logpdf(ties.sort_keys(x, censored), self._totals, self._rate_table)

    def _log_event_rates(self, x: Array, censored: Array | None) -> Array:
        rows, _, at_risk, dying = ties.exchangeable_events(ties.sort_keys(x, censored))
        return ties.sum_by_row(rows, self._log_block_rates(at_risk, dying), len(x))

    def _order_statistic_moment(self, k: int, n: int) -> float:
        """A phase-type moment: n! times the sum of the first row of (−Q)^−n, on counts below k."""
        q, moments = self.generator()[:k, :k], np.ones(k)
        for order in range(1, int(n) + 1):
            moments = order * scipy.linalg.solve_triangular(-q, moments)
        return float(moments[0])

    # Sampling. Costs are in nanoseconds, from tests/benchmarks/method_costs.py.

    def _mdcm_sampler(self) -> Sampler:
        instead = "its table grows like dim²; use method='auto'"
        check.within_limit("the dim of method='mdcm'", self.dim, MAX_TABLE_DIM, instead)
        if self.dim <= MAX_PATTERN_DIM:
            chain, tables = pattern_chain, pattern_tables(self.generator())
        else:
            chain, tables = death_count_chain, death_count_tables(self._size_rates)
        return Sampler(
            lambda stream, out: chain(stream, out, *tables), self._mdcm_cost(), min_rows=32
        )

    def _am_sampler(self) -> Sampler:
        return sampler_by_size(
            self.dim, np.arange(1, self.dim + 1), Bank.of_rates(self._size_rates)
        )

    @functools.cached_property
    def _death_times(self) -> float:
        """Roughly how many distinct death times a draw has."""
        return 0.5 * self.dim

    def _mdcm_cost(self) -> float:
        if self.dim <= MAX_PATTERN_DIM:
            return 1.5 + 2.4 * self.dim
        return 1.6 * self.dim + (4.0 + self.dim / 150.0) * self._death_times

    def _mdcm_setup(self) -> float:
        return self.dim * 2.0**self.dim if self.dim <= MAX_PATTERN_DIM else 5.0 * self.dim**2

    def _method_costs(self, rows: int) -> dict[str, float]:
        dim, sizes = self.dim, self._sizes
        costs = {"am": rows * _cost_by_size(dim, sizes.size)}
        if dim <= MAX_TABLE_DIM:
            costs["mdcm"] = rows * self._mdcm_cost() + self._mdcm_setup()
        shocks = np.exp(np.minimum(log_binomials(dim)[sizes - 1], 99.0))
        if shocks @ sizes <= 2**22:
            members = shocks @ sizes
            costs["esm"] = (
                rows * (1.1 * shocks.sum() + 0.2 * members + 0.5 * dim) + 1e5 + 200 * members
            )
        return costs

    def _fastest_method(self, rows: int) -> str:
        costs = self._method_costs(rows)
        return min(costs, key=costs.__getitem__)


def _cost_by_size(dim: int, terms: int) -> float:
    return 8.0 * terms + 10.0 * dim * (1.0 + math.log(dim)) * (1.0 + math.log(terms))


def sampler_by_size(dim: int, sizes: Array, bank: Bank) -> Sampler:
    """The Arnold model for built-in hazards; hazard i of the bank is for the size `sizes[i]`."""
    order = np.argsort(-sizes[bank.owners] * bank.table["rate"])  # the deadliest bound the rest
    arguments = sizes[bank.owners][order], bank.table[order], bank.knots
    return Sampler(
        lambda stream, out: shocks_by_size(stream, out, *arguments),
        _cost_by_size(dim, max(order.size, 1)),
    )
