"""A Sphinx extension that writes the reference into docs/reference, from the docstrings.

autodoc does not serve here. A family is neither a function nor a class, and most of its methods
come from private classes that it shares with other families.
"""

import importlib
import inspect
import textwrap
from collections import defaultdict
from functools import cached_property
from pathlib import Path

from sphinx.ext.napoleon import Config
from sphinx.ext.napoleon.docstring import NumpyDocstring

import mo_dists as mo
from mo_dists._base.family import Family

NUMPY_STYLE = Config(napoleon_use_ivar=True, napoleon_use_param=False, napoleon_use_rtype=False)
# Each module with a page, and the name under which the manual imports it.
MODULES = {
    "mo_dists.bernstein": "bf",
    "mo_dists.hazards": "hz",
    "mo_dists.additive": "additive",
    "mo_dists.credit": "credit",
    "mo_dists.reliability": "rel",
    "mo_dists.plot": "plot",
    "mo_dists_pymc": "pmo",
    "mo_dists_dask": "dmo",
    "mo_dists_statsmodels": "mo_dists_statsmodels",
    "mo_dists.interface": "interface",
}
BASES = [mo.Distribution, mo.Lifetimes, mo.Copula]
TOP = {name: getattr(mo, name) for name in mo.__all__ if not inspect.ismodule(getattr(mo, name))}
FAMILIES = {name: value for name, value in TOP.items() if isinstance(value, Family)}
OTHERS = {name: value for name, value in TOP.items() if name not in FAMILIES and value not in BASES}


def heading(text, rule="="):
    return f"{text}\n{rule * len(text)}\n\n"


def prose(value):
    return f"{NumpyDocstring(inspect.getdoc(value) or '', NUMPY_STYLE)}\n\n"


def summary(value):
    return " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())


