"""Markov laws against matrix exponentials in mpmath, closed forms and the shock models."""

import functools
import itertools
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import mo_dists as mo
from tests.support import FALSE_ALARM, assert_follows, assert_frequencies, frequency_p_values


def subsets(items):
    return [s for k in range(len(items) + 1) for s in itertools.combinations(items, k)]


def all_moves(dim, rate):
    return {
        (dead, dying): rate(dead, dying)
        for dead in subsets(range(dim))
        for dying in subsets([i for i in range(dim) if i not in dead])[1:]
    }


def random_law(dim, decades, seed):
    rng = np.random.default_rng(seed)
    return mo.markov_lifetimes(all_moves(dim, lambda *_: 10 ** rng.uniform(-decades, decades)))


IN_TURN = {((), (1,)): 2.0, ((1,), (0,)): 2.0, ((0, 1), (2,)): 2.0}
# The whole law, and the components that are shown.
CASES = {
    "freund": (mo.freund([1.0, 2.0], [4.0, 0.5]), [0, 1]),
    "resonant": (mo.freund([1.0, 2.0], [3.0, 3.0]), [0, 1]),
    "almost resonant": (mo.freund([1.0, 2.0], [3.0 + 1e-11, 3.0 - 1e-9]), [1, 0]),
    "contagion": (mo.freund([1, 2, 0.5], [[0, 3, 1], [2, 0, 6], [4, 0.4, 0]]), [0, 1, 2]),
    "ties": (random_law(3, 0.7, 0), [0, 1, 2]),
    "hidden": (random_law(3, 0.7, 1), [2, 0]),
    "in turn": (mo.markov_lifetimes(IN_TURN), [0, 1, 2]),
    "hidden turn": (mo.markov_lifetimes(IN_TURN), [0, 2]),
    "fast and slow": (mo.freund([1.0, 0.5], [2000.0, 0.01]), [0, 1]),
    "stiff": (random_law(3, 12, 2), [0, 1, 2]),
    "stiff hidden": (random_law(3, 12, 3), [1, 2]),
    "slow then fast": (mo.freund([1e-12, 1e-12], [1e12, 2e-12]), [0, 1]),
}


class Naive:
    """Products of dense matrices, in 120 digits."""

    def __init__(self, whole, shown):
        self.size, self.bits = 2**whole.dim, [1 << i for i in shown]
        self.q = mp.zeros(self.size)
        for (dead, dying), rate in whole.transitions.items():
            source = sum(1 << i for i in dead)
            self.q[source, source + sum(1 << i for i in dying)] = rate
            self.q[source, source] -= rate
        self.expm = functools.cache(lambda t: mp.expm(self.q * t))

    def keep(self, test):
        return mp.diag([int(test(state)) for state in range(self.size)])

    def log_probability(self, x, kinds):
        """Each component is "alive" at its x, "dead" by then, or "dies" just then."""
        law, now = mp.eye(self.size)[0, :], mp.mpf(0)
        for t in sorted(set(x)):
            law, now = law * self.expm(t - now), mp.mpf(t)
            alive, dead, dies = (
                sum(b for b, at, k in zip(self.bits, x, kinds, strict=True) if (at, k) == (t, kind))
                for kind in ("alive", "dead", "dies")
            )
            if dies:
                law *= self.keep(lambda s, dies=dies: s & dies == 0) * self.q
            law *= self.keep(lambda s, a=alive, d=dead | dies: s & (a | d) == d)
        return float(mp.log(mp.fsum(law)))


@pytest.fixture(params=CASES)
def case(request):
    whole, shown = CASES[request.param]
    with mp.workdps(120):
        yield whole.marginal(shown), Naive(whole, shown)


@pytest.fixture(params=CASES)
def law(request):
    whole, shown = CASES[request.param]
    return whole.marginal(shown)


def assert_logs_close(got, expected):
    assert_allclose(got, expected, rtol=1e-12, atol=1e-11)


