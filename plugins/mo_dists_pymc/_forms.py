"""What the laws of lifetimes share. Each is a `Form` of mo_dists under a row of numbers."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Constant

from mo_dists import interface
from mo_dists.interface import Form, Parameter, is_symbolic

from ._distribution import Distribution
from ._intervals import by_corners
from ._ops import Kernel, density
from ._parameters import Rules, as_rows, batch_shape
from ._printing import Dist, as_written
from ._record import RECORDED, refusing_gradients, with_checks
from ._types import Tensor
from ._variable import Law, where_valid


class _Lifetimes(Law):
    def __init__(self, form: Form, width: int | None, without_form: Callable[..., Any]) -> None:
        self.without_form = without_form
        self.form, self.dim, self.width, self.can_tie = form, form.dim, width, form.can_tie

    def draw(self, numbers: Any, rows: int, rng: np.random.Generator, *record: Any) -> Any:
        return self.form.draw(numbers, rows, rng)

    def logp(self, value: Any, numbers: Any, record: Mapping[str, Any]) -> Any:
        shape = batch_shape(value, numbers, *record.values())
        rows = {name: as_rows(a, shape, self.dim) for name, a in with_checks(value, record).items()}
        numbers, x = as_rows(numbers, shape), as_rows(value, shape, self.dim)
        if "lower" in rows:
            bounds = rows["lower"], pt.where(rows["censored"], np.inf, x)
            if (bounded := self.form.for_intervals()) is None:
                logp = self.without_form(self.form, numbers, *bounds)
            else:
                logp = density(bounded, numbers, *bounds)
        else:
            logp = density(self.form, numbers, x, rows["censored"])
        if "entry" in rows:
            seen = density(
                self.form, numbers, rows["entry"], as_rows(pt.constant([True]), shape, self.dim)
            )
            logp -= pt.where(pt.isneginf(logp), 0.0, seen)
        mortal = Kernel(self.form.kills_all, [("bool", 0)])(numbers, *self.form.tables)
        logp = logp if len(shape) == 1 else logp.reshape(shape, ndim=len(shape))
        rule = "no rate may be negative, and every component must die surely"
        return where_valid(logp + refusing_gradients(record), mortal, rule)


def listed(name: str, items: Any, what: str) -> list[Any]:
    if is_symbolic(items) and items.ndim == 1:
        return [items[i] for i in range(length_of(name, items, -1, None))]
    if is_symbolic(items) or isinstance(items, Parameter | str | Mapping) or not np.iterable(items):
        raise TypeError(f"{name} must be {what}, got {items!r}")
    return list(items)


def flattened(name: str, array: Any, *lengths: int) -> Any:
    """The last axes, which must have these lengths, as one."""
    for axis, length in enumerate(lengths, -len(lengths)):
        length_of(name, array, axis, length)
    if isinstance(array, Constant):
        return pt.constant(
            array.data.reshape(*array.data.shape[: -len(lengths)], math.prod(lengths))
        )
    array = pt.specify_shape(array, (None,) * (array.ndim - len(lengths)) + lengths)
    rows = tuple(array.shape)[: -len(lengths)]
    return array.reshape((*rows, math.prod(lengths))) if len(lengths) > 1 else array


def length_of(name: str, array: Any, axis: int, given: int | None) -> int:
    """The length of an axis, which must be known when the model is built."""
    if not is_symbolic(array) or array.ndim < -axis:
        raise ValueError(f"{name} must have {-axis} or more axes, got {array}")
    length = array.type.shape[axis]
    if length is None and given is None:
        try:
            length = int(array.shape[axis].eval(mode="FAST_COMPILE"))
        except Exception as error:
            raise ValueError(f"the shape of {name} is not known yet: give dim=") from error
    if None not in (length, given) and length != given:
        raise ValueError(f"{name} must have the length {given} on axis {axis}, got {length}")
    return length if given is None else given


def checked_dim(dim: Any) -> int | None:
    return None if dim is None else interface.integer("dim", dim, 1)


def with_record(dist: Dist) -> Dist:
    """`as_written`, and `help` names the keywords of `Recorded` in the signature of `dist`."""
    signature = inspect.signature(dist)
    *own, kwargs = signature.parameters.values()
    keyword = inspect.Parameter.KEYWORD_ONLY
    own += [inspect.Parameter(n, keyword, default=None, annotation=Tensor | None) for n in RECORDED]
    vars(dist)["__signature__"] = signature.replace(parameters=[*own, kwargs])
    return as_written(dist)


class FormDistribution(Distribution):
    _intervals = staticmethod(by_corners)  # for a form that has no kernel for them

    @classmethod
    def _of_form(
        cls, form: Form, numbers: Any, rules: Rules, width: int | None = None, **kwargs: Any
    ) -> Any:
        if isinstance(numbers, Constant):  # a draw refuses at once if some component never dies
            form.draw(numbers.data.reshape(-1, numbers.data.shape[-1]), 0, np.random.default_rng())
        return cls._of(_Lifetimes(form, width, cls._intervals), numbers, rules, **kwargs)
