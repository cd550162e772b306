"""Logs beyond the range of doubles, and boxes, against inclusion and exclusion in many digits."""

import itertools
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz

INF = math.inf


def frailty(psi):
    """−log sf of exchangeable components on a Lévy factor."""
    return lambda x: sum(t * (psi(k + 1) - psi(k)) for k, t in enumerate(sorted(x, reverse=True)))


def gamma(x):
    return mp.log1p(x)


def listed(x):
    return x[0] ** 3 + 2 * x[1] + x[2] ** 2 + max(x[:2]) ** 2 + max(x) ** 4


def sato(x):
    ranked = enumerate(sorted(x, reverse=True))
    return sum(gamma((k + 1) * t) - gamma(k * t) for k, t in ranked)


def loaded(x):
    order = sorted(range(3), key=lambda i: -x[i])
    loads = [0, *itertools.accumulate(mp.mpf([1, 2, 0.5][i]) for i in order)]
    return sum(x[i] * (gamma(loads[k + 1]) - gamma(loads[k])) for k, i in enumerate(order))


def sectors(x):
    return frailty(mp.sqrt)(x) + frailty(gamma)(x[:2]) + 2 * x[2]


WEIBULL = {(0,): 3.0, (2,): 2.0, (0, 1): 2.0, (0, 1, 2): 4.0}
LAWS = {
    "listed": (
        lambda: mo.generalized_mo(
            {s: hz.Weibull(a, 1.0) for s, a in WEIBULL.items()} | {(1,): 2.0}
        ),
        listed,
    ),
    "independent": (lambda: mo.extendible_mo(bf.Drift(1.0), 3), sum),
    "extendible": (lambda: mo.extendible_mo(bf.Gamma(1.0), 3), frailty(gamma)),
    "by size": (
        lambda: mo.exchangeable_gmo([hz.Weibull(3.0, 1.0), 0.0, hz.Weibull(5.0, 1.0)]),
        lambda x: sum(t**3 for t in x) + max(x) ** 5,
    ),
    "sato": (lambda: mo.extendible_gmo(additive.Sato(bf.Gamma(1.0)), 3), sato),
    "factor": (lambda: mo.factor_mo([bf.Gamma(1.0)], [[1.0], [2.0], [0.5]]), loaded),
    "sectors": (
        lambda: mo.hierarchical_mo(bf.Stable(0.5), {0: bf.Gamma(1.0), 1: bf.Drift(2.0)}, [0, 0, 1]),
        sectors,
    ),
}


@pytest.fixture(params=LAWS)
def case(request):
    build, exposure = LAWS[request.param]
    with mp.workdps(1300):
        yield build(), exposure


def box(exposure, low, high):
    sides = [
        [(mp.mpf(a), 1)] + [(mp.mpf(b), -1)] * (b < INF) for a, b in zip(low, high, strict=True)
    ]
    return sum(
        math.prod(sign for _, sign in corner) * mp.exp(-exposure([t for t, _ in corner]))
        for corner in itertools.product(*sides)
    )


def counts(exposure, t):
    return [
        sum(
            box(exposure, [0 if d else t for d in dead], [t if d else INF for d in dead])
            for dead in itertools.product([0, 1], repeat=3)
            if sum(dead) == j
        )
        for j in range(4)
    ]


def assert_logs(got, chances, rtol=1e-10):
    assert_allclose(got, [float(mp.log(p)) for p in chances], rtol=rtol, atol=1e-290)


def test_logcdf_in_both_tails(case):
    law, exposure = case
    x = [[1e-120, 2e-120, 3e-120], [1e-150, 1, INF], [0.5, 1, 2], [70, 60, 90], [INF, 3, INF]]
    assert_logs(law.logcdf(x), [box(exposure, [0, 0, 0], row) for row in x])


