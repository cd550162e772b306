"""What a fit to ranks maximises, and how much each row sways it, also through the others' ranks."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
import scipy

from ..._numerics.jit import Array
from ...copulas._base import Copula
from ...copulas._ties import is_exchangeable, sf_is_cheaper

# The derivatives of a function of the copula, with a row for each parameter.
Differentiate = Callable[[Callable[[Copula], Array]], Array]

APART = 0.002  # of a rank, by which the equal ranks of a row are parted
FARTHER, MAX_FALL = 10.0, 0.1  # a log density that falls more, so much farther apart, has a pole
RANK_STEP = 0.2  # of a rank, for derivatives in a level; it meets no other rank
MAX_SET_SIZE = 12  # the most components that one point of the distance involves
POINTS = 1024  # of the distance: so many for pairs, and as many for larger sets
MAX_PAIR_POINTS, POINTS_A_PAIR = 8192, 16
TYPICAL_VARIANCE = 0.01  # of the empirical copula at a point, times the number of rows
BLOCK_VALUES = 2**22


def pseudo_observations(x: Array) -> Array:
    """The mean rank of each value in its column, over the number of rows plus 1."""
    return scipy.stats.rankdata(x, axis=0) / (len(x) + 1)


class Criterion(ABC):
    """A sum of terms, on about the scale of a log-likelihood."""

    @abstractmethod
    def terms(self, copula: Copula) -> Array:
        """The terms under a copula."""

    @abstractmethod
    def sensitivity(self, copula: Copula, differentiate: Differentiate) -> tuple[Array, Array]:
        """Two matrices with a row for each parameter.

        The first, times its transpose, is the expected curvature of the sum. The second holds
        what each row of the data adds to its gradient.
        """


class PseudoLikelihood(Criterion):
    """The ordinary density at the scaled ranks (Genest, Ghoudi, Rivest 1995)."""

    def __init__(self, x: Array) -> None:
        self._ranks = scipy.stats.rankdata(x, axis=0)
        equal = (np.diff(np.sort(self._ranks)) == 0.0).any(axis=1, keepdims=True)
        self._u = (self._ranks + equal * APART * np.linspace(-0.5, 0.5, x.shape[1])) / (len(x) + 1)

    def terms(self, copula: Copula) -> Array:
        return np.asarray(copula.logpdf(self._u))

    def meets_pole(self, copula: Copula) -> bool:
        """Whether the density at equal ranks depends on how far they were parted."""
        exact = self._ranks / (len(self._u) + 1)
        farther = copula.logpdf(exact + FARTHER * (self._u - exact))
        return bool((self.terms(copula) - farther).max() > MAX_FALL)

    def sensitivity(self, copula: Copula, differentiate: Differentiate) -> tuple[Array, Array]:
        scores, (count, dim) = differentiate(self.terms), self._u.shape
        influence = scores.copy()
        for ranks, step in zip(self._ranks.T, np.eye(dim) * RANK_STEP / (count + 1), strict=True):

            def by_rank(law: Copula, step: Array = step) -> Array:
                return (law.logpdf(self._u + step) - law.logpdf(self._u - step)) / (2 * RANK_STEP)

            # A row raises the ranks above its own by 1, and those equal to it by a half.
            which = np.unique(ranks, return_inverse=True)[1]
            sums = np.array([np.bincount(which, mixed) for mixed in differentiate(by_rank)])
            influence += (_sums_from(sums) - 0.5 * sums)[:, which]
        return scores, influence


class Distance(Criterion):
    """The mean squared difference of the empirical copula and the copula (Tsukahara 2005).

    Each point bounds a set of components. The points are scattered, as on a curve of ties, such
    as the diagonal, the empirical copula has a bias as large as its standard error. Their levels
    are shares that the data attain, so that repeated values in a column do no harm.
    """

    def __init__(self, x: Array, like: Copula) -> None:
        self._flipped = sf_is_cheaper(like)
        self._count, self._dim = x.shape
        self._ranks = scipy.stats.rankdata(-x.T if self._flipped else x.T, "max", axis=1)
        self._columns, levels = _points(self._dim)
        self._sizes = np.count_nonzero(levels < 1.0, axis=1)
        self._bounds = np.empty(levels.shape, int)
        for column, ranks in enumerate(self._ranks):
            own, attained = self._columns == column, np.unique(ranks)
            middles = 0.5 * (attained[1:] + attained[:-1])
            self._bounds[own] = attained[np.searchsorted(middles, levels[own] * self._count)]
        self._levels = self._bounds / self._count
        self._empirical = np.concatenate([below.mean(axis=1) for _, below in self._indicators()])
        self._weight = self._count / (TYPICAL_VARIANCE * len(levels))

    def _indicators(self) -> Iterator[tuple[slice, Array]]:
        """For blocks of points, which rows lie below each."""
        length = max(BLOCK_VALUES // self._count, 1)
        for first in range(0, len(self._bounds), length):
            block = slice(first, first + length)
            below = np.ones((len(self._bounds[block]), self._count), bool)
            for slot in range(self._sizes[block].max()):
                below &= self._ranks[self._columns[block, slot]] <= self._bounds[block, slot, None]
            yield block, below

    def _probabilities(self, copula: Copula, levels: Array | None = None) -> Array:
        levels = self._levels if levels is None else levels
        copula = copula.flip() if self._flipped else copula
        if is_exchangeable(copula):
            return np.asarray(copula.marginal(list(range(levels.shape[1]))).cdf(levels))
        points = np.ones((len(levels), self._dim))
        np.put_along_axis(points, self._columns, levels, axis=1)
        return np.asarray(copula.cdf(points))

    def terms(self, copula: Copula) -> Array:
        return -0.5 * self._weight * (self._empirical - self._probabilities(copula)) ** 2

    def root_mean_square(self, copula: Copula) -> float:
        return math.sqrt(np.mean((self._empirical - self._probabilities(copula)) ** 2))

    def sensitivity(self, copula: Copula, differentiate: Differentiate) -> tuple[Array, Array]:
        jacobian = differentiate(self._probabilities)
        pull = jacobian * self._weight / self._count
        influence = sum(pull[:, block] @ below for block, below in self._indicators())
        # A row below a bound also raises that level, and with it the copula.
        slopes = self._slopes(copula)
        for column, ranks in enumerate(self._ranks):
            points, slots = np.nonzero(self._columns == column)
            bounds, shares = self._bounds[points, slots], pull[:, points] * slopes[points, slots]
            sums = np.array([np.bincount(bounds, own, self._count + 1) for own in shares])
            influence = influence - _sums_from(sums)[:, ranks.astype(int)]
        return jacobian * math.sqrt(self._weight), np.asarray(influence)

    def _slopes(self, copula: Copula) -> Array:
        """The derivative in each level, over the span within which that level is uncertain."""
        out = np.empty(self._levels.shape)
        for slot, level in enumerate(self._levels.T):
            step = np.sqrt(np.maximum(level * (1.0 - level), 1.0 / self._count) / self._count)
            low, high = self._levels.copy(), self._levels.copy()
            low[:, slot], high[:, slot] = np.clip([level - step, level + step], 0.0, 1.0)
            rise = self._probabilities(copula, high) - self._probabilities(copula, low)
            out[:, slot] = rise / (high - low)[:, slot]
        return out


def _sums_from(values: Array) -> Array:
    """The sum of each entry and those to its right."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


