"""Draws of copulas as multiples of numpy's `Generator.random` of the same shape."""

import numpy as np
from scipy import stats

import mo_dists as mo
from mo_dists import bernstein as bf
from tests.benchmarks.timing import draw_ratio
from tests.copulas.cases import coin_diagonals, dirichlet, example_2

TARGET = 1.5  # for the built-in subclasses at d = 128


def subclasses(dim):
    yield "usl_shock, a power", mo.usl_shock(0.5 / (dim - 1), dim)
    yield "usl_equal_diagonals, a weight", mo.usl_equal_diagonals(0.5, dim)
    yield "usl_extendible, fixed q", mo.usl_extendible(0.7, dim)
    yield "usl_extendible, beta q", mo.usl_extendible(stats.beta(2.0, 3.0), dim)


def others():
    yield "usl_shock, a function", mo.usl_shock(lambda u: np.power(u, 0.004), 128)
    yield "usl_equal_diagonals, a function", mo.usl_equal_diagonals(example_2(0.5, 128), 128)
    yield "usl_extendible, with a base", mo.usl_extendible(0.7, 128, mo.usl_shock(0.5, 2))
    yield "usl_extendible, flipped", mo.usl_extendible(0.7, 128).flip()
    yield "usl_copula", mo.usl_copula(coin_diagonals(0.7, 12))
    yield "exgmo_copula, functions", mo.exgmo_copula(dirichlet(2.0, 12))
    yield "Lévy-frailty survival copula", mo.extendible_mo(bf.Stable(0.6), 128).survival_copula()


def main():
    print("| copula | d | all cores | one core | target |\n| --- | ---: | ---: | ---: | ---: |")
    rows = [
        (*row, TARGET if dim == 128 else "") for dim in (2, 128, 10_000) for row in subclasses(dim)
    ]
    for name, copula, target in rows + [(*row, "") for row in others()]:
        every, one = (draw_ratio(copula, "random", workers=workers) for workers in (None, 1))
        print(f"| {name} | {copula.dim:,} | {every:.2f} | {one:.2f} | {target} |", flush=True)


if __name__ == "__main__":
    main()
