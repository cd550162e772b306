"""Fits to data as recorded: their cost on a million pairs, and the coverage of their intervals."""

import time
import tracemalloc
from functools import partial

import numpy as np

import mo_dists as mo
from mo_dists import hazards as hz

from .timing import ratio

SHOCKS = [(0,), (1,), (0, 1)]
EFFECTS = np.array([0.5, -0.3, 0.2, 0.0, 0.1])
MANY = 10**6
RATES, ROWS, REPEATS = [1.0, 2.0, 0.5], 300, 500
CHECKED = {(0,): RATES[0], (0, 1): RATES[2]}
IGNORING = 50  # samples that are also fitted as if exact and seen from birth


def weibull_pair(shape, rates):
    return mo.generalized_mo({s: hz.Weibull(shape, r) for s, r in zip(SHOCKS, rates, strict=True)})


def pairs_with_covariates(rows):
    rng = np.random.default_rng(0)
    z, entry = rng.normal(size=(2 * rows, EFFECTS.size)), rng.uniform(0, 0.3, (2 * rows, 2))
    x = weibull_pair(1.5, RATES).rvs(2 * rows, rng) * np.exp(-z @ EFFECTS / 1.5)[:, None]
    seen = np.flatnonzero((x > entry).all(axis=1))[:rows]
    x, entry = x[seen], entry[seen]
    return mo.LifetimeData(np.minimum(x, 1.0), censored=x > 1.0, entry=entry, covariates=z[seen])


def peak_bytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def cost():
    """With entry and five covariates, as multiples of one `loglik`."""
    fits = {
        "generalized_mo.fit": lambda data: mo.generalized_mo.fit(data, hz.Weibull),
        "mo.fit": lambda data: mo.fit(weibull_pair, data, {"shape": 1.0, "rates": np.ones(3)}),
    }
    data, law = pairs_with_covariates(MANY), weibull_pair(1.5, RATES)
    print("| fit of a million pairs | `loglik`s | target | bytes a row | at a tenth |")
    print("| --- | --- | --- | --- | --- |")
    for name, fit in fits.items():
        fit(data[:1000])  # which loads the kernels
        sizes = [peak_bytes(partial(fit, data[:rows])) / rows for rows in (MANY, MANY // 10)]
        times = ratio(partial(fit, data), lambda: [law.loglik(data) for _ in range(10)], 1) * 10
        print(f"| `{name}` | {times:.0f} | 200 | {sizes[0]:.0f} | {sizes[1]:.0f} |")


def rounded(law, rng):
    """To a fifth of the mean. Returns the data as recorded, and their times taken as exact."""
    step = 0.2 * law.mean().mean()
    times = np.round(law.rvs(ROWS, rng) / step) * step
    return mo.LifetimeData(times, resolution=step), times


def entering_late(law, rng):
    x, entry = law.rvs(10 * ROWS, rng), rng.uniform(0.0, 1.0, (10 * ROWS, 1))
    seen = np.flatnonzero((x > entry).all(axis=1))[:ROWS]
    return mo.LifetimeData(x[seen], entry=entry[seen]), x[seen]


def covers(data):
    intervals = mo.marshall_olkin.fit(data).conf_int(params=list(CHECKED))
    return [low <= CHECKED[shock] <= high for shock, (low, high) in intervals.items()]


def coverage():
    law = mo.marshall_olkin(dict(zip(SHOCKS, RATES, strict=True)))
    error = np.sqrt(0.95 * 0.05 / REPEATS)
    print(f"Shares of {REPEATS} samples of {ROWS} pairs (± {error:.1%}); the target is 92 to 98 %.")
    print("\n| recording | coverage of a single and the common rate | if it is ignored | seconds |")
    print("| --- | --- | --- | --- |")
    for record in rounded, entering_late:
        rng, began = np.random.default_rng(0), time.process_time()
        data, times = zip(*(record(law, rng) for _ in range(REPEATS)), strict=True)
        shares = [
            ", ".join(f"{share:.1%}" for share in np.mean([*map(covers, samples)], axis=0))
            for samples in (data, times[:IGNORING])
        ]
        seconds = time.process_time() - began
        print(f"| {record.__name__} | {shares[0]} | {shares[1]} | {seconds:.0f} |")


def main():
    cost()
    print()
    coverage()


if __name__ == "__main__":
    main()
