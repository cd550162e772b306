"""Copulas and joint laws whose ties lie on curves that the parameters move."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import OptimizeWarning

import mo_dists as mo
from mo_dists.inference.optimize import _curves
from tests.inference.models import flat, pair

START = {"a": 0.5, "s0": 1.0, "s1": 1.0}


def mo_copula(a, b):
    return pair(1 / a - 1, 1 / b - 1, 1.0).survival_copula()


def exponential_margins(a, s0, s1):
    return mo.joint(mo.usl_shock(a, 2), [stats.expon(scale=s0), stats.expon(scale=s1)])


@pytest.mark.parametrize("start", [{"a": 0.5, "b": 0.5}, {"a": 0.9, "b": 0.2}])
def test_the_marshall_olkin_copula(start):
    u = mo_copula(0.2, 0.7).rvs(300, 0)
    result = mo.fit(mo_copula, u, start)
    on_the_curve = mo.fit(lambda b: mo_copula(b * 2 / 7, b), u, {"b": 0.5})
    assert result.success
    assert result.loglik == pytest.approx(on_the_curve.loglik)
    assert_allclose(flat(result.params), on_the_curve.params["b"] * np.array([2 / 7, 1]), 1e-6)
    assert_allclose(flat(result.stderr), on_the_curve.stderr["b"] * np.array([2 / 7, 1]), 1e-3)


@pytest.mark.slow
def test_unequal_margins_fit_like_equal_ones_after_rescaling():
    x = exponential_margins(0.6, 2.0, 2.0).rvs(200, 1)
    result = mo.fit(exponential_margins, x * [1, 15], START)
    equal = mo.fit(lambda a, s: exponential_margins(a, s, s), x, {"a": 0.5, "s": 1.0})
    assert "curves" in result.summary()
    assert not equal.notes
    for mine, plain in ((result.params, equal.params), (result.stderr, equal.stderr)):
        assert_allclose(flat(mine), [plain["a"], plain["s"], 15 * plain["s"]], rtol=1e-4)


@pytest.mark.slow
def test_curves_can_fix_all_the_margins():
    def build(a, loc, scale):
        return mo.joint(mo.usl_shock(a, 2), [stats.norm(loc, scale), stats.expon()])

    x = build(0.6, 40.0, 3.0).rvs(200, 2)
    x[:20, 0] = np.nan
    result = mo.fit(build, x, {"a": 0.5, "loc": 0.0, "scale": 1.0}, nan_policy="omit")
    assert flat(result.params)[1:] == pytest.approx([40.0, 3.0], rel=1e-12)
    assert result.params["a"] == pytest.approx(0.6, abs=5 * result.stderr["a"])


@pytest.mark.slow
def test_ties_that_rounding_has_moved_off_their_curve_are_a_failure():
    x = exponential_margins(0.6, 2.0, 30.0).rvs(200, 3).round(5)
    with pytest.warns(OptimizeWarning, match="curves"):
        assert not mo.fit(exponential_margins, x, START).success


def test_the_tie_test_sees_ties_on_curves():
    x = exponential_margins(0.6, 2.0, 30.0).rvs(300, 4)
    right, wrong = (
        mo.goodness_of_fit(exponential_margins(a, 2.0, 30.0), x, n_resamples=49, rng=4).ties.pvalue
        for a in (0.6, 0.4)
    )
    assert right > wrong == 0.02


@pytest.mark.slow
@pytest.mark.parametrize("a", [1.0, 1.0 - 1e-6])
def test_a_start_whose_draws_have_no_ties(a):
    x = exponential_margins(0.5, 2.0, 3.0).rvs(200, 1)
    result = mo.fit(exponential_margins, x, START | {"a": a})
    assert result.message == "converged"
    assert result.params["s1"] / result.params["s0"] == pytest.approx(1.5, rel=1e-10)
    assert result.params["a"] == pytest.approx(0.5, abs=4 * result.stderr["a"])


@pytest.mark.slow
def test_each_margin_is_fitted_on_its_own(monkeypatch):
    shapes, scales, calls = np.linspace(1, 3, 4), np.linspace(1, 10, 4), []
    of_margins = _curves._of_margins  # only this stage counts, as the next varies with the sample
    monkeypatch.setattr(_curves, "_of_margins", lambda *args: calls.append(1) or of_margins(*args))

    def build(a, shapes, scales):
        margins = [stats.weibull_min(k, scale=s) for k, s in zip(shapes, scales, strict=True)]
        return mo.joint(mo.usl_shock(a, 4), margins)

    x = build(0.25, shapes, scales).rvs(200, 0)
    result = mo.fit(build, x, {"a": 0.1, "shapes": np.ones(4), "scales": np.ones(4)})
    assert result.params["shapes"] / result.params["shapes"][0] == pytest.approx(shapes, 1e-9)
    assert 0 < len(calls) < 300
