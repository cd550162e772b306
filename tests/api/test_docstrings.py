"""Everything public has a docstring in numpy's style, from which the reference is built."""

import dataclasses
import importlib.util
import inspect
import re
from functools import cached_property

import mo_dists as mo
from mo_dists._base.family import Family
from tests.api.surface import LAWS, MODULES, frozen_laws, is_ours

# Users get these from functions, and do not call them.
RESULTS = {"Event", "EventFit", "FitResult", "GoodnessOfFit", "Importance", "Legs", "Loss"}
BASES = {"BernsteinFunction", "Copula", "Distribution", "Hazard", "Lifetimes", "Process"}


def sections(text):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", text or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    """The names in a section that have a description under them."""
    heads = re.findall(r"^(\S.*)\n +\S", section, flags=re.MULTILINE)
    return {name.strip("* ") for head in heads for name in head.split(" : ")[0].split(",")}


def faults(text, function=None, returns=True):
    """What is wrong with a docstring, given the callable whose arguments it has to describe."""
    if not text:
        return ["no docstring"]
    if function is None:
        return []
    found, signature = sections(text), inspect.signature(function)
    names = {name for name in signature.parameters if name not in ("self", "cls")}
    listed = described(found.get("Parameters", ""))
    result = [f"{name} is not described" for name in sorted(names - listed)]
    result += [f"{name} is no parameter" for name in sorted(listed - names)]
    if returns and signature.return_annotation is not None and "Returns" not in found:
        result.append("no Returns")
    return result


def exported():
    with_pymc = importlib.util.find_spec("pymc") is not None
    for module in (importlib.import_module(m) for m in MODULES if with_pymc or "pymc" not in m):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def functions():
    """{name: function}, with the families and their own functions, such as `fit`."""
    found = {}
    for name, thing in exported():
        if isinstance(thing, Family):
            found[name] = thing._build
            own = (key for key in dir(type(thing)) if not key.startswith("_"))
            found |= {f"{name}.{key}": getattr(thing, key) for key in own}
        elif inspect.isfunction(thing):
            found[name] = thing
    return found


def classes():
    return {name: thing for name, thing in exported() if inspect.isclass(thing)}


def is_called(cls):
    return cls.__name__ not in RESULTS | BASES and not inspect.isabstract(cls)


def test_functions_and_families_describe_their_arguments_and_results():
    found = {name: faults(inspect.getdoc(each), each) for name, each in functions().items()}
    assert len(found) > len(LAWS)
    assert {name: wrong for name, wrong in found.items() if wrong} == {}


def test_classes_describe_their_arguments():
    found = {}
    for name, cls in classes().items():
        if name.startswith("mo_dists_pymc"):
            arguments = cls.dist
        else:
            arguments = cls if is_called(cls) and not issubclass(cls, Exception) else None
        found[name] = faults(inspect.cleandoc(cls.__doc__ or ""), arguments, returns=False)
    assert {name: wrong for name, wrong in found.items() if wrong} == {}


def test_results_describe_their_fields():
    for name in ["FitResult", "GoodnessOfFit", "Importance", "Legs"]:
        cls = next(cls for cls in classes().values() if cls.__name__ == name)
        fields = {field.name for field in dataclasses.fields(cls) if field.name[0] != "_"}
        assert fields <= described(sections(inspect.getdoc(cls))["Attributes"]), name


def member_faults(cls, name):
    """An override needs no docstring, or only a line, where its parent has the full one."""
    member = inspect.getattr_static(cls, name)
    if isinstance(member, property | cached_property):
        return faults(inspect.getdoc(member))
    if not inspect.isroutine(member):
        return []
    owners = [owner for owner in cls.__mro__ if name in vars(owner)]
    texts = [inspect.cleandoc(getattr(owner, name).__doc__ or "") for owner in owners]
    return faults(next((text for text in texts if "\n" in text), texts[0]), getattr(cls, name))


def test_methods_describe_their_arguments_and_results():
    laws = [type(law) for law in frozen_laws().values()]
    # PyMC's classes have only `dist`, whose arguments are those of the class.
    others = [cls for name, cls in classes().items() if not name.startswith("mo_dists_pymc")]
    found = {
        f"{cls.__name__}.{name}": member_faults(cls, name)
        for cls in laws + others
        for owner in filter(is_ours, cls.__mro__)
        for name in vars(owner)
        if name == "__call__" or not name.startswith("_")
    }
    assert {name: wrong for name, wrong in found.items() if wrong} == {}


def test_what_users_call_has_an_example():
    called = {name: cls for name, cls in classes().items() if is_called(cls)}
    without = [
        name
        for name, thing in (functions() | called).items()
        if not name.startswith("mo_dists.interface") and thing is not mo.AccuracyError
        if ">>>" not in sections(inspect.getdoc(thing)).get("Examples", "")
    ]
    assert without == []


def test_an_unfrozen_override_shows_the_docstring_that_it_inherits():
    assert mo.usl_shock.mean.__doc__ == inspect.getdoc(mo.Distribution.mean)