@pytest.mark.slow
def test_functions_of_x(case):
    law, naive = case
    draws = law.rvs(2, 0)
    for x in (*draws, draws[0] * 1e-9, draws[1, ::-1] * 1e4, np.full(law.dim, draws.max())):
        assert_allclose(law.logsf(x), naive.log_probability(x, ["alive"] * law.dim), rtol=1e-11)
        expected = np.exp(naive.log_probability(x, ["dead"] * law.dim))
        assert_allclose(law.cdf(x), expected, rtol=1e-11)
        assert_logs_close(law.logpdf(x), naive.log_probability(x, ["dies"] * law.dim))
        for censored in itertools.product([False, True], repeat=law.dim):
            expected = naive.log_probability(x, np.where(censored, "alive", "dies"))
            assert_logs_close(law.logpdf(x, censored), expected)


@pytest.mark.slow
def test_death_count_and_order_statistics(case):
    law, naive = case
    counts = [sum(bool(s & bit) for bit in naive.bits) for s in range(naive.size)]
    for t in np.array([1e-7, 1.0, 20.0]) * law.rvs(random_state=1).max():
        states = naive.expm(mp.mpf(t))[0, :]
        pmf, flux = (
            [mp.fsum(p for p, c in zip(row, counts, strict=True) if c == k) for k in range(4)]
            for row in (states, states * naive.q)
        )
        assert_allclose(law.death_count(t).pmf(range(4)), np.array(pmf, float), rtol=1e-11)
        for k in range(1, law.dim + 1):
            kth = law.order_statistic(k)
            expected = [mp.fsum(pmf[k:]), mp.fsum(pmf[:k]), -mp.fsum(flux[:k])]
            got = [kth.cdf(t), kth.sf(t), kth.pdf(t)]
            assert_allclose(got, np.array(expected, float), rtol=1e-10)


def test_margins_and_their_quantiles(law):
    p = np.array([1e-100, 1e-9, 0.3, 0.5, 0.9])
    for i in range(law.dim):
        margin, own = law.marginal(i), np.arange(law.dim) == i
        assert_allclose(law.cdf(np.where(own, margin.ppf(p)[:, None], np.inf)), p, rtol=1e-10)
        assert_allclose(law.sf(np.where(own, margin.isf(p)[:, None], 0.0)), p, rtol=1e-10)
        assert_allclose(margin.stats(), (law.mean()[i], law.var()[i]), rtol=1e-12)


def test_draws(law):
    x = law.rvs(100_000, 0)
    for point in x[:6] * 1.01:
        assert_frequencies((x > point).all(axis=1).sum(), len(x), law.sf(point))
        assert_frequencies((x <= point).all(axis=1).sum(), len(x), law.cdf(point))
    assert_frequencies((x[:, 0] == x[:, 1]).sum(), len(x), law.tie_probability())
    assert_follows(x[:3000, -1], law.marginal(law.dim - 1).cdf)
    assert np.isfinite(law.logpdf(x[:5000])).all()
    assert_array_equal(law.rvs(100_000, 0, workers=1, method="mdsm"), x)
    assert_array_equal(pickle.loads(pickle.dumps(law)).rvs(100_000, 0), x)


def test_the_comparison_of_draws_sees_a_slightly_wrong_law():
    x, wrong = mo.freund([1, 2], [4, 0.5]).rvs(100_000, 0), mo.freund([1, 2], [4, 0.55])
    count = (x > [0.1, 2.0]).all(axis=1).sum()
    assert frequency_p_values(count, len(x), wrong.sf([0.1, 2.0])) < FALSE_ALARM


def test_rank_correlations_match_draws(law):
    x = law.rvs(40_000, 2)
    # Each bound is over five standard errors.
    assert law.kendall_tau() == pytest.approx(stats.kendalltau(x[:, 0], x[:, 1])[0], abs=0.02)
    assert law.spearman_rho() == pytest.approx(stats.spearmanr(x[:, 0], x[:, 1])[0], abs=0.03)


def test_paths_and_given(law):
    t = float(np.median(law.rvs(999, 3).min(axis=1))) * 1.5
    paths = law.survival_paths([t, 2 * t], 100_000, 4)
    for alive in np.unique(paths[:200, 0], axis=0):
        if alive.any():
            later = paths[(paths[:, 0] == alive).all(axis=1), 1][:, alive]
            rest, x = law.given(alive, t), np.full(alive.sum(), t)
            assert_frequencies(later.all(axis=1).sum(), len(later), rest.sf(x))
            assert_frequencies((rest.rvs(20_000, 5) <= t).all(axis=1).sum(), 20_000, rest.cdf(x))


