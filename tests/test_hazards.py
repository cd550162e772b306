from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists.interface import POSITIVE

T = np.array([1e-6, 0.2, 0.999999, 1.000001, 2.5, 7.0])
KNOTS = np.array([0.0, 1.0, 2.0, 1e300])


@dataclass(frozen=True)
class LogLogistic(hz.Hazard):
    shape: float
    constraints: ClassVar = {"shape": POSITIVE}

    def cumulative(self, t):
        return np.log1p(t**self.shape)


TWINS = {
    "constant": (lambda: hz.as_hazard(2.0), stats.expon(scale=0.5)),
    "weibull": (lambda: hz.Weibull(0.5, 2.0), stats.weibull_min(0.5, scale=0.25)),
    "gompertz": (lambda: hz.Gompertz(0.5, 1.5), stats.gompertz(3.0, scale=2.0)),
    "sum": (
        lambda: 0.5 + hz.Weibull(1.0, 1.0) + 0.5 * hz.Gompertz(0.0, 1.0),
        stats.expon(scale=0.5),
    ),
    "function": (lambda: 3 * hz.from_function(np.log1p), stats.lomax(3.0)),
    "own family": (lambda: LogLogistic(2.5), stats.fisk(2.5)),
    "scipy": (lambda: hz.as_hazard(stats.gamma(3.0)), stats.gamma(3.0)),
}


@pytest.mark.parametrize(("build", "twin"), TWINS.values(), ids=TWINS)
def test_against_scipy(build, twin):
    hazard = build()
    assert_allclose(-np.expm1(-hazard(T)), twin.cdf(T), rtol=1e-12)
    assert_allclose(hazard.derivative(T), twin.pdf(T) / twin.sf(T), rtol=1e-9)
    assert_allclose(hazard.inverse(hazard(T)), T, rtol=1e-9)
    assert_allclose(hazard.shifted(0.5)(T), hazard(T + 0.5) - hazard(0.5), rtol=1e-8)
    assert_allclose(hazard.shifted(0.5).inverse(hazard.shifted(0.5)(T)), T, rtol=1e-7)
    assert_allclose(hazard([-1.0, 0.0, np.inf, np.nan]), [0.0, 0.0, np.inf, np.nan])
    law = mo.generalized_mo({(0,): hazard})
    assert_allclose([law.mean()[0], law.var()[0]], twin.stats(), rtol=1e-8)


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs scipy 1.15")
def test_new_style_distribution():
    new = 2.0 * stats.make_distribution(stats.weibull_min)(c=1.5)
    own, same = (mo.generalized_mo({(0,): 1.0, (0, 1): h}) for h in (new, hz.Weibull(1.5, 2**-1.5)))
    assert_allclose(own.rvs(50, 0), same.rvs(50, 0))
    assert_allclose(own.logpdf([[1, 1], [1, 2]]), same.logpdf([[1, 1], [1, 2]]))


@pytest.mark.parametrize(
    "hazard",
    [
        hz.PiecewiseConstant([1.0, 2.0], [2.0, 0.0, 0.5]),
        hz.from_function(lambda t: np.interp(t, KNOTS, [0.0, 2.0, 2.0, 0.5e300])),
    ],
)
def test_kinks_and_flat_stretches(hazard):
    assert_allclose(hazard([0.5, 1.5, 4.0]), [1.0, 2.0, 3.0])
    assert_allclose(
        hazard.derivative([0.0, 1 - 1e-9, 1.0, 1 + 1e-9, 2.001]), [2, 2, 2, 0, 0.5], 1e-9
    )
    assert_allclose(hazard.inverse([0.0, 2.0, 2.5]), [0.0, 1.0, 3.0])


def test_bounded_hazard():
    assert_allclose(hz.Gompertz(-2.0, 1.0).inverse([0.25, 0.5]), [np.log(2) / 2, np.inf])
    assert hz.from_function(lambda t: t**2 / (1 + t**2))(np.inf) == 1.0


def test_processes():
    t, x = np.array([[0.0], [0.5], [3.0]]), np.array([0.0, 1.0, 4.0])
    process = 2 * additive.Sato(bf.Gamma(3.0), 0.5) + additive.TimeChanged(
        bf.Killing(1.0), hz.Weibull(2, 1)
    )
    assert_allclose(process(t, x), 2 * np.log1p(x * np.sqrt(t) / 3) + t**2 * (x > 0))
    assert_allclose(process.shifted(2.0)(t, x), process(t + 2, x) - process(2.0, x))


