"""What a fitted law remembers of its fit, for the tests and plots that later get only the law."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.distribution import Distribution, origin_of, with_origin
from .._numerics.jit import Array
from ..lifetimes._base import Lifetimes
from ._data import Sample
from ._effects import COEF, Regression, by_shock
from ._intervals import SAME_LOGLIK
from ._objective import Likelihood
from ._parameters import flat
from ._result import FitResult, Law, Portable

Refit = Callable[[Sample], FitResult[Law]]


class Origin:
    """How a law was fitted: enough to know its data again, and to fit others the same way."""

    def __init__(self, result: FitResult[Law], data: Sample, refit: Refit[Distribution]) -> None:
        self.refit, self.loglik, self.success = Portable(refit), result.loglik, result.success
        self.shape, self.checksum = data.x.shape, data.checksum
        self.censored, self.effects = data.censored is not None, effects_of(result, data)

    def refit_for(self, law: Distribution, data: Sample) -> Refit[Distribution] | None:
        """How to fit simulated samples, if the law was fitted to these very data."""
        if self.shape != data.x.shape or not math.isclose(self.checksum, data.checksum):
            return None
        if self.censored and data.censored is None:
            raise ValueError("censored must be given, as the law was fitted to these data with it")
        if not self.success:
            raise ValueError("dist must come from a fit that succeeded, got one that failed")
        if self.effects.size != data.effects.size:
            return None
        loglik = Likelihood(data)(Regression(law, self.effects)).sum()
        return self.refit.get() if math.isclose(loglik, self.loglik, abs_tol=SAME_LOGLIK) else None


def effects_of(result: FitResult[Law], data: Sample) -> Array:
    return flat(result.params[COEF]) if data.effects.size else np.empty(0)


def for_user(result: FitResult[Law], data: Sample, refit: Refit[Law]) -> FitResult[Law]:
    """The result with the data's notes, and with a law that remembers how it came about."""
    origin, notes = Origin(result, data, refit), (*result.notes, *data.notes())
    if not isinstance(result.dist, Lifetimes):  # no other law takes a resolution
        notes = tuple(note.partition(" LifetimeData(")[0] for note in notes)
    return replace(result, dist=with_origin(result.dist, origin), notes=notes)


def with_effects(source: Any, data: Sample) -> tuple[Sample, Array]:
    """The data and the fitted effects of their covariates, which a law without effects ignores."""
    origin = origin_of(source.dist if isinstance(source, FitResult) else source)
    effects = origin.effects if isinstance(origin, Origin) else np.empty(0)
    if not effects.size:
        if data.recorded is not None and data.effects.size:
            bare = data.recorded[:]
            bare.covariates = {}
            data = Sample.of(bare)
        return data, effects
    matching = data.effects.size == effects.size
    if matching and isinstance(source, FitResult):
        fitted = [(shock, tuple(own)) for shock, own in by_shock(source.params[COEF]).items()]
        matching = fitted == [(shock, own.names) for shock, own in data.effects.groups.items()]
    if not matching:
        raise ValueError(
            "data must be a LifetimeData with the covariates of the fit, in their order; "
            "result.at(covariates) is the law of rows that all have the same"
        )
    return data, effects
