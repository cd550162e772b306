"""Numbers that belong to whole rows of the data: weights and covariates."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base import checks as check
from .._base.tables import Labels, aligned, numbers
from .._numerics.jit import Array

_COLLINEAR = 1e-10  # the share of a column's variance that the earlier columns leave unexplained


class Covariates(NamedTuple):
    """A matrix with a row for each unit, and the names of its columns."""

    values: Array
    names: tuple[Any, ...]


def _by_row(name: str, table: Any, count: int, data: Labels) -> Array:
    own = Labels.of(table)
    values = numbers(name, table, own)
    if values.ndim not in (1, 2) or (own.rows is None and len(values) != count) or not values.size:
        raise ValueError(
            f"{name} must have a row for each of the {count} rows of data, got shape {values.shape}"
        )
    values = aligned(name, values, Labels(own.rows), "data", Labels(data.rows))
    if len(values) != count:
        raise ValueError(f"{name} must have the {count} rows of data, got {len(values)}")
    return np.array(values.reshape(count, -1), order="C")


def read_weights(weights: Any, count: int, data: Labels) -> Array:
    values = _by_row("weights", weights, count, data)
    if values.shape[1] != 1:
        raise ValueError(f"weights must hold one number a row, got shape {values.shape}")
    values = values[:, 0]
    data.require("weights", values, (values >= 0.0) & (values < np.inf), "be finite and at least 0")
    if not values.any():
        raise ValueError("weights must not all be 0")
    return check.read_only(values)


def _require_independent(name: str, covariates: Covariates, weights: Array | None) -> None:
    """The rates are an intercept, so a constant column is collinear too."""
    values, names = covariates
    values = values if weights is None or weights.all() else values[weights > 0.0]
    centred = values - values[0]  # which makes a constant column exactly 0
    centred -= centred.mean(axis=0)
    products = centred.T @ centred
    spreads = np.sqrt(np.diag(products))
    for j, label in enumerate(names):
        if spreads[j] == 0.0:
            raise ValueError(
                f"{name} must vary between rows, but column {label!r} is constant, and so "
                "collinear with the rates; leave it out"
            )
        correlations = products[: j + 1, : j + 1] / np.outer(spreads[: j + 1], spreads[: j + 1])
        slopes = np.linalg.solve(correlations[:j, :j], correlations[:j, j])
        if 1.0 - slopes @ correlations[:j, j] < _COLLINEAR:
            others = [names[i] for i in np.flatnonzero(abs(slopes) > _COLLINEAR**0.5)]
            raise ValueError(
                f"{name} must not be collinear, but column {label!r} follows from "
                f"{check.brief(others)} and a constant; leave one of them out"
            )


def read_matrix(name: str, table: Any, count: int, data: Labels) -> Covariates:
    """A matrix, a table or a dict of columns, with `count` rows in the order of `data`."""
    names: Any
    if isinstance(table, Mapping):
        columns = [_by_row(f"{name}[{key!r}]", own, count, data) for key, own in table.items()]
        if not columns or any(column.shape[1] != 1 for column in columns):
            raise ValueError(f"{name} must hold one column under each name, got {list(table)}")
        values, names = np.hstack(columns), list(table)
    else:
        values, names = _by_row(name, table, count, data), Labels.of(table).columns
        if names is None and values.shape[1] == 1 and getattr(table, "name", None):
            names = [table.name]
    names = tuple(names or (f"x{j}" for j in range(values.shape[1])))
    if len(set(names)) < len(names):
        raise ValueError(f"{name} must name each column once, got {check.brief(names)}")
    Labels(data.rows, list(names)).require(name, values, np.isfinite(values), "be finite")
    return Covariates(check.read_only(values), names)


def read_covariates(
    given: Any, shape: tuple[int, ...], data: Labels, weights: Array | None
) -> dict[tuple[int, ...] | None, Covariates]:
    """The covariates of each shock that has some, or under None those of all shocks."""
    by_shock = isinstance(given, Mapping) and not all(isinstance(key, str) for key in given)
    out: dict[tuple[int, ...] | None, Covariates] = {}
    for key, table in given.items() if by_shock else [(None, given)]:
        name, shock = "covariates", None
        if by_shock:
            shock = tuple(sorted(check.components("a shock of covariates", key, shape[1])))
            name = f"covariates[{shock}]"
        if shock in out:
            raise ValueError(f"covariates must name each shock once, got {shock} twice")
        out[shock] = read_matrix(name, table, shape[0], data)
        _require_independent(name, out[shock], weights)
    return out
