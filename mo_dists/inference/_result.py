"""What a fit returns."""

import copyreg
import io
import math
import pickle
import textwrap
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.distribution import Distribution
from .._base.types import Floats, Number
from ._effects import COEF, law_of_row
from ._intervals import profile_intervals, wald_intervals
from ._maximum import BOUNDARY, IRREGULAR, UNIDENTIFIED, Maximum, Profile
from ._parameters import Layout, flat

Content = TypeVar("Content")
Law = TypeVar("Law", bound=Distribution, covariant=True)

MAX_SHOWN = 40  # parameters in a summary
SUMMARY_LEVEL = 0.95
_MEANINGS = {
    BOUNDARY: "the likelihood is greatest at, or towards, an end of the parameter's range.",
    UNIDENTIFIED: "other values fit these data equally well.",
    IRREGULAR: "the likelihood has a jump or a kink here.",
}


class Portable(Generic[Content]):
    """What a fit keeps for later, which may hold a function of the user's.

    A pickle holds the content as bytes, so that it loads even where that function does not.
    """

    def __init__(self, content: Content) -> None:
        self._content: Content | bytes = content

    def get(self) -> Content:
        try:
            return pickle.loads(own) if isinstance(own := self._content, bytes) else own
        except (EOFError, AttributeError, ImportError):
            message = "the build function of this fit did not survive pickling; fit it again"
            raise ValueError(message) from None

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self._content, bytes):
            return vars(self)
        pickler = pickle.Pickler(stream := io.BytesIO())
        # The user's function may hold fits, this one too. They go without what they keep.
        pickler.dispatch_table = copyreg.dispatch_table | {Portable: lambda _: (Portable, (b"",))}
        try:
            pickler.dump(self._content)
        except (pickle.PicklingError, AttributeError, TypeError):  # a lambda, say
            return {"_content": b""}
        return {"_content": stream.getvalue()}

    def __deepcopy__(self, memo: object) -> "Portable[Content]":
        return self


class _Kept(NamedTuple):
    """What a result keeps beside its public attributes."""

    layout: Layout
    found: Maximum
    profile: Portable[Profile] | None
    scales: dict[Hashable, float]  # of Weibull hazards, by rate