def test_a_very_slow_sato_process_still_kills_surely():
    law = mo.factor_gmo([additive.Sato(1e-8 * bf.Gamma(1e9), 1e-12)], [[1.0], [2.0]])
    assert law.to_shocks().shocks[0, 1](np.inf) == np.inf


def test_sato_of_a_density_with_a_jump():
    """u ν(u) = 1 up to u = 1, so x ψ'(x) = 1 − e^−x."""
    law = mo.extendible_gmo(additive.Sato(bf.from_levy(lambda u: (u < 1) / u)), 2)
    assert_allclose(law.logpdf([2.0, 2.0]) - law.logsf([2.0, 2.0]), np.log(np.expm1(-2) ** 2 / 2))


@pytest.mark.parametrize(
    "psi",
    [
        bf.Exponential(1.0),
        bf.Poisson(1.0) + bf.Gamma(1.0),
        bf.Pareto(0.5, 1.0) + bf.Stable(0.5),
        bf.Killing(1.0) + bf.Stable(0.5),
        bf.Gamma(1.0) + 1.5 * bf.Exponential(1.0),
        bf.CompoundPoisson(stats.uniform(1, 1)),
    ],
    ids=repr,
)
def test_sato_refuses_what_is_not_self_decomposable(psi):
    with pytest.raises(ValueError, match="self-decomposable"):
        additive.Sato(psi)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: hz.Weibull(0.0, 1.0), ValueError, "shape of Weibull"),
        (lambda: hz.PiecewiseConstant([2, 1], [1, 1, 1]), ValueError, "rising"),
        (lambda: hz.PiecewiseConstant([1], [1]), ValueError, "one entry more"),
        (lambda: hz.PiecewiseConstant([1], [1, -1]), ValueError, r"rates\[1\]"),
        (lambda: hz.from_function(lambda t: t + 1), ValueError, r"H\(0\) = 0"),
        (lambda: hz.from_function(lambda t: t + 2 * np.sin(t)), ValueError, "must not fall"),
        (lambda: hz.from_function(lambda t: -t), ValueError, "never fall"),
        (lambda: hz.from_function(lambda t: t + (t > 1)), ValueError, "jumps at t = 1"),
        (lambda: hz.from_function(lambda t: max(t, 0.0)), TypeError, "numpy array"),
        (
            lambda: hz.from_function(np.log1p, derivative=np.exp),
            ValueError,
            "derivative must match",
        ),
        (lambda: hz.from_function(np.log1p, inverse=np.exp), ValueError, "inverse must invert"),
        (lambda: hz.as_hazard(np.log1p), TypeError, "hz.from_function"),
        (lambda: hz.as_hazard(stats.norm()), ValueError, r"H\(0\) = 0"),
        (lambda: hz.as_hazard(stats.poisson(1)), ValueError, "continuous"),
        (lambda: additive.Sato(bf.Gamma(1.0), 0), ValueError, "hurst"),
        (lambda: additive.TimeChanged(1.0, 1.0), TypeError, "psi must be a Bernstein"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_rate_of_a_distribution_at_a_kink_is_the_earlier_one():
    late = hz.as_hazard(stats.expon(loc=1))
    assert_allclose(late.derivative([1.0, 1.5]), [0.0, 1.0])
    assert_allclose(late.shifted(1.0).derivative(0.0), 1.0)
    steps = stats.rv_histogram(([1.0, 3.0], [0.0, 1.0, 2.0]), density=True)
    assert_allclose(hz.as_hazard(steps).derivative(1.0), 0.25 / 0.75)


@pytest.mark.parametrize("t", [1e-30, 1e-12, 1e-7, 1e-3])
def test_shifted_hazards_keep_their_digits(t):
    bounded = hz.from_function(lambda t: -np.expm1(-t), derivative=lambda t: np.exp(-t))
    for hazard, age, level, rtol in [
        (stats.expon(loc=1), 1.0, t, 1e-10),
        (stats.weibull_min(0.5, loc=1), 1.0, t**0.5, 1e-10),
        (stats.lomax(2.0), 3.0, 2 * np.log1p(t / 4), 1e-10),
        (bounded, 20.0, -np.exp(-20.0) * np.expm1(-t), 1e-7),
    ]:
        shifted = hz.as_hazard(hazard).shifted(age)
        assert_allclose(shifted(t), level, rtol=rtol)
        assert_allclose(shifted(shifted.inverse(level)), level, rtol=max(rtol, 1e-9))


@pytest.mark.parametrize(
    ("law", "logsf"),
    [
        (stats.fisk(3), lambda t: -np.log1p(t**3)),
        (stats.betaprime(1, 3), lambda t: -3 * np.log1p(t)),
        (stats.gamma(2), lambda t: np.log1p(t) - t),
        (stats.halfcauchy(), lambda t: np.log(np.arctan(1 / t) * 2 / np.pi)),
    ],
)
def test_the_far_tail_of_a_distribution_is_inverted(law, logsf):
    levels, hazard = np.array([12.0, 30.0, 100.0, 695.0]), hz.as_hazard(law)
    times = hazard.inverse(levels)
    assert_allclose([-logsf(times), hazard(times)], [levels] * 2, rtol=1e-9)


def test_a_tail_whose_log_density_is_huge():
    t = np.array([1e10, 1e17, 1e50])
    assert_allclose(hz.as_hazard(stats.recipinvgauss(0.6))(t), t / 2, rtol=1e-8)
    assert_allclose(hz.as_hazard(stats.gamma(2.0)).derivative(t), t / (1 + t), rtol=1e-9)
    assert_allclose(hz.as_hazard(stats.weibull_min(3.0)).derivative(t), 3 * t**2, rtol=1e-9)


def test_weibull_by_its_scale():
    hazard = hz.Weibull(1.5, scale=4.0)
    assert hazard == hz.Weibull(1.5, 0.125)
    assert hazard.scale == pytest.approx(4.0)
    assert hz.Weibull(1.5, 0.0).scale == np.inf
    assert hazard(3.0) == pytest.approx(-stats.weibull_min(1.5, scale=4.0).logsf(3.0))
    for arguments in ({}, {"rate": 1.0, "scale": 1.0}):
        with pytest.raises(TypeError, match="either a rate or scale="):
            hz.Weibull(1.5, **arguments)
    for scale in (0.0, -1.0, np.inf, 1e300):
        with pytest.raises(ValueError, match="scale"):
            hz.Weibull(2.0, scale=scale)


class OnlySurvival(stats.rv_continuous):
    def _cdf(self, t, shape):
        return 1.0 - np.exp(-(t**shape))


class OnlyCdf(stats.rv_continuous):
    def _cdf(self, t, shape):
        return -np.expm1(-(t**shape))


def weibull_from_sf(shape):
    """Three shocks with the hazard t^shape."""
    return mo.generalized_mo.from_sf(lambda x: np.exp(-(x**shape).sum(1) - x.max(1) ** shape), 2)


@pytest.mark.parametrize("shape", [0.5, 1.0, 2.0])
def test_a_rate_from_a_survival_function_is_right_or_refused(shape):
    law = weibull_from_sf(shape)
    sources = [law.marginal(0), law.order_statistic(1), law.shocks[0, 1], OnlySurvival(a=0)(shape)]
    for source, shocks in zip(sources, [2, 3, 1, 1], strict=True):
        hazard = hz.as_hazard(source)
        for level in (1e-2, 1e-7):
            t = level ** (1 / shape)
            assert hazard.derivative(t) == pytest.approx(shocks * shape * level / t, rel=1e-5)
        for level in (1e-13, 1e-30):
            with pytest.raises(mo.AccuracyError, match="lost in the rounding"):
                hazard.derivative(level ** (1 / shape))


def test_a_law_built_on_such_a_rate_refuses_early_densities_and_keeps_its_integrals():
    margin = weibull_from_sf(1.0).marginal(0)
    law = mo.generalized_mo({(0,): 1.0, (1,): 3.0, (0, 1): margin})
    with pytest.raises(mo.AccuracyError, match="lost in the rounding"):
        law.logpdf([1e-20, 1e-20])
    assert law.joint_death_probability() == pytest.approx(1 / 3, rel=1e-7)


@pytest.mark.parametrize("start", [0.0, 1.0])
@pytest.mark.parametrize("shape", [0.5, 3.0])
def test_a_cdf_that_keeps_its_digits_gives_early_rates(shape, start):
    t = start + np.array([1e-9 if start else 1e-80, 1e-6, 0.1])
    rates = hz.as_hazard(OnlyCdf(a=0)(shape, loc=start)).derivative(t)
    assert_allclose(rates, shape * (t - start) ** (shape - 1), rtol=1e-9)
