"""The JAX backend, and the samplers on it."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import mo_dists as mo
import mo_dists_pymc as pmo
from mo_dists import bernstein as bf

from .cases import CASES, LIFETIMES, sample

sampling = pytest.importorskip("pymc.sampling.jax")
jax = pytest.importorskip("jax")


def assert_same_under_jax(model, point):
    expected = model.compile_fn([model.logp(), model.dlogp()], mode="FAST_COMPILE")({"p": point})
    function = jax.jit(jax.value_and_grad(sampling.get_jaxified_logp(model)))
    value, (gradient,) = function([point])
    np.testing.assert_allclose(value, expected[0], rtol=1e-12)
    np.testing.assert_allclose(gradient, expected[1], rtol=1e-9)
    return function


@pytest.mark.parametrize("name", ["hazards", "free_loadings", "freund", "usl_base"])
def test_value_and_gradient(name):
    case = CASES[name]
    point, (x, censored) = np.array(case.point), sample(case.frozen(), 6)
    with pm.Model() as model:
        record = (
            {"censored": pm.Data("mask", censored), "entry": x / 2} if name in LIFETIMES else {}
        )
        arguments = case.build(pm.Flat("p", shape=point.size))
        case.distribution("x", **arguments, observed=pm.Data("data", x), **record)
    value, _ = assert_same_under_jax(model, point)([-point])
    assert value == -np.inf


def test_counts_and_a_margin():
    x = mo.usl_shock(0.3, 3).rvs(5, 0)
    with pm.Model() as model:
        p = pm.Flat("p", shape=2)
        pmo.DeathCount("k", bf.Gamma(p[0]), pm.Data("n", [9, 5]), p[1], observed=[2, 5])
        pmo.Joint("x", pmo.USLShock.dist(p[0], 3), pm.Exponential.dist(p[1]), observed=x)
    assert_same_under_jax(model, np.array([0.3, 1.5]))


@pytest.mark.filterwarnings("ignore:Skipping")
def test_data_that_stay_an_input():
    case, p, x = CASES["hazards"], pt.vector(shape=(8,)), pt.tensor(shape=(4, 3))
    logp = pm.logp(case.dist(p), x)
    outputs, data = [logp, pt.grad(logp.sum(), p)], case.frozen().rvs(4, 0)
    results = [
        pm.compile([p, x], outputs, mode=m)(case.point, data) for m in ("JAX", "FAST_COMPILE")
    ]
    for ours, expected in zip(*results, strict=True):
        np.testing.assert_allclose(ours, expected)


def test_there_is_no_gradient_in_the_value():
    with pm.Model() as model:
        law = pmo.ExchangeableMO.dist([1.0, 0.5])
        pm.Potential("x", pm.logp(law, np.array([1.0, 2.0]) / pm.HalfNormal("scale")))
    with pytest.raises(ValueError, match="no gradient in their value"):
        jax.grad(sampling.get_jaxified_logp(model))([0.0])


@pytest.mark.parametrize(("sampler", "mutable"), [("numpyro", True), ("blackjax", False)])
def test_sampling(sampler, mutable):
    """A multiple of all rates has a Gamma posterior."""
    pytest.importorskip(sampler)
    unit = mo.exchangeable_mo([1.0, 0.5])
    x = unit.rvs(60, 0) / 2.0
    shape, rate = 1 + x.size - (x[:, 0] == x[:, 1]).sum(), 1 - unit.logsf(x).sum()
    with pm.Model():
        c = pm.Exponential("c", 1.0)
        pmo.ExchangeableMO("x", [c, c / 2], observed=pm.Data("data", x) if mutable else x)
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        trace = pm.sample(50, tune=50, chains=2, nuts_sampler=sampler, random_seed=0, **quiet)
    draws, deviation = trace.posterior["c"].to_numpy(), np.sqrt(shape) / rate
    assert abs(draws.mean() - shape / rate) < 0.7 * deviation
    assert 0.6 * deviation < draws.std() < 1.5 * deviation
