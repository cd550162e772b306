"""The log density of an additive frailty law, with its derivatives.

The process is a sum of terms, each on its own clock. A row of `numbers` has the `FIELDS` of each
term. There is one such row for all rows of data, or one for each.
"""

import math

import numpy as np

from .._numerics.counting import margin_log_rates
from .._numerics.jit import Array, bare_kernel, inline, kernel
from ..bernstein._gradients import (
    ALPHA,
    BETA,
    FIELDS,
    KIND,
    SHAPE,
    TAG,
    WEIGHT,
    WORK,
    equal_log_rate,
    term_value,
)
from ..bernstein._kernels import DRIFT, KILLING, TEMPERED
from ..hazards._gradients import GIVEN, kills_surely, log_weight, read_clock, times_weight
from ..hazards._kernels import CONSTANT, INSTANT
from .summaries import add_rate, finish_row, require_rows, share_of

# The `TAG` of a term. A Sato process, whose `SHAPE` is the Hurst index, takes its survival function
# from a `SATO` term and its rates from the `DRIVER` terms, those of x ψ'(x).
LEVY, SATO, DRIVER = range(3)
_MAX_TABLE_DIM = 1024
_RATE = WEIGHT  # where a log rate stands among its derivatives, which are in the order of `FIELDS`


@kernel
def terms_kill_all(numbers: Array, terms: Array, atoms: Array, clocks: Array, knots: Array) -> bool:
    """Whether every component dies surely."""
    for row in range(len(numbers)):
        found = False
        for j in range(len(terms)):
            at = FIELDS * j
            found |= kills_surely(clocks[j], numbers[row, at + WEIGHT], numbers[row, at + SHAPE])
        if not found:
            return False
    return True


@inline
def _table_pays(term: Array, numbers: Array, at: int, dim: int, dying: Array) -> bool:
    """Whether all rows share a term, and one integral for each size is less than they need."""
    if term[TAG] != LEVY or term[KIND] in (KILLING, DRIFT) or dim > _MAX_TABLE_DIM:
        return False
    for row in range(len(numbers)):
        for field in (ALPHA, BETA):
            if numbers[row, at + field] != numbers[0, at + field]:
                return False
    integrals = dying.size / 25.0
    for count in dying:
        integrals += count > 1 or term[KIND] != TEMPERED
        if integrals > dim + dim * dim / 200.0:
            return True
    return False


@kernel
def _fill_table(term: Array, atoms: Array, alpha: float, beta: float, table: Array) -> bool:
    """Entry (m, k) gets the log rate of a given k out of m, and its derivatives in α and β.

    Entry (m, 0) gets ψ(m) and its derivatives. Returns whether all integrals were within reach.
    """
    dim, work = len(table) - 1, np.empty(WORK)
    top = np.empty(dim)
    for k in range(1, dim + 1):
        top[k - 1], table[dim, k, ALPHA], table[dim, k, BETA], _ = equal_log_rate(
            term, atoms, alpha, beta, float(dim - k), float(k), 0.0, work
        )
        if not math.isfinite(top[k - 1]):
            return False
    rates = margin_log_rates(top)
    for m in range(dim, 0, -1):
        for k in range(1, m + 1):
            table[m, k, _RATE] = rates[m, k]
            if m < dim:  # the rate is a sum of two, so its derivatives are their weighted means
                first = math.exp(rates[m + 1, k] - rates[m, k])
                second = (
                    1.0 - first if first < 0.999 else math.exp(rates[m + 1, k + 1] - rates[m, k])
                )
                for field in (ALPHA, BETA):
                    table[m, k, field] = (
                        first * table[m + 1, k, field] + second * table[m + 1, k + 1, field]
                    )
    table[0, 0, _RATE] = table[0, 0, ALPHA] = table[0, 0, BETA] = 0.0
    for m in range(1, dim + 1):
        step = math.exp(rates[m, 1])
        table[m, 0, _RATE] = table[m - 1, 0, _RATE] + step
        for field in (ALPHA, BETA):
            table[m, 0, field] = table[m - 1, 0, field] + step * table[m, 1, field]
    return True


