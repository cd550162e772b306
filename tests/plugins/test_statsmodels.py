"""The copulas inside statsmodels' own `CopulaDistribution`."""

import importlib
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mo_dists as mo
from tests.support import assert_frequencies

api = pytest.importorskip("statsmodels.distributions.copula.api")
as_copula = importlib.import_module("mo_dists_statsmodels").as_copula

MARGINS = [stats.norm(1.0, 2.0), stats.gamma(2.0)]
COPULAS = [mo.usl_shock(0.4, 2), mo.marshall_olkin([1.0, 2.0, 0.5]).copula()]


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
def test_copula_distribution_is_the_joint_law(copula):
    theirs, ours = api.CopulaDistribution(as_copula(copula), MARGINS), mo.joint(copula, MARGINS)
    x, point = theirs.rvs(20_000, None, None, 0), np.array([1.5, 1.0])
    assert_allclose(x, ours.rvs(20_000, 0), atol=1e-4)  # statsmodels shrinks each level by 1e-10
    assert_allclose(theirs.cdf(x[:50]), ours.cdf(x[:50]), rtol=1e-12)
    assert_frequencies((x <= point).all(axis=1).sum(), len(x), theirs.cdf(point))
    assert theirs.rvs().shape == (1, 2)


def test_margins_with_arguments():
    theirs = api.CopulaDistribution(as_copula(COPULAS[0]), [stats.norm, stats.gamma])
    expected = mo.joint(COPULAS[0], MARGINS).cdf([0.5, 1.0])
    assert theirs.cdf([0.5, 1.0], marg_args=[(1.0, 2.0), (2.0,)]) == pytest.approx(expected)


def test_methods_of_the_copula():
    copula = as_copula(COPULAS[0])
    assert_array_equal(copula.rvs(5, rng=1), copula.rvs(5, random_state=1))
    assert copula.tau() == pytest.approx(0.6 / 1.4)
    assert copula.tau_simulated(20_000, 0) == pytest.approx(copula.tau(), abs=0.03)


def test_refusals():
    law = api.CopulaDistribution(as_copula(COPULAS[0]), MARGINS)
    for method in (law.pdf, law.logpdf):
        with pytest.raises(NotImplementedError, match=r"mo_dists\.joint"):
            method([0.5, 1.0])
    with pytest.raises(ValueError, match="args must be empty"):
        law.cdf([0.5, 1.0], cop_args=(0.3,))
    with pytest.raises(TypeError, match=r"take its copula\(\) first"):
        as_copula(mo.marshall_olkin([1.0, 2.0, 0.5]))


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "mo_dists_statsmodels")
    monkeypatch.setitem(sys.modules, "statsmodels.distributions.copula.copulas", None)
    with pytest.raises(ImportError, match=r"pip install 'mo_dists\[statsmodels\]'"):
        importlib.import_module("mo_dists_statsmodels")
