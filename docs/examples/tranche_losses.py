"""The loss distribution and tranche losses of 125 names: exactly, and by stepwise simulation."""

import numpy as np

import mo_dists as mo
from mo_dists import bernstein as bf

NAMES, RECOVERY, YEARS, SCENARIOS = 125, 0.4, 5, 100_000
TRANCHES = [(0.0, 0.03), (0.03, 0.06), (0.06, 0.09), (0.09, 0.12), (0.12, 0.22), (0.22, 1.0)]

portfolio = mo.hierarchical_mo(
    common=0.05 * bf.Gamma(8.0) + bf.Killing(0.0005),
    groups={sector: 0.01 * bf.Exponential(3.0) + bf.Drift(0.004) for sector in range(5)},
    labels=np.arange(NAMES) % 5,
)


def loss(defaults):
    return (1.0 - RECOVERY) * defaults / NAMES


def tranche_loss(defaults, tranche):
    attachment, detachment = tranche
    return np.clip((loss(defaults) - attachment) / (detachment - attachment), 0.0, 1.0)


exact = portfolio.death_count(YEARS)

rng, alive = np.random.default_rng(0), np.ones((SCENARIOS, NAMES), bool)
for quarter in range(4 * YEARS):
    alive = portfolio.step(alive, 0.25, rng, t=quarter / 4)
simulated = (~alive).sum(axis=1)

for level in (0.5, 0.99, 0.999):
    print(
        f"{level:.1%} quantile of the loss: exact {loss(exact.ppf(level)):.2%}, "
        f"simulated {loss(np.quantile(simulated, level)):.2%}"
    )
print("tranche      exact  simulated  standard error")
for tranche in TRANCHES:
    expected = exact.expect(lambda defaults, tranche=tranche: tranche_loss(defaults, tranche))
    sample = tranche_loss(simulated, tranche)
    error = sample.std() / np.sqrt(SCENARIOS)
    print(
        f"{tranche[0]:4.0%}-{tranche[1]:4.0%} {expected:8.3%} {sample.mean():10.3%} {error:15.3%}"
    )
    assert abs(sample.mean() - expected) < 5.0 * error
