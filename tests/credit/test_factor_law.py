"""The rule for the law of a factor, against the chain that counts deaths and known laws."""

import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists.additive._factor_law import FactorLaw, checked
from mo_dists.additive._processes import as_process, pieces_of

PROCESSES = {
    "gamma": lambda: 0.3 * bf.Gamma(5.0),
    "stable near 1": lambda: 0.02 * bf.Stable(0.99),
    "stable near 0": lambda: 0.02 * bf.Stable(0.02),
    "poisson": lambda: bf.Poisson(0.03),
    "many small jumps": lambda: 1e3 * bf.Poisson(1e-5),
    "exponential": lambda: 0.1 * bf.Exponential(5.0),
    "pareto": lambda: 0.1 * bf.Pareto(0.5, 0.01) + 0.1 * bf.Pareto(3.0, 0.1),
    "sum": lambda: 0.1 * bf.InverseGaussian(3.0) + bf.Drift(0.01) + bf.Killing(0.001),
    "own density": lambda: 0.01 * bf.from_levy(lambda u: np.exp(-u) * u**-1.5),
    "own jumps": lambda: 0.1 * bf.CompoundPoisson(stats.uniform(0.1, 0.2)),
    "time-changed": lambda: additive.TimeChanged(bf.Gamma(2.0), hz.Weibull(2.0, 0.002)),
    "sato": lambda: additive.Sato(bf.Gamma(30.0), 0.7),
    "aged sato": lambda: additive.Sato(bf.Gamma(30.0), 0.7).shifted(2.0),
}
DIM = 40


def binomials(rule):
    dead = -np.expm1(-rule.nodes)[:, None]
    return rule.weights @ stats.binom.pmf(np.arange(DIM + 1), DIM, dead)


@pytest.mark.parametrize("name", PROCESSES)
def test_it_gives_the_death_count_from_one_day_to_decades(name):
    process = as_process("process", PROCESSES[name]())
    for t in 1 / 365, 5.0, 40.0:
        exact = mo.extendible_gmo(process, DIM).death_count(t).pmf(np.arange(DIM + 1))
        rule = FactorLaw(pieces_of(process), t, np.ones(DIM)).rule()
        assert (rule.weights > 0.0).all()
        np.testing.assert_allclose(binomials(rule), exact, rtol=1e-6, atol=1e-16)
        np.testing.assert_allclose(binomials(rule).cumsum(), exact.cumsum(), rtol=0, atol=1e-10)


def test_small_chances_of_failure_keep_their_digits():
    pieces = pieces_of(as_process("process", bf.Gamma(1.0)))
    nodes, weights = FactorLaw(pieces, 1e-3, np.full(4, 1e-6)).rule()
    assert weights @ nodes**4 == pytest.approx(stats.gamma(1e-3).moment(4), rel=1e-10)


def test_an_integrand_that_it_cannot_resolve_is_refused():
    def step(laws, rough):
        nodes, weights = laws[0].rule(rough)
        return weights @ (nodes > 0.7)

    with pytest.raises(mo.AccuracyError, match="misses its tolerance"):
        checked([(pieces_of(as_process("process", bf.Gamma(1.0))), np.ones(2))], 1.0, step)
