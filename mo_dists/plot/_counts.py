"""The picture of a death count."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .._base import checks as check
from .._base.types import Integer, Number, Seed
from .._numerics.jit import Array
from ..inference._result import FitResult
from ..lifetimes._base import Lifetimes
from ._axes import LOWEST_PROBABILITY, axes_of, law_of, legend

_MAX_INDEPENDENT_DIM = 10_000


def _independent_counts(law: Lifetimes, t: float) -> Array:
    """The law of the number of the dead, were the margins independent."""
    pmf, rows = np.ones(1), max(2**20 // law.dim, 1)
    for start in range(0, law.dim, rows):
        own = np.eye(min(rows, law.dim - start), law.dim, start, dtype=bool)
        for logsf in law.logsf(np.where(own, t, 0.0)):
            pmf = np.convolve(pmf, [np.exp(logsf), -np.expm1(logsf)])
    return pmf


def _simulated_counts(law: Lifetimes, t: float, size: int, seed: Any) -> Array:
    rng = check.generator("random_state", law.random_state if seed is None else seed)
    seen, rows = np.zeros(law.dim + 1), max(2**22 // law.dim, 1)
    for start in range(0, size, rows):
        deaths = (law.rvs(min(rows, size - start), rng) <= t).sum(axis=1)
        seen += np.bincount(deaths, minlength=seen.size)
    return seen / size


def death_count(
    dist: Lifetimes | FitResult[Any],
    t: Number,
    *,
    independent: bool = True,
    log: bool = True,
    size: Integer | None = None,
    random_state: Seed = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """The distribution of the number of deaths, or defaults, by the time t.

    Parameters
    ----------
    dist : Lifetimes or FitResult
        The law, or a fit of one.
    t : float
        The horizon.
    independent : bool
        Whether to add the count of independent components with the same margins.
    log : bool
        Whether probabilities are on a log scale, which ends at 1e-8.
    size : int, optional
        Count the deaths in this many draws, for a law that has no exact `death_count`.
    random_state : None, int or Generator
        The seed of those draws.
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
    >>> from mo_dists import plot
    >>> plot.death_count(law, 0.25, ax=Figure().subplots()).get_yscale()
    'log'
    """
    law = check.instance("dist", law_of(dist), Lifetimes, "a law of lifetimes")
    t = check.number("t", t, check.POSITIVE)
    if independent:
        what = "the dim of the comparison with independence"
        check.within_limit(what, law.dim, _MAX_INDEPENDENT_DIM, "pass independent=False")
    if size is None:
        try:
            law.order_statistic(1)  # which has the same limits, and computes nothing yet
        except ValueError as error:
            raise ValueError(f"{error}; here, pass the number of draws as size=") from None
        pmf = law.death_count(t).pmf(np.arange(law.dim + 1))
    else:
        pmf = _simulated_counts(law, t, check.integer("size", size, 1), random_state)

    ax, edges = axes_of(ax), np.arange(law.dim + 2) - 0.5
    if independent:
        ax.stairs(_independent_counts(law, t), edges, fill=True, color="0.82", label="independent")
    look: dict[str, Any] = {
        "label": repr(law).partition("(")[0],
        "linewidth": 1.6,
        "baseline": None,
    }
    ax.stairs(pmf, edges, **(look | normalize_kwargs(style, Patch)))

    # The limits cover what earlier calls drew on these axes too.
    drawn = [patch.get_data() for patch in ax.patches if hasattr(patch, "get_data")]
    top = max(steps.values.max() for steps in drawn)
    least = min(steps.values[steps.values > 0.0].min(initial=1.0) for steps in drawn)
    floor = max(0.5 * least, LOWEST_PROBABILITY) if log else 1e-3 * top
    right = max(steps.edges[1:][steps.values >= floor].max(initial=0.5) for steps in drawn)
    ax.set(yscale="log" if log else "linear", xlim=(-0.5, right))
    ax.set_ylim((floor, 2.0 * top) if log else (0.0, 1.05 * top))
    ax.set(xlabel=f"deaths by t = {t:g}, of {law.dim}", ylabel="probability")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    legend(ax, loc="upper right")
    return ax
