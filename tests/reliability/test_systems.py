"""Systems with known values, large and deep ones, and bad input."""

import copy
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists import reliability as rel

from .systems import ALPHAS, bridge, dodecahedron, grid

PUMPS = rel.alpha_factor(ALPHAS, 1e-5, testing="non-staggered")
THREE_OF_FOUR = rel.at_least(3, range(4))


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def on_demand(chances):
    return mo.independent(-np.log1p(-np.array(chances)))


@pytest.mark.parametrize(
    ("group", "expected"),
    [
        (rel.beta_factor(0.2, 0.1, 3, per_demand=True), 0.04308037306),
        (rel.greek_letters([0.2, 0.1], 0.1, per_demand=True), 0.01629477053),
        (
            rel.alpha_factor([0.7, 0.2, 0.1], 0.1, testing="non-staggered", per_demand=True),
            0.05298141070,
        ),
    ],
)
def test_three_trains(group, expected):
    """SCRAM's tests have these to four digits."""
    fails = rel.path_sets([(0, 3), (1, 4), (2, 5)])
    assert rel.probability(mo.independent([group, group]), fails, 1) == close(expected)


@pytest.mark.parametrize(
    ("testing", "unreliability", "mean"),
    [
        ("non-staggered", 1.787200415888e-5, 108753.9407314),
        ("staggered", 6.006680559928e-6, 108445.1435302),
    ],
)
def test_four_pumps(testing, unreliability, mean):
    life = rel.lifetime(rel.alpha_factor(ALPHAS, 1e-5, testing=testing), THREE_OF_FOUR)
    assert life.cdf(24) == close(unreliability, 1e-11)
    assert life.mean() == close(mean, 1e-11)


def test_bridge_of_sixty_components():
    law, blocks = bridge()
    as_cuts = rel.cut_sets(
        [blocks[i] for i in cut] for cut in ((0, 1), (3, 4), (0, 2, 4), (1, 2, 3))
    )
    as_network = rel.network(["sa", "sb", "ab", "at", "bt"], ["s", "t"], components=blocks)
    for own in (law, law.to_shocks()):
        for fails in (as_cuts, as_network):
            assert rel.lifetime(own, fails).cdf(24) == close(9.201547668394e-10, 1e-11)


def test_dodecahedron():
    fails = rel.network(*dodecahedron())
    assert rel.probability(on_demand([0.001] * 30), fails, 1) == close(2.006018089e-9)


def test_importance_of_independent_components():
    fails = rel.all_of([rel.any_of([0, 1]), rel.any_of([2, 3])])
    result = rel.importance(on_demand([0.6, 0.4, 0.7, 0.5]), fails, 1)
    measures = result.birnbaum[0], result.achievement_worth[0], result.reduction_worth[0]
    assert measures == (close(0.51), close(1 / 0.76), close(1.9))
    assert [row.split()[0] for row in str(result).splitlines()[1:]] == ["component", *"0213"]


def test_importance_is_accurate_for_the_needed_and_the_negligible():
    fails = rel.all_of([0, rel.any_of([1, rel.all_of([2, 3])])])
    result = rel.importance(on_demand([0.5, 0.1, 1e-30, 1e-30, 0.2]), fails, 1)
    assert_allclose(result.birnbaum, [0.1, 0.5, 0.45e-30, 0.45e-30, 0.0], rtol=1e-12)
    assert_allclose(result.reduction_worth, [np.inf, 1e59, 1.0, 1.0, 1.0], rtol=1e-12)
    certain = rel.importance(mo.independent([1e20, 1.0]), rel.all_of([0, 1]), 1, of="shocks")
    assert_allclose(certain.birnbaum, [-math.expm1(-1), 1.0], rtol=1e-12)


@pytest.mark.parametrize(
    "law",
    [PUMPS, mo.extendible_mo(1e-5 * bf.Gamma(1.0), 40), mo.freund([1e-5] * 4, [3e-5] * 4)],
    ids=["listed", "extendible", "markov"],
)
def test_voting_is_an_order_statistic(law):
    life, same = rel.lifetime(law, rel.at_least(3, range(law.dim))), law.order_statistic(3)
    t = np.array([[-1.0, 0.0, 1e-250, np.nan], [1.0, 1e5, 1e9, np.inf]])
    p = np.array([0.0, 1e-20, 0.3, 1.0])
    for methods, x in ("cdf sf pdf logcdf logsf", t), ("logpdf", t[1]), ("ppf isf", p):
        for method in methods.split():
            assert_allclose(getattr(life, method)(x), getattr(same, method)(x), rtol=1e-9)
    assert_allclose(life.stats(), same.stats(), rtol=1e-9)


