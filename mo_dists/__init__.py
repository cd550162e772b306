"""Lifetimes that can end together: Marshall-Olkin distributions and their copulas.

Each family gives a frozen distribution, as in `scipy.stats`. Components count from 0 and lie on
the last axis.

>>> import mo_dists as mo
>>> from mo_dists import bernstein as bf
>>> portfolio = mo.extendible_mo(0.02 * bf.Stable(0.8), dim=125)
>>> portfolio.rvs(1000, random_state=0).shape
(1000, 125)
"""

import importlib as _importlib
import typing as _typing

from . import additive, bernstein, hazards
from ._base.distribution import Distribution
from ._numerics.errors import AccuracyError

__version__ = "0.1.0"
__all__ = [
    "AccuracyError",
    "Copula",
    "Distribution",
    "FitResult",
    "GoodnessOfFit",
    "LifetimeData",
    "Lifetimes",
    "additive",
    "bernstein",
    "exchangeable_gmo",
    "exchangeable_mo",
    "exgmo_copula",
    "extendible_gmo",
    "extendible_mo",
    "factor_gmo",
    "factor_min_stable",
    "factor_mo",
    "fit",
    "fit_counts",
    "fit_ranks",
    "freund",
    "generalized_mo",
    "goodness_of_fit",
    "gumbel_exponential",
    "hazards",
    "hierarchical_gmo",
    "hierarchical_mo",
    "independent",
    "iterated_sf",
    "joint",
    "markov_lifetimes",
    "marshall_olkin",
    "min_stable",
    "reliability",
    "usl_copula",
    "usl_equal_diagonals",
    "usl_extendible",
    "usl_shock",
]

# The laws, and what is built on them, load on first use, as scipy's subpackages do. A name of
# `__all__` that is in neither table is a family.
_PACKAGES = "credit", "plot", "reliability"
_MODULES = {
    "Copula": ".copulas._base",
    "FitResult": ".inference._result",
    "GoodnessOfFit": ".inference.goodness._tests",
    "LifetimeData": "._likelihood.data",
    "Lifetimes": ".lifetimes._base",
    "fit": ".inference.fits._general",
    "fit_counts": ".inference.fits._counts",
    "fit_ranks": ".inference.fits._ranks",
    "goodness_of_fit": ".inference.goodness._tests",
    "iterated_sf": ".lifetimes._iterated",
}

if _typing.TYPE_CHECKING:  # to which `__getattr__` would make any misspelt name look right
    from . import credit as credit
    from . import plot as plot
    from . import reliability as reliability
    from ._families import (
        exchangeable_gmo,
        exchangeable_mo,
        exgmo_copula,
        extendible_gmo,
        extendible_mo,
        factor_gmo,
        factor_min_stable,
        factor_mo,
        freund,
        generalized_mo,
        gumbel_exponential,
        hierarchical_gmo,
        hierarchical_mo,
        independent,
        joint,
        markov_lifetimes,
        marshall_olkin,
        min_stable,
        usl_copula,
        usl_equal_diagonals,
        usl_extendible,
        usl_shock,
    )
    from ._likelihood.data import LifetimeData
    from .copulas._base import Copula
    from .inference._result import FitResult
    from .inference.fits._counts import fit_counts
    from .inference.fits._general import fit
    from .inference.fits._ranks import fit_ranks
    from .inference.goodness._tests import GoodnessOfFit, goodness_of_fit
    from .lifetimes._base import Lifetimes
    from .lifetimes._iterated import iterated_sf
else:

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:
            return _importlib.import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name in _MODULES:
            module = _importlib.import_module(_MODULES[name], __name__)
            return globals().setdefault(name, getattr(module, name))
        # The families come together, as the `repr` of one's law may name another.
        families = _importlib.import_module("._families", __name__)
        for family in set(__all__) - {*globals(), *_PACKAGES, *_MODULES}:
            globals()[family] = getattr(families, family)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "credit"})  # not `plot`, which may fail to load
