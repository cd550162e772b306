"""The barrier sampler, against ψ in extended precision, where `auto` would take it and beyond."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists._numerics.parallel import Sampler
from mo_dists.bernstein._terms import TemperedTerm
from mo_dists.lifetimes.shock.samplers import _tilted
from mo_dists.lifetimes.shock.samplers._barriers import BarrierProcess, barrier_deaths
from tests.support import assert_follows, assert_frequencies

from .cases import CASES

DRAWS = 200_000
LOADINGS = np.array([0.3, 1.0, 2.5, 6.0])
# α, β and the weight.
MEASURES = [
    (0.7, 0.0, 1.0),
    (0.005, 0.0, 1.0),
    (0.995, 0.0, 1.0),
    (0.5, 0.0, 1e-40),
    (0.0, 1.0, 1.0),
    (0.0, 1e-30, 3.0),
    (0.0, 400.0, 1e40),
    (1e-12, 2.0, 1.0),
    (0.5, 0.5, 1.0),
    (0.9, 30.0, 1.0),
]


def exponent(alpha, beta, weight, x):
    with mpmath.workdps(60):
        a, b, x = mpmath.mpf(alpha), mpmath.mpf(beta), mpmath.mpf(float(x))
        return weight * (((x + b) ** a - b**a) / a if alpha else mpmath.log1p(x / b))


def barrier_draws(processes, dim):
    lower, out = barrier_deaths(processes), np.full((DRAWS, dim), np.inf)
    Sampler(lower, 100.0).draw(out, np.array([1, 2, 3], np.uint64), 1)
    return out


@pytest.mark.parametrize("measure", MEASURES)
def test_survival_and_first_deaths(measure):
    alpha, beta, weight = measure
    with np.errstate(divide="ignore"):
        process = BarrierProcess(TemperedTerm(weight, alpha, beta), np.arange(4), LOADINGS)
        draws = barrier_draws([process], 4)
    assert process.cost < math.inf

    def psi(members):
        return exponent(*measure, LOADINGS[list(members)].sum())

    points = np.random.default_rng(0).choice([0.0, 0.1, 0.5, 2.0], (30, 4)) / float(psi([1]))
    expected = []
    for x in points:
        order = np.argsort(x)
        spans = np.diff(x[order], prepend=0.0)
        expected.append(math.exp(-sum(span * psi(order[k:]) for k, span in enumerate(spans))))
    assert_frequencies([(draws > x).all(axis=1).sum() for x in points], DRAWS, expected)

    seen = np.bincount((draws == draws.min(axis=1, keepdims=True)) @ [1, 2, 4, 8], minlength=16)
    shares = []
    for code in range(1, 16):
        hit = [i for i in range(4) if code >> i & 1]
        spared = [i for i in range(4) if i not in hit]
        subsets = (s for size in range(len(hit) + 1) for s in itertools.combinations(hit, size))
        rate = -sum((-1) ** len(s) * psi([*spared, *s]) for s in subsets)
        shares.append(max(float(rate / psi(range(4))), 0.0))
    assert_frequencies(seen[1:], DRAWS, shares)


@pytest.fixture
def taken(monkeypatch):
    """The processes that go to the barrier sampler."""
    seen = []
    monkeypatch.setattr(
        _tilted, "barrier_deaths", lambda own: seen.extend(own) or barrier_deaths(own)
    )
    return seen


def test_the_generic_tests_reach_each_kind_of_measure(taken):
    CASES["barrier factors"].build().rvs(500, 0)
    assert [process.term.alpha for process in taken] == [0.875, 0.0, 0.5]


def test_lognormal_loadings_go_to_the_barriers_unless_few_die(taken):
    loadings = np.exp(stats.norm.ppf(np.linspace(0.005, 0.995, 100)))
    law = mo.factor_mo([bf.Stable(0.7)], loadings[:, None])
    law.rvs(500, 0, horizon=0.02)
    assert not taken
    law.rvs(500, 0)
    assert taken


@pytest.mark.parametrize("horizon", [None, 0.7])
def test_unequal_names_in_sectors(horizon):
    dim, count, rng = 300, 20_000, np.random.default_rng(1)
    names, loadings = np.arange(dim), np.zeros((dim, 4))
    loadings[:, 0], loadings[names, 1 + names % 3] = rng.uniform(0.5, 1.5, (2, dim))
    psis = [bf.Gamma(1.0), bf.Stable(0.7), bf.InverseGaussian(1.0), bf.Stable(0.4) + bf.Drift(0.3)]
    law = mo.factor_mo(psis, loadings)
    draws = law.rvs(count, rng, horizon=horizon)
    assert not np.array_equal(law.rvs(500, 0), law.rvs(500, 0, method="tilted"))
    assert ((draws <= (horizon or np.inf)) | (draws == np.inf)).all()
    assert_follows(draws.min(axis=1), lambda t: 1 - law.sf(np.outer(t, np.ones(dim))))
    points = rng.uniform(0.0, horizon or 3.0, (40, dim)) * (rng.random((40, dim)) < 2 / dim)
    assert_frequencies([(draws > x).all(axis=1).sum() for x in points], count, law.sf(points))
    for j in range(1, 7) if horizon is None else []:
        assert_frequencies((draws[:, 0] == draws[:, j]).sum(), count, law.tie_probability(0, j))


@pytest.mark.parametrize(
    ("term", "loadings"),
    [
        (TemperedTerm(1.0, 0.5, 0.0), np.geomspace(1e-12, 1.0, 100)),  # the last lives too long
        (TemperedTerm(1.0, 0.0, 1e12), np.ones(100)),  # hardly a tie
        (TemperedTerm(1e-200, 0.5, 0.0), np.ones(100)),
        (TemperedTerm(1e200, 0.5, 0.0), np.ones(100)),
    ],
)
def test_extreme_terms_stay_with_the_tilted_sampler(term, loadings):
    assert BarrierProcess.if_cheaper(term, np.arange(100), loadings, 1e5) is None
