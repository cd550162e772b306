"""The picture of a portfolio's loss, with its tranches."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.types import Number
from .._numerics.jit import Array
from ._axes import BLUE, FAINT, LOWEST_PROBABILITY, ORANGE, axes_of, legend

_MAX_BARS = 200


def _shade_tranches(ax: Axes, points: Array, values: Array, masses: Array) -> None:
    for number, (low, high) in enumerate(itertools.pairwise(points)):
        lost = masses @ ((values - low) / (high - low)).clip(0.0, 1.0)
        label = f"{low:g} to {high:g}: loses {100 * lost:.3g} %"
        ax.axvspan(low, high, color=f"C{(number + 2) % 10}", alpha=0.18, linewidth=0, label=label)


def loss(
    dist: Any,
    tranches: ArrayLike | None = None,
    *,
    level: Number | None = 0.999,
    log: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """The distribution of a portfolio's loss, with its tranches and the measures of its risk.

    Parameters
    ----------
    dist : credit.Loss
        What `credit.loss` returns.
    tranches : list of floats, optional
        The rising points at which tranches attach and detach, in the unit of the exposures. The
        legend has the expected lost share of each.
    level : float or None
        That of the value at risk and the expected shortfall, which are marked.
    log : bool
        Whether probabilities are on a log scale, which ends at 1e-8.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    **style
        Goes to `Axes.stairs`, such as `label` and `color`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
    >>> from matplotlib.figure import Figure
    >>> from mo_dists import credit, plot
    >>> loss = credit.loss(law, 0.25, [30.0, 20.0])
    >>> plot.loss(loss, [0.0, 20.0, 50.0], ax=Figure().subplots()).get_yscale()
    'log'
    """
    from ..credit import Loss  # which loads scipy.stats

    check.instance("dist", dist, Loss, "the result of credit.loss")
    points = np.zeros(0) if tranches is None else check.vector("tranches", tranches)
    if points.size == 1 or (np.diff(points) <= 0.0).any():
        raise ValueError(f"tranches must be at least two rising points, got {check.brief(points)}")
    level = None if level is None else check.number("level", level, check.OPEN_UNIT)
    values = dist.unit * np.arange(round(dist.support()[1] / dist.unit) + 1)
    masses = dist.pmf(values)
    starts = np.arange(0, values.size, -(-values.size // _MAX_BARS))  # a fine grid is pooled
    bars, edges = (
        np.add.reduceat(masses, starts),
        dist.unit * (np.append(starts, values.size) - 0.5),
    )

    ax = axes_of(ax)
    _shade_tranches(ax, points, values, masses)
    look: dict[str, Any] = {"color": BLUE, "linewidth": 1.6, "baseline": None}
    ax.stairs(bars, edges, **(look | normalize_kwargs(style, Patch)))
    floor = max(0.5 * bars[bars > 0.0].min(), LOWEST_PROBABILITY) if log else 1e-3 * bars.max()
    right = max(edges[1:][bars >= floor].max(), points.max(initial=0.0))
    if level is not None:
        var, shortfall = dist.value_at_risk(level), dist.expected_shortfall(level)
        ax.axvline(var, color=FAINT, linestyle="--", label=f"{100 * level:g} % VaR: {var:.4g}")
        ax.axvline(shortfall, color=ORANGE, label=f"expected shortfall: {shortfall:.4g}")
        right = max(right, 1.02 * shortfall)
    ax.set(yscale="log" if log else "linear", xlim=(edges[0], right))
    ax.set_ylim((floor, 2.0 * bars.max()) if log else (0.0, 1.05 * bars.max()))
    ax.set(xlabel="loss", ylabel="probability")
    legend(ax, loc="upper right")
    return ax