@pytest.mark.parametrize("name", ["freund", "contagion", "ties", "in turn", "stiff"])
def test_steps_add_up_to_the_law(name):
    law, rng = CASES[name][0], np.random.default_rng(0)
    unit = np.median(law.rvs(99, 0)) / 3
    path = [np.ones((100_000, law.dim), bool)]
    for _ in range(4):
        path.append(law.step(path[-1], unit, rng))
    for ticks in ([4, 4, 4], [1, 4, 2], [3, 0, 4]):
        flags = np.array([path[tick][:, i] for i, tick in enumerate(ticks[: law.dim])])
        x = unit * np.array(ticks[: law.dim])
        assert_frequencies(flags.all(axis=0).sum(), 100_000, law.sf(x))
        assert_frequencies((~flags).all(axis=0).sum(), 100_000, law.cdf(x))
    assert not law.step(path[1], np.inf).any()


def test_given_of_a_margin_is_a_ratio_of_probabilities():
    law, t = CASES["hidden"][0].marginal([2, 0]), 0.4
    expected = law.sf([t + 0.3, t + 0.1]) / law.sf([t, t])
    assert_allclose(law.given([1, 1], t).sf([0.3, 0.1]), expected, rtol=1e-12)
    now, later = (law.sf([0, s]) - law.sf([t, s]) for s in (t, t + 0.3))
    assert_allclose(law.given([0, 1], t).sf([0.3]), later / now, rtol=1e-12)


def test_edges_of_the_support(law):
    ones = np.ones(law.dim)
    x = np.outer([-np.inf, -1.0, 0.0, 1e-300, 1e300, np.inf, np.nan], ones)
    assert_allclose(law.sf(x), [1, 1, 1, 1, 0, 0, np.nan])
    assert_allclose(law.cdf(x), [0, 0, 0, 0, 1, 1, np.nan], atol=1e-280)
    assert_array_equal(law.logpdf(x[[0, 1, 5]]), -np.inf)
    assert law.logpdf(0 * ones, censored=ones) == 0.0
    assert law.sf(np.empty((0, law.dim))).shape == (0,)


def test_a_missing_value_gives_the_margin():
    law = CASES["ties"][0]
    x = np.vstack([law.rvs(50, 0), [0.0, 0.0, 1.0]]) * [1, 0, 1]
    assert_logs_close(law.logpdf(x, [0, 1, 0]), law.marginal([0, 2]).logpdf(x[:, [0, 2]]))


def test_very_long_times_follow_the_slowest_state():
    law = mo.freund([1e-3, 2e-3], [1e6, 5e-4])
    for t in 1e22, 1e24, 1e26, 1e200:
        assert_allclose(law.logsf([[0, t], [t, 0]]), [-5e-4 * t, -3e-3 * t], rtol=1e-13)
        assert law.cdf([t, t]) == pytest.approx(1.0, rel=1e-12)


SHOCKS = {(0,): 1.0, (1,): 0.3, (2,): 0.2, (3,): 2.0, (0, 1): 0.7, (1, 2, 3): 0.4, (0, 1, 3): 0.1}


@pytest.mark.parametrize("shown", [[0, 1, 2, 3], [3, 1, 0]])
def test_a_marshall_olkin_chain_is_that_law(shown):
    def rate(dead, dying):
        return sum(r for hit, r in SHOCKS.items() if set(hit) - set(dead) == set(dying))

    law = mo.markov_lifetimes(all_moves(4, rate)).marginal(shown)
    twin = mo.marshall_olkin(SHOCKS).marginal(shown)
    x, censored = twin.rvs(300, 0), np.random.default_rng(0).random((300, law.dim)) < 0.3
    assert_logs_close(law.logpdf(x, censored), twin.logpdf(x, censored))
    assert_allclose(law.cdf(x), twin.cdf(x), rtol=1e-11)
    assert_allclose(law.cov(), twin.cov(), atol=1e-13)
    assert_allclose(law.death_set_generator().toarray(), twin.death_set_generator().toarray())
    assert law.marginal(0).dist.name == "expon"
    for pair in itertools.combinations(range(law.dim), 2):
        for name in "kendall_tau", "spearman_rho", "tie_probability", "tail_dependence":
            assert_allclose(getattr(law, name)(*pair), getattr(twin, name)(*pair), atol=1e-11)
        assert law.tail_dependence(*pair, "upper") == 0.0


