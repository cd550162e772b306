"""The laws of mo_dists as PyMC distributions.

They take the parameter objects of the frozen laws, which may hold PyMC variables.

>>> import pymc as pm
>>> import mo_dists_pymc as pmo
>>> from mo_dists import bernstein as bf
>>> with pm.Model() as model:
...     c, a = pm.HalfNormal("c"), pm.HalfNormal("a")
...     x = pmo.ExtendibleMO("x", c * bf.Gamma(a), dim=3, observed=[[0.5, 0.5, 2.0]])
>>> model.observed_RVs
[x]
"""

import importlib.util

if importlib.util.find_spec("pymc") is None:
    raise ModuleNotFoundError("mo_dists_pymc needs PyMC: pip install 'mo_dists[pymc]'", name="pymc")

from ._copulas import USLEqualDiagonals, USLExtendible, USLShock
from ._counts import DeathCount
from ._factors import (
    ExtendibleGMO,
    ExtendibleMO,
    FactorGMO,
    FactorMO,
    HierarchicalGMO,
    HierarchicalMO,
)
from ._joint import Joint
from ._lifetimes import ExchangeableGMO, ExchangeableMO, GeneralizedMO, MarshallOlkin
from ._tieless import Freund, GumbelExponential

__all__ = [
    "DeathCount",
    "ExchangeableGMO",
    "ExchangeableMO",
    "ExtendibleGMO",
    "ExtendibleMO",
    "FactorGMO",
    "FactorMO",
    "Freund",
    "GeneralizedMO",
    "GumbelExponential",
    "HierarchicalGMO",
    "HierarchicalMO",
    "Joint",
    "MarshallOlkin",
    "USLEqualDiagonals",
    "USLExtendible",
    "USLShock",
]
