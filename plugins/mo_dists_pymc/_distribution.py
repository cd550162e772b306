"""What the classes share: a law becomes a variable, once its data are checked."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import convert_dims, convert_shape
from pytensor.tensor.exceptions import NotScalarConstantError

from mo_dists import interface
from mo_dists.interface import is_symbolic

from ._parameters import Rules
from ._printing import with_printing
from ._record import RECORDED, known_value, record_of, require_broadcast
from ._ties import require_exact_data
from ._types import Tensor
from ._variable import Law, LawRV, new_variable


class Distribution(pm.Continuous):
    """A subclass's `dist` builds a `Law` and its numbers, and hands them to `_of`."""

    def __new__(cls, name: str, *args: Any, observed: Tensor | None = None, **kwargs: Any) -> Any:
        given = [key for key in RECORDED if kwargs.get(key) is not None]
        if any(_labels(observed)) or hasattr(observed, "dims"):
            for key in given:
                kwargs[key] = interface.with_labels_of(key, kwargs[key], "observed", observed)
        _require_model_order(kwargs.get("dims"), observed, {key: kwargs[key] for key in given})
        if (data := known_value(observed)) is not None:
            data = interface.real_array("observed", data)
            require_exact_data(data)
            if not is_symbolic(observed):
                observed = data
            kwargs["known_data"] = data
        return with_printing(super().__new__(cls, name, *args, observed=observed, **kwargs))

    def __init_subclass__(cls) -> None:
        cls.rv_op = staticmethod(new_variable)  # PyMC's metaclass does not let it be inherited

    @classmethod
    def _of(
        cls, law: Law, numbers: Any, rules: Rules, known_data: Any = None, **kwargs: Any
    ) -> Any:
        law.rules, data_shape = str(rules), None if known_data is None else known_data.shape
        for what, shape in (("observed", data_shape), ("shape or dims", _lengths(kwargs))):
            if shape is not None and (not shape or shape[-1] not in (None, law.dim)):
                raise ValueError(
                    f"{what} must have the {law.dim} components on the last axis, got {shape}"
                )
        if data_shape is not None:
            require_broadcast("each parameter", numbers.type.shape[:-1], data_shape[:-1])
        record = record_of({key: kwargs.pop(key, None) for key in RECORDED}, law.dim, known_data)
        law.recorded = tuple(record)
        op = LawRV(law, name=cls.__name__)
        return super().dist([numbers, rules.hold(), *record.values()], op=op, **kwargs)


def _labels(table: Any) -> list[list[Any]]:
    """The labels along each of the last axes of a table."""
    if hasattr(table, "indexes"):  # xarray
        return [list(table.indexes.get(dim, ())) for dim in table.dims]
    columns = getattr(table, "column_names", getattr(table, "columns", ()))
    return [list(axis) for axis in getattr(table, "axes", [columns])]


def _require_model_order(dims: Any, observed: Any, record: dict[str, Any]) -> None:
    """PyMC matches by position, so refuse labels that are the model's in another order."""
    if (model := pm.Model.get_context(error_if_none=False)) is None:
        return  # PyMC says what to do

    def dims_of(table: Any) -> Any:
        if is_symbolic(table):
            return model.named_vars_to_dims.get(table.name, ())
        return getattr(table, "dims", ())

    dims = convert_dims(dims) or dims_of(observed)
    for name, table in {"observed": observed, **record}.items():
        # The rows may have any order, as long as all tables and the covariates share it.
        labels = _labels(table)[-1:]
        coords = [model.coords.get(dim) or () for dim in dims]
        for own, wanted in [(dims_of(table), dims), *zip(labels[::-1], coords[::-1], strict=False)]:
            if tuple(own) != tuple(wanted) and set(own) == set(wanted):
                raise ValueError(
                    f"{name} has the model's dims or coords in another order, {own[:9]} for "
                    f"{wanted[:9]}; reorder it or, to match by position, pass an array"
                )


def _lengths(kwargs: dict[str, Any]) -> tuple[int | None, ...] | None:
    """The `shape` argument, as far as it is known now."""

    def known(length: Any) -> int | None:
        try:
            value = known_value(length)
            return int(pt.get_scalar_constant_value(length) if value is None else value)
        except NotScalarConstantError:
            return None

    shape = convert_shape(kwargs.get("shape"))
    return None if shape is None else tuple(map(known, shape))
