"""The paths for few components and for ordinary blocks agree with the general ones."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists._numerics import counting, subsets, vector
from mo_dists._numerics.jit import kernel
from mo_dists.bernstein._blocks import Blocks
from mo_dists.bernstein._rate_integrals import integrate, power_integral
from mo_dists.bernstein._terms import TemperedTerm, term_table
from mo_dists.bernstein._vector_integrals import (
    MAX_NODES,
    NODE_ROWS,
    tempered_log_rates,
    vector_integral,
)
from mo_dists.copulas._levels import Levels
from mo_dists.lifetimes.shock._base import shocks_of
from mo_dists.lifetimes.shock.counts._sweep import Sweep
from tests.lifetimes.cases import CASES


def random_law(dim, spread):
    rng = np.random.default_rng(dim)
    rates = 10.0 ** rng.uniform(-spread, spread, 2**dim - 1) * (rng.random(2**dim - 1) < 0.6)
    rates[-1] = 0.5
    return mo.marshall_olkin(rates)


@kernel
def exp_and_hit(x):
    out = np.empty((x.size, 2))
    for i in range(x.size):
        out[i, 0], out[i, 1] = vector.exp(x[i]), vector.hit(abs(x[i]))
    return out


def test_vector_functions_are_right_to_two_ulp():
    small = np.geomspace(1e-300, 660.0, 5000)
    x = np.concatenate([small, -small, np.linspace(-760.0, 50.0, 5000), [0.0, -np.inf]])
    expected = np.column_stack([np.exp(x), -np.expm1(-abs(x))])
    np.testing.assert_array_max_ulp(exp_and_hit(x), expected, 2)


@kernel
def log1p(x):
    out = np.empty(x.size)
    for i in range(x.size):
        out[i] = vector.log1p(x[i])
    return out


def test_vector_log1p_is_right_to_two_ulp():
    small = np.geomspace(1e-300, 0.999, 5000)
    x = np.concatenate([small, -small, 1 / small, -1 + 2.0 ** -np.arange(54.0)])
    np.testing.assert_array_max_ulp(log1p(x), np.log1p(x), 2)


@pytest.mark.parametrize("dim", [1, 2, 3, 4, 6])
def test_logpdf_of_few_components_with_ties_censoring_and_zeros(dim):
    law, rng = random_law(dim, 3), np.random.default_rng(0)
    x = rng.choice([0.0, -0.0, 0.3, 0.3, 0.7, 1.1, 2.0], (3000, dim))
    assert shocks_of(law).few is not None
    for censored in (None, rng.random(x.shape) < 0.3):
        assert_allclose(law.logpdf(x, censored), shocks_of(law).logpdf(x, censored), 1e-13, 1e-13)
    for outside in (-1.0, np.inf, -np.inf):
        assert law.logpdf([1.0] * (dim - 1) + [outside]) == -np.inf


@pytest.mark.parametrize("name", ["factor", "barrier factors", "pareto factor", "hierarchical"])
def test_few_components_under_factors(name):
    law, rng = CASES[name].law, np.random.default_rng(0)
    x, shocks = rng.choice([0.3, 0.7, 1.1, 2.0], (1000, law.dim)), shocks_of(law)
    assert shocks.few is not None
    for censored in (None, rng.random(x.shape) < 0.3):
        assert_allclose(law.logpdf(x, censored), shocks.logpdf(x, censored), 1e-12, 1e-12)
    assert_allclose(law.cdf(x), shocks.counts.cdf(x), 1e-13)


def test_a_factor_whose_tie_has_a_rate_that_underflows_keeps_its_log():
    law = mo.factor_mo([bf.Poisson(1.0)], [[1e-120], [2e-120], [3e-120]])
    assert law.logpdf([1.0, 1.0, 1.0]) == pytest.approx(np.log(6.0) - 360 * np.log(10.0))


@pytest.mark.parametrize("dim", [1, 2, 3, 6])
def test_cdf_of_few_components_keeps_its_digits(dim):
    law, rng = random_law(dim, 8), np.random.default_rng(0)
    x = rng.choice(10.0 ** rng.uniform(-25, 10, 30), (300, dim))
    assert shocks_of(law).few.serves_cdf
    assert_allclose(law.cdf(x), shocks_of(law).counts.cdf(x), 1e-13)


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("dim", [2, 3, 4])
def test_copula_density_under_constant_margins_finds_the_same_ties(dim, flip):
    copula, rng = random_law(dim, 1).survival_copula(), np.random.default_rng(0)
    drawn = (copula.flip() if flip else copula).rvs(200, 0)
    for nudge in (0.0, 1e-14, 1e-12, 1e-10):
        levels = Levels.of(drawn * (1.0 - nudge * rng.random(drawn.shape)))
        levels = levels.flipped() if flip else levels
        with np.errstate(all="ignore"):
            fast, general = copula._log_density(levels), copula._any_density(levels)
        assert_allclose(fast[0], general[0], 1e-11, 1e-11)
        np.testing.assert_array_equal(fast[1], general[1])


TEMPERED = [(0.7, 0.0), (0.02, 0.0), (0.999, 0.0), (0.0, 1.0), (0.5, 1e-5), (-1.0, 50.0)]


@pytest.mark.parametrize(("alpha", "beta"), TEMPERED)
def test_vector_integrals_agree_with_those_in_logs(alpha, beta):
    rng, count = np.random.default_rng(1), 400
    offsets = np.append(0, np.cumsum(rng.choice([1, 2, 2, 3, 7, 40], count)))
    spread = np.repeat(rng.choice([0.0, 0.3, 0.3, 4.0], count), np.diff(offsets))
    survivors = 10.0 ** rng.uniform(-4, 6, count) * (rng.random(count) < 0.9)
    blocks = Blocks.listed(survivors, offsets, 10.0 ** (spread * rng.uniform(-1, 1, offsets[-1])))
    fast = tempered_log_rates(alpha, beta, blocks)
    general = integrate(term_table([TemperedTerm(1.0, alpha, beta)], [1])[0], None, blocks)
    served = ~np.isnan(fast)
    assert served.mean() > 0.5
    assert_allclose(fast[served], general[served], rtol=1e-14, atol=1e-12)


@kernel
def both_integrals(alpha, decay, log_loadings, counts):
    """The log integral and its means, by the rule in vectors and by that in logs."""
    out, nodes = np.zeros((2, counts.size + 3)), np.empty((NODE_ROWS, MAX_NODES))
    out[0, 0] = vector_integral(alpha, decay, log_loadings, counts, nodes, out[0][1:])
    out[1, 0] = power_integral(alpha, decay, 0.0, log_loadings, counts, out[1][1:])
    return out


@pytest.mark.parametrize(("alpha", "beta"), TEMPERED)
def test_the_means_of_vector_integrals_agree_with_those_in_logs(alpha, beta):
    rng, served = np.random.default_rng(2), 0
    for _ in range(400):
        entries, spread = rng.choice([2, 2, 3, 7, 40]), rng.choice([0.3, 0.3, 9.0])
        decay = beta + 10.0 ** rng.uniform(-4, 6) * (rng.random() < 0.9)
        block = spread * rng.uniform(-1, 1, entries), rng.choice([1.0, 1.0, 5.0], entries)
        fast, general = both_integrals(alpha, decay, *block)
        if not np.isnan(fast[0]):
            served += 1
            assert_allclose(fast, general, rtol=1e-9, atol=1e-11)
    assert served > 200


@pytest.mark.parametrize("decay", [1e-5, 0.3, 200.0])
@pytest.mark.parametrize("alpha", [0.0, 0.7, -2.0])
def test_the_means_of_a_vector_integral_are_the_derivatives_of_an_alternating_sum(alpha, decay):
    def log_integral(a, x, first, second):
        loads = [(x, 1), (x + first, -1), (x + second, -1), (x + first + second, 1)]
        return mp.log(mp.gamma(-a) * mp.fsum(sign * load**a for load, sign in loads))

    with mp.workdps(120):
        point = [alpha + mp.mpf(10) ** -30, decay, 0.5, 1.5]  # off the pole of Γ
        exact = [float(mp.diff(log_integral, point, tuple(n))) for n in np.eye(4, dtype=int)]
    fast = both_integrals(alpha, decay, np.log([0.5, 1.5]), np.ones(2))[0]
    cut_off = np.exp(-32.0)  # the mass beyond the nodes, which a tiny mean feels absolutely
    assert_allclose(fast[1:] * [-1.0, -1.0, 1 / 0.5, 1 / 1.5], exact, rtol=1e-10, atol=cut_off)


def test_a_tie_of_unequal_names_has_the_alternating_sum_for_its_rate():
    loadings = [0.5, 1.5, 0.8, 1.1, 0.9, 1.3, 0.7, 1.2, 0.6, 1.4]
    law = mo.factor_mo([bf.Stable(0.7)], np.array([*loadings, 3.0])[:, None])
    with mp.workdps(50):
        rate = -sum(
            (-1) ** size * (3 + mp.fsum(some)) ** mp.mpf(0.7)
            for size in range(11)
            for some in itertools.combinations(loadings, size)
        )
    x, censored = np.full(11, 0.2), np.arange(11) == 10
    assert law.logpdf(x, censored) - law.logsf(x) == pytest.approx(float(mp.log(rate)), abs=1e-12)


@pytest.mark.parametrize("psi", [bf.Stable(0.999), bf.Gamma(1e6), bf.Gamma(1.0) + bf.Killing(0.3)])
def test_differences_give_draws_the_chances_of_the_integrals(psi):
    law = mo.extendible_mo(psi, 7)
    exact, quick = law.generator(), counting.generator(shocks_of(law)._chain_rates())
    assert (abs(quick - exact) <= -1e-12 * np.diag(exact)[:, None]).all()


def count_of_all_sets(dim, masks, hazards):
    dead = np.eye(1, 2**dim)[0]
    subsets.strike(dead, masks, hazards, False)
    return dead, np.bincount(np.bitwise_count(np.arange(2**dim)), dead)


@pytest.mark.parametrize("scale", [1e-12, 1.0, 40.0])
def test_a_sweep_counts_the_dead_of_sparse_shocks(scale):
    rng, dim = np.random.default_rng(0), 14
    triples = (1 << rng.integers(dim, size=(3, 9))).tolist()
    masks = np.array([*1 << np.arange(1, dim), *np.bitwise_or.reduce(triples), 2**dim - 1, 2])
    hazards = scale * rng.random(masks.size)
    expected = count_of_all_sets(dim, masks, hazards)[1]
    assert_allclose(Sweep.of(dim, masks).pmf(hazards), expected, 1e-12)
    assert Sweep.of(dim, np.arange(1, 2**dim)) is None


@pytest.mark.parametrize("scale", [1e-12, 1e-2, 1.0])
def test_the_dead_set_of_many_shocks(scale):
    rng, masks = np.random.default_rng(0), np.arange(1, 2**10)
    hazards = scale * rng.random(masks.size) * (rng.random(masks.size) < 0.5)
    expected = count_of_all_sets(10, masks, hazards)[0]
    assert_allclose(subsets.dead_sets(10, masks, hazards), expected, 1e-11)
