"""F1 and F2 under a user's measure: against the built-in families, and against mpmath."""

import functools
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf
from tests.lifetimes.test_min_stable import exact_cdf, exact_logpdf
from tests.support import FALSE_ALARM, assert_follows

LOADINGS = np.c_[[1.0, 0.02, 30.0, 2.0]]
# A user's Ψ_H, and the built-in one that it equals.
TWINS = {
    "jump law": lambda: (bf.CompoundPoisson(stats.expon(scale=2.0)), bf.Exponential(0.5)),
    "tempered density": lambda: (bf.from_levy(lambda u: np.exp(-u / 4) / u), bf.Gamma(0.25)),
    "power density": lambda: (
        3 * bf.from_levy(lambda u: 0.9 / math.gamma(0.1) * u**-1.9).stretched(0.1),
        3 * bf.Stable(0.9).stretched(0.1),
    ),
    "Stieltjes density": lambda: (
        bf.from_stieltjes(lambda s: 1 / s, support=(0.25, np.inf)).stretched(2.0) + bf.Drift(0.1),
        bf.Gamma(0.125) + bf.Drift(0.1),
    ),
    "Stieltjes power": lambda: (
        bf.from_stieltjes(lambda s: math.sin(0.3 * math.pi) / math.pi * s**-0.7),
        bf.Stable(0.3),
    ),
    "Stieltjes atoms": lambda: (
        bf.from_stieltjes(stats.randint(1, 3)),
        0.5 * bf.Exponential(1.0) + 0.5 * bf.Exponential(2.0),
    ),
}
both_families = pytest.mark.parametrize("family", ["F1", "F2"])
every_twin = pytest.mark.parametrize("name", TWINS)


@functools.cache
def twins(name, family):
    return [mo.factor_min_stable([psi], LOADINGS, family) for psi in TWINS[name]()]


@pytest.mark.slow
@both_families
@every_twin
def test_values_are_those_of_the_built_in_family(name, family):
    ours, known = twins(name, family)
    x = known.rvs(30, 0)
    censored = np.random.default_rng(1).random(x.shape) < 0.3
    assert_allclose(ours.logsf(x), known.logsf(x), rtol=1e-10)
    assert_allclose(ours.logpdf(x, censored), known.logpdf(x, censored), rtol=0, atol=1e-8)
    assert_allclose(ours.logcdf(1e-6 * x[0]), known.logcdf(1e-6 * x[0]), rtol=0, atol=1e-8)
    box = {"x": x[1, :2] * (1 + 1e-9), "lower_limit": x[1, :2]}
    pairs = ours.marginal([0, 1]), known.marginal([0, 1])
    assert_allclose(*(pair.logcdf(**box) for pair in pairs), rtol=0, atol=1e-8)
    assert_allclose(*(pair.kendall_tau() for pair in pairs), atol=1e-8)
    assert_allclose(*(pair.death_count(0.5).pmf([0, 1, 2]) for pair in pairs), rtol=1e-9)


@both_families
@every_twin
def test_draws_are_those_of_the_built_in_family(name, family):
    ours, known = (law.rvs(10_000, seed) for seed, law in enumerate(twins(name, family)))
    for statistic in (lambda x: x[:, 0] / x[:, 3], lambda x: x.max(1), lambda x: x[:, 2]):
        assert stats.ks_2samp(statistic(ours), statistic(known)).pvalue > FALSE_ALARM


@both_families
def test_ten_deaths_among_many(family):
    ours, known = (mo.min_stable(psi, 200, family) for psi in TWINS["Stieltjes density"]())
    x = known.rvs(2, 0)
    end = np.sort(x)[:, [10]]
    rows = np.minimum(x, end), x >= end
    assert_allclose(ours.logpdf(*rows), known.logpdf(*rows), rtol=0, atol=1e-9)
    assert_follows(ours.rvs(1000, 0)[:, 7] * ours.psi(1.0), stats.expon.cdf)


def theorem_1(psi, x):
    """Equation (7) as printed."""
    x = sorted(mp.mpf(t) for t in x if t > 0)
    d = len(x)
    means = [(d - i) / sum(1 / t for t in x[i:]) for i in range(d)]
    return (means[0] * psi(d) if d else 0) - sum(
        (means[i] - means[i + 1]) * psi(sum(1 - x[i] / t for t in x[i + 1 :])) for i in range(d - 1)
    )


def uniform_psi(x):
    return 1 + mp.expm1(-x) / x if x else 0


ONLY_F1 = {
    "uniform": (lambda: bf.CompoundPoisson(stats.uniform()), uniform_psi),
    "triangle": (
        lambda: bf.CompoundPoisson(stats.beta(1, 2)),
        lambda x: 1 - 2 * uniform_psi(x) / x,
    ),
    "steps": (
        lambda: bf.from_levy(lambda u: 1.0 * (u < 1) + (u < 3)),
        lambda x: uniform_psi(x) + 3 * uniform_psi(3 * x),
    ),
    "Pareto filled in": (
        lambda: bf.Pareto(2.0, 0.5) + 2 * bf.CompoundPoisson(stats.uniform(0, 0.5)),
        lambda x: 1 - 2 * mp.expint(3, x / 2) + 2 * uniform_psi(x / 2),
    ),
    "hump filled in": (
        lambda: bf.CompoundPoisson(stats.gamma(2)) + bf.Exponential(1.0),
        lambda x: 1 - (1 + x) ** mp.mpf(-2) + mp.mpf(x) / (1 + x),
    ),
}


