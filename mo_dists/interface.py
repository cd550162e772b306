"""What a plugin may rely on besides the families themselves.

A family of your own takes the ranges of its parameters from here, such as `POSITIVE`.
The page "Plugins" of the manual describes each name.
"""

from ._base.checks import (
    NON_NEGATIVE,
    OPEN_UNIT,
    POSITIVE,
    REAL,
    UNIT,
    Interval,
    array_in,
    generator,
    integer,
    is_symbolic,
    mask,
    seed_argument,
    shape_of,
)
from ._base.parameters import Parameter, Slot
from ._base.tables import real_array, with_labels_of
from ._numerics.fingerprint import fingerprint
from ._numerics.parallel import thread_limit
from .bernstein._terms import (
    DriftTerm,
    KillingTerm,
    ParetoTerm,
    PoissonTerm,
    TabulatedTerm,
    TemperedTerm,
    Term,
)
from .copulas.semilinear._formulas import count_above as usl_count
from .copulas.semilinear._formulas import (
    usl_equal_diagonals_logpdf,
    usl_extendible_logpdf,
    usl_shock_logpdf,
    usl_summary,
)
from .lifetimes._form import Form, draw_by_row
from .lifetimes.markov._freund import freund_form
from .lifetimes.min_stable._gumbel import gumbel_form
from .lifetimes.shock._forms import (
    CountForm,
    count_form,
    dense_shock_form,
    exchangeable_form,
    exchangeable_hazards_form,
    extendible_form,
    factor_form,
    shock_form,
)

__all__ = [
    "NON_NEGATIVE",
    "OPEN_UNIT",
    "POSITIVE",
    "REAL",
    "UNIT",
    "CountForm",
    "DriftTerm",
    "Form",
    "Interval",
    "KillingTerm",
    "Parameter",
    "ParetoTerm",
    "PoissonTerm",
    "Slot",
    "TabulatedTerm",
    "TemperedTerm",
    "Term",
    "array_in",
    "count_form",
    "dense_shock_form",
    "draw_by_row",
    "exchangeable_form",
    "exchangeable_hazards_form",
    "extendible_form",
    "factor_form",
    "fingerprint",
    "freund_form",
    "generator",
    "gumbel_form",
    "integer",
    "is_symbolic",
    "mask",
    "real_array",
    "seed_argument",
    "shape_of",
    "shock_form",
    "thread_limit",
    "usl_count",
    "usl_equal_diagonals_logpdf",
    "usl_extendible_logpdf",
    "usl_shock_logpdf",
    "usl_summary",
    "with_labels_of",
]
