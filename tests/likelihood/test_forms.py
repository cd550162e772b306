"""The one walk over ties, and the forms of frozen laws."""

import pickle

import numpy as np
import pytest
from scipy import stats

import mo_dists as mo
from mo_dists import additive, interface
from mo_dists import bernstein as bf
from mo_dists import hazards as hz
from mo_dists._likelihood import sufficient, ties
from mo_dists._likelihood.observations import Observations
from mo_dists._likelihood.recorded import LogLikelihood
from mo_dists.lifetimes.shock._base import form_of
from mo_dists.lifetimes.shock._proportional import with_hazards_times

USERS = stats.lognorm(1.0)
LOADINGS = [[1.0, 0.0], [0.5, 2.0], [0.5, 1.0]]
LAWS = {
    "rates": lambda c: mo.marshall_olkin({(0,): c, (1,): 1.0, (1, 2): 0.5, (0, 1, 2): 0.2}),
    "hazards": lambda c: mo.generalized_mo(
        {
            (0,): c * hz.as_hazard(USERS) + hz.Weibull(c, 1.0),
            (1, 2): hz.Weibull(2.0, c).shifted(1.0),
            (2,): hz.PiecewiseConstant([0.5], [c, 2.0]),
            (0, 1, 2): USERS,
        }
    ),
    "sizes": lambda c: mo.exchangeable_mo([1.0, c, 0.5]),
    "hazards by size": lambda c: mo.exchangeable_gmo([hz.Weibull(c, 1.0), 0.3, c]),
    "hazards by size, of many": lambda c: mo.exchangeable_gmo(
        [USERS, hz.PiecewiseConstant([0.5], [c / 9, 0.2]), *[0.0] * 9, hz.Gompertz(c, 0.5)]
    ),
    "frailty": lambda c: mo.extendible_mo(bf.Gamma(c) + bf.Poisson(c) + bf.Killing(0.1), 3),
    "sato": lambda c: mo.extendible_gmo(additive.Sato(bf.Gamma(1.0), c), 3),
    "factors": lambda c: mo.factor_mo([bf.Stable(c / 2), bf.Drift(c)], c * np.array(LOADINGS)),
    "sectors": lambda c: mo.hierarchical_mo(
        bf.Gamma(c), {0: bf.Poisson(c), 1: bf.Drift(c)}, [0, 0, 1]
    ),
    "sectors on clocks": lambda c: mo.hierarchical_gmo(
        bf.Gamma(c), {0: additive.TimeChanged(bf.Gamma(c), USERS), 1: bf.Drift(c)}, [0, 1, 0]
    ),
    "clocks": lambda c: mo.factor_gmo(
        [additive.TimeChanged(bf.Gamma(c), USERS), additive.Sato(bf.Gamma(c), c)], LOADINGS
    ),
}


