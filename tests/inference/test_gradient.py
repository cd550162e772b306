"""Fits that use the gradient agree with those that do not, and build few laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists.inference import _objective
from tests.inference.models import PAIR, censor, flat, pair

SHOCKS = [*((i,) for i in range(10)), *((i, i + 1) for i in range(9)), tuple(range(10))]


def chain(shape, rates):
    return mo.generalized_mo({s: hz.Weibull(shape, r) for s, r in zip(SHOCKS, rates, strict=True)})


def own_shapes(shapes, rates):
    return mo.generalized_mo(dict(zip(PAIR, map(hz.Weibull, shapes, rates), strict=True)))


def shares(total, logits):
    weights = np.exp([0.0, *logits])
    return pair(*total * weights / weights.sum())


def one_factor(loadings):
    return mo.factor_mo([bf.Gamma(2.0), bf.Drift(0.3)], np.column_stack([loadings, np.ones(3)]))


def threshold(rate, after):
    """The second rate acts only once the first exceeds 1.5, which it does not at the start."""
    return pair(rate, after * max(rate - 1.5, 0.0) + 1.0, 0.7)


def jumps(weights):
    sizes = np.linspace(0.0, 2.0, len(weights))[1:]
    terms = (weight * bf.Poisson(size) for weight, size in zip(weights[1:], sizes, strict=True))
    return mo.extendible_mo(sum(terms, bf.Drift(weights[0])), 12)


# The function, the true parameters and a start.
CASES = {
    "from shapes of 1": (
        own_shapes,
        {"shapes": [0.7, 1.5, 2.0], "rates": [1.0, 2.0, 0.7]},
        {"shapes": np.ones(3), "rates": np.ones(3)},
    ),
    "a parameter without effect": (
        lambda a, b: pair(a, 2, 0.7),
        {"a": 3, "b": 1},
        {"a": 1, "b": 1},
    ),
    "every number moved by all": (
        shares,
        {"total": 3.0, "logits": [1.0, -1.0]},
        {"total": 1.0, "logits": np.zeros(2)},
    ),
    "fewer parameters than numbers": (
        lambda a, b: pair(a, b * a**3, np.exp(-b)),
        {"a": 1.3, "b": 0.8},
        {"a": 1.0, "b": 1.0},
    ),
    "pooled deaths": (
        lambda c, a: mo.extendible_mo(c * bf.Gamma(a), 6),
        {"c": 2.0, "a": 3.0},
        {"c": 1.0, "a": 1.0},
    ),
    "a factor": (one_factor, {"loadings": [0.5, 1.0, 3.0]}, {"loadings": np.ones(3)}),
    "a dependence that the start hides": (
        threshold,
        {"rate": 3.0, "after": 2.0},
        {"rate": 1.0, "after": 1.0},
    ),
    "a ridge": (
        lambda a, b, c, d: pair(a * b, c, d),
        {"a": 2.0, "b": 1.0, "c": 2.0, "d": 0.5},
        dict.fromkeys("abcd", 1.0),
    ),
    "weights of jumps": (
        jumps,
        {"weights": [0.5, 1.0, 0.0, 0.3]},
        {"weights": np.ones(4)},
    ),
    "weights through other functions": (
        lambda a, b, c: jumps([np.exp(a), 1 / b, 0.0, c**2 / (1 + c)]),
        {"a": -1.0, "b": 2.0, "c": 1.0},
        {"a": 0.0, "b": 1.0, "c": 3.0},
    ),
    "an unbounded parameter on a tiny scale": (
        lambda a, b: pair(a, np.exp(1e6 * b), 0.7),
        {"a": 1.0, "b": 1e-6},
        {"a": 2.0, "b": 0.0},
    ),
}


@pytest.mark.parametrize(("build", "truth", "start"), CASES.values(), ids=CASES)
def test_the_search_by_values_agrees(build, truth, start, monkeypatch):
    rng = np.random.default_rng(0)
    x, censored = censor(build(**truth).rvs(500, rng), rng, 3.0)
    monkeypatch.setattr(_objective, "MIN_FOR_GRADIENT", 1)
    result = mo.fit(build, x, start, censored=censored)
    monkeypatch.setattr(_objective, "MIN_FOR_GRADIENT", np.inf)
    by_values = mo.fit(build, x, start, censored=censored)
    assert result.success
    assert result.message == by_values.message
    assert result.loglik == pytest.approx(by_values.loglik, abs=1e-8)
    known = [name not in result.unidentified for name in result.names]
    assert_allclose(flat(result.params)[known], flat(by_values.params)[known], rtol=1e-6)
    assert_allclose(flat(result.stderr), flat(by_values.stderr), rtol=1e-4)


def test_pooling_keeps_the_time_at_risk_in_which_nobody_died():
    x = mo.exchangeable_mo([1.0, 0.3, 0.2]).rvs(300, 1)
    ends = np.sort(x)[:, [0]] + 0.2
    censored = x > x.min(axis=1, keepdims=True)  # only first deaths, and then more time at risk
    x = np.where(censored, ends, x)
    result = mo.fit(mo.exchangeable_mo, x, {"size_rates": np.ones(3)}, censored=censored)
    assert_allclose(flat(result.params), flat(mo.exchangeable_mo.fit(x, censored).params), 1e-6)


@pytest.mark.parametrize("absent", [[], [12, 19]])
def test_21_parameters_take_few_builds(absent):
    rates, builds = np.linspace(0.3, 1.5, 20), []
    rates[absent] = 0.0

    def build(shape, rates):
        builds.append(shape)
        return chain(shape, rates)

    x = chain(1.5, rates).rvs(2000, 0)
    result = mo.fit(build, x, {"shape": 1.0, "rates": np.ones(20)})
    shortcut = mo.generalized_mo.fit(x, hz.Weibull, SHOCKS)
    assert result.boundary == tuple(f"rates[{i}]" for i in absent)
    assert_allclose(flat(result.params), flat(shortcut.params), rtol=1e-6)
    assert_allclose(flat(result.stderr), flat(shortcut.stderr), rtol=1e-4)
    assert len(builds) < 350  # one Hessian from values takes 462


def test_a_ridge_among_21_parameters_takes_no_hessian_from_values():
    builds = []

    def build(factor, rates):
        builds.append(factor)
        return chain(1.5, np.append(factor * rates[0], rates[1:]))

    x = chain(1.5, np.linspace(0.3, 1.5, 20)).rvs(2000, 0)
    result = mo.fit(build, x, {"factor": 1.0, "rates": np.ones(20)})
    shortcut = mo.generalized_mo.fit(x, hz.Weibull(1.5, 1.0), SHOCKS)
    assert result.unidentified == ("factor", "rates[0]")
    assert_allclose(flat(result.stderr)[2:], flat(shortcut.stderr)[1:], rtol=1e-4)
    assert len(builds) < 462


def test_intervals_of_weights_do_not_depend_on_their_coordinates():
    x = jumps([0.5, 1.0, 0.3]).rvs(100, 0)
    plain = mo.fit(jumps, x, {"weights": np.ones(3)}).conf_int()["weights"]
    logs = mo.fit(lambda logs: jumps(np.exp(logs)), x, {"logs": np.zeros(3)}).conf_int()["logs"]
    assert_allclose(np.exp(logs), plain, rtol=1e-3)


def test_fewer_distinct_rows_than_parameters_make_no_ridge():
    result = mo.fit(
        lambda rates: mo.marshall_olkin({(i,): r for i, r in enumerate(rates)}),
        [[1.0, 2.0, 4.0]] * 5,
        {"rates": np.full(3, 0.7)},
    )
    assert result.message == "converged"
    assert_allclose(result.params["rates"], [1.0, 0.5, 0.25], rtol=1e-5)
