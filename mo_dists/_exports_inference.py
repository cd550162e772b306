"""The public names of maximum likelihood."""

import mo_dists

from .inference._counts import fit_counts
from .inference._exchangeable import fit_exchangeable_mo, fit_extendible_mo
from .inference._general import fit
from .inference._goodness import GoodnessOfFit, goodness_of_fit
from .inference._listed import fit_generalized_mo, fit_marshall_olkin
from .inference._result import FitResult

vars(mo_dists.marshall_olkin).update(fit=fit_marshall_olkin)
vars(mo_dists.exchangeable_mo).update(fit=fit_exchangeable_mo)
vars(mo_dists.extendible_mo).update(fit=fit_extendible_mo)
vars(mo_dists.generalized_mo).update(fit=fit_generalized_mo)

__all__ = ["FitResult", "GoodnessOfFit", "fit", "fit_counts", "goodness_of_fit"]
