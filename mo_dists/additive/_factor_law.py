"""The law of a factor Λ_t as nodes and positive weights, for integrals over it.

The integrands are chances of events among components that, given Λ_t = λ, are independent and
alive with the chances exp(−θ_i·λ − own hazard). The loadings θ alone say how fast such a chance
can change with λ, and so fix panels on which it is nearly a polynomial. The Lévy measure is
compressed to a Gauss rule on each panel. A short series gives the law over a small share of the
time, and that is convolved with itself, and compressed, until the time is full. Every term is
positive, no density is needed, and atoms do no harm.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from .._numerics.errors import AccuracyError
from .._numerics.gauss import Rule, compressed, convolved, joined
from .._numerics.jit import Array
from ._piece import Piece

TOLERANCE = 1e-9  # of a probability
_ORDER, _ROUGH_ORDER = 12, 10  # nodes on a panel
_PANEL_DEVIATIONS = 5.0  # a panel's width, in standard deviations of λ as the deaths reveal it
_PANEL_GROWTH = 1.5  # and at most this multiple of its start
_PANEL_DECAY = 8.0  # and at most this much hazard for a component that may still live
_CERTAIN = 48.0  # a hazard that nobody outlives, but for 1e-21
_MAX_PANELS = 400
_REFINEMENTS = 3
_SERIES_ORDER, _LEAST_SQUARINGS = 6, 7
_UNDERFLOW = 750.0
_TRANSFORM_TOLERANCE = 1e-9  # relative, of 1 − E exp(−x Λ_t)
_LOWER_TAIL = 1e-15  # of a factor's mass, which only counts absolutely
_AT_ZERO = Rule(np.zeros(1), np.ones(1))
_TRANSFORM_FLOOR = 1e-280  # an absolute error in that transform which is put down to underflow
_LEAST_NODE = 1e-15  # as a share of the first panel


def panel_edges(loadings: Array, fineness: float = 1.0) -> Array:
    """The panels on which the chance of an event is nearly a polynomial in the factor."""
    distinct, counts = np.unique(loadings, return_counts=True)
    edges = [0.0, 2.0 / loadings.sum() / fineness]
    while (exposures := distinct * edges[-1])[0] < _CERTAIN:
        if len(edges) > _MAX_PANELS * fineness:
            raise AccuracyError(
                f"loadings from {distinct[0]:.3g} to {distinct[-1]:.3g} are too far apart for an "
                "integral over their factor; use rvs()"
            )
        live = exposures[exposures < _CERTAIN]
        information = counts[: live.size] @ (live**2 / np.expm1(live))  # Fisher's, on log λ
        growth = min(_PANEL_DEVIATIONS / math.sqrt(information), _PANEL_DECAY / live[-1])
        edges.append(edges[-1] * (1.0 + min(growth, _PANEL_GROWTH) / fineness))
    return np.array(edges)


class FactorLaw:
    """The sum of some independent pieces at a finite time t > 0, under positive `loadings`.

    Use it through `checked`. All nodes are finite: a killed factor has one so large that
    exp(−θ·node) is 0. Dropping the weights that are `negligible` saves time.
    """

    def __init__(
        self,
        pieces: Sequence[Piece],
        t: float,
        loadings: Array,
        fineness: float = 1.0,
        negligible: float = 0.0,
    ) -> None:
        self._negligible = negligible
        self._pieces, self._t, self._loadings = pieces, t, loadings
        self.edges = panel_edges(loadings, fineness)
        with np.errstate(all="ignore"):
            self._drift = sum(piece.drift(t) for piece in pieces)
            if self._exponent(loadings.min(keepdims=True))[0] > _UNDERFLOW:
                self._law = Rule(np.array([np.inf]), np.ones(1))
            else:
                self._law = self._compound(self._jumps(rate=False))
                self._require_transform()

    def rule(self, rough: bool = False) -> Rule:
        """E f(Λ_t) = weights @ f(nodes). The `rough` rule is of a lower order, for comparison."""
        return self._finished(self._law, rough)

    def jump_rule(self, rough: bool = False) -> Rule:
        """Signed weights: d/dt E f(Λ_t) = weights @ f(nodes) + `drift_rate` · E f'(Λ_t).

        They add up to 0. So of a chance and its complement, take the one that is smaller.
        """
        after, total = self._after_jump
        before, after = self.rule(rough), self._finished(after, rough)
        return joined(after, Rule(before.nodes, -total * before.weights)) if total else after

    @property
    def drift_rate(self) -> float:
        """How fast Λ drifts at t."""
        with np.errstate(all="ignore"):
            return sum(piece.drift(self._t, rate=True) for piece in self._pieces)

    @functools.cached_property
    def _after_jump(self) -> tuple[Rule, float]:
        if self._law.nodes[0] == np.inf:
            return joined(), 0.0
        with np.errstate(all="ignore"):
            jumps = self._jumps(rate=True)
            return self._compressed(convolved(self._law, jumps)), jumps.weights.sum()

    def _compressed(self, rule: Rule) -> Rule:
        nodes, weights = compressed(rule, self.edges, _ORDER)
        return Rule(nodes[weights > self._negligible], weights[weights > self._negligible])

    def _finished(self, rule: Rule, rough: bool) -> Rule:
        """With the drift. The two rules put what lies past the panels at its two extremes."""
        nodes, weights = compressed(rule, self.edges, _ROUGH_ORDER) if rough else rule
        if rough and nodes.size and 0.0 < nodes[0] < np.inf:
            # Neither rule resolves a steep lower tail, so make what rests on it differ.
            weights -= np.diff(np.minimum(0.5 * np.cumsum(weights), _LOWER_TAIL), prepend=0.0)
        top = self.edges[-1]
        nodes = np.where(nodes < np.inf, nodes, top if rough else 20.0 * top)
        return Rule(np.minimum(nodes + self._drift, 20.0 * top), weights)

    def _jumps(self, rate: bool) -> Rule:
        """Finitely many jumps that act as the true ones do."""
        edges = self.edges
        sizes, masses = joined(*(own.jumps(self._t, edges[1:], rate) for own in self._pieces))
        if not np.isfinite(masses).all():
            raise AccuracyError(f"the jumps of a factor overflow at t = {self._t:g}; use rvs()")
        # Small jumps may be infinitely many, so their rule is for the measure u·ν(du).
        small = sizes <= edges[1]
        nodes, moments = self._compressed(Rule(sizes[small], (sizes * masses)[small]))
        nodes = np.maximum(nodes, min(_LEAST_NODE * edges[1], nodes.max(initial=0.0)))
        large = self._compressed(Rule(sizes[~small], masses[~small]))
        return joined(Rule(nodes[nodes > 0.0], (moments / nodes)[nodes > 0.0]), large)

    def _compound(self, jumps: Rule) -> Rule:
        """The law of the sum of a Poisson process of these jumps."""
        total = jumps.weights.sum()
        if not total:
            return _AT_ZERO
        squarings = _LEAST_SQUARINGS + max(math.ceil(math.log2(total)), 0)
        law = _AT_ZERO
        for order in range(_SERIES_ORDER, 0, -1):  # Horner's rule for the exponential series
            step = Rule(jumps.nodes, np.ldexp(jumps.weights, -squarings) / order)
            law = self._compressed(joined(_AT_ZERO, convolved(law, step)))
        for _ in range(squarings):
            law = Rule(law.nodes, law.weights / law.weights.sum())
            law = self._compressed(convolved(law, law))
        return Rule(law.nodes, law.weights / law.weights.sum())

    def _exponent(self, x: Array) -> Array:
        t = np.array([self._t])
        return sum((piece.value(t, x) for piece in self._pieces), np.zeros(x.size))

    def _require_transform(self) -> None:
        """The rule must give back the Laplace transform, which it was not made from."""
        x = np.geomspace(self._loadings.min(), self._loadings.sum(), 12)
        exact = -np.expm1(-self._exponent(x))
        nodes, weights = self.rule()
        error = abs(-np.expm1(-x[:, None] * nodes) @ weights - exact)
        allowed = _TRANSFORM_TOLERANCE * exact + _TRANSFORM_FLOOR + 1e10 * self._negligible
        if not (error <= allowed).all():
            raise AccuracyError(
                f"the law of a factor at t = {self._t:g} misses its Laplace transform by "
                f"{error.max():.1e}; use rvs()"
            )


def checked(
    factors: Sequence[tuple[Sequence[Piece], Array]],
    t: float | Array,
    integral: Callable[[list[FactorLaw], bool], Array],
    allowed: Callable[[Array], Array | float] = lambda values: TOLERANCE,
    negligible: float = 0.0,
) -> tuple[Array, Array]:
    """An integral over some factors, each as its pieces and loadings, and its estimated error.

    `t` is one time, or one for each. `integral(laws, rough)` works it out with the rules of that
    roughness. The error is the gap between the two results. Panels are halved while it is above
    `allowed(values)`. It does not count the `negligible` weights, which are dropped.
    """
    times = np.broadcast_to(t, len(factors)).tolist()
    for refinement in range(_REFINEMENTS):
        laws = [
            FactorLaw(own, time, loadings, 2.0**refinement, negligible)
            for (own, loadings), time in zip(factors, times, strict=True)
        ]
        values = integral(laws, False)
        errors = abs(values - integral(laws, True))
        if np.all(errors <= allowed(values)):
            return values, errors
    raise AccuracyError(
        f"an integral over a factor at t = {np.max(t):g} misses its tolerance, with an error of "
        f"{np.max(errors):.1e}; use rvs()"
    )
