import math
from dataclasses import dataclass
from typing import ClassVar

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists.interface import POSITIVE
from tests.support import assert_follows, assert_frequencies

X = np.array([0.0, 1e-8, 0.5, 3.0, 1e6])


def test_algebra():
    psi = sum([np.float64(2.0) * bf.Stable(0.5), bf.Gamma(3.0) / 4, bf.Killing(1.0)]).stretched(9.0)
    assert_allclose(psi(X), 6 * np.sqrt(X) + np.log1p(3 * X) / 4 + (X > 0))
    assert eval(repr(psi), vars(bf)) == psi
    assert_allclose(bf.Exponential(1.0)([np.inf, np.nan]), [1.0, np.nan])
    assert bf.Pareto(0.5, 1.0)(np.inf) == 1.0


@pytest.mark.parametrize("by", ["scale", "drift", "killing"])
def test_normalized(by):
    psi = bf.Exponential(3.0)
    added = {"scale": 3 * psi(2.0), "drift": 1.5, "killing": 0.75}[by]
    assert_allclose(psi.normalized(by)([1.0, 2.0]), [1.0, psi(2.0) + added])


@pytest.mark.parametrize(
    ("family", "c", "by"),
    [
        (f, c, "scale")
        for f in (bf.Poisson, bf.Exponential, bf.Stable, bf.Gamma)
        for c in (0.05, 0.5, 0.95)
    ]
    + [(f, c, "drift") for f in (bf.Poisson, bf.Exponential) for c in (0.05, 0.5, 0.95)]
    + [(f, 0.4, by) for f in (bf.InverseGaussian, bf.Gamma) for by in ("scale", "drift")],
)
def test_from_tail_dependence(family, c, by):
    assert_allclose(family.from_tail_dependence(c, by)([1.0, 2.0]), [1.0, 2.0 - c], rtol=1e-12)


@pytest.mark.parametrize(("c", "by"), [(0.05, "drift"), (0.5, "drift"), (0.95, "scale")])
def test_pareto_from_tail_dependence(c, by):
    psi = bf.Pareto.from_tail_dependence(c, by, alpha=0.5)
    assert_allclose(psi([1.0, 2.0]), [1.0, 2.0 - c], rtol=1e-12)


def test_log_difference_broadcasts_and_reaches_past_underflow():
    x, k = np.array([[0.0], [0.5], [1e12]]), np.array([1, 2, 5000])
    with mp.workdps(40):
        exact = [
            [float(mp.log(3 * mp.beta(a + mp.mpf(3), b + 1))) for b in k.tolist()] for a in x[:, 0]
        ]
    assert_allclose(bf.Exponential(3.0).log_difference(x, k), exact, rtol=1e-12)
    assert_allclose(
        (bf.Drift(2.0) + bf.Killing(3.0)).log_difference([0, 0, 1, 1], [1, 2, 1, 2]),
        [np.log(5), np.log(3), np.log(2), -np.inf],
    )


@pytest.mark.parametrize("alpha", [1e-6, 0.5, 0.999])
@pytest.mark.parametrize("x0", [1e-9, 0.01, 0.25, 3.0])
def test_pareto_increments_in_high_dimensions(alpha, x0):
    x = [1, 63, *range(64, 80), 1999, 2001, 10**6]
    with mp.workdps(60):
        order, least = 1 + mp.mpf(alpha), mp.mpf(x0)
        exact = [
            mp.log(alpha * (mp.expint(order, n * least) - mp.expint(order, (n + 1) * least)))
            for n in x
        ]
    assert_allclose(bf.Pareto(alpha, x0).log_difference(x, 1), np.array(exact, float), 1e-14, 1e-11)


@pytest.mark.parametrize(
    "psi",
    [
        bf.Killing(0.3) + bf.Drift(0.5),
        2 * bf.Poisson(0.7),
        3 * bf.Exponential(2.0),
        bf.Pareto(0.6, 0.2),
        bf.Stable(0.03),
        bf.Stable(0.95).stretched(2.0),
        0.5 * bf.Gamma(3.0),
        bf.InverseGaussian(0.0),
        bf.InverseGaussian(1.5),
        2 * bf.CompoundPoisson(stats.lognorm(0.7)),
        bf.CompoundPoisson(stats.poisson(1.5)),
    ],
    ids=repr,
)
def test_increments_have_the_laplace_transform(psi):
    draws = psi.increments(0.8, 100_000, random_state=0)
    x = np.array([0.1, 1.0, 4.0])
    survivors = np.random.default_rng(1).exponential(size=(draws.size, 3)) > np.outer(draws, x)
    assert_frequencies(survivors.sum(axis=0), draws.size, np.exp(-0.8 * psi(x)))


