"""The upper semilinear copulas against the paper's formulas in high precision."""

import itertools
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import mo_dists as mo
from mo_dists.copulas.semilinear import _formulas as formulas
from mo_dists.copulas.semilinear._table import TABLE_ERROR
from tests.copulas.cases import coin_diagonals, example_2, kinked, shock_diagonals
from tests.support import assert_follows, assert_frequencies


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(800):
        yield


def exact_cdf(diagonals, u):
    """Equation (6)."""
    u = [*sorted(map(mp.mpf, u)), 1]
    values = [u[0], *(diagonal(u[0]) for diagonal in diagonals)]
    return sum((u[i + 1] - u[i]) * v for i, v in enumerate(values)) / (1 - u[0]) if u[0] < 1 else 1


def exact_sf(diagonals, u):
    return sum(
        (-1) ** sum(chosen)
        * exact_cdf(diagonals, [v if on else 1 for v, on in zip(u, chosen, strict=True)])
        for chosen in itertools.product([0, 1], repeat=len(u))
    )


def exact_density(diagonals, low, count):
    """From Corollary 1."""
    deltas, dim = [lambda u: u, *diagonals], len(diagonals) + 1

    def nu(m, u):
        signed = [(-1) ** j * math.comb(m, j) * deltas[dim - m + j - 1](u) for j in range(m + 1)]
        return sum(signed) / (1 - u)

    low, step = mp.mpf(low), mp.mpf(10) ** -350
    if count:
        return (nu(count, low + step) - nu(count, low)) / step
    slope = (deltas[-1](low + step) - deltas[-1](low)) / step
    return slope - sum(math.comb(dim, m) * nu(m, low) for m in range(1, dim))


def shock_pair(a, dim=4):
    return mo.usl_shock(a, dim), lambda: shock_diagonals(lambda u: u ** mp.mpf(a), dim)


def equal_pair(weight, dim=4, whole=4):
    copula = mo.usl_equal_diagonals(weight, whole).marginal(range(dim))
    return copula, lambda: [example_2(mp.mpf(weight), whole)] * (dim - 1)


CLOSED_FORMS = [
    *(shock_pair(a) for a in (1e-12, 0.2)),
    shock_pair(0.5, 3),
    *(equal_pair(weight) for weight in (1e-12, 0.4, 1.0)),
    equal_pair(1.0, 3, 1000),
    *(
        (mo.usl_extendible(q, 4), lambda q=q: coin_diagonals(mp.mpf(q), 4))
        for q in (1e-12, 0.5, 0.8)
    ),
]
NEAR_ZERO = np.array([[0.2, 0.5, 0.3, 0.9], [1.0, 1.0, 1.0, 1.0], [1.0, 3.0, 1.5, 1.0]])
NEAR_ZERO = np.vstack(
    [NEAR_ZERO[:1], *(scale * NEAR_ZERO for scale in (1e-3, 1e-9, 1e-20, 1e-140))]
)
NEAR_ZERO = np.vstack([NEAR_ZERO, [[1e-200, 0.5, 1 - 1e-12, 1e-30]]])


@pytest.mark.slow
@pytest.mark.parametrize(("copula", "diagonals"), CLOSED_FORMS)
def test_closed_forms_keep_their_digits_in_both_tails(copula, diagonals):
    diagonals, flipped = diagonals(), copula.flip()
    for u in NEAR_ZERO[:, : copula.dim]:
        mirrored = [1 - mp.mpf(v) for v in u]
        assert copula.cdf(u) == pytest.approx(float(exact_cdf(diagonals, u)), rel=1e-12, abs=0)
        assert copula.sf(u) == pytest.approx(float(exact_sf(diagonals, u)), rel=1e-12, abs=0)
        exact = float(exact_sf(diagonals, mirrored))
        assert flipped.cdf(u) == pytest.approx(exact, rel=1e-12, abs=1e-320)
    for small, count in itertools.product([0.3, 1e-9, 1e-100], range(copula.dim)):
        high = np.arange(copula.dim) < count
        for law, u, low in (
            (copula, np.where(high, 0.6, small), small),
            (flipped, np.where(high, small / 2, small), 1 - mp.mpf(small)),
        ):
            exact = exact_density(diagonals, low, count)
            assert law.pdf(u) == pytest.approx(float(exact), rel=1e-12, abs=1e-290)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("closed", "general"),
    [
        (mo.usl_shock(0.3, 4), lambda: mo.usl_shock(lambda u: u**0.3, 4)),
        (mo.usl_shock(0.3, 4), lambda: mo.usl_copula(shock_diagonals(lambda u: u**0.3, 4))),
        (mo.usl_shock(1e-4, 10_000), lambda: mo.usl_shock(lambda u: u**1e-4, 10_000)),
        (mo.usl_equal_diagonals(1.0, 5), lambda: mo.usl_copula([example_2(1.0, 5)] * 4)),
        (
            mo.usl_equal_diagonals(0.5, 10_000),
            lambda: mo.usl_equal_diagonals(example_2(0.5, 10_000), 10_000),
        ),
        (mo.usl_extendible(0.6, 12), lambda: mo.usl_copula(coin_diagonals(0.6, 12))),
        (mo.usl_shock(0.0, 3), lambda: mo.usl_copula([lambda u: u] * 2)),
        (mo.usl_shock(1.0, 2), lambda: mo.usl_copula([np.square], derivatives=[lambda u: 2 * u])),
    ],
)
def test_functions_agree_with_closed_forms(closed, general):
    general, u = general(), closed.rvs(200, 0)
    assert_allclose(general.cdf(u), closed.cdf(u), atol=1e-11)
    assert_allclose(general.sf(u), closed.sf(u), atol=1e-11)
    assert_allclose(general.logpdf(u), closed.logpdf(u), atol=1e-5)
    assert np.isfinite(closed.logpdf(general.rvs(200, 0))).all()
    for measure in ("kendall_tau", "spearman_rho", "tie_probability"):
        assert getattr(general, measure)() == pytest.approx(getattr(closed, measure)(), abs=1e-9)
    for side in ("lower", "upper"):
        expected = closed.tail_dependence(side=side)
        assert general.tail_dependence(side=side) == pytest.approx(expected, abs=1e-6)


