"""Every family under its public name, with its fitting shortcut where it has one."""

from ._family import Family
from .copulas._diagonals import USLCopula
from .copulas._equal_diagonals import USLEqualDiagonals
from .copulas._exgmo import ExGMOCopula
from .copulas._extendible import USLExtendible
from .copulas._joint import Joint
from .copulas._shock import USLShock
from .inference._exchangeable import fit_exchangeable_mo, fit_extendible_mo
from .inference._listed import fit_generalized_mo, fit_marshall_olkin
from .lifetimes._exchangeable_gmo import ExchangeableGMO
from .lifetimes._exchangeable_mo import ExchangeableMO
from .lifetimes._extendible_gmo import ExtendibleGMO
from .lifetimes._extendible_mo import ExtendibleMO
from .lifetimes._factor_gmo import FactorGMO
from .lifetimes._factor_mo import FactorMO
from .lifetimes._freund import Freund
from .lifetimes._generalized_mo import GeneralizedMO
from .lifetimes._gumbel import GumbelExponential
from .lifetimes._hierarchical_mo import HierarchicalMO
from .lifetimes._idt_frailty import FactorMinStable, MinStable
from .lifetimes._markov import MarkovLifetimes
from .lifetimes._marshall_olkin import MarshallOlkin
from .lifetimes._recovery import from_sf

marshall_olkin = Family(MarshallOlkin, fit=fit_marshall_olkin)
exchangeable_mo = Family(ExchangeableMO, fit=fit_exchangeable_mo)
extendible_mo = Family(ExtendibleMO, fit=fit_extendible_mo)
factor_mo = Family(FactorMO)
hierarchical_mo = Family(HierarchicalMO)

generalized_mo = Family(GeneralizedMO, fit=fit_generalized_mo, from_sf=from_sf)
exchangeable_gmo = Family(ExchangeableGMO)
extendible_gmo = Family(ExtendibleGMO)
factor_gmo = Family(FactorGMO)

markov_lifetimes = Family(MarkovLifetimes)
freund = Family(Freund)
min_stable = Family(MinStable)
factor_min_stable = Family(FactorMinStable)
gumbel_exponential = Family(GumbelExponential)

usl_copula = Family(USLCopula)
usl_equal_diagonals = Family(USLEqualDiagonals)
usl_shock = Family(USLShock)
usl_extendible = Family(USLExtendible)
exgmo_copula = Family(ExGMOCopula)
joint = Family(Joint)