def test_draws_copies_and_support():
    law = mo.independent([stats.uniform(1, 2), hz.Weibull(2.0, 0.2), stats.uniform(0, 4)], seed=1)
    fails = rel.any_of([2, rel.all_of([0, 1])])
    life = rel.lifetime(law, fails)
    assert life.support() == (0.0, 4.0)
    assert stats.kstest(life.rvs(3000), life.cdf).pvalue > 1e-3
    assert life.rvs((2, 3), 0).shape == (2, 3)
    assert np.ndim(life.rvs()) == 0
    assert life.expect(lambda t: t) == close(life.mean())
    for twin in (copy.deepcopy(life), pickle.loads(pickle.dumps(life))):
        assert twin.pdf(1.5) == life.pdf(1.5)
    assert rel.probability(law, fails, [0.0, np.inf]).tolist() == [0.0, 1.0]


def test_large_factors_against_their_exchangeable_form():
    psi, fails = bf.Gamma(1.0) + bf.Drift(0.2), rel.at_least(17, range(25))
    as_factor = mo.factor_mo([psi], np.ones((12, 1)))
    life, exact = (
        rel.lifetime(mo.independent([law, 0.3, law]).marginal(np.arange(25) * 7 % 25), fails)
        for law in (as_factor, mo.extendible_mo(psi, 12))
    )
    for method in ("cdf", "sf", "pdf"):
        t = [1e-5, 1.0, 8.0]
        assert_allclose(getattr(life, method)(t), getattr(exact, method)(t), rtol=1e-8)
    with pytest.raises(mo.AccuracyError, match="too small"):
        rel.lifetime(as_factor, rel.all_of(range(12))).logsf(1e4)
    with pytest.raises(mo.AccuracyError, match="too small"):
        rel.probability(as_factor, rel.all_of(range(1, 12)), 200.0, given=rel.none_of([0]))


def test_mean_life_under_a_factor():
    loadings = np.linspace(0.9, 1.1, 11)
    life = rel.lifetime(mo.factor_mo([bf.Poisson(0.5)], loadings[:, None]), rel.any_of(range(11)))
    assert life.mean() == close(-1 / math.expm1(-0.5 * loadings.sum()), 1e-8)


def test_trains_through_a_thousand_components():
    """In each train the like parts of all groups add up to one part."""
    law = mo.independent([rel.alpha_factor(ALPHAS, 1e-5 / 250, testing="non-staggered")] * 250)
    life = rel.lifetime(law, rel.at_least(3, [rel.any_of(range(i, 1000, 4)) for i in range(4)]))
    t, same = np.array([24.0, 1e5, 1e7]), PUMPS.order_statistic(3)
    for method in ("cdf", "sf", "pdf"):
        assert_allclose(getattr(life, method)(t), getattr(same, method)(t), rtol=1e-9)


def test_voting_across_many_groups():
    law = mo.independent([PUMPS] * 100)
    life = rel.lifetime(law, rel.at_least(60, range(400)))
    assert life.cdf(1e3) == close(law.death_count(1e3).sf(59))


def test_a_large_hierarchy():
    groups = {"a": bf.Stable(0.5), "b": bf.Exponential(1.0), "c": bf.Drift(0.3)}
    law, t = mo.hierarchical_mo(0.5 * bf.Gamma(1.0), groups, list("abc") * 8), [1e-9, 1.0, 60.0]
    life, same = rel.lifetime(law, rel.at_least(9, range(24))), law.order_statistic(9)
    for method in ("cdf", "sf", "pdf"):
        assert_allclose(getattr(life, method)(t), getattr(same, method)(t), rtol=1e-9)


@pytest.mark.parametrize("rate", [1e-3, hz.Weibull(2.0, 1e-3)])
def test_a_beta_factor_group_of_any_size(rate):
    level = hz.as_hazard(rate)(1.0)
    expected = 1 - np.exp(-0.1 * level) * stats.binom.cdf(1, 2000, -np.expm1(-0.9 * level))
    law, fails = rel.beta_factor(0.1, rate, 2000), rel.at_least(2, range(2000))
    assert rel.probability(law, fails, 1.0) == close(expected)


