"""The upper semilinear subclasses. Each is a closed form of mo_dists in one number."""

import functools
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, Unpack

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from pytensor.tensor import TensorVariable

import mo_dists as mo
from mo_dists import interface
from mo_dists.interface import UNIT, Interval, is_symbolic

from ._distribution import Distribution
from ._ops import Observed, Python
from ._parameters import Rules, batch_shape, column
from ._printing import as_written
from ._record import RECORDED
from ._types import Integer, Options, ScipyLaw, Tensor
from ._variable import Law


class _Namespace:
    """`pytensor.tensor`, with a `logaddexp` whose gradient needs no rewrite to be stable."""

    def __getattr__(self, name: str) -> Any:
        return getattr(pt, name)

    @staticmethod
    def logaddexp(a: Any, b: Any) -> Any:
        top = disconnected_grad(pt.maximum(a, b))
        return top + pt.log(pt.exp(a - top) + pt.exp(b - top))


_XP = _Namespace()
_JUST_INSIDE = 1e-300
Function: TypeAlias = Callable[..., Any]


def _frozen_logpdf(law: Any, value: Any) -> Any:
    """The log density of a frozen law, which is computed once if the data are constant."""
    rows = value.reshape((-1, law.dim))
    return Python(law.logpdf, (None,))(rows).reshape(value.shape[:-1], ndim=value.ndim - 1)


def _frozen_logpdf_of_pair(law: Any, first: Any, last: Any, count: Any) -> Any:
    """The same where `count` components have 1 − exp(`last`), and the others 1 − exp(`first`)."""
    low, high = -pt.expm1(first), -pt.expm1(last)
    high = pt.maximum(high, low * (1.0 + 2.0**-52))  # rounding must not make a tie
    levels = pt.where(np.arange(law.dim) < count[..., None], high[..., None], low[..., None])
    return _frozen_logpdf(law, disconnected_grad(levels)) + Observed(False)(levels)


class CopulaLaw(Law):
    @property
    def reads_levels(self) -> bool:
        """Whether the density depends on more than the pattern of ties."""
        return True

    @abstractmethod
    def logp_of_pair(self, number: Any, first: Any, last: Any, count: Any) -> Any:
        """The log density from log(1 − u) of the smaller and of the larger value of a row.

        `count` components have the larger one.
        """


class _Fixed(CopulaLaw):
    """A copula that a function or a scipy distribution defines, and that has no variable."""

    def __init__(self, frozen: Any) -> None:
        self.frozen, self.dim = frozen, frozen.dim

    def logp(self, value: Any, numbers: Any, record: Mapping[str, Any]) -> Any:
        return pt.broadcast_to(_frozen_logpdf(self.frozen, value), batch_shape(value, numbers))

    def logp_of_pair(self, number: Any, first: Any, last: Any, count: Any) -> Any:
        return _frozen_logpdf_of_pair(self.frozen, first, last, count)

    def draw(self, numbers: Any, rows: int, rng: np.random.Generator, *record: Any) -> Any:
        return self.frozen.rvs(rows, rng)


class _OneNumber(CopulaLaw):
    base: Any = None

    def __init__(self, family: Callable[[Any], Any], dim: int, formula: Callable[..., Any]) -> None:
        self.family, self.dim, self.formula = family, dim, formula

    def logp(self, value: Any, numbers: Any, record: Mapping[str, Any]) -> Any:
        value = disconnected_grad(value)
        log_above, count = interface.usl_summary(value, _XP)
        logp = self._logp(numbers[..., 0], log_above, count, self._base_logp(value))
        return pt.where(pt.isnan(value).any(axis=-1), np.nan, logp)

    def logp_of_pair(self, number: Any, first: Any, last: Any, count: Any) -> Any:
        if self.base is None:
            return self._logp(number, first, count, None)
        pair = _frozen_logpdf_of_pair(self.base, first, last, pt.clip(count, 0, 1))
        return self._logp(number, first, count, pair)

    def _base_logp(self, value: Any) -> Any:
        ends = pt.stack([value.min(axis=-1), value.max(axis=-1)], axis=-1)
        return None if self.base is None else _frozen_logpdf(self.base, ends)

    def _logp(self, number: Any, log_above: Any, count: Any, pair: Any) -> Any:
        """`pair` is the log density of the `base` at a row's two values, if there is one."""
        return self.formula(number, self.dim, log_above, count, _XP)

    def draw(self, numbers: Any, rows: int, rng: np.random.Generator, *record: Any) -> Any:
        return interface.draw_by_row(
            lambda row: self.family(row[0]), numbers, (rows, self.dim), rng
        )


