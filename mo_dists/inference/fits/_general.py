"""Fits of any family that a function of the user's builds."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._base.distribution import Distribution
from ..._likelihood.data import LifetimeData, TieTolerance, read_tolerance
from ..._likelihood.observations import NanPolicy
from ..._numerics.jit import Array
from ..._numerics.quiet import no_runtime_warnings
from ...copulas._joint import Joint
from ...lifetimes.min_stable._tieless import Tieless
from .._data import Sample, warn_of_ranks
from .._maximum import Maximum
from .._objective import Objective
from .._origin import for_user
from .._parameters import Layout, flat
from .._result import FitResult, Law, result_of, warn_if_failed
from ..optimize._curves import maximize_on_curves
from ..optimize._held import ObjectiveProfile
from ..optimize._local import maximize
from ..rates._mixture import maximize_mixture

Bounds = Mapping[str, Sequence[ArrayLike | None]]

MAX_PARAMETERS = 100
_ON_CURVES = (
    "Ties lie on curves that the parameters move. The data's ties fix those curves exactly, and "
    "with them some functions of the parameters."
)


class Model:
    """A user's `build`, with checked starting values and bounds."""

    def __init__(self, build: Callable[..., Any], start: Any, bounds: Any) -> None:
        if not callable(build):
            raise TypeError(f"build must be a function of the parameters, got {check.brief(build)}")
        check.instance("start", start, Mapping, "a dict of starting values, such as {'rate': 1.0}")
        values = {
            check.instance("each key of start", name, str, "the name of an argument of build"): (
                check.array_in(f"start[{name!r}]", value, check.REAL)
            )
            for name, value in start.items()
        }
        self._build, self.layout = build, Layout({name: v.shape for name, v in values.items()})
        if not self.layout.names:
            raise ValueError("start must hold at least one parameter, got none")
        instead = "the .fit shortcuts scale further"
        check.within_limit(
            "the number of parameters", len(self.layout.names), MAX_PARAMETERS, instead
        )
        bounds = {} if bounds is None else bounds
        check.instance("bounds", bounds, Mapping, "a dict, such as {'rate': (0, None)}")
        for name in bounds:
            check.one_of("each key of bounds", name, values)
        ends = [_ends(name, bounds.get(name, (None, None)), v) for name, v in values.items()]
        self.start, low, high = (
            np.concatenate([part.ravel() for part in parts])
            for parts in (values.values(), *zip(*ends, strict=True))
        )
        self.bounds = low, high

    def __call__(self, x: Array) -> Any:
        return self._build(**self.layout.named(x))

    def maximize(self, terms: Callable[[Any], Array], describe: Callable[[int], str]) -> Maximum:
        """A pickled result has its confidence intervals if `terms` pickles, unlike any closure."""
        objective = Objective(self, terms, self.bounds)
        return maximize_objective(objective, self.start, describe, self.hint(self.start))

    def hint(self, start: Array) -> str:
        """What to do about an observation that is impossible at a start."""
        named = check.brief(self.layout.named(start))
        return f"check that the model allows it, or start elsewhere than at start={named}"


def maximize_objective(
    objective: Objective, start: Array, describe: Callable[[int], str], hint: str
) -> Maximum:
    """A local maximum with its profile.

    If some term stays impossible, it raises with a `hint`, and has its observation `describe`d.
    """
    model = objective.unchecked(start)
    first = objective.terms(model)  # what goes wrong here is the user's to see
    with no_runtime_warnings():  # of parameters that are only tried
        found = None
        if likelihood := objective.likelihood:
            special = objective, model.law, start, likelihood.data
            found = maximize_on_curves(*special) or maximize_mixture(*special)
        found = found or maximize(objective, start)
    if not found.value > -math.inf:
        index = int(np.argmin(np.isfinite(first)))
        raise ValueError(
            f"{describe(index)} has the log-likelihood {first[index]} at the start, and no search "
            f"made all finite; {found.failure if found.on_curves else hint}"
        )
    found.profile = found.profile or ObjectiveProfile(objective)
    if likelihood:  # which the result keeps
        likelihood.summaries.clear()
    return found


