"""What a fit returns."""

import copyreg
import io
import math
import pickle
import textwrap
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
import scipy

from .._base import checks as check
from .._base.distribution import Distribution, with_origin
from .._base.types import Floats
from .._numerics.jit import Array
from ._data import Observations
from ._maximum import BOUNDARY, IRREGULAR, UNIDENTIFIED, Maximum

Law = TypeVar("Law", bound=Distribution, covariant=True)

MAX_SHOWN = 40  # parameters in a summary
SAME_LOGLIK = 1e-5
_MEANINGS = {
    BOUNDARY: "the likelihood is greatest at, or towards, an end of the parameter's range.",
    UNIDENTIFIED: "other values fit these data equally well.",
    IRREGULAR: "the likelihood has a jump or a kink here.",
}


class Layout:
    """Named numbers and arrays, laid out in one vector."""

    def __init__(self, shapes: dict[Any, tuple[int, ...]]) -> None:
        self.shapes = shapes
        self.names: list[Hashable] = [
            f"{name}[{', '.join(map(str, index))}]" if shape else name
            for name, shape in shapes.items()
            for index in (np.ndindex(shape) if shape else [()])
        ]

    def named(self, x: Array) -> dict[Any, Any]:
        out, start = {}, 0
        for name, shape in self.shapes.items():
            stop = start + math.prod(shape)
            out[name] = x[start:stop].reshape(shape).copy() if shape else float(x[start])
            start = stop
        return out


@dataclass(frozen=True, repr=False, eq=False)
class FitResult(Generic[Law]):
    """A maximum-likelihood fit. Print it for a summary.

    Attributes
    ----------
    dist : Distribution
        The fitted law.
    params, stderr : dict
        The estimates, and their standard errors from the observed information. The error is NaN
        for a parameter in `boundary`, `unidentified` or `irregular`, and after a failure.
    loglik, aic, bic : float
    nobs : int
        The number of rows or cohorts, as in `bic`.
    success : bool
        Whether the search reached a maximum, on the boundary or inside. If not, `message` says why.
    names : tuple
        A name for each single number in `params`, such as `"rates[2]"`.
    cov : array
        The covariance matrix of the estimates, in the order of `names`.
    boundary, unidentified, irregular : tuple
        The names of the estimates that lie at an end of their range, that the data do not
        determine, and at which the likelihood is not smooth.
    notes : tuple of str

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

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2·loglik for k parameters."""
        return 2.0 * len(self.names) - 2.0 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k·log(nobs) − 2·loglik."""
        return len(self.names) * math.log(self.nobs) - 2.0 * self.loglik

    def summary(self) -> str:
        """The estimates as a table, with all that qualifies them."""
        status = {name: kind for kind in _MEANINGS for name in getattr(self, kind)}
        values, errors = (
            np.concatenate([np.ravel(value) for value in column.values()])
            for column in (self.params, self.stderr)
        )
        labels = [name if isinstance(name, str) else check.brief(name) for name in self.names]
        width = max(map(len, labels[:MAX_SHOWN]))
        lines = [
            "Maximum-likelihood fit" if self.success else f"FIT FAILED: {self.message}",
            textwrap.shorten(repr(self.dist), 200),
            f"{self.nobs} observations, log-likelihood {self.loglik:.4f}, "
            f"AIC {self.aic:.2f}, BIC {self.bic:.2f}",
            "",
            f"{'':{width}}  {'estimate':>12}  {'std. error':>12}",
        ]
        for name, label, value, error in zip(
            self.names, labels[:MAX_SHOWN], values, errors, strict=False
        ):
            remark = status.get(name, "-") if math.isnan(error) else f"{error:.3g}"
            lines.append(f"{label:{width}}  {value:12.6g}  {remark:>12}")
        if len(labels) > MAX_SHOWN:
            lines.append(f"and {len(labels) - MAX_SHOWN} more in .params")
        notes = [f"{kind}: {text}" for kind, text in _MEANINGS.items() if getattr(self, kind)]
        notes += self.notes
        return "\n".join(lines + [""] * bool(notes) + [textwrap.fill(n, 100) for n in notes])

    def __repr__(self) -> str:
        return self.summary()


Refit = Callable[[Observations], FitResult[Law]]


@dataclass(frozen=True)
class Origin:
    """How a law was fitted: enough to know its data again, and to fit others the same way.

    A pickle holds `refit` as bytes, so that the law loads even where a user's function does not.
    """

    refit: Refit[Distribution] | bytes
    loglik: float
    shape: tuple[int, ...]
    checksum: float
    censored: bool
    success: bool

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self.refit, bytes):
            return vars(self)
        pickler = pickle.Pickler(stream := io.BytesIO())
        # The user's function may hold fitted laws, this one too. They go without their origins.
        pickler.dispatch_table = copyreg.dispatch_table | {Origin: lambda _: (type(None), ())}
        try:
            pickler.dump(self.refit)
        except (pickle.PicklingError, AttributeError, TypeError):  # a lambda, say
            return vars(self) | {"refit": b""}
        return vars(self) | {"refit": stream.getvalue()}

    def __deepcopy__(self, memo: object) -> "Origin":
        return self

    def refit_for(self, law: Distribution, data: Observations) -> Refit[Distribution] | None:
        """How to fit simulated samples, if the law was fitted to these very data."""
        if self.shape != data.x.shape or not math.isclose(self.checksum, data.checksum):
            return None
        if self.censored and data.censored is None:
            raise ValueError("censored must be given, as the law was fitted to these data with it")
        if not self.success:
            raise ValueError("dist must come from a fit that succeeded, got one that failed")
        if not math.isclose(data.log_likelihoods(law).sum(), self.loglik, abs_tol=SAME_LOGLIK):
            return None
        try:
            return pickle.loads(self.refit) if isinstance(self.refit, bytes) else self.refit
        except (EOFError, AttributeError, ImportError):
            message = "the build function of this fit did not survive pickling; fit it again"
            raise ValueError(message) from None


def result_of(
    found: Maximum, layout: Layout, dist: Any, nobs: int, notes: tuple[str, ...] = ()
) -> FitResult[Any]:
    if not (found.failure or math.isfinite(found.value)):
        found = replace(found, failure=f"the log-likelihood is {found.value}")
    names, covariance = layout.names, found.covariance.copy()
    with np.errstate(all="ignore"):
        errors = np.sqrt(np.diag(covariance)) * abs(found.units)
        covariance *= np.outer(found.units, found.units)
    lacking = list(range(len(names)) if found.failure else found.status)
    errors[lacking] = covariance[lacking] = covariance[:, lacking] = np.nan
    kinds = {
        kind: tuple(names[i] for i in sorted(found.status) if found.status[i] == kind)
        for kind in _MEANINGS
    }
    remarks = [f"{kind}: {check.brief(list(some))}" for kind, some in kinds.items() if some]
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
    )


def warn_if_failed(result: FitResult[Law], stacklevel: int = 3) -> FitResult[Law]:
    if not result.success:
        category = scipy.optimize.OptimizeWarning
        warnings.warn(f"the fit failed: {result.message}", category, stacklevel=stacklevel)
    return result


def for_user(result: FitResult[Law], data: Observations, refit: Refit[Law]) -> FitResult[Law]:
    """The result with the data's notes, and with a law that remembers how it came about."""
    censored = data.censored is not None
    origin = Origin(refit, result.loglik, data.x.shape, data.checksum, censored, result.success)
    notes = (*result.notes, *data.notes())
    return warn_if_failed(replace(result, dist=with_origin(result.dist, origin), notes=notes), 4)
