"""F1, F2, their factor form and the Gumbel law, against the paper and against mpmath."""

import functools
import itertools
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, sparse, stats

import mo_dists as mo
from mo_dists import bernstein as bf
from tests.support import FALSE_ALARM, assert_follows, assert_frequencies, frequency_p_values

# Each Ψ_H, with its formula and the density of its Stieltjes measure above an edge.
PSIS = {
    "stable": (
        bf.Stable(0.6),
        lambda x: x ** mp.mpf(0.6),
        (0, lambda w: mp.sinpi(0.6) / mp.pi * w ** (mp.mpf(0.6) - 1)),
    ),
    "exponential": (bf.Exponential(0.5), lambda x: x / (x + 0.5), (0.5, None)),
    "gamma": (bf.Gamma(0.25), lambda x: mp.log1p(4 * x), (0.25, lambda w: 1 / (w + 0.25))),
    "inverse_gaussian": (
        bf.InverseGaussian(1.0),
        lambda x: mp.sqrt(2 * x + 1) - 1,
        (0.5, lambda w: mp.sqrt(2 * w) / mp.pi / (w + 0.5)),
    ),
}
LOADINGS = [[1.0, 0.0, 0.2], [0.3, 2.0, 0.0], [4.0, 0.5, 0.1], [0.0, 1.0, 0.0]]
FACTORS = [bf.Stable(0.4) + bf.Exponential(2.0), bf.Gamma(0.5), bf.Drift(1.0)]
LAWS = {
    **{
        f"{family}-{name}": mo.min_stable(psi, 4, family)
        for name, (psi, _, _) in PSIS.items()
        for family in ("F1", "F2")
    },
    "F1-sum": mo.min_stable(bf.Stable(0.3) + 2 * bf.Gamma(3.0) + bf.Drift(0.2), 4, "F1"),
    "F2-stretched": mo.min_stable(bf.Gamma(3.0).stretched(5.0) + bf.Drift(0.2), 4, "F2"),
    "factor-F1": mo.factor_min_stable(FACTORS, LOADINGS, "F1"),
    "factor-F2": mo.factor_min_stable(FACTORS, LOADINGS, "F2"),
    "factor-mixed": mo.factor_min_stable(FACTORS, LOADINGS, ["F2", "F1", "F1"]),
    "gumbel": mo.gumbel_exponential(1.7, [1.0, 0.5, 2.0, 3.0]),
}
every_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
both_families = pytest.mark.parametrize("family", ["F1", "F2"])
every_psi = pytest.mark.parametrize("name", PSIS)
T = np.array([1e-9, 0.01, 0.2, 0.37, 0.499999, 0.5])


def exact_exponent(name, family, x, loadings=None):
    """Theorems 1 and 2 as printed; under loadings, the integrals in their proofs."""
    _, psi, (edge, density) = PSIS[name]
    loadings = [1] * len(x) if loadings is None else loadings
    pairs = sorted((mp.mpf(t), mp.mpf(w)) for t, w in zip(x, loadings, strict=True) if t > 0)
    total = mp.mpf(0)
    for i, (time, own) in enumerate(pairs):
        later = pairs[i + 1 :]
        rest = sum(w for _, w in later)
        if family == "F1":
            earlier = pairs[i - 1][0] if i else 0
            a, b = (sum(w * (1 - s / t) for t, w in pairs[i:]) for s in (earlier, time))
            total += (a * psi(a) - b * psi(b)) / sum(w / t for t, w in pairs[i:])
            continue
        level = sum(w * mp.log(t / time) for t, w in later)

        def kernel(s, level=level, own=own, rest=rest):
            return mp.exp(-level / s) * own * s / ((s + rest + own) * (s + rest))

        if density is None:
            total += time * kernel(mp.mpf(edge))
        else:
            total += time * mp.quad(
                lambda v, kernel=kernel: kernel(edge + mp.exp(v)) * density(mp.exp(v)) * mp.exp(v),
                [-140, -40, -12, -4, 0, 4, 12, 40, 220],
                method="gauss-legendre",
            )
    return total


def exact_cdf(exponent, x):
    return sum(
        (-1) ** sum(keep) * mp.exp(-exponent([t * k for t, k in zip(x, keep, strict=True)]))
        for keep in itertools.product((0, 1), repeat=len(x))
    )


def gumbel_exponent(theta, rates, x):
    return sum((mp.mpf(r) * t) ** theta for r, t in zip(rates, x, strict=True)) ** (
        1 / mp.mpf(theta)
    )


