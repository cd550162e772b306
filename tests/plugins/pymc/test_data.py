"""Data, masks and parameters that have labels, or whose shape shows only when they have values."""

import itertools

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from pytensor.compile.mode import Mode
from scipy.special import logsumexp

import mo_dists as mo
import mo_dists_pymc as pmo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz

from .cases import differences

pytestmark = pytest.mark.usefixtures("no_compiler")

ALL_REWRITES = Mode(linker="py", optimizer="fast_run")
PAIR = {(0,): 1.0, (1,): 2.0, (0, 1): 0.7}
LAW = mo.marshall_olkin(PAIR)
X = np.array([[0.5, 0.5], [0.25, 0.75], [2.0, 1.0]])
MASK = np.array([[0, 0], [1, 0], [0, 0]], bool)
COORDS = {"unit": ["a", "b", "c"], "eye": ["left", "right"]}


def frame(values):
    return pd.DataFrame(values, COORDS["unit"], COORDS["eye"])


def test_a_mask_broadcasts_whatever_shape_it_is_given():
    with pm.Model() as model:
        mask = pm.Data("mask", MASK[:, :1])
        pmo.MarshallOlkin("x", PAIR, observed=pm.Data("data", X), censored=mask)
        pmo.MarshallOlkin("y", PAIR, observed=X, censored=pm.Data("one", [1]))
        logp = model.compile_logp()
        for flags in (MASK[:, :1], MASK[1:2], MASK):
            pm.set_data({"mask": flags})
            assert logp({}) == pytest.approx(LAW.logpdf(X, flags).sum() + LAW.logsf(X).sum())
            assert pm.draw(model["x"]).shape == X.shape


def test_data_of_another_width_are_refused():
    with pm.Model() as model:
        pmo.MarshallOlkin("x", PAIR, observed=pm.Data("data", X))
        pm.set_data({"data": X.T})
    with pytest.raises(ValueError, match="2 components"):
        model.compile_logp(mode=ALL_REWRITES)({})


def test_transposed_parameters_and_masks_are_refused():
    """Under all rewrites, which drop PyTensor's own checks of shapes."""
    x, rows = np.stack([X, 2 * X]), np.ones((2, 3))
    with pm.Model() as model:
        rates, mask = pm.Data("rates", rows[..., None] * [1, 2, 0.7]), pm.Data("mask", x > 1)
        pmo.MarshallOlkin("x", rates, observed=pm.Data("data", x), censored=mask)
        logp = model.compile_logp(mode=ALL_REWRITES)
        for name, message in (("rates", "each parameter"), ("mask", "censored")):
            right = model[name].get_value()
            for wrong in (right.swapaxes(0, 1), right[:, :2], np.tile(right, 2)):
                pm.set_data({name: wrong})
                with pytest.raises(ValueError, match=f"{message} must broadcast"):
                    logp({})
            pm.set_data({name: right})
        assert logp({}) == pytest.approx(LAW.logpdf(x, x > 1).sum())


@pytest.mark.parametrize("length", [1, 4])
def test_rates_of_another_length_are_refused(length):
    variable = pmo.ExchangeableMO.dist(rates := pt.dvector(), dim=2)
    for result in (variable, pm.logp(variable, X)):
        with pytest.raises(ValueError, match="parameter"):
            result.eval({rates: np.ones(length)})


@pytest.mark.parametrize("table", [frame, lambda values: xr.DataArray(values, COORDS)])
def test_a_mask_is_matched_to_the_data_by_its_labels(table):
    mask = table(MASK)
    mask = getattr(mask, "iloc", mask)[[1, 2, 0], ::-1]
    with pm.Model() as model:
        pmo.MarshallOlkin("x", PAIR, observed=table(X), censored=mask)
    assert model.compile_logp()({}) == pytest.approx(LAW.logpdf(X, MASK).sum())


