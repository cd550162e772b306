"""Fits to the number of deaths in cohorts."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.tables import Labels, aligned, numbers
from .._numerics import counting
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ..bernstein import BernsteinFunction
from ..bernstein._exponent import exponent_of
from ..bernstein._terms import DriftTerm
from ..lifetimes._base import Lifetimes
from ..lifetimes.shock._extendible import extendible_mo
from ..lifetimes.shock.counts._base import MAX_COUNT_DIM
from ._classes import TOLERANCE, ClassCounts
from ._general import Bounds, Model
from ._pooled import log_ways
from ._result import FitResult, result_of, warn_if_failed

_LOG_TINY = -700.0  # a smaller chance has lost digits, and a search stops where it underflows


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
    spans = _spans(t, labels, alive.shape) if np.ndim(t) else check.number("t", t)
    spans = np.broadcast_to(check.array_in("t", spans, check.POSITIVE), len(alive))
    if not alive.any():
        raise ValueError("sizes must have a positive entry, got none")
    instead = "an exact death count grows like the square of it"
    check.within_limit("the size of a cohort", alive.max(), MAX_COUNT_DIM, instead)
    if alive.ndim == 2:
        return _fit_classes(model, ClassCounts(alive, dead, spans), labels)
    description = "a Bernstein function, unless sizes has a column for each class"
    check.instance("the result of build", model(model.start), BernsteinFunction, description)
    dim, terms = int(alive.max()), functools.partial(_terms, alive, dead, spans)

    def describe(row: int) -> str:
        return f"the cohort in {labels.row(row)}, with {dead[row]:.0f} of {alive[row]:.0f} dead,"

    found = model.maximize(terms, model.start, describe)
    law = extendible_mo(model(found.x), dim)
    if found.value < _LOG_TINY and not _independent(law.psi):
        logs = terms(law.psi)
        if logs.min() < _LOG_TINY:
            found.failure = (
                f"{describe(int(logs.argmin()))} is too unlikely under this family for double "
                "precision"
            )
    return warn_if_failed(result_of(found, model.layout, law, int(np.count_nonzero(alive))))


def _fit_classes(model: Model, counts: ClassCounts, labels: Labels) -> FitResult[Any]:
    found = model.maximize(
        counts.terms, model.start, lambda row: f"the cohort in {labels.row(row)}"
    )
    law = model(found.x)
    if not found.failure:
        try:
            off = abs(counts.checked_terms(law) - counts.terms(law)).max() > 100.0 * TOLERANCE
        except AccuracyError:
            off = True
        if off:
            found.failure = (
                "some counts lie too far in the tail of a factor for the likelihood to be "
                "accurate; start elsewhere, or take a factor with a heavier tail"
            )
    rows = int(np.count_nonzero(counts.alive.any(axis=1)))
    return warn_if_failed(result_of(found, model.layout, law, rows))


def _terms(alive: Array, dead: Array, spans: Array, psi: BernsteinFunction) -> Array:
    """The log-likelihood of each cohort of one class."""
    law = extendible_mo(psi, int(alive.max()))
    if _independent(psi):
        hazards = exponent_of(psi).drift * spans
        deaths = scipy.special.xlogy(dead, -np.expm1(-hazards))
        return log_ways(alive, dead) + deaths - (alive - dead) * hazards
    cohorts = list(zip(alive.astype(int).tolist(), dead.astype(int).tolist(), spans, strict=True))
    q = law.generator()
    chances = {cohort: _chance(q, *cohort) for cohort in set(cohorts)}
    with np.errstate(divide="ignore"):
        return np.log([chances[cohort] for cohort in cohorts])


def _independent(psi: BernsteinFunction) -> bool:
    """Whether it is only a drift. Counts are then binomial, and their chances often underflow."""
    return all(isinstance(term, DriftTerm) for term in exponent_of(psi).terms)


def _chance(q: Array, size: int, deaths: int, t: float) -> float:
    """P(`deaths` of `size` die by t), from the generator of a cohort at least as large."""
    # Greater counts never come back, so one idle state stands for them all.
    counts = slice(len(q) - 1 - size, len(q) - size + deaths)
    return counting.propagate(np.pad(q[counts, counts], (0, 1)), np.eye(1, deaths + 2)[0], t)[-2]


def _per_cohort(name: str, column: Any, sizes: Labels, shape: tuple[int, ...] | None) -> Array:
    own = Labels.of(column)
    values = numbers(name, column, own)
    if values.ndim not in (1, 2) or shape not in (None, values.shape):
        wanted = "" if shape is None else f", of the shape {shape} of sizes"
        raise ValueError(
            f"{name} must be a list of numbers or a table{wanted}, got shape {values.shape}"
        )
    return aligned(name, values, own, "sizes", sizes)


def _spans(t: Any, sizes: Labels, shape: tuple[int, ...]) -> Array:
    return _per_cohort("t", t, sizes if len(shape) == 1 else Labels(sizes.rows), shape[:1])


def _counts(name: str, column: Any, sizes: Labels, shape: tuple[int, ...] | None) -> Array:
    values = _per_cohort(name, column, sizes, shape)
    whole = (values >= 0.0) & (values < np.inf) & (values == np.floor(values))
    sizes.require(name, values, whole, "hold whole numbers that are not negative")
    return values
