"""Fits to the deaths counted in several classes."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import mo_dists as mo
from mo_dists import bernstein as bf

SIZES = np.array([[30, 20], [25, 0], [40, 10], [30, 30]])
DEATHS = np.array([[0, 1], [2, 0], [9, 7], [1, 2]])
SPANS = np.array([1.0, 1.0, 2.0, 1.0])


def test_the_likelihood_is_the_integral_over_a_common_and_an_own_factor():
    def build(scale):
        factors = [bf.Gamma(1.0), bf.Poisson(0.3), bf.Drift(0.01)]
        return mo.factor_mo(factors, [[scale, 0.0, 1.0], [2 * scale, 1.0, 0.0]])

    result = mo.fit_counts(build, SIZES, DEATHS, {"scale": 0.05}, t=SPANS)
    scale, jumps = result.params["scale"], np.arange(30)

    def given(x, n, d, t):
        first = stats.binom.pmf(d[0], n[0], -np.expm1(-scale * x - 0.01 * t))
        second = stats.binom.pmf(d[1], n[1], -np.expm1(-2 * scale * x - 0.3 * jumps))
        return stats.gamma.pdf(x, t) * first * (second @ stats.poisson.pmf(jumps, t))

    rows = zip(SIZES, DEATHS, SPANS, strict=True)
    chances = [integrate.quad(given, 0, 60, row, epsabs=1e-14)[0] for row in rows]
    assert result.success
    assert result.loglik == pytest.approx(np.log(chances).sum(), abs=1e-8)


def test_one_column_is_one_class():
    single = mo.fit_counts(lambda a: bf.Gamma(a), SIZES[:, 0], DEATHS[:, 0], {"a": 9.0})
    table = mo.fit_counts(
        lambda a: mo.extendible_mo(bf.Gamma(a), 1), SIZES[:, :1], DEATHS[:, :1], {"a": 9.0}
    )
    assert table.loglik == pytest.approx(single.loglik, abs=1e-9)
    assert table.stderr["a"] == pytest.approx(single.stderr["a"], rel=1e-3)


def test_tables_are_matched_by_their_labels():
    sizes, deaths = (pd.DataFrame(own, list("wxyz"), ["A", "B"]) for own in (SIZES, DEATHS))
    result = mo.fit_counts(
        lambda rates: mo.factor_mo([bf.Drift(1.0)], rates[:, None]),
        sizes,
        deaths.iloc[::-1, ::-1],
        {"rates": [0.1, 0.1]},
        t=pd.Series(1.0, list("zyxw")),
    )
    expected = -np.log1p(-DEATHS.sum(axis=0) / SIZES.sum(axis=0))
    np.testing.assert_allclose(result.params["rates"], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda a: bf.Gamma(a), "must return a factor law"),
        (lambda a: mo.extendible_mo(bf.Gamma(a), 3), "each of the 2 classes"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ValueError, match=message):
        mo.fit_counts(build, SIZES, DEATHS, {"a": 1.0})
