"""Functions and margins that lose digits, stiff chains, near ties and large covariance matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf


class Lomax(stats.rv_continuous):
    """As users write it: scipy takes its sf as 1 − cdf."""

    def _cdf(self, x, c):
        return 1 - (1 + x) ** -c

    def _pdf(self, x, c):
        return c * (1 + x) ** (-c - 1)

    def _ppf(self, p, c):
        return (1 - p) ** (-1 / c) - 1


@pytest.mark.parametrize("c", [0.2, 30.0])
def test_a_margin_with_only_a_cdf_keeps_its_upper_tail(c):
    law = mo.joint(mo.usl_shock(0.5, 2), [Lomax(a=0.0, name="own")(c), stats.norm()])
    depths = np.array([12.0, 20.0, 30.0, 36.0, 38.0, 80.0])
    x = np.column_stack([np.expm1(depths / c), np.zeros(depths.size)])
    assert_allclose(law.logsf(x), -depths + 0.5 * np.log(0.5), atol=1e-10, rtol=0)
    assert np.isfinite(law.logpdf(law.rvs(5000, 0))).all()


def test_a_margin_with_no_density_of_its_own_is_taken_as_it_is():
    class Bare(stats.rv_continuous):
        def _cdf(self, x):
            return -np.expm1(-x)

    law = mo.joint(mo.usl_shock(0.5, 2), [Bare(a=0.0, name="own")(), stats.norm()])
    assert_allclose(law.cdf([[38.0, 0.0], [60.0, 0.0]]), 0.5)


def test_a_diagonal_that_cancels_near_zero():
    typed, exact = mo.usl_copula([lambda u: 2 * u - 1 + (1 - u) ** 1.5]), mo.usl_shock(0.5, 2)
    low = 10.0 ** -np.arange(1.0, 30.0)
    for u in np.column_stack([low, low]), np.column_stack([low, np.full(low.size, 0.5)]):
        assert_allclose(typed.pdf(u), exact.pdf(u), atol=1e-9, rtol=0)
    example_1 = mo.usl_equal_diagonals(lambda u: ((1 - u) ** 3 + 3 * u - 1) / 2, 3).flip()
    with pytest.raises(mo.AccuracyError, match="rounding of the diagonals"):
        example_1.logsf([1 - 1e-9] * 3)


def test_a_distortion_that_cancels_near_zero():
    def g(u):
        return 1 - (1 - u) ** 2

    t = np.array([5.0, 20.0, 30.0, 50.0])
    for copula in mo.usl_shock(g, 2), mo.exgmo_copula([g]).flip():
        logsf = mo.joint(copula, stats.expon()).logsf(np.column_stack([t, t]))
        assert_allclose(logsf, np.log(2 - np.exp(-t)) - 2 * t, atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    ("g", "limit"),
    [
        (lambda u: u**1.01 / u, 0.0),
        (lambda u: u**1e-9, 0.0),
        (lambda u: (np.exp(u) - 1) / u / (np.e - 1), 1 / (np.e - 1)),
        (lambda u: np.where(u > 0, (u + 1) / 2, 0), 0.5),
    ],
)
def test_tail_dependence_is_the_limit_of_g(g, limit):
    assert mo.exgmo_copula([g]).tail_dependence() == pytest.approx(limit, abs=1e-6)


@pytest.mark.parametrize("b", [0.5, 0.2, 0.05])
def test_gamma_sato_distortions_that_overflow_near_zero(b):
    def g(u):
        return (u ** (-1 / b) / (2 * u ** (-1 / b) - 1)) ** b

    typed = mo.exgmo_copula([g])
    exact = mo.extendible_gmo(additive.Sato(b * bf.Gamma(1.0)), 2).survival_copula()
    assert_allclose(typed.kendall_tau(), exact.kendall_tau(), 1e-9)
    assert_allclose(typed.tail_dependence(), 2**-b, 1e-6)
    assert_allclose(typed.cdf([1e-200, 1e-200]), 2**-b * 1e-200, 1e-9)


def test_a_distortion_that_underflows_near_zero():
    copula = mo.exgmo_copula([lambda u: u**1.2 / u])
    assert_allclose(copula.cdf([1e-250, 1e-250]), 1e-300, 1e-9)
    assert_allclose(mo.joint(copula.flip(), stats.expon()).logsf([700.0, 700.0]), -840.0, 1e-9)


def test_the_copula_of_a_stiff_chain_has_uniform_margins():
    # One time in a million, component 0 is left alone, and lives 1e10 times longer.
    moves = {((), (0,)): 1e6, ((), (1,)): 1.0, ((0,), (1,)): 1e3, ((1,), (0,)): 1e-4}
    copula = mo.markov_lifetimes(moves).survival_copula()
    u = np.array([1e-305, 1e-100, 1e-7, 1e-5, 0.3, 1 - 1e-5])
    assert_allclose(copula.cdf(np.column_stack([u, np.ones(6)])), u, 1e-10)
    assert_allclose(copula.sf(np.column_stack([u, np.zeros(6)])), 1 - u, 1e-10)


def test_lifetimes_that_doubles_resolve_only_in_part():
    shock = stats.gamma(0.5, loc=1)
    late = mo.generalized_mo({(0,): shock, (1,): shock, (0, 1): shock}).survival_copula()
    assert_allclose(late.cdf([0.3, 0.6]), 0.3 * 0.6**0.5, rtol=1e-12)
    assert_allclose(late.pdf([0.3, 0.6]), 0.5 * 0.6**-0.5, rtol=1e-9)
    slow = mo.extendible_gmo(additive.Sato(0.02 * bf.Gamma(1.0)), 2).survival_copula()
    assert_allclose(slow.cdf([0.3, 0.6]), 0.3 * (2 - 0.6**50) ** -0.02, rtol=1e-12)
    with pytest.raises(mo.AccuracyError, match="does not resolve"):
        slow.cdf([1e-8, 0.6])  # its time is 1e400


def test_the_gumbel_copula_has_no_curve_of_ties():
    unequal, equal = (mo.gumbel_exponential(2.0, [1.0, r]).survival_copula() for r in (2.0, 1.0))
    u = [[0.5, 0.25], [0.5, 0.25 + 1e-14]]  # the first has equal lifetimes
    assert_allclose(unequal.logpdf(u), equal.logpdf(u), 1e-12)
    assert equal.logpdf([0.5, 0.5]) == -np.inf
    assert mo.freund([1.0] * 3, [3.0] * 3).copula().logpdf([0.3, 0.6, 0.3]) == -np.inf
    assert mo.joint(equal, stats.norm()).logpdf([0.3, 0.3]) == -np.inf


@pytest.mark.parametrize(
    "law",
    [
        mo.min_stable(bf.Stable(0.05), 3, "F1"),
        mo.gumbel_exponential(1e14, [1.0, 1.0, 1.0]),
        mo.freund([1e-9, 1e-9, 2e-9], [1e9, 1e9, 1e9]),
    ],
    ids=repr,
)
def test_rounding_makes_no_ties_where_the_law_has_none(law):
    copula, unequal = law.copula(), [stats.norm(), stats.expon(), stats.norm()]
    for drawn in (
        law,
        copula,
        copula.flip(),
        mo.joint(copula, unequal[0]),
        mo.joint(copula, unequal),
    ):
        assert np.isfinite(drawn.logpdf(drawn.rvs(300, 0))).all()


@pytest.mark.parametrize(
    "law",
    [
        mo.hierarchical_mo(bf.Gamma(1.0), {0: bf.Gamma(2.0), 1: bf.Stable(0.5)}, [0, 1] * 150),
        mo.marshall_olkin({(i, i + 1): 1.0 + i for i in range(299)}),
        mo.factor_min_stable([bf.Gamma(1.0)], [[1.0], [2.0]] * 150, "F1"),
        mo.gumbel_exponential(2.0, np.arange(1.0, 301.0)),
    ],
    ids=lambda law: repr(law)[:14],
)
def test_cov_of_a_large_copula(law):
    pairs = [(0, 0), (0, 1), (0, 2), (3, 1), (299, 298)]
    cov = law.copula().cov()
    assert_allclose([12 * cov[p] for p in pairs], [law.spearman_rho(*p) for p in pairs], atol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["F1", "F2"])
def test_cov_of_joint_is_that_of_the_lifetimes(family):
    law = mo.min_stable(bf.Gamma(1.0), 50, family)
    assert_allclose(mo.joint(law.copula(), law.marginal(0)).cov(), law.cov(), 1e-7)
