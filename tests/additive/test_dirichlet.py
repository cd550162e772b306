"""The Dirichlet process against the Pólya urn, its copula, and mpmath."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import additive, interface
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.copulas.cases import dirichlet as distortions
from tests.lifetimes.cases import dirichlet as exponent
from tests.support import assert_frequencies

from .checks import assert_draws_follow


def urn_logpdf(c, margin, x):
    """Ewens's formula, times the margin's density at each distinct time."""
    times, sizes = np.unique(x, return_counts=True)
    pattern = sum(mp.log(c) + mp.loggamma(int(size)) for size in sizes) - mp.log(mp.rf(c, len(x)))
    return float(pattern) + margin.logpdf(times).sum()


@pytest.mark.parametrize("c", [1e-12, 0.3, 40.0, 1e12])
def test_the_exponent_keeps_its_digits(c):
    t, x = np.array([1e-200, 1e-9, 0.5, 30.0, 5000.0]), np.array([1e-12, 0.3, 1.0, 7.0, 1e9])
    with mp.workdps(300):
        exact = [[exponent(mp.mpf(c), mp.mpf)(s, mp.mpf(y)) for y in x] for s in t]
    assert_allclose(additive.Dirichlet(c, 1.0)(t[:, None], x), np.array(exact, float), rtol=1e-12)


@pytest.mark.parametrize("c", [1e-8, 2.0, 1e8])
@pytest.mark.parametrize("margin", [stats.weibull_min(1.5), stats.uniform(1.0, 2.0)])
def test_the_density_is_that_of_an_urn(c, margin):
    law = mo.extendible_gmo(additive.Dirichlet(c, margin), 300)
    x = margin.rvs(20, 0)[np.random.default_rng(0).integers(0, 20, 300)]
    assert_allclose(law.logpdf(x), urn_logpdf(mp.mpf(c), margin, x), rtol=1e-11)
    assert_allclose(law.marginal([0, 1]).joint_death_probability(), 1 / (1 + c), rtol=1e-9)
    assert_allclose(law.mean(), margin.mean())


def test_logs_where_the_values_underflow():
    law, x = mo.extendible_gmo(additive.Dirichlet(2.0, 1.0), 3), np.array([900.0, 900.0, 2000.0])
    assert_allclose(law.logpdf(x), urn_logpdf(2, stats.expon(), x), rtol=1e-13)
    assert_allclose(law.logsf(x), -2000 + np.log(1 / 3 * 2 / 4), rtol=1e-13)
    assert_allclose(law.logcdf([1e-320] * 3), np.log(1e-320) + np.log(1 / 3 * 2 / 4), rtol=1e-6)
    loaded = mo.factor_gmo([law.process], [[1.0 + 1e-14], [1.0], [1.0]])
    assert_allclose(loaded.logpdf(x), law.logpdf(x), rtol=1e-12)


@pytest.mark.parametrize("t", [1e-6, 0.7, 60.0])
def test_death_counts_are_beta_binomial(t):
    count = mo.extendible_gmo(additive.Dirichlet(3.0, 1.0), 125).death_count(t)
    with mp.workdps(60):
        dead, alive = -3 * mp.expm1(-t), 3 * mp.exp(-t)
        exact = [
            mp.binomial(125, k) * mp.rf(dead, k) * mp.rf(alive, 125 - k) / mp.rf(3, 125)
            for k in range(126)
        ]
    assert_allclose(count.pmf(np.arange(126)), np.array(exact, float), rtol=1e-9)


def test_the_copula_is_that_of_the_distortions():
    own = mo.extendible_gmo(additive.Dirichlet(2.0, hz.Gompertz(0.5, 1.0)), 4).survival_copula()
    other, u = mo.exgmo_copula(distortions(2.0, 4)), np.random.default_rng(0).random((6, 4))
    u[:3, 1] = u[:3, 2]
    assert_allclose(own.cdf(u), other.cdf(u), rtol=1e-11)
    assert_allclose(own.logpdf(u), other.logpdf(u), atol=1e-6)
    assert_allclose(own.cdf(u), own.sf(1 - u), rtol=1e-9)  # it is radially symmetric
    assert_allclose(own.kendall_tau(), other.kendall_tau(), rtol=1e-7)
    assert_allclose(
        [own.tail_dependence(side=side) for side in ("lower", "upper")], 1 / 3, rtol=1e-9
    )


def test_what_is_left_at_an_age_is_a_dirichlet_process():
    process, t, x = (
        additive.Dirichlet(2.0, hz.Weibull(2.0, 1.0)),
        np.array([[0.1], [2.0]]),
        [0.5, 3],
    )
    assert_allclose(process.shifted(0.7)(t, x), process(0.7 + t, x) - process(0.7, x), rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [
        mo.extendible_gmo(additive.Dirichlet(5.0, stats.lognorm(1.0)), 30),
        mo.extendible_gmo(0.3 * additive.Dirichlet(40.0, 1.0), 30),
        mo.extendible_gmo(6 * additive.Dirichlet(1e-3, 1.0).shifted(1.0) + bf.Drift(0.5), 5),
        mo.factor_gmo([additive.Dirichlet(0.7, 1.0)], np.geomspace(0.01, 30.0, 9)[:, None]),
    ],
    ids=["urn", "multiple", "sum", "loadings"],
)
def test_draws_follow_the_law(law):
    assert_draws_follow(law.rvs(5000 if "lognorm" in repr(law) else 40_000, 1), law)


def test_a_high_dimension_has_as_many_times_as_an_urn():
    draws = mo.extendible_gmo(additive.Dirichlet(4.0, 1.0), 20_000).rvs(50, 0)
    new = (4.0 / (4.0 + np.arange(20_000))).sum()
    assert np.mean([np.unique(row).size for row in draws]) == pytest.approx(new, abs=4.0)


def test_a_bounded_hazard_needs_another_factor():
    bounded = additive.Dirichlet(1.0, hz.Gompertz(-1.0, 1.0))
    with pytest.raises(ValueError, match="never die"):
        mo.extendible_gmo(bounded, 2)
    law = mo.extendible_gmo(2 * bounded + bf.Drift(0.1), 2)
    draws = law.rvs(20_000, 0)
    assert_frequencies((draws[:, 0] == draws[:, 1]).sum(), 20_000, law.joint_death_probability())


def test_a_fit_searches_without_derivatives():
    def build(c, rate):
        return mo.extendible_gmo(additive.Dirichlet(c, rate), 6)

    x = build(2.0, 0.5).rvs(300, 0)
    result = mo.fit(build, x, {"c": 1.0, "rate": 1.0})
    times = np.concatenate([np.unique(row) for row in x])
    assert result.params["rate"] == pytest.approx(1 / times.mean(), rel=1e-4)
    new = (result.params["c"] / (result.params["c"] + np.arange(6))).sum()
    assert new == pytest.approx(times.size / 300, rel=1e-4)


def test_forms_with_derivatives_refuse_it_by_name():
    process = additive.Dirichlet(1.0, 1.0)
    for refused in (process, process + bf.Drift(1.0), process.shifted(1.0)):
        with pytest.raises(ValueError, match=r"Dirichlet\(c=1.0"):
            interface.extendible_form(refused, 3)


@pytest.mark.parametrize("c", [0.0, -1.0, np.inf, np.nan])
def test_the_concentration_is_positive(c):
    with pytest.raises(ValueError, match="c of Dirichlet"):
        additive.Dirichlet(c, 1.0)
