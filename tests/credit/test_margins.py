"""Laws whose names have their own margins."""

import pickle

import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.support import assert_follows, assert_frequencies

MARGINS = [stats.weibull_min(1.5, scale=2.0), stats.expon(scale=3.0), stats.lognorm(0.7)]
HAZARDS = [hz.Weibull(1.5, 2.0**-1.5), 1 / 3, MARGINS[2]]
LAWS = {
    "extendible": lambda: mo.extendible_mo(bf.Gamma(1.0), 3),
    "listed": lambda: mo.generalized_mo({(0, 1): hz.Weibull(2.0, 1.0), (1, 2): 0.5, (0,): 1.0}),
    "sato": lambda: mo.extendible_gmo(additive.Sato(bf.Gamma(1.0)), 3),
    "markov": lambda: mo.freund([1.0, 2.0, 1.0], [3.0, 2.5, 4.0]),
    "tieless": lambda: mo.gumbel_exponential(2.0, [1.0, 2.0, 3.0]),
}


@pytest.mark.parametrize("name", LAWS)
def test_it_is_the_joint_law_of_the_copula(name):
    base = LAWS[name]()
    law, joint = base.with_margins(HAZARDS), mo.joint(base.copula(), MARGINS)
    x = law.rvs(20, 0)
    for method in "logsf", "cdf", "logcdf", "logpdf":
        np.testing.assert_allclose(getattr(law, method)(x), getattr(joint, method)(x), rtol=1e-8)
    assert np.isfinite(law.logpdf(x)).all()
    box = law.cdf(x, lower_limit=x / 2)
    np.testing.assert_allclose(box, joint.cdf(x, lower_limit=x / 2), rtol=1e-8)
    np.testing.assert_allclose(law.mean(), [margin.mean() for margin in MARGINS], rtol=1e-8)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(law)).logsf(x), law.logsf(x))


def test_the_dependence_is_that_of_the_survival_copula():
    base = LAWS["extendible"]()
    law, point = base.with_margins(HAZARDS), np.array([0.5, 1.0, 0.8])
    levels = [margin.sf(x) for margin, x in zip(MARGINS, point, strict=True)]
    assert law.sf(point) == pytest.approx(base.survival_copula().cdf(levels), rel=1e-12)
    draws = law.rvs(20_000, 1)
    assert_frequencies((draws > point).all(axis=1).sum(), len(draws), law.sf(point))
    for column, margin in zip(draws.T, MARGINS, strict=True):
        assert_follows(column, margin.cdf)
    assert law.kendall_tau() == base.kendall_tau()
    assert law.marginal([2, 0]).sf([0.8, 0.5]) == pytest.approx(law.sf([0.5, 0.0, 0.8]), rel=1e-12)


def test_one_margin_for_all_is_a_change_of_time():
    psi, clock = bf.Stable(0.5), hz.Weibull(2.0, 0.3)
    law = mo.extendible_mo(psi, 4).with_margins([1, 2, 3, 4]).with_margins(clock)
    same = mo.extendible_gmo(additive.TimeChanged(psi, clock), 4)
    x = law.rvs(50, 0)
    censored = np.random.default_rng(0).random(x.shape) < 0.3
    np.testing.assert_allclose(law.logpdf(x, censored), same.logpdf(x, censored), rtol=1e-10)
    assert law.order_statistic(2).pdf(1.5) == pytest.approx(same.order_statistic(2).pdf(1.5), 1e-11)
    assert law.death_count(1e-80).logpmf(3) == pytest.approx(same.death_count(1e-80).logpmf(3))
    np.testing.assert_allclose(law.cov(), same.cov(), rtol=1e-6)


def test_censoring_leaves_the_slope_of_sf():
    law, step = LAWS["listed"]().with_margins(HAZARDS), np.array([0.0, 1e-5, 0.0])
    x = np.array([0.5, 1.9, 0.8])
    slope = (law.sf(x - step) - law.sf(x + step)) / 2e-5
    assert law.pdf(x, [True, False, True]) == pytest.approx(slope, rel=1e-7)
    assert law.logpdf(x, True) == pytest.approx(law.logsf(x), rel=1e-12)


def test_no_name_dies_where_its_hazard_is_flat():
    law = LAWS["extendible"]().with_margins([hz.PiecewiseConstant([1.0], [0.0, 1.0]), 1.0, 2.0])
    assert law.pdf([0.5, 0.5, 0.7]) == law.cdf([0.5, 0.5, 0.7]) == law.death_count(0.5).pmf(3) == 0
    assert law.rvs(1000, 0)[:, 0].min() > 1.0


@pytest.mark.parametrize(
    ("process", "margins"),
    [
        (0.02 * bf.Gamma(1.0), [0.05, hz.PiecewiseConstant([1.0, 2.0], [0.03, 0.1, 0.04])]),
        (additive.TimeChanged(bf.Gamma(9.0), hz.Weibull(2.0, 0.1)), hz.Weibull(2.0, 0.1) + 0.01),
        (additive.Sato(bf.Gamma(50.0)), [0.05, hz.Gompertz(0.1, 0.06)]),
        (0.02 * bf.Stable(0.5), stats.expon(scale=10.0)),
    ],
)
def test_own_hazards_meet_the_margins(process, margins):
    law = mo.factor_gmo.from_margins([process], [[1.0], [2.0]], margins)
    times, draws = np.array([0.01, 1.5, 30.0]), law.rvs(3000, 0)
    for i, margin in enumerate(margins if isinstance(margins, list) else [margins] * 2):
        hazard = hz.as_hazard(margin)
        np.testing.assert_allclose(law.marginal(i).logsf(times), -hazard(times), rtol=1e-11)
        assert_follows(draws[:, i], lambda t, hazard=hazard: -np.expm1(-hazard(t)))
    assert np.isfinite(law.logpdf(draws[:20])).all()


def test_hierarchical_gmo_with_constant_rates_is_hierarchical_mo():
    arguments = 0.1 * bf.Gamma(1.0), {"a": bf.Stable(0.7), "b": bf.Poisson(0.2)}, list("ab" * 10)
    law, same = mo.hierarchical_gmo(*arguments), mo.hierarchical_mo(*arguments)
    x = law.rvs(5, 0)
    np.testing.assert_allclose(law.logpdf(x), same.logpdf(x), rtol=1e-11)
    for t in 1e-40, 1.0, 500.0:
        logs = (own.death_count(t).logpmf(range(21)) for own in (law, same))
        np.testing.assert_allclose(*logs, rtol=1e-9, atol=1e-300)
    assert law.marginal([1, 2]).labels == ["b", "a"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LAWS["sato"]().with_margins([1.0, 2.0]), "each of the 3 components"),
        (lambda: LAWS["sato"]().with_margins([1.0, 0.0, 1.0]), r"margins\[1\] would never die"),
        (lambda: LAWS["sato"]().with_margins(stats.norm()), "margins must live on"),
        (
            lambda: mo.factor_gmo.from_margins(
                [bf.Drift(1.0)], [[0.1], [0.2]], hz.PiecewiseConstant([3.0], [0.3, 0.15])
            ),
            "component 1 cannot be met from t = 3",
        ),
        (
            lambda: mo.factor_gmo.from_margins([bf.Drift(0.1)], [[1.0]], hz.Weibull(0.5, 1.0)),
            "component 0 cannot be met at t = 25",
        ),
        (lambda: mo.hierarchical_gmo(bf.Drift(1.0), {0: bf.Drift(1.0)}, [0, 1]), "has no group"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