@pytest.mark.parametrize("eta", [(4.0, 0.7), (3.0, 3.0)])
def test_freund_against_its_density(eta):
    law, rates = mo.freund([1.0, 2.0], eta), (1.0, 2.0)

    def density(x):  # Freund (1961)
        first = int(x[1] < x[0])
        return rates[first] * eta[1 - first] * np.exp(-3 * min(x) - eta[1 - first] * np.ptp(x))

    def expectation(function):
        nodes, weights = np.polynomial.legendre.leggauss(120)
        t, w = np.expm1(2.25 * (nodes + 1)), 2.25 * weights * np.exp(2.25 * (nodes + 1))
        early, lag = (grid.ravel() for grid in np.meshgrid(t, t))
        x = np.column_stack([early, early + lag])
        return sum(
            np.outer(w, w).ravel() * function(half) @ law.pdf(half) for half in (x, x[:, ::-1])
        )

    for x in law.rvs(20, 0):
        assert_allclose(law.pdf(x), density(x), rtol=1e-12)
    assert_allclose(law.cov()[0, 1], expectation(lambda x: (x - law.mean()).prod(axis=1)))
    assert_allclose(law.kendall_tau(), 4 * expectation(law.sf) - 1, atol=1e-10)
    both = expectation(lambda x: law.sf(x * [1, 0]) * law.sf(x * [0, 1]))
    assert_allclose(law.spearman_rho(), 12 * both - 3, atol=1e-10)
    assert_allclose(law.mean()[0], integrate.quad(law.marginal(0).sf, 0, np.inf)[0])


LATE_TIE = {((), (2,)): 1.0, ((2,), (0, 1)): 1.0, ((2,), (0,)): 3.0, ((0, 2), (1,)): 5.0}


@pytest.mark.parametrize(
    "pair",
    [
        mo.freund([1.0, 2.0], [4.0, 9.0]),
        mo.freund([1.0, 2.0], [4.0, 0.5]),
        mo.freund([1.0, 2.0], [0.5, 0.5]),
        mo.freund([1.0, 2.0, 1.0], [7.0, 5.0, 6.0]).marginal([2, 0]),
        random_law(3, 0.7, 1).marginal([0, 1]),
        mo.markov_lifetimes(LATE_TIE).marginal([0, 1]),
    ],
)
def test_tail_dependence_is_the_limit(pair):
    margins, u = [pair.marginal(0), pair.marginal(1)], 1e-250
    lower, upper = pair.cdf([m.ppf(u) for m in margins]), pair.sf([m.isf(u) for m in margins])
    assert pair.tail_dependence() == pytest.approx(lower / u, abs=1e-9)
    assert pair.tail_dependence(side="upper") == pytest.approx(upper / u, abs=1e-9)


def test_upper_tail_dependence_with_equal_rates():
    assert mo.freund([0.1, 0.2], [0.3, 0.3]).tail_dependence(side="upper") == 0.0
    # Two stages of rate 1 come before a death, and the other follows at the rate 3.
    moves = {((), (2,)): 1.0, ((2,), (0,)): 0.5, ((2,), (1,)): 0.5}
    law = mo.markov_lifetimes(moves | {((0, 2), (1,)): 3.0, ((1, 2), (0,)): 3.0})
    assert law.tail_dependence(side="upper") == pytest.approx(1 / (1 + 0.5 / (3 - 1)))


