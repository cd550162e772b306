"""Data as recorded: reading them, and the likelihood of deaths in intervals."""

import functools

import numpy as np

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import hazards as hz

from .timing import ratio, seconds


def main():
    weibull = mo.generalized_mo({s: hz.Weibull(1.4, 0.3) for s in [(0,), (1,), (0, 1)]})
    x, z = weibull.rvs(10**6, 0), np.random.default_rng(0).normal(size=(10**6, 5))
    reading = seconds(functools.partial(mo.LifetimeData, x, entry=x / 3, covariates=z))
    print(f"Reading a million pairs with entry and five covariates: {reading:.2f} s\n")

    print("| law | loglik of 2,000 rounded pairs, ms | over logpdf |")
    print("| --- | --- | --- |")
    data = mo.LifetimeData(x[:2000], resolution=0.2)
    for name, law in {
        "Weibull shocks": weibull,
        "extendible, Gamma": mo.extendible_mo(bf.Gamma(1.0), 2),
        "Freund": mo.freund([0.5, 0.5], [1.0, 1.0]),
    }.items():
        loglik = functools.partial(law.loglik, data)
        times = ratio(loglik, functools.partial(law.logpdf, x[:2000]))
        print(f"| {name} | {1e3 * min(seconds(loglik) for _ in range(9)):.2f} | {times:.1f} |")

    names = mo.extendible_mo(0.02 * bf.Gamma(1.0) + bf.Drift(0.01), 1000)
    months = np.ceil(12 * names.rvs(1, 0))
    lower = np.where(months > 60, np.nan, (months - 1) / 12)
    data = mo.LifetimeData(np.minimum(months, 60) / 12, censored=months > 60, lower=lower)
    best = min(seconds(lambda: names.loglik(data)) for _ in range(3))
    print(f"\nSixty months of 1,000 names: {1e3 * best:.0f} ms")


if __name__ == "__main__":
    main()
