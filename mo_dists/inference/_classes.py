"""The likelihood of the deaths counted in several classes that share factors."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from .._base import checks as check
from .._numerics.gauss import Rule
from .._numerics.jit import Array
from ..additive._factor_law import FactorLaw, checked
from ..additive._piece import Piece
from ..lifetimes.shock._base import shocks_of
from ..lifetimes.shock._losses import sector_model_of
from ..lifetimes.shock.counts._sectors import SectorModel
from ._pooled import log_ways

TOLERANCE = 1e-7  # of the log-likelihood of one row
_NO_FACTOR = Rule(np.zeros(1), np.ones(1))
_IMPOSSIBLE = -1e290  # the log of 0, as a number that 0 can multiply
_STEPS_IN_AN_OCTAVE = 2
_NEGLIGIBLE = 1e-40  # a factor's chance that a search leaves out; its end is checked with them all


@functools.lru_cache(32)
def _factor_rule(pieces: tuple[Piece, ...], t: float, steps: bytes, sizes: bytes) -> Rule:
    """For loadings that are rounded up to steps, so that most moves of a search share a rule."""
    loadings = 2.0 ** (np.frombuffer(steps) / _STEPS_IN_AN_OCTAVE)
    each = loadings.repeat(np.frombuffer(sizes, np.int64))
    return FactorLaw(pieces, t, each, negligible=_NEGLIGIBLE).rule()


@dataclass(frozen=True)
class ClassCounts:
    """A row for each period, of the length `spans`, and a column for each class."""

    alive: Array
    dead: Array
    spans: Array

    def model_of(self, law: Any) -> SectorModel:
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
        """The log-likelihood of each row."""
        model, out = self.model_of(law), np.empty(self.spans.size)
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
    def checked_terms(self, law: Any) -> Array:
        """The same, or `AccuracyError` if the counts lie too far in the tail of a factor."""
        model, out = self.model_of(law), np.empty(self.spans.size)
        factors = [(f.pieces, f.loadings.repeat(self._largest[f.members])) for f in model.factors]

        def integral(t: float, laws: list[FactorLaw], rough: bool) -> Array:
            return self._under(model, t, [own.rule(rough) for own in laws])

        for t in np.unique(self.spans).tolist():
            found = checked(factors, t, functools.partial(integral, t), lambda _: TOLERANCE)
            out[self.spans == t] = found[0]
        return out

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
