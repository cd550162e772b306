"""Models in which PyMC would lose a tie, make one, or count it twice."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions.shape_utils import change_dist_size

import mo_dists as mo
import mo_dists_pymc as pmo
from mo_dists import bernstein as bf

pytestmark = pytest.mark.usefixtures("no_compiler")

PAIR = {(0,): 1.0, (1,): 2.0, (0, 1): 0.7}
X = np.array([[0.5, 0.5], [0.25, 0.75]])
GAP = np.array([[0.5, 0.5], [np.nan, 0.75]])
LAWS = {
    "lifetimes": (lambda **kw: pmo.MarshallOlkin.dist(PAIR, **kw), mo.marshall_olkin(PAIR)),
    "copula": (lambda **kw: pmo.USLShock.dist(0.5, 2, **kw), mo.usl_shock(0.5, 2)),
}
DISTORTIONS = {
    "scale": lambda x: 3.0 * x,
    "quotient": lambda x: x / pt.dscalar(),
    "shift by component": lambda x: x + np.array([0.1, 0.2]),
    "exp": pt.exp,
    "log": pt.log,
    "power": lambda x: x**1.5,
    "reciprocal": lambda x: 1 / x,
    "abs": lambda x: abs(x - 0.5),
    "sigmoid": pt.sigmoid,
    "shifted scale": lambda x: 2 * x + 1,
    "matrix": lambda x: x @ np.array([[2.0, 0.0], [0.0, 2.0]]),
    "choice by component": lambda x: pt.where(np.array([True, False]), x, change_dist_size(x, 2)),
    "cumsum": lambda x: x.cumsum(axis=0),
}


def mixture(name, **kwargs):
    other = pmo.MarshallOlkin.dist(PAIR | {(0,): 3.0})
    return pm.Mixture(name, [0.5, 0.5], [pmo.MarshallOlkin.dist(PAIR), other], **kwargs)


def custom(transform, **kwargs):
    def dist(size):
        return transform(pmo.MarshallOlkin.dist(PAIR, size=size))

    return pm.CustomDist("x", dist=dist, signature="->(d)", **kwargs)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("name", DISTORTIONS)
def test_a_transform_that_distorts_ties_is_refused(name, law):
    with pytest.raises(ValueError, match="Scale the rates"):
        pm.logp(DISTORTIONS[name](LAWS[law][0](size=2)), X)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("move", [lambda x: x + np.array([[1.0], [2.0]]), lambda x: 1 - x])
def test_a_common_shift_or_reflection_keeps_the_density(move, law):
    dist, frozen = LAWS[law]
    logp = pm.logp(move(dist(size=2)), move(X))
    np.testing.assert_allclose(logp.eval(), frozen.logpdf(X))


TIELESS = {
    "single shocks": (pmo.MarshallOlkin, mo.marshall_olkin, [{(0,): 1.0, (1,): 2.0}]),
    "all rates": (pmo.MarshallOlkin, mo.marshall_olkin, [[1.0, 2.0, 0.0]]),
    "by size": (pmo.ExchangeableMO, mo.exchangeable_mo, [[1.0, 0.0]]),
    "drift": (pmo.ExtendibleMO, mo.extendible_mo, [bf.Drift(1.5), 2]),
    "own factors": (pmo.FactorMO, mo.factor_mo, [[bf.Gamma(1.0), bf.Stable(0.5)], np.eye(2)]),
    "independence": (pmo.USLShock, mo.usl_shock, [1.0, 2]),
    "gumbel": (pmo.GumbelExponential, mo.gumbel_exponential, [2.0, [1.0, 2.0]]),
    "freund": (pmo.Freund, mo.freund, [[1.0, 2.0], [3.0, 1.0]]),
}


@pytest.mark.parametrize("name", TIELESS)
def test_a_law_that_cannot_tie_may_be_transformed(name):
    distribution, family, arguments = TIELESS[name]
    expected, x = family(*arguments).logpdf(X[1]), distribution.dist(*arguments)
    assert pm.logp(3.0 * x, 3.0 * X[1]).eval() == pytest.approx(expected - 2 * np.log(3.0))
    assert pm.logp(pt.log(x), np.log(X[1])).eval() == pytest.approx(expected + np.log(X[1]).sum())


def test_a_variable_scale_of_a_law_that_cannot_tie_is_sampled_without_a_gradient():
    def dist(scale, size):
        return scale * pmo.GumbelExponential.dist(2.0, [1.0, 2.0], size=size)

    with pm.Model() as model:
        pm.CustomDist("x", pm.Flat("scale"), dist=dist, signature="()->(d)", observed=X[1])
    expected = mo.gumbel_exponential(2.0, [0.5, 1.0]).logpdf(X[1])
    assert model.compile_logp()({"scale": 2.0}) == pytest.approx(expected)
    _, steps = pm.sampling.mcmc.assign_step_methods(model)
    assert pm.NUTS not in steps


def test_a_model_refuses_a_scaled_law_or_mixture():
    with pm.Model() as model:
        custom(lambda x: 3.0 * x, observed=X)
    with pytest.raises(ValueError, match="Scale the rates"):
        model.logp()
    with pytest.raises(ValueError, match="Scale the rates"):
        pm.logp(2.0 * pm.Mixture.dist([0.5, 0.5], LAWS["lifetimes"][0](size=2)), X[0])


def test_what_depends_on_observed_lifetimes_may_transform_them():
    with pm.Model() as model:
        x = pmo.MarshallOlkin("x", PAIR, observed=X)
        pm.Normal("y", 2.0 * x, observed=2.0 * X)
    expected = mo.marshall_olkin(PAIR).logpdf(X).sum() - 2 * np.log(2 * np.pi)
    assert model.compile_logp()({}) == pytest.approx(expected)


LOG = pm.distributions.transforms.log
LATENT = {
    "plain": lambda: pmo.MarshallOlkin("x", PAIR),
    "no transform": lambda: pmo.USLShock("x", 0.5, 2, default_transform=None, initval=X[1]),
    "log transform": lambda: pmo.MarshallOlkin("x", PAIR, default_transform=LOG),
    "mixture": lambda: mixture("x"),
    "custom": lambda: custom(lambda x: x + 1.0),
}


@pytest.mark.parametrize("step", [pm.Slice, pm.Metropolis])
@pytest.mark.parametrize("name", LATENT)
def test_no_step_method_gets_a_latent_variable(name, step):
    with pm.Model() as model:
        LATENT[name]()
    with pytest.raises(ValueError, match="never propose"):
        model.logp()
    with pytest.raises(ValueError, match="never propose"):
        step(model=model, initial_point={model.value_vars[0].name: X[1]})


def test_the_density_is_not_lent_to_a_free_variable():
    law = pmo.MarshallOlkin.dist(PAIR)
    with pm.Model() as model:
        with pytest.raises(ValueError, match="never propose"):
            pm.Potential("prior", pm.logp(law, pm.HalfFlat("x", shape=2)))
        pm.CustomDist("y", X[0], logp=lambda y, _: pm.logp(law, y), signature="(d)->(d)")
        with pytest.raises(ValueError, match="never propose"):
            model.logp()


def test_there_is_no_gradient_in_the_value():
    scale = pt.dscalar()
    with pytest.raises(ValueError, match="no gradient in their value"):
        pt.grad(pm.logp(pmo.MarshallOlkin.dist(PAIR), X / scale).sum(), scale)


def test_an_observed_mixture():
    with pm.Model() as model:
        mixture("x", observed=X)
    parts = [mo.marshall_olkin(rates).pdf(X) for rates in (PAIR, PAIR | {(0,): 3.0})]
    assert model.compile_logp()({}) == pytest.approx(np.log(np.mean(parts, axis=0)).sum())


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
def test_a_missing_value_is_named_however_it_comes_in():
    with pm.Model() as unobserved:
        pmo.USLShock("x", 0.5, 2, size=2)
    with pm.Model() as mixed:
        mixture("x", observed=GAP)
    with pm.Model() as changed:
        pmo.MarshallOlkin("x", PAIR, observed=pm.Data("data", X))
        pm.set_data({"data": GAP})
    for model in (pm.observe(unobserved, {"x": GAP}), mixed, changed):
        with pytest.raises(ValueError, match="missing value"):
            model.logp().eval({v: np.ones(1) for v in model.value_vars})


def test_single_precision_is_refused():
    with pytensor.config.change_flags(floatX="float32"), pm.Model() as model:
        with pytest.raises(ValueError, match="floatX='float32'"):
            pmo.MarshallOlkin("x", PAIR, observed=X)
        mixture("y", observed=X)
        with pytest.raises(ValueError, match="floatX='float32'"):
            model.logp()
