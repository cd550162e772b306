"""A copula under scipy margins."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mo_dists as mo
from tests.copulas.cases import leads
from tests.support import assert_follows, assert_frequencies

A = 0.4
SHOCK = mo.usl_shock(A, 2)


def test_draws_follow_the_margins_and_cdf():
    margins = [stats.norm(1.0, 2.0), stats.gamma(2.0), stats.beta(2.0, 3.0)]
    law = mo.joint(mo.usl_extendible(0.7, 3), margins)
    x, point = law.rvs(40_000, 0), np.array([1.5, 1.0, 0.5])
    for i, margin in enumerate(margins):
        assert_follows(x[:, i], margin.cdf)
        assert law.marginal(i) is margin
    counts = [(x <= point).all(axis=1).sum(), (x > point).all(axis=1).sum()]
    assert_frequencies(counts, len(x), [law.cdf(point), law.sf(point)])
    assert law.marginal([2, 0]).cdf([0.5, 1.5]) == pytest.approx(law.cdf([1.5, np.inf, 0.5]))
    assert_allclose([law.mean(), law.var()], [[1.0, 2.0, 0.4], [4.0, 2.0, 0.04]])
    assert_array_equal(law.support(), [[-np.inf, 0.0, 0.0], [np.inf, np.inf, 1.0]])
    assert law.kendall_tau(0, 2) == law.copula().kendall_tau()
    assert_array_equal(law.logpdf([[0, -1, 0.5], [np.inf, 1, 0.5], [0, 1, 2]]), -np.inf)


@pytest.mark.parametrize("copula", [SHOCK, mo.usl_shock(lambda u: u**A, 2)], ids=repr)
@pytest.mark.parametrize("z", [3.0, 9.0, 30.0, 100.0])
def test_far_in_the_upper_tail(copula, z):
    tail = stats.norm.logsf(z)
    law = mo.joint(copula, [stats.norm(), stats.expon()])
    assert law.logsf([z, -2 * tail]) == pytest.approx((2 + A) * tail, rel=1e-12)
    tie, apart = law.logpdf([[z, -tail], [z, -2 * tail]]) - stats.norm.logpdf(z)
    assert tie == pytest.approx(np.log(1 - A) + A * tail, rel=1e-10)
    assert apart == pytest.approx(np.log(A) + (A + 1) * tail, rel=1e-10)
    mirrored = mo.joint(copula.flip(), stats.norm())
    assert mirrored.cdf([-z, -z]) == pytest.approx(np.exp((1 + A) * tail), rel=1e-11, abs=0)


def test_far_in_the_lower_tail():
    x = np.array([[-20.0, -20.0], [-25.0, -20.0]])
    u, v = stats.norm.cdf(x).T
    assert_allclose(mo.joint(SHOCK, stats.norm()).cdf(x), (1 - A) * u + A * u * v, rtol=1e-12)
    law = mo.joint(mo.marshall_olkin([1.0, 3.0, 1.0]).copula(), stats.norm())
    assert_allclose(law.cdf(x), np.minimum(u / 2, v / 4), rtol=1e-12)


def test_tails_that_scipy_lets_underflow():
    law = mo.joint(SHOCK, [stats.gamma(2.5), stats.t(3)])
    for x in (730.0, 1e3, 1e6):
        exact = float(mp.log(mp.gammainc(2.5, x, regularized=True)))
        assert law.logsf([x, -np.inf]) == pytest.approx(exact, rel=1e-12)
    exact = np.log(2 * np.sqrt(3) / np.pi) - 3 * np.log(1e120)
    assert law.logsf([0.0, 1e120]) == pytest.approx(exact, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "margin",
    [stats.norm(1e6, 1e-2), stats.t(4), stats.beta(0.7, 0.7), stats.triang(0.3), stats.gamma(0.1)],
    ids=lambda margin: margin.dist.name,
)
def test_ties_survive_an_awkward_margin(margin):
    law = mo.joint(SHOCK, [stats.expon(), margin])
    u, x = SHOCK.rvs(50_000, 0), law.rvs(50_000, 0)
    own = np.column_stack([-x[:, 0], margin.logpdf(x[:, 1])])
    assert_allclose(law.logpdf(x), SHOCK.logpdf(u) + (own * leads(u)).sum(axis=1), atol=1e-3)


def test_equal_margins_tie_by_exact_equality():
    law = mo.joint(SHOCK, [stats.expon(), stats.expon()])
    tie, apart = law.logpdf([[1.0, 1.0], [1.0, np.nextafter(1.0, 2.0)]])
    assert (tie, apart) == pytest.approx((np.log(1 - A) - A - 1, np.log(A) - A - 1))


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs scipy 1.15")
def test_new_style_margins():
    new = mo.joint(SHOCK, [stats.Normal(mu=1.0, sigma=2.0), stats.Uniform(a=0.0, b=3.0)])
    old = mo.joint(SHOCK, [stats.norm(1.0, 2.0), stats.uniform(0.0, 3.0)])
    x = new.rvs(500, 0)
    assert_allclose(x, old.rvs(500, 0), rtol=1e-12)
    for method in ("cdf", "sf", "logpdf"):
        assert_allclose(getattr(new, method)(x), getattr(old, method)(x), rtol=1e-10)
    assert_allclose([new.mean(), new.var()], [old.mean(), old.var()])


@pytest.mark.slow
def test_covariance():
    lifetimes = mo.marshall_olkin([1.0, 2.0, 0.5])
    law = mo.joint(lifetimes.copula(), [lifetimes.marginal(0), lifetimes.marginal(1)])
    assert_allclose(law.cov(), lifetimes.cov(), rtol=1e-7)
    # With the chance 0.58 a pair is comonotone, and else independent.
    coin = mo.usl_extendible(0.7, 3)
    cov = mo.joint(coin, [stats.t(3), stats.t(3), stats.t(3, 5.0, 2.0)]).cov()
    assert_allclose(cov, 3.0 * np.outer([1, 1, 2], [1, 1, 2]) * (0.58 + 0.42 * np.eye(3)), 1e-7)
    cov = mo.joint(coin.marginal([0, 1]), [stats.norm(), stats.lognorm(1.0)]).cov()
    assert cov[0, 1] == pytest.approx(0.58 * np.exp(0.5), rel=1e-7)


def test_margins_that_differ_only_in_their_parameterization():
    margins = [stats.levy_stable(1.5, 0.9), stats.levy_stable(1.5, 0.9)]
    margins[1].parameterization = "S0"
    if margins[0].cdf(0.0) == margins[1].cdf(0.0):
        pytest.skip("this scipy ignores the parameterization of a frozen law")
    law = mo.joint(mo.usl_shock(1.0, 2), margins)
    assert law.cdf([0.0, 0.0]) == pytest.approx(margins[0].cdf(0.0) * margins[1].cdf(0.0))
    assert law.cdf([0.0, 0.0]) == pytest.approx(0.2826, abs=1e-4)


def test_margins_draw_from_the_seed_of_the_law():
    margin = stats.norm()
    before = margin.random_state

    def draws():
        law = mo.joint(SHOCK, margin, seed=1)
        laws = law, law.copula(), law.survival_copula(), mo.usl_shock(A, 2, seed=1)
        return [own.marginal(0).rvs(3) for own in laws]

    assert_array_equal(draws(), draws())
    assert margin.random_state is before
