"""The form of a frozen law, through which fits reach its gradient."""

from ..._likelihood.forms import Form
from ..._numerics.jit import Array
from ._base import shocks_of


def form_of(law: object) -> tuple[Form, Array] | None:
    """A law's form and its numbers, or None if no compiled gradient serves it."""
    shocks = shocks_of(law)
    return None if shocks is None else shocks.form()
