"""Which semilinear copulas are shock copulas, and their multivariate tail coefficients."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo


def coin_diagonals(q, dim, derivatives=False):
    ties = [q**k + (1 - q) ** k for k in range(2, dim + 1)]
    slopes = [lambda u, p=p: p + 2 * (1 - p) * u for p in ties] if derivatives else None
    return mo.usl_copula([lambda u, p=p: p * u + (1 - p) * u**2 for p in ties], derivatives=slopes)


def shock_diagonals(g, dim):
    return mo.usl_copula([lambda u, k=k: u - k * (1 - u) * (1 - g(1 - u)) for k in range(1, dim)])


def equal(dim):
    return lambda u: 0.6 * ((1 - u) ** dim + dim * u - 1) / (dim - 1) + 0.4 * u


def linear(u):
    return 0.95 + 0.05 * u


# Each copula, whether it is a shock copula, and its lower and upper coefficient.
CASES = {
    "power": (lambda: mo.usl_shock(0.2, 4), True, 0.4, 0.0),
    "comonotone": (lambda: mo.usl_shock(0.0, 4), True, 1.0, 1.0),
    "g": (lambda: mo.usl_shock(linear, 5), True, 0.8, 0.95),
    "diagonals of g": (lambda: shock_diagonals(linear, 12), True, 0.45, 0.95),
    "diagonals of a power": (lambda: shock_diagonals(np.sqrt, 3), True, 0.0, 0.0),
    "weight": (lambda: mo.usl_equal_diagonals(0.6, 5), False, 0.4, 0.4),
    "no weight": (lambda: mo.usl_equal_diagonals(0.0, 5), True, 1.0, 1.0),
    "margin": (lambda: mo.usl_equal_diagonals(0.6, 5).marginal([0, 1, 4]), False, 0.4, 0.7),
    "diagonal": (lambda: mo.usl_equal_diagonals(equal(50), 50), False, 0.4, 0.4),
    "identity": (lambda: mo.usl_equal_diagonals(lambda u: u, 4), True, 1.0, 1.0),
    "coin": (lambda: mo.usl_extendible(0.8, 3), False, 0.52, 0.52),
    "sure coin": (lambda: mo.usl_extendible(1.0, 3), True, 1.0, 1.0),
    "uniform coin": (lambda: mo.usl_extendible(stats.uniform(), 9), False, 0.2, 0.2),
    "base": (lambda: mo.usl_extendible(0.8, 3, mo.usl_shock(0.5, 2)), False, 0.76, 0.52),
    "equal base": (lambda: mo.usl_extendible(0.8, 3, mo.usl_shock(0.0, 2)), True, 1.0, 1.0),
    "diagonals of a coin": (lambda: coin_diagonals(0.5, 12), False, 2.0**-11, 2.0**-11),
    "with derivatives": (lambda: coin_diagonals(0.8, 3, True), False, 0.52, 0.52),
    "margin of diagonals": (lambda: coin_diagonals(0.8, 5).marginal([0, 2, 3]), False, 0.52, 0.52),
}


@pytest.mark.parametrize("name", CASES)
def test_known_values(name):
    build, shock, *coefficients = CASES[name]
    copula = build()
    assert copula.is_shock_copula() is shock
    found = [copula.multivariate_tail_dependence(side) for side in ("lower", "upper")]
    assert_allclose(found, coefficients, atol=1e-6)
    assert_allclose(copula.cdf(np.full(copula.dim, 1e-7)) / 1e-7, found[0], atol=1e-5)
    u = copula.rvs(500, 0)
    assert shock == ((u > u.min(axis=1, keepdims=True)).sum(axis=1).max() <= 1)

    pair = copula.marginal([0, 1])
    assert pair.is_shock_copula()
    for side in ("lower", "upper"):
        assert_allclose(
            pair.multivariate_tail_dependence(side), pair.tail_dependence(side=side), atol=1e-6
        )


def test_a_shock_copula_is_the_flip_of_a_shock_model():
    u = np.random.default_rng(0).random((20, 4))
    shocks = mo.exgmo_copula([linear, np.ones_like, np.ones_like])
    assert_allclose(shock_diagonals(linear, 4).flip().cdf(u), shocks.cdf(u), rtol=1e-10)


def test_a_tiny_coefficient_keeps_its_digits():
    assert_allclose(mo.usl_extendible.multivariate_tail_dependence(0.5, 1000), 2.0**-999, 1e-12)


def test_a_side_must_be_named():
    with pytest.raises(ValueError, match="side must be one of"):
        mo.usl_shock(0.2, 3).multivariate_tail_dependence("left")
