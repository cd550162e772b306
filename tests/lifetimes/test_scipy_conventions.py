"""What a user of scipy expects of a law, and of the scipy laws that it hands out."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists._numerics.corners import alternate
from mo_dists.lifetimes._grid_law import GridLaw

SHOCKS = {(0,): 1.0, (1,): hz.Weibull(2.0, 1.0), (0, 1): 0.7}
HANDED_OUT = {
    "margin": lambda law: law.marginal(1),
    "count": lambda law: law.death_count(0.5),
    "order statistic": lambda law: law.order_statistic(2),
}


def test_negative_indices_and_std():
    law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (2,): 3.0, (0, 2): 1.0})
    assert_allclose(law.std(), [1 / 2, 1 / 2, 1 / 4])
    assert law.marginal(-1).mean() == 0.25
    assert_allclose(law.marginal([-1, 0]).mean(), [1 / 4, 1 / 2])
    assert_allclose([law.tie_probability(0, -1), law.kendall_tau(2, -1)], [0.2, 1.0])
    with pytest.raises(ValueError, match="from -3 to 2, got -4"):
        law.marginal(-4)
    with pytest.raises(ValueError, match="each once"):
        law.marginal([2, -1])


def test_lower_limit_broadcasts_and_has_scipys_sign():
    law = mo.extendible_mo(bf.Drift(1.0), 2)
    low = np.array([[0.5, -1.0], [2.0, 0.0], [2.0, 3.0], [1.0, 0.0], [np.nan, 0.0]])
    expected = (stats.expon.cdf([1.0, 2.0]) - stats.expon.cdf(low)).prod(axis=1)
    assert_allclose(law.cdf([1.0, 2.0], lower_limit=low), expected)
    assert_allclose(np.exp(law.logcdf([1.0, 2.0], lower_limit=low[:4])), expected[:4])
    with pytest.raises(ValueError, match="lower_limit must broadcast"):
        law.cdf([1.0, 2.0], lower_limit=[0.0, 0.0, 0.0])


@np.errstate(all="ignore")
def test_corners_serve_both_tails_or_refuse():
    logsf, logcdf = (lambda x, f=f: f(x).sum(1) for f in (stats.norm.logsf, stats.norm.logcdf))
    near, far = np.array([[50.0, 0.0]]), np.array([[60.0, np.inf]])
    got = alternate(logsf, near, far), alternate(logcdf, -near, -far)
    assert_allclose(got, stats.norm.logsf(50.0) - math.log(2.0))
    assert np.isnan(alternate(logsf, np.zeros((1, 2)), np.full((1, 2), 1e-7))).all()


def test_draws_beyond_the_doubles_warn():
    with pytest.warns(RuntimeWarning, match="beyond the range of double precision"):
        mo.extendible_gmo(0.001 * additive.Sato(bf.Gamma(1.0)), 2).rvs(100, 0)
    with pytest.warns(RuntimeWarning, match="beyond the range of double precision"):
        mo.marshall_olkin({(0,): 1e-308}).rvs(100, 0)
    with pytest.warns(RuntimeWarning, match="beyond the range of double precision"):
        mo.marshall_olkin({(0,): 1.0, (1,): 1e-308}).rvs(100, 0)
    with pytest.warns(RuntimeWarning, match="beyond the range of double precision"):
        mo.exchangeable_mo([2e-308, 1e-308]).rvs(10_000, 0)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("through_a_copula", [False, True])
def test_the_warning_counts_the_lost_draws_of_all_blocks(through_a_copula, workers):
    law = mo.extendible_gmo(0.001 * additive.Sato(bf.Gamma(1.0)), 2)
    if through_a_copula:
        law = mo.joint(mo.usl_shock(0.5, 2), [stats.pareto(0.001)] * 2)
    with pytest.warns(RuntimeWarning, match="beyond the range") as caught:
        draws = law.rvs(200_000, 0, workers=workers)
    lost = np.count_nonzero(np.isinf(draws) | (draws == 0.0))
    assert str(caught[-1].message).startswith(f"{lost:,} of 400,000 values")


@pytest.mark.parametrize("name", HANDED_OUT)
def test_draws_follow_the_seed_of_the_law(name):
    def draws(seed, global_seed):
        np.random.seed(global_seed)  # noqa: NPY002
        return HANDED_OUT[name](mo.generalized_mo(SHOCKS, seed=seed)).rvs(20)

    assert_array_equal(draws(1, 1), draws(1, 2))
    assert_array_equal(draws(None, 1), draws(None, 1))
    assert (draws(1, 1) != draws(2, 1)).any()


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy 1.16")
@pytest.mark.parametrize("name", HANDED_OUT)
def test_make_distribution(name):
    old = HANDED_OUT[name](mo.generalized_mo(SHOCKS))
    new, x = stats.make_distribution(old.dist)(), [-1.0, 1.0, np.nan]
    assert_allclose([new.cdf(x), new.logccdf(x)], [old.cdf(x), old.logsf(x)])
    assert_allclose(new.icdf([0.3, 2.0]), old.ppf([0.3, 2.0]))
    assert_allclose([new.mean(), new.variance(), new.skewness()], old.stats("mvs"))
    assert new.sample(3, rng=0).shape == (3,)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy 1.16")
def test_make_distribution_of_scaled_laws():
    law = mo.generalized_mo({(0,): 3.0, (1,): hz.Weibull(2.0, 5.0)})
    for old, shapes in (law.marginal(0), {}), (law.marginal(1), {"c": 2.0}):
        new = old.kwds["scale"] * stats.make_distribution(old.dist)(**shapes)
        assert_allclose([new.cdf(0.3), new.variance()], [old.cdf(0.3), old.var()])
    with pytest.raises(ValueError, match="grid of integers"):
        stats.make_distribution(GridLaw.of("loss", np.full(2, 0.5), None, 0.4))


def test_expect_of_complex_functions_and_with_loc():
    law = mo.extendible_mo(bf.Drift(1.0), 5)
    count, binomial = law.death_count(1.0).dist(loc=10), stats.binom(5, -math.expm1(-1), loc=10)
    for options in ({}, {"lb": 12, "ub": 14, "conditional": True}):
        got, expected = (d.expect(lambda k: np.exp(1j * k), **options) for d in (count, binomial))
        assert_allclose(got, expected)
    first = law.order_statistic(1).dist(loc=2.0)
    assert_allclose(first.expect(lambda t: np.exp(1j * t)), np.exp(2j) * 5 / (5 - 1j))


def test_expect_counts_a_jump_of_the_hazard_or_refuses():
    def law(at):
        return mo.generalized_mo({(0,): hz.from_function(lambda t: 1e-6 * t + 1e-3 * (t > at))})

    for time in (law(0.0).marginal(0), law(0.0).order_statistic(1)):
        assert_allclose(time.expect(lambda t: math.exp(-1e-6 * t)), 1 - math.exp(-1e-3) / 2)
    mean = 1e6 * (1 + math.exp(-720e-6) * math.expm1(-1e-3))
    assert_allclose(law(720.0).marginal(0).expect(), mean)
    with pytest.raises(mo.AccuracyError, match="jump"):
        law(720.0).order_statistic(1).expect()


def test_a_grid_with_a_unit():
    masses = stats.binom.pmf(range(8), 7, 0.5)
    law = GridLaw.of("loss", masses, lambda: np.log(masses), unit=0.1).freeze()
    assert_allclose(law.pmf([0.3, 0.35, 0.7]), [masses[3], 0.0, masses[7]])
    assert_allclose([law.cdf(0.3), law.ppf(0.6), law.mean()], [0.5, 0.4, 0.35])
    assert_allclose(law.rvs(2000, random_state=0).mean(), 0.35, atol=0.01)


def test_expected_shortfall_of_the_manual():
    defaults = mo.extendible_mo(bf.Drift(0.004) + bf.Killing(0.0008), 125).death_count(1)
    value_at_risk = defaults.ppf(0.999)
    excess = defaults.expect(lambda n: max(n - value_at_risk, 0))
    assert_allclose(value_at_risk + excess / (1 - 0.999), 100.934, atol=5e-4)
