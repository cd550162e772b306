"""Fits of a few shape parameters, with the best rates found anew for each shape."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._base.parameters import Parameter
from ..._numerics.jit import Array
from ...bernstein import Pareto
from .._maximum import IRREGULAR, Maximum, Profile
from .._objective import Bounds, Objective
from .._parameters import with_entry
from ..optimize._held import climb
from ..optimize._local import maximize
from ._problem import RateProblem

MAX_CANDIDATES = 200
TAIL_INDICES = [0.5, 0.1, 2.5]
MAX_GRID_WIDTH = 1e6  # of an interval that is searched by shares of its width
SAME_VALUE, SEAM_VALUE, MAX_SEAM_LOSS = 1e-6, 1e-8, 1e-4  # differences of log-likelihoods
ROUNDING = 1e-14  # the relative error of a log likelihood
SHAPE_STEP = 1e-3  # in standard errors, over which the rates are seen to follow a shape
BLIND_STEP = 0.1  # that step for a shape that has no standard error

# The problem in the rates at (shapes, effects). It raises `ValueError` for shapes not allowed.
ProblemAt = Callable[[Array], RateProblem]


class Shapes:
    """The members of a user's family: a class whose fields are fitted, or one fixed member.

    If `rate_is_multiple`, a field `rate` is no shape, but the way to write a multiple.
    """

    def __init__(
        self, family: Any, kind: type[Parameter], example: str, rate_is_multiple: bool
    ) -> None:
        self.family, self.intervals = family, dict[str, check.Interval]()
        self._rate: dict[str, float] = {}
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
        self._rate = {"rate": 1.0} if rate_is_multiple and "rate" in names else {}
        self.intervals = {n: family.constraints[n] for n in names if n not in self._rate}

    def __len__(self) -> int:
        return len(self.intervals)

    @property
    def bounds(self) -> Bounds:
        intervals = self.intervals.values()
        return np.array([own.low for own in intervals]), np.array([own.high for own in intervals])

    def __call__(self, x: Array, **rate: float) -> Any:
        """The member at the shapes with which x begins."""
        if not isinstance(self.family, type):
            return self.family
        shapes = dict(zip(self.intervals, x.tolist(), strict=False))
        return self.family(**shapes, **self._rate | rate)

    def checked(self, x: Array) -> Array:
        self(x)
        return x

    def times(self, multiple: float, x: Array) -> Any:
        """A multiple of a member, written with its own `rate` if it has one."""
        return self(x, rate=multiple) if self._rate else multiple * self(x)

    def candidates(self, sizes: list[float]) -> list[Array]:
        """Points to start from, with unbounded parameters of the given sizes."""
        axes = []
        for name, interval in self.intervals.items():
            low, high = interval.low, interval.high
            if self.family is Pareto and name == "alpha":
                axes.append(TAIL_INDICES)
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
    """For x = (shapes, rates, effects). `units` has one for each effect."""

    problem: ProblemAt
    rates: slice
    units: Array

    def terms(self, x: Array) -> Array:
        problem = self.problem(np.delete(x, self.rates))
        return problem.terms_at(x[self.rates] * problem.exposures)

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

        low, high = (np.full(start.size, end)[: self.rates.stop] for end in (found.low, found.high))
        objective = Objective(lambda x: self.problem(x[outer]), terms, (low, high), self.units)
        value, x = climb(objective, found, i, [j for j in outer if j != i], start)
        return value, with_entry(with_entry(x, self.rates, rates), i, start[i])


@np.errstate(all="ignore")
def maximize_profile(
    shapes: Shapes, problem: ProblemAt, sizes: list[float], units: Array
) -> Maximum:
    """The best shapes, rates and effects of covariates.

    `units` has one for each effect, and `sizes` are as in `Shapes.candidates`.
    """
    guess = None

    def solved(x: Array) -> RateProblem:
        nonlocal guess
        rates = dataclasses.replace(problem(x), guess=guess)
        guess = rates.expected
        return rates

    if len(shapes) + units.size == 0:
        found = problem(np.empty(0)).maximum()
    else:
        objective = Objective(shapes.checked, lambda x: solved(x).terms(), shapes.bounds, units)
        points = [np.append(point, np.zeros(units.size)) for point in shapes.candidates(sizes)]
        values = np.array([objective(point).sum() for point in points])
        values[~np.isfinite(values)] = -np.inf
        start = points[np.argmax(values >= values.max() - SAME_VALUE)]
        if values.max() == -np.inf:
            solved(start)  # which says why no candidate is possible
        found = maximize(objective, start)
        if found.failure or IRREGULAR in found.status.values():
            found = _beside_a_seam(found, problem, objective.bounds) or found
        found = _with_rates(found, solved, len(shapes))
    found.profile = RateProfile(problem, slice(len(shapes), found.x.size - units.size), units)
    return found


def _beside_a_seam(found: Maximum, problem: ProblemAt, bounds: Bounds) -> Maximum | None:
    """A smooth maximum next to shapes at which a rate reaches 0, and the curvature jumps.

    Differences must not straddle that seam. So each side in turn is continued smoothly across it,
    until one has its maximum on its own side.
    """
    guess = problem(found.x).expected
    for _ in range(4):

        def terms(rates: RateProblem, guess: Array = guess) -> Array:
            return dataclasses.replace(rates, guess=guess, signed=True).terms()

        side = maximize(Objective(problem, terms, bounds), found.x)
        if not side.value > -math.inf:
            break
        best = problem(side.x)
        on_seam = abs(best.terms().sum() - side.value) < SEAM_VALUE + ROUNDING * abs(side.value)
        if on_seam or ((best.expected > 0.0) == (guess > 0.0)).all():
            regular = not (side.failure or side.status) and side.value > found.value - MAX_SEAM_LOSS
            return side if regular else None
        guess = best.expected
    return None


def _with_rates(outer: Maximum, problem: ProblemAt, place: int) -> Maximum:
    """The rates vary for a given shape, and also follow the shape. They go in at a `place`."""
    inner, count = problem(outer.x).maximum(), outer.x.size
    size, following = inner.x.size, np.zeros((inner.x.size, count))
    for i in range(count):
        step = BLIND_STEP
        if i not in outer.status:
            step = SHAPE_STEP * min(math.sqrt(outer.covariance[i, i]), 1.0)
        sides = {0.0: inner.x}
        for shift in (step, -step):
            with contextlib.suppress(ValueError):
                shapes = with_entry(outer.x, i, outer.x[i] + shift * outer.units[i])
                sides[shift] = problem(shapes).rates
        first, last = min(sides), max(sides)
        if last > first:
            derivatives = np.log(sides[last] / sides[first]) / (last - first)
            following[:, i] = np.nan_to_num(derivatives, posinf=1, neginf=-1) * (inner.x > 0.0)
    x, units = np.insert(outer.x, place, inner.x), np.insert(outer.units, place, inner.units)
    found = outer.extended(x, units, np.insert(np.eye(count), place, following, axis=0))
    found.covariance[place : place + size, place : place + size] += inner.covariance
    found.status = {place + j: kind for j, kind in inner.status.items()} | found.status
    found.value, found.failure = inner.value, outer.failure or inner.failure
    found.low = np.insert(outer.low, [place] * size, 0.0)
    found.high = np.insert(outer.high, [place] * size, math.inf)
    found.check_range()
    return found