@pytest.mark.slow
def test_the_largest_dimension():
    law = mo.freund(np.full(12, 0.5), np.full(12, 2.0))
    waits = np.append(6.0, 2.0 * np.arange(11, 0, -1))
    assert_allclose(law.order_statistic(12).mean(), (1 / waits).sum())
    # After the first death, the last of the other 11 comes as the largest of exponentials.
    for t in 1e-6, 1.0, 40.0:
        expected = integrate.quad(
            lambda s, t=t: 6 * np.exp(-6 * s) * (-np.expm1(-2 * (t - s))) ** 11, 0, t, epsabs=0
        )
        assert_allclose(law.cdf(np.full(12, t)), expected[0], rtol=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_stiff_laws_give_numbers(seed):
    law = random_law(4, 12, seed)
    x = 10 ** np.random.default_rng(seed).uniform(-14, 14, (30, 4))
    assert np.isfinite([law.logsf(x), law.logpdf(x), law.logpdf(x, [1, 0, 0, 1])]).all()
    for t in x[:5, 0]:
        assert law.death_count(t).pmf(range(5)).sum() == pytest.approx(1.0, abs=1e-12)
    pair, y = law.marginal([3, 1]), x[:, :2]
    by_parts = 1 - pair.sf(y * [1, 0]) - pair.sf(y * [0, 1]) + pair.sf(y)
    assert_allclose(pair.cdf(y), by_parts, atol=1e-12)
    measures = pair.kendall_tau(), pair.spearman_rho(), pair.tail_dependence(side="upper")
    assert (np.abs(measures) <= 1.0).all()


def test_contagion_adds_up_exactly():
    law = mo.freund([1e12, 1, 1], [[0, 1e-12, 1e12], [2, 0, 4], [1, 1, 0]])
    assert law.transitions[(1, 2), (0,)] == 1e-12
    assert law.transitions[(0, 2), (1,)] == 5.0


def test_repr_and_unfrozen_calls():
    law = mo.freund([1.0, 2.0], [4.0, 0.5])
    for shown in law, law.marginal([1, 0]), law.marginal([1]):
        twin = eval(repr(shown), vars(mo))
        assert twin.sf(np.arange(1.0, shown.dim + 1)) == shown.sf(np.arange(1.0, shown.dim + 1))
    assert mo.freund.sf([1, 2], [1.0, 2.0], [4.0, 0.5]) == law.sf([1, 2])
    assert_array_equal(
        mo.markov_lifetimes.rvs(law.transitions, size=3, random_state=0), law.rvs(3, 0)
    )


HIDDEN = CASES["hidden"][0].marginal([2, 0])
TURNS = CASES["in turn"][0]
WILD = np.geomspace(1e-100, 1e100, 12)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: mo.markov_lifetimes([1.0]), TypeError, "must be a dict"),
        (lambda: mo.markov_lifetimes({}), ValueError, "at least one"),
        (lambda: mo.markov_lifetimes({(0, 1): 1.0}), TypeError, "must be a pair"),
        (lambda: mo.markov_lifetimes({((), ()): 1.0}), ValueError, "newly dead"),
        (lambda: mo.markov_lifetimes({((), (0,)): -1.0}), ValueError, "the rate of"),
        (lambda: mo.markov_lifetimes({((), (0,)): np.nan}), ValueError, "the rate of"),
        (lambda: mo.markov_lifetimes({((), (0,)): 0.0}), ValueError, "never die"),
        (lambda: mo.markov_lifetimes({((0,), (0, 1)): 1.0}), ValueError, "kill the dead"),
        (lambda: mo.markov_lifetimes({((), (0, 1)): 1, ((), (1, 0)): 1}), ValueError, "twice"),
        (lambda: mo.markov_lifetimes({((), (0,)): 1.0}, 2), ValueError, r"dead set \(0,\)"),
        (lambda: mo.markov_lifetimes({((), (2,)): 1.0}, 2), ValueError, "from 0 to 1"),
        (lambda: mo.markov_lifetimes({((), (10**12,)): 1.0}), ValueError, "limited to 12"),
        (lambda: mo.freund(np.ones(13), np.ones(13)), ValueError, "limited to 12"),
        (lambda: mo.freund([1, 2], [1, 2, 3]), ValueError, "must have shape"),
        (lambda: mo.freund([1, 2], [1, 0]), ValueError, "never die"),
        (lambda: mo.freund([1, 1, 1], np.full((3, 3), 0.2)), ValueError, "no rate negative"),
        (lambda: mo.freund([1e308, 1e308], [1, 1]), ValueError, "sum of the rates"),
        (lambda: mo.freund(WILD, WILD).cdf(np.ones(12)), ValueError, "the table"),
        (lambda: TURNS.rvs(1, method="esm"), ValueError, "list of shocks"),
        (lambda: TURNS.step([0, 1, 1], 1.0), ValueError, "never die"),
        (lambda: TURNS.given([0, 1, 1]), ValueError, "never die"),
        (lambda: HIDDEN.step([1, 1], 1.0), ValueError, "hidden"),
        (lambda: HIDDEN.death_set_generator(), ValueError, "hidden"),
        (lambda: HIDDEN.given([0, 1], t=0.0), ValueError, "cannot be"),
        (lambda: HIDDEN.given([1, 1], t=1e12), mo.AccuracyError, "improbable"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