@pytest.mark.parametrize(("module", "table"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_a_mask_is_matched_to_the_data_by_its_columns(module, table):
    table = getattr(pytest.importorskip(module), table)
    x, mask = {"left": X[:, 0], "right": X[:, 1]}, {"right": MASK[:, 1], "left": MASK[:, 0]}
    with pm.Model(coords=COORDS) as model:
        pmo.MarshallOlkin("x", PAIR, observed=table(x), censored=table(mask), dims=tuple(COORDS))
    assert model.compile_logp()({}) == pytest.approx(LAW.logpdf(X, MASK).sum())


def test_rows_that_share_another_order_than_the_model_s_are_matched_by_position():
    x, mask = frame(X).iloc[[1, 2, 0]], frame(MASK).iloc[[1, 2, 0]]
    with pm.Model(coords=COORDS) as model:
        pmo.MarshallOlkin("x", PAIR, observed=x.to_numpy(), censored=mask, dims=tuple(COORDS))
    assert model.compile_logp()({}) == pytest.approx(LAW.logpdf(X, MASK).sum())


DISORDERED = [
    lambda: (frame(X).iloc[:, ::-1], None),
    lambda: (xr.DataArray(X, COORDS).T, None),
    lambda: (xr.DataArray(X, COORDS)[:, ::-1], None),
    lambda: (X, frame(MASK).iloc[:, ::-1]),
    lambda: (X, pm.Data("mask", MASK.T, dims=("eye", "unit"))),
]


@pytest.mark.parametrize("tables", DISORDERED)
def test_labels_in_another_order_than_the_model_s_are_refused(tables):
    with pm.Model(coords=COORDS):
        observed, censored = tables()
        with pytest.raises(ValueError, match="in another order"):
            pmo.MarshallOlkin("x", PAIR, observed=observed, censored=censored, dims=tuple(COORDS))


BY_LABEL = {
    "shocks": (pmo.MarshallOlkin, mo.marshall_olkin, lambda v: [PAIR | {(0,): v, (1,): 2 * v}]),
    "list": (pmo.ExchangeableMO, mo.exchangeable_mo, lambda v: [[v, 0.5]]),
    "psi": (pmo.ExtendibleMO, mo.extendible_mo, lambda v: [v * bf.Gamma(0.5), 2]),
    "copula": (pmo.USLShock, mo.usl_shock, lambda v: [v, 2]),
}


@pytest.mark.parametrize("name", BY_LABEL)
def test_a_label_for_each_row_can_be_marginalized(name):
    extras = pytest.importorskip("pymc_extras")
    (distribution, family, build), x, levels = BY_LABEL[name], X / 3, np.array([0.2, 0.9])
    with pm.Model() as model:
        label = pm.Categorical("label", [0.3, 0.7], shape=len(x))
        distribution("x", *build(pm.Flat("levels", shape=2)[label]), observed=x)
    marginal = extras.marginalize(model, ["label"])

    def expected(levels):
        parts = [family(*build(level)).logpdf(x) for level in levels]
        return logsumexp(parts, b=[[0.3], [0.7]], axis=0).sum()

    outputs = [marginal.logp(), marginal.dlogp()]
    logp, gradient = marginal.compile_fn(outputs)({"levels": levels})
    assert logp == pytest.approx(expected(levels))
    differences = [(expected(levels + h) - expected(levels - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(gradient, differences, rtol=1e-6)


def test_many_hazards_that_vary_by_row_share_their_expressions():
    def shocks(p, z, exp):
        sets = [s for size in (1, 2) for s in itertools.combinations(range(4), size)]
        rates = [exp(p[j] * z - 0.1 * j) for j in range(7)] + [p[7] * z, p[7] * z, p[8]]
        return {s: hz.Weibull(p[9 + j % 2], rates[j * 3 % 10]) for j, s in enumerate(sets)}

    p, point, z = pt.vector(shape=(11,)), np.linspace(0.5, 1.5, 11), np.array([0.2, 1.0, 1.5])
    x = mo.generalized_mo(shocks(point, 1.0, np.exp)).rvs(3, 0)

    def expected(point):
        laws = [mo.generalized_mo(shocks(point, level, np.exp)) for level in z]
        return sum(law.logpdf(row) for law, row in zip(laws, x, strict=True))

    logp = pm.logp(pmo.GeneralizedMO.dist(shocks(p, pt.constant(z), pt.exp)), x).sum()
    function = pm.compile([p], [logp, pt.grad(logp, p)])
    value, gradient = function(point)
    assert value == pytest.approx(expected(point))
    np.testing.assert_allclose(gradient, differences(expected, point), rtol=1e-6, atol=1e-6)
