"""What must hold for the Markov and min-stable laws, with parameters from 1e-12 to 1e12."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mo_dists as mo
from mo_dists import bernstein as bf
from tests.lifetimes.test_properties import decomposable, dims, psis, scales, seeded, sums

quick = settings(seeded, max_examples=25)
MOVES = [((), (0,)), ((), (1, 2)), ((0,), (1,)), ((0,), (1, 2)), ((1, 2), (0,)), ((0, 1), (2,))]
kinds = st.sampled_from(["F1", "F2"])


def vectors(dim):
    return st.lists(scales, min_size=dim, max_size=dim)


def chains(rates):
    return st.builds(mo.markov_lifetimes, st.fixed_dictionaries(dict.fromkeys(MOVES, rates)))


smooth = sums(decomposable | st.builds(bf.Exponential, scales))
loadings = st.lists(st.tuples(scales, st.just(0.0) | scales), min_size=2, max_size=3)
EXTREME = {
    "freund": dims.flatmap(lambda dim: st.builds(mo.freund, vectors(dim), vectors(dim))),
    "markov_lifetimes": chains(scales),
    "hidden components": chains(scales).map(lambda law: law.marginal([2, 0])),
    "min_stable": st.builds(mo.min_stable, smooth, st.integers(2, 4), kinds),
    "factor_min_stable": st.builds(
        mo.factor_min_stable, st.tuples(smooth, smooth), loadings, st.tuples(kinds, kinds)
    ),
    "gumbel_exponential": st.builds(
        mo.gumbel_exponential, scales.map(lambda s: 1.0 + s), dims.flatmap(vectors)
    ),
}


@pytest.mark.parametrize("family", EXTREME)
@quick
@given(data=st.data())
def test_probabilities_are_consistent(family, data):
    law = data.draw(EXTREME[family])
    x = np.vstack([law.rvs(3, 0), 10.0 ** np.random.default_rng(0).integers(-12, 13, (3, law.dim))])
    logsf, cdf, first = law.logsf(x), law.cdf(x), np.arange(law.dim) == 0
    assert not np.isnan([logsf, cdf, law.logpdf(x)]).any()
    assert ((cdf >= 0) & (cdf + np.exp(logsf) <= 1 + 1e-9)).all()
    assert (law.logsf(x * (1 + first)) <= logsf * (1 - 1e-9)).all()
    assert (law.cdf(x * (1 + first)) >= cdf * (1 - 1e-9)).all()
    margin = law.marginal(0)
    assert_allclose(law.logsf(np.where(first, x, 0.0)), margin.logsf(x[:, 0]), 1e-9)
    assert_allclose(law.cdf(np.where(first, x, np.inf)), margin.cdf(x[:, 0]), 1e-9)
    if family != "gumbel_exponential" or law.theta < 5.0:  # see its limit
        t, counts = x[0, 0], law.death_count(x[0, 0]).pmf([0, law.dim])
        assert_allclose(counts, [law.sf([t] * law.dim), law.cdf([t] * law.dim)], 1e-8, 1e-280)


@pytest.mark.parametrize("family", EXTREME)
@quick
@given(data=st.data())
def test_draws_have_a_density_and_pairs_have_measures(family, data):
    law = data.draw(EXTREME[family])
    draws = law.rvs(20, 0)
    assert np.isfinite(law.logpdf(draws)).all()
    assert np.isfinite(law.logpdf(draws, censored=np.arange(law.dim) == 0)).all()
    assert_array_equal(pickle.loads(pickle.dumps(law)).rvs(20, 0), draws)
    tau, rho = law.kendall_tau(), law.spearman_rho()
    assert max(abs(tau), abs(rho), abs(3 * tau - 2 * rho)) <= 1 + 1e-7  # Daniels' inequality
    tails = [law.tail_dependence(side=side) for side in ("lower", "upper")]
    assert all(0 <= share <= 1 for share in [law.tie_probability(), *tails])
    deviations = np.sqrt(law.var())
    assert (abs(law.cov()) <= np.outer(deviations, deviations) * (1 + 1e-9)).all()
    levels, margin = np.array([1e-12, 0.5]), law.marginal(0)
    assert_allclose([margin.cdf(margin.ppf(levels)), margin.sf(margin.isf(levels))], [levels] * 2)


@quick
@given(psi=psis, dim=st.integers(2, 8), by=st.sampled_from([1, 7, 10**12]))
def test_extendible_rates_are_recognised(psi, dim, by):
    law = mo.exchangeable_mo(mo.extendible_mo(psi, dim).rates)
    assert law.is_extendible()
    assert law.is_extendible(by=by)
    assert_allclose(law.to_extendible().rates, law.rates, 2e-9, 1e-250 * law.rates.max())


@quick
@given(rates=vectors(3), step=scales)
def test_iterating_leaves_a_marshall_olkin_law_unchanged(rates, step):
    law, x = mo.marshall_olkin(rates), step * np.array([[0, 3], [7, 2], [1e6, 1e6]])
    assert_allclose(mo.iterated_sf(law.sf, x, step), law.sf(x), 1e-9)


@quick
@given(bad=st.sampled_from([np.nan, np.inf]) | scales.map(lambda s: -s))
def test_a_bad_parameter_raises(bad):
    for call in (
        lambda: mo.freund([1.0, bad], [1.0, 1.0]),
        lambda: mo.freund([1.0, 1.0], [bad, 1.0]),
        lambda: mo.markov_lifetimes({((), (0,)): bad}),
        lambda: mo.gumbel_exponential(1.0 + bad, [1.0]),
        lambda: mo.gumbel_exponential(2.0, [bad]),
        lambda: mo.factor_min_stable([bf.Stable(0.5)], [[bad]], "F1"),
        lambda: mo.iterated_sf(np.exp, [1.0], bad),
    ):
        with pytest.raises(ValueError, match="must"):
            call()
