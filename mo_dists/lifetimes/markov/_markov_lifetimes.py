"""Lifetimes whose set of dead components is a time-homogeneous Markov chain."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._numerics.errors import AccuracyError
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.rng import Stream
from ...hazards import Constant, Hazard
from .. import _stepwise as stepwise
from .._base import Lifetimes
from .._death_sets import DeathSetChain
from . import _pairs as pairs
from . import _paths as markov_paths
from ._chain_solver import ChainSolver, chain_of_moves

MAX_DIM = 12
_SAME_RATE = 1e-14  # a hidden component that changes no rate by more than this share is dropped
_NEAR_ONE = -1e-2  # a log probability above this is accurate only by way of the complement
_TOO_IMPROBABLE = -1e7  # the differences of logs below this keep fewer than nine digits


def check_dim(dim: int) -> None:
    instead = "it has 2^dim states; the shock models, such as marshall_olkin, scale"
    check.within_limit("the dim of a Markov law", dim, MAX_DIM, instead)


def members(state: int) -> tuple[int, ...]:
    return tuple(i for i in range(MAX_DIM) if state >> i & 1)


def _parse(transitions: Any, dim: Any) -> DeathSetChain:
    example = "a dict such as {((), (0,)): 1.0, ((0,), (1,)): 2.0}"
    check.instance("transitions", transitions, Mapping, example)
    if dim is not None:
        check_dim(dim := check.integer("dim", dim, 1))

    def mask(name: str, value: Any) -> int:
        components = check.components(name, value, dim)
        check_dim(max(components) + 1)
        return sum(1 << i for i in components)

    rates: dict[tuple[int, int], float] = {}
    for key, rate in transitions.items():
        if not (isinstance(key, tuple) and len(key) == 2 and all(map(np.iterable, key))):
            raise TypeError(
                "each key of transitions must be a pair (dead set, newly dead set), "
                f"such as ((), (0,)), got {check.brief(key)}"
            )
        dead = mask("a dead set", key[0]) if len(key[0]) else 0
        dying = mask("a newly dead set", key[1])
        if dead & dying:
            raise ValueError(f"a transition must not kill the dead, got {check.brief(key)}")
        if (dead, dead | dying) in rates:
            raise ValueError(f"transitions must name each move once, got {check.brief(key)} twice")
        if not (type(rate) is float and 0.0 <= rate < math.inf):
            rate = check.number(f"the rate of {check.brief(key)}", rate, check.NON_NEGATIVE)
        rates[dead, dead | dying] = rate
    if not rates:
        raise ValueError("transitions must hold at least one move, got none")
    sources, targets = np.array(list(rates)).T
    dim = dim or int(targets.max()).bit_length()
    return chain_of_moves(dim, sources, targets, np.array(list(rates.values())))


class MarkovLifetimes(Lifetimes):
    """Lifetimes whose rates depend on who is dead (Brigo, Mai, Scherer, Sloot 2018, section 4.1).

    The set of dead components is a Markov chain that starts empty, so the law is multivariate
    phase-type. A margin keeps the other components as hidden ones, unless it is Markov itself.

    Parameters
    ----------
    transitions : dict
        `{(dead set, newly dead set): rate}`. Each dead set that can occur needs a way out, until
        all components are dead.
    dim : int, optional
        By default one more than the highest component named. At most 12.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.markov_lifetimes(
    ...     {((), (0,)): 3.0, ((), (0, 1)): 1.0, ((0,), (1,)): 1.5}
    ... )
    >>> law.tie_probability(), law.mean()
    (0.25, array([0.25, 0.75]))
    """

    _name = "markov_lifetimes"
    _margin_error = 1e-12

    step = stepwise.step
    survival_paths = stepwise.survival_paths
    given = stepwise.given
    _light_tails = True

    def __init__(self, transitions: Any, dim: int | None = None) -> None:
        self._adopt(_parse(transitions, dim))
        self._check_chain()

    def _adopt(
        self, chain: DeathSetChain, bits: Array | None = None, start: Array | None = None
    ) -> None:
        """Show the components `bits` of a chain whose first state has the log law `start`."""
        self._chain = chain
        self._bits = 1 << np.arange(chain.dim) if bits is None else bits
        self._start = np.where(np.arange(2**chain.dim), -np.inf, 0.0) if start is None else start
        self._dim = self._bits.size
        # A large chain may take seconds to tabulate, and only the calling thread sees Ctrl-C.
        self._calls_user = chain.dim > 10

    def _check_chain(self) -> None:
        with np.errstate(over="ignore"):
            check.number("the sum of the rates", self._chain.rates.sum())
        self._require_defined(0)

    def _require_defined(self, state: int) -> None:
        solver = self._solver
        if not solver.defined[state]:
            stuck = int(np.argmax(solver.reachable(solver.states == state) & (solver.exits == 0.0)))
            raise ValueError(
                f"the components {members(solver.states[-1] ^ stuck)} would never die: no "
                f"transition with a positive rate leaves the dead set {members(stuck)}"
            )

    def _require_markov(self, what: str) -> None:
        if self._hidden:
            raise ValueError(
                f"{what} needs a Markov law, but the rates of this margin depend on hidden "
                "components; use the whole law, or survival_paths()"
            )

    @property
    def transitions(self) -> dict[tuple[tuple[int, ...], tuple[int, ...]], float]:
        """The moves with a positive rate, as `{(dead set, newly dead set): rate}`."""
        self._require_markov("transitions")
        return self._first_transitions(None)

    def death_set_generator(self) -> Any:
        """The sparse generator Q. State s has component i dead if bit i of s is set."""
        self._require_markov("death_set_generator()")
        return self._chain.generator()

    def logpdf(self, x: ArrayLike, censored: ArrayLike | None = None) -> Any:
        if censored is None and not self._hidden:  # a row then costs only its own moves
            return self._evaluate(self._logpdf_anywhere, self._points(x), width=self.dim)
        return super().logpdf(x, censored)

    def order_statistic(self, k: int) -> Any:
        from ._phase_type import PhaseType

        return self._seeded(PhaseType(self, check.integer("k", k, 1, self.dim)).freeze())

    def mean(self) -> Array:
        """The mean of each component."""
        return np.exp(self._start) @ self._solver.accumulated(self._alive)

    def var(self) -> Array:
        """The variance of each component."""
        return np.diag(self._cov()).copy()

    def _first_transitions(self, count: int | None) -> dict[Any, float]:
        sets = functools.cache(members)
        columns = self._solver.sources, self._chain.targets, self._chain.rates
        moves = zip(*(column[:count].tolist() for column in columns), strict=True)
        return {(sets(dead), sets(dead ^ target)): rate for dead, target, rate in moves}

    def _arguments(self) -> str:
        return f"{check.brief(self._first_transitions(9))}, dim={self._chain.dim}"

    def __repr__(self) -> str:
        if not self._hidden:
            return super().__repr__()
        shown = [bit.bit_length() - 1 for bit in self._bits.tolist()]
        if self._start[1:].max() == -np.inf:
            return f"{super().__repr__()}.marginal({shown})"
        return f"<components {shown} of {super().__repr__()}, given who of them was alive>"

    # States.

    @functools.cached_property
    def _solver(self) -> ChainSolver:
        return ChainSolver(self._chain)

    @property
    def _hidden(self) -> bool:
        return self.dim < self._chain.dim

    @functools.cached_property
    def _alive(self) -> Array:
        """Which of the shown components are alive in each state."""
        return self._solver.states[:, None] & self._bits == 0

    @functools.cached_property
    def _counts(self) -> Array:
        return self.dim - self._alive.sum(axis=1)

    @functools.cached_property
    def _reached(self) -> Array:
        return self._solver.reachable(self._start > -np.inf)

    def _log_state_laws(self, times: Array) -> Array:
        return self._solver.log_state_laws(self._start, times)

    def _view(self, bits: Array, start: Array) -> Any:
        """The law of some components of the chain: a chain of their own if they have one."""
        law = MarkovLifetimes.__new__(MarkovLifetimes)
        law._adopt(self._chain, bits, start)
        law._solver = self._solver
        if (own := law._lumped()) is not None:
            law = MarkovLifetimes.__new__(MarkovLifetimes)
            law._adopt(own)
        return law

    def _lumped(self) -> DeathSetChain | None:
        """The chain of the shown components, if no hidden one changes their rates."""
        solver, labels = self._solver, ~self._alive @ (1 << np.arange(self.dim))
        sources, targets = solver.sources, labels[self._chain.targets]
        seen = self._reached[sources] & (labels[sources] != targets)
        entries = self._chain.rates[seen], (sources[seen], targets[seen])
        states = np.flatnonzero(self._reached)
        rates = scipy.sparse.csr_array(entries, (labels.size, 2**self.dim))[states]
        kinds, first, kind = np.unique(labels[states], return_index=True, return_inverse=True)
        if (abs(rates - rates[first[kind]]) - _SAME_RATE * rates).max() > 0.0:
            return None
        own = rates[first].tocoo()
        return chain_of_moves(self.dim, kinds[own.row], own.col, own.data)

    def _select(self, components: tuple[int, ...]) -> Any:
        return self._view(self._bits[list(components)], self._start)

    def _given(self, living: tuple[int, ...], t: float) -> Any:
        bits, shown = self._bits[list(living)], self._bits.sum()
        dead = int(shown - bits.sum())
        matching = self._solver.states & shown == dead
        if not self._hidden:
            self._require_defined(dead)
            return self._view(bits, np.where(matching, 0.0, -np.inf))
        start = np.where(matching, self._log_state_laws(np.array([t]))[0], -np.inf)
        if start.max() == -np.inf:
            raise ValueError(f"the components {living} cannot be the only ones alive at t = {t}")
        if start.max() < _TOO_IMPROBABLE:
            raise AccuracyError(
                f"that just the components {living} are alive at t = {t} is too improbable for "
                "double precision to weigh the hidden states"
            )
        start -= start.max()
        return self._view(bits, start - np.logaddexp.reduce(start))

    def _margin(self, component: int) -> Any:
        law = self._select((component,))
        if law._hidden:
            return law.order_statistic(1)
        return scipy.stats.expon(scale=1.0 / law._chain.rates[0])

    def _margin_hazards(self) -> list[Hazard]:
        return [self._margin_hazard(i) for i in range(self.dim)]

    def _margin_hazard(self, component: int) -> Hazard:
        from ._phase_type import PhaseHazard, PhaseType

        law = self._select((component,))
        return PhaseHazard(PhaseType(law, 1)) if law._hidden else Constant(law._chain.rates[0])

    @property
    def _can_tie(self) -> bool:
        moves = self._solver.sources ^ self._chain.targets
        return bool((np.bitwise_count(moves & self._bits.sum()) > 1).any())

    # Evaluation.

    @property
    def _width(self) -> int:
        return max(3**self._chain.dim // 4, 2**self._chain.dim)

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        return self._log_likelihood(x, x if censored is None else np.where(censored, np.inf, x))

    def _logsf(self, x: Array) -> Array:
        return self._log_likelihood(x, np.full(x.shape, np.inf))

    def _cdf(self, x: Array) -> Array:
        return np.exp(self._solver.log_likelihood(self._start, self._bits, np.zeros(x.shape), x))

    def _logcdf(self, x: Array) -> Array:
        return self._log_likelihood(np.zeros(x.shape), x)

    def _log_box(self, low: Array, high: Array) -> Array:
        return self._log_likelihood(np.maximum(low, 0.0), high)

    def _log_likelihood(self, lower: Array, upper: Array) -> Array:
        """For deaths in (lower, upper], or at just that time where the two are equal."""
        out = self._solver.log_likelihood(self._start, self._bits, lower, upper)
        likely = np.flatnonzero(out > _NEAR_ONE)
        likely = likely[(lower[likely] < upper[likely]).all(axis=1)]
        if likely.size:
            rest = self._solver.log_outside(self._start, self._bits, lower[likely], upper[likely])
            out[likely] = np.log1p(0.0 - np.exp(rest))
        return out

    def _check_countable(self) -> None:
        pass

    def _count_pmf(self, t: float) -> Array:
        return np.exp(self._count_logpmf(t))

    def _count_logpmf(self, t: float) -> Array:
        out = np.full(self.dim + 1, -np.inf)
        np.logaddexp.at(out, self._counts, self._log_state_laws(np.array([t]))[0])
        return np.minimum(out, 0.0)

    def _cov(self) -> Array:
        # X_i·X_j is the integral, while i is alive, of the rest of j's life, plus the reverse.
        remaining = self._solver.accumulated(self._alive)
        halves = self._solver.accumulated(self._alive[:, :, None] * remaining[:, None, :])
        half, mean = np.tensordot(np.exp(self._start), halves, 1), self.mean()
        return half + half.T - np.outer(mean, mean)

    def _covariance(self) -> float:
        return self._cov()[0, 1]

    def _kendall_tau(self) -> float:
        return pairs.kendall_tau(self._solver, self._start, self._bits)

    def _spearman_rho(self) -> float:
        return pairs.spearman_rho(self._solver, self._start, self._bits)

    def _tie_probability(self) -> float:
        return pairs.tie_probability(self._solver, self._start, self._bits)

    def _tail_dependence(self, side: str) -> float:
        tail = pairs.lower_tail if side == "lower" else pairs.upper_tail
        return tail(self._solver, self._start, self._bits)

    # Sampling.

    def _fastest_method(self, rows: int) -> str:
        return "mdsm"

    def _mdsm_sampler(self) -> Sampler:
        return self._chain.sampler(self._bits, np.exp(self._start) if self._hidden else None)

    def _stepper(self, t: float, dt: float, rows: int) -> Sampler:
        self._require_markov("step()")
        arguments = dt, self._solver.defined, self._chain.sampling_tables

        def fill(stream: Stream, alive: Array) -> None:
            if (state := markov_paths.step(stream, alive, *arguments)) >= 0:
                self._require_defined(state)

        return Sampler(fill, 10.0 + 4.0 * self.dim)