@bare_kernel
def _levy_term(
    term: Array,
    atoms: Array,
    clock: Array,
    knots: Array,
    given: Array,
    table: Array,
    fields: Array,
    events: tuple[Array, Array, Array],
    rates: Array,
    work: Array,
) -> tuple[float, float, float, float]:
    """One row's exposure to a term of the weight 1, with its derivatives in α, β and the shape.

    `rates` gets the log rate of each event with the same derivatives. `table` may be empty.
    """
    times, at_risk, dying = events
    alpha, beta, kind, tabled = fields[ALPHA], fields[BETA], clock[KIND], len(table) > 0
    exposure = by_alpha = by_beta = by_shape = earlier = earlier_slope = 0.0
    for event in range(times.size):
        level, log_speed, level_slope, speed_slope = times[event], 0.0, 0.0, 0.0
        if kind == GIVEN:
            level, log_speed = given[event, 0], given[event, 1]
        elif kind != CONSTANT:
            level, log_speed, level_slope, speed_slope = read_clock(
                clock, knots, fields[SHAPE], level
            )
        m, k = np.uint32(at_risk[event]), np.uint32(dying[event])
        if tabled:
            value, value_alpha, value_beta = table[m, 0, 0], table[m, 0, 1], table[m, 0, 2]
            rate, rate_alpha, rate_beta = table[m, k, 0], table[m, k, 1], table[m, k, 2]
        else:
            value, value_alpha, value_beta, _ = term_value(term, atoms, alpha, beta, float(m), work)
            rate = rate_alpha = rate_beta = 0.0
            if k:
                rate, rate_alpha, rate_beta, _ = equal_log_rate(
                    term, atoms, alpha, beta, float(m - k), float(k), 0.0, work
                )
        rates[event, _RATE] = rate + log_speed if rate != -np.inf else rate
        rates[event, ALPHA], rates[event, BETA] = rate_alpha, rate_beta
        rates[event, SHAPE] = speed_slope
        span = level - earlier
        exposure += span * value
        by_alpha += span * value_alpha
        by_beta += span * value_beta
        by_shape += (level_slope - earlier_slope) * value
        earlier, earlier_slope = level, level_slope
    return (np.inf if earlier == np.inf else exposure), by_alpha, by_beta, by_shape


@bare_kernel
def _sato_term(
    term: Array,
    atoms: Array,
    fields: Array,
    events: tuple[Array, Array, Array],
    rates: Array,
    work: Array,
) -> tuple[float, float, float, float]:
    """As `_levy_term`, for ψ_t(x) = ψ(x·t^hurst)."""
    times, at_risk, dying = events
    alpha, beta, hurst = fields[ALPHA], fields[BETA], fields[SHAPE]
    exposure = by_alpha = by_beta = by_hurst = 0.0
    for event in range(times.size):
        t, m, k = times[event], float(at_risk[event]), float(dying[event])
        log_t = math.log(t) if t > INSTANT else -600.0 / hurst
        rates[event, _RATE] = -np.inf
        rates[event, ALPHA] = rates[event, BETA] = rates[event, SHAPE] = 0.0
        if term[TAG] == DRIVER and k:
            rate, rates[event, ALPHA], rates[event, BETA], by_stretch = equal_log_rate(
                term, atoms, alpha, beta, m - k, k, min(hurst * log_t, 680.0), work
            )
            rates[event, _RATE] = rate + math.log(hurst) - log_t
            if t > INSTANT:
                rates[event, SHAPE] = 1.0 / hurst + by_stretch * log_t
            elif abs(hurst * k - 1.0) > 1e-8:  # near 0 the rate is like t^(hurst·k − 1)
                rates[event, _RATE] = (1.0 - hurst * k) * np.inf
        elif term[TAG] == SATO and t > 0.0:
            left = float(at_risk[event + 1]) if event + 1 < times.size else 0.0
            for sign, count in ((1.0, m), (-1.0, left)):
                x = count * t**hurst
                value, value_alpha, value_beta, by_x = term_value(term, atoms, alpha, beta, x, work)
                if value == np.inf:
                    return np.inf, 0.0, 0.0, 0.0
                exposure += sign * value
                by_alpha += sign * value_alpha
                by_beta += sign * value_beta
                by_hurst += sign * by_x * x * log_t
    return exposure, by_alpha, by_beta, by_hurst


