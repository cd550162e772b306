"""Closed forms, reductions of one family to another, real data and large sizes."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, special, stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from tests.support import assert_follows, real_data

from .cases import CASES, SHOCKS

PSI = bf.Gamma(2.0) + 0.5 * bf.Stable(0.4) + bf.Killing(0.1) + bf.Drift(0.2)
LEVY = mo.extendible_mo(PSI, 4)
ONES = np.ones((4, 1))
SAME_AS_LEVY = {
    "rates": lambda: mo.exchangeable_mo(LEVY.rates),
    "size rates": lambda: mo.exchangeable_mo(size_rates=LEVY.size_rates),
    "sequence": lambda: mo.exchangeable_mo(sequence=LEVY.sequence),
    "dense": lambda: mo.marshall_olkin(LEVY.rates[np.bitwise_count(np.arange(1, 16)) - 1]),
    "factor": lambda: mo.factor_mo([PSI.stretched(0.5)], 2 * ONES),
    "hierarchical": lambda: mo.hierarchical_mo(0.25 * PSI, {0: 0.75 * PSI}, [0] * 4),
    "generalized": lambda: mo.generalized_mo(LEVY.to_shocks().shocks),
    "recovered": lambda: mo.generalized_mo.from_sf(LEVY.logsf, 4, log=True),
    "exchangeable gmo": lambda: mo.exchangeable_gmo(LEVY.rates),
    "extendible gmo": lambda: mo.extendible_gmo(additive.TimeChanged(PSI / 2, 2.0), 4),
    "factor gmo": lambda: mo.factor_gmo([PSI], ONES),
}


@pytest.mark.parametrize("build", SAME_AS_LEVY.values(), ids=SAME_AS_LEVY)
def test_every_family_contains_the_extendible_law(build):
    law, x = build(), LEVY.rvs(20, 0)
    for name in ("sf", "cdf", "logpdf"):
        assert_allclose(getattr(law, name)(x), getattr(LEVY, name)(x), rtol=1e-8)
    for name in (
        "mean",
        "var",
        "kendall_tau",
        "spearman_rho",
        "tie_probability",
        "tail_dependence",
    ):
        assert_allclose(getattr(law, name)(), getattr(LEVY, name)(), rtol=1e-7)
    assert_allclose(law.marginal([0, 3]).cov(), LEVY.cov()[:2, :2], rtol=1e-7)
    assert law.tail_dependence(side="upper") == 0.0


def test_bivariate_closed_forms():
    a, b, c = 1.0, 2.0, 0.5
    law = mo.marshall_olkin([a, b, c])
    densities = [a * (b + c), b * (a + c), c] * law.sf([[1, 2], [2, 1], [1, 1]])
    assert_allclose(law.pdf([[1, 2], [2, 1], [1, 1]]), densities)
    assert_allclose(
        [law.kendall_tau(), law.spearman_rho()], [c / 3.5, 3 * c / (2 * a + 2 * b + 3 * c)]
    )
    assert_allclose(law.cov()[0, 1], c / (3.5 * 1.5 * 2.5))
    assert_allclose(law.tail_dependence(), c / (b + c))
    assert_allclose(law.pickands([0, 0.75, 1]), [1, 1 - min(0.75 * c / 1.5, 0.25 * c / 2.5), 1])
    assert mo.marshall_olkin({(0, 1): 1.0}).tail_dependence(side="upper") == 1.0


@pytest.mark.parametrize("name", ["factor gmo", "sato sum", "pareto factor"])
def test_the_parts_of_the_density_sum_to_one(name):
    law = CASES[name].law.marginal([0, 1])
    v = np.arange(-32.0, 9.0, 0.25)
    first, gap = np.meshgrid(np.exp(v), np.exp(v))
    apart = np.stack([first, first + gap * 1.0000001], axis=-1)
    parts = [
        (law.pdf(x) * first * gap)[gap > 1e-12 * first].sum() / 16
        for x in (apart, apart[..., ::-1])
    ]
    tied = law.pdf(np.outer(np.exp(v), [1, 1])) @ np.exp(v) / 4
    assert_allclose([tied, tied + sum(parts)], [law.tie_probability(), 1.0], rtol=1e-6)


def test_tail_dependence_with_time():
    def law(own, common):
        return mo.generalized_mo({(0,): own, (1,): 2 * own, (0, 1): common})

    assert law(hz.Weibull(1.01, 1), hz.Weibull(1.0, 1)).tail_dependence() == 1.0
    assert law(hz.Weibull(1.0, 1), hz.Weibull(1.01, 1)).tail_dependence() == 0.0
    assert_allclose(law(hz.Gompertz(1, 1), hz.from_function(np.log1p)).tail_dependence(), 1 / 3)
    assert_allclose(law(hz.Gompertz(-1, 1), 1.0).tail_dependence(side="upper"), np.exp(-2))
    # Here P(both > t) / P(one > t) = ((1 + t) / (1 + 2t))^3.
    sato = mo.extendible_gmo(additive.Sato(3 * bf.Gamma(1.0)), 2)
    assert_allclose(
        [sato.tail_dependence(), sato.tail_dependence(side="upper")], [0, 2**-3], atol=1e-9
    )


def test_bounded_support_and_heavy_tails():
    law = mo.generalized_mo({(0,): stats.uniform(1, 2), (0, 1): stats.lomax(1.5)})
    assert np.array_equal(law.support(), [[0, 0], [3, np.inf]])
    assert (law.sf([3.5, 1]), law.pdf([3.5, 4])) == (0.0, 0.0)
    assert_allclose(law.cdf([4.0, 5.0]), stats.lomax(1.5).cdf(5.0))
    assert_allclose([law.mean()[1], law.var()[1]], [2.0, np.inf])
    assert mo.extendible_gmo(additive.Sato(bf.Gamma(1.0)), 2).mean()[0] == np.inf
    assert_allclose(mo.extendible_gmo(additive.Sato(1.01 * bf.Gamma(1.0)), 2).mean(), 100.0)
    fast = mo.extendible_gmo(additive.Sato(0.02 * bf.Gamma(1.0), 60.0), 2)  # t^60 overflows
    assert_allclose(fast.logsf([1e10, 0.0]), -1.2 * np.log(1e10))
    assert_allclose(fast.mean(), special.beta(1 / 60, 0.02 - 1 / 60) / 60)
    with pytest.raises(ValueError, match="cannot all be alive"):
        law.given([True, True], 3.0)
    assert not law.step([True, False], 0.1, t=3.0).any()


def test_generators():
    q = mo.marshall_olkin(SHOCKS).death_set_generator().toarray()
    expected = np.zeros((16, 16))
    for state, (members, rate) in itertools.product(range(16), SHOCKS.items()):
        expected[state, state | sum(1 << i for i in members)] += rate
        expected[state, state] -= rate
    assert_allclose(q, expected, atol=1e-15)

    counts = np.bitwise_count(np.arange(16))[:, None] == np.arange(5)
    lumped = (LEVY.death_set_generator() @ counts)[[0, 1, 3, 7, 15]]
    assert_allclose(LEVY.generator(), lumped, atol=1e-14)
    large = mo.extendible_mo(PSI, 300).generator()
    assert_allclose(large[260:, 260:], mo.extendible_mo(PSI, 40).generator(), rtol=1e-11)


def test_decrement_matrix_and_death_times():
    """Gnedin and Pitman (2005): exponential jumps of rate 1 decrement uniformly."""
    law = mo.extendible_mo(bf.Exponential(1.0), 30)
    assert_allclose(law.decrement_matrix(), np.tri(30) / np.arange(1, 31)[:, None])
    assert_allclose(law.expected_death_times(), (1 / np.arange(1, 31)).sum())


def test_margins_of_a_large_exchangeable_law():
    law = mo.extendible_mo(PSI, 2500)
    listed, x = mo.exchangeable_mo(size_rates=law.size_rates), law.rvs(2, 0)
    assert_allclose(listed.marginal(range(4)).rates, LEVY.rates, rtol=1e-11)
    assert_allclose(listed.logpdf(x, x > 1), law.logpdf(x, x > 1), rtol=1e-11)


def test_exchangeable_cdf_in_high_dimensions():
    """Under drift and killing it is a sum over the deadline that the common shock first meets."""
    x = np.sort(np.random.default_rng(0).uniform(0.01, 0.5, 125))
    own = np.append(1.0, np.cumprod(-np.expm1(-x)))
    for killing in (0.0, 0.3):
        chances = -np.diff(np.exp(-killing * np.append(0.0, x)), append=0.0)
        law = mo.extendible_mo(bf.Drift(1.0) + bf.Killing(killing), 125)
        assert_allclose(law.cdf(x[::-1]), chances @ own, rtol=1e-11)


def test_joint_death_in_1000_dimensions():
    with mp.workdps(400):
        exact = mp.fsum(
            (-1) ** (i + 1) * math.comb(1000, i) * mp.log1p(mp.mpf(i) / 2) for i in range(1001)
        )
        exact = float(exact / mp.log(501))
    psi, ones = bf.Gamma(2.0), np.ones((1000, 1))
    changed = additive.TimeChanged(psi, hz.Weibull(2.0, 1.0) + 1.0)
    for law in (
        mo.extendible_mo(psi, 1000),
        mo.factor_mo([psi], ones),
        mo.factor_gmo([changed], ones),
    ):
        assert_allclose(law.joint_death_probability(), exact, rtol=1e-10)

    # Sato-Gamma is driven by exponential jumps, whose rates are beta functions.
    def integrand(v):
        return np.exp(float(mp.log(mp.beta(np.exp(-v), 1001))) - v - np.log1p(1000 * np.exp(v)))

    exact = integrate.quad(integrand, -9, 40, epsabs=0, epsrel=1e-11, limit=200)[0]
    sato = mo.extendible_gmo(additive.Sato(bf.Gamma(1.0)), 1000)
    assert_allclose(sato.joint_death_probability(), exact, rtol=1e-9)


def exact_count_pmf(psi, dim, t):
    """C(d, k) times the k-th difference of exp(−t ψ), in integers."""
    bits = 2 * dim + 1100
    with mp.workprec(bits + 30):
        row = np.array(
            [int(mp.ldexp(mp.exp(-t * psi(mp.mpf(m))), bits)) for m in range(dim + 1)], object
        )
        pmf = []
        for dead in range(dim + 1):
            pmf.append(float(mp.ldexp(row[-1] * math.comb(dim, dead), -bits)))
            row = -np.diff(row)
    return np.array(pmf)


@pytest.mark.slow
@pytest.mark.parametrize("t", [1e-3, 1.0, 60.0])
def test_death_count_tails_at_1215_names(t):
    count = mo.extendible_mo(4.25 * bf.Gamma(83.0), 1215).death_count(t)
    exact = exact_count_pmf(lambda x: 4.25 * mp.log1p(x / 83), 1215, t)
    k = np.flatnonzero(exact > 1e-290)
    assert_allclose(count.pmf(k), exact[k], rtol=1e-10)
    assert_allclose(count.cdf(k), np.cumsum(exact)[k], rtol=1e-10)
    assert_allclose(count.sf(k - 1), np.cumsum(exact[::-1])[::-1][k], rtol=1e-10)


def test_death_count_as_a_scipy_distribution():
    count, same = (
        mo.extendible_mo(bf.Drift(0.1), 200).death_count(1.0),
        stats.binom(200, -np.expm1(-0.1)),
    )
    p = np.array([1e-8, 0.01, 0.5, 0.999, 1 - 1e-12])
    assert np.array_equal([count.ppf(p), count.isf(p)], [same.ppf(p), same.isf(p)])
    assert np.array_equal(count.ppf(count.cdf(np.arange(45))), np.arange(45))
    assert_allclose(count.stats("mvsk"), same.stats("mvsk"), rtol=1e-9)
    assert_allclose(count.expect(lb=30, conditional=True), same.expect(lb=30, conditional=True))
    armageddon = mo.extendible_mo(bf.Drift(0.01) + bf.Killing(1e-3), 1000).death_count(1.0)
    assert_allclose(armageddon.expect(lambda k: max(k - 900, 0)), -100 * np.expm1(-1e-3))
    assert (LEVY.death_count(0).pmf(0), LEVY.death_count(np.inf).pmf(4)) == (1.0, 1.0)
    assert_allclose(LEVY.death_count(2.0).pmf(range(5)), linalg.expm(2 * LEVY.generator())[0])


@pytest.mark.parametrize("name", ["stable", "hierarchical", "generalized", "sato gamma"])
def test_order_statistic_as_a_scipy_distribution(name):
    law = CASES[name].law
    second = law.order_statistic(2)
    assert_follows(np.sort(law.rvs(500, 0))[:, 1], second.cdf)
    assert_allclose(second.cdf(second.ppf([1e-9, 0.3])), [1e-9, 0.3])
    assert_allclose(second.sf(second.isf(1e-9)), 1e-9)
    means = [law.order_statistic(k).mean() for k in range(1, law.dim + 1)]
    assert_allclose(sum(means), law.mean().sum(), rtol=1e-8)
    assert second.rvs(5, random_state=0).shape == (5,)


def uefa():
    table = real_data("uefa.csv")
    return np.column_stack([table[name] for name in table.dtype.names]), None


def retinopathy():
    table = real_data("retinopathy_pairs.csv")
    events = np.column_stack([table["event_treated"], table["event_control"]])
    return np.column_stack([table["t_treated"], table["t_control"]]), events == 0


@pytest.mark.parametrize(
    ("load", "rates", "shape", "loglik"),
    [
        (uefa, (0.00722598, 0.0163513, 0.0176765), None, -299.0671659),
        (uefa, (0.000495735, 0.00114062, 0.00109489), 1.69541, -289.4282594),
        (retinopathy, (0.00580445, 0.0147881, 0.00125355), None, -831.6856422),
        (retinopathy, (0.0121006, 0.0301837, 0.00265913), 0.807025, -827.1350589),
    ],
)
def test_log_likelihoods_of_real_data(load, rates, shape, loglik):
    law = mo.marshall_olkin(rates)
    if shape:
        law = mo.generalized_mo({s: hz.Weibull(shape, rate) for s, rate in law.shocks.items()})
    assert law.logpdf(*load()).sum() == pytest.approx(loglik, abs=1e-7)


def test_a_million_components():
    law = mo.extendible_mo(bf.Exponential(1.0) + bf.Drift(0.5), 10**6)
    x = law.rvs(random_state=0)
    times, dying = np.unique(x, return_counts=True)
    alive = 10**6 - np.cumsum(dying) + dying
    logsf = -np.diff(times, prepend=0) @ (alive / (alive + 1) + alive / 2)
    jumps = np.exp(-np.log(alive + 1.0) - np.log(alive))  # ties: 1 / ((m + 1) C(m, k))
    ties = [
        -mp.log((m + 1) * mp.binomial(m, k))
        for m, k in zip(alive[dying > 1].tolist(), dying[dying > 1].tolist(), strict=True)
    ]
    expected = logsf + np.log(0.5 + jumps[dying == 1]).sum() + float(mp.fsum(ties))
    assert_allclose([law.logsf(x), law.logpdf(x)], [logsf, expected], rtol=1e-12)


def test_a_sparse_law_with_10000_components():
    shocks = {(i,): 1.0 for i in range(10_000)} | {
        (i, (i + 1) % 10_000): 0.5 for i in range(10_000)
    }
    law = mo.marshall_olkin(shocks)
    x = law.rvs(50, 0)
    assert_follows(x[:, ::2].ravel(), stats.expon(scale=0.5).cdf)
    assert_allclose(law.logsf(x), -x.sum(axis=1) - np.maximum(x, np.roll(x, 1, 1)).sum(axis=1) / 2)
    assert np.isfinite(law.logpdf(x)).all()
    assert_allclose(law.tie_probability(9999, 0), 1 / 7)


def test_a_sequence_gives_its_rates_or_is_refused():
    """Rounding must neither invent shocks nor pass for precision."""
    for size_rates in ([20.0, 19.0] + [0.0] * 18, [70.0] + [0.0] * 98 + [0.3]):
        sequence = mo.exchangeable_mo(size_rates=size_rates).sequence.round(14)
        assert_allclose(mo.exchangeable_mo(sequence=sequence).size_rates, size_rates, rtol=1e-12)
    halves = mo.exchangeable_mo(sequence=0.5 ** np.arange(200))
    assert_allclose(halves.rates, 0.5**199, rtol=1e-12)
    with pytest.raises(mo.AccuracyError, match="size_rates"):
        mo.exchangeable_mo(sequence=mo.extendible_mo(bf.Stable(0.5), 35).sequence)
