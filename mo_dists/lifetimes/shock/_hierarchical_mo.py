"""The Marshall-Olkin law of one common factor and one for each group."""

import functools
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._numerics import counting
from ..._numerics.jit import Array
from ...bernstein._base import BernsteinFunction, as_bernstein
from ._exchangeable import MAX_COUNT_DIM
from ._extendible_mo import ExtendibleMO
from ._factor_mo import FactorMO
from ._factor_model import MAX_LISTED_FACTOR


class HierarchicalMO(FactorMO):
    """A factor law in which each component feels a common subordinator and that of its group.

    Parameters
    ----------
    common : BernsteinFunction
    groups : dict
        `{label: BernsteinFunction}`.
    labels : list
        The group of each component.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> groups = {"banks": bf.Killing(1.0), "energy": bf.Drift(1.0)}
    >>> law = mo.hierarchical_mo(bf.Killing(1.0), groups, ["banks", "banks", "energy"])
    >>> law.tie_probability(0, 1), round(law.tie_probability(0, 2), 4)
    (1.0, 0.3333)
    """

    _name = "hierarchical_mo"

    def __init__(self, common: BernsteinFunction, groups: Any, labels: Any) -> None:
        check.instance("groups", groups, Mapping, "a dict from labels to Bernstein functions")
        self._groups = {k: as_bernstein(f"groups[{k!r}]", psi) for k, psi in groups.items()}
        given = check.sequence("labels", labels, "a list with one label for each component")
        self._labels = [label.item() if isinstance(label, np.generic) else label for label in given]
        if not given:
            raise ValueError("labels must hold one label for each component, got none")
        members: dict[Any, list[int]] = {label: [] for label in groups}
        for component, label in enumerate(self._labels):
            if not isinstance(label, Hashable) or label not in members:
                raise ValueError(
                    f"the label {label!r} of component {component} has no group; groups has "
                    f"{check.brief(list(groups))}"
                )
            members[label].append(component)
        sets = [np.arange(len(given)), *(np.array(group, np.int64) for group in members.values())]
        psis = [as_bernstein("common", common), *self._groups.values()]
        self._set_psis(psis, len(given), [(group, np.ones(group.size)) for group in sets])

    @property
    def common(self) -> BernsteinFunction:
        """The Bernstein function of the common factor."""
        return self._psis[0]

    @property
    def groups(self) -> dict[Any, BernsteinFunction]:
        """The Bernstein function of each group."""
        return dict(self._groups)

    @property
    def labels(self) -> list[Any]:
        """The group of each component."""
        return list(self._labels)

    def _arguments(self) -> str:
        return f"{self.common!r}, {check.brief(self._groups)}, {check.brief(self._labels)}"

    def _select(self, components: tuple[int, ...]) -> "HierarchicalMO":
        labels = [self._labels[i] for i in components]
        return HierarchicalMO(self.common, {label: self._groups[label] for label in labels}, labels)

    # The groups' death counts are independent, so they convolve. The common factor does not care
    # who is left: it acts on their survivors as its own chain would from that count.

    def _cdf(self, x: Array) -> Array:
        """With one deadline for all who have any, this is a death count, which scales."""
        out, due = np.empty(len(x)), x < np.inf
        shared = ((x == x.min(axis=1, keepdims=True)) | ~due).all(axis=1)
        shared &= due.sum(axis=1) > MAX_LISTED_FACTOR
        for row in np.flatnonzero(shared):
            law = self._select(tuple(np.flatnonzero(due[row]).tolist()))
            out[row] = law.death_count(x[row].min()).pmf(law.dim)
        if not shared.all():
            out[~shared] = super()._cdf(x[~shared])
        return out

    def _check_countable(self) -> None:
        what = "the dim of an exact death count"
        check.within_limit(what, self.dim, MAX_COUNT_DIM, "count the deaths in rvs() instead")

    @functools.cached_property
    def _group_laws(self) -> list[ExtendibleMO]:
        groups = zip(self._psis[1:], self._columns[1:], strict=True)
        return [
            ExtendibleMO(psi, column[0].size)
            for psi, column in groups
            if psi._terms and column[0].size
        ]

    @functools.cached_property
    def _common_generator(self) -> Array:
        if not self.common._terms:
            return np.zeros((self.dim + 1, self.dim + 1))
        return ExtendibleMO(self.common, self.dim).generator()

    def _after_common(self, weights: Array, t: float) -> Array:
        """Move weights on the first death counts on by t."""
        weights = np.pad(weights, (0, self.dim + 1 - weights.size))
        return counting.propagate(self._common_generator, weights, t)

    def _count_pmf(self, t: float) -> Array:
        counts = (law._count_law(t) for law in self._group_laws)
        return self._after_common(functools.reduce(np.convolve, counts, np.ones(1)), t)

    def _count_flux(self, t: float) -> Array:
        pmf, flux = np.ones(1), np.zeros(1)  # flux[j] leaves the counts up to j, by group shocks
        for law in self._group_laws:
            own, own_flux = law._count_law(t), np.append(law._count_flux(t), 0.0)
            pmf, flux = np.convolve(pmf, own), np.convolve(flux, own) + np.convolve(pmf, own_flux)
        # That flux takes one of the m = dim − j survivors away. It makes the k-th death if the
        # common factor spares dim − k + 1 of the m, this one among them.
        alive = np.arange(self.dim, -1, -1.0)
        by_groups = self._after_common(flux / np.maximum(alive[: flux.size], 1.0), t) * alive
        by_common = counting.crossing_rates(self._common_generator, self._after_common(pmf, t))
        return by_groups[:-1] + by_common
