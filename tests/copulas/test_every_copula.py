"""What must hold for each copula in the table."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mo_dists as mo
from tests.copulas.cases import CASES, block_leaders, every_case, leads
from tests.support import FALSE_ALARM, assert_follows, assert_frequencies, frequency_p_values

DRAWS = 100_000
MARGINS = [stats.norm(3.0, 0.1), stats.gamma(0.7), stats.uniform(-1.0, 1.0), stats.t(4)]


def points(dim):
    """Off the diagonal, from the lower corner to the upper."""
    rng = np.random.default_rng(5)
    return np.linspace(0.02, 0.7, 16)[:, None] + rng.random((16, dim)) * 0.29


def orthant_counts(draws, u):
    return (draws[:, None] <= u).all(axis=2).sum(axis=0), (draws[:, None] > u).all(axis=2).sum(0)


@pytest.mark.slow
@every_case
def test_draws_have_uniform_margins_and_match_cdf_and_sf(case):
    copula, u = case.copula, points(case.copula.dim)
    draws = copula.rvs(DRAWS, 1)
    for column in draws.T:
        assert_follows(column[:30_000], stats.uniform.cdf)
    below, above = orthant_counts(draws, u)
    assert_frequencies(below, DRAWS, copula.cdf(u))
    assert_frequencies(above, DRAWS, copula.sf(u))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (mo.usl_shock(0.3, 3), mo.usl_shock(0.34, 3)),
        (mo.usl_equal_diagonals(0.6, 3), mo.usl_equal_diagonals(0.7, 3)),
        (mo.usl_extendible(0.7, 5), mo.usl_extendible(0.74, 5)),
        (mo.exgmo_copula([0.6, 0.4]), mo.exgmo_copula([0.6, 0.45])),
    ],
    ids=repr,
)
def test_a_slightly_wrong_law_would_be_seen(right, wrong):
    u = points(right.dim)
    counts = np.concatenate(orthant_counts(wrong.rvs(4 * DRAWS, 1), u))
    chances = np.append(right.cdf(u), right.sf(u))
    assert frequency_p_values(counts, 4 * DRAWS, chances).min() < FALSE_ALARM


@pytest.mark.slow
@every_case
def test_sf_and_margins_follow_from_cdf(case):
    copula, u = case.copula, points(case.copula.dim)
    subsets = np.array(list(itertools.product([False, True], repeat=copula.dim)))
    corners = copula.cdf(np.where(subsets[:, None], u, 1.0))
    assert_allclose(copula.sf(u), (-1.0) ** subsets.sum(axis=1) @ corners, atol=1e-12)
    assert_allclose(copula.logsf(u), np.log(copula.sf(u)), rtol=1e-12)
    for kept in ([copula.dim - 1], [copula.dim - 1, 0]):
        margin, others = copula.marginal(kept), ~np.isin(np.arange(copula.dim), kept)
        assert type(margin) is type(copula)
        assert_allclose(margin.cdf(u[:, kept]), copula.cdf(np.where(others, 1.0, u)), rtol=1e-11)
        assert_allclose(margin.sf(u[:, kept]), copula.sf(np.where(others, 0.0, u)), rtol=1e-11)
        assert np.isfinite(margin.logpdf(margin.rvs(50, 0))).all()
    assert_allclose(copula.marginal([0]).cdf(u[:, :1]), u[:, 0], rtol=1e-12)
    assert_allclose(copula.marginal([0]).pdf(u[:, :1]), 1.0, rtol=1e-9)


def rising_nodes(count, breaks):
    """A Gauss rule on 0 < s_1 < … < s_count < 1 that is dense at the breaks."""
    x, w = np.polynomial.legendre.leggauss(14 if len(breaks) > 2 or count > 2 else 40)
    x, w = 0.5 + 0.25 * x * (3.0 - x * x), 0.75 * w * (1.0 - x * x)
    nodes, weights = np.zeros((1, 1)), np.ones(1)
    for _ in range(count):
        low = np.clip(nodes[:, -1:], breaks[:-1], breaks[1:])[..., None]
        width = breaks[1:, None] - low
        nodes = np.column_stack([nodes.repeat(low[0].size * x.size, 0), (low + width * x).ravel()])
        weights = (weights[:, None, None] * width * w).ravel()
        nodes, weights = nodes[weights > 0.0], weights[weights > 0.0]
    return nodes[:, 1:], weights


def mass_of_part(case, copula, leaders):
    """The integral of `pdf` where components are tied to these leaders, over their levels."""
    heads, blocks = np.unique(leaders, return_inverse=True)
    if case.of_lifetimes:
        margins = [case.source.marginal(i) for i in range(copula.dim)]
        pace = min(margin.isf(0.2) for margin in margins)
    kinks = np.array(case.kinks)
    kinks = kinks / (pace + kinks) if case.of_lifetimes else kinks
    nodes, weights = rising_nodes(heads.size, np.array([0.0, *kinks, 1.0]))
    total = 0.0
    for order in itertools.permutations(range(heads.size)):
        u, weight = nodes[:, order][:, blocks], weights
        if case.of_lifetimes:
            t, slope = pace * u / (1.0 - u), pace / (1.0 - u) ** 2
            u = np.column_stack([margin.sf(t[:, i]) for i, margin in enumerate(margins)])
            weight = weight * np.prod([margins[i].pdf(t[:, i]) * slope[:, i] for i in heads], 0)
        counts = (weight > 0.0) & (u.min(axis=1) > 1e-30) & (u.max(axis=1) < 1.0 - 1e-9)
        if case.of_lifetimes:  # a level on a flat stretch stands for no single time
            counts &= np.all([m.pdf(t[:, i]) > 0.0 for i, m in enumerate(margins)], axis=0)
        total += weight[counts] @ copula.pdf(u[counts])
    return total


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
@every_case
def test_parts_of_the_density_sum_to_one_and_match_the_draws(case, dim):
    dim = min(dim, case.copula.dim)
    copula = case.copula.marginal(range(dim))
    parts = np.unique(block_leaders(np.array(list(np.ndindex((dim,) * dim)))), axis=0)
    if case.of_lifetimes and case.source.tie_probability() == 0.0:
        parts = parts[-1:]  # with no ties there are no curves of them
    masses = np.array([mass_of_part(case, copula, leaders) for leaders in parts])
    assert masses.sum() == pytest.approx(1.0, abs=2e-3 if dim == 3 else 1e-4)
    seen = block_leaders(case.source.rvs(DRAWS // 4, 2)[:, :dim])
    assert_frequencies((seen[:, None] == parts).all(axis=2).sum(axis=0), DRAWS // 4, masses)
    if len(parts) == 2:
        assert masses[0] == pytest.approx(copula.tie_probability(), abs=1e-4)


@pytest.mark.slow
@every_case
def test_logpdf_of_draws_is_on_their_part_also_under_unequal_margins(case):
    copula, size = case.copula, 2000
    u, source = case.draws(size, 3)
    logpdf, first = copula.logpdf(u), leads(source)
    assert np.isfinite(logpdf).all()
    if case.of_lifetimes:
        own = [case.source.marginal(i).logpdf(source[:, i]) for i in range(copula.dim)]
        expected = case.source.logpdf(source) - (np.transpose(own) * first).sum(axis=1)
        assert_allclose(logpdf, expected, atol=1e-6)
    assert_allclose(copula.flip().logpdf(copula.flip().rvs(size, 3)), logpdf, atol=1e-4)
    for shift, flipped in enumerate([copula, copula.flip()]):
        margins = [MARGINS[(i + shift) % 4] for i in range(copula.dim)]
        law = mo.joint(flipped, margins)
        x = law.rvs(size, 3)
        own = np.transpose([margin.logpdf(x[:, i]) for i, margin in enumerate(margins)])
        assert_allclose(law.logpdf(x), logpdf + (own * first).sum(axis=1), atol=1e-4)


@pytest.mark.slow
@every_case
def test_pair_measures(case):
    copula = case.copula
    u, other = copula.rvs((2, DRAWS), 4)[..., :2]
    concordant = np.count_nonzero(np.prod(u - other, axis=1) > 0.0)
    assert_frequencies(concordant, DRAWS, (1.0 + copula.kendall_tau()) / 2.0)
    grid = (np.arange(100) + 0.5) / 100
    pair = copula.marginal([0, 1])
    volume = pair.cdf(np.stack(np.meshgrid(grid, grid), axis=-1)).mean()
    assert copula.spearman_rho() == pytest.approx(12.0 * volume - 3.0, abs=5e-4)
    assert copula.cov()[0, 1] == pytest.approx(copula.spearman_rho() / 12.0, rel=1e-12)
    for side, corner in (("lower", pair), ("upper", pair.flip())):
        limit = copula.tail_dependence(side=side)
        far, near = abs(corner.cdf([[1e-4] * 2, [1e-8] * 2]) / [1e-4, 1e-8] - limit)
        assert near < max(0.8 * far, 1e-6)
        assert corner.tail_dependence() == pytest.approx(limit, abs=1e-12)


@every_case
def test_flip(case):
    copula, u = case.copula, points(case.copula.dim)
    flipped = copula.flip()
    assert_allclose(flipped.cdf(u), copula.sf(1.0 - u), rtol=1e-9, atol=1e-15)
    assert_allclose(flipped.sf(u), copula.cdf(1.0 - u), rtol=1e-9)
    assert_allclose(flipped.rvs(20, 0), 1.0 - copula.rvs(20, 0), atol=1e-15)
    assert repr(flipped.flip()) == repr(copula)


@pytest.mark.slow
@pytest.mark.parametrize("flip", [False, True])
@every_case
def test_faces_and_outside(case, flip):
    copula = case.copula.flip() if flip else case.copula
    values = [-np.inf, -0.5, 0.0, 0.4, 1.0, 1.5, np.inf]
    u = np.array(list(itertools.product(values, repeat=2)))[:, [0] + [1] * (copula.dim - 1)]
    inside = u.clip(0.0, 1.0)
    for function, level in ((copula.cdf, inside), (copula.sf, 1.0 - inside)):
        known = (u[:, 1] != 0.4) | (level[:, 0] == 0.0)
        assert_allclose(function(u)[known], level.min(axis=1)[known], rtol=1e-12)
    logpdf = copula.logpdf(u)
    assert not np.isnan(logpdf).any()
    assert_array_equal(logpdf[(u != inside).any(axis=1)], -np.inf)
    assert_array_equal(copula.logsf(u)[(u >= 1.0).any(axis=1)], -np.inf)
    u[0, 0] = np.nan
    assert np.isnan([copula.cdf(u)[0], copula.sf(u)[0], copula.logpdf(u)[0]]).all()


@every_case
def test_shapes_and_seeds(case):
    copula, dim = case.copula, case.copula.dim
    assert isinstance(copula, mo.Copula)
    shapes = [copula.rvs(size).shape for size in (None, 0, (2, 1))]
    assert shapes == [(dim,), (0, dim), (2, 1, dim)]
    assert copula.logpdf(np.empty((0, 3, dim))).shape == (0, 3)
    assert_array_equal(copula.rvs(20_000, 7, workers=1), copula.rvs(20_000, 7, workers=3))


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith(("MO", "Levy"))])
def test_copula_of_lifetimes_is_sklars(name):
    law = CASES[name].source
    x = law.rvs(50, 0)
    margins = [law.marginal(i) for i in range(law.dim)]
    again = mo.joint(law.copula(), margins)
    for method in ("cdf", "logsf", "logpdf"):
        assert_allclose(getattr(again, method)(x), getattr(law, method)(x), rtol=1e-10)
    assert_allclose(again.rvs(50, 0), x, rtol=1e-12)
