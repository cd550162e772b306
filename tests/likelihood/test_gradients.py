"""The forms' values and gradients at extreme parameters, against mpmath."""

import functools
import itertools

import mpmath as mp
import numpy as np
import pytest

import mo_dists as mo
from mo_dists import additive, interface
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists._likelihood.factors import FIELDS
from mo_dists._likelihood.frailty import DRIVER, LEVY, SATO
from mo_dists._likelihood.observations import Observations
from mo_dists._likelihood.recorded import LogLikelihood
from mo_dists.lifetimes.shock._base import form_of

X = np.array([[0.3, 0.3, 1.7], [2.0, 0.1, 0.9], [0.6, 0.6, 0.6], [1.2, 1.2, 1.2]])
CENSORED = np.array([[0, 0, 0], [0, 0, 1], [0, 0, 0], [0, 1, 0]], bool)
LOADINGS = [[1.0, 0.5], [1e-6, 2.0], [3e4, 0.0]]


def deaths(x, censored):
    """The time, the dying and the survivors of each death in a row."""
    for t in np.unique(x[~censored]):
        dying = (x == t) & ~censored
        yield mp.mpf(t), np.flatnonzero(dying), np.flatnonzero((x >= t) & ~dying)


def hazard(kind, shape, t):
    """H(t) and H'(t)."""
    if kind is hz.Weibull:
        return t**shape, shape * t ** (shape - 1)
    return (mp.expm1(shape * t) / shape, mp.exp(shape * t)) if kind is hz.Gompertz else (t, 1)


def listed_logpdf(shocks, numbers, x, censored):
    """`shocks` has the members and the family of each shock."""
    shapes = numbers[len(shocks) :] or [1] * len(shocks)
    parts = list(zip(shocks, numbers, shapes, strict=False))
    out = -sum(w * hazard(kind, s, mp.mpf(max(x[list(hit)])))[0] for (hit, kind), w, s in parts)
    for t, dying, survivors in deaths(x, censored):
        out += mp.log(
            sum(
                w * hazard(kind, s, t)[1]
                for (hit, kind), w, s in parts
                if set(dying) <= set(hit) and not set(survivors) & set(hit)
            )
        )
    return out


@functools.cache
def psi(term, alpha, beta, x):
    if x == 0 or isinstance(term, interface.DriftTerm):
        return x
    if isinstance(term, interface.TemperedTerm):
        if beta == 0:
            return x**alpha / alpha
        growth = mp.log1p(x / beta)
        return beta**alpha * mp.expm1(alpha * growth) / alpha if alpha else growth
    if isinstance(term, interface.ParetoTerm):
        return 1 - alpha * mp.expint(alpha + 1, beta * x)
    return 1 if isinstance(term, interface.KillingTerm) else -mp.expm1(-beta * x)


def factor_logpdf(form, kind, numbers, x, censored):
    """Rates are alternating sums of ψ, which takes many digits. `kind` is that of all clocks."""
    free, events = numbers[FIELDS * len(form.terms) :], list(deaths(x, censored))
    loadings = np.reshape(free, (form.dim, -1)) if free else np.full((form.dim, 1), mp.mpf(1))
    out, rates = 0, [0] * len(events)
    for j, (term, (factor, role)) in enumerate(zip(form.terms, form.parts, strict=True)):
        weight, alpha, beta, shape = numbers[FIELDS * j : FIELDS * (j + 1)]

        def value(members, t):
            load = sum(loadings[list(members), factor])  # noqa: B023
            return weight * psi(term, alpha, beta, load * (1 if role == LEVY else t**shape))  # noqa: B023

        for t in map(mp.mpf, np.unique(x) if role != DRIVER else ()):
            step = value(np.flatnonzero(x >= t), t) - value(np.flatnonzero(x > t), t)
            out -= step * (hazard(kind, shape, t)[0] if role == LEVY else 1)
        for event, (t, dying, survivors) in enumerate(events if role != SATO else ()):
            rates[event] -= (hazard(kind, shape, t)[1] if role == LEVY else shape / t) * sum(
                (-1) ** size * value([*survivors, *some], t)
                for size in range(dying.size + 1)
                for some in itertools.combinations(dying, size)
            )
    return out + sum(map(mp.log, rates))


def check(law, exact, x=X, skip=()):
    """Compare with `exact(numbers, row, mask)`, and with its forward differences at 120 digits."""
    form, numbers = form_of(law)
    likelihood = LogLikelihood(form, Observations(x, CENSORED), numbers.size)
    scores = likelihood.scores(numbers, np.eye(numbers.size))
    with mp.workdps(120):
        point = list(map(mp.mpf, numbers))
        for row, (values, mask) in enumerate(zip(x, CENSORED, strict=True)):
            value = exact(point, values, mask)
            assert likelihood.by_row(numbers)[row] == pytest.approx(float(value), rel=1e-10)
            assert law.logpdf(values, mask) == pytest.approx(float(value), rel=1e-10)
            for i in set(range(numbers.size)) - set(skip):
                scale = abs(numbers[i]) or 1.0
                step = mp.mpf(scale if numbers[i] else 1e-35) * 1e-35
                moved = exact([*point[:i], point[i] + step, *point[i + 1 :]], values, mask)
                slope = float((moved - value) / step)
                assert scores[row, i] == pytest.approx(slope, rel=1e-8, abs=1e-9 / scale), (row, i)


