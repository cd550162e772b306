"""Every sampler against the reference: survival off the diagonal, and patterns of ties."""

import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.support import FALSE_ALARM, assert_follows, assert_frequencies, frequency_p_values

from .cases import CASES, each_case

DRAWS = 100_000
SAMPLERS = [
    (name, method) for name, case in CASES.items() for method in ["auto", *case.methods.split()]
]


def p_values(draws, reference):
    dim = reference.dim
    points = np.random.default_rng(0).choice([0.0, 0.05, 0.2, 0.5, 1.1], (25, dim))
    outlived = [(draws > point).all(axis=1).sum() for point in points]
    first = draws == draws.min(axis=1, keepdims=True)
    patterns = np.bincount(first @ (1 << np.arange(dim)), minlength=2**dim)
    counts = [*outlived, *(patterns[sum(1 << i for i in s)] for s in reference.sets)]
    expected = [
        *(float(reference.sf(point)) for point in points),
        *reference.first_set_probabilities,
    ]
    return frequency_p_values(np.array(counts), len(draws), expected)


def draw_count(case):
    return DRAWS if case.rtol < 1e-9 else DRAWS // 5  # a user's function is inverted by bisection


@pytest.mark.slow
@pytest.mark.parametrize(("name", "method"), SAMPLERS)
def test_draws_follow_the_law(name, method):
    case = CASES[name]
    draws = case.law.rvs(draw_count(case), 1, method=method)
    assert p_values(draws, case.reference).min() > FALSE_ALARM
    assert np.isfinite(case.law.logpdf(draws[:300])).all()


def test_a_slightly_wrong_law_is_rejected():
    draws = mo.extendible_mo(bf.Stable(0.64), 4).rvs(DRAWS, 1)
    assert p_values(draws, CASES["stable"].reference).min() < FALSE_ALARM


@pytest.mark.slow
@each_case
def test_pair_measures_match_the_draws(case):
    law = case.law
    x, y = law.rvs(draw_count(case), 2)[:, :2].T
    error = 5 / np.sqrt(x.size)
    assert law.kendall_tau() == pytest.approx(stats.kendalltau(x, y).statistic, abs=error)
    assert law.spearman_rho() == pytest.approx(stats.spearmanr(x, y).statistic, abs=1.2 * error)
    products = (x - x.mean()) * (y - y.mean())
    assert law.cov()[0, 1] == pytest.approx(products.mean(), abs=error * products.std())


@pytest.mark.slow
@each_case
def test_steps_add_up_to_the_one_shot_law(case):
    law, rng, count = case.law, np.random.default_rng(3), draw_count(case) // 2
    grid, alive, path = [0.0, 0.2, 0.5, 1.1], np.ones((count, law.dim), bool), []
    for t, dt in zip(grid, np.diff(grid), strict=False):
        alive = law.step(alive, dt, rng, t=t)
        path.append(alive)
    ranks = np.random.default_rng(4).integers(0, 3, (12, law.dim))
    expected = [float(case.reference.sf(np.take(grid, rank + 1))) for rank in ranks]
    for paths in (np.stack(path, axis=1), law.survival_paths(grid[1:], count, rng)):
        seen = [paths[:, rank, np.arange(law.dim)].all(axis=1).sum() for rank in ranks]
        assert_frequencies(seen, count, expected)


@each_case
def test_workers_change_no_draw(case):
    count = 40_000 if case.rtol < 1e-9 else 100
    one, three = (case.law.rvs(count, 5, workers=workers) for workers in (1, 3))
    assert np.array_equal(one, three)
    assert np.unique(one[:, 0]).size == count


def sectors(dim):
    rng = np.random.default_rng(0)
    loadings = np.zeros((dim, 4))
    loadings[:, 0] = rng.lognormal(0.0, 1.0, dim)
    loadings[np.arange(dim), 1 + np.arange(dim) % 3] = rng.uniform(0.5, 1.5, dim)
    return loadings


def many_hazards(dim):
    sizes = {1: 1.0, 2: 1 / dim, 3: dim**-2.0, dim - 1: 0.2 / dim, dim: 0.1}
    return [hz.Weibull(1 + k / dim, sizes[k]) if k in sizes else 0 for k in range(1, dim + 1)]


MIXED = bf.Exponential(2.0) + bf.Drift(0.2) + bf.Pareto(0.5, 0.01) + bf.Killing(0.05)
LARGE = {
    "mdcm": (lambda: mo.extendible_mo(bf.Stable(0.6), 300), "mdcm"),
    "tilted": (lambda: mo.extendible_mo(bf.Stable(0.6) + MIXED, 300), "tilted"),
    "lfm": (lambda: mo.extendible_mo(MIXED, 300), "lfm"),
    "lfm, long paths": (lambda: mo.extendible_mo(900 * bf.Poisson(1e-3) + MIXED, 60), "lfm"),
    "am": (lambda: mo.extendible_mo(bf.Gamma(1.0), 60), "am"),
    "tabulated": (lambda: mo.extendible_mo(bf.from_levy(lambda u: 0.3 * u**-1.5), 60), "tilted"),
    "sizes": (lambda: mo.exchangeable_gmo(many_hazards(40)), "auto"),
    "sato": (lambda: mo.extendible_gmo(additive.Sato(bf.InverseGaussian(1.0)), 100), "auto"),
    "hierarchical": (
        lambda: mo.hierarchical_mo(bf.Gamma(2.0), {0: MIXED, 1: bf.Stable(0.5)}, np.arange(90) % 2),
        "auto",
    ),
    "loadings": (
        lambda: mo.factor_mo(
            [bf.Stable(0.7), bf.Gamma(1.0), MIXED, bf.InverseGaussian(1.0)], sectors(90)
        ),
        "auto",
    ),
}


@pytest.mark.parametrize(("build", "method"), LARGE.values(), ids=LARGE)
def test_large_laws(build, method):
    law, count, rng = build(), 10_000, np.random.default_rng(6)
    draws = law.rvs(count, rng, method=method)
    assert_follows(draws.min(axis=1), lambda t: 1 - law.sf(np.outer(t, np.ones(law.dim))))
    points = rng.exponential(0.3, (20, law.dim)) * (rng.random((20, law.dim)) < 4 / law.dim)
    assert_frequencies([(draws > x).all(axis=1).sum() for x in points], count, law.sf(points))
    for j in (1, 3, law.dim - 1):
        assert_frequencies((draws[:, 0] == draws[:, j]).sum(), count, law.tie_probability(0, j))
    together = (np.ptp(draws, axis=1) == 0).sum()
    assert_frequencies(together, count, law.joint_death_probability())
    if build is not LARGE["loadings"][0]:
        dead, exact = (draws <= 0.4).sum(axis=1), law.death_count(0.4)
        cuts = exact.ppf([0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
        assert_frequencies((dead[:, None] <= cuts).sum(axis=0), count, exact.cdf(cuts))
    assert np.isfinite(law.logpdf(draws[:20])).all()
