"""Laws of one common factor and one for each group: Lévy subordinators, or additive processes."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._base.checks import Item
from ..._base.types import Seed
from ...additive._processes import Process, as_process
from ...bernstein._base import BernsteinFunction, as_bernstein
from ._factor import FactorGMO, FactorMO
from .structures._factors import Factors, LevyFactors


def _parse(
    common: Any, groups: Any, labels: Any, what: str, read: Callable[[str, Any], Item]
) -> tuple[Item, dict[Hashable, Item], list[Hashable]]:
    """The common factor, that of each group, and the group of each component."""
    check.instance("groups", groups, Mapping, f"a dict from labels to {what}")
    factors = {label: read(f"groups[{label!r}]", own) for label, own in groups.items()}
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
    return read("common", common), factors, given


def hierarchical_mo(
    common: BernsteinFunction,
    groups: Mapping[Any, BernsteinFunction],
    labels: Iterable[Hashable],
    *,
    seed: Seed = None,
) -> "HierarchicalMO":
    """A factor law in which each component feels a common subordinator and that of its group.

    A component of the group g fails at the rate ψ_common(1) + ψ_g(1).

    Parameters
    ----------
    common : BernsteinFunction
        The Laplace exponent of the factor of all components.
    groups : dict
        `{label: BernsteinFunction}`, the factor of each group.
    labels : list
        The group of each component.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Sloot (2023), section 3.4.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> groups = {"banks": bf.Killing(1.0), "energy": bf.Drift(1.0)}
    >>> law = mo.hierarchical_mo(bf.Killing(1.0), groups, ["banks", "banks", "energy"])
    >>> law.tie_probability(0, 1), round(law.tie_probability(0, 2), 4)
    (1.0, 0.3333)
    """
    parsed = _parse(common, groups, labels, "Bernstein functions", as_bernstein)
    return HierarchicalMO(LevyFactors.of_groups(*parsed), seed)


class HierarchicalMO(FactorMO):
    """A frozen `hierarchical_mo`."""

    _name = "hierarchical_mo"

    @property
    def common(self) -> BernsteinFunction:
        """The Bernstein function of the common factor."""
        return self._shocks.sources[0]

    @property
    def groups(self) -> dict[Any, BernsteinFunction]:
        """The Bernstein function of each group."""
        return dict(self._shocks.groups)

    @property
    def labels(self) -> list[Any]:
        """The group of each component."""
        return list(self._shocks.labels)

    def __repr__(self) -> str:
        return (
            f"{self._name}({self.common!r}, {check.brief(self.groups)}, {check.brief(self.labels)})"
        )


def hierarchical_gmo(
    common: Process | BernsteinFunction,
    groups: Mapping[Any, Process | BernsteinFunction],
    labels: Iterable[Hashable],
    *,
    seed: Seed = None,
) -> "HierarchicalGMO":
    """A factor law in which each component feels a common additive process and that of its group.

    It is `hierarchical_mo` with hazards that may change with time.

    Parameters
    ----------
    common : additive.Process
        The factor of all components. A Bernstein function stands for its Lévy subordinator.
    groups : dict
        `{label: process}`, the factor of each group.
    labels : list
        The group of each component.
    seed : None, int or Generator
        For the draws that bring no seed of their own.

    Returns
    -------
    Lifetimes
        A frozen law.

    References
    ----------
    Scherer and Sloot (2019), section 3, of whose factor model this is a case.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import additive, bernstein as bf
    >>> groups = {"banks": additive.Sato(bf.Gamma(1.0)), "energy": bf.Drift(0.1)}
    >>> law = mo.hierarchical_gmo(bf.Killing(0.1), groups, ["banks", "banks", "energy"])
    >>> print(law.death_count(1.0).pmf(0).round(6))  # exp(-0.2) / 3
    0.27291
    """
    parsed = _parse(common, groups, labels, "additive processes", as_process)
    return HierarchicalGMO(Factors.of_groups(*parsed), seed)


class HierarchicalGMO(FactorGMO):
    """A frozen `hierarchical_gmo`."""

    _name = "hierarchical_gmo"

    @property
    def common(self) -> Process:
        """The process of the common factor."""
        return self._shocks.processes[0]

    @property
    def groups(self) -> dict[Any, Process]:
        """The process of each group."""
        return dict(self._shocks.groups)

    @property
    def labels(self) -> list[Any]:
        """The group of each component."""
        return list(self._shocks.labels)

    def __repr__(self) -> str:
        return (
            f"{self._name}({self.common!r}, {check.brief(self.groups)}, {check.brief(self.labels)})"
        )
