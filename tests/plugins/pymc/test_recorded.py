"""Delayed entry and deaths in intervals, against `loglik` of the frozen laws."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest

import mo_dists as mo
import mo_dists_pymc as pmo
from mo_dists import additive
from mo_dists import bernstein as bf

from .cases import CASES, differences, sample

pytestmark = pytest.mark.usefixtures("no_compiler")

PAIR = {(0,): 1.0, (1,): 2.0, (0, 1): 0.7}
LAW = mo.marshall_olkin(PAIR)
X = np.array([[0.5, 0.5], [0.25, 0.75], [2.0, 1.0]])
# One of each form, and the laws that go by corners: a Sato process, and a large dimension.
NAMES = ["hazards", "size_rates", "armageddon", "free_loadings", "size_hazards", "freund"]
NAMES += ["freund_matrix", "gumbel", "sato_gamma", "gamma"]


def recorded(law, rows):
    """Exact, censored and interval deaths in any mix, after entries that differ."""
    rng, (x, censored) = np.random.default_rng(0), sample(law, rows)
    bounded = ~censored & (rng.random(x.shape) < 0.5) & (np.arange(law.dim) < 3)
    lower = np.where(bounded, x * rng.choice([0.0, 0.5], x.shape), np.nan)
    entry = np.fmin(x, lower) * rng.choice([0.0, 0.6], x.shape)
    return np.where(bounded, x + 0.5, x), {"censored": censored, "lower": lower, "entry": entry}


@pytest.mark.parametrize("name", NAMES)
def test_value_and_gradient(name):
    case, p = CASES[name], pt.vector(shape=(len(CASES[name].point),))
    point, (x, record) = np.array(case.point), recorded(case.frozen(), 6)
    data, logp = mo.LifetimeData(x, **record), pm.logp(case.dist(p, **record), x)
    value, gradient = pm.compile([p], [logp, pt.grad(logp.sum(), p)])(point)
    np.testing.assert_allclose(value, case.frozen().loglik(data), rtol=0, atol=1e-9)
    expected = differences(lambda p: case.frozen(p).loglik(data).sum(), point, 1e-4)
    np.testing.assert_allclose(gradient, expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", ["sparse", "freund", "gumbel"])
def test_narrow_intervals_tend_to_the_density(name):
    case = CASES[name]
    x = case.frozen().rvs(30, 0)
    x = x[(np.diff(np.sort(x)) > 0.0).all(axis=1)]
    lower = x * (1 - 1e-11)
    logp = pm.logp(case.dist(np.array(case.point), lower=lower), x).eval()
    expected = case.frozen().logpdf(x) + np.log(x - lower).sum(axis=1)
    np.testing.assert_allclose(logp, expected, rtol=0, atol=1e-8)


def test_corners_that_cancel_give_no_number():
    law = pmo.ExtendibleGMO.dist(additive.Sato(bf.Gamma(1.0)), 2, lower=X[1:] - [[1e-9], [0.5]])
    assert np.isnan(pm.logp(law, X[1:]).eval()).tolist() == [True, False]


@pytest.mark.parametrize(
    ("distribution", "family", "build"),
    [
        (pmo.GumbelExponential, mo.gumbel_exponential, lambda v: [1 + v, [v, 1.0]]),
        (pmo.ExtendibleGMO, mo.extendible_gmo, lambda v: [additive.Sato(bf.Gamma(v)), 2]),
    ],
)
def test_parameters_that_vary_by_row(distribution, family, build):
    levels = np.array([0.3, 1.0, 2.0])
    logp = pm.logp(distribution.dist(*build(pt.constant(levels)), lower=X / 2), X).eval()
    data = mo.LifetimeData(X, lower=X / 2)
    expected = [family(*build(level)).loglik(data)[row] for row, level in enumerate(levels)]
    np.testing.assert_allclose(logp, expected, rtol=0, atol=1e-9)


def test_an_interval_begins_no_earlier_than_the_entry():
    logp = pm.logp(pmo.MarshallOlkin.dist(PAIR, entry=0.1, lower=0.0), X).eval()
    np.testing.assert_allclose(logp, np.log(LAW.cdf(X - 0.1)))


def test_new_data_are_used_and_checked():
    with pm.Model() as model:
        record = {name: pm.Data(name, np.zeros((3, 1))) for name in ("entry", "lower")}
        pmo.MarshallOlkin("x", PAIR, observed=X, **record)
        logp = model.compile_logp()
        pm.set_data({"entry": X / 4, "lower": X / 2})
        data = mo.LifetimeData(X, entry=X / 4, lower=X / 2)
        assert logp({}) == pytest.approx(LAW.loglik(data).sum())
        for name in record:
            pm.set_data({"entry": X / 4, "lower": X / 2} | {name: 2 * X})
            with pytest.raises(ValueError, match=f"{name} must lie between"):
                logp({})


def test_an_entry_is_matched_by_its_labels():
    x = pd.DataFrame(X, list("abc"), ["left", "right"])
    with pm.Model() as model:
        pmo.MarshallOlkin("x", PAIR, observed=x, entry=(x / 2).iloc[::-1, ::-1])
    assert model.compile_logp()({}) == pytest.approx((LAW.logpdf(X) - LAW.logsf(X / 2)).sum())


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"entry": 0.3}, r"entry must lie between 0 .* got 0.3 for 0.25 at \[1, 0\]"),
        ({"lower": [0.0, 0.6]}, r"lower must lie between 0 .* at \[0, 1\]"),
        ({"entry": -1.0}, "entry must lie in"),
        ({"entry": np.nan}, "entry must lie in"),
        ({"lower": np.zeros(3)}, "lower must broadcast"),
    ],
)
def test_bad_input(record, message):
    with pm.Model(), pytest.raises(ValueError, match=message):
        pmo.MarshallOlkin("x", PAIR, observed=X, **record)
