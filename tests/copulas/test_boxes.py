"""`logcdf`, and the probabilities of boxes."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from tests.copulas.cases import coin_diagonals, every_case, example_2, shock_diagonals


def by_corners(cdf, low, high):
    corners = itertools.product(*(((-1, a), (1, b)) for a, b in zip(low, high, strict=True)))
    return sum(math.prod(s for s, _ in corner) * cdf([u for _, u in corner]) for corner in corners)


def semilinear_cdf(diagonals):
    """Equation (6) of Sloot, Scherer 2020."""

    def cdf(u):
        u = [*sorted(map(mp.mpf, u)), 1]
        if u[0] in (0, 1):
            return u[0]
        values = [u[0], *(diagonal(u[0]) for diagonal in diagonals)]
        return sum((u[k + 1] - u[k]) * value for k, value in enumerate(values)) / (1 - u[0])

    return cdf


def power(u):
    return u ** mp.mpf(0.25)


def over_base(q, dim):
    """The diagonals of a coin over the base `usl_shock(0.25, 2)`."""
    (base,) = shock_diagonals(power, 2)
    same = [lambda k=k: mp.mpf(q) ** k + (1 - mp.mpf(q)) ** k for k in range(2, dim + 1)]
    return [lambda u, e=e: e() * u + (1 - e()) * base(u) for e in same]


CLOSED_FORMS = [
    (mo.usl_shock(0.25, 4), shock_diagonals(power, 4)),
    (mo.usl_shock(1.0, 2), [lambda u: u * u]),
    (mo.usl_equal_diagonals(0.75, 4), [example_2(0.75, 4)] * 3),
    (mo.usl_equal_diagonals(1.0, 6).marginal([0, 1, 2]), [example_2(1, 6)] * 2),
    (mo.usl_extendible(0.75, 4), coin_diagonals(0.75, 4)),
    (mo.usl_extendible(0.75, 3, mo.usl_shock(0.25, 2)), over_base(0.75, 3)),
]
closed_forms = pytest.mark.parametrize(
    ("copula", "diagonals"), CLOSED_FORMS, ids=[repr(copula) for copula, _ in CLOSED_FORMS]
)


def narrow_boxes(dim, width):
    """Around one, two and three values, with sides that overlap in part."""
    rng = np.random.default_rng(0)
    low = rng.choice([0.3, 0.8, 0.0], (12, dim), p=[0.6, 0.3, 0.1])
    low[:3] = [[0.3], [1e-3], [1.0 - 4.0 * width]]
    low += width * rng.random(low.shape)
    return low, low + width * (1.0 + rng.random(low.shape))


@closed_forms
@pytest.mark.parametrize("width", [0.05, 1e-13])
def test_narrow_boxes_keep_their_digits(copula, diagonals, width):
    low, high = narrow_boxes(copula.dim, width)
    with mp.workdps(80):
        cdf = semilinear_cdf(diagonals)
        exact = [
            float(mp.chop(by_corners(cdf, *box), 1e-60)) for box in zip(low, high, strict=True)
        ]
    assert_allclose(copula.cdf(high, lower_limit=low), exact, rtol=1e-11)


@closed_forms
def test_boxes_of_a_joint_where_they_underflow(copula, diagonals):
    low = 800.0 + np.arange(copula.dim) / 4.0
    law = mo.joint(copula, [stats.expon(scale=2.0**k) for k in range(copula.dim)])
    scales = 2.0 ** np.arange(copula.dim)
    with mp.workdps(2500):
        ends = [[-mp.expm1(-mp.mpf(t)) for t in times] for times in (low, low + 1.0)]
        exact = float(mp.log(by_corners(semilinear_cdf(diagonals), *ends)))
    assert_allclose(law.logcdf((low + 1.0) * scales, lower_limit=low * scales), exact, rtol=1e-12)


@pytest.mark.slow
@every_case
def test_boxes_and_logcdf_follow_from_cdf(case):
    rng, dim = np.random.default_rng(1), min(case.copula.dim, 3)
    low = rng.uniform(-0.1, 0.45, (3, dim))
    high = rng.uniform(0.5, 1.1, (3, dim))
    copula = case.copula.marginal(range(dim))
    for law in copula, copula.flip(), mo.joint(copula, stats.uniform()):
        exact = by_corners(lambda u, law=law: law.cdf(np.transpose(u)), low.T, high.T)
        assert_allclose(law.cdf(high, lower_limit=low), exact, atol=1e-9, rtol=0)
        assert_allclose(law.logcdf(high), np.log(law.cdf(high)), atol=1e-12)


def gumbel_cdf(u):
    return mp.exp(-mp.norm([mp.log(level) for level in u], 2))


def powers_cdf(u):
    return mp.fprod(mp.mpf(v) ** a for v, a in zip(sorted(u), (1, 0.625, 0.5), strict=True))


@pytest.mark.parametrize(
    ("copula", "cdf"),
    [
        (mo.gumbel_exponential(2.0, [1.0, 2.0, 3.0]).survival_copula(), gumbel_cdf),
        (mo.exgmo_copula([0.625, 0.5]), powers_cdf),
    ],
    ids=["Gumbel", "powers"],
)
def test_narrow_boxes_pass_to_the_lifetimes(copula, cdf):
    low, high = narrow_boxes(3, 1e-7)
    with mp.workdps(60):
        exact = [float(by_corners(cdf, *box)) for box in zip(low, high, strict=True)]
    assert_allclose(copula.cdf(high, lower_limit=low), exact, rtol=1e-7)
    with pytest.raises(mo.AccuracyError, match="rounding of the lifetimes"):
        copula.cdf(np.full(3, 0.3 + 1e-15), lower_limit=0.3)


def test_narrow_boxes_from_functions_are_right_or_refused():
    exact, low = (
        mo.usl_shock(0.25, 3),
        np.array([[0.3, 0.3, 0.3], [0.3, 0.7, 0.3], [0.1, 0.5, 0.9]]),
    )
    for copula in (
        mo.usl_shock(lambda u: u**0.25, 3),
        mo.usl_copula(shock_diagonals(lambda u: u**0.25, 3)),
    ):
        chances = [law.cdf(low[:2] + 1e-7, lower_limit=low[:2]) for law in (copula, exact)]
        assert_allclose(*chances, rtol=1e-7)
        with pytest.raises(mo.AccuracyError, match="widen the box"):
            copula.cdf(low + 1e-15, lower_limit=low)


def test_a_box_within_the_rounding_of_a_margin_is_refused():
    law, low = mo.joint(mo.usl_shock(1.0, 2), [stats.norm(), stats.expon()]), np.array([0.3, 2.0])
    sides = (low + 1e-8) - low
    assert_allclose(law.cdf(low + 1e-8, lower_limit=low), law.pdf(low) * sides.prod(), rtol=1e-7)
    with pytest.raises(mo.AccuracyError, match="rounding of the margins"):
        law.cdf(low + 1e-14, lower_limit=low)


@pytest.mark.slow
def test_a_box_in_many_dimensions():
    high = np.linspace(0.6, 0.9, 500)
    for copula in mo.usl_shock(0.001, 500), mo.usl_extendible(stats.beta(2, 3), 500):
        assert_allclose(copula.cdf(high, lower_limit=0.0), copula.cdf(high), rtol=1e-11)
        assert_allclose(copula.cdf(np.ones(500), lower_limit=high), copula.sf(high), rtol=1e-11)


def test_logcdf_where_cdf_underflows():
    independent = mo.usl_shock(1.0, 2), mo.marshall_olkin([1.0, 2.0, 0.0]).survival_copula()
    for copula in (*independent, *(copula.flip() for copula in independent)):
        assert_allclose(copula.logcdf([1e-200, 1e-250]), -450 * math.log(10), rtol=1e-12)
    law = mo.joint(independent[0], stats.norm())
    assert_allclose(law.logcdf([-50.0, -60.0]), stats.norm.logcdf([-50, -60]).sum(), rtol=1e-12)
