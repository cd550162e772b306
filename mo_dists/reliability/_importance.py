"""Which components, or which shocks, matter most to a system."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .._base import checks as check
from .._base.types import Floats, Number
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ..lifetimes._base import Lifetimes
from ._events import EventLike, as_event, require_monotone
from ._groups import Listed, log_chances
from ._system import LEAST_LOG, System, check_law, require_resolved
from ._trellis import DECIDES, FAILED, PLAIN, YES

MAX_SHOWN = 20  # rows of a printed table


@dataclass(frozen=True, repr=False, eq=False)
class Importance:
    """The importance of each component or shock. Print it for a table, the most important first.

    F is the probability of the system's failure. F1 is that probability if the item is made to
    have failed, or to have struck, and F0 if it is made never to; all else stays as it was.

    Attributes
    ----------
    labels : tuple
        The components, or the shocks as tuples of components. The arrays are in this order.
    probability : float
        F.
    birnbaum : array
        F1 − F0: the chance that the item decides whether the system has failed.
    fussell_vesely : array
        (F − F0) / F: the share of the failures that would not be without it.
    achievement_worth : array
        F1 / F.
    reduction_worth : array
        F / F0, which is infinite if the system cannot fail without it.
    """

    labels: tuple[int, ...] | tuple[tuple[int, ...], ...]
    probability: float
    birnbaum: Floats
    fussell_vesely: Floats
    achievement_worth: Floats
    reduction_worth: Floats

    @property
    def ranking(self) -> NDArray[np.intp]:
        """Places in `labels`, by falling Fussell-Vesely importance. Ties keep their order."""
        return np.argsort([-float(f"{share:.9e}") for share in self.fussell_vesely], kind="stable")

    def __repr__(self) -> str:
        shown = self.ranking[:MAX_SHOWN]
        labels = [check.brief(self.labels[i]) for i in shown]
        kind = "component" if isinstance(self.labels[0], int) else "shock"
        width = max(map(len, [kind, *labels]))
        columns = self.birnbaum, self.fussell_vesely, self.achievement_worth, self.reduction_worth
        titles = "Birnbaum", "Fussell-Vesely", "achievement", "reduction"
        lines = [
            f"Importance for a failure of probability {self.probability:.4g}",
            f"{kind:{width}}" + "".join(f"{title:>16}" for title in titles),
        ]
        for label, i in zip(labels, shown, strict=True):
            lines.append(f"{label:{width}}" + "".join(f"{own[i]:16.4g}" for own in columns))
        if len(self.labels) > MAX_SHOWN:
            lines.append(f"and {len(self.labels) - MAX_SHOWN} more")
        return "\n".join(lines)


def importance(
    law: Lifetimes, fails: EventLike, t: Number, *, of: str = "components"
) -> Importance:
    """Birnbaum's and Fussell and Vesely's importance, and the risk achievement and reduction worth.

    Each compares the system with one in which a single item is *forced* into a state, while all
    others keep their joint law: a pump taken out of service, or one made perfect. That differs from
    *finding* it failed, which also tells of a common cause; `probability(given=)` answers that.

    Parameters
    ----------
    law : Lifetimes
        As for `lifetime`.
    fails : Event
        The system's failure.
    t : float
        A mission time, or 1 for a law that was made `per_demand`.
    of : {"components", "shocks"}
        Shocks are the independent basic events of a fault tree with its common causes written out.
        They need a law whose shocks can be listed.

    Returns
    -------
    Importance
        The four measures for each component or shock.

    Examples
    --------
    >>> from mo_dists import reliability as rel
    >>> print(rel.importance(rel.beta_factor(0.1, 1e-3, 2), rel.all_of([0, 1]), 24, of="shocks"))
    Importance for a failure of probability 0.002853
    shock         Birnbaum  Fussell-Vesely     achievement       reduction
    (0, 1)          0.9995          0.8399           350.6           6.247
    (0,)           0.02132          0.1597           8.313            1.19
    (1,)           0.02132          0.1597           8.313            1.19
    """
    law, t = check_law(law), check.number("t", t, check.POSITIVE)
    require_monotone("fails", event := as_event("fails", fails))
    by_shock = check.one_of("of", of, ("components", "shocks")) == "shocks"
    system, times = System(law, event, "shocks" if by_shock else "components"), np.array([t])
    whole = require_resolved(system.log_chance(times, exact=True), times)[0]
    if whole == -np.inf:
        raise ValueError(
            f"the system cannot have failed by t = {t:g}, so nothing has a share in it"
        )
    if whole < LEAST_LOG:
        raise AccuracyError(f"a failure by t = {t:g} is too improbable to share out")
    with np.errstate(all="ignore"):
        labels, logs = (
            _of_shocks(system, t, whole) if by_shock else _of_components(system, t, whole, law.dim)
        )
        spared, caused, without = logs
        return Importance(
            labels,
            float(np.exp(whole)),
            birnbaum=np.minimum(np.exp(np.logaddexp(spared, caused)), 1.0),
            fussell_vesely=np.minimum(np.exp(caused - whole), 1.0),
            achievement_worth=1.0 + np.exp(spared - whole),
            reduction_worth=1.0 + np.exp(caused - without),
        )


# Each function below gives labels, and three rows of log chances: that an item decides and has not
# failed, that it decides and has failed, and that the system fails without it.


def _of_components(
    system: System, t: float, whole: float, dim: int
) -> tuple[tuple[Any, ...], Array]:
    order, trellis = np.array(system.layout.order), system.layout.trellis
    steps = np.full(dim, trellis.step_levels.size)
    steps[order] = np.unique(trellis.step_levels, return_index=True)[1][-order.size :]  # the first
    items = order[trellis.step_levels[trellis.steps]]
    return tuple(range(dim)), _sums(system, t, whole, items, steps)


def _of_shocks(system: System, t: float, whole: float) -> tuple[tuple[Any, ...], Array]:
    parts, trellis = cast(list[tuple[Listed, Array]], system.layout.parts), system.layout.trellis
    labels = [tuple(sorted(own[list(s)].tolist())) for group, own in parts for s in group.sets]
    firsts = np.cumsum([0] + [len(group.sets) for group, _ in parts])
    steps = np.full(len(labels), trellis.step_levels.size)
    strikes = np.flatnonzero(trellis.step_levels < 0)
    steps[firsts[trellis.step_groups[strikes]] + trellis.step_shocks[strikes]] = strikes
    items = firsts[trellis.step_groups[trellis.steps]] + trellis.shocks
    decides, _, without = _sums(system, t, whole, items, steps)
    # Whether a shock decides does not depend on whether it has come.
    levels = [group.hazards.log_levels(np.array([t]), exact=True)[:, 0] for group, _ in parts]
    logs = np.vstack([decides + np.array(log_chances(np.concatenate(levels))), without])
    order = sorted(range(len(labels)), key=lambda i: (len(labels[i]), labels[i]))
    return tuple(labels[i] for i in order), logs[:, order]


def _sums(system: System, t: float, whole: float, items: Array, steps: Array) -> Array:
    """Those rows, from the item of each probe and the step of each item, or the end if it has none.

    The probes that decide count as failed where their move is a failure.
    """
    trellis, count = system.layout.trellis, steps.size
    rows = np.where(trellis.kinds == DECIDES, trellis.outcomes == FAILED, 2)
    ended = np.where(trellis.targets == YES, 3 * count + trellis.steps, -1)
    slots = np.where(trellis.kinds == PLAIN, ended, rows * count + items)
    sums = system.log_sums(t, slots, 3 * count + trellis.step_levels.size, np.exp(whole))
    out = sums[: 3 * count].reshape(3, count)
    # A path that has ended before an item's step does without it too.
    ended_before = np.append(-np.inf, np.logaddexp.accumulate(sums[3 * count :]))
    out[2] = np.logaddexp(out[2], ended_before[steps])
    return out
