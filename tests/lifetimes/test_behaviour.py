"""Shapes, seeds, kinds of input and errors."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz

from .cases import CASES, LOADINGS, each_case

PSI = bf.Stable(0.5)
LAW = mo.extendible_mo(PSI, 3)
PLAIN = ["sparse", "exchangeable", "stable", "factor", "hierarchical", "generalized", "sato gamma"]


@each_case
def test_shapes(case):
    law = case.law
    for size, shape in [(None, ()), (1, (1,)), (0, (0,)), ((2, 0), (2, 0)), ((2, 1), (2, 1))]:
        x = law.rvs(size, 0)
        assert x.shape == (*shape, law.dim)
        assert {np.shape(f(x)) for f in (law.sf, law.logsf, law.cdf, law.pdf, law.logpdf)} == {
            shape
        }
    assert law.marginal([1]).rvs(2, 0).shape == (2, 1)
    assert np.shape(law.support()) == (2, law.dim)


@pytest.mark.parametrize("name", PLAIN)
def test_kinds_of_input(name):
    law = CASES[name].law
    x = np.random.default_rng(0).integers(1, 4, (6, law.dim)).astype(float)
    censored = x == 3
    frozen, before = x.copy(), x.copy()
    frozen.flags.writeable = False
    strided = np.repeat(x, 2, axis=1)[:, ::2]
    forms = [
        x.tolist(),
        x.astype(int),
        x.astype("f4"),
        x.astype(">f8"),
        frozen,
        strided,
        np.asfortranarray(x),
    ]
    for form in forms:
        assert_array_equal(law.logpdf(form, censored.astype(int).tolist()), law.logpdf(x, censored))
        assert_array_equal([law.sf(form), law.cdf(form)], [law.sf(x), law.cdf(x)])
    assert_array_equal(x, before)


def test_pandas_and_masked_input():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(
        {"a": pd.array([1, None], "Int64"), "b": [2.0, 2.0], "c": pd.array([1, 3], object)}
    )
    expected = [LAW.logpdf([1, 2, 1]), np.nan]
    assert_array_equal(LAW.logpdf(frame), expected)
    masked = np.ma.masked_equal([[1, 2, 1], [9, 2, 3]], 9)
    assert_array_equal([LAW.logpdf(masked), LAW.logpdf(list(masked))], [expected] * 2)


@pytest.mark.parametrize("name", PLAIN)
def test_repr_reads_like_the_call_and_pickles_agree(name):
    law = CASES[name].law
    draws = law.rvs(2000, 0)
    again = eval(repr(law), {**vars(mo), **vars(bf), **vars(hz), **vars(additive)})
    for twin in (again, pickle.loads(pickle.dumps(law))):
        assert_array_equal(twin.rvs(2000, 0), draws)


def test_seeds():
    draws = LAW.rvs(3, 7)
    for same in (np.random.default_rng(7), np.random.SeedSequence(7), np.int64(7)):
        assert_array_equal(LAW.rvs(3, rng=same), draws)
    legacy = np.random.RandomState(7)
    assert_array_equal(LAW.rvs(3, legacy), LAW.rvs(3, np.random.RandomState(7)))
    assert not np.array_equal(LAW.rvs(3, legacy), LAW.rvs(3, legacy))
    seeded = mo.extendible_mo(PSI, 3, seed=7)
    assert_array_equal(seeded.rvs(3), draws)
    assert not np.array_equal(seeded.rvs(3), draws)
    assert not np.array_equal(copy.deepcopy(LAW).rvs(3), copy.deepcopy(LAW).rvs(3))


def test_unfrozen_calls():
    x = LAW.rvs(4, 0)
    assert_array_equal(mo.extendible_mo.rvs(PSI, 3, size=4, random_state=0), x)
    assert_array_equal(mo.extendible_mo.rvs(PSI, 3, 4, seed=0), x)
    assert_array_equal(mo.extendible_mo.sf(x, PSI, 3), LAW.sf(x))
    assert_array_equal(
        mo.extendible_mo.logpdf(x=x, psi=PSI, dim=3, censored=x > 1), LAW.logpdf(x, x > 1)
    )
    assert_allclose(mo.exchangeable_mo.cdf(x, size_rates=LAW.size_rates), LAW.cdf(x))
    assert mo.marshall_olkin.kendall_tau([1.0, 1.0, 2.0]) == 0.5
    assert pickle.loads(pickle.dumps(mo.extendible_mo)) is mo.extendible_mo


def test_laws_keep_their_own_copies():
    rates, loadings = np.array([1.0, 2.0]), np.array(LOADINGS)
    laws = mo.exchangeable_mo(rates), mo.factor_mo([PSI] * 3, loadings)
    rates[:] = loadings[:] = 9.0
    assert laws[0].rates.tolist() == [1.0, 2.0]
    assert laws[1].loadings.tolist() == LOADINGS
    with pytest.raises(ValueError, match="read-only"):
        laws[0].size_rates[0] = 0.0


def test_sparse_loadings():
    assert mo.factor_mo([PSI] * 3, sparse.coo_array(LOADINGS)).loadings.tolist() == LOADINGS


def gumbel(x):
    return np.exp(-np.hypot(x[:, 0], x[:, 2]) - x[:, 1])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: mo.marshall_olkin({(0,): -1.0}), ValueError, r"shock \(0,\).*got -1.0"),
        (lambda: mo.marshall_olkin({(0,): np.nan}), ValueError, "got nan"),
        (lambda: mo.marshall_olkin({(0,): 1, (2,): 1}), ValueError, "component 1 would never die"),
        (lambda: mo.marshall_olkin({(0,): 1, (1,): 0}), ValueError, "component 1 would never die"),
        (lambda: mo.marshall_olkin({(10**12,): 1}), ValueError, "component 0 would never die"),
        (lambda: mo.marshall_olkin({(0, 1): 1, (1, 0): 1}), ValueError, "twice"),
        (lambda: mo.marshall_olkin({(0, 0): 1}), ValueError, "each once"),
        (lambda: mo.marshall_olkin({(): 1}), ValueError, "one or more"),
        (lambda: mo.marshall_olkin({0: 1}), TypeError, "tuple of components"),
        (lambda: mo.marshall_olkin({(-1,): 1}), ValueError, "at least 0"),
        (lambda: mo.marshall_olkin({(0, 2): 1}, dim=2), ValueError, "from 0 to 1"),
        (lambda: mo.marshall_olkin({}), ValueError, "at least one shock"),
        (lambda: mo.marshall_olkin([1, 1]), ValueError, r"2\^dim - 1 rates"),
        (lambda: mo.marshall_olkin([1e308] * 3), ValueError, "sum of the rates"),
        (lambda: mo.exchangeable_mo(), TypeError, "exactly one"),
        (lambda: mo.exchangeable_mo([0, 0]), ValueError, "positive entry"),
        (lambda: mo.exchangeable_mo([1.0] * 1100), ValueError, "sum of the rates"),
        (lambda: mo.exchangeable_mo(sequence=[1, 2]), ValueError, "size 2 a negative rate"),
        (
            lambda: mo.exchangeable_mo(sequence=mo.extendible_mo(PSI, 60).sequence),
            ValueError,
            "size_rates",
        ),
        (lambda: mo.extendible_mo(np.sqrt, 3), TypeError, "psi must be a Bernstein"),
        (lambda: mo.extendible_mo(bf.Drift(0.0), 3), ValueError, r"0 < psi\(1\)"),
        (lambda: mo.extendible_mo(PSI, 2.0), TypeError, "dim must be an integer"),
        (lambda: mo.extendible_mo(PSI, 0), ValueError, "dim must be at least 1"),
        (lambda: mo.factor_mo([PSI], [[1], [-1]]), ValueError, "negative.*component 1 on factor 0"),
        (lambda: mo.factor_mo([PSI], [[1], [np.nan]]), ValueError, "got nan"),
        (lambda: mo.factor_mo([PSI], [[1], [0]]), ValueError, "component 1 would never die"),
        (lambda: mo.factor_mo([PSI], [1, 1]), ValueError, r"shape \(dim, 1\)"),
        (lambda: mo.hierarchical_mo(PSI, {"a": PSI}, ["a", "b"]), ValueError, "'b' of component 1"),
        (
            lambda: mo.generalized_mo({(0,): hz.Gompertz(-1, 1)}),
            ValueError,
            "component 0 would never",
        ),
        (lambda: mo.exchangeable_gmo([0, hz.Gompertz(-1, 1)]), ValueError, "unbounded"),
        (
            lambda: mo.extendible_gmo(
                additive.TimeChanged(PSI, hz.PiecewiseConstant([1], [1, 0])), 2
            ),
            ValueError,
            "never die",
        ),
        (lambda: mo.generalized_mo.from_sf(gumbel, 3), ValueError, r"set \(0, 2\)"),
        (
            lambda: mo.generalized_mo.from_sf(lambda x: np.exp(-x.sum(1) - x.prod(1)), 2),
            ValueError,
            r"set \(0, 1\) would fall",
        ),
        (lambda: mo.generalized_mo.from_sf(lambda x: np.exp(-max(x)), 2), TypeError, "in each row"),
        (lambda: LAW.sf([1, 2]), ValueError, r"3 components on its last axis, got shape \(2,\)"),
        (lambda: LAW.sf([[1, 2, "3"]]), TypeError, "'3' in row 0, column 2"),
        (lambda: LAW.sf([1j, 2, 3]), TypeError, "real numbers"),
        (lambda: LAW.sf(np.arange(3).astype("M8[D]")), TypeError, "real numbers"),
        (lambda: LAW.sf([[1, 2, 3], [1]]), ValueError, "rows of one length"),
        (lambda: LAW.logpdf([[1, 2, 3]], [[1, 2, 1]]), ValueError, "2.0 in row 0, column 1"),
        (lambda: LAW.logpdf([1, 2, 3], [True, False]), ValueError, "censored must broadcast"),
        (lambda: LAW.rvs(-1), ValueError, "size must be at least 0"),
        (lambda: LAW.rvs(1.5), TypeError, "size must be an integer"),
        (lambda: LAW.rvs(1, -1), ValueError, "random_state"),
        (lambda: LAW.rvs(1, "seed"), TypeError, "random_state"),
        (lambda: LAW.rvs(1, 0, rng=0), TypeError, "only one"),
        (lambda: LAW.rvs(workers=0), ValueError, "workers"),
        (lambda: LAW.rvs(method="fast"), ValueError, "method must be one of"),
        (lambda: LAW.rvs(method="lfm"), ValueError, "infinitely many jumps"),
        (
            lambda: mo.extendible_mo.rvs(bf.Poisson(1e-12), 2, method="lfm"),
            ValueError,
            "too many jumps",
        ),
        (lambda: mo.marshall_olkin.rvs([1e12, 1, 0], method="am"), ValueError, "too many shocks"),
        (
            lambda: mo.marshall_olkin.rvs([1, 1, 1], method="mdcm"),
            ValueError,
            "needs an exchangeable",
        ),
        (lambda: LAW.marginal(3), ValueError, "from -3 to 2"),
        (lambda: LAW.marginal([0, 0]), ValueError, "each once"),
        (lambda: LAW.kendall_tau(0, 3), ValueError, "j must be from -3 to 2"),
        (lambda: LAW.tail_dependence(side="left"), ValueError, "side"),
        (lambda: LAW.order_statistic(0), ValueError, "k must be from 1 to 3"),
        (lambda: LAW.death_count(-1), ValueError, "t must lie in"),
        (lambda: LAW.step([1, 1], 1.0), ValueError, "alive must have the 3"),
        (lambda: LAW.step([1, 1, 1], -1.0), ValueError, "dt must lie in"),
        (lambda: LAW.survival_paths([2, 1]), ValueError, "times must not fall"),
        (lambda: LAW.given([0, 0, 0]), ValueError, "at least one"),
        (lambda: LAW.marginal([0, 1]).given((0, 1)), TypeError, "not a set"),
        (lambda: LAW.given([0, 2]), ValueError, "only booleans"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
