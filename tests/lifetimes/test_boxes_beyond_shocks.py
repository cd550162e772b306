"""Boxes and far tails of the Markov and min-stable laws, against sums in mpmath."""

import copy
import functools
import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mo_dists as mo
from mo_dists import bernstein as bf

from .test_markov import CASES, Naive
from .test_min_stable import PSIS, exact_exponent, gumbel_exponent

INF = np.inf
X = np.array([0.7, 0.3, 1.9])
BOXES = [
    (X, 2 * X),
    (X, X * (1 + 1e-4)),
    (X, np.nextafter(X, INF)),
    ([1, 1, 1], np.full(3, 1 + 1e-12)),
    ([1, 1 + 1e-9, 0], [1 + 1e-9, 1 + 2e-9, 1e-7]),
    ([0.5, 0.5, 4.0], [0.5 + 1e-10, INF, INF]),
    ([0, 0, 2.0], [INF, 1e-30, 2 + 1e-9]),
    ([2000.0, 1.0, 9000.0], [2000.001, 1.001, 9001.0]),
    ([1e-30, 1e-20, 0], [2e-30, 500.0, 900.0]),
    ([1e-12, 1e-14, 0], [70.0, 500.0, 900.0]),
]


def log_box_by_corners(sf, lower, upper):
    total = 0
    for raised in itertools.product([False, True], repeat=len(lower)):
        corner = np.where(raised, upper, lower).tolist()
        total += (-1) ** sum(raised) * sf(corner) if max(corner) < INF else 0
    return float(mp.log(total))


def assert_boxes(law, exponent, boxes, digits):
    for lower, upper in boxes:
        lower, upper = lower[: law.dim], upper[: law.dim]
        with mp.workdps(digits):
            expected = log_box_by_corners(lambda x: mp.exp(-exponent(x)), lower, upper)
        error = law.logcdf(upper, lower_limit=lower) - expected
        assert abs(error) <= 1e-9 * min(-expected, 1.0) - 1e-13 * expected, (lower, upper)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["resonant", "contagion", "ties", "hidden", "fast and slow"])
def test_markov_boxes(name):
    whole, shown = CASES[name]
    with mp.workdps(60):
        law, naive = whole.marginal(shown), Naive(whole, shown)
    for lower, upper in BOXES:
        lower, upper = lower[: law.dim], upper[: law.dim]
        with mp.workdps(60):
            states, now = mp.eye(naive.size)[0, :], mp.mpf(0)
            for t in sorted({*map(float, lower), *map(float, upper)} - {INF}):
                states, now = states * naive.expm(t - now), mp.mpf(t)
                alive, dead = (int(np.equal(x, t) @ naive.bits) for x in (lower, upper))
                states *= naive.keep(lambda s, a=alive, d=dead: s & (a | d) == d)
            expected = float(mp.log(mp.fsum(states)))
        assert_allclose(law.logcdf(upper, lower_limit=lower), expected, rtol=1e-12, atol=1e-55)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "family"), [*((n, "F1") for n in PSIS), ("exponential", "F2")])
@pytest.mark.parametrize("loadings", [[1.0, 1.0, 1.0], [1e-6, 30.0, 2.0]])
def test_min_stable_boxes(name, family, loadings):
    law = mo.factor_min_stable([PSIS[name][0]], np.c_[loadings], family)
    exponent = functools.partial(exact_exponent, name, family, loadings=loadings)
    assert_boxes(law, exponent, BOXES, 200 if family == "F1" else 800)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stable", "gamma"])
def test_boxes_of_f2_against_quadrature(name):
    boxes = [(X, X * (1 + 1e-5)), ([1, 1], [1 + 1e-7, 1 + 1e-7])]
    exponent = functools.partial(exact_exponent, name, "F2")
    assert_boxes(mo.min_stable(PSIS[name][0], 2, "F2"), exponent, boxes, 26)


@pytest.mark.slow
@pytest.mark.parametrize("theta", [1.0, 1 + 1e-9, 1.7, 40.0])
def test_gumbel_boxes(theta):
    rates = [1.0, 0.5, 2.0]
    exponent = functools.partial(gumbel_exponent, theta, rates)
    assert_boxes(mo.gumbel_exponential(theta, rates), exponent, BOXES, 1500)


