"""Exact losses of unequal names: time against numpy, memory, and tranches beside FinancePy."""

import importlib.util
import tracemalloc

import numpy as np

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import credit

from .timing import ratio, seconds

QUARTERS = np.arange(1, 21) / 4
POINTS = np.array([0.0, 0.03, 0.07, 0.1, 0.15, 0.3])


def rates(dim):
    return np.random.default_rng(0).lognormal(np.log(0.006), 0.8, dim)


def own_curves(dim):
    return mo.extendible_mo(bf.Gamma(1.0), dim).with_margins(rates(dim))


def rating_classes(dim):
    return mo.extendible_mo(bf.Gamma(1.0), dim).with_margins(0.002 * 2.0 ** (np.arange(dim) % 7))


def one_factor(dim):
    return mo.factor_gmo.from_margins([0.2 * bf.Gamma(1.0)], 3 * rates(dim)[:, None], rates(dim))


def sectors(dim):
    inside = np.arange(dim)[:, None] % 10 == np.arange(10)
    loadings = rates(dim)[:, None] * np.column_stack([np.full(dim, 2.0), inside])
    return mo.factor_gmo.from_margins([0.2 * bf.Gamma(1.0)] * 11, loadings, rates(dim))


def loss_of(law):
    return lambda: credit.loss(law, 5.0, 1 + np.arange(law.dim) % 5)


def megabytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def financepy_tranches():
    """Its recursion under a Gaussian copula, for each tranche and date, as its tranche has it."""
    from financepy.models.gauss_copula_onefactor import tranche_surv_prob_recursion

    recoveries, betas = np.full(125, 0.4), np.full(125, 0.3**0.5)
    for low, high in np.column_stack([POINTS[:-1], POINTS[1:]]):
        for alive in np.exp(-QUARTERS[:, None] * rates(125)):
            for end in {low, high} - {0.0}:
                tranche_surv_prob_recursion(0.0, end, 125, alive, recoveries, betas, 50)


def main():
    rng = np.random.default_rng(0)
    print(
        "| the loss of 125 names at one date | over standard_exponential of 10^7 |\n| --- | --- |"
    )
    for build in own_curves, one_factor, sectors:
        times = ratio(loss_of(build(125)), lambda: rng.standard_exponential(10**7), repeats=5)
        print(f"| {build.__name__.replace('_', ' ')} | {times:.2f} |")

    print("\n| model | names | seconds | MB |\n| --- | --- | --- | --- |")
    large = [(own_curves, 500), (sectors, 500)]
    large += [(build, dim) for build in (rating_classes, one_factor) for dim in (500, 5000)]
    for build, dim in large:
        call = loss_of(build(dim))
        figures = f"{seconds(call):.2f} | {megabytes(call):.0f}"
        print(f"| {build.__name__.replace('_', ' ')} | {dim} | {figures} |")

    print("\n| five tranches of 125 names at 20 dates | seconds |\n| --- | --- |")
    calls = {
        build.__name__.replace("_", " "): (
            lambda law=build(125): credit.tranche(law, POINTS[:-1], POINTS[1:], QUARTERS, 0.05)  # noqa: B008
        )
        for build in (own_curves, one_factor)
    }
    if importlib.util.find_spec("financepy"):
        calls["FinancePy's Gaussian recursion"] = financepy_tranches
    for name, call in calls.items():
        print(f"| {name} | {min(seconds(call), seconds(call)):.2f} |")


if __name__ == "__main__":
    main()
