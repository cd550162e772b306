"""One term of a factor, at the weight 1, in one row: its exposure and its rate at each event."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._numerics.counting import margin_log_rates
from .._numerics.jit import Array, glue, subroutine
from ..bernstein._gradients import (
    NEARLY_ZERO,
    NODES,
    equal_rate_gradient,
    rate_gradient,
    value_gradient,
)
from ..hazards._kernels import CONSTANT, INSTANT, read_hazard
from .blocks import Row, block_at, load_at
from .sums import HUGE

# The role of a term. A Sato process, whose clock's shape is the Hurst index, takes its survival
# function from a `SATO` term and its rates from the `DRIVER` terms, those of x ψ'(x).
LEVY, SATO, DRIVER = range(3)
# What a term notes of an event: the log rate and its derivatives, of which `by_survivors` is in the
# loading that outlives the event; and the derivative of the exposure in the loading at risk.
_NOTED = "log_rate", "by_alpha", "by_beta", "by_shape", "by_survivors", "by_load"
NOTE = np.dtype([("event", "u8"), *((name, "f8") for name in _NOTED)])
_VALUE, _BY_ALPHA, _BY_BETA = range(3)  # the last axis of a table
_LOG_STRETCH_AT_0, _MAX_LOG_STRETCH = -600.0, 680.0  # of a Sato process, within double precision
_SAME_POWER = 1e-8
_NEARLY_ALL = 0.999  # a share whose difference from 1 has lost digits


class Notes(NamedTuple):
    """Where a term writes: a `NOTE` for each event, and the scratch of `new_work`.

    Unless it is empty, `log_by_loading` gets the log of each rate's derivative in each of the
    loadings that die at it.
    """

    events: Array
    log_by_loading: Array
    work: Array
    with_gradient: bool


@glue
def fill_table(term: Any, atoms: Array, table: Array, work: Array) -> bool:
    """Entry (m, k) gets the log rate of a given k out of m, and its derivatives in α and β.

    Entry (m, 0) gets ψ(m) and its derivatives. Returns whether all integrals were within reach.
    """
    dim = len(table) - 1
    top = np.empty(dim)
    for k in range(1, dim + 1):
        top[k - 1], table[dim, k, _BY_ALPHA], table[dim, k, _BY_BETA], _ = equal_rate_gradient(
            term, atoms, float(dim - k), float(k), 0.0, work
        )
        if not math.isfinite(top[k - 1]):
            return False
    rates = margin_log_rates(top)
    for m in range(dim, 0, -1):
        for k in range(1, m + 1):
            table[m, k, _VALUE] = rates[m, k]
            if m < dim:  # the rate is a sum of two, so its derivatives are their weighted means
                first = math.exp(rates[m + 1, k] - rates[m, k])
                second = 1.0 - first
                if first >= _NEARLY_ALL:
                    second = math.exp(rates[m + 1, k + 1] - rates[m, k])
                for by in (_BY_ALPHA, _BY_BETA):
                    table[m, k, by] = first * table[m + 1, k, by] + second * table[m + 1, k + 1, by]
    table[0, 0, _VALUE] = table[0, 0, _BY_ALPHA] = table[0, 0, _BY_BETA] = 0.0
    for m in range(1, dim + 1):
        step = math.exp(rates[m, 1])
        table[m, 0, _VALUE] = table[m - 1, 0, _VALUE] + step
        for by in (_BY_ALPHA, _BY_BETA):
            table[m, 0, by] = table[m - 1, 0, by] + step * table[m, 1, by]
    return True


@subroutine
def _note_rate(
    term: Any,
    atoms: Array,
    row: Row,
    event: int,
    log_stretch: float,
    log_speed: float,
    notes: Notes,
) -> float:
    """Note an event's rate, on a clock of some speed and with all loadings stretched alike.

    Returns the derivative of its log in `log_stretch`.
    """
    note, size, ranks = notes.events[event], row.dying[event], block_at(row, event)
    block, log_by_loading = row.loadings[ranks], notes.log_by_loading[ranks]
    note.log_rate = -np.inf
    for i in range(log_by_loading.size):
        log_by_loading[i] = -np.inf

    # Equal neighbours share an entry. With one loading of 0 the rate is 0, but not its derivative.
    log_loadings, counts = notes.work[0], notes.work[1]
    log_loadings[0], counts[0] = log_stretch, size
    entry = zeros = 0
    for i in range(block.size):
        zeros += not block[i] > 0.0
        if zeros > (log_by_loading.size > 0):
            return 0.0
        if i == 0 or block[i] != block[i - 1]:
            entry += i > 0
            log_loadings[entry] = math.log(max(block[i], 0.0) or NEARLY_ZERO) + log_stretch
            counts[entry] = 0.0
        counts[entry] += 1.0
    if size == 0:
        return 0.0

    entries, survivors = entry + 1, load_at(row, event + 1)
    if log_stretch:
        survivors = math.exp(np.log(survivors) + log_stretch)
    means = notes.work[2][: entries + 2 if notes.with_gradient else 0]
    log_rate, note.by_alpha, note.by_beta, by_survivors, by_stretch = rate_gradient(
        term, atoms, survivors, log_loadings[:entries], counts[:entries], means, notes.work[NODES:]
    )
    if log_rate == -np.inf:
        return 0.0
    note.log_rate = -np.inf if zeros else log_rate + log_speed
    note.by_survivors = by_survivors * math.exp(log_stretch) if log_stretch else by_survivors
    entry = 0
    for i in range(log_by_loading.size):
        entry += i > 0 and block[i] != block[i - 1]
        if not (zeros and block[i] > 0.0):
            by_loading = np.log(means[2 + entry]) - (log_loadings[entry] - log_stretch)
            log_by_loading[i] = log_rate + log_speed + by_loading
    return by_stretch


@subroutine
def levy_term(
    term: Any,
    atoms: Array,
    clock: Any,
    knots: Array,
    given: Array,
    column: int,
    table: Array,
    row: Row,
    notes: Notes,
) -> tuple[float, float, float, float]:
    """The exposure to ψ_t = H(t)·ψ, with its derivatives in α, β and the clock's shape.

    The clock has the `column` of the `given` readings. `table` is from `fill_table`, or empty.
    """
    exposure = by_alpha = by_beta = by_shape = earlier = earlier_by_shape = 0.0
    value = value_by_alpha = value_by_beta = value_by_load = 0.0
    curved = clock.kind != CONSTANT
    for event in range(row.times.size):
        note, place = notes.events[event], (row.first + row.events[event], column)
        level, log_speed, level_by_shape, note.by_shape = row.times[event], 0.0, 0.0, 0.0
        if curved:
            level, log_speed, level_by_shape, note.by_shape = read_hazard(
                clock, knots, level, given, place, True, notes.with_gradient
            )
        span = level - earlier if level < np.inf else level
        if len(table):
            m, k = np.uint32(row.at_risk[event]), np.uint32(row.dying[event])
            value, value_by_alpha = table[m, 0, _VALUE], table[m, 0, _BY_ALPHA]
            value_by_beta, note.log_rate = table[m, 0, _BY_BETA], table[m, k, _VALUE] + log_speed
            note.by_alpha, note.by_beta = table[m, k, _BY_ALPHA], table[m, k, _BY_BETA]
        else:
            if event == 0 or load_at(row, event) != load_at(row, event - 1):
                value, value_by_alpha, value_by_beta, value_by_load = value_gradient(
                    term, atoms, load_at(row, event), notes.work, notes.with_gradient
                )
            _note_rate(term, atoms, row, event, 0.0, log_speed, notes)
            note.by_load = min(span, HUGE) * value_by_load
        if value != 0.0:
            exposure += span * value
            by_alpha += span * value_by_alpha
            by_beta += span * value_by_beta
            by_shape += (level_by_shape - earlier_by_shape) * value
        earlier, earlier_by_shape = level, level_by_shape
    return exposure, by_alpha, by_beta, by_shape


@subroutine
def driver_term(term: Any, atoms: Array, hurst: float, row: Row, notes: Notes) -> None:
    """The rates of ψ_t(x) = ψ(x·t^hurst), for a term of x ψ'(x). It has no exposure."""
    for event in range(row.times.size):
        t, note = row.times[event], notes.events[event]
        log_t = math.log(t) if t > INSTANT else _LOG_STRETCH_AT_0 / hurst
        log_stretch, log_speed = min(hurst * log_t, _MAX_LOG_STRETCH), math.log(hurst) - log_t
        power = hurst * row.dying[event] - 1.0  # near 0 the rate is like t^power
        if t <= INSTANT and abs(power) > _SAME_POWER:
            log_speed = -power * np.inf
        by_stretch = _note_rate(term, atoms, row, event, log_stretch, log_speed, notes)
        note.by_shape = 1.0 / hurst + by_stretch * log_t if t > INSTANT else 0.0
        note.by_load = 0.0


