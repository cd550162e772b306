"""The additive processes that users build."""

import abc
import functools
from dataclasses import dataclass
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as check
from .._base.parameters import Parameter, Scalar, written_sum
from .._base.types import Number, Values
from ..bernstein import BernsteinFunction
from ..hazards import Constant, Hazard, as_hazard
from ..hazards._base import HazardLike
from ._levy import on_clock
from ._sato import Piece, self_similar

_A_BERNSTEIN = "a Bernstein function, such as bf.Gamma(1.0)"


class Process(Parameter["Process", "Process | BernsteinFunction"]):
    """An additive subordinator. Processes add as independent ones, and c·process has c·ψ_t."""

    def __call__(self, t: ArrayLike, x: ArrayLike) -> Values:
        """ψ_t(x), broadcasting."""
        t, x = (check.array_in(n, v, check.NON_NEGATIVE) for n, v in (("t", t), ("x", x)))
        out = np.zeros(np.broadcast_shapes(t.shape, x.shape))
        with np.errstate(all="ignore"):
            for piece in self._pieces:
                out += piece.value(t, x)
        return out[()]

    def shifted(self, age: Number) -> "Process":
        """The increments from an age on: ψ_(age + t) − ψ_age."""
        return Shifted(self, check.number("age", age, check.NON_NEGATIVE))

    @functools.cached_property
    def _pieces(self) -> list[Piece]:
        self._require_numbers()
        return self._split()

    @abc.abstractmethod
    def _split(self) -> list[Piece]:
        """The independent pieces that it is the sum of."""

    def _sum(self, weights: tuple[Any, ...], parts: tuple[Any, ...]) -> "Process":
        return Sum(weights, parts)

    def _like(self, other: Any) -> Any:
        return as_process("", other) if isinstance(other, Process | BernsteinFunction) else None


@dataclass(frozen=True, init=False)
class TimeChanged(Process):
    """ψ_t = H(t)·ψ: a Lévy subordinator whose clock is the cumulative hazard H."""

    psi: BernsteinFunction
    hazard: Hazard

    def __init__(self, psi: BernsteinFunction, hazard: HazardLike) -> None:
        object.__setattr__(self, "psi", check.instance("psi", psi, BernsteinFunction, _A_BERNSTEIN))
        object.__setattr__(self, "hazard", as_hazard(hazard))

    def _split(self) -> list[Piece]:
        return [*on_clock(self.psi, self.hazard)]


@dataclass(frozen=True)
class Sato(Process):
    """ψ_t(x) = ψ(x·t^hurst), a self-similar process (Mai, Schenk, Scherer 2016, section 3).

    ψ must be self-decomposable: it has no killing, and u times its Lévy density never rises.
    Drift, Stable, Gamma and InverseGaussian are; no compound Poisson process is.
    """

    psi: BernsteinFunction
    hurst: Scalar = 1.0
    constraints: ClassVar = {"hurst": check.POSITIVE}

    def __post_init__(self) -> None:
        super().__post_init__()
        check.instance("psi", self.psi, BernsteinFunction, _A_BERNSTEIN)
        if not self.symbolic:
            _ = self._pieces

    def _split(self) -> list[Piece]:
        return self_similar(self.psi, cast(float, self.hurst))


@dataclass(frozen=True, repr=False)
class Shifted(Process):
    """The increments of a process from an age on."""

    process: Process
    age: float

    def _split(self) -> list[Piece]:
        return [later for piece in self.process._pieces for later in piece.shifted(self.age)]

    def __repr__(self) -> str:
        return f"({self.process!r}).shifted({self.age})"


@dataclass(frozen=True, repr=False)
class Sum(Process):
    """A weighted sum of independent processes."""

    weights: tuple[Any, ...]
    parts: tuple[Process, ...]
    constraints: ClassVar = {"weights": check.NON_NEGATIVE}

    def summands(self) -> list[tuple[Any, Any]]:
        return list(zip(self.weights, self.parts, strict=True))

    def __repr__(self) -> str:
        return written_sum(self.summands())

    def _split(self) -> list[Piece]:
        return [
            piece.scaled(weight)
            for weight, part in self.summands()
            for piece in part._pieces
            if weight > 0.0
        ]


def as_process(name: str, process: Any) -> Process:
    """A process; a Bernstein function stands for its Lévy subordinator."""
    if isinstance(process, BernsteinFunction):
        return TimeChanged(process, Constant(1.0))
    return check.instance(name, process, Process, "an additive process, such as additive.Sato(psi)")


def pieces_of(process: Process) -> list[Piece]:
    """The independent pieces of a process that holds only numbers. They are made once."""
    return process._pieces
