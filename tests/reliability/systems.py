"""Structures with known values, for the tests and the benchmark."""

import mo_dists as mo
from mo_dists import reliability as rel

ALPHAS = [0.95, 0.03, 0.015, 0.005]


def dodecahedron():
    """Its 30 edges, and two opposite nodes."""
    outer = [(i, (i + 1) % 10) for i in range(10)]
    spokes = [(i, 10 + i) for i in range(10)]
    inner = [(10 + i, 10 + (i + 2) % 10) for i in range(10)]
    return outer + spokes + inner, (0, 5)


def bridge():
    """Five blocks of four trains of three parts. The four copies of a part are a group."""
    law = mo.independent([rel.alpha_factor(ALPHAS, 4e-6, testing="non-staggered")] * 15)
    blocks = [
        rel.at_least(3, [rel.any_of(range(first + i, first + 12, 4)) for i in range(4)])
        for first in range(0, 60, 12)
    ]
    return law, blocks


def grid(side):
    """The edges of a square grid, and two opposite corners."""
    nodes = [(i, j) for i in range(side) for j in range(side)]
    edges = [((i, j), (i + 1, j)) for i, j in nodes if i + 1 < side]
    return edges + [((i, j), (i, j + 1)) for i, j in nodes if j + 1 < side], (nodes[0], nodes[-1])
