"""Fits of any family that a function of the user's builds."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.distribution import Distribution
from .._likelihood.data import LifetimeData, TieTolerance
from .._likelihood.observations import NanPolicy
from .._numerics.jit import Array
from .._numerics.quiet import no_runtime_warnings
from ..copulas._joint import Joint
from ..lifetimes.min_stable._tieless import Tieless
from ..lifetimes.shock._form_of import form_of
from ._curves import maximize_on_curves
from ._data import Sample, is_auto
from ._effects import Regression
from ._held import ObjectiveProfile
from ._layout import Layout, flat
from ._maximum import Maximum
from ._mixture import maximize_mixture
from ._objective import MIN_FOR_GRADIENT, Objective
from ._optimize import maximize
from ._rank_criteria import warn_of_ranks
from ._result import FitResult, Law, for_user, result_of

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
        self.start, self.low, self.high = (
            np.concatenate([part.ravel() for part in parts])
            for parts in (values.values(), *zip(*ends, strict=True))
        )

    def __call__(self, x: Array) -> Any:
        return self._build(**self.layout.named(x))

    def maximize(
        self,
        terms: Callable[[Any], Array],
        start: Array,
        describe: Callable[[int], str],
        data: Sample | None = None,
    ) -> Maximum:
        """`describe` puts into words the observation behind one of the terms.

        A pickled result has its confidence intervals if `terms` pickles, which no closure does.
        """
        objective = Objective(self, terms, self.low, self.high)
        return maximize_objective(objective, start, describe, data, self.hint(start))

    def hint(self, start: Array) -> str:
        """What to do about an observation that is impossible at a start."""
        named = check.brief(self.layout.named(start))
        return f"check that the model allows it, or start elsewhere than at start={named}"


def objective_of(build: Callable[[Array], Any], low: Array, high: Array, data: Sample) -> Objective:
    """The data's likelihood in the parameters of a law, and then the effects of covariates."""
    units = data.effects.units
    if units.size:
        build = functools.partial(_regression, build, low.size)
        low, high = np.append(low, -np.inf * units), np.append(high, np.inf * units)
    return Objective(build, data.log_likelihoods, low, high, units)


def _regression(build: Callable[[Array], Any], size: int, x: Array) -> Regression:
    return Regression(build(x[:size]), x[size:])


def maximize_objective(
    objective: Objective,
    start: Array,
    describe: Callable[[int], str],
    data: Sample | None,
    hint: str,
) -> Maximum:
    """A local maximum with its profile. It raises, with a `hint`, if some term stays impossible."""
    model = objective.unchecked(start)
    first = objective.terms(model)  # what goes wrong here is the user's to see
    law = model.law if isinstance(model, Regression) else model
    with_gradient = start.size >= MIN_FOR_GRADIENT and form_of(law) is not None
    with no_runtime_warnings():  # of parameters that are only tried
        found = None if data is None else maximize_on_curves(objective, law, start, data)
        if data is not None and with_gradient:
            found = found or maximize_mixture(objective, law, start, data)
        found = found or maximize(objective, start, data if with_gradient else None)
    if not found.value > -math.inf:
        index = int(np.argmin(np.isfinite(first)))
        raise ValueError(
            f"{describe(index)} has the log-likelihood {first[index]} at the start, and no search "
            f"made all finite; {found.failure if found.on_curves else hint}"
        )
    low, high = objective.low, objective.high
    profile = ObjectiveProfile(objective.unchecked, objective.terms, low, high, data)
    found.profile = found.profile or profile
    if data is not None:
        data.forget_summaries()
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
    sample = Sample.of(
        data, censored, nan_policy, 0.0 if untied and is_auto(tie_tolerance) else tie_tolerance
    )
    sample.require_match(law)
    sample.effects.require_match(law)
    warn_of_ranks(law, sample.x)
    result = _fit(model, np.append(model.start, np.zeros(sample.effects.size)), sample.counted())
    return for_user(result, sample, functools.partial(_fit, model, flat(result.params)))


def _fit(model: Model, start: Array, data: Sample) -> FitResult[Any]:
    layout = data.effects.layout(model.layout.shapes)
    size, objective = model.start.size, objective_of(model, model.low, model.high, data)
    found = maximize_objective(objective, start, data.describe, data, model.hint(start[:size]))
    notes = (_ON_CURVES,) if found.on_curves and not found.failure else ()
    return result_of(found, layout, model(found.x[:size]), data.nobs, notes)