def tied_rows(rows, dim):
    rng = np.random.default_rng(dim)
    return rng.integers(0, 2 + dim // 2, (rows, dim)) / 4.0, rng.random((rows, dim)) < 0.3


@pytest.mark.parametrize("dim", [1, 2, 7, 40])
def test_events_against_a_plain_sort(dim):
    x, censored = tied_rows(70, dim)
    x[3, 0], x[4, 0], x[5, 0] = -1.0, np.nan, np.inf
    events = ties.events_of(x, censored, located=True)
    np.testing.assert_equal(ties.located_events(x, censored), tuple(events))
    np.testing.assert_equal(events.outside[2:7], [0.0, -np.inf, np.nan, -np.inf, 0.0])
    for row in np.flatnonzero(events.outside == 0.0):
        missing = (x[row] == 0.0) & censored[row]
        times = np.where((x[row] == 0.0) & ~missing & missing.any(), 5e-324, x[row])
        keys = list(zip(times.tolist(), censored[row].tolist(), strict=True))
        distinct, own = sorted(set(keys)), slice(*events.offsets[row : row + 2])
        assert events.times[own].tolist() == [t for t, _ in distinct]
        assert events.at_risk[own].tolist() == [sum(k >= key for k in keys) for key in distinct]
        assert events.dying[own].tolist() == [keys.count(key) * (1 - key[1]) for key in distinct]
        assert (events.places[row] - own.start).tolist() == list(map(distinct.index, keys))


def test_pooled_events_are_sufficient():
    x, censored = tied_rows(300, 5)
    law = mo.extendible_mo(psi := bf.Gamma(1.0), 5)
    at_risk, dying, counts, spans, _ = sufficient.pooled_events(x, censored)
    pooled = counts @ psi.log_difference(at_risk - dying, dying) - spans @ psi(np.arange(6))
    assert pooled == pytest.approx(law.logpdf(x, censored).sum(), rel=1e-12)


@pytest.mark.parametrize("build", LAWS.values(), ids=LAWS)
def test_the_form_of_a_law_has_its_likelihood_and_its_gradient(build):
    law, step = build(1.3), 1e-5
    x = law.rvs(60, 0)
    x, censored = np.minimum(x, 1.0), x > 1.0
    (form, numbers), (above, higher), (_, lower) = (
        form_of(build(1.3 + h)) for h in (0, step, -step)
    )
    assert form == above == pickle.loads(pickle.dumps(form))
    likelihood = LogLikelihood(form, Observations(x, censored), numbers.size)
    np.testing.assert_allclose(likelihood.by_row(numbers), law.logpdf(x, censored), rtol=1e-10)
    value, gradient = likelihood.value_and_gradient(numbers)
    assert value == pytest.approx(law.logpdf(x, censored).sum())
    change = build(1.3 + step).logpdf(x, censored) - build(1.3 - step).logpdf(x, censored)
    assert gradient @ (higher - lower) == pytest.approx(change.sum(), rel=1e-6)


def test_laws_of_other_shapes_have_other_forms_or_none():
    assert len({form_of(build(1.3))[0] for build in LAWS.values()}) == len(LAWS)
    aged = additive.Sato(bf.Gamma(1.0)).shifted(1.0)
    assert form_of(mo.extendible_gmo(aged, 3)) is None
    assert form_of(mo.usl_shock(0.1, 3)) is None


def test_sizes_too_many_for_a_table_have_the_density_of_their_margin():
    size_rates = np.zeros(2100)
    size_rates[[0, 700, -1]] = 900.0, 1.0, 0.2
    law, x = mo.exchangeable_mo(size_rates=size_rates), np.zeros((70, 2100))
    censored = np.ones(x.shape, bool)
    x[:, :4], censored[:, :4] = tied_rows(70, 4)
    expected = law.marginal(range(4)).logpdf(x[:, :4], censored[:, :4])
    np.testing.assert_allclose(law.logpdf(x, censored), expected, rtol=1e-10)


def test_an_impossible_death_beats_an_infinite_rate():
    shocks = {(0,): hz.Weibull(0.5, 1.0), (1,): 1.0, (2,): 1.0}
    form, numbers = interface.shock_form(shocks)
    x = np.array([[0.0, 1.0, 1.0]])
    summary = form.summarise(x, np.zeros(x.shape, bool), *form.summary_tables)
    values, _ = form.logpdf(np.array([numbers]), form.no_readings, *summary, *form.tables)
    assert values[0] == mo.generalized_mo(shocks).logpdf(x[0]) == -np.inf


def test_the_stable_index_1_is_a_drift():
    form, _ = interface.extendible_form(bf.Stable(0.5), 3)
    numbers = np.array([[2.0, 1.0, 0.0, 1.0]])
    x = np.array([[0.1, 0.5, 0.3], [0.1, 0.1, 0.3]])
    summary = form.summarise(x, np.zeros(x.shape, bool), *form.summary_tables)
    values, _ = form.logpdf(numbers, form.no_readings, *summary, *form.tables)
    np.testing.assert_allclose(values, [3 * np.log(2.0) - 2.0 * 0.9, -np.inf])
    draws = form.draw(numbers, 2000, np.random.default_rng(0))
    assert np.unique(draws).size == draws.size
    assert draws.mean() == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("build", LAWS.values(), ids=LAWS)
def test_the_weights_of_a_form_multiply_all_hazards(build):
    law = build(1.3)
    x, (form, numbers) = law.rvs(20, 0), form_of(law)
    tripled, numbers = with_hazards_times(law, {None: 3.0}), numbers.copy()
    np.testing.assert_allclose(tripled.logsf(x), 3.0 * law.logsf(x), rtol=1e-10)
    numbers[form.weights] *= 3.0
    values = LogLikelihood(form, Observations(x), numbers.size).by_row(numbers)
    np.testing.assert_allclose(values, tripled.logpdf(x), rtol=1e-10)
