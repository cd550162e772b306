"""A copula under one margin for all its components, which is estimated with it."""

import functools
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.util import check_dist_not_registered
from pytensor.graph import Constant
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from mo_dists import interface

from ._copulas import CopulaLaw, refuse_record
from ._distribution import Distribution
from ._parameters import Rules, joined, packed
from ._printing import as_written
from ._types import Options
from ._variable import Law, LawRV, unpadded

_LARGEST_REACH = 1e300


def _log_normal_cdf(z: Any) -> Any:
    """PyMC's has √2 in single precision."""
    distance = pt.where(z < 0.0, -z, z) / np.sqrt(2.0)
    log_tail = pt.log(pt.erfcx(distance) / 2.0) - distance**2
    return pt.where(z < 0.0, log_tail, pt.log1p(-pt.exp(log_tail)))


def _log_wald_tail(x: Any, mu: Any, lam: Any, shift: Any, *, upper: bool) -> Any:
    inside = (x > shift) & (x < np.inf)
    age = pt.where(inside, x - shift, mu)
    below, above = (pt.sqrt(lam / age) * (age / mu + sign) for sign in (-1.0, 1.0))
    direct = _log_normal_cdf(-below if upper else below)
    ratio = 2.0 * lam / mu + _log_normal_cdf(-above) - direct
    tail = direct + (pt.log1mexp(ratio) if upper else pt.log1pexp(ratio))
    return pt.where(inside, tail, pt.where(x > shift if upper else x <= shift, -np.inf, 0.0))


def _log_tail(margin: Any, x: Any, upper: bool = False) -> Any:
    """log F(x), or log(1 − F(x)) if `upper`."""
    op = margin.owner.op
    if isinstance(op, pm.Wald.rv_type):  # PyMC 5 has the cdf of another law, with 1/lam
        return _log_wald_tail(x, *op.dist_params(margin.owner), upper=upper)
    if upper and isinstance(op, pm.Gamma.rv_type):  # PyMC takes 1 − F, which rounds to 0
        shape, scale = op.dist_params(margin.owner)
        return pt.log(pt.gammaincc(shape, pt.maximum(x, 0.0) / scale))
    return (pm.logccdf if upper else pm.logcdf)(margin, x)


class _Margin:
    """The family of a PyMC distribution. Its numbers are its parameters, on the last axis."""

    def __init__(self, op: Any, count: int) -> None:
        self.op, self.count = op, count

    def of(self, numbers: Any) -> Any:
        parameters = [numbers[..., i] for i in range(self.count)]
        if not isinstance(self.op, RandomVariable):
            return self.op.rv_op(*parameters)
        rng = pytensor.shared(np.random.default_rng())  # which only the graph needs
        return self.op.make_node(rng, None, *parameters).outputs[1]

    def __getstate__(self) -> dict[str, Any]:
        return {"op": self.op, "count": self.count}

    def _compiled(self, method: Any) -> Any:
        numbers, value = pt.dmatrix(), pt.dvector()
        result = method(self.of(numbers), value)
        return pytensor.function([numbers, value], result, "FAST_COMPILE", on_unused_input="ignore")

    @functools.cached_property
    def quantile(self) -> Any:
        """A function of a row of numbers for each level, and those levels."""
        try:
            return self._compiled(pm.icdf)
        except NotImplementedError:
            return functools.partial(_bisect, self._compiled(_log_tail))


@np.errstate(all="ignore")
def _bisect(logcdf: Any, numbers: Any, levels: Any) -> Any:
    """The least doubles that reach the levels, by halving integers that are in their order."""

    def double(rank: Any) -> Any:
        return np.copysign(abs(rank).view(float), rank)

    # A formula may overflow far beyond its quantiles, so the bracket grows from within.
    wanted, reach = np.log(levels), np.ones(levels.shape)
    while True:
        short = (logcdf(numbers, reach) < wanted) | (logcdf(numbers, -reach) > wanted)
        if not (short := short & (reach < _LARGEST_REACH)).any():
            break
        reach[short] *= 4.0
    low, high = -reach.view(np.int64), reach.view(np.int64)
    for _ in range(64):
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        reached = logcdf(numbers, double(middle)) >= wanted
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return double(high)


