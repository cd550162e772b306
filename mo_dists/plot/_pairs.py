"""Pictures of two components at a time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import Collection
from numpy.typing import ArrayLike, NDArray

from .._base import checks as check
from .._base.distribution import Distribution
from .._base.types import Components, Integer, Seed
from .._likelihood.data import LifetimeData
from .._numerics.jit import Array
from ..copulas._base import OnLevels
from ..copulas._ties import tied_rows
from ..inference._data import Sample
from ..inference._result import FitResult
from ..lifetimes._base import Lifetimes
from ..lifetimes.min_stable._tieless import Tieless
from ..lifetimes.shock._mo_laws import Memoryless
from ._axes import (
    BLUE,
    FAINT,
    ORANGE,
    axes_of,
    components_shown,
    law_of,
    legend,
    names_of,
    subplots,
)

MAX_AREA = 150.0  # of a weighted point, in points squared


class _Points(NamedTuple):
    """Columns of data or of draws, with NaN where missing, and the law behind any draws."""

    x: Array
    censored: Array
    in_interval: Array  # where x is the middle of one
    weights: Array
    names: list[str]
    law: Distribution | None


def _read(source: Any, components: Any, censored: Any, size: Integer, seed: Seed) -> _Points:
    if isinstance(law := law_of(source), Distribution):
        if censored is not None:
            raise ValueError(f"censored is for data, but the source is the law {law!r}")
        columns = components_shown(components, law.dim)
        x = (law := law.marginal(columns)).rvs(check.integer("size", size, 1), seed)
        none = np.zeros(x.shape, bool)
        return _Points(x, none, none, np.ones(len(x)), names_of(columns), law)
    data = Sample.of(source, censored, "omit").counted()
    columns = components_shown(components, data.dim)
    lower, upper = (ends[:, columns] for ends in data.bounds)
    censored = upper == np.inf
    widths = np.where(censored, 0.0, upper - lower)
    x = np.where(censored & (lower == data.entries[:, columns]), np.nan, lower + 0.5 * widths)
    weights = np.ones(len(x)) if data.weights is None else data.weights
    names = names_of(columns, data.labels.columns)
    return _Points(x, censored, widths != 0.0, weights, names, None)


def _scatter(ax: Axes, points: _Points, i: int, j: int, style: dict[str, Any]) -> None:
    x, weights, law = points.x[:, [i, j]], points.weights, points.law
    known, censored = ~np.isnan(x).any(axis=1), points.censored[:, [i, j]]
    vague = points.in_interval[:, i] | points.in_interval[:, j]
    tied = (x[:, 0] == x[:, 1]) & ~censored.any(axis=1)
    if isinstance(law, OnLevels):  # its ties may lie on a curve
        tied = tied_rows(law.marginal([i, j]), x)
    count = max(int(known.sum()), 1)
    base = {"s": float(np.clip(8000.0 / count, 4.0, 24.0)), "alpha": 0.7, "linewidth": 0.0}
    if vague.any():  # one point for all rows in a cell, or they would hide each other
        rows = np.flatnonzero(known)
        cells = np.column_stack([x, censored, vague])[rows]
        _, kept, which = np.unique(cells, return_index=True, return_inverse=True, axis=0)
        totals, rows = np.bincount(which.ravel(), weights[rows]), rows[kept]
        x, censored, tied, vague = x[rows], censored[rows], tied[rows], vague[rows]
        known, weights = np.ones(rows.size, bool), totals
    hollow = {"facecolor": "none", "edgecolor": FAINT, "linewidth": 0.7}
    kinds: list[tuple[str, Any, dict[str, Any]]] = [
        ("censored", known & censored.any(axis=1), hollow),
        ("apart", known & ~censored.any(axis=1) & ~tied, {"color": BLUE}),
        ("tied", tied & ~vague, {"color": ORANGE}),
        ("same interval", tied & vague, {"color": ORANGE, "marker": "s"}),
    ]
    for name, rows, look in kinds:
        if rows.any():
            label = f"{name} ({100 * weights[rows].sum() / weights[known].sum():.3g} %)"
            if np.ptp(weights) > 0.0:
                look["s"] = weights[rows] * min(base["s"] / weights.min(), MAX_AREA / weights.max())
            options: Any = base | look | {"label": label} | normalize_kwargs(style, Collection)
            ax.scatter(x[rows, 0], x[rows, 1], **options)


def pair(
    source: Distribution | FitResult[Any] | LifetimeData | ArrayLike,
    i: Integer = 0,
    j: Integer = 1,
    *,
    censored: ArrayLike | None = None,
    size: Integer = 2000,
    random_state: Seed = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """A scatter plot of two components, with the ties in a colour of their own.

    Parameters
    ----------
    source : Distribution, FitResult, table or LifetimeData
        A law gives draws. In data, equal uncensored values are a tie. A death in an interval is
        drawn at its middle, and weights are areas.
    i, j : int
        The components on the horizontal and the vertical axis.
    censored : mask, optional
        As in `mo.fit`. Rows with a censored value are hollow; rows with a missing one are left out.
    size : int
        The number of draws from a law.
    random_state : None, int or Generator
        Their seed.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    **style
        Goes to `Axes.scatter` for every kind of point, such as `s` and `alpha`.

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
    >>> ax = plot.pair(law, size=200, random_state=0, ax=Figure().subplots())
    >>> len(ax.collections)  # the ties, and the other points
    2
    """
    points = _read(source, (i, j), censored, size, random_state)
    ax = axes_of(ax, figsize=(4.8, 4.8))
    _scatter(ax, points, 0, 1, style)
    ax.set(xlabel=points.names[0], ylabel=points.names[1])
    legend(ax, loc="upper left", markerscale=1.8)
    return ax


def pairs(
    source: Distribution | FitResult[Any] | LifetimeData | ArrayLike,
    components: Components | None = None,
    *,
    censored: ArrayLike | None = None,
    size: Integer = 2000,
    random_state: Seed = None,
    ax: NDArray[np.object_] | Sequence[Sequence[Axes]] | Axes | None = None,
    **style: Any,
) -> NDArray[np.object_]:
    """A scatter plot for each two of some components, on a triangle of axes.

    Parameters
    ----------
    source, censored, size, random_state, **style
        As for `plot.pair`.
    components : list of ints, optional
        Up to 8; by default the first 4.
    ax : array of matplotlib.axes.Axes, optional
        Where to draw: (n − 1) × (n − 1) axes for n components.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        Of that shape.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from matplotlib.figure import Figure
    >>> from mo_dists import plot
    >>> law = mo.exchangeable_mo([1.0, 0.5, 2.0])
    >>> plot.pairs(law, size=200, random_state=0, ax=Figure().subplots(2, 2)).shape
    (2, 2)
    """
    points = _read(source, components, censored, size, random_state)
    side = len(points.names) - 1
    if not side:
        raise ValueError("pairs needs two or more components, got one")
    if ax is None:
        inches = max(2.4 * side, 4.8)
        ax = subplots(side, side, sharex="col", sharey="row", figsize=(inches, inches))
    grid = np.array(ax, object, ndmin=2, copy=None)
    if grid.shape != (side, side):
        raise ValueError(f"ax must hold {side} by {side} axes, got shape {grid.shape}")
    for (row, column), cell in np.ndenumerate(grid):
        if column > row:
            axes_of(cell).set_visible(False)
            continue
        _scatter(axes_of(cell), points, column, row + 1, style)
        cell.set_xlabel(points.names[column] if row == side - 1 else "")
        cell.set_ylabel("" if column else points.names[row + 1])
        legend(cell, loc="upper left", fontsize="x-small", markerscale=1.5)
    return grid


def pickands(
    dist: Lifetimes | FitResult[Any],
    i: Integer = 0,
    j: Integer = 1,
    *,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Pickands' function of two components, between independence (1) and comonotonicity.

    Parameters
    ----------
    dist : Lifetimes or FitResult
        A min-stable law, Marshall-Olkin laws included, or a fit of one.
    i, j : int
        The two components, counted from 0.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    **style
        Goes to `Axes.plot`; a `label` adds a legend.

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
    >>> t, a = plot.pickands(law, ax=Figure().subplots()).lines[-1].get_data()
    >>> print(a.min().round(2))
    0.8
    """
    law = check.instance("dist", law_of(dist), Memoryless | Tieless, "a min-stable law")
    two = law.marginal(check.indices("the pair (i, j)", (i, j), law.dim))
    means = two.mean()
    t = np.unique(np.append(np.linspace(0.0, 1.0, 401), means[1] / means.sum()))  # with the kink
    ax = axes_of(ax)
    if not any(line.get_gid() == "bounds" for line in ax.lines):
        bounds = [0.0, 0.5, 1.0, 0.0], [1.0, 0.5, 1.0, 1.0]
        ax.plot(*bounds, color=FAINT, linestyle=":", linewidth=1.0, gid="bounds")
    ax.plot(t, two.pickands(t), **style)
    ax.set(xlabel=f"t, the weight of component {i}", ylabel="A(t)", xlim=(0.0, 1.0))
    legend(ax, loc="lower left")
    return ax
