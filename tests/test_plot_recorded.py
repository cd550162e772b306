"""Pictures of data that were rounded, seen late, weighted or have covariates."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize

import mo_dists as mo
from mo_dists import plot
from tests.inference.test_goodness_recorded import AGEING, LAW, entered, inspected, rounded

ONE = mo.marshall_olkin({(0,): 1.0})


def curves(law, data, **options):
    lines = plot.fit(law, data, ax=Figure().subplots(), **options).lines
    return [line.get_data() for line in lines if line.get_marker() != "|"]


def test_entry_and_weights_change_the_risk_sets():
    data = mo.LifetimeData(
        [[2.0], [3.0], [4.0], [5.0]],
        event=[[1], [1], [1], [0]],
        entry=[0.0, 0.0, 2.5, 3.5],
        weights=[1, 2, 3, 1],
    )
    t, sf = curves(ONE, data)[0]
    assert_allclose(t, [0, 2, 3, 4, 5])
    assert_allclose(sf, np.cumprod([1, 2 / 3, 3 / 5, 1 / 4, 1]))
    assert_allclose(curves(ONE, data, since=2.5)[0][1], np.cumprod([1, 3 / 5, 1 / 4, 1]))


def test_turnbulls_curve_maximises_the_likelihood():
    lower, upper = np.array([[0, 0, 1, 1, 2, 0, 2, 3, 1], [1, 2, 2, 3, 4, 3, 3, 4, np.inf]])
    entry = np.array([0, 0, 0, 1, 1, 0, 2, 0, 0])

    def curve(hazards):
        return np.cumprod([1.0, *(1.0 - hazards), 0.0])

    def cost(hazards):
        sf = curve(hazards)
        chances = sf[lower.astype(int)] - sf[np.minimum(upper, 4).astype(int)]
        return -np.log(chances / sf[entry]).sum()

    best = optimize.minimize(cost, [0.3] * 3, bounds=[(1e-9, 0.99)] * 3, tol=1e-13).x
    data = mo.LifetimeData(upper[:, None], lower=lower[:, None], entry=entry)
    assert_allclose(np.interp(range(5), *curves(ONE, data)[0]), curve(best), atol=1e-5)


@pytest.mark.parametrize("record", [rounded, inspected, entered])
def test_a_law_follows_its_recorded_draws(record):
    lines = curves(AGEING, record(AGEING, 10_000, np.random.default_rng(0)), since=0.3)
    for data, model in zip(lines[::2], lines[1::2], strict=True):
        assert_allclose(np.interp([0.7, 1.5], *data), np.interp([0.7, 1.5], *model), atol=0.03)


def test_covariates_mix_the_laws_of_the_rows():
    z = np.arange(4000) % 2
    data = mo.LifetimeData(LAW.rvs(4000, 0) / np.exp(2.0 * z)[:, None], covariates={"z": z})
    result = mo.marshall_olkin.fit(data)
    estimate, (t, sf) = curves(result, data, components=[0])
    mixture = sum(result.at([value]).marginal([0]).sf(t[:, None]) for value in (0, 1)) / 2
    assert_allclose(sf, mixture, atol=0.015)
    assert_allclose(np.interp(t, *estimate), sf, atol=0.03)


def test_a_shared_interval_is_not_called_a_tie():
    data = mo.LifetimeData([[2, 2], [2, 2], [1, 3]], resolution=1, weights=[1, 2, 1])
    points = plot.pair(data, ax=Figure().subplots()).collections
    assert [own.get_label() for own in points] == ["apart (25 %)", "same interval (75 %)"]
    assert points[1].get_sizes() == pytest.approx(3 * points[0].get_sizes())
