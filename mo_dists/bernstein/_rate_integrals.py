"""The rate at which exactly a given block dies, as a positive integral taken in log space.

For survivors of total loading x and a block with loadings θ_j, each n_j times, that rate is

    ∫ e^(−xu) Π_j (1 − e^(−θ_j u))^(n_j) ν(du).

Every rate of a `TERM`, at the weight 1, comes from `closed_log_rate` or `integrated_log_rate`.
"""

import math
from typing import Any

import numpy as np

from .._numerics.doubles import SAFE_LOG
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array, inline, kernel, subroutine
from .._numerics.special import log_add, log_hit, log_hit_of_log
from ._blocks import Blocks
from ._kernels import (
    ATOMS,
    CHUNK,
    CHUNK_TOP,
    DRIFT,
    ERROR,
    JUMP,
    KILLING,
    LOG_JUMP,
    LOG_MASS,
    PARETO,
    TEMPERED,
    tempered,
)

TOLERANCE = 1e-9  # of a rate under masses that have errors
QUADRATURE_TOLERANCE = 1e-11
_NEGLIGIBLE = 40.0  # a log ratio below the precision of a double
_NEGLIGIBLE_FOR_MEANS = 400.0  # as a mean jump can come from masses that the rate does not need
_HALVINGS = 16
_LOG_SMALLEST = -660.0  # of a closed form that is sure to keep its digits
# The entries of blocks that a thread takes at a time, under a power density and under many atoms.
_POWER_PORTION, _ATOM_PORTION = 512, 64
_ROUNDING = 1e-15  # of an integrand, relative to its log
_LEAST_EXPOSURE = 1e-100  # keeps y / (e^y − 1) from being 0 / 0
_PEAK_BRACKET, _PEAK_TOLERANCE = 1500.0, 0.05  # in log u, and in widths of the peak


@inline
def _elasticity(log_exposure: float) -> float:
    """The derivative of `log_hit_of_log`: y / (e^y − 1) for the exposure y."""
    y = min(max(math.exp(log_exposure), _LEAST_EXPOSURE), SAFE_LOG)
    return y / math.expm1(y)


@inline
def _log_jump(v: float, log_lower: float) -> float:
    """log u, where v is the log of u's excess over the lower end."""
    return v if log_lower == -np.inf else log_add(v, log_lower)


@inline
def _log_relative_jump(v: float, log_lower: float) -> float:
    """log(u / lower) with no cancellation, as α may be huge; with no lower end, log u."""
    return v if log_lower == -np.inf else log_add(v - log_lower, 0.0)


@inline
def _log_integrand(
    v: float, alpha: float, decay: float, lower: float, log_loadings: Array, counts: Array
) -> float:
    if abs(v) < SAFE_LOG:
        excess = math.exp(v)
        u, survival = lower + excess, decay * excess
    else:  # the excess is beyond a double, but its products need not be
        excess, u, survival = np.inf, 0.0, math.exp(v + np.log(decay))
    log_u = relative = v
    if lower > 0.0:
        log_lower, in_range = math.log(lower), excess / lower < np.inf
        relative = math.log1p(excess / lower) if in_range else _log_relative_jump(v, log_lower)
        log_u = relative + log_lower
    value = (v - log_u) - alpha * relative - survival
    for j in range(counts.size):
        plain = log_loadings[j] == 0.0 and u > 0.0
        value += counts[j] * (log_hit(u) if plain else log_hit_of_log(log_u + log_loadings[j]))
    return value


@inline
def _peak(
    alpha: float, log_decay: float, log_lower: float, log_loadings: Array, counts: Array
) -> tuple[float, float]:
    """Place and width of the integrand's only peak, by Newton steps inside a bracket."""
    low, high = -_PEAK_BRACKET, _PEAK_BRACKET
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
            y = min(max(math.exp(log_u + log_loadings[j]), _LEAST_EXPOSURE), SAFE_LOG)
            ratio = y / math.expm1(y)
            pull += counts[j] * ratio
            bend += counts[j] * ratio * (1.0 - y - ratio)
        slope = 1.0 + share * pull - decay
        curvature = decay - share * ((1.0 - share) * pull + share * bend)
        width = 1.0 / math.sqrt(max(curvature, 1.0))
        if abs(slope) * width < _PEAK_TOLERANCE:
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


