"""An order of the components in which an event and a law fit into one trellis."""

import functools
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias, cast

import numpy as np
import scipy

from .._numerics.jit import Array
from ..lifetimes._base import Lifetimes, counts_of
from ..lifetimes._independent import parts_of
from ..lifetimes.markov._counts import MarkovCounts
from ..lifetimes.markov._markov_lifetimes import MarkovLifetimes
from ..lifetimes.min_stable._tieless import same_at_each_time
from ..lifetimes.shock._base import shocks_of
from ..lifetimes.shock.structures._base import Shocks
from ..lifetimes.shock.structures._by_size import SizeRates
from ..lifetimes.shock.structures._factors import Factors
from ..lifetimes.shock.structures._listed import ListedHazards, ListedShocks
from ..lifetimes.shock.structures._size_hazards import SizeHazards
from ._diagram import MAX_STEPS, TooLarge
from ._events import Event, diagram_of, walk
from ._groups import BySet, Exchangeable, Group, Listed, OneFactor
from ._trellis import MAX_EDGES, Trellis

# What the probes of a trellis are for, if it has any.
Purpose: TypeAlias = Literal["chance", "density", "components", "shocks"]

_MAX_LISTED_GROUP = 5  # an exchangeable group this small has a quicker table as a list of shocks
_MAX_LISTED_FACTOR = 10  # and so has a factor, which is then exact too
_MAX_DENSE_DIM, _DENSE = 15, 8  # with more shocks for each component, go through all their sets
_MAX_LOCAL_SHOCK = 8  # a larger shock is no reason to keep its components together
_FIRST_SHARE = 16  # every order first gets this part of the limits, as a good one needs little
DRAW_INSTEAD = "estimate from draws instead, as with fails.time(law.rvs(size))"


class Layout(NamedTuple):
    """`parts` has the group of each automaton of the trellis, and its components.

    Copies of a law share their group. The rows of a table are those of `groups` in turn.
    """

    order: list[int]
    groups: list[Group]
    parts: list[tuple[Group, Array]]
    trellis: Trellis


def layout_of(law: Lifetimes, event: Event, purpose: Purpose) -> Layout:
    """The first order that fits within small limits, or else within the full ones."""
    if event.components[-1] >= law.dim:
        raise ValueError(
            f"the event names component {event.components[-1]}, but the law has only the "
            f"components 0 to {law.dim - 1}"
        )
    for share in (_FIRST_SHARE, 1):
        tried = []
        for order in _orders(law, event):
            if order not in tried:
                tried.append(order)
                try:
                    return _lay_out(law, event, order, purpose, share)
                except TooLarge:
                    pass
    raise ValueError(
        f"the decision diagram is limited to {MAX_STEPS:,} steps, and to {MAX_EDGES:,} edges once "
        f"it is joined with the law, and this one is larger in each order tried; {DRAW_INSTEAD}"
    )


def _orders(law: Lifetimes, event: Event) -> Iterator[list[int]]:
    """Depth first, with and without each group drawn together; and last as they are numbered."""
    clusters = _clusters(law).tolist()
    for shallow_first in (True, False):
        order = [part for part in walk(event, shallow_first) if isinstance(part, int)]
        together: dict[int, list[int]] = {}
        for component in order:
            together.setdefault(clusters[component], []).append(component)
        yield [component for cluster in together.values() for component in cluster]
        yield order
    yield list(event.components)


def _clusters(law: Lifetimes) -> Array:
    """A number for each component, the same for those that depend closely on each other."""

    @functools.cache
    def within(group: Lifetimes) -> Array | int:
        shocks = shocks_of(group)
        if isinstance(shocks, Factors) and shocks.sector_model:
            sectors = np.empty(group.dim, int)
            for number, members in enumerate(shocks.sector_model.groups):
                sectors[members] = number
            return sectors
        if not isinstance(shocks, ListedShocks) or group.dim <= _MAX_LISTED_GROUP:
            return 0
        sets = shocks.sets.take(np.flatnonzero(shocks.sets.sizes <= _MAX_LOCAL_SHOCK))
        pairs = sets.members, sets.members[sets.offsets[sets.owners]]
        links = scipy.sparse.coo_matrix((np.ones(sets.members.size), pairs), (group.dim,) * 2)
        return scipy.sparse.csgraph.connected_components(links, directed=False)[1]

    out, first = np.empty(law.dim, int), 0
    for group, columns in parts_of(law):
        out[columns], first = first + within(group), first + group.dim
    return out


