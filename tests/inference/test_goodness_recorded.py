"""The bootstrap of a test imitates how the data were recorded."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mo_dists as mo
from mo_dists import hazards as hz
from mo_dists.inference._data import Sample
from mo_dists.inference.goodness._study import Study

RATES = {(0,): 1.0, (1,): 0.6, (0, 1): 0.5}
LAW = mo.marshall_olkin(RATES)
AGEING = mo.generalized_mo({shock: hz.Weibull(2.0, rate) for shock, rate in RATES.items()})
VISITS = np.array([0.0, 0.1, 0.3, 0.7, 1.5, np.inf])


def rounded(law, n, rng):
    x, end = law.rvs(n, rng), rng.uniform(0.3, 2.0, (n, 1))
    times = np.where(x > end, end, np.round(x / 0.15) * 0.15)
    return mo.LifetimeData(times, censored=x > end, resolution=0.15)


def inspected(law, n, rng):
    cells, counts = np.unique(np.searchsorted(VISITS, law.rvs(n, rng)), axis=0, return_counts=True)
    return mo.LifetimeData(VISITS[cells], lower=VISITS[cells - 1], weights=counts)


def entered(law, n, rng):
    x, entry = law.rvs(10 * n, rng), rng.uniform(0.0, 0.7, (10 * n, 2))
    rows = np.flatnonzero((x > entry).all(axis=1))[:n]
    end = entry[rows] + rng.uniform(0.2, 1.0, (n, 1))
    return mo.LifetimeData(np.minimum(x[rows], end), censored=x[rows] > end, entry=entry[rows])


def simulated(law, data, effects=()):
    study = Study(Sample.of(data))
    return next(study.samples(law, np.array(effects), 1, np.random.default_rng(1))).recorded


@pytest.mark.parametrize("record", [rounded, inspected, entered])
def test_simulated_samples_look_like_the_data(record):
    data = record(AGEING, 5000, np.random.default_rng(0))
    real, fake = Study(Sample.of(data)).data.recorded, simulated(AGEING, data)
    assert_allclose(fake.censored.mean(axis=0), real.censored.mean(axis=0), atol=0.03)
    for own, other in zip(
        [*real.lower.T, *real.upper.T], [*fake.lower.T, *fake.upper.T], strict=True
    ):
        assert stats.ks_2samp(own.round(9), other.round(9), method="asymp").pvalue > 1e-3
    assert_array_equal(fake.entry, real.entry)


@pytest.mark.parametrize("record", [rounded, inspected, entered])
def test_p_values_are_uniform_under_the_law(record):
    rng = np.random.default_rng(0)
    tests = [
        mo.goodness_of_fit(LAW, record(LAW, 80, rng), n_resamples=4, rng=rng) for _ in range(50)
    ]
    means = np.mean([[test.minimum.pvalue, test.ties.pvalue] for test in tests], axis=0)
    assert_allclose(means, 0.6, atol=0.13)  # of 1/5, …, 1; the standard error is 0.04


@pytest.mark.parametrize("record", [rounded, inspected, entered])
def test_a_wrong_shape_is_found(record):
    data = record(AGEING, 3000, np.random.default_rng(0))
    test = mo.goodness_of_fit(mo.marshall_olkin.fit(data), data, n_resamples=9, rng=0)
    assert test.refitted
    assert test.minimum.pvalue == 0.1


def test_each_row_keeps_its_covariates(capsys):
    z = np.arange(2000) % 2
    data = mo.LifetimeData(LAW.rvs(2000, 0) / np.exp(z)[:, None], covariates={"z": z})
    times = simulated(LAW, data, [1.0]).times
    assert_allclose(times[::2].mean() / times[1::2].mean(), np.e, rtol=0.15)
    result = mo.marshall_olkin.fit(data)
    test = mo.goodness_of_fit(result, data, n_resamples=9, rng=0, progress=True)
    assert test.refitted
    assert "covariates" in test.method
    assert "9/9" in capsys.readouterr().err
    for other in data.times, mo.LifetimeData(data.times, covariates={"age": z}):
        with pytest.raises(ValueError, match="covariates of the fit"):
            mo.goodness_of_fit(result, other)


X = LAW.rvs(30, 0) + 1.0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": np.full(30, 0.5)}, "weights must be whole"),
        ({"lower": X - 0.5}, "overlap those of other rows"),
        ({"lower": np.where(X > 1.5, 1.5, np.nan)}, "exact deaths beside intervals"),
        ({"resolution": X / 10}, "resolution must be one number"),
    ],
)
def test_what_cannot_be_imitated_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        mo.goodness_of_fit(LAW, mo.LifetimeData(X, **options))


def test_entry_that_hardly_anyone_lives_to():
    data = mo.LifetimeData(X + 50.0, entry=51.0)
    assert mo.goodness_of_fit(LAW, data, n_resamples=19, rng=0).pvalue > 0.1
    with pytest.raises(ValueError, match="entry is too late"):
        mo.goodness_of_fit(AGEING, data)
