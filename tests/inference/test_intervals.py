"""Confidence intervals from the profile likelihood."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.inference.models import ONES, flat, pair, retinopathy, weibull_pair

FALL = stats.chi2.ppf(0.95, 1) / 2


def ends(intervals):
    return np.vstack([np.column_stack(both) for both in intervals.values()])


def assert_on_the_profile(result, loglik, which=None):
    """At each end inside the range, scipy's maximum over the other parameters is FALL lower."""
    estimate, intervals = flat(result.params), ends(result.conf_int())
    assert np.all((intervals[:, 0] <= estimate) & (estimate <= intervals[:, 1]))
    units = np.where(np.isfinite(intervals[:, 1]), intervals[:, 1], estimate)
    for i in which or range(estimate.size):
        for end in intervals[i][(intervals[i] > 0) & (intervals[i] < np.inf)]:
            others = np.delete(units, i)
            best = optimize.minimize(
                lambda v: -loglik(np.insert(v * others, i, end)),  # noqa: B023
                np.delete(estimate, i) / others + 0.01,
                bounds=[(1e-10, None)] * others.size,
                options={"ftol": 1e-14},
            )
            assert result.loglik + best.fun == pytest.approx(FALL, abs=2e-3)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
@pytest.mark.parametrize("unit", [1.0, 1e-40, 1e40])
def test_closed_forms_with_only_ties(level, unit):
    x, fall = unit * np.array([[1.0, 1.0], [3.0, 3.0]]), stats.chi2.ppf(level, 1) / 2
    common = [
        optimize.brentq(lambda r: 2 * np.log(2 * r) - 4 * r + 2 + fall, *bracket)
        for bracket in ((1e-9, 0.5), (0.5, 99))
    ]
    start = dict.fromkeys(ONES, 1 / unit)
    for result in mo.marshall_olkin.fit(x), mo.fit(pair, x, start):
        expected = [(0, fall / 4), (0, fall / 4), common]
        assert_allclose(ends(result.conf_int(level)) * unit, expected, rtol=3e-4)


def test_shortcut_and_general_fit_agree_with_a_separate_profile():
    x, censored = retinopathy()
    short = mo.generalized_mo.fit(x, hz.Weibull, censored=censored)
    general = mo.fit(weibull_pair, x, {"shape": 1.0} | ONES, censored=censored)
    assert_allclose(ends(short.conf_int()), ends(general.conf_int()), rtol=3e-4)
    assert_on_the_profile(short, lambda p: weibull_pair(*p).logpdf(x, censored).sum(), [0, 3])


def test_rates_leave_their_bound_along_the_profile_of_another():
    x = mo.exchangeable_mo(size_rates=[1.0, 0.0, 0.5, 0.3]).rvs(40, 3)[:, :3]
    x = x[:12]
    short = mo.exchangeable_mo.fit(x)
    assert_on_the_profile(short, lambda p: mo.exchangeable_mo(size_rates=p).logpdf(x).sum())
    x = pair(1.0, 2.0, 0.0).rvs(30, 1)
    results = mo.marshall_olkin.fit(x), mo.fit(pair, x, ONES)
    assert results[0].boundary == ((0, 1),)
    for result in results:
        assert_on_the_profile(result, lambda p: pair(*p).logpdf(x).sum())


def test_extendible_fit():
    x = mo.extendible_mo(2 * bf.Gamma(3.0), 6).rvs(60, 0)
    result = mo.extendible_mo.fit(x, bf.Gamma)
    assert_on_the_profile(
        result, lambda p: mo.extendible_mo(p[1] * bf.Gamma(p[0]), 6).logpdf(x).sum()
    )


def test_a_limit_of_the_family_gives_a_one_sided_interval():
    x = mo.extendible_mo(bf.Drift(1.0), 4).rvs(30, 0)
    result = mo.extendible_mo.fit(x, bf.Gamma)
    assert np.isinf(ends(result.conf_int())[:, 1]).all()
    a, best = result.conf_int()["a"][0], mo.extendible_mo.fit
    assert result.loglik - best(x, bf.Gamma(a)).loglik == pytest.approx(FALL, abs=2e-3)


def test_counts():
    result = mo.fit_counts(bf.Drift, [60, 40], [0, 0], {"rate": 0.1}, bounds={"rate": (1e-9, 9)})
    assert result.conf_int()["rate"] == pytest.approx((1e-9, FALL / 100), rel=3e-4)