@subroutine
def sato_term(
    term: Any, atoms: Array, hurst: float, row: Row, notes: Notes
) -> tuple[float, float, float, float]:
    """As `levy_term`, for ψ_t(x) = ψ(x·t^hurst). It leaves the rates to its drivers."""
    exposure = by_alpha = by_beta = by_hurst = 0.0
    for event in range(row.times.size):
        notes.events[event].log_rate, notes.events[event].by_load = -np.inf, 0.0
    for rank in range(notes.log_by_loading.size):
        notes.log_by_loading[rank] = -np.inf
    for event in range(row.times.size):
        t = row.times[event]
        stretch = t**hurst
        for sign, at in ((1.0, event), (-1.0, event + 1)):  # before the event, less after it
            if t > 0.0 and at < row.times.size:
                x = load_at(row, at) * stretch if load_at(row, at) else 0.0
                value, value_by_alpha, value_by_beta, by_x = value_gradient(
                    term, atoms, x, notes.work, notes.with_gradient
                )
                if value == np.inf:
                    return np.inf, 0.0, 0.0, 0.0
                exposure += sign * value
                by_alpha += sign * value_by_alpha
                by_beta += sign * value_by_beta
                by_hurst += sign * by_x * x * math.log(t)
                notes.events[at].by_load += sign * by_x * stretch
    return exposure, by_alpha, by_beta, by_hurst
