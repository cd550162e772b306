"""Many variables side by side, in a graph that does not grow with their number.

Forty rates exp(a[j] + b[j]·z) become exp(a + b·z), which is one expression to differentiate and
to compile.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.abstract import MeasurableOp
from pytensor.graph import Constant
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.subtensor import Subtensor, get_idx_list

_MAX_DEPTH = 8  # of the operations that are shared


def _last_index(node: Any) -> int | None:
    """The j of `array[..., j]`, if it is a constant."""
    *before, last = get_idx_list(node.inputs, node.op.idx_list)
    whole = all(isinstance(entry, slice) and entry == slice(None) for entry in before)
    on_last_axis = whole and len(before) == node.inputs[0].ndim - 1
    return int(last.data) if on_last_axis and isinstance(last, Constant) else None


def _pattern(variable: Any) -> Hashable:
    """What variables have in common if one operation can give them all; else None."""
    node = variable.owner
    if node is None or node.nout > 1 or isinstance(node.op, MeasurableOp):
        return None
    if isinstance(node.op, Subtensor) and _last_index(node) is not None:
        return node.inputs[0]
    if type(node.op) is Elemwise or (
        isinstance(node.op, DimShuffle) and node.op.is_left_expand_dims
    ):
        return node.op, tuple(source.type for source in node.inputs)
    return None


def _of_pattern(variables: Sequence[Any], depth: int) -> Any:
    node = variables[0].owner
    if isinstance(node.op, Subtensor):
        return node.inputs[0][..., np.array([_last_index(v.owner) for v in variables])]
    columns = [
        column[0][..., None] if len(set(column)) == 1 else side_by_side(column, depth - 1)
        for column in zip(*(v.owner.inputs for v in variables), strict=True)
    ]
    if isinstance(node.op, DimShuffle):
        return pt.atleast_Nd(columns[0], n=variables[0].ndim + 1)
    return node.op(*columns)


def side_by_side(variables: Sequence[Any], depth: int = _MAX_DEPTH) -> Any:
    """Variables that need no broadcasting, on a new last axis."""
    groups: dict[Hashable, list[int]] = {}
    for place, variable in enumerate(variables):
        groups.setdefault(_pattern(variable) if depth else None, []).append(place)
    shared = [places for key, places in groups.items() if key is not None and len(places) > 1]
    parts = [_of_pattern([variables[place] for place in places], depth) for places in shared]
    # Where all their inputs were the same, one column stands for a whole group.
    parts = [
        pt.repeat(part, len(places), axis=-1) if part.broadcastable[-1] else part
        for part, places in zip(parts, shared, strict=True)
    ]
    order = [place for places in shared for place in places]
    if rest := sorted(set(range(len(variables))) - set(order)):
        parts.append(pt.stack([variables[place] for place in rest], axis=-1))
    out, order = pt.concatenate(parts, axis=-1), order + rest
    return out if order == sorted(order) else out[..., np.argsort(order)]
