"""Draws of a subordinator's increments over the times `dt`, a flat array."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.types import Seed, Size
from .._numerics.jit import Array

MAX_JUMPS = 10**9
EXACT_JUMPS = 1000  # of a tabulated density, in an increment; smaller ones are drawn as their sum
_PORTION = 2**20
_NORMAL_FROM = 1e15  # a Poisson variable of this mean is normal, to the precision of a double


def draw_paths(
    increments: Callable[[np.random.Generator, Array, int], Array],
    times: ArrayLike,
    size: Size,
    seed: Seed,
) -> Array:
    """Check a user's arguments, and add up `increments(rng, 0 and the times, count)`."""
    grid = np.append(0.0, check.vector("times", times))
    check.require("times", grid[1:], np.diff(grid) >= 0.0, "not fall")
    shape, rng = check.shape_of(size), check.generator("random_state", seed)
    with np.errstate(all="ignore"):
        steps = increments(rng, grid, math.prod(shape))
        return np.cumsum(steps, axis=1).reshape(*shape, grid.size - 1)


def poisson(rng: np.random.Generator, mean: Array) -> Array:
    """Poisson counts of any mean."""
    counts = rng.poisson(np.minimum(mean, _NORMAL_FROM)).astype(float)
    huge = mean > _NORMAL_FROM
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


def small_jumps(rng: np.random.Generator, dt: Array, mean: float, variance: float) -> Array:
    """The sum of the jumps beyond `EXACT_JUMPS`: a gamma process with their mean and variance."""
    if variance > 0.0:
        return rng.standard_gamma(dt * mean * (mean / variance)) * (variance / mean)
    return dt * mean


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


def tempered_since(
    rng: np.random.Generator, weight: float, alpha: float, span: float, count: int
) -> Array:
    """For ψ(x) − ψ(x·e^(−span)), where ψ(x) = weight·((x + 1)^α − 1) / α and α ≥ 0.

    That is a share 1 − e^(−α·span) of ψ itself, and finitely many jumps Gamma(1 − α) / b, whose
    rates b have the density b^(α − 1) between 1 and e^span.
    """
    share = -math.expm1(-alpha * span)

    def jumps(n: int) -> Array:
        level = rng.random(n)
        log_rates = span + np.log1p(-share * level) / alpha if alpha else span * level
        return rng.standard_gamma(1.0 - alpha, n) * np.exp(-log_rates)

    out = compound(rng, np.full(count, weight * (share / alpha if alpha else span)), jumps)
    return out + tempered(rng, np.full(count, weight * share), alpha, 1.0) if alpha else out


def shrunk_jumps(
    rng: np.random.Generator, sizes: Array, rates: Array, span: float, count: int
) -> Array:
    """∫ e^(−s) dL_s up to `span`, for a Lévy process L with jumps of rising sizes at given rates.

    The largest `EXACT_JUMPS` are drawn one by one, and the others as a gamma variable.
    """
    sizes, rates = sizes[::-1], rates[::-1]
    above = np.cumsum(rates)
    exact = max(int(np.searchsorted(above * span, EXACT_JUMPS)), 1)

    def jumps(n: int) -> Array:
        chosen = np.searchsorted(above, rng.random(n) * above[exact - 1])
        return sizes[chosen] * np.exp(-span * rng.random(n))

    out = compound(rng, np.full(count, span * above[exact - 1]), jumps)
    moments = (rates[exact:] @ sizes[exact:] ** p * -math.expm1(-p * span) / p for p in (1, 2))
    return out + small_jumps(rng, np.ones(count), *moments)
