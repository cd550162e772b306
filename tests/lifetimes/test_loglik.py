"""`law.loglik` and the kernels for bounds, against sums over corners in extended precision."""

import itertools
import pickle

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists._likelihood.intervals import interval_form
from mo_dists._likelihood.recorded import LogLikelihood, Summarised
from mo_dists.lifetimes.shock._base import form_of
from tests.inference.models import retinopathy, weibull_pair
from tests.support import real_data

INF = np.inf
RATES = {(0,): 0.3, (1,): 0.5, (2,): 0.2, (0, 1): 0.4, (1, 2): 0.1, (0, 1, 2): 0.25}
LOADINGS = [[1.0, 0.3], [0.5, 0.0], [2.0, 1.0]]
WITH_GRADIENT = {
    "listed": lambda: mo.marshall_olkin(RATES),
    "curved": lambda: mo.generalized_mo(
        {
            (0,): hz.Weibull(0.7, 0.3),
            (1,): hz.Gompertz(0.3, 0.2) + 0.1,
            (2,): hz.PiecewiseConstant([0.7, 1.5], [0.2, 0.6, 0.3]),
            (0, 1): 0.4 * hz.from_function(np.log1p, lambda t: 1 / (1 + t)),
            (0, 1, 2): hz.Weibull(1.6, 0.2),
        }
    ),
    "by size": lambda: mo.exchangeable_mo([0.3, 0.2, 0.1]),
    "extendible": lambda: mo.extendible_mo(0.5 * bf.Gamma(1.5) + 0.2 * bf.Stable(0.6), 3),
    "factors": lambda: mo.factor_gmo(
        [additive.TimeChanged(bf.Gamma(2.0), hz.Weibull(1.4, 0.8)), 0.3 * bf.Stable(0.7)], LOADINGS
    ),
}
LAWS = WITH_GRADIENT | {
    "sato": lambda: mo.extendible_gmo(additive.Sato(bf.Gamma(1.0), 0.8), 3),
    "markov": lambda: mo.freund([0.3, 0.5], [0.9, 0.7]),
    "min-stable": lambda: mo.min_stable(bf.Gamma(1.0), 3, "F1"),
    "hidden": lambda: mo.freund([0.3, 0.5, 0.4], [0.9, 0.7, 2.0]).marginal([0, 2]),
    "gumbel": lambda: mo.gumbel_exponential(1.7, [0.5, 0.8, 0.3]),
    "independent": lambda: mo.independent([mo.freund([0.3, 0.5], [0.9, 0.7]), 0.4]),
}
CELLS = [(0.5, 0.5), (1.0, 1.0), (0.0, 1.0), (0.5, 1.0), (0.75, 2.0), (1.0, INF), (0.0, INF)]


def every_mix(dim):
    return np.moveaxis(np.array(list(itertools.product(CELLS, repeat=dim))), -1, 0).copy()


def as_data(lower, upper, **more):
    return mo.LifetimeData(upper, lower=lower, tie_tolerance=0, **more)


def by_corners(law, lower, upper):
    total, interval = 0.0, (lower < upper) & (upper < INF)
    for far in map(np.array, itertools.product([False, True], repeat=law.dim)):
        corner = law.pdf(np.where(far & interval, upper, lower), lower < upper)
        total += (-1) ** far.sum() * corner * ~(far & ~interval).any(axis=1)
    return total


MORE_LAWS = LAWS | {
    "margins": lambda: mo.marshall_olkin(RATES).with_margins([hz.Weibull(1.5, 0.4)] * 2 + [0.7]),
    "always tied": lambda: mo.independent([mo.marshall_olkin({(0, 1): 1.0}), 0.3]),
}


@pytest.mark.parametrize("name", MORE_LAWS)
def test_every_mix_of_cells_agrees_with_the_density(name):
    law = MORE_LAWS[name]()
    lower, upper = every_mix(law.dim)
    found = np.exp(law.loglik(as_data(lower, upper)))
    np.testing.assert_allclose(found, by_corners(law, lower, upper), rtol=1e-9, atol=1e-14)


