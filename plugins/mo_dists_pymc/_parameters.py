"""A law's arguments as rows of numbers, and the intervals that they must lie in.

From a variable to its law the graph works row by row, in operations that show it: elementwise,
blockwise, or along a last axis. Only through those can pymc_extras sum out a label for each row.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.rewriting import logprob_rewrites_db
from pytensor.compile import optdb
from pytensor.graph import Constant, node_rewriter
from pytensor.graph.rewriting.basic import dfs_rewriter
from pytensor.tensor.basic import MakeVector
from pytensor.tensor.blockwise import Blockwise

from mo_dists import interface
from mo_dists.bernstein import BernsteinFunction
from mo_dists.interface import Interval, Parameter, Slot, is_symbolic

from ._stacking import side_by_side

Value = TypeVar("Value")
_FEW_VARIABLES = 4
_LEAST_ETA = 1e-100  # terms have its square, through which the derivative at 0 would be 0·inf


class Rules:
    """The intervals that variables must lie in, which can be checked only when they have values."""

    def __init__(self) -> None:
        self._conditions: dict[tuple[Any, Interval, int], str] = {}
        self._others: dict[Any, str] = {}

    def require(self, holds: Any, rule: str) -> None:
        """A condition that has been worked out, for each row or for all."""
        self._others[holds] = rule

    def add(self, name: str, value: Any, interval: Interval, axes: int = 0) -> Any:
        """A variable in double precision, or a checked number. An array becomes a variable.

        The argument has `axes` axes of its own, after those along which it varies by row.
        """
        if isinstance(value, list | tuple) and _holds_variable(value):
            value = _of_lists(name, value, axes) if axes else pt.stack(value)
        if not is_symbolic(value):
            value = interface.array_in(name, value, interval)
            return pt.constant(value.copy()) if value.ndim else float(value)
        value = pt.cast(value, "float64")
        self._conditions.setdefault((value, interval, axes), f"{name} in {interval}")
        return value

    def inside(self, parameter: Value) -> Value:
        """A parameter object with `add` applied to each of its variables."""

        def added(slot: Slot) -> Any:
            if not is_symbolic(slot.value):
                return slot.value
            value = self.add(*slot)
            return value + _LEAST_ETA if slot.name == "eta" else value

        if isinstance(parameter, Parameter) and parameter.symbolic:
            return parameter.map_slots(added)
        return parameter

    def hold(self) -> Any:
        """For each row, whether all variables lie in their intervals."""
        checks, conditions = list(self._others), []
        single: dict[tuple[Interval, bool], list[Any]] = {}
        for value, interval, axes in self._conditions:
            if axes:
                conditions.append((value, interval, axes))
            else:
                single.setdefault((interval, value.ndim > 0), []).append(value)
        # One comparison serves many variables, which keeps the graph quick to compile.
        for (interval, _), values in single.items():
            together = len(values) > _FEW_VARIABLES
            conditions += [(packed(values), interval, 1)] * together
            conditions += [(value, interval, 0) for value in values if not together]
        for value, interval, axes in conditions:
            # PyTensor would try a Python float in single precision, and warn if it overflows.
            ends: Any = {end: np.array(getattr(interval, end)) for end in ("low", "high")}
            holds = replace(interval, **ends).holds(value)
            checks.append(holds.all(axis=tuple(range(value.ndim)[-axes:])) if axes else holds)
        shared = pt.all([np.True_, *(check for check in checks if not check.ndim)])
        return functools.reduce(pt.and_, (check for check in checks if check.ndim), shared)

    def __str__(self) -> str:
        rules = list(dict.fromkeys(filter(None, (self._others | self._conditions).values())))
        return ", ".join(rules[:12] + ["…"] * (len(rules) > 12))


def require_bernstein(name: str, psi: Any) -> None:
    if not isinstance(psi, BernsteinFunction):
        raise TypeError(f"{name} must be a Bernstein function, such as bf.Gamma(a), got {psi!r}")


def _holds_variable(items: Any) -> bool:
    return is_symbolic(items) or (
        isinstance(items, list | tuple) and any(map(_holds_variable, items))
    )


def _of_lists(name: str, lists: Any, axes: int) -> Any:
    """Nested lists of numbers and variables as the last axes. An entry may vary by row."""
    entries = [lists]
    shape: list[int] = []
    for _ in range(axes):
        lengths = {len(e) if isinstance(e, list | tuple | np.ndarray) else 0 for e in entries}
        if len(lengths) > 1 or 0 in lengths:
            raise ValueError(
                f"{name} must be one tensor, or lists of one length nested {axes} deep"
            )
        entries, shape = [item for entry in entries for item in entry], [*shape, *lengths]
    for entry in entries:
        if not is_symbolic(entry) and interface.real_array(name, entry).ndim:
            raise ValueError(f"{name} must list numbers and variables, got {entry!r}")
    flat = packed(entries)
    return flat.reshape((*tuple(flat.shape)[:-1], *shape)) if axes > 1 else flat


def column(number: Any) -> Any:
    """A number, or one for each row, on a new last axis."""
    return pt.as_tensor(number, dtype="float64")[..., None]


def packed(numbers: Sequence[Any]) -> Any:
    """Numbers and variables of any broadcastable shapes, side by side on a new last axis."""
    ndim = max(getattr(number, "ndim", 0) for number in numbers)
    if not ndim:
        return _stacked(numbers)
    entries = [
        n if is_symbolic(n) else pt.constant(np.full((1,) * ndim, n, float)) for n in numbers
    ]
    signature = ",".join(["()"] * len(entries)) + "->(k)"
    return Blockwise(MakeVector("float64"), signature=signature)(*entries)


@dfs_rewriter
@node_rewriter([Blockwise])
def _stack_all_rows_at_once(fgraph: Any, node: Any) -> Any:
    if not isinstance(node.op.core_op, MakeVector):
        return None
    entries = [
        v.data.item() if isinstance(v, Constant) and v.data.size == 1 else v for v in node.inputs
    ]
    return [pt.atleast_Nd(_stacked(entries), n=node.outputs[0].ndim)]


# Not among the canonical rewrites, which pymc_extras applies before it reads the graph.
optdb.register("mo_dists_stack", _stack_all_rows_at_once, "fast_run", "fast_compile", position=0.04)
logprob_rewrites_db.register("mo_dists_stack", _stack_all_rows_at_once, "basic", position=0.5)


def _stacked(numbers: Sequence[Any]) -> Any:
    free = [index for index, number in enumerate(numbers) if is_symbolic(number)]
    fixed = pt.constant(np.array([0.0 if is_symbolic(n) else n for n in numbers], float))
    if not free:
        return fixed
    variables = [numbers[index] for index in free]
    if any(variable.ndim for variable in variables):
        stacked = _by_row(variables)
    else:
        stacked = pt.stack(variables)
    if len(free) == len(numbers):
        return stacked
    spread = pt.broadcast_to(fixed, (*tuple(stacked.shape)[:-1], len(numbers)))
    return spread[..., np.array(free)].set(stacked)


def _by_row(variables: Sequence[Any]) -> Any:
    """Variables side by side, of which some vary by row."""
    if len(variables) <= _FEW_VARIABLES:
        return pt.stack(pt.broadcast_arrays(*variables), axis=-1)
    alike: dict[tuple[bool, ...], list[int]] = {}
    for place, variable in enumerate(variables):
        alike.setdefault(variable.broadcastable, []).append(place)
    parts = [side_by_side([variables[place] for place in places]) for places in alike.values()]
    order = np.argsort(np.concatenate(list(alike.values())))
    return parts[0] if len(parts) == 1 else joined(*parts)[..., order]


def batch_shape(*arrays: Any) -> tuple[Any, ...]:
    """The shape to which all axes but the last broadcast. The first array to fix a length wins."""
    shape: list[Any] = [1] * (max(array.ndim for array in arrays) - 1)
    for array in reversed(arrays):
        for axis in range(-array.ndim, -1):
            if not array.broadcastable[axis]:
                shape[axis + 1] = array.type.shape[axis] or array.shape[axis]
    return tuple(shape)


def joined(*parts: Any) -> Any:
    """Rows of numbers, one after the other on the last axis. Constants stay a constant."""
    if all(isinstance(part, Constant) for part in parts):
        rows = np.broadcast_shapes(*(part.data.shape[:-1] for part in parts))
        arrays = [np.broadcast_to(part.data, (*rows, part.data.shape[-1])) for part in parts]
        return pt.constant(np.concatenate(arrays, axis=-1))
    shape = batch_shape(*parts)
    return pt.concatenate([_with_rows(part, shape) for part in parts], axis=-1)


def _with_rows(array: Any, shape: tuple[Any, ...], width: Any = None) -> Any:
    return pt.broadcast_to(array, (*shape, width or array.type.shape[-1] or array.shape[-1]))


def as_rows(array: Any, shape: tuple[Any, ...], width: int | None = None) -> Any:
    """A matrix with a row for each place in `shape`. With no `width`, one row may serve for all."""
    if width is None and all(array.broadcastable[:-1]):
        return array.dimshuffle("x", array.ndim - 1)
    rows = _with_rows(array, shape, width)
    return rows if rows.ndim == 2 else rows.reshape((-1, width or array.shape[-1]))
