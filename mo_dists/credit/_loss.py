"""The law of a portfolio's loss at one time."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.distribution import TIME_SPAN
from .._base.types import Floats, Number
from ..lifetimes._base import Lifetimes, death_chances, losses_at
from ..lifetimes._counts import refuse_logs
from ..lifetimes._grid_law import FrozenGridLaw, GridLaw
from ._grid import Grid, per_name


def as_law(law: Any) -> Lifetimes:
    description = "a law of lifetimes, such as mo.extendible_mo(psi, dim).with_margins(curves)"
    return check.instance("law", law, Lifetimes, description)


def loss(law: Lifetimes, t: Number, exposures: ArrayLike, *, unit: Number | None = None) -> "Loss":
    """The sum of the exposures of the names that have defaulted by t, without simulation.

    Parameters
    ----------
    law : Lifetimes
        The default times: exchangeable shocks under any margins, a common factor with disjoint
        sectors under any loadings, independent groups of those, or any law of a few names.
    t : float
        The horizon.
    exposures : float or list of floats
        What is lost when each name defaults, net of its recovery, in the order of the law.
    unit : float, optional
        The step of the grid of losses. By default it is the exposures' largest common unit, and
        if they have none, a 32nd or so of their mean. An exposure between two multiples of it
        counts as one of the two at random, in a way that keeps its mean; see `grid_error`.

    Returns
    -------
    Loss
        A frozen discrete scipy distribution, whose cdf is within 1e-8 on that grid.

    Raises
    ------
    ValueError
        If the law has no exact form; then add up the losses in `law.rvs()`.

    References
    ----------
    Andersen, Sidenius and Basu (2003), for the recursion given the factors.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf, credit
    >>> law = mo.extendible_mo(bf.Gamma(1.0), 3).with_margins([0.01, 0.02, 0.05])
    >>> loss = credit.loss(law, 1.0, [30.0, 20.0, 10.0])
    >>> print(loss.value_at_risk(0.95), loss.expected_shortfall(0.95).round(3))
    10.0 20.899
    """
    law, t = as_law(law), check.number("t", t, TIME_SPAN)
    return Loss(
        law, t, Grid.of(per_name("exposures", exposures, law.dim, check.NON_NEGATIVE), unit)
    )


class Loss(FrozenGridLaw):
    """What `loss` returns: a discrete scipy distribution with the measures of its risk.

    Attributes
    ----------
    unit : float
        The step of the grid.
    grid_error : float
        The root mean square of the gap between the loss on the grid and the true one; 0 if all
        exposures are multiples of the unit. It bounds the error of the expected loss of any
        tranche, and divided by √(1 − level) that of the expected shortfall.
    """

    def __init__(self, law: Lifetimes, t: float, grid: Grid) -> None:
        masses, errors = losses_at(law, t).law(grid.exposures)
        possible = grid.possible() if 0.0 < t < np.inf else masses > 0.0
        masses = np.where(possible, masses, 0.0)  # an FFT leaves its rounding everywhere
        logs = functools.partial(refuse_logs, t)
        super().__init__(GridLaw.of("loss", masses, logs, grid.unit, errors, possible))
        self._law, self._t, self._grid, self.unit = law, t, grid, grid.unit
        self.grid_error = grid.error(death_chances(law, t)) if grid.exposures.extra.any() else 0.0
        if law.random_state is not None:
            self.random_state = law.random_state

    def contributions(self, level: ArrayLike) -> Floats:
        """Each name's mean loss in the worst 1 − level of outcomes. They add up to the shortfall.

        Outcomes at the value at risk count with the share of them that is needed to fill 1 − level.

        Parameters
        ----------
        level : array_like
            Between 0 and 1, such as 0.999.

        Returns
        -------
        ndarray
            The names are on the last axis, after those of `level`.
        """
        levels = check.array_in("level", level, check.OPEN_UNIT)
        losses, out = losses_at(self._law, self._t), np.empty((*levels.shape, self._law.dim))
        for index, own in np.ndenumerate(levels):
            shares = losses.shares(self._grid.exposures, self.dist.worst(own))
            out[index] = shares * self.unit / (1.0 - own)
        return out
