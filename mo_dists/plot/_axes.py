"""What all plots share: axes, colours and legends."""

from typing import Any

from matplotlib.axes import Axes

from .._base import checks as check
from .._base.distribution import Distribution

BLUE, ORANGE, FAINT = "#2f6db0", "#e0661a", "0.55"
LOWEST_PROBABILITY = 1e-8


def subplots(*shape: int, **options: Any) -> Any:
    import matplotlib.pyplot as plt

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
