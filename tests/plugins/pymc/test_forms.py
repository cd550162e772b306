"""The gradient kernels at the sizes and parameters that the table of cases does not reach."""

import dataclasses
import itertools

import numpy as np
import pytest

import mo_dists as mo
from mo_dists import additive, interface
from mo_dists import bernstein as bf

from .cases import sample


def evaluate(form, numbers, x, censored):
    summary = form.summarise(x, censored, *form.summary_tables)
    return form.logpdf(np.array([numbers], float), form.no_readings, *summary, *form.tables)


@pytest.mark.parametrize(
    ("dim", "rows"), [(1, 5), (2, 33), (31, 70), (125, 300), (1000, 3), (3000, 2)]
)
def test_high_dimensions(dim, rows):
    psi = 0.3 * bf.Gamma(2.0) + bf.Stable(0.7) + bf.Poisson(0.01)
    law = mo.extendible_mo(psi, dim)
    x, censored = sample(law, rows)
    logp, _ = evaluate(*interface.extendible_form(psi, dim), x, censored)
    np.testing.assert_allclose(logp, law.logpdf(x, censored), rtol=1e-12, atol=1e-9)
    if dim <= 1000:
        form = interface.exchangeable_form(dim, by_size=True)
        same, slopes = evaluate(form, law.size_rates, x, censored)
        np.testing.assert_allclose(same, logp, rtol=1e-11, atol=1e-9)
        # To multiply all rates by c adds log c for each event, and multiplies the exposure.
        events = (np.diff(np.sort(np.where(censored, np.nan, x)), prepend=-1.0) > 0).sum(axis=1)
        np.testing.assert_allclose(slopes @ law.size_rates, events + law.logsf(x), atol=1e-8)


SIZES = [1e-12, 1e-5, 1e5, 1e12]
ALPHAS = [1e-12, 1e-3, 1 - 1e-3, 1 - 1e-12]
EXTREME = [
    *(f(s) for f in (bf.Gamma, bf.Exponential, bf.InverseGaussian) for s in SIZES),
    *map(bf.Poisson, [1e-12, 1e-5, 1e3]),
    *map(bf.Stable, ALPHAS),
    *itertools.starmap(bf.Pareto, itertools.product(ALPHAS[1:3], [1e-12, 1e3])),
]


LOADINGS = np.array([[1e-6], [1.0], [2.0], [1e6]])


def forms_and_laws(psi):
    yield *interface.extendible_form(psi, 4), mo.extendible_mo(psi, 4)
    yield *interface.factor_form([psi], 4, LOADINGS), mo.factor_mo([psi], LOADINGS)
    if isinstance(psi, bf.Gamma | bf.InverseGaussian):
        process = additive.Sato(psi, 0.5)
        yield *interface.extendible_form(process, 4), mo.extendible_gmo(process, 4)


def moved(psi, name, step):
    """In steps of 1e-5 of the distance from the nearer end of its interval."""
    value = getattr(psi, name)
    room = min(value, psi.constraints[name].high - value)
    return dataclasses.replace(psi, **{name: value + step * max(1e-5 * room, np.spacing(value))})


@pytest.mark.parametrize("psi", EXTREME, ids=repr)
def test_extreme_parameters(psi):
    x, censored = sample(mo.extendible_mo(bf.Stable(0.5), 4), 40)
    x /= psi(1.0)
    for name in psi.constraints:
        three = [forms_and_laws(moved(psi, name, step)) for step in (-1, 0, 1)]
        for (_, low, below), (form, numbers, law), (_, high, above) in zip(*three, strict=True):
            logp, gradient = evaluate(form, numbers, x, censored)
            np.testing.assert_allclose(logp, law.logpdf(x, censored), rtol=1e-10, atol=1e-9)
            change = above.logpdf(x, censored) - below.logpdf(x, censored)
            rounding = 1e-13 * (1.0 + np.abs(logp))
            error = np.abs(gradient @ np.subtract(high, low) - change)
            np.testing.assert_array_less(error, 1e-6 * np.abs(change) + rounding)


def test_a_rate_that_misses_its_tolerance_is_nan():
    """The user's density underflows at the small jumps that this stretch makes decisive."""
    psi = bf.from_levy(lambda u: np.exp(-u - 1 / u)).stretched(1e6)
    x, censored = np.array([[1.0, 2.0]]), np.zeros((1, 2), bool)
    with pytest.raises(mo.AccuracyError):
        mo.extendible_mo(psi, 2).logpdf(x)
    assert np.isnan(evaluate(*interface.extendible_form(psi, 2), x, censored)[0]).all()


@pytest.mark.parametrize(
    ("family", "value"),
    [
        (bf.Gamma, 1.0),
        (bf.Gamma, 100.0),
        (bf.Stable, 0.6),
        (lambda x0: bf.Pareto(0.5, x0), 0.01),
        (lambda x0: bf.Pareto(2.5, x0), 0.01),
        (lambda alpha: bf.Pareto(alpha, 0.01), 1.0),
    ],
)
def test_the_gradient_of_a_portfolio(family, value):
    x, censored = sample(mo.extendible_mo(family(value), 125), 1000)
    _, slopes = evaluate(*interface.extendible_form(family(value), 125), x, censored)
    low, high = (family(value * (1 + step)) for step in (-1e-5, 1e-5))
    change = np.subtract(*(interface.extendible_form(psi, 125)[1] for psi in (high, low)))
    expected = np.subtract(*(mo.extendible_mo(psi, 125).logpdf(x, censored) for psi in (high, low)))
    np.testing.assert_allclose(slopes @ change, expected, rtol=1e-6, atol=1e-11)
