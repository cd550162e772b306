"""Names that are independent given a common factor and one factor for each of disjoint sectors."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...._base import checks as check
from ...._numerics.gauss import Rule
from ...._numerics.jit import Array
from ...._numerics.losses import (
    convolve,
    mixed_flow,
    mixed_law,
    mixed_shares,
    payoffs_of_parts,
)
from ...._numerics.parallel import for_each_block
from ....additive._factor_law import TOLERANCE, FactorLaw, checked
from ....additive._jumps import drift_of
from ....additive._levy import LevyPiece
from ....additive._piece import Piece, alone
from ....bernstein._exponent import exponent_of
from ....bernstein._terms import DriftTerm
from ..._losses import MAX_WORK, SIMULATE_LOSSES, Exposures, Losses, crossing_rates

_SIGNIFICANT = 100.0  # a density must be this many times its estimated error
_NO_FACTOR = Rule(np.zeros(1), np.ones(1))
_NODES_AT_ONCE = 8
_LIGHT_WORK = 2e8  # up to here no mass is dropped that double precision can hold
_LEAST_CUT, _CUT = 1e-300, 1e-30
_NEGLIGIBLE = 1e-36  # a weight in a double integral that is dropped, well below that cut
_BAND_DEVIATIONS = 12.0  # the mean width of the band above `_CUT`, in the largest deviation
_NAME_COST = 50  # of adding a name to a band of any width
_BAND_SPEED = 3.0  # how much quicker a term is in a band, which stays in the cache
_DERIVED_PASSES = 8  # the cost of shares or a density, in laws


class Shared(NamedTuple):
    """A factor, as the sum of some pieces, with its members and their loadings."""

    pieces: list[Piece]
    members: Array
    loadings: Array


@dataclass(frozen=True)
class SectorModel:
    """`own` are the pieces that tie no names together. A name is in at most one sector."""

    dim: int
    common: Shared | None
    sectors: list[Shared]
    own: list[tuple[Piece, Array, Array]]

    @classmethod
    def of(
        cls, dim: int, factors: Iterable[tuple[Piece, Array, Array]], classes: bool = False
    ) -> "SectorModel | None":
        """The model of some pieces with their members and loadings, if they form one.

        With `classes` a component stands for many names, so that a factor of one is shared too.
        """
        own = []
        merged: dict[Any, Any] = {}
        for piece, members, loadings in factors:
            if _only_drifts(piece) or (members.size == 1 and not classes):
                own.append((piece, members, loadings))
                continue
            if isinstance(piece, LevyPiece) and (top := loadings.max()) != 1.0:
                piece, loadings = LevyPiece(piece.psi.stretched(top), piece.clock), loadings / top
            key = members.tobytes(), np.log(loadings).round(13).tobytes()
            merged.setdefault(key, Shared([], members, loadings)).pieces.append(piece)
        shared = sorted(merged.values(), key=lambda factor: -factor.members.size)
        felt = np.zeros(dim, int)
        for factor in shared:
            felt[factor.members] += 1
        if felt.max() <= 1 and len(shared) != 1:
            return cls(dim, None, shared, own)
        for i, factor in enumerate(shared if felt.max() <= 2 else []):
            if np.count_nonzero(felt[factor.members] == 2) == np.count_nonzero(felt == 2):
                return cls(dim, factor, shared[:i] + shared[i + 1 :], own)
        return None

    @property
    def factors(self) -> list[Shared]:
        """The common factor, if there is one, and then those of the sectors."""
        return ([self.common] if self.common else []) + self.sectors

    @functools.cached_property
    def groups(self) -> list[Array]:
        """The members of each sector, and then the names in none, if there are any."""
        groups = [sector.members for sector in self.sectors]
        rest = np.setdiff1d(np.arange(self.dim), np.concatenate([np.zeros(0, int), *groups]))
        return [*groups, rest] if rest.size else groups

    @functools.cached_property
    def common_loadings(self) -> Array:
        out = np.zeros(self.dim)
        if self.common:
            out[self.common.members] = self.common.loadings
        return out

    def own_hazards(self, t: float) -> Array:
        out = np.zeros(self.dim)
        for piece, members, loadings in self.own:
            out[members] += piece.value(np.array([t]), loadings)
        return out

    def own_rates(self, t: float) -> Array:
        """The rate at which each name dies by its own pieces, and by the drifts of the others."""
        out = np.zeros(self.dim)
        for piece, members, loadings in self.own:
            out[members] += np.exp(piece.log_rates(np.full(members.size, t), alone(loadings)))
        for pieces, members, loadings in self.factors:
            out[members] += loadings * sum(drift_of(piece, t, rate=True) for piece in pieces)
        return out


def _only_drifts(piece: Piece) -> bool:
    return isinstance(piece, LevyPiece) and all(
        isinstance(term, DriftTerm) for term in exponent_of(piece.psi).terms
    )


def _chances(hazards: Array) -> Array:
    """Those of death and of survival, on the last axis but one."""
    return np.stack([-np.expm1(-hazards), np.exp(-hazards)], axis=-2)


class SectorLosses(Losses):
    """At one time. Given the common factor, each sector is integrated over its own."""

    def __init__(self, model: SectorModel, t: float) -> None:
        self._model, self._t, self._nested = model, t, bool(model.common and model.sectors)

    @functools.cached_property
    def _own_hazards(self) -> Array:
        return self._model.own_hazards(self._t)

    def _checked(
        self,
        integral: Callable[[list[FactorLaw], bool], Array],
        allowed: Callable[[Array], Array | float],
    ) -> tuple[Array, Array]:
        factors = [(factor.pieces, factor.loadings) for factor in self._model.factors]
        if not factors:
            values = integral([], False)
            return values, np.zeros(values.shape)
        return checked(factors, self._t, integral, allowed, _NEGLIGIBLE * self._nested)

    def _rules(self, rules: Sequence[Rule]) -> tuple[Rule, list[tuple[Array, Array]]]:
        """The common factor's rule, and for each group the `given` and `weights` of a mixture."""
        model, inner = self._model, list(rules)
        outer = inner.pop(0) if model.common else _NO_FACTOR
        mixtures = [
            (_chances(nodes[:, None] * sector.loadings), weights)
            for (nodes, weights), sector in zip(inner, model.sectors, strict=True)
        ]
        rest = [(_chances(np.zeros((1, g.size))), np.ones(1)) for g in model.groups[len(inner) :]]
        return outer, mixtures + rest

    def _cut(
        self, outer: Rule, mixtures: list[tuple[Array, Array]], most: Array, passes: int = 1
    ) -> float:
        """The mass below which a term is dropped. It refuses work that would take too long."""
        groups, work = self._model.groups, 0.0
        for names, (_, weights) in zip(groups, mixtures, strict=True):
            band = min(most[names].sum(), _BAND_DEVIATIONS * np.linalg.norm(most[names])) / 2.0
            work += weights.size * names.size * (band + _NAME_COST)
        work = outer.nodes.size * (work + (len(groups) > 1) * float(most.sum()) ** 2 / 8.0)
        what = "the work of an exact count or loss under factors"
        instead = f"take a coarser unit, or {SIMULATE_LOSSES}"
        check.within_limit(what, passes * work / _BAND_SPEED, MAX_WORK, instead)
        return _LEAST_CUT if work < _LIGHT_WORK and not self._nested else _CUT

    def _over_common(
        self, rule: Rule, cut: float, function: Callable[[list[Array], float], Array]
    ) -> Array:
        """The integral of a function of each group's `own` chances, and of the cut at that node."""
        model, hazards = self._model, self._own_hazards
        groups, loadings, sums = model.groups, model.common_loadings, {}

        def work(_: int, some: slice) -> None:
            total = 0.0
            for node, weight in zip(rule.nodes[some], rule.weights[some], strict=True):
                chances = _chances(hazards + node * loadings)
                own = [chances.take(names, axis=1) for names in groups]
                total = total + weight * function(own, cut / min(abs(weight), 1.0))
            sums[some.start] = total

        for_each_block(work, rule.nodes.size, _NODES_AT_ONCE, 1 if cut == _LEAST_CUT else None)
        return np.sum([sums[start] for start in sorted(sums)], axis=0)

    def _laws(
        self, mixtures: list[tuple[Array, Array]], exposures: Exposures
    ) -> Callable[[list[Array], float], list[Array]]:
        """What gives the law of each group's loss, at a node of the common factor."""
        parts = [exposures.take(names) for names in self._model.groups]
        return lambda own, cut: [
            mixed_law(chances, *mixture, *part, cut)
            for chances, mixture, part in zip(own, mixtures, parts, strict=True)
        ]

    def _law_under(self, rules: Sequence[Rule], exposures: Exposures) -> tuple[Array, float]:
        outer, mixtures = self._rules(rules)
        cut, laws = self._cut(outer, mixtures, exposures.most), self._laws(mixtures, exposures)
        masses = self._over_common(outer, cut, lambda *at: functools.reduce(convolve, laws(*at)))
        mixed = outer.nodes.size * max(weights.size for _, weights in mixtures)
        return masses, cut * mixed * self._model.dim

    @np.errstate(all="ignore")
    def law(self, exposures: Exposures) -> tuple[Array, Array]:
        def integral(laws: list[FactorLaw], rough: bool) -> Array:
            masses, dropped = self._law_under([law.rule(rough) for law in laws], exposures)
            return np.array([masses, np.cumsum(masses), np.full(masses.size, dropped)])

        (masses, _, dropped), errors = self._checked(integral, lambda _: TOLERANCE)
        return masses, errors[0] + dropped

    @np.errstate(all="ignore")
    def shares(self, exposures: Exposures, payoff: Array) -> Array:
        groups = self._model.groups
        parts = [exposures.take(names) for names in groups]

        def integral(factor_laws: list[FactorLaw], rough: bool) -> Array:
            outer, mixtures = self._rules([law.rule(rough) for law in factor_laws])
            laws = self._laws(mixtures, exposures)

            def given(own: list[Array], cut: float) -> Array:
                out = np.empty(self._model.dim)
                paid = payoffs_of_parts(laws(own, cut), payoff) if groups[1:] else [payoff]
                for i, names in enumerate(groups):
                    out[names] = mixed_shares(own[i], *mixtures[i], *parts[i], cut, paid[i])
                return out

            cut = self._cut(outer, mixtures, exposures.most, _DERIVED_PASSES)
            return self._over_common(outer, cut, given)

        return self._checked(integral, lambda shares: 100.0 * TOLERANCE * shares.max())[0]

    @np.errstate(all="ignore")
    def flux(self) -> Array:
        """The density of the k-th death. It is 0 where it is too small to be told from 0."""
        model, ones = self._model, Exposures.ones(self._model.dim)
        rates = model.own_rates(self._t)

        def integral(factor_laws: list[FactorLaw], rough: bool) -> Array:
            rules = [law.rule(rough) for law in factor_laws]
            jump_rules = [law.jump_rule(rough) for law in factor_laws]
            (outer, mixtures), jumps = self._rules(rules), self._rules(jump_rules)[1]
            laws = self._laws(mixtures, ones)

            def given(own: list[Array], cut: float) -> Array:
                masses, flow = np.ones(1), np.zeros(1)  # flow[j] leaves the counts up to j
                for i, (law, names) in enumerate(zip(laws(own, cut), model.groups, strict=True)):
                    its = mixed_flow(own[i], *mixtures[i], rates[names], cut)
                    if i < len(model.sectors):
                        change = mixed_law(own[i], *jumps[i], *ones.take(names), cut)
                        its[:-1] += crossing_rates(law, change)
                    flow = convolve(flow, law) + convolve(masses, its)
                    masses = convolve(masses, law)
                return np.array([masses, flow])

            cut = self._cut(outer, mixtures, ones.most, _DERIVED_PASSES)
            masses, flow = self._over_common(outer, cut, given)
            if not (model.common and jump_rules[0].nodes.size):
                return flow[:-1]
            change = self._law_under([jump_rules[0], *rules[1:]], ones)[0]
            return flow[:-1] + crossing_rates(masses, change)

        def allowed(flux: Array) -> float:  # a density is a probability over a time
            return 10.0 * TOLERANCE * max(flux.max(), min(1.0 / self._t, 1e300))

        flux, errors = self._checked(integral, allowed)
        return np.where(flux > _SIGNIFICANT * errors, flux, 0.0)
