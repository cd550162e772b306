"""Estimates and standard errors, against known parameters and against each other."""

import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import OptimizeWarning

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists.interface import POSITIVE
from tests.inference.models import ONES, PAIR, censor, flat, pair, weibull_pair
from tests.support import FALSE_ALARM, assert_follows

# A function that builds a law, the true parameters and a start.
FAMILIES = {
    "extendible": (
        lambda c, a: mo.extendible_mo(c * bf.Gamma(a), 20),
        {"c": 2.0, "a": 3.0},
        {"c": 1.0, "a": 1.0},
    ),
    "exchangeable": (mo.exchangeable_mo, {"rates": [1.0, 0.2, 0.5]}, {"rates": np.ones(3)}),
    "hierarchical": (
        lambda c, alpha: mo.hierarchical_mo(
            bf.Killing(c), {0: bf.Stable(alpha), 1: bf.Drift(1.0)}, [0, 0, 1]
        ),
        {"c": 0.2, "alpha": 0.7},
        {"c": 1.0, "alpha": 0.5},
    ),
    "sato": (
        lambda a, hurst: mo.extendible_gmo(mo.additive.Sato(bf.Gamma(a), hurst), 3),
        {"a": 2.0, "hurst": 1.5},
        {"a": 1.0, "hurst": 1.0},
    ),
    "min_stable": (
        lambda c, alpha: mo.min_stable(c * bf.Stable(alpha), 2, "F1"),
        {"c": 2.0, "alpha": 0.3},
        {"c": 1.0, "alpha": 0.5},
    ),
    "gumbel": (
        lambda theta, rate: mo.gumbel_exponential(theta, [rate, 1.0]),
        {"theta": 2.0, "rate": 3.0},
        {"theta": 1.2, "rate": 1.0},
    ),
    "freund": (
        mo.freund,
        {"rates": [1.0, 2.0], "stressed_rates": [3.0, 5.0]},
        {"rates": [1.0, 1.0], "stressed_rates": [2.0, 2.0]},
    ),
    "levy_frailty_copula": (
        lambda alpha: mo.extendible_mo(bf.Stable(alpha), 5).survival_copula(),
        {"alpha": 0.7},
        {"alpha": 0.5},
    ),
    "gumbel_copula": (
        lambda theta: mo.gumbel_exponential(theta, [1.0, 1.0]).survival_copula(),
        {"theta": 2.0},
        {"theta": 1.0},
    ),
    "joint": (
        lambda a, loc, scale: mo.joint(mo.usl_shock(a, 2), stats.norm(loc, scale)),
        {"a": 0.4, "loc": -50.0, "scale": 3.0},
        {"a": 0.5, "loc": 0.0, "scale": 1.0},
    ),
    "usl_extendible": (lambda q: mo.usl_extendible(q, 6), {"q": 0.2}, {"q": 0.4}),
    "usl_random_bias": (
        lambda b: mo.usl_extendible(stats.beta(b, b), 6),
        {"b": 3.0},
        {"b": 1.0},
    ),
    "usl_shock": (lambda a: mo.usl_shock(a, 2), {"a": 0.3}, {"a": 0.5}),
    "usl_equal_diagonals": (lambda w: mo.usl_equal_diagonals(w, 4), {"w": 0.6}, {"w": 0.5}),
}


def assert_near_truth(result, truth):
    assert result.success
    misses = (flat(result.params) - flat(truth)) / flat(result.stderr)
    assert (abs(misses) < stats.norm.isf(FALSE_ALARM / 2)).all(), result
    assert (flat(result.stderr) < 0.2 * abs(flat(truth))).all(), result


@pytest.mark.slow
@pytest.mark.parametrize(("build", "truth", "start"), FAMILIES.values(), ids=FAMILIES)
def test_fit_recovers_the_parameters(build, truth, start):
    x = build(**truth).rvs(1000, 1)
    result = mo.fit(build, x, start)
    assert_near_truth(result, truth)
    assert result.loglik == pytest.approx(result.dist.logpdf(x).sum())
    assert result.loglik >= build(**truth).logpdf(x).sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "shapes"),
    [
        (bf.Gamma, {"a": 3.0}),
        (bf.Stable, {"alpha": 0.6}),
        (bf.Poisson, {"jump": 0.3}),
        (bf.Exponential, {"rate": 4.0}),
        (bf.InverseGaussian, {"eta": 1.5}),
        (bf.Pareto, {"alpha": 0.6, "x0": 0.1}),
    ],
)
@pytest.mark.parametrize("extras", [{}, {"drift": 0.3, "killing": 0.5}])
def test_extendible_shortcut(family, shapes, extras):
    def build(scale, drift=0.0, killing=0.0, **shapes):
        return mo.extendible_mo(
            scale * family(**shapes) + bf.Drift(drift) + bf.Killing(killing), 15
        )

    truth, rng = shapes | {"scale": 2.0} | extras, np.random.default_rng(2)
    x, censored = censor(build(**truth).rvs(2000, rng), rng, 5.0)
    result = mo.extendible_mo.fit(x, family, censored, **dict.fromkeys(extras, True))
    assert_near_truth(result, truth)
    general = mo.fit(build, x, truth, censored=censored)
    assert result.loglik == pytest.approx(general.loglik, abs=1e-6)
    assert_allclose(flat(result.params), flat(general.params), rtol=1e-5)
    assert_allclose(flat(result.stderr), flat(general.stderr), rtol=1e-3)