def test_boxes(case):
    law, exposure = case
    boxes = [
        ([0.5, 0, 1], [1, 2, INF]),
        ([0.1, 0.4, 0.2], [0.9, 0.5, 0.7]),
        ([1, 2, 3], [1 + 1e-12, 2 + 1e-9, 3 + 1e-13]),
        ([1, 1, 1], [1 + 1e-10, 1 + 1e-10, 1 + 2e-10]),
        ([900, 900, 2000], [901, 902, INF]),
        ([900, 1000, 950], [1001, 1002, 960]),
        ([1e-120, 0, 3e-120], [2e-120, 1e-120, 4e-120]),
        ([1, 2, 0], [INF, INF, INF]),
    ]
    low, high = np.array(boxes).transpose(1, 0, 2)
    assert_logs(law.logcdf(high, lower_limit=low), [box(exposure, *b) for b in boxes])


@pytest.mark.slow
@pytest.mark.parametrize("t", [1e-120, 0.7, 900.0, 1e30])
def test_counts_and_order_statistics(case, t):
    law, exposure = case
    pmf, dead = counts(exposure, t), law.death_count(t)
    assert_logs(dead.logpmf(range(4)), pmf)
    below, above = (
        [sum(pmf[part(k)]) for k in (1, 2, 3)] for part in (slice, lambda k: slice(k, 4))
    )
    assert_logs(dead.logcdf(range(3)), below)
    assert_logs(dead.logsf(range(3)), above)
    times = [law.order_statistic(k) for k in (1, 2, 3)]
    assert_logs([time.logsf(t) for time in times], below)
    assert_logs([time.logcdf(t) for time in times], above)
    step = mp.mpf(t) * mp.mpf(10) ** -170
    later = counts(exposure, t + step)
    density = [(below[k - 1] - sum(later[:k])) / step for k in (1, 2, 3)]
    assert_logs([time.logpdf(t) for time in times], density)


def test_margins(case):
    law, exposure = case
    t = [1e-200, 0.7, 60.0, 1e4]
    if stats.expon.logcdf(60.0) == 0.0 and law.marginal(0).dist.name == "expon":
        pytest.skip("an exponential margin is scipy's, and this scipy rounds its logcdf to 0")
    levels = [exposure([mp.mpf(one), 0, 0]) for one in t]
    assert_logs(law.marginal(0).logcdf(t), [-mp.expm1(-level) for level in levels])
    assert_allclose(law.marginal(0).logsf(t), [-float(level) for level in levels], rtol=1e-12)


def test_logcdf_of_steep_margins():
    weibull = mo.generalized_mo({(0,): hz.Weibull(100.0, 1.0)}).marginal(0)
    assert_allclose(weibull.logcdf(1e-5), 100 * math.log(1e-5))
    lognormal = mo.generalized_mo({(0,): stats.lognorm(0.5)})
    assert_allclose(lognormal.logcdf([1e-30]), stats.norm.logcdf(2 * math.log(1e-30)), rtol=1e-10)


def test_first_death_far_out():
    first = mo.marshall_olkin([1, 1, 1]).order_statistic(1)
    assert_allclose([first.logsf(300), first.logpdf(300)], [-900, math.log(3) - 900])


@pytest.mark.parametrize("t", [1e-3, 1.0, 30.0])
def test_count_of_many_independent_names(t):
    k = np.arange(801)
    expected = [math.log(math.comb(800, j)) for j in k] + k * np.log(-np.expm1(-t)) - (800 - k) * t
    got = mo.extendible_mo(bf.Drift(1.0), 800).death_count(t).logpmf(k)
    assert_allclose(got[:-1], expected[:-1], rtol=1e-10)


@pytest.mark.parametrize("t", [40.0, 200.0, 3000.0])
def test_count_of_a_portfolio_after_a_long_time(t):
    with mp.workdps(200):
        alive = [mp.exp(-t * 5 * gamma(m)) for m in range(126)]
        exact = [
            math.comb(125, j)
            * sum((-1) ** i * math.comb(j, i) * alive[125 - j + i] for i in range(j + 1))
            for j in range(126)
        ]
        got = mo.extendible_mo(5 * bf.Gamma(1.0), 125).death_count(t).logpmf(range(125))
        assert_logs(got, exact[:-1], rtol=1e-12)


