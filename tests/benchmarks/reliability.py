"""Systems, building included, against numpy's `standard_exponential` of 10^7 values."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import mo_dists as mo
from mo_dists import bernstein as bf
from mo_dists import reliability as rel
from tests.reliability.systems import ALPHAS, bridge, dodecahedron, grid

from .timing import ratio

TIMES = np.geomspace(1.0, 1e5, 100)
MEMORY_CAP = 2**29  # bytes of address space, beyond those of a process that has solved a system


def groups_of_four(rates):
    """Each group is lost with three of its four, and the system with any group."""
    group = {rate: rel.alpha_factor(ALPHAS, rate, testing="staggered") for rate in set(rates)}
    fails = rel.any_of(rel.at_least(3, range(4 * i, 4 * i + 4)) for i in range(len(rates)))
    return mo.independent([group[rate] for rate in rates]), fails


def four_trains():
    """Each train has one component of each of 250 groups, and the system needs two trains."""
    trains = [rel.any_of(range(i, 1000, 4)) for i in range(4)]
    return groups_of_four([1e-7] * 250)[0], rel.at_least(3, trains)


def network(edges, terminals):
    return mo.independent([1e-5] * len(edges)), rel.network(edges, terminals)


def bridge_of_blocks():
    law, blocks = bridge()
    return law, rel.network(["sa", "sb", "ab", "at", "bt"], ["s", "t"], components=blocks)


def hierarchy():
    groups = dict.fromkeys(range(5), 1e-5 * bf.Stable(0.7))
    law = mo.hierarchical_mo(1e-6 * bf.Gamma(1.0), groups, np.arange(60) // 12)
    return law, bridge_of_blocks()[1]


def one_factor():
    law = mo.factor_mo([1e-5 * bf.Gamma(1.0)], np.linspace(0.5, 2.0, 60)[:, None])
    return law, bridge_of_blocks()[1]


SYSTEMS = {
    "1,000 components in 250 like groups of four": lambda: groups_of_four([1e-6] * 250),
    "the same, each group with its own rate": lambda: groups_of_four(np.linspace(1e-7, 1e-6, 250)),
    "four trains through 250 groups": four_trains,
    "a bridge of 60 components": bridge_of_blocks,
    "the dodecahedron": lambda: network(*dodecahedron()),
    "a grid of 7 by 7 nodes": lambda: network(*grid(7)),
    "the bridge on one factor": one_factor,
    "the bridge in a hierarchy of five sectors": hierarchy,
}
OVERSIZED = {
    "a grid of 20 by 20 nodes": lambda: rel.network(*grid(20)),
    "600 random cut sets": lambda: rel.cut_sets(np.random.default_rng(0).choice(400, (600, 3))),
}


def seconds_to_refuse(name):
    """It caps the memory of its process, and needs Linux."""
    import resource

    law = mo.independent([1.0] * 800)
    rel.lifetime(law, 0).cdf(1.0)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + MEMORY_CAP,) * 2)
    start = time.process_time()
    try:
        rel.lifetime(law, OVERSIZED[name]())
    except ValueError:
        return time.process_time() - start
    raise AssertionError(f"{name} was not refused")


def main():
    rng = np.random.default_rng(0)
    print("| system | building and `cdf` at 100 times / standard_exponential |")
    print("| --- | --- |")
    for name, build in SYSTEMS.items():
        figure = ratio(
            lambda build=build: rel.lifetime(*build()).cdf(TIMES),
            lambda: rng.standard_exponential(10**7),
            repeats=3,
        )
        print(f"| {name} | {figure:.2f} |")
    if Path("/proc/self/statm").exists():
        print(f"\n| too large | seconds to refuse it within {MEMORY_CAP >> 20} MB |")
        print("| --- | --- |")
        for name in OVERSIZED:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                print(f"| {name} | {pool.submit(seconds_to_refuse, name).result():.1f} |")


if __name__ == "__main__":
    main()
