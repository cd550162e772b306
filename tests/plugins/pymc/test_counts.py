"""`DeathCount` against `death_count` of the frozen law."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import mo_dists as mo
import mo_dists_pymc as pmo
from mo_dists import bernstein as bf
from tests.support import assert_frequencies, real_data

from .cases import CASES, differences

pytestmark = pytest.mark.usefixtures("no_compiler")

SIZES, DEATHS = np.array([1, 5, 5, 40, 40, 12]), np.array([1, 0, 5, 3, 21, 7])
TIMES = np.array([1.0, 0.5, 2.0, 0.3, 1.0, 3.0])


def logpmf(psi, sizes=SIZES, times=TIMES, deaths=DEATHS):
    rows = zip(sizes, times, deaths, strict=True)
    return np.array([mo.extendible_mo(psi, n).death_count(t).logpmf(k) for n, t, k in rows])


@pytest.mark.parametrize("name", ["gamma", "stable", "armageddon", "compound"])
def test_value_and_gradient(name):
    case, p = CASES[name], pt.dvector()
    logp = pm.logp(pmo.DeathCount.dist(case.build(p)["psi"], SIZES, TIMES), DEATHS)
    function = pm.compile([p], [logp, pt.grad(logp.sum(), p)])
    for point in map(np.array, (case.point, *case.corners[:1])):
        value, gradient = function(point)
        np.testing.assert_allclose(value, logpmf(case.build(point)["psi"]), rtol=0, atol=1e-9)
        expected = differences(lambda p: logpmf(case.build(p)["psi"]).sum(), point)
        np.testing.assert_allclose(gradient, expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("rate", [1e-9, 0.3, 30.0])
def test_independent_deaths_are_binomial_far_into_the_tails(rate):
    deaths = np.array([0, 1, 100, 250])
    logp = pm.logp(pmo.DeathCount.dist(bf.Drift(rate), 400, 1.0), deaths).eval()
    ways = stats.binom.logpmf(deaths, 400, 0.5) + 400 * np.log(2.0)
    expected = ways + deaths * np.log(-np.expm1(-rate)) - (400 - deaths) * rate
    np.testing.assert_allclose(logp, expected, rtol=1e-12, atol=1e-9)


def test_counts_that_cannot_be():
    killing = pmo.DeathCount.dist(bf.Killing(1.0) + pt.constant(0.0) * bf.Gamma(1.0), 3, 1.0)
    chances = np.exp(pm.logp(killing, np.arange(-1, 5)).eval())
    np.testing.assert_allclose(chances, [0, np.exp(-1), 0, 0, -np.expm1(-1), 0])
    idle = pmo.DeathCount.dist(bf.Gamma(1.0), [0, 3], [1.0, 0.0])
    np.testing.assert_allclose(
        pm.logp(idle, [[0], [1]]).eval(), [[0, 0], [-np.inf] * 2], atol=1e-99
    )


def test_draws_of_cohorts_that_differ():
    sizes, times, psi = [3, 20, 0], [2.0, 0.3, 1.0], bf.Gamma(0.7) + bf.Drift(0.1)
    counts = pm.draw(pmo.DeathCount.dist(psi, sizes, times, size=(5000, 3)), random_seed=0)
    assert counts.dtype == np.int64
    assert not counts[:, 2].any()
    for n, t, column in zip(sizes[:2], times, counts.T, strict=False):
        pmf = mo.extendible_mo(psi, n).death_count(t).pmf(np.arange(n + 1))
        assert_frequencies(np.bincount(column, minlength=n + 1), len(column), pmf)


@pytest.mark.parametrize("dim", [[30, 50], 30])
def test_seeds_give_the_same_counts_on_every_backend(dim):
    variable = pmo.DeathCount.dist(bf.Gamma(1.0), dim, 1.0)
    draws = [pm.draw(variable, 3, random_seed=1, mode=mode) for mode in ("NUMBA", None)]
    np.testing.assert_array_equal(*draws)


def test_new_cohorts():
    with pm.Model() as model:
        sizes, deaths = pm.Data("sizes", [4, 4]), pm.Data("deaths", [1, 2])
        pmo.DeathCount("k", bf.Gamma(1.0), sizes, pm.Data("t", [1.0, 1.0]), observed=deaths)
        logp = model.compile_logp()
        pm.set_data({"sizes": SIZES, "deaths": DEATHS, "t": TIMES})
        assert logp({}) == pytest.approx(logpmf(bf.Gamma(1.0)).sum())
        pm.set_data({"sizes": SIZES[:2]})
        with pytest.raises(ValueError, match="dim must broadcast"):
            logp({})


def test_the_fit_of_rating_b():
    table = real_data("sp_defaults_1981_2000.csv")
    with pm.Model() as model:
        c, a = pm.HalfFlat("c"), pm.HalfFlat("a")
        pmo.DeathCount("k", c * bf.Gamma(a), table["Bobligors"], 1, observed=table["Bdefaults"])
        best = pm.find_MAP(progressbar=False, seed=0, tol=1e-13)
    assert [best["c"], best["a"]] == pytest.approx([4.30731, 83.0727], rel=1e-4)
    point = {value.name: best[value.name] for value in model.value_vars}
    assert model.compile_logp(jacobian=False)(point) == pytest.approx(-70.036896, abs=1e-6)


@pytest.mark.parametrize(
    ("dim", "t", "observed", "message"),
    [
        ([5, 2.5], 1.0, None, "dim must hold whole numbers"),
        (-1, 1.0, None, "dim must hold whole numbers"),
        (5, -1.0, None, "t must lie in"),
        (5, 1.0, [1, 0.5], "observed must hold whole numbers"),
        ([5, 5], 1.0, [1, 6], r"more deaths than dim allows, at \[1\]"),
        ([5, 5], 1.0, [1, 2, 3], "dim must broadcast"),
    ],
)
def test_bad_input(dim, t, observed, message):
    with pm.Model(), pytest.raises(ValueError, match=message):
        pmo.DeathCount("k", bf.Gamma(1.0), dim, t, observed=observed)
