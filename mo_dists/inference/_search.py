"""Ways to climb a log-likelihood that is known only by its values, and is −inf in places."""

import copy
import itertools
import math
from collections.abc import Callable

import numpy as np
import scipy

from .._numerics.jit import Array
from ._coordinates import with_entry

_LONGEST_DIFFERENCE = 0.01
_SHORTEST_DIFFERENCE = 1e-9
_NEWTON_STEPS = 100
_FARTHEST = 128.0  # that a scan looks: a factor of 1e55
_GOLDEN = 0.5 * (3.0 - math.sqrt(5.0))


class Search:
    """The best point `z` so far, and its `value`. `terms(z)` add up to the log-likelihood."""

    def __init__(self, terms: Callable[[Array], Array], z: Array) -> None:
        self.terms, self.z = terms, z
        self._known: dict[bytes, tuple[float, float]] = {}
        self._steps = np.full(z.size, 1e-3)

    def _evaluated(self, z: Array) -> tuple[float, float]:
        key = z.tobytes()
        if key not in self._known:
            terms = self.terms(z)
            value, size = float(terms.sum()), float(abs(terms).sum())
            self._known[key] = (value, size) if size < math.inf else (-math.inf, 0.0)
        return self._known[key]

    def at(self, z: Array) -> float:
        return self._evaluated(z)[0]

    def along(self, i: int, step: float) -> float:
        return self.at(with_entry(self.z, i, self.z[i] + step))

    @property
    def value(self) -> float:
        return self.at(self.z)

    @property
    def tolerance(self) -> float:
        """A gain that may be only rounding."""
        return 1e-9 + 1e-13 * self._evaluated(self.z)[1]

    def offer(self, z: Array, margin: float = 0.0) -> bool:
        """Move to z if it is better by more than a margin."""
        better = self.at(z) > self.value + margin
        if better:
            self.z = z
        return better

    def branch(self, z: Array) -> "Search":
        other = copy.copy(self)
        other.z, other._steps = z, self._steps.copy()
        return other

    # Derivatives.

    @property
    def _wanted_bend(self) -> float:
        return max(1e-4, 1e4 * self.tolerance)

    def bend(self, i: int, step: float) -> float:
        return 2.0 * self.value - self.along(i, step) - self.along(i, -step)

    def step(self, i: int) -> float:
        """A step over which one coordinate bends well above rounding, yet like a parabola."""
        wanted, step = self._wanted_bend, self._steps[i]
        bend = abs(self.bend(i, step))
        while bend < wanted / 30.0 and step < _LONGEST_DIFFERENCE:
            step = min(step * math.sqrt(wanted / max(bend, 1e-4 * wanted)), _LONGEST_DIFFERENCE)
            bend = abs(self.bend(i, step))
        while bend > 30.0 * wanted and step > _SHORTEST_DIFFERENCE:
            step *= max(math.sqrt(wanted / bend), 0.03)
            bend = abs(self.bend(i, step))
        self._steps[i] = step
        return step

    def derivatives(self, free: list[int]) -> tuple[Array, Array]:
        """The gradient and the negative Hessian in some coordinates."""
        steps = np.array([self.step(i) for i in free])
        moves = np.eye(self.z.size)[free] * steps[:, None]
        return self._rises(moves) / steps, self._bends(moves) / np.outer(steps, steps)

    def _rises(self, moves: Array) -> Array:
        return 0.5 * np.array([self.at(self.z + move) - self.at(self.z - move) for move in moves])

    def _bends(self, moves: Array) -> Array:
        def bend(move: Array) -> float:
            return 2.0 * self.value - self.at(self.z + move) - self.at(self.z - move)

        out = np.diag([bend(move) for move in moves])
        for a, b in itertools.combinations(range(len(moves)), 2):
            for sign in (1.0, -1.0):  # the other diagonal, if this one leaves the domain
                if (both := bend(moves[a] + sign * moves[b])) < math.inf:
                    out[a, b] = out[b, a] = 0.5 * sign * (both - out[a, a] - out[b, b])
                    break
        return out

    def polish(self, free: list[int], covariance: Array) -> Array:
        """A last step, and a better covariance, from differences along its principal axes.

        Across a narrow ridge, differences along the coordinates would cancel.
        """
        errors = np.sqrt(np.diag(covariance))
        variances, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
        moves = (axes * np.sqrt(abs(variances) * self._wanted_bend)).T * errors
        moves /= np.maximum(abs(moves).max(axis=1, keepdims=True) / _LONGEST_DIFFERENCE, 1.0)
        whole = moves @ np.eye(self.z.size)[free]
        rises, bends = (
            (8.0 * self._rises(whole) - self._rises(2.0 * whole)) / 6.0,
            self._bends(whole),
        )
        if not (np.isfinite(rises + bends).all() and np.linalg.eigvalsh(bends)[0] > 0.0):
            return covariance
        self.offer(self.z + np.linalg.solve(bends, rises) @ whole, -self.tolerance)
        return moves.T @ np.linalg.solve(bends, moves)

    def lopsided(self, i: int) -> bool:
        """Whether this is the edge of a plateau, not a peak."""
        drops = [self.value - self.along(i, side * self.step(i)) for side in (2.0, -2.0)]
        return min(drops) < 0.1 * max(drops)

    def _cramped(self, i: int) -> bool:
        """Whether something nearby keeps the step too short to see a bend."""
        step = self.step(i)
        return step < _LONGEST_DIFFERENCE and abs(self.bend(i, step)) < self._wanted_bend / 30.0

    def blocked(self, i: int) -> bool:
        """Whether the domain ends right beside this point."""
        return self.bend(i, self.step(i) * (34.0 if self._cramped(i) else 2.0)) == math.inf

    def rough(self, i: int) -> bool:
        """Whether there is an end, a jump or a kink here."""
        step = self.step(i)
        near, far = self.bend(i, step), self.bend(i, 2.0 * step)
        parabolic = abs(far - 4.0 * near) <= 0.2 * abs(far) + 300.0 * self.tolerance
        return far == math.inf or not parabolic or self._cramped(i)

    # Moves.

    def newton(self, free: list[int]) -> None:
        """Newton's method in a trust region, until a step gains nothing."""
        for _ in range(_NEWTON_STEPS):
            for i in free:
                if self.bend(i, self._steps[i]) == math.inf:
                    self.golden_section(i)
            free = [
                i for i in free if self.bend(i, self.step(i)) < math.inf and not self._cramped(i)
            ]
            before = self.value
            if free:
                self._newton_step(free)
            if not self.value > before + self.tolerance:
                return

    def _newton_step(self, free: list[int]) -> None:
        gradient, curvature = self.derivatives(free)
        if not np.isfinite(curvature).all():
            return
        bends, axes = np.linalg.eigh(curvature)
        slopes, directions = axes.T @ gradient, axes.T @ np.eye(self.z.size)[free]
        full = slopes / np.maximum(abs(bends), 1e-300)
        radius, start, before = 2.0, self.z, self.value
        while True:
            lengths = np.clip(full, -radius, radius)
            move, promise = lengths @ directions, lengths @ slopes
            if self.offer(start + move):
                break
            radius = abs(lengths).max() / 4.0
            if not promise > self.tolerance or radius < 1e-13:
                return
        # A parabola gains half the promise. More means an exponential flank, which may be long.
        if self.value - before > 0.55 * promise:
            while abs(move).max() < 32.0 and self.offer(start + 2.0 * move, self.tolerance):
                move = 2.0 * move

    def scan(self, i: int) -> None:
        """Look past a plateau on both sides, where derivatives see nothing."""
        for side in (1.0, -1.0):
            if self.z[i] == side * math.inf:
                continue
            origin = self.z[i] if math.isfinite(self.z[i]) else -side * 0.6 * _FARTHEST
            flat, fallen = 0.0, math.inf
            while fallen - flat > 1.0 and flat < _FARTHEST:
                distance = max(2.0 * flat, 1.0) if fallen == math.inf else 0.5 * (flat + fallen)
                z = with_entry(self.z, i, origin + side * distance)
                gain = self.at(z) - self.value
                if gain > 10.0 * self.tolerance:
                    self.z = z
                    return
                flat, fallen = (
                    (distance, fallen) if gain >= -10.0 * self.tolerance else (flat, distance)
                )

    def golden_section(self, i: int, width: float = _LONGEST_DIFFERENCE) -> None:
        """The best point along one coordinate, with no use of smoothness."""
        ends = []
        for side in (-1.0, 1.0):
            reach = width
            while reach < _FARTHEST and self.offer(
                with_entry(self.z, i, self.z[i] + side * reach), self.tolerance
            ):
                reach *= 2.0
            ends.append(self.z[i] + side * reach)
        while ends[1] - ends[0] > 1e-13 * max(abs(self.z[i]), 1.0):
            here = self.z[i]
            wider = int(ends[1] - here > here - ends[0])
            trial = here + _GOLDEN * (ends[wider] - here)
            if self.offer(with_entry(self.z, i, trial)):
                ends[1 - wider] = here
            else:
                ends[wider] = trial

    def simplex(self, free: list[int]) -> None:
        """Nelder and Mead's method, which can slide along an edge that is oblique to the axes."""
        basis = np.eye(self.z.size)[free]
        for size in (0.3, -0.01):
            start = self.z
            found = scipy.optimize.minimize(
                lambda move, start=start: -self.at(start + move @ basis),
                np.zeros(len(free)),
                method="Nelder-Mead",
                options={
                    "initial_simplex": size * np.eye(len(free) + 1, len(free), -1),
                    "xatol": 1e-8,
                    "fatol": self.tolerance,
                    "adaptive": True,
                },
            )
            self.offer(start + found.x @ basis)
