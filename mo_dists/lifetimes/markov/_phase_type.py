"""A `DeathCurve` as a scipy distribution. Imported on first use."""

import numpy as np

from ..._numerics.jit import Array
from .._base import Lifetimes
from .._scipy_laws import OrderStatistic
from ._death_curve import DeathCurve


class PhaseType(OrderStatistic):
    """An order statistic that takes whole arrays, and has exact moments."""

    def __init__(self, law: Lifetimes, curve: DeathCurve) -> None:
        super().__init__(law, curve.k)
        self._curve, self._source = curve, {"law": law, "curve": curve}

    def _log_tail(self, t: Array, upper: bool, exact: bool) -> Array:
        return self._curve.logs(t)[int(upper)]

    def _log_density(self, t: Array, exact: bool) -> Array:
        return self._curve.logs(t)[2]

    def _ppf(self, p: Array) -> Array:
        return self._curve.inverse(-np.log1p(-p))

    def _isf(self, p: Array) -> Array:
        return self._curve.inverse(-np.log(p))

    def _munp(self, n: int) -> float:
        return self._curve.moment(int(n))
