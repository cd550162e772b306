"""Draws of the shock models, beside numpy and rmo: python -m tests.benchmarks.sampling"""

import statistics

import numpy as np

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz

from . import peer
from .timing import VALUES, draw_ratio, seconds

ETA, ALPHA = (17**0.5 - 3) / 2, float(np.log2(1.5))  # both give the tail dependence 0.5
DRIFT = ETA / (1 + ETA)
# Our function, rmo's arguments, and rmo's methods that are worth trying.
LAWS = {
    "exponential jumps + drift": (
        lambda: bf.Exponential(ETA) + bf.Drift(DRIFT),
        f"b = {DRIFT}, eta = {ETA}, family = 'Exponential'",
        ["LFM", "MDCM", "AM", "ESM"],
    ),
    "stable": (
        lambda: bf.Stable(ALPHA),
        f"eta = {ALPHA}, family = 'AlphaStable'",
        ["MDCM", "AM", "ESM"],
    ),
}


def median_seconds(function, repeats=15):
    function()
    return statistics.median(seconds(function) for _ in range(repeats))


def best_of_rmo(rows, dim, arguments, methods, repeats=1):
    methods = [m for m in methods if m in ("LFM", "MDCM") or dim == 2 or (m, dim) == ("AM", 8)]
    calls = (f"rpextmo({rows}, {dim}, {arguments}, method = '{method}')" for method in methods)
    return min(peer.seconds(call, repeats) for call in calls)


def extendible(name, build, arguments, methods, dim):
    law, rows = mo.extendible_mo(build(), dim), VALUES // dim
    both, one = draw_ratio(law), draw_ratio(law, workers=1)
    ours = [median_seconds(lambda n=n: law.rvs(rows, 0, workers=n)) for n in (None, 1)]
    theirs = best_of_rmo(rows, dim, arguments, methods)
    cells = f"{both:.2f} | {one:.2f} | {theirs / ours[0]:.0f} | {theirs / ours[1]:.0f}"
    print(f"| {name} | {dim} | {cells} |", flush=True)


def small_calls(build, arguments, methods, dim, repeats=500):
    """rmo over ours for 100 rows, in turns. Each side builds its law anew, and keeps its stream."""
    rng = np.random.default_rng(0)

    def one_turn():
        ours = median_seconds(lambda: mo.extendible_mo(build(), dim).rvs(100, rng), repeats)
        return best_of_rmo(100, dim, arguments, methods, repeats) / ours

    return [one_turn() for _ in range(3)]


def small():
    print("\n| law | d | rmo over ours, 100 rows, in three turns |\n| --- | --- | --- |")
    for name, entry in LAWS.items():
        for dim in (2, 8):
            turns = ", ".join(f"{turn:.1f}" for turn in small_calls(*entry, dim))
            print(f"| {name} | {dim} | {turns} |", flush=True)


def structured():
    rng, sector = np.random.default_rng(0), np.arange(1000) % 10
    loadings = np.zeros((1000, 11))
    loadings[:, 0], loadings[np.arange(1000), 1 + sector] = rng.uniform(0.5, 1.5, (2, 1000))
    stable, gamma = bf.Stable(0.5), bf.Gamma(1.0)
    weibull = {(i,): hz.Weibull(1.5, 1.0) for i in range(128)}
    weibull |= {tuple(range(i, i + 16)): hz.Weibull(1.2, 0.3) for i in range(0, 128, 16)}
    weibull[tuple(range(128))] = hz.Weibull(2.0, 0.1)
    return {
        "`hierarchical_mo`, Stable(0.5) common and 10 Gamma(1) sectors": mo.hierarchical_mo(
            stable, dict.fromkeys(range(10), gamma), sector
        ),
        "`factor_mo`, the same with loadings from 0.5 to 1.5": mo.factor_mo(
            [stable] + [gamma] * 10, loadings
        ),
        "`factor_mo`, Gamma(1) common and 10 Stable(0.7) sectors, those loadings": mo.factor_mo(
            [gamma] + [bf.Stable(0.7)] * 10, loadings
        ),
        "`generalized_mo`, Weibull individual, sector and global shocks": mo.generalized_mo(
            weibull
        ),
        "`extendible_gmo`, Sato-Gamma with hurst 1.3": mo.extendible_gmo(
            additive.Sato(gamma, 1.3), 128
        ),
    }


def main():
    print("| law | d | over numpy | one thread | rmo over ours | one thread |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, entry in LAWS.items():
        for dim in (2, 8, 32, 128, 1024):
            extendible(name, *entry, dim)
    small()
    print("\n| law | d | over numpy |\n| --- | --- | --- |")
    for name, law in structured().items():
        print(f"| {name} | {law.dim} | {draw_ratio(law):.1f} |", flush=True)


if __name__ == "__main__":
    main()
