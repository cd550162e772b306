"""One factor of a min-stable law."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import scipy

from ..._numerics.jit import Array
from ..._numerics.rng import Stream, fill_exponential
from ..._numerics.special import NEAR_UNDERFLOW
from ..._numerics.subsets import bit_matrix
from . import _atom_kernels as atom_kernels
from . import _kernels as kernels
from . import _sampling as sampling
from ._drivers import Driver, TemperedF1

_TIME_STEP = 0.22  # of the rule of `_nodes`; twelve deaths by one jump are then right to 1e-10


def _nodes(depth: float) -> tuple[Array, Array, Array]:
    """A rule on (0, 1): the distances of its nodes from 0 and from 1, and their log weights.

    They close in on 1 geometrically down to exp(−depth), and then on both ends ever faster.
    """
    t = np.arange(-16.4, depth + 13.0, _TIME_STEP)
    early, late = np.exp(-t / 4.0), np.exp((t - depth) / 4.0)
    passed, left = scipy.special.expit(t - early + late), scipy.special.expit(early - late - t)
    return passed, left, np.log(_TIME_STEP * (1.0 + (early + late) / 4.0) * passed * left)


def _log_patterns(exposures: Array, scales: Array, log_weights: Array) -> Array:
    """For each bit mask, log Σ weight · P(just those components are hit), over nodes and jumps.

    `exposures` is by component and node, and `log_weights` by node and jump.
    """
    # The largest weight and chances of a hit are taken out, lest their product underflow.
    top = log_weights.max()
    peaks = np.maximum(-np.expm1(-exposures.max(axis=1) / scales.min()), NEAR_UNDERFLOW)
    patterns: list[Array] = []
    for half in np.array_split(np.arange(peaks.size), 2):
        chances = np.empty((2**half.size, log_weights.size))
        chances[0] = 1.0 if patterns else np.exp(log_weights - top).ravel()
        for bit, i in enumerate(half):
            log_spared, known = np.outer(-exposures[i], 1.0 / scales).ravel(), chances[: 2**bit]
            np.multiply(known, np.expm1(log_spared) / -peaks[i], out=chances[2**bit : 2 << bit])
            known *= np.exp(log_spared)
        patterns.append(chances)
    sums = (patterns[1] @ patterns[0].T).ravel()
    return np.log(sums) + top + bit_matrix(np.arange(sums.size), peaks.size) @ np.log(peaks)


class Factor:
    """The drivers of a factor's jumps, and the components with a positive loading on it.

    In F1, which is `linear`, Λ has the Bernstein function (x Ψ_H(x))'. In F2 it jumps by 1/s, under
    the Stieltjes measure σ(ds) of Ψ_H.
    """

    def __init__(self, family: str, drivers: list[Driver], members: Array, loadings: Array) -> None:
        self.linear, self.drivers = family == "F1", drivers
        self.members, self.loadings = members, loadings
        self._least, self._total = loadings.min(), loadings.sum()
        self._equal = self._least == loadings.max()
        self._rules: dict[tuple[Driver, int], tuple[Array, Array]] = {}

    def _jumps(self, driver: Driver, size: int) -> tuple[Array, Array]:
        """The Lévy measure of Λ as masses at the jumps 1/scale, for blocks of up to `size`."""
        if (driver, size) not in self._rules:
            self._rules[driver, size] = driver.rule(size, self._least, self._total)
        return self._rules[driver, size]

    def _ranked(self, x: Array) -> tuple[Array, Array, Array]:
        """The members of each row by rising time, with their times and loadings."""
        order = np.argsort(x[:, self.members])
        ranking = self.members[order]
        times = np.take_along_axis(x, ranking, axis=1)
        return ranking, np.ascontiguousarray(times), np.ascontiguousarray(self.loadings[order])

    def exponent(self, x: Array) -> Array:
        """Its share of −logsf."""
        (_, times, loadings), out = self._ranked(x), np.zeros(len(x))
        by_atoms = atom_kernels.f1_exponent if self.linear else kernels.f2_exponent
        for driver in self.drivers:
            if isinstance(driver, TemperedF1):
                term = driver.term
                out += term.weight * kernels.f1_exponent(times, loadings, term.alpha, term.beta)
            else:
                out += by_atoms(times, loadings, *self._jumps(driver, 1))
        return out

    def _derivatives(self, times: Array, loadings: Array, deaths: Array) -> Iterator[Array]:
        """The tables of `_kernels`, which add up, for the deaths at these places of each row."""
        by_atoms = atom_kernels.f1_derivatives if self.linear else kernels.f2_derivatives
        for driver in self.drivers:
            if isinstance(driver, TemperedF1):
                for term in driver.terms:
                    table = kernels.f1_derivatives(times, loadings, deaths, term.alpha, term.beta)
                    yield table + math.log(term.weight)
            else:
                yield by_atoms(times, loadings, deaths, *self._jumps(driver, deaths.shape[1]))

    def log_block_rates(self, x: Array, deaths: Array) -> Array:
        """log |∂ℓ| by each set of the deaths, which rise in each row. A set is a bit mask."""
        ranking, times, loadings = self._ranked(x)
        places = np.full(x.shape, -1)
        np.put_along_axis(places, ranking, np.arange(self.members.size), axis=1)
        places, rows = np.take_along_axis(places, deaths, axis=1), np.arange(len(x))[:, None]
        found = self._derivatives(times, loadings, np.ascontiguousarray(places))
        tables = [table[rows, places] for table in found]
        power = 2 if self.linear else 1  # ∂f(s/x)/∂x is proportional to x^−power
        own = np.log(loadings[rows, places]) - power * np.log(x[rows, deaths])
        products = np.zeros((len(x), 1))
        for column in np.where(places >= 0, own, -np.inf).T:
            products = np.hstack([products, products + column[:, None]])
        members = bit_matrix(np.arange(products.shape[1]), deaths.shape[1])
        earliest, sizes = members.argmax(axis=1), members.sum(axis=1)
        return products + np.logaddexp.reduce(tables)[:, earliest, sizes - 1]

    def _growth(self, share: Array | float, x: Array | float, width: Array) -> Array:
        """f(s/(x + width)) − f(s/x) at s = share · x ≤ x, without cancellation."""
        if self.linear:
            return share * (width / (x + width))
        return np.logaddexp(0.0, np.log(width) - np.log(x))

    def log_hit_rates(self, driver: Driver, lower: Array, upper: Array) -> Array:
        """A share of `Tieless._log_hit_rates`: an integral over a jump's time s and its size."""
        bounded = np.flatnonzero(upper < np.inf)
        finest = self._least * ((upper - lower) / upper)[bounded].min()
        scales, masses = driver.rule(bounded.size, finest, self._total)
        # A jump that must spare a component is confined to just before that one's lower bound.
        depth = math.log(self._total) - math.log(min(finest, driver.decay(finest)))
        passed, left, log_weights = _nodes(depth if lower.any() else 0.0)
        log_weights = log_weights[:, None] + np.log(masses)
        edges = np.unique([0.0, *lower[lower < upper[bounded].max()], *upper[bounded]])
        low, high, loadings = lower[:, None], upper[:, None], self.loadings[:, None]
        out = np.full(2**bounded.size, -np.inf)
        for start, stop in itertools.pairwise(edges):
            gap = (stop - start) / stop
            share = start / stop + gap * passed  # s / stop
            to_stop = self._growth(1.0, share, gap * left)
            ahead, opens = low >= stop, np.maximum(low, stop)
            before = np.where(ahead, to_stop + self._growth(share, stop, opens - stop), 0.0)
            within = self._growth(share * (stop / opens), opens, high - opens) + ~ahead * to_stop
            bits = np.flatnonzero(upper[bounded] >= stop)
            spared = log_weights - (loadings * before).sum(axis=0)[:, None] / scales
            logs = _log_patterns((loadings * within)[bounded[bits]], scales, spared)
            sets = bit_matrix(np.arange(logs.size), bits.size) @ 2**bits
            out[sets] = np.logaddexp(out[sets], logs + math.log(stop - start))
        return out

    def order_of_deaths(self, stream: Stream, rows: int) -> tuple[Array, Array]:
        """The members, picked in turn in proportion to their loadings, and those loadings."""
        if self._equal:
            victims = np.empty((rows, self.members.size), np.int64)
            sampling.shuffled_rows(stream, self.members, victims)
            return victims, self.loadings[None]
        barriers = np.empty((rows, self.members.size))
        fill_exponential(stream, barriers.ravel())
        order = np.argsort(barriers / self.loadings)
        return self.members[order], self.loadings[order]
