"""The tilted sampler: exact for any Lévy measure and any loadings, with no table.

Lay the living components end to end on a line, each as long as its loading. A jump u scatters
Poisson points of rate u on the line and kills whoever gets one. Jumps that leave a point on a
line of length W come at the rate ψ(W); the first point lies at s = ψ⁻¹(U ψ(W)); and given s the
jump has the tilted law u e^(−su) ν(du) / ψ'(s). Where ψ has no closed inverse, jumps are proposed
from min(1, uW) ν(du) and thinned, which keeps at least 63 % of them.

Components with similar loadings form a class and all get a slice as long as the class's largest,
so that finding a point's slice is a division. A point in the padding kills nobody.

A job is one measure acting on one list of classes. Jobs are independent, and a component dies at
the earliest time that any gives it.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64

from ...._numerics.bits import from_bits, stay_out_of_line, to_bits
from ...._numerics.jit import Array, bare_kernel, inline, subroutine
from ...._numerics.rng import Stream, exponential, gamma, shuffle, uniform
from ....bernstein._kernels import (
    ATOMS,
    DRIFT,
    JUMP,
    KILLING,
    LOG_MOMENT_ABOVE,
    MINUS_MASS_ABOVE,
    MOMENT_BELOW,
    TEMPERED,
    TERM_FIELDS,
    atom_from_top,
    atom_past,
    tempered,
    tempered_inverse,
)
from ....hazards._kernels import CONSTANT, arrival

# A job runs on its own clock, which row `clock` of a table of hazards turns into time. A Sato
# job's clock is the factor that stretches its Bernstein function, less the `scale` at time 0;
# its atoms are those of the driving Lévy process, whose Bernstein function is x ψ'(x).
JOB = np.dtype(
    [
        *TERM_FIELDS,
        ("clock", "i8"),
        ("sato", "i8"),
        ("scale", "f8"),
        ("first_class", "i8"),
        ("last_class", "i8"),
        ("final_reading", "f8"),  # of its clock, at the horizon
    ]
)
# A class is a range of entries. An entry is a component and the share of its slice that it fills,
# which is 1 throughout an `equal` class. A share is kept as its bits, which compare faster.
CLASS = np.dtype(
    [("start", "i8"), ("stop", "i8"), ("slice", "f8"), ("equal", "i8"), ("alive", "i8")]
)
ENTRY = np.dtype([("member", "i8"), ("share", "u8")])
_FEW_DEATHS = 0.5  # a cumulative hazard at the horizon, up to which skipping the survivors pays


@inline
def _tilted_jump(
    stream: Stream, alpha: float, beta: float, line: float, rate: float
) -> tuple[float, float]:
    """First point and jump of a tempered measure whose Bernstein function is `rate` at `line`."""
    if beta == 0.0:
        point = line * math.exp(-exponential(stream) / alpha)
    else:
        point = tempered_inverse(alpha, beta, uniform(stream) * rate)
    return point, gamma(stream, 1.0 - alpha) / (point + beta)


@subroutine
def _thinned_jump(
    stream: Stream, job: Any, atoms: Array, line: float
) -> tuple[float, float, float]:
    """Rate of proposals, first point and jump. A rejected point lies beyond the line."""
    stay_out_of_line()
    if job.kind == ATOMS:
        knee = atom_past(job, atoms, JUMP, 1.0 / line / job.beta)
        small, large = line * (job.beta * atoms[knee, MOMENT_BELOW]), -atoms[knee, MINUS_MASS_ABOVE]
    else:
        reach = max(1.0 / (line * job.beta), 1.0)  # of the small jumps, over the least one
        spread = math.expm1((1.0 - job.alpha) * math.log(reach))
        small, large = line * job.beta * job.alpha * spread / (1.0 - job.alpha), reach**-job.alpha

    share = uniform(stream)
    if uniform(stream) * (small + large) < large:
        if job.kind == ATOMS:
            jump = atom_from_top(job, atoms, share * large)
        else:
            jump = job.beta * reach * share ** (-1.0 / job.alpha)
        return small + large, exponential(stream) / jump, jump
    if job.kind == ATOMS:
        row = atom_past(job, atoms, MOMENT_BELOW, share * small / line / job.beta) - 1
        jump = job.beta * atoms[row, JUMP]
    else:
        jump = job.beta * math.exp(math.log1p(share * spread) / (1.0 - job.alpha))
    point = uniform(stream) * line
    return small + large, point if exponential(stream) > jump * point else np.inf, jump


@inline
def _proposals_until(job: Any, atoms: Array, x: float) -> float:
    """∫ dy/y up to x of the rate at which `_thinned_jump` proposes on a line of length y."""
    if x == 0.0:
        return 0.0
    row, log_x = atom_past(job, atoms, JUMP, 1.0 / x / job.beta), math.log(x) + math.log(job.beta)
    above = atoms[row, LOG_MOMENT_ABOVE] - atoms[row, MINUS_MASS_ABOVE] * (1.0 + log_x)
    return x * (job.beta * atoms[row, MOMENT_BELOW]) + above


@subroutine
def _sato_jump(
    stream: Stream, job: Any, atoms: Array, line: float, scale: float
) -> tuple[float, float, float]:
    """The scale at the next jump of a Sato process, the first point and the jump."""
    stay_out_of_line()
    wait = exponential(stream) / job.weight
    alpha, beta = job.alpha, job.beta
    if job.kind == TEMPERED:
        x = tempered_inverse(alpha, beta, tempered(alpha, beta, scale * line) + wait)
        # x ψ'(x) is α times the measure itself plus β (1 − α) times the one of index α − 1.
        own, lower = tempered(alpha, beta, x), tempered(alpha - 1.0, beta, x)
        if uniform(stream) * (alpha * own + beta * (1.0 - alpha) * lower) < alpha * own:
            point, jump = _tilted_jump(stream, alpha, beta, x, own)
        else:
            point, jump = _tilted_jump(stream, alpha - 1.0, beta, x, lower)
    else:
        level = _proposals_until(job, atoms, scale * line) + wait
        low, high = -745.0, 710.0
        for _ in range(64):
            middle = 0.5 * (low + high)
            if _proposals_until(job, atoms, math.exp(middle)) < level:
                low = middle
            else:
                high = middle
        x = math.exp(high)
        if x == np.inf:
            return x, x, x
        _, point, jump = _thinned_jump(stream, job, atoms, x)
    scale = x / line
    return scale, point / scale, jump * scale


@inline
def job_time(clocks: Array, knots: Array, job: Any, reading: float) -> float:
    clock = clocks[job.clock]
    return reading / clock.rate if clock.kind == CONSTANT else arrival(clock, knots, reading)


@inline
def revive(classes: Array) -> float:
    """Begin a job with all alive, and return the length of the line."""
    line = 0.0
    for group in classes:
        group.alive = group.stop - group.start
        line += group.alive * group.slice
    return line


@inline
def scatter_points(
    stream: Stream, group: Any, living: Array, times: Array, point: float, gap: float, t: float
) -> float:
    """Walk a jump's points along a class, from `point` on. Returns how far they overshoot it.

    They lie a mean `gap` apart, which is 1 over the jump. The dead move behind the living. In an
    equal class they are only counted: who they were is left to one shuffle at the end, which is
    kinder to the cache.
    """
    start, length, equal = group.start, group.slice, group.equal
    ahead = left = group.alive  # the line runs down the class's living entries
    point, gap = point * (1.0 / length), gap * (1.0 / length)  # now counted in slices
    while point < ahead:
        passed = int(point)
        ahead -= passed + 1
        offset, point = point - passed, exponential(stream) * gap
        hit, last = uint64(start + ahead), uint64(start + left - 1)
        times[last] = t
        if equal:
            left -= 1
            continue
        # Neither a branch nor the address of a store waits for whether the point kills.
        member, share = living[hit].member, living[hit].share
        other, its_share = living[last].member, living[last].share
        dies = to_bits(offset) < share
        swap = -np.int64(dies)
        members, shares = (member ^ other) & swap, (share ^ its_share) & uint64(swap)
        living[hit].member, living[hit].share = member ^ members, share ^ shares
        living[last].member, living[last].share = other ^ members, its_share ^ shares
        left -= dies
    group.alive = left
    return (point - ahead) * length


@inline
def lower_to_deaths(
    stream: Stream, row: Array, classes: Array, entries: Array, times: Array
) -> None:
    """End a job: lower a row of lifetimes to the times of its dead."""
    for group in classes:
        first = group.start + group.alive
        if group.equal:
            for entry in range(group.start, first):
                times[entry] = np.inf
            shuffle(stream, times[group.start : group.stop])
            first = group.start
        for entry in range(uint64(first), uint64(group.stop)):
            member = uint64(entries[entry].member)
            row[member] = min(row[member], times[entry])


@inline
def _run_jumps(
    stream: Stream,
    job: Any,
    atoms: Array,
    clocks: Array,
    knots: Array,
    horizon: float,
    classes: Array,
    living: Array,
    times: Array,
) -> None:
    """Draw a job's jumps until all are dead, or the next one comes after the horizon."""
    line, reading = revive(classes), job.scale
    while line > 0.0:
        if job.sato:
            reading, point, jump = _sato_jump(stream, job, atoms, line, reading)
        else:
            if job.kind == TEMPERED:
                rate = tempered(job.alpha, job.beta, line)
                point, jump = _tilted_jump(stream, job.alpha, job.beta, line, rate)
            else:
                rate, point, jump = _thinned_jump(stream, job, atoms, line)
            reading += exponential(stream) / (job.weight * rate)
        t = job_time(clocks, knots, job, reading - job.scale)
        if not t <= horizon:
            break
        line = 0.0
        for group in classes:
            point = scatter_points(stream, group, living, times, point, 1.0 / jump, t)
            line += group.alive * group.slice