@pytest.mark.parametrize("name", ONLY_F1)
def test_theorem_1_beyond_complete_monotonicity(name):
    build, psi = ONLY_F1[name]
    law, x = mo.min_stable(build(), 3, "F1"), [0.3, 1.2, 0.7]
    exponent = functools.partial(theorem_1, lambda w: psi(mp.mpf(w)))
    with mp.workdps(60):
        assert_allclose(-law.logsf(x), float(exponent(x)), rtol=1e-11)
        assert_allclose(law.logpdf(x), exact_logpdf(exponent, x, [1, 1, 1]), rtol=0, atol=1e-10)
        early = np.multiply(x, 1e-7)
        assert_allclose(law.cdf(early), float(exact_cdf(exponent, early)), rtol=1e-9)
    assert_follows((law.rvs(5000, 0) / x).min(axis=1) * -law.logsf(x), stats.expon.cdf)
    with pytest.raises(ValueError, match="completely monotone"):
        mo.min_stable(build(), 3, "F2")


def test_a_death_long_before_many_others_under_jumps_of_one_size():
    """Uniform jumps of H come from jumps of Λ of the size 1, so the hazard is near exp(−90)."""
    law, x = mo.min_stable(bf.CompoundPoisson(stats.uniform()), 101, "F1"), [0.1] + [1.0] * 100
    with mp.workdps(90):
        exact = exact_logpdf(lambda t: theorem_1(uniform_psi, t + x[1:]), x[:1], [1])
    assert_allclose(law.logpdf(x, np.arange(101) > 0), exact, rtol=0, atol=1e-9)


def test_lomax_jumps_have_a_gamma_law_for_their_stieltjes_measure():
    jumps, stieltjes = bf.CompoundPoisson(stats.lomax(1.5)), bf.from_stieltjes(stats.gamma(1.5))
    fitted, given = (mo.min_stable(psi, 3, "F2") for psi in (jumps, stieltjes))
    x = given.rvs(50, 0)
    assert_allclose(fitted.logsf(x), given.logsf(x), rtol=1e-10)
    assert_allclose(fitted.logpdf(x), given.logpdf(x), rtol=0, atol=1e-8)


@both_families
def test_a_hazard_under_the_error_of_the_table_is_refused(family):
    law = mo.min_stable(bf.CompoundPoisson(stats.expon(scale=1e12)), 2, family)
    with pytest.raises(mo.AccuracyError, match="so unlikely"):
        law.logpdf([0.5, 1.0], censored=[False, True])
    with pytest.raises(mo.AccuracyError, match="so unlikely"):
        law.logcdf([0.5, np.inf], lower_limit=[0.4, 1.0])


def test_a_sum_of_stretched_tables_keeps_its_tails():
    def stable(alpha):
        return bf.from_levy(lambda u: alpha / math.gamma(1 - alpha) * u ** (-1 - alpha))

    hump = 0.01 * bf.CompoundPoisson(stats.gamma(2))
    ours = mo.min_stable(stable(0.97).stretched(7.0) + stable(0.02).stretched(0.01) + hump, 3, "F1")
    known = mo.min_stable(
        bf.Stable(0.97).stretched(7.0) + bf.Stable(0.02).stretched(0.01) + hump, 3, "F1"
    )
    assert_allclose(ours.logpdf([0.1, 0.3, 0.2]), known.logpdf([0.1, 0.3, 0.2]), atol=1e-9)
    assert_allclose(-ours.logsf(np.tri(3)), known.psi([1, 2, 3]), rtol=1e-10)


@both_families
def test_pickle_and_threads(family):
    law = twins("jump law", family)[0]
    assert_array_equal(pickle.loads(pickle.dumps(law)).rvs(9000, 0), law.rvs(9000, 0, workers=1))


@pytest.mark.parametrize(
    ("psi", "family", "message"),
    [
        (lambda: bf.Poisson(1.0), "F1", "fixed size"),
        (lambda: bf.CompoundPoisson(stats.randint(1, 4)), "F2", "fixed size"),
        (lambda: bf.Pareto(2.0, 3.0), "F1", "never rises, .* rises near u = 3;"),
        (lambda: bf.Pareto(2.0, 3.0) + bf.Stable(0.5), "F1", "rises near u = 3;"),
        (lambda: bf.CompoundPoisson(stats.uniform(1, 1)).stretched(2.0), "F1", "near u = 2;"),
        (lambda: bf.CompoundPoisson(stats.gamma(1.01)), "F1", "rises"),
        (lambda: bf.from_levy(lambda u: 1.0 * (u < 1) + (abs(u - 3) < 1)), "F1", "near u = 2;"),
        (lambda: bf.CompoundPoisson(stats.halfnorm()), "F2", "not log-convex"),
        (lambda: bf.CompoundPoisson(stats.uniform()), "F2", "ends at u = 1;"),
        (
            lambda: bf.from_levy(
                lambda u: np.exp(-u) + np.exp(-2 * u) + np.exp(-4 * u) - 0.2 * np.exp(-3 * u)
            ),
            "F2",
            "no mixture",
        ),
    ],
)
def test_the_condition_that_fails_is_named(psi, family, message):
    with pytest.raises(ValueError, match=message):
        mo.min_stable(psi(), 3, family)