def _points(dim: int) -> tuple[Array, Array]:
    """Distinct columns for each point, and their levels, which are 1 beyond the point's set."""
    rng, width = np.random.default_rng(0), min(dim, MAX_SET_SIZE)
    pairs = min(max(POINTS, POINTS_A_PAIR * math.comb(dim, 2)), MAX_PAIR_POINTS)
    larger = np.sort(np.resize(np.arange(3, width + 1), POINTS if dim > 2 else 0))
    sizes = np.append(np.full(pairs, 2), larger)[:, None]
    if dim == 2:  # each point and its mirror image, so that the columns' order does not matter
        half = scipy.stats.qmc.Halton(2, scramble=False).random(pairs // 2 + 1)[1:]
        return np.tile([0, 1], (pairs, 1)), np.vstack([half, half[:, ::-1]])
    columns = np.array([rng.choice(dim, width, replace=False) for _ in sizes])
    if math.comb(dim, 2) <= pairs:  # every pair in turn
        in_turn = itertools.cycle(itertools.combinations(range(dim), 2))
        for row, pair in zip(columns[:pairs], in_turn, strict=False):
            row[:] = [*pair, *[other for other in row if other not in pair][: width - 2]]
    # Larger sets get higher levels, which keeps their probabilities away from 0.
    power = np.sqrt(3.0 / (sizes * np.cumsum(1.0 / np.arange(1, width + 1))[sizes - 1]))
    return columns, np.where(np.arange(width) < sizes, rng.random(columns.shape) ** power, 1.0)
