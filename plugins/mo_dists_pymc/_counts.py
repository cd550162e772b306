"""The number of deaths in a cohort."""

from collections.abc import Mapping
from typing import Any, Unpack, cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Constant
from pytensor.tensor import TensorVariable

from mo_dists import interface
from mo_dists.bernstein import BernsteinFunction
from mo_dists.interface import NON_NEGATIVE, CountForm, Interval, is_symbolic

from ._ops import Density
from ._parameters import Rules, as_rows, batch_shape, packed, require_bernstein
from ._printing import as_written, with_printing
from ._record import known_value, require_broadcast
from ._types import Options, Tensor
from ._variable import Law, LawRV, new_variable

MAX_VARIABLE_DIM = 10**6  # what the table of a user's measure is made for, if the sizes may change


class _Counts(Law):
    """Its numbers are those of t·ψ, and its record is the cohort's size."""

    dim, recorded, is_count = 1, ("dim",), True

    def __init__(self, form: CountForm, rules: str) -> None:
        self.form, self.rules = form, rules

    def logp(self, value: Any, numbers: Any, record: Mapping[str, Any]) -> Any:
        shape = batch_shape(value, numbers, record["dim"])
        columns = (as_rows(array, shape, 1)[:, 0] for array in (record["dim"], value))
        logp, _ = Density(self.form.logpmf)(as_rows(numbers, shape), *columns, *self.form.tables)
        return logp.reshape(shape, ndim=len(shape))

    def draw(self, numbers: Any, rows: int, rng: np.random.Generator, *record: Any) -> Any:
        return self.form.draw(numbers, record[0], rng)


def _whole_numbers(name: str, value: Any) -> Any:
    """The value as an array, if it is known now."""
    if (known := known_value(value)) is None:
        return None
    known = interface.real_array(name, known)
    if (wrong := (known < 0.0) | (known > np.floor(known))).any():
        raise ValueError(f"{name} must hold whole numbers from 0 on, got {known[wrong][0]}")
    return known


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

    rv_op = staticmethod(new_variable)

    def __new__(cls, name: str, *args: Any, observed: Tensor | None = None, **kwargs: Any) -> Any:
        deaths = _whole_numbers("observed", observed)
        variable = super().__new__(cls, name, *args, observed=observed, deaths=deaths, **kwargs)
        return with_printing(variable)

    @classmethod
    @as_written
    def dist(
        cls, psi: BernsteinFunction, dim: Tensor, t: Tensor, **kwargs: Unpack[Options]
    ) -> TensorVariable:
        require_bernstein("psi", psi)
        rules, known = Rules(), _whole_numbers("dim", dim)
        deaths = cast(dict[str, Any], kwargs).pop("deaths", None)  # from `__new__`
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
        return super().dist(
            [numbers, valid, sizes[..., None]], op=LawRV(law, name="DeathCount"), **kwargs
        )
