"""A common-cause group from the counts of its failure events."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.tables import Labels
from .._base.types import Floats, Number
from .._numerics.jit import Array
from ..inference._maximum import BOUNDARY, Maximum
from ..inference._parameters import Layout
from ..inference._result import MAX_SHOWN, FitResult, result_of
from ..lifetimes.shock._exchangeable import ExchangeableMO, exchangeable_mo


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class EventFit(FitResult[ExchangeableMO]):
    """A `FitResult` of `fit_events`, which also has the group's alpha factors.

    `alpha_factor(fit.alphas, fit.rate, testing="non-staggered")` is `fit.dist`.

    Attributes
    ----------
    counts : ndarray
        The number of events of each size.
    exposure : float
        For how long, or on how many demands, they were counted.
    """

    counts: Floats
    exposure: float

    @property
    def alphas(self) -> Floats:
        """The share of the events that had each size."""
        return self.counts / self.counts.sum()

    @property
    def rate(self) -> float:
        """The failure rate of one component, from all causes."""
        return float(np.mean(self.counts * np.arange(1, self.counts.size + 1))) / self.exposure

    def conf_int(
        self, level: Number = 0.95, *, params: list[Any] | None = None, progress: bool = False
    ) -> dict[Any, Any]:
        """Garwood's exact Poisson intervals, which cover at least `level` however rare a size is.

        Parameters
        ----------
        level, params, progress
            As for `FitResult.conf_int`. No progress is shown, as it takes no time.

        Returns
        -------
        dict
            Like `params`, with the arrays (low, high). For a size that was never seen,
            low is 0 and high is −log((1 − level) / 2) / exposure.
        """
        tail = 0.5 * (1.0 - check.number("level", level, check.OPEN_UNIT))
        if params is not None and list(params) != ["size_rates"]:
            raise ValueError(f"params must be ['size_rates'], got {check.brief(params)}")
        low = np.where(self.counts > 0, scipy.special.gammaincinv(self.counts, tail), 0.0)
        high = scipy.special.gammainccinv(self.counts + 1.0, tail)
        return {"size_rates": (low / self.exposure, high / self.exposure)}

    def summary(self) -> str:
        """The estimates as a table, with their exact intervals.

        Returns
        -------
        str
        """
        rates, ends = self.params["size_rates"], self.conf_int()["size_rates"]
        table = np.column_stack([self.counts, self.alphas, rates, *ends])
        lines = [
            f"Fit to {self.counts.sum():g} events in an exposure of {self.exposure:g}",
            f"a component fails at the rate {self.rate:.4g}; log-likelihood {self.loglik:.4f}",
            "",
            f"size  {'events':>8}  {'alpha':>8}  {'size_rates':>10}  {'95 % exact interval':>24}",
        ]
        for size, (count, alpha, rate, low, high) in enumerate(table[:MAX_SHOWN], 1):
            interval = f"{low:.4g} to {high:.4g}"
            lines.append(f"{size:4}  {count:8g}  {alpha:8.4g}  {rate:10.4g}  {interval:>24}")
        if self.counts.size > MAX_SHOWN:
            lines.append(f"and {self.counts.size - MAX_SHOWN} more in .params")
        return "\n".join(lines)


def _require_all_sizes(index: Any, dim: int) -> None:
    """A tally such as `value_counts()` skips the sizes never seen, and sorts the rest by count."""
    if index is None or index.dtype.kind not in "iuf":
        return
    if (sizes := index.tolist()) not in (list(range(dim)), list(range(1, dim + 1))):
        raise ValueError(
            f"counts must have the sizes 1 to m in order, but its index is {check.brief(sizes)}; "
            "use counts.reindex(range(1, m + 1), fill_value=0) for a group of m"
        )


def fit_events(counts: ArrayLike, exposure: Number) -> EventFit:
    """Fit an `exchangeable_mo` to the numbers of events that failed 1, 2, …, m of a group of m.

    Failed components are taken to be restored at once, so that each count is Poisson.

    Parameters
    ----------
    counts : array
        n_1..n_m, with a 0 for each size that was never seen. Fractions serve, as from impact
        vectors, but the intervals are exact only for whole numbers.
    exposure : float
        For how long the group was observed, summed over like groups: group-hours, not
        component-hours. For failures on demand, the number of demands on the whole group.

    Returns
    -------
    FitResult
        `params["size_rates"]` is counts / exposure, the rate of all events of each size, and
        `conf_int(level)` has exact intervals for it. It also has `alphas` and `rate`.

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> fit = rel.fit_events([18, 2, 0], exposure=1000.0)
    >>> fit.alphas
    array([0.9, 0.1, 0. ])
    >>> low, high = fit.conf_int(0.95)["size_rates"]
    >>> print(low.round(5), high.round(5))
    [0.01067 0.00024 0.     ] [0.02845 0.00722 0.00369]
    """
    events: Array = check.vector("counts", counts)
    _require_all_sizes(Labels.of(counts).rows, events.size)
    exposure = check.number("exposure", exposure, check.POSITIVE)
    if not events.any():
        raise ValueError(
            "counts must have at least one event, or no component would ever fail; with none, "
            f"each rate is below {-np.log(0.05) / exposure:.3g} at 95 % confidence"
        )
    rates, unseen = events / exposure, np.flatnonzero(events == 0.0).tolist()
    terms = scipy.special.xlogy(events, events) - events - scipy.special.gammaln(events + 1.0)
    units, status = np.full(events.size, 1.0 / exposure), dict.fromkeys(unseen, BOUNDARY)
    found = Maximum(rates, float(terms.sum()), units, np.diag(events), status)
    law, nobs = exchangeable_mo(size_rates=rates), max(round(events.sum()), 1)
    result = result_of(found, Layout({"size_rates": events.shape}), law, nobs)
    return EventFit(**vars(result), counts=check.read_only(events), exposure=exposure)
