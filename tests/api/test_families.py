"""What editors and `help` show of a family."""

import inspect
import pydoc
import subprocess
import sys

import jedi
import pytest

import mo_dists as mo
from mo_dists._base.family import Family
from tests.api.surface import LAWS
from tests.support import ROOT


@pytest.mark.parametrize("name", LAWS)
def test_the_declared_methods_are_those_of_the_law(name):
    family = getattr(mo, name)
    law = type(family(*LAWS[name]))
    methods = {n for n, _ in inspect.getmembers(law, inspect.isfunction) if not n.startswith("_")}
    declared = {n for kind in type(family).__mro__ for n in inspect.get_annotations(kind)}
    assert declared == methods
    assert methods <= set(dir(family))


def test_the_table_of_laws_has_every_family():
    families = {name for name, value in inspect.getmembers(mo) if isinstance(value, Family)}
    assert families == {*LAWS, "joint"}


def test_help_shows_the_call_the_methods_and_the_fit():
    text = pydoc.render_doc(mo.extendible_mo, renderer=pydoc.plaintext)
    for part in ("extendible_mo(psi, dim, *, seed=None)", "death_count", "extendible_mo.fit(data"):
        assert part in text


@pytest.mark.parametrize("name", LAWS)
def test_each_family_has_its_own_docstring(name):
    assert inspect.getdoc(getattr(mo, name)).startswith(f"{name}(")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("mo.extendible_mo.", "fit"),
        ("mo.extendible_mo(psi, 3).", "death_count"),
        ("mo.freund(a, b).copula().", "flip"),
    ],
)
def test_an_editor_completes_families_and_their_laws(typed, offered):
    script = jedi.Script(f"import mo_dists as mo\n{typed}", project=jedi.Project(ROOT))
    assert offered in [completion.name for completion in script.complete()]


def test_dir_lists_what_loads_on_first_use():
    code = "import mo_dists as mo; assert {'credit', 'fit', 'reliability'} <= set(dir(mo))"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_a_repr_can_be_evaluated_though_it_names_a_family_not_yet_used():
    code = (
        "import mo_dists as mo; law = mo.exchangeable_mo([1.0, 2.0]).to_shocks(); "
        "assert 'exchangeable' not in repr(law); "
        "assert eval(repr(law), vars(mo)).sf([1.0, 2.0]) == law.sf([1.0, 2.0])"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
