"""The closed-form log densities of the upper semilinear subclasses (Sloot, Scherer 2020).

They broadcast, check no parameter, and work in any array namespace `xp` that is like numpy, such
as `pytensor.tensor`. A row enters through the two numbers of `usl_summary`. They take the log of
0 where the density is 0, so with numpy call them under `np.errstate`.
"""

import math
from typing import Any

import numpy as np


def count_above(u: Any, xp: Any = np) -> Any:
    """How many components take the larger of two values: 0 if all are equal, −1 for three.

    Parameters
    ----------
    u : array or tensor
        Points, with the components on the last axis.
    xp : module
        The array library: numpy, or `pytensor.tensor` for a graph.

    Returns
    -------
    array or tensor
        One count for each point.
    """
    above = u > xp.min(u, axis=-1, keepdims=True)
    between = above & (u < xp.max(u, axis=-1, keepdims=True))
    return xp.where(xp.any(between, axis=-1), -1, xp.sum(above, axis=-1))


def usl_summary(u: Any, xp: Any = np) -> tuple[Any, Any]:
    """For each row, log(1 − its smallest value) and the count of components above that value.

    The count is −1 where every upper semilinear copula has the density 0: outside the unit cube,
    and for three distinct values.

    Parameters
    ----------
    u : array or tensor
        Points, with the components on the last axis.
    xp : module
        The array library: numpy, or `pytensor.tensor` for a graph.

    Returns
    -------
    log_above, count : array or tensor
    """
    low = xp.min(u, axis=-1)
    inside = (low >= 0.0) & (xp.max(u, axis=-1) <= 1.0)
    return xp.log1p(-xp.where(inside, low, 0.0)), xp.where(inside, count_above(u, xp), -1)


def _is(count: Any, value: Any) -> Any:
    return (count >= value) & (count <= value)  # `==` does not build a graph


def log_power(log_base: Any, power: Any, xp: Any = np) -> Any:
    """log(base^power), with 0^0 = 1."""
    positive = log_base > -math.inf
    at_zero = xp.where(power > 0, -math.inf, 0.0)
    return xp.where(positive, power * xp.where(positive, log_base, 0.0), at_zero)


def usl_shock_logpdf(a: Any, dim: Any, log_above: Any, count: Any, xp: Any = np) -> Any:
    """The log density of `usl_shock(a, dim)`.

    Parameters
    ----------
    a : float or tensor
        The power, from 0 to 1/(dim − 1).
    dim : int
        The number of components.
    log_above, count : array or tensor
        What `usl_summary` gives for the points.
    xp : module
        The array library: numpy, or `pytensor.tensor` for a graph.

    Returns
    -------
    array or tensor
    """
    factor = xp.where(_is(count, 0), 1.0 - (dim - 1) * a, xp.where(_is(count, 1), a, 0.0))
    return xp.log(factor) + log_power(log_above, xp.where(count > 0, a - 1.0, a), xp)


def usl_equal_diagonals_logpdf(
    weight: Any, dim: Any, log_above: Any, count: Any, xp: Any = np
) -> Any:
    """The log density of `usl_equal_diagonals(weight, dim)`.

    Parameters
    ----------
    weight : float or tensor
        The chance that one component differs.
    dim : int
        The number of components.
    log_above, count : array or tensor
        What `usl_summary` gives for the points.
    xp : module
        The array library: numpy, or `pytensor.tensor` for a graph.

    Returns
    -------
    array or tensor
    """
    factor = xp.where(_is(count, 0), 1.0 - weight, xp.where(_is(count, dim - 1), weight, 0.0))
    return xp.log(factor) + log_power(log_above, xp.where(count > 0, dim - 2, 0), xp)


def log_split_probability(q: Any, some: Any, others: Any, xp: Any = np) -> Any:
    """The log chance that `some` tosses of a q-coin show one side, and `others` the other."""
    heads, tails = xp.log(q), xp.log1p(-q)
    one = log_power(heads, some, xp) + log_power(tails, others, xp)
    other = log_power(tails, some, xp) + log_power(heads, others, xp)
    return xp.logaddexp(one, other)


def usl_extendible_logpdf(q: Any, dim: Any, log_above: Any, count: Any, xp: Any = np) -> Any:
    """The log density of `usl_extendible(q, dim)`. It does not depend on `log_above`.

    Parameters
    ----------
    q : float or tensor
        The bias of the coin, from 0 to 1.
    dim : int
        The number of components.
    log_above, count : array or tensor
        What `usl_summary` gives for the points.
    xp : module
        The array library: numpy, or `pytensor.tensor` for a graph.

    Returns
    -------
    array or tensor
    """
    above = xp.maximum(count, 0)
    return xp.where(count >= 0, log_split_probability(q, above, dim - above, xp), -math.inf)
