"""A user's matrix of loadings, checked and cut into the columns of the factors, or their labels."""

from collections.abc import Hashable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..._base import checks as check
from .structures._factors import Column

_LOADING = check.Interval(1e-150, 1e150, True, True)


class _Sparse(Protocol):
    def tocsc(self) -> Any: ...


Loadings: TypeAlias = ArrayLike | _Sparse


def parse_loadings(loadings: Any, count: int) -> tuple[int, list[Column]]:
    """The dimension and the columns of a dense or scipy.sparse matrix with `count` columns."""
    sparse = hasattr(loadings, "tocsc")
    matrix = loadings if sparse else check.real_array("loadings", loadings)
    if len(matrix.shape) != 2 or matrix.shape[1] != count or not matrix.shape[0]:
        raise ValueError(
            f"loadings must have shape (dim, {count}), a column for each factor, got {matrix.shape}"
        )
    if sparse:
        matrix = scipy.sparse.csc_array(matrix, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        members = np.split(matrix.indices.astype(np.int64), matrix.indptr[1:-1])
        values = np.split(check.real_array("loadings", matrix.data), matrix.indptr[1:-1])
    else:
        members = [np.flatnonzero(column) for column in matrix.T]
        values = [column[rows] for column, rows in zip(matrix.T, members, strict=True)]
    for factor, (rows, column) in enumerate(zip(members, values, strict=True)):
        if not (valid := _LOADING.holds(column)).all():
            at = np.argmin(valid)
            raise ValueError(
                f"loadings must not be negative (0, or in {_LOADING}), got {column[at]} for "
                f"component {rows[at]} on factor {factor}"
            )
    return matrix.shape[0], list(zip(members, values, strict=True))


def parse_labels(labels: Any, groups: Mapping[Any, Any]) -> list[Hashable]:
    """The group of each component."""
    given = check.sequence("labels", labels, "a list with one label for each component")
    given = [label.item() if isinstance(label, np.generic) else label for label in given]
    if not given:
        raise ValueError("labels must hold one label for each component, got none")
    for component, label in enumerate(given):
        if not isinstance(label, Hashable) or label not in groups:
            raise ValueError(
                f"the label {label!r} of component {component} has no group; groups has "
                f"{check.brief(list(groups))}"
            )
    return given
