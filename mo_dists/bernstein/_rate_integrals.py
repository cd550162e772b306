"""The rate at which exactly a given block dies, as a positive integral taken in log space.

For survivors of total loading x and a block with loadings θ_j, each n_j times, that rate is

    ∫ e^(−xu) Π_j (1 − e^(−θ_j u))^(n_j) ν(du).

Block i has the entries `offsets[i] : offsets[i + 1]` of `loadings` and `counts`.
"""

import math

import numpy as np

from .._numerics.jit import Array, bare_kernel, inline, kernel
from .._numerics.special import log_add, log_hit

_NEGLIGIBLE = 40.0  # a log ratio below the precision of a double
_TOLERANCE = 1e-11
_HALVINGS = 16
CHUNK = 32  # atoms are skipped in runs of this many


@inline
def _log_hit_from_log(log_exposure: float) -> float:
    return log_exposure if log_exposure < -_NEGLIGIBLE else log_hit(math.exp(log_exposure))


@inline
def _log_jump(v: float, log_lower: float) -> float:
    """log u, where v is the log of u's excess over the lower end."""
    return v if log_lower == -np.inf else log_add(v, log_lower)


@inline
def _log_integrand(
    v: float, alpha: float, decay: float, lower: float, log_loadings: Array, counts: Array
) -> float:
    if abs(v) < 700.0:
        excess = math.exp(v)
        u, survival = lower + excess, decay * excess
        log_u = math.log(u) if lower > 0.0 else v
    else:  # the excess is beyond a double, but its products need not be
        u, survival, log_u = 0.0, math.exp(v + np.log(decay)), _log_jump(v, np.log(lower))
    value = (v - log_u) - alpha * log_u - survival
    for j in range(counts.size):
        plain = log_loadings[j] == 0.0 and u > 0.0
        value += counts[j] * (log_hit(u) if plain else _log_hit_from_log(log_u + log_loadings[j]))
    return value


@inline
def _peak(
    alpha: float, log_decay: float, log_lower: float, log_loadings: Array, counts: Array
) -> tuple[float, float]:
    """Place and width of the integrand's only peak, by Newton steps inside a bracket."""
    low, high = -1500.0, 1500.0
    size = 0.0
    for count in counts:
        size += count
    v = math.log(math.log1p(size / (math.exp(log_decay - log_loadings[0]) + 0.5))) - log_loadings[0]
    v = min(max(v, low), high)
    width = 1.0
    for _ in range(100):
        log_u = _log_jump(v, log_lower)
        share, decay = math.exp(v - log_u), math.exp(v + log_decay)
        pull, bend = -1.0 - alpha, 0.0  # two derivatives in log u, of all but the decay
        for j in range(counts.size):
            y = min(max(math.exp(log_u + log_loadings[j]), 1e-100), 700.0)
            ratio = y / math.expm1(y)
            pull += counts[j] * ratio
            bend += counts[j] * ratio * (1.0 - y - ratio)
        slope = 1.0 + share * pull - decay
        curvature = decay - share * ((1.0 - share) * pull + share * bend)
        width = 1.0 / math.sqrt(max(curvature, 1.0))
        if abs(slope) * width < 0.05:
            break
        if slope > 0.0:
            low = v
        else:
            high = v
        step = slope / curvature
        # Far up an exponential flank Newton gains only 1 a step; halving is faster.
        useful = low < v + step < high and abs(slope) < 4.0 * size + 8.0
        v = v + step if useful else 0.5 * (low + high)
    return v, width


