"""The picture of a fit against its data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.distribution import Distribution
from .._base.types import Components, Number
from .._likelihood.data import LifetimeData
from .._numerics.jit import Array
from ..copulas._base import OnLevels
from ..inference._data import Sample
from ..inference._origin import with_effects
from ..inference._result import FitResult
from ..inference.fits._rank_criteria import pseudo_observations
from ..inference.fits._ranks import RankFit, read_complete
from ..inference.goodness._study import classes
from ._axes import axes_of, components_shown, law_of, names_of
from ._survival import Spells, expected, turnbull

MAX_TICKS = 500
POINTS = 200  # of a law's curve
CLASSES = 32  # of the effect of covariates


def _draw_estimate(ax: Axes, spells: Spells, start: float, color: str) -> None:
    """The data's curve, with a tick at each censored value."""
    t, sf = turnbull(spells, start)
    look: Any = {"color": color, "linewidth": 1.0, "alpha": 0.75}
    if ((spells.lower < spells.upper) & (spells.upper < np.inf)).any():
        ax.plot(t, sf, **look)
    else:
        steps = np.append(True, sf[1:] != sf[:-1])
        steps[-1] |= t[-1] > t[-2]
        ax.step(t[steps], sf[steps], where="post", **look)
    ticks = spells.lower[(spells.upper == np.inf) & (spells.lower >= start)]
    if 0 < ticks.size <= MAX_TICKS:
        ticks = np.unique(ticks)
        ax.plot(ticks, np.interp(ticks, t, sf), "|", color=color, markersize=4.0, alpha=0.6)


def fit(
    result: FitResult[Any] | Distribution,
    data: ArrayLike | LifetimeData,
    *,
    censored: ArrayLike | None = None,
    nan_policy: str = "omit",
    components: Components | None = None,
    since: Number | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A law's survival functions (smooth) against the Kaplan-Meier estimates of data (steps).

    There is a pair of curves for each component shown, and one for the first death among them,
    which tests the dependence. Deaths in intervals get Turnbull's estimate. With delayed entry or
    covariates, the smooth curve is what the law expects of the very rows that were at risk.

    Parameters
    ----------
    result : FitResult or Distribution
        The fit, or any law. For a fit to ranks, the data are ranked.
    data, censored, nan_policy
        As in `mo.fit`. Each curve leaves out the rows in which it meets a missing value.
    components : list of ints, optional
        Up to 8; by default the first 4.
    since : float, optional
        The curves are for those alive at this age. With delayed entry it is by default the first
        at which each has 10 rows at risk.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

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
    >>> ax = plot.fit(law, law.rvs(200, rng=0), ax=Figure().subplots())
    >>> len(ax.lines)  # data and law, for two components and their first death
    6
    """
    law = check.instance("result", law_of(result), Distribution, "a fit or a distribution")
    if isinstance(result, RankFit):
        seen = read_complete(data, law.dim)
        data = Sample(pseudo_observations(seen.x), labels=seen.labels)  # type: ignore[assignment]
        if censored is not None:
            raise ValueError("censored must not be given for a fit to ranks")
    sample = Sample.of(data, censored, nan_policy)
    sample.require_match(law)
    sample, effects = with_effects(result, sample)
    columns = list(components_shown(components, law.dim))
    names = names_of(columns, sample.labels.columns)
    curves = [([k], names[i], f"C{i}") for i, k in enumerate(columns)]
    if len(columns) > 1:
        curves.append((columns, "first of them", "0.15"))
    spells = [Spells.of_first(sample, members) for members, _, _ in curves]
    if not any(own.rows.size for own in spells):
        raise ValueError(
            f"data must hold a value in the components {tuple(columns)}, but all are missing"
        )
    t = _times([own for own in spells if own.rows.size], law, since)
    groups, ax = classes(law, sample, effects, CLASSES), axes_of(ax)
    for (members, name, color), own in zip(curves, spells, strict=True):
        if own.rows.size:
            _draw_estimate(ax, own, t[0], color)
        if sample.entry is None and not effects.size:
            sf = law.marginal(members).sf(np.repeat(t[:, None], len(members), axis=1))
            ax.plot(t, sf if since is None else sf / sf[0], color=color, label=name)
        elif own.rows.size:
            ax.plot(t, expected(groups, sample, members, own, t), color=color, label=name)
    given = since is not None or bool(sample.entry is not None and t[0] > 0.0)
    ylabel = "share above t" + f", of those above {t[0]:.4g}" * given
    ax.set(xlabel="t", ylabel=ylabel, xlim=(t[0], None), ylim=(0.0, 1.02))
    kind = "thin" if sample.has_intervals else "steps"
    ax.legend(title=f"smooth: law, {kind}: data", title_fontsize="small")
    return ax


def _times(spells: list[Spells], law: Distribution, since: Number | None) -> Array:
    """Where the law's curves are evaluated."""
    end = max(np.where(own.upper < np.inf, own.upper, own.lower).max() for own in spells)
    entered = max(own.entry.min() for own in spells)
    if since is not None:
        start = check.number("since", since, check.REAL)
        if not entered <= start < end:
            raise ValueError(
                f"since must lie in [{entered:g}, {end:g}), like the data, got {since}"
            )
    elif entered > -np.inf:
        start = max(own.well_attended() for own in spells)
    else:
        start = min(own.lower.min() for own in spells) if isinstance(law, OnLevels) else 0.0
    return np.linspace(start, end, POINTS)
