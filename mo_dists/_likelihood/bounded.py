"""The likelihood of listed shocks when each death lies in (lower, upper], or just there if equal.

All outlive their lower bounds, so no shock comes before the last lower bound of its members. Each
time of exact deaths needs a shock just then. What is left is that everyone with an interval is hit
in time, by one of those shocks or by a later one, and `cover` has the chance of that.

Every structure comes here as a `Listing`. Otherwise the kernels are as `sums` describes them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from .._numerics.jit import Array, bare_kernel, inline, kernel
from .._numerics.special import NEAR_UNDERFLOW
from ..hazards._kernels import GIVEN, INSTANT, read_hazard, set_shape, short_gain
from . import cover, sums
from .ties import located_events

MAX_INTERVALS = 14  # in one row
_TOO_MANY = f"a row may hold at most {MAX_INTERVALS} deaths in intervals"
_NARROW = 1e-3  # a gain below this share of the level has lost digits
_ROUNDING = 1e-15  # of a level
_NEVER = -1  # the place of an infinite upper bound
_LEVEL, _BY_SHAPE, _ROW = range(3)  # what is remembered of a clock at a time

# A piece is a time in which a shock would save the same set of intervals from being missed.
_PIECE = np.dtype([("shock", "i8"), ("mask", "i8"), ("gain", "f8"), ("by_shape", "f8")])
_CAUSE = np.dtype([("shock", "i8"), ("log_rate", "f8"), ("by_shape", "f8")])


class Listing(NamedTuple):
    """Shock s runs on the clock of term `term_of[s]`, at `units[s]` times that term's weight.

    Term j has its weight at `stride · j` of the numbers, and any shape `to_shape` places further.
    `unit_gradients` has a row for each shock, or none if the units are fixed.
    """

    clocks: Array
    knots: Array
    offsets: Array
    members: Array
    term_of: Array
    units: Array
    unit_gradients: Array
    stride: np.int64
    to_shape: np.int64


class _Scratch(NamedTuple):
    """`bits` has each component's bit, if it has an interval; `dying` each time's exact deaths."""

    bits: Array
    dying: Array
    log_totals: Array
    by_weight: Array  # of each shock
    levels: Array
    pieces: Array
    rates: Array
    causes: cover.Causes
    means: Array
    struck: Array
    law: Array
    spare: Array


@kernel
def summarise(lower: Array, upper: Array) -> tuple[Array, ...]:
    """`outside`, each row's distinct bounds in rising order, their offsets, and the bounds' places.

    A death at 0 comes just after the bounds at 0, which say nothing.
    """
    if lower.shape != upper.shape:
        raise ValueError("lower must have the shape of the data")
    rows, dim = lower.shape
    bounds = np.empty((rows, 2 * dim))
    for row in range(rows):
        for i in range(dim):
            low, high = lower[row, i], upper[row, i]
            bounds[row, i] = low if math.isnan(low) else max(low, 0.0 if high else INSTANT)
            bounds[row, dim + i] = bounds[row, i] if high == np.inf else high or INSTANT
            if low > high or low < high == 0.0:
                bounds[row, dim + i] = np.inf  # which puts the row outside
    outside, times, offsets, _, _, events = located_events(bounds, np.zeros(bounds.shape, np.bool_))
    opens, closes = np.empty((rows, dim), np.int32), np.empty((rows, dim), np.int32)
    for row in range(rows):
        for i in range(dim):
            opens[row, i] = events[row, i] - offsets[row]
            closes[row, i] = events[row, dim + i] - offsets[row]
            if upper[row, i] == np.inf:
                closes[row, i] = _NEVER
    return outside, times.copy(), offsets, opens, closes


@inline
def _given_gain(gain: float, span: float, given: Array, start: int, stop: int, clock: int) -> float:
    """The trapezoidal rule on the rates, if only rounding parts it from the `gain` in levels."""
    rule = 0.5 * span * (math.exp(given[start, clock, 1]) + math.exp(given[stop, clock, 1]))
    return rule if abs(rule - gain) <= _ROUNDING * given[stop, clock, 0] else max(gain, 0.0)


@inline
def _with_events(
    scratch: _Scratch, causes: int, places: int, skipped: int, size: int, in_logs: bool
) -> None:
    """Fill `law` from `struck` and the exact deaths at all times but one."""
    for state in range(size):
        scratch.law[state] = scratch.struck[state]
    for event in range(places if causes else 0):
        if scratch.dying[event] and event != skipped:
            cover.add_event(
                scratch.causes, causes, event, size, in_logs, scratch.law, scratch.spare
            )


@bare_kernel
def _fill_rows(
    numbers: Array,
    given: Array,
    summary: tuple[Array, ...],
    listing: Listing,
    scratch: _Scratch,
    out: Array,
    gradients: Array,
) -> None:
    outside, times, time_offsets, opens, closes = summary
    clocks, knots, offsets, members, term_of, units, unit_gradients, stride, to_shape = listing
    bits, dying, log_totals, by_weight, levels, pieces, rates, causes = scratch[:8]
    means, struck, law = scratch.means, scratch.struck, scratch.law
    with_gradient, shaped = gradients.shape[1] > 0, numbers.shape[1] > clocks.size
    for row in range(out.size):
        own, gradient = numbers[min(row, len(numbers) - 1)], gradients[row]
        for clock in range(clocks.size if shaped and row < len(numbers) else 0):
            set_shape(clocks[clock], own[stride * clock + to_shape])
        if outside[row]:
            out[row] = outside[row]
            continue
        first, places, size = time_offsets[row], time_offsets[row + 1] - time_offsets[row], 1
        for place in range(places):
            dying[place], log_totals[place] = 0, -np.inf
        for i in range(bits.size):
            dying[opens[row, i]] += opens[row, i] == closes[row, i]
            bits[i] = size if opens[row, i] < closes[row, i] else 0
            size += bits[i]
        for mask in range(size):
            means[mask] = 0.0

        exposure, piece_count, cause_count = 0.0, 0, 0
        for shock in range(term_of.size):
            clock, by_weight[shock] = term_of[shock], 0.0
            weight, shape_at = own[uint64(stride * clock)] * units[shock], stride * clock + to_shape
            begin = last = exact = 0  # how many leave when the shock may begin, and die just then
            for member in range(offsets[shock], offsets[shock + 1]):
                place = opens[row, members[member]]
                if place > begin:
                    begin, last, exact = place, 0, 0
                last += place == begin
                exact += place == begin and closes[row, members[member]] == begin
            if last == exact == dying[begin]:
                _, log_rate, _, by_shape = read_hazard(
                    clocks[clock], knots, times[first + begin], given, (first + begin, clock),
                    True, with_gradient,
                )  # fmt: skip
                mask = 0
                for member in range(offsets[shock], offsets[shock + 1]):
                    mask |= bits[members[member]] * (closes[row, members[member]] >= begin)
                rate, log_weight = rates[cause_count], sums.log_weight(weight)
                rate.shock, rate.log_rate, rate.by_shape = shock, log_rate, weight * by_shape
                causes.events[cause_count], causes.masks[cause_count] = begin, mask
                causes.log_shares[cause_count] = sums.add_rate(-np.inf, log_weight, log_rate)
                log_totals[begin] = sums.add_rate(log_totals[begin], log_weight, log_rate)
                cause_count += 1

            start, stop, mask = begin, begin, 0
            while stop < places:  # from the beginning through the deadlines of the members
                seen, before = levels[clock, stop], levels[clock, start]
                if seen[_ROW] != row:
                    seen[_LEVEL], _, seen[_BY_SHAPE], _ = read_hazard(
                        clocks[clock], knots, times[first + stop], given, (first + stop, clock),
                        False, with_gradient,
                    )  # fmt: skip
                    seen[_ROW] = row
                if mask:
                    gain = seen[_LEVEL] - before[_LEVEL]
                    by_shape = seen[_BY_SHAPE] - before[_BY_SHAPE]
                    low, high = times[first + start], times[first + stop]
                    if clocks[clock].kind == GIVEN:
                        ends = first + start, first + stop
                        gain = _given_gain(gain, high - low, given, ends[0], ends[1], clock)
                    elif gain < _NARROW * seen[_LEVEL]:
                        gain, by_shape = short_gain(clocks[clock], knots, low, high)
                    gain = gain if seen[_LEVEL] < np.inf else np.inf
                    piece = pieces[piece_count]
                    piece.shock, piece.mask, piece.gain = shock, mask, min(gain, sums.HUGE)
                    piece.by_shape = weight * by_shape if gain < np.inf else 0.0
                    piece_count += 1
                    means[mask] += sums.times_weight(weight, gain)
                else:
                    exposure += sums.times_weight(weight, seen[_LEVEL])
                    by_weight[shock] -= min(seen[_LEVEL], sums.HUGE)
                    if with_gradient and shaped:
                        gradient[shape_at] -= sums.times_weight(weight, seen[_BY_SHAPE])
                start, stop, mask = stop, places, 0
                for member in range(offsets[shock], offsets[shock + 1]):
                    if closes[row, members[member]] > start:
                        mask |= bits[members[member]]
                        stop = min(stop, closes[row, members[member]])

        for cause in range(cause_count):
            log_total, log_share = log_totals[causes.events[cause]], causes.log_shares[cause]
            causes.log_shares[cause] = 0.0 if log_share == log_total else log_share - log_total
        in_logs, chance = False, 0.0
        for in_logs in (False, True):
            cover.strike(means, size, in_logs, struck)
            _with_events(scratch, cause_count, places, _NEVER, size, in_logs)
            chance = law[size - 1]
            if chance > NEAR_UNDERFLOW:
                break
        log_chance = chance if in_logs else math.log(chance)

        if with_gradient and log_chance > -np.inf:
            law[size - 1] = -np.inf if in_logs else 0.0  # where one more shock changes nothing
            cover.to_completions(law, size, chance, in_logs)
            for piece in pieces[:piece_count]:
                by_mean = law[(size - 1) ^ piece.mask]
                by_weight[piece.shock] += by_mean * piece.gain
                if shaped:
                    gradient[stride * term_of[piece.shock] + to_shape] += by_mean * piece.by_shape
            for event in range(places if cause_count else 0):
                if dying[event]:
                    _with_events(scratch, cause_count, places, event, size, in_logs)
                    cover.to_completions(law, size, chance, in_logs)
                for cause in range(cause_count if dying[event] else 0):
                    if causes.events[cause] == event:
                        rate = rates[cause]
                        share = sums.share_of(log_totals[event], rate.log_rate)
                        share *= law[(size - 1) ^ causes.masks[cause]]
                        by_weight[rate.shock] += share
                        if shaped:
                            shape_at = stride * term_of[rate.shock] + to_shape
                            gradient[shape_at] += share * rate.by_shape
            for shock in range(term_of.size):
                gradient[uint64(stride * term_of[shock])] += by_weight[shock] * units[shock]
            for shock in range(len(unit_gradients)):
                by_unit = by_weight[shock] * own[uint64(stride * term_of[shock])]
                for at in range(gradient.size):
                    gradient[at] += by_unit * unit_gradients[shock, at]
        deaths = sums.sum_over_deaths(log_totals, dying[:places])
        deaths = -np.inf if -np.inf in (deaths, log_chance) else deaths + log_chance
        out[row] = sums.finish_row(0.0, deaths, exposure, gradient)


@kernel
def logpdf(
    numbers: Array, given: Array, summary: tuple[Array, ...], listing: Listing, gradients: Array
) -> Array:
    """The log-likelihood of each row. It fills `gradients`, and sets the shapes of the clocks."""
    _, _, _, opens, closes = summary
    (rows, dim), count, most = opens.shape, listing.term_of.size, 0
    for row in range(rows):
        intervals = 0
        for i in range(dim):
            intervals += opens[row, i] < closes[row, i]
        most = max(most, intervals)
    if most > MAX_INTERVALS:
        raise ValueError(_TOO_MANY)
    scratch = _Scratch(
        np.empty(dim, np.int64),
        np.empty(dim + most, np.int64),
        np.empty(dim + most),
        np.empty(count),
        np.full((listing.clocks.size, dim + most, 3), -1.0),
        np.empty(listing.members.size, _PIECE),
        np.empty(count, _CAUSE),
        cover.Causes(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)),
        np.empty(1 << most),
        np.empty(1 << most),
        np.empty(1 << most),
        np.empty(1 << most),
    )
    out = np.empty(rows)
    _fill_rows(numbers, given, summary, listing, scratch, out, gradients)
    return out
