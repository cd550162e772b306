"""Losses under one factor with equal loadings, where many names share each of a few deadlines.

The classes are visited in the order of their deadlines. The state is the joint law of the factor
and the loss so far. Between two deadlines the factor gains an independent increment, and given the
factor the names of the next class are independent. All that follows is nearly a polynomial in the
factor on each of its panels, so the state is kept at Chebyshev points, with weights of either sign.
The error is therefore absolute, unlike that of the chain that counts deaths.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from ...._numerics.gauss import Rule
from ...._numerics.jit import Array
from ...._numerics.losses import mixed_law, mixed_shares
from ....additive._factor_law import TOLERANCE, FactorLaw, checked, panel_edges
from ....additive._piece import Piece
from ..._losses import MATRIX_SPEED, Exposures, Losses, require_affordable
from ._sectors import Mixture, allowed_in_shares

_POINTS, _ROUGH_POINTS = 13, 11  # on a panel
_CUT = 1e-20  # a mass that is dropped from the law of a class, below the rounding of an FFT
_ROUNDING = 1e-15  # of a mass, below which it is given as 0
_FFT_COST = 150  # for each point of the grid
_NO_SECTOR = np.array([[[0.0], [1.0]]])  # as the `given` of one name


def _transition(nodes: Array, edges: Array, increment: Rule) -> Array:
    """Row i has the weights on the nodes that stand for the law of node i plus the increment."""
    points = nodes.size // (edges.size - 1)
    out = np.zeros((nodes.size, edges.size - 1, points))
    for step, weight in zip(*increment, strict=True):
        ends = np.minimum(nodes + step, edges[-1])
        panels = np.searchsorted(edges[1:], ends)
        places = 2.0 * (ends - edges[panels]) / np.diff(edges)[panels] - 1.0
        out[np.arange(nodes.size), panels] += weight * chebyshev.chebvander(places, points - 1)
    to_values = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts2(points), points - 1))
    return (out @ to_values).reshape(nodes.size, nodes.size)


def _given(node: float, exposures: Exposures) -> Mixture:
    """A class, given the factor."""
    ones = np.ones(exposures.steps.size)
    chances = np.outer([-np.expm1(-node), np.exp(-node)], ones)
    return chances, _NO_SECTOR * ones, ones[:1], *exposures, _CUT


class ClassLosses(Losses):
    """`pieces_after(age)` make up the factor's increments from an age on. Deadlines are finite."""

    def __init__(self, pieces_after: Callable[[float], list[Piece]], deadlines: Array) -> None:
        self._pieces_after, self._deadlines = pieces_after, deadlines
        self._times = np.unique(deadlines[deadlines > 0.0])
        self._classes = [np.flatnonzero(deadlines == t) for t in self._times]

    def _checked(
        self,
        integral: Callable[[Array, Callable[[int], Array]], Array],
        allowed: Callable[[Array], float],
    ) -> tuple[Array, Array]:
        """`integral` takes the nodes, and what gives the transition up to each class."""

        def on_nodes(laws: list[FactorLaw], rough: bool) -> Array:
            edges = laws[0].edges
            places = (chebyshev.chebpts2(_ROUGH_POINTS if rough else _POINTS) + 1.0) / 2.0
            nodes = (edges[:-1, None] + np.diff(edges)[:, None] * places).ravel()
            return integral(nodes, lambda i: _transition(nodes, edges, laws[i].rule(rough)))

        starts, loadings = np.append(0.0, self._times[:-1]), np.ones(self._deadlines.size)
        factors = [(self._pieces_after(start), loadings) for start in starts.tolist()]
        return checked(factors, self._times - starts, on_nodes, allowed)

    def _require_affordable(self, exposures: Exposures, shares: bool) -> None:
        nodes = _POINTS * (panel_edges(np.ones(self._deadlines.size)).size - 1)
        widths = np.cumsum([exposures.take(names).size for names in self._classes])
        work = nodes * (widths + nodes).sum() * (nodes / MATRIX_SPEED + _FFT_COST)
        held = 2 * widths[-1] + shares * widths[:-1].sum()
        require_affordable((4 if shares else 1) * work, nodes * held)

    def _states(
        self, nodes: Array, transition: Callable[[int], Array], exposures: Exposures
    ) -> Iterator[Array]:
        """The state just before each class is visited, and at last that after all."""
        state = np.eye(nodes.size, 1)
        for i, names in enumerate(self._classes):
            yield (before := transition(i).T @ state)
            own = exposures.take(names)
            state = np.empty((nodes.size, before.shape[1] + own.size - 1))
            for row, node in enumerate(nodes):
                state[row] = scipy.signal.fftconvolve(before[row], mixed_law(*_given(node, own)))
        yield state

    @np.errstate(all="ignore")
    def law(self, exposures: Exposures) -> tuple[Array, Array]:
        self._require_affordable(exposures, shares=False)

        def integral(nodes: Array, transition: Callable[[int], Array]) -> Array:
            for state in self._states(nodes, transition, exposures):
                masses = np.pad(state.sum(axis=0), (0, exposures.size - state.shape[1]))
            return np.array([masses, np.cumsum(masses)])

        (masses, _), (errors, _) = self._checked(integral, lambda _: TOLERANCE)
        return np.where(masses > _ROUNDING, masses, 0.0), errors + _ROUNDING

    @np.errstate(all="ignore")
    def shares(self, exposures: Exposures, payoff: Array) -> Array:
        """The expected payoff, given the factor and the loss so far, is carried back."""
        self._require_affordable(exposures, shares=True)

        def integral(nodes: Array, transition: Callable[[int], Array]) -> Array:
            states = list(self._states(nodes, transition, exposures))
            ahead = np.tile(payoff[: states.pop().shape[1]], (nodes.size, 1))
            out, correlate = np.zeros(self._deadlines.size), scipy.signal.correlate
            for i, names in reversed(list(enumerate(self._classes))):
                own, before = exposures.take(names), states.pop()
                for row, node in enumerate(nodes):
                    given = _given(node, own)
                    paid = correlate(ahead[row], before[row], "valid", "fft")
                    out[names] += mixed_shares(paid, *given)
                    before[row] = correlate(ahead[row], mixed_law(*given), "valid", "fft")
                ahead = transition(i) @ before
            return out

        return np.maximum(self._checked(integral, allowed_in_shares)[0], 0.0)
