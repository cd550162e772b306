"""What each sampler costs, beside the estimate that `method="auto"` goes by.

python -m tests.benchmarks.method_costs
"""

import numpy as np

import mo_dists as mo
from mo_dists import bernstein as bf

from .timing import seconds

VALUES = 2**19
PSIS = {
    "exponential jumps": bf.Exponential.from_tail_dependence(0.5, by="drift"),
    "small jumps": bf.Exponential(50.0),
    "stable": bf.Stable(np.log2(1.5)),
    "gamma": bf.Gamma(1.0),
}


def laws():
    for name, psi in PSIS.items():
        for dim in (2, 3, 4, 8, 16, 32, 128, 1024):
            yield name, mo.extendible_mo(psi, dim)
    rng = np.random.default_rng(0)
    for dim in (3, 6, 10):
        yield "all shocks", mo.marshall_olkin(rng.random(2**dim - 1))
    yield "sparse", mo.marshall_olkin({(i, (i + k) % 999): 1.0 for i in range(999) for k in (1, 7)})


def main():
    print("| law | d | ns a value, measured (estimated) | auto | over the best |")
    print("| --- | --- | --- | --- | --- |")
    for name, law in laws():
        rows, costs, cells = VALUES // law.dim, {}, []
        for method in ("esm", "am", "mdsm", "mdcm", "lfm", "tilted"):
            if method in ("esm", "mdsm") and law.dim > 10 and name != "sparse":
                continue
            try:
                estimate = law._sampler(method, rows).cost / law.dim
            except ValueError:
                continue

            def draw(law=law, rows=rows, method=method):
                law.rvs(rows, 0, method=method, workers=1)

            costs[method] = min(seconds(draw) for _ in range(4)) / VALUES * 1e9
            cells.append(f"{method} {costs[method]:.1f} ({estimate:.1f})")
        auto = law._shocks.fastest_method(100 * rows)
        loss = costs[auto] / min(costs.values())
        print(f"| {name} | {law.dim} | {', '.join(cells)} | {auto} | {loss:.2f} |", flush=True)


if __name__ == "__main__":
    main()
