"""The kernels under JAX, as calls back to the host.

The summary of data has shapes that depend on their values, which JAX does not allow. So each kernel
takes the ones before it into its own call, and with them all constants, which then are not copied.
"""

import functools
from typing import Any

import numpy as np
from pytensor.graph import Apply, Constant, Op, clone_replace, node_rewriter
from pytensor.graph.rewriting.basic import dfs_rewriter

from ._ops import Density, Kernel, Observed, Python


def _on_host(variable: Any) -> bool:
    return variable.owner is not None and isinstance(variable.owner.op, Kernel | Python)


def _leaves(node: Apply) -> list[Any]:
    """What JAX must supply to a node, and to the operations on the host that it rests on."""
    found = (leaf for v in node.inputs for leaf in (_leaves(v.owner) if _on_host(v) else [v]))
    return list(dict.fromkeys(leaf for leaf in found if not isinstance(leaf, Constant)))


def _evaluate(node: Apply, known: dict[Any, Any]) -> list[Any]:
    for variable in node.inputs:
        if isinstance(variable, Constant):
            known[variable] = variable.data
        elif variable not in known:
            known.update(zip(variable.owner.outputs, _evaluate(variable.owner, known), strict=True))
    cells: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, [known[variable] for variable in node.inputs], cells)
    return [value for (value,) in cells]


def _shape(variable: Any, known: dict[Any, Any]) -> tuple[int, ...]:
    """The shape of a constant or a leaf; for a summary, that of the data."""
    if _on_host(variable):
        return _shape(variable.owner.inputs[0], known)
    return np.shape(variable.data if isinstance(variable, Constant) else known[variable])


class _Callback(Op):
    """A node on the host, as a function of its `_leaves`."""

    def __init__(self, node: Apply, differentiable: bool) -> None:
        self.node, self.leaves, self.differentiable = node, _leaves(node), differentiable

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, inputs, [output.type() for output in self.node.outputs])

    def perform(self, node: Apply, inputs: Any, output_storage: Any) -> None:
        for cell, result in zip(output_storage, self.results(*inputs), strict=True):
            cell[0] = result

    def results(self, *values: Any) -> list[Any]:
        return _evaluate(self.node, dict(zip(self.leaves, map(np.array, values), strict=True)))

    def shapes(self, *values: Any) -> list[tuple[int, ...]]:
        known, inputs = dict(zip(self.leaves, values, strict=True)), self.node.inputs
        if isinstance(self.node.op, Density):
            rows = _shape(inputs[2], known)[0]
            return [(rows,), (rows, _shape(inputs[0], known)[1])]
        return [_shape(inputs[0], known)[: self.node.outputs[0].type.ndim]]


def _compile(op: _Callback, **kwargs: Any) -> Any:
    import jax  # optional, and slow to load

    def call(*values: Any) -> Any:
        types = zip(
            op.shapes(*values), (output.type.dtype for output in op.node.outputs), strict=True
        )
        wanted = [jax.ShapeDtypeStruct(shape, dtype) for shape, dtype in types]
        results = jax.pure_callback(op.results, wanted, *values, vmap_method="sequential")
        return results if len(results) > 1 else results[0]

    if not isinstance(op.node.op, Density):
        return lambda *values: call(*map(jax.lax.stop_gradient, values))
    if not op.differentiable:
        return call

    @jax.custom_jvp
    def logp(*values: Any) -> Any:
        return call(*values)[0]

    @logp.defjvp
    def with_tangent(values: Any, tangents: Any) -> Any:
        value, gradients = call(*values)
        return value, (gradients * tangents[0]).sum(axis=1)  # the numbers are the first leaf

    return lambda *values: (logp(*values), None)


def _compile_observed(op: Observed, **kwargs: Any) -> Any:
    import jax  # optional, and slow to load

    @jax.custom_jvp
    def zero(value: Any) -> Any:
        return jax.numpy.zeros(())

    @zero.defjvp
    def refuse(values: Any, tangents: Any) -> Any:
        raise ValueError(
            "the log densities of mo_dists_pymc have no gradient in their value, entry or lower, "
            "so under a JAX sampler these must depend on no variable"
        )

    return zero


@functools.cache
def _register() -> None:
    """Only when a graph goes to JAX, which is optional and slow to import."""
    from pytensor.link.jax.dispatch import jax_funcify

    jax_funcify.register(_Callback, _compile)
    jax_funcify.register(Observed, _compile_observed)


@dfs_rewriter
@node_rewriter([Kernel, Python, Observed])
def call_back(fgraph: Any, node: Apply) -> Any:
    _register()
    used = [bool(fgraph.clients[output]) for output in node.outputs]
    clients = [client for output in node.outputs for client, _ in fgraph.clients[output]]
    if isinstance(node.op, Observed) or all(isinstance(c.op, Kernel | Python) for c in clients):
        return None
    # If PyTensor has taken the gradient, JAX must not take a second one.
    differentiable = not any(used[1:]) and not isinstance(node.inputs[0], Constant)
    # It gets a copy of the operations on the host, which later rewrites of the graph do not reach.
    leaves = _leaves(node)
    copy = clone_replace(node.outputs, {leaf: leaf.type() for leaf in leaves})[0].owner
    return _Callback(copy, differentiable).make_node(*leaves).outputs
