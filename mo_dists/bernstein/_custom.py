"""Bernstein functions from a user's density or jump law."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.univariate import Distribution, Univariate, is_distribution
from .._numerics.jit import Array
from ._base import BernsteinFunction, FromTerms
from ._blocks import Blocks
from ._densities import LOG_FLOOR, LOG_UNDERFLOW, Density, measure_of
from ._measures import NONE, SLOPE_NOISE, Atoms, Measure
from ._tabulation import tabulate
from ._terms import TabulatedTerm, Term

_MASS_TOLERANCE = 1e-6  # by which a probability density may miss the integral 1


def _label(density: Any) -> str:
    if is_distribution(density):
        return repr(Univariate("density", density))
    return getattr(density, "__name__", type(density).__name__)


def from_levy(
    density: Density | Distribution,
    *,
    support: Sequence[float] = (0.0, np.inf),
    points: Sequence[float] = (),
) -> BernsteinFunction:
    """ψ(x) = ∫ (1 − e^(−ux)) density(u) du.

    The density is tabulated once and then serves every method. It may jump, and have power tails of
    any weight.

    Parameters
    ----------
    density : callable or scipy distribution
        The Lévy density: the intensity of jumps of the size u, elementwise on arrays.
    support : pair of floats
        The interval outside which the density is 0. Give it if the function is undefined there.
    points : list of floats
        Jump sizes inside any peak that is narrower than 1 % of its place.

    Returns
    -------
    BernsteinFunction

    References
    ----------
    Sloot (2022), Theorem 5.4.

    Examples
    --------
    >>> import numpy as np
    >>> from mo_dists import bernstein as bf
    >>> print(round(bf.from_levy(lambda u: np.exp(-u) / u)(1.0), 10))  # log 2
    0.6931471806
    """
    measure = measure_of("density", density, support, points).checked("density")
    return FromTerms((TabulatedTerm(1.0, measure),), f"from_levy({_label(density)})")


def from_stieltjes(
    density: Density | Distribution,
    *,
    support: Sequence[float] = (0.0, np.inf),
    points: Sequence[float] = (),
) -> BernsteinFunction:
    """ψ(x) = ∫ x / (x + s) density(s) ds, a complete Bernstein function.

    Parameters
    ----------
    density : callable or scipy distribution
        The density of the Stieltjes measure, elementwise on arrays.
    support, points
        As for `bf.from_levy`.

    Returns
    -------
    BernsteinFunction

    References
    ----------
    Sloot (2022), Theorem 5.6.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> psi = bf.from_stieltjes(lambda s: 1.0 / s, support=(1.0, float("inf")))
    >>> print(round(psi(1.0), 6))  # log 2
    0.693147
    """
    stieltjes = measure_of("density", density, support, points)
    small, large = stieltjes.tails
    if (small and small.slope < SLOPE_NOISE) or (large and large.slope > 1.0 - SLOPE_NOISE):
        raise ValueError("density is too heavy: ∫ density(s) / (1 + s) ds must be finite")
    atoms = Atoms.joined(*stieltjes.without_tails(1))
    # The Lévy density is ∫ s e^(−us) σ(ds): the rate of an empty block that leaves u alive.
    moments = Atoms(atoms.jumps, atoms.log_masses + np.log(atoms.jumps), atoms.errors)
    floor = LOG_UNDERFLOW + 40.0 if atoms.errors.max() > 1.0 else LOG_FLOOR

    def log_density(u: Array) -> Array:
        out = np.full(u.shape, np.nan)  # near the ends of σ's table, the power tails take over
        inner = (u > 1e-70) & (u < 1e70)
        offsets = np.zeros(inner.sum() + 1, np.int64)
        out[inner] = moments.log_rates(Blocks(u[inner], offsets, NONE, NONE, floor))
        return out

    measure = Measure(tabulate("density", log_density, floor)).checked("density")
    measure.stieltjes = stieltjes.mirrored()
    return FromTerms((TabulatedTerm(1.0, measure),), f"from_stieltjes({_label(density)})")


@dataclass(frozen=True, repr=False, eq=False)
class CompoundPoisson(BernsteinFunction):
    """ψ(x) = 1 − E e^(−x·jump): jumps at the rate 1.

    Parameters
    ----------
    jumps : scipy distribution or callable
        The law of a jump, on the positive numbers: continuous or discrete, or a probability density
        as a function.

    Examples
    --------
    >>> from mo_dists import bernstein as bf
    >>> from scipy import stats
    >>> print(round(bf.CompoundPoisson(stats.expon())(3.0), 6))
    0.75
    """

    jumps: Density | Distribution
    _measure: Measure = field(init=False)

    def __post_init__(self) -> None:
        measure = measure_of("jumps", self.jumps).checked("jumps")
        if not (is_distribution(self.jumps) or abs(measure.mass - 1.0) < _MASS_TOLERANCE):
            raise ValueError(f"jumps must integrate to 1, got {measure.mass}; see from_levy")
        object.__setattr__(self, "_measure", measure)

    def terms(self) -> tuple[Term, ...]:
        return (TabulatedTerm(1.0, self._measure),)

    def __repr__(self) -> str:
        return f"CompoundPoisson({_label(self.jumps)})"