@subroutine
def power_integral(
    alpha: float, decay: float, lower: float, log_loadings: Array, counts: Array, means: Array
) -> float:
    """log ∫_lower^∞ u^(−1−α) e^(−decay·u) Π (1 − e^(−θ_j u))^(n_j) du, or NaN if out of reach.

    If `lower` is positive, the power is (u / lower)^(−α) / u instead.

    The trapezoidal rule in t, where log(u − lower) = peak + 4·width·sinh(t/4), halved until two
    results agree. The sinh reaches the heaviest power tail in a few dozen steps.

    Unless `means` is empty, its zeros become what gradients need: the means under the integrand of
    `_log_relative_jump`, of u − lower (0 if the decay is 0), and of each `_elasticity`.
    """
    log_decay, log_lower = np.log(decay), np.log(lower)
    peak, width = _peak(alpha, log_decay, log_lower, log_loadings, counts)
    top = _log_integrand(peak, alpha, decay, lower, log_loadings, counts)
    tolerance = QUADRATURE_TOLERANCE + _ROUNDING * abs(top)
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
                    means[0] += mass * _log_relative_jump(v, log_lower)
                    means[1] += mass * math.exp(v) if decay > 0.0 else 0.0
                    for j in range(counts.size):
                        means[2 + j] += mass * _elasticity(log_u + log_loadings[j])
                t += side * step * (2.0 if halving else 1.0)
        if abs(total * step - previous) <= tolerance * total * step:
            for j in range(means.size):
                means[j] /= total
            return top - decay * lower + math.log(0.5 * width * total * step)
        previous = total * step
        step *= 0.5
    return np.nan


@inline
def _log_chance(log_jump: float, log_loadings: Array, counts: Array) -> float:
    value = 0.0
    for j in range(counts.size):
        value += counts[j] * log_hit_of_log(log_jump + log_loadings[j])
    return value


@inline
def _chunk_bound(
    chunk: Array, log_stretch: float, decay: float, log_loadings: Array, counts: Array, floor: float
) -> float:
    """A bound on the log rate of any one atom of a chunk; a rough one, if that is under `floor`."""
    log_u = chunk[-1, LOG_JUMP] + log_stretch
    rough = bound = chunk[0, CHUNK_TOP] - decay * chunk[0, JUMP]
    for j in range(counts.size):
        rough += counts[j] * min(log_u + log_loadings[j], 0.0)
    return bound + _log_chance(log_u, log_loadings, counts) if rough > floor else rough