@pytest.mark.slow
def test_increments_of_a_users_density():
    psi = bf.from_levy(lambda u: u**-1.5 / math.sqrt(2 * math.pi))
    assert_follows(psi.increments(2.0, 2000, 0), stats.levy(scale=4.0).cdf)
    jumps = bf.CompoundPoisson(stats.uniform(1.0, 0.9)).increments(1.0, 50_000, 0)
    assert_follows(jumps[(jumps > 0) & (jumps < 2)], stats.uniform(1.0, 0.9).cdf)


def test_increment_shapes():
    psi = bf.Gamma(1.0) + bf.Stable(0.5) + bf.InverseGaussian(1.0) + bf.Pareto(0.5, 1.0)
    assert np.ndim(psi.increments()) == 0
    assert psi.increments(size=0).shape == (0,)
    draws = psi.increments([0.0, 1.0], (5, 2), rng=0)
    assert np.array_equal(draws > 0, [[False, True]] * 5)


def test_large_portfolio_limit():
    psi = 0.3 * bf.Gamma(2.0)
    shares = (mo.extendible_mo(psi, 4000).rvs(1000, 0) <= 5.0).mean(axis=1)
    assert stats.ks_2samp(shares, -np.expm1(-psi.increments(5.0, 10_000, 1))).pvalue > 1e-6


@dataclass(frozen=True)
class Tempered(bf.BernsteinFunction):
    beta: float
    constraints: ClassVar = {"beta": POSITIVE}

    def levy_density(self, u):
        return u**-1.5 * np.exp(-self.beta * u) / math.sqrt(2 * math.pi)


def test_a_users_family_gets_every_method():
    own, same = (mo.extendible_mo(2 * psi, 5) for psi in (Tempered(2.0), bf.InverseGaussian(2.0)))
    x = own.rvs(5, 0)
    assert_allclose([own.logpdf(x), own.cdf(x)], [same.logpdf(x), same.cdf(x)], rtol=1e-10)
    with pytest.raises(ValueError, match="beta of Tempered"):
        Tempered(-1.0)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: bf.Stable(1.5), ValueError, r"alpha of Stable must lie in \(0, 1\], got 1.5"),
        (lambda: bf.Gamma(np.nan), ValueError, "got nan"),
        (lambda: bf.Drift(np.inf), ValueError, "got inf"),
        (lambda: bf.Poisson("1"), TypeError, "jump of Poisson must be a real number"),
        (lambda: bf.Gamma([1.0, 2.0]), TypeError, "real number"),
        (lambda: -1 * bf.Gamma(1.0), ValueError, "multiple"),
        (lambda: bf.Gamma(1.0) + 1.0, TypeError, "unsupported"),
        (lambda: bf.Gamma(1.0) * bf.Gamma(1.0), TypeError, "unsupported"),
        (lambda: bf.Gamma(1.0).stretched(0), ValueError, "got 0"),
        (lambda: bf.Gamma(1.0)(-1.0), ValueError, "x must not be negative"),
        (lambda: bf.Gamma(1.0).log_difference(0, 1.5), ValueError, "k must be a positive integer"),
        (lambda: bf.Drift(2.0).normalized("killing"), ValueError, r"psi\(1\) <= 1"),
        (lambda: bf.InverseGaussian.from_tail_dependence(0.95), ValueError, "and 0.585786"),
        (lambda: bf.from_levy(lambda u: u**-2.0), ValueError, "too heavy near 0"),
        (lambda: bf.from_levy(lambda u: 1 / (1 + u)), ValueError, "too heavy towards inf"),
        (lambda: bf.from_levy(lambda u: np.exp(-u) * np.cos(u)), ValueError, "non-negative"),
        (lambda: bf.from_levy(lambda u: 0 * u), ValueError, "is 0 wherever"),
        (lambda: bf.from_levy(3.0), TypeError, "a function"),
        (lambda: bf.from_stieltjes(lambda s: 1.0), ValueError, "too heavy"),
        (lambda: bf.CompoundPoisson(stats.norm()), ValueError, "positive numbers"),
        (lambda: bf.CompoundPoisson(stats.gamma), TypeError, "shape parameters"),
        (lambda: bf.CompoundPoisson(stats.gamma(-1)), ValueError, "valid parameters"),
        (lambda: bf.CompoundPoisson(lambda u: 2 * np.exp(-u)), ValueError, "integrate to 1"),
        (lambda: bf.Pareto(0.5, 1.0).increments(1e12), ValueError, "number of jumps is limited"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "jumps", [stats.poisson(2, loc=0.1), stats.binom(5, 0.5, loc=0.3), stats.poisson(1e6)]
)
def test_discrete_jumps_off_the_integers_and_far_from_0(jumps):
    shift, x = jumps.support()[0], 1 / jumps.mean()
    exact = (
        np.exp(jumps.args[0] * np.expm1(-x))
        if len(jumps.args) == 1
        else ((1 + np.exp(-x)) / 2) ** 5
    )
    assert_allclose(bf.CompoundPoisson(jumps)(x), 1 - np.exp(-x * shift) * exact, rtol=1e-8)


