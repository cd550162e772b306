"""Whole models: sampling, prediction, and what is refused."""

import compileall
import shutil
import subprocess
import sys

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import mo_dists as mo
import mo_dists_pymc as pmo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.inference.models import retinopathy
from tests.support import ROOT

from .cases import sample

QUIET = {"progressbar": False, "random_seed": 1}
SHORT = {"draws": 300, "tune": 300, "chains": 2, **QUIET}
PLAIN = {"mode": "FAST_COMPILE"}
PAIR = {(0,): 1.0, (1,): 2.0, (0, 1): 0.5}


def assert_recovers(trace, **truth):
    assert not trace.sample_stats["diverging"].any()
    for name, value in truth.items():
        draws = trace.posterior[name].to_numpy()
        assert abs(draws.mean() - value) < 4 * draws.std() < 0.5 * value


def test_an_extendible_regression_with_nutpie_then_loo_and_prediction():
    law, z = mo.extendible_mo(1.5 * bf.Gamma(0.8), 10), np.linspace(-1, 1, 600)
    x = law.rvs(z.size, 0) / np.exp(0.7 * z)[:, None]
    x, censored = np.minimum(x, 2), (x > 2).astype(int)
    with pm.Model(coords={"row": range(z.size), "name": range(10)}):
        c, a, slope = pm.LogNormal("c"), pm.LogNormal("a"), pm.Normal("slope")
        psi = c * pt.exp(slope * pm.Data("z", z, dims="row")) * bf.Gamma(a)
        data, mask = pm.Data("data", x), pm.Data("mask", censored)
        pmo.ExtendibleMO("x", psi, 10, observed=data, censored=mask, dims=("row", "name"))
        trace = pm.sample(nuts_sampler="nutpie", cores=2, **SHORT)
        assert_recovers(trace, c=1.5, a=0.8, slope=0.7)

        pm.compute_log_likelihood(trace, progressbar=False)
        pointwise = trace.log_likelihood["x"]
        assert pointwise.dims == ("chain", "draw", "row")
        first = {name: float(trace.posterior[name][0, 0]) for name in ("c", "a", "slope")}
        frozen = mo.extendible_mo(first["c"] * np.exp(-first["slope"]) * bf.Gamma(first["a"]), 10)
        assert float(pointwise[0, 0, 0]) == pytest.approx(frozen.logpdf(x[0], censored[0]))
        loo = az.loo(trace)
        assert 1.5 < (loo.p_loo if hasattr(loo, "p_loo") else loo.p) < 5

        pm.set_data({"z": [-1.0, 1.0]}, coords={"row": [0, 1]})
        future = pm.sample_posterior_predictive(trace, predictions=True, **QUIET).predictions["x"]
    assert future.shape == (2, 300, 2, 10)
    means = future.mean(["chain", "draw", "name"])
    np.testing.assert_allclose(means, law.mean()[0] * np.exp([0.7, -0.7]), rtol=0.2)


def test_a_usl_model_with_pymc_nuts():
    with pm.Model():
        u = mo.usl_extendible(0.8, 6).rvs(400, 0)
        pmo.USLExtendible("u", pm.Uniform("q", 0.5, 1.0), 6, observed=u)
        assert_recovers(pm.sample(nuts_sampler="pymc", cores=1, **SHORT), q=0.8)


def test_chains_in_spawned_processes():
    """A hazard from scipy travels too, and is read anew from `pm.Data`."""

    def shocks(rate):
        return {(0,): stats.gamma(2.0), (1,): 1.0, (0, 1): hz.Weibull(1.5, rate)}

    x, censored = sample(mo.generalized_mo(shocks(0.6)), 400)
    with pm.Model():
        data = pm.Data("data", x)
        pmo.GeneralizedMO("x", shocks(pm.LogNormal("rate")), observed=data, censored=censored)
        trace = pm.sample(nuts_sampler="pymc", cores=2, mp_ctx="spawn", **SHORT)
    assert_recovers(trace, rate=0.6)


def test_the_likelihood_of_the_retinopathy_study():
    months, censored = retinopathy()
    rates = {(0,): 0.0121006, (1,): 0.0301837, (0, 1): 0.00265913}
    best = {members: hz.Weibull(0.807025, rate) for members, rate in rates.items()}
    logp = pm.logp(pmo.GeneralizedMO.dist(best, censored=censored), months)
    assert logp.sum().eval(**PLAIN) == pytest.approx(-827.1350589, abs=1e-6)


