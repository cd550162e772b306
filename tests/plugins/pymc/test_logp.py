"""`logp` and its gradient against the frozen `logpdf`, on the default backend."""

import functools

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

from .cases import CASES, LIFETIMES, differences, sample


def options(name, censored):
    return {"censored": censored} if name in LIFETIMES else {}


@functools.cache
def compiled(name):
    """(p, x, censored, weights) -> the logp of each row, and the gradient of their weighted sum."""
    case = CASES[name]
    p, weights = pt.vector(shape=(len(case.point),)), pt.vector()
    x, censored = pt.matrix(), pt.matrix(dtype="bool")
    logp = pm.logp(case.dist(p, **options(name, censored)), x)
    outputs = [logp, pt.grad((logp * weights).sum(), p)]
    return pytensor.function([p, x, censored, weights], outputs, on_unused_input="ignore")


POINTS = [(name, p) for name, case in CASES.items() for p in (case.point, *case.corners)]


# Few rows take an integral for each tie, and many share a table.
@pytest.mark.parametrize("rows", [2, 150])
@pytest.mark.parametrize(("name", "p"), POINTS, ids=str)
def test_value_and_gradient(name, p, rows):
    case, p = CASES[name], np.array(p, float)
    x, censored = sample(case.frozen(p), rows)
    weights = np.random.default_rng(1).normal(size=rows)

    def logpdf(p):
        return case.frozen(p).logpdf(x, **options(name, censored))

    logp, gradient = compiled(name)(p, x, censored, weights)
    assert np.isfinite(logp).all()
    np.testing.assert_allclose(logp, logpdf(p), rtol=0, atol=1e-9)
    expected = differences(lambda p: weights @ logpdf(p), p)
    np.testing.assert_allclose(gradient, expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_any_values(name):
    """Impossible ties, deaths at 0, missing values, and what lies outside the support."""
    case, rng = CASES[name], np.random.default_rng(2)
    law, values = case.frozen(), [0.0, -0.0, 0.3, 0.5, 1.0, -1.0, np.inf, np.nan]
    x = rng.choice(values, (400, law.dim), p=[0.05, 0.05, 0.5, 0.3, 0.07, 0.01, 0.01, 0.01])
    censored = rng.random(x.shape) < 0.3
    with np.errstate(all="ignore"):
        logp, _ = compiled(name)(case.point, x, censored, np.ones(len(x)))
    np.testing.assert_allclose(logp, law.logpdf(x, **options(name, censored)), rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_a_bad_parameter_raises(name):
    case = CASES[name]
    x, censored = sample(case.frozen(), 20)
    for bad in (-1.0, np.nan, np.inf):
        with pytest.raises(pm.logprob.utils.ParameterValueError), np.errstate(all="ignore"):
            compiled(name)(np.full(len(case.point), bad), x, censored, np.ones(20))