@dataclass(frozen=True, repr=False, eq=False)
class FitResult(Generic[Law]):
    """A maximum-likelihood fit. Print it for a summary.

    Attributes
    ----------
    dist : Distribution
        The fitted law; with covariates, that of a row in which all are 0.
    params, stderr : dict
        The estimates, and their standard errors from the observed information. The error is NaN
        for a parameter in `boundary`, `unidentified` or `irregular`, and after a failure.
        The effects of covariates are a dict under `"coef"`.
    loglik, aic, bic : float
        The maximum of the log-likelihood, and Akaike's and Schwarz's criteria.
    nobs : int
        The number of rows or cohorts, as in `bic`. A row counts as often as its weight.
    success, message : bool, str
        Whether the search reached a maximum, on the boundary or inside. If not, `message` says why.
    names : tuple
        A name for each single number in `params`, such as `"rates[2]"`.
    cov : array
        The covariance matrix of the estimates, in the order of `names`.
    boundary, unidentified, irregular : tuple
        The names of the estimates that lie at an end of their range, that the data do not
        determine, and at which the likelihood is not smooth.
    notes : tuple of str
        What else a user should know of the data or the fit.

    Examples
    --------
    >>> import mo_dists as mo
    >>> result = mo.marshall_olkin.fit([[1.0, 1.0], [3.0, 3.0]])
    >>> result.params
    {(0,): 0.0, (1,): 0.0, (0, 1): 0.5}
    >>> result.boundary
    ((0,), (1,))
    """

    dist: Law
    params: dict[Any, Any]
    stderr: dict[Any, Any]
    loglik: float
    nobs: int
    success: bool
    message: str
    names: tuple[Hashable, ...]
    cov: Floats
    boundary: tuple[Hashable, ...]
    unidentified: tuple[Hashable, ...]
    irregular: tuple[Hashable, ...]
    notes: tuple[str, ...] = ()
    _origin: _Kept | None = None  # None in a result that was put together by hand

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2·loglik for k parameters."""
        return 2.0 * len(self.names) - 2.0 * self._loglik_for("aic")

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k·log(nobs) − 2·loglik."""
        return len(self.names) * math.log(self.nobs) - 2.0 * self._loglik_for("bic")

    def _loglik_for(self, criterion: str) -> float:
        return self.loglik

    def at(self, covariates: ArrayLike | Mapping[Any, Any]) -> Law:
        """The law of a row with these covariates. `dist` is that of a row in which all are 0.

        Parameters
        ----------
        covariates
            A dict, a Series or a table of one row with a value under each name, or the values in
            their order. For covariates by shock, also `{shock: values}`.

        Returns
        -------
        Lifetimes
            A frozen law.

        Examples
        --------
        >>> import mo_dists as mo
        >>> data = mo.LifetimeData([[2.0], [0.5]], covariates={"treated": [1, 0]})
        >>> print(mo.marshall_olkin.fit(data).at({"treated": 1}).mean().round(3))
        [2.]
        """
        if not isinstance(self.params.get(COEF), dict):
            raise ValueError("this fit has no covariates; its law is .dist")
        return law_of_row(self.dist, self.params[COEF], covariates)

    def conf_int(
        self, level: Number = 0.95, *, params: list[Any] | None = None, progress: bool = False
    ) -> dict[Any, Any]:
        """Confidence intervals from the profile likelihood.

        An interval holds the values that a likelihood-ratio test does not reject, with all other
        parameters fitted anew. So it is not symmetric, and an estimate of 0 gets an upper bound.
        A fit to ranks has no such test, and gives Wald's intervals.

        Parameters
        ----------
        level : float
            The confidence level, between 0 and 1.
        params : list, optional
            The keys of `params` that you want. By default all.
        progress : bool
            Whether to show a progress bar.

        Returns
        -------
        dict
            Like `params`, with (low, high) in place of each number or array. Where the data set
            no limit, an end is that of the parameter's range.

        Examples
        --------
        >>> import mo_dists as mo
        >>> low, high = mo.marshall_olkin.fit([[1.0, 1.0], [3.0, 3.0]]).conf_int()[0,]
        >>> low, round(high, 3)
        (0.0, 0.48)
        """
        level = check.number("level", level, check.OPEN_UNIT)
        if self._origin is None:
            raise ValueError("conf_int needs a result that a fit has returned, with its data")
        layout, found, profile, _ = self._origin
        keys = list(layout.places) if params is None else params
        for key in check.instance("params", keys, list, "a list of keys of .params"):
            if not (isinstance(key, Hashable) and key in layout.places):
                known = check.brief(list(layout.places))
                raise ValueError(f"params must list some of {known}, got {check.brief(key)}")
        if not self.success:
            raise ValueError(f"a fit that failed has no confidence intervals: {self.message}")
        if profile is None:
            ends = wald_intervals(found, level)
        else:
            wanted = [i for key in keys for i in range(found.x.size)[layout.places[key]]]
            ends = profile_intervals(profile.get(), found, level, wanted, progress)
        return {key: pair for key, pair in layout.named(ends).items() if key in keys}

    def summary(self) -> str:
        """The estimates as a table, with Wald's intervals and all that qualifies them.

        Returns
        -------
        str
        """
        status = {name: kind for kind in _MEANINGS for name in getattr(self, kind)}
        values, errors, kept = flat(self.params), flat(self.stderr), self._origin
        ends = (
            wald_intervals(kept.found, SUMMARY_LEVEL) if kept else np.full((MAX_SHOWN, 2), np.nan)
        )
        scales = kept.scales if kept else {}
        labels = [name if isinstance(name, str) else check.brief(name) for name in self.names]
        width = max(map(len, labels[:MAX_SHOWN]))
        title, criteria = self._heading()
        lines = [
            title if self.success else f"FIT FAILED: {self.message}",
            textwrap.shorten(repr(self.dist), 200),
            f"{self.nobs} observations, {criteria}",
            "",
            f"{'':{width}}  {'estimate':>12}  {'std. error':>12}  {'95 % Wald interval':>22}"
            + f"  {'scale':>10}" * bool(scales),
        ]
        for name, label, value, error, (low, high) in zip(
            self.names, labels[:MAX_SHOWN], values, errors, ends, strict=False
        ):
            remark = status.get(name, "-") if math.isnan(error) else f"{error:.3g}"
            interval = "" if math.isnan(low) else f"{low:.4g} to {high:.4g}"
            scale = f"{scales[name]:.4g}" if name in scales else ""
            line = f"{label:{width}}  {value:12.6g}  {remark:>12}  {interval:>22}  {scale:>10}"
            lines.append(line.rstrip())
        if len(labels) > MAX_SHOWN:
            lines.append(f"and {len(labels) - MAX_SHOWN} more in .params")
        notes = [f"{kind}: {self._meaning(kind)}" for kind in _MEANINGS if getattr(self, kind)]
        notes += self.notes
        if self.success and kept and kept.profile:
            notes.append("conf_int() gives profile-likelihood intervals, also at a boundary.")
        return "\n".join(lines + [""] * bool(notes) + [textwrap.fill(n, 100) for n in notes])

    def _heading(self) -> tuple[str, str]:
        """The kind of fit, and how good it is."""
        criteria = f"log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        return "Maximum-likelihood fit", criteria

    def _meaning(self, kind: str) -> str:
        return _MEANINGS[kind]

    def __repr__(self) -> str:
        return self.summary()


def result_of(
    found: Maximum,
    layout: Layout,
    dist: Any,
    nobs: int,
    notes: tuple[str, ...] = (),
    scales: dict[Hashable, float] | None = None,
) -> FitResult[Any]:
    if not (found.failure or math.isfinite(found.value)):
        found = replace(found, failure=f"the log-likelihood is {found.value}")
    names, lacking = layout.names, found.without_error
    with np.errstate(all="ignore"):
        errors = np.sqrt(np.diag(found.covariance)) * abs(found.units)
        covariance = found.covariance * np.outer(found.units, found.units)
    errors[lacking] = covariance[lacking] = covariance[:, lacking] = np.nan
    kinds = {
        kind: tuple(names[i] for i in sorted(found.status) if found.status[i] == kind)
        for kind in _MEANINGS
    }
    remarks = [f"{kind}: {check.brief(list(some))}" for kind, some in kinds.items() if some]
    profile = None if found.profile is None else Portable(found.profile)
    return FitResult(
        dist=dist,
        params=layout.named(found.x),
        stderr=layout.named(errors),
        loglik=found.value,
        nobs=nobs,
        success=not found.failure,
        message=found.failure or "; ".join(["converged", *remarks]),
        names=tuple(names),
        cov=covariance,
        boundary=kinds[BOUNDARY],
        unidentified=kinds[UNIDENTIFIED],
        irregular=kinds[IRREGULAR],
        notes=notes,
        _origin=_Kept(layout, replace(found, profile=None), profile, scales or {}),
    )


def warn_if_failed(result: FitResult[Law]) -> FitResult[Law]:
    if not result.success:
        category = scipy.optimize.OptimizeWarning
        warnings.warn(f"the fit failed: {result.message}", category, stacklevel=3)
    return result
