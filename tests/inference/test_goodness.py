"""The p-values are uniform under the law, fitted or not, and small under a wrong one."""

import copy
import pickle

import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf
from tests.inference.models import ONES, censor, pair, weibull_pair
from tests.support import assert_follows

LAW = pair(1.0, 2.0, 1.4)


def test_the_minimum_of_a_known_law_gets_the_kolmogorov_smirnov_test():
    x = LAW.rvs(100, 0)
    expected = stats.kstest(x.min(axis=1), stats.expon(scale=1 / 4.4).cdf)
    outcome = mo.goodness_of_fit(LAW, x, n_resamples=9, rng=0)
    assert outcome.minimum == pytest.approx((expected.statistic, expected.pvalue))
    assert "chosen without these data" in outcome.method


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fitted", "follow_up"), [(False, (60, 1)), (True, None), (True, (60, 1)), (True, (60, 2))]
)
def test_p_values_are_uniform(fitted, follow_up):
    rng, p_values, trials = np.random.default_rng(1), [], 120
    for _ in range(trials):
        x, censored = LAW.rvs(60, rng), None
        if follow_up:
            x, censored = censor(x, rng, 0.7, follow_up)
            x[:10, 0] = np.nan
        options = {"censored": censored, "nan_policy": "omit"}
        law = mo.marshall_olkin.fit(x, **options) if fitted else LAW
        outcome = mo.goodness_of_fit(law, x, n_resamples=19, rng=rng, **options)
        p_values.append([outcome.minimum.pvalue, outcome.ties.pvalue])
    for column in np.transpose(p_values):
        assert_follows(column - 0.05 * rng.random(trials), stats.uniform.cdf)
        rejections = np.count_nonzero(column <= 0.05)
        assert stats.binomtest(rejections, trials, 0.05).pvalue > 0.005  # so from 1 to 13


def test_without_refitting_the_p_values_would_be_too_large():
    rng, naive = np.random.default_rng(2), []
    for x in LAW.rvs((200, 60), rng):
        unknown_origin = mo.marshall_olkin(mo.marshall_olkin.fit(x).params)
        naive.append(mo.goodness_of_fit(unknown_origin, x, n_resamples=4, rng=rng).ties.pvalue)
    with pytest.raises(AssertionError):
        assert_follows(naive - 0.2 * rng.random(200), stats.uniform.cdf)


@pytest.mark.parametrize("follow_up", [1e9, 2.0])
def test_each_test_sees_its_own_kind_of_fault(follow_up):
    rng = np.random.default_rng(3)

    def p_values(law, fit):
        x, censored = censor(law.rvs(500, rng), rng, follow_up)
        result = fit(x, censored=censored)
        outcome = mo.goodness_of_fit(result, x, censored=censored, n_resamples=49, rng=rng)
        return outcome.minimum.pvalue, outcome.ties.pvalue

    assert p_values(weibull_pair(1.4, 1.0, 1.0, 1.0), mo.marshall_olkin.fit)[0] == 0.02
    in_couples = mo.marshall_olkin({(i,): 1.0 for i in range(4)} | {(0, 1): 0.4, (2, 3): 0.4})
    assert p_values(in_couples, mo.exchangeable_mo.fit)[1] == 0.02


def test_ties_tell_laws_apart_that_share_their_minimum():
    stable, gamma = (psi / psi(20.0) for psi in (bf.Stable(0.5), bf.Gamma(1.0)))
    x = mo.extendible_mo(stable, 20).rvs(200, 4)
    outcome = mo.goodness_of_fit(mo.extendible_mo(gamma, 20), x, n_resamples=99, rng=4)
    assert outcome.minimum.pvalue > 0.05
    assert outcome.ties.pvalue == 0.01
    assert outcome.pvalue == 0.02


def test_a_copula():
    u = mo.usl_extendible(stats.uniform(), 6).rvs(1500, 5)
    result = mo.fit(lambda q: mo.usl_extendible(q, 6), u, {"q": 0.3})
    assert mo.goodness_of_fit(result, u, n_resamples=19, rng=5).ties.pvalue == 0.05


def test_a_fit_is_known_by_its_law_and_its_data():
    def refitted(law, x, **options):
        return mo.goodness_of_fit(law, x, n_resamples=2, rng=0, **options).refitted

    x, other = pair(1.0, 2.0, 1.0).rvs((2, 50), 6)
    result = mo.marshall_olkin.fit(x)
    assert refitted(result, x)
    assert refitted(result.dist, x[::-1])
    for clone in (copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))):
        assert refitted(clone(result), x)
        assert refitted(clone(clone(result.dist)), x)
    assert not refitted(result.dist.marginal([0, 1]), x)
    assert not refitted(mo.marshall_olkin.fit(x, censored=x > 0.5), other)
    assert not refitted(result, other)
    with pytest.raises(ValueError, match="censored must be given"):
        refitted(mo.marshall_olkin.fit(x, censored=x > 0.5), x)
    by_lambda = mo.fit(lambda **rates: pair(**rates), x, ONES)
    assert refitted(copy.deepcopy(by_lambda.dist), x)
    with pytest.raises(ValueError, match="pickling"):
        refitted(pickle.loads(pickle.dumps(by_lambda)), x)


class Study:
    def build(self, l0, l1, l01):
        return pair(l0, l1, l01)


def test_a_fitted_law_loads_without_its_build_function(monkeypatch):
    x, study = LAW.rvs(50, 7), Study()
    study.law = mo.fit(study.build, x, ONES).dist  # which its own build function now holds
    stored = pickle.dumps(study.law)
    assert mo.goodness_of_fit(pickle.loads(stored), x, n_resamples=2, rng=0).refitted
    monkeypatch.delitem(globals(), "Study")
    assert (pickle.loads(stored).logpdf(x) == study.law.logpdf(x)).all()
    with pytest.raises(ValueError, match="pickling"):
        mo.goodness_of_fit(pickle.loads(stored), x)


@pytest.mark.parametrize("follow_up", [np.inf, 0.3])
def test_competing_risks_are_simulated_as_such(follow_up):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(20):
        x = pair(1.0, 2.0, 0.7).rvs(80, rng)
        ends = np.minimum(x.min(axis=1, keepdims=True), follow_up * rng.exponential(size=(80, 1)))
        times, censored = np.minimum(x, ends), x > ends
        fit = mo.marshall_olkin.fit(times, censored=censored)
        test = mo.goodness_of_fit(fit, times, censored=censored, n_resamples=9, rng=rng)
        pvalues.append([test.minimum.pvalue, test.ties.pvalue])
    assert np.mean(pvalues, axis=0) == pytest.approx(0.55, abs=0.25)  # four standard errors
    wrong = mo.goodness_of_fit(pair(2.0, 1.0, 0.7), times, censored=censored, n_resamples=19, rng=0)
    assert wrong.ties.pvalue == 0.05


def test_other_censoring_by_deaths_is_refused():
    law = mo.exchangeable_mo([1.0, 0.2, 0.1])
    x = law.rvs(50, 0)
    second = np.sort(x)[:, [1]]
    with pytest.raises(ValueError, match="censored at the time of a death"):
        mo.goodness_of_fit(law, np.minimum(x, second), censored=x > second)
