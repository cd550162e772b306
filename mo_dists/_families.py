"""Every family under its public name, with its fitting shortcut where it has one."""

from ._base.family import Family
from .copulas._joint import Joint
from .copulas.semilinear._diagonals import USLCopula
from .copulas.semilinear._equal_diagonals import USLEqualDiagonals
from .copulas.semilinear._extendible import USLExtendible
from .copulas.semilinear._shock import USLShock
from .inference._exchangeable import fit_exchangeable_mo, fit_extendible_mo
from .inference._listed import fit_generalized_mo, fit_marshall_olkin
from .lifetimes.markov._freund import Freund
from .lifetimes.markov._markov_lifetimes import MarkovLifetimes
from .lifetimes.min_stable._factor_min_stable import FactorMinStable, MinStable
from .lifetimes.min_stable._gumbel import GumbelExponential
from .lifetimes.shock._exchangeable_gmo import ExchangeableGMO
from .lifetimes.shock._exchangeable_mo import ExchangeableMO
from .lifetimes.shock._exgmo_copula import ExGMOCopula
from .lifetimes.shock._extendible_gmo import ExtendibleGMO
from .lifetimes.shock._extendible_mo import ExtendibleMO
from .lifetimes.shock._factor_gmo import FactorGMO
from .lifetimes.shock._factor_mo import FactorMO
from .lifetimes.shock._generalized_mo import GeneralizedMO
from .lifetimes.shock._hierarchical_mo import HierarchicalMO
from .lifetimes.shock._marshall_olkin import MarshallOlkin
from .lifetimes.shock._recovery import from_sf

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