def test_edges_in_a_data_frame():
    edges = pytest.importorskip("pandas").DataFrame({"ab": list("ssa"), "to": list("tat")})
    assert rel.network(edges, ["s", "t"]).time([1.0, 3.0, 2.0]) == 2.0


def test_a_factor_that_ties_nobody():
    law = mo.factor_mo([bf.Drift(1.0)], np.arange(1.0, 13.0)[:, None])
    life = rel.lifetime(law, rel.any_of(range(12)))
    assert_allclose(life.logpdf([0.0, 0.1, 50.0]), np.log(78) - [0.0, 7.8, 3900.0], rtol=1e-12)


def test_deep_nesting():
    fails, expected = 0, 0.5
    for i in range(1, 5000):
        fails = (rel.any_of if i % 2 else rel.all_of)([fails, i])
        expected = 0.5 * expected + 0.5 * (i % 2)
    fails = pickle.loads(pickle.dumps(copy.deepcopy(fails)))
    assert rel.probability(on_demand([0.5] * 5000), fails, 1) == close(expected)
    assert fails.time(np.arange(5000.0)) == 4998.0
    assert len(repr(fails)) < 100


@pytest.mark.parametrize("kind", ["network", "cut sets"])
def test_a_diagram_past_the_limit_is_refused_but_evaluates_on_draws(kind, monkeypatch):
    """The benchmark meets the true limits, under a cap on memory."""
    monkeypatch.setattr("mo_dists.reliability._layout.MAX_STEPS", 50_000)
    monkeypatch.setattr("mo_dists.reliability._networks.MAX_PARTITIONS", 10_000)
    rng = np.random.default_rng(0)
    cuts = np.column_stack([rng.permutation(400) for _ in range(3)])
    fails = rel.network(*grid(14)) if kind == "network" else rel.cut_sets(cuts)
    law = mo.independent([1.0] * 400)
    with pytest.raises(ValueError, match=r"decision diagram is limited.*fails\.time"):
        rel.lifetime(law, fails)
    x = law.rvs(5, 0)
    assert (x == fails.time(x)[:, None]).any(axis=1).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rel.any_of([]), "any_of must not be empty"),
        (lambda: rel.cut_sets([(0,), ()]), "set 1 of the cut sets must not be empty"),
        (lambda: rel.all_of([0, -1]), "at least 0, got -1"),
        (lambda: rel.all_of([0, "pump"]), "number or an event.*'pump'"),
        (lambda: rel.at_least(3, [0, 1]), "k must be from 1 to 2"),
        (lambda: rel.at_least(2, [0, 0, 1]), "each event once"),
        (lambda: rel.network([(0, 1), (2, 3)], [0, 3]), r"no path joins the terminals \[0, 3\]"),
        (lambda: rel.network({(0, 1), (1, 2)}, [0, 2]), "not a set"),
        (lambda: rel.any_of([0, 1]) and rel.any_of([2, 3]), "join events with any_of"),
        (lambda: rel.network([(0, 1)], [0, 7]), "terminal 7 is not a node"),
        (lambda: rel.network([(0, 1)], [0, 0]), "two or more nodes"),
        (lambda: rel.network([(0, 1, 2)], [0, 1]), r"edges\[0\] must be a pair"),
        (lambda: rel.network([(0, 1)], [0, 1], components=[0, 1]), "one entry for each"),
        (lambda: rel.lifetime(PUMPS, rel.any_of([0, 4])), "component 4"),
        (lambda: rel.lifetime(PUMPS.copula(), 0), "law must be a law of lifetimes"),
        (lambda: rel.lifetime(PUMPS.with_margins([1, 2, 3, 4]), THREE_OF_FOUR), "no exact form"),
        (lambda: rel.lifetime(PUMPS, rel.none_of([0])), "must not hold none_of"),
        (lambda: rel.probability(PUMPS, 0, -1.0), "t must lie in"),
        (lambda: rel.probability(PUMPS, 0, 0.0, given=1), "given has the probability 0"),
        (lambda: rel.importance(PUMPS, 0, 1.0, of="gates"), "of must be one of"),
        (lambda: rel.importance(mo.freund([1, 1], [2, 2]), 0, 1.0, of="shocks"), "shock model"),
        (lambda: rel.importance(mo.independent([stats.uniform(2)]), 0, 1.0), "cannot have failed"),
        (lambda: THREE_OF_FOUR.time([1.0, 2.0]), "components up to 3"),
        (lambda: THREE_OF_FOUR.time([1.0, 2.0, np.nan, 3.0]), "no missing lifetime"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
