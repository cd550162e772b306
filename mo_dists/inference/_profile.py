"""Fits of a few shape parameters, with the best rates found anew for each shape."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.parameters import Parameter
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ._coordinates import with_entry
from ._held import climb
from ._maximum import IRREGULAR, Maximum, Profile
from ._objective import Objective
from ._optimize import maximize
from ._rates import RateProblem

MAX_CANDIDATES = 200
MAX_GRID_WIDTH = 1e6  # of an interval that is searched by shares of its width
SAME_VALUE, SEAM_VALUE, MAX_SEAM_LOSS = 1e-6, 1e-8, 1e-4  # differences of log-likelihoods
_NO_EFFECTS = np.empty(0)


class Shapes:
    """The members of a user's family: a class whose fields are fitted, or one fixed member.

    A field named in `fixed` keeps the value given there. One in `typical` starts from those values.
    """

    def __init__(
        self,
        family: Any,
        kind: type[Parameter],
        example: str,
        typical: dict[str, list[float]] | None = None,
        **fixed: float,
    ) -> None:
        self._typical = typical or {}
        self.family, self.intervals = family, dict[str, check.Interval]()
        self._fixed: dict[str, float] = {}
        if isinstance(family, kind):
            return
        known = isinstance(family, type) and issubclass(family, kind)
        fields = dataclasses.fields(family) if known and dataclasses.is_dataclass(family) else ()
        names = [f.name for f in fields if f.init]
        if not names or not set(names) <= set(family.constraints):
            raise TypeError(
                f"family must be a class whose parameters are single numbers, such as {example}, "
                f"or one member of a family, got {check.brief(family)}; mo.fit takes any other"
            )
        self._fixed = {name: fixed[name] for name in names if name in fixed}
        self.intervals = {name: family.constraints[name] for name in names if name not in fixed}

    def __call__(self, x: Array, **others: float) -> Any:
        if not isinstance(self.family, type):
            return self.family
        shapes = dict(zip(self.intervals, x.tolist(), strict=True))
        return self.family(**shapes, **self._fixed | others)

    def checked(self, x: Array) -> Array:
        """x, which begins with shapes, if the family allows those."""
        self(x[: len(self.intervals)])
        return x

    def times(self, multiple: float, x: Array) -> Any:
        """A multiple of a member, written with its own `rate` if it has one."""
        return self(x, rate=multiple) if "rate" in self._fixed else multiple * self(x)

    def candidates(self, sizes: list[float]) -> list[Array]:
        """Points to start from, with unbounded parameters of the given sizes."""
        axes = []
        for name, interval in self.intervals.items():
            low, high = interval.low, interval.high
            if name in self._typical:
                axes.append(self._typical[name])
            elif high - low < MAX_GRID_WIDTH:
                axes.append([low + (high - low) * share for share in (0.5, 0.1, 0.9)])
            elif math.isfinite(low) or math.isinf(high):
                axes.append([(low if math.isfinite(low) else 0.0) + size for size in sizes])
            else:
                axes.append([high - size for size in sizes])
        points = list(itertools.product(*axes))
        return [np.array(point) for point in points[:: len(points) // MAX_CANDIDATES + 1]]


@dataclasses.dataclass
class RateProfile(Profile):
    """For x = (shapes, rates, effects), where `problem` takes all but the rates.

    It raises `ValueError` for shapes that are not allowed.
    """

    problem: Callable[[Array], RateProblem]
    rates: slice
    units: Array | None = None  # of the effects

    def at(self, x: Array) -> float:
        try:
            problem = self.problem(np.delete(x, self.rates))
        except AccuracyError:
            return math.nan
        except (ValueError, ArithmeticError):
            return -math.inf
        return float(problem.terms_at(x[self.rates] * problem.exposures).sum())

    def holding(self, found: Maximum, i: int, start: Array) -> tuple[float, Array]:
        outer = np.delete(np.arange(start.size), self.rates).tolist()
        held, guess = None if i in outer else (i - self.rates.start, start[i]), None
        rates = start[self.rates]

        def terms(problem: RateProblem) -> Array:
            nonlocal guess, rates
            guess = rates * problem.exposures if guess is None else guess
            problem = dataclasses.replace(problem, guess=guess, held=held)
            guess, rates = problem.expected, problem.rates
            return problem.terms()

        unbounded = np.full(start.size, math.inf)
        low, high = np.maximum(found.low, -unbounded), np.minimum(found.high, unbounded)
        low[self.rates] = 0.0
        objective = Objective(lambda x: self.problem(x[outer]), terms, low, high, self.units)
        value, x = climb(objective, found, i, [j for j in outer if j != i], start)
        x = x.copy()
        x[self.rates] = rates
        return value, with_entry(x, i, start[i])


def maximize_profile(
    shapes: Shapes,
    problem: Callable[[Array], RateProblem],
    sizes: list[float],
    units: Array = _NO_EFFECTS,
) -> Maximum:
    """The best shapes, rates and effects of covariates, for a `problem` as in `RateProfile`.

    `units` has one for each effect, and `sizes` are as in `Shapes.candidates`.
    """
    count, effects, guess = len(shapes.intervals), units.size, None

    def solved(x: Array) -> RateProblem:
        nonlocal guess
        rates = dataclasses.replace(problem(x), guess=guess)
        guess = rates.expected
        return rates

    with np.errstate(all="ignore"):
        if count + effects == 0:
            found = problem(np.empty(0)).maximum()
        else:
            ranges = [(i.low, i.high) for i in shapes.intervals.values()]
            low, high = np.array(ranges + [(-math.inf, math.inf)] * effects).T
            objective = Objective(shapes.checked, lambda x: solved(x).terms(), low, high, units)
            points = [np.append(point, np.zeros(effects)) for point in shapes.candidates(sizes)]
            values = np.array([objective(point).sum() for point in points])
            values[~np.isfinite(values)] = -np.inf
            start = points[np.argmax(values >= values.max() - SAME_VALUE)]
            if values.max() == -np.inf:
                solved(start)  # which says why no candidate is possible
            found = maximize(objective, start)
            if found.failure or IRREGULAR in found.status.values():
                found = _beside_a_seam(found, problem, low, high) or found
            found = _with_rates(found, solved, count)
    found.profile = RateProfile(problem, slice(count, found.x.size - effects), units)
    return found


def _beside_a_seam(
    found: Maximum, problem: Callable[[Array], RateProblem], low: Array, high: Array
) -> Maximum | None:
    """A smooth maximum next to shapes at which a rate reaches 0, and the curvature jumps.

    Differences must not straddle that seam. So each side in turn is continued smoothly across it,
    until one has its maximum on its own side.
    """
    guess = problem(found.x).expected
    for _ in range(4):

        def terms(rates: RateProblem, guess: Array = guess) -> Array:
            return dataclasses.replace(rates, guess=guess, signed=True).terms()

        side = maximize(Objective(problem, terms, low, high), found.x)
        if not side.value > -math.inf:
            break
        best = problem(side.x)
        on_seam = abs(best.terms().sum() - side.value) < SEAM_VALUE + 1e-14 * abs(side.value)
        if on_seam or ((best.expected > 0.0) == (guess > 0.0)).all():
            regular = not (side.failure or side.status) and side.value > found.value - MAX_SEAM_LOSS
            return side if regular else None
        guess = best.expected
    return None


def _with_rates(outer: Maximum, problem: Callable[[Array], RateProblem], place: int) -> Maximum:
    """The rates vary for a given shape, and also follow the shape. They go in at a `place`."""
    inner, count = problem(outer.x).maximum(), outer.x.size
    jacobian = np.eye(count + inner.x.size, count)
    for i in range(count):
        step = 0.1 if i in outer.status else 1e-3 * min(math.sqrt(outer.covariance[i, i]), 1.0)
        sides = {0.0: inner.x}
        for shift in (step, -step):
            with contextlib.suppress(ValueError):
                shapes = with_entry(outer.x, i, outer.x[i] + shift * outer.units[i])
                sides[shift] = problem(shapes).rates
        first, last = min(sides), max(sides)
        if last > first:
            derivatives = np.log(sides[last] / sides[first]) / (last - first)
            jacobian[count:, i] = np.nan_to_num(derivatives, posinf=1, neginf=-1) * (inner.x > 0.0)
    found = outer.extended(
        np.append(outer.x, inner.x), np.append(outer.units, inner.units), jacobian
    )
    found.covariance[count:, count:] += inner.covariance
    found.status = {count + j: kind for j, kind in inner.status.items()} | found.status
    found.value, found.failure = inner.value, outer.failure or inner.failure
    found.low = np.append(outer.low, np.zeros(inner.x.size))
    found.high = np.append(outer.high, np.full(inner.x.size, math.inf))
    found.check_range()
    return found.reordered(np.r_[:place, count : found.x.size, place:count])
