"""The usual models of a common-cause group, as exchangeable shock laws."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.types import Integer, Number, Seed
from .._numerics.jit import Array
from .._numerics.special import log_binomials
from ..additive import TimeChanged
from ..bernstein import BernsteinFunction, Drift, Killing, Poisson
from ..hazards import Constant, Hazard, as_hazard
from ..hazards._base import HazardLike
from ..hazards._clock import clock_of
from ..lifetimes.shock._exchangeable import (
    ExchangeableGMO,
    ExchangeableMO,
    exchangeable_gmo,
    exchangeable_mo,
)
from ..lifetimes.shock._extendible import ExtendibleGMO, ExtendibleMO, extendible_gmo, extendible_mo

SUM_TOLERANCE = 1e-6  # how far from 1 the alpha factors may sum


def alpha_factor(
    alphas: ArrayLike,
    rate: HazardLike,
    *,
    testing: str,
    per_demand: bool = False,
    seed: Seed = None,
) -> ExchangeableMO | ExchangeableGMO:
    """A common-cause group of m components, by the shares of its events that fail 1, …, m of them.

    With Q the `rate`, a given k fail together at the rate k·α_k·Q / (C(m−1, k−1)·Σ j·α_j) under
    non-staggered testing, and α_k·Q / C(m−1, k−1) under staggered testing.

    Parameters
    ----------
    alphas : array
        α_1..α_m, which sum to 1.
    rate : float or hazard
        The failure rate of one component, from all causes; or its cumulative hazard.
    testing : {"staggered", "non-staggered"}
        It has no default, as tools differ and so do their results.
    per_demand : bool
        Whether `rate` is a probability of failure on demand. The formulas then give the probability
        Q_k of each event, which becomes the rate −log(1 − Q_k): read the law at t = 1.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen `exchangeable_mo` for a constant rate, and else an `exchangeable_gmo`.

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> rel.alpha_factor([0.9, 0.1], 2.0, testing="staggered").rates
    array([1.8, 0.2])
    """
    shares = check.vector("alphas", alphas, check.UNIT)
    if abs(shares.sum() - 1.0) > SUM_TOLERANCE:
        raise ValueError(
            f"alphas must sum to 1, got {shares.sum():.9g}; if they are only rounded, divide them "
            "by their sum"
        )
    if check.one_of("testing", testing, ("staggered", "non-staggered")) == "non-staggered":
        shares *= np.arange(1, shares.size + 1)
    return _group(shares / shares.sum(), rate, per_demand, seed)


def beta_factor(
    beta: Number, rate: HazardLike, dim: Integer, *, per_demand: bool = False, seed: Seed = None
) -> ExchangeableMO | ExchangeableGMO:
    """A common-cause group in which a component fails either alone or with all the others.

    Parameters
    ----------
    beta : float
        The share of a component's rate that is common to all.
    dim : int
        The number of components.
    rate, per_demand, seed
        As for `alpha_factor`.

    Returns
    -------
    Lifetimes
        A frozen `exchangeable_mo` for a constant rate, and else an `exchangeable_gmo`.

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> rel.beta_factor(0.1, 2.0, 3).rates
    array([1.8, 0. , 0.2])
    """
    beta, shares = check.number("beta", beta, check.UNIT), np.zeros(check.integer("dim", dim, 1))
    shares[0] = 1.0 - beta
    shares[-1] += beta
    return _group(shares, rate, per_demand, seed)


def greek_letters(
    letters: ArrayLike, rate: HazardLike, *, per_demand: bool = False, seed: Seed = None
) -> ExchangeableMO | ExchangeableGMO:
    """A common-cause group by multiple Greek letters. It has one component more than letters.

    Parameters
    ----------
    letters : array
        β, γ, δ, …: the chance that a component's failure is shared with at least one other; that
        such a failure is shared with at least two; and so on.
    rate, per_demand, seed
        As for `alpha_factor`.

    Returns
    -------
    Lifetimes
        A frozen `exchangeable_mo` for a constant rate, and else an `exchangeable_gmo`.

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> rel.greek_letters([0.2, 0.5], 1.0).rates
    array([0.8 , 0.05, 0.1 ])
    """
    further = check.vector("letters", letters, check.UNIT)
    shares = np.append(1.0, np.cumprod(further)) * np.append(1.0 - further, 1.0)
    return _group(shares, rate, per_demand, seed)


def _group(
    shares: Array, rate: HazardLike, per_demand: bool, seed: Seed
) -> ExchangeableMO | ExchangeableGMO:
    """`shares[k − 1]` of a component's rate is in events that fail k components."""
    of_one_set = shares * np.exp(-np.append(0.0, log_binomials(shares.size - 1)))
    if check.instance("per_demand", per_demand, bool | np.bool_, "True or False"):
        chance = check.number("rate, as a probability per demand,", rate, check.OPEN_UNIT)
        return exchangeable_mo(-np.log1p(-chance * of_one_set), seed=seed)
    hazard = as_hazard(rate, "rate")
    if clock_of(hazard).total < math.inf:
        raise ValueError(f"rate must be positive, or a hazard with no bound, got {hazard!r}")
    if (constant := _constant_rate(hazard)) is None:
        return exchangeable_gmo([weight * hazard for weight in of_one_set.tolist()], seed=seed)
    sizes = np.arange(1, shares.size + 1)
    return exchangeable_mo(size_rates=constant * shares * shares.size / sizes, seed=seed)


