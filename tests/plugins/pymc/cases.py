"""One table of laws. `build(p)` gives the same arguments for numbers and for variables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import mo_dists as mo
import mo_dists_pymc as pmo
from mo_dists import additive, interface
from mo_dists import bernstein as bf
from mo_dists import hazards as hz


class Case(NamedTuple):
    distribution: Any
    family: Any
    build: Callable[[Any], dict[str, Any]]
    point: list[float]
    # Points on the boundary, where the derivative is one-sided.
    corners: tuple[list[float], ...] = ()

    def frozen(self, p=None):
        return self.family(**self.build(np.array(self.point if p is None else p, float)))

    def dist(self, p, **kwargs):
        return self.distribution.dist(**self.build(p), **kwargs)


@dataclass(frozen=True)
class TemperedStable(bf.BernsteinFunction):
    """A user's family in which both numbers of a term vary."""

    alpha: float
    beta: float
    constraints = {"alpha": interface.OPEN_UNIT, "beta": interface.POSITIVE}  # noqa: RUF012

    def terms(self):
        return (interface.TemperedTerm(1.0, self.alpha, self.beta),)


def extendible(psi, point, *corners, dim=5):
    return Case(
        pmo.ExtendibleMO, mo.extendible_mo, lambda p: {"psi": psi(p), "dim": dim}, point, corners
    )


def frailty(process, point, *corners):
    def build(p):
        return {"process": process(p), "dim": 4}

    return Case(pmo.ExtendibleGMO, mo.extendible_gmo, build, point, corners)


def shocks(build, point, *corners, constant=False):
    pair = (pmo.MarshallOlkin, mo.marshall_olkin) if constant else GENERALIZED
    return Case(*pair, lambda p: {"shocks": build(p)}, point, corners)


def exchangeable(form, point, *corners):
    return Case(pmo.ExchangeableMO, mo.exchangeable_mo, lambda p: {form: p}, point, corners)


def factor(factors, loadings, point, *corners):
    def build(p):
        return {"factors": factors(p), "loadings": loadings(p)}

    return Case(pmo.FactorMO, mo.factor_mo, build, point, corners)


GENERALIZED = pmo.GeneralizedMO, mo.generalized_mo
LOGNORMAL_JUMPS = bf.CompoundPoisson(stats.lognorm(0.5))
LOADINGS = np.array([[1.0, 0.5, 0.0], [1.0, 0.0, 2.0], [1.0, 1.5, 0.3], [0.2, 1.5, 0.0]])

