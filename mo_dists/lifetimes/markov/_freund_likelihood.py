"""The likelihood of `freund` with its gradient, for exact, censored and interval deaths.

A row of `numbers` has the rates, and then the stressed rates: a vector, or a flat matrix. This is
the forward algorithm of `_kernels`, on its cubes. But as each row of data may have numbers of its
own, it lists only the moves that it meets, and keeps no table.
"""

import math
from typing import ClassVar

import numpy as np

from ..._likelihood import forms, sums
from ..._likelihood.chain import LEAST_RATE, Chain, add_weight, advance, is_impossible
from ..._numerics.jit import Array, inline, kernel
from ._kernels import CLOSING, list_bounds, list_cube

ROUNDING = 1e-15  # the share of its terms by which a sum of rates may fall below 0


@inline
def _rate(numbers: Array, dim: int, dead: int, i: int, scale: float, gradient: Array) -> float:
    """The rate of i given the bit mask `dead`. It adds `scale` times its gradient to `gradient`."""
    if dead == 0 or numbers.size == 2 * dim:
        gradient[i + dim * (dead > 0)] += scale
        return numbers[i + dim * (dead > 0)]
    rate, count = 0.0, 0
    for j in range(dim):
        if dead >> j & 1:
            rate, count = rate + numbers[dim + i * dim + j], count + 1
            gradient[dim + i * dim + j] += scale
    gradient[i] -= scale * (count - 1)
    rate -= (count - 1) * numbers[i]
    return 0.0 if -ROUNDING * count * numbers[i] <= rate < 0.0 else rate


@inline
def _add_log_rate(numbers: Array, dim: int, dead: int, i: int, weight: Array) -> None:
    """Multiply a log weight, followed by its gradient, by the rate of i."""
    rate = max(_rate(numbers, dim, dead, i, 0.0, weight[1:]), LEAST_RATE)
    _rate(numbers, dim, dead, i, 1.0 / rate, weight[1:])
    weight[0] += math.log(rate)


@kernel
def kills_all(numbers: Array, dims: Array) -> bool:
    """Whether no rate is negative, and every component dies surely."""
    dim, unused = dims[0], np.zeros(numbers.shape[1])
    for own in numbers:
        reached = np.zeros(1 << dim, np.bool_)
        reached[0] = True
        for dead in range(reached.size - 1):
            stuck = reached[dead]
            for i in range(dim):
                rate = 0.0 if dead >> i & 1 else _rate(own, dim, dead, i, 0.0, unused)
                if not rate >= 0.0:
                    return False
                if rate > 0.0 and reached[dead]:
                    reached[dead | 1 << i], stuck = True, False
            if stuck:
                return False
    return True


@kernel
def summarise_intervals(lower: Array, upper: Array) -> tuple[Array, ...]:
    """`outside` as in `Events`, where a tie is outside too; and the bounds."""
    if lower.shape != upper.shape:
        raise ValueError("lower must have the shape of the data")
    outside = np.zeros(len(lower))
    for row in range(len(lower)):
        for i in range(lower.shape[1]):
            if not 0.0 <= lower[row, i] < np.inf:
                outside[row] += np.nan if math.isnan(lower[row, i]) else -np.inf
            elif not lower[row, i] <= upper[row, i]:
                outside[row] += np.nan if math.isnan(upper[row, i]) else -np.inf
            for j in range(i):
                if lower[row, i] == upper[row, i] == lower[row, j] == upper[row, j]:
                    outside[row] -= np.inf
    return outside, lower.copy(), upper.copy()


@kernel
def summarise(x: Array, censored: Array) -> tuple[Array, ...]:
    if x.shape != censored.shape:
        raise ValueError("censored must have the shape of the data")
    upper = x.copy()
    for row in range(len(x)):
        for i in range(x.shape[1]):
            upper[row, i] = np.inf if censored[row, i] else x[row, i]
    return summarise_intervals(x, upper)


