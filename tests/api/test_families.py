"""What editors and `help` show of a family."""

import inspect
import pydoc

import pytest

import mo_dists as mo
from tests.api.surface import LAWS


@pytest.mark.parametrize("name", LAWS)
def test_the_declared_methods_are_those_of_the_law(name):
    family = getattr(mo, name)
    law = type(family(*LAWS[name]))
    methods = {n for n, _ in inspect.getmembers(law, inspect.isfunction) if not n.startswith("_")}
    declared = {n for kind in type(family).__mro__ for n in inspect.get_annotations(kind)}
    assert declared == methods
    assert methods <= set(dir(family))


def test_help_shows_the_call_the_methods_and_the_fit():
    text = pydoc.render_doc(mo.extendible_mo, renderer=pydoc.plaintext)
    for part in ("extendible_mo(psi, dim, *, seed=None)", "death_count", "extendible_mo.fit(data"):
        assert part in text
