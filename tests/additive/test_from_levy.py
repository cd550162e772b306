"""A user's own process against the built-in ones that it reduces to, and against closed forms."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import mo_dists as mo
from mo_dists import additive, interface
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists.additive._factor_law import FactorLaw
from mo_dists.additive._processes import pieces_of
from tests.support import assert_frequencies

from .checks import assert_draws_follow
from .densities import DENSITIES, pair

X = np.array([[0.2, 0.2, 1.5], [0.1, 2.0, 1.0], [1.0, 1.0, 1.0], [1e-7, 0.3, 40.0]])
each_density = pytest.mark.parametrize("name", DENSITIES)


def numbers(law):
    censored = np.eye(4, 3, dtype=bool)
    values = [law.logsf(X), law.logpdf(X), law.logpdf(X, censored=censored), law.logcdf(X)]
    values += [law.mean(), law.death_count(1.0).pmf(range(4)), law.joint_death_probability()]
    return np.hstack(values)


@pytest.mark.slow
@each_density
def test_it_is_the_built_in_process(name):
    own, built_in = (mo.extendible_gmo(process, 3) for process in pair(name))
    assert_allclose(numbers(own), numbers(built_in), rtol=1e-9, atol=1e-13)
    assert_allclose(own.to_shocks().logsf(X), built_in.logsf(X), rtol=1e-9)


@each_density
def test_multiples_sums_and_shifts(name):
    own, built_in = ((0.5 * process).shifted(0.3) + bf.Drift(0.1) for process in pair(name))
    assert_allclose(*(numbers(mo.extendible_gmo(p, 3)) for p in (own, built_in)), 1e-9, 1e-13)
    t = np.array([1e-200, 1e-12, 1e-4, 0.5])
    assert_allclose(*(process.shifted(1.0)(t, 2.0) for process in pair(name)), rtol=1e-9)


@pytest.mark.parametrize("name", ["dirichlet", "stable"])
def test_as_a_factor_with_loadings(name):
    loadings = [[0.3, 1.0], [2.0, 0.0], [0.0, 1.0]]
    own, built_in = (mo.factor_gmo([p, bf.Gamma(1.0)], loadings) for p in pair(name))
    assert_allclose(numbers(own), numbers(built_in), rtol=1e-9, atol=1e-13)


def test_any_number_of_loadings_shares_a_few_tables():
    x = np.random.default_rng(0).uniform(1.0, 2.5, (200, 50))
    assert_allclose(*(process(x[::-1], x) for process in pair("stable")), rtol=1e-11)


def test_large_blocks():
    x = np.repeat([0.01, 0.5, 2.0], [1, 14, 2])
    own, built_in = (mo.extendible_gmo(process, 17) for process in pair("stable"))
    assert_allclose(own.logpdf(x), built_in.logpdf(x), rtol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dirichlet", "stable"])
def test_the_law_of_the_factor_has_its_transform_and_derivative(name):
    x, h = np.array([0.5, 2.0]), 1e-5
    for process in pair(name):
        law = FactorLaw(pieces_of(1.5 * process.shifted(0.2)), 0.8, x)
        exact = np.exp(-1.5 * process.shifted(0.2)(0.8 + np.array([[0.0], [h], [-h]]), x))
        values, slopes = (np.exp(-np.outer(x, u)) @ w for u, w in (law.rule(), law.jump_rule()))
        assert_allclose(values, exact[0], rtol=1e-9)
        assert_allclose(slopes, (exact[1] - exact[2]) / (2 * h), rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "loadings"),
    [("dirichlet", [1.0] * 8), ("stable", [0.3, 1.0, 2.0, 0.5, 0.5]), ("steps", [1.0] * 4)],
)
def test_draws_follow_the_built_in_law(name, loadings):
    own, built_in = (mo.factor_gmo([(2 * p).shifted(0.1)], np.c_[loadings]) for p in pair(name))
    assert_draws_follow(own.rvs(3000, 1), built_in)


@pytest.mark.parametrize("dim", [3, 8])
def test_draws_up_to_a_horizon(dim):
    own, built_in = (mo.extendible_gmo(process, dim) for process in pair("dirichlet"))
    dead = np.isfinite(own.rvs(2000, 0, horizon=0.3)).sum(axis=1)
    exact = built_in.death_count(0.3).pmf(range(dim + 1))
    assert_frequencies(np.bincount(dead, minlength=dim + 1), 2000, exact)


@pytest.mark.slow
def test_jumps_whose_support_moves():
    process = additive.from_levy(lambda t, u: 1.0 * (u < 1.0 + np.minimum(t, 2.0)), breaks=[2.0])
    exact = integrate.quad(lambda t: 1 + t + np.expm1(-1 - t), 0.0, 1.5)[0]
    assert process(1.5, 1.0) == pytest.approx(exact, rel=1e-9)


def test_a_rate_that_starts_late():
    process = additive.from_levy(lambda t, u: np.maximum(t - 2.0, 0.0) * np.exp(-u))
    law = mo.extendible_gmo(process, 1)
    assert_allclose(process([1.0, 2.001, 5.0], 1.0), [0.0, 0.001**2 / 4, 9 / 4], rtol=1e-9)
    assert_allclose([law.support()[0], law.mean()], [[2.0], [2.0 + np.sqrt(np.pi)]], rtol=1e-9)


@pytest.mark.slow
def test_a_seasonal_rate_serves_until_all_are_dead():
    process = additive.from_levy(lambda t, u: 20.0 * (1.0 + np.sin(t)) * np.exp(-u))
    t = np.array([0.1, 4.7, 20.0])
    assert_allclose(process(t, 1.0), 10.0 * (t + 1.0 - np.cos(t)), rtol=1e-9)
    mean = integrate.quad(lambda t: np.exp(-10.0 * (t + 1.0 - np.cos(t))), 0.0, 9.0)[0]
    assert_allclose(mo.extendible_gmo(process, 1).mean(), mean, rtol=1e-8)
    with pytest.raises(mo.AccuracyError, match="at t = 1e"):
        process(1e6, 1.0)
    law = mo.extendible_gmo(process, 2)
    margin, count = law.marginal(0), law.death_count(1e6)
    assert (margin.sf(1e6), count.pmf(2)) == (0.0, 1.0)
    assert_allclose(margin.moment(1), mean, rtol=1e-8)
    for log, point in ((margin.logsf, 1e6), (margin.logpdf, 1e6), (count.logpmf, 0)):
        with pytest.raises(mo.AccuracyError, match="at t = 1e"):
            log(point)
    with pytest.raises(mo.AccuracyError):  # a small multiple lives longer than the table
        mo.extendible_gmo(1e-6 * process, 1).rvs(10, 0)
    assert np.isinf(mo.extendible_gmo(1e-6 * process, 1).rvs(10, 0, horizon=5.0)).all()


@pytest.mark.slow
@pytest.mark.parametrize(("place", "half", "points"), [(0.013, 2e-4, ()), (4.7, 1e-3, [4.7])])
def test_a_narrow_peak_counts_at_every_loading(place, half, points):
    def density(t, u):
        return np.exp(-u) + 50.0 * (abs(u - place) < half)

    x = np.array([0.01, 1.0, 50.0])
    exact = x / (1 + x) + 100.0 * (half - np.exp(-place * x) * np.sinh(half * x) / x)
    assert_allclose(additive.from_levy(density, points=points)(1.0, x), exact, rtol=1e-9)


def test_a_spell_between_the_first_nodes_is_found():
    process = additive.from_levy(lambda t, u: np.exp(-u) * np.where(abs(t - 4.7) < 0.1, 11.0, 1.0))
    assert process(6.0, 1.0) == pytest.approx(4.0, rel=1e-9)


def test_a_short_spell_is_found_from_its_breaks():
    def density(t, u):
        return np.exp(-u) * np.where(abs(t - 30.0) < 0.01, 101.0, 1.0)

    process = additive.from_levy(density, breaks=[29.99, 30.01])
    assert process(40.0, 1.0) == pytest.approx(21.0, rel=1e-9)


def test_a_process_that_settles_needs_another_factor():
    process = additive.from_levy(lambda t, u: np.exp(-t - u))
    with pytest.raises(ValueError, match="never die"):
        mo.extendible_gmo(process, 2)
    built_in = additive.TimeChanged(bf.Exponential(1.0), hz.Gompertz(-1.0, 1.0))
    own, built_in = (mo.extendible_gmo(p + bf.Drift(0.1), 3) for p in (process, built_in))
    assert_draws_follow(own.rvs(3000, 0), built_in)


def test_what_double_precision_cannot_give_is_refused():
    law = mo.extendible_gmo(pair("dirichlet")[0], 2)
    with pytest.raises(mo.AccuracyError, match="at t = 1000"):
        law.logsf([1.0, 1000.0])
    with pytest.raises(mo.AccuracyError):
        law.process.shifted(1000.0)(1e-9, 1.0)


@pytest.mark.parametrize(
    ("density", "error", "message"),
    [
        (2.0, TypeError, "a function of the time"),
        (lambda u: u, TypeError, "density must take"),
        (lambda t, u: np.ones(3), ValueError, "must return shape"),
        (lambda t, u: (5.0 - t) * np.exp(-u), ValueError, r"non-negative, got -.* at t = [5-7]"),
        (lambda t, u: np.sqrt(3.0 - t) * np.exp(-u), ValueError, "at t = 3.*must be finite"),
        (lambda t, u: np.exp(-u) / u**2, ValueError, "too heavy near 0"),
        (lambda t, u: 1.0 / (1.0 + u), ValueError, "too heavy towards inf"),
        (lambda t, u: np.exp(-u) / t, ValueError, "too heavy near t = 0"),
        (lambda t, u: 0.0 * u, ValueError, "is 0 wherever"),
    ],
)
def test_a_density_is_refused_with_the_condition_that_fails(density, error, message):
    with pytest.raises(error, match=message):
        additive.from_levy(density)


def test_a_pickle_leaves_the_tables_behind():
    process = pair("stable")[0]
    value, sent = process(1.0, 2.0), pickle.dumps(process)
    assert len(sent) < 5000
    assert pickle.loads(sent)(1.0, 2.0) == value


def test_fits_search_without_derivatives_and_forms_refuse_it_by_name():
    own, built_in = pair("stable")
    x = mo.extendible_gmo(2 * built_in, 2).rvs(30, 0)
    fits = [
        mo.fit(lambda w, p=p: mo.extendible_gmo(w * p, 2), x, {"w": 1}) for p in (own, built_in)
    ]
    assert fits[0].params["w"] == pytest.approx(fits[1].params["w"], rel=1e-4)
    with pytest.raises(ValueError, match=r"from_levy\(stable\) has no compiled form"):
        interface.extendible_form(own, 2)


def test_a_short_time_after_a_jump_of_the_rate_keeps_its_digits():
    process = additive.from_levy(lambda t, u: np.where(t < 1.5, 0.0, np.exp(-u)), breaks=[1.5])
    t = np.array([1e-30, 1e-12, 1e-9, 1.0])
    assert_allclose(process.shifted(1.5)(t, 3.0), 0.75 * t, rtol=1e-11)