def _lay_out(
    law: Lifetimes, event: Event, order: list[int], purpose: Purpose, share: int
) -> Layout:
    diagram = diagram_of(event, order, MAX_STEPS // share)
    # A shock keeps its name only if the components that the event ignores stay, behind the rest.
    ignored = sorted(set(range(law.dim)).difference(order)) if purpose == "shocks" else []
    components = np.array(order + ignored)
    if not np.array_equal(components, np.arange(law.dim)):
        law = law.marginal(order + ignored)
    groups_of = functools.cache(_groups)
    placed = [
        (group, columns[members])
        for own, columns in _in_rising_order(law)
        for group, members in groups_of(own, int((columns < len(order)).sum()), purpose, share == 1)
    ]
    placed.sort(key=lambda part: part[1][0])
    dealt = [(group, columns) for group, columns in placed if columns[0] < len(order)]
    mixed = [i for i, (group, _) in enumerate(dealt) if is_mixture(group)]
    if (np.diff(np.concatenate([[], *(dealt[i][1] for i in mixed)])) < 0).any():
        raise TooLarge  # two factors cannot share the lanes

    groups = list(dict.fromkeys(group for group, _ in dealt))
    rows = np.cumsum([0] + [group.rows for group in groups])
    first_rows, automata, limit = dict(zip(groups, rows, strict=False)), {}, MAX_EDGES // share
    for group in groups:
        automata[group] = group.automaton(limit)
        limit -= len(automata[group].moves)
    trellis = Trellis(
        diagram,
        [automata[group] for group, _ in dealt],
        [columns for _, columns in dealt],
        [first_rows[group] for group, _ in dealt],
        mixed,
        purpose == "components",
        MAX_EDGES // share,
    )
    return Layout(order, groups, [(g, components[columns]) for g, columns in placed], trellis)


def _in_rising_order(law: Lifetimes) -> Iterator[tuple[Lifetimes, Array]]:
    """The independent groups, each numbered as its components are in the whole law."""
    for own, columns in parts_of(law):
        rising = np.argsort(columns)
        yield own if (np.diff(rising) > 0).all() else own.marginal(rising), columns[rising]


def is_mixture(group: Group) -> bool:
    return isinstance(group, OneFactor) and bool(group.pieces)


def _groups(
    law: Lifetimes, used: int, purpose: Purpose, compact: bool
) -> list[tuple[Group, Array]]:
    """The groups of a law with their members. Only the layers of a hierarchy are more than one."""
    failing, everyone = purpose in ("density", "shocks"), np.arange(law.dim)
    if purpose == "shocks":
        if (shocks := shocks_of(law)) is None:
            raise ValueError(f"of='shocks' needs a shock model in every group, got {law!r}")
        return [(Listed(_listed(shocks), used, failing, by_shock=True), everyone)]
    if isinstance(law, MarkovLifetimes):
        return [(BySet(cast(MarkovCounts, counts_of(law)), failing), everyone)]
    if (shocks := shocks_of(same_at_each_time(law))) is None:
        raise ValueError(f"a system has no exact form under {law!r}; {DRAW_INSTEAD}")
    if isinstance(shocks, Factors) and _is_large_hierarchy(shocks) and (layers := shocks.layers()):
        return [(Exchangeable(counts, failing), members) for members, counts in layers]
    return [(_one_group(shocks, used, failing, compact), everyone)]


def _is_large_hierarchy(shocks: Factors) -> bool:
    """Whether it is on several factors, whose shocks are too many to list."""
    if max(factor.members.size for factor in shocks.factors) <= _MAX_LISTED_FACTOR:
        return False
    return bool(shocks.sector_model.sectors) if shocks.sector_model else shocks.dim > _MAX_DENSE_DIM


def _one_group(shocks: Shocks, used: int, failing: bool, compact: bool) -> Group:
    """A `compact` one has the fewest steps, even if its table is slower."""
    dim, on_factors = shocks.dim, isinstance(shocks, Factors)
    if shocks.exchangeable and (on_factors or dim > (1 if compact else _MAX_LISTED_GROUP)):
        by_count = Exchangeable(shocks.counts, failing)
        if by_count.fits(MAX_EDGES) or not _fail_alone_or_all(shocks):
            return by_count
    model = shocks.sector_model if isinstance(shocks, Factors) else None
    if model and not model.sectors and dim > _MAX_LISTED_FACTOR:
        return OneFactor(model, failing)
    listed = _listed(shocks)
    if dim <= _MAX_DENSE_DIM and len(listed.sets) > _DENSE * dim:
        return BySet(listed.counts, failing)
    return Listed(listed, used, failing, by_shock=False)


def _fail_alone_or_all(shocks: Shocks) -> bool:
    """Whether it is a beta-factor group, which has few shocks however large it is."""
    parts = [part for _, part in shocks.parts] if isinstance(shocks, SizeHazards) else [shocks]
    return all(isinstance(own, SizeRates) and set(own.sizes) <= {1, own.dim} for own in parts)


def _listed(shocks: Shocks) -> ListedShocks:
    if isinstance(shocks, ListedShocks):
        return shocks
    try:
        if isinstance(shocks, SizeRates | Factors):
            return shocks.listed()
        return ListedHazards(shocks.dim, shocks.by_set())
    except ValueError as error:
        raise ValueError(
            f"this needs the shocks of a group of {shocks.dim} components as a list, and they are "
            f"too many; {DRAW_INSTEAD}"
        ) from error