@pytest.mark.parametrize(
    ("kind", "shape", "rate", "unit"),
    [
        (hz.Weibull, 1e-4, 1e-200, 1.0),
        (hz.Weibull, 60.0, 1e-12, 1.0),
        (hz.Weibull, 0.5, 1e100, 1e-200),
        (hz.Gompertz, 1e-12, 1e8, 1.0),
        (hz.Gompertz, 200.0, 1e-170, 1.0),
        (hz.Gompertz, -40.0, 1e20, 1.0),
    ],
)
def test_listed_shocks(kind, shape, rate, unit):
    sets = [(0,), (1,), (2,), (0, 1), (0, 2), (0, 1, 2)]
    shocks = {hit: kind(shape, rate * (1 + i)) for i, hit in enumerate(sets[:-1])}
    kinds = list(zip(sets, [kind] * 5 + [hz.Constant], strict=True))
    law = mo.generalized_mo(shocks | {sets[-1]: 1e-30})
    check(law, lambda *arguments: listed_logpdf(kinds, *arguments), unit * X)


@pytest.mark.parametrize("rates", [[1e-40, 1.0, 1e-20], [1e12, 1e-9, 0.0], [0.0, 1e-250, 1e-251]])
def test_rates_by_size(rates):
    sets = [hit for size in (1, 2, 3) for hit in itertools.combinations(range(3), size)]
    x = np.array([[0.3, 0.3, 1.7], [2.0, 2.0, 0.9], [0.6, 0.6, 0.7], [1.2, 1.2, 1.2]])

    def exact(size_rates, *row):
        own = [size_rates[len(hit) - 1] / mp.binomial(3, len(hit)) for hit in sets]
        return listed_logpdf([(hit, hz.Constant) for hit in sets], own, *row)

    scale = max(rates)  # at a rate of 0 the step must be small beside the others
    check(mo.exchangeable_mo(size_rates=rates), exact, x, [0] if scale < 1e-30 else [])


EXTREME = [
    bf.Stable(1e-6),
    bf.Stable(1 - 1e-6),
    bf.Gamma(1e-12),
    1e9 * bf.Gamma(1e9),
    bf.InverseGaussian(1e7),
    bf.Exponential(1e-9),
    bf.Exponential(1e8) + bf.Killing(1e-30),
    bf.Poisson(1e-9),
    bf.Poisson(40.0) + bf.Drift(1e-20),
    bf.Pareto(0.01, 1e-9),
    bf.Pareto(0.999, 5.0),
]


def check_factors(law, kind=hz.Constant, x=X):
    form, numbers = form_of(law)
    # The derivative of x^α in β is infinite at β = 0.
    stable = [FIELDS * j + 2 for j in range(len(form.terms)) if numbers[FIELDS * j + 2] == 0.0]
    zeros = [i for i in range(FIELDS * len(form.terms), numbers.size) if numbers[i] == 0.0]
    smooth = not stable and not any(isinstance(t, interface.ParetoTerm) for t in form.terms)
    skip = stable + ([] if smooth else zeros)
    check(law, lambda *arguments: factor_logpdf(form, kind, *arguments), x, skip)


@pytest.mark.parametrize("psi", EXTREME, ids=repr)
def test_extendible_laws(psi):
    check_factors(mo.extendible_mo(psi, 3))


@pytest.mark.parametrize("psi", [EXTREME[i] for i in (0, 2, 4, 5, 7)], ids=repr)
def test_unequal_loadings(psi):
    check_factors(mo.factor_mo([psi, bf.Gamma(2.0)], LOADINGS))


@pytest.mark.parametrize(("hurst", "unit"), [(1e-4, 1.0), (12.0, 1.0), (0.7, 1e-20), (2.0, 1e15)])
def test_sato_processes_and_clocks(hurst, unit):
    sato = additive.Sato(bf.InverseGaussian(2.0), hurst)
    clocked = additive.TimeChanged(bf.Gamma(3.0), hz.Weibull(hurst, 1e-3))
    check_factors(mo.extendible_gmo(sato + clocked, 3), hz.Weibull, unit * X)
    loadings = [[1.0, 0.5], [0.01, 2.0], [30.0, 0.0]]
    check_factors(mo.factor_gmo([clocked, sato], loadings), hz.Weibull, unit * X)


@pytest.mark.parametrize("psi", [bf.Stable(1e-6), 1e9 * bf.Gamma(1e9), bf.Poisson(40.0)], ids=repr)
def test_a_table_of_rates_gives_the_gradients_of_single_rows(psi):
    form, numbers = form_of(mo.extendible_mo(psi, 3))
    few, many = (
        LogLikelihood(form, Observations(np.tile(x, (n, 1))), numbers.size).scores(
            numbers, np.diag(numbers)
        )
        for x, n in ((X[:1], 1), (X[:1], 50))
    )
    np.testing.assert_allclose(many[0], few[0], rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("alpha", [1e6, 1e12])
def test_tiny_pareto_jumps_of_a_huge_index_act_as_a_drift(alpha):
    psi, x = bf.Pareto(alpha, 3e-30), 2.0 * X[1:2]
    rate = 3e-30 * alpha / (alpha - 1.0)
    form, numbers = form_of(law := mo.extendible_mo(psi / rate, 3))
    value, gradient = LogLikelihood(form, Observations(x), numbers.size).value_and_gradient(numbers)
    assert [value, law.logpdf(x[0])] == pytest.approx([-x.sum()] * 2, rel=1e-10)
    by_log_rate = 3.0 - x.sum()
    assert gradient[:3] * numbers[:3] == pytest.approx(
        [by_log_rate, -by_log_rate / (alpha - 1.0), by_log_rate], abs=1e-8
    )
