"""What all plots share: axes, colours and legends, and which components are shown."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from .._base import checks as check
from .._base.distribution import Distribution

BLUE, ORANGE, FAINT = "#2f6db0", "#e0661a", "0.55"
_MAX_SHOWN, _SHOWN_BY_DEFAULT = 8, 4


def subplots(*shape: int, **options: Any) -> Any:
    import matplotlib.pyplot as plt  # slow to load, and not needed for given axes

    return plt.subplots(*shape, layout="constrained", **options)[1]


def axes_of(ax: Any, **options: Any) -> Axes:
    return subplots(**options) if ax is None else check.instance("ax", ax, Axes, "matplotlib axes")


def law_of(source: Any) -> Any:
    """The law of a fit, or the source itself."""
    law = getattr(source, "dist", None)
    return law if isinstance(law, Distribution) else source


def legend(ax: Axes, **options: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**options)


def components_shown(components: Any, dim: int) -> tuple[int, ...]:
    if components is None:
        return tuple(range(min(dim, _SHOWN_BY_DEFAULT)))
    chosen = check.indices("components", components, dim)
    check.within_limit("the number of components shown", len(chosen), _MAX_SHOWN, "choose fewer")
    return chosen


def names_of(columns: Sequence[int], titles: Any = None) -> list[str]:
    return [f"component {i}" if titles is None else str(titles[i]) for i in columns]
