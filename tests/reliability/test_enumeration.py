"""Random small structures against a sum over all states, under every kind of law."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists import reliability as rel

T = 0.6
SHOCKS = {(0,): 0.3, (1,): 0.2, (1, 4): 0.4, (0, 2, 5): 0.3, (3,): 0.5, (3, 4, 5): 0.1, (2,): 0.2}
LOADINGS = np.column_stack([np.linspace(0.3, 1.7, 8), np.linspace(0.4, 0.0, 8)])
PAIR = mo.exchangeable_mo([0.5, 0.2])
TYING_CHAIN = {
    ((), (0, 2)): 0.4,
    ((), (1,)): 0.7,
    ((), (0, 1, 2)): 0.1,
    ((0, 2), (1,)): 2.0,
    ((1,), (0, 2)): 0.3,
    ((1,), (2,)): 0.9,
    ((1, 2), (0,)): 1.5,
}
LAWS = {
    "listed": lambda: mo.marshall_olkin(SHOCKS),
    "dense": lambda: mo.marshall_olkin(np.random.default_rng(0).random(63) ** 4 / 4),
    "hazards": lambda: mo.generalized_mo(
        {own: hz.Weibull(0.5 + len(own) / 2, rate) + 0.1 for own, rate in SHOCKS.items()}
    ),
    "exchangeable": lambda: mo.exchangeable_mo(size_rates=[2.0, 0.5, 0.0, 0.3, 0.0, 0.1, 0.05]),
    "exchangeable hazards": lambda: mo.exchangeable_gmo([hz.Weibull(2.0, 1.0), 0.05, 0, 0, 0, 0.1]),
    "no single failures": lambda: mo.independent(
        [mo.exchangeable_mo(size_rates=[0, 0, 0, 1.0, 0, 0.4]), 0.5]
    ),
    "extendible": lambda: mo.extendible_mo(bf.Stable(0.7), 7),
    "additive": lambda: mo.extendible_gmo(additive.Sato(3 * bf.Gamma(2.0)), 4),
    "one factor": lambda: mo.factor_mo([bf.Gamma(1.0) + bf.Drift(0.1), bf.Drift(1.0)], LOADINGS),
    "sectors": lambda: mo.hierarchical_mo(
        0.5 * bf.Gamma(1.0), {"a": bf.Stable(0.5), "b": bf.Exponential(1.0)}, list("ababb")
    ),
    "layers": lambda: mo.hierarchical_mo(
        0.5 * bf.Gamma(1.0),
        {"a": bf.Stable(0.5), "b": bf.Killing(0.3), "c": bf.Poisson(1.0)},
        list("ababbcaab"),
    ),
    "freund": lambda: mo.freund([0.5, 1.0, 0.3, 0.8], [2.0, 1.5, 0.9, 0.2]),
    "tying chain": lambda: mo.markov_lifetimes(TYING_CHAIN),
    "hidden chain": lambda: mo.freund([0.5, 1.0, 0.3, 0.8], [2.0, 1.5, 0.9, 0.2]).marginal(
        [3, 0, 1]
    ),
    "min-stable": lambda: mo.gumbel_exponential(2.0, [1.0, 0.5, 0.7, 1.2]),
    "groups": lambda: mo.independent(
        [PAIR, mo.markov_lifetimes(TYING_CHAIN), stats.lomax(3.0), PAIR]
    ).marginal([7, 0, 3, 5, 1, 2, 6, 4]),
    "shock groups": lambda: mo.independent([PAIR, mo.extendible_mo(bf.Gamma(1.0), 3), 0.4, PAIR]),
}
each_law = pytest.mark.parametrize("name", LAWS)


@pytest.fixture(autouse=True)
def _integrate_small_factors_too(monkeypatch):
    monkeypatch.setattr("mo_dists.reliability._layout._MAX_LISTED_FACTOR", 7)


@functools.cache
def law_of(name):
    return LAWS[name]()


def all_states(dim):
    return np.arange(2**dim)[:, None] >> np.arange(dim) & 1 == 1


@functools.cache
def log_chances(name, t):
    """Of each state, as the probability of a box."""
    dead = all_states(law_of(name).dim)
    return law_of(name).logcdf(np.where(dead, t, np.inf), lower_limit=np.where(dead, 0.0, t))


def random_structure(dim, seed):
    """An event, and apart from it the states in which it holds. Odd seeds leave components out."""
    rng, dead = np.random.default_rng(seed), all_states(dim)
    parts = [(int(i), dead[:, i]) for i in rng.permutation(dim)[seed % 2 :]]
    unused = set(range(len(parts)))
    while len(unused) > 1:
        chosen = {*rng.permutation(sorted(unused))[:2].tolist(), int(rng.integers(len(parts)))}
        k = int(rng.integers(1, len(chosen) + 1))
        holds = np.sum([parts[i][1] for i in chosen], axis=0) >= k
        unused = unused - chosen | {len(parts)}
        parts.append((rel.at_least(k, [parts[i][0] for i in chosen]), holds))
    return parts[-1]


@pytest.mark.slow
@each_law
@pytest.mark.parametrize("seed", range(3))
def test_tails_and_density(name, seed):
    law = law_of(name)
    fails, holds = random_structure(law.dim, seed)
    assert (fails.holds(all_states(law.dim)) == holds).all()
    life = rel.lifetime(law, fails)
    for t in (1e-7, T, 6.0):
        logs = log_chances(name, t)
        assert life.cdf(t) == pytest.approx(np.exp(logs[holds]).sum(), rel=1e-9, abs=0)
        assert life.sf(t) == pytest.approx(np.exp(logs[~holds]).sum(), rel=1e-9, abs=0)
    slope = life.cdf(T + 1e-3 * np.array([-2, -1, 1, 2])) @ [1, -8, 8, -1] / 12e-3
    assert life.pdf(T) == pytest.approx(slope, rel=1e-8)


@pytest.mark.parametrize("name", [name for name in LAWS if name not in ("one factor", "additive")])
def test_logs_where_the_tails_underflow(name):
    law = law_of(name)
    fails, holds = random_structure(law.dim, 4)
    life = rel.lifetime(law, fails)
    for t, log_tail, states in (1e-300, life.logcdf, holds), (3000.0, life.logsf, ~holds):
        assert log_tail(t) == pytest.approx(special.logsumexp(log_chances(name, t)[states]), 1e-11)
        slope = abs(log_tail(t * 1.00001) - log_tail(t * 0.99999)) / 2e-5
        assert life.logpdf(t) == pytest.approx(log_tail(t) + np.log(slope) - np.log(t), abs=1e-5)


@each_law
def test_conditional_probability(name):
    law, chances = law_of(name), np.exp(log_chances(name, T))
    (fails, holds), (seen, known) = (random_structure(law.dim, seed) for seed in (6, 7))
    for given, states in (
        (seen, known),
        (rel.none_of([seen]), ~known),
        (1, all_states(law.dim)[:, 1]),
    ):
        expected = chances[holds & states].sum() / chances[states].sum()
        assert rel.probability(law, fails, T, given=given) == pytest.approx(expected, rel=1e-9)


def assert_measures(result, whole, with_it, without):
    with np.errstate(divide="ignore"):
        assert result.probability == pytest.approx(whole, rel=1e-9)
        assert_allclose(result.birnbaum, with_it - without, rtol=1e-9, atol=1e-14)
        assert_allclose(result.fussell_vesely, 1 - without / whole, rtol=1e-9, atol=1e-14)
        assert_allclose(result.achievement_worth, with_it / whole, rtol=1e-9)
        assert_allclose(result.reduction_worth, whole / without, rtol=1e-9)


@each_law
@pytest.mark.parametrize("seed", [8, 9])
def test_importance_of_components(name, seed):
    law, chances = law_of(name), np.exp(log_chances(name, T))
    fails, holds = random_structure(law.dim, seed)
    states, bits = np.arange(2**law.dim), 1 << np.arange(law.dim)[:, None]
    forced = holds[states | bits] @ chances, holds[states & ~bits] @ chances
    assert_measures(rel.importance(law, fails, T), holds @ chances, *forced)


@pytest.mark.parametrize("name", ["listed", "hazards", "additive", "sectors", "shock groups"])
@pytest.mark.parametrize("seed", [10, 11])
def test_importance_of_shocks(name, seed):
    law = law_of(name)
    fails, holds = random_structure(law.dim, seed)
    shocks = {own: hz.as_hazard(h)(T) for own, h in law.to_shocks().shocks.items()}

    def failure(levels):
        chances = np.eye(1, 2**law.dim)[0]
        for own, level in levels.items():
            struck = np.arange(chances.size) | sum(1 << i for i in own)
            chances = np.exp(-level) * chances - np.expm1(-level) * np.bincount(struck, chances)
        return holds @ chances

    result = rel.importance(law, fails, T, of="shocks")
    assert sorted(result.labels) == sorted(shocks)
    forced = [[failure(shocks | {own: level}) for own in result.labels] for level in (np.inf, 0.0)]
    assert_measures(result, failure(shocks), *np.array(forced))


@pytest.mark.parametrize("seed", range(12))
def test_networks(seed):
    rng = np.random.default_rng(seed)
    edges = [(0, 1), (1, 2), *rng.integers(7, size=(7, 2)).tolist()]  # with loops and strays
    terminals, dead = [0, 2, 1][: 2 + seed % 2], all_states(len(edges))
    reached = np.eye(1, 7, dtype=bool).repeat(len(dead), axis=0)
    for _ in range(7):
        for (a, b), down in zip(edges, dead.T, strict=True):
            reached[:, [a, b]] |= (reached[:, [b, a]].T & ~down).T
    holds, fails = ~reached[:, terminals].all(axis=1), rel.network(edges, terminals)
    assert (fails.holds(dead) == holds).all()
    q = rng.random(len(edges))
    expected = np.where(dead, q, 1 - q).prod(axis=1) @ holds
    assert rel.probability(mo.independent(-np.log1p(-q)), fails, 1) == pytest.approx(
        expected, 1e-12
    )