def test_new_data_change_the_likelihood():
    law = mo.extendible_mo(bf.Gamma(1.0), 4)
    (x, censored), (later, later_censored) = sample(law, 70), sample(law, 45, seed=1)
    with pm.Model() as model:
        data, mask = pm.Data("data", x), pm.Data("mask", censored)
        pmo.ExtendibleMO("x", bf.Gamma(pm.Flat("a")), 4, observed=data, censored=mask)
        logp = model.compile_logp(**PLAIN)
        assert logp({"a": 1.0}) == pytest.approx(law.logpdf(x, censored).sum())
        assert logp({"a": -1.0}) == -np.inf
        pm.set_data({"data": later})
        with pytest.raises(ValueError, match=r"broadcast|shape"):
            logp({"a": 1.0})
        pm.set_data({"mask": later_censored})
        assert logp({"a": 1.0}) == pytest.approx(law.logpdf(later, later_censored).sum())
        pm.set_data({"data": later[:, :3]})
        with pytest.raises(ValueError, match=r"4 components|broadcast"):
            logp({"a": 1.0})


@pytest.mark.parametrize("options", [{}, {"default_transform": None}])
@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
@pytest.mark.parametrize("copula", [False, True])
def test_an_unobserved_variable_is_refused(copula, sampler, options):
    with pm.Model():
        if copula:
            pmo.USLShock("x", pm.Uniform("a"), 2, **options)
        else:
            pmo.MarshallOlkin("x", PAIR | {(0,): pm.LogNormal("rate")}, **options)
        with pytest.raises(ValueError, match="must be observed"):
            pm.sample(
                nuts_sampler=sampler, compile_kwargs=PLAIN if sampler == "pymc" else {}, **SHORT
            )


def test_an_unobserved_variable_has_prior_draws():
    with pm.Model(coords={"row": range(5), "eye": ["left", "right"]}) as model:
        pmo.MarshallOlkin("x", PAIR | {(0,): pm.LogNormal("rate")}, dims=("row", "eye"))
        x = pm.sample_prior_predictive(50, random_seed=1).prior["x"]
    assert x.shape == (1, 50, 5, 2)
    assert (x.sel(eye="left") == x.sel(eye="right")).any()
    assert "x ~ MarshallOlkin(" in model.str_repr()


def test_a_copula_with_no_variable():
    law = mo.usl_extendible(stats.beta(2.0, 3.0), 4)
    variable = pmo.USLExtendible.dist(stats.beta(2.0, 3.0), 4, size=20)
    u = pm.draw(variable, random_seed=0, **PLAIN)
    np.testing.assert_allclose(pm.logp(variable, u).eval(**PLAIN), law.logpdf(u))


