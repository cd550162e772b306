"""Fits that separate programs have computed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.inference.models import ONES, flat, pair, retinopathy, uefa, weibull_pair
from tests.support import real_data

EXPONENTIAL = [
    (uefa, [0.00722598, 0.0163513, 0.0176765], -299.0671659),
    (retinopathy, [0.00580445, 0.0147881, 0.00125355], -831.6856422),
]
WEIBULL = [
    (uefa, [1.69541, 0.000495735, 0.00114062, 0.00109489], -289.4282594),
    (retinopathy, [0.807025, 0.0121006, 0.0301837, 0.00265913], -827.1350589),
]


def assert_reproduces(results, params, loglik, x, censored):
    for result in results:
        assert result.success
        assert_allclose(flat(result.params), params, rtol=5e-6)
        assert result.loglik == pytest.approx(loglik, abs=1e-7)
        assert result.dist.logpdf(x, censored).sum() == pytest.approx(loglik, abs=1e-7)
        assert result.aic == pytest.approx(2 * len(params) - 2 * loglik)
        assert result.bic == pytest.approx(np.log(len(x)) * len(params) - 2 * loglik)
    assert_allclose(results[0].cov, results[1].cov, rtol=1e-3)


@pytest.mark.parametrize(("study", "params", "loglik"), EXPONENTIAL)
def test_exponential(study, params, loglik):
    x, censored = study()
    results = mo.marshall_olkin.fit(x, censored=censored), mo.fit(pair, x, ONES, censored=censored)
    assert_reproduces(results, params, loglik, x, censored)


@pytest.mark.parametrize(("study", "params", "loglik"), WEIBULL)
def test_weibull(study, params, loglik):
    x, censored = study()
    results = (
        mo.generalized_mo.fit(x, hz.Weibull, censored=censored),
        mo.fit(weibull_pair, x, {"shape": 1.0} | ONES, censored=censored),
    )
    assert_reproduces(results, params, loglik, x, censored)


def test_a_tie_counts_once_when_the_unit_changes():
    x, _ = uefa()
    gain = mo.marshall_olkin.fit(x / 90).loglik - mo.marshall_olkin.fit(x).loglik
    assert gain == pytest.approx(60 * np.log(90))


@pytest.mark.parametrize("start", [{"c": 1, "a": 1}, {"c": 1000, "a": 0.1}])
def test_default_counts(start):
    table = real_data("sp_defaults_1981_2000.csv")
    cohorts = table["Bobligors"], table["Bdefaults"]
    result = mo.fit_counts(lambda c, a: c * bf.Gamma(a), *cohorts, start)
    assert result.params == pytest.approx({"c": 4.30731, "a": 83.0727}, rel=2e-6)
    assert result.loglik == pytest.approx(-70.036896, abs=1e-6)
    independent = mo.fit_counts(bf.Drift, *cohorts, {"rate": start["c"]})
    assert independent.loglik == pytest.approx(-93.516916, abs=1e-6)


@pytest.mark.parametrize("rating", ["A", "BB", "CCC"])
def test_other_ratings_against_a_gamma_mixture_of_binomials(rating):
    table = real_data("sp_defaults_1981_2000.csv")
    sizes, deaths = table[f"{rating}obligors"], table[f"{rating}defaults"]
    result = mo.fit_counts(lambda c, a: c * bf.Gamma(a), sizes, deaths, {"c": 1.0, "a": 100.0})
    frailty = np.geomspace(1e-14, 5.0, 2000)[:, None]
    chances = stats.binom.pmf(deaths, sizes, -np.expm1(-frailty))

    def loglik(c, a):
        weights = stats.gamma.pdf(frailty, c, scale=1 / a) * frailty
        return np.log((weights * chances).sum(axis=0) / weights.sum()).sum()

    c, a = flat(result.params)
    assert result.loglik == pytest.approx(loglik(c, a), abs=1e-8)
    assert all(loglik(c * u, a * v) < result.loglik for u in (0.99, 1.01) for v in (0.99, 1.01))
