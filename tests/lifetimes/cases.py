"""The table of shock models that drives every generic test."""

import functools
from dataclasses import dataclass

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz

from .reference import Reference


@dataclass(frozen=True)
class Case:
    build: object
    reference: Reference
    methods: str
    rtol: float = 1e-10

    @functools.cached_property
    def law(self):
        return self.build()


def pareto(alpha, x0):
    return lambda x: 1 - alpha * mp.expint(1 + mp.mpf(alpha), x * x0)


def levy(psi):
    return lambda t, x: t * psi(x)


def extendible(build, psi, methods="", dim=4):
    reference = Reference.of_factors([levy(psi)], [[1]] * dim)
    return Case(
        lambda: mo.extendible_mo(build(), dim), reference, f"esm am mdsm mdcm tilted {methods}"
    )


def frailty(build, process, kinks=(), rtol=1e-10):
    reference = Reference.of_factors([process], [[1]] * 3, kinks)
    return Case(lambda: mo.extendible_gmo(build(), 3), reference, "tilted", rtol)


SHOCKS = {(0,): 1.0, (1,): 0.3, (1, 2): 0.7, (3, 0): 0.4, (2,): 0.2, (0, 1, 2, 3): 0.25}
DENSE = [0.5, 1.0, 0.0, 0.25, 0.75, 0.5, 0.3]
LOADINGS = [[1.0, 0.5, 0.0], [0.3, 0.0, 2.0], [2.5, 1.0, 0.4], [0.9, 0.6, 0.0]]
LIKE_LOADINGS = [[1.0, 0.5, 0.0], [0.6, 0.0, 0.75], [2.5, 1.0, 0.4], [0.9, 0.6, 0.3]]
STEPS = hz.PiecewiseConstant([0.3, 0.9], [1.0, 0.0, 0.5])


def steps(t):
    return min(t, mp.mpf(0.3)) + max(t - mp.mpf(0.9), 0) / 2


def dirichlet(c, hazard):
    def process(t, x):
        left = c * mp.exp(-hazard(t))
        return mp.loggamma(left) - mp.loggamma(left + x) + mp.loggamma(c + x) - mp.loggamma(c)

    return process


def growing_jumps(t, u):
    """The intensity of the Sato process 4·log(1 + xt)."""
    return 4.0 * np.exp(-u / t) / t**2


def squared_sf(x):
    return np.exp(-x[:, 0] - 0.5 * x[:, 1:].max(axis=1) ** 2 - 0.3 * x.max(axis=1) - x[:, 2] ** 1.5)


