"""Draws and paths of additive processes, as multiples of numpy's exponentials of the same shape."""

import numpy as np

import mo_dists as mo
from mo_dists import additive
from mo_dists import bernstein as bf
from tests.additive.densities import dirichlet
from tests.benchmarks.timing import draw_ratio, ratio, seconds

TIMES, PATHS = np.linspace(0.25, 5.0, 20), 20_000


def main():
    urn, rng = additive.Dirichlet(2.0, 1.0), np.random.default_rng(0)
    processes = {
        "Gamma": bf.Gamma(1.0),
        "Sato-Gamma": additive.Sato(bf.Gamma(1.0)),
        "Dirichlet": urn,
        "twice Dirichlet": 2 * urn,
    }
    print("| process | `rvs`, d = 128 | `paths`, 20 times |\n| --- | ---: | ---: |")
    for name, process in processes.items():
        paths = ratio(
            lambda process=process: process.paths(TIMES, PATHS, rng),
            lambda: rng.standard_exponential((PATHS, TIMES.size)),
            repeats=5,
        )
        print(f"| {name} | {draw_ratio(mo.extendible_gmo(process, 128)):.2f} | {paths:.1f} |")

    law = mo.extendible_gmo(additive.from_levy(dirichlet), 10)
    x = mo.extendible_gmo(urn, 10).rvs(1000, 0)
    calls = {"logpdf": lambda: law.logpdf(x), "rvs": lambda: law.rvs(1000, 0)}
    print("\n| `from_levy`, 1,000 rows of 10 | first call, s | later, s |\n| --- | ---: | ---: |")
    for name, call in calls.items():
        print(f"| `{name}` | {seconds(call):.2f} | {seconds(call):.2f} |")


if __name__ == "__main__":
    main()
