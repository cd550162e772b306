"""Draws against the survival function and the ties of the frozen laws."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import mo_dists as mo
import mo_dists_pymc as pmo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.support import assert_frequencies

from .cases import CASES

ROWS = 20_000
# The draws themselves are the same on every backend, and this one compiles nothing.
PLAIN = {"mode": "FAST_COMPILE"}


def assert_law(x, law):
    points = law.rvs(12, 0) * np.random.default_rng(0).uniform(0.2, 0.8, (12, law.dim))
    assert_frequencies((x[:, None] > points).all(axis=2).sum(axis=0), len(x), law.sf(points))
    assert_frequencies((x[:, 0] == x[:, 1]).sum(), len(x), law.tie_probability())


@pytest.mark.parametrize("name", CASES)
def test_draws_follow_the_frozen_law(name):
    case = CASES[name]
    for p in (case.point, *case.corners[:1]):
        variable = case.dist(pt.constant(np.array(p, float)), size=ROWS)
        assert_law(pm.draw(variable, random_seed=1, **PLAIN), case.frozen(p))


BY_ROW = {
    "shocks": (pmo.MarshallOlkin, mo.marshall_olkin, lambda v: [{(0,): v, (1,): 1, (0, 1): 1 - v}]),
    "hazards": (
        pmo.GeneralizedMO,
        mo.generalized_mo,
        lambda v: [{(0,): hz.Weibull(3 * v, v), (1,): 1.0, (0, 1): hz.Gompertz(v, 0.5)}],
    ),
    "sizes": (pmo.ExchangeableMO, mo.exchangeable_mo, lambda v: [[v, 0.1, 1 - v]]),
    "extendible": (
        pmo.ExtendibleMO,
        mo.extendible_mo,
        lambda v: [v * bf.Stable(v) + bf.Drift(v), 3],
    ),
    "multiple": (pmo.ExtendibleMO, mo.extendible_mo, lambda v: [v * bf.Gamma(0.5), 3]),
    "clock": (
        pmo.ExtendibleGMO,
        mo.extendible_gmo,
        lambda v: [
            additive.Sato(bf.Gamma(v), v) + additive.TimeChanged(bf.Gamma(1), hz.Weibull(2 * v, v)),
            3,
        ],
    ),
    "factor": (
        pmo.FactorMO,
        mo.factor_mo,
        lambda v: [[bf.Gamma(v), bf.Drift(0.2)], [[v, 1.0], [1.0, v], [v - 0.25, 1.0]]],
    ),
    "size_hazards": (
        pmo.ExchangeableGMO,
        mo.exchangeable_gmo,
        lambda v: [[hz.Weibull(2 * v, v), v]],
    ),
    "freund": (pmo.Freund, mo.freund, lambda v: [[v, 1.0], [2.0, 3 * v]]),
    "gumbel": (pmo.GumbelExponential, mo.gumbel_exponential, lambda v: [1 + v, [v, 1.0]]),
    "usl": (pmo.USLExtendible, mo.usl_extendible, lambda v: [v, 3]),
}


@pytest.mark.parametrize("name", BY_ROW)
def test_parameters_that_vary_by_row(name):
    distribution, family, build = BY_ROW[name]
    levels, group = np.array([0.25, 0.9]), np.random.default_rng(0).integers(2, size=ROWS)
    x = pm.draw(distribution.dist(*build(pt.constant(levels[group]))), random_seed=1, **PLAIN)
    laws = [family(*build(level)) for level in levels]
    for index, law in enumerate(laws):
        assert_law(x[group == index], law)

    x, group, v = x[:300], group[:300], pt.vector()
    logp = pm.logp(distribution.dist(*build(v)), x)
    outputs = pm.compile([v], [logp, pt.grad(logp.sum(), v)], **PLAIN)(levels[group])

    def logpdf(shift):
        return np.choose(group, [family(*build(level + shift)).logpdf(x) for level in levels])

    np.testing.assert_allclose(outputs[0], logpdf(0.0), rtol=0, atol=1e-9)
    slopes = (4 * logpdf(1e-6) - 3 * logpdf(0.0) - logpdf(2e-6)) / 2e-6
    np.testing.assert_allclose(outputs[1], slopes, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    ("batch", "options", "shape"),
    [
        ((), {}, (3,)),
        ((), {"size": 0}, (0, 3)),
        ((), {"shape": (4, 2, 3)}, (4, 2, 3)),
        ((2,), {}, (2, 3)),
        ((4, 1), {"size": (4, 2)}, (4, 2, 3)),
        ((2,), {"size": (4, 2), "censored": [False, True, False]}, (4, 2, 3)),
        ((), {"censored": np.zeros((5, 3))}, (5, 3)),
    ],
)
def test_shapes(batch, options, shape):
    scales = np.random.default_rng(0).uniform(1, 2, batch)
    variable = pmo.ExtendibleMO.dist(pt.constant(scales) * bf.Stable(0.5), 3, **options)
    x = pm.draw(variable, random_seed=0, **PLAIN)
    assert x.shape == variable.type.shape == shape
    unit, censored = mo.extendible_mo(bf.Stable(0.5), 3), options.get("censored")
    dead = np.where(np.asarray(censored, bool), np.nan, x)
    events = (np.diff(np.sort(dead), prepend=-1.0) > 0).sum(axis=-1)
    expected = unit.logpdf(x * scales[..., None], censored) + events * np.log(scales)
    np.testing.assert_allclose(pm.logp(variable, x).eval(**PLAIN), expected)


def test_seeds_give_the_same_draws_on_every_backend():
    variable = pmo.ExtendibleMO.dist(bf.Gamma(pt.constant([1.0, 2.0])), 3)
    plain = pm.draw(variable, 2, random_seed=1, **PLAIN)
    np.testing.assert_array_equal(pm.draw(variable, 2, random_seed=1, mode="NUMBA"), plain)
    assert not np.isin(plain[0], plain[1]).any()


def test_bad_parameters_give_no_draws():
    with pytest.raises(ValueError, match=r"alpha in \(0, 1"):
        pm.draw(pmo.ExtendibleMO.dist(bf.Stable(pt.constant(1.5)), 3), **PLAIN)
    with pytest.raises(ValueError, match="would never die"):
        pm.draw(pmo.MarshallOlkin.dist({(0,): 1.0, (1,): pt.constant(1.0) - 1.0}), **PLAIN)
