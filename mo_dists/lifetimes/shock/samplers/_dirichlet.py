"""Exact draws under a Dirichlet process, in the time of its clock."""

import math

import numpy as np

from ...._numerics.doubles import SAFE_LOG, SAFE_MIN
from ...._numerics.jit import Array, bare_kernel, inline
from ...._numerics.parallel import Sampler
from ...._numerics.rng import Stream, exponential, uniform
from ...._numerics.special import log_add
from ....additive._dirichlet import DirichletPiece
from ._tilted import Factor, Lines
from ._tilted_kernels import lower_to_deaths, revive, scatter_points

# Before this reading of the clock, to visit only the dead of so many components beats the urn.
_EARLY, _MANY = 0.05, 64


@bare_kernel
def polya_urn(stream: Stream, out: Array, c: float) -> None:
    """After k lifetimes, the next repeats one of them with the probability k / (c + k)."""
    for row in range(out.shape[0]):
        out[row, 0] = exponential(stream)
        for k in range(1, out.shape[1]):
            ball = uniform(stream) * (c + k)
            out[row, k] = out[row, int(ball)] if ball < k else exponential(stream)


@inline
def _next_jump(
    stream: Stream, log_a: float, weight: float, line: float
) -> tuple[float, float, float]:
    """The wait for the next proposal, its first point on the line (inf if rejected), and its size.

    At the concentration a, the density a e^(−au) / (1 − e^(−u)) lies under a e^(−au) (1 + 1/u).
    Of the first part, those that hit the line have a closed cumulative hazard. Those of the second
    come at the rate a log(1 + line/a), which only falls.
    """
    log_line = math.log(line)
    growth = log_add(0.0, log_line - log_a)
    gain = exponential(stream) / weight  # of `growth`, until the first part's next jump
    large = log_add(0.0, gain + math.log(-math.expm1(-gain)) + log_add(0.0, log_a - log_line))
    rate = math.exp(log_a) * growth
    small = exponential(stream) / (weight * rate) if rate > 0.0 else np.inf
    wait, share = min(large, small), uniform(stream)
    a = math.exp(log_a - wait)
    if large <= small:
        point = line * share * (a / (a + line * (1.0 - share)))
        size = exponential(stream) + exponential(stream)
    else:
        growth = log_add(0.0, log_line - log_a + wait)
        if uniform(stream) * rate >= a * growth:
            return wait, np.inf, 1.0
        point, size = a * math.expm1(min(share * growth, SAFE_LOG)), exponential(stream)
    jump = size / max(a + point, SAFE_MIN)
    kept = uniform(stream) * (1.0 + 1.0 / jump) * -math.expm1(-jump) < 1.0
    return wait, point if kept else np.inf, jump


@bare_kernel
def thinned(
    stream: Stream,
    out: Array,
    log_c: float,
    weight: float,
    final_reading: float,
    classes: Array,
    entries: Array,
    times: Array,
) -> None:
    """The tilted sampler, for any multiple of the process and any loadings."""
    for row in range(out.shape[0]):
        line, reading = revive(classes), 0.0
        while line > 0.0:
            wait, point, jump = _next_jump(stream, log_c - reading, weight, line)
            reading, line = reading + wait, 0.0
            if reading > final_reading:
                break
            for group in classes:
                point = scatter_points(stream, group, entries, times, point, 1.0 / jump, reading)
                line += group.alive * group.slice
        lower_to_deaths(stream, out[row], classes, entries, times)


def dirichlet_sampler(piece: DirichletPiece, loadings: Array, final_reading: float) -> Sampler:
    """The readings of the piece's clock at which components with these loadings die.

    Past `final_reading` they may be inf.
    """
    count = loadings.size
    early = final_reading < _EARLY and count >= _MANY
    if piece.weight == 1.0 and (loadings == 1.0).all() and not early:
        c = math.exp(piece.log_c)
        return Sampler(lambda stream, out: polya_urn(stream, out, c), 8.0 * count)
    lines = Lines([Factor(piece, np.arange(count), loadings)], early)

    def fill(stream: Stream, out: Array) -> None:
        out.fill(np.inf)
        thinned(stream, out, piece.log_c, piece.weight, final_reading, *lines.state())

    return Sampler(fill, 300.0 + 100.0 * count)
