"""Every shock model's numbers against the naive reference."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mo_dists as mo

from .cases import each_case


def grid_points(dim, count, seed=0):
    """Rows from few values, so that all patterns of ties occur."""
    return np.random.default_rng(seed).choice([0.11, 0.47, 1.3, 2.1], (count, dim))


def floats(values):
    return np.array(list(values), float)


@each_case
def test_sf(case):
    x = grid_points(case.law.dim, 20)
    x[::3, 0] = 0.0
    assert_allclose(case.law.logsf(x), floats(map(case.reference.logsf, x)), rtol=1e-11)


@each_case
def test_cdf_keeps_relative_accuracy(case):
    x = grid_points(case.law.dim, 8) * np.repeat([1.0, 3.0, 1e-3, 1e-6], 2)[:, None]
    assert_allclose(case.law.cdf(x), floats(map(case.reference.cdf, x)), rtol=case.rtol)


@each_case
def test_cdf_drops_infinite_deadlines(case):
    x = np.full(case.law.dim, np.inf)
    x[-1] = 0.4
    expected = case.reference.margin([case.law.dim - 1]).cdf([0.4])
    assert_allclose(case.law.cdf([x, np.minimum(x, 1e200)]), float(expected), rtol=case.rtol)


@each_case
def test_logpdf_with_ties_and_censoring(case):
    x = grid_points(case.law.dim, 60)
    censored = np.random.default_rng(1).random(x.shape) < 0.3
    censored[:25] = False
    expected = floats(map(case.reference.logpdf, x, censored))
    assert np.isfinite(expected).sum() > 10
    assert_allclose(case.law.logpdf(x, censored), expected, rtol=case.rtol)
    assert_allclose(case.law.logpdf(x[:25]), expected[:25], rtol=case.rtol)


@each_case
def test_missing_value_gives_the_margin(case):
    x = grid_points(case.law.dim, 10)
    x[:, 0] = 0.0
    x[0, 1] = 0.0
    margin = case.law.marginal(range(1, case.law.dim))
    missing = np.arange(case.law.dim) == 0
    assert_allclose(case.law.logpdf(x, missing)[1:], margin.logpdf(x[1:, 1:]), rtol=case.rtol)
    if hasattr(case.law, "stdf"):
        assert_allclose(case.law.logpdf(x[0], missing), margin.logpdf(x[0, 1:]), rtol=case.rtol)


@each_case
def test_marginal(case):
    chosen = [case.law.dim - 1, 0]
    margin, reference, x = (
        case.law.marginal(chosen),
        case.reference.margin(chosen),
        grid_points(2, 6),
    )
    assert type(margin) is type(case.law)
    expected = floats(reference.logpdf(row, [False, False]) for row in x)
    assert_allclose(margin.logpdf(x), expected, rtol=case.rtol)

    single, reference = case.law.marginal(1), case.reference.margin([1])
    t = np.array([0.11, 1.3])
    assert_allclose(single.sf(t), floats(reference.sf([s]) for s in t), rtol=case.rtol)
    assert_allclose(single.logpdf(t), floats(reference.logpdf([s], [0]) for s in t), rtol=case.rtol)
    assert_allclose(single.ppf(single.cdf(t)), t, rtol=1e-8)
    assert_allclose(single.mean(), case.law.mean()[1], rtol=1e-9)


@pytest.mark.slow
@each_case
def test_moments(case):
    margin = case.reference.margin([1])
    first, second = margin.over_time(lambda t: [margin.sf([t]), 2 * t * margin.sf([t])])
    assert_allclose(case.law.mean()[1], first, rtol=1e-7)
    assert_allclose([case.law.var()[1], case.law.cov()[1, 1]], second - first**2, rtol=1e-7)


@pytest.mark.slow
@each_case
def test_tie_probabilities(case):
    pair = case.reference.margin([0, 1])
    assert_allclose(case.law.tie_probability(), pair.first_set_probabilities[-1], rtol=1e-7)
    expected = case.reference.first_set_probabilities[-1]
    assert_allclose(case.law.joint_death_probability(), expected, rtol=1e-7, atol=1e-20)


@each_case
def test_listed_shocks(case):
    shocks = case.law.to_shocks().shocks
    for members in case.reference.sets:
        hazard = shocks.get(members, 0.0)
        level = hazard(1.3) if callable(hazard) else 1.3 * hazard
        assert_allclose(level, float(case.reference.hazard(members, 1.3)), case.rtol, atol=1e-14)


@each_case
def test_death_count_and_order_statistics(case):
    for t in (1e-5, 1.3):
        count, pmf = case.law.death_count(t), case.reference.count_pmf(t)
        assert_allclose(count.pmf(np.arange(pmf.size)), pmf, rtol=case.rtol * 100, atol=1e-35)
    step = mp.mpf(10) ** -5
    later, earlier = (case.reference.count_pmf(t + s) for s in (step, -step))
    for k in range(1, pmf.size):
        death = case.law.order_statistic(k)
        assert_allclose([death.cdf(t), count.sf(k - 1)], pmf[k:].sum(), rtol=case.rtol)
        assert_allclose(death.pdf(t), (later - earlier)[k:].sum() / 2e-5, rtol=1e-6)


@each_case
def test_given_is_the_conditional_law(case):
    dim, age = case.law.dim, 0.2
    alive = np.arange(dim) != (1 if dim > 2 else -1)
    reference = case.reference.margin(np.flatnonzero(alive).tolist())
    law, x = case.law.given(alive, age), grid_points(alive.sum(), 6) + 0.01
    start = reference.logsf([age] * law.dim)
    assert_allclose(law.logsf(x), floats(reference.logsf(r + age) - start for r in x), rtol=1e-9)
    expected = floats(reference.logpdf(r + age, [False] * law.dim) - start for r in x)
    assert_allclose(law.logpdf(x), expected, rtol=10 * case.rtol)


@each_case
def test_edges_of_the_support(case):
    law, ones = case.law, np.ones(case.law.dim)
    values = [-np.inf, -1.0, np.inf, np.nan]
    x = np.array([np.append(value, ones[1:]) for value in values])
    at_zero, rest = law.sf(np.append(0.0, ones[1:])), law.marginal(range(1, law.dim)).cdf(ones[1:])
    assert_allclose(law.sf(x), [at_zero, at_zero, 0.0, np.nan])
    assert_allclose(law.cdf(x), [0.0, 0.0, rest, np.nan])
    assert_allclose(law.logpdf(x), [-np.inf, -np.inf, -np.inf, np.nan])
    assert (law.sf(0 * ones), law.sf(-0.0 * ones), law.cdf(np.inf * ones)) == (1.0, 1.0, 1.0)
    assert law.logpdf(0 * ones, censored=True) == 0.0
    corners = np.array(list(itertools.product([0.0, 1e-300, 1.0, 30.0], repeat=law.dim)))[::5]
    dense = corners
    if case.methods == "":  # a law from its sf, which shows no rate so early or so late
        corners = corners[corners.max(axis=1) < 30]
        dense = corners[(corners != 1e-300).all(axis=1)]
        with pytest.raises(mo.AccuracyError, match="lost in the rounding"):
            law.logpdf(corners)
    for values in (law.logsf(corners), law.cdf(corners), law.logpdf(dense)):
        assert not np.isnan(values).any()
