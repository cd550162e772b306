"""Covariates, which multiply the hazards of a row."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.inference.models import ONES, PAIR, assert_same, flat, pair, weibull_pair

RNG = np.random.default_rng(0)
Z = pd.DataFrame({"age": RNG.normal(size=300), "smoker": RNG.random(300) < 0.4})
LOGS = Z.to_numpy(float) @ [0.4, -0.7]
X = weibull_pair(1.5, 1.0, 2.0, 0.8).rvs(300, 1) * np.exp(-LOGS / 1.5)[:, None]
FITS = {
    "shortcut": lambda data: mo.generalized_mo.fit(data, hz.Weibull),
    "general": lambda data: mo.fit(weibull_pair, data, {"shape": 1.0} | ONES),
}


def test_two_groups_of_exponential_times_have_a_closed_form():
    x, z = X[:, :1], Z["smoker"].to_numpy()
    result = mo.marshall_olkin.fit(mo.LifetimeData(x, covariates=Z[["smoker"]]))
    effect, counts = np.log(x[~z].mean() / x[z].mean()), np.array([z.sum(), (~z).sum()])
    assert result.params["coef"] == {"smoker": pytest.approx(effect)}
    assert result.stderr["coef"] == {"smoker": pytest.approx(np.sqrt((1 / counts).sum()), rel=1e-5)}
    assert result.names == ((0,), "coef[smoker]")

    def profile(b):
        return counts[0] * b - 300 * np.log(x[~z].sum() + np.exp(b) * x[z].sum())

    def excess(b):
        return 2 * (profile(effect) - profile(b)) - stats.chi2.ppf(0.95, 1)

    ends = [optimize.brentq(excess, effect, effect + side) for side in (-1, 1)]
    assert_allclose(pickle.loads(pickle.dumps(result)).conf_int()["coef"]["smoker"], ends, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("resolution", [None, 0.1])
@pytest.mark.parametrize("name", FITS)
def test_scale_and_location_do_not_matter(name, resolution):
    base, moved = (
        FITS[name](mo.LifetimeData(X, covariates=z, resolution=resolution))
        for z in (Z, Z.assign(age=1e7 * (400 + Z["age"]), smoker=1e-9 * Z["smoker"]))
    )
    assert moved.message == "converged"
    assert moved.loglik == pytest.approx(base.loglik, abs=1e-6)
    for own, other in (moved.params, base.params), (moved.stderr, base.stderr):
        assert_allclose(flat(own["coef"]) * [1e7, 1e-9], flat(other["coef"]), rtol=2e-3)
    assert_allclose(moved.at([4e9, 1e-9]).sf([1, 1]), base.at([0, 1]).sf([1, 1]), rtol=1e-3)
    intervals = [result.conf_int(params=["coef"])["coef"]["age"] for result in (moved, base)]
    assert_allclose(np.multiply(intervals[0], 1e7), intervals[1], rtol=2e-3)


@pytest.mark.parametrize("resolution", [None, 0.1])
def test_covariates_by_shock(resolution):
    covariates = {(0,): Z, (0, 1): Z[["age"]]}
    data = mo.LifetimeData(
        X[:80], covariates={s: z[:80] for s, z in covariates.items()}, resolution=resolution
    )
    result = FITS["shortcut"](data)
    assert_same(result, FITS["general"](data))
    coef, shape = result.params["coef"], result.params["shape"]
    assert {s: list(own) for s, own in coef.items()} == {s: list(z) for s, z in covariates.items()}
    total = 0.0
    for i, row in Z[:80].astype(float).iterrows():
        logs = [sum(b * row[name] for name, b in coef.get(s, {}).items()) for s in PAIR]
        law = weibull_pair(shape, *(np.exp(logs) * [result.params[s] for s in PAIR]))
        total += law.loglik(data[i])[0]
    assert total == pytest.approx(result.loglik, abs=1e-8)
    for given in row, dict(row), {(0,): row, (0, 1): [row["age"]]}:
        assert_allclose(result.at(given).sf([0.5, 1.0]), law.sf([0.5, 1.0]))


BUILDS = [
    lambda c: mo.exchangeable_mo(size_rates=[c, 1.0]),
    lambda c: mo.exchangeable_gmo([hz.Weibull(1.5, c), hz.Constant(1.0)]),
    lambda c: mo.extendible_gmo(additive.Sato(c * bf.Gamma(1.0)), 2),
    lambda c: mo.factor_mo([bf.Gamma(1.0), bf.Drift(1.0)], [[1.0, c], [2.0, 1.0]]),
    lambda c: mo.factor_gmo([additive.Sato(c * bf.Gamma(1.0))], [[1.0], [2.0]]),
    lambda c: mo.hierarchical_mo(c * bf.Gamma(1.0), {0: bf.Drift(1.0), 1: bf.Drift(2.0)}, [0, 1]),
    lambda c: mo.extendible_gmo(additive.Sato(c * bf.Gamma(1.0)).shifted(0.5), 2),
]


@pytest.mark.parametrize("build", BUILDS)
def test_the_survival_function_of_any_shock_model_is_raised_to_a_power(build):
    data = mo.LifetimeData(X[:25], entry=0.5 * X[:25], covariates=Z["smoker"][:25])
    result = mo.fit(build, data, {"c": 1.0})
    power, smokers = np.exp(result.params["coef"]["smoker"]), Z["smoker"][:25].to_numpy()
    assert_allclose(result.at(1).logsf(X), power * result.dist.logsf(X))
    by_row = np.where(smokers, result.at(1).loglik(data), result.dist.loglik(data))
    assert by_row.sum() == pytest.approx(result.loglik, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", FITS)
def test_a_group_without_deaths_has_its_effect_at_the_boundary(name):
    smokers = Z[["smoker"]].to_numpy()
    result = FITS[name](mo.LifetimeData(X, censored=smokers, covariates=Z[["smoker"]]))
    assert result.boundary == ("coef[smoker]",)
    others = FITS[name](X[~smokers[:, 0]])
    assert_allclose(flat(result.stderr)[:4], flat(others.stderr), rtol=1e-3)
    low, high = result.conf_int(params=["coef"])["coef"]["smoker"]
    expected = -result.at(0).logsf(X[smokers[:, 0]]).sum()
    assert low == -np.inf
    assert np.exp(high) * expected == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, rel=0.03)


def test_refusals():
    data, by_shock = (mo.LifetimeData(X, covariates=z) for z in (Z, {(0, 1): Z}))
    with pytest.raises(ValueError, match="covariates by shock need listed shocks"):
        mo.exchangeable_mo.fit(by_shock)
    with pytest.raises(ValueError, match=r"name the shock \(0, 1\)"):
        mo.marshall_olkin.fit(by_shock, [(0,), (1,)])
    with pytest.raises(ValueError, match="no shock model"):
        mo.fit(lambda theta: mo.gumbel_exponential(theta, [1.0, 1.0]), data, {"theta": 2.0})
    with pytest.raises(ValueError, match="named 'coef'"):
        mo.fit(lambda coef: pair(coef, 1.0, 1.0), data, {"coef": 1.0})
    with pytest.raises(ValueError, match="no covariates"):
        mo.marshall_olkin.fit(X).at([1.0])
    result = mo.marshall_olkin.fit(data)
    for row, message in ({"age": 1}, "include 'smoker'"), (Z, "one row"), ([1e9, 0], "far out"):
        with pytest.raises(ValueError, match=message):
            result.at(row)
    assert_allclose(result.at(Z[2:3][["smoker", "age"]]).mean(), result.at(Z.iloc[2]).mean())
