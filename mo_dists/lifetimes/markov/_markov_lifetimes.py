"""Lifetimes whose set of dead components is a time-homogeneous Markov chain."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.arrays import in_blocks
from ..._base.distribution import Measure
from ..._base.types import ContinuousLaw, Floats, Integer, Number, Seed, Values
from ..._numerics.jit import Array
from ..._numerics.parallel import Sampler
from ..._numerics.rng import Stream
from ...hazards import Constant, Hazard
from ...hazards._base import OfCurve
from .. import _stepwise as stepwise
from .._base import Lifetimes
from .._with_margins import WithMargins
from . import _pairs as pairs
from ._chain import members, move_on
from ._counts import MarkovCounts
from ._death_curve import DeathCurve
from ._view import ChainView

MAX_DIM = 12
_MAX_THREADED_DIM = 10  # a larger table may take seconds, and only the calling thread sees Ctrl-C


def markov_lifetimes(
    transitions: Mapping[Any, Number], dim: Integer | None = None, *, seed: Seed = None
) -> "MarkovLifetimes":
    """Lifetimes whose rates depend on who is dead.

    The set of dead components is a Markov chain that starts empty, so the law is multivariate
    phase-type. A margin keeps the other components as hidden ones, unless it is Markov itself.

    Parameters
    ----------
    transitions : dict
        `{(dead set, newly dead set): rate}`. Each dead set that can occur needs a way out, until
        all components are dead.
    dim : int, optional
        By default one more than the highest component named. At most 12.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Brigo, Mai, Scherer and Sloot (2018), section 4.1.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.markov_lifetimes(
    ...     {((), (0,)): 3.0, ((), (0, 1)): 1.0, ((0,), (1,)): 1.5}
    ... )
    >>> law.tie_probability(), law.mean()
    (0.25, array([0.25, 0.75]))
    """
    view = _parse(transitions, dim)
    view.chain.require_defined(0)
    return MarkovLifetimes(view, seed)


def check_dim(dim: int) -> None:
    instead = "it has 2^dim states; the shock models, such as marshall_olkin, scale"
    check.within_limit("the dim of a Markov law", dim, MAX_DIM, instead)


def _parse(transitions: Any, dim: Any) -> ChainView:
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
    return ChainView.of_moves(dim, sources, targets, np.array(list(rates.values())))


class MarkovLifetimes(Lifetimes):
    """A frozen `markov_lifetimes`, or a margin of one."""

    _name = "markov_lifetimes"
    _light_tails = _on_half_line = True
    _margin_error = 1e-12

    step = stepwise.step
    survival_paths = stepwise.survival_paths
    given = stepwise.given

    def __init__(self, view: ChainView, seed: Seed = None) -> None:
        super().__init__(view.bits.size, seed)
        self._view, self._chain = view, view.chain
        self._calls_user = view.chain.dim > _MAX_THREADED_DIM

    @property
    def transitions(self) -> dict[tuple[tuple[int, ...], tuple[int, ...]], float]:
        """The moves with a positive rate, as `{(dead set, newly dead set): rate}`."""
        self._require_markov("transitions")
        return self._first_transitions(None)

    def death_set_generator(self) -> "scipy.sparse.csr_array":
        """The generator Q of the set of dead components.

        Returns
        -------
        scipy.sparse.csr_array
            State s has component i dead if bit i of s is set.
        """
        self._require_markov("death_set_generator()")
        return self._chain.generator()

    def logpdf(self, x: ArrayLike, censored: ArrayLike | None = None) -> Values:
        if censored is None and not self._view.hidden:  # a row then costs only its own moves
            workers = 1 if self._calls_user else None
            return in_blocks(self._logpdf_anywhere, (self._points(x),), self.dim, workers)
        return super().logpdf(x, censored)

    def order_statistic(self, k: Integer) -> ContinuousLaw:
        from ._phase_type import PhaseType  # which loads scipy.stats

        curve = DeathCurve(self._view, check.integer("k", k, 1, self.dim))
        return self._seeded(PhaseType(self, curve).freeze())

    def mean(self) -> Floats:
        return self._view.mean_integral(self._view.alive)

    def var(self) -> Floats:
        return np.diag(self._cov()).copy()

    def _require_markov(self, what: str) -> None:
        if self._view.hidden:
            raise ValueError(
                f"{what} needs a Markov law, but the rates of this margin depend on hidden "
                "components; use the whole law, or survival_paths()"
            )

    def _first_transitions(self, count: int | None) -> dict[Any, float]:
        sets = functools.cache(members)
        columns = self._chain.sources, self._chain.targets, self._chain.rates
        moves = zip(*(column[:count].tolist() for column in columns), strict=True)
        return {(sets(dead), sets(dead ^ target)): rate for dead, target, rate in moves}

    def _arguments(self) -> str:
        return f"{check.brief(self._first_transitions(9))}, dim={self._chain.dim}"

    def __repr__(self) -> str:
        whole = f"{self._name}({self._arguments()})"
        if not self._view.hidden:
            return whole
        shown = [bit.bit_length() - 1 for bit in self._view.bits.tolist()]
        if self._view.start[1:].max() == -np.inf:
            return f"{whole}.marginal({shown})"
        return f"<components {shown} of {whole}, given who of them was alive>"

    def _select(self, components: tuple[int, ...]) -> Any:
        return MarkovLifetimes(self._view.select(components))

    def _given(self, living: tuple[int, ...], t: float) -> Any:
        return MarkovLifetimes(self._view.given(living, t))

    def _margin(self, component: int) -> Any:
        law = self._select((component,))
        return law.order_statistic(1) if law._view.hidden else super()._margin(component)

    def _margin_hazards(self) -> list[Hazard]:
        return [self._margin_hazard(i) for i in range(self.dim)]

    def _margin_hazard(self, component: int) -> Hazard:
        view = self._view.select((component,))
        return OfCurve(DeathCurve(view, 1)) if view.hidden else Constant(view.chain.exits[0])

    def _under_margins(self, hazards: list[Hazard]) -> Lifetimes:
        return WithMargins(self, hazards)

    @functools.cached_property
    def _can_tie(self) -> bool:  # type: ignore[override]
        moves = self._chain.sources ^ self._chain.targets
        return bool((np.bitwise_count(moves & self._view.bits.sum()) > 1).any())

    # Evaluation.

    def _width(self, of: str) -> int:
        return self._view.width

    def _logpdf(self, x: Array, censored: Array | None) -> Array:
        upper = x if censored is None else np.where(censored, np.inf, x)
        return self._view.log_likelihood(x, upper)

    def _logsf(self, x: Array) -> Array:
        return self._view.log_likelihood(x, np.full(x.shape, np.inf))

    def _cdf(self, x: Array) -> Array:
        return np.exp(self._view.log_likelihood(np.zeros(x.shape), x, relative=False))

    def _log_box(self, low: Array, high: Array) -> Array:
        return self._view.log_likelihood(np.maximum(low, 0.0), high)

    def _log_bounded(self, lower: Array, upper: Array) -> Array:
        return self._view.log_likelihood(lower, upper)

    @functools.cached_property
    def _counts(self) -> MarkovCounts:
        return MarkovCounts(self._view)

    def _cov(self) -> Array:
        # X_i·X_j is the integral, while i is alive, of the rest of j's life, plus the reverse.
        alive, mean = self._view.alive, self.mean()
        rests = self._chain.accumulated(alive)
        half = self._view.mean_integral(alive[:, :, None] * rests[:, None])
        return half + half.T - np.outer(mean, mean)

    def _covariance(self) -> float:
        return self._cov()[0, 1]

    def _measure(self, name: Measure) -> float:
        return pairs.MEASURES[name](self._view)

    # Sampling.

    def _sampler(self, method: str, rows: int) -> Sampler:
        return self._sampler_among(method, {"mdsm": self._mdsm_sampler})

    def _mdsm_sampler(self) -> Sampler:
        start = np.exp(self._view.start) if self._view.hidden else None
        return self._chain.sampler(self._view.bits, start)

    def _stepper(self, t: float, dt: float, rows: int) -> Sampler:
        self._require_markov("step()")
        arguments = dt, self._chain.defined, self._chain.sampling_tables

        def fill(stream: Stream, alive: Array) -> None:
            if (state := move_on(stream, alive, *arguments)) >= 0:
                self._chain.require_defined(state)

        return Sampler(fill, 10.0 + 4.0 * self.dim)