@pytest.mark.parametrize("scale", [1e-5, 1.0, 1e5])
def test_a_histogram_at_any_scale(scale):
    counts, edges = np.histogram(np.random.default_rng(0).gamma(3, 1, 40), 20)
    jumps = stats.rv_histogram((counts, edges * scale), density=False)
    exact = 1 + counts @ (np.diff(np.exp(-edges)) / np.diff(edges)) / 40
    for psi in (bf.from_levy(jumps.pdf), bf.CompoundPoisson(jumps)):
        assert_allclose(psi(1 / scale), exact, rtol=1e-10)


def test_singular_ends_and_underflowing_log_densities():
    psi = bf.from_levy(lambda u: np.exp(1 - u) / np.sqrt(u - 1), support=(1, np.inf))
    assert_allclose(psi(3.0), np.sqrt(np.pi) * (1 - np.exp(-3) / 2), rtol=1e-9)
    assert_allclose(bf.CompoundPoisson(stats.levy())(2.0), -np.expm1(-2), rtol=1e-10)


@pytest.mark.slow
def test_increments_over_very_unequal_times():
    psi = bf.from_levy(lambda u: u**-1.7 * np.exp(-2 * u))
    draws = psi.increments(np.append(np.full(2000, 1e-3), 1e5), random_state=1)[:-1]
    spared = (np.random.default_rng(2).exponential(size=2000) > 1e3 * draws).sum()
    assert_frequencies(spared, 2000, np.exp(-1e-3 * psi(1e3)))


def test_a_density_with_a_subnormal_factor():
    psi = bf.from_levy(lambda u: u**11 * np.exp(-u) / math.factorial(11))
    assert_allclose(psi(0.1), 1 - 1.1**-12, rtol=1e-11)
    assert psi.terms()[0].measure.atoms(1).jumps.size < 500_000


@pytest.mark.parametrize(
    ("psi", "density"),
    [
        (bf.Gamma(2.0), lambda u: np.exp(-2 * u) / u),
        (bf.Exponential(3.0), stats.expon(scale=1 / 3).pdf),
        (bf.Pareto(2.5, 0.5), stats.pareto(2.5, scale=0.5).pdf),
        (bf.Stable(0.5), lambda u: u**-1.5 / (2 * math.sqrt(math.pi))),
        (bf.InverseGaussian(2.0), lambda u: np.exp(-2 * u) / np.sqrt(2 * np.pi * u**3)),
        (bf.CompoundPoisson(stats.gamma(2.0)), stats.gamma(2.0).pdf),
        (bf.Drift(1.0) + bf.Killing(1.0), np.zeros_like),
        (3 * bf.Gamma(1.0).stretched(2.0) + bf.Drift(1.0), lambda u: 3 * np.exp(-u / 2) / u),
    ],
    ids=lambda value: type(value).__name__,
)
def test_levy_density(psi, density):
    u = np.array([[1e-3, 0.3], [1.0, 20.0]])
    assert_allclose(psi.levy_density(u), density(u), rtol=1e-10)
    assert_allclose(psi.levy_density([-1.0, 0.0, np.inf, np.nan]), [0, 0, 0, np.nan])


def test_jumps_of_one_size_have_no_density():
    with pytest.raises(ValueError, match="no Lévy density"):
        (bf.Poisson(1.0) + bf.Gamma(1.0)).levy_density(1.0)


def test_stable_of_index_one_is_a_drift():
    assert_allclose(bf.Stable(1.0)(X), X)
    assert_allclose(mo.extendible_mo(bf.Stable(1.0), 2).logpdf([[1, 2], [1, 1]]), [-3, -np.inf])


@pytest.mark.parametrize("alpha", [1.0, 1.5, 2.0, 7.25, 300.0])
def test_pareto_with_a_light_tail(alpha):
    def exact(x):
        return 1 - alpha * mp.expint(1 + mp.mpf(alpha), x * mp.mpf(0.125)) if x else 0

    psi = bf.Pareto(alpha, 0.125)
    with mp.workdps(80):
        assert_allclose(psi(X), [float(exact(mp.mpf(x))) for x in X], rtol=1e-11)
        for x, k in [(0, 2), (0, 12), (3, 1), (40, 5)]:
            rate = sum((-1) ** (j + 1) * mp.binomial(k, j) * exact(x + j) for j in range(k + 1))
            assert_allclose(psi.log_difference(x, k), float(mp.log(rate)), atol=1e-10)
    assert psi(np.inf) == 1.0
    assert_allclose(2 - bf.Pareto.from_tail_dependence(0.3, alpha=alpha)(2.0), 0.3)


def test_a_tabulated_density_goes_on_along_its_power_tails():
    u = np.array([1e-150, 1e150])
    assert_allclose(bf.from_levy(lambda u: u**-1.5).levy_density(u), u**-1.5, rtol=1e-9)
