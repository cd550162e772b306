"""Pictures of laws, data and fits. This module needs matplotlib, and is imported on demand.

Each function draws on `ax`, or on a new figure, and returns the axes.

>>> import mo_dists as mo
>>> from matplotlib.figure import Figure
>>> from mo_dists import plot
>>> law = mo.marshall_olkin({(0,): 1.0, (1,): 1.0, (0, 1): 2.0})
>>> plot.pickands(law, ax=Figure().subplots()).get_ylabel()
'A(t)'
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from ._base import checks as check
from ._base.distribution import Distribution
from ._numerics.jit import Array
from .copulas._base import OnLevels
from .copulas._ties import tied_rows
from .inference._data import Observations
from .lifetimes._base import Lifetimes
from .lifetimes.min_stable._tieless import Tieless
from .lifetimes.shock._memoryless import Memoryless

try:
    from matplotlib.axes import Axes
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.collections import Collection
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("mo_dists.plot needs matplotlib: pip install 'mo_dists[plot]'") from error

__all__ = ["death_count", "fit", "pair", "pairs", "pickands"]

_MAX_SHOWN = 8
_SHOWN_BY_DEFAULT = 4
_MAX_INDEPENDENT_DIM = 10_000
_APART, _TIED, _FAINT = "#2f6db0", "#e0661a", "0.55"
_LOWEST_PROBABILITY = 1e-8


def _subplots(*shape: int, **options: Any) -> Any:
    import matplotlib.pyplot as plt

    return plt.subplots(*shape, layout="constrained", **options)[1]


def _axes(ax: Any, **options: Any) -> Axes:
    return _subplots(**options) if ax is None else check.instance("ax", ax, Axes, "matplotlib axes")


def _law(source: Any) -> Any:
    """The law of a fit, or the source itself."""
    law = getattr(source, "dist", None)
    return law if isinstance(law, Distribution) else source


def _chosen(components: Any, dim: int) -> tuple[int, ...]:
    if components is None:
        return tuple(range(min(dim, _SHOWN_BY_DEFAULT)))
    chosen = check.indices("components", components, dim)
    check.within_limit("the number of components shown", len(chosen), _MAX_SHOWN, "choose fewer")
    return chosen


class _Sample(NamedTuple):
    """Columns of data or of draws, with NaN where missing, and the law behind any draws."""

    x: Array
    censored: Array
    names: list[str]
    law: Any = None

    @classmethod
    def of_data(cls, data: Observations, columns: tuple[int, ...]) -> "_Sample":
        shape, titles = data.x.shape, data.labels.columns
        censored = np.zeros(shape, bool) if data.censored is None else data.censored
        x = data.x if data.absent is None else np.where(data.absent, np.nan, data.x)
        names = [f"component {i}" if titles is None else str(titles[i]) for i in columns]
        return cls(x[:, columns], censored[:, columns], names)

    @classmethod
    def read(cls, source: Any, components: Any, censored: Any, size: int, seed: Any) -> "_Sample":
        law = _law(source)
        if not isinstance(law, Distribution):
            data = Observations.read(source, censored, "omit")
            return cls.of_data(data, _chosen(components, data.dim))
        if censored is not None:
            raise ValueError(f"censored is for data, but the source is the law {law!r}")
        columns = _chosen(components, law.dim)
        size = check.integer("size", size, 1)
        law = law.marginal(columns)
        x = law.rvs(size, seed)
        return cls(x, np.zeros(x.shape, bool), [f"component {i}" for i in columns], law)

    def tied(self, i: int, j: int) -> Array:
        x = self.x[:, [i, j]]
        if not isinstance(self.law, OnLevels):
            return (x[:, 0] == x[:, 1]) & ~self.censored[:, [i, j]].any(axis=1)
        return tied_rows(self.law.marginal([i, j]), x)  # they may lie on a curve


def _scatter(ax: Axes, sample: _Sample, i: int, j: int, style: dict[str, Any]) -> None:
    x, censored = sample.x[:, [i, j]], sample.censored[:, [i, j]]
    known, tied = ~np.isnan(x).any(axis=1), sample.tied(i, j)
    count = max(int(known.sum()), 1)
    base = {"s": float(np.clip(8000.0 / count, 4.0, 24.0)), "alpha": 0.7, "linewidth": 0.0}
    hollow = {"facecolor": "none", "edgecolor": _FAINT, "linewidth": 0.7}
    kinds: list[tuple[str, Any, dict[str, Any]]] = [
        ("censored", known & censored.any(axis=1), hollow),
        ("apart", known & ~censored.any(axis=1) & ~tied, {"color": _APART}),
        ("tied", tied, {"color": _TIED}),
    ]
    for name, rows, look in kinds:
        if rows.any():
            label = f"{name} ({100 * rows.sum() / count:.3g} %)"
            options: Any = base | look | {"label": label} | normalize_kwargs(style, Collection)
            ax.scatter(x[rows, 0], x[rows, 1], **options)


def _legend(ax: Axes, **options: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**options)


def pair(
    source: Any,
    i: int = 0,
    j: int = 1,
    *,
    censored: Any = None,
    size: int = 2000,
    random_state: Any = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """A scatter plot of two components, with the ties in a colour of their own.

    Parameters
    ----------
    source : Distribution, the result of a fit, or a table of data
        A law gives `size` draws under `random_state`. In data, equal uncensored values are a tie.
    i, j : int
        The components on the horizontal and the vertical axis.
    censored : mask, optional
        As in `mo.fit`. Rows with a censored value are hollow; rows with a missing one are left out.
    **style
        Goes to `Axes.scatter` for every kind of point, such as `s` and `alpha`.
    """
    sample = _Sample.read(source, (i, j), censored, size, random_state)
    ax = _axes(ax, figsize=(4.8, 4.8))
    _scatter(ax, sample, 0, 1, style)
    ax.set(xlabel=sample.names[0], ylabel=sample.names[1])
    _legend(ax, loc="upper left", markerscale=1.8)
    return ax


def pairs(
    source: Any,
    components: Any = None,
    *,
    censored: Any = None,
    size: int = 2000,
    random_state: Any = None,
    ax: Any = None,
    **style: Any,
) -> Array:
    """`pair` for each two of up to 8 components, by default the first 4, on a triangle of axes.

    For n components, `ax` and the result are arrays of (n − 1) × (n − 1) axes.
    """
    sample = _Sample.read(source, components, censored, size, random_state)
    side = len(sample.names) - 1
    if not side:
        raise ValueError("pairs needs two or more components, got one")
    if ax is None:
        inches = max(2.4 * side, 4.8)
        ax = _subplots(side, side, sharex="col", sharey="row", figsize=(inches, inches))
    grid = np.atleast_2d(ax)
    if grid.shape != (side, side):
        raise ValueError(f"ax must hold {side} by {side} axes, got shape {grid.shape}")
    for (row, column), cell in np.ndenumerate(grid):
        if column > row:
            _axes(cell).set_visible(False)
            continue
        _scatter(_axes(cell), sample, column, row + 1, style)
        cell.set_xlabel(sample.names[column] if row == side - 1 else "")
        cell.set_ylabel("" if column else sample.names[row + 1])
        _legend(cell, loc="upper left", fontsize="x-small", markerscale=1.5)
    return grid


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
    dist: Any,
    t: float,
    *,
    independent: bool = True,
    log: bool = True,
    size: int | None = None,
    random_state: Any = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """The distribution of the number of deaths, or defaults, by the time t.

    Parameters
    ----------
    dist : Lifetimes, or the result of a fit
    independent : bool
        Whether to add the count of independent components with the same margins.
    log : bool
        Whether probabilities are on a log scale, which ends at 1e-8.
    size : int, optional
        Count the deaths in this many draws, for a law that has no exact `death_count`.
    **style
        Goes to `Axes.stairs`, such as `label` and `color`.
    """
    law = check.instance("dist", _law(dist), Lifetimes, "a law of lifetimes")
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

    ax, edges = _axes(ax), np.arange(law.dim + 2) - 0.5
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
    floor = max(0.5 * least, _LOWEST_PROBABILITY) if log else 1e-3 * top
    right = max(steps.edges[1:][steps.values >= floor].max(initial=0.5) for steps in drawn)
    ax.set(yscale="log" if log else "linear", xlim=(-0.5, right))
    ax.set_ylim((floor, 2.0 * top) if log else (0.0, 1.05 * top))
    ax.set(xlabel=f"deaths by t = {t:g}, of {law.dim}", ylabel="probability")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    _legend(ax, loc="upper right")
    return ax


def pickands(dist: Any, i: int = 0, j: int = 1, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Pickands' function of two components, between independence (1) and comonotonicity.

    `dist` is a min-stable law, Marshall-Olkin laws included, or the result of fitting one. `style`
    goes to `Axes.plot`; a `label` adds a legend.
    """
    law = check.instance("dist", _law(dist), Memoryless | Tieless, "a min-stable law")
    two = law.marginal(check.indices("the pair (i, j)", (i, j), law.dim))
    means = two.mean()
    t = np.unique(np.append(np.linspace(0.0, 1.0, 401), means[1] / means.sum()))  # with the kink
    ax = _axes(ax)
    if not any(line.get_gid() == "bounds" for line in ax.lines):
        bounds = [0.0, 0.5, 1.0, 0.0], [1.0, 0.5, 1.0, 1.0]
        ax.plot(*bounds, color=_FAINT, linestyle=":", linewidth=1.0, gid="bounds")
    ax.plot(t, two.pickands(t), **style)
    ax.set(xlabel=f"t, the weight of component {i}", ylabel="A(t)", xlim=(0.0, 1.0))
    _legend(ax, loc="lower left")
    return ax


