"""A user's script, which CI gives to mypy. Each `type: ignore` marks an error that it must find."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import mo_dists as mo
import mo_dists_dask as dmo
import mo_dists_pymc as pmo
from mo_dists import additive
from mo_dists import bernstein as bf
from mo_dists import hazards as hz


def accepted() -> None:
    psi = assert_type(0.02 * bf.Gamma(np.float32(1.0)) + bf.Drift(1), bf.BernsteinFunction)
    hazard = assert_type(hz.Weibull(2.0, 1.0) * np.int64(2) + 0.5, hz.Hazard)
    process = assert_type(additive.Sato(psi) + additive.TimeChanged(psi, hazard), additive.Process)

    law = mo.extendible_mo(psi, dim=np.int64(3), seed=np.int32(0))
    x = law.rvs(np.int64(10), random_state=np.random.default_rng(0))
    assert_type(law.psi, bf.BernsteinFunction)
    assert_type(law.copula(), mo.Copula)
    assert_type(law.marginal([0, 1]).psi, bf.BernsteinFunction)
    assert_type(law.marginal(np.int64(0)).mean(), float)
    assert_type(law.given([True, False, True], 1).to_shocks().shocks, dict[tuple[int, ...], float])
    assert_type(law.death_count(1).std(), float)
    assert_type(mo.extendible_mo.fit(x, bf.Gamma).dist.psi, bf.BernsteinFunction)
    assert_type(mo.extendible_mo.kendall_tau(psi, 3), float)
    assert_type(mo.extendible_mo.marginal(0, psi, 3).mean(), float)
    assert_type(mo.extendible_mo.marginal([0, 1], psi, dim=3).psi, bf.BernsteinFunction)
    assert_type(law.rvs(2), NDArray[np.float64])
    round(law.logpdf([1.0, 2.0, 3.0]), 3)
    law.logpdf(x)[0]
    assert_type(mo.credit.loss(law, 1, [1, 2, 3]).mean(), float)
    assert_type(mo.credit.tranche(law, [1, 2], 1.0, 0, 0.03), mo.credit.Legs)
    law.pickands(0.5, np.int64(0), -1)

    mo.marshall_olkin({(0,): 1, (0, 1): np.float64(2)}).step([True, True], 1)
    mo.generalized_mo({(0,): hazard, (1,): 1.0, (0, 1): stats.gamma(2.0)})
    mo.factor_gmo([process, psi], np.ones((3, 2)))
    mo.hierarchical_mo(psi, {"a": psi}, np.array(["a", "a"]))
    mo.freund([1.0, 2.0], [3.0, 4.0]).survival_paths([1.0], 5)
    mo.min_stable(psi, np.int64(2), "F1").stdf([1.0, 1.0])
    assert_type(mo.usl_shock(0.5, np.int64(3)).flip(), mo.Copula)
    mo.joint(law.copula(), stats.norm()).rvs((2, 3), 0)
    mo.plot.pair(law)
    pumps = mo.independent([mo.reliability.beta_factor(0.1, 1e-5, 2), 1e-4])
    system = mo.reliability.lifetime(pumps, mo.reliability.at_least(np.int64(2), range(3)))
    assert_type(system.mean(), float)

    dmo.rvs(law, (np.int64(10), 2), chunks=(5, "auto"), rng=0)
    pmo.ExtendibleMO.dist(psi, np.int64(3), censored=x > 1.0, entry=[0, 0.5, 0], size=10)
    pmo.GeneralizedMO.dist({(0,): hazard, (1,): 1.0, (0, 1): stats.gamma(2.0)})


def rejected(psi: bf.BernsteinFunction) -> None:
    mo.extendible_mo("nonsense", dim=3)  # type: ignore[arg-type]
    mo.extendible_mo(psi, dimm=3)  # type: ignore[call-arg]
    mo.extendible_mo(psi, 2.5)  # type: ignore[arg-type]
    mo.extendable_mo(psi, 3)  # type: ignore[attr-defined]
    mo.extendible_mo.rvss(psi, 3)  # type: ignore[attr-defined]
    mo.extendible_mo.fit([[1.0]], bf.Gamma, censor=True)  # type: ignore[call-arg]
    mo.extendible_mo(psi, 3).logpfd([1.0, 2.0, 3.0])  # type: ignore[attr-defined]
    mo.extendible_mo(psi, 3).marginal(0).pmf(1)  # type: ignore[attr-defined]
    mo.factor_mo.fit([[1.0]])  # type: ignore[attr-defined]
    mo.usl_shock(0.5, 3).death_count(1.0)  # type: ignore[attr-defined]
    bf.Gamma("1")  # type: ignore[arg-type]
    dmo.rvs(mo.extendible_mo(psi, 3), 2.5)  # type: ignore[arg-type]
    pmo.ExtendibleMO.dist("nonsense", 3)  # type: ignore[arg-type]
    pmo.ExtendibleMO.dist(psi, 3, censor=True)  # type: ignore[call-arg]
    pmo.USLShock.dist(0.5, 3, censored=True)  # type: ignore[call-arg]