def exact_logpdf(exponent, x, dead):
    """Central differences of the survival function, which need 11 more digits for each death."""
    step, total = mp.mpf(10) ** -7, 0
    for signs in itertools.product(*[(-1, 1) if d else (0,) for d in dead]):
        point = [t * (1 + s * step) for t, s in zip(x, signs, strict=True)]
        total += (-1) ** signs.count(1) * mp.exp(-exponent(point))
    return float(mp.log(total / mp.fprod(2 * step * t for t, d in zip(x, dead, strict=True) if d)))


# The paper's examples.


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.95])
def test_example_1(alpha):
    law = mo.min_stable(bf.Stable(alpha), 2, "F1")
    expected = T * (1 - T) * 2 ** (alpha + 1) + (1 - T) ** (1 - alpha) * (1 - 2 * T) ** (1 + alpha)
    assert_allclose(law.pickands(T), expected, rtol=1e-14)
    assert_allclose(law.tail_dependence(), 2 - 2**alpha, rtol=1e-13)


def test_example_1_is_driven_by_one_plus_alpha_times_its_density():
    x, alpha = np.array([0.3, 1.0]), 0.5
    integral, _ = integrate.quad(lambda s: np.maximum(1 - s / x, 0).sum() ** alpha, 0, 1, points=x)
    assert_allclose(mo.min_stable.stdf(x, bf.Stable(alpha), 2, "F1"), (1 + alpha) * integral)


@pytest.mark.parametrize("a", [0.01, 2.0, 50.0])
def test_example_2(a):
    law = mo.min_stable((1 + a) * bf.Exponential(a), 2, "F1")
    bracket = 4 * T / (2 + a) + (1 - 2 * T) ** 2 / (1 - 2 * T + a * (1 - T))
    assert_allclose(law.pickands(T), (1 + a) * (1 - T) * bracket, rtol=1e-14)
    assert_allclose(law.tail_dependence(), 2 / (2 + a), rtol=1e-13)


@pytest.mark.parametrize("a", [0.01, 2.0, 50.0])
def test_example_3(a):
    law = mo.min_stable((1 + a) * bf.Exponential(a), 6, "F2")
    assert_allclose(law.pickands(T), 1 - T + T * (T / (1 - T)) ** (1 / a) * a / (a + 2), rtol=1e-13)
    x = np.array([0.1, 0.7, 0.8, 0.8, 1.5, 4.0])
    expected = sum(
        x[i] * np.prod(x[i] / x[i + 1 :]) ** (1 / a) * a * (a + 1) / (a + 6 - i) / (a + 5 - i)
        for i in range(6)
    )
    assert_allclose(law.stdf(x[[3, 0, 5, 1, 4, 2]]), expected, rtol=1e-13)


@both_families
def test_draws_agree_with_the_paths_of_section_5(family):
    rng, a, rows = np.random.default_rng(1), 2.0, 20_000
    arrivals = rng.exponential(1 / (1 + a), (rows, 80, 1)).cumsum(axis=1)
    jumps = rng.gamma(2, 1 / a, arrivals.shape) if family == "F1" else 1 / a
    barriers = rng.exponential(size=(rows, 80, 3)) / jumps
    with np.errstate(divide="ignore"):
        stretch = 1 / np.maximum(1 - barriers, 0) if family == "F1" else np.exp(barriers)
    naive = (arrivals * stretch).min(axis=1)
    ours = mo.min_stable.rvs((1 + a) * bf.Exponential(a), 3, family, size=rows, random_state=2)
    for statistic in (lambda x: x[:, 0] / x[:, 1], lambda x: np.ptp(x, axis=1) / x.max(axis=1)):
        assert stats.ks_2samp(statistic(naive), statistic(ours)).pvalue > FALSE_ALARM


def test_pickands_weighs_component_i_by_t():
    law = mo.marshall_olkin({(0,): 3.0, (0, 1): 1.0})
    assert_allclose(law.pickands(0.2), 0.75 * 0.2 + max(0.25 * 0.2, 0.8))
    assert_allclose(law.pickands(0.2, 1, 0), law.pickands(0.8))


# Values.