@kernel
def _wait(numbers: Array, dim: int, law: Array, cube: Array, t: float) -> bool:
    """Move `law` on by t within the states of a `cube`. False if that is out of reach."""
    most, width, count = dim * cube.size // 2, law.shape[1], 0
    sources, targets = np.empty(most, np.int64), np.empty(most, np.int64)
    log_rates, exits = np.zeros((most, width)), np.zeros((cube.size, width))
    own = np.empty(exits.shape)
    for place, dead in enumerate(cube):
        _copy(law[dead], own[place])
        for i in range(dim):
            if not dead >> i & 1:
                exits[place, 0] += _rate(numbers, dim, dead, i, 1.0, exits[place, 1:])
                if cube[-1] >> i & 1:
                    sources[count], targets[count] = place, np.searchsorted(cube, dead | 1 << i)
                    _add_log_rate(numbers, dim, dead, i, log_rates[count])
                    count += 1
    reached = advance(Chain(sources[:count], targets[:count], log_rates[:count], exits), own, t)
    for place, dead in enumerate(cube):
        _copy(own[place], law[dead])
    return reached


@inline
def _copy(weight: Array, to: Array) -> None:
    for p in range(weight.size):
        to[p] = weight[p]


@kernel
def _row_weight(
    numbers: Array, dim: int, times: Array, masks: Array, law: Array, states: Array
) -> Array:
    """The log likelihood of a row with these bounds, followed by its gradient."""
    fixed, free, now, every = 0, 0, 0.0, len(law) - 1
    law[0].fill(0.0)
    for step in range(times.size):
        cube, t = states[: list_cube(fixed, free, states)], times[step] - now
        if not free:
            for i in range(dim):
                if not fixed >> i & 1:
                    law[fixed, 0] -= t * _rate(numbers, dim, fixed, i, -t, law[fixed, 1:])
        elif not _wait(numbers, dim, law, cube, t):
            return np.full(law.shape[1], np.nan)
        now, opening, closing = times[step], masks[step] & every, masks[step] >> CLOSING
        for i in range(dim):
            if (opening & closing) >> i & 1:
                for state in cube:
                    _copy(law[state], law[state | 1 << i])
                    _add_log_rate(numbers, dim, state, i, law[state | 1 << i])
        fixed, free, opening = fixed | closing, free & ~closing, opening & ~closing
        if opening and step + 1 < times.size:
            free |= opening
            for state in states[: list_cube(fixed, free, states)]:
                if state & opening:
                    law[state].fill(0.0)
                    law[state, 0] = -np.inf
    for state in states[1 : list_cube(fixed, free, states)]:
        add_weight(law[fixed], law[state])
    return law[fixed]


@kernel
def logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    lower: Array,
    upper: Array,
    dims: Array,
    with_gradient: bool = True,
) -> tuple[Array, Array]:
    """The log likelihood of each row, and its gradient; see `sums`."""
    sums.require_rows(numbers, outside.size)
    dim, width, out = dims[0], numbers.shape[1], outside.copy()
    gradients = np.zeros((out.size, width if with_gradient else 0))
    law, states = np.empty((1 << dim, 1 + width)), np.empty(1 << dim, np.int64)
    bits, times, masks = 1 << np.arange(dim), np.empty(2 * dim), np.empty(2 * dim, np.int64)
    for row in range(out.size):
        if outside[row] == 0.0:
            count = list_bounds(lower[row], upper[row], bits, times, masks)
            own = numbers[min(row, len(numbers) - 1)]
            weight = _row_weight(own, dim, times[:count], masks, law, states)
            out[row] = -np.inf if is_impossible(weight[1:].max()) else weight[0]
            if with_gradient and math.isfinite(out[row]):
                _copy(weight[1:], gradients[row])
    return out, gradients


class FreundForm(forms.Form):
    summarise: ClassVar[forms.Kernel] = staticmethod(summarise)
    kills_all = staticmethod(kills_all)
    logpdf = staticmethod(logpdf)
    can_tie = False

    def __init__(self, dim: int) -> None:
        super().__init__(dim)
        self.tables = (np.array([dim]),)


class FreundIntervals(FreundForm):
    summarise = staticmethod(summarise_intervals)

    def __init__(self, plain: FreundForm) -> None:
        super().__init__(plain.dim)
