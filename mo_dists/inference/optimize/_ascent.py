"""The short way to a maximum, for a likelihood with a gradient.

It serves where each parameter ends on a clear peak, on a bound, on an exact ridge, or without any
effect. Anything else raises `NoGradient`, and is left to the search by values and its diagnosis.
"""

import numpy as np
import scipy

from ..._numerics.jit import Array
from .._maximum import BOUNDARY, UNIDENTIFIED, Maximum, Spectrum
from .._parameters import JACOBIAN_STEP
from ._diagnose import SCORE_ROUNDING, confounded, on_ridges
from ._gradient import Gradient, NoGradient, form_at
from ._search import MAX_NEWTON_STEPS, Search

MAX_ROUNDS = 12
NUDGE = 1e-3  # off a start such as a Weibull shape of 1, at which a law has a simpler form
MIN_SCORING_GAIN = 0.5  # in the log-likelihood: about one standard error from the peak
MIN_EIGENVALUE = 1e-7  # of the correlations of the scores, below which there may be a ridge
MIN_STDERR = 1e3 * JACOBIAN_STEP  # below which the differences for the Jacobian are too coarse
SHARP_STDERR = 0.3  # below which a coordinate is near no bound and no plateau
# In its coordinate. On a flank that only levels off, Newton's step stays near 1, which for such a
# standard error is far more than `MAX_LAST_STEP`.
MAX_STDERR = 30.0
# In standard errors:
GRADIENT_TOLERANCE, MAX_LAST_STEP, HESSIAN_STEP, RIDGE_STEP = 2e-5, 1e-3, 2e-4, 0.03
MAX_CENTRAL = 8  # parameters; for more, one-sided differences give five digits at half the cost
MAX_INFORMATION_RATIO = 100.0  # of the Hessian to the scores' products, or back; beyond is a kink


def ascend(search: Search) -> Maximum:
    """Climb by scoring, then by L-BFGS, and take the Hessian from differences of the gradient."""
    size, pinned, on_ridge = search.z.size, set[int](), set[int]()  # one is pinned for each ridge
    form_at(search, search.origin)  # a law without one is left where it is
    search.z = search.origin + NUDGE * np.cos(np.arange(size))

    def gradient_here() -> Gradient:
        return Gradient(search, [i for i in search.interior if i not in pinned])

    for _ in range(MAX_ROUNDS):
        if not (search.value > -np.inf and search.interior):
            break
        products = _scoring(search, gradient := gradient_here())
        basis, free = products.inverse_root(MIN_EIGENVALUE), gradient.free
        blunt = np.compress(np.linalg.norm(basis, axis=1) > SHARP_STDERR, free).tolist()
        if search.snap_to_bounds(blunt):
            continue
        if (null := products.null(SCORE_ROUNDING)).size and not pinned:
            if (on_ridge := on_ridges(products, free)) != confounded(search, free):
                break
            order = scipy.linalg.qr(null.T, mode="r", pivoting=True)[1]
            pinned = {free[j] for j in order[: null.shape[1]]}
            continue
        if products.values[0] < MIN_EIGENVALUE or products.scale.max() > 1.0 / MIN_STDERR:
            break
        moves = basis.T @ np.eye(size)[free]
        search.quasi_newton(
            gradient.value_and_gradient, moves, gtol=GRADIENT_TOLERANCE, maxfun=30, maxls=5
        )
        if search.snap_to_bounds(blunt):
            continue
        gradient = gradient_here()  # the coordinates may move other numbers here
        covariance = _last_step(search, gradient, basis, moves) if gradient.free == free else None
        held, peak = [i for i in range(size) if i not in free], search.z
        for i in blunt + held:
            search.scan(i)
        if covariance is None or search.z is not peak:
            continue
        if np.diag(covariance).max() > MAX_STDERR**2 or not on_ridge <= set(search.interior):
            break
        if pinned and not _is_level(search, sorted({*free, *pinned}), len(pinned)):
            break
        found = Maximum.at(search.z, search.value)
        found.covariance[np.ix_(free, free)] = covariance
        idle = [i for i in held if i in search.interior and i not in pinned]
        unidentified = on_ridge | (confounded(search, idle) if idle else set())
        found.status = dict.fromkeys(held, BOUNDARY) | dict.fromkeys(unidentified, UNIDENTIFIED)
        return found
    raise NoGradient


def _is_level(search: Search, coordinates: list[int], ridges: int) -> bool:
    """Whether the value stays where no row has a slope. With few distinct rows it need not."""
    gradient = Gradient(search, coordinates)
    products, basis = Spectrum(gradient.with_products()[1]), np.eye(search.z.size)[gradient.free]
    moves = RIDGE_STEP * (products.axes[:, :ridges].T / products.scale) @ basis
    changes = [search.at(search.z + move) - search.value for move in (*moves, *-moves)]
    return bool(np.max(np.abs(changes)) < search.tolerance)


def _scoring(search: Search, gradient: Gradient) -> Spectrum:
    """Newton steps with the scores' products as information (Berndt, Hall, Hall, Hausman 1974)."""
    for _ in range(MAX_NEWTON_STEPS):
        score, information = gradient.with_products()
        if not np.isfinite(information).all():
            break
        # Along an exact ridge the slope is rounding, so a made-up curvature keeps the step off it.
        products, distance = Spectrum(information), abs(search.z - search.origin)
        level = products.null(SCORE_ROUNDING) * products.scale[:, None]
        gain = search.newton_step(gradient.free, score, information + level @ level.T)
        # A coordinate that has overshot towards its bound gains little at first on its way back.
        returning = abs(search.z - search.origin) < distance - 1.0
        if gain < MIN_SCORING_GAIN and not returning.any():
            return products
    raise NoGradient


def _last_step(search: Search, gradient: Gradient, basis: Array, moves: Array) -> Array | None:
    """A Newton step onto the peak, and the covariance; None if the peak was not yet near."""

    def gradients(step: float) -> Array:
        return np.array(
            [gradient.value_and_gradient(search.z + step * move, moves)[1] for move in moves]
        )

    here, ahead = gradient.value_and_gradient(search.z, moves)[1], gradients(HESSIAN_STEP)
    behind = gradients(-HESSIAN_STEP) if len(moves) <= MAX_CENTRAL else 2.0 * here - ahead
    information = (behind - ahead) / (2.0 * HESSIAN_STEP)
    information = 0.5 * (information + information.T)
    if not np.isfinite(information).all():
        raise NoGradient
    ratios = np.linalg.eigvalsh(information)
    regular = 1.0 / MAX_INFORMATION_RATIO < ratios[0] <= ratios[-1] < MAX_INFORMATION_RATIO
    if regular and (step := np.linalg.solve(information, here)) @ here < MAX_LAST_STEP**2:
        search.offer(search.z + step @ moves, -search.rounding)
        return basis @ np.linalg.solve(information, basis.T)
    inverse = np.linalg.inv(basis)
    gain = search.newton_step(gradient.free, here @ inverse, inverse.T @ information @ inverse)
    if not gain > search.rounding:
        raise NoGradient
    return None
