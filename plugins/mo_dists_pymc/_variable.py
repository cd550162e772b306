"""The one random variable behind every distribution, and what their classes share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import convert_shape, rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform
from pytensor.compile import SharedVariable, optdb
from pytensor.graph import Constant, node_rewriter
from pytensor.graph.rewriting.basic import dfs_rewriter
from pytensor.tensor.exceptions import NotScalarConstantError
from pytensor.tensor.random.basic import IntegersRV
from pytensor.tensor.random.op import RandomVariable

from mo_dists import interface
from mo_dists.interface import Interval, Parameter, Slot, is_symbolic

from ._ops import UNOBSERVED, Observed, Python

Value = TypeVar("Value")
_SEEDS = 2**63 - 1


class Rules:
    """The intervals that variables must lie in, which can be checked only when they have values."""

    def __init__(self) -> None:
        self._conditions: dict[tuple[Any, Interval], str] = {}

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
        self._conditions.setdefault((value, interval), f"{name} in {interval}")
        return value

    def inside(self, parameter: Value) -> Value:
        """A parameter object with `add` applied to each of its variables."""

        def added(slot: Slot) -> Any:
            if not is_symbolic(slot.value):
                return slot.value
            value = self.add(*slot)
            # Terms have the square of eta, through which the derivative at 0 would be 0·inf.
            return value + 1e-100 if slot.name == "eta" else value

        if isinstance(parameter, Parameter) and parameter.symbolic:
            return parameter.map_slots(added)
        return parameter

    def hold(self) -> Any:
        checks = []
        for value, interval in self._conditions:
            # PyTensor would try a Python float in single precision, and warn if it overflows.
            ends: Any = {end: np.array(getattr(interval, end)) for end in ("low", "high")}
            checks.append(pt.all(replace(interval, **ends).holds(value)))
        return pt.all(checks) if checks else pt.as_tensor(np.True_)

    def __str__(self) -> str:
        rules = list(dict.fromkeys(self._conditions.values()))
        return ", ".join(rules[:12] + ["…"] * (len(rules) > 12))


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


def known_value(value: Any) -> Any:
    """The numbers that stand in a constant or in `pm.Data` now; None for another variable."""
    if isinstance(value, SharedVariable):
        return value.get_value(borrow=True)
    return value.data if isinstance(value, Constant) else None if is_symbolic(value) else value


def packed(numbers: Sequence[Any]) -> Any:
    """Numbers and variables of any broadcastable shapes, side by side on a new last axis."""
    free = [index for index, number in enumerate(numbers) if is_symbolic(number)]
    fixed = pt.constant(np.array([0.0 if is_symbolic(n) else n for n in numbers], float))
    if not free:
        return fixed
    variables = [numbers[index] for index in free]
    if any(variable.ndim for variable in variables):
        stacked = pt.stack(pt.broadcast_arrays(*variables), axis=-1)
    else:
        stacked = pt.stack(variables)
    if len(free) == len(numbers):
        return stacked
    spread = pt.broadcast_to(fixed, (*tuple(stacked.shape)[:-1], len(numbers)))
    return spread[..., np.array(free)].set(stacked)


def batch_shape(*arrays: Any) -> tuple[Any, ...]:
    """The shape to which all axes but the last broadcast. The first array to fix a length wins."""
    shape: list[Any] = [1] * (max(array.ndim for array in arrays) - 1)
    for array in reversed(arrays):
        for axis in range(-array.ndim, -1):
            if not array.broadcastable[axis]:
                shape[axis + 1] = array.type.shape[axis] or array.shape[axis]
    return tuple(shape)


class Law:
    """A family with its numbers taken out. It holds no variable."""

    dim: int
    rules = ""

    def logp(self, value: Any, numbers: Any, censored: Any) -> Any:
        raise NotImplementedError

    def _draw(self, numbers: Any, rows: int, rng: np.random.Generator) -> Any:
        """From one row of numbers, or one for each row."""
        raise NotImplementedError

    def draws(self, seed: Any, size: Any, numbers: Any, valid: Any) -> Any:
        if not np.all(valid):
            raise ValueError(f"cannot draw, as the parameters must have {self.rules}")
        size, width = tuple(size), numbers.shape[-1]
        if numbers.size != width:
            numbers = np.broadcast_to(numbers, (*size, width))
        rng = np.random.default_rng(int(seed))
        return self._draw(numbers.reshape(-1, width), math.prod(size), rng).reshape(*size, self.dim)


class LawRV(RandomVariable):
    """Its parameters are the numbers of a `Law`, whether they are valid, and the censoring mask."""

    __props__ = ("name", "signature", "dtype", "inplace", "law")  # type: ignore[assignment]
    signature = "(k),(),(d)->(d)"
    dtype = "float64"

    def __init__(self, law: Law, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.law = law
        self._print_name = self.name, f"\\operatorname{{{self.name}}}"

    def __str__(self) -> str:
        return f"{self.name}_rv"

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> Any:
        return (pt.constant(self.law.dim, dtype="int64"),)

    def rng_fn(self, rng: Any, numbers: Any, valid: Any, censored: Any, size: Any) -> Any:
        if size is None:
            size = np.broadcast_shapes(numbers.shape[:-1], valid.shape, censored.shape[:-1])
        return self.law.draws(rng.integers(_SEEDS), size, numbers, valid)


@node_rewriter([LawRV])
def _draw_all_rows_at_once(fgraph: Any, node: Any) -> Any:
    """The numba backend would draw row by row. This takes a seed, and calls the samplers once."""
    rng, size, numbers, valid, censored = node.inputs
    if rv_size_is_none(size):
        size = pt.as_tensor(batch_shape(numbers, censored, valid[..., None]), dtype="int64")
    bounds = (pt.constant(end, dtype="int64") for end in (0, _SEEDS))
    next_rng, seed = IntegersRV().make_node(rng, None, *bounds).outputs
    draws = Python(node.op.law.draws, node.outputs[1].type.shape)
    return [next_rng, draws(seed, size, numbers, valid)]


optdb.register("mo_dists_draws", dfs_rewriter(_draw_all_rows_at_once), "numba", position=0.05)


@_logprob.register(LawRV)
def _logp(op: LawRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    (value,), (_, _, numbers, valid, censored) = values, inputs
    observed = Observed(op.law.dim)
    if not value.ndim or value.type.shape[-1] not in (None, op.law.dim):
        raise ValueError(f"{observed.complaint}, got shape {value.type.shape}")
    # A random variable pads its parameters to its own size, which the value need not have.
    numbers, censored = (_unpadded(array, value.ndim) for array in (numbers, censored))
    zero = observed(value)  # added to the value too, so that no kernel runs before the check
    logp = op.law.logp(pt.cast(value, "float64") + zero, numbers, censored) + zero
    return check_parameters(logp, valid, msg=op.law.rules)


def _unpadded(array: Any, ndim: int) -> Any:
    while array.ndim > ndim and array.broadcastable[0]:
        array = array.squeeze(0)
    return array


@_support_point.register(LawRV)
def _point(op: LawRV, rv: Any, *inputs: Any) -> Any:
    return pt.full_like(rv, 0.5)


class _Unobserved(Transform):
    """PyMC asks for a Jacobian just when it needs the density of a free variable."""

    name = "unobserved"

    def forward(self, value: Any, *inputs: Any) -> Any:
        return value

    def backward(self, value: Any, *inputs: Any) -> Any:
        return value

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        raise ValueError(UNOBSERVED)


@_default_transform.register(LawRV)
def _transform(op: LawRV, rv: Any) -> Transform:
    return _Unobserved()


class Distribution(pm.Continuous):
    """A subclass's `dist` builds a `Law` and its numbers, and hands them to `_of`."""

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Any:
        if (data := known_value(observed)) is not None:
            data = interface.real_array("observed", data)
            if np.isnan(data).any():
                raise ValueError(
                    f"observed has a missing value at {np.argwhere(np.isnan(data))[0].tolist()}, "
                    "which PyMC cannot impute under a law with ties. Give a missing lifetime as "
                    "0, marked in censored=; or drop the row"
                )
            if not is_symbolic(observed):
                observed = data
            kwargs["data_shape"] = data.shape
        return super().__new__(cls, name, *args, observed=observed, **kwargs)

    def __init_subclass__(cls) -> None:
        cls.rv_op = cls._variable  # PyMC's metaclass does not let it be inherited

    @classmethod
    def _variable(
        cls, *parameters: Any, law: Law, size: Any = None, rng: Any = None, name: str | None = None
    ) -> Any:
        rng = pytensor.shared(np.random.default_rng()) if rng is None else rng
        _, variable = LawRV(law, name=cls.__name__).make_node(rng, size, *parameters).outputs
        variable.name = name
        return variable

    @classmethod
    def _of(
        cls,
        law: Law,
        numbers: Any,
        rules: Rules,
        censored: Any = None,
        data_shape: tuple[int, ...] | None = None,
        **kwargs: Any,
    ) -> Any:
        law.rules = str(rules)
        for what, shape in (("observed", data_shape), ("shape or dims", _lengths(kwargs))):
            if shape is not None and (not shape or shape[-1] not in (None, law.dim)):
                raise ValueError(
                    f"{what} must have the {law.dim} components on the last axis, got {shape}"
                )
        if data_shape is not None:
            _require_broadcast("each parameter", numbers.type.shape[:-1], data_shape[:-1])
        mask = _mask(censored, law.dim, data_shape)
        return super().dist([numbers, rules.hold(), mask], law=law, **kwargs)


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


def _require_broadcast(name: str, shape: Sequence[int | None], target: tuple[int, ...]) -> None:
    pairs = zip(shape[::-1], target[::-1], strict=False)
    if len(shape) > len(target) or any(own not in (None, 1, wanted) for own, wanted in pairs):
        raise ValueError(f"{name} must broadcast to shape {target}, got shape {tuple(shape)}")


def _mask(censored: Any, dim: int, data_shape: tuple[int, ...] | None) -> Any:
    """The mask as a variable with the components on its last axis."""
    flags = known_value(False if censored is None else censored)
    if flags is not None:
        flags = np.atleast_1d(interface.mask("censored", flags))
        _require_broadcast("censored", flags.shape, data_shape or (*flags.shape[:-1], dim))
        if not is_symbolic(censored):
            return pt.constant(np.broadcast_to(flags, (*flags.shape[:-1], dim)).copy())
    return pt.atleast_1d(censored)
