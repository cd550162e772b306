"""The loss distribution of a portfolio from chunks of scenarios, with a progress bar."""

import dask.array as da
import numpy as np
from dask.diagnostics import ProgressBar

import mo_dists as mo
import mo_dists_dask as dmo
from mo_dists import bernstein as bf

SCENARIOS, NAMES, YEARS = 1_000_000, 125, 5.0

portfolio = mo.extendible_mo(0.02 * bf.Stable(0.8), NAMES)
lifetimes = dmo.rvs(portfolio, SCENARIOS, chunks=20_000, random_state=0)  # 1 GB, never held whole
defaults = (lifetimes <= YEARS).sum(axis=1)

with ProgressBar():
    counts = da.bincount(defaults, minlength=NAMES + 1).compute()

exact = portfolio.death_count(YEARS)
for k in (5, 10, 25, 50, 100):
    simulated = np.sum(counts[k + 1 :]) / SCENARIOS
    print(f"P(more than {k:3} defaults) = {simulated:.4f}, exactly {exact.sf(k):.4f}")