LIFETIMES = {
    "sparse": shocks(
        lambda p: {(0,): p[0], (1,): p[1], (2,): 0.5, (0, 1): p[2], (0, 1, 2): p[3]},
        [1.0, 2.0, 0.7, 0.4],
        [1.0, 2.0, 0.0, 0.4],
        [0.0, 2.0, 0.7, 0.0],
        constant=True,
    ),
    "dense": shocks(
        lambda p: p, [1, 2, 0.5, 0.3, 0.2, 0.9, 0.6], [1, 2, 0, 0.3, 0, 0.9, 0.6], constant=True
    ),
    "hazards": shocks(
        lambda p: {
            (0,): hz.Weibull(p[0], p[1]),
            (1,): hz.Gompertz(p[2], p[3]) + p[4],
            (2,): hz.PiecewiseConstant([0.3, 1.0], [p[5], 0.5, p[6]]),
            (0, 1): p[7] * hz.as_hazard(stats.lognorm(1.0)),
            (0, 1, 2): hz.Weibull(p[0], 0.4) + hz.PiecewiseConstant([0.5], [0.1, 0.3]),
        },
        [1.5, 1.0, -0.4, 0.8, 0.3, 0.7, 1.2, 0.6],
        [1.0, 0.0, 0.0, 0.8, 0.0, 0.0, 1.2, 0.0],
        [0.6, 1.0, 0.5, 0.0, 0.3, 0.7, 0.0, 0.6],
    ),
    "rates": exchangeable("rates", [0.5, 0.2, 0.1, 0.4], [0.5, 0.0, 0.0, 0.4], [0.5, 0, 0, 0]),
    "size_rates": exchangeable("size_rates", [1, 0.5, 0.2, 0.3, 0.6], [0, 0.5, 0, 0.3, 0]),
    "sequence": exchangeable("sequence", [4.0, 1.5, 1.0]),
    "gamma": extendible(lambda p: p[0] * bf.Gamma(p[1]), [1.5, 0.8], dim=12),
    "stable": extendible(lambda p: bf.Stable(p[0]).stretched(p[1]), [0.6, 1.7]),
    "inverse_gaussian": extendible(lambda p: bf.InverseGaussian(p[0]), [0.9], [0.0]),
    "armageddon": extendible(
        lambda p: bf.Killing(p[0]) + bf.Drift(p[1]) + p[2] * bf.Exponential(p[3]),
        [0.3, 0.5, 0.8, 1.4],
        [0.3, 0.5, 0.0, 1.4],
        [0.0, 0.0, 0.8, 1.4],
    ),
    "compound": extendible(
        lambda p: bf.Poisson(p[0]) + p[1] * bf.Pareto(p[2], p[3]) + LOGNORMAL_JUMPS.stretched(p[4]),
        [0.7, 0.9, 0.4, 0.3, 0.5],
        [0.7, 0.0, 0.4, 0.3, 0.5],
    ),
    "own_family": extendible(lambda p: TemperedStable(p[0], p[1]), [0.3, 0.6]),
    "time_changed": frailty(
        lambda p: (
            additive.TimeChanged(bf.Gamma(p[0]), hz.Weibull(p[1], p[2]) + hz.Gompertz(p[3], 0.2))
            + additive.TimeChanged(p[4] * bf.Stable(0.5), stats.gamma(2.0))
        ),
        [0.8, 1.4, 0.9, 0.3, 0.5],
        [0.8, 1.0, 0.0, 0.0, 0.5],
    ),
    "sato": frailty(
        lambda p: additive.Sato(
            bf.Gamma(p[0]) + p[1] * bf.InverseGaussian(p[2]) + bf.Stable(p[3]) + bf.Drift(p[4]),
            p[5],
        ),
        [0.8, 0.7, 1.1, 0.6, 0.2, 1.3],
        [0.8, 0.0, 1.1, 0.6, 0.0, 0.7],
        [0.8, 0.7, 0.0, 0.6, 0.2, 1.0],
    ),
    "sato_gamma": frailty(lambda p: p[2] * additive.Sato(bf.Gamma(p[0]), p[1]), [0.5, 0.8, 2.0]),
    "fixed_loadings": factor(
        lambda p: [
            bf.Stable(p[0]) + bf.Killing(p[1]),
            p[2] * bf.Pareto(p[3], p[4]),
            bf.Poisson(p[5]),
        ],
        lambda p: LOADINGS,
        [0.6, 0.2, 0.8, 0.5, 0.4, 0.9],
        [0.6, 0.0, 0.0, 0.5, 0.4, 0.9],
    ),
    "free_loadings": factor(
        lambda p: [
            bf.Gamma(p[0]) + bf.Drift(0.3),
            bf.Exponential(1.5) + bf.Poisson(0.6) + bf.Drift(0.1),
        ],
        lambda p: p[1:].reshape((3, 2)),
        [0.7, 1.0, 0.5, 0.4, 0.9, 1.3, 0.9],
        [0.7, 1.0, 0.0, 0.0, 0.9, 1.3, 0.9],
        [0.7, 1.0, 0.0, 0.4, 0.0, 1.3, 0.9],
    ),
    "heavy_loadings": factor(
        lambda p: [bf.Stable(0.4) + bf.Pareto(0.5, 0.3), bf.InverseGaussian(0.5)],
        lambda p: p.reshape((3, 2)),
        [1.0, 0.5, 0.4, 0.9, 1.3, 0.2],
    ),
    "hierarchical": Case(
        pmo.HierarchicalMO,
        mo.hierarchical_mo,
        lambda p: {
            "common": p[0] * bf.Gamma(p[1]),
            "groups": {"a": bf.Stable(p[2]), "b": bf.Drift(0.5), "empty": bf.Killing(1.0)},
            "labels": ["a", "a", "b"],
        },
        [0.8, 1.3, 0.6],
        ([0.0, 1.3, 0.6],),
    ),
    "hierarchical_processes": Case(
        pmo.HierarchicalGMO,
        mo.hierarchical_gmo,
        lambda p: {
            "common": additive.TimeChanged(bf.Gamma(1.0), hz.Weibull(p[0], 1.0)),
            "groups": {0: bf.Stable(p[1]), 1: bf.Drift(0.5)},
            "labels": [0, 1, 0],
        },
        [1.4, 0.6],
    ),
    "factor_processes": Case(
        pmo.FactorGMO,
        mo.factor_gmo,
        lambda p: {
            "processes": [
                additive.Sato(bf.Gamma(p[0]), p[1]),
                additive.TimeChanged(bf.Stable(0.6), hz.Weibull(p[2], p[3])),
            ],
            "loadings": [[1.0, p[4]], [p[5], 0.7], [0.0, 1.2]],
        },
        [0.8, 1.3, 1.5, 0.6, 0.4, 2.0],
    ),
    "size_hazards": Case(
        pmo.ExchangeableGMO,
        mo.exchangeable_gmo,
        lambda p: {
            "hazards": [
                hz.Weibull(p[0], p[1]) + p[2],
                p[3] * hz.as_hazard(stats.lognorm(1.0)),
                0,
                hz.Gompertz(p[4], p[5]),
            ]
        },
        [1.5, 0.6, 0.2, 0.3, 0.4, 0.5],
        ([1.0, 0.6, 0.0, 0.0, 0.0, 0.5],),
    ),
    "freund": Case(
        pmo.Freund,
        mo.freund,
        lambda p: {"rates": p[:3], "stressed_rates": p[3:]},
        [1.0, 0.5, 0.8, 2.0, 0.3, 40.0],
        ([1.0, 0.0, 0.8, 1.0, 0.3, 0.8],),
    ),
    "freund_matrix": Case(
        pmo.Freund,
        mo.freund,
        lambda p: {"rates": p[:3], "stressed_rates": p[3:].reshape((3, 3))},
        [1.0, 0.5, 0.8, 0.0, 2.0, 0.7, 1.5, 0.0, 0.4, 0.6, 3.0, 0.0],
    ),
    "gumbel": Case(
        pmo.GumbelExponential,
        mo.gumbel_exponential,
        lambda p: {"theta": p[0], "rates": p[1:]},
        [1.8, 1.0, 0.5, 2.0, 0.7],
    ),
}
COPULAS = {
    "usl_shock": Case(pmo.USLShock, mo.usl_shock, lambda p: {"g": p[0], "dim": 4}, [0.2], ([0.0],)),
    "usl_equal_diagonals": Case(
        pmo.USLEqualDiagonals,
        mo.usl_equal_diagonals,
        lambda p: {"diagonal": p[0], "dim": 3},
        [0.6],
        ([0.0],),
    ),
    "usl_extendible": Case(
        pmo.USLExtendible, mo.usl_extendible, lambda p: {"q": p[0], "dim": 5}, [0.7], ([0.0], [0.5])
    ),
    "usl_base": Case(
        pmo.USLExtendible,
        mo.usl_extendible,
        lambda p: {"q": p[0], "dim": 4, "base": mo.usl_shock(0.5, 2)},
        [0.3],
        ([0.0], [0.05]),
    ),
}
CASES = LIFETIMES | COPULAS


def sample(law, rows, seed=0):
    """Draws and a mask. Some lifetimes are censored: at 0, at another's death, or between."""
    rng = np.random.default_rng(seed)
    x = law.rvs(rows, rng)
    if not isinstance(law, mo.Lifetimes):
        return x, np.zeros(x.shape, bool)
    how = rng.integers(12, size=x.shape)
    ends = np.select(
        [how == 0, how == 1, how == 2], [0.0, x[:, :1], x * rng.random(x.shape)], np.inf
    )
    return np.minimum(x, ends), ends < x


def differences(function, p, step=1e-5):
    """The gradient from one side, which serves on the boundary too, with an error like step³."""

    def along(axis, step):
        stencil = np.array([-11 / 6, 3, -3 / 2, 1 / 3]) / step
        return stencil @ [function(p + k * step * axis) for k in range(4)]

    def settled(axis):
        """At 0 a parameter may act on the scale of the earliest time, so the step must shrink."""
        estimates = [along(axis, step / 4**k) for k in range(5)]
        return estimates[np.argmin(abs(np.diff(estimates)))]

    return [along(axis, step) if p @ axis else settled(axis) for axis in np.eye(p.size)]
