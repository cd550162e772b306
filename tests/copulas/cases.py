"""The table of copulas that the generic tests run, and the functions that it is made of."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz


def example_2(weight, dim):
    """The diagonal of Example 2 in Sloot, Scherer 2020, for floats and mpmath alike."""
    return lambda u: weight * ((1 - u) ** dim + dim * u - 1) / (dim - 1) + (1 - weight) * u


def coin_diagonals(q, dim):
    """Those of their Theorem 5."""
    same = [q**k + (1 - q) ** k for k in range(2, dim + 1)]
    return [lambda u, e=e: e * u + (1 - e) * u**2 for e in same]


def shock_diagonals(g, dim):
    """Those of their Corollary 3."""
    return [lambda u, k=k: u - (k - 1) * (1 - u) * (1 - g(1 - u)) for k in range(2, dim + 1)]


def kinked(u):
    """A g with no shock of the smaller size between 0.3 and 0.7."""
    return np.interp(u, [0.0, 0.3, 0.7, 1.0], [0.8, 0.9, 0.9, 1.0])


def kinked_mixture(dim):
    pairs = zip(shock_diagonals(kinked, dim), coin_diagonals(0.7, dim), strict=True)
    return [lambda u, a=a, b=b: 0.6 * a(u) + 0.4 * b(u) for a, b in pairs]


def dirichlet(c, dim):
    """The distortions of the Dirichlet copula."""
    return [lambda u, k=k: (c * u + k) / (c + k) for k in range(1, dim)]


UNEQUAL = {(0,): 1.0, (1,): 2.5, (2,): 0.3, (0, 1): 0.7, (1, 2): 0.4, (0, 1, 2): 0.9}
# Component 0 cannot die between 0.4 and 0.9, while the others can.
FLAT = {
    (0,): hz.PiecewiseConstant([0.4, 0.9], [1.0, 0.0, 2.0]),
    (1,): hz.Weibull(2.0, 0.5),
    (1, 2): hz.Gompertz(0.5, 0.6),
    (0, 1, 2): hz.PiecewiseConstant([0.4, 0.9], [0.8, 0.0, 0.5]),
}
SCIPY_SHOCKS = {
    (0,): stats.gamma(2.0),
    (1,): hz.from_function(lambda t: 3.0 * np.log(1.0 + t)),
    (0, 1): stats.lognorm(0.8),
}
MARKOV = {((), (0,)): 1.0, ((), (1,)): 0.5, ((), (0, 1)): 0.6, ((0,), (1,)): 3.0, ((1,), (0,)): 0.4}


@dataclass(frozen=True)
class Case:
    """`build` gives a copula, or lifetimes whose survival copula is meant.

    `kinks` are levels, or times, at which the density jumps.
    """

    build: Callable
    kinks: tuple = ()

    @functools.cached_property
    def source(self):
        return self.build()

    @property
    def of_lifetimes(self):
        return isinstance(self.source, mo.Lifetimes)

    @functools.cached_property
    def copula(self):
        return self.source.survival_copula() if self.of_lifetimes else self.source

    def draws(self, size, seed):
        """Draws of the copula, and values that are equal exactly where those are tied."""
        return self.copula.rvs(size, seed), self.source.rvs(size, seed)


CASES = {
    "shock": Case(lambda: mo.usl_shock(0.3, 3)),
    "shock, d = 6": Case(lambda: mo.usl_shock(0.2, 6)),
    "shock, independent": Case(lambda: mo.usl_shock(1.0, 2)),
    "shock, comonotone": Case(lambda: mo.usl_shock(0.0, 3)),
    "shock, kinked g": Case(lambda: mo.usl_shock(kinked, 3), (0.3, 0.7)),
    "shock, g with a pole": Case(
        lambda: mo.usl_shock(np.sqrt, 2, derivative=lambda u: u**-0.5 / 2)
    ),
    "equal": Case(lambda: mo.usl_equal_diagonals(0.6, 3)),
    "equal, Example 1": Case(lambda: mo.usl_equal_diagonals(1.0, 5)),
    "equal, margin": Case(lambda: mo.usl_equal_diagonals(0.9, 6).marginal([4, 0, 2])),
    "equal, function": Case(lambda: mo.usl_equal_diagonals(example_2(0.8, 5), 4)),
    "extendible": Case(lambda: mo.usl_extendible(0.7, 5)),
    "extendible, arcsine": Case(lambda: mo.usl_extendible(stats.beta(0.5, 0.5), 3)),
    "extendible, two q": Case(
        lambda: mo.usl_extendible(stats.rv_discrete(values=([0.5, 0.9], [0.3, 0.7])), 4)
    ),
    "extendible, base": Case(
        lambda: mo.usl_extendible(stats.uniform(0.5, 0.5), 3, mo.usl_shock(kinked, 2)), (0.3, 0.7)
    ),
    "extendible, MO base": Case(
        lambda: mo.usl_extendible(0.6, 3, mo.marshall_olkin([1.0, 1.0, 0.5]).copula())
    ),
    "general, kinked": Case(lambda: mo.usl_copula(kinked_mixture(3)), (0.3, 0.7)),
    "general, d = 6": Case(lambda: mo.usl_copula(coin_diagonals(0.6, 6))),
    "general, power": Case(lambda: mo.usl_copula([lambda u: u**1.5])),
    "exgmo, Dirichlet": Case(lambda: mo.exgmo_copula(dirichlet(2.0, 3))),
    "exgmo, kinked": Case(lambda: mo.exgmo_copula([kinked, np.ones_like]), (0.3, 0.7)),
    "exgmo, powers": Case(lambda: mo.exgmo_copula([0.6, 0.4, 0.3])),
    "flipped": Case(lambda: mo.usl_equal_diagonals(0.6, 3).flip()),
    "MO": Case(lambda: mo.marshall_olkin(UNEQUAL)),
    "Cuadras-Auge": Case(lambda: mo.exchangeable_mo([1.0, 0.7])),
    "Levy frailty": Case(lambda: mo.extendible_mo(bf.Gamma(1.0), 3)),
    "Sato frailty": Case(lambda: mo.extendible_gmo(additive.Sato(3.0 * bf.Gamma(1.0)), 3)),
    "factor": Case(
        lambda: mo.factor_mo([bf.Stable(0.6), bf.Poisson(1.0)], [[1, 0.5], [2, 0], [0.5, 1]])
    ),
    "gMO, flat": Case(lambda: mo.generalized_mo(FLAT), (0.4, 0.9)),
    "gMO, scipy": Case(lambda: mo.generalized_mo(SCIPY_SHOCKS)),
    "Gumbel": Case(lambda: mo.gumbel_exponential(1.5, [1.0, 3.0])),
    "F1": Case(lambda: mo.min_stable(bf.Gamma(1.0), 2, "F1")),
    "Freund": Case(lambda: mo.freund((1.0, 2.0), (3.0, 2.5))),
    "Markov": Case(lambda: mo.markov_lifetimes(MARKOV)),
}

every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def block_leaders(values):
    """For each component, the first one that has the same value."""
    return (values[:, :, None] == values[:, None, :]).argmax(axis=2)


def leads(values):
    return block_leaders(values) == np.arange(values.shape[1])
