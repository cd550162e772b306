"""The generalized Marshall-Olkin law of one common factor and one for each group."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from ..._base import checks as check
from ..._base.types import Seed
from ...additive._processes import Process, as_process
from ...bernstein import BernsteinFunction
from ._factor_gmo import FactorGMO
from ._loadings import parse_labels
from .structures._factors import Factors, columns_of_groups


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
    check.instance("groups", groups, Mapping, "a dict from labels to additive processes")
    processes = {label: as_process(f"groups[{label!r}]", own) for label, own in groups.items()}
    shocks = GroupFactors(as_process("common", common), processes, parse_labels(labels, processes))
    return HierarchicalGMO(shocks, seed)


class GroupFactors(Factors):
    """A common process, and one for each group. `labels` has the group of each component."""

    def __init__(
        self, common: Process, groups: dict[Hashable, Process], labels: list[Hashable]
    ) -> None:
        self.groups, self.labels = groups, labels
        super().__init__(len(labels), [common, *groups.values()], columns_of_groups(groups, labels))

    def select(self, components: tuple[int, ...]) -> "GroupFactors":
        labels = [self.labels[i] for i in components]
        return GroupFactors(self.processes[0], {own: self.groups[own] for own in labels}, labels)

    def aged(self, age: float) -> "GroupFactors":
        groups = {label: process.shifted(age) for label, process in self.groups.items()}
        return GroupFactors(self.processes[0].shifted(age), groups, self.labels)


class HierarchicalGMO(FactorGMO):
    """A frozen `hierarchical_gmo`."""

    _name = "hierarchical_gmo"
    _shocks: GroupFactors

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

    def _arguments(self) -> str:
        return f"{self.common!r}, {check.brief(self.groups)}, {check.brief(self.labels)}"
