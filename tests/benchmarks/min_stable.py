"""Draws, sf and logpdf of the min-stable laws, as multiples of numpy's standard exponentials."""

import numpy as np

import mo_dists as mo
from mo_dists import bernstein as bf

from .timing import ratio

VALUES = 2**17
PSIS = {"Stable": bf.Stable(0.585), "Exponential": bf.Exponential(2.0), "Gamma": bf.Gamma(1.0)}
OWN = bf.from_stieltjes(lambda s: 1.0 / s, support=(1.0, np.inf))  # Gamma(1) again


def laws(dim):
    for family in ("F1", "F2"):
        for name, psi in PSIS.items():
            yield f"{family}, {name}", mo.min_stable(psi, dim, family)
        yield f"{family}, Gamma by from_stieltjes", mo.min_stable(OWN, dim, family)
        loadings = np.column_stack([np.linspace(0.5, 2.0, dim), np.ones(dim)])
        factors = [PSIS["Stable"], bf.Drift(1.0)]
        yield f"{family}, unequal loadings", mo.factor_min_stable(factors, loadings, family)
    yield "Gumbel", mo.gumbel_exponential(2.0, np.ones(dim))


def multiple(function, values, repeats=5):
    """Short runs would time the baseline's call, so it always draws `VALUES` numbers."""
    rng = np.random.default_rng(0)
    return ratio(function, lambda: rng.standard_exponential(VALUES), repeats) * VALUES / values


def cells(pair, *larger):
    for law in (pair, *larger):
        rows = VALUES // law.dim
        yield multiple(lambda law=law, rows=rows: law.rvs(rows, 0), rows * law.dim)
    x = pair.rvs(VALUES // 16, 0)
    yield multiple(lambda: pair.sf(x), x.size)
    yield multiple(lambda: pair.logpdf(x), x.size)


def main():
    print("| law | rvs, d = 2 | rvs, d = 128 | rvs, d = 16,384 | sf, d = 2 | logpdf, d = 2 |")
    print("| --- | --- | --- | --- | --- | --- |")
    for row in zip(laws(2), laws(128), laws(16_384), strict=True):
        figures = " | ".join(f"{cell:.1f}" for cell in cells(*(law for _, law in row)))
        print(f"| {row[0][0]} | {figures} |")


if __name__ == "__main__":
    main()
