"""Laws side by side."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import hazards as hz

PAIR = mo.exchangeable_mo([0.4, 0.3])
AGEING = mo.generalized_mo({(0,): hz.Weibull(2.0, 0.5), (0, 1): 0.2, (1,): 0.6})
SHOCKS = mo.independent([PAIR, AGEING, 0.7, PAIR])
FREUND, GUMBEL = mo.freund([0.5, 1.0], [2.0, 1.5]), mo.gumbel_exponential(2.0, [1.0, 1.0])
MIXED = mo.independent([FREUND, GUMBEL, stats.weibull_min(1.5)])


@pytest.mark.parametrize("law", [SHOCKS, SHOCKS.marginal([5, 3, 1, 4, 0, 2])])
def test_shock_models_agree_with_their_list(law):
    listed, x = law.to_shocks(), law.rvs(20, 0)
    censored = np.random.default_rng(0).random(x.shape) < 0.3
    x[0] = 1.0  # a tie across groups
    for method in ("logsf", "cdf", "logcdf", "logpdf"):
        assert_allclose(getattr(law, method)(x), getattr(listed, method)(x), rtol=1e-11)
    assert_allclose(law.logpdf(x, censored), listed.logpdf(x, censored), rtol=1e-11)
    low, high = np.where(censored, 0.0, x / 2), np.where(censored, np.inf, x)
    low[1], high[1] = 0.0, np.inf
    assert_allclose(law.cdf(high, lower_limit=low), listed.cdf(high, lower_limit=low), rtol=1e-10)
    data = mo.LifetimeData(x[1:], lower=np.where(censored, 0.99 * x, x)[1:])
    assert_allclose(law.loglik(data), listed.loglik(data), rtol=1e-9)
    assert_allclose(law.cov(), listed.cov(), rtol=1e-9)
    counts = np.arange(law.dim + 1)
    for t in (1e-200, 0.7, 900.0):
        mine, theirs = ([one.death_count(t), one.order_statistic(4)] for one in (law, listed))
        assert_allclose(mine[0].logpmf(counts), theirs[0].logpmf(counts), rtol=1e-10)
        assert_allclose(mine[1].logpdf(t), theirs[1].logpdf(t), rtol=1e-10)
    alive = np.arange(law.dim) != 1
    later = law.given(alive, 0.5), listed.given(alive, 0.5)
    assert_allclose(*(one.logsf(x[:, 1:]) for one in later), rtol=1e-11)
    u = np.exp(-x[1:])
    assert_allclose(law.survival_copula().cdf(u), listed.survival_copula().cdf(u), rtol=1e-9)


def test_any_laws_multiply():
    x, last = MIXED.rvs(10, 1), stats.weibull_min(1.5)
    for method in ("sf", "cdf", "pdf"):
        parts = (FREUND, x[:, :2]), (GUMBEL, x[:, 2:4]), (last, x[:, 4])
        product = np.prod([getattr(law, method)(own) for law, own in parts], axis=0)
        assert_allclose(getattr(MIXED, method)(x), product, rtol=1e-11)
    assert MIXED.kendall_tau(3, 2) == pytest.approx(0.5)
    assert MIXED.spearman_rho(1, 2) == MIXED.tie_probability(0, 4) == 0.0
    third = MIXED.order_statistic(3)
    assert third.pdf(0.6) == pytest.approx((third.cdf(0.6001) - third.cdf(0.5999)) / 2e-4, 1e-6)


@pytest.mark.parametrize("law", [SHOCKS, MIXED])
def test_draws_have_the_law_whatever_the_threads(law):
    x = law.rvs(50_000, 2)
    assert (x == law.rvs(50_000, 2, workers=1)).all()
    seen = np.bincount((x <= 0.6).sum(axis=1), minlength=law.dim + 1)
    expected = len(x) * law.death_count(0.6).pmf(np.arange(law.dim + 1))
    assert stats.chisquare(seen, expected).pvalue > 1e-3
    for twin in (copy.deepcopy(law), pickle.loads(pickle.dumps(law))):
        assert (twin.rvs(5, 3) == law.rvs(5, 3)).all()


def test_steps_have_the_law():
    alive = SHOCKS.step(np.ones((40_000, 7), bool), 0.5, 0)
    assert_allclose(alive.mean(axis=0), SHOCKS.sf(0.5 * np.eye(7)), atol=0.01)


def test_counts_and_cdf_scale():
    law = mo.independent([PAIR] * 500)
    assert law.logcdf(np.ones(1000)) == pytest.approx(500 * PAIR.logcdf([1.0, 1.0]), 1e-12)
    assert law.death_count(1.0).mean() == pytest.approx(-1000 * np.expm1(-0.7), 1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mo.independent([]), "at least one law"),
        (lambda: mo.independent(PAIR), "laws must be a list"),
        (lambda: mo.independent([PAIR, PAIR.copula()]), r"laws\[1\] must be a law of lifetimes"),
        (lambda: mo.independent([0.0]), r"laws\[0\] would never die"),
        (MIXED.to_shocks, "freund has not"),
        (lambda: MIXED.step([True] * 5, 1.0), "gumbel_exponential has not"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