def test_a_law_that_has_been_used_can_be_pickled():
    law, data = WITH_GRADIENT["extendible"](), as_data(*every_mix(3))
    expected = law.loglik(data)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(law)).loglik(data), expected)


def test_the_retinopathy_study_seen_every_four_months():
    times, censored = retinopathy()
    ends = np.where(censored, times, 4 * np.ceil(times / 4))
    data = mo.LifetimeData(ends, censored=censored, lower=np.where(censored, np.nan, ends - 4))
    law = weibull_pair(0.766380, 0.0149370, 0.0358298, 0.00232937)
    assert law.loglik(data).sum() == pytest.approx(-616.908832, abs=1e-6)


def test_couples_who_entered_late():
    table = real_data("canadian_couples.csv")
    entry, death = (
        np.column_stack([table[name + sex] for sex in "MF"]) for name in ("EntryAge", "DeathTime")
    )
    ages = entry + np.where(death > 0, death, table["AnnuityExpiredM"][:, None])
    data = mo.LifetimeData(ages / 100, event=death > 0, entry=entry / 100)
    law = weibull_pair(9.024061, 3.68382, 1.677477, 0.0)
    assert law.loglik(data).sum() == pytest.approx(-260.336089, abs=1e-6)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("exact", [0, 1])
def test_narrow_intervals_tend_to_the_density(name, exact):
    law = LAWS[name]()
    x = np.array([[0.4, 1.3, 0.9][: law.dim]])
    upper = x + 1e-11 * (np.arange(law.dim) >= exact)
    expected = law.logpdf(x) + np.log((upper - x)[0, exact:]).sum()
    np.testing.assert_allclose(law.loglik(as_data(x, upper)), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("width", [0.3, 1e-4, 1e-13])
@pytest.mark.parametrize("rate", [1.0, 1e-200])
def test_overlapping_intervals_against_mpmath(width, rate):
    shocks = {(0,): (0.7, rate), (1,): (2.5, rate), (2,): (1.0, rate), (0, 1): (1.3, rate)}
    law = mo.generalized_mo({s: hz.Weibull(*numbers) for s, numbers in shocks.items()})
    lower = np.array([1.0, 1.0 + width / 2, 1.0])
    with mpmath.workdps(700):
        total = 0
        for far in itertools.product([0, 1], repeat=3):
            x = [mpmath.mpf(t) for t in np.where(far, lower + width, lower)]
            hazard = sum(r * max(x[i] for i in s) ** a for s, (a, r) in shocks.items())
            total += (-1) ** sum(far) * mpmath.exp(-hazard)
        expected = float(mpmath.log(total))
    found = law.loglik(as_data([lower], [lower + width]))
    np.testing.assert_allclose(found, expected, rtol=1e-13)


def test_an_interval_around_an_exact_death_holds_the_tie():
    law = mo.marshall_olkin({(0,): 0.3, (1,): 0.5, (0, 1): 0.4})
    apart = integrate.quad(lambda t: law.pdf([1.0, t]), 0.5, 2.0, points=[1.0])[0]
    found = law.loglik(as_data([[1.0, 0.5]], [[1.0, 2.0]]))
    np.testing.assert_allclose(np.exp(found), apart + law.pdf([1.0, 1.0]), rtol=1e-12)


def test_a_box_keeps_its_log_where_the_hazard_underflows():
    law = mo.generalized_mo({(0,): hz.Weibull(200.0, 1.0)})
    np.testing.assert_allclose(law.loglik(as_data([[0.0]], [[1e-3]])), 200 * np.log(1e-3))


@pytest.mark.parametrize("name", WITH_GRADIENT)
@pytest.mark.parametrize("narrow", [False, True])
def test_gradients_with_numbers_that_vary_by_row(name, narrow):
    plain, numbers = form_of(WITH_GRADIENT[name]())
    lower, upper = every_mix(3)
    upper = np.where((lower > 0) & (upper < INF) & narrow, lower + 1e-9 * (upper - lower), upper)
    rows = Summarised(interval_form(plain), lower, upper)
    numbers = numbers * np.repeat([1.0, 0.9], [200, len(lower) - 200])[:, None]
    values, gradients = rows(numbers, True)
    np.testing.assert_array_equal(values[200:], rows(numbers[-1], False)[0][200:])
    possible = np.isfinite(values)
    assert possible.sum() > 250
    assert not gradients[~possible].any()
    for at in np.flatnonzero(numbers[0]):
        step = 1e-6 * (np.arange(numbers.shape[1]) == at)
        up, down = (rows(numbers + sign * step, False)[0][possible] for sign in (1, -1))
        np.testing.assert_allclose(gradients[possible, at], (up - down) / 2e-6, 1e-6, 1e-7)


def test_the_gradient_at_a_rate_or_a_loading_of_zero():
    lower, upper = np.array(
        [[[0.5, 0.5, 1.0], [1.0, 0.0, 0.2]], [[1.0, 1.0, 2.0], [1.0, 2.0, 3.0]]]
    )
    gamma = mo.factor_mo([bf.Gamma(2.0), bf.Gamma(1.0)], LOADINGS)
    for law, at in ((mo.marshall_olkin(RATES), 3), (gamma, -3)):
        plain, numbers = form_of(law)
        rows, numbers[at] = Summarised(interval_form(plain), lower, upper), 0.0
        values, gradients = rows(numbers, True)
        numbers[at] = 1e-8
        slope = (rows(numbers, False)[0] - values) / 1e-8
        np.testing.assert_allclose(gradients[:, at], slope, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("resolution", [None, 0.25])
def test_entry_and_weights(resolution):
    law, rng = WITH_GRADIENT["curved"](), np.random.default_rng(0)
    x = law.rvs(50, random_state=rng)
    entry, weights = 0.5 * x * rng.random(x.shape), rng.integers(0, 3, 50)
    data = mo.LifetimeData(x, entry=entry, weights=weights, resolution=resolution)
    alone = law.loglik(as_data(data.lower, data.upper))
    np.testing.assert_allclose(law.loglik(data), weights * (alone - law.logsf(entry)))
    form, numbers = form_of(law)
    total = LogLikelihood(form, data, numbers.size)
    np.testing.assert_allclose(total.by_row(numbers), law.loglik(data))
    step = 1e-6 * numbers
    change = total.by_row(numbers + step).sum() - total.by_row(numbers - step).sum()
    np.testing.assert_allclose(2 * total.value_and_gradient(numbers)[1] @ step, change, rtol=1e-6)


def test_an_interval_whose_hazard_underflows_beside_an_exact_death():
    steep = hz.Weibull(200.0, 1.0)
    law = mo.generalized_mo({(0,): steep, (1,): hz.Constant(1.0), (0, 1): steep})
    data = mo.LifetimeData([[0.002, 0.5]] * 2, lower=[[0.001, np.nan], [0.0, np.nan]])
    np.testing.assert_allclose(law.loglik(data), 200 * np.log(0.002) - 0.5, rtol=1e-10)
    with pytest.raises(mo.AccuracyError, match="give all its deaths as exact"):
        law.loglik(mo.LifetimeData([[0.002, 0.0015]], lower=[[0.001, np.nan]]))
    late = mo.generalized_mo({(0,): hz.PiecewiseConstant([1.0], [0.0, 1.0]), (1,): steep})
    assert (late.loglik(data) == -np.inf).all()


def test_the_cells_of_a_grid_have_their_simulated_frequencies():
    law = WITH_GRADIENT["factors"]()
    cells, counts = np.unique(
        np.minimum(np.rint(law.rvs(20_000, random_state=1)), 3), axis=0, return_counts=True
    )
    data = mo.LifetimeData(np.minimum(cells, 2.5), censored=cells == 3, resolution=1)
    chances = np.exp(law.loglik(data))
    assert 0.999 < chances.sum() < 1 + 1e-12
    assert stats.chisquare(counts, 20_000 * chances / chances.sum()).pvalue > 0.01


def test_monthly_defaults_of_many_names():
    """Under a Poisson frailty, each month is a mixture of binomial terms."""
    dim, rate, jump = 300, 2.0, 0.05
    law = mo.extendible_mo(rate * bf.Poisson(jump) + bf.Drift(0.01), dim)
    months = np.ceil(12 * law.rvs(1, random_state=3))
    ends = np.where(np.arange(dim) < 50, 5, 12)
    times, alive = np.minimum(months, ends) / 12, months > ends
    data = mo.LifetimeData(times, censored=alive, lower=np.where(alive, np.nan, times - 1 / 12))
    jumps, expected = np.arange(40), 0.0
    for month in range(1, 13):
        at_risk = np.minimum(months, ends) >= month
        dead, hazard = (at_risk & (months == month)).sum(), jump * jumps + 0.01 / 12
        chances = (-np.expm1(-hazard)) ** dead * np.exp(-hazard * (at_risk.sum() - dead))
        expected += np.log(stats.poisson.pmf(jumps, rate / 12) @ chances)
    np.testing.assert_allclose(law.loglik(data), expected, rtol=1e-11)


def test_small_clusters_under_a_large_law_are_its_margins():
    law, (lower, upper) = mo.extendible_mo(bf.Gamma(1.0), 30), every_mix(2)
    wide = np.full((2, len(lower), 30), [[[0.0]], [[INF]]])
    wide[:, :, [17, 4]] = lower, upper
    expected = law.marginal([0, 1]).loglik(as_data(lower, upper))
    np.testing.assert_allclose(law.loglik(as_data(*wide)), expected, rtol=1e-12)


def test_narrow_intervals_beside_exact_deaths_of_many_components():
    law, x = mo.extendible_mo(bf.Gamma(1.0), 30), np.arange(1.0, 31.0)[None]
    lower = np.where(x < 3, x - 1e-10, x)
    expected = law.logpdf(x) + np.log((x - lower)[0, :2]).sum()
    np.testing.assert_allclose(law.loglik(as_data(lower, x)), expected, rtol=0, atol=1e-8)


def test_equal_narrow_intervals_of_a_law_without_ties():
    law, lower = LAWS["gumbel"](), np.array([[0.4, 1.0, 1.0]])
    upper = lower + np.array([0.0, 1e-9, 1e-9])
    expected = law.logpdf([0.4, 1.0, 1.0 + 1e-9]) + 2 * np.log(upper[0, 1] - 1.0)
    np.testing.assert_allclose(law.loglik(as_data(lower, upper)), expected, rtol=0, atol=1e-8)


def test_what_cannot_be_served_is_refused():
    law, x = mo.extendible_mo(bf.Gamma(1.0), 30), np.arange(1.0, 31.0)[None]
    with pytest.raises(ValueError, match=r"intervals beside an exact death.*extendible_mo"):
        law.loglik(as_data(np.where(x > 1, x - 1, x), x))
    tied = np.maximum(x, 3.0)
    with pytest.raises(mo.AccuracyError, match="exact deaths beside narrow intervals"):
        law.loglik(as_data(np.where(x < 4, tied - 1e-9, x), tied))
    with pytest.raises(ValueError, match="a column for each of the 30 components, got 2"):
        law.loglik([[1.0, 2.0]])


def test_monthly_defaults_where_the_rates_of_large_shocks_underflow():
    # Jumps of one size make the months mixtures of binomials.
    dim, jump, rate, months = 400, 1e-3, 30.0, np.array([1, 1, 1, 2, 3, 3])
    upper = np.append(months / 12, np.full(dim - months.size, np.inf))
    lower = np.append((months - 1) / 12, np.full(dim - months.size, 3 / 12))
    jumps, alive, expected = np.arange(1, 60), dim, 0.0
    log_chances = stats.poisson.logpmf(jumps, rate / 12)
    for dead in np.bincount(months)[1:]:
        alive -= dead
        given = dead * np.log(-np.expm1(-jump * jumps)) - alive * jump * jumps
        expected += np.logaddexp.reduce(log_chances + given)
    law = mo.extendible_mo(rate * bf.Poisson(jump), dim)
    assert law.loglik(mo.LifetimeData([upper], lower=[lower]))[0] == pytest.approx(expected, 1e-10)
