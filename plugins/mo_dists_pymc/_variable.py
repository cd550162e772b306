"""The one random variable behind every distribution: its draws and its log density."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.abstract import _logprob
from pytensor.compile import optdb
from pytensor.graph import node_rewriter
from pytensor.graph.rewriting.basic import dfs_rewriter
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.random.basic import IntegersRV
from pytensor.tensor.random.op import RandomVariable

from . import _jax
from ._ops import Observed, Python
from ._parameters import batch_shape

UNOBSERVED = (
    "a variable of mo_dists_pymc must be observed in a model that is sampled or optimised. Its "
    "density has no gradient in the value, and NUTS and the other step methods never propose a "
    "tie, so they would give a wrong answer. Give observed=; or, to predict, add the variable "
    "after sampling and call pm.sample_posterior_predictive"
)
_SEEDS = 2**63 - 1


class Law(ABC):
    """A family with its numbers taken out. It holds no variable."""

    dim: int
    width: int | None = None  # of a row of numbers, if a variable could have another
    can_tie = True
    rules = ""
    written = ""  # its arguments, as a model prints them
    recorded: tuple[str, ...] = ()  # the names of the arrays that it was given, such as `censored`
    is_count = False  # a single whole number, whose draws depend on those arrays

    @abstractmethod
    def logp(self, value: Any, numbers: Any, record: Mapping[str, Any]) -> Any:
        """The log density of each row. `record` has an array for each name in `recorded`."""

    @abstractmethod
    def draw(self, numbers: Any, rows: int, rng: np.random.Generator, *record: Any) -> Any:
        """From one row of numbers, or one for each row. Only a count is given its `record`."""

    def draws(self, seed: Any, size: Any, numbers: Any, valid: Any, *record: Any) -> Any:
        if not np.all(valid):
            raise ValueError(f"cannot draw, as the parameters must have {self.rules}")
        size, width = tuple(size), numbers.shape[-1]
        if self.width not in (None, width):
            raise ValueError(f"each row of parameters must have {self.width} entries, got {width}")
        if numbers.size != width:
            numbers = np.broadcast_to(numbers, (*size, width))
        columns = (np.broadcast_to(array, (*size, 1)).ravel() for array in record)
        rng = np.random.default_rng(int(seed))
        out = self.draw(numbers.reshape(-1, width), math.prod(size), rng, *columns)
        return out.reshape(size if self.is_count else (*size, self.dim))


class LawRV(RandomVariable):
    """Its parameters are the numbers of a `Law`, whether they are valid, and its `recorded`."""

    __props__ = ("name", "signature", "dtype", "inplace", "law")  # type: ignore[assignment]

    def __init__(self, law: Law, **kwargs: Any) -> None:
        result, kwargs["dtype"] = ("()", "int64") if law.is_count else ("(d)", "float64")
        kwargs["signature"] = f"(k),(){',(d)' * len(law.recorded)}->{result}"
        super().__init__(**kwargs)
        self.law = law
        self._print_name = self.name, f"\\operatorname{{{self.name}}}"

    def __str__(self) -> str:
        return f"{self.name}_rv"

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> Any:
        return (pt.constant(self.law.dim, dtype="int64"),)

    def rng_fn(self, rng: Any, numbers: Any, valid: Any, *rest: Any) -> Any:
        *record, size = rest
        if size is None:
            size = np.broadcast_shapes(valid.shape, *(a.shape[:-1] for a in (numbers, *record)))
        needed = record if self.law.is_count else []
        return self.law.draws(rng.integers(_SEEDS), size, numbers, valid, *needed)


def new_variable(
    *parameters: Any, op: LawRV, size: Any = None, rng: Any = None, name: str | None = None
) -> Any:
    """The `rv_op` of every distribution."""
    rng = pytensor.shared(np.random.default_rng()) if rng is None else rng
    _, variable = op.make_node(rng, size, *parameters).outputs
    variable.name = name
    return variable


@node_rewriter([LawRV])
def _draw_all_rows_at_once(fgraph: Any, node: Any) -> Any:
    """The numba backend would draw row by row. This takes a seed, and calls the samplers once."""
    (rng, size, numbers, valid, *record), law = node.inputs, node.op.law
    if rv_size_is_none(size):
        size = pt.as_tensor(batch_shape(numbers, *record, valid[..., None]), dtype="int64")
    bounds = (pt.constant(end, dtype="int64") for end in (0, _SEEDS))
    next_rng, seed = IntegersRV().make_node(rng, None, *bounds).outputs
    draws, needed = Python(law.draws, node.outputs[1].type.shape), record if law.is_count else []
    return [next_rng, draws(seed, size, numbers, valid, *needed).astype(node.op.dtype)]


optdb.register("mo_dists_draws", dfs_rewriter(_draw_all_rows_at_once), "numba", position=0.05)
# Last, once constant data have been summarised.
optdb.register("mo_dists_callbacks", _jax.call_back, "jax", position=99.0)


@_logprob.register(LawRV)
def _logp(op: LawRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    (value,), (_, _, numbers, valid, *arrays), law = values, inputs, op.law
    if law.is_count:
        return where_valid(_logp_of_rows(law, value[..., None], numbers, arrays), valid, law.rules)
    complaint = f"the value must have the {law.dim} components on its last axis"
    if not value.ndim or value.type.shape[-1] not in (None, law.dim):
        raise ValueError(f"{complaint}, got shape {value.type.shape}")
    if _is_free(value):
        raise ValueError(UNOBSERVED)
    checked = CheckAndRaise(ValueError, complaint)(value, pt.eq(value.shape[-1], law.dim))
    logp = _logp_of_rows(law, checked, numbers, arrays)
    return where_valid(logp + Observed(law.can_tie)(value), valid, law.rules)


def _logp_of_rows(law: Law, value: Any, numbers: Any, arrays: list[Any]) -> Any:
    # A random variable pads its parameters to its own size, which the value need not have.
    numbers, *arrays = (unpadded(array, value.ndim) for array in (numbers, *arrays))
    shape = batch_shape(value, numbers, *arrays)
    width = law.width or numbers.type.shape[-1] or numbers.shape[-1]
    numbers = _with_shape("each parameter", numbers, (*shape, width))
    record = {
        name: _with_shape(name, array, (*shape, law.dim), stretch=True)
        for name, array in zip(law.recorded, arrays, strict=True)
    }
    return law.logp(pt.cast(value, "float64"), numbers, record)


def where_valid(logp: Any, valid: Any, rules: str) -> Any:
    """`check_parameters`, and the −inf that it leaves out in the JAX samplers."""
    return check_parameters(pt.where(pt.all(valid), logp, -np.inf), valid, msg=rules)


def _is_free(value: Any) -> bool:
    """Whether a `Potential` or a custom `logp` lends the density to a variable with no ties."""
    model = pm.Model.get_context(error_if_none=False)
    if model is None or isinstance(getattr(value.owner, "op", None), LawRV):
        return False
    return value in model.free_RVs or value in model.value_vars


def _with_shape(name: str, array: Any, shape: tuple[Any, ...], stretch: bool = False) -> Any:
    """Check lengths when they have values: PyTensor takes them on trust, and the kernels too.

    With `stretch`, an axis may turn out to have length 1, which PyTensor would not broadcast.
    """
    require = CheckAndRaise(ValueError, f"{name} must broadcast to the shape of the data")
    for axis in range(-array.ndim, 0):
        known, length = array.type.shape[axis], array.shape[axis]
        if known == 1 or (isinstance(shape[axis], int) and known == shape[axis]):
            continue
        fits = pt.eq(length, shape[axis])
        if stretch and known is None:
            places = pt.arange(require(pt.as_tensor(shape[axis]), fits | pt.eq(length, 1))) % length
            array = pt.take(array, places, axis=array.ndim + axis)
        else:
            array = require(array, fits)
    return array


def unpadded(array: Any, ndim: int) -> Any:
    while array.ndim > ndim and array.broadcastable[0]:
        array = array.squeeze(0)
    return array


@_support_point.register(LawRV)
def _point(op: LawRV, rv: Any, *inputs: Any) -> Any:
    return pt.full_like(rv, 0 if op.law.is_count else 0.5)
