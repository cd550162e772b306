"""Covariates z of a row, whose effects β multiply its hazards by exp(β·z)."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base import checks as check
from .._base.tables import Labels, real_array
from .._likelihood.covariates import Covariates
from .._likelihood.data import LifetimeData
from .._likelihood.forms import Form, ListedForm
from .._likelihood.recorded import LogLikelihood
from .._likelihood.shock_sets import ShockSets
from .._numerics.jit import Array
from ..lifetimes.shock._base import shocks_of
from ..lifetimes.shock._proportional import with_hazards_times
from ..lifetimes.shock.structures._listed import ListedShocks
from ._parameters import Layout

COEF = "coef"  # the key of the effects in `params`
Shock = tuple[int, ...] | None  # None stands for all


class Regression(NamedTuple):
    """The law of a row whose covariates are 0, and their effects, if the data have any."""

    law: Any
    effects: Array


@dataclass(frozen=True)
class Effects:
    """A vector of effects has those of each group of covariates in turn. There may be none."""

    groups: dict[Shock, Covariates]

    @property
    def size(self) -> int:
        return sum(len(own.names) for own in self.groups.values())

    @property
    def by_shock(self) -> bool:
        return any(self.groups)

    @functools.cached_property
    def units(self) -> Array:
        """Effects that change the hazards of a typical row by a factor of e."""
        return np.array([1.0 / z.std() for own in self.groups.values() for z in own.values.T])

    def layout(self, shapes: Mapping[Any, Any]) -> Layout:
        """That of a law's parameters, followed by the effects."""
        each = {shock: Layout(dict.fromkeys(own.names, ())) for shock, own in self.groups.items()}
        if not each:
            return Layout(dict(shapes))
        if COEF in shapes:
            raise ValueError(f"no parameter may be named {COEF!r}, as the covariates' effects are")
        return Layout({**shapes, COEF: each[None] if None in each else Layout(dict(each))})

    def logs(self, effects: Array, rows: slice | Array = slice(None)) -> Array:
        """β·z, with a column for each group."""
        matrices = [own.values[rows] for own in self.groups.values()]
        parts = np.split(effects, np.cumsum([z.shape[1] for z in matrices])[:-1])
        return np.column_stack([z @ own for z, own in zip(matrices, parts, strict=True)])

    def means(self, rows: Array, weights: Array | None) -> Array:
        """The mean of each covariate over some rows, which may repeat."""
        means = [np.average(z[rows], 0, weights) for z, _ in self.groups.values()]
        return np.concatenate([[], *means])

    def laws(self, law: Any, effects: Array) -> Iterator[tuple[Array, Any]]:
        """The rows that have the same hazards, and their law."""
        for rows, logs in equal_rows(self.logs(effects)):
            yield rows, _law_at(law, dict(zip(self.groups, logs.tolist(), strict=True)))

    def require_shocks(self, shocks: list[tuple[int, ...]] | None) -> None:
        """Raise for covariates of a shock that is not among these; None if none are listed."""
        if self.by_shock and shocks is None:
            raise ValueError(
                "covariates by shock need listed shocks, as in marshall_olkin and generalized_mo; "
                "give this family one matrix for all its hazards"
            )
        for shock in filter(None, self.groups):
            if shock not in (shocks or []):
                known = check.brief(shocks)
                raise ValueError(f"covariates name the shock {shock}, which is none of {known}")

    def require_match(self, law: Any) -> None:
        """Raise unless these covariates can multiply the law's hazards."""
        if not self.groups:
            return
        if (shocks := shocks_of(law)) is None:
            raise ValueError(
                f"covariates multiply the hazards of shocks, and {check.brief(law)} is no shock "
                "model; fit each group of rows on its own"
            )
        self.require_shocks(list(shocks.by_set()) if isinstance(shocks, ListedShocks) else None)
        with_hazards_times(law, {})


class ProportionalLikelihood(LogLikelihood):
    """Its numbers are those of the form, and then the effects of the data's covariates."""

    def __init__(self, form: Form, data: LifetimeData, width: int) -> None:
        super().__init__(form, data, width)
        self._effects = Effects(data.covariates)
        # Which of the form's numbers each group multiplies.
        self._reach = np.zeros((len(data.covariates), width - self._effects.size))
        if isinstance(form, ListedForm):
            sets = ShockSets(form.dim, *form.summary_tables).tuples()
            hit = [[shock in (None, own) for own in sets] for shock in data.covariates]
            self._reach[:, : len(sets)] = hit
        else:
            self._reach[:, form.weights] = 1.0

    @np.errstate(all="ignore")
    def block(self, block: int, numbers: Array, with_gradient: bool) -> tuple[Array, Array]:
        rows, (own, effects) = self.blocks[block], np.split(numbers, [self._reach.shape[1]])
        multiples = np.exp(self._effects.logs(effects, rows)) @ self._reach
        multiples += 1.0 - self._reach.sum(axis=0)
        values, gradients = super().block(block, own * multiples, with_gradient)
        if not with_gradient:
            return values, gradients
        gradients *= multiples
        by_log = (self._reach * own) @ gradients.T
        groups = zip(by_log, self._effects.groups.values(), strict=True)
        return values, np.hstack([gradients, *(g[:, None] * z.values[rows] for g, z in groups)])


def equal_rows(table: Array) -> list[tuple[Array, Array]]:
    """Each distinct row of a table, after the numbers of the rows that equal it."""
    distinct, which = np.unique(table, return_inverse=True, axis=0)
    groups = np.split(np.argsort(which.ravel()), np.cumsum(np.bincount(which.ravel()))[:-1])
    return list(zip(groups, distinct, strict=True))


def by_shock(coef: dict[Any, Any]) -> dict[Shock, dict[Any, float]]:
    """`params["coef"]` with the keys of `Effects.groups`."""
    return coef if isinstance(next(iter(coef.values())), dict) else {None: coef}


def law_of_row(law: Any, coef: dict[Any, Any], covariates: Any) -> Any:
    """The law of one row, from `params["coef"]` and that row's covariates."""
    logs: dict[Shock, float] = {}
    for shock, effects in by_shock(coef).items():
        own = shock and isinstance(covariates, Mapping) and shock in covariates
        values = _values_of(list(effects), covariates[shock] if own else covariates)
        logs[shock] = float(values @ list(effects.values()))
    return _law_at(law, logs)


def _law_at(law: Any, logs: dict[Shock, float]) -> Any:
    if not all(abs(log) < math.log(np.finfo(float).max) for log in logs.values()):
        raise ValueError("covariates this far out put the hazards beyond double precision")
    return with_hazards_times(law, {shock: math.exp(log) for shock, log in logs.items()})


def _values_of(names: list[Any], row: Any) -> Array:
    """The values of these covariates: by name if the row has names, and else in their order."""
    labels = Labels.of(row)
    known = list(row) if isinstance(row, Mapping) else labels.columns
    known = list(labels.rows) if known is None and labels.rows is not None else known
    if known is not None:
        if lacking := [name for name in names if name not in known]:
            raise ValueError(f"covariates must include {lacking[0]!r}, got {check.brief(known)}")
        row = np.concatenate([np.ravel(real_array(f"covariate {n!r}", row[n])) for n in names])
    values = np.ravel(check.array_in("covariates", row, check.REAL))
    if values.size != len(names):
        raise ValueError(
            f"covariates must be one row, with a value for each of {check.brief(names)}, "
            f"got {values.size} values"
        )
    return values
