"""Losses and counts of unequal names, against enumeration, moments and simulation."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import additive, credit
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists.lifetimes.shock import _losses
from tests.support import assert_frequencies

STEPS = hz.PiecewiseConstant([1.0, 3.0], [0.5, 1.0, 2.0])
SATO = additive.Sato(bf.Gamma(8.0), 0.8)


def spread(dim, low=0.5, high=2.0):
    return np.random.default_rng(dim).uniform(low, high, dim)


def curves(dim):
    return [rate * STEPS if i % 2 else rate for i, rate in enumerate(spread(dim, 0.02, 0.2))]


def one_factor(dim):
    return mo.factor_gmo.from_margins(
        [0.01 * bf.Stable(0.6)], spread(dim)[:, None] / 3, curves(dim)
    )


def sectors(dim):
    """A common factor that one name lacks, two sectors, names in none, and a drift for all."""
    inside = np.arange(dim)[:, None] % 3 == np.arange(2)
    loadings = np.column_stack([np.append(0.0, spread(dim - 1)), inside * spread(dim)[:, None]])
    processes = [0.1 * bf.Gamma(2.0) + bf.Drift(0.01), SATO, 0.2 * bf.Poisson(0.4), bf.Drift(0.02)]
    return mo.factor_gmo(processes, np.column_stack([loadings, spread(dim)]))


def hierarchy(dim):
    groups = {0: SATO, 1: 0.1 * bf.Exponential(2.0), 2: bf.Drift(0.03)}
    common = additive.TimeChanged(0.05 * bf.Gamma(1.0), STEPS)
    return mo.hierarchical_gmo(common, groups, np.arange(dim) % 3)


def copula(dim):
    return mo.extendible_mo(bf.Gamma(1.0), dim).with_margins(curves(dim))


SMALL = {
    "one factor": lambda: one_factor(10),
    "sectors": lambda: sectors(9),
    "few sectors": lambda: sectors(4),
    "hierarchy": lambda: hierarchy(9),
    "copula": lambda: copula(8),
    "sato copula": lambda: mo.extendible_gmo(SATO, 5).with_margins(curves(5)),
    "rating classes": lambda: mo.exchangeable_mo([0.1, 0.0, 0.02, 0.0, 0.3]).with_margins(
        [0.1, 0.2, 0.1, 0.2, 0.2]
    ),
    "exchangeable": lambda: mo.extendible_mo(0.1 * bf.Stable(0.5), 6),
    "listed": lambda: mo.marshall_olkin({(0, 1): 0.1, (1, 2): 0.2, (0, 2): 0.05, (3,): 0.1}),
    "listed sectors": lambda: mo.marshall_olkin(
        {(i,): 0.01 * (i + 1) for i in range(9)} | {(0, 1, 2): 0.1, tuple(range(9)): 0.01}
    ),
    "sectors under margins": lambda: hierarchy(4).with_margins(curves(4)),
    "markov": lambda: mo.freund([0.1, 0.2, 0.1], [0.3, 0.5, 0.4]),
    "gumbel": lambda: mo.gumbel_exponential(1.5, [1.0] * 5).with_margins(curves(5)),
    "independent groups": lambda: mo.independent([copula(3), 0.1, hierarchy(4)]),
}


def enumerated(law, t):
    """Each set of the dead, and its chance by inclusion and exclusion."""
    dead = np.array(list(itertools.product([0, 1], repeat=law.dim)))
    chances = law.sf(np.where(dead, 0.0, t)).reshape((2,) * law.dim)
    for axis in range(law.dim):
        chances = np.diff(chances, axis=axis, prepend=0.0)
    return dead, chances.ravel()


@pytest.mark.parametrize("name", SMALL)
def test_the_loss_and_its_risk_agree_with_enumeration(name):
    law, level = SMALL[name](), 0.9
    exposures = 2.5 * (np.arange(law.dim) * 7 % 5)
    loss, (dead, chances) = credit.loss(law, 2.0, exposures), enumerated(law, 2.0)
    totals, points = dead @ exposures, np.arange(0.0, exposures.sum() + 1.0, 1.25)
    np.testing.assert_allclose(loss.cdf(points), chances @ (totals[:, None] <= points), atol=1e-10)
    assert loss.grid_error == 0.0

    var = loss.value_at_risk(level)
    assert chances @ (totals < var) < level <= chances @ (totals <= var)
    shortfall = var + chances @ np.maximum(totals - var, 0.0) / (1 - level)
    assert loss.expected_shortfall(level) == pytest.approx(shortfall, rel=1e-9)
    at_edge = (chances @ (totals <= var) - level) / (chances @ (totals == var))
    worst = chances * ((totals > var) + at_edge * (totals == var)) / (1 - level)
    np.testing.assert_allclose(loss.contributions(level), worst @ dead * exposures, atol=1e-8)


@pytest.mark.parametrize("name", ["one factor", "sectors", "copula", "listed", "markov"])
def test_rounded_exposures_keep_the_mean_and_the_stated_error(name):
    law, level = SMALL[name](), 0.95
    exposures = spread(law.dim, 0.1, 9.0)
    loss, (dead, chances) = credit.loss(law, 2.0, exposures, unit=0.7), enumerated(law, 2.0)
    totals = dead @ exposures
    assert loss.mean() == pytest.approx(chances @ totals, rel=1e-10)
    assert loss.var() - loss.grid_error**2 == pytest.approx(
        chances @ totals**2 - loss.mean() ** 2, rel=1e-9
    )
    true = min(v + chances @ np.maximum(totals - v, 0.0) / (1 - level) for v in totals)
    assert 0.0 <= loss.expected_shortfall(level) - true <= loss.grid_error / np.sqrt(1 - level)
    assert loss.contributions(level).sum() == pytest.approx(loss.expected_shortfall(level), 1e-9)
    assert credit.loss(law, 2.0, exposures).unit == pytest.approx(exposures.sum() / 4096)


LARGE = {"one factor": one_factor, "sectors": sectors, "hierarchy": hierarchy, "copula": copula}


@pytest.mark.slow
@pytest.mark.parametrize("name", LARGE)
def test_many_names_agree_with_simulation(name):
    law, rows = LARGE[name](40), 40_000
    exposures = 1 + np.arange(40) % 3
    dead, loss = law.rvs(rows, 0) <= 2.0, credit.loss(law, 2.0, exposures)
    counts = law.death_count(2.0)
    assert_frequencies(np.bincount(dead @ exposures, minlength=80), rows, loss.pmf(range(80)))
    assert_frequencies(np.bincount(dead.sum(1), minlength=41), rows, counts.pmf(range(41)))
    assert counts.mean() == pytest.approx(sum(law.marginal(i).cdf(2.0) for i in range(40)), 1e-10)
    assert counts.pmf(0) == pytest.approx(law.sf(np.full(40, 2.0)), rel=1e-8)
    assert counts.pmf(40) == pytest.approx(law.cdf(np.full(40, 2.0)), rel=1e-8)
    assert counts.logpmf(40) == pytest.approx(law.logcdf(np.full(40, 2.0)), rel=1e-8)
    assert loss.contributions(0.99).sum() == pytest.approx(loss.expected_shortfall(0.99), 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "process", [bf.Stable(0.7) + bf.Drift(0.2), bf.Poisson(0.3) + bf.Killing(0.1), SATO]
)
def test_the_integral_over_rating_classes_agrees_with_the_chain(process, monkeypatch):
    margins = [hz.PiecewiseConstant([3.0], [0.0, 1.0]), 0.01, 0.1 * STEPS, 0.6] * 6
    law, exposures = mo.extendible_gmo(process, 24).with_margins(margins), spread(24, 1.0, 4.0)
    chain = credit.loss(law, 2.0, exposures, unit=1)
    shares = chain.contributions(0.99)
    monkeypatch.setattr(_losses, "_MAX_CHAIN_DIM", 0)
    monkeypatch.setattr(_losses, "_MAX_CLASS_CHAIN_DIM", 0)
    integral = credit.loss(law, 2.0, exposures, unit=1)
    np.testing.assert_allclose(integral.cdf(range(80)), chain.cdf(range(80)), rtol=0, atol=1e-10)
    np.testing.assert_allclose(integral.contributions(0.99), shares, rtol=0, atol=1e-8)
    with pytest.raises(mo.AccuracyError):
        credit.loss(law, 1e-20, 1.0).logpmf(2)


@pytest.mark.slow
def test_large_rating_classes_have_the_exact_mean_and_variance():
    law = mo.extendible_mo(bf.Gamma(1.0), 1600).with_margins([0.01] * 800 + [0.05] * 800)
    counts, alive = law.death_count(1.0), np.exp([-0.01, -0.05])
    pairs = [[0, 1], [0, 800], [800, 801]]
    low, mixed, high = (law.marginal(pair).sf([1.0, 1.0]) for pair in pairs)
    square = 800 * alive.sum() + 800 * 799 * (low + high) + 2 * 800**2 * mixed
    assert counts.mean() == pytest.approx(800 * (1 - alive).sum(), rel=1e-10)
    assert counts.var() == pytest.approx(square - (800 * alive.sum()) ** 2, rel=1e-9)


DENSITIES = {name: (lambda build=build: build(18)) for name, build in LARGE.items()} | {
    name: SMALL[name] for name in ("sato copula", "rating classes", "sectors under margins")
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DENSITIES)
def test_the_density_of_a_death_is_the_slope_of_its_cdf(name):
    law, step = DENSITIES[name](), 1e-4
    for k in 1, 3, law.dim:
        time = law.order_statistic(k)
        slope = (time.cdf(2.0 + step) - time.cdf(2.0 - step)) / (2 * step)
        assert time.pdf(2.0) == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("build", [one_factor, hierarchy])
def test_all_die_in_one_interval(build):
    law = build(16)
    later = law.given(np.ones(16, bool), 1.5)
    expected = law.sf(np.full(16, 1.5)) * later.death_count(2.5).pmf(16)
    assert law.cdf(np.full(16, 4.0), lower_limit=1.5) == pytest.approx(expected, rel=1e-9)


def test_a_cdf_with_few_deadlines_reaches_as_far_as_the_counts():
    rates = np.repeat([6.0, 8.0], 1050)
    law = mo.extendible_mo(bf.Killing(1.0), 2100).with_margins(rates.tolist())
    assert law.cdf(np.full(2100, 0.1)) == pytest.approx(-np.expm1(-0.6), rel=1e-10)
    assert law.logcdf(np.ones(2100)) == pytest.approx(np.log1p(-np.exp(-6.0)), rel=1e-10)
    with pytest.raises(ValueError, match="limited to 2,000"):
        law.cdf(np.linspace(1.0, 2.0, 2100))


def test_independent_names_are_exact_in_logs():
    rates = spread(200, 1e-4, 1e-3)
    counts = mo.factor_mo([bf.Drift(1.0)], rates[:, None]).death_count(1.0)
    assert counts.logpmf(200) == pytest.approx(np.log(-np.expm1(-rates)).sum(), rel=1e-12)
    assert counts.pmf(1) == pytest.approx(np.exp(-rates.sum()) * np.expm1(rates).sum(), rel=1e-12)


def test_listed_shocks_scale_where_they_form_sectors():
    rates = spread(40, 0.01, 0.1)
    law = mo.marshall_olkin({(i,): rate for i, rate in enumerate(rates)} | {tuple(range(40)): 0.02})
    all_dead = -np.expm1(-0.02) + np.exp(-0.02) * np.prod(-np.expm1(-rates))
    assert law.death_count(1.0).pmf(40) == pytest.approx(all_dead, rel=1e-11)
    assert law.cdf(np.ones(40)) == pytest.approx(all_dead, rel=1e-11)
    assert law.order_statistic(1).pdf(0.0) == pytest.approx(rates.sum() + 0.02, rel=1e-11)


def test_the_density_at_the_start_is_its_limit():
    second = hierarchy(20).order_statistic(2)
    assert second.pdf(0.0) == pytest.approx(second.pdf(1e-30), rel=1e-9)


def test_a_log_that_is_not_resolved_is_refused():
    law = mo.factor_mo([bf.Gamma(1.0)], spread(20)[:, None])
    with pytest.raises(mo.AccuracyError, match="below what"):
        law.death_count(900.0).logpmf(0)
    assert credit.loss(law, 1.0, [2.0] * 19 + [3.0]).logpmf(1.0) == -np.inf


def test_logs_in_a_steep_tail_of_the_factor_are_right_or_refused():
    psi, loadings = 8.222 * bf.Stable(0.9212), 1.0 + 1e-12 * spread(200)[:, None]
    counts = mo.factor_mo([psi], loadings).death_count(1.011)
    exact = mo.extendible_mo(psi, 200).death_count(1.011)
    assert counts.logpmf(195) == pytest.approx(exact.logpmf(195), abs=1e-6)
    with pytest.raises(mo.AccuracyError):
        counts.logpmf(100)


def test_the_shortfall_of_a_death_count():
    counts, exact = (
        mo.extendible_mo(bf.Drift(0.1), 30).death_count(1.0),
        stats.binom(30, -np.expm1(-0.1)),
    )
    levels, k = np.array([0.5, 0.999]), np.arange(31)
    var = exact.ppf(levels)
    expected = var + np.maximum(k - var[:, None], 0) @ exact.pmf(k) / (1 - levels)
    np.testing.assert_allclose(counts.expected_shortfall(levels), expected, rtol=1e-11)


@pytest.mark.parametrize("name", LARGE)
def test_the_ends_of_time_and_no_exposure(name):
    law = LARGE[name](20)
    assert credit.loss(law, 0.0, 2.0).pmf(0.0) == 1.0
    assert credit.loss(law, np.inf, np.arange(20)).pmf(190) == pytest.approx(1.0, abs=1e-14)
    assert credit.loss(law, 1.0, 0.0).expected_shortfall(0.9) == 0.0
    assert law.order_statistic(2).cdf([1e-200, 1e200]) == pytest.approx([0.0, 1.0], abs=1e-9)


def test_a_loss_can_be_copied():
    loss = credit.loss(copula(6), 1.0, spread(6))
    for other in copy.deepcopy(loss), pickle.loads(pickle.dumps(loss)):
        np.testing.assert_array_equal(other.contributions(0.9), loss.contributions(0.9))
        assert other.rvs(random_state=0) == loss.rvs(random_state=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: credit.loss(copula(3), 1.0, [1, -1, 1]), "exposures.*-1"),
        (lambda: credit.loss(copula(3), 1.0, [1, 1]), "each of the 3 names"),
        (lambda: credit.loss(copula(3), -1.0, 1.0), "t must"),
        (lambda: credit.loss(copula(3), 1.0, 1.0, unit=1e-9), "coarser unit"),
        (lambda: credit.loss(copula(3), 1.0, 1.0).expected_shortfall(1.0), "level"),
        (lambda: credit.loss(copula(3).copula(), 1.0, 1.0), "law must be a law of lifetimes"),
        (lambda: hierarchy(30).with_margins(curves(30)).death_count(1.0), r"rvs\(\)"),
        (
            lambda: credit.loss(
                mo.extendible_mo(bf.Gamma(1.0), 5000).with_margins(1 + np.arange(5000) % 150),
                1,
                1.5 + np.arange(5000) % 5,
            ),
            r"work.*fewer distinct margins",
        ),
        (lambda: credit.loss(copula(3000), 1.0, 1.0), r"limited to.*rvs\(\)"),
        (
            lambda: credit.loss(mo.factor_mo([bf.Gamma(1.0)] * 3, spread(90).reshape(30, 3)), 1, 1),
            r"disjoint sectors.*rvs\(\)",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
