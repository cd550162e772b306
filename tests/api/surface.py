"""The public names with their arguments, one a line.

At a release, record them: python -m tests.api.surface > tests/api/released/<version>.txt
"""

import importlib
import inspect

import mo_dists as mo
from mo_dists import bernstein as bf

MODULES = [
    "mo_dists",
    "mo_dists.additive",
    "mo_dists.bernstein",
    "mo_dists.credit",
    "mo_dists.hazards",
    "mo_dists.interface",
    "mo_dists.plot",
    "mo_dists.reliability",
    "mo_dists_dask",
    "mo_dists_pymc",
    "mo_dists_statsmodels",
]
PSI = bf.Gamma(1.0)
# Arguments for one law of each family, whose attributes are public too.
LAWS = {
    "marshall_olkin": ([1.0],),
    "exchangeable_mo": ([1.0],),
    "extendible_mo": (PSI, 2),
    "factor_mo": ([PSI], [[1.0]]),
    "hierarchical_mo": (PSI, {0: PSI}, [0]),
    "generalized_mo": ({(0,): 1.0},),
    "exchangeable_gmo": ([1.0],),
    "extendible_gmo": (PSI, 2),
    "factor_gmo": ([PSI], [[1.0]]),
    "hierarchical_gmo": (PSI, {0: PSI}, [0]),
    "independent": ([1.0, 2.0],),
    "markov_lifetimes": ({((), (0,)): 1.0},),
    "freund": ([1.0, 1.0], [2.0, 2.0]),
    "min_stable": (PSI, 2, "F1"),
    "factor_min_stable": ([PSI], [[1.0]], "F1"),
    "gumbel_exponential": (2.0, [1.0, 1.0]),
    "usl_copula": ([lambda u: u**1.5],),
    "usl_equal_diagonals": (0.5, 2),
    "usl_shock": (0.5, 2),
    "usl_extendible": (0.5, 2),
    "exgmo_copula": ([0.5],),
}


def arguments(function):
    """Such as "x, y=, *, z=", in which = marks a default. None for what is no function."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    plain = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in parameters
        if p.name not in ("self", "cls")
    ]
    return str(inspect.Signature(plain))[1:-1].replace("=Ellipsis", "=")


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("mo_dists")


def _members(name, owner):
    classes = (owner if inspect.isclass(owner) else type(owner)).__mro__
    names = {member for kind in classes if is_ours(kind) for member in vars(kind)}
    names |= {*getattr(owner, "__dataclass_fields__", ())}
    if not inspect.isclass(owner):
        names |= {*getattr(owner, "__dict__", ())}
    for member in sorted(member for member in names if not member.startswith("_")):
        found = inspect.getattr_static(owner, member, None)
        is_function = inspect.isfunction(found) or isinstance(found, classmethod | staticmethod)
        yield f"{name}.{member}", arguments(getattr(owner, member)) if is_function else None


def frozen_laws():
    """One law of each family, and one with margins of its own."""
    laws = {name: getattr(mo, name)(*given) for name, given in LAWS.items()}
    laws["joint"] = mo.joint(laws["usl_shock"], laws["marshall_olkin"].marginal(0))
    laws["with_margins"] = laws["extendible_mo"].with_margins([1.0, 2.0])
    return laws


def surface():
    """Each public name, with its arguments if it can be called."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, full = getattr(module, name), f"{module.__name__}.{name}"
            found[full] = arguments(thing) if callable(thing) else None
            if is_ours(thing) and not inspect.isfunction(thing):
                found.update(_members(full, thing))
    for name, law in frozen_laws().items():
        found.update(_members(f"<{name}>", law))
    return found


if __name__ == "__main__":
    for name, listed in surface().items():
        print(name if listed is None else f"{name}({listed})")
