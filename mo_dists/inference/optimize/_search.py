"""Ways to climb a log-likelihood that is known only by its values, and is −inf in places.

Newton's method is written out because scipy's take a Hessian, k² values, at every point that they
try, and cannot step back from −inf.
"""

import copy
import itertools
import math
from collections.abc import Callable

import numpy as np
import scipy

from ..._numerics.doubles import SAFE_MIN
from ..._numerics.jit import Array
from .._maximum import Spectrum
from .._objective import Objective
from .._parameters import Coordinates, with_entry

# Lengths, in the coordinates of `Coordinates`.
MIN_DIFFERENCE_STEP, FIRST_DIFFERENCE_STEP, MAX_DIFFERENCE_STEP = 1e-9, 1e-3, 1e-2
TRUST_RADIUS, MAX_NEWTON_MOVE = 2.0, 32.0
MAX_SCAN_DISTANCE = 128.0  # a factor of 1e55
MIN_MOVE = 1e-13
MIN_SIMPLEX = 1e-8

MAX_NEWTON_STEPS = 100
DROP_RANGE = 30.0  # a second difference may miss its target by this factor
PARABOLA_TOLERANCE = 0.2  # the relative misfit of a parabola beyond which a peak is not smooth
ABSOLUTE_ROUNDING, RELATIVE_ROUNDING = 1e-9, 1e-13  # of a log-likelihood
MIN_GAIN, MIN_DROP = 1e-7, 1e-4  # the least gain that matters, and the least target of a difference
GAIN_ROUNDINGS, MISFIT_ROUNDINGS, DROP_ROUNDINGS = 30.0, 300.0, 1e4  # how many stay clear of noise
DEEPEST_CUT = 0.03  # the factor by which a difference step may shrink at once


# The value at z, and its slope along each of some moves.
ValueAndGradient = Callable[[Array, Array], tuple[float, Array]]