@both_families
@every_psi
def test_logsf(name, family):
    loadings = [1.0, 0.01, 30.0, 2.0]
    law = mo.factor_min_stable([PSIS[name][0]], np.c_[loadings], family)
    with mp.workdps(35 if family == "F1" else 18):
        for x in ([0.3, 1.2, 0.7, 2.0], [1e-12, 1.0, 1.0 + 1e-9, 0.0]):
            assert_allclose(-law.logsf(x), float(exact_exponent(name, family, x, loadings)), 1e-13)


@pytest.mark.slow
@both_families
@pytest.mark.parametrize(
    "psi",
    [bf.Stable(1e-12), bf.Stable(0.03), bf.Stable(1 - 1e-12)]
    + [kind(a) for kind in (bf.Exponential, bf.Gamma, bf.InverseGaussian) for a in (1e-12, 1e12)],
    ids=repr,
)
def test_extreme_parameters(psi, family):
    law, unit = mo.min_stable(psi, 3, family), 1 / psi(1.0)
    assert_allclose(-law.logsf(np.tri(3)), psi([1.0, 2.0, 3.0]), rtol=1e-13)
    assert_allclose(law.logpdf([unit, 0, 0], [0, 1, 1]), -np.log(unit) - 1, atol=1e-12)
    x = law.rvs(3000, 3)
    assert_follows(x.min(axis=1) * psi(3.0), stats.expon.cdf)
    assert_follows(x[:, 1] / unit, stats.expon.cdf)
    assert np.isfinite(law.logpdf(x[:300])).all()
    grid = np.array(list(itertools.product([0.0, 1e-300, 1e-12, 1.0, 1e12, 1e300], repeat=2)))
    pair = law.marginal([0, 1])
    assert np.all(pair.logpdf(grid) < np.inf)
    margins = -np.expm1(-grid / unit) if unit > 1e-7 else -np.expm1(-np.minimum(grid, 1) / unit)
    assert np.all(pair.cdf(grid) <= margins.min(axis=1) * (1 + 1e-9) + 1e-305)
    assert np.all(pair.cdf(grid) >= margins.prod(axis=1) * (1 - 1e-9) - 1e-305)
    assert 0 <= law.kendall_tau() <= law.spearman_rho() + 1e-10 <= 1 + 1e-10


