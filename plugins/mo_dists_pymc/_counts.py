"""The number of deaths in a cohort."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.abstract import _logprob
from pytensor.compile import optdb
from pytensor.graph import Constant, node_rewriter
from pytensor.graph.rewriting.basic import dfs_rewriter
from pytensor.tensor.random.op import RandomVariable

from mo_dists import interface
from mo_dists.interface import NON_NEGATIVE, CountForm, Interval, is_symbolic

from ._ops import Density, Python
from ._parameters import Rules, as_rows, batch_shape, packed, require_bernstein
from ._printing import as_written, with_printing
from ._record import known_value, require_broadcast
from ._variable import SEEDS, seed_from, unpadded, where_valid, with_shape

MAX_VARIABLE_DIM = 10**6  # what the table of a user's measure is made for, if the sizes may change


class _Counts:
    """What a `Law` is to lifetimes."""

    written = ""

    def __init__(self, form: CountForm, rules: str) -> None:
        self.form, self.rules = form, rules

    def draws(self, seed: Any, size: Any, numbers: Any, valid: Any, dim: Any) -> Any:
        if not np.all(valid):
            raise ValueError(f"cannot draw, as the parameters must have {self.rules}")
        size, width = tuple(size), numbers.shape[-1]
        if numbers.size != width:
            numbers = np.broadcast_to(numbers, (*size, width))
        sizes = np.broadcast_to(dim, size).reshape(math.prod(size))
        counts = self.form.draw(numbers.reshape(-1, width), sizes, np.random.default_rng(int(seed)))
        return counts.reshape(size).astype(float)


class CountRV(RandomVariable):
    """Its parameters are the numbers of t·ψ, whether they are valid, and the cohort's size."""

    __props__ = ("name", "signature", "dtype", "inplace", "law")  # type: ignore[assignment]
    name, signature, dtype = "DeathCount", "(k),(),()->()", "int64"
    _print_name = "DeathCount", "\\operatorname{DeathCount}"

    def __init__(self, law: _Counts, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.law = law

    def rng_fn(self, rng: Any, numbers: Any, valid: Any, dim: Any, size: Any) -> Any:
        if size is None:
            size = np.broadcast_shapes(numbers.shape[:-1], valid.shape, dim.shape)
        return self.law.draws(rng.integers(SEEDS), size, numbers, valid, dim)


@node_rewriter([CountRV])
def _draw_all_at_once(fgraph: Any, node: Any) -> Any:
    rng, size, numbers, valid, dim = node.inputs
    if rv_size_is_none(size):
        size = pt.as_tensor(batch_shape(numbers, valid[..., None], dim[..., None]), dtype="int64")
    next_rng, seed = seed_from(rng)
    draws = Python(node.op.law.draws, node.outputs[1].type.shape)
    return [next_rng, draws(seed, size, numbers, valid, dim).astype("int64")]


optdb.register("mo_dists_counts", dfs_rewriter(_draw_all_at_once), "numba", position=0.05)


@_logprob.register(CountRV)
def _logp(op: CountRV, values: Any, *inputs: Any, **kwargs: Any) -> Any:
    (value,), (_, _, numbers, valid, dim), form = values, inputs, op.law.form
    deaths = pt.cast(value, "float64")[..., None]
    numbers, sizes = (unpadded(array, deaths.ndim) for array in (numbers, dim[..., None]))
    shape = batch_shape(deaths, numbers, sizes)
    numbers = with_shape("each parameter", numbers, (*shape, numbers.shape[-1]))
    sizes = with_shape("dim", sizes, (*shape, 1), stretch=True)
    columns = (as_rows(column, shape, 1)[:, 0] for column in (sizes, deaths))
    logp, _ = Density(form.logpmf)(as_rows(numbers, shape), *columns, *form.tables)
    return where_valid(logp.reshape(shape, ndim=len(shape)), valid, op.law.rules)


@_support_point.register(CountRV)
def _point(op: CountRV, rv: Any, *inputs: Any) -> Any:
    return pt.zeros_like(rv)


def _whole_numbers(name: str, value: Any) -> Any:
    """The value as an array, if it is known now."""
    if (known := known_value(value)) is None:
        return None
    known = interface.real_array(name, known)
    if (wrong := (known < 0.0) | (known > np.floor(known))).any():
        raise ValueError(f"{name} must hold whole numbers from 0 on, got {known[wrong][0]}")
    return known


def _variable(
    *parameters: Any, law: _Counts, size: Any = None, rng: Any = None, name: Any = None
) -> Any:
    rng = pytensor.shared(np.random.default_rng()) if rng is None else rng
    _, variable = CountRV(law).make_node(rng, size, *parameters).outputs
    variable.name = name
    return variable


class DeathCount(pm.Discrete):
    """The number dead by t out of a cohort: `mo_dists.extendible_mo(psi, dim).death_count(t)`.

    Cohorts are independent, as the years of a Lévy frailty are.

    Parameters
    ----------
    psi : BernsteinFunction
        The Laplace exponent of the common frailty. Each member dies at the rate ψ(1).
    dim : int, array or tensor
        The size of each cohort.
    t : float, array or tensor
        For how long each is watched. It broadcasts with `dim` and the variables in `psi`.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> from mo_dists import bernstein as bf
    >>> pmo.DeathCount.dist(bf.Gamma(pm.LogNormal.dist()), [120, 80, 95], 1.0).type.shape
    (3,)
    """

    rv_op = staticmethod(_variable)

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Any:
        deaths = _whole_numbers("observed", observed)
        variable = super().__new__(cls, name, *args, observed=observed, deaths=deaths, **kwargs)
        return with_printing(variable)

    @classmethod
    @as_written
    def dist(cls, psi: Any, dim: Any, t: Any, **kwargs: Any) -> Any:
        require_bernstein("psi", psi)
        rules, known, deaths = Rules(), _whole_numbers("dim", dim), kwargs.pop("deaths", None)
        fixed = not is_symbolic(dim) or isinstance(dim, Constant)
        bounds = Interval(0.0, MAX_VARIABLE_DIM, True, True)
        sizes = pt.as_tensor(rules.add("dim", dim, bounds), dtype="float64")
        largest = int(known.max(initial=1)) if fixed else MAX_VARIABLE_DIM
        form, listed = interface.count_form(
            rules.add("t", t, NON_NEGATIVE) * rules.inside(psi), largest
        )
        numbers = packed(listed)
        if deaths is not None:
            require_broadcast("t and each parameter", numbers.type.shape[:-1], deaths.shape)
            if known is not None:
                require_broadcast("dim", known.shape, deaths.shape)
                if (deaths > known).any():
                    at = np.argwhere(np.atleast_1d(deaths > known))[0].tolist()
                    raise ValueError(f"observed has more deaths than dim allows, at {at}")
        valid = rules.hold() if fixed else rules.hold() & pt.eq(sizes, pt.floor(sizes))
        law = _Counts(form, str(rules) if fixed else f"{rules}, and a whole dim")
        return super().dist([numbers, valid, sizes], law=law, **kwargs)
