"""One part of Ψ_H, as each of the families F1 and F2 sees it."""

import itertools
import math
from abc import ABC, abstractmethod

import numpy as np
import scipy

from ..._numerics.jit import Array
from ..._numerics.special import NEAR_UNDERFLOW
from ..._numerics.subsets import bit_matrix
from . import _atom_kernels as atom_kernels
from . import _kernels as kernels
from ._drivers import Driver, TemperedDriver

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


class Frailty(ABC):
    """A driver on a factor, of whose loadings the least and the total are given.

    `exponent` and `derivatives` take rows of x that rise, and the loadings in their order.
    """

    linear: bool  # whether f is that of F1
    power: int  # ∂f(s/x)/∂x is proportional to x^−power

    def __init__(self, driver: Driver, least: float, total: float) -> None:
        self.driver, self._least, self._total = driver, least, total
        self._jumps: dict[int, tuple[Array, Array]] = {}

    def jumps(self, size: int) -> tuple[Array, Array]:
        """The Lévy measure of Λ as masses at the jumps 1/scale, for blocks of up to `size`."""
        if size not in self._jumps:
            self._jumps[size] = self.driver.rule(size, self._least, self._total)
        return self._jumps[size]

    @abstractmethod
    def exponent(self, x: Array, loadings: Array) -> Array:
        """The share of −logsf."""

    @abstractmethod
    def derivatives(self, x: Array, loadings: Array, deaths: Array) -> Array:
        """The table of `_kernels` for the deaths at these places of each row."""

    @abstractmethod
    def growth(self, share: Array | float, x: Array | float, width: Array) -> Array:
        """f(s/(x + width)) − f(s/x) at s = share · x ≤ x, without cancellation."""

    def log_hit_rates(self, lower: Array, upper: Array, loadings: Array) -> Array:
        """The share of `Tieless._log_hit_rates`: an integral over a jump's time s and its size."""
        bounded = np.flatnonzero(upper < np.inf)
        finest = self._least * ((upper - lower) / upper)[bounded].min()
        scales, masses = self.driver.rule(bounded.size, finest, self._total)
        # A jump that must spare a component is confined to just before that one's lower bound.
        depth = math.log(self._total) - math.log(min(finest, self.driver.decay(finest)))
        passed, left, log_weights = _nodes(depth if lower.any() else 0.0)
        log_weights = log_weights[:, None] + np.log(masses)
        edges = np.unique([0.0, *lower[lower < upper[bounded].max()], *upper[bounded]])
        low, high, loadings = lower[:, None], upper[:, None], loadings[:, None]
        out = np.full(2**bounded.size, -np.inf)
        for start, stop in itertools.pairwise(edges):
            gap = (stop - start) / stop
            share = start / stop + gap * passed  # s / stop
            to_stop = self.growth(1.0, share, gap * left)
            ahead, opens = low >= stop, np.maximum(low, stop)
            before = np.where(ahead, to_stop + self.growth(share, stop, opens - stop), 0.0)
            within = self.growth(share * (stop / opens), opens, high - opens) + ~ahead * to_stop
            bits = np.flatnonzero(upper[bounded] >= stop)
            spared = log_weights - (loadings * before).sum(axis=0)[:, None] / scales
            logs = _log_patterns((loadings * within)[bounded[bits]], scales, spared)
            sets = bit_matrix(np.arange(logs.size), bits.size) @ 2**bits
            out[sets] = np.logaddexp(out[sets], logs + math.log(stop - start))
        return out


class F1(Frailty):
    """Λ has the Bernstein function (x Ψ_H(x))'."""

    linear, power = True, 2

    def growth(self, share: Array | float, x: Array | float, width: Array) -> Array:
        return share * (width / (x + width))

    def exponent(self, x: Array, loadings: Array) -> Array:
        if not isinstance(self.driver, TemperedDriver):
            return atom_kernels.f1_exponent(x, loadings, *self.jumps(1))
        term = self.driver.term
        return term.weight * kernels.f1_exponent(x, loadings, term.alpha, term.beta)

    def derivatives(self, x: Array, loadings: Array, deaths: Array) -> Array:
        if not isinstance(self.driver, TemperedDriver):
            return atom_kernels.f1_derivatives(x, loadings, deaths, *self.jumps(deaths.shape[1]))
        tables = [
            kernels.f1_derivatives(x, loadings, deaths, term.alpha, term.beta)
            + math.log(term.weight)
            for term in self.driver.terms
        ]
        return np.logaddexp.reduce(tables)


class F2(Frailty):
    """Λ jumps by 1/s, under the Stieltjes measure σ(ds) of Ψ_H."""

    linear, power = False, 1

    def growth(self, share: Array | float, x: Array | float, width: Array) -> Array:
        return np.logaddexp(0.0, np.log(width) - np.log(x))

    def exponent(self, x: Array, loadings: Array) -> Array:
        return kernels.f2_exponent(x, loadings, *self.jumps(1))

    def derivatives(self, x: Array, loadings: Array, deaths: Array) -> Array:
        return kernels.f2_derivatives(x, loadings, deaths, *self.jumps(deaths.shape[1]))