@inline
def _run_drift(
    stream: Stream,
    row: Array,
    job: Any,
    clocks: Array,
    knots: Array,
    horizon: float,
    group: Any,
    entries: Array,
) -> None:
    """Lower a row to the lone deaths in one class.

    If few come before the horizon, one exponential skips all who outlive it, and what is left of
    it is the barrier of the next.
    """
    rate, entry = job.weight * group.slice, group.start
    exposure = rate * job.final_reading
    while entry < group.stop:
        barrier = exponential(stream)
        if exposure < _FEW_DEATHS:
            slices = barrier / exposure
            if not slices < group.stop - entry:
                break
            barrier, entry = (slices - int(slices)) * exposure, entry + int(slices)
        t = job_time(clocks, knots, job, barrier / (rate * from_bits(entries[entry].share)))
        member = uint64(entries[entry].member)
        row[member] = min(row[member], t if t <= horizon else np.inf)
        entry += 1


@bare_kernel
def tilted(
    stream: Stream,
    out: Array,
    jobs: Array,
    atoms: Array,
    clocks: Array,
    knots: Array,
    horizon: float,
    classes: Array,
    entries: Array,
    times: Array,
) -> None:
    """Lower `out` to the death times of every job, as far as they come by a finite horizon.

    The last three arrays change: an unequal class keeps its living entries first, and `times` is
    scratch for when each entry died.
    """
    for number in range(out.shape[0]):
        row = out[number]
        for job in jobs:
            own = classes[job.first_class : job.last_class]
            if job.kind == KILLING:
                t = job_time(clocks, knots, job, exponential(stream) / job.weight)
                for entry in range(own[0].start, own[-1].stop if t <= horizon else 0):
                    member = uint64(entries[entry].member)
                    row[member] = min(row[member], t)
            elif job.kind == DRIFT:
                for group in own:
                    _run_drift(stream, row, job, clocks, knots, horizon, group, entries)
            else:
                _run_jumps(stream, job, atoms, clocks, knots, horizon, own, entries, times)
                lower_to_deaths(stream, row, own, entries, times)


@bare_kernel
def lower_columns(out: Array, columns: Array, times: Array) -> None:
    """Lower the given columns of `out` to `times`."""
    for row in range(times.shape[0]):
        for j in range(columns.size):
            column = np.uint64(columns[j])
            out[row, column] = min(out[row, column], times[row, j])
