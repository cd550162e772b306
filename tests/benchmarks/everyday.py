"""Pairs, unequal portfolios and short horizons: python -m tests.benchmarks.everyday [word]

With a word, only the rows whose name holds it are run.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import optimize, stats

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists.interface import thread_limit

from .timing import VALUES, draw_ratio, ratio, seconds

PAIRS, NAMES, SECTORS = 10**6, 1000, 10


def pairs():
    law = mo.marshall_olkin([1.0, 2.0, 0.5])
    normal = stats.multivariate_normal([0.0, 0.0], [[1.0, 0.5], [0.5, 1.0]])
    x, copula = law.rvs(PAIRS, 0), law.survival_copula()
    u, one = copula.rvs(PAIRS, 0), x[0]

    def against_normal(method, points):
        return lambda: ratio(lambda: method(points), lambda: normal.logpdf(x), 9)

    over = "scipy's bivariate normal `logpdf`"
    yield "`logpdf` of a million MO pairs", over, 0.33, against_normal(law.logpdf, x)
    yield "their `cdf`", "the same", 1, against_normal(law.cdf, x)
    yield "`logpdf` of their survival copula", "the same", 1, against_normal(copula.logpdf, u)
    yield (
        "`logpdf` of one pair",
        "the same, of one pair",
        1,
        lambda: ratio(lambda: law.logpdf(one), lambda: normal.logpdf(one), 2001),
    )


def semilinear():
    for name, copula in {
        "usl_shock": mo.usl_shock(0.5, 2),
        "usl_equal_diagonals": mo.usl_equal_diagonals(0.5, 2),
        "usl_extendible": mo.usl_extendible(0.7, 2),
    }.items():
        name = f"draws of `{name}`, d = 2"
        yield name, "numpy's `random`", 1.5, lambda copula=copula: draw_ratio(copula, "random")


def unequal_names():
    """A Gamma factor and Stable(0.7) sectors, with loadings from 0.5 to 1.5."""
    names, loadings = np.arange(NAMES), np.zeros((NAMES, 1 + SECTORS))
    drawn = np.random.default_rng(0).uniform(0.5, 1.5, (2, NAMES))
    loadings[:, 0], loadings[names, 1 + names % SECTORS] = drawn
    psis = [bf.Gamma(1.0)] + [bf.Stable(0.7)] * SECTORS
    return mo.factor_mo(psis, loadings)


def portfolio():
    law = unequal_names()
    rates = 1.0 / law.mean()
    horizon = optimize.brentq(lambda t: -np.expm1(-rates * t).mean() - 0.02, 0.0, 1.0)
    x = law.rvs(VALUES // NAMES // 4, 0)
    over = "numpy's `standard_exponential`"
    yield "draws of 1,000 unequal names", over, 3, lambda: draw_ratio(law)
    name = "the same with `horizon=`, by which 2 % default"
    yield name, "the same", 0.4, lambda: draw_ratio(law, horizon=horizon)
    yield (
        "`logpdf` of those names",
        "`np.argsort` of the rows",
        25,
        lambda: ratio(lambda: law.logpdf(x), lambda: np.argsort(x), 5),
    )


def counts():
    """Exact counts over many subsets, with the law built anew."""
    loadings = np.random.default_rng(0).uniform(0.5, 1.5, (15, 3))
    psis = [bf.Gamma(1.0), bf.Stable(0.7), bf.Gamma(2.0)]
    shocks = {(i,): 1.0 + 0.1 * i for i in range(20)} | {(i, i + 1): 0.2 for i in range(19)}
    shocks[tuple(range(20))] = 0.05
    yield (
        "`death_count` of 15 unequal names on three common factors",
        lambda: mo.factor_mo(psis, loadings).death_count(1.0),
    )
    yield (
        "the mean of the 10th death of 20 components under 40 listed shocks",
        lambda: mo.marshall_olkin(shocks).order_statistic(10).mean(),
    )


def first_calls():
    """The README's snippet in a new process, with an empty cache of kernels and then a full one."""
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    command = [sys.executable, "-c", readme.split("```python")[1].split("```")[0]]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        for state in ("compiling", "from the cache"):
            yield (
                f"the README's snippet, {state}",
                lambda: subprocess.run(command, check=True, env=environment, capture_output=True),
            )


def main(word=""):
    print("| call | over | ratio | target | one thread |\n| --- | --- | --- | --- | --- |")
    for rows in (pairs, semilinear, portfolio):
        for name, over, target, measure in rows():
            if word in name:
                with thread_limit(1):
                    one = measure()
                print(f"| {name} | {over} | {measure():.2f} | {target} | {one:.2f} |", flush=True)
    print("\n| call | seconds |\n| --- | --- |")
    for name, call in counts():
        if word in name:
            print(f"| {name} | {min(seconds(call) for _ in range(3)):.2f} |", flush=True)
    for name, call in first_calls():
        if word in name:
            print(f"| {name} | {seconds(call):.1f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