@pytest.mark.parametrize(("name", "family"), [*((n, "F1") for n in PSIS), ("exponential", "F2")])
def test_logpdf_and_cdf_against_closed_forms(name, family):
    loadings = [1.0, 0.1, 3.0, 2.0, 1.0]
    law = mo.factor_min_stable([PSIS[name][0]], np.c_[loadings], family)
    exponent = functools.partial(exact_exponent, name, family, loadings=loadings)
    with mp.workdps(120):
        for x, dead in [
            ([0.3, 1.2, 0.7, 2.0, 0.1], [1, 1, 1, 1, 1]),
            ([1e-9, 500.0, 0.7, 0.0, 0.8], [1, 1, 0, 0, 1]),
            ([0.3, 1.2, 0.7, 2.0, 0.1], [0, 1, 0, 0, 0]),
        ]:
            ours = law.logpdf(x, 1 - np.array(dead))
            assert_allclose(ours, exact_logpdf(exponent, x, dead), atol=1e-9, rtol=0)
        for x in ([0.3, 1.2, 0.7, 2.0, 0.1], [1e-20, 1.0, 1e-9, 1e-9, 30.0]):
            assert_allclose(law.cdf(x), float(exact_cdf(exponent, x)), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stable", "gamma", "inverse_gaussian"])
def test_logpdf_and_cdf_of_f2_against_quadrature(name):
    law = mo.min_stable(PSIS[name][0], 2, "F2")
    exponent = functools.partial(exact_exponent, name, "F2")
    with mp.workdps(28):
        x = [0.3, 1.2]
        assert_allclose(law.logpdf(x), exact_logpdf(exponent, x, [1, 1]), atol=1e-10, rtol=0)
        assert_allclose(law.cdf([1e-10, 2.0]), float(exact_cdf(exponent, [1e-10, 2.0])), rtol=1e-9)


@pytest.mark.parametrize("theta", [1.0, 1 + 1e-12, 1 + 3e-8, 1.7, 40.0])
def test_gumbel(theta):
    rates = [1.0, 0.5, 2.0, 3.0]
    law, x = mo.gumbel_exponential(theta, rates), [0.7, 1.2, 0.3, 0.25]
    exponent = functools.partial(gumbel_exponent, theta, rates)
    with mp.workdps(120):
        assert_allclose(-law.logsf(x), float(exponent(x)), rtol=1e-14)
        for dead in ([1, 1, 1, 1], [1, 0, 0, 1]):
            ours = law.logpdf(x, 1 - np.array(dead))
            assert_allclose(ours, exact_logpdf(exponent, x, dead), atol=1e-9, rtol=0)
        for y in (x, [1e-9, 1e-8, 1e-9, 1e-7], [1e-12, 1.0, 1e-3, 5.0]):
            assert_allclose(law.cdf(y), float(exact_cdf(exponent, y)), rtol=1e-9)


@pytest.mark.parametrize("theta", [2.0, 7.0, 1e4, 10**12])
def test_tiny_gumbel_cdf_at_any_theta(theta):
    law = mo.gumbel_exponential(theta, np.ones(4))
    exponent = functools.partial(gumbel_exponent, theta, law.rates)
    with mp.workdps(120):
        for x in ([1e-9, 1e-8, 1.00001e-9, 1e-7], [1e-12, 1.0, 1e-3, 5.0], [1e-40, 1e-9, 1e-9, 9]):
            assert_allclose(law.cdf(x), float(exact_cdf(exponent, x)), rtol=1e-9)


@both_families
def test_cdf_of_nearly_independent_components_at_the_limit(family):
    psi = bf.Drift(1.0) + 1e-3 * bf.Exponential(50.0)
    assert_allclose(
        mo.min_stable(psi, 12, family).cdf(np.full(12, 0.01)),
        mo.extendible_mo(psi, 12).cdf(np.full(12, 0.01)),
        rtol=1e-9,
    )


@pytest.mark.parametrize(
    "law",
    [*LAWS.values(), *(mo.min_stable(bf.Stable(0.3), 10, family) for family in ("F1", "F2"))],
    ids=[*LAWS, "F1-ten", "F2-ten"],
)
def test_a_death_integrates_to_its_censoring(law):
    """∫ from c to ∞ of the density in one component is the likelihood with it censored at c."""
    others = np.append(0.2, np.linspace(0.5, 0.9, law.dim - 2))
    nodes, weights = np.polynomial.legendre.leggauss(60)
    for start, stop in [(0.25, 0.45), (1.0, 3.0)]:
        points = [[*others, t] for t in start + (stop - start) * (nodes + 1) / 2]
        ends = law.pdf([[*others, start], [*others, stop]], np.eye(law.dim)[-1])
        assert_allclose(law.pdf(points) @ weights * (stop - start) / 2, ends[0] - ends[1], 1e-10)


@every_law
def test_margins_and_edges(law):
    x, part = np.array([0.4, 0.2]), law.marginal([2, 0])
    assert type(part) is type(law)
    assert_allclose(part.logsf(x), law.logsf([0.2, 0.0, 0.4, -1.0]))
    assert_allclose(part.cdf(x), law.cdf([0.2, np.inf, 0.4, np.inf]))
    assert_allclose(part.logpdf(x), law.logpdf([0.2, 0.0, 0.4, 0.0], [0, 1, 0, 1]))
    assert_allclose(law.marginal([1]).pdf([[0.0], [2.0]]), law.marginal(1).pdf([0.0, 2.0]))
    assert_allclose(law.stdf(np.eye(4)), 1.0, rtol=1e-13)
    assert_allclose(part.logpdf(x, True), part.logsf(x))
    assert_array_equal(part.logpdf([[1, 1], [-1, 1], [np.inf, 1], [0, 0]]), -np.inf)
    first_death = part.pdf(np.ones((2, 2)), np.eye(2)).sum()  # one dies as the other is censored
    assert_allclose(first_death, -part.logsf([1, 1]) * part.sf([1, 1]), rtol=1e-12)
    assert np.isnan([part.logpdf([np.nan, 1]), part.cdf([np.nan, 1])]).all()
    assert part.sf([0, 0]) == 1.0


@pytest.mark.slow
@every_law
def test_pair_measures(law):
    def integral(function):
        return sum(integrate.quad(function, *ends)[0] for ends in ((0, kink), (kink, 1)))

    pair, x = law.marginal([1, 2]), law.rvs(40_000, 4)
    kink = pair.mean()[1] / pair.mean().sum()
    rho = 12 * integral(lambda t: (1 + pair.pickands(t)) ** -2) - 3
    assert_allclose(law.spearman_rho(1, 2), rho, atol=1e-7)
    assert_allclose(law.tail_dependence(1, 2), 2 - 2 * pair.pickands(0.5), atol=1e-13)
    correlation = integral(lambda t: pair.pickands(t) ** -2) - 1
    assert_allclose(law.cov()[2, 1], correlation * pair.mean().prod(), atol=1e-7)
    concordant = np.prod(x[::2, 1:3] - x[1::2, 1:3], axis=1) > 0
    assert_frequencies(concordant.sum(), concordant.size, (1 + law.kendall_tau(1, 2)) / 2)
    assert law.tie_probability() == law.tail_dependence(side="upper") == 0.0


@every_law
def test_survival_copula(law):
    copula, x = law.survival_copula(), law.rvs(50, 10)
    u = np.exp(-x / law.mean())
    assert_allclose(copula.rvs(50, 10), u)
    assert_allclose(copula.cdf(u**0.3), law.sf(x) ** 0.3, rtol=1e-10)  # an extreme-value copula
    assert_allclose(copula.sf(u[:5]), law.cdf(x[:5]), rtol=1e-9)
    apart = np.diff(np.sort(x)).min(axis=1) > 1e-5  # off the pole, where rounding u does no harm
    margins = np.log(u / law.mean()).sum(axis=1)
    assert_allclose(copula.logpdf(u)[apart], (law.logpdf(x) - margins)[apart], atol=1e-8)
    assert copula.tail_dependence(side="upper") == law.tail_dependence()


def test_kendall_tau_is_the_integral_of_the_curvature_of_pickands():
    a = mp.mpf(2)

    def pickands(t):
        return 1 - t + t * (t / (1 - t)) ** (1 / a) * a / (a + 2)

    tau = 2 * mp.quad(lambda t: t * (1 - t) / pickands(t) * mp.diff(pickands, t, 2), [1e-12, 0.5])
    assert_allclose(mo.min_stable(bf.Exponential(2.0), 2, "F2").kendall_tau(), float(tau), 1e-10)


def test_components_on_different_factors_are_independent():
    law = LAWS["factor-mixed"]
    assert law.kendall_tau(0, 3) == law.spearman_rho(0, 3) == law.cov()[0, 3] == 0.0
    assert_allclose(
        law.marginal([0, 3]).cdf([1e-9, 1e-9]),
        law.marginal(0).cdf(1e-9) * law.marginal(3).cdf(1e-9),
    )


# Draws.


def events(law, x):
    """How often all outlive, and all die by, points off the diagonal."""
    points = np.random.default_rng(0).exponential(size=(12, law.dim)) * law.mean()
    early, late = points * 0.4 * (points > 0.3 * law.mean()), points + 0.3 * law.mean()
    counts = [(x[:, None] > early).all(axis=2), (x[:, None] <= late).all(axis=2)]
    return np.hstack(counts).sum(axis=0), len(x), np.append(law.sf(early), law.cdf(late))


@pytest.mark.slow
@every_law
def test_draws(law):
    x = law.rvs(200_000, 5)
    assert_frequencies(*events(law, x))
    assert_follows((x / law.mean() * [1, 2, 1.2, 0.7]).min(axis=1), minimum_of(law))
    deaths = np.bincount((x <= 0.5).sum(axis=1), minlength=5)
    assert_frequencies(deaths, len(x), law.death_count(0.5).pmf(np.arange(5)))
    assert np.all(np.diff(np.sort(x)) > 0)


def minimum_of(law):
    return stats.expon(scale=1 / law.stdf(1 / np.array([1, 2, 1.2, 0.7]))).cdf


@pytest.mark.parametrize(
    "wrong",
    [
        mo.min_stable(bf.Stable(0.6), 4, "F2"),
        mo.min_stable(bf.Stable(0.62), 4, "F1"),
        mo.extendible_mo(bf.Stable(0.6), 4),
    ],
    ids=repr,
)
def test_the_test_of_draws_sees_a_slightly_wrong_law(wrong):
    assert frequency_p_values(*events(LAWS["F1-stable"], wrong.rvs(200_000, 5))).min() < FALSE_ALARM


@both_families
@pytest.mark.parametrize("psi", [bf.Stable(0.8), bf.Gamma(5.0)], ids=repr)
@pytest.mark.parametrize("spread", [0, 9])
def test_the_last_of_many_deaths_are_right(psi, family, spread):
    """Late deaths depend most on the rejection of jumps that would have killed earlier."""
    law = mo.factor_min_stable([psi], np.logspace(spread, -spread, 70)[:, None], family)
    x, columns = law.rvs(15_000, 6), [0, 33, 34, 35, 69]
    assert_frequencies(*events(law.marginal(columns), x[:, columns]))
    assert_follows((x / law.mean()).min(axis=1) * law.stdf(np.ones(70)), stats.expon.cdf)
    if not spread:
        at_most = ((x <= 3 * law.mean()[0]).sum(axis=1)[:, None] <= [55, 65, 69]).sum(axis=0)
        counts = mo.min_stable(psi, 70, family).death_count(3 * law.mean()[0])
        assert_frequencies(at_most, len(x), counts.cdf([55, 65, 69]))


@pytest.mark.parametrize("name", ["F1-gamma", "F2-stable", "factor-mixed", "gumbel"])
def test_seeds_and_pickles(name):
    law = LAWS[name]
    x = law.rvs((3, 9000), 7, workers=1)
    assert_array_equal(x, pickle.loads(pickle.dumps(law)).rvs((3, 9000), 7, workers=3))
    assert (law.rvs().shape, law.rvs(0).shape) == ((4,), (0, 4))


@both_families
def test_many_components(family):
    law = mo.min_stable(bf.Gamma(2.0), 100_000, family)
    x = law.rvs(random_state=8)
    assert np.unique(x).size == x.size
    assert_allclose(-law.logsf(np.ones(law.dim)), law.psi(law.dim), rtol=1e-11)
    assert np.isfinite(law.logpdf(np.minimum(x, np.sort(x)[3]), x >= np.sort(x)[3]))


def test_gumbel_density_in_many_dimensions():
    x = np.random.default_rng(9).exponential(size=2000)
    assert_allclose(mo.gumbel_exponential(1.0, np.ones(2000)).logpdf(x), -x.sum())
    assert np.isfinite(mo.gumbel_exponential(3.0, np.ones(2000)).logpdf(x))


# Calls.


def test_reprs_and_sparse_loadings():
    assert repr(LAWS["F2-stable"]) == "min_stable(Stable(alpha=0.6), dim=4, family='F2')"
    assert repr(LAWS["gumbel"]) == "gumbel_exponential(1.7, [1.0, 0.5, 2.0, 3.0])"
    law = mo.factor_min_stable(FACTORS, sparse.csr_array(LOADINGS), ["F2", "F1", "F1"])
    assert repr(law).endswith("family=['F2', 'F1', 'F1'])")
    assert_array_equal(law.rvs(5, 0), LAWS["factor-mixed"].rvs(5, 0))


STABLE = bf.Stable(0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mo.min_stable(bf.Poisson(1.0), 2, "F1"), "psi of F1 .* never rises"),
        (lambda: mo.min_stable(STABLE + bf.Pareto(0.5, 1.0), 2, "F2"), "completely monotone"),
        (lambda: mo.min_stable(STABLE + bf.Killing(1.0), 2, "F1"), "no killing"),
        (lambda: mo.min_stable(bf.Gamma(1e-200), 2, "F1"), "exponential decay"),
        (lambda: mo.min_stable(bf.Drift(0.0), 2, "F1"), r"0 < psi\(1\)"),
        (lambda: mo.min_stable(STABLE, 2, "f1"), "family must be one of"),
        (lambda: mo.min_stable(STABLE, 0, "F1"), "dim must be at least 1"),
        (lambda: mo.factor_min_stable([STABLE], [[1], [0]], "F1"), "component 1 would never die"),
        (lambda: mo.factor_min_stable([STABLE], [[1], [-1]], "F1"), "must not be negative"),
        (lambda: mo.factor_min_stable([STABLE], [[1]], ["F1", "F2"]), "each of 1 factors"),
        (lambda: mo.gumbel_exponential(0.9, [1, 1]), "theta must lie in"),
        (lambda: mo.gumbel_exponential(2.0, [1, 0]), "rates must lie in"),
        (lambda: mo.gumbel_exponential(1e3, [1, 2]).death_count(1.0), "rvs"),
        (lambda: mo.min_stable(STABLE, 11, "F1").logpdf(np.arange(11)), "limited to 10, got 11"),
        (lambda: mo.min_stable(STABLE, 13, "F2").cdf(np.ones(13)), "limited to 12, got 13"),
        (lambda: mo.factor_min_stable([STABLE], np.c_[1:300], "F1").cov(), "limited to 200"),
        (lambda: LAWS["F1-stable"].rvs(method="esm"), "needs a list of shocks"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