V = pt.dscalar("v")
GAMMA = bf.Gamma(V)
ONES = np.ones((4, 2))
REFUSED = [
    (lambda: pmo.MarshallOlkin("x", PAIR, observed=np.ones((4, 3))), "2 components"),
    (lambda: pmo.MarshallOlkin("x", PAIR, observed=pm.Data("d", np.ones((4, 3)))), "2 components"),
    (lambda: pmo.MarshallOlkin("x", PAIR, shape=(4, 3)), "2 components"),
    (lambda: pmo.MarshallOlkin("x", PAIR, dims="three"), "2 components"),
    (lambda: pmo.MarshallOlkin("x", PAIR, observed=[[1.0, np.nan]]), r"missing value at \[0, 1\]"),
    (lambda: pmo.MarshallOlkin("x", PAIR, observed=[[1.0, "a"]]), "real numbers"),
    (lambda: pmo.MarshallOlkin("x", PAIR, observed=ONES, censored=2 * ONES), "0 and 1"),
    (lambda: pmo.MarshallOlkin("x", PAIR, observed=ONES, censored=ONES[:3]), "must broadcast"),
    (lambda: pmo.MarshallOlkin("x", {(0, 1): np.ones(3)}, observed=ONES), "must broadcast"),
    (lambda: pmo.MarshallOlkin("x", {(0,): -1.0}), r"shock \(0,\) must lie in"),
    (lambda: pmo.MarshallOlkin("x", {(0,): V, (2,): V}), "component 1 would never die"),
    (lambda: pmo.MarshallOlkin("x", pt.ones(4)), "2\\^dim - 1 rates"),
    (lambda: pmo.GeneralizedMO("x", {(0,): hz.Gompertz(-1.0, 1.0)}), "would never die"),
    (lambda: pmo.ExchangeableMO("x"), "exactly one"),
    (lambda: pmo.ExchangeableMO("x", pt.vector()), "give dim="),
    (lambda: pmo.ExchangeableMO("x", pt.ones(5000)), "limited to 2,048"),
    (lambda: pmo.ExchangeableMO("x", sequence=V * pt.ones(13)), "limited to 12"),
    (lambda: pmo.ExtendibleMO("x", V, 3), "psi must be a Bernstein function"),
    (lambda: pmo.ExtendibleMO("x", GAMMA, 0), "dim must be at least 1"),
    (lambda: pmo.ExtendibleGMO("x", additive.Sato(bf.Exponential(V)), 3), "self-decomposable"),
    (lambda: pmo.FactorMO("x", [GAMMA], ONES), "length 1 on axis -1"),
    (lambda: pmo.FactorMO("x", [GAMMA, GAMMA], -ONES), "loadings must lie in"),
    (lambda: pmo.FactorMO("x", [GAMMA, GAMMA], [pt.ones(2)] * 2), "nested 2 deep"),
    (lambda: pmo.FactorGMO("x", [V], ONES[:, :1]), r"processes\[0\] must be an additive"),
    (lambda: pmo.HierarchicalMO("x", GAMMA, {"a": GAMMA}, ["a", "b"]), "'b' of component 1"),
    (lambda: pmo.ExchangeableGMO("x", [0, 0]), "no component would ever die"),
    (lambda: pmo.Freund("x", [V, V], [V, V, V]), "stressed_rates must have the length 2"),
    (lambda: pmo.Freund("x", [1.0, 1.0], [0.0, 1.0]), "would never die"),
    (lambda: pmo.Freund("x", ONES[:2], ONES[:2]), "say which with matrix="),
    (lambda: pmo.GumbelExponential("x", 0.5, [V, V]), "theta must lie in"),
    (lambda: pmo.USLShock("x", 0.9, 3), "at most 1/2"),
    (lambda: pmo.USLShock("x", V, 2, censored=ONES), "only lifetimes"),
]


@pytest.mark.parametrize(("build", "message"), REFUSED, ids=[m for _, m in REFUSED])
def test_bad_input(build, message):
    with (
        pm.Model(coords={"three": range(3)}),
        pytest.raises((ValueError, TypeError), match=message),
    ):
        build()


def test_a_missing_extra_says_what_to_install():
    paths = [str(ROOT), str(ROOT / "plugins")]
    code = f"import sys; sys.path[:0] = {paths}; sys.modules['pymc'] = None; import mo_dists_pymc"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install 'mo_dists[pymc]'" in result.stderr


def test_a_zip_without_sources_has_the_same_cache_keys(tmp_path):
    package = shutil.copytree(
        ROOT / "plugins" / "mo_dists_pymc", tmp_path / "app" / "mo_dists_pymc"
    )
    compileall.compile_dir(package, legacy=True, quiet=1)
    for source in package.glob("*.py"):
        source.unlink()
    paths = [shutil.make_archive(tmp_path / "app", "zip", package.parent), str(ROOT)]
    code = """
import pymc as pm, pytensor, mo_dists_pymc as pmo
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key as compile_op
logp = pm.logp(pmo.ExchangeableMO.dist([1.0, 2.0]), [1.0, 1.0])
nodes = pytensor.graph.FunctionGraph(outputs=[logp]).toposort()
keys = {compile_op(n.op, n)[1] for n in nodes if isinstance(n.op, pmo._ops._Op)}
"""
    exec(code, here := {})
    code = f"import sys; sys.path[:0] = {paths}{code}print(pmo.__file__, sorted(keys))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert len(here["keys"]) == 4
    assert result.stdout.startswith(paths[0]), result.stderr
    assert str(sorted(here["keys"])) in result.stdout


def test_piecewise_rates_with_named_dimensions_have_their_length_checked():
    with pm.Model(coords={"piece": range(3)}):
        rates = pm.Exponential("rates", 1.0, dims="piece")
        assert len(hz.PiecewiseConstant([1.0, 2.0], rates).rates) == 3
        with pytest.raises(ValueError, match="one entry more"):
            hz.PiecewiseConstant([1.0], rates)