@bare_kernel
def _add_events(numbers: Array, dying: Array, rates: Array, slopes: Array, totals: Array) -> float:
    """Sum the log rates of one row's events over the terms, and add their derivatives."""
    count, events = len(rates), 0.0
    for j in range(count):
        shift = log_weight(numbers[FIELDS * j + WEIGHT])
        for event in range(dying.size):
            totals[event] = add_rate(totals[event] if j else -np.inf, shift, rates[j, event, _RATE])
    for event in range(dying.size):
        events += totals[event] if dying[event] else 0.0
    for j in range(count):
        weight = numbers[FIELDS * j + WEIGHT]
        by_weight = by_alpha = by_beta = by_shape = 0.0
        for event in range(dying.size):
            if dying[event] and rates[j, event, _RATE] != -np.inf:
                share = share_of(totals[event], rates[j, event, _RATE]) if count > 1 else 1 / weight
                by_weight += share
                by_alpha += weight * share * rates[j, event, ALPHA]
                by_beta += weight * share * rates[j, event, BETA]
                by_shape += weight * share * rates[j, event, SHAPE]
        for field, slope in enumerate((by_weight, by_alpha, by_beta, by_shape)):
            slopes[FIELDS * j + field] += slope
    return events


@kernel
def extendible_logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    times: Array,
    offsets: Array,
    at_risk: Array,
    dying: Array,
    terms: Array,
    atoms: Array,
    clocks: Array,
    knots: Array,
) -> tuple[Array, Array]:
    """For each row of an `exchangeable_summary`, the log density and its derivatives.

    `given[event, term]` has H and log H' of a `GIVEN` clock.
    """
    require_rows(numbers, outside.size)
    rows, count = outside.size, len(terms)
    dim = int(np.int64(at_risk[0])) if rows else 0
    out, slopes = np.empty(rows), np.empty((rows, FIELDS * count))
    tabled = np.zeros(count, np.bool_)
    for j in range(count):
        tabled[j] = _table_pays(terms[j], numbers, FIELDS * j, dim, dying)
    side = dim + 1 if tabled.any() else 0
    tables = np.empty((count, side, side, 3))
    for j in range(count):
        if tabled[j]:
            alpha, beta = numbers[0, FIELDS * j + ALPHA], numbers[0, FIELDS * j + BETA]
            tabled[j] = _fill_table(terms[j], atoms, alpha, beta, tables[j])
    rates, totals, work = np.empty((count, dim, FIELDS)), np.empty(dim), np.empty(WORK)
    for row in range(rows):
        own, span = numbers[row if len(numbers) > 1 else 0], slice(offsets[row], offsets[row + 1])
        events, exposure = (times[span], at_risk[span], dying[span]), 0.0
        for j in range(count):
            fields = own[FIELDS * j : FIELDS * (j + 1)]
            if terms[j, TAG] == LEVY:
                table, readings = tables[j][: side * tabled[j]], given[span, j]
                part = _levy_term(
                    terms[j],
                    atoms,
                    clocks[j],
                    knots,
                    readings,
                    table,
                    fields,
                    events,
                    rates[j],
                    work,
                )
            else:
                part = _sato_term(terms[j], atoms, fields, events, rates[j], work)
            exposure += times_weight(fields[WEIGHT], part[0])
            slopes[row, FIELDS * j + WEIGHT] = -min(part[0], 1e300)
            for field in (ALPHA, BETA, SHAPE):
                slopes[row, FIELDS * j + field] = -times_weight(fields[WEIGHT], part[field])
        logs = _add_events(own, events[2], rates, slopes[row], totals)
        out[row] = finish_row(outside[row], logs, exposure, slopes[row])
    return out, slopes