@bare_kernel
def power_integral(
    alpha: float, decay: float, lower: float, log_loadings: Array, counts: Array, means: Array
) -> float:
    """log ∫_lower^∞ u^(−1−α) e^(−decay·u) Π (1 − e^(−θ_j u))^(n_j) du, or NaN if out of reach.

    The trapezoidal rule in t, where log(u − lower) = peak + 4·width·sinh(t/4), halved until two
    results agree. The sinh reaches the heaviest power tail in a few dozen steps.

    Unless `means` is empty it receives what gradients need: the means under the integrand of
    log u, of u − lower (0 if the decay is 0), and of θ_j u / (e^(θ_j u) − 1) for each j.
    """
    log_decay, log_lower = np.log(decay), np.log(lower)
    peak, width = _peak(alpha, log_decay, log_lower, log_loadings, counts)
    top = _log_integrand(peak, alpha, decay, lower, log_loadings, counts)
    tolerance = _TOLERANCE + 1e-15 * abs(top)
    for j in range(means.size):
        means[j] = 0.0
    total, previous, step = 0.0, np.inf, 0.5
    for halving in range(_HALVINGS):
        for side in (1.0, -1.0):
            t = 0.0 if halving == 0 and side > 0.0 else side * step
            while abs(t) < 2800.0:
                growth = math.exp(0.25 * t)
                v = peak + 2.0 * width * (growth - 1.0 / growth)
                height = _log_integrand(v, alpha, decay, lower, log_loadings, counts) - top
                if not height + 0.25 * abs(t) > -_NEGLIGIBLE:
                    break
                mass = math.exp(height) * (growth + 1.0 / growth)
                total += mass
                if means.size:
                    log_u = _log_jump(v, log_lower)
                    means[0] += mass * log_u
                    means[1] += mass * math.exp(v) if decay > 0.0 else 0.0
                    for j in range(counts.size):
                        y = min(max(math.exp(log_u + log_loadings[j]), 1e-100), 700.0)
                        means[2 + j] += mass * y / math.expm1(y)
                t += side * step * (2.0 if halving else 1.0)
        if abs(total * step - previous) <= tolerance * total * step:
            for j in range(means.size):
                means[j] /= total
            return top - decay * lower + math.log(0.5 * width * total * step)
        previous = total * step
        step *= 0.5
    return np.nan


@kernel
def power_log_rates(
    alpha: float, decays: Array, lower: float, offsets: Array, log_loadings: Array, counts: Array
) -> Array:
    """`power_integral` for each block."""
    out, no_means = np.empty(decays.size), np.empty(0)
    for i in range(decays.size):
        block = slice(offsets[i], offsets[i + 1])
        out[i] = power_integral(
            alpha, decays[i], lower, log_loadings[block], counts[block], no_means
        )
    return out


@inline
def _log_chance(log_jump: float, log_loadings: Array, counts: Array) -> float:
    value = 0.0
    for j in range(counts.size):
        value += counts[j] * _log_hit_from_log(log_jump + log_loadings[j])
    return value


@kernel
def atom_log_rates(
    jumps: Array,
    log_masses: Array,
    errors: Array,
    chunk_tops: Array,
    survivors: Array,
    offsets: Array,
    log_loadings: Array,
    counts: Array,
) -> tuple[Array, Array]:
    """The log rates under point masses at rising `jumps`, and their relative errors.

    `errors` are those of the masses, and `chunk_tops` the largest log mass of each `CHUNK`.
    """
    out, out_errors = np.empty(survivors.size), np.empty(survivors.size)
    log_jumps, bounds = np.log(jumps), np.empty(chunk_tops.size)
    for i in range(survivors.size):
        thetas, sizes = (
            log_loadings[offsets[i] : offsets[i + 1]],
            counts[offsets[i] : offsets[i + 1]],
        )
        best = 0
        for chunk in range(bounds.size):
            first, last = chunk * CHUNK, min((chunk + 1) * CHUNK, jumps.size) - 1
            chance = _log_chance(log_jumps[last], thetas, sizes) - survivors[i] * jumps[first]
            bounds[chunk] = chunk_tops[chunk] + chance
            if bounds[chunk] > bounds[best]:
                best = chunk
        top, total, error = -np.inf, 0.0, 0.0
        for turn in range(bounds.size):
            chunk = (best + turn) % bounds.size
            if not bounds[chunk] > top - _NEGLIGIBLE:
                continue
            for atom in range(chunk * CHUNK, min((chunk + 1) * CHUNK, jumps.size)):
                value = log_masses[atom] - survivors[i] * jumps[atom]
                value += _log_chance(log_jumps[atom], thetas, sizes)
                if value > top:
                    shrink = math.exp(top - value)
                    top, total, error = value, total * shrink, error * shrink
                if value > -np.inf:
                    share = math.exp(value - top)
                    total += share
                    error += share * errors[atom]
        out[i] = top + np.log(total)
        out_errors[i] = error / total if total > 0.0 else 0.0
    return out, out_errors
