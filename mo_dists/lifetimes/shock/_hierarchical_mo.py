"""The Marshall-Olkin law of one common factor and one for each group."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from ..._base import checks as check
from ..._base.types import Seed
from ...bernstein._base import BernsteinFunction, as_bernstein
from ._factor_mo import FactorMO
from ._loadings import parse_labels
from .structures._factors import Sectors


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
    check.instance("groups", groups, Mapping, "a dict from labels to Bernstein functions")
    psis = {label: as_bernstein(f"groups[{label!r}]", psi) for label, psi in groups.items()}
    given = parse_labels(labels, psis)
    return HierarchicalMO(Sectors(as_bernstein("common", common), psis, given), seed)


class HierarchicalMO(FactorMO):
    """A frozen `hierarchical_mo`."""

    _name = "hierarchical_mo"
    _shocks: Sectors

    @property
    def common(self) -> BernsteinFunction:
        """The Bernstein function of the common factor."""
        return self._shocks.psis[0]

    @property
    def groups(self) -> dict[Any, BernsteinFunction]:
        """The Bernstein function of each group."""
        return dict(self._shocks.groups)

    @property
    def labels(self) -> list[Any]:
        """The group of each component."""
        return list(self._shocks.labels)

    def _arguments(self) -> str:
        return f"{self.common!r}, {check.brief(self.groups)}, {check.brief(self.labels)}"
