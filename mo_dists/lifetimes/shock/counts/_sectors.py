"""Names that are independent given a common factor and one factor for each of disjoint sectors."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...._base import checks as check
from ...._numerics import losses as sums
from ...._numerics.doubles import SAFE_MAX
from ...._numerics.gauss import Rule
from ...._numerics.jit import Array
from ...._numerics.parallel import for_each_block
from ....additive._factor_law import TOLERANCE, FactorLaw, checked
from ....additive._levy import LevyPiece
from ....additive._piece import Piece
from ....bernstein._blocks import Blocks
from ....bernstein._exponent import exponent_of
from ....bernstein._terms import DriftTerm
from ..._losses import MAX_WORK, SIGNIFICANT, SIMULATE_LOSSES, Exposures, Losses, tail_rates

_NO_FACTOR = Rule(np.zeros(1), np.ones(1))
_NODES_AT_ONCE = 8
_LIGHT_WORK = 2e8  # up to here no mass is dropped that double precision can hold
_LEAST_CUT, _CUT = 1e-300, 1e-30
_NEGLIGIBLE = 1e-36  # a weight in a double integral that is dropped, well below that cut
_BAND_DEVIATIONS = 12.0  # the mean width of the band above `_CUT`, in the largest deviation
_NAME_COST = 50  # of adding a name to a band of any width
_BAND_SPEED = 3.0  # how much quicker a term is in a band, which stays in the cache
_DERIVED_PASSES = 8  # the cost of shares or a density, in laws
Mixture = tuple[Any, ...]  # a group, given the common factor, as the arguments of `mixed_law`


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
            alone = Blocks.alone(loadings)
            out[members] += np.exp(piece.log_rates(np.full(members.size, t), alone))
        for pieces, members, loadings in self.factors:
            out[members] += loadings * sum(piece.drift(t, rate=True) for piece in pieces)
        return out


def _only_drifts(piece: Piece) -> bool:
    return isinstance(piece, LevyPiece) and all(
        isinstance(term, DriftTerm) for term in exponent_of(piece.psi).terms
    )


def _chances(hazards: Array) -> Array:
    """Those of death and of survival, on the last axis but one."""
    return np.stack([-np.expm1(-hazards), np.exp(-hazards)], axis=-2)


def _law_of_sum(groups: list[Mixture]) -> Array:
    return functools.reduce(sums.convolve, [sums.mixed_law(*group) for group in groups])


def allowed_in_shares(shares: Array) -> float:
    """The error of an integral over a factor that is allowed in the shares of the names."""
    return 100.0 * TOLERANCE * shares.max()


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

    def _sector_rules(self, rules: Sequence[Rule]) -> list[tuple[Array, Array]]:
        """For each group the `given` and `weights` of its mixture, from all factors' rules."""
        model, inner = self._model, rules[1:] if self._model.common else rules
        own = [
            (_chances(nodes[:, None] * sector.loadings), weights)
            for (nodes, weights), sector in zip(inner, model.sectors, strict=True)
        ]
        rest = model.groups[len(own) :]
        return own + [(_chances(np.zeros((1, names.size))), np.ones(1)) for names in rest]

    def _cut(self, nodes: int, inner: list[tuple[Array, Array]], most: Array, passes: int) -> float:
        """The mass below which a term is dropped. It refuses work that would take too long."""
        groups, work = self._model.groups, 0.0
        for names, (_, weights) in zip(groups, inner, strict=True):
            band = min(most[names].sum(), _BAND_DEVIATIONS * np.linalg.norm(most[names])) / 2.0
            work += weights.size * names.size * (band + _NAME_COST)
        work = nodes * (work + (len(groups) > 1) * float(most.sum()) ** 2 / 8.0)
        what = "the work of an exact count or loss under factors"
        instead = f"take a coarser unit, or {SIMULATE_LOSSES}"
        check.within_limit(what, passes * work / _BAND_SPEED, MAX_WORK, instead)
        return _LEAST_CUT if work < _LIGHT_WORK and not self._nested else _CUT

    def _over_common(
        self,
        function: Callable[[list[Mixture]], Array],
        rules: Sequence[Rule],
        exposures: Exposures,
        passes: int = 1,
    ) -> tuple[Array, float]:
        """The integral of a function of the groups, and a bound on the mass that is dropped."""
        model, hazards, totals = self._model, self._own_hazards, {}
        outer, inner = rules[0] if model.common else _NO_FACTOR, self._sector_rules(rules)
        cut = self._cut(outer.nodes.size, inner, exposures.most, passes)
        groups = [(g, *own, *exposures.take(g)) for g, own in zip(model.groups, inner, strict=True)]

        def work(_: int, some: slice) -> None:
            total = 0.0
            for node, weight in zip(outer.nodes[some], outer.weights[some], strict=True):
                chances = _chances(hazards + node * model.common_loadings)
                least = cut / min(abs(weight), 1.0)
                given = [(chances.take(names, 1), *rest, least) for names, *rest in groups]
                total = total + weight * function(given)
            totals[some.start] = total

        for_each_block(work, outer.nodes.size, _NODES_AT_ONCE, 1 if cut == _LEAST_CUT else None)
        nodes = outer.nodes.size * max(weights.size for _, weights in inner)
        return np.sum([totals[start] for start in sorted(totals)], axis=0), cut * nodes * model.dim

    @np.errstate(all="ignore")
    def law(self, exposures: Exposures) -> tuple[Array, Array]:
        def integral(laws: list[FactorLaw], rough: bool) -> Array:
            rules = [law.rule(rough) for law in laws]
            masses, dropped = self._over_common(_law_of_sum, rules, exposures)
            return np.array([masses, np.cumsum(masses), np.full(masses.size, dropped)])

        (masses, _, dropped), errors = self._checked(integral, lambda _: TOLERANCE)
        return masses, errors[0] + dropped

    @np.errstate(all="ignore")
    def shares(self, exposures: Exposures, payoff: Array) -> Array:
        def given(groups: list[Mixture]) -> Array:
            out, paid = np.empty(self._model.dim), [payoff]
            if len(groups) > 1:
                paid = sums.payoffs_of_parts([sums.mixed_law(*group) for group in groups], payoff)
            for names, group, own in zip(self._model.groups, groups, paid, strict=True):
                out[names] = sums.mixed_shares(own, *group)
            return out

        def integral(laws: list[FactorLaw], rough: bool) -> Array:
            rules = [law.rule(rough) for law in laws]
            return self._over_common(given, rules, exposures, _DERIVED_PASSES)[0]

        return self._checked(integral, allowed_in_shares)[0]

    @np.errstate(all="ignore")
    def flux(self) -> Array:
        """The density of the k-th death. It is 0 where it is too small to be told from 0."""
        model, ones = self._model, Exposures.ones(self._model.dim)
        rates = model.own_rates(self._t)

        def given(jumps: list[tuple[Array, Array]], groups: list[Mixture]) -> Array:
            laws, flows = [sums.mixed_law(*group) for group in groups], []
            for i, (own, chances, weights, steps, extra, cut) in enumerate(groups):
                flows.append(sums.mixed_flow(own, chances, weights, rates[model.groups[i]], cut))
                if i < len(model.sectors):
                    change = sums.mixed_law(own, *jumps[i], steps, extra, cut)
                    flows[i][:-1] += tail_rates(laws[i], change)
            return np.array(sums.convolve_with_changes(laws, flows))

        def integral(laws: list[FactorLaw], rough: bool) -> Array:
            rules, jumps = [law.rule(rough) for law in laws], [law.jump_rule(rough) for law in laws]
            at_node = functools.partial(given, self._sector_rules(jumps))
            masses, flow = self._over_common(at_node, rules, ones, _DERIVED_PASSES)[0]
            if not (model.common and jumps[0].nodes.size):
                return flow[:-1]
            change = self._over_common(_law_of_sum, [jumps[0], *rules[1:]], ones)[0]
            return flow[:-1] + tail_rates(masses, change)

        def allowed(flux: Array) -> float:  # a density is a probability over a time
            return 10.0 * TOLERANCE * max(flux.max(), min(1.0 / self._t, SAFE_MAX))

        flux, errors = self._checked(integral, allowed)
        return np.where(flux > SIGNIFICANT * errors, flux, 0.0)