def _ends(name: str, pair: Any, start: Array) -> tuple[Array, Array]:
    label = f"bounds[{name!r}]"
    given = check.sequence(label, pair, "a pair (low, high)")
    if len(given) != 2:
        raise ValueError(f"{label} must be a pair (low, high), got {check.brief(pair)}")
    ends = [
        check.real_array(label, default if end is None else end)
        for end, default in zip(given, (-math.inf, math.inf), strict=True)
    ]
    if any(end.shape not in ((), start.shape) for end in ends) or not np.all(ends[0] < ends[1]):
        raise ValueError(
            f"{label} must have low < high, as numbers or in the shape {start.shape} of its "
            f"start, got {check.brief(pair)}"
        )
    low, high = (np.broadcast_to(end, start.shape) for end in ends)
    inside = np.asarray((low <= start) & (start <= high))
    check.require(f"start[{name!r}]", start, inside, f"lie within {check.brief(pair)}")
    return low, high


def fit(
    build: Callable[..., Law],
    data: ArrayLike | LifetimeData,
    start: Mapping[str, ArrayLike],
    *,
    censored: ArrayLike | None = None,
    bounds: Bounds | None = None,
    nan_policy: NanPolicy = "raise",
    tie_tolerance: TieTolerance = "auto",
) -> FitResult[Law]:
    """Fit any family of lifetimes or copulas by maximum likelihood.

    Parameters
    ----------
    build : callable
        `build(**params)` returns a frozen law, and raises `ValueError` outside the family.
    data : array, DataFrame or LifetimeData
        A row for each observation and a column for each component. A `LifetimeData` may add
        intervals, entry, weights and covariates, whose effects come in `params["coef"]`.
    start : dict
        A number or an array for each argument of `build`; up to 100 numbers in all. The search
        climbs from here to a local maximum.
    censored : array or DataFrame, optional
        True or 1 where a component is known only to outlive its time.
    bounds : dict, optional
        `{name: (low, high)}`, with None for no bound. Those that `build` enforces are not needed.
    nan_policy : {"raise", "omit"}
        `"omit"` leaves out a missing component and uses the rest of its row.
    tie_tolerance : float or "auto"
        Values of one row that differ by no more than this are taken as tied; 0 takes none. "auto"
        takes those that are too close for chance, as after subtraction or float32.

    Returns
    -------
    FitResult
        The fitted law `dist`, with the estimates `params` and their errors.

    Examples
    --------
    >>> import mo_dists as mo
    >>> from mo_dists import bernstein as bf
    >>> def build(alpha):
    ...     return mo.extendible_mo(bf.Stable(alpha), 5)
    >>> result = mo.fit(build, build(0.7).rvs(5000, random_state=0), {"alpha": 0.5})
    >>> round(result.params["alpha"], 1)
    0.7
    """
    model = Model(build, start, bounds)
    law = check.instance("the result of build", model(model.start), Distribution, "a frozen law")
    # Equal values are no ties of these laws, so near ones are no broken ties.
    untied = isinstance(law, Joint | Tieless) and not isinstance(data, LifetimeData)
    if untied and read_tolerance(tie_tolerance) is None:
        tie_tolerance = 0.0
    sample = Sample.of(data, censored, nan_policy, tie_tolerance)
    sample.require_match(law)
    sample.effects.require_match(law)
    warn_of_ranks(law, sample.x)
    result = _fit(model, np.append(model.start, np.zeros(sample.effects.size)), sample.counted())
    refit = functools.partial(_fit, model, flat(result.params))
    return warn_if_failed(for_user(result, sample, refit))


def _fit(model: Model, start: Array, data: Sample) -> FitResult[Any]:
    layout = data.effects.layout(model.layout.shapes)
    objective = Objective.of_data(model, model.bounds, data)
    found = maximize_objective(objective, start, data.describe, model.hint(start))
    notes = (_ON_CURVES,) if found.on_curves and not found.failure else ()
    return result_of(found, layout, model(found.x), data.nobs, notes)
