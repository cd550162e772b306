"""Bernstein functions: the Laplace exponents of the subordinators behind extendible laws.

>>> from mo_dists import bernstein as bf
>>> psi = 0.5 * bf.Stable(0.5) + bf.Drift(0.5)
>>> print(psi(4.0))
3.0
"""

from ._base import BernsteinFunction, Drift, Killing
from ._custom import CompoundPoisson, from_levy, from_stieltjes
from ._families import Exponential, Gamma, InverseGaussian, Pareto, Poisson, Stable

__all__ = [
    "BernsteinFunction",
    "CompoundPoisson",
    "Drift",
    "Exponential",
    "Gamma",
    "InverseGaussian",
    "Killing",
    "Pareto",
    "Poisson",
    "Stable",
    "from_levy",
    "from_stieltjes",
]
