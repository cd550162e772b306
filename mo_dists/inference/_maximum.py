"""The maximum of any log-likelihood, and what kind of maximum it is."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ._coordinates import Coordinates, usual_bounds, with_entry
from ._search import Search

BOUNDARY, UNIDENTIFIED, IRREGULAR = "boundary", "unidentified", "irregular"
_ROUNDS = 20


@dataclass
class Maximum:
    """`status` names the parameters that have no standard error; their covariances are 0.

    The covariance is that of x / `units`, whose squares might overflow.
    """

    x: Array
    value: float
    units: Array
    covariance: Array
    status: dict[int, str] = field(default_factory=dict)
    failure: str = ""
    walled: bool = False  # whether the search stopped where the likelihood could not be had
    on_curves: bool = False  # whether ties on curves have fixed some parameters

    def check_range(self) -> None:
        """Call it a failure if only the range of double precision has stopped the search."""
        if _extreme(self.x if self.walled or self.failure else self.x[list(self.status)]):
            self.failure = "the likelihood rises up to the limits of double precision"


def _extreme(x: Array) -> bool:
    return bool((abs(np.log10(abs(x[x != 0.0]))) > 100.0).any())


class Likelihood:
    """A function of parameters whose terms add up to a log-likelihood, within bounds.

    `build(x)` makes a model and `terms(model)` evaluates it. Either may raise `ValueError`.
    """

    def __init__(
        self, build: Callable[..., object], terms: Callable[..., Array], low: Array, high: Array
    ) -> None:
        self._build, self._terms, self.low, self.high = build, terms, low, high
        self.unbounded = False
        self.inaccurate: list[Array] = []

    def within(self, x: Array) -> bool:
        precise = (x == 0.0) | ((abs(x) > 1e-300) & (abs(x) < 1e300))
        return bool((precise & (self.low <= x) & (x <= self.high)).all())

    def allows(self, x: Array) -> bool:
        try:
            self._build(x)
        except AccuracyError:
            return True
        except (ValueError, ArithmeticError, TypeError):  # a root of a negative number is complex
            return False
        return True

    def __call__(self, x: Array) -> Array:
        """The terms; outside the domain, a single NaN."""
        if self.within(x):
            try:
                terms = self._terms(self._build(x))
            except AccuracyError:
                self.inaccurate.append(x)
            except (ValueError, ArithmeticError):
                pass
            else:
                self.unbounded |= bool(terms.sum() == math.inf) and not _extreme(x)
                return terms
        return np.array([math.nan])


def maximize(likelihood: Likelihood, start: Array) -> Maximum:
    """Climb from `start` to a local maximum. Its value is −inf if no point was possible."""
    with np.errstate(all="ignore"):
        low, high = usual_bounds(likelihood.allows, start, likelihood.low, likelihood.high)
        found = _climb(likelihood, start, low, high)
        if found.status:  # what was out of bounds at the start may be allowed here
            bounds = usual_bounds(likelihood.allows, found.x, likelihood.low, likelihood.high)
            if (bounds[0] < low).any() or (bounds[1] > high).any():
                low, high = np.minimum(low, bounds[0]), np.maximum(high, bounds[1])
                found = _climb(likelihood, found.x, low, high)
    if likelihood.unbounded:
        found.failure = "the likelihood is infinite at some parameters"
    return found


def _climb(likelihood: Likelihood, start: Array, low: Array, high: Array) -> Maximum:
    coordinates = Coordinates.around(likelihood, start, low, high)
    search = Search(lambda z: likelihood(coordinates.values(z)), coordinates.of(start))
    if search.value == -math.inf:
        search.z = _possible_point(search)
    origin, rough = search.z, list[int]()
    found = Maximum(origin, -math.inf, np.ones(start.size), np.zeros((start.size, start.size)))
    for _ in range(_ROUNDS if search.value > -math.inf else 0):
        search.newton([i for i in _inner(search) if i not in rough])
        before, was_rough = search.value, rough
        _snap_to_bounds(search, origin)
        for i in range(start.size):
            search.scan(i)
        rough = [i for i in _inner(search) if search.rough(i)]
        for i in rough:
            search.golden_section(i)
        if rough and len(_inner(search)) > 1 and search.value <= before + _slack(search):
            search.simplex(_inner(search))
        if search.value <= before + _slack(search) and set(was_rough) <= set(rough):
            found = _judge(search, origin, rough)
            if search.value <= before + _slack(search):
                break
    else:
        found.failure = "the likelihood was still rising when the search ended"
    found.x, found.value = coordinates.values(search.z), search.value
    found.units = coordinates.slopes(search.z)
    found.walled = any(found.status.get(i) == BOUNDARY for i in rough)
    if found.walled and any(np.allclose(x, found.x, 1e-6, 0.0) for x in likelihood.inaccurate):
        found.failure = "the likelihood rises towards parameters at which it is inaccurate"
    found.check_range()
    return found


def _inner(search: Search) -> list[int]:
    return np.flatnonzero(np.isfinite(search.z)).tolist()


def _slack(search: Search) -> float:
    """A difference of log-likelihoods that does not matter."""
    return max(1e-7, 30.0 * search.tolerance)


def _possible_point(search: Search) -> Array:
    """Move from a start under which some terms are impossible towards fewer of them."""

    def possible(z: Array) -> Array:
        terms = search.terms(z)
        return np.array([math.nan if np.isnan(terms).all() else np.isfinite(terms).mean()])

    counting = Search(possible, np.clip(search.z, -700.0, 700.0))
    for _ in range(3):
        for i in range(search.z.size):
            origin = counting.z[i] if math.isfinite(search.z[i]) else 0.0
            for distance in (0.0, 0.1, -0.1, 0.5, -0.5, 1, -1, 2, -2, 4, -4, 8, -8, 20, -20):
                counting.offer(with_entry(counting.z, i, origin + distance))
            if counting.value < 1.0:
                counting.golden_section(i, 2.0)
            if counting.value == 1.0:
                return counting.z
    return search.z


def _snap_to_bounds(search: Search, origin: Array) -> None:
    """Put a parameter on its bound where that is as good, unless its value does not matter."""
    for i in _inner(search):
        for end in (-math.inf, math.inf):
            z, level = with_entry(search.z, i, end), search.value
            if search.at(z) >= level - search.tolerance:
                elsewhere = [with_entry(z, i, v) for v in (origin[i], origin[i] + 1.0, 0.0, 30.0)]
                if any(_slack(search) < abs(search.at(v) - level) < math.inf for v in elsewhere):
                    search.z = z
                    break


def _judge(search: Search, origin: Array, rough: list[int]) -> Maximum:
    """Sort the parameters into those that the curvature describes, and the others."""
    size = search.z.size
    found = Maximum(search.z, search.value, np.ones(size), np.zeros((size, size)))
    found.status = {i: BOUNDARY for i in range(size) if i not in _inner(search)}
    found.status |= {i: BOUNDARY if search.blocked(i) else IRREGULAR for i in rough}
    free = [i for i in range(size) if i not in found.status]
    varying, flat, short, peaked = list(free), set[int](), set[int](), set[int]()
    while free:
        gradient, curvature = search.derivatives(free)
        if not np.isfinite(curvature).all():
            found.failure = "the likelihood has no curvature where the search ended"
            return found
        scale = np.sqrt(np.maximum(abs(np.diag(curvature)), 1e-12))
        bends, axes = np.linalg.eigh(curvature / np.outer(scale, scale))
        covariance = (axes / np.maximum(bends, 1e-10)) @ axes.T / np.outer(scale, scale)
        errors = np.sqrt(np.diag(covariance))
        doubts = (errors > 3.0) | (errors * scale > 100.0) | [search.lopsided(i) for i in free]
        doubts &= ~np.isin(free, list(peaked))
        if not doubts.any():
            if bends[0] <= 0.0 or gradient @ covariance @ gradient > 1e-4 + 100 * _slack(search):
                found.failure = "the search ended at a point that is no maximum"
            else:
                found.covariance[np.ix_(free, free)] = search.polish(free, covariance)
            break
        worst = int(np.argmax(np.where(doubts, errors, 0.0)))
        move = np.zeros(size)
        move[free] = np.clip(covariance[worst] / errors[worst] / max(errors[worst], 1.0), -4, 4)
        level = search.value
        ridge = _ridge(search, free, free[worst], move, 10.0 * _slack(search))
        if not ridge:  # a ridge that ends soon on both sides leads to no limit
            ridge = _ridge(search, free, free[worst], 0.02 * move, 3.0 * search.tolerance)
            short |= ridge
        if search.value > level + _slack(search):
            return found
        if ridge:
            flat |= ridge
            del free[worst]
        else:
            peaked.add(free[worst])
    if flat:
        anywhere = np.where(np.isin(np.arange(size), varying), origin, search.z)
        anywhere = np.where(np.isfinite(anywhere), anywhere, search.z)
        confounded = short | _confounded(search, anywhere, varying)
        found.status |= {i: UNIDENTIFIED if i in confounded else BOUNDARY for i in flat}
    found.covariance[list(found.status)] = found.covariance[:, list(found.status)] = 0.0
    return found


def _ridge(search: Search, free: list[int], i: int, move: Array, drop: float) -> set[int]:
    """The parameters that follow parameter i along a level ridge; none if its profile peaks."""
    for side in (1.0, -1.0):
        profile = search.branch(with_entry(search.z, i, search.z[i] + side * move[i]))
        profile.offer(search.z + side * move)
        if profile.value > -math.inf:
            profile.newton([j for j in free if j != i])
        if profile.value > search.value - drop:
            moved = {j for j in free if abs(profile.z[j] - search.z[j]) > 2e-3 * abs(move[i])}
            if profile.value > search.value + _slack(search):
                search.z = profile.z
            return moved
    return set()


def _confounded(search: Search, z: Array, free: list[int]) -> set[int]:
    """The parameters whose effect on every term others can undo, at an ordinary point z.

    On a ridge that only levels off towards a limit there are none.
    """
    here, scores = search.terms(z), []
    for i in free:
        up, down = (search.terms(with_entry(z, i, z[i] + step)) for step in (1e-4, -1e-4))
        score = np.nan_to_num(np.broadcast_to(up - down, here.shape), posinf=0.0, neginf=0.0)
        length = np.linalg.norm(score)
        scores.append(score / length if length > 1e-11 * np.linalg.norm(here) else 0.0 * score)
    sizes, axes = np.linalg.eigh(np.array(scores) @ np.array(scores).T)
    shares = np.linalg.norm(axes[:, sizes < 1e-11], axis=1)
    return {i for i, share in zip(free, shares, strict=True) if share > 1e-3}
