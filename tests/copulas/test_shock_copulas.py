"""The copulas of shock models against their textbook forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists.copulas.semilinear._table import TABLE_ERROR
from tests.copulas.cases import dirichlet, leads

U = np.random.default_rng(0).random((40, 12))


@pytest.mark.parametrize("rates", [(1.0, 2.0, 0.5), (1.0, 2.0, 0.0), (0.0, 0.0, 3.0), (0, 1, 1)])
def test_marshall_olkin_copula(rates):
    copula = mo.marshall_olkin(rates).survival_copula()
    a, b = rates[2] / (rates[0] + rates[2]), rates[2] / (rates[1] + rates[2])
    u, v = np.vstack([U[:, :2], U[:, :2] ** 100]).T
    expected = np.minimum(u ** (1 - a) * v, u * v ** (1 - b))
    assert_allclose(copula.cdf(np.c_[u, v]), expected, rtol=1e-12)
    smooth = np.where(u**a > v**b, (1 - a) * u**-a, (1 - b) * v**-b)
    assert_allclose(copula.pdf(np.c_[u, v]), smooth, rtol=1e-12)
    if a:  # the curve u^a = v^b, along u
        curve = np.c_[u, u ** (a / b)][:40]
        assert_allclose(copula.pdf(curve), a * u[:40] ** (a / b - a), rtol=1e-12)
        assert copula.kendall_tau() == pytest.approx(a * b / (a + b - a * b))


def test_a_point_just_off_the_curve_is_no_tie():
    copula = mo.marshall_olkin([1.0, 3.0, 1.0]).survival_copula()
    u = 0.6
    on, near, off = copula.pdf([[u, u**2 * (1 + gap)] for gap in (0.0, 1e-13, 1e-10)])
    assert on == pytest.approx(0.5 * u**1.5) == near
    assert off == pytest.approx(0.75 * u**-0.5)


def test_a_chance_meeting_is_no_tie():
    copula = mo.marshall_olkin([1.0, 2.0, 0.0]).survival_copula()
    assert_allclose(copula.pdf([[0.6, 0.36 * (1 + 1e-13)], [0.5, 0.25]]), [1.0, 0.0])


def test_levy_frailty_copula():
    psi = bf.Gamma(0.5).normalized()
    powers = np.diff(psi(np.arange(13.0)))
    expected = np.prod(np.sort(U) ** powers, axis=1)
    assert_allclose(mo.extendible_mo(7.0 * psi, 12).survival_copula().cdf(U), expected, rtol=1e-12)
    by_powers = mo.exgmo_copula(powers[1:])
    assert_allclose(by_powers.cdf(U), expected, rtol=1e-12)

    by_functions, u = (
        mo.exgmo_copula([lambda u, a=a: u**a for a in powers[1:]]),
        by_powers.rvs(99, 0),
    )
    assert_allclose(by_functions.cdf(U), expected, rtol=1e-12)
    assert_allclose(by_functions.sf(U), by_powers.sf(U), atol=1e-10)
    assert_allclose(by_functions.logpdf(u), by_powers.logpdf(u), atol=1e-5)


def test_dirichlet_copula_is_radially_symmetric_and_a_polya_urn():
    c, dim = 2.0, 12
    copula = mo.exgmo_copula(dirichlet(c, dim))
    assert_allclose(copula.flip().cdf(U), copula.cdf(U), atol=1e-10)
    u = copula.rvs(200, 0)
    earlier = np.tril(u[:, :, None] == u[:, None, :], -1).sum(axis=2)
    urn = np.where(earlier, earlier, c) / (c + np.arange(dim))
    assert_allclose(copula.logpdf(u), np.log(urn).sum(axis=1), atol=1e-4)

    far = np.geomspace(1e-250, 1e-20, dim)
    assert copula.logpdf(far) == pytest.approx(np.log(c / (c + np.arange(dim))).sum())

    t, law = -np.log(np.linspace(1e-4, 0.9999, 5000)), copula._law
    drawn = [np.interp(t, law._table.edges[1:], m.cumsum()) for m in law._table.masses]
    errors = abs(np.transpose(drawn) - law._size_hazards(t)).sum(axis=1)
    assert (errors * np.exp(-t)).max() < TABLE_ERROR


def test_the_lifetimes_of_distortions_that_are_powers_are_marshall_olkin():
    law = mo.exgmo_copula([lambda u: u**0.6, lambda u: u**0.5])._law
    twin = mo.exchangeable_mo(sequence=[1.0, 0.6, 0.5])
    assert_allclose(law.cov(), twin.cov())
    assert_allclose(law._counts_among((0, 1, 2)).intensities(0.7), twin.size_rates)


def test_a_common_clock_changes_nothing():
    rates = {(0,): 1.0, (1,): 2.0, (0, 1): 0.5, (1, 2): 3.0}
    plain = mo.marshall_olkin(rates).copula()
    u = plain.rvs(500, 0)
    for clock in (hz.Weibull(0.1, 1e6), hz.Gompertz(30.0, 1e-9), hz.from_function(np.log1p)):
        copula = mo.generalized_mo({s: rate * clock for s, rate in rates.items()}).copula()
        assert_allclose(copula.cdf(u), plain.cdf(u), rtol=1e-10)
        assert_allclose(copula.logpdf(u), plain.logpdf(u), atol=1e-8)


@pytest.mark.parametrize("rates", [(1e-12, 1e12, 1.0), (1e12, 1e-12, 1e12), (1e-12, 3e-12, 1e-12)])
def test_extreme_rates(rates):
    law = mo.marshall_olkin(rates)
    x, totals = law.rvs(5000, 0), np.add(rates[:2], rates[2])
    expected = law.logpdf(x) - (leads(x) * (np.log(totals) - totals * x)).sum(axis=1)
    for copula in (law.copula(), law.survival_copula()):
        assert_allclose(copula.logpdf(copula.rvs(5000, 0)), expected, atol=1e-8)


def test_ten_thousand_unequal_components():
    dim, rng = 10_000, np.random.default_rng(1)
    shocks = {(i,): rate for i, rate in enumerate(rng.uniform(0.5, 2.0, dim))}
    law = mo.marshall_olkin(shocks | {(i, i + 1): 0.5 for i in range(dim - 1)})
    copula, x = law.copula(), law.rvs(20, 0)
    totals = 1.0 / law.mean()
    first = np.diff(x, prepend=0.0) != 0.0
    expected = law.logpdf(x) - (first * (np.log(totals) - totals * x)).sum(axis=1)
    assert_allclose(copula.logpdf(copula.rvs(20, 0)), expected, rtol=1e-10)