def _constant_rate(hazard: Hazard) -> float | None:
    terms = clock_of(hazard).terms
    constant = all(isinstance(unit, Constant) for _, unit in terms)
    return sum(weight for weight, _ in terms) if constant else None


def binomial_failure_rate(
    independent: HazardLike,
    shock: HazardLike,
    p: Number,
    lethal: HazardLike,
    dim: Integer,
    *,
    seed: Seed = None,
) -> ExtendibleMO | ExtendibleGMO:
    """A common-cause group under shocks that fail each component with a probability p.

    Parameters
    ----------
    independent : float or hazard
        The rate at which each component fails on its own.
    shock : float or hazard
        The rate of the shocks that are not lethal, including those that happen to fail none.
    p : float
        The probability that such a shock fails a component, independently of the others.
    lethal : float or hazard
        The rate of the shocks that fail all.
    dim : int
        The number of components.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen `extendible_mo` for constant rates, and else an `extendible_gmo`.

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> rel.binomial_failure_rate(1.0, 0.4, 0.5, 0.01, 2).rates
    array([1.1 , 0.11])
    """
    named = {"independent": independent, "shock": shock, "lethal": lethal}
    own, shocks, fatal = (as_hazard(value, name) for name, value in named.items())
    causes: list[tuple[BernsteinFunction, Hazard]] = [(Drift(1.0), own), (Killing(1.0), fatal)]
    if (p := check.number("p", p, check.UNIT)) > 0.0:
        causes.insert(1, (Poisson(-math.log1p(-p)) if p < 1.0 else Killing(1.0), shocks))
    causes = [(psi, hazard) for psi, hazard in causes if clock_of(hazard).terms]
    if not any(clock_of(hazard).total == math.inf for _, hazard in causes):
        raise ValueError(
            "a component might never fail: independent, lethal, or both shock and p must be "
            "positive, and a hazard must have no bound"
        )
    rates = [_constant_rate(hazard) for _, hazard in causes]
    if None in rates:
        first, *others = (TimeChanged(psi, hazard) for psi, hazard in causes)
        return extendible_gmo(sum(others, first), dim, seed=seed)
    psi, *more = (rate * psi for rate, (psi, _) in zip(rates, causes, strict=True) if rate)
    return extendible_mo(sum(more, psi), dim, seed=seed)
