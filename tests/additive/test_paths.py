"""Paths against the joint Laplace transform, which shows that increments are independent."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists.additive._processes import as_process
from tests.support import assert_follows, assert_frequencies

from .densities import pair

TIMES = np.array([0.0, 0.2, 0.2, 0.5, 1.6])
ARGUMENTS = np.vstack([np.eye(5) * 0.3, np.eye(5) * 6.0, [[0, 2, 0, 1, 0.5], [0, 0, 0, 9, 0.1]]])
PROCESSES = {
    "levy": bf.Stable(0.6) + bf.Gamma(1.0) + bf.Killing(0.1) + bf.Poisson(0.3),
    "time changed": additive.TimeChanged(bf.InverseGaussian(1.0), hz.Weibull(2.0, 1.0) + 0.3),
    "sato gamma": 2 * additive.Sato(bf.Gamma(2.0), 1.5),
    "sato sum": additive.Sato(bf.InverseGaussian(1.5) + 0.2 * bf.Stable(0.4) + bf.Drift(0.1), 0.7),
    "sato shifted": additive.Sato(3 * bf.InverseGaussian(2.0), 2.0).shifted(0.5),
    "sato tabulated": additive.Sato((2 * bf.Gamma(2.0) + bf.Exponential(2.0)).stretched(0.7)) / 2,
    "dirichlet": additive.Dirichlet(2.0, hz.Weibull(1.5, 1.0)),
    "dirichlet, tiny": additive.Dirichlet(1e-5, 1.0),
    "dirichlet, spent": additive.Dirichlet(1.0, 1.0).shifted(2000.0),
    "dirichlet, multiple": 0.6 * additive.Dirichlet(7.0, 2.0),
    "sum": (2.5 * additive.Dirichlet(0.5, 0.5) + additive.Sato(bf.Gamma(3.0))).shifted(0.4),
}


def assert_transform(paths, process):
    """E exp(−Σ x_j Λ_j) is the chance that an exponential variable exceeds that sum."""
    loads = np.cumsum(ARGUMENTS[:, ::-1], axis=1)[:, ::-1]
    exponent = process(TIMES, loads) - process(np.append(0.0, TIMES[:-1]), loads)
    sums = np.minimum(paths, 1e300) @ ARGUMENTS.T
    outlived = np.random.default_rng(7).standard_exponential(sums.shape) > sums
    assert_frequencies(outlived.sum(axis=0), len(paths), np.exp(-exponent.sum(axis=1)))
    assert (paths[:, 1:] >= paths[:, :-1]).all()
    assert_array_equal(paths[:, 1], paths[:, 2])


@pytest.mark.slow
@pytest.mark.parametrize("name", PROCESSES)
def test_paths_have_the_laplace_transform(name):
    process, count = PROCESSES[name], 5000 if "tabulated" in name else 100_000
    assert_transform(process.paths(TIMES, count, 1), as_process("process", process))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "count"), [("sato", 40_000), ("steps", 40_000), ("stable", 400)])
def test_paths_of_a_density_are_those_of_the_built_in_process(name, count):
    own, built_in = (0.5 * p.shifted(0.1 * (name == "steps")) for p in pair(name))
    assert_transform(own.paths(TIMES, count, 1), built_in)


def test_the_dirichlet_share_is_beta():
    shares = -np.expm1(-additive.Dirichlet(5.0, 1.0).paths([0.3, 1.0], 5000, 0))
    assert_follows(shares[:, 1], stats.beta(5 * -np.expm1(-1.0), 5 * np.exp(-1.0)).cdf)


def test_a_fine_grid_changes_nothing():
    paths = (3 * additive.Sato(bf.Gamma(1.0), 0.5)).paths(np.linspace(0.0, 4.0, 200), 3000, 0)
    assert_follows(paths[:, -1], stats.gamma(3.0, scale=2.0).cdf)


@pytest.mark.parametrize(
    "process",
    [
        additive.TimeChanged(bf.Gamma(1.0), stats.uniform()),
        additive.Dirichlet(1.0, stats.uniform()),
    ],
)
def test_a_clock_that_ends_kills_the_path(process):
    paths = process.paths([0.5, 1.0, 2.0], 50, 0)
    assert np.isfinite(paths[:, 0]).all()
    assert (paths[:, 1:] == np.inf).all()


@pytest.mark.parametrize("process", [bf.Gamma(1.0), PROCESSES["sum"], 0 * PROCESSES["sum"]])
def test_shapes_seeds_and_refusals(process):
    assert process.paths([1, 2]).shape == (2,)
    assert process.paths(pd.Series([1.0, 2.0]), (3, np.int64(4))).shape == (3, 4, 2)
    assert process.paths([1.0], 0).shape == (0, 1)
    assert_array_equal(process.paths([1.0, 2.0], 3, 5), process.paths([1.0, 2.0], 3, rng=5))
    for times in ([2.0, 1.0], [-1.0], [np.nan], [np.inf], [], [[1.0]], 1.0):
        with pytest.raises(ValueError, match="times must"):
            process.paths(times)
