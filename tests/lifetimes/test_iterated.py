"""`iterated_sf`, and Tables 1 to 4 of Brigo, Mai, Scherer, Sloot (2018)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import mo_dists as mo
from tests.support import assert_frequencies

RATE = 0.045
RHO = np.sin(np.pi / 4)  # of the elliptical copulas with Kendall's τ = 1/2
FREUND = mo.freund([RATE] * 2, [3 * RATE] * 2)

# λ_1, λ_2, ρ; then one-shot, iterated and % difference for T = 5 (Table 1) and T = 30 (Table 2).
GAUSSIAN_TABLES = [
    (0.010, 0.010, 0.25, (0.9084, 0.9049, 0.38), (0.5765, 0.5496, 4.91)),
    (0.010, 0.010, 0.50, (0.9142, 0.9057, 0.95), (0.6084, 0.5545, 9.71)),
    (0.010, 0.010, 0.75, (0.9238, 0.9103, 1.48), (0.6483, 0.5766, 12.43)),
    (0.010, 0.045, 0.25, (0.7679, 0.7598, 1.07), (0.2169, 0.1929, 12.47)),
    (0.010, 0.045, 0.50, (0.7785, 0.7614, 2.24), (0.2389, 0.1974, 21.01)),
    (0.010, 0.045, 0.75, (0.7908, 0.7698, 2.73), (0.2553, 0.2142, 19.2)),
    (0.045, 0.045, 0.25, (0.6592, 0.6382, 3.29), (0.0949, 0.0682, 39.17)),
    (0.045, 0.045, 0.50, (0.6851, 0.6421, 6.7), (0.1268, 0.0728, 74.09)),
    (0.045, 0.045, 0.75, (0.7187, 0.6605, 8.81), (0.1667, 0.0899, 85.38)),
]
# The same three columns at x = (10, 10) (Table 3) and x = (10, 5) (Table 4).
COPULA_TABLES = {
    "Marshall-Olkin": ((0.5488, 0.5488, 0), (0.5916, 0.5916, 0)),
    "Gumbel": ((0.5292, 0.5292, 0), (0.6046, 0.5809, 4.09)),
    "Clayton": ((0.5051, 0.4220, 19.71), (0.5747, 0.5187, 10.79)),
    "Frank": ((0.5299, 0.4388, 20.77), (0.5965, 0.5289, 12.77)),
    "Gaussian": ((0.5205, 0.4788, 8.72), (0.5956, 0.5525, 7.8)),
    "t": ((0.5219, 0.5053, 3.28), (0.5956, 0.5676, 4.93)),
    "Independent": ((0.4066, 0.4066, 0), (0.5092, 0.5092, 0)),
    "Freund": ((0.4066, 0.4066, 0), (0.4885, 0.5042, -3.13)),
}


def coupled(copula, rates=(RATE, RATE)):
    """The survival function of exponential margins under a survival copula."""
    return lambda x: np.array(
        [u.min() if u.max() == 1.0 else copula(u) for u in np.exp(-np.asarray(x) * rates)]
    )


def gaussian(rho):
    return lambda u: stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(stats.norm.ppf(u))


def student(u):
    """By conditioning, as scipy's `multivariate_t.cdf` is too noisy for the last digit."""
    a, b = stats.t.ppf(u, 3)

    def integrand(s):
        spread = np.sqrt((3 + s * s) * (1 - RHO**2) / 4)
        return stats.t.pdf(s, 3) * stats.t.cdf((b - RHO * s) / spread, 4)

    return integrate.quad(integrand, -np.inf, a, epsabs=1e-11)[0]


def survival_function(name):
    if name in ("Gumbel", "Clayton", "Frank"):
        copulas = pytest.importorskip("statsmodels.distributions.copula.api")
        family = getattr(copulas, f"{name}Copula")
        return coupled(family(family().theta_from_tau(0.5)).cdf)
    return {
        "Marshall-Olkin": mo.exchangeable_mo([RATE / 3, 2 * RATE / 3]).sf,
        "Gaussian": coupled(gaussian(RHO)),
        "t": coupled(student),
        "Independent": mo.exchangeable_mo([RATE, 0.0]).sf,
        "Freund": FREUND.sf,
    }[name]