class Search:
    """The best point `z` so far and its `value`, in coordinates. The search began at `origin`."""

    def __init__(self, objective: Objective, coordinates: Coordinates, z: Array) -> None:
        self.objective, self.coordinates, self.z, self.origin = objective, coordinates, z, z
        self._known: dict[bytes, tuple[float, float]] = {}
        self._steps = np.full(z.size, FIRST_DIFFERENCE_STEP)

    @property
    def x(self) -> Array:
        return self.coordinates.values(self.z)

    def terms(self, z: Array) -> Array:
        return self.objective(self.coordinates.values(z))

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
    def rounding(self) -> float:
        """A gain that may be only rounding."""
        return ABSOLUTE_ROUNDING + RELATIVE_ROUNDING * self._evaluated(self.z)[1]

    @property
    def tolerance(self) -> float:
        """A gain that does not matter."""
        return max(MIN_GAIN, GAIN_ROUNDINGS * self.rounding)

    @property
    def interior(self) -> list[int]:
        """The coordinates that are not on a bound."""
        return np.flatnonzero(np.isfinite(self.z)).tolist()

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

    # Finite differences.

    @property
    def _target_drop(self) -> float:
        return max(MIN_DROP, DROP_ROUNDINGS * self.rounding)

    def drop(self, i: int, step: float) -> float:
        """The negative second difference in one coordinate; inf if it leaves the domain."""
        return 2.0 * self.value - self.along(i, step) - self.along(i, -step)

    def step(self, i: int) -> float:
        """A step over which one coordinate drops well above rounding, yet like a parabola."""
        target, step = self._target_drop, self._steps[i]
        least, most = target / DROP_RANGE, target * DROP_RANGE
        while (drop := abs(self.drop(i, step))) < least and step < MAX_DIFFERENCE_STEP:
            step = min(step * math.sqrt(target / max(drop, 1e-4 * target)), MAX_DIFFERENCE_STEP)
        while (drop := abs(self.drop(i, step))) > most and step > MIN_DIFFERENCE_STEP:
            step *= max(math.sqrt(target / drop), DEEPEST_CUT)
        self._steps[i] = step
        return step

    def derivatives(self, free: list[int]) -> tuple[Array, Array]:
        """The gradient and the information, which is the negative Hessian, in some coordinates."""
        steps = np.array([self.step(i) for i in free])
        moves = np.eye(self.z.size)[free] * steps[:, None]
        return self._rises(moves) / steps, self._drops(moves) / np.outer(steps, steps)

    def _rises(self, moves: Array) -> Array:
        return 0.5 * np.array([self.at(self.z + move) - self.at(self.z - move) for move in moves])

    def _drops(self, moves: Array) -> Array:
        def drop(move: Array) -> float:
            return 2.0 * self.value - self.at(self.z + move) - self.at(self.z - move)

        out = np.diag([drop(move) for move in moves])
        for a, b in itertools.combinations(range(len(moves)), 2):
            for sign in (1.0, -1.0):  # the other diagonal, if this one leaves the domain
                if (both := drop(moves[a] + sign * moves[b])) < math.inf:
                    out[a, b] = out[b, a] = 0.5 * sign * (both - out[a, a] - out[b, b])
                    break
        return out

    def value_and_gradient(self, z: Array, moves: Array) -> tuple[float, Array]:
        """`ValueAndGradient` from one-sided differences, for moves of about a standard error."""
        value, step = self.at(z), math.sqrt(self.rounding)
        return value, (np.array([self.at(z + step * move) for move in moves]) - value) / step

    def polish(self, free: list[int], covariance: Array) -> Array:
        """A last step, and a better covariance, from differences along its principal axes.

        Across a narrow ridge, differences along the coordinates would cancel.
        """
        moves = Spectrum(covariance).root() * math.sqrt(self._target_drop)
        moves /= np.maximum(abs(moves).max(axis=1, keepdims=True) / MAX_DIFFERENCE_STEP, 1.0)
        whole = moves @ np.eye(self.z.size)[free]
        gradient = (8.0 * self._rises(whole) - self._rises(2.0 * whole)) / 6.0
        information = self._drops(whole)
        if not np.isfinite(gradient + information).all() or np.linalg.eigvalsh(information)[0] <= 0:
            return covariance
        self.offer(self.z + np.linalg.solve(information, gradient) @ whole, -self.rounding)
        return moves.T @ np.linalg.solve(information, moves)

    # The shape of the likelihood along one coordinate.

    def at_plateau_edge(self, i: int) -> bool:
        """Whether it falls on one side only."""
        falls = [self.value - self.along(i, side * self.step(i)) for side in (2.0, -2.0)]
        return min(falls) < 0.1 * max(falls)

    def _beside_a_jump(self, i: int) -> bool:
        """Whether a jump or an end nearby keeps the step too short to see any curvature."""
        step = self.step(i)
        too_flat = abs(self.drop(i, step)) < self._target_drop / DROP_RANGE
        return too_flat and step < MAX_DIFFERENCE_STEP

    def at_domain_edge(self, i: int) -> bool:
        """Whether the domain ends right beside this point."""
        reach = 34.0 if self._beside_a_jump(i) else 2.0  # the first undoes one cut of the step
        return self.drop(i, reach * self.step(i)) == math.inf

    def is_smooth(self, i: int) -> bool:
        """Whether there is no end, jump or kink here."""
        step = self.step(i)
        near, far = self.drop(i, step), self.drop(i, 2.0 * step)
        allowed = PARABOLA_TOLERANCE * abs(far) + MISFIT_ROUNDINGS * self.rounding
        parabolic = abs(far - 4.0 * near) <= allowed
        return far < math.inf and parabolic and not self._beside_a_jump(i)

    # Moves.

    def newton(self, free: list[int]) -> None:
        """Newton's method in a trust region, until a step gains nothing."""
        for _ in range(MAX_NEWTON_STEPS):
            for i in free:
                if self.drop(i, self._steps[i]) == math.inf:
                    self.line_search(i)
            free = [i for i in free if self.drop(i, self.step(i)) < math.inf]
            free = [i for i in free if not self._beside_a_jump(i)]
            if not (free and self.newton_step(free, *self.derivatives(free)) > self.rounding):
                return

    def newton_step(self, free: list[int], gradient: Array, information: Array) -> float:
        """Take one step, cut along each principal axis until it is a gain, and return the gain."""
        if not np.isfinite(information).all():
            return 0.0
        curvatures, axes = np.linalg.eigh(information)
        gradient, directions = axes.T @ gradient, axes.T @ np.eye(self.z.size)[free]
        full = gradient / np.maximum(abs(curvatures), SAFE_MIN)
        radius, start, before = TRUST_RADIUS, self.z, self.value
        while True:
            lengths = np.clip(full, -radius, radius)
            move, linear_gain = lengths @ directions, lengths @ gradient
            if self.offer(start + move):
                break
            radius = abs(lengths).max() / 4.0
            if not linear_gain > self.rounding or radius < MIN_MOVE:
                return 0.0
        # A parabola gains half of that. More means an exponential flank, which may be long.
        if self.value - before > 0.55 * linear_gain:
            while abs(move).max() < MAX_NEWTON_MOVE and self.offer(start + 2 * move, self.rounding):
                move = 2.0 * move
        return self.value - before

    def quasi_newton(self, evaluate: ValueAndGradient, moves: Array, **options: float) -> float:
        """scipy's L-BFGS among moves of about a standard error. Returns the steepest slope left.

        A trial beyond the domain ends the run at the best point so far, and then that is inf.
        """
        start, base, outside = self.z, self.value, False

        def loss(lengths: Array) -> tuple[float, Array]:
            nonlocal outside
            value, gradient = evaluate(start + lengths @ moves, moves)
            outside |= not (finite := np.isfinite(value + gradient).all())
            return (base - value, -gradient) if finite else (math.inf, 0.0 * lengths)

        options |= {"ftol": 0.0, "maxcor": 30}
        end = scipy.optimize.minimize(
            loss, np.zeros(len(moves)), jac=True, method="L-BFGS-B", options=options
        )
        self.offer(start + end.x @ moves)
        return math.inf if outside else float(abs(end.jac).max())

    def scan(self, i: int) -> None:
        """Look past a plateau on both sides, where derivatives see nothing."""
        for side in (1.0, -1.0):
            if self.z[i] == side * math.inf:
                continue
            origin = self.z[i] if math.isfinite(self.z[i]) else -side * 0.6 * MAX_SCAN_DISTANCE
            level, fallen = 0.0, math.inf  # the distances between which the plateau ends
            while fallen - level > 1.0 and level < MAX_SCAN_DISTANCE:
                distance = max(2.0 * level, 1.0) if fallen == math.inf else 0.5 * (level + fallen)
                z = with_entry(self.z, i, origin + side * distance)
                if self.offer(z, 10.0 * self.rounding):
                    return
                if self.at(z) >= self.value - 10.0 * self.rounding:
                    level = distance
                else:
                    fallen = distance

    def line_search(self, i: int, width: float = MAX_DIFFERENCE_STEP) -> None:
        """The best point along one coordinate, by golden sections, which need no smoothness."""
        ends = []
        for side in (-1.0, 1.0):
            reach = width
            while reach < MAX_SCAN_DISTANCE and self.offer(
                with_entry(self.z, i, self.z[i] + side * reach), self.rounding
            ):
                reach *= 2.0
            ends.append(self.z[i] + side * reach)
        shift = 1.0 + 2.0 * max(map(abs, ends))  # away from 0, as scipy's tolerance is relative
        low, middle, high = ends[0] + shift, self.z[i] + shift, ends[1] + shift
        start = self.value

        def loss(t: float) -> float:
            if t in (low, middle, high):  # scipy wants a strict bracket, even on a plateau
                return -start if t == middle else math.inf
            self.offer(z := with_entry(self.z, i, t - shift))
            return -self.at(z)

        if start > -math.inf:
            scipy.optimize.golden(loss, brack=(low, middle, high), tol=0.1 * MIN_MOVE)

    def simplex(self, free: list[int]) -> None:
        """Nelder and Mead's method, which can slide along an edge that is oblique to the axes."""
        basis = np.eye(self.z.size)[free]
        for size in (0.3, -0.01):
            simplex = size * np.eye(len(free) + 1, len(free), -1)
            options = {"initial_simplex": simplex, "xatol": MIN_SIMPLEX, "fatol": self.rounding}
            found = scipy.optimize.minimize(
                lambda move: -self.at(self.z + move @ basis),
                simplex[0],
                method="Nelder-Mead",
                options=options | {"adaptive": True},
            )
            self.offer(self.z + found.x @ basis)

    def snap_to_bounds(self, coordinates: list[int]) -> bool:
        """Put coordinates on a bound where that is as good, unless their value does not matter."""
        before, origin = self.z, self.origin
        for i, end in itertools.product(coordinates, (-math.inf, math.inf)):
            z, level = with_entry(self.z, i, end), self.value
            if math.isfinite(self.z[i]) and self.at(z) >= level - self.rounding:
                elsewhere = [with_entry(z, i, v) for v in (origin[i], origin[i] + 1.0, 0.0, 30.0)]
                if any(self.tolerance < abs(self.at(v) - level) < math.inf for v in elsewhere):
                    self.z = z
        return self.z is not before
