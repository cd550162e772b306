"""Fits to the number of deaths in cohorts."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.tables import Labels, aligned, numbers
from ..._numerics.jit import Array
from ...bernstein import BernsteinFunction
from ...lifetimes._base import Lifetimes
from ...lifetimes.shock.counts._base import MAX_COUNT_DIM
from .._result import FitResult, result_of, warn_if_failed
from ._cohorts import Classes, OneClass
from ._general import Bounds, Model


def fit_counts(
    build: Callable[..., BernsteinFunction | Lifetimes],
    sizes: ArrayLike,
    deaths: ArrayLike,
    start: Mapping[str, ArrayLike],
    *,
    t: ArrayLike = 1.0,
    bounds: Bounds | None = None,
) -> FitResult[Any]:
    """Fit a frailty to the deaths counted in independent cohorts, of one class or several.

    With one class the result's `dist` is the `extendible_mo` of the largest cohort, and `dist.psi`
    the Bernstein function. With several it is the law that `build` returns.

    Parameters
    ----------
    build : callable
        `build(**params)` returns a Bernstein function. For several classes it returns a factor law
        with a component for each class: all names of a class have that component's loadings, and
        die independently given the factors. These are a common one and those of disjoint sectors,
        and any drifts.
    sizes, deaths : array
        For each cohort, how many were alive at its start (up to 5000) and how many of them died.
        A table has a column for each class, and the classes of one row share their factors.
    start, bounds : dict
        As for `fit`.
    t : float or array
        For how long all cohorts, or those of each row, were observed.

    Returns
    -------
    FitResult
        The fitted law `dist`, with the estimates `params` and their errors.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> result = mo.fit_counts(lambda rate: bf.Drift(rate), [60, 40], [35, 15], {"rate": 0.1})
    >>> round(result.params["rate"], 4)  # log 2
    0.6931

    Two classes on one factor:

    >>> def build(a, good, poor):
    ...     return mo.factor_mo([a * bf.Gamma(a)], [[good], [poor]])
    >>> sizes, deaths = [[90, 40], [80, 50], [85, 45]], [[0, 2], [5, 19], [1, 6]]
    >>> result = mo.fit_counts(build, sizes, deaths, {"a": 2.0, "good": 0.02, "poor": 0.2})
    >>> print(round(result.params["poor"] / result.params["good"]))
    9
    """
    model, labels = Model(build, start, bounds), Labels.of(sizes)
    alive = _counts("sizes", sizes, labels, None)
    dead = _counts("deaths", deaths, labels, alive.shape)
    labels.require("deaths", dead, dead <= alive, "not exceed sizes")
    rows = labels if alive.ndim == 1 else Labels(labels.rows)
    spans = _per_cohort("t", t, rows, alive.shape[:1]) if np.ndim(t) else check.number("t", t)
    spans = np.broadcast_to(check.array_in("t", spans, check.POSITIVE), len(alive))
    if not alive.any():
        raise ValueError("sizes must have a positive entry, got none")
    instead = "an exact death count grows like the square of it"
    check.within_limit("the size of a cohort", alive.max(), MAX_COUNT_DIM, instead)
    if alive.ndim == 1:
        description = "a Bernstein function, unless sizes has a column for each class"
        check.instance("the result of build", model(model.start), BernsteinFunction, description)
    cohorts = (OneClass if alive.ndim == 1 else Classes)(alive, dead, spans, labels)
    found = model.maximize(cohorts.terms, cohorts.describe)
    fitted, nobs = model(found.x), int(np.count_nonzero(alive.reshape(len(alive), -1).any(axis=1)))
    if alive.ndim == 1 or not found.failure:  # an underflow is the cause of any other failure
        found.failure = cohorts.failure(fitted) or found.failure
    return warn_if_failed(result_of(found, model.layout, cohorts.law(fitted), nobs))


def _per_cohort(name: str, column: Any, sizes: Labels, shape: tuple[int, ...] | None) -> Array:
    own = Labels.of(column)
    values = numbers(name, column, own)
    if values.ndim not in (1, 2) or shape not in (None, values.shape):
        wanted = "" if shape is None else f", of the shape {shape} of sizes"
        raise ValueError(
            f"{name} must be a list of numbers or a table{wanted}, got shape {values.shape}"
        )
    return aligned(name, values, own, "sizes", sizes)


def _counts(name: str, column: Any, sizes: Labels, shape: tuple[int, ...] | None) -> Array:
    values = _per_cohort(name, column, sizes, shape)
    whole = (values >= 0.0) & (values < np.inf) & (values == np.floor(values))
    sizes.require(name, values, whole, "hold whole numbers that are not negative")
    return values
