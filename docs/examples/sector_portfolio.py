"""A portfolio of 1000 names under a market factor and ten sector factors, with unequal loadings."""

import numpy as np

import mo_dists as mo
from mo_dists import bernstein as bf

rng = np.random.default_rng(0)
names, sectors = 1000, 10
sector = np.arange(names) % sectors
riskiness = rng.lognormal(0.0, 0.4, names)

# Columns: the market, the ten sectors, and a drift that kills each name on its own.
factors = [0.004 * bf.Stable(0.6)] + [0.02 * bf.Gamma(3.0)] * sectors + [bf.Drift(0.01)]
loadings = np.zeros((names, sectors + 2))
loadings[:, 0] = loadings[:, -1] = loadings[np.arange(names), 1 + sector] = riskiness
portfolio = mo.factor_mo(factors, loadings)

low, high = np.quantile(-np.expm1(-1.0 / portfolio.mean()), [0.05, 0.95])
print(f"one-year default probabilities: {low:.2%} to {high:.2%} for nine names in ten")
print(
    f"two names default together: {portfolio.tie_probability(0, sectors):.1%} in one sector, "
    f"{portfolio.tie_probability(0, 1):.1%} in two"
)
print(f"all {names} default at one instant: {portfolio.joint_death_probability():.2e}")

defaults = (portfolio.rvs(20_000, rng) <= 5.0).sum(axis=1)
worst = np.quantile(defaults, 0.99)
print(f"defaults in five years: mean {defaults.mean():.0f}, 99 % quantile {worst:.0f}")