def printed(sf, x, step):
    exact, iterated = sf([x])[0], mo.iterated_sf(sf, x, step)
    return round(exact, 4), round(iterated, 4), round(100 * (exact / iterated - 1), 2)


@pytest.mark.parametrize(("first", "second", "rho", "five", "thirty"), GAUSSIAN_TABLES)
def test_tables_1_and_2(first, second, rho, five, thirty):
    sf = coupled(gaussian(rho), (first, second))
    assert printed(sf, [5, 5], 5 / 1000) == five
    assert printed(sf, [30, 30], 30 / 1000) == thirty


@pytest.mark.parametrize("name", COPULA_TABLES)
def test_tables_3_and_4(name):
    sf = survival_function(name)
    assert (printed(sf, [10, 10], 1), printed(sf, [10, 5], 1)) == COPULA_TABLES[name]


def test_the_t_copula_is_scipys():
    law, u = stats.multivariate_t(shape=[[1, RHO], [RHO, 1]], df=3), np.array([0.6, 0.8])
    expected = law.cdf(stats.t.ppf(u, 3), maxpts=10**5, random_state=0)
    assert student(u) == pytest.approx(expected, abs=1e-4)


def test_it_is_the_law_of_repeated_first_steps():
    law, size = mo.freund([0.1, 0.3, 0.2], [2.0, 1.0, 3.0]), 100_000
    path = np.logical_and.accumulate(law.rvs((4, size), 0) > 0.5)
    count = (path[3, :, 0] & path[0, :, 1] & path[2, :, 2]).sum()
    assert_frequencies(count, size, mo.iterated_sf(law, [2.0, 0.5, 1.5], 0.5))


@pytest.mark.parametrize("step", [0.1, 1e-9])
def test_a_marshall_olkin_law_is_unchanged(step):
    law = mo.extendible_mo(0.1 * mo.bernstein.Stable(0.5), 20)
    x = np.random.default_rng(0).integers(0, 30, (3, 50, 20)) / 10
    assert_allclose(mo.iterated_sf(law.sf, x, step), law.sf(x), rtol=1e-12)


def test_times_off_the_grid_and_at_the_ends():
    x = [[2.9, 1.5], [-1.0, -np.inf], [np.inf, 1.0], [np.inf, np.inf], [np.nan, 1.0]]
    expected = [mo.iterated_sf(FREUND, [2, 1], 1), 1.0, 0.0, 0.0, np.nan]
    assert_array_equal(mo.iterated_sf(FREUND, x, 1), expected)
    assert mo.iterated_sf(FREUND, np.empty((0, 2)), 1).shape == (0,)
    assert mo.iterated_sf(lambda x: np.ones(len(x)), [np.inf, 1.0], 1) == 1.0
    assert_allclose(mo.iterated_sf(stats.weibull_min(2).sf, [3.0], 0.5), np.exp(-6 * 0.25))


@pytest.mark.parametrize(
    ("sf", "x", "step", "error", "message"),
    [
        (FREUND, [1, 1], 0.0, ValueError, "step"),
        (FREUND, [0, 0, 0], 1.0, ValueError, "2 components"),
        (FREUND, 1.0, 1.0, ValueError, "last axis"),
        (0.5, [1, 1], 1.0, TypeError, "survival function"),
        (lambda x: np.exp(-x), [1, 1], 1.0, ValueError, "one value for each row"),
        (FREUND.logsf, [1, 1], 1.0, ValueError, "probabilities"),
        (lambda x: x[:, 0] * np.nan, [1, 1], 1.0, ValueError, "probabilities"),
    ],
)
def test_refusals(sf, x, step, error, message):
    with pytest.raises(error, match=message):
        mo.iterated_sf(sf, x, step)


def test_a_function_that_indexes_the_first_axis_is_told_so():
    with pytest.raises(TypeError, match="components on its last axis"):
        mo.iterated_sf(lambda x: np.exp(-x[0] - 2 * x[1]), [1.0, 2.0], 1.0)