def _survival_curve(ax: Axes, x: Array, censored: Array, start: float, color: str) -> None:
    """The Kaplan-Meier estimate, with a tick at each censored value."""
    sf = scipy.stats.ecdf(scipy.stats.CensoredData.right_censored(x, censored)).sf
    steps = np.append(start, sf.quantiles), np.append(1.0, sf.probabilities)
    ax.step(*steps, where="post", color=color, linewidth=1.0, alpha=0.75)
    if 0 < censored.sum() <= 500:
        ticks = np.unique(x[censored])
        ax.plot(ticks, sf.evaluate(ticks), "|", color=color, markersize=4.0, alpha=0.6)


def fit(
    result: Any,
    data: Any,
    *,
    censored: Any = None,
    nan_policy: str = "omit",
    components: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A law's survival functions (smooth) against the Kaplan-Meier estimates of data (steps).

    There is a pair of curves for each component shown, and one for the first death among them,
    which tests the dependence.

    Parameters
    ----------
    result : the result of a fit, or a Distribution
    data, censored, nan_policy
        As in `mo.fit`. Each curve leaves out the rows in which it meets a missing value.
    components : list of ints, optional
        Up to 8; by default the first 4.
    """
    law = check.instance("result", _law(result), Distribution, "a fit or a distribution")
    observations = Observations.read(data, censored, nan_policy)
    observations.require_match(law)
    columns = _chosen(components, law.dim)
    sample = _Sample.of_data(observations, columns)
    if np.isnan(sample.x).all():
        raise ValueError(f"data must hold a value in the components {columns}, but all are missing")
    start = min(np.nanmin(sample.x), np.inf if isinstance(law, OnLevels) else 0.0)
    t = np.linspace(start, np.nanmax(sample.x), 200)

    curves = [([k], name, f"C{k}") for k, name in enumerate(sample.names)]
    if len(columns) > 1:
        curves.append((list(range(len(columns))), "first of them", "0.15"))
    ax = _axes(ax)
    for members, name, color in curves:
        x = sample.x[:, members]
        first = x.min(axis=1)
        seen = ((x == first[:, None]) & ~sample.censored[:, members]).any(axis=1)
        known = ~np.isnan(first)
        if known.any():
            _survival_curve(ax, first[known], ~seen[known], start, color)
        part = law.marginal([columns[k] for k in members])
        ax.plot(t, part.sf(np.repeat(t[:, None], part.dim, axis=1)), color=color, label=name)
    ax.set(xlabel="t", ylabel="share above t", xlim=(t[0], None), ylim=(0.0, 1.02))
    ax.legend(title="smooth: law, steps: data", title_fontsize="small")
    return ax
