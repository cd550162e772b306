"""Losses under exchangeable shocks, where each name has its own deadline and exposure.

The names are visited in the order of their deadlines. The state is the joint law of the number of
the dead among the unvisited, and the loss of the visited. Between two deadlines the chain that
counts deaths moves the former. The next name is then dead with the chance dead / unvisited.
"""

import functools
import math

import numpy as np

from ...._numerics import counting
from ...._numerics.jit import Array
from ...._numerics.losses import visit
from ..._losses import MATRIX_SPEED, Exposures, Losses, require_affordable, tail_rates
from ._by_size import SizeCounts, kill_all

_VISIT_COST = 3.0  # of an entry of a state too large for the cache


class ChainLosses(Losses):
    """`unequal` serves exposures or deadlines that differ, if it is a quicker way to the losses."""

    def __init__(self, counts: SizeCounts, deadlines: Array, unequal: Losses | None = None) -> None:
        counts.require_countable()
        self.dim, self._counts, self._unequal = counts.dim, counts, unequal
        self._order = np.argsort(deadlines)
        self._deadlines = deadlines[self._order]
        self._later = self._deadlines > np.append(0.0, self._deadlines[:-1])

    @functools.cached_property
    @np.errstate(all="ignore")
    def _hazards(self) -> dict[float, Array]:
        """The cumulative hazard of the shocks of each size, by deadline."""
        times = np.unique(self._deadlines[self._later & (self._deadlines < np.inf)])
        known = zip(times.tolist(), self._counts.hazards(times) if times.size else (), strict=True)
        return {0.0: np.zeros(self.dim), math.inf: np.full(self.dim, np.inf), **dict(known)}

    def _transition(self, visited: int) -> Array:
        """Entry (i, j): the chance to go from i to j dead unvisited, on the way to the next."""
        names, start = self.dim - visited, self._deadlines[visited - 1] if visited else 0.0
        level = self._hazards[self._deadlines[visited]]
        if kill_all(level):
            return np.tile(np.eye(1, names + 1, names), (names + 1, 1))
        q = counting.generator_among(np.maximum(level - self._hazards[start], 0.0), names)
        hit, none_hit = counting.propagate(q, np.eye(1, names + 1)[0], 1.0), np.exp(q.diagonal())
        del q
        # The shocks hit a random set, whose law among fewer names follows as that of rates does.
        out = counting.generator(hit[1:])
        np.fill_diagonal(out, none_hit)
        return out

    def _widths(self, exposures: Exposures, passes: int, states: int) -> Array:
        """The number of possible losses before each visit, and after all. It checks the limits."""
        widths, rows = np.cumsum(np.append(1, exposures.most)), np.arange(self.dim + 1.0, 0.0, -1.0)
        work = rows * widths * (_VISIT_COST + np.append(self._later, False) * rows / MATRIX_SPEED)
        entries = max(states * (rows * widths).max(), rows[0] * widths[-1])
        require_affordable(passes * work.sum(), entries)
        return widths

    def _advance(self, state: Array, visited: int, width: int) -> None:
        if self._later[visited]:
            own = state[: self.dim - visited + 1, :width]
            own[:] = self._transition(visited).T @ own

    def _start(self, size: int) -> Array:
        state = np.zeros((self.dim + 1, size))
        state[0, 0] = 1.0
        return state

    def _alike(self, exposures: Exposures) -> bool:
        same = not self._later[1:].any() and np.ptp(exposures.steps) == 0
        return same and not exposures.extra.any()

    def law(self, exposures: Exposures) -> tuple[Array, Array]:
        if self._alike(exposures):
            counts = self._counts.pmf(self._deadlines[0])
            masses = np.bincount(np.arange(self.dim + 1) * exposures.steps[0], counts)
            return masses, np.zeros(masses.size)
        if self._unequal:
            return self._unequal.law(exposures)
        exposures = exposures.take(self._order)
        widths = self._widths(exposures, 1, 1)
        state = self._start(widths[-1])
        for visited, name in enumerate(zip(*exposures, strict=True)):
            self._advance(state, visited, widths[visited])
            visit(state, self.dim - visited, widths[visited], *name)
        return state[0].copy(), np.zeros(widths[-1])

    def shares(self, exposures: Exposures, payoff: Array) -> Array:
        """The expected payoff of each state is carried back, past the states of one block each."""
        if self._alike(exposures):
            total = self.law(exposures)[0] @ (np.arange(payoff.size) * payoff)
            return np.full(self.dim, total / self.dim)
        if self._unequal:
            return self._unequal.shares(exposures, payoff)
        exposures, block = exposures.take(self._order), math.isqrt(self.dim) + 1
        widths = self._widths(exposures, 6, 2 * block)

        def states_from(first: int, start: Array) -> list[Array]:
            """Those just before each visit of a block, and that at its end."""
            last = min(first + block, self.dim)
            state, found = np.pad(start, ((0, 0), (0, widths[last] - widths[first]))), []
            for i in range(first, last):
                self._advance(state, i, widths[i])
                found.append(state[: self.dim - i + 1, : widths[i]].copy())
                visit(state, self.dim - i, widths[i], exposures.steps[i], exposures.extra[i])
            return [*found, state[: self.dim - last + 1].copy()]

        firsts, starts = range(0, self.dim, block), [self._start(1)]
        for first in firsts[:-1]:
            starts.append(states_from(first, starts[-1])[-1])
        out, ahead = np.empty(self.dim), payoff[None]
        for first in reversed(firsts):
            for i, state in reversed(list(enumerate(states_from(first, starts.pop())[:-1], first))):
                step, extra, width = exposures.steps[i], exposures.extra[i], widths[i]
                dead_share = np.linspace(0.0, 1.0, len(state))[1:, None]
                more = extra * dead_share * ahead[:, -width:]
                dying = (1.0 - extra) * dead_share * ahead[:, step : step + width] + more
                out[self._order[i]] = (state[1:] * (step * dying + more)).sum()
                ahead = np.pad(dead_share[::-1] * ahead[:, :width], ((0, 1), (0, 0)))
                ahead[1:] += dying
                ahead = self._transition(i) @ ahead if self._later[i] else ahead
        return out

    @np.errstate(all="ignore")
    def flux_at(self, speeds: Array) -> Array:
        """The state is carried along with its rate of change."""
        speeds = speeds[self._order]
        speeds = speeds[np.lexsort((-speeds, self._deadlines))]  # in the order of just before
        widths = self._widths(Exposures.ones(self.dim), 3, 2)
        state, change = self._start(widths[-1]), np.zeros((self.dim + 1, widths[-1]))
        reached, rates = (0.0, 0.0), np.zeros(self.dim)
        for visited, (deadline, speed) in enumerate(zip(self._deadlines, speeds, strict=True)):
            names, width = self.dim - visited, widths[visited]
            own, own_change = state[: names + 1, :width], change[: names + 1, :width]
            if self._later[visited]:
                onward = self._transition(visited).T
                own[:], own_change[:] = onward @ own, onward @ own_change
            if (deadline, speed) != reached and deadline < np.inf:
                earlier, reached = rates, (deadline, speed)
                rates = speed * self._counts.intensities(deadline) if speed else 0.0 * rates
                own_change += counting.generator_among(rates - earlier, names).T @ own
            for table in state, change:
                visit(table, names, width, 1, 0.0)
        return tail_rates(state[0], change[0])
