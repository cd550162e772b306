"""One-parameter families calibrated to Kendall's τ and Spearman's ρ."""

import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf

FAMILIES = [bf.Poisson, bf.Exponential, bf.Pareto, bf.Stable, bf.Gamma, bf.InverseGaussian]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("measure", ["kendall_tau", "spearman_rho"])
@pytest.mark.parametrize("by", ["scale", "drift"])
def test_the_law_has_the_dependence_asked_for(family, measure, by):
    options = {"alpha": 3.0} if family is bf.Pareto else {}
    for value in (1e-4, 0.25):
        psi = getattr(family, f"from_{measure}")(value, by, **options)
        assert_allclose(psi(1.0), 1.0, rtol=1e-12)
        assert_allclose(getattr(mo.extendible_mo(psi, 5), measure)(), value, rtol=1e-9)


def test_the_ranks_of_draws_agree():
    x = mo.extendible_mo.rvs(bf.Gamma.from_kendall_tau(0.6), 2, size=40_000, random_state=0)
    assert_allclose(stats.kendalltau(*x.T).statistic, 0.6, atol=0.015)
    x = mo.extendible_mo.rvs(bf.Poisson.from_spearman_rho(0.6), 2, size=40_000, random_state=0)
    assert_allclose(stats.spearmanr(*x.T).statistic, 0.6, atol=0.015)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bf.InverseGaussian.from_kendall_tau(0.5), "tau must lie between .* and 0.414214"),
        (lambda: bf.Stable.from_spearman_rho(1.0), "rho must lie in"),
        (lambda: bf.Pareto.from_kendall_tau(-0.1, alpha=0.5), "tau must lie in"),
        (lambda: bf.Gamma.from_spearman_rho(0.5, "killing"), "by must be one of"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
