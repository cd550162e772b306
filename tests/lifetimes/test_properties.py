"""What must hold for every shock model, with parameters from 1e-12 to 1e12."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
scales = st.integers(-24, 24).map(lambda n: 10.0 ** (n / 2))
fractions = st.sampled_from([1e-12, 1e-4, 0.03, 0.5, 0.9, 1 - 1e-6, 1 - 1e-12])
dims = st.integers(2, 5)


def sums(parts):
    return st.lists(st.builds(lambda c, part: c * part, scales, parts), min_size=1, max_size=2).map(
        sum
    )


decomposable = st.one_of(
    st.builds(bf.Stable, fractions),
    *(st.builds(f, scales) for f in (bf.Drift, bf.Gamma, bf.InverseGaussian)),
)
psis = sums(
    st.one_of(
        decomposable,
        st.builds(bf.Pareto, fractions, scales),
        *(st.builds(family, scales) for family in (bf.Killing, bf.Poisson, bf.Exponential)),
    )
)


def families(shapes, processes):
    hazards = sums(
        st.one_of(
            st.builds(hz.Weibull, shapes, scales),
            st.builds(hz.Gompertz, scales, scales),
            st.builds(lambda t, a, b: hz.PiecewiseConstant([t], [a, b]), scales, scales, scales),
        )
    )
    processes = st.one_of(st.builds(additive.TimeChanged, psis, hazards), processes)
    loadings = st.lists(st.tuples(scales, st.just(0.0) | scales), min_size=2, max_size=4)

    def shocks(values):
        return st.fixed_dictionaries({(0,): values, (0, 1): values, (1, 2): values, (2,): values})

    return {
        "marshall_olkin": st.builds(mo.marshall_olkin, shocks(scales)),
        "exchangeable_mo": st.builds(mo.exchangeable_mo, st.lists(scales, min_size=2, max_size=5)),
        "extendible_mo": st.builds(mo.extendible_mo, psis, dims),
        "factor_mo": st.builds(mo.factor_mo, st.tuples(psis, psis), loadings),
        "hierarchical_mo": st.builds(
            mo.hierarchical_mo, psis, st.fixed_dictionaries({0: psis, 1: psis}), st.just([0, 1, 0])
        ),
        "generalized_mo": st.builds(mo.generalized_mo, shocks(hazards)),
        "exchangeable_gmo": st.builds(
            mo.exchangeable_gmo, st.lists(hazards, min_size=2, max_size=4)
        ),
        "extendible_gmo": st.builds(mo.extendible_gmo, processes, dims),
        "factor_gmo": st.builds(mo.factor_gmo, st.tuples(processes, processes), loadings),
    }


EXTREME = families(scales, st.builds(additive.Sato, sums(decomposable), scales))
# An extreme exponent puts draws beyond the range, or the resolution, of a double.
exponents = st.floats(0.5, 4.0)
tame = st.one_of(st.builds(bf.Stable, st.floats(0.3, 0.9)), st.builds(bf.Gamma, scales))
DRAWABLE = families(exponents, st.builds(additive.Sato, tame, exponents))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* values drawn lie beyond")  # under the extreme exponents
@pytest.mark.parametrize("family", EXTREME)
@seeded
@given(data=st.data())
def test_probabilities_are_consistent(family, data):
    law = data.draw(EXTREME[family])
    draws = law.rvs(20, 0)
    assert (draws >= 0).all()
    x = np.vstack([draws[:4], 10.0 ** np.random.default_rng(0).integers(-12, 13, (4, law.dim))])
    logsf, cdf = law.logsf(x), law.cdf(x)
    assert not np.isnan([logsf, cdf, law.logpdf(x)]).any()
    assert ((cdf >= 0) & (cdf + np.exp(logsf) <= 1 + 1e-9)).all()
    later = np.minimum(x, 1e300) * np.append(2.0, np.ones(law.dim - 1))
    assert (law.logsf(later) <= logsf * (1 - 1e-9))[x.max(axis=1) < 1e300].all()

    margin, first = law.marginal([0]), np.arange(law.dim) == 0
    assert_allclose(law.sf(np.where(first, x, 0.0)), margin.sf(x[:, :1]), rtol=1e-9)
    assert_allclose(
        law.cdf(np.where(first, x, np.inf)), -np.expm1(margin.logsf(x[:, :1])), 1e-9, 1e-280
    )
    assert_allclose(law.death_count(x[-1, 0]).pmf(np.arange(law.dim + 1)).sum(), 1.0, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("family", DRAWABLE)
@seeded
@given(data=st.data())
def test_draws_have_a_density_and_pairs_have_measures(family, data):
    law = data.draw(DRAWABLE[family])
    assert np.isfinite(law.logpdf(law.rvs(20, 0))).all()
    measures = law.kendall_tau(), law.spearman_rho(), law.tie_probability()
    assert all(0 <= measure <= 1 for measure in measures)
    assert (law.mean() > 0).all()
