"""Likelihoods, generators, counts, scale and start-up: python -m tests.benchmarks.evaluation"""

import os
import subprocess
import sys
import tempfile
import tracemalloc

import numpy as np
from scipy import linalg

import mo_dists as mo
from mo_dists import bernstein as bf

from . import peer
from .sampling import ALPHA, ETA, median_seconds
from .timing import ratio


def comparisons():
    law = mo.extendible_mo(bf.Stable(ALPHA), 128)
    x = law.rvs(10**6, 0)
    name = "`logpdf` of a million rows, d = 128, over `np.sort`"
    yield name, ratio(lambda: law.logpdf(x), lambda: np.sort(x), 3)
    censored = x > 1.0
    x[censored] = 1.0
    yield "the same with censoring", ratio(lambda: law.logpdf(x, censored), lambda: np.sort(x), 3)

    for psi, theirs in [
        (bf.Stable(ALPHA), f"AlphaStable{{}}({ALPHA})"),
        (bf.Exponential(ETA), f"Exponential{{}}({ETA})"),
    ]:
        ours = median_seconds(lambda psi=psi: mo.extendible_mo(psi, 128).generator())
        call = f"calcMDCMGeneratorMatrix({theirs.format('BernsteinFunction')}, 128)"
        yield f"rmo over `generator()`, d = 128, {type(psi).__name__}", peer.seconds(call, 5) / ours

    for name, psi, t in [
        ("4.3 · Gamma(83), t = 1", 4.3 * bf.Gamma(83.0), 1.0),
        ("Stable(0.9) + Drift(1), t = 5", bf.Stable(0.9) + bf.Drift(1.0), 5.0),
    ]:
        q = t * mo.extendible_mo(psi, 1215).generator()
        yield (
            f"`death_count`, d = 1215, over `expm`: {name}",
            ratio(
                lambda psi=psi, t=t: mo.extendible_mo(psi, 1215).death_count(t),
                lambda q=q: linalg.expm(q),
                3,
            ),
        )


def scale(psi):
    """For rvs, sf and logpdf: the cost of a value at d = 10^6 over that at 10^5. And the memory."""
    small, large = (mo.extendible_mo(psi, dim) for dim in (10**5, 10**6))
    x, y = small.rvs(80, 0), large.rvs(8, 0)
    ratios = [
        ratio(lambda: large.rvs(8, 0), lambda: small.rvs(80, 0), 5),
        ratio(lambda: large.sf(y), lambda: small.sf(x), 5),
        ratio(lambda: large.logpdf(y), lambda: small.logpdf(x), 3),
    ]
    tracemalloc.start()
    fresh = mo.extendible_mo(psi, 10**6)
    fresh.logpdf(fresh.rvs(8, 0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [*ratios, peak / y.nbytes]


def start_up(bytecode):
    """With Python's bytecode in a folder, as an installed package has it."""

    def process(code, **environment):
        command = [sys.executable, "-c", code]
        environment |= {"PYTHONPYCACHEPREFIX": bytecode, "PYTHONDONTWRITEBYTECODE": ""}
        return lambda: subprocess.run(command, check=True, env=os.environ | environment)

    floor = process("import numba, scipy.special")
    draw = "import mo_dists as mo; mo.extendible_mo(mo.bernstein.Stable(0.5), 125).rvs(10_000)"

    def uncached():
        with tempfile.TemporaryDirectory() as empty:
            process(draw, NUMBA_CACHE_DIR=empty)()

    yield "`import mo_dists`", ratio(process("import mo_dists"), floor, 5)
    yield "import and a first draw, from the cache", ratio(process(draw), floor, 5)
    yield "import and a first draw, compiling", ratio(uncached, floor, 1)


def main():
    print("| comparison | ratio |\n| --- | --- |")
    for name, value in comparisons():
        print(f"| {name} | {value:.2f} |", flush=True)
    print("\n| ψ | `rvs` | `sf` | `logpdf` | memory over output |\n| --- | --- | --- | --- | --- |")
    for psi in (
        bf.Stable(0.6),
        bf.Gamma(1.0),
        bf.InverseGaussian(1.0),
        bf.Poisson(0.01),
        bf.Exponential(0.5) + bf.Drift(0.5),
        bf.Pareto(0.5, 0.01) + bf.Drift(0.5),
    ):
        print(f"| `{psi!r}` | {' | '.join(f'{value:.1f}' for value in scale(psi))} |", flush=True)
    print("\n| a new process | over importing numba and scipy.special |\n| --- | --- |")
    with tempfile.TemporaryDirectory() as bytecode:
        for name, value in start_up(bytecode):
            print(f"| {name} | {value:.1f} |", flush=True)


if __name__ == "__main__":
    main()
