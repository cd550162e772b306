"""What all laws of lifetimes share: censoring, copulas, and the number of deaths."""

import functools
from abc import abstractmethod
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.distribution import TIME_SPAN
from .._base.tables import with_labels_of
from .._base.types import ContinuousLaw, CountLaw, Floats, Integer, Number, Values
from .._likelihood.data import LifetimeData
from .._numerics.jit import Array
from .._numerics.parallel import Sampler
from ..copulas._base import Copula
from ..hazards import Hazard
from ..hazards._base import HazardLike
from ..hazards._clock import clock_of
from . import _recorded as recorded
from ._core import PositiveLaw
from ._counts import DeathCounts
from ._losses import Exposures, Losses, SetLosses
from ._margins import as_margins
from ._survival_copula import SurvivalCopula


class Lifetimes(PositiveLaw):
    """A law of `dim` lifetimes, each finite, that can end together.

    Call a family, such as `mo.marshall_olkin`, to get one.

    Examples
    --------
    >>> import mo_dists as mo
    >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
    >>> print(isinstance(law, mo.Lifetimes), law.mean().round(4))
    True [0.5    0.3333]
    """

    def logpdf(self, x: ArrayLike, censored: ArrayLike | None = None) -> Values:
        """The log density, or log-likelihood, of each row.

        Equal values are a tie, which counts once. A missing value is one censored at 0.

        Parameters
        ----------
        x : array_like
            Points, with the components on the last axis.
        censored : array_like, optional
            True or 1 where a component is known only to outlive x. It broadcasts to x.

        Returns
        -------
        float or ndarray
            One value for each point.

        Examples
        --------
        >>> import mo_dists as mo
        >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
        >>> print(law.logpdf([[1.0, 1.0], [1.0, 2.0]]).round(4))  # a tie, and two deaths
        [-4.     -5.9014]
        >>> print(law.logpdf([1.0, 2.0], censored=[False, True]).round(4))
        -7.0
        """
        if censored is None:
            return self._evaluate(self._logpdf_anywhere, self._points(x))
        censored = with_labels_of("censored", censored, "x", x)
        x = self._points(x)
        return self._evaluate(self._logpdf_anywhere, x, check.mask("censored", censored, x.shape))

    def pdf(self, x: ArrayLike, censored: ArrayLike | None = None) -> Values:
        """The density on the dominating measure, which has a part for each pattern of ties.

        Parameters
        ----------
        x : array_like
            Points, with the components on the last axis.
        censored : array_like, optional
            True or 1 where a component is known only to outlive x. It broadcasts to x.

        Returns
        -------
        float or ndarray
            One value for each point.
        """
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(x, censored))

    def loglik(self, data: LifetimeData | ArrayLike) -> Floats:
        """The log-likelihood of each row of data as they were recorded.

        Exact deaths enter with their density, and intervals and censoring with their probability,
        given that all were alive at the entry. Covariates play no part: this law is every row's.

        Parameters
        ----------
        data : LifetimeData or array_like
            What was recorded, or a table of exact times.

        Returns
        -------
        ndarray
            One value a row, multiplied by the row's weight, so that the sum is the log-likelihood.

        Examples
        --------
        >>> import mo_dists as mo
        >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 1.0, (0, 1): 0.5})
        >>> data = mo.LifetimeData([[1.0, 1.0], [0.5, 2.0]], resolution=0.5)
        >>> print(law.loglik(data).round(4))
        [-2.9486 -4.4471]
        """
        return recorded.loglik(self, data)

    def copula(self) -> Copula:
        """The law of (F_1(X_1), …, F_d(X_d)), so that cdf(x) = C(F_1(x_1), …, F_d(x_d)).

        Returns
        -------
        Copula
        """
        return self._derived(self.survival_copula().flip())

    def survival_copula(self) -> Copula:
        """The law of (S_1(X_1), …, S_d(X_d)), so that sf(x) = C(S_1(x_1), …, S_d(x_d)).

        Returns
        -------
        Copula
        """
        return self._derived(SurvivalCopula(self))

    def with_margins(self, margins: "HazardLike | Iterable[HazardLike]") -> "Lifetimes":
        """The law with this one's survival copula and other margins.

        Each component dies when its new cumulative hazard reaches the level that its old one had
        at its death. So components that one shock kills still die at the same level, but no longer
        at the same instant unless their margins are alike. `logpdf` and `tie_probability` count
        that as a tie, with its first component as the coordinate.

        Parameters
        ----------
        margins : list, or one for all components
            Rates, hazards or scipy distributions.

        Returns
        -------
        Lifetimes
            A frozen law.

        Examples
        --------
        >>> import mo_dists as mo
        >>> from mo_dists import bernstein as bf, hazards as hz
        >>> law = mo.extendible_mo(bf.Stable(0.5), 2).with_margins([0.1, hz.Weibull(2.0, 0.01)])
        >>> print(law.mean().round(4), law.death_count(10.0).pmf(0).round(6))  # exp(-√2)
        [10.      8.8623] 0.243117
        """
        return self._derived(self._under_margins(as_margins(margins, self.dim)))

    def death_count(self, t: Number) -> CountLaw:
        """The number of components dead by t.

        Parameters
        ----------
        t : float
            The horizon.

        Returns
        -------
        frozen scipy distribution
            On 0, …, dim, with `value_at_risk` and `expected_shortfall`. It is exact in both tails
            and in their logs. Under unequal loadings or margins its cdf is within 1e-8, and a log
            that is not resolved raises `AccuracyError`.

        Examples
        --------
        >>> import mo_dists as mo
        >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
        >>> print(law.death_count(0.25).pmf([0, 1, 2]).round(4))
        [0.3679 0.3431 0.289 ]
        """
        from ._grid_law import GridLaw  # which loads scipy.stats

        t = check.number("t", t, TIME_SPAN)
        masses, errors = self._counts.pmf(t), self._counts.errors(t)
        logs = functools.partial(self._log_counts, t)
        return self._seeded(GridLaw.of("death_count", masses, logs, errors=errors).freeze())

    def order_statistic(self, k: Integer) -> ContinuousLaw:
        """The time of the k-th death.

        Parameters
        ----------
        k : int
            From 1, the first death, to `dim`. Deaths at one instant count one by one.

        Returns
        -------
        frozen scipy distribution

        Examples
        --------
        >>> import mo_dists as mo
        >>> law = mo.marshall_olkin({(0,): 1.0, (1,): 2.0, (0, 1): 1.0})
        >>> print(round(law.order_statistic(1).sf(0.25), 4))  # exp(-1)
        0.3679
        """
        from ._scipy_laws import OrderStatistic  # which loads scipy.stats

        k = check.integer("k", k, 1, self.dim)
        return self._seeded(OrderStatistic(self, k).freeze())

    def _log_bounded_in_blocks(self, lower: Array, upper: Array) -> Array:
        return self._evaluate(self._log_bounded, lower, upper)

    def _log_counts(self, t: float) -> Array:
        """The logs of the death count, unless a chance of 0 only stands for one out of reach."""
        logs = self._counts.pmf(t, in_logs=True)
        if logs[0] == -np.inf and t < np.inf:
            for hazard in set(self._margin_hazards()):
                clock_of(hazard).require_reach(np.array([t]))
        return logs

    def _sampler_until(self, method: str, rows: int, horizon: float) -> Sampler:
        if 0.0 < horizon < np.inf:
            return self._early_sampler(method, rows, horizon)
        sampler = self._sampler(method, rows)
        # All are alive at 0, even if a draw would underflow.
        return sampler if horizon else Sampler(lambda stream, out: out.fill(np.inf), self.dim)

    # Hooks.

    @abstractmethod
    def _under_margins(self, hazards: list[Hazard]) -> "Lifetimes":
        """`WithMargins(self, hazards)`, which is a kind of this class and so lies above it."""

    def _early_sampler(self, method: str, rows: int, horizon: float) -> Sampler:
        """`_sampler_until` for a finite and positive horizon."""
        return self._sampler(method, rows).until(horizon)

    def _log_bounded(self, lower: Array, upper: Array) -> Array:
        """The log-likelihood of deaths in (lower, upper], or just there where the two are equal.

        `lower` is finite and not negative. By default it comes from boxes and censored densities.
        """
        return recorded.by_kind_of_row(self, lower, upper)

    def _losses(self, deadlines: Array) -> Losses:
        """The losses from the components that are dead by their deadlines, from 0 to inf."""
        return SetLosses.from_logsf(self.logsf, deadlines)

    def _losses_by_row(self, deadlines: Array) -> Iterator[Losses]:
        """`_losses` for each row, sharing what can be worked out for all at once."""
        return map(self._losses, deadlines)

    @property
    @abstractmethod
    def _counts(self) -> DeathCounts:
        """The exact law of the number of the dead. It raises if that is past its limits."""


def counts_of(law: Lifetimes) -> DeathCounts:
    return law._counts


def losses_at(law: Lifetimes, t: float) -> Losses:
    """The losses from the components that are dead by t. Raises if they have no exact form."""
    return law._losses(np.full(law.dim, t, float))


def loss_laws(law: Lifetimes, times: Array, exposures: Exposures) -> Array:
    """The chance of each loss, in a row for each of some times."""
    deadlines = np.repeat(times[:, None], law.dim, axis=1)
    return np.array([losses.law(exposures)[0] for losses in law._losses_by_row(deadlines)])


def death_chances(law: Lifetimes, t: float) -> Array:
    """The chance that each component is dead by t."""
    return -np.expm1(-law._margins.spent(np.full((1, law.dim), t))[0])
