"""The form of a frozen law, through which fits reach its gradient."""

from typing import Any

import numpy as np

from ..._likelihood import forms
from ..._numerics.jit import Array
from ._exchangeable_mo import ExchangeableMO
from ._extendible_gmo import ExtendibleGMO
from ._extendible_mo import ExtendibleMO
from ._factor_mo import FactorMO
from ._generalized_mo import GeneralizedMO
from ._marshall_olkin import MarshallOlkin


def form_of(law: Any) -> tuple[forms.Form, Array] | None:
    """A law's form and its numbers, or None if no compiled gradient serves it."""
    numbers: Any
    if isinstance(law, MarshallOlkin | GeneralizedMO):
        form, numbers = forms.shock_form(law.shocks, law.dim)
    elif isinstance(law, ExtendibleMO):
        form, numbers = forms.extendible_form(law.psi, law.dim)
    elif isinstance(law, ExtendibleGMO):
        try:
            form, numbers = forms.extendible_form(law.process, law.dim)
        except ValueError:
            return None
    elif isinstance(law, ExchangeableMO) and law.dim <= forms.MAX_EXCHANGEABLE_DIM:
        form, numbers = forms.SizeForm(law.dim, True), law.size_rates
    elif isinstance(law, FactorMO):
        form, numbers = forms.factor_form(law.factors, law.dim, None)
        numbers = [*numbers, *law.loadings.ravel()]
    else:
        return None
    return form, np.array(numbers, float)