def test_exchangeable_shortcut_agrees_with_the_general_fit():
    rng = np.random.default_rng(3)
    x, censored = censor(mo.exchangeable_mo([1.0, 0.3, 0.2, 0.5]).rvs(400, rng), rng, 1.0)
    x[rng.random(x.shape) < 0.1] = np.nan
    options = {"censored": censored, "nan_policy": "omit"}
    result = mo.exchangeable_mo.fit(x, **options)
    general = mo.fit(mo.exchangeable_mo, x, {"size_rates": np.ones(4)}, **options)
    assert result.loglik == pytest.approx(general.loglik, abs=1e-8)
    assert_allclose(result.params["size_rates"], general.params["size_rates"], rtol=1e-6)
    assert_allclose(result.cov, general.cov, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize(("rows", "dim"), [(3, 60), (3000, 125), (20, 400)])
def test_no_change_of_a_size_rate_improves_a_large_fit(rows, dim):
    x = mo.extendible_mo(bf.Stable(0.6), dim).rvs(rows, 4)
    result = mo.exchangeable_mo.fit(x)
    assert result.success
    assert result.loglik == pytest.approx(result.dist.logpdf(x).sum(), rel=1e-10)
    for size in range(0, dim, dim // 12):
        for change in (-1e-3, 1e-3):
            rates = result.params["size_rates"].copy()
            rates[size] = max(rates[size] + change, 0.0)
            assert mo.exchangeable_mo(size_rates=rates).logpdf(x).sum() <= result.loglik + 1e-6


def test_sparse_shocks_in_a_high_dimension():
    truth = {(i,): 1.0 for i in range(40)} | {(i, i + 1): 0.5 for i in range(39)}
    truth[tuple(range(40))] = 0.3
    x = mo.marshall_olkin(truth).rvs(2000, 5)
    result = mo.marshall_olkin.fit(x, truth)
    assert_near_truth(result, truth)
    assert result.loglik == pytest.approx(result.dist.logpdf(x).sum())


@dataclass(frozen=True)
class LogLogistic(hz.Hazard):
    power: float
    constraints: ClassVar = {"power": POSITIVE}

    def cumulative(self, t):
        return np.log1p(t**self.power)


@pytest.mark.parametrize(
    ("family", "member", "shapes"),
    [
        (hz.Weibull, hz.Weibull(0.4, 1.0), {"shape": 0.4}),
        (hz.Gompertz, hz.Gompertz(3.0, 1.0), {"shape": 3.0}),
        (LogLogistic, LogLogistic(2.0), {"power": 2.0}),
        (hz.PiecewiseConstant([0.2], [1.0, 3.0]), hz.PiecewiseConstant([0.2], [1.0, 3.0]), {}),
    ],
)
def test_generalized_shortcut(family, member, shapes):
    rates = dict(zip(PAIR, [1.0, 2.0, 0.7], strict=True))
    x = mo.generalized_mo({shock: rate * member for shock, rate in rates.items()}).rvs(1000, 6)
    result = mo.generalized_mo.fit(x, family)
    assert_near_truth(result, shapes | rates)
    assert result.loglik == pytest.approx(result.dist.logpdf(x).sum())


@pytest.mark.slow
def test_standard_errors_have_the_right_size():
    rng, truth = np.random.default_rng(7), np.array([1.5, 1.0, 2.0, 0.7])
    misses = []
    for _ in range(120):
        x, censored = censor(weibull_pair(*truth).rvs(400, rng), rng, 1.5)
        result = mo.generalized_mo.fit(x, hz.Weibull, censored=censored)
        miss = flat(result.params) - truth
        misses.append(miss @ np.linalg.solve(result.cov, miss))
    assert_follows(misses, stats.chi2(4).cdf)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize(
    "fit",
    [
        mo.marshall_olkin.fit,
        mo.exchangeable_mo.fit,
        lambda x: mo.extendible_mo.fit(x, bf.Gamma),
        lambda x: mo.generalized_mo.fit(x, hz.Weibull),
        lambda x: mo.generalized_mo.fit(x, hz.Gompertz),
        lambda x: mo.fit(pair, x, ONES),
        lambda x: mo.fit(weibull_pair, x, {"shape": 1.0} | ONES),
        lambda x: mo.fit(lambda logs: pair(*np.exp(logs)), x, {"logs": np.zeros(3)}),
    ],
)
def test_the_unit_of_time_does_not_matter(fit, unit):
    x = weibull_pair(1.7, 1.0, 2.0, 0.7).rvs(100, 8)
    plain, scaled = fit(x), fit(x * unit)
    assert scaled.message == plain.message == "converged"
    assert_allclose(scaled.dist.logsf(x * unit), plain.dist.logsf(x), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [4e8, 1 / 4e8])
@pytest.mark.parametrize(
    "fit",
    [
        lambda x: mo.generalized_mo.fit(x, hz.Weibull),
        lambda x: mo.fit(weibull_pair, x, {"shape": 1.0} | ONES),
    ],
)
def test_nor_does_it_when_the_rates_near_the_ends_of_double_precision(fit, unit):
    x = weibull_pair(30.0, 1.0, 2.0, 0.7).rvs(200, 8)
    plain, scaled = fit(x), fit(x * unit)
    assert scaled.message == plain.message == "converged"
    assert scaled.stderr["shape"] == pytest.approx(plain.stderr["shape"], 1e-3)
    assert_allclose(scaled.dist.logsf(x * unit), plain.dist.logsf(x), rtol=1e-4)


def test_rates_beyond_double_precision_ask_for_another_unit():
    x = weibull_pair(60.0, 1.0, 2.0, 0.7).rvs(200, 8)
    with pytest.warns(OptimizeWarning, match="another unit of time"):
        assert not mo.generalized_mo.fit(x * 4e8, hz.Weibull).success


def test_overlapping_fits_leave_the_warning_filters_alone():
    x, before = pair(1.0, 2.0, 0.7).rvs(50, 0), list(warnings.filters)
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def fit(inside, go_on):
        def build(**rates):
            if rates != ONES:  # the search has begun
                inside.set()
                assert go_on.wait(60)
            return pair(**rates)

        return mo.fit(build, x, ONES)

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(fit, first_in, second_in)
        assert first_in.wait(60)
        second = pool.submit(fit, second_in, first_out)
        first.result()
        first_out.set()
    assert second.result().success
    assert warnings.filters == before


def test_a_missing_component_drops_out():
    x = pair(1.0, 2.0, 0.7).rvs(200, 9)
    x[:40, 0] = x[30:60, 1] = np.nan
    result = mo.marshall_olkin.fit(x, nan_policy="omit")
    law = result.dist
    alone = law.marginal(1).logpdf(x[:30, 1]).sum() + law.marginal(0).logpdf(x[40:60, 0]).sum()
    assert result.loglik == pytest.approx(law.logpdf(x[60:]).sum() + alone)
    assert result.nobs == 190


def test_a_missing_component_drops_out_of_a_copula():
    u = mo.usl_extendible(0.2, 3).rvs(300, 10)
    u[:100, 0] = u[:10, 1] = u[:5, 2] = np.nan
    result = mo.fit(lambda q: mo.usl_extendible(q, 3), u, {"q": 0.3}, nan_policy="omit")
    two = mo.usl_extendible(result.params["q"], 2).logpdf(u[10:100, 1:]).sum()
    assert result.loglik == pytest.approx(result.dist.logpdf(u[100:]).sum() + two)


def test_counts_of_cohorts_with_their_own_horizons():
    def build(c, alpha):
        return c * bf.Stable(alpha)

    rng, truth = np.random.default_rng(11), {"c": 0.2, "alpha": 0.7}
    sizes, t = rng.integers(1, 30, 300), rng.choice([0.5, 2.0], 300)
    lifetimes = mo.extendible_mo(build(**truth), 30).rvs(300, rng)
    deaths = ((lifetimes <= t[:, None]) & (np.arange(30) < sizes[:, None])).sum(axis=1)
    result = mo.fit_counts(build, sizes, deaths, {"c": 1.0, "alpha": 0.5}, t=t)
    assert_near_truth(result, truth)
    few = mo.fit_counts(build, sizes[:9], deaths[:9], truth, t=t[:9])
    chances = [
        mo.extendible_mo(few.dist.psi, size).death_count(span).pmf(dead)
        for size, dead, span in zip(sizes[:9], deaths, t, strict=False)
    ]
    assert few.loglik == pytest.approx(np.log(chances).sum())


def test_summary_and_pickle():
    x = np.round(pair(1.0, 2.0, 0.0).rvs(50, 12), 1) + 0.1
    result = mo.fit(lambda l0, l1, l01: pair(l0, l1, l01), x, ONES)
    assert f"{result.params['l01']:.6g}" in str(result)
    assert "false ties" in result.summary()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert not mo.marshall_olkin.fit(pair(1.0, 2.0, 1.0).rvs(50, 12)).notes
