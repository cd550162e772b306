"""Size rates against differences of ψ taken with thousands of digits."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf

EXACT = {
    bf.Poisson: lambda x, jump: -mp.expm1(-jump * x),
    bf.Exponential: lambda x, rate: x / (x + rate),
    bf.Stable: lambda x, alpha: x**alpha,
    bf.Gamma: lambda x, a: mp.log1p(x / a),
    bf.InverseGaussian: lambda x, eta: mp.sqrt(2 * x + eta**2) - eta,
}


def exact_size_rates(psi, dim):
    """Differences in integers, with bits to spare for 3^dim and for the least double."""
    bits = int(1.6 * dim) + 1250
    with mp.workprec(bits + 50):
        row = np.array(
            [0, *(int(mp.ldexp(psi(mp.mpf(x)), bits)) for x in range(1, dim + 1))], object
        )
        rates = []
        for k in range(1, dim + 1):
            row = np.diff(row)
            rates.append(float(mp.ldexp((-1) ** (k - 1) * row[-1], -bits) * mp.binomial(dim, k)))
    return np.array(rates)


def assert_rates(psi, exact, smallest=1e-305):
    rates = mo.extendible_mo(psi, exact.size).size_rates
    held = exact > smallest
    assert_allclose(rates[held], exact[held], rtol=1e-10)
    assert (rates[~held] < 2 * smallest).all()


def members():
    for family in EXACT:
        for c in (0.05, 0.5) if family is bf.InverseGaussian else (0.05, 0.5, 0.95):
            (slot,) = family.from_tail_dependence(c).summands()[0][1].slots()
            yield family, slot.value, 2000 if c == 0.5 else 300
        extremes = (1e-12, 0.03, 1 - 1e-12) if family is bf.Stable else (1e-12, 1e-4, 1e4, 1e12)
        yield from ((family, value, 300) for value in extremes)
    yield bf.InverseGaussian, 0.0, 300


@pytest.mark.slow
@pytest.mark.parametrize(("family", "value", "dim"), list(members()))
def test_families(family, value, dim):
    assert_rates(family(value), exact_size_rates(lambda x: EXACT[family](x, mp.mpf(value)), dim))


def pareto_size_rate(alpha, x0, dim, k):
    """The integral in log u, cut into pieces around its peak."""
    with mp.workdps(25):
        start, alpha = mp.log(x0), mp.mpf(alpha)

        def log_integrand(v):
            u = mp.exp(min(v, 200))
            return -alpha * (v - start) - (dim - k) * u + k * mp.log(-mp.expm1(-min(u, 1e4)))

        peak = max(start, mp.log(mp.log1p(k / (dim - k + alpha))))
        width = 1 / (mp.sqrt(k) + (dim - k) * x0)
        cuts = sorted(
            {max(start, peak + width * s) for s in (-99, -30, -9, -3, 0, 3, 9, 30, 99, 999)}
        )
        top = log_integrand(peak)
        area = mp.quad(lambda v: mp.exp(log_integrand(v) - top), [start, *cuts])
        if k == dim:
            area += mp.quad(lambda v: mp.exp(log_integrand(v) - top), [cuts[-1], cuts[-1] + 9])
            area += mp.exp(log_integrand(cuts[-1] + 9) - top) / alpha
        return float(alpha * area * mp.exp(top) * mp.binomial(dim, k))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "x0"), [(0.5, 0.3), (0.03, 1e-12), (0.99, 1e-4), (0.2, 30.0), (0.5, 1.3)]
)
def test_pareto(alpha, x0):
    sizes = np.array([1, 2, 40, 1000, 1500, 1990, 2000])
    exact = [pareto_size_rate(alpha, x0, 2000, int(k)) for k in sizes]
    rates = mo.extendible_mo(bf.Pareto(alpha, x0), 2000).size_rates[sizes - 1]
    assert_allclose(rates, exact, rtol=1e-10, atol=1e-305)


def stable_density(alpha):
    return lambda u: alpha / float(mp.gamma(1 - alpha)) * u ** (-1 - alpha)


def stable_stieltjes(alpha):
    return lambda s: np.sin(np.pi * alpha) / np.pi * s ** (alpha - 1)


OWN = {
    "heavy tail": (lambda: bf.from_levy(stable_density(0.03)), bf.Stable(0.03)),
    "heavy at 0": (lambda: bf.from_levy(stable_density(0.99)), bf.Stable(0.99)),
    "gamma": (lambda: bf.from_levy(lambda u: np.exp(-30 * u) / u), bf.Gamma(30.0)),
    "jump": (
        lambda: bf.from_levy(lambda u: np.where(u > 0.3, 0.5 * 0.3**0.5 * u**-1.5, 0.0)),
        bf.Pareto(0.5, 0.3),
    ),
    "scalar function": (
        lambda: bf.from_levy(lambda u: float(mp.exp(-2 * u)) * 2 if u < 400 else 0.0),
        bf.Exponential(2.0),
    ),
    "stieltjes": (lambda: bf.from_stieltjes(stable_stieltjes(0.07)), bf.Stable(0.07)),
    "stieltjes step": (lambda: bf.from_stieltjes(lambda s: (s > 2) / s), bf.Gamma(2.0)),
    "stieltjes root": (
        lambda: bf.from_stieltjes(
            lambda s: np.sqrt(2 * s - 1) / (np.pi * s), support=(0.5, np.inf)
        ),
        bf.InverseGaussian(1.0),
    ),
    "scipy jumps": (lambda: bf.CompoundPoisson(stats.expon(scale=1e-3)), bf.Exponential(1e3)),
    "scipy pareto": (lambda: bf.CompoundPoisson(stats.pareto(0.1, scale=2.0)), bf.Pareto(0.1, 2.0)),
    "discrete": (
        lambda: bf.CompoundPoisson(stats.binom(2, 0.5)).stretched(0.3),
        0.5 * bf.Poisson(0.3) + 0.25 * bf.Poisson(0.6),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("build", "same"), OWN.values(), ids=OWN)
def test_own_measures_match_the_families(build, same):
    psi = build()
    assert_rates(psi, mo.extendible_mo(same, 2000).size_rates, smallest=1e-280)
    x = np.array([0.0, 1e-9, 0.3, 1.0, 1e7])
    assert_allclose(psi(x), same(x), rtol=1e-10)


@pytest.mark.parametrize(
    ("build", "exact"),
    [
        (lambda: bf.CompoundPoisson(stats.gamma(0.05)), lambda x: 1 - (1 + x) ** -mp.mpf(0.05)),
        (
            lambda: bf.CompoundPoisson(stats.beta(0.5, 0.5)),
            lambda x: 1 - mp.exp(-x / 2) * mp.besseli(0, x / 2),
        ),
        (
            lambda: bf.CompoundPoisson(stats.uniform(1, 2**-10)),
            lambda x: 1 + mp.exp(-x) * mp.expm1(-x / 1024) / (x / 1024),
        ),
        # Written with cancellation near 0, and with overflow far out.
        (
            lambda: bf.from_levy(lambda u: np.exp(u) / (np.exp(u) - 1) * np.exp(-u)),
            lambda x: mp.harmonic(x),
        ),
    ],
    ids=["gamma", "singular ends", "narrow", "careless formula"],
)
def test_awkward_densities(build, exact):
    assert_rates(build(), exact_size_rates(exact, 40))


@pytest.mark.parametrize(
    "psi",
    [bf.Stable(0.03), bf.Gamma(1e-6), bf.Pareto(0.5, 1e-3), bf.Poisson(2.0), bf.Exponential(1e9)],
    ids=repr,
)
def test_rates_sum_to_psi_in_10000_dimensions(psi):
    assert_allclose(mo.extendible_mo(psi, 10_000).size_rates.sum(), psi(10_000), rtol=1e-11)


def test_a_rate_that_the_density_cannot_give_raises():
    psi = bf.from_levy(lambda u: np.exp(-1000 * u) / u)  # underflows where a large tie needs it
    with pytest.raises(mo.AccuracyError, match="underflows"):
        psi.log_difference(0, 2000)
    law, same = mo.extendible_mo(psi, 2000), mo.extendible_mo(bf.Gamma(1000.0), 2000)
    x = same.rvs(random_state=0)
    assert_allclose(law.logpdf(x), same.logpdf(x), rtol=1e-10)
