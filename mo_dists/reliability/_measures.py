"""When a system fails, and how likely an event is."""

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.distribution import TIME_SPAN
from .._base.types import ContinuousLaw, Values
from .._numerics.errors import AccuracyError
from ..lifetimes._base import Lifetimes
from ._events import EventLike, all_of, as_event, require_monotone
from ._system import LEAST_LOG, System, check_law, require_resolved

_LIKELY = 1e-5


def lifetime(law: Lifetimes, fails: EventLike) -> ContinuousLaw:
    """The time at which a system fails, exactly: `cdf` is its unreliability, `mean` its mean life.

    Parameters
    ----------
    law : Lifetimes
        Of the components, which are not repaired: a shock model, a min-stable or a Markov law, or
        `mo.independent` groups of those. For any other, use `fails.time(law.rvs(size))`.
    fails : Event
        The system's failure.

    Returns
    -------
    frozen scipy distribution
        Both tails and the density are sums of positive terms, and keep their relative accuracy.
        Under a large factor with unequal loadings they are integrals, to 1e-9.

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> pumps = rel.alpha_factor([0.95, 0.03, 0.015, 0.005], 1e-5, testing="non-staggered")
    >>> life = rel.lifetime(pumps, rel.at_least(3, range(4)))
    >>> print(f"{life.cdf(24):.6e} {life.mean():.2f}")
    1.787200e-05 108753.94
    """
    from ._scipy_law import SystemLifetime  # which loads scipy.stats

    require_monotone("fails", event := as_event("fails", fails))
    frozen = SystemLifetime(System(check_law(law), event), event.time(law.support())).freeze()
    if law.random_state is not None:
        frozen.random_state = law.random_state
    return frozen


def probability(
    law: Lifetimes, fails: EventLike, t: ArrayLike, *, given: EventLike | None = None
) -> Values:
    """The probability that an event holds at the time t, perhaps given that another one does.

    Parameters
    ----------
    law : Lifetimes
        As for `lifetime`.
    fails : Event
        The event, such as the system's failure.
    t : float or array
        A mission time, or 1 for a law that was made `per_demand`.
    given : Event, optional
        What is known at the same time t. `none_of` says that components work.

    Returns
    -------
    float or array
        One probability for each time.

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> pumps, fails = rel.beta_factor(0.1, 1e-4, 3), rel.at_least(2, range(3))
    >>> print(f"{rel.probability(pumps, fails, 24, given=0):.4f}")
    0.1040
    >>> print(f"{rel.probability(pumps, fails, 24, given=rel.all_of([0, rel.none_of([1])])):.4f}")
    0.0022
    """
    law, event = check_law(law), as_event("fails", fails)
    times = check.array_in("t", t, TIME_SPAN)
    flat = times.ravel()
    if given is None:
        return np.exp(System(law, event).log_chance(flat)).reshape(times.shape)[()]
    evidence = as_event("given", given)
    known = require_resolved(System(law, evidence).log_chance(flat, exact=True), flat)
    if (known == -np.inf).any():
        raise ValueError(f"given has the probability 0 at t = {flat[np.argmin(known)]:g}")
    return _share(System(law, all_of([event, evidence])), known, flat).reshape(times.shape)[()]


def _share(both: System, known: Values, times: Values) -> Values:
    """The chance of an event over that of its condition, whose logs are `known`."""
    if known.min(initial=0.0) < LEAST_LOG:
        raise AccuracyError(
            f"given is too improbable at t = {times[np.argmin(known)]:g} for double precision to "
            "divide by its chance"
        )
    logs = both.log_chance(times, exact=True)
    # Beside a likely condition, the absolute accuracy of an integral over a factor is enough.
    rough = np.isnan(logs) & (known > np.log(_LIKELY))
    logs[rough] = both.log_chance(times[rough])
    return np.exp(np.minimum(require_resolved(logs, times) - known, 0.0))
