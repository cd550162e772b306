"""The copulas."""

from ._family import Family
from .copulas._base import Copula
from .copulas._diagonals import USLCopula
from .copulas._equal_diagonals import USLEqualDiagonals
from .copulas._exgmo import ExGMOCopula
from .copulas._extendible import USLExtendible
from .copulas._joint import Joint
from .copulas._shock import USLShock

usl_copula = Family(USLCopula)
usl_equal_diagonals = Family(USLEqualDiagonals)
usl_shock = Family(USLShock)
usl_extendible = Family(USLExtendible)
exgmo_copula = Family(ExGMOCopula)
joint = Family(Joint)

__all__ = [
    "Copula",
    "exgmo_copula",
    "joint",
    "usl_copula",
    "usl_equal_diagonals",
    "usl_extendible",
    "usl_shock",
]
