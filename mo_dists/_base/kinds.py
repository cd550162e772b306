"""Covariance matrices at one integral for each pair of kinds of interchangeable components."""

import numpy as np

from .._numerics.jit import Array
from . import checks as check
from .distribution import Distribution

MAX_KINDS = 200


def kinds_of_rows(table: Array) -> Array:
    """Numbers from 0 on, the same for equal rows."""
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def cov_by_kinds(law: Distribution, kinds: Array) -> Array:
    """The covariance matrix of a law that swapping two components of one kind leaves unchanged."""
    count = int(kinds.max()) + 1
    what = "in cov(), at an integral for each pair, the number of components that differ in law"
    check.within_limit(what, count, MAX_KINDS, "take a marginal() first")
    groups, table = [np.flatnonzero(kinds == k) for k in range(count)], np.zeros((count, count))
    for a, b in zip(*np.triu_indices(count), strict=True):
        pair = int(groups[a][0]), int(groups[b][-1])
        if pair[0] != pair[1]:
            table[a, b] = table[b, a] = law._select(pair)._covariance()
    out = table[np.ix_(kinds, kinds)]
    np.fill_diagonal(out, law.var())
    return out
