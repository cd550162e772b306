"""Values that separate programs computed for real portfolios."""

import numpy as np
import pytest

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import credit
from tests.support import real_data

QUARTERS = np.arange(1, 21) / 4


@pytest.fixture(scope="module")
def cdx():
    curves = [
        credit.curve_from_spreads([3, 5, 7, 10], np.array(row[1:5]) / 1e4, 0.05)
        for row in real_data("cdx_na_ig_s7_spreads.csv").tolist()
    ]
    return mo.extendible_mo(bf.Gamma(1.0), 125).with_margins(curves)


def test_cdx_tranches(cdx):
    points = np.array([0.0, 0.03, 0.07, 0.1, 0.15, 0.3])
    legs = credit.tranche(cdx, points[:-1], points[1:], QUARTERS, 0.05)
    assert 100 * legs.upfront(0.05)[0] == pytest.approx(3.43993, abs=5e-6)
    assert 1e4 * legs.spread[1:] == pytest.approx([193.0085, 108.4249, 68.0397, 27.5096], abs=5e-5)


def test_cdx_baskets(cdx):
    legs = credit.basket(cdx.marginal(range(5)), [1, 2, 3, 4, 5], QUARTERS, 0.05)
    assert 1e4 * legs.spread == pytest.approx([118.513, 29.0659, 14.2671, 6.1275, 1.4859], abs=5e-5)


def test_cdx_risk(cdx):
    loss = credit.loss(cdx, 5.0, 1 + np.arange(125) % 5)
    assert loss.value_at_risk(0.999) == 297
    assert loss.expected_shortfall(0.999) == pytest.approx(328.023, abs=5e-4)
    assert loss.contributions(0.999).sum() == pytest.approx(328.023, abs=5e-4)


@pytest.mark.slow
def test_all_rating_classes_on_one_gamma_factor():
    table = np.array(real_data("sp_defaults_1981_2000.csv").tolist())
    sizes, deaths = table[:, 1::2], table[:, 2::2]

    def build(shape, rates):
        return mo.factor_mo([shape * bf.Gamma(shape)], rates[:, None])

    start = {"shape": 3.0, "rates": deaths.sum(axis=0) / sizes.sum(axis=0)}
    result = mo.fit_counts(build, sizes, deaths, start)
    assert result.success
    assert result.loglik == pytest.approx(-197.218122, abs=1e-6)
    assert result.params["shape"] == pytest.approx(3.9637, abs=1e-4)
