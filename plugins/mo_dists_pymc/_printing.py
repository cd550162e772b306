"""A law as it was written, in place of the row of numbers that its variable holds."""

import contextlib
import functools
import inspect
import types
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np
import pymc.printing
import pytensor.scalar as ps
import pytensor.tensor as pt
from pymc.logprob.abstract import MeasurableOp
from pytensor.compile import SharedVariable
from pytensor.graph import Constant
from pytensor.graph.traversal import walk
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.subtensor import AdvancedSubtensor, Subtensor, get_idx_list

from mo_dists.interface import Parameter, is_symbolic

Dist = TypeVar("Dist", bound=Callable[..., Any])
_MAX_ITEMS, _MAX_DEPTH, _MAX_LENGTH = 8, 6, 60
# The sign of an operation, and how tightly it binds.
_OPERATORS = {
    ps.Add: (" + ", 1),
    ps.Sub: (" - ", 1),
    ps.Mul: (" * ", 2),
    ps.TrueDiv: (" / ", 2),
    ps.Pow: (" ** ", 3),
}
_TIGHTEST = 4


def _written_of(variable: Any) -> str | None:
    """The arguments of one of our variables."""
    law = getattr(getattr(variable.owner, "op", None), "law", None)
    return getattr(law, "written", None)


def _is_leaf(variable: Any) -> bool:
    return bool(variable.name) or not variable.owner or isinstance(variable.owner.op, MeasurableOp)


def _leaf(variable: Any) -> str:
    if variable.name:
        return variable.name
    if isinstance(variable, Constant):
        return _text(variable.data)
    if variable.owner is None:
        return "<shared>" if isinstance(variable, SharedVariable) else "<variable>"
    if _pymc_str_for_dist is not None:
        with contextlib.suppress(AttributeError):  # PyMC cannot print a parameter without a value
            return str_for_dist(variable)
    return f"{getattr(variable.owner.op, 'name', variable.owner.op)}(...)"


def _function_of(variable: Any) -> str:
    """PyMC's way to print an expression."""
    found = walk([variable], lambda v: None if _is_leaf(v) else v.owner.inputs[::-1])
    names = [_leaf(v) for v in found if _is_leaf(v) and (v.name or v.owner)]
    return f"f({_listed(names)})" if names else "<constant>"


def _index(entry: Any) -> str:
    if isinstance(entry, slice):
        parts = ["" if end is None else _text(end) for end in (entry.start, entry.stop, entry.step)]
        return ":".join(parts).removesuffix(":")
    return _text(entry)


def _expression(variable: Any, depth: int, binding: int = 0) -> str:
    if _is_leaf(variable):
        return _leaf(variable)
    op, inputs = variable.owner.op, variable.owner.inputs
    if isinstance(op, DimShuffle) and not op.is_transpose:
        return _expression(inputs[0], depth, binding)
    # PyTensor 2 has an operation of its own for one vector of indices.
    if depth and (isinstance(op, Subtensor | AdvancedSubtensor) or str(op) == "AdvancedSubtensor1"):
        entries = get_idx_list(inputs, op.idx_list) if hasattr(op, "idx_list") else inputs[1:]
        return f"{_expression(inputs[0], depth - 1, _TIGHTEST)}[{', '.join(map(_index, entries))}]"
    if not (depth and isinstance(op, Elemwise)):
        return _function_of(variable)
    if isinstance(op.scalar_op, ps.Mul):  # a multiple holds the weight 1 of what it multiplies
        inputs = [v for v in inputs if _expression(v, 0) != "1"] or inputs[:1]
    if len(inputs) == 1 and isinstance(op.scalar_op, ps.Mul | ps.Cast):
        return _expression(inputs[0], depth, binding)
    if type(op.scalar_op) not in _OPERATORS:
        operands = ", ".join(_expression(v, depth - 1) for v in inputs)
        return f"{str(op.scalar_op).lower()}({operands})"
    sign, own = _OPERATORS[type(op.scalar_op)]
    first = _expression(inputs[0], depth - 1, own + (sign == " ** "))
    text = sign.join([first, *(_expression(v, depth - 1, own + 1) for v in inputs[1:])])
    return f"({text})" if own < binding else text


