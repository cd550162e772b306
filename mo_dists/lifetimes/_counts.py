"""The number of the dead at a time, and the densities of the deaths in their order."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from .._numerics.losses import convolve, convolve_with_changes
from .._numerics.special import NEAR_UNDERFLOW
from ._losses import Exposures, Losses

SOON = 1e-100  # stands for the time 0 in a density, where a rate may be 0 or inf
_LOG_ERROR = 1e-4  # by an estimate that is usually a hundred times the error


def is_resolved(values: Array, errors: Array | float) -> Array:
    """Which probabilities have enough digits, by their estimated errors, for a log to be taken."""
    return (values >= NEAR_UNDERFLOW) & (errors <= _LOG_ERROR * values)


def refuse_logs(t: float) -> NoReturn:
    raise AccuracyError(
        f"a log probability or density at t = {t:g} lies below what is resolved; the probability "
        "itself is right to 1e-8"
    )


class DeathCounts(ABC):
    """What a law of `dim` lifetimes can say exactly about the number of its dead.

    With `in_logs` a method gives logs that are right where the values underflow or are lost in
    their errors, or it raises `AccuracyError`. That is slower.
    """

    dim: int

    @np.errstate(all="ignore")
    def pmf(self, t: float, in_logs: bool = False) -> Array:
        """P(j components are dead by t) for j = 0..dim, and any t from 0 to inf."""
        if 0.0 < t < np.inf:
            return self._pmf(t, in_logs)
        certain = np.eye(1, self.dim + 1, self.dim if t else 0)[0]
        return np.log(certain) if in_logs else certain

    @abstractmethod
    def _pmf(self, t: float, in_logs: bool) -> Array:
        """`pmf` for a finite t > 0."""

    @abstractmethod
    def flux(self, t: float, in_logs: bool = False) -> Array:
        """The density at a finite t of the k-th death, for k = 1..dim."""

    def errors(self, t: float) -> Array:
        """The estimated error of `pmf`, which is 0 if each entry has its own relative accuracy."""
        return np.zeros(self.dim + 1)

    def flux_errors(self, t: float) -> Array:
        """That of `flux`, as far as `flux` has not checked it."""
        return np.zeros(self.dim)

    @np.errstate(all="ignore")
    def log_flux(self, t: float, exact: bool, deaths: slice = slice(None)) -> Array:
        """For some of the deaths. It is worked out in logs only if it must be, to be `exact`."""
        flux = np.fmax(self.flux(t)[deaths], 0.0)
        if exact and t > 0.0:
            # A rate may be as large as 1 / t, and so hide that a probability has underflowed.
            span = min(t, 1.0)
            if not is_resolved(span * flux, span * self.flux_errors(t)[deaths]).all():
                return self.flux(t, in_logs=True)[deaths]
        return np.log(flux)


class IndependentCounts(DeathCounts):
    """Of independent groups, whose counts convolve. Copies of a group share their work."""

    def __init__(self, groups: Sequence[DeathCounts]) -> None:
        self.dim, self._groups = sum(group.dim for group in groups), groups

    def _each(self, function: Callable[[DeathCounts], Array]) -> list[Array]:
        known = {group: function(group) for group in dict.fromkeys(self._groups)}
        return [known[group] for group in self._groups]

    def _pmf(self, t: float, in_logs: bool) -> Array:
        laws = self._each(lambda group: group.pmf(t, in_logs))
        return functools.reduce(functools.partial(convolve, in_logs=in_logs), laws)

    def flux(self, t: float, in_logs: bool = False) -> Array:
        return self.pmf_and_flux(t, in_logs)[1]

    def pmf_and_flux(self, t: float, in_logs: bool) -> tuple[Array, Array]:
        """The k-th death is the j-th of one group, while the others have k − j dead."""
        laws = self._each(lambda group: group.pmf(t, in_logs))
        fluxes = self._each(lambda group: group.flux(t, in_logs))
        return convolve_with_changes(laws, fluxes, in_logs)

    def errors(self, t: float) -> Array:
        errors = self._each(lambda group: group.errors(t))
        if not any(own.any() for own in errors):
            return super().errors(t)
        return convolve_with_changes(self._each(lambda group: group.pmf(t)), errors)[1]

    def flux_errors(self, t: float) -> Array:
        if not any(own.any() for own in self._each(lambda group: group.flux_errors(t))):
            return super().flux_errors(t)
        laws = self._each(lambda group: group.pmf(t) + group.errors(t))
        fluxes = self._each(lambda group: group.flux(t) + group.flux_errors(t))
        return convolve_with_changes(laws, fluxes)[1] - self.flux(t)


class LossCounts(DeathCounts):
    """A count is the loss under exposures of 1. `losses(t)` are those of the dead by t."""

    def __init__(self, dim: int, losses: Callable[[float], Losses]) -> None:
        self.dim, self._losses, ones = dim, losses, Exposures.ones(dim)
        self._law = functools.lru_cache(4)(lambda t: losses(t).law(ones))

    def _pmf(self, t: float, in_logs: bool) -> Array:
        return refuse_logs(t) if in_logs else self._law(t)[0]

    @np.errstate(all="ignore")
    def errors(self, t: float) -> Array:
        return self._law(t)[1] if 0.0 < t < np.inf else super().errors(t)
