"""Tranches, baskets and curves."""

import numpy as np
import pytest

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import credit

QUARTERS = np.arange(1, 21) / 4


def law():
    return mo.extendible_mo(bf.Gamma(0.5), 6).with_margins([0.02, 0.05, 0.1, 0.1, 0.2, 0.3])


def test_tranches_agree_with_simulated_cash_flows():
    recovery, notionals = np.array([0.4, 0.2, 0.6, 0.4, 0.0, 1.0]), np.array([1, 2, 3, 1, 2, 1])
    attach, detach, times = np.array([0.0, 0.1, 0.5]), np.array([0.1, 0.5, 1.0]), np.array([1, 2.5])
    legs = credit.tranche(
        law(), attach, detach, times, 0.05, recovery=recovery, notionals=notionals
    )
    dead = (law().rvs(100_000, 0)[:, None, None] <= times[:, None]) * notionals / 10
    lost, back = dead @ (1 - recovery), dead @ recovery
    attach, detach = attach[:, None], detach[:, None]
    paid = (lost.clip(attach, detach) - attach) / (detach - attach)
    left = (np.minimum(detach, 1 - back) - np.maximum(attach, lost)).clip(0) / (detach - attach)
    middles, spans = np.exp(-0.05 * np.array([0.5, 1.75])), np.array([1.0, 1.5])
    flows = (
        np.diff(paid, prepend=0.0) @ middles,
        (left * np.exp(-0.05 * times) - np.diff(left, prepend=1.0) * middles / 2) @ spans,
    )
    for exact, flow in zip((legs.protection, legs.annuity), flows, strict=True):
        assert (abs(flow.mean(0) - exact) < 5 * flow.std(0) / np.sqrt(len(flow))).all()


def test_the_whole_capital_structure_is_the_index():
    whole = credit.tranche(law(), 0.0, 1.0, QUARTERS, 0.03)
    singles = [credit.basket(law().marginal([i]), 1, QUARTERS, 0.03) for i in range(6)]
    assert whole.protection == pytest.approx(np.mean([own.protection for own in singles]), 1e-12)
    assert whole.annuity == pytest.approx(np.mean([own.annuity for own in singles]), 1e-12)
    assert whole.upfront(whole.spread) == pytest.approx(0.0, abs=1e-15)


def test_maturities_broadcast_and_a_discount_may_be_a_function():
    legs = credit.tranche(law(), [0.0, 0.2], 0.4, QUARTERS, 0.03, maturity=[[3.0], [5.0]])
    short = credit.tranche(law(), [0.0, 0.2], 0.4, QUARTERS[:12], lambda t: np.exp(-0.03 * t))
    assert legs.spread.shape == legs.grid_error.shape == (2, 2)
    np.testing.assert_allclose(legs.spread[0], short.spread, rtol=1e-13)


def test_a_curve_reprices_its_swaps():
    maturities, spreads = [0.5, 3.0, 5.1], [0.0, 0.02, 0.015]
    curve = credit.curve_from_spreads(maturities, spreads, 0.04, recovery=0.3)
    for maturity, spread in zip(maturities, spreads, strict=True):
        times = np.arange(maturity, 0.0, -0.25)[::-1]
        legs = credit.basket(mo.generalized_mo({(0,): curve}), 1, times, 0.04, recovery=0.3)
        assert legs.spread == pytest.approx(spread, rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: credit.tranche(law(), 0.2, 0.1, QUARTERS, 0.0), "attach must lie below detach"),
        (lambda: credit.tranche(law(), 3, 7, QUARTERS, 0.0), "attach"),
        (lambda: credit.tranche(law(), [0, 0.1], [0.1, 0.2, 0.3], QUARTERS, 0.0), "broadcast"),
        (lambda: credit.tranche(law(), 0, 1, [1.0, 0.5], 0.0), "times must rise"),
        (lambda: credit.tranche(law(), 0, 1, QUARTERS, 0.0, recovery=1.2), "recovery"),
        (lambda: credit.tranche(law(), 0, 1, QUARTERS, 0.0, notionals=0), "notionals"),
        (lambda: credit.tranche(law(), 0, 1, QUARTERS, 0.0, maturity=1.1), "one of the times"),
        (lambda: credit.tranche(law(), 0, 1, QUARTERS, lambda t: 1 - t), "discount"),
        (lambda: credit.basket(law(), 7, QUARTERS, 0.0), "k must"),
        (lambda: credit.curve_from_spreads([1, 2], [0.05, 0.01], 0.0), "negative hazard.*1 and 2"),
        (lambda: credit.curve_from_spreads([1, 2], [50, 60], 0.0), "basis points"),
        (lambda: credit.curve_from_spreads([2, 1], [0.01, 0.01], 0.0), "maturities must rise"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_printed_legs_show_the_spread():
    legs = credit.Legs(np.float64(0.02), np.float64(4.0))
    assert repr(legs) == "Legs(spread=0.005, protection=0.02, annuity=4.)"