def test_counts_with_a_frailty():
    sizes, deaths = [40, 42, 39, 45, 41, 43], [1, 9, 2, 1, 14, 3]
    result = mo.fit_counts(lambda c, a: c * bf.Gamma(a), sizes, deaths, {"c": 1.0, "a": 10.0})
    for a in result.conf_int(params=["a"])["a"]:
        held = mo.fit_counts(lambda c, a=a: c * bf.Gamma(a), sizes, deaths, {"c": 1.0})
        assert result.loglik - held.loglik == pytest.approx(FALL, abs=2e-3)


def test_what_the_data_cannot_tell_gets_its_whole_range():
    x = pair(1.0, 2.0, 0.5).rvs(100, 0)
    result = mo.fit(lambda a, b, c, d: pair(a * b, c, d), x, dict.fromkeys("abcd", 1.0))
    intervals = result.conf_int()
    assert intervals["a"] == intervals["b"] == (0.0, np.inf)
    assert intervals["d"] == pytest.approx(mo.marshall_olkin.fit(x).conf_int()[0, 1], rel=3e-4)


def test_an_end_of_the_family_ends_the_interval():
    x = pair(1.0, 1.0, 0.45).rvs(40, 0)
    result = mo.fit(lambda r: pair(1.0, 1.0, r if r < 0.7 else -1.0), x, {"r": 0.3})
    low, high = result.conf_int(0.9999)["r"]
    assert 0.0 < low < result.params["r"] < high == pytest.approx(0.7, abs=1e-6)


def test_copy_pickle_and_progress(capsys):
    x = pair(1.0, 2.0, 0.5).rvs(50, 0)
    results = (
        mo.marshall_olkin.fit(x),
        mo.generalized_mo.fit(x, hz.Weibull),
        mo.extendible_mo.fit(x, bf.Stable),
        mo.exchangeable_mo.fit(x),
        mo.fit(weibull_pair, x, {"shape": 1.0} | ONES),
    )
    for result in results:
        key = [*result.params][:1]
        expected = ends(result.conf_int(params=key))
        for clone in copy.deepcopy(result), pickle.loads(pickle.dumps(result)):
            assert_allclose(ends(clone.conf_int(params=key)), expected)
    assert capsys.readouterr().err == ""
    results[0].conf_int(progress=True)
    assert "3/3" in capsys.readouterr().err
    by_lambda = pickle.loads(pickle.dumps(mo.fit(lambda r: pair(r, r, r), x, {"r": 1.0})))
    assert "Wald" in str(by_lambda)
    with pytest.raises(ValueError, match="did not survive pickling"):
        by_lambda.conf_int()


def test_refusals():
    x = pair(1.0, 2.0, 0.5).rvs(50, 0)
    result = mo.fit(pair, x, ONES)
    with pytest.raises(ValueError, match="level"):
        result.conf_int(95)
    with pytest.raises(ValueError, match="params must list some of"):
        result.conf_int(params=["rate"])
    x *= 2.0
    with pytest.raises(ValueError, match="changed since the fit"):
        result.conf_int()


def test_summary_has_wald_intervals_and_weibull_scales():
    x, censored = retinopathy()
    result = mo.generalized_mo.fit(x, hz.Weibull, censored=censored)
    rate, error = result.params[0, 1], result.stderr[0, 1]
    low, high = rate * np.exp(stats.norm.ppf([0.025, 0.975]) * error / rate)
    line = next(line for line in str(result).splitlines() if line.startswith("(0, 1)"))
    assert f"{low:.4g} to {high:.4g}" in line
    assert line.endswith(f"{rate ** (-1 / result.params['shape']):.4g}")


def test_parameters_that_ties_on_curves_hold_together():
    def build(alpha, first, second):
        margins = [stats.expon(scale=first), stats.expon(scale=second)]
        return mo.joint(mo.extendible_mo(bf.Stable(alpha), 2).survival_copula(), margins)

    x = build(0.5, 1.0, 3.0).rvs(60, 0)
    result = mo.fit(build, x, {"alpha": 0.6, "first": 1.0, "second": 2.0})
    along = mo.fit(lambda a, s: build(a, s / 3, s), x, {"a": 0.6, "s": 2.0})
    intervals = result.conf_int(params=["second"]), along.conf_int(params=["s"])
    assert_allclose(*map(ends, intervals), rtol=1e-3)


def test_a_result_made_by_hand_has_a_summary_but_no_profile():
    result = mo.marshall_olkin.fit([[1.0, 1.0], [3.0, 2.0]])
    by_hand = mo.FitResult(**{k: v for k, v in vars(result).items() if not k.startswith("_")})
    assert f"{result.params[0, 1]:.6g}" in str(by_hand)
    with pytest.raises(ValueError, match="that a fit has returned"):
        by_hand.conf_int()
