"""The likelihood of the deaths counted in cohorts, of one class or several that share factors."""

import contextlib
import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..._base import checks as check
from ..._base.tables import Labels
from ..._numerics import counting
from ..._numerics.errors import AccuracyError
from ..._numerics.gauss import Rule
from ..._numerics.jit import Array
from ...additive._factor_law import FactorLaw, checked
from ...additive._piece import Piece
from ...bernstein import BernsteinFunction
from ...bernstein._exponent import exponent_of
from ...bernstein._terms import DriftTerm
from ...lifetimes.shock._base import shocks_of
from ...lifetimes.shock._extendible import extendible_mo
from ...lifetimes.shock._losses import sector_model_of
from ...lifetimes.shock.counts._sectors import SectorModel
from ..rates._pooled import log_ways

TOLERANCE = 1e-7  # of the log-likelihood of one row
_LOG_TINY = -700.0  # a smaller chance has lost digits, and a search stops where it underflows
_NO_FACTOR = Rule(np.zeros(1), np.ones(1))
_IMPOSSIBLE = -1e290  # the log of 0, as a number that 0 can multiply
_STEPS_IN_AN_OCTAVE = 2
_NEGLIGIBLE = 1e-40  # a factor's chance that a search leaves out; its end is checked with them all


@dataclass(frozen=True)
class Cohorts(ABC):
    """A row for each period, of the length `spans`. The model is whatever `build` returns."""

    alive: Array
    dead: Array
    spans: Array
    labels: Labels

    @abstractmethod
    def terms(self, model: Any, /) -> Array:
        """The log-likelihood of each row."""

    @abstractmethod
    def failure(self, model: Any, /) -> str:
        """Why the terms cannot be trusted at the end of a search, if so."""

    def law(self, model: Any) -> Any:
        return model

    def describe(self, row: int) -> str:
        return f"the cohort in {self.labels.row(row)}"


class OneClass(Cohorts):
    """Under a Bernstein function."""

    def law(self, model: BernsteinFunction) -> Any:
        return extendible_mo(model, int(self.alive.max()))

    def describe(self, row: int) -> str:
        return f"{super().describe(row)}, with {self.dead[row]:.0f} of {self.alive[row]:.0f} dead,"

    @np.errstate(divide="ignore")
    def terms(self, model: BernsteinFunction) -> Array:
        alive, dead, law = self.alive, self.dead, self.law(model)
        if _independent(model):
            hazards = exponent_of(model).drift * self.spans
            deaths = scipy.special.xlogy(dead, -np.expm1(-hazards))
            return log_ways(alive, dead) + deaths - (alive - dead) * hazards
        rows = [(int(n), int(k), t) for n, k, t in zip(alive, dead, self.spans, strict=True)]
        q = law.generator()
        chances = {row: _chance(q, *row) for row in set(rows)}
        return np.log([chances[row] for row in rows])

    def failure(self, model: BernsteinFunction) -> str:
        if _independent(model) or (logs := self.terms(model)).min() >= _LOG_TINY:
            return ""
        worst = self.describe(int(logs.argmin()))
        return f"{worst} is too unlikely under this family for double precision"


def _independent(psi: BernsteinFunction) -> bool:
    """Whether it is only a drift. Counts are then binomial, and their chances often underflow."""
    return all(isinstance(term, DriftTerm) for term in exponent_of(psi).terms)


def _chance(q: Array, size: int, deaths: int, t: float) -> float:
    """P(`deaths` of `size` die by t), from the generator of a cohort at least as large."""
    # Greater counts never come back, so one idle state stands for them all.
    counts = slice(len(q) - 1 - size, len(q) - size + deaths)
    return counting.propagate(np.pad(q[counts, counts], (0, 1)), np.eye(1, deaths + 2)[0], t)[-2]


@functools.lru_cache(32)
def _factor_rule(pieces: tuple[Piece, ...], t: float, steps: bytes, sizes: bytes) -> Rule:
    """For loadings that are rounded up to steps, so that most moves of a search share a rule."""
    loadings = 2.0 ** (np.frombuffer(steps) / _STEPS_IN_AN_OCTAVE)
    each = loadings.repeat(np.frombuffer(sizes, np.int64))
    return FactorLaw(pieces, t, each, negligible=_NEGLIGIBLE).rule()


class Classes(Cohorts):
    """A column for each class, under a factor law with a component for each."""

    def _sectors(self, law: Any) -> SectorModel:
        shocks, classes = shocks_of(law), self.alive.shape[1]
        model = sector_model_of(shocks, classes=True) if shocks else None
        if model is None:
            raise ValueError(
                "with a column for each class, build must return a factor law with a common factor "
                "and disjoint sectors, such as mo.factor_mo([psi], loadings), got "
                f"{check.brief(law)}"
            )
        if model.dim != classes:
            raise ValueError(
                f"build must return a component for each of the {classes} classes, got {model.dim}"
            )
        return model

    @property
    def _largest(self) -> Array:
        return self.alive.max(axis=0).clip(1).astype(np.int64)

    @np.errstate(all="ignore")
    def terms(self, law: Any) -> Array:
        model, out = self._sectors(law), np.empty(self.spans.size)
        for t in np.unique(self.spans).tolist():
            rules = [
                _factor_rule(
                    tuple(pieces),
                    t,
                    np.ceil(_STEPS_IN_AN_OCTAVE * np.log2(loadings)).tobytes(),
                    self._largest[members].tobytes(),
                )
                for pieces, members, loadings in model.factors
            ]
            out[self.spans == t] = self._under(model, t, rules)
        return out

    @np.errstate(all="ignore")
    def failure(self, law: Any) -> str:
        model, used = self._sectors(law), self.terms(law)
        factors = [(f.pieces, f.loadings.repeat(self._largest[f.members])) for f in model.factors]

        def integral(t: float, laws: list[FactorLaw], rough: bool) -> Array:
            return self._under(model, t, [own.rule(rough) for own in laws])

        def is_off(t: float) -> bool:
            exact = checked(factors, t, functools.partial(integral, t), lambda _: TOLERANCE)[0]
            return bool(abs(exact - used[self.spans == t]).max() > 100.0 * TOLERANCE)

        with contextlib.suppress(AccuracyError):
            if not any(map(is_off, np.unique(self.spans).tolist())):
                return ""
        return (
            "some counts lie too far in the tail of a factor for the likelihood to be accurate; "
            "start elsewhere, or take a factor with a heavier tail"
        )

    def _under(self, model: SectorModel, t: float, rules: list[Rule]) -> Array:
        """Given the factors, each class has a binomial count."""
        alive, dead = self.alive[self.spans == t], self.dead[self.spans == t]
        outer = rules.pop(0) if model.common else _NO_FACTOR
        hazards = model.own_hazards(t) + outer.nodes[:, None] * model.common_loadings
        logs = np.log(outer.weights)[:, None] + log_ways(alive, dead).sum(axis=1)
        for i, names in enumerate(model.groups):
            nodes, weights = rules[i] if i < len(rules) else _NO_FACTOR
            loadings = model.sectors[i].loadings if i < len(rules) else 0.0
            own = hazards[:, None, names] + nodes[:, None] * loadings
            given = np.fmax(np.log(-np.expm1(-own)), _IMPOSSIBLE) @ dead[:, names].T
            given += np.fmax(-own, _IMPOSSIBLE) @ (alive - dead)[:, names].T
            logs += scipy.special.logsumexp(given + np.log(weights)[:, None], axis=1)
        out = scipy.special.logsumexp(logs, axis=0)
        return np.where(out > 0.5 * _IMPOSSIBLE, out, -np.inf)