class _Coins(_OneNumber):
    @property
    def reads_levels(self) -> bool:
        return self.base is not None

    def _logp(self, number: Any, log_above: Any, count: Any, pair: Any) -> Any:
        # q and 1 − q give one law. Just inside 0 the formula has its one-sided derivative.
        q = pt.where(number < 0.5, number, 1.0 - number)
        split = super()._logp(q + pt.constant(np.array(_JUST_INSIDE)), log_above, count, pair)
        if pair is not None:
            tied = pt.eq(count, 0)
            # All are equal if all coins agree, or else if the pair itself is tied.
            agree = pt.where(tied, split, -1.0)
            all_equal = pt.log1p(-pt.expm1(agree) * pt.expm1(pt.where(tied, pair, 0.0)))
            rare = _XP.logaddexp(agree, pt.log1p(-pt.exp(pt.minimum(agree, -0.5))) + pair)
            split = pt.where(tied, pt.where(agree < -0.5, rare, all_equal), split + pair)
        return pt.where(pt.eq(q, 0.0) & (count > 0), -np.inf, split)


def refuse_record(cls: type, arguments: Mapping[str, Any]) -> None:
    for name in filter(arguments.__contains__, RECORDED):
        raise TypeError(f"{cls.__name__} rests on a copula, and only lifetimes take {name}=")


class _Copula(Distribution):
    @classmethod
    def _of_number(
        cls, law: _OneNumber, name: str, value: Any, interval: Interval, /, **kwargs: Any
    ) -> Any:
        refuse_record(cls, kwargs)
        rules = Rules()
        if not (is_symbolic(value) or np.iterable(value)):
            frozen = law.family(value)  # which checks it
            if callable(value) or hasattr(value, "cdf"):
                return cls._of(_Fixed(frozen), pt.constant(np.zeros(1)), rules, **kwargs)
            law.can_tie = frozen.dim > 2 or frozen.tie_probability() > 0.0
        return cls._of(law, column(rules.add(name, value, interval)), rules, **kwargs)


class USLShock(_Copula):
    """The shock subclass with g(u) = u^a: the copula `mo_dists.usl_shock`.

    Parameters
    ----------
    g : tensor or function
        The power a, in [0, 1/(dim − 1)]; or a fixed function.
    dim : int
        The number of components, at least 2.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> pmo.USLShock.dist(pm.Uniform.dist(0.0, 0.5), 3, size=10).type.shape
    (10, 3)
    """

    @classmethod
    @as_written
    def dist(cls, g: Tensor | Function, dim: Integer, **kwargs: Unpack[Options]) -> TensorVariable:
        dim = interface.integer("dim", dim, 2)
        law = _OneNumber(functools.partial(mo.usl_shock, dim=dim), dim, interface.usl_shock_logpdf)
        return cls._of_number(law, "g", g, Interval(0.0, 1.0 / (dim - 1), True, True), **kwargs)


class USLEqualDiagonals(_Copula):
    """All are equal or, with the chance λ, one lies below: `mo_dists.usl_equal_diagonals`.

    Parameters
    ----------
    diagonal : tensor or function
        The weight λ, in [0, 1]; or a fixed function.
    dim : int
        The number of components, at least 2.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> pmo.USLEqualDiagonals.dist(pm.Beta.dist(2.0, 2.0), 3, size=10).type.shape
    (10, 3)
    """

    @classmethod
    @as_written
    def dist(
        cls, diagonal: Tensor | Function, dim: Integer, **kwargs: Unpack[Options]
    ) -> TensorVariable:
        dim = interface.integer("dim", dim, 2)
        family = functools.partial(mo.usl_equal_diagonals, dim=dim)
        law = _OneNumber(family, dim, interface.usl_equal_diagonals_logpdf)
        return cls._of_number(law, "diagonal", diagonal, UNIT, **kwargs)


class USLExtendible(_Copula):
    """Each component tosses a coin of bias q for one of two values: `mo_dists.usl_extendible`.

    Parameters
    ----------
    q : tensor or scipy distribution
        The bias, in [0, 1], or its fixed law. As q and 1 − q give one copula, let the prior
        cover only one half of the interval.
    dim : int
        The number of components, at least 2.
    base : Copula, optional
        A frozen bivariate upper semilinear copula; independence by default.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> pmo.USLExtendible.dist(pm.Uniform.dist(0.5, 1.0), 3, size=10).type.shape
    (10, 3)
    """

    @classmethod
    @as_written
    def dist(
        cls,
        q: Tensor | ScipyLaw,
        dim: Integer,
        base: mo.Copula | None = None,
        **kwargs: Unpack[Options],
    ) -> TensorVariable:
        family = functools.partial(mo.usl_extendible, dim=dim, base=base)
        law = _Coins(family, family(0.5).dim, interface.usl_extendible_logpdf)
        law.base = base
        return cls._of_number(law, "q", q, UNIT, **kwargs)
