"""What a plugin may rely on besides the families themselves. Users do not need it."""

from ._checks import NON_NEGATIVE, OPEN_UNIT, POSITIVE, REAL, UNIT, Interval, is_symbolic
from ._parameters import Parameter, Slot
from .bernstein._terms import (
    DriftTerm,
    KillingTerm,
    ParetoTerm,
    PoissonTerm,
    TabulatedTerm,
    TemperedTerm,
    Term,
)

__all__ = [
    "NON_NEGATIVE",
    "OPEN_UNIT",
    "POSITIVE",
    "REAL",
    "UNIT",
    "DriftTerm",
    "Interval",
    "KillingTerm",
    "Parameter",
    "ParetoTerm",
    "PoissonTerm",
    "Slot",
    "TabulatedTerm",
    "TemperedTerm",
    "Term",
    "is_symbolic",
]
