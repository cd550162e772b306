"""Lifetimes that can end together: Marshall-Olkin distributions and their copulas.

Each family gives a frozen distribution, as in `scipy.stats`. Components count from 0 and lie on
the last axis.

>>> import mo_dists as mo
>>> from mo_dists import bernstein as bf
>>> portfolio = mo.extendible_mo(0.02 * bf.Stable(0.8), dim=125)
>>> portfolio.rvs(1000, random_state=0).shape
(1000, 125)
"""

from . import additive, bernstein, hazards
from ._distribution import Distribution
from ._family import Family
from .core.errors import AccuracyError
from .lifetimes._base import Lifetimes
from .lifetimes._exchangeable_gmo import ExchangeableGMO as _ExchangeableGMO
from .lifetimes._exchangeable_mo import ExchangeableMO as _ExchangeableMO
from .lifetimes._extendible_gmo import ExtendibleGMO as _ExtendibleGMO
from .lifetimes._extendible_mo import ExtendibleMO as _ExtendibleMO
from .lifetimes._factor_gmo import FactorGMO as _FactorGMO
from .lifetimes._factor_mo import FactorMO as _FactorMO
from .lifetimes._generalized_mo import GeneralizedMO as _GeneralizedMO
from .lifetimes._hierarchical_mo import HierarchicalMO as _HierarchicalMO
from .lifetimes._marshall_olkin import MarshallOlkin as _MarshallOlkin
from .lifetimes._recovery import from_sf as _from_sf

__version__ = "0.1.0"

marshall_olkin = Family(_MarshallOlkin)
exchangeable_mo = Family(_ExchangeableMO)
extendible_mo = Family(_ExtendibleMO)
factor_mo = Family(_FactorMO)
hierarchical_mo = Family(_HierarchicalMO)
generalized_mo = Family(_GeneralizedMO, from_sf=_from_sf)
exchangeable_gmo = Family(_ExchangeableGMO)
extendible_gmo = Family(_ExtendibleGMO)
factor_gmo = Family(_FactorGMO)

__all__ = [
    "AccuracyError",
    "Distribution",
    "Family",
    "Lifetimes",
    "additive",
    "bernstein",
    "exchangeable_gmo",
    "exchangeable_mo",
    "extendible_gmo",
    "extendible_mo",
    "factor_gmo",
    "factor_mo",
    "generalized_mo",
    "hazards",
    "hierarchical_mo",
    "marshall_olkin",
]

for _path in sorted(__import__("pathlib").Path(__file__).parent.glob("_exports_*.py")):
    _module = __import__("importlib").import_module(f"{__name__}.{_path.stem}")
    globals().update({name: getattr(_module, name) for name in _module.__all__})
    __all__ += _module.__all__
