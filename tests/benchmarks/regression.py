"""Today's time over that of a git revision: python -m tests.benchmarks.regression REVISION [word]

Each side has a process of its own, and they take turns, so the machine's moods hit both alike. The
calls are those of the first release's benchmarks. With a word, only the calls whose name holds it
are run.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import mo_dists as mo
from mo_dists import bernstein as bf

from . import copulas, fitting, sampling
from .timing import VALUES, seconds

ROOT = Path(__file__).parents[2]
TURNS, TURN_SECONDS = 9, 0.05


def draws(law, values=VALUES):
    return partial(law.rvs, max(values // law.dim, 1), np.random.default_rng(0))


def evaluations(name, law, rows, methods):
    for method in methods:
        yield f"{name}: {method}", lambda m=method: partial(getattr(law, m), law.rvs(rows, 0))


def shock_laws():
    for name, (build, *_) in sampling.LAWS.items():
        for dim in (2, 8, 32, 128, 1024):
            law = mo.extendible_mo(build(), dim)
            yield f"{name}, d = {dim}: rvs", partial(draws, law)
            small = partial(lambda b, d: mo.extendible_mo(b(), d).rvs(100, 0), build, dim)
            yield f"{name}, d = {dim}: 100 rows anew", lambda small=small: small
    for name, law in sampling.structured().items():
        yield f"{name}: rvs", partial(draws, law)
    yield from evaluations("d = 128", mo.extendible_mo(bf.Stable(0.6), 128), 10**5, ["logpdf"])
    for psi in (bf.Gamma(1.0), bf.Pareto(0.5, 0.01) + bf.Drift(0.5)):
        law = mo.extendible_mo(psi, 10**6)
        yield f"{psi!r}, d = 1,000,000: rvs", partial(draws, law)
        yield from evaluations(f"{psi!r}, d = 1,000,000", law, 2, ["sf", "logpdf"])
    yield "generator", lambda: lambda: mo.extendible_mo(bf.Stable(0.6), 128).generator()
    yield "death_count", lambda: lambda: mo.extendible_mo(bf.Stable(0.9), 1215).death_count(5.0)


def fits():
    for name, (psi, family, options) in fitting.CASES.items():
        rows = partial(mo.extendible_mo(psi, 125).rvs, 100_000, 0)
        extendible = partial(mo.extendible_mo.fit, family=family, **options)
        yield f"{name}: exchangeable fit", lambda r=rows: partial(mo.exchangeable_mo.fit, r())
        yield f"{name}: extendible fit", lambda r=rows, fit=extendible: partial(fit, r())


def other_laws():
    for name, copula in [*copulas.subclasses(2), *copulas.subclasses(128), *copulas.others()]:
        yield f"{name}, d = {copula.dim}: rvs", partial(draws, copula, VALUES // 2)
    for dim, rows in (2, 100_000), (6, 2000), (12, 20):
        rates = np.geomspace(0.5, 2.0, dim)
        name, law = f"Freund, d = {dim}", mo.freund(rates, rates[::-1])
        yield f"{name}: rvs", partial(draws, law)
        yield from evaluations(name, law, 100_000, ["logpdf"])
        yield from evaluations(name, law, rows, ["sf", "cdf"])
    builds = {"Gumbel": lambda dim: mo.gumbel_exponential(2.0, np.ones(dim))}
    for psi in (bf.Stable(0.585), bf.Exponential(2.0), bf.Gamma(1.0)):
        for family in ("F1", "F2"):
            builds[f"{family}, {psi!r}"] = lambda d, p=psi, f=family: mo.min_stable(p, d, f)
    for name, build in builds.items():
        for dim in (2, 128):
            yield f"{name}, d = {dim}: rvs", partial(draws, build(dim), 2**17)
        yield from evaluations(name, build(2), 2**13, ["sf", "logpdf"])


def pymc():
    def logp(a, mutable):
        from . import pymc_logp

        x = mo.extendible_mo(a * bf.Gamma(a), pymc_logp.DIM).rvs(pymc_logp.ROWS, 0)
        function = pymc_logp.logp_with_gradient(pymc_logp.extendible, x, mutable)
        return partial(function, np.log([a, a]))

    for a in (1.0, 100.0):
        for mutable in (False, True):
            yield f"PyMC, a = {a:g}, {'pm.Data' if mutable else 'array'}", partial(logp, a, mutable)


def new_processes():
    draw = "import mo_dists as mo; mo.extendible_mo(mo.bernstein.Stable(0.5), 125).rvs(10_000)"
    for name, code in {"import": "import mo_dists", "import and a first draw": draw}.items():
        yield name, lambda c=code: partial(subprocess.run, [sys.executable, "-c", c], check=True)


def calls():
    """By name, a function that prepares the call."""
    return dict([*shock_laws(), *fits(), *other_laws(), *pymc(), *new_processes()])


def serve():
    """For each name that comes in, answer with the seconds of that call in one turn."""
    prepare, last, call = calls(), None, None
    for name in map(str.strip, sys.stdin):
        if name != last:
            last, call = name, prepare[name]()
            call()
        times = [seconds(call)]
        while sum(times) < TURN_SECONDS:
            times.append(seconds(call))
        print(statistics.median(times), flush=True)


def server(tree, folder):
    """A process with the library of a tree, and today's benchmarks. Both sides get bytecode."""
    path = os.pathsep.join(map(str, [tree, tree / "plugins", ROOT]))
    environment = os.environ | {"PYTHONPATH": path, "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-c", f"import {__spec__.name} as benchmark; benchmark.serve()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=folder, env=environment, **pipes)


def turn(process, name):
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main(revision, word=""):
    with tempfile.TemporaryDirectory() as name:
        folder, old = Path(name), Path(name, "old")
        old.mkdir()
        archive = ["git", "-C", ROOT, "archive", revision, "mo_dists", "plugins"]
        subprocess.run(["tar", "-x", "-C", old], input=subprocess.check_output(archive), check=True)
        with server(old, folder) as then, server(ROOT, folder) as now:
            print(f"| call | today over {revision} |\n| --- | --- |")
            for name in (name for name in calls() if word in name):
                ratio = statistics.median(turn(now, name) / turn(then, name) for _ in range(TURNS))
                print(f"| {name} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
