"""Bernstein functions from a user's density or jump law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base import checks as check
from .._base.univariate import Univariate, is_distribution
from .._numerics.errors import AccuracyError
from .._numerics.jit import Array
from ._base import BernsteinFunction
from ._blocks import Blocks
from ._measures import TOLERANCE, Atoms, Measure
from ._tabulation import LogTable, tabulate
from ._terms import TabulatedTerm, Term

_UNDERFLOW = -705.0  # where a density that is not given in log loses its digits
LOG_FLOOR = -3000.0  # where the table of one that is given in log stops
_NONE = np.zeros(0)
Density = Callable[[Array], Any]


@dataclass(frozen=True, repr=False, eq=False)
class _Tabulated(BernsteinFunction):
    call: str
    given: tuple[Term, ...]

    def terms(self) -> tuple[Term, ...]:
        return self.given

    def __repr__(self) -> str:
        return self.call


def _label(density: Any) -> str:
    if is_distribution(density):
        return repr(Univariate("density", density))
    return getattr(density, "__name__", type(density).__name__)


def _function_table(
    name: str, density: Density, support: Any, points: Any
) -> tuple[LogTable, Array, Array]:
    """The table of a function, and a point mass for the last sliver at each singular end."""
    check.instance(name, density, Callable, "a function or a scipy distribution")
    ends = check.real_array("support", support)
    if ends.shape != (2,) or not 0.0 <= ends[0] < ends[1]:
        raise ValueError(f"support must be a pair with 0 <= low < high, got {check.brief(support)}")

    def log_density(u: Array) -> Array:
        try:
            return np.log(check.call_on_array(name, density, u))
        except TypeError:  # written for one number at a time, which a table can afford
            return np.log(check.call_on_array(name, np.vectorize(one_value, otypes=[float]), u))

    def one_value(u: float) -> float:
        try:
            return density(u)  # type: ignore[arg-type]
        except (OverflowError, ZeroDivisionError):
            return np.nan

    marks = check.array_in("points", points, check.POSITIVE).ravel()
    with np.errstate(all="ignore"):
        near = ends[:, None] * (1.0 + np.outer([1.0, -1.0], [1e-10, 2e-10]))
        gaps, values = abs(near - ends[:, None]), log_density(np.nan_to_num(near).clip(1e-300))
        powers = (np.diff(values) / np.diff(np.log(gaps)))[:, 0]
        singular = (powers < -1e-3) & (ends > 0.0) & (ends < np.inf)
        masses = np.exp(values[:, 0]) * gaps[:, 0] / (powers + 1.0)
    if (powers[singular] < -0.999).any():
        raise ValueError(f"{name} must be integrable at the ends of its support {ends.tolist()}")
    low, high = np.where(singular, near[:, 0], ends)
    table = tabulate(name, log_density, _UNDERFLOW, (low, high), marks)
    return table, near[singular, 0], masses[singular]


def _law_measure(name: str, distribution: Any) -> Measure:
    law = Univariate(name, distribution)
    if law.low < 0.0 or law.high <= 0.0:
        raise ValueError(f"{name} must live on the positive numbers, got {law} from {law.low}")
    if law.discrete:
        return Measure(name, None, *law.point_masses(name))
    # A density may be singular at a finite end, so the last sliver there is a point mass.
    low, high = law.low * (1.0 + 1e-10), law.high * (1.0 - 1e-10)
    ends = np.array([law.low * (1.0 + 5e-11), law.high * (1.0 - 5e-11)])
    slivers = np.array([law.call("cdf", low), law.call("sf", high)])
    levels = np.array([1e-6, 1e-3, 0.03, 0.25, 0.5])
    quantiles = np.append(law.call("ppf", levels), law.call("isf", levels[:-1]))
    probes = law.call("logpdf", np.geomspace(1e-100, 1e100, 4000))
    in_logs = (np.isfinite(probes) & (probes < -750.0)).any()  # and not just the log of a pdf
    floor = LOG_FLOOR if in_logs else _UNDERFLOW
    table = tabulate(name, lambda u: law.call("logpdf", u), floor, (low, high), quantiles)
    measure = Measure(name, table, ends, slivers)
    if abs(measure.mass - 1.0) > TOLERANCE:
        raise AccuracyError(f"the density of {name}, {law}, integrates to {measure.mass}, not 1")
    return measure


def from_levy(
    density: Any, *, support: Sequence[float] = (0.0, np.inf), points: Sequence[float] = ()
) -> BernsteinFunction:
    """ψ(x) = ∫ (1 − e^(−ux)) density(u) du.

    The density, a function or a scipy distribution, is tabulated once and then serves every
    method. It may jump, and have power tails of any weight. Give its `support`, or `points` inside
    it, if it is undefined elsewhere or is a peak narrower than 1 % of its place.

    >>> import numpy as np
    >>> print(round(from_levy(lambda u: np.exp(-u) / u)(1.0), 10))  # log 2
    0.6931471806
    """
    if is_distribution(density):
        measure = _law_measure("density", density)
    else:
        measure = Measure("density", *_function_table("density", density, support, points))
    return _Tabulated(f"from_levy({_label(density)})", (TabulatedTerm(1.0, measure),))


def from_stieltjes(
    density: Any, *, support: Sequence[float] = (0.0, np.inf), points: Sequence[float] = ()
) -> BernsteinFunction:
    """ψ(x) = ∫ x / (x + s) density(s) ds, a complete Bernstein function.

    The arguments are those of `from_levy`.
    """
    if is_distribution(density):
        atoms = _law_measure("density", density).atoms(1)
    else:
        table, *slivers = _function_table("density", density, support, points)
        small, large = table.tails
        if (small and small.slope < 1e-7) or (large and large.slope > 1.0 - 1e-7):
            raise ValueError("density is too heavy: ∫ density(s) / (1 + s) ds must be finite")
        atoms = Measure("density", replace(table, tails=(None, None)), *slivers).atoms(1)
    # The Lévy density is ∫ s e^(−us) σ(ds): the rate of an empty block that leaves u alive.
    moments = Atoms(atoms.jumps, atoms.log_masses + np.log(atoms.jumps), atoms.errors)
    floor = _UNDERFLOW + 40.0 if atoms.errors.max() > 1.0 else LOG_FLOOR

    def log_density(u: Array) -> Array:
        out = np.full(u.shape, np.nan)  # near the ends of σ's table, the power tails take over
        inner = (u > 1e-70) & (u < 1e70)
        offsets = np.zeros(inner.sum() + 1, np.int64)
        out[inner] = moments.log_rates(Blocks(u[inner], offsets, _NONE, _NONE, floor))
        return out

    measure = Measure("density", tabulate("density", log_density, floor), _NONE, _NONE)
    return _Tabulated(f"from_stieltjes({_label(density)})", (TabulatedTerm(1.0, measure),))


@dataclass(frozen=True, repr=False, eq=False)
class CompoundPoisson(BernsteinFunction):
    """ψ(x) = 1 − E e^(−x·jump): jumps at the rate 1.

    `jumps` is a scipy distribution on the positive numbers, continuous or discrete, or a
    probability density as a function.
    """

    jumps: Any
    _measure: Measure = field(init=False)

    def __post_init__(self) -> None:
        if is_distribution(self.jumps):
            measure = _law_measure("jumps", self.jumps)
        else:
            measure = Measure("jumps", *_function_table("jumps", self.jumps, (0.0, np.inf), ()))
            if not abs(measure.mass - 1.0) < 1e-6:
                raise ValueError(f"jumps must integrate to 1, got {measure.mass}; see from_levy")
        object.__setattr__(self, "_measure", measure)

    def terms(self) -> tuple[Term, ...]:
        return (TabulatedTerm(1.0, self._measure),)

    def __repr__(self) -> str:
        return f"CompoundPoisson({_label(self.jumps)})"
