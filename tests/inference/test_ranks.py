"""Copulas fitted to ranks."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf
from tests.support import real_data


def gumbel(theta):
    return mo.gumbel_exponential(theta, [1.0, 1.0]).survival_copula()


def cuadras_auge(alpha):
    return mo.exchangeable_mo([1 - alpha, alpha]).survival_copula()


def asymmetric(a, b):
    return mo.marshall_olkin([1 / a - 1, 1 / b - 1, 1.0]).survival_copula()


def three(own, pair):
    rates = {(0,): own[0], (1,): own[1], (2,): own[2], (0, 1): pair, (0, 1, 2): 1.0}
    return mo.marshall_olkin(rates).copula()


def test_gumbel_on_the_danish_fires():
    fires = real_data("danish_fire.csv")
    losses = np.column_stack([fires["Building"], fires["Contents"]])
    losses = losses[(losses > 0.0).all(axis=1)]
    result = mo.fit_ranks(gumbel, losses, {"theta": 1.5})
    assert result.params["theta"] == pytest.approx(1.17582, abs=5e-6)
    assert result.loglik == pytest.approx(67.4065, abs=5e-5)


def test_equal_ranks_have_the_ordinary_density():
    x = gumbel(3.0).rvs(60, 0)
    ranks = stats.rankdata(x, axis=0)
    assert (ranks[:, 0] == ranks[:, 1]).any()
    result = mo.fit_ranks(gumbel, x, {"theta": 1.5})
    theta, logs = result.params["theta"], -np.log(ranks / 61)
    norm = (logs**theta).sum(axis=1) ** (1 / theta)
    density = logs.sum(axis=1) - norm + (theta - 1) * np.log(logs).sum(axis=1)
    density += (1 - 2 * theta) * np.log(norm) + np.log(norm + theta - 1)
    assert result.loglik == pytest.approx(density.sum(), abs=1e-4)


@pytest.mark.parametrize(
    ("build", "true", "start"),
    [
        *((cuadras_auge, {"alpha": alpha}, {"alpha": 0.4}) for alpha in (0.2, 0.5, 0.8)),
        (asymmetric, {"a": 0.3, "b": 0.7}, {"a": 0.5, "b": 0.5}),
        (three, {"own": [0.5, 1.0, 2.0], "pair": 0.7}, {"own": [1.0] * 3, "pair": 1.0}),
        (lambda a: mo.extendible_mo(bf.Stable(a), 30).copula(), {"a": 0.5}, {"a": 0.8}),
        (lambda a: mo.usl_shock(a, 3), {"a": 0.3}, {"a": 0.1}),
        (lambda q: mo.usl_extendible(q, 4), {"q": 0.8}, {"q": 0.6}),
        (lambda a: mo.exgmo_copula([a]).flip(), {"a": 0.3}, {"a": 0.6}),
    ],
)
def test_copulas_with_ties_are_recovered(build, true, start):
    result = mo.fit_ranks(build, stats.norm.ppf(build(**true).rvs(3000, 1)), start)
    assert (result.method, result.message) == ("distance", "converged")
    for name, value in true.items():
        assert np.all(abs(result.params[name] - value) < 3.5 * result.stderr[name])
        assert np.all(result.stderr[name] < 0.2 * np.array(value))


@pytest.mark.parametrize(
    ("build", "name", "true"), [(gumbel, "theta", 2.0), (cuadras_auge, "alpha", 0.5)]
)
def test_standard_errors_match_the_spread(build, name, true):
    fits = [mo.fit_ranks(build, x, {name: true}) for x in build(true).rvs((40, 300), 0)]
    spread = np.std([fit.params[name] for fit in fits], ddof=1)
    assert np.mean([fit.stderr[name] for fit in fits]) == pytest.approx(spread, rel=0.3)


def test_only_the_ranks_matter():
    x = asymmetric(0.3, 0.7).rvs(300, 0)
    start = {"a": 0.5, "b": 0.5}
    raw, ranked = (mo.fit_ranks(asymmetric, d, start) for d in (x, stats.rankdata(x, axis=0)))
    assert raw.params == ranked.params
    swapped = mo.fit_ranks(asymmetric, x[::-1, ::-1], start)
    assert_allclose(list(swapped.params.values())[::-1], list(raw.params.values()), rtol=1e-3)


def test_a_distance_allows_for_coarse_margins():
    x = np.floor(5 * gumbel(2.0).rvs(4000, 0))
    result = mo.fit_ranks(gumbel, x, {"theta": 1.5}, method="distance")
    assert abs(result.params["theta"] - 2.0) < 3.0 * result.stderr["theta"] < 0.15
    assert "values repeat" in mo.fit_ranks(gumbel, x, {"theta": 1.5}).notes[-1]


def test_a_distance_is_no_likelihood():
    x = cuadras_auge(0.5).rvs(300, 0)
    result = pickle.loads(pickle.dumps(mo.fit_ranks(cuadras_auge, x, {"alpha": 0.3})))
    assert isinstance(result, mo.FitResult)
    assert np.isnan(result.loglik)
    assert "likelihood" not in result.summary()
    with pytest.raises(AttributeError, match="has no aic"):
        _ = result.aic
    low, high = result.conf_int()["alpha"]
    assert high - low == pytest.approx(2 * 1.96 * result.stderr["alpha"], rel=0.05)
    with pytest.raises(ValueError, match="fit to ranks"):
        mo.goodness_of_fit(result, x)


def test_what_the_copula_does_not_determine():
    def build(alpha, scale):
        return mo.exchangeable_mo([scale * (1 - alpha), scale * alpha]).survival_copula()

    x = cuadras_auge(0.5).rvs(300, 0)
    result = mo.fit_ranks(build, x, {"alpha": 0.3, "scale": 2.0})
    assert result.unidentified == ("scale",)
    alone = mo.fit_ranks(cuadras_auge, x, {"alpha": 0.3})
    assert result.stderr["alpha"] == pytest.approx(alone.stderr["alpha"], rel=1e-2)
    rates = mo.fit_ranks(lambda r: mo.marshall_olkin(r).survival_copula(), x, {"r": [1.0] * 3})
    assert len(rates.unidentified) == 3


@pytest.mark.parametrize(
    ("build", "start"), [(cuadras_auge, {"alpha": 0.3}), (gumbel, {"theta": 2})]
)
def test_negative_dependence_ends_at_the_boundary(build, start):
    result = mo.fit_ranks(build, gumbel(2.0).rvs(200, 0) * [1, -1], start)
    assert result.boundary == tuple(start)
    assert result.dist.kendall_tau() == pytest.approx(0.0, abs=1e-6)


@pytest.mark.parametrize("divisor", [100, 101])
def test_fit_warns_of_ranks(divisor):
    u = (stats.rankdata(cuadras_auge(0.5).rvs(100, 0), axis=0) - 0.5 * (divisor == 100)) / divisor
    with pytest.warns(UserWarning, match="look like ranks.*fit_ranks"):
        mo.fit(cuadras_auge, u, {"alpha": 0.3})


X = np.array([[1.0, 2.0], [2.0, 1.0], [3.0, 4.0], [4.0, 3.0]])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.where(X == 3.0, np.nan, X), {}, "no missing or censored"),
        (X * [2, 0] + 2, {}, "column 1 of data is constant"),
        (X[:2], {}, "at least 3 rows"),
        (mo.LifetimeData(X, entry=0.5), {}, "no entry"),
        (X, {"method": "pseudo-likelihood"}, "ranks break them"),
        (X, {"method": "tau"}, "method must"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        mo.fit_ranks(cuadras_auge, data, {"alpha": 0.3}, **options)


def test_a_pole_at_equal_ranks_is_named():
    def cusped(a):
        return mo.min_stable(bf.Stable(a), 2, "F1").copula()

    x = cusped(0.5).rvs(100, 0)
    assert "pole" in mo.fit_ranks(cusped, x, {"a": 0.4}).notes[-1]
    assert "pole" not in mo.fit_ranks(gumbel, x, {"theta": 2.0}).notes[-1]