def test_table_meets_its_error():
    a, dim = 0.3, 4
    table = mo.usl_shock(lambda u: u**a, dim)._table
    u = np.random.default_rng(0).random(100_000) ** 0.2
    apart = dim * a / (1 + a)
    for share, masses in zip((1 - apart, apart), table.masses, strict=True):
        drawn = np.interp(u, table.edges, np.append(0.0, masses.cumsum()))
        assert_allclose(drawn, share * (1 - (1 - u) ** (1 + a)), atol=TABLE_ERROR, rtol=0)


def test_density_is_right_on_both_sides_of_a_kink():
    low = 0.3 + np.array([-1e-3, -1e-7, 1e-7, 1e-3])
    u = np.column_stack([low, low, np.full(4, 0.9)])
    for copula in (mo.usl_shock(kinked, 3), mo.usl_copula(shock_diagonals(kinked, 3))):
        assert_allclose(copula.pdf(u), [1 / 3, 1 / 3, 0.0, 0.0], rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 40, 10_000])
@pytest.mark.parametrize(("a", "b"), [(0.5, 0.5), (3.0, 0.2), (20.0, 30.0)])
def test_random_q_has_the_moments_of_its_beta_law(a, b, dim):
    counts = np.unique(np.linspace(0, dim - 1, 23).astype(int))
    u = np.where(np.arange(dim) < counts[:, None], 0.8, 0.1)
    one, other = (special.betaln(a + m, b + dim - m) for m in (counts, dim - counts))
    expected = np.logaddexp(one, other) - special.betaln(a, b)
    assert_allclose(mo.usl_extendible(stats.beta(a, b), dim).logpdf(u), expected, 0, 1e-9)


@pytest.mark.slow
def test_beta_laws_whose_far_quantiles_scipy_cannot_find():
    for b in np.geomspace(1.0, 3.0, 14):
        copula = mo.usl_extendible(stats.beta(b, b), 6)
        assert copula.tie_probability() == pytest.approx((b + 1) / (2 * b + 1), rel=1e-11)


@pytest.mark.slow
def test_ten_thousand_components():
    dim, size = 10_000, 300
    for copula, apart in (
        (mo.usl_shock(0.5 / dim, dim), 0.5 / (1 + 0.5 / dim)),
        (mo.usl_equal_diagonals(0.3, dim), 0.3),
        (mo.usl_extendible(1 - 1e-4, dim), 1 - (1 - 1e-4) ** dim),
        (mo.usl_extendible(stats.uniform(), dim), 1 - 2 / (dim + 1)),
    ):
        u = copula.rvs(size, 0)
        assert_frequencies(np.count_nonzero(np.ptp(u, axis=1)), size, apart)
        assert_follows(u[:, -1], stats.uniform.cdf)
        assert np.isfinite(copula.logpdf(u)).all()
        point = np.linspace(0.4, 0.7, dim)
        assert_frequencies((u <= point).all(axis=1).sum(), size, copula.cdf(point))
        assert_frequencies((u > point).all(axis=1).sum(), size, copula.sf(point))


def test_summary_and_formulas_are_the_frozen_densities():
    u = [
        [0.2] * 3,
        [0.2, 0.7, 0.2],
        [0.7, 0.7, 0.2],
        [0.1, 0.2, 0.3],
        [1.0] * 3,
        [-1, 0, 0],
        [2] * 3,
    ]
    with np.errstate(divide="ignore"):
        summary = formulas.usl_summary(np.array(u))
    assert_array_equal(summary[1], [0, 1, 2, -1, 0, -1, -1])
    for name, value in itertools.product(["shock", "equal_diagonals", "extendible"], [0, 0.3]):
        with np.errstate(divide="ignore"):
            logpdf = getattr(formulas, f"usl_{name}_logpdf")(value, 3, *summary)
        assert_allclose(logpdf, getattr(mo, f"usl_{name}")(value, 3).logpdf(u), rtol=1e-14)


def test_unfrozen_calls_and_pickles():
    u = [0.3, 0.3, 0.6]
    assert mo.usl_shock.pdf(u, 0.5, 3) == pytest.approx(0.5 / math.sqrt(0.7))
    assert mo.usl_extendible.rvs(0.7, 5, size=4).shape == (4, 5)
    for law in (
        mo.usl_shock(kinked, 3),
        mo.usl_equal_diagonals(0.5, 3).flip(),
        mo.usl_extendible(stats.beta(2, 2), 3),
        mo.exgmo_copula([np.sqrt, np.ones_like]),
        mo.joint(mo.marshall_olkin([1.0] * 7).copula(), stats.norm()),
    ):
        draws = law.rvs(5, 0)
        twin = pickle.loads(pickle.dumps(law))
        assert repr(twin) == repr(law)
        assert_array_equal(twin.rvs(5, 0), draws)
