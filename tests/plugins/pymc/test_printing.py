"""A model prints its laws as they were written."""

import importlib.util
import pickle

import numpy as np
import pymc as pm
import pytest
from pymc.model_graph import random_variable_symbol
from scipy import stats

import mo_dists_pymc as pmo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists_pymc import _printing

WRITTEN = {
    "ExtendibleMO(c * Gamma(a=v[0]) + Drift(rate=0.5), dim=3)": lambda c, v, z: pmo.ExtendibleMO(
        "x", c * bf.Gamma(v[0]) + bf.Drift(0.5), dim=3
    ),
    "MarshallOlkin({(0,): exp(c * z), (1,): 2, (0, 1): v[1] / (1 + c)})": lambda c, v, z: (
        pmo.MarshallOlkin("x", {(0,): pm.math.exp(c * z), (1,): 2, (0, 1): v[1] / (1 + c)})
    ),
    "ExchangeableGMO([Weibull(shape=c, rate=1.0), gamma(2)])": lambda c, v, z: pmo.ExchangeableGMO(
        "x", [hz.Weibull(c, 1.0), stats.gamma(2.0)]
    ),
    "Freund(v, f(v), censored=<constant>)": lambda c, v, z: pmo.Freund(
        "x", v, v.cumsum(), censored=np.zeros((9, 2)), shape=(9, 2)
    ),
    "DeathCount(Gamma(a=c), [10, 20], t=z)": lambda c, v, z: pmo.DeathCount(
        "x", bf.Gamma(c), [10, 20], t=z, observed=[1, 2]
    ),
    "Joint(USLShock(c, 2), Normal(c, 1))": lambda c, v, z: pmo.Joint(
        "x", pmo.USLShock.dist(c, 2), pm.Normal.dist(c, 1.0)
    ),
}


@pytest.mark.parametrize("text", WRITTEN)
def test_a_law_prints_as_it_was_written(text):
    with pm.Model() as model:
        c, v = pm.Uniform("c"), pm.HalfNormal("v", shape=2)
        x = WRITTEN[text](c, v, pm.Data("z", [1.0, 2.0]))
    name = text.partition("(")[0]
    assert x.str_repr() == f"x ~ {text}"
    assert {f"x ~ {text}", "c ~ Uniform(0, 1)"} <= set(model.copy().str_repr().splitlines())
    assert x.str_repr(include_params=False) == f"x ~ {name}"
    assert random_variable_symbol(x) == name
    assert rf"\operatorname{{{name}}}(\text{{" in model.str_repr("latex")


@pytest.mark.parametrize("family", [pmo.USLShock, pmo.USLEqualDiagonals, pmo.USLExtendible])
def test_a_copula_takes_a_name_like_any_distribution(family):
    assert family.dist(0.5, 2, name="u").name == "u"


def test_many_shocks_stay_short():
    shocks = {(i,): 1.0 for i in range(40)}
    with pm.Model():
        assert pmo.MarshallOlkin("x", shocks).str_repr().endswith("(7,): 1, ...})")


def test_other_variables_print_and_pickle_as_without_the_plugin():
    with pm.Model():
        x = pm.Truncated("x", pm.Gamma.dist(2.0, pm.HalfNormal("s")), lower=1.0)
    wrapper = pm.printing.str_for_dist
    for options in ({}, {"formatting": "latex"}, {"include_params": False}):
        assert wrapper(x, **options) == wrapper.__wrapped__(x, **options)
    assert b"mo_dists" not in pickle.dumps(wrapper)


def test_a_pymc_without_the_wrapped_function(monkeypatch):
    monkeypatch.delattr(pm.printing, "str_for_dist")
    fresh = importlib.util.module_from_spec(_printing.__spec__)
    _printing.__spec__.loader.exec_module(fresh)
    assert not hasattr(pm.printing, "str_for_dist")
    assert fresh._text([pm.Normal.dist(), 2.0]) == "[normal(...), 2]"
    assert not hasattr(fresh.with_printing(pm.Normal.dist()), "str_repr")
