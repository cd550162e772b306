"""The picture of a fit against its data."""

from typing import Any

import numpy as np
import scipy
from matplotlib.axes import Axes

from .._base import checks as check
from .._base.distribution import Distribution
from .._numerics.jit import Array
from ..copulas._base import OnLevels
from ..inference._data import Observations
from ._axes import axes_of, law_of
from ._sample import Sample, components_shown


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
    law = check.instance("result", law_of(result), Distribution, "a fit or a distribution")
    observations = Observations.of(Observations.read(data, censored, nan_policy))
    observations.require_match(law)
    columns = components_shown(components, law.dim)
    sample = Sample.of_data(observations, columns)
    if np.isnan(sample.x).all():
        raise ValueError(f"data must hold a value in the components {columns}, but all are missing")
    start = min(np.nanmin(sample.x), np.inf if isinstance(law, OnLevels) else 0.0)
    t = np.linspace(start, np.nanmax(sample.x), 200)

    curves = [([k], name, f"C{k}") for k, name in enumerate(sample.names)]
    if len(columns) > 1:
        curves.append((list(range(len(columns))), "first of them", "0.15"))
    ax = axes_of(ax)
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
