"""What kind of maximum a search has reached: a peak, a boundary, a ridge or a kink."""

import math

import numpy as np

from ..._numerics.jit import Array
from .._maximum import BOUNDARY, IRREGULAR, UNIDENTIFIED, Maximum, Spectrum
from .._parameters import with_entry
from ._search import Search

# Beyond either of these a parameter may lie on a ridge, and its profile decides.
MAX_STDERR = 3.0  # in its coordinate, which is mostly a logarithm
MAX_INFLATION = 100.0  # of its standard error, over what it would be if the others were known
MIN_INFORMATION, MIN_EIGENVALUE = 1e-12, 1e-10  # floors that keep a covariance finite
MAX_DECREMENT = 1e-4  # the squared distance from the peak, in standard errors
MAX_PROFILE_MOVE, SHORT_PROFILE_SHARE = 4.0, 0.02
MIN_RIDGE_SHARE = 2e-3  # of a move along a ridge, for a coordinate to be part of that ridge
SCORE_STEP, SCORE_ROUNDING = 1e-4, 1e-11
MIN_NULL_SHARE = 1e-3  # of a coordinate in the null space of the scores


def diagnose(search: Search, nonsmooth: list[int]) -> Maximum:
    """Sort the parameters into those that the curvature describes, and the others.

    The search moves on if a profile shows a better point.
    """
    size = search.z.size
    found = Maximum.at(search.z, search.value)
    found.status = {i: BOUNDARY for i in range(size) if i not in search.interior}
    found.status |= {i: BOUNDARY if search.at_domain_edge(i) else IRREGULAR for i in nonsmooth}
    smooth = [i for i in range(size) if i not in found.status]
    free, on_ridge, on_short_ridge, peaked = list(smooth), set[int](), set[int](), list[int]()
    while free:
        gradient, information = search.derivatives(free)
        if not np.isfinite(information).all():
            found.failure = "the likelihood has no curvature where the search ended"
            return found
        spectrum = Spectrum(information, MIN_INFORMATION)
        root = spectrum.inverse_root(MIN_EIGENVALUE)
        covariance = root @ root.T
        stderr = np.sqrt(np.diag(covariance))
        weakly_identified = (stderr > MAX_STDERR) | (stderr * spectrum.scale > MAX_INFLATION)
        weakly_identified |= [search.at_plateau_edge(i) for i in free]
        weakly_identified &= ~np.isin(free, peaked)
        if not weakly_identified.any():
            decrement = gradient @ covariance @ gradient
            if spectrum.values[0] <= 0.0 or decrement > MAX_DECREMENT + 100.0 * search.tolerance:
                found.failure = "the search ended at a point that is no maximum"
            else:
                found.covariance[np.ix_(free, free)] = search.polish(free, covariance)
            break
        # Follow the profile of the worst one, by its standard error or by 1.
        worst = int(np.argmax(np.where(weakly_identified, stderr, 0.0)))
        move, before = np.zeros(size), search.value
        move[free] = covariance[worst] / stderr[worst] / max(stderr[worst], 1.0)
        move = np.clip(move, -MAX_PROFILE_MOVE, MAX_PROFILE_MOVE)
        ridge = _ridge(search, free, free[worst], move, 10.0 * search.tolerance)
        if not ridge:  # a ridge that ends soon on both sides leads to no limit
            ridge = _short_ridge(search, free, free[worst], SHORT_PROFILE_SHARE * move)
            on_short_ridge |= ridge
        if search.value > before + search.tolerance:
            return found
        if ridge:
            on_ridge |= ridge
            del free[worst]
        else:
            peaked.append(free[worst])
    if on_ridge:
        unidentified = on_short_ridge | confounded(search, smooth)
        found.status |= {i: UNIDENTIFIED if i in unidentified else BOUNDARY for i in on_ridge}
    return found


def _ridge(search: Search, free: list[int], i: int, move: Array, drop: float) -> set[int]:
    """The parameters that follow parameter i along a level ridge; none if its profile peaks."""
    for side in (1.0, -1.0):
        profile = search.branch(with_entry(search.z, i, search.z[i] + side * move[i]))
        profile.offer(search.z + side * move)
        if profile.value > -math.inf:
            profile.newton([j for j in free if j != i])
        if profile.value > search.value - drop:
            moved = abs(profile.z - search.z) > MIN_RIDGE_SHARE * abs(move[i])
            search.offer(profile.z, min(drop, search.tolerance))
            return {j for j in free if moved[j]}
    return set()


def _short_ridge(search: Search, free: list[int], i: int, move: Array) -> set[int]:
    """A move across a broad peak ends level too. Half of it finds the top, from which none does."""
    for share in (1.0, 0.5, 1.0):
        ridge = _ridge(search, free, i, share * move, 3.0 * search.rounding)
        if not ridge and share == 1.0:
            break
    return ridge


def confounded(search: Search, free: list[int]) -> set[int]:
    """The parameters whose effect on every term others can undo, even back at the origin.

    On a ridge that only levels off towards a limit there are none.
    """
    origin = search.origin
    z = np.where(np.isin(np.arange(origin.size), free) & np.isfinite(origin), origin, search.z)
    here, scores = search.terms(z), []
    for i in free:
        up, down = (search.terms(with_entry(z, i, z[i] + side * SCORE_STEP)) for side in (1, -1))
        score = np.nan_to_num(np.broadcast_to(up - down, here.shape), posinf=0.0, neginf=0.0)
        scores.append(score * (np.linalg.norm(score) > SCORE_ROUNDING * np.linalg.norm(here)))
    return on_ridges(Spectrum(np.array(scores) @ np.array(scores).T), free)


def on_ridges(products: Spectrum, free: list[int]) -> set[int]:
    """The parameters whose scores depend linearly on each other, given their `products`."""
    return set(np.compress(products.in_null(SCORE_ROUNDING, MIN_NULL_SHARE), free).tolist())
