"""Fits of a copula to the ranks of data whose margins are unknown."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks as check
from ..._likelihood.data import LifetimeData
from ..._likelihood.observations import Observations
from ..._numerics.jit import Array
from ..._numerics.quiet import no_runtime_warnings
from ...copulas._base import Copula
from ...copulas._ties import can_tie
from .._data import features_of
from .._maximum import BOUNDARY, IRREGULAR, UNIDENTIFIED, Maximum, Spectrum
from .._objective import Objective
from .._parameters import with_entry
from .._result import FitResult, Law, result_of, warn_if_failed
from ._general import Bounds, Model
from ._rank_criteria import Criterion, Distance, PseudoLikelihood

PSEUDO_LIKELIHOOD, DISTANCE = "pseudo-likelihood", "distance"
MIN_ROWS = 3
STEP = 1e-4  # of a parameter's unit, for derivatives
NULL_LENGTH = 1e-7  # of a parameter's effect on the criterion, below which it has none
FADED_LENGTH = 0.05  # of the effect of a parameter that has run towards a boundary
NULL_SINGULAR_VALUE = 2e-3  # of effects of length 1; kinks keep an exact 0 from showing
MIN_NULL_SHARE = 0.02  # of a parameter in the directions that change nothing


@dataclass(frozen=True, repr=False, eq=False)
class RankFit(FitResult[Law]):
    """A `FitResult` from ranks. Its standard errors allow for them; `conf_int` is Wald's.

    Attributes
    ----------
    method : {"pseudo-likelihood", "distance"}
    loglik : float
        The pseudo-log-likelihood. Its `aic` and `bic` are customary, but ignore the ranking. For a
        distance it is NaN, and they raise.
    distance : float
        The root mean square difference from the empirical copula, if that was minimised, or NaN.
    """

    method: str = field(kw_only=True)
    distance: float = field(kw_only=True)

    def _loglik_for(self, criterion: str) -> float:
        if self.method == DISTANCE:
            raise AttributeError(f"a minimum-distance fit has no {criterion}; compare .distance")
        return self.loglik

    def _heading(self) -> tuple[str, str]:
        if self.method == DISTANCE:
            return "Minimum-distance fit to ranks", f"distance {self.distance:.4g}"
        return "Pseudo-likelihood fit to ranks", f"pseudo-log-likelihood {self.loglik:.4f}"

    def _meaning(self, kind: str) -> str:
        if kind == BOUNDARY:
            return "the fit is best at, or towards, an end of the parameter's range."
        return super()._meaning(kind) + ' Try method="distance".' * (kind == IRREGULAR)


def fit_ranks(
    build: Callable[..., Law],
    data: ArrayLike | LifetimeData,
    start: Mapping[str, ArrayLike],
    *,
    bounds: Bounds | None = None,
    method: Literal["auto", "pseudo-likelihood", "distance"] = "auto",
) -> RankFit[Law]:
    """Fit a copula to the ranks of data, whatever their margins.

    Parameters
    ----------
    build : callable
        `build(**params)` returns a copula, and raises `ValueError` outside the family.
    data : array or DataFrame
        Complete rows of raw values, or of their ranks. Large values have levels near 1, so
        lifetimes follow `law.copula()`, not `law.survival_copula()`.
    start, bounds : dict
        As in `fit`.
    method : {"auto", "pseudo-likelihood", "distance"}
        "auto" maximises the pseudo-likelihood if the copula has no ties. Ranks break ties, so any
        other copula is brought as close as it can be to the empirical copula.

    Returns
    -------
    FitResult
        With the further attributes `method` and `distance`. Its standard errors allow for the
        ranks. A distance has no `loglik`, `aic` or `bic`.

    References
    ----------
    Genest, Ghoudi and Rivest (1995), for the pseudo-likelihood; Tsukahara (2005), for minimum
    distance.

    Examples
    --------
    >>> import mo_dists as mo
    >>> def cuadras_auge(alpha):
    ...     return mo.exchangeable_mo([1 - alpha, alpha]).survival_copula()
    >>> data = cuadras_auge(0.5).rvs(2000, random_state=0) ** [1, 3]
    >>> result = mo.fit_ranks(cuadras_auge, data, {"alpha": 0.3})
    >>> result.method, round(result.params["alpha"], 1)
    ('distance', 0.5)
    """
    check.one_of("method", method, ("auto", PSEUDO_LIKELIHOOD, DISTANCE))
    model = Model(build, start, bounds)
    wanted = "a copula, such as law.copula()"
    first = check.instance("the result of build", model(model.start), Copula, wanted)
    seen = read_complete(data, first.dim)
    if method == PSEUDO_LIKELIHOOD and can_tie(first):
        raise ValueError(f"method must be {DISTANCE!r} for a copula with ties, as ranks break them")
    by_distance = method == DISTANCE or can_tie(first)
    criterion = Distance(seen.x, first) if by_distance else PseudoLikelihood(seen.x)
    found = model.maximize(criterion.terms, lambda i: f"{seen.labels.row(i)} of data")
    found.profile, copula = None, model(found.x)  # its ratios are not chi-squared
    if can_tie(copula) and not by_distance:
        raise ValueError(f"build gives copulas with and without ties; pass method={DISTANCE!r}")
    if by_distance:  # whose kinks, one for each point, are too small to matter
        found.status = {i: kind for i, kind in found.status.items() if kind != IRREGULAR}
    if not found.failure:
        with np.errstate(all="ignore"), no_runtime_warnings():
            _set_covariance(found, model, criterion)
    notes = ["The standard errors allow for the ranks."]
    if not by_distance and any(np.unique(own).size < 0.5 * own.size for own in seen.x.T):
        notes.append(
            f"Many values repeat, which biases this fit; method={DISTANCE!r} allows for it."
        )
    if isinstance(criterion, PseudoLikelihood) and criterion.meets_pole(copula):
        notes.append(
            f"The density has a pole at equal ranks, which biases this fit; "
            f"use method={DISTANCE!r}."
        )
    parts = vars(result_of(found, model.layout, copula, len(seen.x), tuple(notes)))
    parts |= {"method": PSEUDO_LIKELIHOOD, "distance": math.nan}
    if isinstance(criterion, Distance):
        distance = criterion.root_mean_square(copula)
        parts |= {"method": DISTANCE, "distance": distance, "loglik": math.nan}
    result: RankFit[Law] = RankFit(**parts)
    warn_if_failed(result)
    return result


def read_complete(data: Any, dim: int) -> Observations:
    """Data that can be ranked."""
    if unserved := features_of(data):
        raise ValueError(f"data must have no {unserved[0]} to be ranked; mo.fit serves them")
    if isinstance(data, LifetimeData):
        seen = data.observations
    else:
        seen = Observations.read(data, None, "omit", stacklevel=4)
    if seen.censored is not None:
        rule, hint = "have no missing or censored value", "ranks need complete rows"
        shown = seen.x if seen.missing is None else np.where(seen.missing, np.nan, seen.x)
        seen.labels.require("data", shown, ~seen.censored, rule, hint)
    if dim < 2 or seen.dim != dim or len(seen.x) < MIN_ROWS:
        raise ValueError(
            f"data must have at least {MIN_ROWS} rows and 2 columns, one for each of the copula's "
            f"{dim} components, got shape {seen.x.shape}"
        )
    for column in np.flatnonzero((seen.x == seen.x[0]).all(axis=0)).tolist():
        raise ValueError(f"{seen.labels.column(column)} of data is constant, so it has no ranks")
    return seen


def _set_covariance(found: Maximum, model: Model, criterion: Criterion) -> None:
    """Put the sandwich in place of the inverse curvature, and mark what is not identified."""

    def differentiate(function: Callable[[Copula], Array]) -> Array:
        objective, rows = Objective(model, function, model.bounds), []
        here = objective(found.x)
        for i in range(found.x.size):
            ends = found.x[i] + STEP * found.units[i] * np.array([1.0, -1.0])
            up, down = (objective(with_entry(found.x, i, end)) - here for end in ends)
            sides = [side for side in (up, -down) if np.isfinite(side).all()]
            if not sides:
                found.status.setdefault(i, IRREGULAR)
            rows.append(np.mean(sides, axis=0) / STEP if sides else np.zeros(here.shape))
        return np.array(rows)

    effects, influence = criterion.sensitivity(model(found.x), differentiate)
    # A search may take a level ridge for the way to a boundary, but there the effects fade.
    lengths = np.linalg.norm(effects, axis=1)
    effects[lengths < NULL_LENGTH] = 0.0
    held = [i for i in found.status if found.status[i] != UNIDENTIFIED]
    for faded in [i for i in held if not lengths[i] > FADED_LENGTH], held:
        free = [i for i in range(len(effects)) if i not in faded or found.status[i] == UNIDENTIFIED]
        spectrum = Spectrum(effects[free] @ effects[free].T, NULL_LENGTH**2)
        lost = spectrum.in_null(NULL_SINGULAR_VALUE**2, MIN_NULL_SHARE)
        found.status |= dict.fromkeys(itertools.compress(free, lost), UNIDENTIFIED)
    influence, inverse = influence[free], spectrum.pseudo_inverse(NULL_SINGULAR_VALUE**2)
    if isinstance(criterion, PseudoLikelihood) and UNIDENTIFIED not in found.status.values():
        inverse = found.covariance[np.ix_(free, free)]  # observed, so right for a wrong family too
    moves = inverse @ (influence - influence.mean(axis=1, keepdims=True))
    found.covariance = np.zeros(found.covariance.shape)
    found.covariance[np.ix_(free, free)] = moves @ moves.T
