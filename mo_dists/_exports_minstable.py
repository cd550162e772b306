"""The min-stable laws that have no ties."""

from ._family import Family
from .lifetimes._gumbel import GumbelExponential
from .lifetimes._idt_frailty import FactorMinStable, MinStable

min_stable = Family(MinStable)
factor_min_stable = Family(FactorMinStable)
gumbel_exponential = Family(GumbelExponential)

__all__ = ["factor_min_stable", "gumbel_exponential", "min_stable"]