class _Joint(Law):
    """Its numbers are the one of the copula, and then those of the margin."""

    def __init__(self, copula: CopulaLaw, margin: _Margin, flip: bool) -> None:
        self.copula, self.margin, self.flip = copula, margin, flip
        self.dim, self.can_tie = copula.dim, copula.can_tie

    def logp(self, value: Any, numbers: Any, record: Mapping[str, Any]) -> Any:
        # Ties are read from the values, which a cdf could round together. There are at most two.
        value = pytensor.gradient.disconnected_grad(value)
        ordered, margin = -value if self.flip else value, self.margin.of(numbers[..., 1:])
        count = interface.usl_count(ordered, pt)
        first, last = (value.min(axis=-1), value.max(axis=-1))[:: -1 if self.flip else 1]
        tails = [_log_tail(margin, end, upper=not self.flip) for end in (first, last)]
        densities = pm.logp(margin, first), pm.logp(margin, last)
        jacobian = densities[0] + pt.where(count > 0, densities[1], 0.0)
        density = self.copula.logp_of_pair(numbers[..., 0], tails[0], tails[1], count)
        if self.copula.reads_levels:  # it would take a tail that rounds to 0 for a face of the cube
            density = pt.where(pt.isneginf(tails[0]), np.nan, density)
        outside = pt.isneginf(densities[0]) | pt.isneginf(densities[1]) | (count < 0)
        logp = pt.where(outside, -np.inf, density + jacobian)
        return pt.where(pt.isnan(value).any(axis=-1), np.nan, logp)

    def draw(self, numbers: Any, rows: int, rng: np.random.Generator, *record: Any) -> Any:
        levels = self.copula.draw(numbers[:, :1], rows, rng)
        each = np.broadcast_to(numbers[:, 1:], (rows, self.margin.count)).repeat(self.dim, axis=0)
        return self.margin.quantile(each, (1.0 - levels if self.flip else levels).ravel())


def _margin_of(margin: Any) -> tuple[_Margin, list[Any]]:
    """The family and the parameters of a distribution that has one number for each."""
    op = getattr(getattr(margin, "owner", None), "op", None)
    if not isinstance(op, RandomVariable | SymbolicRandomVariable):
        raise TypeError(
            f"margin must be a PyMC distribution, as pm.Gamma.dist(a, b), got {margin!r}"
        )
    check_dist_not_registered(margin)
    if op.ndim_supp or not margin.dtype.startswith("float"):
        raise ValueError(f"margin must be a continuous distribution of one number, got {op.name}")
    try:
        parameters = list(op.dist_params(margin.owner))
        family = _Margin(op, len(parameters))
        again = family.of(pt.dvector())
        if any(op.ndims_params) or type(again.owner.op) is not type(op):
            raise NotImplementedError
        pm.logcdf(again, 1.0)
    except (NotImplementedError, AttributeError, TypeError, ValueError) as error:
        raise TypeError(
            "margin must have a logcdf, and parameters that are numbers rather than other "
            f"distributions, got {op.name}"
        ) from error
    return family, parameters


class Joint(Distribution):
    """X_i = F⁻¹(U_i), with U from a copula and one margin F for all: `mo_dists.joint`.

    Equal values are a tie, and the margin's density enters once for each distinct value.

    Parameters
    ----------
    copula : distribution
        From `USLShock.dist`, `USLEqualDiagonals.dist` or `USLExtendible.dist`.
    margin : distribution
        A continuous one that has a `logcdf`, such as `pm.Weibull.dist(alpha, beta)`. Its
        parameters may be variables, and may vary by row, but not by component.
    flip : bool, default False
        Whether the copula links the survival functions, like `copula.flip()`.
    **kwargs
        As for any distribution of PyMC, such as `observed`, `size` and `dims`.

    Examples
    --------
    >>> import pymc as pm
    >>> import mo_dists_pymc as pmo
    >>> margin = pm.Normal.dist(pm.Normal.dist(), 1.0)
    >>> pmo.Joint.dist(pmo.USLShock.dist(0.3, 3), margin, size=10).type.shape
    (10, 3)
    """

    @classmethod
    @as_written
    def dist(
        cls,
        copula: TensorVariable,
        margin: TensorVariable,
        *,
        flip: bool = False,
        **kwargs: Unpack[Options],
    ) -> TensorVariable:
        refuse_record(cls, kwargs)
        op = getattr(getattr(copula, "owner", None), "op", None)
        if not (isinstance(op, LawRV) and isinstance(op.law, CopulaLaw)):
            raise TypeError(f"copula must be one such as pmo.USLShock.dist(a, dim), got {copula!r}")
        check_dist_not_registered(copula)
        family, parameters = _margin_of(margin)
        number, valid = op.dist_params(copula.owner)
        own = [unpadded(pt.cast(parameter, "float64"), 0) for parameter in parameters]
        own = [p.data.item() if isinstance(p, Constant) and not p.data.ndim else p for p in own]
        rules = Rules()
        rules.require(unpadded(valid, 0), op.law.rules)
        numbers = joined(unpadded(number, 1), packed(own))
        return cls._of(_Joint(op.law, family, bool(flip)), numbers, rules, **kwargs)
