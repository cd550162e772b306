"""Every family under its public name, with the unfrozen methods and the fit that it has.

The classes only declare the methods of each kind of law, for editors and type checkers.
"""

from collections.abc import Callable

import scipy

from ._base.family import Family, Law, Parameters
from ._base.types import ContinuousLaw, CountLaw, Floats, Values
from ._numerics.jit import Array
from .copulas import _joint
from .copulas._base import Copula
from .copulas.semilinear import _diagonals, _equal_diagonals, _shock
from .copulas.semilinear import _extendible as _coin
from .inference.fits import _of_families as fits
from .lifetimes import _independent
from .lifetimes._base import Lifetimes
from .lifetimes.markov import _freund, _markov_lifetimes
from .lifetimes.min_stable import _factor_min_stable, _gumbel
from .lifetimes.shock import (
    _exchangeable,
    _exgmo_copula,
    _extendible,
    _factor,
    _hierarchical,
    _listed,
)
from .lifetimes.shock._mo_laws import ExchangeableMO, ExtendibleMO


class CopulaFamily(Family[Law, Parameters]):
    flip: Callable[..., Copula]


class SemilinearFamily(CopulaFamily[Law, Parameters]):
    is_shock_copula: Callable[..., bool]
    multivariate_tail_dependence: Callable[..., float]


class LifetimesFamily(Family[Law, Parameters]):
    loglik: Callable[..., Floats]
    copula: Callable[..., Copula]
    survival_copula: Callable[..., Copula]
    with_margins: Callable[..., Lifetimes]
    death_count: Callable[..., CountLaw]
    order_statistic: Callable[..., ContinuousLaw]


class MinStableFamily(LifetimesFamily[Law, Parameters]):
    stdf: Callable[..., Values]
    pickands: Callable[..., Values]


class MarkovFamily(LifetimesFamily[Law, Parameters]):
    step: Callable[..., Array]
    survival_paths: Callable[..., Array]
    given: Callable[..., Law]
    death_set_generator: Callable[..., "scipy.sparse.csr_array"]


class ShockFamily(LifetimesFamily[Law, Parameters]):
    step: Callable[..., Array]
    survival_paths: Callable[..., Array]
    given: Callable[..., Law]
    to_shocks: Callable[..., Lifetimes]
    joint_death_probability: Callable[..., float]


class MemorylessFamily(ShockFamily[Law, Parameters]):
    stdf: Callable[..., Values]
    pickands: Callable[..., Values]
    death_set_generator: Callable[..., "scipy.sparse.csr_array"]


class SizeFamily(MemorylessFamily[Law, Parameters]):
    is_extendible: Callable[..., bool]
    to_extendible: Callable[..., ExtendibleMO]
    extension: Callable[..., ExchangeableMO]
    generator: Callable[..., Floats]
    decrement_matrix: Callable[..., Floats]
    expected_death_times: Callable[..., float]


class MarshallOlkinFamily(MemorylessFamily[Law, Parameters]):
    is_extendible: Callable[..., bool]
    to_extendible: Callable[..., ExtendibleMO]
    extension: Callable[..., ExchangeableMO]
    fit = staticmethod(fits.fit_marshall_olkin)


class ExchangeableMOFamily(SizeFamily[Law, Parameters]):
    fit = staticmethod(fits.fit_exchangeable_mo)


class ExtendibleMOFamily(SizeFamily[Law, Parameters]):
    fit = staticmethod(fits.fit_extendible_mo)


class GeneralizedMOFamily(ShockFamily[Law, Parameters]):
    fit = staticmethod(fits.fit_generalized_mo)
    from_sf = staticmethod(_listed.from_sf)


class FactorGMOFamily(ShockFamily[Law, Parameters]):
    from_margins = staticmethod(_factor.from_margins)


marshall_olkin = MarshallOlkinFamily(_listed.marshall_olkin)
exchangeable_mo = ExchangeableMOFamily(_exchangeable.exchangeable_mo)
extendible_mo = ExtendibleMOFamily(_extendible.extendible_mo)
factor_mo = MemorylessFamily(_factor.factor_mo)
hierarchical_mo = MemorylessFamily(_hierarchical.hierarchical_mo)

generalized_mo = GeneralizedMOFamily(_listed.generalized_mo)
exchangeable_gmo = ShockFamily(_exchangeable.exchangeable_gmo)
extendible_gmo = ShockFamily(_extendible.extendible_gmo)
factor_gmo = FactorGMOFamily(_factor.factor_gmo)
hierarchical_gmo = ShockFamily(_hierarchical.hierarchical_gmo)
independent = ShockFamily(_independent.independent)

markov_lifetimes = MarkovFamily(_markov_lifetimes.markov_lifetimes)
freund = MarkovFamily(_freund.Freund)
min_stable = MinStableFamily(_factor_min_stable.min_stable)
factor_min_stable = MinStableFamily(_factor_min_stable.factor_min_stable)
gumbel_exponential = MinStableFamily(_gumbel.GumbelExponential)

usl_copula = SemilinearFamily(_diagonals.usl_copula)
usl_equal_diagonals = SemilinearFamily(_equal_diagonals.usl_equal_diagonals)
usl_shock = SemilinearFamily(_shock.usl_shock)
usl_extendible = SemilinearFamily(_coin.usl_extendible)
exgmo_copula = CopulaFamily(_exgmo_copula.exgmo_copula)
joint = Family(_joint.joint)
