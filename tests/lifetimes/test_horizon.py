"""Draws up to a horizon."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz

from .cases import CASES

ROWS = 20_000
SECTOR = np.arange(60) % 3
LOADINGS = np.column_stack([np.ones(60), SECTOR[:, None] == np.arange(3)]) * np.geomspace(
    0.2, 3.0, 240
).reshape(60, 4)
MIXED = bf.Gamma(1.0) + bf.Drift(0.5) + bf.Killing(0.1)
OTHERS = {
    "frailty": lambda: mo.extendible_mo(MIXED + bf.Stable(0.6), 200),
    "sectors": lambda: mo.hierarchical_mo(MIXED, dict.fromkeys(range(3), bf.Stable(0.7)), SECTOR),
    "unequal": lambda: mo.factor_mo(
        [MIXED, bf.Stable(0.1), bf.Stable(0.95), bf.Poisson(0.5)], LOADINGS
    ),
    "dirichlet": lambda: mo.extendible_gmo(additive.Dirichlet(2.0, hz.Constant(1.0)), 70),
    "own margins": lambda: OTHERS["unequal"]().with_margins([0.5, hz.Weibull(0.8, 1.0)] * 30),
    "own clock": lambda: mo.factor_gmo(
        [additive.TimeChanged(MIXED, hz.from_function(np.square, inverse=np.sqrt))], LOADINGS[:, :1]
    ),
    "freund": lambda: mo.freund([0.5, 1.0, 0.3], [2.0, 1.5, 0.9]),
    "gumbel": lambda: mo.gumbel_exponential(2.0, [1.0, 0.5, 0.7]),
    "independent": lambda: mo.independent([mo.extendible_mo(MIXED, 50), hz.Weibull(2.0, 1.0)]),
}


def check_against_sf(law, horizon, **options):
    """The share of draws beyond points up to the horizon, on single components, pairs and all."""
    x = law.rvs(ROWS, 1, horizon=horizon, **options)
    assert ((x > 0.0) & ((x <= horizon) | (x == np.inf))).all()
    ends, rng = sorted({0, law.dim // 2, law.dim - 1}), np.random.default_rng(0)
    sets = [*itertools.combinations(ends, 1), *itertools.combinations(ends, 2), range(law.dim)]
    for members, share in itertools.product(sets, (0.3, 1.0, None)):
        point = np.zeros(law.dim)
        point[list(members)] = horizon * (share or rng.random(len(members)))
        beyond = int((x > point).all(axis=1).sum())
        assert stats.binomtest(beyond, ROWS, law.sf(point)).pvalue > 1e-5, (members, share)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_every_shock_model_has_its_law_up_to_the_horizon(name):
    case = CASES[name]
    for method in ["auto", "tilted"] if "tilted" in case.methods else ["auto"]:
        check_against_sf(case.law, 0.4, method=method)


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [0.02, 1.5])
@pytest.mark.parametrize("name", OTHERS)
def test_portfolios_and_other_laws(name, horizon):
    check_against_sf(OTHERS[name](), horizon)


@pytest.mark.parametrize("horizon", [1e-9, 0.05, 0.3, 5.0])
def test_own_margins_give_the_whole_draws_up_to_the_horizon(horizon):
    late = hz.PiecewiseConstant([0.1], [0.0, 1.0])
    margins = [0.5, hz.Weibull(0.8, 1.0), late, stats.uniform(0.0, 2.0)]
    for law in mo.exchangeable_mo([0.3, 0.0, 0.2, 0.1]), mo.gumbel_exponential(2.0, [1.0] * 4):
        whole = law.with_margins(margins).rvs(3000, 0)
        early = law.with_margins(margins).rvs(3000, 0, horizon=horizon)
        np.testing.assert_allclose(early, np.where(whole <= horizon, whole, np.inf), 1e-14)


def test_the_number_of_early_deaths_has_the_exact_law():
    law = OTHERS["frailty"]()
    counts, exact = (law.rvs(ROWS, 2, horizon=0.02) < np.inf).sum(axis=1), law.death_count(0.02)
    for most in (0, 2, 5, 20, 199):
        assert stats.binomtest(int((counts <= most).sum()), ROWS, exact.cdf(most)).pvalue > 1e-4


@pytest.mark.parametrize("name", OTHERS)
def test_threads_change_no_draw_and_survivors_raise_no_warning(name):
    law = OTHERS[name]()
    with warnings.catch_warnings(action="error"):
        one, two = (law.rvs(ROWS, 3, horizon=0.05, workers=n) for n in (1, 2))
    np.testing.assert_array_equal(one, two)


@pytest.mark.parametrize("name", OTHERS)
def test_the_ends_of_time(name):
    law = OTHERS[name]()
    assert (law.rvs(5, 0, horizon=0) == np.inf).all()
    np.testing.assert_array_equal(law.rvs(5, 0, horizon=np.inf), law.rvs(5, 0))
    assert law.rvs((0, 2), 0, horizon=1.0).shape == (0, 2, law.dim)


def test_draws_that_underflow_still_warn():
    law = mo.generalized_mo({(0,): hz.Weibull(1e-3, 1.0)})
    with pytest.warns(RuntimeWarning, match="beyond the range"):
        law.rvs(100, 0, horizon=1.0)


@pytest.mark.parametrize("horizon", [-1.0, np.nan, "soon", [1.0, 2.0]])
def test_a_bad_horizon_is_named(horizon):
    with pytest.raises((ValueError, TypeError), match="horizon"):
        OTHERS["freund"]().rvs(horizon=horizon)


def test_copulas_refuse_a_horizon():
    copula = OTHERS["freund"]().copula()
    for law in copula, mo.usl_shock(0.5, 2), mo.joint(copula, [stats.norm()] * 3):
        with pytest.raises(ValueError, match="horizon needs a law of lifetimes"):
            law.rvs(horizon=0.5)
