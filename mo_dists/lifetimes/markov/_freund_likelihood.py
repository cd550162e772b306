"""The likelihood of `freund` with its gradient, for exact, censored and interval deaths.

A row of `numbers` has the rates, and then the stressed rates: a vector, or a flat matrix. Who is
between its bounds may be dead or alive, so the states form a cube. Bit b of a state's place in it
says whether the component `free[b]` is dead.
"""

import math
from typing import ClassVar

import numpy as np

from ..._likelihood import forms, sums
from ..._likelihood.chain import LEAST_RATE, Chain, add_weight, advance, is_impossible
from ..._numerics.jit import Array, inline, kernel
from ...hazards._bank import Bank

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
    """`outside` as in `Events`, the bounds, and each row's bounds in rising order."""
    if lower.shape != upper.shape:
        raise ValueError("lower must have the shape of the data")
    outside, times = np.zeros(len(lower)), np.empty((len(lower), 2 * lower.shape[1]))
    for row in range(len(lower)):
        for i in range(lower.shape[1]):
            if not 0.0 <= lower[row, i] < np.inf:
                outside[row] += np.nan if math.isnan(lower[row, i]) else -np.inf
            elif not lower[row, i] <= upper[row, i]:
                outside[row] += np.nan if math.isnan(upper[row, i]) else -np.inf
            for at, t in ((2 * i, lower[row, i]), (2 * i + 1, upper[row, i])):
                while at and times[row, at - 1] > t:
                    times[row, at], at = times[row, at - 1], at - 1
                times[row, at] = t
    return outside, times, lower.copy(), upper.copy()


@kernel
def summarise(x: Array, censored: Array) -> tuple[Array, ...]:
    if x.shape != censored.shape:
        raise ValueError("censored must have the shape of the data")
    upper = x.copy()
    for row in range(len(x)):
        for i in range(x.shape[1]):
            upper[row, i] = np.inf if censored[row, i] else x[row, i]
    return summarise_intervals(x, upper)


@inline
def _dead_in(state: int, fixed: int, free: Array) -> int:
    for b in range(free.size):
        fixed |= (state >> b & 1) << free[b]
    return fixed


@kernel
def _wait(numbers: Array, dim: int, fixed: int, free: Array, law: Array, t: float) -> bool:
    """Move `law` on by t, while the `fixed` are dead and only the `free` may die."""
    count = free.size * len(law) // 2
    sources, targets = np.empty(count, np.int64), np.empty(count, np.int64)
    log_rates, exits, move = np.zeros((count, law.shape[1])), np.zeros(law.shape), 0
    for state in range(len(law)):
        dead = _dead_in(state, fixed, free)
        for i in range(dim):
            if not dead >> i & 1:
                exits[state, 0] += _rate(numbers, dim, dead, i, 1.0, exits[state, 1:])
        for b in range(free.size):
            if not state >> b & 1:
                sources[move], targets[move] = state, state | 1 << b
                _add_log_rate(numbers, dim, dead, free[b], log_rates[move])
                move += 1
    if free.size:
        return advance(Chain(sources, targets, log_rates, exits), law, t)
    for p in range(law.shape[1]):
        law[0, p] -= exits[0, p] * t
    return True


@inline
def _close(law: Array, free: Array, count: int, component: int) -> None:
    """Keep the states in which one of the first `count` free components is dead, and drop it."""
    b = 0
    while free[b] != component:
        b += 1
    for state in range(1 << count - 1):
        low = state & (1 << b) - 1
        for p in range(law.shape[1]):
            law[state, p] = law[(state - low) << 1 | 1 << b | low, p]
    for later in range(b, count - 1):
        free[later] = free[later + 1]


@kernel
def _row_weight(
    numbers: Array, times: Array, lower: Array, upper: Array, law: Array, free: Array
) -> float:
    """The log likelihood of a row, by the forward algorithm. Its gradient is left in `law[0]`."""
    dim, fixed, count, now = lower.size, 0, 0, 0.0
    last = times[np.searchsorted(times, np.inf) - 1]
    law[0].fill(0.0)
    for step in range(times.size):
        t, deaths = times[step], 0
        if t > last or (step and t == now):
            continue
        if not _wait(numbers, dim, fixed, free[:count], law[: 1 << count], t - now):
            return np.nan
        for i in range(dim):
            if lower[i] == upper[i] == t:
                for state in range(1 << count):
                    _add_log_rate(numbers, dim, _dead_in(state, fixed, free[:count]), i, law[state])
                fixed, deaths = fixed | 1 << i, deaths + 1
        if deaths > 1:
            return -np.inf
        for i in range(dim):
            if lower[i] < upper[i] == t:
                _close(law, free, count, i)
                fixed, count = fixed | 1 << i, count - 1
            elif t == lower[i] < upper[i] and t < last:
                for state in range(1 << count, 2 << count):
                    law[state].fill(0.0)
                    law[state, 0] = -np.inf
                free[count], count = i, count + 1
        now = t
    for state in range(1, 1 << count):
        add_weight(law[0], law[state])
    return -np.inf if is_impossible(law[0, 1:].max()) else law[0, 0]


@kernel
def logpdf(
    numbers: Array,
    given: Array,
    outside: Array,
    times: Array,
    lower: Array,
    upper: Array,
    dims: Array,
    with_gradient: bool = True,
) -> tuple[Array, Array]:
    """The log likelihood of each row, and its gradient; see `sums`."""
    sums.require_rows(numbers, outside.size)
    width, out = numbers.shape[1], outside.copy()
    gradients = np.zeros((out.size, width if with_gradient else 0))
    law, free = np.empty((1 << dims[0], 1 + width)), np.empty(dims[0], np.int64)
    for row in range(out.size):
        if outside[row] == 0.0:
            own = numbers[min(row, len(numbers) - 1)]
            out[row] = _row_weight(own, times[row], lower[row], upper[row], law, free)
            for p in range(gradients.shape[1] if math.isfinite(out[row]) else 0):
                gradients[row, p] = law[0, 1 + p]
    return out, gradients


class FreundForm(forms.Form):
    summarise: ClassVar[forms.Kernel] = staticmethod(summarise)
    kills_all = staticmethod(kills_all)
    logpdf = staticmethod(logpdf)
    can_tie = False

    def __init__(self, dim: int) -> None:
        super().__init__(dim, Bank.of([]))
        self.tables = (np.array([dim]),)


class FreundIntervals(FreundForm):
    summarise = staticmethod(summarise_intervals)

    def __init__(self, plain: FreundForm) -> None:
        super().__init__(plain.dim)
