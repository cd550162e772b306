"""The sum of the exposures of the components that are dead by their deadlines."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._base import checks as check
from .._numerics.jit import Array
from .._numerics.losses import convolve_with_changes, payoffs_of_parts
from .._numerics.subsets import bit_matrix

MAX_SET_DIM = 20
MAX_WORK = 10**11  # multiplications and additions, which take a minute or two
MATRIX_SPEED = 10  # how much quicker a term of a matrix product is than one of those
_MAX_ENTRIES = 2**27  # of the states that are held at once
SIMULATE_LOSSES = "add up the deaths or losses in rvs() instead"
SIGNIFICANT = 100.0  # a density must be this many times its estimated error
_MAX_SF_DIM = 16
_SF_ERROR = 1e-14  # relative, of a survival function


class Exposures(NamedTuple):
    """A name that dies loses `steps` units of a grid, and one more with the chance `extra`."""

    steps: Array
    extra: Array

    @classmethod
    def ones(cls, dim: int) -> "Exposures":
        return cls(np.ones(dim, np.int64), np.zeros(dim))

    def take(self, names: Array | slice) -> "Exposures":
        return Exposures(self.steps[names], self.extra[names])

    @property
    def most(self) -> Array:
        return self.steps + (self.extra > 0.0)

    @property
    def size(self) -> int:
        """The number of points from no loss to the largest."""
        return int(self.most.sum()) + 1


class Losses(ABC):
    """The losses under one law at given deadlines. Making one costs little, or refuses."""

    @abstractmethod
    def law(self, exposures: Exposures) -> tuple[Array, Array]:
        """The chance of each loss, and its error as far as that is more than its own rounding."""

    @abstractmethod
    def shares(self, exposures: Exposures, payoff: Array) -> Array:
        """E[the loss of each name · payoff[the whole loss]], for payoffs from 0 to 1."""

    def flux_at(self, speeds: Array) -> Array | None:
        """The density of the k-th death if the deadlines grow at these rates, where it is known."""
        return None


def require_affordable(work: float, entries: float) -> None:
    """Refuse a loss under an exchangeable law that would take too much time or memory."""
    instead = f"take fewer distinct margins or a coarser unit, or {SIMULATE_LOSSES}"
    what = "of an exact loss under an exchangeable law"
    check.within_limit(f"the work {what}", work, MAX_WORK, instead)
    check.within_limit(f"the memory {what}, in numbers,", entries, _MAX_ENTRIES, instead)


def tail_rates(masses: Array, changes: Array) -> Array:
    """The rate at which P(N ≥ k) grows, k from 1, from a count's law and its rate of change."""
    from_above, from_below = np.cumsum(changes[:0:-1])[::-1], -np.cumsum(changes[:-1])
    return np.where(np.cumsum(masses[:-1]) > 0.5, from_above, from_below)


class IndependentLosses(Losses):
    """Of independent groups, each with its components."""

    def __init__(self, parts: Sequence[tuple[Losses, Array]]) -> None:
        self._parts = parts

    def law(self, exposures: Exposures) -> tuple[Array, Array]:
        parts = [part.law(exposures.take(names)) for part, names in self._parts]
        return convolve_with_changes([law for law, _ in parts], [errors for _, errors in parts])

    def shares(self, exposures: Exposures, payoff: Array) -> Array:
        out = np.empty(exposures.steps.size)
        laws = [part.law(exposures.take(names))[0] for part, names in self._parts]
        for (part, names), own in zip(self._parts, payoffs_of_parts(laws, payoff), strict=True):
            out[names] = part.shares(exposures.take(names), own)
        return out


class SetLosses(Losses):
    """Of a few components. `sets()` gives the law of the bit mask of the dead, and its errors."""

    def __init__(self, sets: Callable[[], tuple[Array, Array]]) -> None:
        self._sets = functools.cache(sets)

    @classmethod
    def from_logsf(
        cls, logsf: Callable[[Array], Array], deadlines: Array, uncertainty: float = 0.0
    ) -> "SetLosses":
        """By inclusion and exclusion, which any law allows, but which has an absolute error.

        `uncertainty` is an error of `logsf` beyond its own rounding.
        """
        dim = deadlines.size
        what = (
            "unless shocks are exchangeable, or come at one time from a common factor and "
            "disjoint sectors, the dim of an exact count or loss"
        )
        way_out = f"{SIMULATE_LOSSES}, or give sectors their margins by factor_gmo.from_margins"
        check.within_limit(what, dim, _MAX_SF_DIM, way_out)

        def sets() -> tuple[Array, Array]:
            logs = logsf(np.where(bit_matrix(np.arange(2**dim), dim), 0.0, deadlines))
            # Early on the chances are near 1, and their gaps to 1 keep more digits.
            chances = np.expm1(logs) if logs[0] > -0.5 else np.exp(logs)
            errors = _SF_ERROR * abs(chances) + uncertainty
            for bit in range(dim):
                pairs, bounds = (table.reshape(-1, 2, 2**bit) for table in (chances, errors))
                pairs[:, 1] -= pairs[:, 0]
                bounds[:, 1] = np.hypot(bounds[:, 1], bounds[:, 0])
            chances[0] = np.exp(logs[0])
            return chances, errors

        return cls(sets)

    @staticmethod
    def _by_set(exposures: Exposures) -> tuple[Array, Array]:
        """For each set, its whole steps, and the law of the number of its extra ones."""
        steps, extras = np.zeros(1, np.int64), np.eye(1, int(np.count_nonzero(exposures.extra)) + 1)
        for step, extra in zip(*exposures, strict=True):
            steps = np.append(steps, steps + step)
            extras = np.vstack([extras, (1.0 - extra) * extras + extra * np.roll(extras, 1, 1)])
        return steps, extras

    def law(self, exposures: Exposures) -> tuple[Array, Array]:
        steps, extras = self._by_set(exposures)
        points = (steps[:, None] + np.arange(extras.shape[1])).ravel()
        masses, errors = (
            np.bincount(points, (own[:, None] * extras).ravel(), exposures.size)
            for own in self._sets()
        )
        return np.maximum(masses, 0.0), errors

    def shares(self, exposures: Exposures, payoff: Array) -> Array:
        (steps, extras), chances = self._by_set(exposures), self._sets()[0]
        masks, payoff, out = np.arange(steps.size), np.append(payoff, 0.0), []
        for name, (step, extra) in enumerate(zip(*exposures, strict=True)):
            sets = masks[masks >> name & 1 == 1]
            points = steps[sets, None] + np.arange(extras.shape[1])
            paid = step * (1.0 - extra) * payoff[points] + (step + 1) * extra * payoff[points + 1]
            out.append(chances[sets] @ (extras[sets ^ 1 << name] * paid).sum(axis=1))
        return np.maximum(out, 0.0)