def call(function):
    """The parameters in brackets, without `self` and without annotations."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return ""
    shown = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return str(inspect.Signature([p for p in shown if not p.name.startswith("_")]))


def entry(kind, signature, body, indexed=True):
    options = "" if indexed else "   :no-index:\n"
    return f".. py:{kind}:: {signature}\n{options}\n{textwrap.indent(body, '   ')}\n"


def member_entry(name, member, note="", indexed=True):
    if callable(member):
        return entry("method", name + call(member), prose(member) + note, indexed)
    return entry("attribute", name, prose(member) + note, indexed)


def is_ours(cls):
    return cls.__module__.startswith("mo_dists")


def says_more(override, documented_in):
    """Whether an override needs an entry. One line does not replace what a public base says."""
    text = inspect.cleandoc(override.__doc__ or "")
    return "\n" in text if documented_in in BASES else bool(text)


def members(cls):
    """{name: (class, member)} for what is public, from the nearest class that documents it."""
    found = {}
    for owner in filter(is_ours, reversed(cls.__mro__)):
        for name, raw in vars(owner).items():
            if name.startswith("_") and name != "__call__":
                continue
            if inspect.isroutine(raw) or isinstance(raw, property | cached_property):
                member = getattr(owner, name)
                if name not in found or says_more(member, found[name][0]):
                    found[name] = (owner, member)
    return dict(sorted(found.items()))


def links(role, targets):
    return ", ".join(f":py:{role}:`~{target}`" for target in targets)


def table(rows):
    cells = "".join(f"   * - {name}\n     - {text}\n" for name, text in rows)
    return f".. list-table::\n   :widths: 30 70\n\n{cells}\n"


def contents(pages):
    return ".. toctree::\n   :hidden:\n\n" + "".join(f"   {page}\n" for page in pages) + "\n"


def described(name, value, documented, seen):
    """A function, a constant, or a class with the members that no class in `documented` has.

    `seen` maps each member that the page has described to its name there.
    """
    if inspect.isroutine(value):
        return entry("function", name + call(value), prose(value))
    if not inspect.isclass(value):
        return entry("data", name, f"``{value!r}``\n")
    parents = [documented[cls] for cls in value.__mro__[1:] if cls in documented]
    own, elsewhere = "", []
    for key, (owner, member) in members(value).items():
        inherited = any(issubclass(cls, owner) for cls in value.__mro__[1:] if cls in documented)
        if inherited or not member.__doc__:
            continue
        if (owner, key) in seen:
            elsewhere.append(seen[owner, key])
        else:
            seen[owner, key] = f"{name}.{key}"
            own += member_entry(key, member)
    also = [links("obj", elsewhere)] if elsewhere else []
    also += [f"the methods of {links('class', parents)}"] if parents else []
    body = prose(value) + (f"It also has {', and '.join(also)}.\n\n" if also else "") + own
    # PyMC's classes take their arguments through `dist`, and bases are not called at all.
    hidden = value in BASES or inspect.isabstract(value)
    signature = call(value.dist).replace("(", "(name, ", 1) if is_pymc(value) else call(value)
    return entry("class", name + ("" if hidden else signature), body)


def is_pymc(cls):
    return cls.__module__.startswith("mo_dists_pymc")


def module_page(path):
    module = importlib.import_module(path)
    values = {name: getattr(module, name) for name in module.__all__}
    classes = {value: f"{path}.{name}" for name, value in values.items() if inspect.isclass(value)}
    listed = [name for name, value in values.items() if callable(value)]
    text = heading(path) + f".. py:module:: {path}\n\n" + prose(module)
    text += table((f":py:obj:`{name}`", summary(values[name])) for name in listed)
    seen = {}
    return text + "".join(described(name, value, classes, seen) for name, value in values.items())


def shared_members():
    """{name: {member: families}} for the methods of several families, but not of the bases."""
    users = defaultdict(lambda: defaultdict(list))
    for family_name, family in FAMILIES.items():
        for name, (owner, member) in members(family._law).items():
            if callable(member) and base_of(owner) is None:
                users[name][member].append(family_name)
    shared = {
        name: {member: names for member, names in variants.items() if len(names) > 1}
        for name, variants in sorted(users.items())
    }
    return {name: variants for name, variants in shared.items() if variants}


def base_of(owner):
    """The public base class on whose page the members of `owner` stand, or None."""
    return next((base for base in BASES if issubclass(base, owner)), None)


def shared_page(shared):
    text = heading("Methods of some families") + ".. py:currentmodule:: None\n\n"
    for name, variants in shared.items():
        for place, (member, families) in enumerate(variants.items()):
            note = f"Families: {links('func', (f'mo_dists.{each}' for each in families))}.\n"
            text += member_entry(f"law.{name}", member, note, indexed=place == 0)
    return text


def family_page(name, family, shared):
    text = top_page(name) + entry("function", name + call(family), prose(family._build))
    functions = [key for key in dir(type(family)) if not key.startswith("_")]
    if functions:
        text += heading("Functions of the family", "-")
    for key in functions:
        function = getattr(family, key)
        text += entry("function", f"{name}.{key}{call(function)}", prose(function))

    own, elsewhere = "", defaultdict(list)
    for key, (owner, member) in members(family._law).items():
        if base := base_of(owner):
            elsewhere[f":doc:`{base.__name__}`"].append(f"mo_dists.{base.__name__}.{key}")
        elif member in shared.get(key, ()):
            elsewhere[":doc:`Some families <shared>`"].append(f"law.{key}")
        else:
            own += member_entry(f"{name}.{key}", member)
    if own:
        text += heading("Attributes and methods of its laws", "-") + own
    text += heading("Shared methods", "-")
    return text + table((page, links("obj", keys)) for page, keys in sorted(elsewhere.items()))


def top_page(name):
    return heading(name) + ".. py:currentmodule:: mo_dists\n\n"


def overview(title, text, rows):
    """A page that lists others. `rows` has (page, summary) for each."""
    listing = table((f":doc:`{page}`", about) for page, about in rows)
    return heading(title) + f"{text}\n\n" + listing + contents(page for page, _ in rows)


def pages():
    """{file name: reStructuredText} of the whole reference."""
    shared, bases = shared_members(), {base: f"mo_dists.{base.__name__}" for base in BASES}
    result = {name: family_page(name, family, shared) for name, family in FAMILIES.items()}
    for name, value in TOP.items():
        result.setdefault(name, top_page(name) + described(name, value, bases, {}))
    result |= {path: module_page(path) for path in MODULES} | {"shared": shared_page(shared)}

    groups = {
        "families": (
            "Families",
            "Call one for a frozen law. :doc:`../models` helps to choose.",
            [(name, summary(family._build)) for name, family in FAMILIES.items()],
        ),
        "methods": (
            "Methods of laws",
            "Each method is described once, with the laws that share it.",
            [(base.__name__, summary(base)) for base in BASES]
            + [("shared", "Stepwise simulation, shocks, generators, extensions and more.")],
        ),
        "functions": (
            "Data, fits and tests",
            "The other names of ``mo_dists``.",
            [(name, summary(value)) for name, value in OTHERS.items()],
        ),
    }
    result |= {page: overview(*group) for page, group in groups.items()}
    rows = [(page, text) for page, (_, text, _) in groups.items()]
    rows += [(path, summary(importlib.import_module(path))) for path in MODULES]
    return result | {"index": overview("Reference", "Every public name, by subject.", rows)}


def write(app):
    folder = Path(app.srcdir) / "reference"
    folder.mkdir(exist_ok=True)
    texts = {folder / f"{name}.rst": text for name, text in pages().items()}
    for stale in set(folder.iterdir()) - set(texts):
        stale.unlink()
    for path, text in texts.items():
        if not path.exists() or path.read_text("utf-8") != text:  # or Sphinx would read it again
            path.write_text(text, "utf-8")


def setup(app):
    app.connect("builder-inited", write)
    return {"parallel_read_safe": True}
