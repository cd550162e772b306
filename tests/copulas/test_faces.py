"""On the faces of the cube a density is its limit from inside."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.copulas.cases import coin_diagonals, dirichlet

FACES = [[0.0, 0.5], [0.5, 0.0], [1.0, 0.5], [0.5, 1.0]]


@pytest.mark.parametrize("theta", [1.01, 1.2, 3.0])
def test_gumbels_density_vanishes(theta):
    copula = mo.gumbel_exponential(theta, [1.0, 2.0]).survival_copula()
    assert_array_equal([copula.pdf(FACES), copula.flip().pdf(FACES)], 0.0)
    assert copula.pdf([0.0, 1e-10]) == 0.0
    assert copula.marginal([0]).pdf([0.0]) == pytest.approx(1.0)


def test_independence_has_the_density_one():
    assert_allclose(mo.gumbel_exponential(1.0, [1.0, 2.0]).copula().pdf(FACES), 1.0, rtol=1e-12)


def test_marshall_olkin():
    # C = min(u^(1−a) v, u v^(1−b)).
    a, b, copula = 1 / 2, 1 / 4, mo.marshall_olkin([1.0, 3.0, 1.0]).survival_copula()
    expected = [(1 - b) * 0.5**-b, (1 - a) * 0.5**-a, 1 - a, 1 - b]
    assert_allclose(copula.pdf(FACES), expected, rtol=1e-12)


def test_distortions():
    # Off the diagonal the density is g' at the larger level.
    assert_allclose(mo.exgmo_copula(dirichlet(2.0, 2)).pdf(FACES), 2 / 3, rtol=1e-8)


def test_a_density_that_vanishes_slowly():
    # Early on, a shock of its own has the share 1.1 t^0.1 of the deaths of a component.
    own = hz.Weibull(1.1, 1.0)
    copula = mo.generalized_mo({(0,): own, (1,): own, (0, 1): 1.0}).survival_copula()
    assert copula.pdf([1.0, 0.5]) == 0.0


def test_freund():
    # The margin decays at the rate 2 of the first death, and a last survivor at the rate 2.1.
    assert mo.freund([1.0, 1.0], [2.1, 2.1]).survival_copula().pdf([0.0, 0.5]) == 0.0


def test_diagonals():
    # For δ = u^1.5 the density is ν'(u), which starts at 1, and δ' − 2ν on the diagonal.
    assert_allclose(mo.usl_copula([lambda u: u**1.5]).pdf([[0.0, 0.5], [1.0, 1.0]]), [1.0, 0.5])
    assert mo.usl_copula([lambda u: 2 * u - 1 + (1 - u) ** 1.5]).pdf([1.0, 1.0]) == 0.0
    coin = mo.usl_copula(coin_diagonals(0.6, 10))
    assert_allclose(coin.pdf(np.ones(10)), 0.6**10 + 0.4**10, atol=1e-6)


@pytest.mark.parametrize("drift", [0.0, 0.5])
def test_f2_keeps_only_its_drift(drift):
    copula = mo.min_stable(bf.Stable(0.9) + bf.Drift(drift), 2, "F2").survival_copula()
    share = drift / (1 + drift)
    expected = [share * 0.5 ** (share - 1)] * 2 + [share] * 3
    assert_allclose(copula.pdf([*FACES, [0.0, 1.0]]), expected, rtol=1e-12)


@pytest.mark.parametrize("face", [0.0, 1.0])
def test_f2_with_several_factors_nears_its_limit(face):
    psis = [bf.Exponential(2.0) + bf.Drift(0.3), bf.Exponential(1.0), bf.Exponential(3.0)]
    law = mo.factor_min_stable(psis, [[1, 0, 2], [2, 1, 0], [0.5, 3, 0]], "F2")
    x, rates = np.array([0.4, 0.7]), 1 / law.mean()
    limit = law.survival_copula().logpdf([face, *np.exp(-rates[1:] * x)])
    # Jumps of one size get there as a power of t. Beyond t = 1e10, rounding would hide it.
    point = np.array([1e-50 if face else 1e10, *x])
    near = law.logpdf(point) - np.sum(np.log(rates) - rates * point)
    assert limit == pytest.approx(near, abs=1e-12 if face else 1e-3)


def test_a_limit_that_does_not_settle_is_refused():
    law = mo.factor_min_stable([bf.Stable(0.9)] * 2, np.ones((2, 2)), ["F1", "F2"])
    with pytest.raises(mo.AccuracyError, match="just inside"):
        law.survival_copula().pdf([0.0, 0.5])
