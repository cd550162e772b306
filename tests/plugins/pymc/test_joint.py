"""A copula under a margin with variables, against `mo.joint`."""

import pickle

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.gradient import NullTypeGradError
from scipy import stats

import mo_dists as mo
import mo_dists_pymc as pmo

from .cases import COPULAS, differences
from .test_draws import assert_law

pytestmark = pytest.mark.usefixtures("no_compiler")

MARGINS = {
    "logistic": (pm.Logistic.dist, stats.logistic),
    "weibull": (pm.Weibull.dist, lambda shape, scale: stats.weibull_min(shape, scale=scale)),
    "gamma": (lambda a, b: pm.Gamma.dist(a, 1 / b), lambda a, b: stats.gamma(a, scale=b)),
    "wald": (
        lambda mu, lam: pm.Wald.dist(mu, lam, alpha=0.25),
        lambda mu, lam: stats.invgauss(mu / lam, 0.25, lam),
    ),
    "exgaussian": (
        lambda a, b: pm.ExGaussian.dist(a, 1.0, nu=b),
        lambda a, b: stats.exponnorm(b, a),
    ),
}


def frozen(name, margin, p, flip):
    copula = COPULAS[name].frozen(p[:1])
    return mo.joint(copula.flip() if flip else copula, MARGINS[margin][1](p[1], p[2]))


def variable(name, margin, p, flip, **kwargs):
    copula, margin = COPULAS[name].dist(p[:1]), MARGINS[margin][0](p[1], p[2])
    return pmo.Joint.dist(copula, margin, flip=flip, **kwargs)


@pytest.mark.parametrize(("margin", "flip"), [("logistic", False), ("weibull", True)])
@pytest.mark.parametrize("name", COPULAS)
def test_value_and_gradient(name, margin, flip):
    p, point = pt.dvector(), np.array([*COPULAS[name].point, 1.4, 0.8])
    x = frozen(name, margin, point, flip).rvs(30, 0)
    logp = pm.logp(variable(name, margin, p, flip), x)
    expected = frozen(name, margin, point, flip).logpdf(x)
    np.testing.assert_allclose(logp.eval({p: point}), expected, rtol=0, atol=1e-9)
    if name == "usl_base":  # PyMC then chooses a step method that needs none
        with pytest.raises(NullTypeGradError):
            pt.grad(logp.sum(), p)
    else:
        slopes = differences(lambda p: frozen(name, margin, p, flip).logpdf(x).sum(), point)
        np.testing.assert_allclose(pt.grad(logp.sum(), p).eval({p: point}), slopes, rtol=1e-6)


def test_tails_that_a_cdf_rounds_to_one_and_values_outside():
    x = np.array([[9.0, 9.0, 10.0], [12.0, 12.0, 12.0], [1.0, 2.0, 3.0], [np.nan, 1.0, 1.0]])
    logp = pm.logp(pmo.Joint.dist(pmo.USLShock.dist(0.3, 3), pm.Normal.dist()), x).eval()
    np.testing.assert_allclose(logp, mo.joint(mo.usl_shock(0.3, 3), stats.norm()).logpdf(x))
    positive = pmo.Joint.dist(pmo.USLShock.dist(0.3, 2), pm.Exponential.dist(1.0))
    assert pm.logp(positive, [-1.0, 1.0]).eval() == -np.inf


@pytest.mark.parametrize(("margin", "flip"), [("wald", False), ("wald", True), ("gamma", False)])
def test_margins_whose_tails_pymc_gets_wrong(margin, flip):
    def expected(p):
        return frozen("usl_shock", margin, p, flip).logpdf(x)

    p, point = pt.dvector(), np.array([0.2, 1.4, 0.6])
    x = frozen("usl_shock", margin, point, flip).rvs(10, 0)
    x = np.vstack([x, x[:5] + 60.0])
    logp = pm.logp(variable("usl_shock", margin, p, flip), x)
    np.testing.assert_allclose(logp.eval({p: point}), expected(point), rtol=0, atol=1e-9)
    slopes = differences(lambda p: expected(p).sum(), point)
    np.testing.assert_allclose(pt.grad(logp.sum(), p).eval({p: point}), slopes, rtol=1e-6)


def test_a_tail_that_underflows_gives_no_wrong_density():
    joint = pmo.Joint.dist(pmo.USLShock.dist(0.3, 2), pm.Gamma.dist(2.0, 1.0))
    assert np.isnan(pm.logp(joint, [900.0, 901.0]).eval())
    coins = pmo.Joint.dist(pmo.USLExtendible.dist(0.5, 2), pm.Gamma.dist(2.0, 1.0))
    expected = np.log(0.5) + stats.gamma(2.0).logpdf([900.0, 901.0]).sum()
    np.testing.assert_allclose(pm.logp(coins, [900.0, 901.0]).eval(), expected)


def test_a_fixed_copula_under_a_margin_that_varies_by_row():
    mixing, means = stats.beta(2.0, 3.0), np.linspace(-1.0, 1.0, 8)
    law = mo.joint(mo.usl_extendible(mixing, 3), stats.norm())
    x = law.rvs(8, 0)
    shifted = pmo.Joint.dist(pmo.USLExtendible.dist(mixing, 3), pm.Normal.dist(means))
    np.testing.assert_allclose(pm.logp(shifted, x + means[:, None]).eval(), law.logpdf(x))


@pytest.mark.parametrize(
    ("margin", "flip"), [("weibull", True), ("exgaussian", False), ("wald", False)]
)
def test_draws(margin, flip):
    """PyMC has no `icdf` for the last two."""
    point = np.array([0.2, 1.4, 0.8])
    ours = variable("usl_shock", margin, point, flip, size=3000)
    assert_law(pm.draw(ours, random_seed=0), frozen("usl_shock", margin, point, flip))
    assert pickle.loads(pickle.dumps(ours.owner.op.law)).dim == 4


@pytest.mark.parametrize(
    ("copula", "margin", "message"),
    [
        (lambda: mo.usl_shock(0.5, 2), pm.Normal.dist, "copula must be one such as"),
        (lambda: pmo.USLShock.dist(0.5, 2), stats.norm, "margin must be a PyMC distribution"),
        (lambda: pmo.USLShock.dist(0.5, 2), lambda: pm.Poisson.dist(1.0), "continuous"),
        (lambda: pmo.USLShock.dist(0.5, 2), lambda: pm.Normal("m"), "already registered"),
        (
            lambda: pmo.USLShock.dist(0.5, 2),
            lambda: pm.NormalMixture.dist([0.5, 0.5], [0.0, 1.0], 1.0),
            "parameters that are numbers",
        ),
    ],
)
def test_bad_input(copula, margin, message):
    with pm.Model(), pytest.raises((TypeError, ValueError), match=message):
        pmo.Joint("x", copula(), margin())