def test_boxes_of_several_factors():
    loadings = np.array([[0.0, 1.0, 0.2], [0.3, 2.0, 0.0], [4.0, 0.0, 1.0]])
    factors = [PSIS["stable"][0], PSIS["exponential"][0], bf.Drift(1.0)]

    def exponent(x):
        total = mp.fdot(x, loadings[:, 2])
        for column, name, family in (0, "stable", "F1"), (1, "exponential", "F2"):
            own = loadings[:, column]
            total += exact_exponent(name, family, x * (own > 0), own)
        return total

    assert_boxes(mo.factor_min_stable(factors, loadings, ["F1", "F2", "F1"]), exponent, BOXES, 200)


TINY = [([0, 0, 0], x) for x in ([1e-200, 1e-190, 1e-210], [5e-324, 1e-320, 1.0])]


@pytest.mark.parametrize("theta", [1.0, 1.7])
def test_gumbel_logcdf_where_cdf_underflows(theta):
    exponent = functools.partial(gumbel_exponent, theta, [1e-100, 0.5, 2.0])
    assert_boxes(mo.gumbel_exponential(theta, [1e-100, 0.5, 2.0]), exponent, TINY, 1500)


@pytest.mark.parametrize("family", ["F1", "F2"])
def test_min_stable_logcdf_where_cdf_underflows(family):
    loadings = [1e-140, 1e-140, 1e-130]
    law = mo.factor_min_stable([PSIS["exponential"][0]], np.c_[loadings], family)
    exponent = functools.partial(exact_exponent, "exponential", family, loadings=loadings)
    assert_boxes(law, exponent, TINY, 2000)


@pytest.mark.parametrize(
    "law",
    [
        mo.freund([1, 1], [1, 1]),
        mo.gumbel_exponential(1, [1, 1]),
        mo.factor_min_stable([bf.Stable(0.5), bf.Stable(0.2)], np.eye(2), ["F1", "F2"]),
    ],
    ids=["freund", "gumbel", "factors"],
)
def test_logs_in_both_tails_of_independent_components(law):
    early, late = 1e-200, 900.0
    tiny = np.log(early)
    assert_allclose(law.logcdf([[early, early], [50, 60]]), [2 * tiny, -np.exp(-50) - np.exp(-60)])
    assert_allclose(law.logsf([[early, early], [late, late]]), [-2 * early, -2 * late])
    assert_allclose(law.death_count(early).logpmf([1, 2]), [np.log(2) + tiny, 2 * tiny])
    assert_allclose(law.death_count(late).logcdf([0, 1]), [-2 * late, np.log(2) - late])
    last = law.order_statistic(2)
    assert_allclose([last.logcdf(early), last.logsf(late)], [2 * tiny, np.log(2) - late])
    assert_allclose(last.logpdf([early, late]), [np.log(2) + tiny, np.log(2) - late])


def test_the_density_of_gumbels_copula_vanishes_on_a_face():
    assert mo.gumbel_exponential(1.2, [1, 1]).survival_copula().pdf([0.0, 0.5]) == 0.0
    assert_allclose(mo.gumbel_exponential(1.0, [1, 1]).survival_copula().pdf([0.0, 0.5]), 1.0)


MAKERS = {
    "freund": lambda seed: mo.freund([1.0, 2.0, 3.0], [2e4, 0.5, 1.0], seed=seed),
    "hidden": lambda seed: MAKERS["freund"](seed).marginal([2, 0]).given([True, True], 0.3),
    "min_stable": lambda seed: mo.min_stable(bf.Gamma(1.0), 3, "F2", seed=seed),
    "gumbel": lambda seed: mo.gumbel_exponential(2.0, [1.0, 2.0], seed=seed),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_what_a_law_hands_out_follows_its_seed_and_survives_copies(make):
    def results(law):
        parts = law.marginal(0), law.order_statistic(2), law.death_count(0.4), law.marginal([1])
        return [part.rvs(size=5).ravel() for part in parts]

    used = make(3)
    chance = used.cdf(np.ones(used.dim))
    for twin in copy.deepcopy(used), pickle.loads(pickle.dumps(used)):
        assert_array_equal(results(twin), results(make(3)))
        assert twin.cdf(np.ones(used.dim)) == chance


def test_threads_that_grow_one_table_of_squares_get_the_same_numbers():
    points = np.outer(np.geomspace(1.0, 1e30, 24), [1.0, 2.0, 3.0])
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(MAKERS["freund"](None).logsf, points))
    assert_array_equal(together, [MAKERS["freund"](None).logsf(x) for x in points])
