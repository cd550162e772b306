"""The types of public arguments and results, for type checkers and editors."""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Integer: TypeAlias = int | np.integer[Any]
Number: TypeAlias = float | np.floating[Any] | np.integer[Any]
Size: TypeAlias = Integer | Sequence[Integer] | None
Components: TypeAlias = Sequence[Integer] | NDArray[np.integer[Any]]
Seed: TypeAlias = (
    Integer
    | np.random.Generator
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.RandomState
    | ModuleType  # np.random itself
    | None
)
Floats: TypeAlias = NDArray[np.float64]
# One number for each point: a scalar for a single point, and else an array. With a union of the
# two, a type checker would reject both `round(law.sf(x), 3)` and `law.sf(rows)[0]`.
Values: TypeAlias = Any


class ScipyLaw(Protocol):
    """A frozen univariate distribution of `scipy.stats`."""

    cdf: Callable[..., Values]
    logcdf: Callable[..., Values]
    sf: Callable[..., Values]
    logsf: Callable[..., Values]
    ppf: Callable[..., Values]
    isf: Callable[..., Values]
    rvs: Callable[..., Values]
    mean: Callable[[], float]
    median: Callable[[], float]
    var: Callable[[], float]
    std: Callable[[], float]
    entropy: Callable[[], float]
    moment: Callable[..., float]
    expect: Callable[..., Any]
    stats: Callable[..., Any]
    interval: Callable[..., tuple[Values, Values]]
    support: Callable[[], tuple[float, float]]
    dist: Any
    args: tuple[Any, ...]
    kwds: dict[str, Any]
    random_state: Any


class ContinuousLaw(ScipyLaw, Protocol):
    """One with a density."""

    pdf: Callable[..., Values]
    logpdf: Callable[..., Values]


class DiscreteLaw(ScipyLaw, Protocol):
    """One with point masses."""

    pmf: Callable[..., Values]
    logpmf: Callable[..., Values]


class CountLaw(DiscreteLaw, Protocol):
    """One with the measures of the risk in its upper tail."""

    value_at_risk: Callable[..., Values]
    expected_shortfall: Callable[..., Values]
