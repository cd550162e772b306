"""What becomes of a law when its first step is repeated (Brigo, Mai, Scherer, Sloot 2018)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.distribution import Distribution
from .._base.types import Floats, Number, Values
from .._numerics.jit import Array

_ON_GRID = 1e-12  # x / step may miss a whole number by this share, as 0.3 / 0.1 does
_ROUNDING = 1e-9  # by which a user's probability may exceed 1


def _log_survival(sf: Any) -> Callable[[Array], Array]:
    """The checked log of `sf`. A law's own `logsf` keeps the digits that a short step needs."""
    law = sf.__self__ if getattr(sf, "__func__", None) is Distribution.sf else sf
    if isinstance(law, Distribution):
        return law.logsf
    check.instance("sf", sf, Callable, "a survival function, or a law of mo_dists")

    def logsf(points: Array) -> Array:
        try:
            answer = sf(points.copy())
        except IndexError as error:
            raise TypeError(
                f"sf must take an array of shape {points.shape} with the components on its last "
                f"axis, as x[..., 0], but it raised: {error}"
            ) from error
        values = check.real_array("the result of sf", answer)
        if values.size != len(points):
            raise ValueError(
                f"sf must return one value for each row of an array of shape {points.shape}, "
                f"got shape {values.shape}"
            )
        values = values.ravel()
        if (wrong := ~((values >= 0.0) & (values <= 1.0 + _ROUNDING))).any():
            raise ValueError(
                f"sf must return probabilities, got {values[wrong][0]} at "
                f"{check.brief(points[wrong][0])}"
            )
        with np.errstate(divide="ignore"):
            return np.log(np.minimum(values, 1.0))

    return logsf


def iterated_sf(
    sf: Distribution | Callable[[Floats], ArrayLike], x: ArrayLike, step: Number
) -> Values:
    """The chance to outlive x if each step draws afresh who survives the first `step` under `sf`.

    This "terminal iterated" law equals `sf` on every grid only for a Marshall-Olkin law.

    Parameters
    ----------
    sf : function or law
        The survival function of positive lifetimes. It takes an array of shape (rows, dim), whose
        entries are 0 or `step`, and returns one probability a row.
    x : array
        Times, with the components on the last axis. Deaths fall on the grid, so a time between
        two grid points counts as the earlier one.
    step : float
        The length of a step.

    Returns
    -------
    float or array
        One probability for each point of x.

    References
    ----------
    Brigo, Mai, Scherer and Sloot (2018), section 4.3.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.freund([0.045, 0.045], [0.135, 0.135])
    >>> print(law.sf([10, 5]).round(4), mo.iterated_sf(law.sf, [10, 5], step=1).round(4))
    0.4885 0.5042
    """
    logsf, step = _log_survival(sf), check.number("step", step, check.POSITIVE)
    x = check.real_array("x", x)
    if not x.ndim or not x.shape[-1]:
        raise ValueError(f"x must have the components on its last axis, got shape {x.shape}")
    rows = x.reshape(-1, x.shape[-1])
    unknown = np.isnan(rows.max(axis=1))
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.where(unknown[:, None], 0.0, np.maximum(rows, 0.0) / step)
        nearest = np.rint(steps)
        steps = np.where(nearest - steps <= _ON_GRID * steps, nearest, np.floor(steps))
        ends = np.sort(steps, axis=1)
        spans = np.diff(ends, axis=1, prepend=0.0)
    logsf(np.full((1, x.shape[-1]), step))  # so that a wrong dimension raises at any x
    out = np.where(unknown, np.nan, 0.0)
    for end, span in zip(ends.T, spans.T, strict=True):
        if (due := span > 0.0).any():
            needed = steps[due] >= end[due, None]
            packed = np.ascontiguousarray(np.packbits(needed, axis=1))
            keys = packed.view(f"V{packed.shape[1]}").ravel()
            _, first, back = np.unique(keys, return_index=True, return_inverse=True)
            logs = logsf(needed[first] * step)[back]
            with np.errstate(over="ignore"):
                out[due] += np.where(logs < 0.0, span[due], 0.0) * logs
    return np.exp(out).reshape(x.shape[:-1])[()]
