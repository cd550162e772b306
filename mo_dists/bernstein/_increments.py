"""Draws of a subordinator's increments over the times `dt`, a flat array."""

import math
from collections.abc import Callable

import numpy as np

from .._base import checks as check
from .._numerics.jit import Array

MAX_JUMPS = 10**9
_PORTION = 2**20


def poisson(rng: np.random.Generator, mean: Array) -> Array:
    """Poisson counts. Past 1e15 a normal variable is one, to the precision of a double."""
    counts = rng.poisson(np.minimum(mean, 1e15)).astype(float)
    huge = mean > 1e15
    counts[huge] = np.rint(rng.normal(mean[huge], np.sqrt(mean[huge])))
    return counts


def compound(rng: np.random.Generator, mean: Array, jumps: Callable[[int], Array]) -> Array:
    """Sums of a Poisson number of jumps."""
    check.within_limit("the number of jumps", mean.sum(), MAX_JUMPS, "ask for fewer increments")
    ends, out = np.cumsum(rng.poisson(mean)), np.zeros(mean.size)
    total = int(ends[-1]) if ends.size else 0
    for start in range(0, total, _PORTION):
        owners = np.searchsorted(ends, np.arange(start, min(start + _PORTION, total)), "right")
        out[owners[0] : owners[-1] + 1] += np.bincount(owners - owners[0], jumps(owners.size))
    return out


def tempered(rng: np.random.Generator, dt: Array, alpha: float, beta: float) -> Array:
    """For the Bernstein function ((x + β)^α − β^α) / α."""
    if alpha < 0.0:
        return rng.standard_gamma(-alpha * poisson(rng, dt * beta**alpha / -alpha)) / beta
    if alpha == 0.0:
        return rng.standard_gamma(dt) / beta
    if beta == 0.0:  # Kanter (1975)
        angle, wait = math.pi * (1.0 - rng.random(dt.size)), rng.standard_exponential(dt.size)
        log_power = (
            np.log(dt / alpha) + alpha * np.log(np.sin(alpha * angle)) - np.log(np.sin(angle))
        )
        log_power += (1.0 - alpha) * np.log(np.sin((1.0 - alpha) * angle) / wait)
        return np.exp(log_power / alpha)
    if alpha != 0.5:
        raise ValueError(f"increments of a tempered term need alpha <= 0 or 0.5, got {alpha}")
    # Michael, Schucany and Haas (1976), with the root written so that it does not cancel.
    mean = dt / math.sqrt(beta)
    spread = rng.standard_normal(dt.size) ** 2 / (4.0 * dt * math.sqrt(beta))
    ratio = 1.0 + spread + np.sqrt(spread) * np.sqrt(2.0 + spread)
    draws = np.where(rng.random(dt.size) * (1.0 + ratio) < 1.0, mean * ratio, mean / ratio)
    return np.where(dt > 0.0, draws, 0.0)
