"""The short way to a maximum, for a likelihood with a gradient.

It serves where each parameter ends on a clear peak, on a bound, on an exact ridge, or without any
effect. Anything else raises `NoGradient`, and is left to the search by values and its diagnosis.
"""

import numpy as np
import scipy

from .._numerics.jit import Array
from ._diagnose import MIN_NULL_SHARE, SCORE_ROUNDING, confounded
from ._maximum import BOUNDARY, UNIDENTIFIED, Maximum, scaled_eigh
from ._objective import JACOBIAN_STEP, Gradient, NoGradient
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


def ascend(search: Search, gradient: Gradient) -> Maximum:
    """Climb by scoring, then by L-BFGS, and take the Hessian from differences of the gradient."""
    origin = search.z
    search.z = origin + NUDGE * np.cos(np.arange(origin.size))
    pinned, on_ridge = set[int](), set[int]()  # one coordinate is pinned for each ridge

    def prepare() -> None:
        gradient.prepare(search.z, [i for i in search.interior if i not in pinned])

    for _ in range(MAX_ROUNDS):
        if not (search.value > -np.inf and search.interior):
            break
        prepare()
        information = _scoring(search, gradient, origin)
        scale, eigenvalues, axes = scaled_eigh(information, np.finfo(float).tiny)
        # Each column is a move of about one standard error, and they are uncorrelated.
        basis = axes / np.sqrt(np.maximum(eigenvalues, MIN_EIGENVALUE)) / scale[:, None]
        free = gradient.free
        blunt = np.compress(np.linalg.norm(basis, axis=1) > SHARP_STDERR, free).tolist()
        if search.snap_to_bounds(blunt, origin):
            continue
        if (null := axes[:, eigenvalues < SCORE_ROUNDING]).size and not pinned:
            on_ridge = set(
                np.compress(np.linalg.norm(null, axis=1) > MIN_NULL_SHARE, free).tolist()
            )
            if on_ridge != confounded(search, origin, free):
                break
            order = scipy.linalg.qr(null.T, mode="r", pivoting=True)[1]
            pinned = {free[j] for j in order[: null.shape[1]]}
            continue
        if eigenvalues[0] < MIN_EIGENVALUE or scale.max() > 1.0 / MIN_STDERR:
            break
        moves = basis.T @ np.eye(origin.size)[free]
        _quasi_newton(search, gradient, basis, moves)
        if search.snap_to_bounds(blunt, origin):
            continue
        prepare()  # the coordinates may move other numbers here
        covariance = _last_step(search, gradient, basis, moves) if gradient.free == free else None
        held = [i for i in range(origin.size) if i not in free]
        peak = search.z
        for i in blunt + held:
            search.scan(i)
        if covariance is None or search.z is not peak:
            continue
        if np.diag(covariance).max() > MAX_STDERR**2 or not on_ridge <= set(search.interior):
            break
        if pinned and not _is_level(search, gradient, sorted({*free, *pinned}), len(pinned)):
            break
        found = Maximum.at(search.z, search.value)
        found.covariance[np.ix_(free, free)] = covariance
        idle = [i for i in held if i in search.interior and i not in pinned]
        unidentified = confounded(search, origin, idle) if idle else set()
        found.status = {i: UNIDENTIFIED if i in unidentified else BOUNDARY for i in held}
        found.status |= dict.fromkeys(on_ridge, UNIDENTIFIED)
        found.covariance[list(on_ridge)] = found.covariance[:, list(on_ridge)] = 0.0
        return found
    raise NoGradient


def _is_level(search: Search, gradient: Gradient, coordinates: list[int], ridges: int) -> bool:
    """Whether the value stays where no row has a slope. With few distinct rows it need not."""
    gradient.prepare(search.z, coordinates)
    scale, _, axes = scaled_eigh(gradient.with_products(search.z)[1], np.finfo(float).tiny)
    moves = RIDGE_STEP * (axes[:, :ridges].T / scale) @ np.eye(search.z.size)[gradient.free]
    changes = [search.at(search.z + move) - search.value for move in (*moves, *-moves)]
    return bool(np.max(np.abs(changes)) < search.tolerance)


def _scoring(search: Search, gradient: Gradient, origin: Array) -> Array:
    """Newton steps with the scores' products as information (Berndt, Hall, Hall, Hausman 1974)."""
    for _ in range(MAX_NEWTON_STEPS):
        slopes, information = gradient.with_products(search.z)
        if not np.isfinite(information).all():
            break
        # Along an exact ridge the slope is rounding, so a made-up curvature keeps the step off it.
        scale, eigenvalues, axes = scaled_eigh(information, np.finfo(float).tiny)
        level = axes[:, eigenvalues < SCORE_ROUNDING] * scale[:, None]
        distance = abs(search.z - origin)
        gain = search.newton_step(gradient.free, slopes, information + level @ level.T)
        # A coordinate that has overshot towards its bound gains little at first on its way back.
        returning = abs(search.z - origin) < distance - 1.0
        if gain < MIN_SCORING_GAIN and not returning.any():
            return information
    raise NoGradient


def _quasi_newton(search: Search, gradient: Gradient, basis: Array, moves: Array) -> None:
    def loss(lengths: Array) -> tuple[float, Array]:
        try:
            value, derivatives = gradient.with_value(search.z + lengths @ moves)
        except NoGradient:  # a trial beyond the domain ends the run, at the best point so far
            return np.inf, 0.0 * lengths
        return search.value - value, -derivatives @ basis

    options = {"gtol": GRADIENT_TOLERANCE, "ftol": 0.0, "maxfun": 30, "maxcor": 30, "maxls": 5}
    start = np.zeros(len(moves))
    found = scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
    search.offer(search.z + found.x @ moves)


def _last_step(search: Search, gradient: Gradient, basis: Array, moves: Array) -> Array | None:
    """A Newton step onto the peak, and the covariance; None if the peak was not yet near."""

    def gradients(step: float) -> Array:
        return np.array([gradient.with_value(search.z + step * move)[1] for move in moves]) @ basis

    here, ahead = gradient.with_value(search.z)[1] @ basis, gradients(HESSIAN_STEP)
    behind = gradients(-HESSIAN_STEP) if len(moves) <= MAX_CENTRAL else 2.0 * here - ahead
    information = (behind - ahead) / (2.0 * HESSIAN_STEP)
    information = 0.5 * (information + information.T)
    ratios = np.linalg.eigvalsh(np.nan_to_num(information))
    regular = 1.0 / MAX_INFORMATION_RATIO < ratios[0] <= ratios[-1] < MAX_INFORMATION_RATIO
    if regular and (step := np.linalg.solve(information, here)) @ here < MAX_LAST_STEP**2:
        search.offer(search.z + step @ moves, -search.rounding)
        return basis @ np.linalg.solve(information, basis.T)
    inverse = np.linalg.inv(basis)
    gain = search.newton_step(gradient.free, here @ inverse, inverse.T @ information @ inverse)
    if not gain > search.rounding:
        raise NoGradient
    return None