def _variable(variable: Any, binding: int = 0) -> str:
    if _is_leaf(variable):
        return _leaf(variable)
    text = _expression(variable, _MAX_DEPTH, binding)
    return text if len(text) <= _MAX_LENGTH else _function_of(variable)


def _listed(items: list[Any], show: Callable[[Any], str] = str) -> str:
    return ", ".join([*map(show, items[:_MAX_ITEMS]), *["..."] * (len(items) > _MAX_ITEMS)])


def _named(slot: Any) -> Any:
    """A stand-in whose `repr` is the variable as it was written."""
    if not is_symbolic(slot.value):
        return slot.value
    return pt.dscalar(_variable(slot.value, 2 if slot.name == "weights" else 0))


def _text(value: Any) -> str:
    if is_symbolic(value):
        return _variable(value)
    if isinstance(value, Parameter):
        return repr(value.map_slots(_named) if value.symbolic else value)
    if isinstance(value, Mapping):
        return f"{{{_listed(list(value.items()), lambda item: ': '.join(map(_text, item)))}}}"
    if isinstance(value, tuple):
        return f"({_listed(list(value), _text)}{',' * (len(value) == 1)})"
    if isinstance(value, list):
        return f"[{_listed(value, _text)}]"
    if isinstance(value, np.ndarray | np.generic) and value.size <= _MAX_ITEMS:
        return _text(value.item() if value.size == 1 else value.tolist())
    if isinstance(value, float):
        return f"{value:.6g}"
    if hasattr(value, "shape"):
        return "<constant>"
    if hasattr(getattr(value, "dist", None), "name"):  # a frozen scipy distribution
        return f"{value.dist.name}({_arguments(value.args, value.kwds)})"
    return getattr(value, "__name__", None) or repr(value)


def _arguments(args: Any, kwargs: Mapping[str, Any]) -> str:
    named = (f"{name}={_text(value)}" for name, value in kwargs.items() if value is not None)
    return ", ".join([*map(_text, args), *named])


def as_written(dist: Dist) -> Dist:
    """Let the law that a `dist` method builds remember its arguments."""
    shown = set(inspect.signature(dist).parameters)

    @functools.wraps(dist)
    def remembering(cls: Any, *args: Any, **kwargs: Any) -> Any:
        variable = dist(cls, *args, **kwargs)
        own = {name: value for name, value in kwargs.items() if name in shown}
        variable.owner.op.law.written = _arguments(args, own)
        return variable

    return cast(Dist, remembering)


_pymc_str_for_dist: Any = getattr(pymc.printing, "str_for_dist", None)


def _ours(
    dist: Any, formatting: str = "plain", include_params: bool = True, *_: Any, **__: Any
) -> str:
    head, written = _pymc_str_for_dist(dist, formatting, False), str(_written_of(dist))
    if not include_params:
        return head
    if "latex" not in formatting:
        return f"{head}({written})"
    for sign in "{}$_":
        written = written.replace(sign, f"\\{sign}")
    return f"{head.removesuffix('$')}(\\text{{{written}}})$"


def str_for_dist(dist: Any, *args: Any, **kwargs: Any) -> str:
    """`pymc.printing.str_for_dist`, which gives the laws of mo_dists their written arguments."""
    return (_pymc_str_for_dist if _written_of(dist) is None else _ours)(dist, *args, **kwargs)


# PyMC prints the inputs of a variable, and has no hook for it. Its own variables print as before,
# and the wrapper takes PyMC's name so that they unpickle where mo_dists is not installed.
if _pymc_str_for_dist is not None:
    pymc.printing.str_for_dist = functools.update_wrapper(str_for_dist, _pymc_str_for_dist)


def with_printing(variable: Any) -> Any:
    """PyMC has bound the variable's own methods to its function."""
    if _pymc_str_for_dist is not None:
        variable.str_repr = types.MethodType(str_for_dist, variable)
        latex = functools.partial(str_for_dist, formatting="latex")
        variable._repr_latex_ = types.MethodType(latex, variable)
    return variable
