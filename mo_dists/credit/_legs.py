"""The two legs of tranches and baskets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.types import Floats, Number, Values
from .._numerics.jit import Array
from ..lifetimes._base import Lifetimes, death_chances, loss_laws
from ..lifetimes._losses import Exposures
from ._grid import Grid, per_name
from ._loss import as_law

Discount: TypeAlias = Number | Callable[[Floats], ArrayLike]
_SAME_DATE = 1e-9  # years


@dataclass(frozen=True, eq=False, repr=False)
class Legs:
    """The present values of a contract with a notional of 1, or arrays of them.

    Attributes
    ----------
    protection : float or array
        That of the payments for losses, each made in the middle of its period.
    annuity : float or array
        That of a premium of 1 a year on the outstanding notional, with what accrues up to a loss.
    grid_error : float or array
        A bound on the error of the expected lost share at any date; 0 unless losses were rounded.
    """

    protection: Values
    annuity: Values
    grid_error: Values = 0.0

    def __repr__(self) -> str:
        names = ["spread", "protection", "annuity"] + ["grid_error"] * bool(np.any(self.grid_error))
        shown = (np.array2string(np.asarray(getattr(self, name)), precision=6) for name in names)
        return f"Legs({', '.join(map('{}={}'.format, names, shown))})"

    @property
    def spread(self) -> Values:
        """The premium a year at which the legs are equal; 0.01 is 100 basis points."""
        return self.protection / self.annuity

    def upfront(self, running: ArrayLike) -> Values:
        """What the buyer of protection pays at the start, besides the premium `running`.

        Parameters
        ----------
        running : array_like
            The premium a year; 0.01 is 100 basis points.

        Returns
        -------
        float or ndarray
            protection − running · annuity, as a share of the notional.
        """
        return self.protection - check.array_in("running", running, check.REAL) * self.annuity


def rising_times(name: str, times: ArrayLike) -> Array:
    times = np.atleast_1d(check.array_in(name, times, check.POSITIVE))
    if times.ndim != 1 or not times.size:
        raise ValueError(f"{name} must be a list of at least one time, got shape {times.shape}")
    check.require(name, times, np.diff(times, prepend=0.0) > 0.0, "rise")
    return times


class Schedule:
    """Premium dates, with the discount factors there and in the middles of the periods."""

    def __init__(self, times: ArrayLike, discount: Discount) -> None:
        self.times = rising_times("times", times)
        self._spans = np.diff(self.times, prepend=0.0)
        dates = np.array([self.times, self.times - 0.5 * self._spans])
        if callable(discount):
            factors = check.call_on_array("discount", discount, dates)
        else:
            with np.errstate(over="ignore"):
                factors = np.exp(-check.number("discount", discount) * dates)
        if not (valid := check.POSITIVE.holds(factors)).all():
            raise ValueError(
                f"discount must give positive, finite factors, got {factors[~valid][0]} at t = "
                f"{dates[~valid][0]:g}"
            )
        self._at_ends, self._at_middles = factors

    def running(self, maturity: ArrayLike | None) -> Array:
        """Which periods, on the last axis, come before each maturity."""
        ends = check.array_in(
            "maturity", self.times[-1] if maturity is None else maturity, check.REAL
        )
        gaps = ends[..., None] - self.times
        check.require("maturity", ends, abs(gaps).min(axis=-1) <= _SAME_DATE, "be one of the times")
        return gaps >= -_SAME_DATE

    def values(self, lost: Array, gone: Array, running: Array | bool = True) -> tuple[Array, Array]:
        """The two legs, from the expected shares that are lost and that bear no more premium."""
        accrued = 0.5 * self._at_middles * np.diff(gone, prepend=0.0)
        return (
            (running * self._at_middles * np.diff(lost, prepend=0.0)).sum(axis=-1),
            (running * self._spans * (self._at_ends * (1.0 - gone) + accrued)).sum(axis=-1),
        )


def _require_broadcast(**shapes: tuple[int, ...]) -> None:
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise ValueError(f"the shapes must broadcast together, got {shapes}") from None


def _expected_shares(laws: Array, unit: float, low: Array, high: Array) -> Array:
    """The mean share of each layer that an amount fills. `laws` has its law at each date."""
    filled = (unit * np.arange(laws.shape[1]) - low[..., None]) / (high - low)[..., None]
    return filled.clip(0.0, 1.0) @ laws.T


def tranche(
    law: Lifetimes,
    attach: ArrayLike,
    detach: ArrayLike,
    times: ArrayLike,
    discount: Discount,
    *,
    recovery: ArrayLike = 0.4,
    notionals: ArrayLike | None = None,
    maturity: ArrayLike | None = None,
) -> Legs:
    """The legs of tranches, which bear the portfolio's loss between two shares of its notional.

    With L_j the tranche's expected lost share at t_j, and m_j the middle of that period, the
    protection is Σ D(m_j) ΔL_j and the annuity Σ Δt_j (D(t_j) (1 − L_j) + D(m_j) ΔL_j / 2).
    Recoveries write down the most senior notional, which in the annuity counts as lost. All
    tranches and maturities share one loss distribution for each date.

    Parameters
    ----------
    law : Lifetimes
        The default times, as for `loss`.
    attach, detach : float or array
        The ends of each tranche, from 0 to 1. They broadcast, with `maturity` too.
    times : list of floats
        The rising premium dates, in years after the start.
    discount : float or callable
        A continuous rate, or a function from an array of times to discount factors.
    recovery, notionals : float or list of floats
        The share recovered of each name, and its size; by default all are of one size.
    maturity : float or array, optional
        One of the `times`, by default the last.

    Returns
    -------
    Legs
        For each tranche and maturity, on a notional of 1. Its `spread` is the fair premium.

    Examples
    --------
    >>> import numpy as np
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf, credit
    >>> law = mo.extendible_mo(0.01 * bf.Stable(0.8), 125)
    >>> legs = credit.tranche(law, [0.03, 0.07], [0.07, 0.1], np.arange(1, 21) / 4, 0.03)
    >>> print((1e4 * legs.spread).round(1))
    [233.6 121.3]
    """
    law, schedule = as_law(law), Schedule(times, discount)
    low, high = (
        check.array_in(*own, check.UNIT) for own in (("attach", attach), ("detach", detach))
    )
    running = schedule.running(maturity)
    _require_broadcast(attach=low.shape, detach=high.shape, maturity=running.shape[:-1])
    low, high = np.broadcast_arrays(low, high)
    check.require("attach", low, np.asarray(low < high), "lie below detach")
    recovered = per_name("recovery", recovery, law.dim, check.UNIT)
    sizes = per_name(
        "notionals", 1.0 if notionals is None else notionals, law.dim, check.NON_NEGATIVE
    )
    sizes /= check.number("the sum of the notionals", sizes.sum(), check.POSITIVE)
    known: dict[bytes, Array] = {}  # under one recovery, losses and recoveries are the same steps

    def layers(amounts: Array, low: Array, high: Array) -> tuple[Array, float]:
        if not amounts.sum() > low.min(initial=1.0):
            return np.zeros((*low.shape, schedule.times.size)), 0.0
        unit, exposures = grid = Grid.of(amounts, None)
        if (key := np.round(exposures.steps + exposures.extra, 9).tobytes()) not in known:
            known[key] = loss_laws(law, schedule.times, exposures)
        error = grid.error(death_chances(law, schedule.times[-1])) if exposures.extra.any() else 0.0
        return _expected_shares(known[key], unit, low, high), error

    lost, error = layers(sizes * (1.0 - recovered), low, high)
    written_down, more_error = layers(sizes * recovered, 1.0 - high, 1.0 - low)
    protection, annuity = schedule.values(lost, lost + written_down, running)
    errors = np.broadcast_to(max(error, more_error) / (high - low), np.shape(protection))
    return Legs(protection, annuity, errors.copy()[()])


def basket(
    law: Lifetimes,
    k: ArrayLike,
    times: ArrayLike,
    discount: Discount,
    *,
    recovery: Number = 0.4,
    maturity: ArrayLike | None = None,
) -> Legs:
    """The legs of swaps that pay 1 − recovery at the k-th default, and then end.

    Parameters
    ----------
    law : Lifetimes
        The default times, as for `loss`. Defaults at one instant count one by one.
    k : int or array of ints
        From 1 to the number of names. It broadcasts with `maturity`.
    times, discount, maturity
        As for `tranche`.
    recovery : float
        The share recovered, the same for all names.

    Returns
    -------
    Legs
        For each k and maturity, on a notional of 1. Its `spread` is the fair premium.

    Examples
    --------
    >>> import numpy as np
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf, credit
    >>> law = mo.extendible_mo(0.01 * bf.Stable(0.5), 4)
    >>> print((1e4 * credit.basket(law, 1, np.arange(1, 21) / 4, 0.0).spread).round(1))
    120.0
    """
    law, schedule = as_law(law), Schedule(times, discount)
    ranks, running = check.real_array("k", k), schedule.running(maturity)
    valid = (ranks >= 1) & (ranks <= law.dim) & (ranks == np.floor(ranks))
    check.require("k", ranks, np.asarray(valid), f"be an integer from 1 to {law.dim}")
    _require_broadcast(k=ranks.shape, maturity=running.shape[:-1])
    paid = 1.0 - check.number("recovery", recovery, check.UNIT)
    counts = loss_laws(law, schedule.times, Exposures.ones(law.dim))
    ended = _expected_shares(counts, 1.0, ranks - 1.0, ranks)
    protection, annuity = schedule.values(paid * ended, ended, running)
    return Legs(protection, annuity, 0.0 * protection)