CASES = {
    "sparse": Case(
        lambda: mo.marshall_olkin(SHOCKS), Reference.of_shocks(4, SHOCKS), "esm am mdsm"
    ),
    "dense": Case(
        lambda: mo.marshall_olkin(DENSE),
        Reference.of_shocks(
            3, dict(zip([(0,), (1,), (0, 1), (2,), (0, 2), (1, 2), (0, 1, 2)], DENSE, strict=True))
        ),
        "esm am mdsm",
    ),
    "exchangeable": Case(
        lambda: mo.exchangeable_mo([0.3, 0.0, 0.2, 0.1]),
        Reference.of_sizes([0.3, 0.0, 0.2, 0.1]),
        "esm am mdsm mdcm",
    ),
    "armageddon": extendible(
        lambda: bf.Killing(0.4) + bf.Drift(0.6), lambda x: 0.4 + 0.6 * x, "lfm"
    ),
    "poisson": extendible(lambda: 2 * bf.Poisson(0.7), lambda x: -2 * mp.expm1(-0.7 * x), "lfm"),
    "exponential": extendible(
        lambda: bf.Exponential(0.5) + bf.Drift(0.25), lambda x: x / (x + 0.5) + x / 4, "lfm"
    ),
    "small jumps": extendible(
        lambda: 64 * bf.Exponential(40.0), lambda x: 64 * x / (x + 40), "lfm", dim=3
    ),
    "pareto": extendible(
        lambda: 3 * bf.Pareto(0.5, 0.0625), lambda x: 3 * pareto(0.5, 0.0625)(x), "lfm", dim=3
    ),
    "light pareto": extendible(
        lambda: 3 * bf.Pareto(2.5, 0.25), lambda x: 3 * pareto(2.5, 0.25)(x), "lfm", dim=3
    ),
    "stable": extendible(lambda: bf.Stable(0.625), lambda x: x**0.625),
    "gamma": extendible(lambda: bf.Gamma(1.0).stretched(2.0), lambda x: mp.log1p(2 * x)),
    "inverse gaussian": extendible(
        lambda: bf.InverseGaussian(0.5), lambda x: mp.sqrt(2 * x + 0.25) - 0.5
    ),
    "uniform jumps": extendible(
        lambda: 2 * bf.CompoundPoisson(stats.uniform(0, 2)),
        lambda x: 2 + mp.expm1(-2 * x) / x,
        "lfm",
    ),
    "levy density": extendible(
        lambda: bf.from_levy(lambda u: u**-1.5 * np.exp(-u)),
        lambda x: 2 * mp.sqrt(mp.pi) * (mp.sqrt(1 + x) - 1),
        dim=3,
    ),
    "factor": Case(
        lambda: mo.factor_mo(
            [
                0.5 * bf.Stable(0.75),
                bf.Gamma(2.0) + bf.Killing(0.125),
                bf.Poisson(1.0) + bf.Drift(0.25),
            ],
            LOADINGS,
        ),
        Reference.of_factors(
            [
                levy(lambda x: x**0.75 / 2),
                levy(lambda x: mp.log1p(x / 2) + 0.125),
                levy(lambda x: x / 4 - mp.expm1(-x)),
            ],
            LOADINGS,
        ),
        "esm am mdsm tilted",
    ),
    "barrier factors": Case(  # `auto` takes the barrier sampler for each kind that it serves
        lambda: mo.factor_mo(
            [0.5 * bf.Stable(0.875), bf.Gamma(0.5), bf.InverseGaussian(0.5)], LIKE_LOADINGS
        ),
        Reference.of_factors(
            [
                levy(lambda x: x**0.875 / 2),
                levy(lambda x: mp.log1p(2 * x)),
                levy(lambda x: mp.sqrt(2 * x + 0.25) - 0.5),
            ],
            LIKE_LOADINGS,
        ),
        "tilted",
    ),
    "pareto factor": Case(
        lambda: mo.factor_mo([bf.Pareto(0.25, 0.5)], [[0.2], [1.0], [3.0]]),
        Reference.of_factors([levy(pareto(0.25, 0.5))], [[0.2], [1.0], [3.0]]),
        "esm tilted",
    ),
    "hierarchical": Case(
        lambda: mo.hierarchical_mo(
            0.5 * bf.Gamma(1.0), {"a": bf.Stable(0.5), "b": bf.Exponential(1.0)}, list("abab")
        ),
        Reference.of_factors(
            [levy(lambda x: mp.log1p(x) / 2), levy(mp.sqrt), levy(lambda x: x / (x + 1))],
            [[1, 1, 0], [1, 0, 1]] * 2,
        ),
        "esm am mdsm tilted",
    ),
    "generalized": Case(
        lambda: mo.generalized_mo(
            {
                (0,): hz.Weibull(1.5, 1.0) + 0.25,
                (1,): hz.Gompertz(0.5, 0.5),
                (1, 2): STEPS,
                (2,): hz.Weibull(0.75, 0.5),
                (0, 1, 2): hz.Gompertz(-1.0, 0.75),
            }
        ),
        Reference.of_shocks(
            3,
            {
                (0,): lambda t: t**1.5 + t / 4,
                (1,): lambda t: mp.expm1(min(t, 200) / 2),
                (1, 2): steps,
                (2,): lambda t: t**0.75 / 2,
                (0, 1, 2): lambda t: -0.75 * mp.expm1(-t),
            },
            [0.3, 0.9],
        ),
        "esm",
    ),
    "user hazards": Case(
        lambda: mo.generalized_mo(
            {
                (0,): stats.lomax(4.0, scale=2.0),
                (1,): 0.5 * hz.from_function(lambda t: t**2),
                (0, 1): hz.from_function(lambda t: t / (1 + t)) + stats.expon(0.5, 2.0),
            }
        ),
        Reference.of_shocks(
            2,
            {
                (0,): lambda t: 4 * mp.log1p(t / 2),
                (1,): lambda t: t**2 / 2,
                (0, 1): lambda t: t / (1 + t) + max(t - 0.5, 0) / 2,
            },
            [0.5],
        ),
        "esm",
        1e-8,
    ),
    "recovered": Case(
        lambda: mo.generalized_mo.from_sf(squared_sf, 3),
        Reference.of_shocks(
            3, {(0,): 1.0, (1, 2): lambda t: t**2 / 2, (0, 1, 2): 0.3, (2,): lambda t: t**1.5}
        ),
        "",
        1e-7,
    ),
    "exchangeable gmo": Case(
        lambda: mo.exchangeable_gmo(
            [
                hz.Weibull(2.0, 0.5),
                0.25 * STEPS,
                hz.from_function(np.log1p, inverse=np.expm1) + 0.25,
            ]
        ),
        Reference.of_sizes(
            [lambda t: t**2 / 2, lambda t: steps(t) / 4, lambda t: mp.log1p(t) + t / 4], [0.3, 0.9]
        ),
        "am esm",
        1e-8,
    ),
    "time changed": frailty(
        lambda: additive.TimeChanged(bf.Stable(0.5), hz.Weibull(2.0, 1.0) + STEPS),
        lambda t, x: (t**2 + steps(t)) * mp.sqrt(x),
        [0.3, 0.9],
    ),
    "sato gamma": frailty(
        lambda: 3 * additive.Sato(bf.Gamma(2.0), 1.5), lambda t, x: 3 * mp.log1p(x * t**1.5 / 2)
    ),
    "sato sum": frailty(
        lambda: additive.Sato(
            bf.InverseGaussian(1.0) + 0.25 * bf.Stable(0.75) + bf.Drift(0.25), 0.75
        ),
        lambda t, x: mp.sqrt(2 * x * t**0.75 + 1) - 1 + (x * t**0.75) ** 0.75 / 4 + x * t**0.75 / 4,
    ),
    "sato tabulated": frailty(
        lambda: additive.Sato(4 * bf.Gamma(2.0) + bf.Exponential(2.0)),
        lambda t, x: 4 * mp.log1p(x * t / 2) + x * t / (x * t + 2),
    ),
    "dirichlet": frailty(
        lambda: additive.Dirichlet(1.5, hz.Weibull(1.5, 1.0)), dirichlet(1.5, lambda t: t**1.5)
    ),
    "dirichlet factor": Case(
        lambda: mo.factor_gmo([1.5 * additive.Dirichlet(2.0, 1.0)], [[0.5], [1.5]]),
        Reference.of_factors([lambda t, x: 1.5 * dirichlet(2, lambda t: t)(t, x)], [[0.5], [1.5]]),
        "tilted",
    ),
    "own process": frailty(
        lambda: additive.from_levy(growing_jumps), lambda t, x: 4 * mp.log1p(x * t), rtol=1e-9
    ),
    "factor gmo": Case(
        lambda: mo.factor_gmo(
            [
                additive.Sato(bf.InverseGaussian(1.0)),
                additive.TimeChanged(bf.Exponential(1.0), stats.weibull_min(2.0)),
                bf.Drift(0.5),
            ],
            LOADINGS[:3],
        ),
        Reference.of_factors(
            [
                lambda t, x: mp.sqrt(2 * x * t + 1) - 1,
                lambda t, x: t**2 * x / (x + 1),
                levy(lambda x: x / 2),
            ],
            LOADINGS[:3],
        ),
        "tilted",
    ),
}

each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
