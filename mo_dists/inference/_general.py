"""Fits of any family that a function of the user's builds."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.distribution import Distribution
from .._numerics.jit import Array
from .._numerics.quiet import no_runtime_warnings
from ..lifetimes.shock._form_of import form_of
from ._curves import maximize_on_curves
from ._data import NanPolicy, Observations
from ._held import ObjectiveProfile
from ._layout import Layout
from ._maximum import Maximum
from ._objective import MIN_FOR_GRADIENT, Objective
from ._optimize import maximize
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
        data: Observations | None = None,
    ) -> Maximum:
        """`describe` puts into words the observation behind one of the terms.

        A pickled result has its confidence intervals if `terms` pickles, which no closure does.
        """
        model = self(start)
        first = terms(model)  # what goes wrong here is the user's to see
        objective = Objective(self, terms, self.low, self.high)
        with_gradient = start.size >= MIN_FOR_GRADIENT and form_of(model) is not None
        with no_runtime_warnings():  # of parameters that are only tried
            found = None if data is None else maximize_on_curves(objective, model, start, data)
            found = found or maximize(objective, start, data if with_gradient else None)
        if not found.value > -math.inf:
            index = int(np.argmin(np.isfinite(first)))
            hint = "check that the model allows it, or start elsewhere"
            raise ValueError(
                f"{describe(index)} has the log-likelihood {first[index]} at start="
                f"{check.brief(self.layout.named(start))}, and no search made all finite; "
                f"{found.failure if found.on_curves else hint}"
            )
        found.profile = ObjectiveProfile(self, terms, self.low, self.high, data)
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
    data: ArrayLike,
    start: Mapping[str, ArrayLike],
    *,
    censored: ArrayLike | None = None,
    bounds: Bounds | None = None,
    nan_policy: NanPolicy = "raise",
) -> FitResult[Law]:
    """Fit any family of lifetimes or copulas by maximum likelihood.

    Parameters
    ----------
    build : callable
        `build(**params)` returns a frozen law, and raises `ValueError` outside the family.
    data : array or DataFrame
        A row for each observation and a column for each component.
    start : dict
        A number or an array for each argument of `build`; up to 100 numbers in all. The search
        climbs from here to a local maximum.
    censored : array or DataFrame, optional
        True or 1 where a component is known only to outlive its time.
    bounds : dict, optional
        `{name: (low, high)}`, with None for no bound. Those that `build` enforces are not needed.
    nan_policy : {"raise", "omit"}
        `"omit"` leaves out a missing component and uses the rest of its row.

    Returns
    -------
    FitResult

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
    observations = Observations.read(data, censored, nan_policy)
    law = check.instance("the result of build", model(model.start), Distribution, "a frozen law")
    observations.require_match(law)
    result = _fit(model, model.start, observations)
    estimate = np.concatenate([np.ravel(value) for value in result.params.values()])
    return for_user(result, observations, functools.partial(_fit, model, estimate))


def _fit(model: Model, start: Array, data: Observations) -> FitResult[Any]:
    def describe(row: int) -> str:
        return f"{data.labels.row(row)} of data, {check.brief(data.x[row])},"

    found = model.maximize(data.log_likelihoods, start, describe, data)
    notes = (_ON_CURVES,) if found.on_curves and not found.failure else ()
    return result_of(found, model.layout, model(found.x), data.count, notes)