@subroutine
def _atom_sum(
    atoms: Array, stretch: float, survivors: float, log_loadings: Array, counts: Array, means: Array
) -> tuple[float, float]:
    """The log rate under point masses and its relative error, with `means` as in `power_integral`.

    It begins with the most promising chunk of atoms, so that it can skip most others.
    """
    log_stretch, decay, chunks = math.log(stretch), survivors * stretch, -(-len(atoms) // CHUNK)
    best, highest = 0, -np.inf
    for number in range(chunks if chunks > 1 else 0):
        chunk = atoms[number * CHUNK : (number + 1) * CHUNK]
        bound = _chunk_bound(chunk, log_stretch, decay, log_loadings, counts, highest)
        if bound > highest:
            best, highest = number, bound
    top, total, error = -np.inf, 0.0, 0.0
    for turn in range(chunks):
        chunk = atoms[(best + turn) % chunks * CHUNK :][:CHUNK]
        floor = top - (_NEGLIGIBLE_FOR_MEANS if means.size else _NEGLIGIBLE)
        if turn and _chunk_bound(chunk, log_stretch, decay, log_loadings, counts, floor) <= floor:
            continue
        for atom in chunk:
            log_u = atom[LOG_JUMP] + log_stretch
            height = atom[LOG_MASS] - decay * atom[JUMP] + _log_chance(log_u, log_loadings, counts)
            if height > top:
                shrink = math.exp(top - height)
                top, total, error = height, total * shrink, error * shrink
                for j in range(means.size):
                    means[j] *= shrink
            if height > -np.inf:
                mass = math.exp(height - top)
                total += mass
                error += mass * atom[ERROR]
                if means.size:
                    means[1] += mass * stretch * atom[JUMP]
                    for j in range(counts.size):
                        means[2 + j] += mass * _elasticity(log_u + log_loadings[j])
    for j in range(means.size if total > 0.0 else 0):
        means[j] /= total
    return top + np.log(total), error / total if total > 0.0 else 0.0


@inline
def closed_log_rate(term: Any, survivors: float, log_loadings: Array, counts: Array) -> float:
    """A block's log rate where it takes no integral, and else NaN."""
    single = counts.size == 1 and counts[0] == 1.0
    if term.kind == KILLING:
        return 0.0 if survivors == 0.0 else -np.inf
    if term.kind == DRIFT or (term.kind == TEMPERED and term.alpha == 1.0):
        return log_loadings[0] if single else -np.inf
    if term.kind == TEMPERED and single and log_loadings[0] > _LOG_SMALLEST:
        # For one component the rate is the term's own function, with β + survivors for β.
        rate = np.log(tempered(term.alpha, term.beta + survivors, math.exp(log_loadings[0])))
        return rate if rate > _LOG_SMALLEST else np.nan
    return np.nan


@inline
def log_constant(term: Any) -> float:
    """The log of a term's Lévy density over the power in `power_integral`."""
    return math.log(term.alpha) if term.kind == PARETO else -math.lgamma(1.0 - term.alpha)


@inline
def integrated_log_rate(
    term: Any, atoms: Any, survivors: float, log_loadings: Array, counts: Array, means: Array
) -> tuple[float, float]:
    """A block's log rate, NaN if it is out of reach, and the relative error from that of masses.

    `atoms` may be None for a term that has none, which spares compiling their sum.
    """
    for j in range(means.size):
        means[j] = 0.0
    if atoms is not None and term.kind == ATOMS:
        own = atoms[term.start : term.stop - 1]
        return _atom_sum(own, term.beta, survivors, log_loadings, counts, means)
    decay, lower = (survivors, term.beta) if term.kind == PARETO else (survivors + term.beta, 0.0)
    integral = power_integral(term.alpha, decay, lower, log_loadings, counts, means)
    return integral + log_constant(term), 0.0


@kernel
def closed_log_rates(
    terms: Array, survivors: Array, offsets: Array, log_loadings: Array, counts: Array
) -> Array:
    """`closed_log_rate` of the first term for the fields of `Blocks`."""
    out = np.empty(survivors.size)
    for i in range(survivors.size):
        block = slice(offsets[i], offsets[i + 1])
        out[i] = closed_log_rate(terms[0], survivors[i], log_loadings[block], counts[block])
    return out


@kernel
def _integrated_log_rates(
    terms: Array, atoms: Any, survivors: Array, offsets: Array, log_loadings: Array, counts: Array
) -> Array:
    """Likewise `integrated_log_rate`, as a row of log rates and a row of errors."""
    out, no_means = np.empty((2, survivors.size)), np.empty(0)
    for i in range(survivors.size):
        block = slice(offsets[i], offsets[i + 1])
        out[0, i], out[1, i] = integrated_log_rate(
            terms[0], atoms, survivors[i], log_loadings[block], counts[block], no_means
        )
    return out


def integrate(row: Array, atoms: Array | None, blocks: Blocks) -> Array:
    """The log rates under a table of one `TERM`: an integral for each distinct block."""
    quick = atoms is not None and len(atoms) <= 2
    distinct, back = (blocks, slice(None)) if quick else blocks.distinct()
    out = np.empty((2, distinct.survivors.size))

    def work(some: slice, survivors: Array, offsets: Array) -> None:
        entries = distinct.log_loadings, distinct.counts
        out[:, some] = _integrated_log_rates(row, atoms, survivors, offsets, *entries)

    portion = _POWER_PORTION if atoms is None else _ATOM_PORTION
    distinct.share_out(work, distinct.counts.size if quick else portion)
    rates, errors = out
    if (missed := (errors > TOLERANCE) & (rates > distinct.floor)).any():
        raise AccuracyError(
            f"a rate has a relative error of {errors[missed].max():.0e}, not {TOLERANCE:.0e}: "
            "the density is noisy, singular or underflows where the rate needs it; write it "
            "with expm1 and log1p, and give its support"
        )
    if np.isnan(rates).any():
        alpha, beta = row["alpha"][0], row["beta"][0] if row["kind"][0] == TEMPERED else 0.0
        raise AccuracyError(
            f"a rate of the Lévy density u^(-1-{alpha:g}) exp(-{beta:g} u) missed its tolerance: "
            "the parameters or loadings are too extreme for double precision"
        )
    return rates[back]
