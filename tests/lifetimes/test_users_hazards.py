"""Hazards as users write them, and as scipy computes them: with cancellation and overflow."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.support import assert_follows


def pair(own, common):
    return mo.generalized_mo({(0,): own, (1,): own, (0, 1): common})


@pytest.mark.parametrize(
    ("common", "first_rate"),
    [
        (hz.from_function(lambda t: np.exp(t) - 1), 1.0),
        (hz.from_function(lambda t: 3 * np.log(1 + t)), 3.0),
        (hz.from_function(lambda t: -np.log(0.3 + 0.7 * np.exp(-t))), 0.7),
        (hz.from_function(lambda t: 0.03 * t - 0.04 * (1 - np.exp(-t / 2))), 0.01),
        (stats.truncnorm(-1, np.inf, 1, 1), stats.norm.pdf(1) / stats.norm.cdf(1)),
        (stats.foldnorm(1), 2 * stats.norm.pdf(1)),
        (stats.weibull_min(1.01), 0.0),
        (hz.as_hazard(stats.lognorm(1)).shifted(1.0), 2 * stats.norm.pdf(0)),
    ],
)
def test_lower_tail_dependence(common, first_rate):
    assert pair(0.05, common).tail_dependence() == pytest.approx(
        first_rate / (first_rate + 0.05), abs=1e-6
    )


def test_seasonal_rate():
    hazard = hz.from_function(lambda t: 0.02 * (t + np.sin(2 * np.pi * t) / (4 * np.pi)))
    t = np.append([8.0, 16.0, 24.0, 32.0], np.random.default_rng(0).uniform(0, 100, 5000))
    assert_allclose(hazard.derivative(t), 0.02 + 0.01 * np.cos(2 * np.pi * t), rtol=1e-7)


def test_rate_at_zero_in_any_unit():
    for scale in (1e-9, 1e9):
        assert_allclose(hz.from_function(lambda t, c=scale: np.log1p(c * t)).derivative(0), scale)


@pytest.mark.parametrize(
    ("law", "mean", "variance"),
    [
        (stats.fisk(3), 1 / np.sinc(1 / 3), 1 / np.sinc(2 / 3) - np.sinc(1 / 3) ** -2),
        (stats.fisk(1.5), 1 / np.sinc(2 / 3), np.inf),
        (stats.mielke(2, 3), 1.0, 2 / 3 * special.beta(4 / 3, 1 / 3) - 1),
        (stats.invweibull(2), np.sqrt(np.pi), np.inf),
        (stats.invgauss(0.5), 0.5, 0.125),
        (hz.from_function(lambda t: np.log1p(t**2)), np.pi / 2, np.inf),
    ],
)
def test_moments_under_heavy_tails(law, mean, variance):
    one = mo.generalized_mo({(0,): law})
    assert_allclose([one.mean()[0], one.var()[0], one.support()[1][0]], [mean, variance, np.inf])


def test_far_tails_of_scipy_distributions():
    gamma, fisk = (mo.generalized_mo({(0,): law}) for law in (stats.gamma(2), stats.fisk(8)))
    assert_allclose([gamma.logsf([900]), gamma.logpdf([900])], np.log([901, 900]) - 900, rtol=1e-12)
    assert_allclose(fisk.logsf([[4], [200]]), -np.log1p([4.0**8, 200.0**8]), rtol=1e-11)


def test_a_formula_that_overflows_into_nan_goes_on():
    hazard = hz.from_function(lambda t: 0.1 * t * np.exp(t) / (1 + np.exp(t)))
    assert_allclose(hazard([100.0, 1e4]), [10.0, 1e3])


def test_given_keeps_small_probabilities():
    lognormal, sato = stats.lognorm(1), additive.Sato(bf.Gamma(1.0))
    left = mo.generalized_mo({(0,): lognormal}).given([True], 3.0)
    assert_allclose(left.cdf([1e-12]), 1e-12 * lognormal.pdf(3) / lognormal.sf(3), rtol=1e-8)
    assert_allclose(
        mo.extendible_gmo(sato, 1).given([True], 2.0).cdf([1e-12]), 1e-12 / 3, rtol=1e-8
    )


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_expect_in_any_unit_of_time(unit):
    last = mo.marshall_olkin(np.array([1.0, 2.0, 1.0]) / unit).order_statistic(2)
    assert_allclose(last.expect(), unit * (1 / 2 + 1 / 3 - 1 / 4))
    margin = mo.generalized_mo({(0,): stats.gamma(2, scale=unit)}).marginal(0)
    assert_allclose(margin.expect(lambda t: t / unit - 3, lb=unit, conditional=True), -0.5)
    assert_allclose(margin.entropy(), stats.gamma(2, scale=unit).entropy())


def test_order_statistics_have_the_support_and_the_tails_of_the_law():
    law = mo.generalized_mo({(0,): stats.uniform(1, 1), (1,): stats.uniform(0, 3)})
    assert [law.order_statistic(k).support() for k in (1, 2)] == [(0, 2), (1, 3)]
    assert (
        mo.extendible_gmo(additive.Sato(bf.Gamma(1.0), 0.5), 3).order_statistic(2).expect()
        == np.inf
    )


def test_variance_that_is_barely_finite():
    law = mo.extendible_gmo(additive.Sato(2.01 * bf.Gamma(1.0)), 2)
    assert_allclose(law.var(), stats.lomax(2.01).var())


RECOVERABLE = {
    "unequal shapes": {
        (0,): hz.Weibull(2, 1),
        (1,): hz.Weibull(0.7, 1),
        (0, 1): hz.Weibull(1.5, 0.3),
    },
    "unequal scales": {(0,): 0.001, (1,): 0.05, (0, 1): 0.0005},
    "late shock": {(0,): 1, (1,): 1, (0, 1): hz.PiecewiseConstant([1, 2], [0, 1, 0])},
    "bounded": {(0,): stats.uniform(0, 2), (1,): stats.uniform(0, 3), (0, 1): 0.3},
}


@pytest.mark.slow
@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("shocks", RECOVERABLE.values(), ids=RECOVERABLE)
def test_from_sf(shocks, log):
    source = mo.generalized_mo(shocks)
    law, x = (
        mo.generalized_mo.from_sf(source.logsf if log else source.sf, 2, log=log),
        source.rvs(50, 0),
    )
    assert set(law.shocks) == set(shocks)
    assert_allclose(law.logpdf(x), source.logpdf(x), atol=1e-7)
    assert_allclose([law.kendall_tau(), *law.mean()], [source.kendall_tau(), *source.mean()], 1e-7)
    assert_follows(law.rvs(300, 1)[:, 0], source.marginal(0).cdf)
    with pytest.raises(mo.AccuracyError, match="only up to"):
        law.shocks[0, 1](1e9)


EARLY_LOGS = {
    "logcdf": lambda law, t: law.logcdf([t, t]),
    "tie": lambda law, t: law.logpdf([t, t]),
    "logpdf": lambda law, t: law.logpdf([t, 1.0]),
    "count": lambda law, t: law.death_count(t).logpmf(2),
    "margin": lambda law, t: law.marginal(0).logcdf(t),
    "margin's density": lambda law, t: law.marginal(0).logpdf(t),
    "last death": lambda law, t: law.order_statistic(2).logcdf(t),
    "first death's density": lambda law, t: law.order_statistic(1).logpdf(t),
    "last death's density": lambda law, t: law.order_statistic(2).logpdf(t),
    "beside another": lambda law, t: mo.independent([law, 1.0]).order_statistic(1).logpdf(t),
    "system": lambda law, t: mo.reliability.lifetime(law, 0).logcdf(t),
    "system's density": lambda law, t: mo.reliability.lifetime(law, 0).logpdf(t),
}


@pytest.mark.parametrize("name", EARLY_LOGS)
def test_early_logs_from_sf_are_right_or_refused(name):
    source, log_at = mo.marshall_olkin([1.0, 2.0, 0.7]), EARLY_LOGS[name]
    plain = mo.generalized_mo.from_sf(source.sf, 2)
    assert_allclose(log_at(plain, 1e-8), log_at(source, 1e-8), atol=1e-4)
    for t in 1e-15, 1e-30:
        with pytest.raises(mo.AccuracyError, match="log=True"):
            log_at(plain, t)
    in_logs = mo.generalized_mo.from_sf(source.logsf, 2, log=True)
    assert_allclose(log_at(in_logs, 1e-30), log_at(source, 1e-30), atol=1e-8)


LOGS_OF_DEATHS = {
    "first": lambda law, t: law.order_statistic(1).logpdf(t),
    "last": lambda law, t: law.order_statistic(2).logpdf(t),
    "loss": lambda law, t: mo.credit.loss(law, t, [1.0, 2.0]).logpmf(3.0),
}


@pytest.mark.parametrize("name", LOGS_OF_DEATHS)
def test_the_logs_of_deaths_from_sf_are_right_until_they_are_refused(name):
    source, log_at = mo.marshall_olkin([1.0, 2.0, 0.7]), LOGS_OF_DEATHS[name]
    law, refused = mo.generalized_mo.from_sf(source.sf, 2), []
    for t in np.geomspace(1e-6, 1e-17, 12):
        try:
            assert_allclose(log_at(law, t), log_at(source, t), atol=1e-4)
        except mo.AccuracyError:
            refused.append(t)
    assert 1e-14 < max(refused) < 1e-6


@pytest.mark.slow
def test_early_logs_from_sf_are_refused_under_other_margins_too():
    source = mo.marshall_olkin([1.0, 2.0, 0.7])
    laws = source, mo.generalized_mo.from_sf(source.sf, 2)
    exact, last = (law.with_margins([1.0, 2.0]).order_statistic(2) for law in laws)
    assert_allclose(last.logpdf(1e-6), exact.logpdf(1e-6), atol=1e-6)
    for log_at in last.logcdf, last.logpdf:
        with pytest.raises(mo.AccuracyError):
            log_at(1e-13)


def test_from_sf_tells_a_late_start_from_rounding():
    late = hz.PiecewiseConstant([1.0], [0.0, 1.0])
    law = mo.generalized_mo.from_sf(pair(late, 1.0).sf, 2)
    assert law.logpdf([0.3, 0.5]) == -np.inf
    law = mo.generalized_mo.from_sf(pair(hz.Weibull(3.0, 1.0), 1.0).logsf, 2, log=True)
    assert_allclose(law.logcdf([1e-20, 1e-20]), np.log(1e-20))
    with pytest.raises(mo.AccuracyError, match="rounding of sf"):
        law.logpdf([1e-20, 1.0])


def test_a_margin_from_sf_is_integrated_through_its_early_times():
    margin = mo.generalized_mo.from_sf(pair(1.0, 1.0).sf, 2).marginal(0)
    assert_allclose(hz.as_hazard(margin).derivative(1.0), 2.0)
    assert_allclose(mo.generalized_mo({(0,): margin}).marginal(0).expect(), 0.5, rtol=1e-6)
    assert_allclose(margin.expect(), 0.5, rtol=1e-6)


def test_hierarchical_cdf_of_one_deadline():
    law = mo.hierarchical_mo(bf.Gamma(1.0), dict.fromkeys("ab", bf.Drift(0.5)), list("ab" * 20))
    x = np.append(np.full(39, 2.0), np.inf)
    assert_allclose(law.cdf(x), mo.extendible_mo(bf.Gamma(1.0) + bf.Drift(0.5), 40).cdf(x), 1e-11)


def test_a_short_burst_is_not_missed():
    breaks, rates = [10.0, 10.01], [0.01, 1.0, 0.01]
    known = hz.PiecewiseConstant(breaks, rates)
    expected = pair(0.02, known).tie_probability()
    assert_allclose(pair(0.02, hz.from_function(known)).tie_probability(), expected)


def test_a_law_with_two_scales_of_time_keeps_its_own_tail():
    class Cure(stats.rv_continuous):
        def _sf(self, t):
            return (1 - 1e-6) * np.exp(-t) + 1e-6 * np.exp(-1e-10 * t)

        def _cdf(self, t):
            return 1 - self._sf(t)

        def _pdf(self, t):
            return (1 - 1e-6) * np.exp(-t) + 1e-16 * np.exp(-1e-10 * t)

    law, t = Cure(a=0), np.array([11.0, 15.0, 30.0])
    assert_allclose(np.exp(-hz.as_hazard(law)(t)), law.sf(t))


def stepping(at):
    return hz.from_function(lambda t: 1e-6 * t + 1e-3 * (t > at))


@pytest.mark.parametrize("at", [0.0, 1.0, 720.0, 3e4])
def test_a_common_shock_with_a_jump(at):
    law, reached = pair(1e-5, stepping(at)), np.exp(-2.1e-5 * at)
    in_jump = -reached * np.expm1(-1e-3)
    assert_allclose(law.tie_probability(), in_jump + (1 - in_jump) / 21, rtol=1e-8)
    in_jump = -np.exp(-1.1e-5 * at) * np.expm1(-1e-3)
    assert_allclose(law.mean(), (1 - in_jump) / 1.1e-5, rtol=1e-9)


def test_separate_shocks_that_jump_together_are_refused():
    for common in (0.0, 1e-5):
        with pytest.raises(mo.AccuracyError, match="jumps at t = 720"):
            pair(stepping(720.0), common).tie_probability()


@pytest.mark.parametrize("at", [0.0, 720.0])
def test_a_shock_of_ones_own_with_a_jump(at):
    def share(weight, rate, jump):
        """∫ exp(−rate·t − jump·(t > at)) weight dt."""
        return weight / rate * (1 + np.exp(-rate * at) * np.expm1(-jump))

    law = mo.generalized_mo({(0,): stepping(at), (1,): 1e-5, (0, 1): 2e-6})
    assert_allclose(law.tie_probability(), share(2e-6, 13e-6, 1e-3), rtol=1e-8)
    assert_allclose(law.kendall_tau(), share(4e-6, 26e-6, 2e-3), rtol=1e-8)
    assert_allclose(law.spearman_rho(), share(6e-6, 28e-6, 2e-3), rtol=1e-8)
    both = pair(stepping(at), 2e-6)
    assert_allclose(both.kendall_tau(), share(4e-6, 8e-6, 4e-3), rtol=1e-8)


def test_a_jump_in_the_common_shock_and_in_one_other():
    law = mo.generalized_mo({(0,): stepping(0.0), (0, 1): stepping(0.0)})
    assert_allclose(law.tie_probability(), -np.expm1(-1e-3) + np.exp(-2e-3) / 2, rtol=1e-8)
    with pytest.raises(mo.AccuracyError, match="jumps at t = 0"):
        law.kendall_tau()


def test_a_pole_of_the_rate_is_no_jump():
    own = hz.from_function(lambda t: np.sqrt(np.maximum(t - 1, 0)))
    assert pair(own, 2 * own).tie_probability() == 0.5


@pytest.mark.parametrize("t", [1e-300, 1e-12, 1e-7, 1e-3])
def test_an_aged_sato_law_keeps_its_digits(t):
    law = mo.extendible_gmo(additive.Sato(bf.Gamma(1.0)), 2).given([True, True], 5.0)
    assert_allclose(law.logsf([t, t]), -np.log1p(2 * t / 11), rtol=1e-10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hurst", [0.01, 1.0, 20.0])
def test_the_shocks_of_a_sato_law_are_inverted(hurst):
    shocks = mo.extendible_gmo(additive.Sato(bf.Gamma(1.0), hurst), 2).to_shocks()
    levels = np.array([0.01, 0.3, 2.0, 6.0])
    # The common shock has the hazard 2·log(1 + s) − log(1 + 2s), with s = t^hurst.
    stretch = np.expm1(levels) + np.sqrt(np.expm1(levels) * np.exp(levels))
    assert_allclose(shocks.shocks[0, 1].inverse(levels), stretch ** (1 / hurst), rtol=1e-8)
    assert shocks.shocks[0,].inverse(0.7) == np.inf  # it is bounded by log 2
    assert shocks.rvs(50, random_state=0, method="esm").shape == (50, 2)
