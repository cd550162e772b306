"""What the `fit` of a family needs to know of it, to do without starting values."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..._base import checks as check
from ..._numerics.jit import Array
from .._data import Sample
from .._maximum import Maximum
from .._objective import Objective
from .._origin import for_user
from .._result import FitResult, result_of
from ..rates._profile import Shapes
from ._general import MAX_PARAMETERS, maximize_objective

Exact = tuple[Maximum, Any, tuple[str, ...]]  # with its law, and notes


class Shortcut(ABC):
    """A family in the parameters x = (shapes, rates, effects of covariates).

    For exact and censored times the likelihood is concave in the rates. For deaths in intervals
    and for covariates by shock it is not, and those take the search of `mo.fit`.
    """

    shapes: Shapes
    rates: dict[Any, tuple[int, ...]]  # the array shape of each key of `params` that holds rates
    shocks: list[tuple[int, ...]] | None = None  # if they are listed

    @abstractmethod
    def law(self, x: Array) -> Any:
        """The law at (shapes, rates)."""

    @abstractmethod
    def exact(self, data: Sample) -> Exact:
        """The fit to exact and censored times."""

    @abstractmethod
    def starts(self, data: Sample) -> list[Array]:
        """Points near which a search may begin."""

    def scales(self, x: Array) -> dict[Hashable, float]:
        """What the summary shows beside the rates."""
        return {}

    def fit(self, data: Sample) -> FitResult[Any]:
        return for_user(self._refit(data.counted()), data, self._refit)

    def _refit(self, data: Sample) -> FitResult[Any]:
        data.effects.require_shocks(self.shocks)
        layout = data.effects.layout(dict.fromkeys(self.shapes.intervals, ()) | self.rates)
        by_search = data.has_intervals or data.effects.by_shock
        found, law, notes = self._search(data) if by_search else self.exact(data)
        return result_of(found, layout, law, data.nobs, notes, self.scales(found.x))

    def _search(self, data: Sample) -> Exact:
        starts, (low, high) = self.starts(data), self.shapes.bounds
        size = starts[0].size - data.effects.size
        what = "the number of parameters of a fit to intervals or to covariates by shock"
        check.within_limit(what, size, MAX_PARAMETERS, "list fewer shocks, or fit extendible_mo")
        rates = np.zeros(size - low.size)
        bounds = np.append(low, rates), np.append(high, rates + np.inf)
        objective = Objective.of_data(self.law, bounds, data)
        with np.errstate(all="ignore"):
            values = np.array([objective(start).sum() for start in starts])
        start = starts[np.argmax(np.nan_to_num(values, nan=-np.inf))]
        found = maximize_objective(objective, start, data.describe, "add the shock that it needs")
        return found, self.law(found.x[:size]), ()