def test_boxes_on_a_grid_in_a_high_dimension():
    low = np.arange(120) % 4 * 1.0
    high = np.where(low < 3, low + 1e-4, INF)
    got = mo.extendible_mo(bf.Drift(1.0), 120).logcdf(high, lower_limit=low)
    assert_allclose(got, np.sum(np.log(-np.expm1(low - high)) - low), rtol=1e-12)


def test_one_deadline_for_many_sectors():
    law = mo.hierarchical_mo(bf.Drift(1.0), {0: bf.Drift(1.0), 1: bf.Drift(2.0)}, [0, 1] * 20)
    for t in (1e-20, 1.0, 30.0):
        with mp.workdps(100):
            expected = float(20 * mp.log(mp.expm1(-2 * mp.mpf(t)) * mp.expm1(-3 * mp.mpf(t))))
        assert_allclose(law.logcdf(np.full(40, t)), expected, rtol=1e-11)


def test_impossible_events_have_the_log_minus_infinity():
    law = mo.extendible_mo(bf.Killing(1.0), 3)
    assert_allclose(law.death_count(900.0).logpmf(range(4)), [-900, -INF, -INF, 0])
    assert law.logcdf([1, 3, 3], lower_limit=[0, 2, 2]) == -INF
    assert law.logcdf([0, 1, 1]) == -INF


def test_a_narrow_box_across_a_kink():
    law = mo.generalized_mo({(0,): hz.PiecewiseConstant([1.0], [1.0, 3.0])})
    width = 2.0**-20
    got = law.cdf([1 + 2 * width], lower_limit=[1 - width])
    assert_allclose(got, math.exp(width - 1) * -math.expm1(-7 * width), rtol=1e-9)


def test_a_count_is_pickled_without_the_users_function():
    count = mo.generalized_mo({(0,): hz.from_function(lambda t: t)}).death_count(900.0)
    assert_allclose(pickle.loads(pickle.dumps(count)).logpmf([0, 1]), [-900, 0])


@pytest.mark.parametrize("pairs", [0.3, stats.uniform(0, 2)])
def test_all_are_dead_past_the_end_of_the_support(pairs):
    law = mo.exchangeable_gmo([stats.uniform(0, 2), pairs, 0.0])
    assert_allclose(law.death_count(3.0).pmf(range(4)), [0, 0, 0, 1])
    assert law.logcdf([3.0, 3.0, 3.0]) == 0.0
    assert_allclose(law.cdf([3.0, 3.0, 3.0], lower_limit=1.0), law.sf([1.0, 1.0, 1.0]))


@pytest.mark.parametrize(
    "law",
    [
        lambda rate: mo.marshall_olkin([rate, rate, 0.0]),
        lambda rate: mo.gumbel_exponential(2.0, [rate, rate]),
        lambda rate: mo.markov_lifetimes({((), (0,)): rate}, 1),
    ],
)
def test_an_exponential_margin_long_before_its_scale(law):
    margin = pickle.loads(pickle.dumps(law(1e-100).marginal(0)))
    expected = [-np.inf, -np.inf, -400 * np.log(10), -320 * np.log(10), 0.0, np.nan]
    assert_allclose(margin.logcdf([-1.0, 0.0, 1e-300, 1e-220, np.inf, np.nan]), expected, 1e-14)
    assert margin.dist.name == "expon"


def test_a_weibull_margin_far_from_its_scale():
    def margin(rate):
        return mo.generalized_mo({(0,): hz.Weibull(0.5, rate), (1,): 1.0}).marginal(0)

    early, late = margin(1e-50), margin(1e50)
    assert_allclose([early.logcdf(1e-300), early.logpdf(1e-300)], np.log([1e-200, 0.5e100]), 1e-14)
    assert_allclose([late.logsf(1e300), late.logpdf(1e300)], -1e200, 1e-12)


def test_the_rate_of_a_markov_margin_far_out():
    law, t = mo.freund([1, 2], [3, 6]), np.array([1e3, 1e7, 1e12, 1e18, 1e200])
    for hazard in hz.as_hazard(law.marginal(0)), law._margin_hazard(0):
        assert_allclose(hazard.derivative(t), 3 - 2 / (1 + 2 * t), rtol=1e-9)
