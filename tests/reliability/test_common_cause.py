"""The parametrisations of a common-cause group, and its fit to counts of events."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import hazards as hz
from mo_dists import reliability as rel

from .systems import ALPHAS

MODELS = {
    "staggered": lambda rate: rel.alpha_factor(ALPHAS, rate, testing="staggered"),
    "non-staggered": lambda rate: rel.alpha_factor(ALPHAS, rate, testing="non-staggered"),
    "beta": lambda rate: rel.beta_factor(0.1, rate, 4),
    "greek": lambda rate: rel.greek_letters([0.1, 0.3, 0.6], rate),
    "binomial": lambda rate: rel.binomial_failure_rate(0.5 * rate, rate, 0.4, 0.1 * rate, 4),
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_component_has_the_rate_and_a_hazard_is_a_clock(model):
    assert_allclose(model(2.0).mean(), 0.5, rtol=1e-13)
    x = np.array([[0.3, 1.2, 0.7, 0.9], [0.5, 0.0, 0.5, 2.0]])
    assert_allclose(model(hz.Weibull(1.5, 2.0)).logsf(x), model(2.0).logsf(x**1.5), rtol=1e-12)


@pytest.mark.parametrize("p", [0.0, 0.3, 1.0])
def test_binomial_rates(p):
    rates = 0.4 * p ** np.arange(1, 4) * (1 - p) ** np.arange(2, -1, -1) + [1.0, 0.0, 0.01]
    assert_allclose(rel.binomial_failure_rate(1.0, 0.4, p, 0.01, 3).rates, rates, rtol=1e-12)


def test_a_group_of_one_or_of_thousands_keeps_its_rate():
    for dim in (1, 3000):
        assert rel.beta_factor(0.2, 2.0, dim).mean()[0] == pytest.approx(0.5)
    assert rel.alpha_factor([1.0], 2.0, testing="staggered").rates == [2.0]


def test_fit_of_events():
    fit = rel.fit_events([18, 2, 0], 1000.0)
    assert isinstance(fit, mo.FitResult)
    assert fit.boundary == ("size_rates[2]",)
    assert_allclose(fit.dist.size_rates, [0.018, 0.002, 0.0])
    assert_allclose(fit.stderr["size_rates"], [18**0.5 / 1000, 2**0.5 / 1000, np.nan])
    assert fit.loglik == pytest.approx(stats.poisson.logpmf([18, 2], [18, 2]).sum())
    assert str(fit).endswith("0 to 0.003689")
    again = rel.alpha_factor(fit.alphas, fit.rate, testing="non-staggered")
    assert_allclose(again.size_rates, fit.params["size_rates"])
    low, high = pickle.loads(pickle.dumps(fit)).conf_int(0.9)["size_rates"]
    assert_allclose(stats.poisson.cdf([18, 2, 0], 1000 * high), 0.05)
    assert_allclose(stats.poisson.sf([17, 1], 1000 * low[:2]), 0.05)
    assert (low[2], high[2]) == (0.0, pytest.approx(math.log(20) / 1000))


def test_intervals_cover_at_every_rate():
    counts, means = np.arange(80), np.geomspace(1e-3, 30.0, 200)[:, None]
    low, high = rel.fit_events(counts, 1.0).conf_int()["size_rates"]
    covered = stats.poisson.pmf(counts, means) * ((low <= means) & (means <= high))
    assert covered.sum(axis=1).min() >= 0.95


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rel.alpha_factor([0.9, 0.2], 1.0, testing="staggered"), "alphas must sum to 1"),
        (lambda: rel.alpha_factor([1.1, -0.1], 1.0, testing="staggered"), "alphas must lie in"),
        (lambda: rel.alpha_factor([1.0], 1.0), "testing"),
        (lambda: rel.alpha_factor([1.0], 1.0, testing="yes"), "testing must be one of"),
        (lambda: rel.beta_factor(1.5, 1.0, 2), "beta must lie in"),
        (lambda: rel.beta_factor(0.1, 0.0, 2), "rate must be positive"),
        (lambda: rel.beta_factor(0.1, 2.0, 2, per_demand=True), "probability per demand"),
        (lambda: rel.greek_letters([0.1, 2.0], 1.0), "letters must lie in"),
        (lambda: rel.binomial_failure_rate(0, 1.0, 0.0, 0, 2), "might never fail"),
        (lambda: rel.binomial_failure_rate(1.0, -1.0, 0.5, 0, 2), "shock must lie in"),
        (lambda: rel.fit_events([0, 0], 10.0), "at least one event"),
        (lambda: rel.fit_events([1, -1], 10.0), "counts must lie in"),
        (lambda: rel.fit_events([1, 1], 0.0), "exposure must lie in"),
        (lambda: rel.fit_events([1, 1], 1.0).conf_int(95), "level must lie in"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_tally_must_have_every_size_in_order():
    tally = pytest.importorskip("pandas").Series([1, 3, 1, 1]).value_counts()
    with pytest.raises(ValueError, match=r"its index is \[1, 3\]"):
        rel.fit_events(tally, 10.0)
    whole = tally.reindex(range(1, 4), fill_value=0)
    assert rel.fit_events(whole, 10.0).alphas.tolist() == [0.75, 0.0, 0.25]
