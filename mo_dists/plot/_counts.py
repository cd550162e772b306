"""The pictures of a death count, and of a portfolio's loss with its tranches."""

import functools
import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.patches import Patch, StepPatch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.types import Integer, Number, Seed
from .._numerics.jit import Array
from ..inference._result import FitResult
from ..lifetimes._base import Lifetimes, counts_of, death_chances
from ._axes import BLUE, FAINT, ORANGE, axes_of, law_of, legend

if TYPE_CHECKING:
    from ..credit import Loss

_LOWEST_PROBABILITY = 1e-8
_MAX_INDEPENDENT_DIM = 10_000
_MAX_BARS = 200


def _draw_masses(
    ax: Axes, masses: Array, edges: Array, log: bool, reach: float, style: dict[str, Any]
) -> None:
    """The limits cover the points up to `reach`, and what earlier calls drew on these axes."""
    look: dict[str, Any] = {"linewidth": 1.6, "baseline": None}
    ax.stairs(masses, edges, **(look | style))
    drawn: Any = [patch.get_data() for patch in ax.patches if isinstance(patch, StepPatch)]
    top = max(steps.values.max() for steps in drawn)
    least = min(steps.values[steps.values > 0.0].min(initial=1.0) for steps in drawn)
    floor = max(0.5 * least, _LOWEST_PROBABILITY) if log else 1e-3 * top
    right = max(steps.edges[1:][steps.values >= floor].max(initial=reach) for steps in drawn)
    ax.set(yscale="log" if log else "linear", xlim=(edges[0], right), ylabel="probability")
    ax.set_ylim((floor, 2.0 * top) if log else (0.0, 1.05 * top))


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
            counts = counts_of(law)
        except ValueError as error:
            raise ValueError(f"{error}; here, pass the number of draws as size=") from None
        pmf = counts.pmf(t)
    else:
        pmf = _simulated_counts(law, t, check.integer("size", size, 1), random_state)

    ax, edges = axes_of(ax), np.arange(law.dim + 2) - 0.5
    if independent:
        chances = death_chances(law, t)
        alone = functools.reduce(np.convolve, [np.array([1 - p, p]) for p in chances])
        ax.stairs(alone, edges, fill=True, color="0.82", label="independent")
    look = {"label": repr(law).partition("(")[0]} | normalize_kwargs(style, Patch)
    _draw_masses(ax, pmf, edges, log, 0.5, look)
    ax.set_xlabel(f"deaths by t = {t:g}, of {law.dim}")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    legend(ax, loc="upper right")
    return ax


def loss(
    dist: "Loss",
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
    edges = dist.unit * (np.append(starts, values.size) - 0.5)

    ax, reach = axes_of(ax), points.max(initial=0.0)
    for number, (low, high) in enumerate(itertools.pairwise(points)):
        lost = masses @ ((values - low) / (high - low)).clip(0.0, 1.0)
        label = f"{low:g} to {high:g}: loses {100 * lost:.3g} %"
        ax.axvspan(low, high, color=f"C{(number + 2) % 10}", alpha=0.18, linewidth=0, label=label)
    look = {"color": BLUE} | normalize_kwargs(style, Patch)
    _draw_masses(ax, np.add.reduceat(masses, starts), edges, log, reach, look)
    if level is not None:
        var, shortfall = float(dist.value_at_risk(level)), float(dist.expected_shortfall(level))
        ax.axvline(var, color=FAINT, linestyle="--", label=f"{100 * level:g} % VaR: {var:.4g}")
        ax.axvline(shortfall, color=ORANGE, label=f"expected shortfall: {shortfall:.4g}")
        ax.set_xlim(right=max(ax.get_xlim()[1], 1.02 * shortfall))
    ax.set_xlabel("loss")
    legend(ax, loc="upper right")
    return ax
