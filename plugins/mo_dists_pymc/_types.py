"""The types of the arguments, for type checkers and editors."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from pytensor.graph import Variable

# Numbers or variables, alone or in nested lists.
Tensor: TypeAlias = Variable | ArrayLike | Sequence["Tensor"]
Integer: TypeAlias = int | np.integer[Any]


class ScipyLaw(Protocol):
    """A frozen univariate distribution of `scipy.stats`."""

    def cdf(self, x: ArrayLike, /) -> ArrayLike: ...


class Options(TypedDict, total=False):
    """What PyMC lets every `dist` take."""

    size: Tensor | None
    shape: Tensor | None
    rng: Variable | None
    name: str | None


class Recorded(Options, total=False):
    """What the laws of lifetimes take besides: how the data were recorded."""

    censored: Tensor | None
    entry: Tensor | None
    lower: Tensor | None
