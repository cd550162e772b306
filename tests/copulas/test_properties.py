"""What must hold for every copula, with parameters from 1e-12 to 1e12."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mo_dists as mo
from tests.copulas.cases import coin_diagonals, dirichlet, example_2
from tests.lifetimes.test_properties import DRAWABLE, dims, fractions, scales, seeded
from tests.lifetimes.test_properties_beyond_shocks import EXTREME, chains

quick = settings(seeded, max_examples=12)
shares = fractions | st.sampled_from([0.0, 1.0])
shocks = st.builds(lambda a, dim: mo.usl_shock(a / (dim - 1), dim), shares, dims)
pairs = st.builds(mo.usl_shock, shares, st.just(2))
# Doubles do not resolve a q that lies within 1e-12 of 1.
biases = st.builds(lambda a, b: stats.beta(a, a + max(b, 1e-3)), scales, scales)
CLOSED = {
    "usl_shock": shocks,
    "usl_equal_diagonals": st.builds(mo.usl_equal_diagonals, shares, dims),
    "usl_extendible": st.builds(mo.usl_extendible, shares, dims, st.none() | pairs),
    "usl_extendible, beta": st.builds(mo.usl_extendible, biases, dims),
    "exgmo_copula": st.builds(lambda a, dim: mo.exgmo_copula(a ** np.arange(1, dim)), shares, dims),
}
OF_FUNCTIONS = {
    "usl_copula": st.builds(mo.usl_copula, st.builds(coin_diagonals, shares, dims)),
    "usl_shock, g": st.builds(
        lambda a, dim: mo.usl_shock(lambda u: u ** (a / (dim - 1)), dim), shares, dims
    ),
    "usl_equal_diagonals, δ": st.builds(
        lambda weight, dim: mo.usl_equal_diagonals(example_2(weight, dim), dim), shares, dims
    ),
    "exgmo_copula, g": st.builds(mo.exgmo_copula, st.builds(dirichlet, scales, dims)),
}
# Levels cannot tell a tie from a death that follows within 1e-12 of the time.
tame_chains = scales.flatmap(lambda scale: chains(st.floats(1e-3 * scale, 1e3 * scale)))
LAWS = DRAWABLE | EXTREME | {"markov_lifetimes": tame_chains}
OF_LIFETIMES = {name: laws.map(lambda law: law.survival_copula()) for name, laws in LAWS.items()}
COPULAS = CLOSED | OF_FUNCTIONS | OF_LIFETIMES
LEVELS = [1e-12, 1e-5, 0.2, 0.5, 0.9, 1 - 1e-5, 1 - 1e-12]
margins = st.one_of(
    st.builds(stats.norm, st.just(0.0), scales),
    st.builds(stats.expon, st.just(0.0), scales),
    st.builds(stats.weibull_min, st.floats(0.5, 4.0), st.just(0.0), scales),
    st.builds(stats.t, st.floats(0.5, 4.0), st.just(0.0), scales),
)


def either_way(copulas):
    return st.builds(lambda copula, flip: copula.flip() if flip else copula, copulas, st.booleans())


def assert_consistent(law, x, later, levels, atol):
    """`levels` are those of x in the first margin."""
    cdf, sf, (low, high) = law.cdf(x), law.sf(x), law.support()
    assert ((cdf >= 0) & (sf >= 0) & (cdf + sf <= 1 + 1e-9)).all()
    assert (law.sf(later) <= sf * (1 + 1e-9) + atol).all()
    assert (law.cdf(later) >= cdf * (1 - 1e-9) - atol).all()
    first = np.arange(law.dim) == 0
    assert_allclose(law.cdf(np.where(first, x, high)), levels.cdf(x[:, 0]), 1e-8, atol)
    assert_allclose(law.sf(np.where(first, x, low)), levels.sf(x[:, 0]), 1e-8, atol)


@pytest.mark.slow
@pytest.mark.parametrize("family", COPULAS)
@quick
@given(data=st.data())
def test_copulas(family, data):
    copula = data.draw(either_way(COPULAS[family]))
    draws = copula.rvs(20, 0)
    assert ((draws > 0) & (draws < 1)).all()
    assert np.isfinite(copula.logpdf(draws)).all()
    u = np.vstack([draws[:2], np.random.default_rng(0).choice(LEVELS, (4, copula.dim))])
    atol = 1e-12 if family in OF_FUNCTIONS else 0.0
    assert_consistent(copula, u, np.sqrt(u), stats.uniform(), atol)
    if family not in OF_FUNCTIONS:
        assert not np.isnan([copula.logpdf(u), copula.logsf(u)]).any()
        assert_array_equal(pickle.loads(pickle.dumps(copula)).rvs(20, 0), draws)
    if family not in OF_LIFETIMES:
        measures = [copula.kendall_tau(), copula.spearman_rho(), copula.tie_probability()]
        measures += [copula.tail_dependence(side=side) for side in ("lower", "upper")]
        assert all(0 <= measure <= 1 for measure in measures)


@pytest.mark.slow
@pytest.mark.parametrize("family", [*CLOSED, "marshall_olkin"])
@quick
@given(data=st.data())
def test_joint(family, data):
    copula = data.draw(either_way(COPULAS[family]))
    own = data.draw(st.lists(margins, min_size=copula.dim, max_size=copula.dim))
    law = mo.joint(copula, own)
    draws = law.rvs(20, 0)
    assert np.isfinite(law.logpdf(draws)).all()
    x = np.vstack([draws[:2], 10.0 ** np.random.default_rng(0).integers(-12, 13, (4, law.dim))])
    if family.startswith("usl"):  # the others refuse levels within 1e-300 of 1
        assert not np.isnan(law.logpdf(x)).any()
    assert_consistent(law, x, x + abs(x), own[0], 1e-280)


@seeded
@given(bad=st.sampled_from([np.nan, np.inf]) | scales.map(lambda s: -s) | scales.map((1.0).__add__))
def test_a_parameter_outside_the_unit_interval_raises(bad):
    for family in (mo.usl_shock, mo.usl_equal_diagonals, mo.usl_extendible):
        with pytest.raises(ValueError, match=r"must lie in|no copula"):
            family(bad, 2)
    with pytest.raises(ValueError, match="distortions must lie in"):
        mo.exgmo_copula([0.5, bad])
