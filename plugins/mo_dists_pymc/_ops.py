"""PyTensor operations that call the kernels of mo_dists, on the C and the numba backend."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import basic as backend

from mo_dists import interface


class _Op(Op):
    """PyTensor 2 asks for `L_op` where PyTensor 3 asks for `pullback`."""

    def __call__(self, *inputs: Any, **kwargs: Any) -> Any:
        return super().__call__(*inputs, **kwargs)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False] * len(node.outputs) for _ in node.inputs]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [DisconnectedType()() for _ in inputs]

    if not hasattr(Op, "pullback"):

        def L_op(self, inputs: Any, outputs: Any, output_grads: Any) -> list[Any]:
            return self.pullback(inputs, outputs, output_grads)


class Kernel(_Op):
    """A kernel whose results have no gradient. It travels by name, and so keeps its disk cache."""

    __props__ = ("module", "name", "returns")

    def __init__(self, kernel: Any, returns: Sequence[tuple[str, int]]) -> None:
        self.module, self.name, self.returns = kernel.__module__, kernel.__name__, tuple(returns)

    @property
    def kernel(self) -> Any:
        return getattr(importlib.import_module(self.module), self.name)

    def __str__(self) -> str:
        return self.name

    def make_node(self, *inputs: Any) -> Apply:
        outputs = [pt.tensor(dtype=dtype, shape=(None,) * ndim) for dtype, ndim in self.returns]
        return Apply(self, [pt.as_tensor(value) for value in inputs], outputs)

    def perform(self, node: Apply, inputs: Any, output_storage: Any) -> None:
        results = self.kernel(*(np.require(value, requirements=["C", "W"]) for value in inputs))
        for cell, result in zip(
            output_storage, results if node.nout > 1 else [results], strict=True
        ):
            cell[0] = np.asarray(result)


class Density(Kernel):
    """The `logpdf` of a `Form`, whose second result is its derivative in the first input."""

    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel, [("float64", 1), ("float64", 2)])

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[index == 0] * 2 for index in range(node.nin)]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        rest = super().pullback(inputs[1:], outputs, cotangents)
        if not isinstance(cotangents[1].type, DisconnectedType):
            reason = "the log densities of mo_dists_pymc have no second derivatives"
            return [grad_not_implemented(self, 0, inputs[0], reason), *rest]
        by_row = cotangents[0][:, None] * outputs[1]
        return [by_row.sum(axis=0, keepdims=True) if inputs[0].broadcastable[0] else by_row, *rest]


class Observed(_Op):
    """A zero to add to a log density, which has no gradient in the value.

    If the value must be `fixed`, asking for one is an error. Otherwise PyMC does without it.
    """

    __props__ = ("fixed",)

    def __init__(self, fixed: bool) -> None:
        self.fixed = fixed

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, inputs, [pt.dscalar()])

    def perform(self, node: Apply, inputs: Any, output_storage: Any) -> None:
        output_storage[0][0] = np.zeros(())

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        if not self.fixed:
            reason = "this log density of mo_dists_pymc has no gradient in its value"
            return [grad_not_implemented(self, 0, inputs[0], reason)]
        # On NotImplementedError PyMC would go on with a step method that is just as wrong.
        raise ValueError(
            "the log densities of mo_dists_pymc have no gradient in their value, as they jump at "
            "every tie. The value must be observed, and depend on no variable: rather than shift "
            "or scale the data by one, put it in the rates or hazards"
        )


class Python(_Op):
    """A Python function of arrays, which gives one array of floats and has no gradient."""

    __props__ = ("function", "shape")

    def __init__(self, function: Callable[..., Any], shape: tuple[int | None, ...]) -> None:
        self.function, self.shape = function, shape

    def __str__(self) -> str:
        return self.function.__name__

    def make_node(self, *inputs: Any) -> Apply:
        output = pt.tensor(dtype="float64", shape=self.shape)
        return Apply(self, [pt.as_tensor(value) for value in inputs], [output])

    def perform(self, node: Apply, inputs: Any, output_storage: Any) -> None:
        output_storage[0][0] = np.asarray(self.function(*inputs), float)


def density(form: interface.Form, numbers: Any, *data: Any) -> Any:
    """The log density of rows of data. Their summary is computed once if they are constant."""
    empty = (np.zeros((0, form.dim), array.dtype) for array in data)
    returns = [
        (array.dtype.name, array.ndim) for array in form.summarise(*empty, *form.summary_tables)
    ]
    summary = Kernel(form.summarise, returns)(*data, *form.summary_tables)
    given: Any = form.no_readings
    if form.readings is not None:
        given = Python(form.readings, (None,) * 3)(summary[1])
    return Density(form.logpdf)(numbers, given, *summary, *form.tables)[0]


@intrinsic
def _writable(typing: Any, array: Any) -> Any:
    """Constants are read-only. Kernels never write to them, and so need only one compiled form."""

    def same(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return impl_ret_borrowed(context, builder, signature.return_type, args[0])

    return array.copy(readonly=False)(array), same


@backend.register_funcify_and_cache_key(Kernel)
def _compile_kernel(op: Kernel, node: Apply, **kwargs: Any) -> tuple[Any, str]:
    names = [f"a{index}" for index in range(node.nin)]
    call = f"kernel({', '.join(f'writable(np.ascontiguousarray({name}))' for name in names)})"
    source = (
        f"def call({', '.join(names)}): return {call if node.nout > 1 else f'np.array({call})'}"
    )
    scope = {"__name__": __name__, "kernel": op.kernel, "writable": _writable, "np": np}
    exec(source, scope)
    compiled = backend.numba_njit(scope["call"], fastmath=False)
    return compiled, interface.fingerprint(compiled)


@backend.register_funcify_and_cache_key(Observed)
def _compile_observed(op: Observed, node: Apply, **kwargs: Any) -> tuple[Any, str]:
    def observed(value: Any) -> Any:
        return np.zeros(())

    return backend.numba_njit(observed), interface.fingerprint(observed)


@backend.register_funcify_and_cache_key(Python)
def _compile_python(op: Python, node: Apply, **kwargs: Any) -> tuple[Any, None]:
    """One call into Python for a whole array, whose work is then done in the kernels."""
    function, result_type = op.function, numba.types.Array(numba.float64, len(op.shape), "C")

    def contiguous(inputs: Any) -> Any:
        return np.asarray(function(*inputs), float, order="C")

    def call(*inputs: Any) -> Any:
        with numba.objmode(result=result_type):
            result = contiguous(inputs)
        return result  # noqa: RET504 (numba cannot return from inside the block)

    return backend.numba_njit(call), None
