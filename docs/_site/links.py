"""A Sphinx extension that links inline code such as `mo.fit` to the reference.

So the pages and the docstrings need no roles, and read well as they are.
"""

import re

from docutils import nodes
from reference import MODULES
from sphinx.util.nodes import make_refnode

NAME = re.compile(r"([A-Za-z_][\w.]*)(\(.*\))?", re.DOTALL)
IMPORTED_AS = {"mo": "mo_dists"} | {short: path for path, short in MODULES.items()}
METHODS = ["mo_dists.Lifetimes", "mo_dists.Distribution", "mo_dists.Copula", "law"]


def candidates(name, called):
    """What a name may stand for. A plain word, such as `fit` or `mean`, is too often another."""
    first, _, rest = name.partition(".")
    if first in IMPORTED_AS and rest:
        return [f"{IMPORTED_AS[first]}.{rest}"]
    if first in ("law", "copula") and rest:
        return [f"{owner}.{rest}" for owner in METHODS]
    if rest or called or "_" in name or not name.islower():
        homes = ["mo_dists", *METHODS, *(MODULES if name[0].isupper() else ())]
        return [name, *(f"{home}.{name}" for home in homes)]
    return []


def may_link(node):
    """Whether the node lies outside all links and headings."""
    if node is None:
        return True
    return not isinstance(node, nodes.reference | nodes.title) and may_link(node.parent)


def link(app, doctree, page):
    objects = app.env.get_domain("py").objects
    for code in list(doctree.findall(nodes.literal)):
        match = NAME.fullmatch(code.astext())
        if not match or not may_link(code):
            continue
        target = next((objects[n] for n in candidates(*match.groups()) if n in objects), None)
        if target:
            copy = code.deepcopy()
            code.replace_self(make_refnode(app.builder, page, target.docname, target.node_id, copy))


def setup(app):
    app.connect("doctree-resolved", link)
    return {"parallel_read_safe": True}
